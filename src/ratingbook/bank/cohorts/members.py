"""The rules of a cohort: when it starts, who is in it, and what became of them."""

import datetime
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from ratingbook.bank.cohorts.calendar import DAYS_EARLY, Calendar
from ratingbook.bank.cohorts.dated import NEVER, Lookup
from ratingbook.bank.cohorts.history import History
from ratingbook.methods.core.checks import Array

MOST_YEARS = 100


class Day(NamedTuple):
    """A cohort's start or end. A rating counts for it if it is dated from `earliest` to `day`."""

    day: int
    earliest: int


@dataclass(frozen=True)
class Cohort:
    """Everyone who had a state on a cohort date.

    Attributes
    ----------
    is_followed
        Whether the ratings at the window's end are known.
    members, others
        Those who perform, and the rest. Both have the columns of `History.ratings`, and:
        `next_state` at the end; `defaulted_on`, the first default after the start, which may lie
        past the end or be `NEVER`; `defaulted` within the window; and `defaulted_before`.
    """

    year: int
    start: int
    end: int
    is_followed: bool
    members: pd.DataFrame
    others: pd.DataFrame


def form_cohorts(history: History, calendar: Calendar, until: int) -> list[Cohort]:
    """One for each cohort date up to the last day of the observation."""
    states = history.states
    defaults = Lookup(history.defaults)
    cohorts = []
    for year, start, end, is_followed in _windows(history, calendar, until):
        rows = _standing(history, start)
        obligors = rows["obligor"].to_numpy()

        closing = _standing(history, end)
        state_at_the_end = np.full(history.obligors, states.not_rated, np.int16)
        state_at_the_end[closing["obligor"]] = closing["state"]
        rows["next_state"] = state_at_the_end[obligors]

        next_default = defaults.next(obligors, start.day, "day", NEVER)
        rows["defaulted_on"] = np.where(next_default <= until, next_default, NEVER)
        rows["defaulted"] = rows["defaulted_on"] <= end.day
        earlier_defaulters = history.defaults["obligor"][history.defaults["day"] <= start.day]
        rows["defaulted_before"] = history.marks(earlier_defaulters)[obligors]

        performs = states.perform(rows["state"].to_numpy())
        cohorts.append(
            Cohort(year, start.day, end.day, is_followed, rows[performs], rows[~performs])
        )
    return cohorts


def _windows(
    history: History, calendar: Calendar, until: int
) -> Iterator[tuple[int, Day, Day, bool]]:
    """Each year, its start and end, and whether the ratings at its end are known.

    A date without a snapshot takes the latest of the few days before it.
    """
    ratings = history.ratings
    if ratings.empty:
        return
    last_year = datetime.date.fromordinal(until).year
    first_year = max(
        datetime.date.fromordinal(ratings["day"].min()).year, last_year - MOST_YEARS + 1
    )
    # A dated default is no snapshot.
    snapshot_days = np.sort(pd.unique(ratings["day"][ratings["state"] != history.states.default]))
    for year in range(first_year, last_year + 1):
        start = calendar.date(year)
        end = calendar.date(year, calendar.horizon)
        if history.snapshot_days is None:
            if start <= until:
                yield year, Day(start, 0), Day(end, 0), True
            continue
        opening = _snapshot_for(start, snapshot_days[snapshot_days <= until])
        closing = _snapshot_for(end, snapshot_days)
        if opening:
            yield year, opening, closing or Day(end, end - DAYS_EARLY), closing is not None


def _snapshot_for(day: int, snapshot_days: Array) -> Day | None:
    near = snapshot_days[(snapshot_days >= day - DAYS_EARLY) & (snapshot_days <= day)]
    return Day(int(near[-1]), day - DAYS_EARLY) if len(near) else None


def _standing(history: History, date: Day) -> pd.DataFrame:
    """Each obligor's latest rating that counts for a day.

    Where most obligors of an earlier snapshot return by that day, as in daily ones, the others
    have left.
    """
    ratings = history.ratings
    days = ratings["day"].to_numpy()
    rows = ratings.take(np.flatnonzero((days >= date.earliest) & (days <= date.day)))
    is_replaced = rows["replaced_on"] <= date.day
    stands = ~is_replaced
    if history.snapshot_days is not None:
        is_early = (rows["day"] < date.day) & (rows["state"] != history.states.default)
        returning = is_replaced[is_early].groupby(rows["day"][is_early]).mean()
        stands &= ~rows["day"].isin(returning.index[returning > 0.5])
    return rows[stands].drop(columns="replaced_on").reset_index(drop=True)
