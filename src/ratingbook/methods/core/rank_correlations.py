"""Spearman's correlation for every pair of many columns, with one sort for each column.

Ranking each pair anew would be plainer. This saves a quarter of the analysis of twenty factors, and
more with more factors.
"""

from collections.abc import Sequence
from functools import cached_property
from itertools import combinations

import numpy as np

from ratingbook.methods.core.checks import Array
from ratingbook.methods.core.ranking import classes, rank_correlation

_LEAST_SPREAD = 1e-6  # below this, taking weight out of the classes would cost digits


def rank_correlations(columns: Sequence[Array], weight: Array) -> list[float]:
    """`rank_correlation` of each pair, in the order of `itertools.combinations`."""
    share = weight / (weight.sum() or 1)
    correlations = []
    for first, second in combinations([_Column(values, share) for values in columns], 2):
        x, x_squares = first.ranks_beside(second)
        y, y_squares = second.ranks_beside(first)
        if min(x_squares, y_squares) < _LEAST_SPREAD:
            correlations.append(rank_correlation(first.values, second.values, weight))
        else:
            correlation = (share * x) @ y / np.sqrt(x_squares * y_squares)
            correlations.append(float(np.clip(correlation, -1, 1)))
    return correlations


class _Column:
    """A column in classes of tied values. Class 0 holds its gaps, and has no weight."""

    def __init__(self, values: Array, share: Array) -> None:
        self.values = values
        known = ~np.isnan(values)
        self.gaps = np.flatnonzero(~known)
        self.gap_shares = share[self.gaps]
        self.codes = np.zeros(len(values), dtype=np.intp)
        if known.any():
            self.codes[known] = classes(values[known])[1] + 1
        self.sizes = np.bincount(self.codes, share * known, 1)
        self.ranks = np.cumsum(self.sizes) - (self.sizes + self.sizes.sum()) / 2
        self.ranks[0] = 0

    def ranks_beside(self, other: "_Column") -> tuple[Array, float]:
        """Centred mid-ranks among the rows that both columns have, and their sum of squares.

        A gap has the rank 0, so a row that either column lacks adds nothing to their product.
        """
        # The weight that each class loses to the other column's gaps.
        losses = np.bincount(self.codes[other.gaps], other.gap_shares, 1)
        losses[0] = 0
        losing = np.flatnonzero(losses > 0)
        if not losing.size:
            return self._own_ranks
        # The ranks fall by a step at each class that loses weight.
        lost = losses[losing]
        edges = np.concatenate(([0], losing, [len(self.sizes)]))
        lost_below = np.concatenate(([0], lost.cumsum()))
        ranks = (lost_below[-1] / 2 - lost_below).repeat(np.diff(edges))
        ranks += self.ranks
        ranks[losing] += lost / 2
        ranks[0] = 0
        squares = (self.sizes * ranks) @ ranks - lost @ ranks[losing] ** 2
        return ranks.take(self.codes, mode="clip"), float(squares)

    @cached_property
    def _own_ranks(self) -> tuple[Array, float]:
        return self.ranks[self.codes], float(self.sizes @ self.ranks**2)
