"""The three ways in which ratingbook declines, and the wording that they share."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """The input is wrong or ambiguous. The message names the cause and the remedy."""


class NotAssessed(Exception):
    """The input is sound but cannot answer this question. The message says what it needs."""


class BuildError(RuntimeError):
    """A notebook or the rendering of the book failed. The output folder is untouched."""


def listing(items: Iterable[object], most: int = 8, *, quote: bool = True) -> str:
    """Name some items in a sentence.

    >>> listing("abcd", most=2)
    '"a", "b" and 2 more'
    """
    names = [f'"{item}"' if quote else str(item) for item in items]
    if len(names) > most:
        names = [*names[:most], f"{len(names) - most:,} more"]
    if len(names) < 2:
        return "".join(names) or "none"
    return f"{', '.join(names[:-1])} and {names[-1]}"


def counted(number: float, noun: str) -> str:
    """A count with its noun.

    >>> counted(1, "row"), counted(1200, "row")
    ('1 row', '1,200 rows')
    """
    return f"{number:,.0f} {noun}{'' if number == 1 else 's'}"


def suggestion(unknown: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known name, or else lists them all."""
    by_key = {name.casefold(): name for name in known}
    nearest = get_close_matches(unknown.casefold(), by_key, n=1)
    if nearest:
        return f'Did you mean "{by_key[nearest[0]]}"?'
    return f"Choose from {listing(by_key.values(), most=30)}."
