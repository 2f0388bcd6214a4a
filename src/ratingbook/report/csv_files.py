"""Tables as CSV files that a spreadsheet can open without running anything."""

import re
from pathlib import Path
from typing import Any

import pandas as pd

from ratingbook.report import formats

_FORMULA = re.compile(r"'*(?:[\t\r]|\s*[=+\-@])")
_NUMBER = re.compile(r"-\d+(\.\d+)?")


def guarded(value: Any) -> Any:
    """Put an apostrophe before text that a spreadsheet would take for a formula.

    >>> guarded("=1+1"), guarded("AA-"), guarded("-0.5")
    ("'=1+1", 'AA-', '-0.5')
    """
    risky = isinstance(value, str) and _FORMULA.match(value) and not _NUMBER.fullmatch(value)
    return f"'{value}" if risky else value


def unguarded(text: str) -> str:
    return text[1:] if text.startswith("'") and guarded(text[1:]) == text else text


def write_csv(table: pd.DataFrame, path: Path) -> None:
    """UTF-8, LF line ends and full precision, so that equal tables give equal bytes."""
    columns = {}
    for name, column in table.items():
        kind = formats.kind_of(name, column)
        if kind == "count":
            column = column.round().astype("Int64")
        elif kind == "text" and any(guarded(value) is not value for value in column.unique()):
            column = column.astype(object).map(guarded)
        columns[guarded(name)] = column
    path.parent.mkdir(parents=True, exist_ok=True)
    pd.DataFrame(columns).to_csv(path, index=False, lineterminator="\n", encoding="utf-8")
