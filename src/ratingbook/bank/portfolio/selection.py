"""Choose the rows to validate from a file whose rows are obligors or counts."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from ratingbook.bank.cohorts.calendar import FIRST_YEAR
from ratingbook.bank.cohorts.spells import Spells
from ratingbook.bank.cohorts.tables import Cohorts
from ratingbook.bank.columns.obligors import Repeats
from ratingbook.bank.grades.states import Exit
from ratingbook.bank.portfolio.accounting import reasons_left_out, rows_to_use
from ratingbook.bank.portfolio.changes import Change
from ratingbook.bank.portfolio.data import Moves
from ratingbook.bank.portfolio.grades import (
    OrderedGrades,
    order_grades,
)
from ratingbook.bank.portfolio.periods import (
    Periods,
    choose,
    file_periods,
    under_validation,
)
from ratingbook.bank.portfolio.recurrence import (
    moves_into_the_last_period,
    note_repeated_defaults,
    repeats_within_periods,
)
from ratingbook.bank.portfolio.restating import restate, settle_changes
from ratingbook.bank.portfolio.rows import PortfolioRows, blank_tag
from ratingbook.bank.portfolio.unreported import (
    Absences,
    Unreported,
)
from ratingbook.methods.core.checks import Array
from ratingbook.reading.audit import Doubt
from ratingbook.settings import schema

_YEARS_OF_LOANS = 300


class Selection(NamedTuple):
    """The rows of the usable periods, with grades as codes, and all that was settled on the way."""

    past: pd.DataFrame
    earlier: pd.DataFrame
    periods: Periods
    changes: list[Change]
    order: OrderedGrades
    unreported: Unreported
    cohorts: Cohorts | None = None
    spells: Spells | None = None
    cohort_obligors: pd.DataFrame | None = None
    repeats: Repeats | None = None
    moves: Moves | None = None


def from_periods(raw: PortfolioRows, bank: schema.Bank, aside: dict[int, Exit]) -> Selection:
    """Rows that are obligors or counts, each in its period."""
    reading = raw.reading
    frame = raw.frame
    reasons = reasons_left_out(raw, aside)
    in_default = reasons == reading.code_of(Exit.IN_DEFAULT.omission)
    has_a_grade = ~in_default & (reasons != reading.code_of(Exit.NOT_RATED.omission))
    _check_totals(raw, has_a_grade)

    # A blank outcome is no fault if its period turns out to be open.
    is_blank = (reasons == raw.blank_reason) & (reasons > 0) & (frame.get("period", 0) >= 0)
    if not raw.blank_reason:
        reading.settle_faults(list(aside))
    periods, position, is_open = file_periods(raw, raw.settings, (reasons == 0) | is_blank)
    is_closed = periods.closed[frame.get("period", 0)]
    if raw.blank_reason:
        reading.settle_faults(_excused_tags(raw, periods, position, aside))
        reasons[is_blank & ~is_closed] = 0
    _note_a_flag_of_state(raw, has_a_grade)

    is_sound = reasons == 0
    changes = []
    if is_sound.any():
        choose(raw, periods, raw.settings.period, _position_of_the_wanted(raw, position))
        changes = settle_changes(raw, bank, periods, frame, is_sound)
    is_absent = ~is_sound
    if periods.has_outcomes:  # as in the report, a row whose own window is open does not count
        is_absent &= ~(is_open & is_closed)
    absent = frame[is_absent].assign(in_default=in_default[is_absent])
    unreported = Absences(raw, periods, changes, aside).unreported(frame, is_sound, absent)

    past = rows_to_use(raw, reasons, periods, is_open & periods.has_outcomes)
    past, earlier = restate(raw, past, changes, periods)
    order = order_grades(raw, past, under_validation(past, periods), aside)
    order.note(reading)
    if raw.default_dates:
        raw.default_dates.note_strangers(reading)
    selection = Selection(past, earlier, periods, changes, order, unreported)
    if "obligor" not in reading:
        return selection
    return _with_recurrences(raw, selection, position)


def _check_totals(raw: PortfolioRows, has_a_grade: Array) -> None:
    """Hold the file's totals against its rows, with the counts as the file states them."""
    reading = raw.reading
    stated = raw.frame
    columns = {"obligors": "obligors", "defaults": "defaults", "default": "defaults"}
    if "mistaken" in stated and "defaults" in stated:
        stated = stated.assign(defaults=stated["defaults"] + stated["mistaken"])
    if "survivors" in reading:
        stated = stated.assign(survivors=stated["obligors"] - stated["defaults"].fillna(0))
        columns["survivors"] = "survivors"
    given = {role: column for role, column in columns.items() if role in reading}
    raw.totals.check(stated, given, has_a_grade)


def _excused_tags(
    raw: PortfolioRows, periods: Periods, position: Array, aside: dict[int, Exit]
) -> list[int]:
    """Any fault of a row without a grade, and a blank outcome in an open period."""
    every_grade = np.arange(-1, len(raw.grades.vocabulary))
    every_period = np.arange(len(position))
    open_periods = np.flatnonzero(~periods.closed[position] & (position >= 0))
    tags = list(aside)
    for period in open_periods.tolist():
        tags.extend(blank_tag(every_grade, period))
    for grade in aside:
        tags.extend(blank_tag(np.array(grade), every_period))
    return tags


def _note_a_flag_of_state(raw: PortfolioRows, has_a_grade: Array) -> None:
    reading = raw.reading
    if not ("default" in reading and "period" in reading and "obligor" in reading):
        return
    is_flagged = raw.frame["defaults"].to_numpy() > 0
    if is_flagged.any() and not (is_flagged & has_a_grade).any():
        reading.doubts.append(
            Doubt(
                f'"{reading.heading("default")}" marks only rows that are already in default, '
                "so no default is counted.",
                "If it gives the state on the date, and not the outcome afterwards, "
                "set portfolio.columns.default to null.",
            )
        )


def _position_of_the_wanted(raw: PortfolioRows, position: Array) -> int:
    """That of ``portfolio.period`` if it is a label of the file, and else -1."""
    wanted = raw.settings.period
    if not wanted or "period" not in raw.words:
        return -1
    code = raw.words["period"].find(wanted)
    return -1 if code is None else int(position[code])


def _with_recurrences(raw: PortfolioRows, selection: Selection, position: Array) -> Selection:
    periods = selection.periods
    order = selection.order
    names = periods.names
    if raw.outcomes_from_dates and "period" not in raw.reading:  # loans are registered by year
        position = np.arange(_YEARS_OF_LOANS)
        names = [str(FIRST_YEAR + year) for year in position]
    moves = None
    if order.names and "period" in raw.reading:
        moves = moves_into_the_last_period(raw, periods, position, order, selection.changes)
        note_repeated_defaults(raw, periods.apart[position] & (position >= 0), order)
    return selection._replace(repeats=repeats_within_periods(raw, position, names), moves=moves)
