"""Numbers, lists and users' text as they stand in a sentence, in a table or in a result's text."""

import math
import re
from collections.abc import Iterable
from difflib import get_close_matches
from typing import Any, Literal

_FORMULA = re.compile(r"'*(?:[\t\r]|\s*[=+\-@])")
_NUMBER_WORDS = "no one two three four five six seven eight nine ten eleven twelve".split()  # noqa: SIM905
_NUMBER = re.compile(r"-\d+(\.\d+)?")


Kind = (
    Literal["count", "rate", "change", "growth", "share", "p", "general", "tiny", "flag", "text"]
    | int
)
"""How a table's column is shown. A number stands for so many decimals."""


class Tally(str):
    """A line of progress that the next one renews, so that a log may skip it."""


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


def in_words(number: int) -> str:
    """A small count as it stands in prose.

    >>> in_words(6), in_words(13)
    ('six', '13')
    """
    return _NUMBER_WORDS[number] if number < len(_NUMBER_WORDS) else f"{number:,}"


def sentence_case(text: str) -> str:
    """With a capital first letter, and the rest as it is."""
    return text[:1].upper() + text[1:]


def suggestion(unknown: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known name, or else lists them all."""
    by_key = {name.casefold(): name for name in known}
    nearest = get_close_matches(unknown.casefold(), by_key, n=1)
    if nearest:
        return f'Did you mean "{by_key[nearest[0]]}"?'
    return f"Choose from {listing(by_key.values(), most=30)}."


def steady(value: float) -> float:
    """Without the noise of its last digits, so that a tie rounds alike however it was added up.

    >>> steady(241.15000000000003) == steady(241.14999999999998), steady(1234567890123.5)
    (True, 1234567890123.5)
    """
    return float(f"{value:.13g}") if abs(value) < 1e9 else value


def percent(value: float) -> str:
    """A rate in a sentence.

    >>> percent(0.048234), percent(0.000587), percent(0.25)
    ('4.82%', '0.0587%', '25.0%')
    """
    if not value:
        return "0.00%"
    # Three significant digits. It is rounded first, so that 9.996% gets the decimals of 10.0%.
    rounded = float(f"{abs(100 * value):.3g}")
    decimals = 2 - math.floor(math.log10(rounded))
    decimals = min(max(decimals, 1), 6)
    return f"{100 * steady(value):.{decimals}f}%"


def times(value: float) -> str:
    """A ratio in a sentence. Near 1 it keeps the digits that tell on which side it lies.

    >>> times(1.58), times(0.034), times(1.003), times(112.4)
    ('1.58', '0.03', '1.003', '112')
    """
    if 0 < abs(value - 1) < 0.005:
        return f"{value:.3f}"
    if value < 3:
        return f"{value:,.2f}"
    return f"{value:,.1f}" if value < 20 else f"{value:,.0f}"


def bound(value: float) -> str:
    """A bound on a ratio, with the digits that one needs to check it and to see its side of 1.

    >>> bound(1.391141), bound(1.00004), bound(112.4)
    ('1.391', '1.00004', '112')
    """
    if 0 < abs(value - 1) < 0.0005:
        return f"{value:.5f}"
    return f"{value:.3f}" if value < 20 else times(value)


def level(value: float) -> str:
    """A level of significance or of confidence.

    >>> level(0.025), level(0.01 / 12), level(0.95), level(0.001 / 200)
    ('2.5%', '0.0833%', '95%', '0.0005%')
    """
    digits = 6 if value > 0.5 else 3
    rounded = float(f"{100 * value:.{digits}g}")
    return f"{rounded:.10f}".rstrip("0").rstrip(".") + "%"


def p_value(value: float) -> str:
    """A p-value in a sentence."""
    if value < 0.0001:
        return "p < 0.0001"
    return f"p = {value:.4f}" if value < 0.1 else f"p = {value:.2f}"


def correlation(value: float | str) -> str:
    """The asset correlation in a sentence.

    >>> correlation(0.12), correlation("mortgage")
    ('an asset correlation of 0.12', "Basel's mortgage asset correlation")
    """
    if isinstance(value, str):
        return f"Basel's {value.replace('_', ' ')} asset correlation"
    return f"an asset correlation of {value:.3g}"


def pd_floor(value: float) -> str:
    """The PD floor in a sentence.

    >>> pd_floor(0.0005), pd_floor(0)
    ('a PD floor of 0.05%', 'no PD floor')
    """
    return f"a PD floor of {level(value)}" if value else "no PD floor"


def cell(value: Any, kind: Kind, rate_decimals: int = 2) -> str:
    """A value in a table, with a true minus sign.

    >>> cell(0.048234, "rate"), cell(-0.5, 2), cell(12345.6, "count"), cell(1e-9, "p")
    ('4.82%', '−0.50', '12,346', '<0.0001')
    """
    if kind == "text":
        return str(value)
    if kind == "flag":
        return "yes" if value else "no"
    value = steady(value)
    match kind:
        case "p":
            text = "<0.0001" if value < 0.0001 else f"{value:.4f}"
        case "rate":
            text = f"{100 * value:z.{rate_decimals}f}%"
        case "share":
            text = f"{100 * value:z.1f}%"
        case "change":
            text = f"{100 * value:+z.3f}%"
        case "growth":
            text = f"{100 * value:+z.1f}%"
        case "tiny":
            text = f"{value:.2e}"
        case "general":
            text = f"{value:z,.0f}" if abs(value) >= 1000 else f"{value:z.4g}"
        case "count":
            text = f"{value:z,.0f}"
        case decimals:
            text = f"{value:z,.{decimals}f}"
    return text.replace("-", "−")


def brief(value: float) -> str:
    """A number in the text of a method's result.

    >>> brief(0.123456), brief(1234.56), brief(1200.0)
    ('0.1235', '1234.6', '1200')
    """
    if abs(value) < 1000:
        return f"{value:.4g}"
    return f"{value:.0f}" if round(value, 1) % 1 == 0 else f"{value:.1f}"


def guarded(value: Any) -> Any:
    """Put an apostrophe before text that a spreadsheet would take for a formula.

    >>> guarded("=1+1"), guarded("AA-"), guarded("-0.5")
    ("'=1+1", 'AA-', '-0.5')
    """
    risky = isinstance(value, str) and _FORMULA.match(value) and not _NUMBER.fullmatch(value)
    return f"'{value}" if risky else value


def unguarded(text: str) -> str:
    """A cell of one of our CSV files, as it was before `guarded`."""
    return text[1:] if text.startswith("'") and guarded(text[1:]) == text else text
