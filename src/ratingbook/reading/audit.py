"""The account that an auditor asks for: what was read, what was left out and why."""

from dataclasses import dataclass

import pandas as pd

from ratingbook.reading.account import Account

NOT_USED = "not used"
"""The role of a column that has none."""


@dataclass(frozen=True)
class Doubt:
    """Something in the input that may have been misread.

    Attributes
    ----------
    fact
        What was seen and how it was read, for the reader of the report. It names no setting
        and gives no instruction.
    remedy
        What the user can do about it, with any keys of ``bank.yml``.

    Examples
    --------
    >>> print(Doubt('"NA" was read as a grade.', "List it under portfolio.not_rated."))
    "NA" was read as a grade. List it under portfolio.not_rated.
    >>> str(Doubt("2 rows ended early."))
    '2 rows ended early.'
    """

    fact: str
    remedy: str = ""

    def __str__(self) -> str:
        if not self.remedy:
            return self.fact
        return f"{self.fact} {self.remedy}"


class Objection(Doubt):
    """Evidence that the table means something else than it was taken to mean."""


@dataclass(frozen=True)
class Audit:
    """How one table was read.

    Attributes
    ----------
    block
        The table's name in ``bank.yml``.
    files
        The name and hash of each file that went into it.
    meaning
        For a portfolio: what a row is, and what a default is.
    columns
        Each heading, its role, how it was matched, and its missing values.
    account
        Where the rows, obligors and defaults went.
    offers
        Settings that would probably give a role its missing column.
    excluded
        Each bad cell of the rows that were excluded.
    facts, notices, doubts
        What was decided while reading: for the record, for every reader to know, and in doubt.
    """

    block: str
    name: str
    files: tuple[tuple[str, str], ...]
    meaning: tuple[str, ...]
    columns: pd.DataFrame
    account: Account
    offers: dict[str, str]
    excluded: pd.DataFrame
    facts: tuple[str, ...]
    notices: tuple[str, ...]
    doubts: tuple[Doubt, ...]
