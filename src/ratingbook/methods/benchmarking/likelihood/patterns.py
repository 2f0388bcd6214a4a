"""A panel's sufficient statistics. A pattern is a set of cells that rate the same obligors."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from ratingbook.methods.core.checks import Array


@dataclass(frozen=True)
class Block:
    """The obligors that have k ratings, reduced to one entry for each set of cells.

    `rows` (obligors by k) points into the panel and `pattern` gives each obligor's entry. The
    other arrays hold the sufficient statistics, so the cost of a fit does not grow with the
    number of obligors that share their raters.
    """

    rows: Array
    pattern: Array
    cells: Array
    count: Array
    mean: Array
    scatter: Array


class Patterns:
    """All blocks end to end, for sparse products. A slot is one cell of one pattern.

    Attributes
    ----------
    count, first_cell
        Each pattern's obligors, and one of its cells.
    owner, cell, squares
        Each slot's pattern, its cell, and its sum of squares about its mean.
    ratings, score_sum
        Each cell's number of ratings, and their sum.
    members, means, by_cell
        Patterns by cells: ones, the mean scores, and the transpose of the ones.
    scatter
        Slots by cells: the sums of products about the means.
    pairs, has_pair
        The pairs of cells that share an obligor, and those pairs by patterns. The `indices` of
        the latter give the pair of each entry of the blocks' scatter matrices.
    """

    def __init__(self, blocks: Sequence[Block], size: int) -> None:
        def rows_of(values: Array, columns: Array, lengths: Array, width: int) -> Any:
            starts = np.append(0, np.cumsum(lengths)).astype(np.int32)
            return csr_array((values, columns.astype(np.int32), starts), (len(lengths), width))

        sizes = _joined(np.full(len(block.cells), block.cells.shape[1]) for block in blocks)
        self.count = _joined(block.count for block in blocks).astype(float)
        self.first_cell = _joined(block.cells[:, 0] for block in blocks)
        self.owner = np.repeat(np.arange(len(sizes)), sizes)
        self.cell = _joined(block.cells for block in blocks)
        self.squares = _joined(np.einsum("paa->pa", block.scatter) for block in blocks)
        self.members = rows_of(np.ones(len(self.cell)), self.cell, sizes, size)
        self.means = rows_of(_joined(block.mean for block in blocks), self.cell, sizes, size)
        self.by_cell = self.members.T
        self.ratings = self.count @ self.members
        self.score_sum = self.count @ self.means

        keys = _joined(block.cells[:, :, None] * size + block.cells[:, None, :] for block in blocks)
        products = _joined(block.scatter for block in blocks)
        self.scatter = rows_of(products, keys % size, sizes[self.owner], size)
        self.scatter.eliminate_zeros()  # a pattern of one obligor has no scatter
        occurs = np.bincount(keys, minlength=size * size) > 0
        self.pairs = np.divmod(np.flatnonzero(occurs), size)
        pair = (np.cumsum(occurs) - 1)[keys]
        self.has_pair = rows_of(np.ones(len(keys)), pair, sizes**2, len(self.pairs[0])).T
        lengths = np.bincount(self.pairs[0], minlength=size)
        self._matrix = rows_of(np.ones(len(self.pairs[1])), self.pairs[1], lengths, size)

    def projected(self, entries: Array, design: Any) -> Any:
        """The sparse ``X' M X``, for the design X and the matrix M with an entry for each pair."""
        matrix = self._matrix.copy()
        matrix.data = entries
        return design.T @ (matrix @ design)


def _joined(parts: Iterable[Array]) -> Array:
    return np.concatenate([np.zeros(0, dtype=np.intp), *(part.ravel() for part in parts)])
