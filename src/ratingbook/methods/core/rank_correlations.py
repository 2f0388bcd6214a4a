"""Spearman's correlation for every pair of many columns, with one sort for each column."""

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
    found = []
    for a, b in combinations([_Column(values, share) for values in columns], 2):
        x, x_spread = a.ranks_beside(b)
        y, y_spread = b.ranks_beside(a)
        if min(x_spread, y_spread) < _LEAST_SPREAD:
            found.append(rank_correlation(a.values, b.values, weight))
        else:
            found.append(float(np.clip((share * x) @ y / np.sqrt(x_spread * y_spread), -1, 1)))
    return found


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
        losses = np.bincount(self.codes[other.gaps], other.gap_shares, 1)
        losses[0] = 0
        hit = (losses > 0).nonzero()[0]
        if not len(hit):
            return self._own_ranks
        # The ranks fall by a step at each class that loses weight.
        lost = losses[hit]
        edges = np.concatenate(([0], hit, [len(self.sizes)]))
        steps = np.concatenate(([0], lost.cumsum()))
        ranks = (steps[-1] / 2 - steps).repeat(edges[1:] - edges[:-1])
        ranks += self.ranks
        ranks[hit] = lost_ranks = ranks[hit] + lost / 2
        ranks[0] = 0
        spread = (self.sizes * ranks) @ ranks - lost @ lost_ranks**2
        return ranks.take(self.codes, mode="clip"), float(spread)

    @cached_property
    def _own_ranks(self) -> tuple[Array, float]:
        return self.ranks[self.codes], float(self.sizes @ self.ranks**2)
