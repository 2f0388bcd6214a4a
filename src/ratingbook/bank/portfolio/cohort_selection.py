"""Choose the rows to validate from the cohorts of a rating history."""

import numpy as np
import pandas as pd

from ratingbook.bank.cohorts import ledger
from ratingbook.bank.cohorts.doubts import note_what_is_left
from ratingbook.bank.cohorts.following import follow
from ratingbook.bank.cohorts.tables import Cohorts, cohorts_of, each_obligor
from ratingbook.bank.cohorts.timeline import NAMELESS, Timeline
from ratingbook.bank.grades.states import Exit, States
from ratingbook.bank.portfolio.accounting import reasons_left_out
from ratingbook.bank.portfolio.changes import Change, ChangeKind
from ratingbook.bank.portfolio.grades import (
    OrderedGrades,
    order_grades,
)
from ratingbook.bank.portfolio.periods import (
    Periods,
    choose,
    open_if_silent,
    under_validation,
)
from ratingbook.bank.portfolio.restating import restate, settle_changes
from ratingbook.bank.portfolio.rows import PortfolioRows
from ratingbook.bank.portfolio.selection import Selection
from ratingbook.bank.portfolio.unreported import (
    Absences,
)
from ratingbook.methods.core.checks import Array
from ratingbook.reading.account import TOTAL, Line, Omission
from ratingbook.settings import schema
from ratingbook.wording import counted

_BETWEEN = Omission("between cohort dates")


def from_history(raw: PortfolioRows, bank: schema.Bank, aside: dict[int, Exit]) -> Selection:
    """Events or snapshots, formed into cohorts."""
    reading = raw.reading
    settings = raw.settings
    timeline = raw.timeline
    assert timeline is not None
    reasons = reasons_left_out(raw, aside)
    reading.settle_faults([*aside, NAMELESS])
    _account_for_rows(raw, timeline, reasons)
    rated = raw.frame[reasons == 0]
    order = order_grades(raw, rated, np.ones(len(rated), dtype=bool), aside, with_retired=True)

    history = timeline.history(order.position, States(len(order.names)), list(aside))
    cohorts = cohorts_of(history, timeline, reading, settings)
    note_what_is_left(cohorts, reading, timeline.listed)
    everyone = each_obligor(cohorts, order.names, reading) if settings.write_cohorts else None
    raw.has_outcomes = cohorts.has_defaults
    raw.years_as_dates = (
        timeline.by_year and timeline.has_default_dates and not settings.cohort_date
    )
    layout = timeline.layout
    reading.facts.append(f"The rows were read as rating {layout.rows}, {layout.basis}.")
    reading.notices.append(f"The ratings form {counted(len(cohorts.account), 'cohort')}.")

    periods = _periods_of(cohorts, raw, timeline)
    reading.account = ledger.with_obligors(reading.account, cohorts, periods.closed)
    choose(raw, periods, settings.period)
    rows = cohorts.rows
    every_row = np.ones(len(rows), dtype=bool)
    changes = settle_changes(raw, bank, periods, rows, every_row)
    past = rows[periods.usable[rows["period"]]].reset_index(drop=True)
    earlier = past.iloc[:0]
    spells = None
    if cohorts.has_defaults:
        since, until = _span_on_one_scale(periods, changes)
        last_day = min(until or cohorts.observed_until, _last_day_with_outcomes(cohorts, periods))
        spells = follow(cohorts, layout.calendar, since, last_day)
    if periods.first or any(change.kind is ChangeKind.NEW_GRADES for change in changes):
        all_labels = order
        past, earlier, order = _restate_cohorts(raw, past, changes, periods, all_labels, aside)
        if spells:
            spells = spells.renumbered(order.position[all_labels.codes], len(order.names))
    order.note(reading)
    unreported = Absences(raw, periods, changes, aside).unreported(
        rows, every_row, cohorts.left_out
    )
    return Selection(past, earlier, periods, changes, order, unreported, cohorts, spells, everyone)


def _account_for_rows(raw: PortfolioRows, timeline: Timeline, reasons: Array) -> None:
    """In a history, a row that tells of a default or a withdrawal is used like any other."""
    reading = raw.reading
    exits = [reading.code_of(exit.omission) for exit in Exit]
    reasons = np.where(np.isin(reasons, exits), 0, reasons)
    used, left_out = reading.lines_of(reasons, raw.frame["rows"].to_numpy())
    not_read = [Line(TOTAL, len(raw.totals)), Line(_BETWEEN, timeline.between)]
    reading.reconcile([*not_read, *left_out], used)


def _periods_of(cohorts: Cohorts, raw: PortfolioRows, timeline: Timeline) -> Periods:
    is_given = raw.settings.observed_until is not None
    is_last_snapshot = (
        timeline.layout.rows == "snapshots" and cohorts.observed_until == timeline.latest
    )
    periods = Periods(
        names=list(cohorts.account["period"]),
        starts=cohorts.account["start"].to_numpy(),
        closed=cohorts.account["closed"].to_numpy(copy=True),
        horizon=raw.settings.horizon_months,
        until=cohorts.observed_until,
        until_is_sure=is_given or is_last_snapshot,
    )
    if periods.closed.any():
        open_if_silent(raw, periods, cohorts.rows, cohorts.rows["period"].to_numpy(), is_given)
    return periods


def _last_day_with_outcomes(cohorts: Cohorts, periods: Periods) -> int:
    """The end of the observation, short of any last windows that ended and are not closed."""
    account = cohorts.account
    is_later = account.index > np.flatnonzero(periods.closed).max(initial=-1)
    silent_starts = account["start"][is_later & (account["end"] <= cohorts.observed_until)]
    return int(min([cohorts.observed_until, *silent_starts]))


def _span_on_one_scale(periods: Periods, changes: list[Change]) -> tuple[int | None, int | None]:
    """The first and last day on which ratings are followed, where the settings limit them.

    Obligors are rated anew during the year before a change, so that year has both scales.
    """
    last = int(np.flatnonzero(periods.usable)[-1])
    new_scales = [change.period for change in changes if change.kind is ChangeKind.NEW_GRADES]
    first = max([periods.first, *(period for period in new_scales if period <= last)])
    later = [period for period in new_scales if period > last]
    since = int(periods.starts[first]) if first else None
    until = int(periods.starts[later[0] - 1]) if later else None
    return since, until


def _restate_cohorts(
    raw: PortfolioRows,
    past: pd.DataFrame,
    changes: list[Change],
    periods: Periods,
    all_labels: OrderedGrades,
    aside: dict[int, Exit],
) -> tuple[pd.DataFrame, pd.DataFrame, OrderedGrades]:
    """Restate cohorts whose next_grade is a position among `all_labels`, and order today's."""
    old = States(len(all_labels.names))
    end_state = past["next_grade"].fillna(old.not_rated).astype(int)
    code_of_state = np.full(old.count, -1)  # an exit has no label
    code_of_state[: old.grades] = all_labels.codes
    past = past.assign(next_grade=code_of_state[end_state])
    past, earlier = restate(raw, past, changes, periods)
    order = order_grades(raw, past, under_validation(past, periods), aside)
    if "next_grade" in past:
        end_state = end_state[past.index]
        positions = order.position[past["next_grade"].to_numpy()]
        exits = end_state - old.default + States(len(order.names)).default
        past["next_grade"] = exits.mask(old.perform(end_state), positions)
    return past, earlier, order
