"""A sheet's cells as they are seen: merged ranges, and the rows that hold the headings."""

from collections.abc import Collection, Sequence
from typing import Any, NamedTuple

from ratingbook import limits
from ratingbook.reading.cells.labels import as_text
from ratingbook.reading.formats.markup import Cell, Markup
from ratingbook.reading.headings import Lexicon, candidates, in_two_rows
from ratingbook.reading.table import is_blank

Rows = list[list[Any]]


class Grid(NamedTuple):
    """A sheet's cells, the corners of each merged range, and its markup if that can be read."""

    rows: Rows
    merged: Sequence[tuple[Cell, Cell]]
    markup: Markup | None

    def first_rows(self) -> list[list[str]]:
        """The rows among which to look for the headings."""
        rows = self._unmerged(0, limits.TITLE_ROWS.most + 20, ())
        return [[as_text(cell) for cell in row] for row in rows]

    def headings(self, row: int, lexicon: Lexicon) -> tuple[list[str], int]:
        """The headings in this row, and the row after them.

        Where a known heading is merged downwards, the headings take up all of its rows.
        """
        both = in_two_rows(self.first_rows(), row, lexicon)
        if both:
            return both[0], both[1] + 2
        names = [as_text(cell) for cell in self.rows[row]]
        end = row + 1
        for (top, left), (bottom, _) in self.merged:
            if top <= row <= bottom and left < len(names):
                names[left] = as_text(self.rows[top][left])
                if candidates([names[left]], lexicon):
                    end = max(end, bottom + 1)
        for lower in self.rows[row + 1 : end]:
            names = [f"{name} {as_text(cell)}" for name, cell in zip(names, lower, strict=True)]
        return names, end

    def body(self, start: int, amounts: Collection[int]) -> Rows:
        """The rows from `start`. A merged cell belongs to each of its rows, unless it adds up."""
        return self._unmerged(start, len(self.rows), amounts)

    def _unmerged(self, start: int, end: int, amounts: Collection[int]) -> Rows:
        rows = self.rows[start:end]
        for (top, left), (bottom, _) in self.merged:
            if top < start or left in amounts or not rows or left >= len(rows[0]):
                continue
            for index in range(top + 1 - start, min(bottom + 1 - start, len(rows))):
                # A row with nothing of its own only makes the row above it taller.
                row = rows[index]
                if not all(map(is_blank, row)):
                    rows[index] = [*row[:left], self.rows[top][left], *row[left + 1 :]]
        return rows
