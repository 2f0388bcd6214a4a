"""A look at a table's first rows in all of its columns, which leaves no trace in the account."""

from collections.abc import Collection, Iterable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ratingbook.errors import InputError
from ratingbook.methods.core.checks import Array
from ratingbook.reading.cells.labels import as_text
from ratingbook.reading.cells.numbers import (
    Kind,
    NumberColumn,
    decimal_mark,
    is_missing,
    parse_number,
)
from ratingbook.reading.one_pass import Reading
from ratingbook.reading.table import Chunk, as_list, concatenated, distinct

MOST_ROWS = 5000
_MOST_COLUMNS = 300


class Values(NamedTuple):
    """A column as its different values, and each row's index among them."""

    codes: Array
    cells: list[object]

    @property
    def texts(self) -> list[str]:
        """The different values that are not missing."""
        return [as_text(cell) for cell in self.cells if not is_missing(cell)]


class Preview:
    """The first rows of a `reading` that is in no account. Columns go by their position."""

    def __init__(
        self, reading: Reading, most_rows: int = MOST_ROWS, ignored: Collection[int] = ()
    ) -> None:
        self.reading = reading
        unused = [(name, place) for name, place in reading.unused.items() if place not in ignored]
        self.unused = dict(unused[:_MOST_COLUMNS])
        self._ignored = ignored
        self._most_rows = most_rows
        self._values: dict[int, Values] = {}

    def __len__(self) -> int:
        return min(len(self._chunk.rows), self._most_rows)

    @property
    def is_whole(self) -> bool:
        """Whether it has all the rows."""
        return 0 < len(self._chunk.rows) <= self._most_rows

    def longer(self, most_rows: int) -> "Preview":
        return Preview(self.reading, most_rows, self._ignored)

    def values(self, position: int) -> Values:
        if position not in self._values:
            codes, cells = distinct(self._chunk.columns[position][: self._most_rows])
            self._values[position] = Values(codes, as_list(cells))
        return self._values[position]

    def groups(self, positions: Iterable[int]) -> Array:
        """A number from 0 for each row, which rows share if they agree in these columns."""
        columns = [np.zeros(len(self), int), *(self.values(each).codes for each in positions)]
        return np.unique(np.column_stack(columns), axis=0, return_inverse=True)[1].ravel()

    def numbers(self, position: int, kind: Kind) -> Array | None:
        """NaN where a cell is blank. None unless all the others are numbers."""
        codes, cells = self.values(position)
        reading = self.reading
        column = NumberColumn(
            kind, "", "", reading.source.decimal, decimal_mark(cells[:300]), reading.table.delimiter
        )
        try:
            numbers, unreadable = column.read(cells)
        except InputError:
            return None
        if unreadable.any() or np.isnan(numbers).all():
            return None
        return numbers[codes]

    def counts(self, position: int) -> Array | None:
        """A column of whole numbers from 0, with NaN for a blank."""
        numbers = self.numbers(position, "count")
        if numbers is None or (numbers < 0).any() or (numbers % 1 > 0).any():
            return None
        return numbers

    def last_digit(self, position: int) -> float:
        """The unit to which a column of numbers is rounded, going by its longest."""
        typed = [parse_number(text) for text in self.values(position).texts]
        decimals = [
            len(digits.partition(".")[2]) - number.exponent
            for number in typed
            if number
            for digits in number.readings.values()
        ]
        return 10.0 ** -min(max(decimals, default=0), 7)

    @cached_property
    def _chunk(self) -> Chunk:
        table = self.reading.table
        positions = sorted({*self.reading.roles.values(), *self.unused.values()})
        table.spare = frozenset(self.unused.values())
        chunks: list[Chunk] = []
        try:
            for chunk in table.chunks(positions):
                chunks.append(chunk)
                if sum(len(each.rows) for each in chunks) > self._most_rows:
                    break
        except InputError:  # the reading proper reports it
            chunks = []
        if not chunks:
            return Chunk(np.empty(0, int), {position: [] for position in positions})
        return concatenated(chunks)
