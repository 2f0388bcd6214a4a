"""The one account of a table: where its rows, obligors and defaults went."""

from dataclasses import dataclass
from enum import Enum, auto
from typing import NamedTuple

import numpy as np
import pandas as pd


class OmissionKind(Enum):
    NONE = auto()  # the row is used
    FAULT = auto()  # a cell is missing or invalid
    EARLIER = auto()  # used only by the analyses of several periods
    OTHER = auto()


@dataclass(frozen=True)
class Omission:
    """Why something is not under validation.

    `item` names it in the tables. Where that is no phrase that can follow a number, `noun` is.
    """

    item: str
    kind: OmissionKind = OmissionKind.OTHER
    noun: str = ""

    @classmethod
    def of_a_fault(cls, heading: str, problem: str) -> "Omission":
        return cls(f'excluded: "{heading}" {problem}', OmissionKind.FAULT)


USED = Omission("used", OmissionKind.NONE)
BAD_ROW = Omission("excluded", OmissionKind.FAULT)
EMPTY = Omission("empty")
NOTE = Omission("notes below the table", noun="note")
TOTAL = Omission("total", noun="total")


class Line(NamedTuple):
    """What one reason accounts for. An amount that it does not tell of is NaN."""

    reason: Omission
    rows: float = 0
    obligors: float = np.nan
    defaults: float = np.nan


@dataclass(frozen=True)
class Account:
    """The lines should add up to what was read, which is counted apart from them.

    A history counts an obligor once, however many rows it has. So its lines tell either of rows
    or of obligors. Only a portfolio has `obligors_read` and `defaults_read`.
    """

    rows_read: float
    left_out: tuple[Line, ...]
    used: Line
    obligors_read: float = np.nan
    defaults_read: float = np.nan

    @property
    def rows_left_out(self) -> list[Line]:
        return [line for line in self.left_out if line.rows]

    @property
    def of_rows(self) -> pd.DataFrame:
        """The rows read, those left out by reason, and those used."""
        left_out = self.rows_left_out
        obligors = self.used.obligors + np.nansum([line.obligors for line in left_out])
        table = [("read", self.rows_read, obligors)]
        table += [(line.reason.item, line.rows, line.obligors) for line in [*left_out, self.used]]
        return pd.DataFrame(table, columns=["item", "rows", "obligors"])

    @property
    def of_obligors(self) -> pd.DataFrame:
        """A portfolio's obligors and defaults read, and then where each of them went."""
        columns = ["item", "obligors", "defaults"]
        if np.isnan(self.obligors_read):
            return pd.DataFrame(columns=columns)
        lines = [line for line in self.left_out if line.obligors > 0 or line.defaults > 0]
        lines.sort(key=lambda line: line.reason.kind is OmissionKind.EARLIER)
        if not np.isnan(self.used.obligors):
            lines.append(self.used)
        table = [("read", self.obligors_read, self.defaults_read)]
        table += [(line.reason.item, line.obligors, line.defaults) for line in lines]
        return pd.DataFrame(table, columns=columns)

    @property
    def unaccounted(self) -> dict[str, float]:
        """By how many obligors or defaults it fails to add up."""
        amounts = self.of_obligors[["obligors", "defaults"]].astype(float)
        gaps = amounts.iloc[:1].sum() - amounts.iloc[1:].sum()
        return {name: abs(gap) for name, gap in gaps.items() if abs(gap) > 0.5}
