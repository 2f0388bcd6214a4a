"""The register of published numbers."""

import pandas as pd

from ratingbook.methods.core.declarations import formats
from ratingbook.published import blochwitz, bruderhausen, hornik, larson, tasche

SOURCES = {
    "Blochwitz": blochwitz,
    "Larson": larson,
    "Bruderhausen": bruderhausen,
    "Tasche": tasche,
    "Hornik": hornik,
}
STATUSES = ("reproduced", "erratum", "quoted", "mismatch")

formats(errors=("count", "Distinct errors"), cross_checked=("count", "Cross-checked"))


def verify() -> pd.DataFrame:
    """Recompute every published number, and compare it at the printed precision.

    Returns
    -------
    DataFrame
        A row for each printed cell, as in ``tables/published.csv``. Errata with one note are one
        error. `cross_checked` marks a value that was computed from other printed results.

    Examples
    --------
    >>> "mismatch" in set(verify()["status"])
    False
    """
    return pd.concat(map(_register, SOURCES), ignore_index=True)


def _register(source: str) -> pd.DataFrame:
    """The part of the register that belongs to one document."""
    rows = [
        (
            source,
            x.item,
            x.row,
            x.column,
            x.published,
            _plain(x.computed),
            x.status,
            x.note,
            x.cross_checked,
        )
        for x in SOURCES[source].entries()
    ]
    columns = [
        "source",
        "item",
        "row",
        "column",
        "published",
        "computed",
        "status",
        "note",
        "cross_checked",
    ]
    return pd.DataFrame(rows, columns=columns, dtype=object).astype({"cross_checked": bool})


def tally(table: pd.DataFrame) -> pd.DataFrame:
    """How many numbers of each document have each status, and how many errors its errata are."""
    counts = pd.crosstab(table["source"], table["status"])
    counts = counts.reindex(index=table["source"].unique(), columns=STATUSES, fill_value=0)
    errata = table[table["status"] == "erratum"]
    counts["errors"] = (
        errata.groupby("source")["note"].nunique().reindex(counts.index, fill_value=0)
    )
    counts["cross_checked"] = table.groupby("source")["cross_checked"].sum()
    return counts.rename_axis(columns=None).reset_index()


def _plain(value: float | str | None) -> float | str | None:
    return value if value is None or isinstance(value, str) else float(value)
