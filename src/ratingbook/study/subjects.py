"""What a test is about, and which periods it uses."""

from collections.abc import Iterable
from enum import StrEnum
from typing import NamedTuple

from ratingbook.wording import listing


class Kind(StrEnum):
    """The kinds of subject. The values stand in the tables."""

    TOTAL = "total"
    GRADE = "grade"
    SEGMENT = "segment"
    BAND = "band"
    FACTOR = "factor"
    RATER = "rater"
    INPUT = "input"
    TOPIC = "topic"

    @property
    def is_named_with_its_noun(self) -> bool:
        """A sentence says "grade 3", but not "rater Fitch"."""
        return self in (Kind.GRADE, Kind.SEGMENT, Kind.BAND, Kind.FACTOR)


class Subject(NamedTuple):
    """A whole or a part of it. Its kind tells a grade called "portfolio" from the portfolio."""

    kind: Kind
    name: str

    def __str__(self) -> str:
        """As it stands within a sentence."""
        return subjects_in_words([self])

    @property
    def heading(self) -> str:
        """As it stands at the start of a sentence, or of a table's row."""
        if self.kind is Kind.TOTAL:
            return self.name.capitalize()
        if self.kind.is_named_with_its_noun:
            return f"{self.kind.capitalize()} {self.name}"
        return self.name

    @property
    def label(self) -> str:
        """As it stands in a key, where a part that is named like a whole needs its noun."""
        if self.kind.is_named_with_its_noun and self.name in {whole.name for whole in WHOLES}:
            return f"{self.kind} {self.name}"
        return self.name


PORTFOLIO = Subject(Kind.TOTAL, "portfolio")
SCALE = Subject(Kind.TOTAL, "scale")
PANEL = Subject(Kind.TOTAL, "panel")
EVERY_SUBJECT = Subject(Kind.TOTAL, "all")
WHOLES = (PORTFOLIO, SCALE, PANEL, EVERY_SUBJECT)


def subjects_in_words(subjects: Iterable[Subject], most: int = 6) -> str:
    """Name some subjects in a sentence.

    >>> subjects_in_words([PORTFOLIO, Subject(Kind.GRADE, "3"), Subject(Kind.GRADE, "4")])
    'the portfolio and grades 3 and 4'
    """
    names: dict[Kind, list[str]] = {}
    for subject in dict.fromkeys(subjects):
        names.setdefault(subject.kind, []).append(subject.name)
    phrases = []
    for kind, own in names.items():
        phrase = listing(own, most, quote=False)
        if kind is Kind.TOTAL:
            phrase = f"the {phrase}"
        elif kind.is_named_with_its_noun:
            phrase = f"{kind} {phrase}" if len(own) == 1 else f"{kind}s {phrase}"
        phrases.append(phrase)
    return listing(phrases, quote=False)


class Sample(StrEnum):
    """The periods that a test uses. The values stand in the tables."""

    THIS_PERIOD = "this period"
    ALL_PERIODS = "all periods"
    LAST_THREE = "last three"
    LONG_RUN = "long run"
