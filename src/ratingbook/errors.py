"""The three ways in which ratingbook declines."""


class InputError(ValueError):
    """The input is wrong or ambiguous. The message names the cause and the remedy."""


class NotAssessed(Exception):
    """The input is sound but cannot answer this question. The message says what it needs."""


class BuildError(RuntimeError):
    """A notebook or the rendering of the book failed. The output folder is untouched."""
