"""One chunk of a table: its cells as values, with each fault noted against its row."""

from collections.abc import Iterator, Sequence
from itertools import chain, compress
from typing import Any

import numpy as np
import pandas as pd

from ratingbook import limits
from ratingbook.errors import InputError
from ratingbook.methods.core.checks import Array
from ratingbook.reading import headings
from ratingbook.reading.account import Omission
from ratingbook.reading.cells.dates import last_day
from ratingbook.reading.cells.labels import Vocabulary, as_text
from ratingbook.reading.cells.numbers import Kind, parse_number
from ratingbook.reading.one_pass import Reading
from ratingbook.reading.table import Cells, Chunk, as_list, concatenated, decoded, distinct, take

_SMALL_TABLE = 20_000


class Rows:
    """One chunk. `reason` is 0 for a sound row, and else indexes the reading's `reasons`.

    `tags` marks each row for `Reading.settle_faults`. `overlooked` marks, by role, the cells that
    would be faults if their rows were not left out. One that `is_whole` has all the table's rows.
    """

    def __init__(self, reading: Reading, chunk: Chunk, *, is_whole: bool = False) -> None:
        self.reading = reading
        self.chunk = chunk
        self.is_whole = is_whole
        self.reason = np.zeros(len(chunk.rows), dtype=np.int32)
        self.tags = np.full(len(chunk.rows), -1, dtype=np.int32)
        self.left_out = np.zeros(len(chunk.rows), dtype=bool)
        self.overlooked: dict[str, Array] = {}
        self._distinct: dict[str, tuple[Array, Cells]] = {}

    def __len__(self) -> int:
        return len(self.chunk.rows)

    def take(self, mask: Array) -> "Rows":
        return Rows(self.reading, self.chunk.filter(mask))

    def counted(self) -> Array:
        """For how many rows of the table each stands."""
        return np.ones(len(self), np.int8) if self.chunk.times is None else self.chunk.times

    def cells(self, role: str) -> Cells:
        return decoded(self._stored(role))

    def distinct(self, role: str, limit: limits.Limit | None = None) -> tuple[Array, list[Any]]:
        """Each row's index among the column's different values, and those values."""
        if role not in self._distinct:
            self._distinct[role] = distinct(self._stored(role))
        codes, values = self._distinct[role]
        if limit and len(values) > 20 * limit.most:  # before the slow work on each value
            raise self._too_many(role, limit)
        return codes, as_list(values)

    def fault(self, mask: Array, role: str, problem: str, remedy: str = "") -> None:
        """Mark rows as bad. `problem` continues a sentence that starts with the value."""
        if not mask.any():
            return
        self.overlooked[role] = self.overlooked.get(role, False) | (mask & self.left_out)
        mask = mask & ~self.left_out
        if not mask.any():
            return
        reading = self.reading
        numbers, index = self.chunk.where(mask)
        values = [as_text(value) for value in as_list(take(self.cells(role), index))]
        faults = {"row": numbers, "column": reading.heading(role), "value": values}
        reading.faults.note(pd.DataFrame(faults | {"tag": self.tags[index]}), problem, remedy)
        self._give_reason(mask, Omission.of_a_fault(reading.heading(role), problem))

    def leave_out(self, mask: Array, reason: Omission) -> None:
        """Count rows under a reason. Nothing in them is a fault."""
        if mask.any():
            self._give_reason(mask, reason)
            self.left_out |= mask

    def _give_reason(self, mask: Array, reason: Omission) -> None:
        self.reason[mask & (self.reason == 0)] = self.reading.code_of(reason)

    def absent(self, role: str, mask: Array, *, required: bool, remedy: str = "") -> None:
        """Count missing values, which are faults where the column is required."""
        self.reading.missing[role] += len(self.chunk.where(mask)[0]) if mask.any() else 0
        if required:
            wanted = "value" if role in self.reading.named_by else role
            self.fault(mask, role, f"gives no {wanted}", remedy)

    def labels(self, role: str, vocabulary: Vocabulary, *, required: bool = False) -> Array:
        codes, values = self.distinct(role, vocabulary.limit)
        if any(isinstance(value, str) and len(value) > limits.LABEL.most for value in values):
            raise InputError(f"{self.reading.where(role)} is past the limit of {limits.LABEL}.")
        self.reading.vocabularies[vocabulary] = None
        result = vocabulary.add(values, np.bincount(codes, self.chunk.times, len(values)))[codes]
        if len(vocabulary) > vocabulary.limit.most:
            raise self._too_many(role, vocabulary.limit)
        self.absent(role, result < 0, required=required)
        return result

    def numbers(self, role: str, kind: Kind, *, required: bool = False, remedy: str = "") -> Array:
        """Counts must be whole and rates lie from 0 to 1; those that do not become NaN."""
        reading = self.reading
        column = reading.number_column(role, kind)
        values, unreadable = column.read(self._stored(role))
        if unreadable.any() and self._has_other_mark(role, unreadable):
            remedy = f'Its decimal mark is "{column.mark}". Use that in every row, file and sheet.'
        self.fault(unreadable, role, "is not a number", remedy)
        zero = "Write 0 where a count is zero." if kind == "count" else ""
        self.absent(role, np.isnan(values) & ~unreadable, required=required, remedy=zero)
        if kind == "real":
            if column.has_bare and column.has_units:
                raise InputError(
                    f"{column.where} mixes percentages and bare numbers. Use one form."
                )
            return values
        self.fault(values < 0, role, "is negative")
        if kind == "count":
            wrong = (values > np.floor(values)) | (values > limits.COUNT.most)
            self.fault(wrong, role, f"is not a whole number up to {limits.COUNT.most:,}")
        else:
            wrong = values > 1
            hint = f"If the column is in percent, set {reading.block}.pd_unit to percent."
            self._check_rate_unit(role, values, hint)
            self.fault(wrong, role, "is above 100%", "" if column.bare_exponent else hint)
        values[wrong | (values < 0)] = np.nan
        return values

    def dates(self, role: str, *, required: bool = False, months: bool = False) -> Array:
        codes, values = self.distinct(role)
        days, unreadable = self.reading.date_column(role).read(values)
        if months and unreadable.any():
            days[unreadable] = [last_day(as_text(x)) for x in compress(values, unreadable)]
            fact = f'A month or quarter in "{self.reading.heading(role)}" stands for its last day.'
            if not np.isnan(days[unreadable]).all() and fact not in self.reading.notices:
                self.reading.notices.append(fact)
        unreadable = (unreadable & np.isnan(days))[codes]
        days = days[codes]
        self.fault(unreadable, role, "is not a date", "Write dates as 2025-12-31.")
        self.absent(role, np.isnan(days) & ~unreadable, required=required)
        return days

    def _stored(self, role: str) -> Cells:
        return self.chunk.columns[(self.reading.spare | self.reading.roles)[role]]

    def _has_other_mark(self, role: str, unreadable: Array) -> bool:
        (cell,) = as_list(take(self.cells(role), np.flatnonzero(unreadable)[:1]))
        typed = parse_number(as_text(cell))
        mark = self.reading.number_columns[role].mark
        return bool(typed and mark and mark not in typed.readings)

    def _check_rate_unit(self, role: str, values: Array, hint: str) -> None:
        """Stop where excluding some rows would leave the others misread."""
        reading = self.reading
        column = self.reading.number_columns[role]
        if reading.source.pd_unit or headings.unit(reading.heading(role)):
            return
        if column.has_bare and column.has_units:
            raise InputError(
                f"{column.where} mixes values with a unit and bare numbers. "
                f"Set {reading.block}.pd_unit to fraction, percent or bp for the bare ones."
            )
        above = np.unique(values[values > 1]) if column.has_bare else values[:0]
        if (
            len(above) > 1
            and 10 * len(above) >= len(np.unique(values))
            and reading.source.bad_rows == "exclude"
        ):
            row = self.chunk.rows[values > 1][0]
            raise InputError(f"{column.where}, row {row}: many values are above 1. {hint}")

    def _too_many(self, role: str, limit: limits.Limit) -> InputError:
        setting = self.reading.named_by.get(role, f"columns.{role}")
        return InputError(
            f"{self.reading.where(role)} is past the limit of {limit}. "
            "It may hold identifiers or scores: "
            f"name the right column as {self.reading.block}.{setting}."
        )


def read_rows(reading: Reading, numeric: Sequence[str]) -> Iterator[Rows]:
    """A table's rows, chunk by chunk. The `numeric` roles show its decimal mark.

    A small table of counts comes whole, so that its rows can be held against each other.
    """
    chunks = reading.chunks(numeric)
    first: list[Chunk] = []
    if reading.has_counts:
        for chunk in chunks:
            first.append(chunk)
            if reading.rows_read > _SMALL_TABLE:
                break
        else:
            yield Rows(reading, concatenated(first), is_whole=True)
            return
    for chunk in chain(first, chunks):
        yield Rows(reading, chunk)


def look_at(reading: Reading, *roles: str) -> Iterator[Rows]:
    """Some columns of a reading that is in no account."""
    positions = sorted({reading.roles[role] for role in roles if role in reading})
    return (Rows(reading, chunk) for chunk in reading.table.chunks(positions) if len(chunk.rows))
