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
    rows = [
        (names[a], names[b], *excess(n[:, a], d[:, a], n[:, b], d[:, b], material_ratio))
        for a, b in pairwise(np.flatnonzero(n.any(axis=0)).tolist())
    ]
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
    size = n + other_n
    bad = d + other_d
    seen = d.sum()
    expected = bad * n / size
    variance = (expected * other_n / size * (size - bad) / (size - 1)).sum()
    if variance > _MOST_EXACT_VARIANCE:
        p = ndtr((expected.sum() - seen + 0.5) / np.sqrt(variance))
    else:
        p = _exact_tail(n, other_n, bad, seen)
    share = bad @ (material * n / (material * n + other_n)) / max(bad.sum(), 1)
    material_p = betainc(other_d.sum(), seen + 1, 1 - share) if other_d.any() else 1.0
    weight = n * other_n / size
    rate, other_rate = (x @ weight / weight.sum() for x in (d / n, other_d / other_n))
    ratio = rate / other_rate if other_rate else (np.inf if rate else np.nan)
    return Excess(*map(float, (rate, other_rate, ratio, p, material_p)))


def _exact_tail(n: Array, other_n: Array, bad: Array, seen: float) -> float:
    """The chance that hypergeometric counts, one for each period, add up to `seen` or more."""
    n = n[:, None]
    other_n = other_n[:, None]
    bad = bad[:, None]
    lowest = np.maximum(bad - other_n, 0)
    highest = np.minimum(n, bad)
    # Beyond this reach, a count is far less likely than the sum that was seen.
    mean = bad * n / (n + other_n)
    reach = 30 + 12 * np.sqrt(np.minimum(mean, bad - mean)) + max(seen - mean.sum(), 0)
    lowest = np.maximum(lowest, (mean - reach) // 1)
    highest = np.minimum(highest, mean + reach)
    k = lowest + np.arange((highest - lowest).max() // 1)
    with np.errstate(divide="ignore"):  # the chance of each count over that of the one before
        steps = np.log(
            (k + 1 <= highest) * (n - k) * (bad - k) / ((k + 1) * (other_n - bad + k + 1))
        )
    logs = np.cumsum(np.c_[0 * lowest, steps], axis=1)
    chances = np.exp(logs - logs.max(axis=1, keepdims=True))
    total = reduce(np.convolve, (x[: x.nonzero()[0][-1] + 1] / x.sum() for x in chances))
    return float(min(total[max(int(seen - lowest.sum()), 0) :].sum(), 1))
