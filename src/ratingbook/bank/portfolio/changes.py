"""The changes of the model: those that ``bank.yml`` declares, and those that the rows show."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from enum import StrEnum

import numpy as np
import pandas as pd

from ratingbook.bank.cohorts.calendar import first_period_from
from ratingbook.bank.portfolio.change_detection import Step, find_steps
from ratingbook.methods.core.checks import Array
from ratingbook.reading.audit import Doubt
from ratingbook.settings import schema
from ratingbook.wording import listing


class ChangeKind(StrEnum):
    NEW_PDS = "new_pds"
    NEW_GRADES = "new_grades"


@dataclass(frozen=True)
class Change:
    """A change of the model, and the first period that it applies to.

    Attributes
    ----------
    period
        That period's position. It is 0 if none comes before, and past the last if none follows.
    name
        The period as the user, or else the file, names it.
    grades
        For new grades: each old label's new one, if that is known.
    evidence
        For a change that was found and not declared: what shows it, as a clause.
    """

    period: int
    name: str
    kind: ChangeKind
    note: str = ""
    grades: Mapping[str, str] = field(default_factory=dict)
    evidence: str = ""

    @property
    def is_declared(self) -> bool:
        return not self.evidence

    @property
    def breaks_the_grades(self) -> bool:
        """Whether the grades before it cannot be compared with those after it."""
        return self.kind is ChangeKind.NEW_GRADES and not self.grades

    @property
    def title(self) -> str:
        return "recalibration" if self.kind is ChangeKind.NEW_PDS else "new rating scale"

    @property
    def as_setting(self) -> str:
        """The entry of ``changes`` that declares it."""
        return f"{{from: {json.dumps(self.name, ensure_ascii=False)}, kind: {self.kind}}}"


def declared_changes(
    declared: Sequence[schema.Change], names: list[str], starts: Array
) -> list[Change]:
    """The declared changes among periods with these names, from the earliest."""
    changes = [
        Change(
            period=first_period_from(change.first_period, names, starts, "changes"),
            name=change.first_period,
            kind=ChangeKind(change.kind),
            note=change.note,
            grades=change.grades,
        )
        for change in declared
    ]
    return sorted(changes, key=lambda change: change.period)


def undeclared_changes(
    rows: pd.DataFrame, declared: list[Change], periods: list[str], labels: list[str]
) -> list[Change]:
    """The changes that the rows show in a period for which none is declared."""
    known = {change.period for change in declared}
    steps = [step for step in find_steps(rows) if step.period not in known]
    return [_reading_of(step, periods[step.period], labels) for step in steps]


def _reading_of(step: Step, period: str, labels: list[str]) -> Change:
    """If labels come or go with the step, the others may have changed their meaning too."""
    clauses = ["the PDs change"]
    for codes, one, many in (
        (step.new_labels, "appears", "appear"),
        (step.retired_labels, "disappears", "disappear"),
    ):
        named = listing((labels[code] for code in codes), 5, quote=False)
        if codes:
            clauses.append(f"grade {named} {one}" if len(codes) == 1 else f"grades {named} {many}")
    kind = ChangeKind.NEW_GRADES if len(clauses) > 1 else ChangeKind.NEW_PDS
    return Change(step.period, period, kind, evidence=", and ".join(clauses))


def request_to_confirm(changes: list[Change]) -> Doubt:
    """What was found, and the lines of ``bank.yml`` that confirm it."""
    undeclared = [change for change in changes if not change.is_declared]
    clauses = [
        f"{change.name} {change.evidence}, which was read as a {change.title}"
        for change in undeclared
    ]
    fact = f"In {'; in '.join(clauses)}."
    entries = ", ".join(change.as_setting for change in undeclared)
    if len(undeclared) == len(changes):
        remedy = f"To confirm that, add this to bank.yml: changes: [{entries}]"
    else:
        remedy = f"To confirm that, add this to the list of changes in bank.yml: {entries}"
    kinds = "The kind is new_pds if the grades kept their meaning, and otherwise new_grades."
    return Doubt(fact, f"{kinds} {remedy}")


def first_comparable(changes: Sequence[Change]) -> int:
    """The first period whose grades can be compared with the last one's."""
    return max((change.period for change in changes if change.breaks_the_grades), default=0)


def in_force(changes: Sequence[Change], usable: Array) -> list[Change]:
    """The changes between the first and the last usable period."""
    first, last = np.flatnonzero(usable)[[0, -1]]
    return [change for change in changes if first < change.period <= last]
