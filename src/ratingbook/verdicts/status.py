"""The status of a finding or an opinion, and the severity of a finding."""

from collections.abc import Iterable
from enum import StrEnum


class Status(StrEnum):
    """From worst to best."""

    RED = "red"
    AMBER = "amber"
    INCONCLUSIVE = "inconclusive"
    GREEN = "green"
    NOT_ASSESSED = "not assessed"

    @property
    def rank(self) -> int:
        """0 for the worst."""
        return list(Status).index(self)

    @property
    def is_alarm(self) -> bool:
        return self in (Status.RED, Status.AMBER)

    def is_worse_than(self, other: "Status") -> bool:
        return self.rank < other.rank


def worst(statuses: Iterable[Status]) -> Status:
    """Not assessed, if there is none."""
    return min(statuses, key=lambda status: status.rank, default=Status.NOT_ASSESSED)


class Severity(StrEnum):
    """How urgent a red or amber finding is."""

    HIGH = "high"
    MEDIUM = "medium"
    LOW = "low"

    @property
    def rank(self) -> int:
        """0 for the highest."""
        return list(Severity).index(self)

    @property
    def status(self) -> Status:
        return Status.RED if self is Severity.HIGH else Status.AMBER
