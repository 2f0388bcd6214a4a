"""When cohorts start and end, and which day a period's label stands for."""

import datetime
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ratingbook.errors import InputError
from ratingbook.methods.core.checks import Array
from ratingbook.reading.cells.dates import DateColumn, iso, period_month, setting_date
from ratingbook.reading.cells.labels import as_text, fold
from ratingbook.settings import schema
from ratingbook.wording import suggestion

EPOCH = datetime.date(1970, 1, 1).toordinal()
FIRST_YEAR = 1890
DAYS_EARLY = 6  # a month's last working day stands for its end, also before a week of holidays

_DAYS_IN = (31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31)


@dataclass(frozen=True)
class Calendar:
    """A cohort starts on this day of each year, and is followed for `horizon` months."""

    month: int
    day: int
    horizon: int

    @classmethod
    def of(cls, settings: schema.Portfolio) -> "Calendar":
        month, day = map(int, (settings.cohort_date or "12-31").split("-"))
        return cls(month, day, settings.horizon_months)

    def after(self, months: int) -> tuple[int, int, int, int]:
        """So many months after a start: the years passed, a month and day, and days to go back.

        The end of a month is the day before the next one's first, so that leap years need no care.
        """
        years, month = divmod(self.month - 1 + months, 12)
        if self.day < _DAYS_IN[self.month - 1] and self.day <= _DAYS_IN[month]:
            return years, month + 1, self.day, 0
        years, month = divmod(self.month + months, 12)
        return years, month + 1, 1, 1

    def date(self, year: int, months: int = 0) -> int:
        """The day so many months after this year's start."""
        years, month, day, back = self.after(months)
        return datetime.date(year + years, month, day).toordinal() - back

    def name(self, year: int) -> str:
        """A cohort of 31 December is named for the year that follows, any other by its date."""
        return str(year + 1) if (self.month, self.day) == (12, 31) else iso(self.date(year))

    def snapshot_days(self, months: int) -> Array:
        """For each year: the day `months` after its start, and those that may stand for it."""
        days = np.array([self.date(year, months) for year in range(FIRST_YEAR, 2100)])
        return days[:, None] - np.arange(DAYS_EARLY + 1)

    def near(self, day: float) -> "Calendar":
        """The calendar for which a snapshot on this day would start a cohort."""
        date = datetime.date.fromordinal(int(day))
        at_the_end = date.day + DAYS_EARLY >= _DAYS_IN[date.month - 1]
        return Calendar(
            date.month, _DAYS_IN[date.month - 1] if at_the_end else date.day, self.horizon
        )


def period_days(
    labels: Sequence[Any], dates: DateColumn, calendar: Calendar
) -> tuple[Array, Array]:
    """The day of each label, or NaN, and which labels are mere years.

    A month or a quarter stands for its last day, and a year for its cohort date.
    """
    days, unreadable = dates.read(labels)
    years = np.zeros(len(labels), dtype=bool)
    for index in np.flatnonzero(unreadable).tolist():
        named = period_month(as_text(labels[index]))
        if named:
            year, month = named
            years[index] = month is None
            days[index] = (Calendar(month, 31, 0) if month else calendar).date(year)
    return days, years


def first_period_from(label: str, names: list[str], starts: Array, setting: str) -> int:
    """The position of the period that a label names, or else of the first one after that time.

    >>> first_period_from("2021", ["2020Q4", "2021Q1", "2021Q2"], np.full(3, np.nan), "from")
    1
    """
    folded = [fold(name) for name in names]
    if fold(label) in folded:
        return folded.index(fold(label))
    if names == [""]:
        return 0
    years = [year_in(name) for name in names]
    year, month = period_month(label) or (None, None)
    if year and month is None and None not in years:
        return sum(other < year for other in years if other)
    if year and month:
        day = Calendar(month, 1, 0).date(year)
    else:
        day = DateColumn(setting, "portfolio", None).read([label])[0][0]
    if np.isnan(day) or np.isnan(starts).any():
        raise InputError(f'{setting}: there is no period "{label}". {suggestion(label, names)}')
    return int(np.sum(starts < day - DAYS_EARLY))


def year_in(name: str) -> int | None:
    """The year in a period's name."""
    match = re.search(r"(19|20)\d\d", name)
    return int(match[0]) if match else None


def months_after(days: Array, months: int) -> Array:
    """The same day of a later month, or that month's last. NaN stays NaN.

    As for a cohort, a window that starts on a month's last day ends on a month's last day.
    """
    codes, distinct = pd.factorize(days)
    start = pd.DatetimeIndex((distinct - EPOCH).astype("datetime64[D]"))
    later = start + pd.DateOffset(months=months)
    later = later.where(~start.is_month_end, later + pd.offsets.MonthEnd(0))
    return np.append(later.to_numpy("datetime64[D]").astype(float) + EPOCH, np.nan)[codes]


def year_of(days: Array) -> Array:
    dates = (np.nan_to_num(days) - EPOCH).astype("datetime64[D]")
    return dates.astype("datetime64[Y]").astype(int) + 1970


def observed_until(settings: schema.Portfolio) -> int | None:
    if settings.observed_until is None:
        return None
    return setting_date(settings.observed_until, "portfolio.observed_until", settings.date_order)
