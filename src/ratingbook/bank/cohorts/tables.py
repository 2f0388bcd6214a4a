"""A history's cohorts as the tables that a portfolio is made from."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ratingbook.bank.cohorts.calendar import EPOCH, observed_until
from ratingbook.bank.cohorts.dated import NEVER, Lookup, in_order
from ratingbook.bank.cohorts.history import NO_ROW, NO_STATE, TIES, History
from ratingbook.bank.cohorts.members import Cohort, form_cohorts
from ratingbook.bank.cohorts.timeline import Timeline
from ratingbook.bank.portfolio.condensing import AMOUNTS, sums_by
from ratingbook.errors import InputError
from ratingbook.methods.core.checks import Array
from ratingbook.reading.cells.dates import iso
from ratingbook.reading.one_pass import Reading
from ratingbook.settings import schema

_EXITS = ["(in default)", "(not rated)", "(other model)"]


@dataclass(frozen=True)
class Cohorts:
    """A history, formed into cohorts.

    Attributes
    ----------
    all
        One for each cohort date, also if nobody performed on it.
    account
        A row for each that has members. A `period` is an index to these rows.
    rows
        The members, like a portfolio's frame. A grade is the file's code, and next_grade a state.
    left_out
        Those `in_default` on a cohort date, and those excluded for a `reason`.
    """

    history: History
    all: list[Cohort]
    account: pd.DataFrame
    rows: pd.DataFrame
    left_out: pd.DataFrame
    observed_until: int
    has_defaults: bool

    @property
    def periods(self) -> list[Cohort]:
        """Those of the `account`."""
        return [cohort for cohort in self.all if len(cohort.members)]


def cohorts_of(
    history: History, timeline: Timeline, reading: Reading, settings: schema.Portfolio
) -> Cohorts:
    calendar = timeline.layout.calendar
    last_default = history.real_dated_defaults["day"].to_numpy().max(initial=0)
    until = observed_until(settings) or int(max(timeline.latest, last_default))
    every_cohort = form_cohorts(history, calendar, until)
    cohorts = [cohort for cohort in every_cohort if len(cohort.members)]
    if not cohorts:
        raise InputError(
            f"{reading.name} has no obligor with a performing grade on "
            f"{calendar.month:02}-{calendar.day:02} of any year up to {iso(until)}. "
            "Set portfolio.cohort_date or portfolio.observed_until to suit its dates."
        )

    account = pd.DataFrame([_account_of(cohort, history) for cohort in cohorts])
    years = [cohort.year for cohort in cohorts]
    account["period"] = [str(year) if timeline.by_year else calendar.name(year) for year in years]
    has_defaults = len(history.defaults) > 0 or timeline.has_default_dates
    # A column of default dates outlasts the snapshots only if it was filled in afterwards.
    is_dated_ahead = (history.file["defaulted_on"] > history.file["day"]).any()
    knows_later_defaults = is_dated_ahead or bool(timeline.listed and len(timeline.listed.days))
    is_known = account["followed"] | knows_later_defaults
    account["closed"] = (account["end"] <= until) & is_known & has_defaults

    knows_technical = "technical_default" in reading or bool(
        timeline.listed and timeline.listed.is_marked
    )
    knows_ages = history.snapshot_days is None or "rated_on" in reading
    maker = _RowMaker(
        history, timeline.carried, knows_technical=knows_technical, knows_ages=knows_ages
    )
    rows = _by_period([maker.members(cohort) for cohort in cohorts])
    left_out = _by_period([maker.left_out(cohort) for cohort in cohorts])
    return Cohorts(history, every_cohort, account, rows, left_out, until, has_defaults)


def _by_period(tables: list[pd.DataFrame]) -> pd.DataFrame:
    stacked = pd.concat(tables, keys=range(len(tables)), names=["period"])
    return stacked.reset_index("period").reset_index(drop=True)


def _account_of(cohort: Cohort, history: History) -> dict[str, object]:
    states = history.states
    members = cohort.members
    has_left = states.have_left(members["next_state"].to_numpy()) & ~members["defaulted"]
    return {
        "start": float(cohort.start),
        "end": float(cohort.end),
        "followed": cohort.is_followed,
        "obligors": len(members),
        "defaults": members["defaulted"].sum(),
        "withdrawn": has_left.sum() if cohort.is_followed else np.nan,
        "already_in_default": (cohort.others["state"] == states.default).sum(),
        "not_rated": states.have_left(cohort.others["state"].to_numpy()).sum(),
        "cured": members["defaulted_before"].sum(),
        "two_ratings": members["is_repeated"].sum(),
        "older_than_a_year": _are_outdated(members, cohort, history).sum(),
    }


def _are_outdated(rows: pd.DataFrame, cohort: Cohort, history: History) -> Array:
    """Whether more than twelve months lie between each rating and the cohort's start."""
    days = rows["day"].to_numpy()
    if "rated_on" in history.file:
        rated_on = history.column("rated_on", rows["row"].to_numpy())
        days = np.where(np.isnan(rated_on), days, rated_on)
    codes, distinct = pd.factorize(days)
    dates = pd.DatetimeIndex((distinct.astype(int) - EPOCH).astype("datetime64[D]"))
    return (dates + pd.DateOffset(months=12) < pd.Timestamp.fromordinal(cohort.start))[codes]


class _RowMaker:
    """Adds up the obligors of a cohort that differ in their amounts alone."""

    def __init__(
        self, history: History, carried: list[str], *, knows_technical: bool, knows_ages: bool
    ) -> None:
        self._history = history
        self._carried = carried
        self._knows_technical = knows_technical
        self._knows_ages = knows_ages
        # The row of a default seldom repeats the segment, or why the last rating was excluded.
        file = history.file
        own = file[history.marks(history.defaults["obligor"])[file["obligor"]]]
        own = own[own["state"] != NO_STATE]
        is_rating = history.states.perform(own["state"].to_numpy()) | (own["left_out"] > 0)
        self._reasons = _last_known(own[is_rating], "left_out", history)
        self._segments = (
            _last_known(own[own["segment"] >= 0], "segment", history) if "segment" in own else None
        )

    def members(self, cohort: Cohort) -> pd.DataFrame:
        members = cohort.members
        columns = self._columns(members, cohort)
        columns["next_grade"] = members["next_state"].to_numpy(int)
        columns["defaulted_on"] = (
            members["defaulted_on"].where(lambda day: day < NEVER).to_numpy(float)
        )
        return _added_up(columns).assign(rated_on=float(cohort.start))

    def left_out(self, cohort: Cohort) -> pd.DataFrame:
        history = self._history
        reason = history.column("left_out", cohort.others["row"].to_numpy(), otherwise=0)
        in_default = (cohort.others["state"] == history.states.default).to_numpy()
        is_listed = in_default | (reason > 0)
        rows = cohort.others[is_listed]
        obligors = rows["obligor"].to_numpy()
        days = rows["day"].to_numpy()

        columns = self._columns(rows, cohort)
        last_reason = self._reasons.latest(obligors, days, "left_out", 0)
        columns["reason"] = np.where(reason[is_listed] > 0, reason[is_listed], last_reason)
        columns["in_default"] = in_default[is_listed]
        if self._segments:
            last_segment = self._segments.latest(obligors, days, "segment", -1)
            columns["segment"] = np.where(columns["segment"] >= 0, columns["segment"], last_segment)
        return _added_up(columns)

    def _columns(self, rows: pd.DataFrame, cohort: Cohort) -> dict[str, Array]:
        history = self._history
        places = rows["row"].to_numpy()
        columns = {}
        for name in ("grade", *self._carried):
            blank = {"f": np.nan, "b": False}.get(history.file[name].dtype.kind, -1)
            columns[name] = history.column(name, places, otherwise=blank)
        if self._knows_ages:
            columns["outdated"] = _are_outdated(rows, cohort, history)
        columns["obligors"] = np.ones(len(rows))
        columns["defaults"] = rows["defaulted"].to_numpy(float)
        if self._knows_technical:
            first = history.technical_defaults.next(
                rows["obligor"].to_numpy(), cohort.start, "day", NEVER
            )
            columns["technical"] = (first <= cohort.end).astype(float)
        return columns


def _last_known(rows: pd.DataFrame, column: str, history: History) -> Lookup:
    """Of two rows on a day, the one that counts as the rating is the later."""
    ties = [history.states.precedence(rows["state"].to_numpy())]
    ties += [rows[name].fillna(-np.inf).to_numpy() for name in (*TIES, "line") if name in rows]
    return Lookup(in_order(rows[["obligor", "day", column]], *ties))


def _added_up(columns: dict[str, Array]) -> pd.DataFrame:
    amounts = {name: values for name, values in columns.items() if name in AMOUNTS}
    return sums_by({name: x for name, x in columns.items() if name not in AMOUNTS}, amounts)


def each_obligor(cohorts: Cohorts, grades: list[str], reading: Reading) -> pd.DataFrame:
    """Everyone on each cohort date, with the row of the file that rated them."""
    history = cohorts.history
    labels = np.array([*grades, *_EXITS], dtype=object)
    is_in_the_file = history.marks(history.file["obligor"])
    tables = []
    for cohort, about in zip(cohorts.periods, cohorts.account.itertuples(), strict=True):
        rows = pd.concat([cohort.members, cohort.others])
        rows = rows[is_in_the_file[rows["obligor"]]]
        places = rows["row"].to_numpy()
        is_known = history.states.perform(rows["state"].to_numpy()) & about.closed
        files, lines = reading.table.places(history.column("line", places, otherwise=0))
        table = {
            "obligor": rows["obligor"].to_numpy(),
            "period": about.period,
            "grade": labels[rows["state"]],
            "as_rated_on": _as_text(rows["day"]),
            "row": pd.Series(lines).where(places != NO_ROW).to_numpy(),
        }
        if "pd" in history.file:
            table["pd"] = history.column("pd", places)
        table["default"] = np.where(is_known, rows["defaulted"], np.nan)
        table["next_default"] = _as_text(rows["defaulted_on"])
        table["grade_at_end"] = np.where(
            is_known & cohort.is_followed, labels[rows["next_state"]], None
        )
        table["file"] = files
        tables.append(pd.DataFrame(table))
    everyone = pd.concat(tables).sort_values("obligor", kind="stable", ignore_index=True)
    return everyone.assign(obligor=history.names.take(everyone["obligor"].to_numpy()).to_pylist())


def _as_text(days: pd.Series) -> Array:
    codes, distinct = pd.factorize(days)
    return np.array([iso(day) if day < NEVER else None for day in distinct], dtype=object)[codes]
