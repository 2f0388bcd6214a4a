"""What a workbook says about a sheet besides its values: formats, errors, formulas, hidden rows."""

import re
from array import array
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field
from decimal import Decimal
from functools import partial
from typing import Any

from ratingbook.reading.cells.numbers import ShownRate

Cell = tuple[int, int]
"""A row and a column, each counted from 0."""

Show = Callable[[float], Any]

_TOKEN = re.compile(r'"[^"]*"?|[\\_*].|\[[^\]]*\]|.', re.DOTALL)


@dataclass
class Markup:
    """One sheet's markup.

    Attributes
    ----------
    formatted
        For each number format that changes a cell's meaning, its cells' rows and columns in turn.
    uncalculated
        The formulas that have no result.
    zero_columns
        Columns in which a script may have stored 0 for every formula.
    filled, lowest, rightmost
        The number of cells that hold something, and the two that lie farthest out.
    """

    formatted: dict[Show, "array[int]"] = field(
        default_factory=lambda: defaultdict(partial(array, "i"))
    )
    errors: dict[Cell, str] = field(default_factory=dict)
    uncalculated: dict[Cell, str] = field(default_factory=dict)
    zero_columns: set[int] = field(default_factory=set)
    hidden_rows: set[int] = field(default_factory=set)
    filled: int = 0
    lowest: Cell = (0, 0)
    rightmost: Cell = (0, 0)

    def add(self, row: int, column: int, show: Show | None) -> None:
        """Note a cell that holds something."""
        self.filled += 1
        if row > self.lowest[0]:
            self.lowest = row, column
        if column > self.rightmost[1]:
            self.rightmost = row, column
        if show:
            self.formatted[show].extend((row, column))

    def apply(self, rows: list[list[Any]]) -> None:
        """Turn stored values into the cells that are meant, adding any that were not read."""
        width = max(self.rightmost[1] + 1, len(rows[0]) if rows else 0) if self.filled else 0
        rows.extend([] for _ in range(len(rows), self.lowest[0] + 1) if self.filled)
        for cells in rows:
            cells.extend([""] * (width - len(cells)))
        for show, places in self.formatted.items():
            for row, column in zip(places[::2], places[1::2], strict=True):
                value = rows[row][column]
                if type(value) in (int, float):
                    rows[row][column] = show(value)
        for (row, column), text in self.errors.items():
            rows[row][column] = text
        for row, column in self.uncalculated:
            rows[row][column] = ""


def number_format(code: str) -> Show | None:
    """What a number means under this format, or None if it means what is stored.

    >>> number_format("0.00%")(0.012), number_format('0 "bp"')(120), number_format("00000")(42)
    (0.012, 0.012, '00042')
    >>> number_format("0.00_%") is None
    True
    """
    tokens = _TOKEN.findall(code)
    tokens = tokens[: [*tokens, ";"].index(";")]  # the section for positive numbers
    if "%" in tokens:
        return ShownRate
    shown = [token.strip('"').removeprefix("\\") for token in tokens if token[0] not in "_*["]
    text = "".join(shown).strip().lower()
    if "%" in text:
        return partial(_with_unit, -2)
    if re.search(r"(?<![a-z])bps?(?![a-z])", text):
        return partial(_with_unit, -4)
    return partial(_padded, len(text)) if re.fullmatch("00+", text) else None


def address(cell: Cell) -> str:
    """A cell's name.

    >>> address((4, 27))
    'AB5'
    """
    letters = ""
    column = cell[1] + 1
    while column:
        column, letter = divmod(column - 1, 26)
        letters = chr(65 + letter) + letters
    return f"{letters}{cell[0] + 1}"


def _with_unit(exponent: int, value: float) -> ShownRate:
    return ShownRate(Decimal(repr(value)).scaleb(exponent))


def _padded(digits: int, value: float) -> Any:
    return f"{value:0{digits}.0f}" if 0 <= value < 10 ** (digits - 1) and not value % 1 else value
