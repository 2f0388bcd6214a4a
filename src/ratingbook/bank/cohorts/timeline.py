"""Collect the rows of a rating history as they are read."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ratingbook.bank.cohorts.calendar import period_days
from ratingbook.bank.cohorts.dated import in_order
from ratingbook.bank.cohorts.default_list import DefaultList
from ratingbook.bank.cohorts.history import NO_STATE, History
from ratingbook.bank.cohorts.layout import Layout
from ratingbook.bank.cohorts.numbering import Numbering
from ratingbook.bank.cohorts.stretches import Snapshots, to_stretches
from ratingbook.bank.columns.obligors import identifiers, named
from ratingbook.bank.columns.outcomes import SURVIVAL, technical_flags
from ratingbook.bank.grades.scale import Grades
from ratingbook.bank.grades.states import States
from ratingbook.bank.portfolio.omissions import Omissions
from ratingbook.methods.core.checks import Array
from ratingbook.reading.cells.labels import as_text, fold
from ratingbook.reading.cells.numbers import is_missing
from ratingbook.reading.one_pass import Reading
from ratingbook.reading.rows import Rows
from ratingbook.settings import schema

NAMELESS = -2
"""The tag of the fault in a row without an obligor."""

# in place of a grade's code
_LEFT_OUT = -1
_NOT_NEEDED = -2
_DATES = ("rated_on", "defaulted_on")


class Keys(NamedTuple):
    """Each row's obligor and day, and whether it has both."""

    names: pa.Array
    days: Array
    are_usable: Array


class _Passed(NamedTuple):
    """Snapshots between cohort dates: their `Numbering`'s part, and codes for day and grade."""

    part: int
    days: Array
    day_codes: Array
    grades: Array


class Timeline:
    """Events or snapshots.

    Attributes
    ----------
    between
        The number of snapshots that no cohort needs.
    by_year
        Whether the rows are dated by their years alone.
    carried
        The columns that a cohort takes from the rating on its date.
    """

    def __init__(
        self,
        reading: Reading,
        settings: schema.Portfolio,
        layout: Layout,
        listed: DefaultList | None,
    ) -> None:
        self.layout = layout
        self.listed = listed
        self.between = 0
        self.by_year = False
        self.carried: list[str] = []
        self.has_default_dates = listed is not None or "defaulted_on" in reading
        self._reading = reading
        self._settings = settings
        calendar = layout.calendar
        self._cohort_days = np.append(*(calendar.snapshot_days(x) for x in (0, calendar.horizon)))
        self._days = np.empty(0)
        self._numbering = Numbering()
        self._read: dict[int, dict[str, Array]] = {}
        self._passed: list[_Passed] = []

    @property
    def latest(self) -> int:
        """The day of the last row."""
        return int(self._days.max(initial=0))

    def needed(self, rows: Rows, grades: Grades, omissions: Omissions) -> Rows:
        """Between cohort dates, only those snapshots are read in full that may tell of a default.

        Of the others, the obligor, the date and the grade are kept for the ledger and the spells.
        """
        day_codes, days = self._days_of(rows)
        self._days = np.union1d(self._days, days[~np.isnan(days)])
        if self.layout.rows != "snapshots":
            return rows
        is_needed = (np.isin(days, self._cohort_days) | np.isnan(days))[day_codes]
        if is_needed.all():
            return rows
        names = identifiers(rows.cells("obligor"))
        is_needed |= self._may_tell_of_a_default(rows, names, grades)
        self.between += len(rows) - int(np.count_nonzero(is_needed))

        codes, labels = rows.distinct("grade")
        grade = np.array([grades.vocabulary.find(x) or 0 for x in labels], dtype=np.int16)[codes]
        for is_left_out in omissions.apply(rows)[1].values():
            grade[is_left_out] = _LEFT_OUT
        grade[is_needed | ~named(names)] = _NOT_NEEDED
        day_codes = day_codes.astype(np.min_scalar_type(len(days)))
        self._passed.append(_Passed(self._numbering.add(names), days, day_codes, grade))
        return rows.take(is_needed)

    def keys(self, rows: Rows) -> Keys:
        """Not even a row in default may lack its obligor or its date."""
        names = identifiers(rows.cells("obligor"))
        tags = rows.tags
        if not self._settings.rows:  # nobody asked for a history, so this must not stop the run
            rows.tags = np.full(len(rows), NAMELESS)
        rows.absent("obligor", ~named(names), required=True)
        rows.tags = tags
        codes, days = self._days_of(rows)
        remedy = "Write dates as 2025-12-31."
        rows.fault(np.isnan(days)[codes], self.layout.date_role, "is not a date", remedy)
        return Keys(names, days[codes], rows.reason == 0)

    def add(self, keys: Keys, values: dict[str, Array], rows: Rows) -> None:
        """Keep some rows with the `values` of their columns."""
        self.carried = [name for name in values if name not in ("grade", "obligors", *_DATES)]
        columns = {name: column for name, column in values.items() if name != "obligors"}
        columns |= {
            "day": np.nan_to_num(keys.days).astype(np.int32),
            "technical": technical_flags(rows),
            "is_sound": rows.reason == 0,
            "line": rows.chunk.rows,
            "left_out": (rows.reason * rows.left_out).astype(np.int16),
        }
        names = keys.names
        if not keys.are_usable.all():
            columns = {name: column[keys.are_usable] for name, column in columns.items()}
            names = names.filter(keys.are_usable)
        self._read[self._numbering.add(names)] = columns

    def history(self, state_of_code: Array, states: States, aside: list[int]) -> History:
        """Rows whose grades' codes are set `aside` need no more than their obligor and date."""
        listed_part = self._numbering.add(self.listed.names) if self.listed else None
        self._numbering.finish()
        file = self._file(state_of_code, states, aside)

        dated = file[file["defaulted_on"].notna()]
        columns = [dated["obligor"], dated["defaulted_on"], dated["technical"]]
        if self.listed and listed_part is not None:
            listed = [self._numbering.take(listed_part), self.listed.days, self.listed.technical]
            columns = [np.append(*pair) for pair in zip(columns, listed, strict=True)]
        dated_defaults = pd.DataFrame(
            dict(zip(["obligor", "day", "technical"], columns, strict=True))
        )
        dated_defaults = dated_defaults.astype({"obligor": np.int32, "day": np.int32})

        rated = file.loc[file["state"] != NO_STATE, ["obligor", "day", "state"]]
        snapshot_days = None
        if self.layout.rows == "snapshots":
            snapshot_days = self._days.astype(int)
            # A dated default may fall within a stretch, so such an obligor's rows stay apart.
            kept_apart = np.zeros(len(self._numbering.names), dtype=bool)
            kept_apart[dated_defaults["obligor"]] = True
            parts = self._snapshots(rated, state_of_code, states)
            stretches = to_stretches(
                parts, len(rated) + self.between, self._days, states, kept_apart
            )
        else:
            stretches = in_order(rated.assign(through=rated["day"]))
        return History(
            self._numbering.names, states, file, dated_defaults, stretches, snapshot_days
        )

    def _file(self, state_of_code: Array, states: States, aside: list[int]) -> pd.DataFrame:
        parts = list(self._read.values())
        columns = {"obligor": np.concatenate([self._numbering.take(x) for x in self._read])}
        for name in list(parts[0]):
            columns[name] = np.concatenate([part.pop(name) for part in parts])
        columns.setdefault("defaulted_on", np.full(len(columns["day"]), np.nan, np.float32))
        file = pd.DataFrame(columns, copy=False)

        state = state_of_code.astype(np.int16)[file["grade"]]
        is_left_out = file["left_out"] > 0
        state[is_left_out & (state != states.default)] = states.not_rated  # a default still counts
        if "pd" in file:
            state[(file["pd"] == 1) & file["is_sound"]] = states.default
        state[~(file["is_sound"] | is_left_out | file["grade"].isin(aside))] = NO_STATE
        file["is_technical_default"] = file["technical"] & (state == states.default)
        state[file["is_technical_default"]] = NO_STATE
        file["state"] = state
        return file

    def _snapshots(
        self, rated: pd.DataFrame, state_of_code: Array, states: States
    ) -> Iterator[Snapshots]:
        date = np.searchsorted(self._days, rated["day"])
        yield Snapshots(rated["obligor"].to_numpy(), date, rated["state"].to_numpy())
        # The last place is that of `_LEFT_OUT`.
        state_of_code = np.append(state_of_code[:-1], states.not_rated).astype(np.int16)
        while self._passed:
            part, days, day_codes, grades = self._passed.pop()
            is_passed = grades != _NOT_NEEDED
            obligors = self._numbering.take(part)[is_passed]
            date = np.searchsorted(self._days, days).astype(np.int32).take(day_codes[is_passed])
            yield Snapshots(obligors, date, state_of_code.take(grades[is_passed]))

    def _may_tell_of_a_default(self, rows: Rows, names: pa.Array, grades: Grades) -> Array:
        reading = self._reading
        codes, labels = rows.distinct("grade", grades.vocabulary.limit)
        may_tell = np.array([not grades.is_plain(label) for label in labels])[codes]
        if "pd" in reading:
            may_tell |= reading.number_column("pd", "rate").read(rows.cells("pd"))[0] == 1
        if "defaulted_on" in reading:
            codes, values = rows.distinct("defaulted_on")
            may_tell |= np.array([not is_missing(as_text(value)) for value in values])[codes]
        if self.listed:
            may_tell |= pc.is_in(names, self.listed.names).to_numpy(zero_copy_only=False)
        if "technical_default" in reading:
            codes, values = rows.distinct("technical_default")
            is_marked = [not is_missing(value) and fold(value) not in SURVIVAL for value in values]
            may_tell |= np.array(is_marked)[codes]
        return may_tell

    def _days_of(self, rows: Rows) -> tuple[Array, Array]:
        """Each row's index among the different dates, and their days."""
        role = self.layout.date_role
        codes, values = rows.distinct(role)
        days, are_years = period_days(values, self._reading.date_column(role), self.layout.calendar)
        self.by_year |= bool(are_years.any())
        return codes, days
