"""The account that an auditor asks for: what was read, what was left out and why."""

from dataclasses import dataclass

import pandas as pd

from ratingbook.wording import counted

_MOST_SHOWN = 200


@dataclass(frozen=True)
class Audit:
    """How one table was read.

    Attributes
    ----------
    block
        The table's name in ``bank.yml``.
    columns
        Each heading, its role, how it was matched, and its missing values.
    reconciliation
        Rows read, those left out by reason, and those used.
    excluded
        Each bad cell of the rows that were excluded.
    facts, warnings
        What was decided while reading, and which of those decisions deserve a look.
    """

    block: str
    name: str
    sha256: str
    columns: pd.DataFrame
    reconciliation: pd.DataFrame
    excluded: pd.DataFrame
    facts: tuple[str, ...]
    warnings: tuple[str, ...]


def describe_bad_rows(name: str, block: str, faults: pd.DataFrame, remedies: dict[str, str]) -> str:
    """One message for all bad rows. Past the first 200 cells, like faults share a line."""
    lines = [f"{name} has {counted(faults['row'].nunique(), 'bad row')}:"]
    for row, column, value, problem in faults.head(_MOST_SHOWN).itertuples(index=False):
        shown = f'"{value[:60]}"' if value else "the empty cell"
        lines.append(f'  {name}, row {row}, column "{column}": {shown} {problem}.')
    for (column, problem), rows in faults.iloc[_MOST_SHOWN:].groupby(["column", "problem"])["row"]:
        lines.append(
            f'  {counted(len(rows), "more value")} in column "{column}", rows {rows.min()} to '
            f"{rows.max()}: each {problem}."
        )
    lines += dict.fromkeys(remedies[x] for x in faults["problem"].unique() if remedies.get(x))
    lines.append(
        f"Correct these rows, or set {block}.bad_rows to exclude in bank.yml. The report then "
        "counts them, and tables/excluded_rows.csv lists every one."
    )
    return "\n".join(lines)
