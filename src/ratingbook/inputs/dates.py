"""Dates in their usual spellings, and the order of periods."""

import datetime
import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from ratingbook.errors import InputError, listing
from ratingbook.inputs.labels import as_text, label
from ratingbook.inputs.numbers import is_missing
from ratingbook.methods.checks import Array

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
_TIME = re.compile(r"[t ,]+\d{1,2}:\d\d(:\d\d([.,]\d+)?)? ?([ap]m)? ?(z|utc|[+-]\d\d:?\d\d)?$")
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
        return days, np.isnan(days) & ~np.array([is_missing(x) for x in values], dtype=bool)

    def _order(self, texts: list[str]) -> str | None:
        found = [parts for text in texts if (parts := _YEAR_LAST.fullmatch(text))]
        day_first = sum(int(parts[1]) > 12 >= int(parts[3]) for parts in found)
        month_first = sum(int(parts[3]) > 12 >= int(parts[1]) for parts in found)
        doubtful = [p for p in found if int(p[1]) != int(p[3]) and max(int(p[1]), int(p[3])) <= 12]
        if (day_first or month_first) and not (day_first and month_first and doubtful):
            return "day_first" if day_first >= month_first else "month_first"
        if doubtful and (month_first or any(parts[2] != "." for parts in doubtful)):
            raise InputError(
                f'{self.where}: "{doubtful[0][0]}" could have the day or the month first. Set '
                f"{self.block}.date_order to day_first or month_first in bank.yml."
            )
        return "day_first" if doubtful else None  # with points, the day comes first everywhere

    def _day(self, text: str) -> float:
        if re.fullmatch(r"\d{5}([.,]\d+)?", text):  # an Excel serial number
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
        year += 0 if year > 99 else 2000 if year < 69 else 1900
        try:
            return datetime.date(year, month, day).toordinal()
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


def order_periods(labels: Sequence[str], dates: DateColumn) -> tuple[list[str], Array]:
    """The periods from earliest to latest, and each label's position among them.

    Dates are renamed to the form 2025-12-31, so that two spellings of a day are one period.

    >>> order_periods(["Q1 2025", "Q4 2024"], DateColumn("", "", None))[0]
    ['Q4 2024', 'Q1 2025']
    """
    days = dates.read(labels)[0]
    keys: list[Any]
    if not np.isnan(days).any():
        keys, labels = list(days), [iso(day) for day in days]
    else:
        keys = [_period_key(text.lower()) for text in labels]
        if len(labels) > 1 and (None in keys or len({key[0] for key in keys}) > 1):
            raise InputError(
                f"{dates.where}: the periods {listing(labels, most=5)} cannot be put in order. "
                "Write them all as years, dates, months (2025-03) or quarters (2025Q1)."
            )
    names = dict(zip(keys, labels, strict=True))
    ordered = sorted(names)
    return [names[key] for key in ordered], np.array(
        [ordered.index(key) for key in keys], dtype=int
    )


def _month(text: str) -> int:
    named = (re.search(rf"(?<![a-z])({name})", text) for name in _MONTH_NAMES)
    return next((number for number, found in enumerate(named, 1) if found), 0)


def _period_key(text: str) -> tuple[Any, ...] | None:
    """The label's pattern, and then its numbers with the year first."""
    if re.fullmatch(r"\d[,.' ]\d{3}", text):  # a year that was given a thousands separator
        text = re.sub(r"\D", "", text)
    digits = re.findall(r"\d+", label(text))
    years = [int(part) for part in digits if len(part) == 4]
    if len(digits) == 1 and (month := _month(text)):
        year = int(digits[0])
        return "month", year + (0 if year > 99 else 2000 if year < 69 else 1900), month
    if len(digits) == 1 or (years and len(digits) == 2):
        rest = [int(part) for part in digits if len(part) != 4]
        return re.sub(r"[\d\W_]", "", text), *years, *rest
    return None
