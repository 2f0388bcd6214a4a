"""Is a row an obligor, a rating event or a snapshot? Look ahead at the few columns that tell."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ratingbook.bank.cohorts.calendar import Calendar, period_days
from ratingbook.bank.cohorts.flags import Flag, FlagEvidence, examine_flag
from ratingbook.bank.columns.obligors import identifiers
from ratingbook.bank.columns.roles import DATE_HEADINGS
from ratingbook.bank.grades.scale import Grades, Scale
from ratingbook.bank.grades.states import Exit
from ratingbook.bank.portfolio.data import mean_pds
from ratingbook.errors import InputError
from ratingbook.methods.core.checks import Array
from ratingbook.reading import headings
from ratingbook.reading.audit import Objection
from ratingbook.reading.one_pass import Reading
from ratingbook.reading.rows import Rows, look_at
from ratingbook.settings import schema

_NOT_IN_A_HISTORY = ("default", "defaults", "obligors", "survivors", "next_grade", "weight")
_FOLLOWED = 2000
_MOSTLY = 0.6
_SELDOM = 0.3

Fresh = Callable[[], Reading]


@dataclass(frozen=True)
class Layout:
    """What the rows are, and why. `date_role` dates the rows of events and snapshots."""

    rows: str
    calendar: Calendar
    basis: str = "as declared"
    date_role: str = ""
    flag: FlagEvidence = FlagEvidence(Flag.OUTCOME)  # noqa: RUF009 - it is frozen

    def settle_flag(self, reading: Reading) -> None:
        """Give the default flag the role that the evidence shows, and note any doubt."""
        if self.flag.meaning is Flag.STATE and "default" in reading:
            reading.roles["default_state"] = reading.roles.pop("default")
        if self.rows == "obligors":
            reading.roles.pop("default_state", None)
        if self.flag.doubt:
            reading.doubts.append(self.flag.doubt)


def date_role(reading: Reading, rows: str | None = None) -> str | None:
    """The role that dates a history's rows. A plain "Date" serves where no other column does."""
    if rows == "events" and "rated_on" in reading:
        reading.roles.pop("period", None)
    role = next((role for role in ("period", "rated_on") if role in reading), None)
    if role:
        return role
    plain = [x for x in reading.unused if headings.key(x) in DATE_HEADINGS]
    if len(plain) != 1 or {"period", "rated_on"} & reading.source.columns.keys():
        return None
    reading.roles["rated_on"] = reading.unused[plain[0]]
    return "rated_on"


def tell_layout(fresh: Fresh, settings: schema.Portfolio, scale: Scale | None) -> Layout:
    """`fresh` opens the table anew, so that looking ahead leaves no trace in its account."""

    def dated() -> Reading:
        reading = fresh()
        date_role(reading, settings.rows)
        return reading

    reading = dated()
    role = date_role(reading, settings.rows)
    is_declared = bool(settings.columns.get("default_state"))
    is_testable = role and {"obligor", "default"} <= reading.roles.keys() and not reading.has_counts
    flag = FlagEvidence(Flag.OUTCOME)
    if role and is_testable and not is_declared:
        flag = examine_flag(dated, role, settings)
    if flag.meaning is Flag.OUTCOME and not is_declared:
        return replace(_by_columns(fresh, settings, scale), flag=flag)

    def with_state() -> Reading:
        reading = fresh()
        if "default_state" not in reading and "default" in reading:
            reading.roles["default_state"] = reading.roles.pop("default")
        return reading

    if is_declared or settings.rows != "obligors":
        can_form_cohorts = "grade" in reading and not any(
            x in reading for x in _NOT_IN_A_HISTORY[1:]
        )
        layout = _by_columns(with_state, settings, scale) if can_form_cohorts else None
        if layout and layout.rows != "obligors":
            return replace(layout, flag=flag)
        lack = "obligors with rows that lie a horizon apart"
        if not can_form_cohorts:
            lack = "rows without weights or next grades" if "grade" in reading else "grades"
        raise InputError(
            f"{with_state().where('default_state')} marks the day of default, so the rows must be "
            f"formed into cohorts. That needs {lack}. If the PDs cover only the time to the next "
            "row, set portfolio.horizon_months."
        )
    doubt = Objection(
        f'"{reading.heading("default")}" was read as a default within the horizon, although it '
        "seems to start on the day of default.",
        "To form cohorts from it, set portfolio.rows to snapshots.",
    )
    return Layout("obligors", Calendar.of(settings), flag=FlagEvidence(Flag.OUTCOME, doubt))


def _by_columns(fresh: Fresh, settings: schema.Portfolio, scale: Scale | None) -> Layout:
    reading = fresh()
    calendar = Calendar.of(settings)
    plain = Layout("obligors", calendar)
    role = date_role(reading, settings.rows)
    surplus = [x for x in _NOT_IN_A_HISTORY if x in reading]
    if settings.rows in ("events", "snapshots"):
        _check_columns(reading, role, surplus)
    elif settings.rows or surplus or not role or not {"obligor", "grade"} <= reading.roles.keys():
        return plain
    assert role is not None

    dated = settings.default_list is not None or "defaulted_on" in reading
    if settings.rows:
        layout = Layout(settings.rows, calendar, date_role=role)
    elif not (dated or "default_state" in reading or _has_default_rows(fresh(), settings, scale)):
        return plain
    elif role == "period" and "rated_on" in reading and _is_its_year(fresh(), calendar):
        raise _undecided(reading)
    elif role == "period":
        layout = Layout(
            "snapshots", calendar, "since they give obligors, periods and defaults", role
        )
    else:
        layout = _by_rhythm(fresh(), calendar, dated and settings.default_list is None)
    if layout.rows != "snapshots" or settings.cohort_date:
        return layout
    best = _best_calendar(fresh(), role, calendar, dated)
    if best:
        return replace(layout, calendar=best)
    return layout if settings.rows else plain


def _check_columns(reading: Reading, role: str | None, surplus: list[str]) -> None:
    reading.need("obligor")
    reading.need("grade")
    if role is None:
        reading.need("rated_on", "period")
    if surplus:
        raise InputError(
            f"{reading.where(surplus[0])} has no place in a rating history, whose defaults come "
            "from a default grade, defaulted_on or portfolio.default_list. "
            f"Set portfolio.columns.{surplus[0]} to null, or portfolio.rows to obligors. A flag "
            "that starts on the day of default may be named as portfolio.columns.default_state."
        )


def _has_default_rows(reading: Reading, settings: schema.Portfolio, scale: Scale | None) -> bool:
    grades = Grades(scale, settings)
    for rows in look_at(reading, "grade", "pd"):
        columns = {"grade": rows.labels("grade", grades.vocabulary), "obligors": np.ones(len(rows))}
        pds = grades.scale_pds()
        if "pd" in reading:
            columns["pd"] = reading.number_column("pd", "rate").read(rows.cells("pd"))[0]
            pds = mean_pds(pd.DataFrame(columns), len(pds))
        aside = grades.set_aside(pds, np.zeros(len(pds), dtype=bool), reading.where("grade"))
        defaults = [code for code, reason in aside.items() if reason is Exit.IN_DEFAULT]
        if np.isin(columns["grade"], defaults).any() or ("pd" in columns and 1 in columns["pd"]):
            return True
    return False


def _days(rows: Rows, role: str, calendar: Calendar) -> tuple[Array, Array]:
    codes, values = rows.distinct(role)
    return codes, period_days(values, rows.reading.date_column(role), calendar)[0]


def _best_calendar(reading: Reading, role: str, usual: Calendar, dated: bool) -> Calendar | None:
    """The usual one if snapshots can be followed from its date, or else the one that has most."""
    date_role(reading)
    days = np.empty(0)

    def followed(each: Calendar) -> int:
        starts = np.isin(each.snapshot_days(0), days).any(axis=1)
        ends = np.isin(each.snapshot_days(each.horizon), days).any(axis=1)
        return int(np.sum(starts & (ends | dated)))

    for rows in look_at(reading, role):
        chunk_days = _days(rows, role, usual)[1]
        days = np.union1d(days, chunk_days[~np.isnan(chunk_days)])
        if followed(usual):
            return usual
    best = max(dict.fromkeys(map(usual.near, days[::-1])), key=followed, default=usual)
    return best if followed(best) else None


def _is_its_year(reading: Reading, calendar: Calendar) -> bool:
    """Whether the periods say no more than the year of each rating date."""
    rows = next(look_at(reading, "period", "rated_on"))
    codes, labels = rows.distinct("period")
    ends, by_year = period_days(labels, reading.date_column("period"), Calendar(12, 31, 12))
    dates, days = _days(rows, "rated_on", calendar)
    early = ends[codes] - days[dates]
    return bool(by_year.all() and ((early >= 0) & (early < 366)).all())


def _by_rhythm(reading: Reading, calendar: Calendar, has_default_dates: bool) -> Layout:
    """Follow the first obligors. In snapshots most of them return on the very next date."""
    date_role(reading)
    followed = None
    seen = pd.DataFrame()
    days = np.empty(0)
    returning = 0.0
    for rows in look_at(reading, "obligor", "rated_on"):
        names = identifiers(rows.cells("obligor"))
        codes, distinct = _days(rows, "rated_on", calendar)
        if followed is None:
            followed = names.filter(pc.not_equal(names, pa.scalar(""))).unique()[:_FOLLOWED]
        who = pc.index_in(names, followed).fill_null(-1).to_numpy()
        part = pd.DataFrame({"who": who[who >= 0], "day": distinct[codes[who >= 0]]})
        seen = pd.concat([seen, part.dropna()]).drop_duplicates()
        days = np.union1d(days, distinct[~np.isnan(distinct)])
        place = seen["who"].to_numpy(np.int64) * (len(days) + 1) + np.searchsorted(
            days, seen["day"]
        )
        earlier = place[seen["day"].to_numpy() < days[-1]] if len(days) else place
        returning = np.isin(earlier + 1, place).mean() if len(earlier) else 0.0
        if len(days) > 2 and returning > 0.9:
            break

    if seen.empty or not seen["who"].duplicated().any():
        return Layout("obligors", calendar)
    if returning >= _MOSTLY:
        return Layout("snapshots", calendar, "since most obligors recur on each date", "rated_on")
    if returning <= _SELDOM and not has_default_dates:
        return Layout("events", calendar, "since obligors recur on dates of their own", "rated_on")
    raise _undecided(reading)


def _undecided(reading: Reading) -> InputError:
    return InputError(
        f"{reading.name} has dated rows, and does not show what a row is. Set portfolio.rows to "
        "events (it holds until the obligor's next row), snapshots (it holds on its date) or "
        "obligors (it is a loan of its own) in bank.yml."
    )
