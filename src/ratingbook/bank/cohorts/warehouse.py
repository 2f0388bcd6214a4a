"""The query that reduces a rating history to counts, for data that stays in a warehouse."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import PurePath

import sqlglot
from sqlglot import exp

from ratingbook.bank.cohorts import query
from ratingbook.bank.cohorts.calendar import Calendar, observed_until
from ratingbook.bank.grades.order import IN_DEFAULT, statuses
from ratingbook.bank.portfolio.omissions import (
    REMEDY_HEADING,
    TRAILING,
    WARNING_HEADING,
    as_compared,
    unmet_exclusion,
)
from ratingbook.errors import InputError
from ratingbook.reading import headings
from ratingbook.reading.audit import Doubt
from ratingbook.reading.cells.dates import iso
from ratingbook.reading.cells.labels import fold
from ratingbook.reading.cells.numbers import EXPONENTS
from ratingbook.settings import schema

_ENDINGS = (".csv", ".tsv", ".txt", ".xlsx", ".xls", ".parquet")
_LABELS = ("segment", "proposed_grade", "override_reason")
_EXPONENT = "^[0-9]([.][0-9]+E|([.][0-9]+)?e[+])[0-2]?[0-9]$"  # as engines print large doubles
_MIDNIGHT = "'%00:00:00%'"
_OFFSET = re.compile(r"([+-])(\d\d):?(\d\d)")


@dataclass(frozen=True)
class Remote:
    """A table in the warehouse, and its column for each role.

    `zones` holds the time zones that a sample shows, and `codes` the missing values, both by role.
    `rules` holds the columns and values of the rows to exclude, by reason.
    """

    file: str
    columns: dict[str, str]
    zones: dict[str, str] = field(default_factory=dict)
    codes: dict[str, list[str]] = field(default_factory=dict)
    rules: dict[str, dict[str, list[str]]] = field(default_factory=dict)

    @property
    def name(self) -> str:
        """A file stands for the table of its name. Any other name may have a schema before it."""
        path = PurePath(self.file.replace("\\", "/"))
        parts = [path.stem] if path.suffix.lower() in _ENDINGS else self.file.split(".")
        return ".".join(map(_identifier, parts))

    @property
    def left_out(self) -> str:
        """Whether a row is excluded, or has a code for its grade or PD."""
        coded = [self._coded(role) for role in ("grade", "pd") if role in self.codes]
        return f"({' OR '.join([*map(self.meets, self.rules), *coded]) or 'FALSE'})"

    def meets(self, reason: str) -> str:
        return " AND ".join(_is_in(name, values) for name, values in self.rules[reason].items())

    def cast(self, role: str, kind: str) -> str:
        value = _identifier(self.columns[role])
        if offset := _OFFSET.fullmatch(self.zones.get(role, "")):  # engines differ on its sign
            minutes = 60 * int(offset[2]) + int(offset[3])
            value = f"({value} AT TIME ZONE 'UTC') {offset[1]} INTERVAL '{minutes}' MINUTE"
        elif role in self.zones:
            value += f" AT TIME ZONE {_literal(self.zones[role])}"
        value = f"CAST({value} AS {kind})"
        return (
            f"CASE WHEN NOT {self._coded(role)} THEN {value} END" if role in self.codes else value
        )

    def date(self, role: str) -> str:
        """Dates such as 9999-12-31 stand for none."""
        day = self.cast(role, "DATE")
        return f"CASE WHEN {day} BETWEEN DATE '1901-01-01' AND DATE '2098-12-31' THEN {day} END"

    def text(self, role: str) -> str:
        """A whole number reads the same whether it is stored as an integer or as a double."""
        text = f"TRIM({self.cast(role, 'TEXT')})"
        return f"""CASE
            WHEN REGEXP_MATCHES({text}, '^[0-9]+[.]0$') THEN REPLACE({text}, '.0', '')
            WHEN REGEXP_MATCHES({text}, '{_EXPONENT}')
                THEN CAST(CAST({text} AS DECIMAL(38, 0)) AS TEXT)
            ELSE NULLIF({text}, '') END"""

    def warnings(self, dialect: str) -> Iterator[str]:
        """For exclusions that meet no row, and times whose day depends on the connection."""
        for reason in self.rules:
            yield _warning(unmet_exclusion(reason), f"{_rows(self.name, self.meets(reason))} = 0")
        for role in (x for x in ("period", "rated_on", "defaulted_on") if x in self.columns):
            text = self.cast(role, "TEXT")
            shown = ":" if dialect == "spark" else ":.*[+-]"  # Spark's text hides the zone
            zoned = f"REGEXP_MATCHES({text}, '{shown}')"
            if role not in self.zones:
                yield _warning(
                    Doubt(
                        f'"{self.columns[role]}" of {self.file} holds times with a time zone. '
                        "Their dates were taken in the zone of the connection to the database.",
                        "Give the warehouse a view with dates, or ratingbook sql a Parquet sample "
                        "that has the zone.",
                    ),
                    f"{_rows(self.name, f'{zoned} AND {text} NOT LIKE {_MIDNIGHT}')} > 0",
                )

    def _coded(self, role: str) -> str:
        return _is_in(self.columns[role], self.codes[role])


@dataclass(frozen=True)
class Warehouse:
    """A history as it lies there. `grades` perform, from best to worst; `defaults` do not."""

    settings: schema.Portfolio
    rows: str
    calendar: Calendar
    ratings: Remote
    default_list: Remote | None
    grades: list[str]
    defaults: list[str]

    def counts_query(self, dialect: str) -> str:
        """Counts of the closed cohorts. Rows that cannot be used come last, without a period.

        So do doubts, with a column for the fact and one for the remedy, which `ratingbook run`
        repeats.
        """
        columns = self.ratings.columns
        labels = [role for role in _LABELS if role in columns]
        amounts: list[str] = [role for role in ("pd", "exposure") if role in columns]
        tables = self._loans() if self.rows == "obligors" else self._history(labels + amounts)
        keys = {"period": "period", "grade": self._label("state")} | {x: x for x in labels}
        if self.rows != "obligors":
            keys["next_grade"] = self._label("next_state")
        sums = {"obligors": "COUNT(*)", "defaults": "SUM(defaulted)"}
        if "pd" in columns:
            mean = "CASE WHEN MIN(pd) = MAX(pd) THEN MIN(pd) ELSE AVG(pd) END"
            sums["pd"] = f"CAST(100 * {mean} AS TEXT) || '%'"  # so that no pd_unit can misread it
        if "exposure" in columns:
            sums["exposure"] = "SUM(exposure)"
        sums[WARNING_HEADING] = "CAST(NULL AS TEXT)"
        sums[REMEDY_HEADING] = "CAST(NULL AS TEXT)"
        blank = dict.fromkeys(keys | sums, "NULL") | {"obligors": "0", "defaults": "0"}
        unusable = blank | {"grade": "label", "obligors": "COUNT(*)"}
        doubts = blank | {WARNING_HEADING: "note", REMEDY_HEADING: "remedy"}
        text = f"""
            WITH {self._looks(dialect)}, {self._checked(labels, amounts)}, {tables},
            notes AS ({" UNION ALL ".join(self._warnings())})
            SELECT {_aliased(keys | sums)} FROM closed
            GROUP BY {", ".join(str(place + 1) for place in range(len(keys)))}
            UNION ALL
            SELECT {_aliased(unusable)} FROM checked WHERE NOT usable GROUP BY label
            UNION ALL
            SELECT {_aliased(doubts)} FROM notes
        """
        tree = sqlglot.parse_one(text, read="duckdb")
        if dialect == "spark":  # its usual translation holds only on a connection in UTC
            for node in list(tree.find_all(exp.AtTimeZone)):
                moment = [exp.Anonymous(this="CURRENT_TIMEZONE"), node.args["zone"], node.this]
                node.replace(exp.Anonymous(this="CONVERT_TIMEZONE", expressions=moment))
        result = tree.sql(dialect, pretty=True)
        if dialect == "spark" and "${" in result:
            raise InputError(
                'Spark would take "${" in a name or a label for a variable. Rename it.'
            )
        return result

    @property
    def _day(self) -> str:
        return "period" if "period" in self.ratings.columns else "rated_on"

    @property
    def _has_defaults(self) -> str:
        if self.default_list or "defaulted_on" in self.ratings.columns:
            return "TRUE"
        return f"{_rows('ratings', f'state = {len(self.grades)}')} > 0"

    def _looks(self, dialect: str) -> str:
        """Looks at the bank's own tables, before ``ratings`` or ``defaults`` hides their names."""
        table, ahead = self.ratings, "FALSE"
        if "defaulted_on" in table.columns:
            later = f"{table.date('defaulted_on')} > {table.date(self._day)}"
            ahead = f"{_rows(table.name, later)} > 0"
        notes = [*table.warnings(dialect)]
        notes += self.default_list.warnings(dialect) if self.default_list else []
        return f"""
            table_notes AS ({" UNION ALL ".join(notes) or _warning(Doubt(""), "FALSE")}),
            foresight AS (SELECT {ahead} AS dated_ahead)"""

    def _warnings(self) -> Iterator[str]:
        """Queries for what the local run would warn of, and the counts alone do not show."""
        table, listed = self.ratings, self.default_list
        yield _warning(
            Doubt(
                "The rating history holds no default, so only the ex-ante analyses were run.",
                "Name the default grade under portfolio.in_default, or give a default_list, "
                "and make the query anew.",
            ),
            f"NOT ({self._has_defaults})",
        )
        if self.settings.observed_until is None:
            last = "(SELECT MAX(held_on) FROM seen) < (SELECT last_on FROM observed)"
            yield _warning(
                Doubt(
                    "Defaults are taken as observed until the latest date given.",
                    "One stray date would close an open window, so set portfolio.observed_until "
                    "and make the query anew.",
                ),
                last if self.rows == "snapshots" else self._has_defaults,
            )
        if any(x and "technical_default" in x.columns for x in (table, listed)):
            yield _warning(
                Doubt(
                    "The data mark technical defaults, which were counted like all other defaults.",
                    "Give the warehouse a view without them, and make the query anew.",
                ),
                "TRUE",
            )
        yield "SELECT note, remedy FROM table_notes"
        if self.rows != "obligors":
            everyone = "SELECT COUNT(DISTINCT obligor) FROM"
            counted = f"members WHERE defaulted = 1 AND {query.performing(len(self.grades))}"
            yield _warning(
                Doubt(
                    "Most defaulters are in no cohort before their default, "
                    "so their defaults enter no test.",
                    "Check portfolio.cohort_date and portfolio.rows.",
                ),
                f"2 * ({everyone} {counted}) < ({everyone} default_days)",
            )
        if self.rows == "snapshots":
            yield f"SELECT note, {_literal(query.MISSED_REMEDY)} AS remedy FROM missed"
        if listed:
            yield f"""
                SELECT 'The default list names obligors that ' || {_literal(table.file)}
                    || ' never rates: ' || CAST(COUNT(*) AS TEXT) || ', such as "' || MIN(obligor)
                    || '". Such defaults are in no cohort.' AS note,
                    'Check that both tables write identifiers alike, with their leading zeros.'
                        AS remedy
                FROM (
                    SELECT obligor FROM checked WHERE obligor IS NOT NULL GROUP BY obligor
                    HAVING MAX(CASE WHEN is_rating THEN 1 ELSE 0 END) = 0
                ) AS strangers HAVING COUNT(*) > 0"""

    def _checked(self, labels: list[str], amounts: list[str]) -> str:
        """The table ``checked``: ratings and dated defaults, and whether each can be used."""
        table, listed, default = self.ratings, self.default_list, len(self.grades)
        own = {"obligor": table.text("obligor") if "obligor" in table.columns else "''"}
        own |= {"held_on": table.date(self._day), "label": table.text("grade")}
        own |= {role: table.text(role) for role in labels}
        own |= {role: table.cast(role, "DOUBLE") for role in amounts}
        state, sound = self._state(own["label"]), "state IS NOT NULL"
        gone = f"CASE WHEN {state} = {default} THEN {default} ELSE {query.WITHDRAWN} END"
        if "pd" in amounts:
            unit = self.settings.pd_unit or headings.unit(table.columns["pd"]) or "fraction"
            if unit != "fraction":
                own["pd"] += f" / {10 ** abs(EXPONENTS[unit])}"
            state = f"CASE WHEN {own['pd']} = 1 THEN {default} ELSE {state} END"
            sound += f" AND (NOT {query.performing(default)} OR COALESCE(pd, -1) BETWEEN 0 AND 1)"
        if table.rules or table.codes:
            state = f"CASE WHEN {table.left_out} THEN {gone} ELSE {state} END"
        own |= {"state": state, "is_rating": "TRUE", "left_out": table.left_out}
        usable, kept = f"obligor IS NOT NULL AND held_on IS NOT NULL AND {sound}", "usable"
        if self.rows == "obligors":
            dated = "defaulted_on" in table.columns
            own["own_default"] = table.date("defaulted_on") if dated else "CAST(NULL AS DATE)"
            usable = f"left_out OR {usable} AND COALESCE(own_default, held_on) >= held_on"
            kept += " AND NOT left_out"

        def defaults_in(source: Remote) -> str:
            row = dict.fromkeys(own, "NULL") | {"state": str(default), "is_rating": "FALSE"}
            row |= {
                "left_out": "FALSE",
                "obligor": source.text("obligor"),
                "held_on": source.date("defaulted_on"),
            }
            return f"SELECT {_aliased(row)} FROM {source.name}"

        parts = [f"SELECT {_aliased(own)} FROM {table.name}"]
        if "defaulted_on" in table.columns and self.rows != "obligors":
            parts.append(f"{defaults_in(table)} WHERE {table.date('defaulted_on')} IS NOT NULL")
        if listed:
            parts.append(defaults_in(listed))
        return f"""
            given AS ({" UNION ALL ".join(parts)}),
            checked AS (SELECT given.*, ({usable}) AS usable FROM given),
            ratings AS (SELECT * FROM checked WHERE {kept})"""

    def _history(self, carried: list[str]) -> str:
        default, snapshots = len(self.grades), self.rows == "snapshots"
        until, ties = observed_until(self.settings), [x for x in carried if x in query.TIES]
        year_end = (self.calendar.month, self.calendar.day) == (12, 31)
        period = "in_year + 1" if year_end else query.date(self.calendar, 0)
        known = "TRUE" if self.default_list else "(followed OR dated_ahead)"
        missed = f"""
            seen AS (SELECT obligor, held_on FROM ratings WHERE is_rating),
            lives AS ({query.LIVES}), {query.missed_tables("members")},"""
        return f"""
            {query.window_tables(self.calendar, until, default, snapshots=snapshots)},
            {query.member_tables(default, ties, snapshots=snapshots)}, {missed if snapshots else ""}
            sources AS (SELECT {self._has_defaults} AS has_defaults),
            closed AS (
                SELECT CAST({period} AS TEXT) AS period, state, {"".join(f"{x}, " for x in carried)}
                    CASE WHEN has_defaults THEN defaulted END AS defaulted,
                    CASE WHEN has_defaults THEN next_state END AS next_state
                FROM members CROSS JOIN sources CROSS JOIN foresight
                WHERE {query.performing(default)}
                    AND (NOT has_defaults OR end_on <= last_on AND {known})
            )"""

    def _loans(self) -> str:
        """A year counts once all of its loans are closed or, if none does, with those that are."""
        end = query.months_after("loan.held_on", self.calendar.horizon)
        last = "MAX(COALESCE(own_default, held_on)) AS last_on FROM ratings"
        if until := observed_until(self.settings):
            last = f"DATE '{iso(until)}' AS last_on"
        return f"""
            observed AS (SELECT {last}),
            listed AS (
                SELECT DISTINCT loan.obligor, loan.held_on FROM ratings AS loan
                JOIN ratings AS entry ON entry.obligor = loan.obligor AND NOT entry.is_rating
                WHERE entry.held_on BETWEEN loan.held_on AND {end}
            ),
            loans AS (
                SELECT CAST(CAST(EXTRACT(YEAR FROM loan.held_on) AS INTEGER) AS TEXT) AS period,
                    loan.*, CASE WHEN {end} > last_on THEN 1 ELSE 0 END AS is_open,
                    CASE WHEN own_default <= {end} OR listed.obligor IS NOT NULL THEN 1 ELSE 0 END
                        AS defaulted
                FROM ratings AS loan CROSS JOIN observed
                LEFT JOIN listed ON listed.obligor = loan.obligor AND listed.held_on = loan.held_on
                WHERE {query.performing(len(self.grades))}
            ),
            years AS (SELECT period AS in_year, MAX(is_open) AS any_open FROM loans GROUP BY 1),
            closed AS (
                SELECT loans.* FROM loans JOIN years ON period = in_year
                WHERE is_open = 0 AND any_open = (SELECT MIN(any_open) FROM years)
            )"""

    def _state(self, label: str) -> str:
        default = len(self.grades)
        if len({name.lower() for name in self.grades}) < default:
            raise InputError("The query cannot tell grades apart by their letter case. Rename one.")
        meanings = statuses(self.settings) | dict.fromkeys(map(fold, self.defaults), IN_DEFAULT)
        states = {x: default if y == IN_DEFAULT else query.WITHDRAWN for x, y in meanings.items()}
        states |= dict.fromkeys(map(fold, self.settings.other_model), query.OTHER_MODEL)
        states |= {name.lower(): place for place, name in enumerate(self.grades)}
        cases = " ".join(f"WHEN {_literal(name)} THEN {state}" for name, state in states.items())
        return f"CASE LOWER({label}) {cases} END"

    def _label(self, state: str) -> str:
        names = [*self.grades, "in default"]
        cases = " ".join(f"WHEN {place} THEN {_literal(x)}" for place, x in enumerate(names))
        for name in self.settings.other_model[:1]:
            cases += f" WHEN {query.OTHER_MODEL} THEN {_literal(name)}"
        return f"CASE {state} {cases} WHEN {query.WITHDRAWN} THEN 'not rated' END"


def _warning(doubt: Doubt, condition: str) -> str:
    fact = _literal(doubt.fact)
    remedy = _literal(doubt.remedy)
    return f"SELECT {fact} AS note, {remedy} AS remedy WHERE {condition}"


def _rows(table: str, condition: str) -> str:
    return f"(SELECT COUNT(*) FROM {table} WHERE {condition})"


def _is_in(column: str, values: list[str]) -> str:
    """As the local run compares: as text, whatever the letter case, and with 9999.0 as 9999."""
    text = f"LOWER(TRIM(COALESCE(CAST({_identifier(column)} AS TEXT), '')))"
    wanted = ", ".join(map(_literal, as_compared(values)))
    return f"(REGEXP_REPLACE({text}, '{TRAILING}', '', 'g') IN ({wanted}))" if values else "FALSE"


def _aliased(columns: dict[str, str]) -> str:
    return ", ".join(f"{value} AS {name}" for name, value in columns.items())


def _identifier(name: str) -> str:
    return exp.to_identifier(name, quoted=True).sql("duckdb")


def _literal(text: str) -> str:
    return exp.Literal.string(text).sql("duckdb")
