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
    obligors have defaulted, it leans towards the largest overlap that the horizon allows. The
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
    at, times = pd.factorize(entries["years"].to_numpy(), sort=True)
    cluster = pd.factorize(entries["cluster"])[0]
    size = entries["obligors"].to_numpy(float)
    bad = size * entries["defaulted"].to_numpy(float)
    d = np.bincount(at, bad)
    n = np.cumsum(np.bincount(at, size)[::-1])[::-1]
    jump = 1 / np.maximum(n - d, 1)
    survival = np.cumprod(np.append(1, 1 - d / n))
    greenwood = np.cumsum(np.append(0, d / n * jump))

    years = np.arange(1, LONGEST + 1)
    passed = np.searchsorted(times, years, "right")
    left = np.append(n, 0)
    robust, defaulters = np.zeros((2, LONGEST))
    for year, last in enumerate(passed):
        if year and last == passed[year - 1]:
            robust[year], defaulters[year] = robust[year - 1], defaulters[year - 1]
            continue
        within = bad * (at < last)
        influence = within * jump[at] - size * greenwood[np.minimum(at + 1, last)]
        robust[year] = (np.bincount(cluster, influence) ** 2).sum()
        defaulters[year] = np.count_nonzero(np.bincount(cluster, within))

    rate = 1 - survival[passed]
    followed = left[np.searchsorted(times, years)]
    seen = np.nan_to_num(checks.ratio(robust, greenwood[passed]))
    effect = defaulters * seen + _PRIOR_DEFAULTERS * np.minimum(years, cohorts)
    effect = np.maximum(effect / (defaulters + _PRIOR_DEFAULTERS), 1)
    worth = np.where(rate == 1, d.sum(), followed)
    worth = np.where(rate % 1, checks.ratio(rate, (1 - rate) * greenwood[passed]), worth)
    lower, upper = _exact_interval(worth / effect, rate, (1 - confidence) / 2)
    known = np.where(worth > 0, 1, np.nan) * np.where((followed > 0) | (rate == 1), 1, np.nan)
    table = {"cumulative_rate": rate, "lower": lower, "upper": upper}
    table |= {"standard_error": (1 - rate) * np.sqrt(robust), "design_effect": effect}
    at_risk = left[np.searchsorted(times, years - 1, "right")]
    return pd.DataFrame(
        {"years": years, "at_risk": at_risk} | {name: x * known for name, x in table.items()}
    )


def _exact_interval(n: Array, rate: Array, tail: float) -> tuple[Array, Array]:
    d = np.maximum(n * rate, 1e-9)
    rest = np.maximum(n * (1 - rate), 1e-9)
    lower = betaincinv(d, rest + 1, tail)
    upper = betaincinv(d + 1, rest, 1 - tail)
    return np.where(rate > 0, lower, 0), np.where(rate < 1, upper, 1)
