"""The periods in the names of files, sheets and columns, read as they are in cells."""

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from ratingbook.errors import InputError
from ratingbook.reading.audit import Doubt
from ratingbook.reading.cells.dates import is_period
from ratingbook.reading.cells.months import month_of
from ratingbook.wording import listing

POOL = "pool"

_TOKEN = re.compile(r"\d+|(?:[^\W\d_][\u0300-\u036f]*)+")
_MOST_TOKENS = 3
_PART = re.compile(r"(?<![a-z])(part|teil|chunk|batch)[-_ ]?\d[\w-]*$", re.IGNORECASE)
_VERSION = re.compile(r"(?<![a-z])v(ersion)?[-_ ]?\d{1,3}(\.\d{1,3})*(?!\d)", re.IGNORECASE)


class Split(NamedTuple):
    """A period in a name, and the text around it."""

    period: str
    rest: str


def splits(name: str) -> list[Split]:
    """Each way to find a period in a name. Of two that nest, the longer counts.

    >>> [x.period for x in splits("m2019_31122024")], splits("Obligors Dec-24")
    (['2019', '31122024'], [Split(period='Dec-24', rest='Obligors ')])
    """
    tokens = list(_TOKEN.finditer(name[:300]))
    splittings = []
    end = 0
    for place, first in enumerate(tokens):
        for last in reversed(tokens[place : place + _MOST_TOKENS]):
            text = name[first.start() : last.end()].replace("_", "-")
            if last.end() > end and is_period(text):
                end = last.end()
                splittings.append(Split(text, name[: first.start()] + name[end:]))
    return splittings


def period_in(name: str) -> Split | None:
    """The one period that a name holds."""
    splittings = splits(name) if re.search(r"\d", name) else []
    return splittings[0] if len(splittings) == 1 else None


def is_a_period(name: str) -> bool:
    period = period_in(name)
    return period is not None and not period.rest.strip()


def periods_of(names: Sequence[str], setting: str) -> tuple[list[str] | None, Doubt | None]:
    """Each name's period, or None if they share one, and any doubt.

    Every number and month in which the names differ must be part of that period, or a version or
    part number. Other words may tell of a segment as well as of a season, so they are a doubt.
    """
    bare = [_PART.sub("", name) for name in names]
    remedy = (
        f"Give each its period under {setting}, as in {{'{names[0]}': 2024-12-31}}, "
        f"or set {setting} to {POOL} if they are one period."
    )
    choices = [[Split("", name) for name in bare]]
    for texts in (bare, [_VERSION.sub("", name) for name in bare]):
        for choice in zip(*map(splits, texts), strict=False):
            if texts is bare or len({x.period for x in choice}) == len(choice):
                choices.append(list(choice))
    understood = [x for x in choices if len({_numbers(each.rest) for each in x}) == 1]
    if not understood:
        read = (f"{x}: {listing(y.period for y in splits(x))}" for x in names[:8])
        raise InputError(
            "The names differ in a way that does not give one period each. Read as periods:\n"
            + "".join(f"  {line}\n" for line in read)
            + remedy
        )
    words: dict[str, set[str]] = {}
    for period, rest in understood[0]:
        words.setdefault(period, set()).add(" ".join(_TOKEN.findall(rest.casefold())))
    periods = [x.period for x in understood[0]] if len(words) > 1 else None
    if all(len(x) == 1 for x in words.values()):
        return periods, None
    fact = (
        f"The names {listing(names, most=3)} differ in words that give no period, so their rows "
        "were pooled."
    )
    return periods, Doubt(fact, remedy)


def as_given(names: Sequence[str], given: Mapping[str, str], setting: str) -> list[str]:
    """Each name's period from the settings, under the whole name or any one part of it."""
    matches = [[x for x in given if x == name] or [x for x in given if x in name] for name in names]
    unclear = [name for name, keys in zip(names, matches, strict=True) if len(keys) != 1]
    if unclear:
        raise InputError(f"{setting} needs one entry for {listing(unclear)}. Give its whole name.")
    return [given[key] for (key,) in matches]


def _numbers(text: str) -> tuple[str, ...]:
    return tuple(x.casefold() for x in _TOKEN.findall(text) if x.isdecimal() or month_of(x))
