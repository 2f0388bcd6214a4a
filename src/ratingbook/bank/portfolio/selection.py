"""Choose the rows to validate, from periods or from a history's cohorts, and account for all."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from ratingbook.bank.cohorts import ledger
from ratingbook.bank.cohorts.calendar import FIRST_YEAR
from ratingbook.bank.cohorts.doubts import note_what_is_left
from ratingbook.bank.cohorts.following import follow
from ratingbook.bank.cohorts.ledger import TECHNICAL
from ratingbook.bank.cohorts.spells import Spells
from ratingbook.bank.cohorts.tables import Cohorts, cohorts_of, each_obligor
from ratingbook.bank.cohorts.timeline import NAMELESS
from ratingbook.bank.cohorts.windows import months_between
from ratingbook.bank.columns.obligors import Repeats
from ratingbook.bank.grades.states import States
from ratingbook.bank.portfolio.changes import Change, ChangeKind
from ratingbook.bank.portfolio.condensing import filled
from ratingbook.bank.portfolio.data import Moves
from ratingbook.bank.portfolio.grades import (
    OrderedGrades,
    order_grades,
    reasons_left_out,
)
from ratingbook.bank.portfolio.periods import (
    Periods,
    choose,
    file_periods,
    open_if_silent,
    under_validation,
)
from ratingbook.bank.portfolio.restating import restate, settle_changes
from ratingbook.bank.portfolio.rows import PortfolioRows, blank_tag
from ratingbook.bank.portfolio.unreported import (
    ALREADY_IN_DEFAULT,
    WITHOUT_RATING,
    Absences,
    Unreported,
)
from ratingbook.errors import InputError
from ratingbook.methods.core.checks import Array
from ratingbook.reading.audit import Doubt, Objection
from ratingbook.settings import schema
from ratingbook.wording import counted

_FEWEST_REPEATS = 10


class _Selection(NamedTuple):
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


def from_periods(raw: PortfolioRows, bank: schema.Bank, aside: dict[int, str]) -> _Selection:
    """Rows that are obligors or counts, each in its period."""
    reading = raw.reading
    frame = raw.frame
    wanted = raw.settings.period
    reasons = reasons_left_out(raw, aside)
    amounts = {"obligors": "obligors", "defaults": "defaults", "default": "defaults"}
    in_rating = reasons < len(reading.reasons)
    stated = frame
    if "mistaken" in frame and "defaults" in frame:
        stated = frame.assign(defaults=frame["defaults"] + frame["mistaken"])
    if "survivors" in reading:
        stated = stated.assign(survivors=frame["obligors"] - stated["defaults"].fillna(0))
        amounts["survivors"] = "survivors"
    raw.totals.check(
        stated, {r: column for r, column in amounts.items() if r in reading}, in_rating
    )
    blank = (reasons == raw.blank_reason) & (reasons > 0) & (frame.get("period", 0) >= 0)
    if not raw.blank_reason:  # nothing that follows can excuse a fault
        reading.settle_faults(list(aside))

    periods, position, is_open = file_periods(raw, raw.settings, (reasons == 0) | blank)
    if raw.blank_reason:
        waiting = ~periods.closed[position] & (position >= 0)
        every_grade = np.arange(-1, len(raw.grades.vocabulary))
        every_period = np.arange(len(position))
        tags = [blank_tag(every_grade, code) for code in np.flatnonzero(waiting).tolist()]
        tags += [blank_tag(np.array(code), every_period) for code in aside]
        reading.settle_faults([*aside, *(tag for each in tags for tag in each)])
        reasons[blank & ~periods.closed[frame.get("period", 0)]] = 0
    if "default" in reading and "period" in reading and "obligor" in reading:
        flagged = frame["defaults"].to_numpy() > 0
        if flagged.any() and not (flagged & in_rating).any():
            reading.doubts.append(
                Doubt(
                    f'"{reading.heading("default")}" marks only rows that are already in default, '
                    "so no default is counted.",
                    "If it gives the state on the date, and not the outcome afterwards, "
                    "set portfolio.columns.default to null.",
                )
            )
    code = raw.words["period"].find(wanted) if wanted and "period" in raw.words else None
    if (reasons == 0).any():
        choose(raw, periods, wanted, -1 if code is None else int(position[code]))
    changes = (
        settle_changes(raw, bank, periods, frame, reasons == 0) if (reasons == 0).any() else []
    )
    is_absent = reasons > 0
    if periods.has_outcomes:  # as in the report, a row whose own window is open does not count
        is_absent &= ~(is_open & periods.closed[frame.get("period", 0)])
    absent = frame[is_absent].assign(in_default=reasons[is_absent] == len(reading.reasons))
    unreported = Absences(raw, periods, changes, aside).unreported(frame, reasons == 0, absent)
    past = _rows_to_use(raw, reasons, periods, is_open & periods.has_outcomes)
    past, earlier = restate(raw, past, changes, periods)
    order = order_grades(raw, past, under_validation(past, periods), aside)
    order.note(reading)
    selection = _Selection(past, earlier, periods, changes, order, unreported)
    if raw.default_dates:
        raw.default_dates.note_strangers(reading)
    if "obligor" not in reading:
        return selection
    names = periods.names
    if raw.outcomes_from_dates and "period" not in reading:  # loans are registered by their year
        position = np.arange(300)
        names = [str(FIRST_YEAR + year) for year in position]
    moves = None
    if order.names and "period" in reading:
        moves = _moves(raw, periods, position, order, changes)
        _note_repeated_defaults(raw, periods.apart[position] & (position >= 0), order)
    return selection._replace(repeats=_repeats(raw, position, names), moves=moves)


def from_history(raw: PortfolioRows, bank: schema.Bank, aside: dict[int, str]) -> _Selection:
    """Events or snapshots, formed into cohorts."""
    reading = raw.reading
    frame = raw.frame
    settings = raw.settings
    timeline = raw.timeline
    assert timeline is not None
    reasons = reasons_left_out(raw, aside)
    faults = len(reading.reasons)
    reading.settle_faults([*aside, NAMELESS])
    sizes = np.bincount(reasons, frame["rows"], faults + 2)
    left_out = {"total": len(raw.totals), "between cohort dates": timeline.between}
    left_out |= dict(zip(reading.reasons[1:], sizes[1:faults], strict=True))
    used = sizes[0] + sizes[faults:].sum()
    reading.reconcile({name: (rows, np.nan) for name, rows in left_out.items()}, (used, np.nan))
    rated = frame[reasons == 0]
    order = order_grades(raw, rated, np.ones(len(rated), dtype=bool), aside, with_retired=True)

    history = timeline.history(order.position, States(len(order.names)), list(aside))
    cohorts = cohorts_of(history, timeline, reading, settings)
    note_what_is_left(cohorts, reading, timeline.listed)
    listing = each_obligor(cohorts, order.names, reading) if settings.write_cohorts else None
    rows = cohorts.rows
    account = cohorts.account
    raw.has_outcomes = cohorts.has_defaults
    raw.years_as_dates = (
        timeline.by_year and timeline.has_default_dates and not settings.cohort_date
    )
    layout = timeline.layout
    reading.facts.append(f"The rows were read as rating {layout.rows}, {layout.basis}.")
    reading.notices.append(f"The ratings form {counted(len(account), 'cohort')}.")
    periods = Periods(
        list(account["period"]),
        account["start"].to_numpy(),
        account["closed"].to_numpy(copy=True),
        settings.horizon_months,
        cohorts.observed_until,
        settings.observed_until is not None
        or (timeline.layout.rows == "snapshots" and cohorts.observed_until == timeline.latest),
    )
    if periods.closed.any():
        vouched = settings.observed_until is not None
        open_if_silent(raw, periods, rows, rows["period"].to_numpy(), vouched)
    reading.ledger = ledger.draw_up(cohorts, periods.closed)
    choose(raw, periods, settings.period)
    changes = settle_changes(raw, bank, periods, rows, np.ones(len(rows), dtype=bool))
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
    absences = Absences(raw, periods, changes, aside)
    unreported = absences.unreported(rows, np.ones(len(rows), dtype=bool), cohorts.left_out)
    return _Selection(past, earlier, periods, changes, order, unreported, cohorts, spells, listing)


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
    aside: dict[int, str],
) -> tuple[pd.DataFrame, pd.DataFrame, OrderedGrades]:
    """Restate cohorts whose next_grade is a position among `all_labels`, and order today's."""
    size = len(all_labels.names)
    end_state = past["next_grade"]
    codes = np.append(all_labels.codes, [-1, -1, -1])  # default, not rated and another model
    past = past.assign(next_grade=codes[end_state.fillna(size + 1).astype(int)])
    past, earlier = restate(raw, past, changes, periods)
    order = order_grades(raw, past, under_validation(past, periods), aside)
    if "next_grade" in past:
        exits = end_state[past.index] - size
        positions = order.position[past["next_grade"].to_numpy()]
        past["next_grade"] = (len(order.names) + exits).mask(exits < 0, positions)
    return past, earlier, order


def _moves(
    raw: PortfolioRows,
    periods: Periods,
    position: Array,
    order: OrderedGrades,
    changes: list[Change],
) -> Moves | None:
    """Migrations into the last usable period, over the span that the defaults cover."""
    last = int(np.flatnonzero(periods.usable)[-1])
    months = months_between(periods.starts[:last], periods.starts[last])
    fitting = np.flatnonzero(months == periods.horizon)
    if len(fitting):
        first = int(fitting[-1])
    elif last and (not raw.has_outcomes or np.isnan(months[-1])):
        first = last - 1
    else:
        return None
    if first < max(periods.first, periods.first_comparable):
        return None
    starting_position = order.position.copy()
    vocabulary = raw.grades.vocabulary
    for change in reversed([x for x in changes if first < x.period <= last]):
        later_position = starting_position.copy()
        for old, new in change.grades.items():
            code = vocabulary.find(old)
            if code is not None:
                starting_position[code] = later_position[vocabulary.find(new)]
    positions = (starting_position, order.position)
    counts = raw.register.moves(position, (first, last), positions, len(order.names))
    return Moves(counts, periods.names[first], periods.names[last])


def _rows_to_use(
    raw: PortfolioRows, reasons: Array, periods: Periods, is_open: Array
) -> pd.DataFrame:
    """Account for every row, and return those of the usable periods."""
    reading = raw.reading
    frame = raw.frame
    sound = reasons == 0
    names = [*reading.reasons, ALREADY_IN_DEFAULT, WITHOUT_RATING]
    earlier, later, waiting, too_early = range(len(names), len(names) + 4)
    names += ["in earlier periods, used for trends", "in later periods", "in open windows"]
    names += ["before the first period"]
    if "period" in frame:
        period = frame["period"].to_numpy()
        reasons[sound & ~under_validation(frame, periods)] = earlier
        unusable = sound & ~periods.usable[period]
        reasons[unusable] = np.where(
            periods.closed[period[unusable]] | (not raw.has_outcomes), later, waiting
        )
        reasons[sound & (period < periods.first)] = too_early
    reasons[sound & is_open] = waiting
    sizes = [
        np.bincount(reasons, filled(frame[x].to_numpy()), len(names)) for x in ("rows", "obligors")
    ]
    steps = dict(zip(names, zip(*sizes, strict=True), strict=True))
    used = steps.pop("")
    reading.reconcile({"total": (len(raw.totals), np.nan), **steps}, used)
    if not used[1]:
        raise InputError(f"{reading.name} has no obligors: every count is 0. Check the export.")
    kept = (reasons == 0) | (reasons == earlier)
    rows = frame.drop(columns=["reason", "rows", "start", "mistaken"], errors="ignore")
    rows = rows if kept.all() else rows[kept].copy()
    defaults = np.bincount(reasons, filled(raw.stated_defaults(frame)), len(names))
    left_out = zip(names, sizes[1], defaults, strict=True)
    _keep_ledger(
        raw, rows, periods, [x for code, x in enumerate(left_out) if code not in (0, earlier)]
    )
    return rows


def _keep_ledger(
    raw: PortfolioRows,
    past: pd.DataFrame,
    periods: Periods,
    left_out: list[tuple[str, float, float]],
) -> None:
    """What was read, against what was left out and what the analyses really receive."""
    n = past["obligors"].to_numpy()
    stated = filled(raw.stated_defaults(past))
    has_outcomes = periods.has_outcomes and "defaults" in past
    d = past["defaults"].to_numpy() if has_outcomes else 0 * n
    now = under_validation(past, periods)
    later = "dated after the window" if has_outcomes else "in the open window"
    lines = [
        *left_out,
        (TECHNICAL, 0, np.sum(raw.frame.get("mistaken", 0))),
        (f"defaults {later}", 0, stated.sum(where=d == 0)),
        ("in earlier periods, used for trends", n[~now].sum(), d[~now].sum()),
    ]
    lines = [x for x in lines if x[1] or x[2]]
    raw.reading.ledger = pd.DataFrame(
        [("read", *raw.read), *lines, ("used", n.sum(where=now), d.sum(where=now))],
        columns=["item", "obligors", "defaults"],
    )


def _note_repeated_defaults(raw: PortfolioRows, is_counted: Array, order: OrderedGrades) -> None:
    """A flag that stays on after the default counts it again in every period."""
    if "default" not in raw.reading or is_counted.sum() < 2:
        return
    defaults, repeats = raw.register.repeated_defaults(
        is_counted, order.position < len(order.names)
    )
    if repeats >= _FEWEST_REPEATS and repeats > defaults / 4:
        raw.reading.doubts.append(
            Objection(
                f"Of {counted(defaults, 'default')}, {repeats:,} are those of an obligor that "
                "defaulted in an earlier period too. Each was counted as a new default.",
                "If the flag stays on from the day of default, name it as "
                "portfolio.columns.default_state.",
            )
        )


def _repeats(raw: PortfolioRows, position: Array, periods: list[str]) -> Repeats | None:
    if "obligor" not in raw.reading:
        return None
    repeats = raw.register.repeats(position, periods)
    if repeats.obligors:
        raw.reading.doubts.append(
            Doubt(
                f"The data hold {counted(repeats.obligors, 'obligor')} repeated within a period, "
                f"in {counted(repeats.extra_rows, 'extra row')}. Each row counts as an obligor, "
                "which overstates the sample size if the rows are facilities.",
                "Keep one row for each obligor.",
            )
        )
    return repeats
