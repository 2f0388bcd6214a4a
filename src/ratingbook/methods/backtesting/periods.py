"""Over several years, were the PDs too low?"""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import chdtrc, ndtr

from ratingbook.errors import NotAssessed
from ratingbook.methods.core import checks
from ratingbook.methods.core.declarations import taught


@taught("several-periods", other="Multi-year test")
def combine_p_values(p_values: ArrayLike) -> float:
    """Fisher's combination of one-sided p-values from independent periods.

    ``-2 Σ ln p`` is chi-square, with two degrees of freedom for each period.

    Parameters
    ----------
    p_values
        The p-values of the single tests.

    Returns
    -------
    float
        The combined p-value.

    Examples
    --------
    >>> round(combine_p_values([0.1, 0.1]), 4)
    0.0561
    """
    p = checks.probabilities(p_values, name="p_values")
    if not p.all():
        return 0.0
    return float(chdtrc(2 * len(p), -2 * np.log(p).sum()))


@taught("several-periods", other="Normal test")
def normal_test(default_rates: ArrayLike, pds: ArrayLike) -> float:
    """The normal test of Basel Committee working paper 14, that the PDs were not too low.

    ``z = √T mean(gap) / sd(gap)``, for the T periods' gaps between default rate and PD. It
    takes their spread from the years themselves, so it needs no asset correlation.

    Parameters
    ----------
    default_rates
        One for each period.
    pds
        The PD of each, as a fraction.

    Returns
    -------
    float
        The one-sided p-value.

    Examples
    --------
    >>> round(normal_test([0.02, 0.03, 0.01], [0.01, 0.01, 0.01]), 4)
    0.0416
    """
    rates, p = checks.probabilities(default_rates, name="default_rates"), checks.probabilities(pds)
    checks.same_length(default_rates=rates, pds=p)
    gaps = rates - p
    if len(gaps) < 2 or np.ptp(gaps) < 1e-15:
        raise NotAssessed("needs periods whose gaps between default rate and PD differ.")
    return float(ndtr(-gaps.mean() * np.sqrt(len(gaps)) / gaps.std(ddof=1)))
