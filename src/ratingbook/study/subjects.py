"""What a test is about, and which periods it uses."""

from enum import StrEnum
from typing import NamedTuple


class Kind(StrEnum):
    """The kinds of subject. The values stand in the tables."""

    TOTAL = "total"
    GRADE = "grade"
    SEGMENT = "segment"
    BAND = "band"


class Subject(NamedTuple):
    """The portfolio or a part of it. Its kind tells a grade called "portfolio" from the whole."""

    kind: Kind
    name: str

    def __str__(self) -> str:
        """As it stands within a sentence."""
        if self.kind is Kind.TOTAL:
            return "the portfolio"
        return f"{self.kind} {self.name}"

    @property
    def heading(self) -> str:
        """As it stands at the start of a table's row."""
        if self.kind is Kind.TOTAL:
            return "Portfolio"
        return f"{self.kind.capitalize()} {self.name}"


PORTFOLIO = Subject(Kind.TOTAL, "portfolio")


class Sample(StrEnum):
    """The periods that a test uses. The values stand in the tables."""

    THIS_PERIOD = "this period"
    ALL_PERIODS = "all periods"
    LAST_THREE = "last three"
    LONG_RUN = "long run"
