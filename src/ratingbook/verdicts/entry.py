"""An entry of the register of findings."""

from collections.abc import Iterable, Mapping
from enum import StrEnum
from typing import NamedTuple

import pandas as pd

from ratingbook.verdicts.status import Severity


class State(StrEnum):
    NEW = "new"
    OPEN = "open"
    CLOSED = "closed"


class Entry(NamedTuple):
    """One cause, with the checks that show it. The fields are the columns of ``register.csv``."""

    id: str
    area: str
    severity: Severity
    title: str
    finding: str
    recommendation: str
    owner: str
    due: str
    first_raised: str
    state: State
    checks: tuple[str, ...]

    @classmethod
    def from_row(cls, row: Mapping[str, str]) -> "Entry":
        """Raises ``ValueError`` for an unknown severity or state."""
        return cls(
            id=row["id"],
            area=row["area"],
            severity=Severity(row["severity"]),
            title=row["title"],
            finding=row["finding"],
            recommendation=row["recommendation"],
            owner=row["owner"],
            due=row["due"],
            first_raised=row["first_raised"],
            state=State(row["state"]),
            checks=tuple(row["checks"].split()),
        )

    @property
    def is_outstanding(self) -> bool:
        return self.state is not State.CLOSED

    @property
    def calls_for_action(self) -> bool:
        return self.is_outstanding and self.severity is not Severity.LOW


def register_table(entries: Iterable[Entry]) -> pd.DataFrame:
    """``register.csv``."""
    rows = []
    for entry in entries:
        row = {name: str(value) for name, value in entry._asdict().items()}
        rows.append(row | {"checks": " ".join(entry.checks)})
    return pd.DataFrame(rows, columns=Entry._fields, dtype=object)
