"""Choose the rows to validate, from periods or from a history's cohorts, and account for all."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from ratingbook.bank.cohorts.calendar import FIRST_YEAR
from ratingbook.bank.cohorts.ledger import TECHNICAL
from ratingbook.bank.cohorts.timeline import NAMELESS, Cohorts
from ratingbook.bank.cohorts.windows import months_between
from ratingbook.bank.columns.obligors import Repeats
from ratingbook.bank.grades.order import IN_DEFAULT, NOT_RATED
from ratingbook.bank.portfolio.condensing import filled
from ratingbook.bank.portfolio.data import Moves
from ratingbook.bank.portfolio.grades import (
    OrderedGrades,
    order_grades,
    reasons_left_out,
)
from ratingbook.bank.portfolio.periods import Periods, choose, file_periods, open_if_silent
from ratingbook.bank.portfolio.rows import PortfolioRows, blank_tag
from ratingbook.errors import InputError
from ratingbook.methods.core.checks import Array
from ratingbook.wording import counted

_ASIDE = f"set aside: {IN_DEFAULT}", f"set aside: {NOT_RATED}"


class _Selection(NamedTuple):
    """The rows of the usable periods, with grades as codes, and all that was settled on the way."""

    past: pd.DataFrame
    periods: Periods
    order: OrderedGrades
    left_out: pd.DataFrame
    cohorts: Cohorts | None = None
    repeats: Repeats | None = None
    moves: Moves | None = None


def from_periods(raw: PortfolioRows, aside: dict[int, str]) -> _Selection:
    """Rows that are obligors or counts, each in its period."""
    reading, frame, wanted = raw.reading, raw.frame, raw.settings.period
    reasons = reasons_left_out(raw, aside)
    amounts = {"obligors": "obligors", "defaults": "defaults", "default": "defaults"}
    in_rating = reasons < len(reading.reasons)
    stated = frame
    if "mistaken" in frame and "defaults" in frame:
        stated = frame.assign(defaults=frame["defaults"] + frame["mistaken"])
    raw.totals.check(
        stated, {r: column for r, column in amounts.items() if r in reading}, in_rating
    )
    blank = (reasons == raw.blank_reason) & (reasons > 0) & (frame.get("period", 0) >= 0)
    if not raw.blank_reason:  # nothing that follows can excuse a fault
        reading.settle_faults(list(aside))

    periods, position, is_open = file_periods(raw, raw.settings, (reasons == 0) | blank)
    if raw.blank_reason:
        waiting = ~periods.closed[position] & (position >= 0)
        every_grade, every_period = (
            np.arange(-1, len(raw.grades.vocabulary)),
            np.arange(len(position)),
        )
        tags = [blank_tag(every_grade, code) for code in np.flatnonzero(waiting).tolist()]
        tags += [blank_tag(np.array(code), every_period) for code in aside]
        reading.settle_faults([*aside, *(tag for each in tags for tag in each)])
        reasons[blank & ~periods.closed[frame.get("period", 0)]] = 0
    if "default" in reading and "period" in reading and "obligor" in reading:
        flagged = frame["defaults"].to_numpy() > 0
        if flagged.any() and not (flagged & in_rating).any():
            reading.warnings.append(
                f'"{reading.heading("default")}" marks only rows that are already in default, so '
                "no default is counted. If it gives the state on the date, and not the outcome "
                "afterwards, set portfolio.columns.default to null."
            )
    code = raw.words["period"].find(wanted) if wanted and "period" in raw.words else None
    if (reasons == 0).any():
        choose(raw, periods, wanted, -1 if code is None else int(position[code]))
    left_out = _left_out(raw, reasons, periods)
    past = _rows_to_use(raw, reasons, periods, is_open & periods.has_outcomes)
    order = order_grades(raw, past, under_validation(past, periods), aside)
    if raw.default_dates:
        raw.default_dates.note_strangers(reading)
    if "obligor" not in reading:
        return _Selection(past, periods, order, left_out)
    names = periods.names
    if raw.outcomes_from_dates and "period" not in reading:  # loans are registered by their year
        position = np.arange(300)
        names = [str(FIRST_YEAR + year) for year in position]
    moves = _moves(raw, periods, position, order) if order.names and "period" in reading else None
    return _Selection(past, periods, order, left_out, None, _repeats(raw, position, names), moves)


def from_history(raw: PortfolioRows, aside: dict[int, str]) -> _Selection:
    """Events or snapshots, formed into cohorts."""
    reading, frame, settings, timeline = raw.reading, raw.frame, raw.settings, raw.timeline
    assert timeline is not None
    reasons, faults = reasons_left_out(raw, aside), len(reading.reasons)
    reading.settle_faults([*aside, NAMELESS])
    sizes = np.bincount(reasons, frame["rows"], faults + 2)
    left_out = {"total": len(raw.totals), "between cohort dates": timeline.between}
    left_out |= dict(zip(reading.reasons[1:], sizes[1:faults], strict=True))
    used = sizes[0] + sizes[faults:].sum()
    reading.reconcile({name: (rows, np.nan) for name, rows in left_out.items()}, (used, np.nan))
    rated = frame[reasons == 0]
    order = order_grades(raw, rated, np.ones(len(rated), dtype=bool), aside)

    cohorts = timeline.cohorts(order.position, order.names, list(aside))
    rows, account = cohorts.rows, cohorts.account
    raw.has_outcomes = cohorts.has_defaults
    raw.years_as_dates = timeline.by_year and timeline.dated_defaults and not settings.cohort_date
    reading.facts.append(f"The rows are {timeline.layout.rows}, going by {timeline.layout.basis}.")
    reading.notices.append(f"They form {counted(len(account), 'cohort')}.")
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
    timeline.note_ledger(cohorts, len(order.names), periods.closed)
    choose(raw, periods, settings.period)
    past = rows[periods.usable[rows["period"]]].reset_index(drop=True)
    absent = cohorts.left_out[under_validation(cohorts.left_out, periods)]
    why = np.array([_ASIDE[0], *reading.reasons[1:]], object)[absent["reason"]]
    return _Selection(past, periods, order, _with_pds(raw, absent).assign(why=why), cohorts)


def _left_out(raw: PortfolioRows, reasons: Array, periods: Periods) -> pd.DataFrame:
    """The rows of the period under validation that were excluded or set aside."""
    names, frame = [*raw.reading.reasons, *_ASIDE], raw.frame[reasons > 0]
    own, reasons = frame["reason"].to_numpy(), reasons[reasons > 0]
    # A missing rating is no deficiency where the user has excluded the row.
    excluded = np.array([x.startswith("left out") for x in names])[own]
    why = np.array(names, object)[np.where(excluded & (reasons == len(names) - 1), own, reasons)]
    if "grade" in frame:
        elsewhere = [raw.grades.vocabulary.find(x) for x in raw.settings.other_model]
        why[frame["grade"].isin(elsewhere)] = "set aside: in another model"
    kept = under_validation(frame, periods) & (np.asarray(frame.get("period", 0)) >= 0)
    return _with_pds(raw, frame).assign(why=why)[kept]


def _with_pds(raw: PortfolioRows, rows: pd.DataFrame) -> pd.DataFrame:
    if "pd" not in rows and "grade" in rows:
        rows = rows.assign(pd=raw.grades.scale_pds()[rows["grade"].to_numpy()])
    wanted = ["obligors", "defaults", "pd", "segment", "weight", "outdated"]
    return rows[[name for name in wanted if name in rows]]


def under_validation(past: pd.DataFrame, periods: Periods) -> Array:
    """Which rows are under validation."""
    if "period" not in past:
        return np.ones(len(past), dtype=bool)
    period = past["period"].to_numpy()
    return periods.apart[period] if periods.chosen is None else period == periods.chosen


def _moves(
    raw: PortfolioRows, periods: Periods, position: Array, order: OrderedGrades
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
    counts = raw.register.moves(position, (first, last), order.position, len(order.names))
    return Moves(counts, periods.names[first], periods.names[last])


def _rows_to_use(
    raw: PortfolioRows, reasons: Array, periods: Periods, is_open: Array
) -> pd.DataFrame:
    """Account for every row, and return those of the usable periods."""
    reading, frame, sound = raw.reading, raw.frame, reasons == 0
    names = [*reading.reasons, *_ASIDE]
    earlier, later, waiting = range(len(names), len(names) + 3)
    names += ["in earlier periods, used for trends", "in later periods", "in open windows"]
    if "period" in frame:
        period = frame["period"].to_numpy()
        reasons[sound & ~under_validation(frame, periods)] = earlier
        unusable = sound & ~periods.usable[period]
        reasons[unusable] = np.where(
            periods.closed[period[unusable]] | (not raw.has_outcomes), later, waiting
        )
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
    n, stated = past["obligors"].to_numpy(), filled(raw.stated_defaults(past))
    has_outcomes = periods.has_outcomes and "defaults" in past
    d, now = past["defaults"].to_numpy() if has_outcomes else 0 * n, under_validation(past, periods)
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


def _repeats(raw: PortfolioRows, position: Array, periods: list[str]) -> Repeats | None:
    if "obligor" not in raw.reading:
        return None
    repeats = raw.register.repeats(position, periods)
    if repeats.obligors:
        raw.reading.warnings.append(
            f"{counted(repeats.obligors, 'obligor')} repeated within a period, "
            f"in {counted(repeats.extra_rows, 'extra row')}. "
            "Each row counts as an obligor, which overstates the evidence if they are facilities. "
            "Keep one row for each obligor."
        )
    return repeats
