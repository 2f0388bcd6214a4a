"""A check, its verdicts, and the rule that most checks share."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from enum import StrEnum
from typing import NamedTuple

from ratingbook.errors import Reason
from ratingbook.study.results import Results
from ratingbook.study.subjects import Kind, Subject, subjects_in_words
from ratingbook.verdicts.status import Severity, Status

NO_ACTION = "None."
MORE_EVIDENCE = "Obtain more data or other evidence before relying on this result."


class Area(StrEnum):
    """The areas that get an opinion. A validator's own finding may add another."""

    DATA = "data"
    DISCRIMINATION = "discrimination"
    CALIBRATION = "calibration"
    STABILITY = "stability"
    OVERRIDES = "overrides"
    BENCHMARKING = "benchmarking"


class Cause(NamedTuple):
    """What several checks may show, and so one entry of the register. Its `id` never changes."""

    id: str
    title: str


class Key(NamedTuple):
    """Names a finding."""

    check: str
    subject: Subject

    def __str__(self) -> str:
        return f"{self.check}/{self.subject.label}"


class Gist(NamedTuple):
    """A sentence without statistics. If it has an `ending`, the subjects stand before that."""

    opening: str
    ending: str | None = None

    def about(self, subjects: Iterable[Subject]) -> str:
        if self.ending is None:
            return self.opening
        return f"{self.opening}{subjects_in_words(subjects)}{self.ending}"


class Interval(NamedTuple):
    estimate: float
    lower: float
    upper: float


@dataclass(frozen=True)
class Verdict:
    """What a check says of one subject.

    Attributes
    ----------
    gist
        For the area's opinion. Verdicts with the same gist share one sentence there.
    brief
        For the register, if the statement is too long for that.
    explained_by
        The finding that accounts for this one.
    is_slight
        It does not move its area's opinion: an amber that chance or a small gap gives, a subject
        too small to judge, or a result for one year where there are several.
    clears_a_finding
        Although it is not green, it shows that an earlier finding on this subject is resolved.
    ratio
        For a check of PDs: the default rate over the PD.
    missing
        Why it is not assessed.
    """

    subject: Subject
    status: Status
    statement: str
    action: str = NO_ACTION
    gist: Gist | None = None
    brief: str = ""
    explained_by: Key | None = None
    is_slight: bool = False
    clears_a_finding: bool = False
    ratio: Interval | None = None
    missing: Reason | None = None


def not_assessed(subject: Subject, reason: Reason) -> Verdict:
    action = "Supply the input if this check is in scope."
    return Verdict(subject, Status.NOT_ASSESSED, f"Not assessed: {reason}", action, missing=reason)


class Section(NamedTuple):
    """A section of the handbook."""

    page: str
    label: str


@dataclass(frozen=True)
class Check:
    """One question that the report answers.

    Attributes
    ----------
    rule
        The rule in words. It may name the keys of ``rules`` in braces.
    leads
        Its area is green only if this check is. Any other check can only raise an alarm.
    """

    name: str
    title: str
    area: str
    cause: Cause
    section: Section
    rule: str
    judge: Callable[[Results], Iterable[Verdict]]
    leads: bool = False


@dataclass(frozen=True, kw_only=True)
class Finding(Verdict):
    """A verdict with its check, and with what the validator says of it."""

    check: Check
    comment: str = ""
    owner: str = ""
    due: str = ""

    @property
    def key(self) -> Key:
        return Key(self.check.name, self.subject)

    @property
    def title(self) -> str:
        """The check's title, and the subject unless that is a whole."""
        if self.subject.kind in (Kind.TOTAL, Kind.TOPIC):
            return self.check.title
        return f"{self.check.title}: {self.subject.name}"

    @property
    def anchor(self) -> str:
        """Its own name within a page. It is the same from run to run."""
        # The theme's script uses an anchor as a CSS selector, which allows few characters.
        coded = re.sub(r"[^A-Za-z0-9 ]", lambda other: f"_{ord(other[0]):x}_", self.subject.name)
        name = coded.replace(" ", "-")
        return f"{self.check.name}-{self.subject.kind}-{name}"

    @property
    def evidence(self) -> str:
        """Where the handbook shows it. What was not assessed has only its section."""
        page, label = self.check.section
        if self.status is Status.NOT_ASSESSED:
            return f"{page}.html#{label}"
        return f"{page}.html#{self.anchor}"

    @property
    def severity(self) -> Severity | None:
        """That of a red or amber."""
        if self.status is Status.RED:
            return Severity.HIGH
        if self.status is Status.AMBER:
            return Severity.LOW if self.is_slight else Severity.MEDIUM
        return None

    @property
    def needs_action(self) -> bool:
        return self.status.is_alarm and not self.explained_by and not self.is_slight


def by_evidence(
    p: float, results: Results, *, material: bool, ruled_out: bool, tests: int = 1
) -> Status:
    """The shared rule, for a fault with this p-value that is one of so many `tests`.

    `material` says that the gap which was seen is large enough to matter, and `ruled_out` that
    the data excludes a gap of that size.
    """
    if material and p * tests <= results.bank.rules.strong_level:
        return Status.RED
    if ruled_out:
        return Status.GREEN
    if p * tests <= results.bank.level:
        return Status.AMBER
    return Status.INCONCLUSIVE


def action_for(status: Status, on_alarm: str) -> str:
    if status.is_alarm:
        return on_alarm
    return MORE_EVIDENCE if status is Status.INCONCLUSIVE else NO_ACTION
