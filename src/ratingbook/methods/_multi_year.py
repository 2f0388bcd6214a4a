"""Over several years, were the PDs too low?"""

import numpy as np
from scipy.special import chdtrc, ndtr

from ratingbook.methods._checks import Array


def combined_p(p_values: Array) -> float:
    """Fisher's combination of one-sided p-values from years that are independent of each other.

    >>> round(combined_p(np.array([0.1, 0.1])), 4)
    0.0561
    """
    if not p_values.all():
        return 0.0
    return float(chdtrc(2 * len(p_values), -2 * np.log(p_values).sum()))


def normal_test(default_rates: Array, pds: Array) -> float:
    """The normal test of Basel Committee working paper 14; NaN if the gaps do not vary.

    It takes the spread from the years themselves, so it needs no asset correlation.
    """
    gaps = default_rates - pds
    if len(gaps) < 2 or np.ptp(gaps) < 1e-15:
        return np.nan
    return float(ndtr(-gaps.mean() * np.sqrt(len(gaps)) / gaps.std(ddof=1)))
