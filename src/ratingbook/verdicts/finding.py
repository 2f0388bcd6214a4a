"""A check, its verdicts, and the rule that most checks share."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import NamedTuple

from ratingbook.study.results import Results

STATUSES = ("red", "amber", "inconclusive", "green", "not assessed")
"""From worst to best."""

ALARMS = ("red", "amber")
AREAS = ("data", "discrimination", "calibration", "stability", "overrides", "benchmarking")

NO_ACTION = "None."
MORE_DATA = "Do not count this as a pass. Gather more data, or other evidence."


class Verdict(NamedTuple):
    """What a check says of one subject.

    Attributes
    ----------
    gist
        A clause without statistics, for the area's opinion. ``{}`` stands for the subjects of all
        findings that share it.
    explained_by
        The ``check/subject`` of a finding that accounts for this one.
    minor
        It does not move its area's opinion: an amber that chance or a small gap gives, a subject
        too small to judge, or a green that holds for one year only.
    ratio
        For a check of PDs: the default rate over the PD, and the ends of its interval.
    """

    subject: str
    status: str
    statement: str
    action: str = NO_ACTION
    gist: str = ""
    explained_by: str = ""
    minor: bool = False
    ratio: tuple[float, float, float] = (math.nan,) * 3


@dataclass(frozen=True)
class Check:
    """One question that the report answers.

    Attributes
    ----------
    evidence
        A page and one of its anchors.
    rule
        The rule in words. It may name the keys of ``rules`` in braces.
    leads
        Its area is green only if this check is. Any other check can only raise an alarm.
    """

    name: str
    title: str
    area: str
    evidence: str
    rule: str
    judge: Callable[[Results], Iterable[Verdict]]
    leads: bool = False


@dataclass(frozen=True)
class Finding:
    """A verdict with its check. ``findings.csv`` has all but `gist` and `minor`."""

    check: str
    subject: str
    status: str
    statement: str
    action: str
    evidence: str
    comment: str
    area: str
    explained_by: str
    gist: str
    minor: bool
    ratio: tuple[float, float, float]
    owner: str = ""
    due: str = ""

    @property
    def key(self) -> str:
        return f"{self.check}/{self.subject}"

    @property
    def responsibility(self) -> str:
        """Who acts and by when, to follow the action."""
        return "".join(f" {x}: {y}." for x, y in (("Owner", self.owner), ("Due", self.due)) if y)

    @property
    def needs_action(self) -> bool:
        return self.status in ALARMS and not self.explained_by and not self.minor


def by_evidence(
    p: float, results: Results, *, material: bool, ruled_out: bool, tests: int = 1
) -> str:
    """The shared rule, for a fault with this p-value that is one of so many `tests`.

    `material` says that the gap which was seen is large enough to matter, and `ruled_out` that
    the data excludes a gap of that size.
    """
    if material and p * tests <= results.bank.rules.strong_level:
        return "red"
    if ruled_out:
        return "green"
    if p * tests <= results.bank.level:
        return "amber"
    return "inconclusive"


def action_for(status: str, on_alarm: str) -> str:
    return {"green": NO_ACTION, "inconclusive": MORE_DATA}.get(status, on_alarm)
