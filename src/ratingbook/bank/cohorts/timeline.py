"""Collect a history's rows in DuckDB as they are read, and form its cohorts there."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ratingbook.bank.cohorts import ledger, query, spells
from ratingbook.bank.cohorts.calendar import DAYS_EARLY, observed_until, period_days
from ratingbook.bank.cohorts.default_list import (
    as_dates,
    as_day,
    knows_technical,
    register,
    warn_of_strangers,
)
from ratingbook.bank.cohorts.layout import Layout
from ratingbook.bank.columns.obligors import identifiers, named
from ratingbook.bank.columns.outcomes import SURVIVAL, technical_flags
from ratingbook.bank.grades.scale import Grades
from ratingbook.bank.portfolio.condensing import MONEY
from ratingbook.bank.portfolio.omissions import Omissions
from ratingbook.errors import InputError
from ratingbook.methods.core.checks import Array
from ratingbook.reading.audit import Doubt
from ratingbook.reading.cells.dates import iso
from ratingbook.reading.cells.labels import as_text, fold
from ratingbook.reading.cells.numbers import is_missing
from ratingbook.reading.one_pass import Reading
from ratingbook.reading.rows import Rows
from ratingbook.settings import schema
from ratingbook.wording import counted

NAMELESS = -2
_ENDS = re.compile(r"valid.?(to|until)|end.?date|expir|gültig.?bis", re.IGNORECASE)
_BATCH_ROWS = 1_000_000
_OUTDATED = "COALESCE(rated_on, held_on) + INTERVAL 12 MONTH < start_on"
_DATES = ("rated_on", "defaulted_on")


@dataclass(frozen=True)
class Cohorts:
    """`rows` is like a portfolio's frame, and its periods index the rows of `account`.

    The grades in `rows` are the file's codes, except that next_grade is a state of the query.
    `left_out` has those `in_default` on a cohort date, and those excluded for a `reason`.
    """

    rows: pd.DataFrame
    left_out: pd.DataFrame
    account: pd.DataFrame
    observed_until: int
    has_defaults: bool
    obligors: pd.DataFrame | None


class Timeline:
    """Events or snapshots. `between` counts the snapshots that no cohort needs."""

    def __init__(
        self,
        reading: Reading,
        settings: schema.Portfolio,
        layout: Layout,
        listed: pa.Table | None,
        database: Any,
    ) -> None:
        self.layout, self.between, self.by_year = layout, 0, False
        self._reading, self._settings, self._database = reading, settings, database
        self._snapshots, self._listed = layout.rows == "snapshots", listed
        self.dated_defaults = listed is not None or "defaulted_on" in reading
        calendar = layout.calendar
        self._wanted = np.append(*(calendar.snapshot_days(x) for x in (0, calendar.horizon)))
        self._all_days = np.empty(0)
        self._carried: dict[str, str] = {}
        self._waiting: list[pa.Table] = []
        self._skipped: list[pa.Table] = []
        self._run("CREATE TABLE skipped (obligor UBIGINT, held_on DATE, grade SMALLINT)")

    @property
    def latest(self) -> float:
        return self._all_days.max(initial=0)

    def needed(self, rows: Rows, grades: Grades, omissions: Omissions) -> Rows:
        """Between cohort dates, only those snapshots count that may tell of a default.

        Of the others, the obligor, the date and the grade are kept for the ledger and the spells.
        """
        codes, days = self._days(rows)
        self._all_days = np.union1d(self._all_days, days[~np.isnan(days)])
        if not self._snapshots:
            return rows
        keep = (np.isin(days, self._wanted) | np.isnan(days))[codes]
        if keep.all():
            return rows
        names, held_on = identifiers(rows.cells("obligor")), as_dates(days).take(codes)
        codes, labels = rows.distinct("grade", grades.vocabulary.limit)
        keep |= np.array([not grades.is_plain(label) for label in labels])[codes]
        grade = np.array([grades.vocabulary.find(x) or 0 for x in labels], dtype=np.int16)[codes]
        for left_out in omissions.apply(rows)[1].values():
            grade[left_out] = -1
        if "pd" in self._reading:
            keep |= self._reading.number_column("pd", "rate").read(rows.cells("pd"))[0] == 1
        if "defaulted_on" in self._reading:
            codes, values = rows.distinct("defaulted_on")
            keep |= np.array([not is_missing(as_text(value)) for value in values])[codes]
        if self._listed is not None:
            listed = pc.is_in(names, self._listed["obligor"])
            keep |= listed.to_numpy(zero_copy_only=False)
        if "technical_default" in self._reading:
            codes, values = rows.distinct("technical_default")
            keep |= np.array([not is_missing(x) and fold(x) not in SURVIVAL for x in values])[codes]
        self.between += len(keep) - int(np.count_nonzero(keep))
        skipped = pa.table({"name": names, "day": held_on, "grade": grade, "keep": keep})
        self._skipped.append(skipped)
        return rows.take(keep)

    def keys(self, rows: Rows) -> dict[str, pa.Array]:
        """Each row's obligor and date, which not even a row in default may lack."""
        role, names = self.layout.date_role, identifiers(rows.cells("obligor"))
        untagged = rows.tags
        if not self._settings.rows:  # nobody asked for a history, so this must not stop the run
            rows.tags = np.full(len(rows), NAMELESS)
        rows.absent("obligor", ~named(names), required=True)
        rows.tags = untagged
        codes, days = self._days(rows)
        rows.fault(np.isnan(days)[codes], role, "is not a date", "Write dates as 2025-12-31.")
        return {"obligor": names, "held_on": as_dates(days[codes]), "usable": rows.reason == 0}

    def add(self, keys: dict[str, pa.Array], found: dict[str, Array], rows: Rows) -> None:
        carried = [name for name in found if name not in ("grade", "obligors", *_DATES)]
        self._carried = {x: x if x.isidentifier() else f"factor_{i}" for i, x in enumerate(carried)}
        columns = {y: pa.array(found[x], from_pandas=True) for x, y in self._carried.items()}
        columns |= {x: as_dates(found.get(x, np.full(len(rows), np.nan))) for x in _DATES}
        columns["technical"] = technical_flags(rows)
        columns |= {"grade": found["grade"], "sound": rows.reason == 0, "line": rows.chunk.rows}
        columns["left_out"] = (rows.reason * rows.left_out).astype(np.int16)
        self._waiting.append(pa.table(keys | columns))
        if sum(map(len, self._waiting + self._skipped)) >= _BATCH_ROWS:
            self._store()

    def cohorts(self, position: Array, grades: list[str], aside: list[int]) -> Cohorts:
        """`position` maps a grade's code to its place, then default, not rated and another model.

        Rows whose codes are set `aside` need no more than their obligor and date.
        """
        default, calendar = len(grades), self.layout.calendar
        self._store()
        until = self._prepare(position, default, aside)
        windows = query.window_tables(calendar, until, default, snapshots=self._snapshots)
        self._run(f"CREATE TABLE windows AS WITH {windows} FROM windows")
        [(repeated,)] = self._run("""
            CREATE TABLE twice AS SELECT obligor, held_on, COUNT(line) > 1 AS twice
            FROM ratings GROUP BY obligor, held_on HAVING COUNT(*) > 1
        """).fetchall()
        ties = [*(x for x in query.TIES if x in self._carried), "line"] if repeated else None
        early = bool((np.diff(self._all_days) <= DAYS_EARLY).any())
        members = query.member_tables(default, ties, snapshots=self._snapshots, early=early)
        lives = spells.pack(self._database, self._all_days) if self._snapshots else query.LIVES
        self._run(f"""
            CREATE TABLE held AS WITH {members}
            SELECT * EXCLUDE (last_on, start_on, end_on, followed, as_of, place, sound
                {", start_from, end_from" if self._snapshots else ""})
            FROM members;
            CREATE VIEW cohorts AS FROM held JOIN windows USING (in_year);
            CREATE TABLE lives AS {lives}
        """)
        account = self._account(default, until)
        defaulters = self._note_the_rest(default)
        listing = self._obligors(account, grades) if self._settings.write_cohorts else None
        has_defaults = bool(defaulters or self.dated_defaults)
        account["closed"] &= has_defaults
        rows, left_out = self._rows(account, default)
        return Cohorts(rows, left_out, account, until, has_defaults, listing)

    def note_ledger(self, cohorts: Cohorts, default: int, closed: Array) -> None:
        """Account for every obligor and default, once it is settled which cohorts are `closed`."""
        years, until = cohorts.account["in_year"][closed].tolist(), iso(cohorts.observed_until)
        self._reading.ledger = ledger.draw_up(
            self._database, default, until, years, snapshots=self._snapshots
        )

    def spells(
        self, cohorts: Cohorts, default: int, closed: Array, since: int | None, last_day: int | None
    ) -> spells.Spells:
        """The time in each grade, short of any last windows that ended and are not `closed`."""
        account, until = cohorts.account, cohorts.observed_until
        silent = account["start"][
            (account["end"] <= until) & (account.index > closed.nonzero()[0].max(initial=-1))
        ]
        days = self._all_days if self._snapshots else None
        until = int(min([until, last_day or until, *silent]))
        return spells.follow(self._database, default, since, until, self.layout.calendar, days)

    def _store(self) -> None:
        """Joins go by a hash, and the name is kept only where it will be shown."""
        if self._skipped:
            self._database.register("batch", pa.concat_tables(self._skipped))
            self._run(
                "INSERT INTO skipped SELECT hash(name), day, grade FROM batch "
                "WHERE NOT keep AND name > ''"
            )
            self._skipped = []
        if not self._waiting:
            return
        self._database.register("batch", pa.concat_tables(self._waiting))
        name = ", obligor AS name" if self._settings.write_cohorts else ""
        select = f"SELECT * EXCLUDE (usable) REPLACE (hash(obligor) AS obligor){name} FROM batch"
        self._run(f"CREATE TABLE IF NOT EXISTS file AS {select} LIMIT 0")
        self._run(f"INSERT INTO file {select} WHERE usable")
        self._database.unregister("batch")
        self._waiting = []

    def _days(self, rows: Rows) -> tuple[Array, Array]:
        role = self.layout.date_role
        codes, values = rows.distinct(role)
        days, years = period_days(values, self._reading.date_column(role), self.layout.calendar)
        self.by_year |= bool(years.any())
        return codes, days

    def _run(self, sql: str) -> Any:
        return self._database.execute(sql)

    def _prepare(self, position: Array, default: int, aside: list[int]) -> int:
        """Make the query's ``ratings``, and return the end of the observation."""
        states = np.where(position > default, default - position, position)[:-1].tolist()
        state = f"CASE WHEN grade >= 0 THEN {states}[grade + 1] END"
        certain = f"WHEN pd = 1 AND sound THEN {default}" if "pd" in self._carried else ""
        dated = "SELECT obligor, defaulted_on, technical FROM file WHERE defaulted_on IS NOT NULL"
        if self._listed is not None:
            register(self._listed, self._database)
            dated += " UNION ALL SELECT hash(obligor), defaulted_on, technical FROM listed"
        self._run(f"""
            CREATE TABLE dated AS SELECT obligor, defaulted_on FROM ({dated}) WHERE NOT technical;
            CREATE VIEW given AS FROM (
                SELECT * EXCLUDE (defaulted_on),
                    CAST(CASE {certain} WHEN {state} = {default} OR left_out = 0 THEN {state}
                        ELSE {query.WITHDRAWN} END AS SMALLINT)
                        AS state
                FROM file
            ) WHERE sound OR left_out > 0 OR list_contains({aside}, grade);
            CREATE VIEW rated AS
                SELECT * EXCLUDE (technical) FROM given WHERE NOT (technical AND state = {default});
            CREATE VIEW seen AS SELECT obligor, held_on, state FROM rated UNION ALL
                SELECT obligor, held_on, state FROM skipped JOIN (
                    SELECT grade::SMALLINT AS grade,
                        COALESCE({state}, {query.WITHDRAWN})::SMALLINT AS state
                    FROM range(-1, {len(states)}) AS codes (grade)
                ) USING (grade);
            CREATE TABLE technical AS
                SELECT obligor, defaulted_on AS day, TRUE AS stated FROM ({dated}) WHERE technical
                UNION ALL SELECT obligor, held_on, TRUE FROM given
                    WHERE technical AND state = {default}
                UNION ALL SELECT obligor, held_on, FALSE FROM file
                    WHERE technical AND defaulted_on IS NULL;
            CREATE VIEW ratings AS FROM rated UNION ALL BY NAME
                SELECT DISTINCT obligor, defaulted_on AS held_on,
                    CAST({default} AS SMALLINT) AS state
                FROM dated
        """)
        [(latest,)] = self._run(f"SELECT {as_day('MAX(defaulted_on)')} FROM dated").fetchall()
        return observed_until(self._settings) or int(max(self.latest, latest or 0))

    def _account(self, default: int, until: int) -> pd.DataFrame:
        """A row for each cohort, with everyone who had a state on its date."""
        member = query.performing(default)
        table = self._run(f"""
            SELECT in_year, {as_day("start_on")} AS start, {as_day("end_on")} AS "end", followed,
                COUNT(*) FILTER ({member}) AS obligors,
                COUNT(*) FILTER ({member} AND defaulted = 1) AS defaults,
                COUNT(*) FILTER ({member} AND defaulted = 0 AND next_state < 0) AS withdrawn,
                COUNT(*) FILTER (state = {default}) AS already_in_default,
                COUNT(*) FILTER (state < 0) AS not_rated,
                COUNT(*) FILTER ({member} AND defaulted_before) AS cured,
                COUNT(*) FILTER ({member} AND twice) AS two_ratings,
                COUNT(*) FILTER ({member} AND {_OUTDATED}) AS older_than_a_year
            FROM cohorts LEFT JOIN twice USING (obligor, held_on)
            GROUP BY ALL HAVING obligors > 0 ORDER BY in_year
        """).df()
        calendar = self.layout.calendar
        if table.empty:
            raise InputError(
                f"{self._reading.name} has no obligor with a performing grade on "
                f"{calendar.month:02}-{calendar.day:02} of any year up to {iso(until)}. "
                "Set portfolio.cohort_date or portfolio.observed_until to suit its dates."
            )
        names = [str(x) if self.by_year else calendar.name(x) for x in table["in_year"]]
        # A column of default dates outlasts the snapshots only if it was filled in afterwards.
        [(ahead,)] = self._run("SELECT COUNT(*) FROM file WHERE defaulted_on > held_on").fetchall()
        closed = (table["end"] <= until) & (table["followed"] | bool(ahead or self._listed))
        withdrawn = table["withdrawn"].where(table["followed"])
        return table.assign(period=names, closed=closed, withdrawn=withdrawn)

    def _note_the_rest(self, default: int) -> int:
        """Account for what lies in no cohort, and return the number of all defaulters."""
        reading, member = self._reading, query.performing(default)
        [(days,)] = self._run("SELECT COUNT(*) FROM twice WHERE twice").fetchall()
        self._run(f"""
            CREATE TABLE defaulters AS SELECT DISTINCT obligor FROM ratings WHERE state = {default};
            CREATE TABLE unseen AS
            SELECT obligor, obligor IN (SELECT obligor FROM rated WHERE {member}) AS was_rated
            FROM defaulters
            ANTI JOIN (FROM cohorts WHERE defaulted = 1 AND {member}) USING (obligor)
        """)
        [(defaulters, outside, never)] = self._run(
            "SELECT (SELECT COUNT(*) FROM defaulters), COUNT(*), COUNT(*) FILTER (NOT was_rated) "
            "FROM unseen"
        ).fetchall()
        if 2 * outside > defaulters:
            reading.doubts.append(
                Doubt(
                    f"Of {counted(defaulters, 'defaulter')}, {outside:,} are in no cohort before "
                    "their default, so their defaults enter no test.",
                    "Check portfolio.cohort_date and portfolio.rows.",
                )
            )
        if nameless := reading.missing["obligor"]:
            reading.doubts.append(
                Doubt(
                    f"The cohorts omit {counted(nameless, 'row')} without an obligor's identifier."
                )
            )
        if not self._snapshots and (ends := [x for x in reading.unused if _ENDS.search(x)]):
            reading.doubts.append(
                Doubt(
                    f'The column "{ends[0]}" was not used. '
                    "Each rating was taken to hold until the obligor's next one.",
                    "Add a row rated NR for each obligor that left.",
                )
            )
        if self._snapshots:
            missed = self._run(f"WITH {query.missed_tables('cohorts')} FROM missed ORDER BY note")
            reading.doubts += [Doubt(note, query.MISSED_REMEDY) for (note,) in missed.fetchall()]
        on_dates = " on a cohort date" if self._snapshots else ""
        reading.facts += [
            f"In {counted(days, 'case')} an obligor had several rows on one day, "
            "and the worst rating counts.",
            f"Defaulters that are in no cohort before their default: {outside:,}. "
            f"Of those, never rated{on_dates}: {never:,}.",
        ]
        if self._listed is not None:
            unknown = (
                "SELECT DISTINCT listed.obligor FROM listed "
                "ANTI JOIN file ON hash(listed.obligor) = file.obligor"
            )
            warn_of_strangers(reading, [name for (name,) in self._run(unknown).fetchall()])
        return int(defaulters)

    def _rows(self, account: pd.DataFrame, default: int) -> tuple[pd.DataFrame, pd.DataFrame]:
        """The members, with those added up that differ in their amounts alone, and the others."""
        years, member = account["in_year"].to_numpy(), query.performing(default)
        keys = [f"in_year - {years[0]} AS period", "COALESCE(grade, -1) AS grade"]
        keys += [name for name in self._carried.values() if name not in MONEY]
        if not self._snapshots or "rated_on" in self._reading:
            keys.append(f"{_OUTDATED} AS outdated")
        sums = [
            f"SUM(CAST({x} AS DECIMAL(38, 6)))::DOUBLE AS {x}" for x in MONEY if x in self._carried
        ]
        sums += ["COUNT(*)::DOUBLE AS obligors", "SUM(defaulted)::DOUBLE AS defaults"]
        marked = "cohorts"
        if knows_technical(self._reading, self._listed):
            marked = """(
                SELECT *, EXISTS (
                    FROM technical WHERE technical.obligor = cohorts.obligor
                        AND day > start_on AND day <= end_on
                ) AS technical FROM cohorts
            )"""
            sums.append("SUM(technical::INT)::DOUBLE AS technical")
        members = self._run(f"""
            SELECT {", ".join(keys)},
                CASE WHEN next_state < 0 THEN {default} - next_state ELSE next_state END
                    AS next_grade,
                {as_day("start_on")} AS rated_on, {as_day("defaulted_on")} AS defaulted_on,
                {", ".join(sums)}
            FROM {marked} WHERE {member} GROUP BY ALL ORDER BY ALL
        """).df()
        if "segment" in self._carried:  # a default seldom repeats it, so take the last rating's
            marked = f"""(
                SELECT own.* REPLACE (
                    COALESCE(NULLIF(own.segment, -1), earlier.segment) AS segment
                ) FROM (FROM {marked} WHERE state = {default} OR left_out > 0) AS own
                ASOF LEFT JOIN (
                    SELECT obligor, held_on, MAX(segment) AS segment
                    FROM rated SEMI JOIN defaulters USING (obligor) WHERE segment >= 0 GROUP BY ALL
                ) AS earlier ON own.obligor = earlier.obligor AND own.held_on >= earlier.held_on
            )"""
        if self._settings.exclude:  # nor does it repeat why its last rating was excluded
            marked = f"""(
                SELECT own.* REPLACE (
                    COALESCE(NULLIF(own.left_out, 0), earlier.left_out) AS left_out
                ) FROM (FROM {marked} WHERE state = {default} OR left_out > 0) AS own
                ASOF LEFT JOIN (
                    SELECT obligor, held_on, MAX(left_out) AS left_out
                    FROM rated SEMI JOIN defaulters USING (obligor)
                    WHERE {member} OR left_out > 0 GROUP BY ALL
                ) AS earlier ON own.obligor = earlier.obligor AND own.held_on >= earlier.held_on
            )"""
        others = self._run(f"""
            SELECT {", ".join(keys)}, COALESCE(left_out, 0) AS reason, state = {default} AS
            in_default,
                {", ".join(sums)}
            FROM {marked}
            WHERE (state = {default} OR left_out > 0) AND in_year IN {tuple(years.tolist())}
            GROUP BY ALL ORDER BY ALL
        """).df()
        names = {y: x for x, y in self._carried.items()}
        for table in (members, others):
            table["period"] = np.searchsorted(years - years[0], table["period"])
            table.columns = [names.get(x, x) for x in table]
        return members, others.fillna({"segment": -1}).astype(
            {"segment": int} if "segment" in others else {}
        )

    def _obligors(self, account: pd.DataFrame, grades: list[str]) -> pd.DataFrame:
        """Everyone on each cohort date, with the row of the file that rated them."""
        table = self._run(f"""
            SELECT names.name AS obligor, in_year, state,
                CAST(held_on AS VARCHAR) AS as_rated_on, line AS "row",
                {"pd," if "pd" in self._carried else ""}
                defaulted AS "default", CAST(defaulted_on AS VARCHAR) AS next_default, next_state
            FROM cohorts JOIN (SELECT DISTINCT obligor, name FROM file) AS names USING (obligor)
            WHERE in_year IN {tuple(account["in_year"].tolist())} ORDER BY ALL
        """).df()
        cohort = account.set_index("in_year").loc[table["in_year"]].reset_index()
        states = np.array([*grades, "(in default)", "(other model)", "(not rated)"], dtype=object)
        table["file"], table["row"] = self._reading.table.places(
            table["row"].fillna(0).to_numpy(int)
        )
        table["row"] = table["row"].where(table["row"] > 0)
        known = cohort["closed"] & table["state"].between(0, len(grades) - 1)
        return table.assign(
            in_year=cohort["period"],
            state=states[table["state"]],
            default=table["default"].astype(float).where(known),
            next_state=np.where(known & cohort["followed"], states[table["next_state"]], None),
        ).rename(columns={"in_year": "period", "state": "grade", "next_state": "grade_at_end"})
