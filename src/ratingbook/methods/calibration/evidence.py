"""A factor in classes: the weight of evidence of each, and the information value of all."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ratingbook.errors import NotAssessed
from ratingbook.methods.core import checks
from ratingbook.methods.core.checks import Array
from ratingbook.methods.core.ranking import equal_groups


def weight_of_evidence(
    obligors: ArrayLike, defaults: ArrayLike, *, classes: Sequence[str] | None = None
) -> pd.DataFrame:
    """``ln(g / b)`` for each class's shares g of the survivors and b of the defaulters.

    The information value is the sum of the terms ``(g - b) ln(g / b)``. A class without defaulters
    or without survivors counts half an obligor of that kind, or its term would be infinite.

    Parameters
    ----------
    obligors, defaults
        One entry for each class of the factor.
    classes
        The classes' labels.

    Returns
    -------
    DataFrame
        A row for each class that has obligors. A positive weight marks a safe class.

    Raises
    ------
    InputError
        If the counts are impossible.
    NotAssessed
        Without a default, or without a survivor.

    References
    ----------
    Weight of evidence and information value, as set out in the handbook's calibration chapter.

    Examples
    --------
    >>> table = weight_of_evidence(obligors=[110, 120], defaults=[10, 20])
    >>> round(table["information_value"].sum().item(), 4)
    0.1155
    """
    n, d = checks.counts(obligors, defaults)
    return evidence(n, d, checks.grade_labels(classes, n))


def evidence(n: Array, d: Array, names: Sequence[str]) -> pd.DataFrame:
    if not 0 < d.sum() < n.sum():
        raise NotAssessed("needs both defaulters and survivors.")
    survivors = n - d
    default_share = d / d.sum()
    survivor_share = survivors / survivors.sum()
    bad = _never_zero(default_share, survivor_share, d.sum())
    good = _never_zero(survivor_share, default_share, survivors.sum())
    weight = np.log(good / bad)
    table = pd.DataFrame(
        {
            "class": names,
            "obligors": n,
            "defaults": d,
            "default_rate": checks.ratio(d, n),
            "weight_of_evidence": weight,
            "information_value": (good - bad) * weight,
        }
    )
    return table[n > 0].reset_index(drop=True)


def _never_zero(share: Array, other_share: Array, total: float) -> Array:
    """A share of 0 becomes half an obligor's, or the other share if less, which keeps the sign."""
    stand_in = np.minimum(0.5 / total, np.where(other_share > 0, other_share, 1))
    return np.where(share > 0, share, stand_in)


def class_tops(values: Array, n: Array, most: int) -> Array:
    """The highest value of each class, for classes of about equal size. NaN is in none."""
    return _tops(*_levels(values, n), most)


def drift_tops(values: Array, n: Array, most: int) -> Array:
    """The same, for holding a later sample against these values.

    A value that fills a class by itself, such as a flag's 0, is kept apart from both sides.
    Otherwise a move to a value that did not occur before would stay within its class.
    """
    levels, sizes = _levels(values, n)
    alone = levels if len(levels) <= most else levels[sizes >= sizes.sum() / most]
    cuts = [_tops(levels, sizes, most)[:-1], alone, np.nextafter(alone, -np.inf), [np.inf]]
    return np.unique(np.concatenate(cuts))


def _levels(values: Array, n: Array) -> tuple[Array, Array]:
    """The distinct values in order, and the obligors that have each."""
    known = ~np.isnan(values) & (n > 0)
    levels, codes = np.unique(values[known], return_inverse=True)
    return levels, np.bincount(codes, n[known])


def _tops(levels: Array, sizes: Array, most: int) -> Array:
    if len(levels) <= most:
        return levels
    return levels[np.append(np.diff(equal_groups(sizes, most)) > 0, True)]


def classify(values: Array, tops: Array) -> Array:
    """Each value's class. The last one is open at the top, and one more holds the missing."""
    return np.where(np.isnan(values), max(len(tops), 1), np.searchsorted(tops[:-1], values))
