"""Month names in Europe's languages, from Babel's copy of the Unicode locale data."""

import unicodedata
from functools import cache

_LANGUAGES = (
    "de de_AT fr es it pt nl pl cs sk sl hr hu ro bg el da nb sv fi is et lv lt tr ru uk ca id"
)
_FORMER = {"mrz": 3, "maerz": 3, "jaenner": 1, "feber": 2}  # as older systems write German


def month_of(word: str) -> int:
    """A month's number by its name or abbreviation, or 0. A name of two months names none.

    >>> month_of("Sept"), month_of("Jän"), month_of("decembre"), month_of("market")
    (9, 1, 12, 0)
    """
    key = _plain(word)
    if len(key) < 3:
        return 0
    return _names("en en_GB").get(key) or _names(_LANGUAGES).get(key, 0)


def _plain(word: str) -> str:
    return "".join(filter(str.isalpha, unicodedata.normalize("NFKD", word.casefold())))


@cache
def _names(languages: str) -> dict[str, int]:
    from babel.dates import get_month_names

    months = dict(_FORMER)
    for language in languages.split():
        for width in ("wide", "abbreviated"):
            for context in ("format", "stand-alone"):
                for month, name in get_month_names(width, context, language).items():
                    key = _plain(name.split()[-1])
                    months[key] = month if months.get(key, month) == month else 0
    return months
