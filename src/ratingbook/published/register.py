"""The register of published numbers."""

import pandas as pd

from ratingbook.published import blochwitz, bruderhausen, hornik, larson, tasche

SOURCES = {
    "Blochwitz": blochwitz,
    "Larson": larson,
    "Bruderhausen": bruderhausen,
    "Tasche": tasche,
    "Hornik": hornik,
}
STATUSES = ("reproduced", "erratum", "quoted", "mismatch")
_COLUMNS = "source item row column published computed status note cross_checked"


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
    rows = [
        {
            "source": source,
            **vars(entry),
            "computed": _plain(entry.computed),
            "status": entry.status,
        }
        for source, document in SOURCES.items()
        for entry in document.entries()
    ]
    table = pd.DataFrame(rows, columns=_COLUMNS.split(), dtype=object)
    return table.assign(cross_checked=table["cross_checked"].astype(bool))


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
