"""The time that obligors spend in each grade, added up in DuckDB from the tables of `Timeline`.

Events and snapshots both become ``changes``: the days on which an obligor's state differs from
before. A spell runs from one change to the next.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from ratingbook.bank.cohorts.calendar import DAYS_EARLY, Calendar
from ratingbook.bank.cohorts.default_list import as_dates, as_day
from ratingbook.bank.cohorts.query import WITHDRAWN, performing
from ratingbook.methods.core.checks import Array
from ratingbook.reading.cells.dates import iso

MOST_CLUSTERS = 2000
"""More obligors than this are dealt at random into so many groups, each resampled as a whole."""

_LONGEST_GAP = 366 + DAYS_EARLY
_BITS = 62
_LOWEST = f"block * {_BITS} + BIT_COUNT((bits & -bits) - 1)"
_ITS_DAYS = "JOIN dates AS one ON one.place = opens JOIN dates AS other ON other.place = closes"
_IN_ORDER = "WINDOW own AS (PARTITION BY obligor ORDER BY held_on)"


@dataclass(frozen=True)
class Spells:
    """A grade is a position, the number of grades is a default, and -1 is an end without a move.

    Attributes
    ----------
    stays
        For each cluster of obligors, grade and next_grade: the spells and their days.
    flows
        For each grade and day, apart for those who came_down into it: the net change in obligors
        after that day, and how many fell to a worse grade or defaulted on it.
    entries
        For each cluster, cohort and grade: the obligors that were followed for so many years, and
        whether that ended in a default.
    stray_defaults
        Defaults of obligors that had no rating at the time, and so are no move.
    step
        The usual days between snapshots, or None for events.
    """

    stays: pd.DataFrame
    flows: pd.DataFrame
    entries: pd.DataFrame
    until: int
    stray_defaults: int
    step: float | None

    def renumbered(self, positions: Array, grades: int) -> "Spells":
        """With each grade at a new position. One at `grades` or beyond is no longer followed."""
        kept = np.where(positions < grades, positions, -1)
        new_state = np.append(kept, [grades, -1])  # a default, and an end without a move

        def moved(table: pd.DataFrame) -> pd.DataFrame:
            table = table.assign(grade=new_state[table["grade"]])
            return table[table["grade"] >= 0].reset_index(drop=True)

        stays = moved(self.stays.assign(next_grade=new_state[self.stays["next_grade"]]))
        return replace(self, stays=stays, flows=moved(self.flows), entries=moved(self.entries))


def follow(
    database: Any,
    default: int,
    since: int | None,
    until: int,
    calendar: Calendar,
    snapshot_days: Array | None,
) -> Spells:
    """Snapshots are followed no further than the last of them."""
    step = None
    if snapshot_days is None:
        changes = f"""
            SELECT obligor, held_on, state FROM (
                SELECT *, LAG(state) OVER own AS before
                FROM (SELECT obligor, held_on, MAX(state) AS state FROM ratings GROUP BY ALL)
                {_IN_ORDER}
            ) WHERE state IS DISTINCT FROM before"""
    else:
        until = min(until, int(snapshot_days[-1]))
        changes, later = _thinned(database, default), _next_round(snapshot_days)
        step = float(np.median(np.nan_to_num(later - snapshot_days)[: max(len(later) - 1, 1)]))
    last, member = f"DATE '{iso(until)}'", performing(default)
    [(obligors,)] = database.execute("SELECT COUNT(*) FROM lives").fetchall()
    cluster = f"obligor % {MOST_CLUSTERS}" if obligors > MOST_CLUSTERS else "obligor"
    database.execute(f"""
        CREATE TABLE spells AS
        SELECT obligor, state, held_on AS began, LAG(state) OVER own AS before,
            LEAD(held_on, 1, {last}) OVER own AS ended,
            GREATEST(LEAD(state, 1, -1) OVER own, -1) AS next_grade
        FROM ({changes}) WHERE held_on <= {last} {_IN_ORDER}
    """)
    first = f"DATE '{iso(since) if since else '0001-01-01'}'"
    if since:
        database.execute(f"""
            DELETE FROM spells WHERE ended <= {first};
            UPDATE spells SET began = {first}, before = NULL WHERE began <= {first}
        """)
    stays = f"""
        SELECT {cluster} AS cluster, state AS grade, next_grade, COUNT(*) AS spells,
            SUM(ended - began)::DOUBLE AS days
        FROM spells WHERE {member} GROUP BY ALL"""
    flows = f"""
        WITH spans AS (
            SELECT state AS grade, COALESCE(before BETWEEN 0 AND state, FALSE) AS came_down,
                began, ended, COUNT(*) AS n, COUNT(*) FILTER (next_grade > state) AS fell
            FROM spells WHERE {member} GROUP BY ALL
        )
        SELECT grade, came_down, {as_day("day")} AS day,
            SUM(n)::DOUBLE AS net, SUM(fell)::DOUBLE AS fell
        FROM (
            SELECT grade, came_down, began AS day, n, 0 AS fell FROM spans
            UNION ALL SELECT grade, came_down, ended, -n, fell FROM spans
        ) GROUP BY ALL"""
    entries = f"""
        WITH ends AS (
            SELECT obligor, ended, next_grade = {default} AS defaulted,
                LAG(ended, 1, {first}) OVER (PARTITION BY obligor ORDER BY ended) AS since
            FROM spells WHERE {member} AND next_grade IN (-1, {default})
        )
        SELECT {cluster} AS cluster, in_year AS cohort, state AS grade, ends.defaulted,
            {as_day("ended")} AS years, COUNT(*) AS obligors
        FROM cohorts JOIN ends USING (obligor)
        WHERE {member} AND start_on >= since AND start_on < ended GROUP BY ALL"""
    stayed, flowed, entered = (
        database.execute(f"{x} ORDER BY ALL").df() for x in (stays, flows, entries)
    )
    entered["years"] = _in_years(database, calendar, entered["years"]) - entered["cohort"]
    [(strays,)] = database.execute(
        f"SELECT COUNT(*) FROM spells WHERE state = {default} AND before < 0"
    ).fetchall()
    return Spells(stayed, flowed, entered, until, strays, step)


def _next_round(days: Array) -> Array:
    """Each date's next one or NaN, past those that stand for the same month's end."""
    return np.append(days, np.nan)[np.searchsorted(days, days + DAYS_EARLY, side="right")]


def pack(database: Any, days: Array) -> str:
    """Pack each obligor's snapshot dates in a grade into bits, and return a quick `query.LIVES`."""
    place = np.arange(len(days), dtype=np.int32)
    due = as_dates(_next_round(days))
    dates = {"day": as_dates(days), "place": place, "due": due, "block": place // _BITS}
    database.register("given_dates", pa.table(dates | {"bit": 1 << place.astype(int) % _BITS}))
    database.execute("""
        CREATE TABLE dates AS FROM given_dates;
        CREATE TABLE marks AS
            SELECT obligor, state, block, BIT_OR(bit) AS bits
            FROM seen JOIN dates ON held_on = day GROUP BY ALL
    """)
    # Without the bits that follow a set one, the logarithm lies 0 to 0.42 above the highest.
    highest = "FLOOR(LOG2(bits & ~(bits >> 1)) + 0.25)::INT"
    return f"""
        SELECT obligor, one.day AS first_on, other.day AS latest_on FROM (
            SELECT obligor, MIN({_LOWEST}) AS opens, MAX(block * {_BITS} + {highest}) AS closes
            FROM marks GROUP BY obligor
        ) {_ITS_DAYS}"""


def _thinned(database: Any, default: int) -> str:
    """The query for the changes in snapshots.

    Sorting every snapshot would double the time of a run, so only the unbroken runs of `pack`'s
    bits are sorted. An obligor with a dated default or two grades on a day keeps its single rows.
    """
    database.execute(f"""
        CREATE TABLE irregular AS SELECT obligor FROM dated UNION SELECT obligor FROM marks
            GROUP BY obligor, block HAVING SUM(BIT_COUNT(bits)) > BIT_COUNT(BIT_OR(bits));
        CREATE TABLE runs AS WITH RECURSIVE peeled AS (
            SELECT *, bits & (bits + (bits & -bits)) AS rest
            FROM marks ANTI JOIN irregular USING (obligor)
            UNION ALL
            SELECT obligor, state, block, rest, rest & (rest + (rest & -rest))
            FROM peeled WHERE rest > 0
        )
        SELECT obligor, state, one.day AS held_on, other.day AS through, other.due FROM (
            SELECT obligor, state, {_LOWEST} AS opens,
                opens + BIT_COUNT(bits - rest) - 1 AS closes
            FROM peeled
        ) {_ITS_DAYS}
        UNION ALL
        SELECT obligor, MAX(state), held_on, held_on, ANY_VALUE(due) FROM (
            FROM seen SEMI JOIN irregular USING (obligor) UNION ALL SELECT *, {default} FROM dated
        ) LEFT JOIN dates ON held_on = day GROUP BY obligor, held_on
    """)
    return f"""
        WITH linked AS MATERIALIZED (
            SELECT obligor, state, held_on, due,
                COALESCE(LAG(state) OVER own = state
                    AND held_on <= LAG(holds_to) OVER own, FALSE) AS goes_on,
                COALESCE(LEAD(held_on) OVER own > holds_to, TRUE) AS leaves
            FROM (SELECT *, GREATEST(through + {_LONGEST_GAP}, due) AS holds_to FROM runs)
            {_IN_ORDER}
        )
        SELECT obligor, held_on, state FROM linked WHERE NOT goes_on
        UNION ALL SELECT obligor, due, {WITHDRAWN} FROM linked
        WHERE leaves AND {performing(default)}"""


def _in_years(database: Any, calendar: Calendar, days: pd.Series) -> Array:
    """Days on a scale on which each cohort date is its year, so that anniversaries are whole."""
    starts = dict(database.execute(f"SELECT in_year, {as_day('start_on')} FROM windows").fetchall())
    years = range(min(starts), max(starts) + 3)
    return np.interp(days, [starts.get(x, calendar.date(x)) for x in years], years)
