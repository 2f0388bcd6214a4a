"""How many obligors had defaulted after so many years, if some could not be followed that long?"""

from __future__ import annotations

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import betaincinv

from ratingbook.errors import InputError
from ratingbook.methods.core import checks
from ratingbook.methods.core.checks import Array

LONGEST = 10
"""The years for which a cohort is followed."""

_PRIOR_DEFAULTERS = 2


def cumulative_default_rates(
    years: ArrayLike,
    defaulted: ArrayLike,
    *,
    obligor: ArrayLike | None = None,
    confidence: float = 0.95,
) -> pd.DataFrame:
    """Estimate the share that defaults within one to ten years, by Kaplan-Meier.

    The standard error adds up each obligor's influence over its cohorts before squaring. The design
    effect is that variance over Greenwood's, which takes the entries as independent. While few
    obligors have defaulted, it is drawn towards the largest overlap that the horizon allows. The
    interval is Clopper and Pearson's for the number of independent obligors that this leaves. It
    does not allow for the economy.

    Parameters
    ----------
    years
        For each obligor in each cohort: how long it was followed.
    defaulted
        1 if that time ended in a default, and 0 in a withdrawal or with the observation.
    obligor
        Whose entry it is, if an obligor can be in several yearly cohorts.
    confidence
        The two-sided level of the interval.

    Returns
    -------
    DataFrame
        A row for each whole year. `at_risk` counts the entries at its start. The rate is empty
        where nobody was followed to its end.

    Raises
    ------
    InputError
        If a time is not above 0, a flag is not 0 or 1, or the lengths differ.

    References
    ----------
    Kaplan and Meier (1958), Journal of the American Statistical Association 53, 457-481.

    The allowance for overlapping cohorts, as set out in the handbook's lifetime chapter.

    Examples
    --------
    >>> table = cumulative_default_rates([0.5, 1.2, 1.5, 2, 2], [1, 0, 1, 0, 0])
    >>> table["cumulative_rate"][:2].round(3).tolist()
    [0.2, 0.467]
    """
    time = checks.numbers(years, "years")
    failed = checks.numbers(defaulted, "defaulted")
    checks.same_length(years=time, defaulted=failed)
    if (time <= 0).any() or not np.isin(failed, (0, 1)).all():
        raise InputError("years must be above 0, and defaulted must be 0 or 1.")
    cluster = np.arange(len(time))
    if obligor is not None:
        cluster = checks.codes(obligor, "obligor", time > 0)[0]
    entries = {"years": time, "defaulted": failed, "cluster": cluster, "obligors": 1}
    level = checks.fraction(confidence, "confidence")
    return kaplan_meier(pd.DataFrame(entries), np.bincount(cluster).max(), level)


def kaplan_meier(entries: pd.DataFrame, cohorts: int, confidence: float) -> pd.DataFrame:
    """The table of `cumulative_default_rates`, where a row may stand for several `obligors`."""
    exit_number, times = pd.factorize(entries["years"].to_numpy(), sort=True)
    cluster, _ = pd.factorize(entries["cluster"])
    obligors = entries["obligors"].to_numpy(float)
    defaulters = obligors * entries["defaulted"].to_numpy(float)

    # At each distinct time of exit: the defaults d, among the n that were still followed.
    d = np.bincount(exit_number, defaulters)
    n = np.cumsum(np.bincount(exit_number, obligors)[::-1])[::-1]
    inverse_survivors = 1 / np.maximum(n - d, 1)
    # These two start with their value before the first exit.
    survival = np.cumprod(np.append(1, 1 - d / n))
    greenwood = np.cumsum(np.append(0, d / n * inverse_survivors))

    years = np.arange(1, LONGEST + 1)
    exits_so_far = np.searchsorted(times, years, "right")
    robust_variance = np.zeros(LONGEST)  # of the log of the survival, as Greenwood's is
    defaulted_clusters = np.zeros(LONGEST)
    for place, exits in enumerate(exits_so_far):
        defaulted = np.where(exit_number < exits, defaulters, 0)
        expected = obligors * greenwood[np.minimum(exit_number + 1, exits)]
        influence = defaulted * inverse_survivors[exit_number] - expected
        robust_variance[place] = (np.bincount(cluster, influence) ** 2).sum()
        defaulted_clusters[place] = np.count_nonzero(np.bincount(cluster, defaulted))

    # The design effect is a weighted mean of the measured one and the largest possible overlap.
    measured = np.nan_to_num(checks.ratio(robust_variance, greenwood[exits_so_far]))
    largest = np.minimum(years, cohorts)
    weighted_sum = defaulted_clusters * measured + _PRIOR_DEFAULTERS * largest
    design_effect = np.maximum(weighted_sum / (defaulted_clusters + _PRIOR_DEFAULTERS), 1)

    # So many independent obligors would give Greenwood's variance, which is 0 at a rate of 0 or 1.
    rate = 1 - survival[exits_so_far]
    still_followed = np.append(n, 0)
    followed_to_the_end = still_followed[np.searchsorted(times, years)]
    effective_n = np.select(
        [rate == 0, rate == 1],
        [followed_to_the_end, d.sum()],
        checks.ratio(rate, (1 - rate) * greenwood[exits_so_far]),
    )
    lower, upper = _exact_interval(effective_n / design_effect, rate, (1 - confidence) / 2)

    estimates = {
        "cumulative_rate": rate,
        "lower": lower,
        "upper": upper,
        "standard_error": (1 - rate) * np.sqrt(robust_variance),
        "design_effect": design_effect,
    }
    is_known = (effective_n > 0) & ((followed_to_the_end > 0) | (rate == 1))
    at_risk = still_followed[np.searchsorted(times, years - 1, "right")]
    table = pd.DataFrame({"years": years, "at_risk": at_risk})
    for name, values in estimates.items():
        table[name] = np.where(is_known, values, np.nan)
    return table


def _exact_interval(n: Array, rate: Array, tail: float) -> tuple[Array, Array]:
    """Clopper and Pearson's, for counts that need not be whole."""
    d = np.maximum(n * rate, 1e-9)
    rest = np.maximum(n * (1 - rate), 1e-9)
    lower = betaincinv(d, rest + 1, tail)
    upper = betaincinv(d + 1, rest, 1 - tail)
    return np.where(rate > 0, lower, 0), np.where(rate < 1, upper, 1)
