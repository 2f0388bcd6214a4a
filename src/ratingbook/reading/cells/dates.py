"""Dates in their usual spellings, and the order of periods."""

import datetime
import re
from collections.abc import Sequence
from enum import IntEnum, auto
from typing import Any, NamedTuple

import numpy as np

from ratingbook.errors import InputError
from ratingbook.methods.core.checks import Array
from ratingbook.reading.cells.labels import as_text
from ratingbook.reading.cells.months import month_of
from ratingbook.reading.cells.numbers import is_missing
from ratingbook.wording import listing

_EXCEL_ZERO = datetime.date(1899, 12, 30).toordinal()
_MONTHS_IN = {"": 1, "m": 1, "p": 1, "q": 3, "h": 6}
_TIME = re.compile(
    r"(?<=.{6})(?:[t ,:_-]+(?:\d\d?:\d\d(?::\d\d)?|\d\d?\.\d\d\.\d\d)|(?<=\d{8})[t ]?\d{6})"
    r"(?:[.,:]\d+)? ?(?:[ap]\.?m\.?)? ?(?:z|[+-]\d\d?(?::?\d\d){0,2})?"
    r"(?P<year> \d{4})?(?: ?[a-z]{2,5}| [a-z]+/[a-z_/]+)?$"
)
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*,? ")
# What warehouses write for "never": a filler, Excel's last serial, or a date in one of these years.
_FILLER = re.compile(r"[0\W]+|[9\W]{4,}|-?infinity|2958465|1900-01-00|00.01.1900|1/0/1900")
_NEVER = {1, 1753, 1899, 1900, 2099, 2999, 4712, 9999}
_NO_DATE = -1.0
_WORD = re.compile(r"(?:[^\W\d_][\u0300-\u036f]*)+")
_YEAR_FIRST = re.compile(r"(\d{4})[-/. ](\d{1,2})[-/. ](\d{1,2})|(\d{4})(\d\d)(\d\d)")
_YEAR_LAST = re.compile(r"(\d{1,2})([-/. ]) ?(\d{1,2})\2 ?(\d{4}|\d\d)")


class _Unit(IntEnum):
    YEAR = auto()
    MONTH = auto()  # by its name
    PART = auto()  # a year and a number within it
    INDEX = auto()


class _Pattern(NamedTuple):
    """How a period is written. Only periods of one pattern can be put in order."""

    unit: _Unit
    letters: str = ""
    width: int = 0


class _PeriodKey(NamedTuple):
    """A label's numbers, of which any year comes first."""

    pattern: _Pattern
    first: int
    second: int = 0


class DateColumn:
    """Reads dates as day numbers, and remembers whether day or month comes first."""

    def __init__(self, where: str, block: str, order: str | None) -> None:
        self.where = where
        self.block = block
        self.order = order

    def read(self, values: Sequence[Any]) -> tuple[Array, Array]:
        """The days, NaN where missing or unreadable, and which were unreadable."""
        texts = [_date_part(as_text(value).lower()) for value in values]
        self.order = self.order or self._order(texts)
        days = np.array([self._day(text) for text in texts], dtype=float)
        return np.where(days == _NO_DATE, np.nan, days), np.isnan(days)

    def _order(self, texts: list[str]) -> str | None:
        matches = [parts for text in texts if (parts := _YEAR_LAST.fullmatch(text))]
        short = [x for x in matches if len(x[4]) == 2 and (x[2] == "-" or int(x[4]) >= 28)]
        if (
            short
            and len(short) == len(matches)
            and all(len(x[1]) == 2 and int(x[3]) <= 12 and 0 < int(x[4]) <= 31 for x in short)
        ):
            raise InputError(
                f'{self.where}: "{short[0][0]}" could have the year first or last. '
                f"Write the year in full, or set {self.block}.date_order if it comes last."
            )
        day_first = sum(int(parts[1]) > 12 >= int(parts[3]) for parts in matches)
        month_first = sum(int(parts[3]) > 12 >= int(parts[1]) for parts in matches)
        doubtful = [
            p for p in matches if int(p[1]) != int(p[3]) and max(int(p[1]), int(p[3])) <= 12
        ]
        if (day_first or month_first) and not (day_first and month_first and doubtful):
            return "day_first" if day_first >= month_first else "month_first"
        if doubtful and (month_first or any(parts[2] != "." for parts in doubtful)):
            raise InputError(
                f'{self.where}: "{doubtful[0][0]}" could have the day or the month first. '
                f"Set {self.block}.date_order to day_first or month_first in bank.yml."
            )
        return "day_first" if doubtful else None  # with points, the day comes first everywhere

    def _day(self, text: str) -> float:
        if is_missing(text) or _FILLER.fullmatch(text):
            return _NO_DATE
        if re.fullmatch(r"(2[6-9]|[3-7]\d)\d{3}([.,]\d+)?", text):  # an Excel serial, from 1971
            return _EXCEL_ZERO + int(text[:5])
        parts = _YEAR_FIRST.fullmatch(text)
        if parts:
            year, month, day = (part for part in parts.groups() if part)
        elif parts := _YEAR_LAST.fullmatch(text):
            year = parts[4]
            day = parts[1]
            month = parts[3]
            if self.order == "month_first":
                day, month = month, day
        elif len(digits := re.findall(r"\d+", text)) == 2 and (month := _month(text)):
            day, year = digits[::-1] if len(digits[0]) == 4 else digits
        else:
            return np.nan
        try:
            date = datetime.date(
                int(year) if len(year) > 2 else _full_year(int(year)), int(month), int(day)
            )
        except (ValueError, OverflowError):
            return np.nan
        if date.year in _NEVER:
            return _NO_DATE
        return date.toordinal() if 1900 < date.year < 2099 else np.nan


def _date_part(text: str) -> str:
    """Without its weekday, time and zone. The day is the one that is written, in any zone."""
    if len(text) > 10:
        text = _TIME.sub(lambda time: time["year"] or "", _WEEKDAY.sub("", text))
    if len(text) == 8 and not re.fullmatch(r"\d{4}(0\d|1[0-2])\d\d|9+", text):
        return re.sub(r"^(\d\d)(\d\d)(\d{4})$", r"\1/\2/\3", text)
    return text


def is_period(text: str) -> bool:
    """Whether a piece of a name is a date, month, quarter, half or year, and nothing more."""
    text = text.lower()
    words = _WORD.findall(text)
    digits = re.findall(r"\d+", text)
    if not digits or len(words) > 1:
        return False
    if words and words[0] not in ("q", "h", "m", "fy") and not _month(text):
        return False
    if len(digits[0]) != 5 and (words or len(text) > 7):  # a bare 45000 is no Excel serial here
        readers = (DateColumn("", "", order) for order in ("day_first", "month_first"))
        if any(x._day(_date_part(text)) > 0 for x in readers):
            return True
    if len(digits) == 1 and not _month(text) and words not in ([], ["fy"]):
        return False
    # 2024-1 may number a part, 20241 anything, and Dec-31 may lack its year.
    vague = (
        {len(x) for x in digits} & {1, 3, 5}
        if not words
        else digits in (["28"], ["29"], ["30"], ["31"])
    )
    return not vague and period_month(text) is not None


def last_day(label: str) -> float:
    """That of a month, quarter or half; NaN for any other label."""
    year, month = period_month(label) or (0, None)
    if not month or not is_period(label):
        return np.nan
    return datetime.date(year + month // 12, month % 12 + 1, 1).toordinal() - 1


def setting_date(text: str, setting: str, order: str | None) -> int:
    """A date from ``bank.yml`` as a day number."""
    day = DateColumn(setting, setting.partition(".")[0], order).read([text])[0][0]
    if np.isnan(day):
        raise InputError(f'{setting} is "{text}", which is no date. Write it as 2025-12-31.')
    return int(day)


def iso(day: float) -> str:
    return datetime.date.fromordinal(int(day)).isoformat()


def order_periods(labels: Sequence[str], used: Array, dates: DateColumn) -> tuple[list[str], Array]:
    """The periods that the `used` codes name, from earliest to latest, and each code's position.

    Any other code, and the blank at index -1, has position -1. Dates are renamed to the form
    2025-12-31, so that two spellings of a day are one period.

    >>> order_periods(["Q1 2025", "Q4 2024"], np.array([0, 1]), DateColumn("", "", None))[0]
    ['Q4 2024', 'Q1 2025']
    """
    codes = np.flatnonzero(np.bincount(used, minlength=len(labels))).tolist()
    names = [labels[code] for code in codes]
    days = dates.read(names)[0]
    keys: list[Any] = list(days)
    if not np.isnan(days).any():
        names = [iso(day) for day in days]
    elif len(names) > 1:
        keys = [_period_key(text.lower()) for text in names]
        patterns = [key and key.pattern for key in keys]
        usual = max(patterns, key=patterns.count)
        odd = [
            name
            for name, pattern in zip(names, patterns, strict=True)
            if not pattern or pattern != usual
        ]
        # Indices far apart may be short years across a century, such as 99 and 00.
        if odd or (
            usual == _Pattern(_Unit.INDEX) and np.ptp([key.first for key in keys]) > 50 + len(keys)
        ):
            raise InputError(
                f"{dates.where}: {listing(odd or names, most=5)} "
                "cannot be put in order with the other periods. "
                "Write them all as years, dates, months (2025-03) or quarters (2025Q1)."
            )
    else:
        keys = [0]
    ordered = sorted(dict(zip(keys, names, strict=True)).items())
    position = np.full(len(labels) + 1, -1)
    position[codes] = [[key for key, _ in ordered].index(key) for key in keys]
    return [name for _, name in ordered] or [""], position


def period_month(label: str) -> tuple[int, int | None] | None:
    """The year and last month of a period. A whole year has no month; an index gives None.

    >>> period_month("Q1 2025"), period_month("202502"), period_month("FY2024"), period_month("7")
    ((2025, 3), (2025, 2), (2024, None), None)
    """
    key = _period_key(label.lower())
    if key is None or key.pattern.unit is _Unit.INDEX:
        return None
    year = key.first
    if key.pattern.unit is _Unit.YEAR:
        return year, None
    letters = key.pattern.letters
    is_part = key.pattern.unit is _Unit.PART
    if is_part and not letters and "/" in label and key.second == (year + 1) % 100:  # 2023/24
        return year, None
    months_in_a_part = _MONTHS_IN.get(letters[:1], 0)
    if len(label) == 5 and label.isdigit():  # 20251 is a quarter
        months_in_a_part = 3
    month = months_in_a_part * key.second
    return (year, month) if 0 < month <= 12 else None


def _month(text: str) -> int:
    return next(filter(None, map(month_of, _WORD.findall(text))), 0)


def _full_year(year: int) -> int:
    if year > 99:
        return year
    return year + (2000 if year < 69 else 1900)


def _period_key(text: str) -> _PeriodKey | None:
    """None if the label's numbers could mislead."""
    if re.fullmatch(r"\d[,.' ]\d{3}", text):  # a year that was given a thousands separator
        text = re.sub(r"\D", "", text)
    text = re.sub(
        r"^(19\d\d|20\d\d)(0[1-9]|1[0-2]|[1-4])$|^(1[0-2]|0?[1-9])(19\d\d|20\d\d)$",
        r"\1\3 \2\4",
        text,
    )
    text = re.sub(
        r"^([qh]\d|\d[qh]|fy)\W?(\d\d)$", lambda x: f"{x[1]} {_full_year(int(x[2]))}", text
    )
    digits = re.findall(r"\d+", text)
    letters = re.sub(r"[\d\W_]", "", text)
    years = [int(part) for part in digits if len(part) == 4 and 1900 < int(part) < 2200]
    rest = [int(part) for part in digits if len(part) < 4]
    if len(digits) == 1:
        month = _month(text)
        if month:
            return _PeriodKey(_Pattern(_Unit.MONTH), _full_year(int(digits[0])), month)
        if years:
            return _PeriodKey(_Pattern(_Unit.YEAR, letters), years[0])
        if rest:
            return _PeriodKey(_Pattern(_Unit.INDEX, letters), rest[0])
    numbers = [*years, *rest]
    if years and len(numbers) == len(digits) == 2:
        # A spreadsheet shows the month 2024.10 as 2024.1, so the width must be the same throughout.
        width = len(digits[1]) if re.fullmatch(r"....[.,].*", text) else 0
        return _PeriodKey(_Pattern(_Unit.PART, letters, width), *numbers)
    return None
