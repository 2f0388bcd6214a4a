"""The counting core under every measure of discrimination."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ratingbook.errors import InputError, NotAssessed
from ratingbook.methods.core import checks
from ratingbook.methods.core.checks import Array

_MOST_CODES = 1 << 20


@dataclass(frozen=True)
class Ranking:
    """Obligors in classes from safest to riskiest. Obligors in one class are tied.

    Attributes
    ----------
    risk
        The lowest risk value in each class.
    obligors, defaults
        The counts in each class. Expected counts need not be whole.
    """

    risk: Array
    obligors: Array
    defaults: Array

    @property
    def survivors(self) -> Array:
        return self.obligors - self.defaults

    @property
    def rows(self) -> tuple[Array, Array, Array]:
        """Risk, defaults and obligors, as the public methods take them."""
        return self.risk, self.defaults, self.obligors

    def need_both_outcomes(self) -> None:
        """Discrimination compares defaulters with survivors, so it needs one of each."""
        if not self.defaults.any():
            raise NotAssessed("needs at least one default among the obligors that it tests.")
        if not self.survivors.any():
            raise NotAssessed("needs at least one survivor, and every obligor defaulted.")


def rank(risk: ArrayLike, defaults: ArrayLike, obligors: ArrayLike | None = None) -> Ranking:
    """Count obligors and defaults by a risk value, where high is risky.

    Without `obligors`, each row is one obligor and `defaults` is 0 or 1.
    """
    values = np.asarray(risk)
    if values.dtype.kind not in "iu" or values.ndim != 1 or not values.size:
        values = checks.numbers(values, "risk")
    if obligors is not None:
        n, d = checks.counts(obligors, defaults)
        checks.same_length(risk=values, obligors=n)
        levels, codes = classes(values)
        return _occupied(levels, np.bincount(codes, n), np.bincount(codes, d))
    flags = np.atleast_1d(np.asarray(defaults))
    checks.same_length(risk=values, defaults=flags)
    defaulted = flags if flags.dtype == bool else flags == 1
    if flags.dtype != bool and np.count_nonzero(flags) != np.count_nonzero(defaulted):
        raise InputError("defaults must be 0 or 1. For counts, give obligors=... too.")
    if _are_codes(values):
        levels, codes = classes(values)
        n = np.bincount(codes)
        return _occupied(levels, n, np.bincount(codes[defaulted], minlength=len(n)))
    return _rank_scores(values, defaulted)


def classes(values: Array) -> tuple[Array, Array]:
    """Sorted levels, and each value's position among them. Small integers need no sort."""
    if not _are_codes(values):
        return np.unique(values, return_inverse=True)
    low = int(values.min())
    high = int(values.max())
    if 0 <= low < _MOST_CODES:
        return np.arange(high + 1), values.astype(np.intp, copy=False)
    return np.arange(low, high + 1), values.astype(np.intp) - low


def by_value(values: Array, n: Array, d: Array) -> tuple[Array, Array, Array]:
    """Obligors and defaults for each distinct value that has obligors, and those values, rising."""
    if (n == 1).all():
        # Single obligors need no codes. That saves a fifth of the memory of a run on scores.
        levels, sizes = np.unique(values, return_counts=True)
        defaulters = np.searchsorted(levels, np.sort(values[d > 0]))
        return sizes.astype(float), np.bincount(defaulters, None, len(levels)).astype(float), levels
    levels, codes = classes(values)
    obligors = np.bincount(codes, n)
    defaults = np.bincount(codes, d)
    occupied = obligors > 0
    return obligors[occupied], defaults[occupied], levels[occupied]


def equal_groups(weight: Array, groups: int) -> Array:
    """Number consecutive classes so that the groups weigh about the same.

    A class is never split, so ties stay together and fewer groups may result.

    >>> equal_groups(np.array([1, 1, 6, 1, 1]), 5)
    array([0, 0, 1, 2, 2])
    """
    middle = (np.cumsum(weight) - weight / 2) / weight.sum()
    group = np.minimum(np.floor(middle * groups), groups - 1)
    return np.concatenate([[0], np.cumsum(np.diff(group) > 0)])


def below_less_above(sizes: Array) -> Array:
    """For each class: the obligors in earlier classes, less those in later ones.

    >>> below_less_above(np.array([1, 2, 4]))
    array([-6, -3,  3])
    """
    return 2 * np.cumsum(sizes) - sizes - sizes.sum()


def mid_ranks(values: Array, weight: Array) -> Array:
    """The share of the weight below each value, with a tie counting one half."""
    codes = classes(values)[1]
    total = np.bincount(codes, weight)
    return ((np.cumsum(total) - total / 2) / total.sum())[codes]


def correlation(x: Array, y: Array, weight: Array) -> float:
    """Weighted Pearson correlation; NaN when either side is constant."""
    occupied = weight > 0
    if not occupied.any() or np.ptp(x[occupied]) == 0 or np.ptp(y[occupied]) == 0:
        return np.nan
    x = x - np.average(x, weights=weight)
    y = y - np.average(y, weights=weight)
    return float((weight * x) @ y / np.sqrt(((weight * x) @ x) * ((weight * y) @ y)))


def rank_correlation(x: Array, y: Array, weight: Array) -> float:
    """Weighted Spearman correlation over the rows where both values are known."""
    known = ~(np.isnan(x) | np.isnan(y)) & (weight > 0)
    if not known.any():
        return np.nan
    w = weight[known]
    return correlation(mid_ranks(x[known], w), mid_ranks(y[known], w), w)


def _are_codes(values: Array) -> bool:
    return values.dtype.kind in "iu" and int(values.max()) - int(values.min()) < _MOST_CODES


def _occupied(risk: Array, obligors: Array, defaults: Array) -> Ranking:
    occupied = obligors > 0
    return Ranking(
        risk[occupied], obligors[occupied].astype(float), defaults[occupied].astype(float)
    )


def _rank_scores(values: Array, defaulted: Array) -> Ranking:
    """Classes that alternate: the survivors between two defaulters, and those tied with one.

    Survivors that lie between the same two defaulters are alike to every measure, so they share a
    class. That takes a plain sort and no argsort, and saves nine tenths of an AUC of scores.
    """
    ordered = np.sort(values)
    levels, tied = np.unique(values[defaulted], return_counts=True)
    starts = np.zeros(2 * len(levels) + 1, dtype=np.intp)
    starts[1::2] = np.searchsorted(ordered, levels, side="left")
    starts[2::2] = np.searchsorted(ordered, levels, side="right")
    defaults = np.zeros(len(starts))
    defaults[1::2] = tied
    risk = ordered[np.minimum(starts, len(ordered) - 1)]
    return _occupied(risk, np.diff(starts, append=len(ordered)), defaults)
