"""The account that an auditor asks for: what was read, what was left out and why."""

from dataclasses import dataclass

import pandas as pd


@dataclass(frozen=True)
class Audit:
    """How one table was read.

    Attributes
    ----------
    block
        The table's name in ``bank.yml``.
    files
        The name and hash of each file that went into it.
    columns
        Each heading, its role, how it was matched, and its missing values.
    reconciliation
        Rows read, those left out by reason, and those used.
    ledger
        For a portfolio: the obligors and defaults read, and then where each of them went.
    offers
        Settings that would probably give a role its missing column.
    excluded
        Each bad cell of the rows that were excluded.
    facts, notices, warnings
        What was decided while reading: for the record, for every reader to know, and in doubt.
    """

    block: str
    name: str
    files: tuple[tuple[str, str], ...]
    columns: pd.DataFrame
    reconciliation: pd.DataFrame
    ledger: pd.DataFrame
    offers: dict[str, str]
    excluded: pd.DataFrame
    facts: tuple[str, ...]
    notices: tuple[str, ...]
    warnings: tuple[str, ...]

    @property
    def unaccounted(self) -> dict[str, float]:
        """By how many obligors or defaults the ledger fails to add up."""
        amounts = self.ledger[["obligors", "defaults"]].astype(float)
        gaps = amounts.iloc[:1].sum() - amounts.iloc[1:].sum()
        return {name: abs(gap) for name, gap in gaps.items() if abs(gap) > 0.5}
