"""A table in the warehouse, and its cells as SQL expressions."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import PurePath

from sqlglot import exp

from ratingbook.bank.columns.obligors import NO_IDENTIFIERS
from ratingbook.bank.portfolio.omissions import TRAILING, as_compared

_ENDINGS = (".csv", ".tsv", ".txt", ".xlsx", ".xls", ".parquet")
_EXPONENT = "^[0-9]([.][0-9]+E|([.][0-9]+)?e[+])[0-2]?[0-9]$"  # as engines print large doubles
_OFFSET = re.compile(r"([+-])(\d\d):?(\d\d)")
_SPACE = r"[\x01-\x20\x7F\xA0]+"  # also line breaks and other control characters
_OUTER_SPACE = r"^[\s\xA0]+|[\s\xA0]+$"


@dataclass(frozen=True)
class Remote:
    """A table, and its column for each role.

    Attributes
    ----------
    zones, codes
        By role: the time zone that a sample shows, and the values that stand for a missing one.
    rules
        By reason, in their order of precedence: the columns and values of the rows to exclude.
    """

    file: str
    columns: dict[str, str]
    zones: dict[str, str] = field(default_factory=dict)
    codes: dict[str, list[str]] = field(default_factory=dict)
    rules: dict[str, dict[str, list[str]]] = field(default_factory=dict)

    def __contains__(self, role: str) -> bool:
        return role in self.columns

    @property
    def name_parts(self) -> list[str]:
        """A file stands for the table of its name. Any other name may have a schema before it."""
        path = PurePath(self.file.replace("\\", "/"))
        return [path.stem] if path.suffix.lower() in _ENDINGS else self.file.split(".")

    @property
    def name(self) -> str:
        return ".".join(map(identifier, self.name_parts))

    def meets(self, reason: str) -> str:
        return " AND ".join(_is_in(name, values) for name, values in self.rules[reason].items())

    def is_coded(self, role: str) -> str:
        return _is_in(self.columns[role], self.codes[role])

    def stored(self, role: str) -> str:
        return self._unless_coded(role, identifier(self.columns[role]))

    def cast(self, role: str, kind: str) -> str:
        value = identifier(self.columns[role])
        offset = _OFFSET.fullmatch(self.zones.get(role, ""))
        if offset:  # engines differ on its sign
            minutes = 60 * int(offset[2]) + int(offset[3])
            value = f"({value} AT TIME ZONE 'UTC') {offset[1]} INTERVAL '{minutes}' MINUTE"
        elif role in self.zones:
            value += f" AT TIME ZONE {literal(self.zones[role])}"
        return self._unless_coded(role, f"CAST({value} AS {kind})")

    def date(self, role: str) -> str:
        """Dates such as 9999-12-31 stand for none."""
        day = self.cast(role, "DATE")
        return f"CASE WHEN {day} BETWEEN DATE '1901-01-01' AND DATE '2098-12-31' THEN {day} END"

    def label(self, role: str) -> str:
        """With single spaces between its words, and with 7.0 as 7."""
        text = f"TRIM(REGEXP_REPLACE({self.cast(role, 'TEXT')}, '{_SPACE}', ' ', 'g'))"
        return f"""CASE WHEN REGEXP_MATCHES({self.cast(role, "TEXT")}, '^[0-9]+[.]0$')
            THEN REPLACE({self.cast(role, "TEXT")}, '.0', '') ELSE NULLIF({text}, '') END"""

    def obligor(self) -> str:
        """A whole number reads the same whether it is stored as an integer or as a double."""
        text = self.cast("obligor", "TEXT")
        return f"""CASE
            WHEN REGEXP_MATCHES({text}, '^[0-9]+[.]0$') THEN REPLACE({text}, '.0', '')
            WHEN REGEXP_MATCHES({text}, '{_EXPONENT}')
                THEN CAST(CAST({text} AS DECIMAL(38, 0)) AS TEXT)
            WHEN {text} NOT IN ({literals(NO_IDENTIFIERS)}) THEN NULLIF({_trimmed(text)}, '') END"""

    def flag(self, role: str, yes: Iterable[str], no: Iterable[str]) -> str:
        """FALSE for a blank, and NULL for a value that is neither."""
        if role not in self:
            return "FALSE"
        text = f"LOWER(COALESCE({self.label(role)}, ''))"
        return f"""CASE WHEN {text} IN ({literals(yes)}) THEN TRUE
            WHEN {text} IN ({literals(["", *no])}) THEN FALSE END"""

    def _unless_coded(self, role: str, value: str) -> str:
        if role not in self.codes:
            return value
        return f"CASE WHEN NOT {self.is_coded(role)} THEN {value} END"


def identifier(name: str) -> str:
    return exp.to_identifier(name, quoted=True).sql("duckdb")


def literal(text: str) -> str:
    return exp.Literal.string(text).sql("duckdb")


def literals(texts: Iterable[str]) -> str:
    return ", ".join(map(literal, sorted(texts)))


def aliased(columns: dict[str, str]) -> str:
    return ", ".join(f"{value} AS {name}" for name, value in columns.items())


def one_if(condition: str) -> str:
    return f"CASE WHEN {condition} THEN 1 ELSE 0 END"


def _trimmed(text: str) -> str:
    return f"REGEXP_REPLACE({text}, '{_OUTER_SPACE}', '', 'g')"


def _is_in(column: str, values: list[str]) -> str:
    """As the local run compares: as text, whatever the letter case, and with 9999.0 as 9999."""
    if not values:
        return "FALSE"
    text = _trimmed(f"LOWER(COALESCE(CAST({identifier(column)} AS TEXT), ''))")
    return f"(REGEXP_REPLACE({text}, '{TRAILING}', '', 'g') IN ({literals(as_compared(values))}))"
