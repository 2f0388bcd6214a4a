"""How each column is headed and shown, on a page and in the workbook alike."""

from collections.abc import Container, Iterable
from typing import Any

import pandas as pd

from ratingbook.topics.catalogue import COLUMNS
from ratingbook.wording import Kind, cell

_EXCEL = {
    "change": "+0.000%;-0.000%",
    "growth": "+0.0%;-0.0%;0.0%",
    "count": "#,##0",
    "rate": "0.000%",
    "share": "0.0%",
    "p": "0.0000",
    "tiny": "0.00E+00",
}

EMPTY = "–"


def heading(name: str) -> str:
    """A column's heading for people.

    >>> heading("default_rate"), heading("pd"), heading("Bank A")
    ('Default rate', 'PD', 'Bank A')
    """
    if name in COLUMNS and COLUMNS[name].heading:
        return COLUMNS[name].heading
    if name.islower():
        return name.replace("_", " ").capitalize()
    return name


def kind_of(name: str, column: pd.Series, beside: Container[str] = ()) -> Kind:
    """The ends of an interval are rates, unless they stand `beside` an estimate."""
    stored_as = column.dtype.kind
    if stored_as == "b":
        return "flag"
    if stored_as not in "iuf":  # neither whole numbers nor floats
        return "text"
    if name in ("lower", "upper") and "estimate" in beside:
        return COLUMNS["estimate"].kind
    if name == "change" and "figure" in beside:  # a difference of two headline figures
        return "general"
    if name in COLUMNS:
        return COLUMNS[name].kind
    return "general" if stored_as == "f" else "count"


def excel_format(kind: Kind) -> str:
    return f"0.{'0' * kind}" if isinstance(kind, int) else _EXCEL.get(kind, "General")


def cells(values: Iterable[Any], kind: Kind, beside: Iterable[float] = ()) -> list[str]:
    """A column as text. Rates get the decimals that the smallest needs, here or `beside`."""
    values = list(values)
    decimals = _rate_decimals([*values, *beside]) if kind == "rate" else 2
    return [EMPTY if pd.isna(value) else cell(value, kind, decimals) for value in values]


def _rate_decimals(rates: list[float]) -> int:
    percentages = [abs(100 * rate) for rate in rates if pd.notna(rate) and rate]
    smallest = min(percentages, default=1)
    if smallest < 0.005:
        return 4
    return 3 if smallest < 0.1 else 2
