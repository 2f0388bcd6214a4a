"""Follow the obligors of a history through their spells in each grade.

Events and snapshots both become changes: the days on which an obligor's state differs from before.
A spell runs from one change to the next.
"""

import numpy as np
import pandas as pd

from ratingbook.bank.cohorts.calendar import DAYS_EARLY, Calendar
from ratingbook.bank.cohorts.dated import (
    NEVER,
    Lookup,
    following,
    in_order,
    is_last_of_its_day,
    preceding,
)
from ratingbook.bank.cohorts.history import NO_STATE, History
from ratingbook.bank.cohorts.spells import CENSORED, Spells
from ratingbook.bank.cohorts.tables import Cohorts
from ratingbook.bank.portfolio.condensing import sums_by
from ratingbook.methods.core.checks import SEED, Array

MOST_CLUSTERS = 2000
"""More obligors than this are dealt at random into so many groups, each resampled as a whole."""
_LONGEST_GAP = 366 + DAYS_EARLY  # without a snapshot, after which an obligor has left


def follow(cohorts: Cohorts, calendar: Calendar, since: int | None, until: int) -> Spells:
    """From a first day, if one is given, to a last. Snapshots go no further than the last."""
    history = cohorts.history
    states = history.states
    step = None
    if history.snapshot_days is None:
        changes = history.ratings[["obligor", "day", "state"]]
        changes = changes[changes["state"] != preceding(changes, "state", NO_STATE)]
    else:
        days = history.snapshot_days
        until = min(until, int(days[-1]))
        changes = _changes_in_snapshots(history, days)
        gaps = (_next_round(days, days) - days)[:-1]
        step = float(np.median(np.where(gaps < NEVER / 2, gaps, 0))) if len(gaps) else 0.0

    spells = changes[changes["day"] <= until].rename(columns={"state": "grade"})
    spells["before"] = preceding(spells, "grade", NO_STATE)
    spells["ended"] = following(spells, "day", until)
    next_state = following(spells, "grade", states.not_rated)
    spells["next_grade"] = np.where(states.have_left(next_state), CENSORED, next_state)
    if since:
        spells = spells[spells["ended"] > since].copy()
        spells.loc[spells["day"] <= since, ["day", "before"]] = [since, NO_STATE]

    is_stray = (spells["grade"] == states.default) & states.have_left(spells["before"].to_numpy())
    spells = spells[states.perform(spells["grade"].to_numpy())]
    cluster = _clusters(history)
    return Spells(
        stays=_stays(spells, cluster),
        flows=_flows(spells),
        entries=_entries(spells, cluster, cohorts, calendar, since or 0),
        until=until,
        stray_defaults=int(is_stray.sum()),
        step=step,
    )


def _changes_in_snapshots(history: History, days: Array) -> pd.DataFrame:
    """A state holds until the obligor's next row.

    Without one for a year, the obligor counts as withdrawn from the first snapshot that lacks it.
    """
    states = history.states
    rows = history.stretches
    dated = history.real_dated_defaults
    if len(dated):
        dated = dated.assign(through=dated["day"], state=states.default).astype(rows.dtypes)
        rows = pd.concat([rows, dated], ignore_index=True)
        rows = in_order(rows, states.precedence(rows["state"].to_numpy()))
        rows = rows[is_last_of_its_day(rows)]
    through = rows["through"].to_numpy()
    due = _next_round(through, days)
    # After a dated default that is no snapshot's date, no next snapshot is due.
    is_awaited = (due < NEVER) & np.isin(through, days)
    holds_to = np.maximum(through + _LONGEST_GAP, np.where(is_awaited, due, 0))
    rows = rows.assign(holds_to=holds_to)

    has_same_state = rows["state"] == preceding(rows, "state", NO_STATE)
    goes_on = has_same_state & (rows["day"] <= preceding(rows, "holds_to", 0))
    is_missed = following(rows, "day", NEVER) > holds_to
    leaves = is_missed & is_awaited & states.perform(rows["state"].to_numpy())

    changes = rows.loc[~goes_on, ["obligor", "day", "state"]]
    withdrawals = rows.loc[leaves, ["obligor"]].assign(day=due[leaves], state=states.not_rated)
    if withdrawals.empty:
        return changes
    return in_order(pd.concat([changes, withdrawals.astype(changes.dtypes)]))


def _next_round(days: Array, snapshot_days: Array) -> Array:
    """The next snapshot after each day, past those that stand for the same month's end."""
    later = np.searchsorted(snapshot_days, days + DAYS_EARLY, side="right")
    return np.append(snapshot_days, NEVER)[later]


def _clusters(history: History) -> Array:
    """The cluster of each obligor."""
    if history.obligors <= MOST_CLUSTERS:
        return np.arange(history.obligors)
    return np.random.default_rng(SEED).permutation(history.obligors) % MOST_CLUSTERS


def _stays(spells: pd.DataFrame, cluster: Array) -> pd.DataFrame:
    keys = {
        "cluster": cluster[spells["obligor"]],
        "grade": spells["grade"].to_numpy(int),
        "next_grade": spells["next_grade"].to_numpy(int),
    }
    days = (spells["ended"] - spells["day"]).to_numpy(float)
    return sums_by(keys, {"spells": np.ones(len(spells)), "days": days})


def _flows(spells: pd.DataFrame) -> pd.DataFrame:
    grade = spells["grade"].to_numpy(int)
    before = spells["before"].to_numpy()
    keys = {"grade": grade, "came_down": (before != NO_STATE) & (before <= grade)}
    one_each = np.ones(len(spells))
    fell = (spells["next_grade"].to_numpy() > grade).astype(float)
    arrivals = sums_by(keys | {"day": spells["day"].to_numpy()}, {"net": one_each})
    departures = sums_by(
        keys | {"day": spells["ended"].to_numpy()}, {"net": -one_each, "fell": fell}
    )
    return pd.concat([arrivals, departures]).groupby([*keys, "day"], as_index=False).sum()


def _entries(
    spells: pd.DataFrame, cluster: Array, cohorts: Cohorts, calendar: Calendar, since: int
) -> pd.DataFrame:
    """Follow each member of a cohort to its first default or withdrawal, for Kaplan and Meier."""
    default = cohorts.history.states.default
    ends = spells[spells["next_grade"].isin([CENSORED, default])]
    ends = ends[["obligor", "next_grade"]].assign(day=ends["ended"], place=np.arange(len(ends)))
    lookup = Lookup(ends)
    tables = []
    for cohort in cohorts.periods:
        obligors = cohort.members["obligor"].to_numpy()
        place = lookup.next(obligors, cohort.start, "place", -1)
        is_followed = (place >= 0) & (cohort.start >= since)
        place = place[is_followed]
        members = {
            "cluster": cluster[obligors[is_followed]],
            "grade": cohort.members["state"].to_numpy(int)[is_followed],
            "defaulted": ends["next_grade"].to_numpy()[place] == default,
            "day": ends["day"].to_numpy()[place],
        }
        table = sums_by(members, {"obligors": np.ones(len(place))})
        years = _in_years(table.pop("day"), cohorts, calendar) - cohort.year
        tables.append(table.assign(cohort=cohort.year, years=years))
    return pd.concat(tables, ignore_index=True)


def _in_years(days: pd.Series, cohorts: Cohorts, calendar: Calendar) -> Array:
    """Days on a scale on which each cohort date is its year, so that anniversaries are whole."""
    starts = {cohort.year: cohort.start for cohort in cohorts.all}
    years = range(min(starts), max(starts) + 3)
    return np.interp(days, [starts.get(year, calendar.date(year)) for year in years], years)
