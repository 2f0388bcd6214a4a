"""Dates in their usual spellings, and the order of periods."""

import datetime
import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from ratingbook.errors import InputError
from ratingbook.methods._checks import Array
from ratingbook.reading.cells.labels import as_text
from ratingbook.reading.cells.numbers import is_missing
from ratingbook.wording import listing

_EXCEL_ZERO = datetime.date(1899, 12, 30).toordinal()
_MONTH_NAMES = [
    "jan|jän",
    "feb",
    "mar|mär|mrz",
    "apr",
    "may|mai",
    "jun",
    "jul",
    "aug",
    "sep",
    "oct|okt",
    "nov",
    "dec|dez",
]
_MONTHS_IN = {" ": 1, "m": 1, "p": 1, "q": 3, "h": 6}
_TIME = re.compile(r"[t ,:]+\d{1,2}:\d\d(:\d\d([.,]\d+)?)? ?([ap]m)? ?(z|utc|[+-]\d\d:?\d\d)?$")
_NO_DATE = re.compile(
    r"9999|2999|2099|4712|1900|1899|0001|^[0\W]+$"
)  # what warehouses write for "never"
_YEAR_FIRST = re.compile(r"(\d{4})[-/. ](\d{1,2})[-/. ](\d{1,2})|(\d{4})(\d\d)(\d\d)")
_YEAR_LAST = re.compile(r"(\d{1,2})([-/. ]) ?(\d{1,2})\2 ?(\d{4}|\d\d)")


class DateColumn:
    """Reads dates as day numbers, and remembers whether day or month comes first."""

    def __init__(self, where: str, block: str, order: str | None) -> None:
        self.where, self.block, self.order = where, block, order

    def read(self, values: Sequence[Any]) -> tuple[Array, Array]:
        """The days, NaN where missing or unreadable, and which were unreadable."""
        texts = [_TIME.sub("", as_text(value).lower()) for value in values]
        self.order = self.order or self._order(texts)
        days = np.array([self._day(text) for text in texts], dtype=float)
        missing = [is_missing(text) or bool(_NO_DATE.search(text)) for text in texts]
        return days, np.isnan(days) & ~np.array(missing, dtype=bool)

    def _order(self, texts: list[str]) -> str | None:
        found = [parts for text in texts if (parts := _YEAR_LAST.fullmatch(text))]
        short = [x for x in found if len(x[4]) == 2 and (x[2] == "-" or int(x[4]) >= 28)]
        if (
            short
            and len(short) == len(found)
            and all(len(x[1]) == 2 and int(x[3]) <= 12 and 0 < int(x[4]) <= 31 for x in short)
        ):
            raise InputError(
                f'{self.where}: "{short[0][0]}" could have the year first or last. '
                f"Write the year in full, or set {self.block}.date_order if it comes last."
            )
        day_first = sum(int(parts[1]) > 12 >= int(parts[3]) for parts in found)
        month_first = sum(int(parts[3]) > 12 >= int(parts[1]) for parts in found)
        doubtful = [p for p in found if int(p[1]) != int(p[3]) and max(int(p[1]), int(p[3])) <= 12]
        if (day_first or month_first) and not (day_first and month_first and doubtful):
            return "day_first" if day_first >= month_first else "month_first"
        if doubtful and (month_first or any(parts[2] != "." for parts in doubtful)):
            raise InputError(
                f'{self.where}: "{doubtful[0][0]}" could have the day or the month first. '
                f"Set {self.block}.date_order to day_first or month_first in bank.yml."
            )
        return "day_first" if doubtful else None  # with points, the day comes first everywhere

    def _day(self, text: str) -> float:
        if re.fullmatch(r"(2[6-9]|[3-7]\d)\d{3}([.,]\d+)?", text):  # an Excel serial, from 1971
            return _EXCEL_ZERO + int(text[:5])
        if parts := _YEAR_FIRST.fullmatch(text):
            year, month, day = (int(part) for part in parts.groups() if part)
        elif parts := _YEAR_LAST.fullmatch(text):
            year, day, month = int(parts[4]), int(parts[1]), int(parts[3])
            if self.order == "month_first":
                day, month = month, day
        elif (month := _month(text)) and len(digits := re.findall(r"\d+", text)) == 2:
            day, year = map(int, digits[::-1] if len(digits[0]) == 4 else digits)
        else:
            return np.nan
        try:
            return (
                datetime.date(_full_year(year), month, day).toordinal()
                if 1900 < _full_year(year) < 2099
                else np.nan
            )
        except (ValueError, OverflowError):
            return np.nan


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
        patterns = [key and key[0] for key in keys]
        usual = max(patterns, key=patterns.count)
        odd = [
            name
            for name, pattern in zip(names, patterns, strict=True)
            if not pattern or pattern != usual
        ]
        # Indices far apart may be short years across a century, such as 99 and 00.
        if odd or (usual == "index " and np.ptp([key[1] for key in keys]) > 50 + len(keys)):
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
    pattern, *numbers = _period_key(label.lower()) or ("",)
    if pattern.startswith("year"):
        return numbers[0], None
    if not pattern.startswith(("month", "part")):
        return None
    letters = pattern.removeprefix("part ")[:1]
    if letters == " " and "/" in label and numbers[1] == (numbers[0] + 1) % 100:  # 2023/24
        return numbers[0], None
    months = 3 if len(label) == 5 and label.isdigit() else _MONTHS_IN.get(letters, 0)
    return (numbers[0], months * numbers[1]) if 0 < months * numbers[1] <= 12 else None


def _month(text: str) -> int:
    named = (re.search(rf"(?<![a-z])({name})", text) for name in _MONTH_NAMES)
    return next((number for number, found in enumerate(named, 1) if found), 0)


def _full_year(year: int) -> int:
    if year > 99:
        return year
    return year + (2000 if year < 69 else 1900)


def _period_key(text: str) -> tuple[Any, ...] | None:
    """The label's pattern, and then its numbers with the year first; None if they could mislead."""
    if re.fullmatch(r"\d[,.' ]\d{3}", text):  # a year that was given a thousands separator
        text = re.sub(r"\D", "", text)
    text = re.sub(
        r"^(19\d\d|20\d\d)(0[1-9]|1[0-2]|[1-4])$|^(1[0-2]|0?[1-9])(19\d\d|20\d\d)$",
        r"\1\3 \2\4",
        text,
    )
    text = re.sub(r"^([qh]\d|\d[qh])\W?(\d\d)$", lambda x: f"{x[1]} {_full_year(int(x[2]))}", text)
    digits, letters = re.findall(r"\d+", text), re.sub(r"[\d\W_]", "", text)
    years = [int(part) for part in digits if len(part) == 4 and 1900 < int(part) < 2200]
    rest = [int(part) for part in digits if len(part) < 4]
    if len(digits) == 1 and (month := _month(text)):
        return "month", _full_year(int(digits[0])), month
    if len(digits) == 1 and (years or rest):
        return f"{'year' if years else 'index'} {letters}", *years, *rest
    if years and len(years) + len(rest) == len(digits) == 2:
        # A spreadsheet shows the month 2024.10 as 2024.1, so the width must be the same throughout.
        width = len(digits[1]) if re.fullmatch(r"....[.,].*", text) else ""
        return f"part {letters} {width}", *years, *rest
    return None
