"""Over several years, were the PDs too low?"""

from __future__ import annotations

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import chdtrc, ndtr, ndtri

from ratingbook.errors import NotAssessed
from ratingbook.methods.core import checks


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

    Raises
    ------
    InputError
        If a p-value lies outside 0 to 1.

    References
    ----------
    Fisher's method, as set out in the handbook's backtesting chapter.

    Examples
    --------
    >>> round(combine_p_values([0.1, 0.1]), 4)
    0.0561
    """
    p = checks.probabilities(p_values, name="p_values")
    if not p.all():
        return 0.0
    return float(chdtrc(2 * len(p), -2 * np.log(p).sum()))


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

    Raises
    ------
    InputError
        If a rate or a PD lies outside 0 to 1, or the lengths differ.
    NotAssessed
        With a single period, or if all periods have the same gap.

    References
    ----------
    Basel Committee (2005), Studies on the validation of internal rating systems, working paper 14.

    Examples
    --------
    >>> round(normal_test([0.02, 0.03, 0.01], [0.01, 0.01, 0.01]), 4)
    0.0416
    """
    rates = checks.probabilities(default_rates, name="default_rates")
    p = checks.probabilities(pds)
    checks.same_length(default_rates=rates, pds=p)
    gaps = rates - p
    if len(gaps) < 2 or np.ptp(gaps) < 1e-15:
        raise NotAssessed("needs periods whose gaps between default rate and PD differ.")
    return float(ndtr(-gaps.mean() * np.sqrt(len(gaps)) / gaps.std(ddof=1)))


def extended_traffic_lights(
    obligors: ArrayLike, defaults: ArrayLike, pds: ArrayLike
) -> pd.DataFrame:
    """Colour each year of a grade by ``z = (D − N p) / √(N p (1 − p))``.

    If the PD is right and defaults are independent, z is about standard normal. The colours then
    have these chances: green 50%, yellow 30%, orange 15% and red 5%.

    Parameters
    ----------
    obligors, defaults, pds
        One entry for each year.

    Returns
    -------
    DataFrame
        Each year's expected defaults, z and colour.

    Raises
    ------
    InputError
        If the counts are impossible.
    NotAssessed
        If a year has no obligors, or a PD of 0 or 1.

    References
    ----------
    Basel Committee (2005), working paper 14.

    Examples
    --------
    >>> years = extended_traffic_lights(obligors=[1000] * 2, defaults=[9, 17], pds=[0.01] * 2)
    >>> years["colour"].tolist()
    ['green', 'red']
    """
    n, d, p = checks.grades(obligors, defaults, pds)
    variance = n * p * (1 - p)
    if not variance.all():
        raise NotAssessed("needs obligors, and a PD strictly between 0 and 1, in every year.")
    z = (d - n * p) / np.sqrt(variance)
    # Rounded, so that a year with exactly the expected defaults is green.
    light = np.searchsorted(ndtri([0.5, 0.8, 0.95]), z.round(9))
    colours = np.array(["green", "yellow", "orange", "red"])
    return pd.DataFrame({"expected_defaults": n * p, "z": z, "colour": colours[light]})
