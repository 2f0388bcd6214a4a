"""Spearman's correlation for every pair of many columns, with one sort for each column."""

from collections.abc import Sequence
from functools import cached_property
from itertools import combinations

import numpy as np

from ratingbook.methods._checks import Array
from ratingbook.methods._ranking import classes, rank_correlation

_LEAST_SPREAD = 1e-6  # below this, taking weight out of the classes would cost digits


def rank_correlations(columns: Sequence[Array], weight: Array) -> list[float]:
    """`rank_correlation` of each pair, in the order of `itertools.combinations`."""
    share, found = weight / (weight.sum() or 1), []
    for a, b in combinations([_Column(values, share) for values in columns], 2):
        (x, x_spread), (y, y_spread) = a.ranks_beside(b), b.ranks_beside(a)
        if min(x_spread, y_spread) < _LEAST_SPREAD:
            found.append(rank_correlation(a.values, b.values, weight))
        else:
            found.append(float(np.clip((share * x) @ y / np.sqrt(x_spread * y_spread), -1, 1)))
    return found


class _Column:
    """A column in classes of tied values. Class 0 holds its gaps, and has no weight."""

    def __init__(self, values: Array, share: Array) -> None:
        self.values, known = values, ~np.isnan(values)
        self.gaps = np.flatnonzero(~known)
        self.gap_shares = share[self.gaps]
        self.codes = np.zeros(len(values), dtype=np.intp)
        if known.any():
            self.codes[known] = classes(values[known])[1] + 1
        self.sizes = np.bincount(self.codes, share * known, 1)

    def ranks_beside(self, other: "_Column") -> tuple[Array, float]:
        """Centred mid-ranks among the rows that both columns have, and their sum of squares.

        A gap has the rank 0, so a row that either column lacks adds nothing to their product.
        """
        lost = self.codes[other.gaps]
        if not lost.any():
            return self._own_ranks
        sizes = self.sizes - np.bincount(lost, other.gap_shares, len(self.sizes))
        sizes[0] = 0
        return self._ranks(sizes)

    @cached_property
    def _own_ranks(self) -> tuple[Array, float]:
        return self._ranks(self.sizes)

    def _ranks(self, sizes: Array) -> tuple[Array, float]:
        ranks = np.cumsum(sizes)
        ranks -= (sizes + ranks[-1]) / 2
        ranks[0] = 0
        return ranks.take(self.codes), float((sizes * ranks) @ ranks)
