"""The ways in which ratingbook declines."""


class InputError(ValueError):
    """The input is wrong or ambiguous. The message names the cause and the remedy."""


class MissingColumn(InputError):
    """A role has no column. `offers` holds settings that would probably supply it."""

    def __init__(self, message: str, offers: dict[str, str] | None = None) -> None:
        super().__init__(message)
        self.offers = offers or {}


class NotAssessed(Exception):
    """The input is sound but cannot answer this question. The message says what it needs."""


class BuildError(RuntimeError):
    """A notebook or the rendering of the book failed. The output folder is untouched."""
