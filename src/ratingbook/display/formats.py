"""How each column is headed and shown, on a page and in the workbook alike."""

from collections.abc import Container, Iterable
from typing import Any

import pandas as pd

from ratingbook.topics.catalogue import COLUMNS
from ratingbook.topics.topic import Kind
from ratingbook.wording import steady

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
    given = COLUMNS[name].heading if name in COLUMNS else ""
    return given or (name.replace("_", " ").capitalize() if name.islower() else name)


def kind_of(name: str, column: pd.Series, beside: Container[str] = ()) -> Kind:
    """The ends of an interval are rates, unless they stand `beside` an estimate."""
    stored = column.dtype.kind
    if stored not in "iuf":
        return "flag" if stored == "b" else "text"
    if name in ("lower", "upper") and "estimate" in beside:
        return COLUMNS["estimate"].kind
    if name == "change" and "figure" in beside:  # a difference of two headline figures
        return "general"
    default: Kind = "count" if stored != "f" else "general"
    return COLUMNS[name].kind if name in COLUMNS else default


def excel_format(kind: Kind) -> str:
    return f"0.{'0' * kind}" if isinstance(kind, int) else _EXCEL.get(kind, "General")


def cells(values: Iterable[Any], kind: Kind, beside: Iterable[float] = ()) -> list[str]:
    """A column as text. Rates get the decimals that the smallest needs, here or `beside`."""
    values = list(values)
    decimals = 2
    if kind == "rate":
        smallest = min((abs(100 * x) for x in (*values, *beside) if pd.notna(x) and x), default=1)
        if smallest < 0.005:
            decimals = 4
        elif smallest < 0.1:
            decimals = 3
    return [EMPTY if pd.isna(value) else _cell(value, kind, decimals) for value in values]


def _cell(value: Any, kind: Kind, decimals: int) -> str:
    if kind == "text":
        return str(value)
    if kind == "flag":
        return "yes" if value else "no"
    value = steady(value)
    if kind == "p":
        return "<0.0001" if value < 0.0001 else f"{value:.4f}"
    if kind in ("rate", "share"):
        text = f"{100 * value:z.{decimals if kind == 'rate' else 1}f}%"
    elif kind == "change":
        text = f"{100 * value:+z.3f}%"
    elif kind == "growth":
        text = f"{100 * value:+z.1f}%"
    elif kind == "tiny":
        text = f"{value:.2e}"
    elif kind == "general":
        text = f"{value:z,.0f}" if abs(value) >= 1000 else f"{value:z.4g}"
    else:
        text = f"{value:z,.{0 if kind == 'count' else kind}f}"
    return text.replace("-", "−")
