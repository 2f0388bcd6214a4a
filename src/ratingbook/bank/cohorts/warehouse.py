"""The query that reduces a rating history to counts, for data that stays in a warehouse."""

from dataclasses import dataclass
from pathlib import PurePath

import sqlglot
from sqlglot import exp

from ratingbook.bank.cohorts import query
from ratingbook.bank.cohorts.calendar import Calendar, observed_until
from ratingbook.bank.grade_order import IN_DEFAULT, statuses
from ratingbook.errors import InputError
from ratingbook.reading import headings
from ratingbook.reading.cells.dates import iso
from ratingbook.reading.cells.labels import fold
from ratingbook.reading.cells.numbers import EXPONENTS
from ratingbook.settings import schema

_ENDINGS = (".csv", ".tsv", ".txt", ".xlsx", ".xls", ".parquet")
_LABELS = ("segment", "proposed_grade", "override_reason")


@dataclass(frozen=True)
class Remote:
    """A table in the warehouse, and its column for each role."""

    file: str
    columns: dict[str, str]

    @property
    def name(self) -> str:
        """A file stands for the table of its name. Any other name may have a schema before it."""
        path = PurePath(self.file.replace("\\", "/"))
        parts = [path.stem] if path.suffix.lower() in _ENDINGS else self.file.split(".")
        return ".".join(map(_identifier, parts))

    def cast(self, role: str, kind: str) -> str:
        return f"CAST({_identifier(self.columns[role])} AS {kind})"

    def date(self, role: str) -> str:
        """Dates such as 9999-12-31 stand for none."""
        day = self.cast(role, "DATE")
        return f"CASE WHEN {day} BETWEEN DATE '1901-01-01' AND DATE '2098-12-31' THEN {day} END"

    def text(self, role: str) -> str:
        return f"NULLIF(TRIM({self.cast(role, 'TEXT')}), '')"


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
        """Counts of the closed cohorts. Rows that cannot be used come last, without a period."""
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
        unusable = dict.fromkeys(keys | sums, "NULL") | {"grade": "label"}
        unusable |= {"obligors": "COUNT(*)", "defaults": "0"}
        text = f"""
            WITH {self._checked(labels, amounts)}, {tables}
            SELECT {_aliased(keys | sums)} FROM closed
            GROUP BY {", ".join(str(place + 1) for place in range(len(keys)))}
            UNION ALL
            SELECT {_aliased(unusable)} FROM checked WHERE NOT usable GROUP BY label
        """
        result = sqlglot.transpile(text, read="duckdb", write=dialect, pretty=True)[0]
        if dialect == "spark" and "${" in result:
            raise InputError(
                'Spark would take "${" in a name or a label for a variable. Rename it.'
            )
        return result

    @property
    def _day(self) -> str:
        return "period" if "period" in self.ratings.columns else "rated_on"

    def _checked(self, labels: list[str], amounts: list[str]) -> str:
        """The table ``checked``: ratings and dated defaults, and whether each can be used."""
        table, listed, default = self.ratings, self.default_list, len(self.grades)
        own = {"obligor": table.text("obligor") if "obligor" in table.columns else "''"}
        own |= {"held_on": table.date(self._day), "label": table.text("grade")}
        own |= {role: table.text(role) for role in labels}
        own |= {role: table.cast(role, "DOUBLE") for role in amounts}
        state, sound = self._state(own["label"]), "state IS NOT NULL"
        if "pd" in amounts:
            unit = self.settings.pd_unit or headings.unit(table.columns["pd"]) or "fraction"
            if unit != "fraction":
                own["pd"] += f" / {10 ** abs(EXPONENTS[unit])}"
            state = f"CASE WHEN {own['pd']} = 1 THEN {default} ELSE {state} END"
            sound += f" AND (NOT {query.performing(default)} OR COALESCE(pd, -1) BETWEEN 0 AND 1)"
        own |= {"state": state, "is_rating": "TRUE"}
        if self.rows == "obligors":
            dated = "defaulted_on" in table.columns
            own["own_default"] = table.date("defaulted_on") if dated else "CAST(NULL AS DATE)"
            sound += " AND COALESCE(own_default, held_on) >= held_on"

        def defaults_in(source: Remote) -> str:
            row = dict.fromkeys(own, "NULL") | {"state": str(default), "is_rating": "FALSE"}
            row |= {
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
            checked AS (
                SELECT given.*, obligor IS NOT NULL AND held_on IS NOT NULL AND {sound} AS usable
                FROM given
            ),
            ratings AS (SELECT * FROM checked WHERE usable)"""

    def _history(self, carried: list[str]) -> str:
        default, snapshots = len(self.grades), self.rows == "snapshots"
        until, ties = observed_until(self.settings), [x for x in carried if x in query.TIES]
        year_end = (self.calendar.month, self.calendar.day) == (12, 31)
        period = "in_year + 1" if year_end else query.date(self.calendar, 0)
        table, known = self.ratings, "TRUE" if self.default_list else "followed"
        if "defaulted_on" in table.columns:
            ahead = f"{table.date('defaulted_on')} > {table.date(self._day)}"
            known = f"({known} OR (SELECT COUNT(*) FROM {table.name} WHERE {ahead}) > 0)"
        return f"""
            {query.window_tables(self.calendar, until, default, snapshots=snapshots)},
            {query.member_tables(default, ties, snapshots=snapshots)},
            closed AS (
                SELECT CAST({period} AS TEXT) AS period, members.* FROM members
                WHERE {query.performing(default)} AND end_on <= last_on AND {known}
            )"""

    def _loans(self) -> str:
        """A year counts once all of its loans are closed or, if none does, with those that are."""
        end = f"CAST(loan.held_on + INTERVAL '{self.calendar.horizon}' MONTH AS DATE)"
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
        states |= {name.lower(): place for place, name in enumerate(self.grades)}
        cases = " ".join(f"WHEN {_literal(name)} THEN {state}" for name, state in states.items())
        return f"CASE LOWER({label}) {cases} END"

    def _label(self, state: str) -> str:
        names = [*self.grades, "in default"]
        cases = " ".join(f"WHEN {place} THEN {_literal(x)}" for place, x in enumerate(names))
        return f"CASE {state} {cases} ELSE 'not rated' END"


def _aliased(columns: dict[str, str]) -> str:
    return ", ".join(f"{value} AS {name}" for name, value in columns.items())


def _identifier(name: str) -> str:
    return exp.to_identifier(name, quoted=True).sql("duckdb")


def _literal(text: str) -> str:
    return exp.Literal.string(text).sql("duckdb")
