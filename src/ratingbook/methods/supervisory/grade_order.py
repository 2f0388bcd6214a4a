"""Do default rates rise from grade to grade, and is each grade of one piece?"""

from __future__ import annotations

from collections.abc import Sequence
from functools import reduce
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import betainc, ndtr

from ratingbook.errors import InputError, NotAssessed
from ratingbook.methods.core import checks
from ratingbook.methods.core.checks import Array

_MOST_EXACT_VARIANCE = 400


class Excess(NamedTuple):
    """One group's default rate over another's, year by year.

    A small `p_value` shows that it is higher. A small `material_p` rules out a material ratio.
    """

    default_rate: float
    other_rate: float
    rate_ratio: float
    p_value: float
    material_p: float


def grade_order_test(
    obligors: ArrayLike,
    defaults: ArrayLike,
    *,
    grades: Sequence[str] | None = None,
    material_ratio: float = 1.25,
) -> pd.DataFrame:
    """Test whether a grade defaults more often than the next worse one that has obligors.

    For one period this is Fisher's exact test, one-sided. Several are combined given each one's
    defaults, as in the Mantel-Haenszel test, so a good or bad year cancels out.

    Parameters
    ----------
    obligors, defaults
        A row for each period, and a column for each grade from best to worst. A flat list is
        the grades of one period.
    grades
        The grades' labels.
    material_ratio
        A small `material_p` rules out that the better grade's rate is this multiple of the other's.

    Returns
    -------
    DataFrame
        A row for each pair of neighbours. The p-values are not adjusted for their number.

    Raises
    ------
    InputError
        If the counts are impossible, or an option lies outside its range.
    NotAssessed
        Unless two grades have obligors.

    References
    ----------
    Fisher's exact test, as set out in the handbook's supervisory chapter.

    Examples
    --------
    >>> table = grade_order_test(obligors=[5000, 5000], defaults=[90, 40])
    >>> print(f"{table['p_value'].item():.3g}")
    6.04e-06
    """
    n, d = checks.history(obligors, defaults, flat="grades")
    if checks.number(material_ratio, "material_ratio") < 1:
        raise InputError(f"material_ratio is {material_ratio:g}, but must be at least 1.")
    names = checks.grade_labels(grades, n[0])
    occupied = np.flatnonzero(n.any(axis=0)).tolist()
    rows = []
    for better, worse in pairwise(occupied):
        test = excess(n[:, better], d[:, better], n[:, worse], d[:, worse], material_ratio)
        rows.append((names[better], names[worse], *test))
    if not rows:
        raise NotAssessed("needs obligors in at least two grades.")
    return pd.DataFrame(rows, columns=["grade", "neighbour", *Excess._fields])


def excess(n: Array, d: Array, other_n: Array, other_d: Array, material: float) -> Excess:
    """Compare two groups over the periods in which both have obligors."""
    both = (n > 0) & (other_n > 0)
    if not both.any():
        return Excess(np.nan, np.nan, np.nan, 1.0, 1.0)
    n = n[both]
    d = d[both]
    other_n = other_n[both]
    other_d = other_d[both]

    # Given a period's defaults in both groups, those of the first are hypergeometric.
    size = n + other_n
    all_defaults = d + other_d
    observed = d.sum()
    expected = all_defaults * n / size
    variance = (expected * other_n / size * (size - all_defaults) / (size - 1)).sum()
    if variance > _MOST_EXACT_VARIANCE:
        p = ndtr((expected.sum() - observed + 0.5) / np.sqrt(variance))
    else:
        p = _exact_tail(n, other_n, all_defaults, observed)

    # At the material ratio, each default would fall in the first group with about this chance.
    material_p = 1.0
    if other_d.any():
        chance = (
            all_defaults @ (material * n / (material * n + other_n)) / max(all_defaults.sum(), 1)
        )
        material_p = betainc(other_d.sum(), observed + 1, 1 - chance)

    weight = n * other_n / size  # Mantel and Haenszel's
    rate = (d / n) @ weight / weight.sum()
    other_rate = (other_d / other_n) @ weight / weight.sum()
    if other_rate:
        rate_ratio = rate / other_rate
    elif rate:
        rate_ratio = np.inf
    else:
        rate_ratio = np.nan
    return Excess(float(rate), float(other_rate), float(rate_ratio), float(p), float(material_p))


def _exact_tail(n: Array, other_n: Array, all_defaults: Array, observed: float) -> float:
    """The chance that hypergeometric counts, one for each period, add up to `observed` or more."""
    # From here on there is a row for each period, and a column for each count.
    n = n[:, None]
    other_n = other_n[:, None]
    all_defaults = all_defaults[:, None]
    mean = all_defaults * n / (n + other_n)
    # Further from its mean than this, a count is far less likely than the sum that was observed.
    margin = (
        30 + 12 * np.sqrt(np.minimum(mean, all_defaults - mean)) + max(observed - mean.sum(), 0)
    )
    lowest = np.maximum(np.maximum(all_defaults - other_n, 0), np.floor(mean - margin))
    highest = np.minimum(np.minimum(n, all_defaults), mean + margin)
    k = lowest + np.arange(np.floor((highest - lowest).max()))

    # The chance of k + 1 over that of k, which is 0 past a period's highest count.
    ratios = (n - k) * (all_defaults - k) / ((k + 1) * (other_n - all_defaults + k + 1))
    with np.errstate(divide="ignore"):
        log_ratios = np.log(np.where(k + 1 <= highest, ratios, 0))
    log_chances = np.cumsum(np.hstack([np.zeros_like(lowest), log_ratios]), axis=1)
    chances = np.exp(log_chances - log_chances.max(axis=1, keepdims=True))
    distributions = [np.trim_zeros(row, "b") / row.sum() for row in chances]
    of_the_sum = reduce(np.convolve, distributions)  # it starts at the sum of the lowest counts
    first_in_tail = max(int(observed - lowest.sum()), 0)
    return float(min(of_the_sum[first_in_tail:].sum(), 1))
