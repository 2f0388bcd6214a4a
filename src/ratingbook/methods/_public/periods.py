"""What do several periods show?"""

import numpy as np
from numpy.typing import ArrayLike

from ratingbook.errors import NotAssessed
from ratingbook.methods import _checks as checks
from ratingbook.methods import _correlation_estimate, _multi_year
from ratingbook.methods._public import arguments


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
    return _multi_year.combined_p(checks.probabilities(p_values, name="p_values"))


def normal_test(default_rates: ArrayLike, pds: ArrayLike) -> float:
    """The normal test of Basel Committee working paper 14, that the PDs were not too low.

    ``z = √T mean(gap) / sd(gap)``, for the T periods' gaps between default rate and PD.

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
    if np.isnan(p_value := _multi_year.normal_test(rates, p)):
        raise NotAssessed("needs periods whose gaps between default rate and PD differ.")
    return p_value


def estimate_asset_correlation(
    obligors: ArrayLike, defaults: ArrayLike, *, confidence: float = 0.95
) -> _correlation_estimate.CorrelationEstimate:
    """Fit the one-factor model to a default history, by maximum likelihood.

    Defaults are binomial at the PD ``Φ((Φ⁻¹(PD) - √ρ Y) / √(1 - ρ))``, with one PD for each grade
    and an independent normal Y for each period.

    Parameters
    ----------
    obligors
        Obligors by period (rows) and grade (columns).
    defaults
        The number of defaults among them.
    confidence
        The confidence level.

    Returns
    -------
    CorrelationEstimate
        The estimate of ρ and its interval.

    Examples
    --------
    >>> defaults = [[5], [20], [8], [31], [12]]
    >>> round(estimate_asset_correlation([[1000]] * 5, defaults).asset_correlation, 3)
    0.049
    """
    n, d = arguments.history(obligors, defaults)
    return _correlation_estimate.estimate_correlation(
        n, d, checks.fraction(confidence, "confidence")
    )
