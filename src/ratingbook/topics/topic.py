"""The parts of a topic's declaration, and a way to turn a matrix into a table."""

from collections.abc import Callable
from typing import NamedTuple

import pandas as pd

from ratingbook.errors import NotAssessed, Reason
from ratingbook.methods import public
from ratingbook.study.results import Results
from ratingbook.wording import Kind


class Column(NamedTuple):
    """How the columns of one name are shown. Without a heading, the name serves."""

    kind: Kind
    heading: str = ""


class Place(NamedTuple):
    """An item of a source, the label of the section that shows it, and what computes it."""

    source: str
    item: str
    section: str
    function: Callable[..., object]

    @property
    def is_public(self) -> bool:
        """The others only illustrate a chapter."""
        return self.function.__name__ in public.__all__


class Table(NamedTuple):
    """A table that is written to ``tables/<name>.csv``, and to the workbook.

    Attributes
    ----------
    obligor_level
        It names single obligors, and so goes into the CSV files alone.
    if_empty
        Why it is not assessed, should it have no rows.
    """

    name: str
    title: str
    frame: Callable[[Results], pd.DataFrame]
    obligor_level: bool = False
    if_empty: Reason | None = None

    def of(self, results: Results) -> pd.DataFrame:
        table = self.frame(results)
        if self.if_empty and table.empty:
            raise NotAssessed(*self.if_empty)
        return table


class Topic(NamedTuple):
    """`name` is that of its chapter. A column's name has one form in all topics."""

    name: str
    places: list[Place]
    tables: list[Table]
    columns: dict[str, Column]


def cell_by_cell(matrix: pd.DataFrame, row: str, column: str) -> pd.DataFrame:
    """A matrix of obligors as a row for each cell, with its share of the matrix's row."""
    cells = matrix.rename_axis(index=row, columns=column).stack().reset_index(name="obligors")
    row_totals = cells.groupby(row)["obligors"].transform("sum")
    return cells.assign(share=cells["obligors"] / row_totals)
