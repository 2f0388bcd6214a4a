"""The ways in which ratingbook declines."""

from enum import Enum
from typing import NamedTuple


class InputError(ValueError):
    """The input is wrong or ambiguous. The message names the cause and the remedy."""


class MissingColumn(InputError):
    """A role has no column. `offers` holds settings that would probably supply it."""

    def __init__(self, message: str, offers: dict[str, str] | None = None) -> None:
        super().__init__(message)
        self.offers = offers or {}


class ReasonKind(Enum):
    """Whether more input would help. That also decides how a reason's text is worded."""

    NEED = "Something is lacking. The text can follow 'It', as in 'needs a portfolio.'"
    OBSTACLE = "The input is there, and allows no answer. The text has a subject of its own."


class Reason(NamedTuple):
    """Why something is not assessed, and how to supply it. A report prints only the first."""

    text: str
    remedy: str = ""
    kind: ReasonKind = ReasonKind.NEED

    def __str__(self) -> str:
        return f"{self.text} {self.remedy}".strip()

    @property
    def clause(self) -> str:
        """With a subject, and the remedy."""
        return f"it {self}" if self.kind is ReasonKind.NEED else str(self)


class NotAssessed(Exception):
    """The input is sound but cannot answer this question. The message says what it needs.

    `setting` is a short way to give the remedy: the key of ``bank.yml`` that would supply it.
    """

    def __init__(
        self,
        text: str = "",
        remedy: str = "",
        kind: ReasonKind = ReasonKind.NEED,
        *,
        setting: str = "",
    ) -> None:
        if setting:
            remedy = f"Give it as {setting} in bank.yml."
        self.reason = Reason(text, remedy, kind)
        super().__init__(str(self.reason))


class BuildError(RuntimeError):
    """A notebook or the rendering of the book failed. The output folder is untouched."""
