"""A portfolio's periods: which have outcomes, which is validated, and which stand apart."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ratingbook.bank.cohorts import loans, windows
from ratingbook.bank.cohorts.calendar import (
    first_period_from,
    months_after,
    observed_until,
    period_days,
    year_in,
    year_of,
)
from ratingbook.bank.portfolio.condensing import filled
from ratingbook.bank.portfolio.data import ALL_PERIODS
from ratingbook.bank.portfolio.rows import PortfolioRows
from ratingbook.errors import InputError
from ratingbook.methods.core.checks import Array
from ratingbook.reading.audit import Doubt
from ratingbook.reading.cells.dates import iso, order_periods
from ratingbook.reading.cells.labels import fold
from ratingbook.settings import schema
from ratingbook.wording import counted, listing, suggestion


@dataclass
class Periods:
    """The periods in order of time. A file without any has one, named "".

    Attributes
    ----------
    starts
        The day on which each window starts, or NaN.
    closed
        Whether its outcomes are known.
    until
        The last day on which a default would be known, where there are dates.
    until_is_sure
        It was given, or is the date of the last snapshot.
    chosen
        The period to validate; None pools them.
    first, first_comparable
        The earliest period to use, and the earliest whose grades can be compared with today's.
    """

    names: list[str]
    starts: Array
    closed: Array
    horizon: int
    until: int | None = None
    until_is_sure: bool = True
    chosen: int | None = None
    first: int = 0
    first_comparable: int = 0

    @property
    def has_outcomes(self) -> bool:
        return bool(self.closed.any() if self.chosen is None else self.closed[self.chosen])

    @property
    def usable(self) -> Array:
        """The chosen period and those before it, without the open ones if outcomes are tested."""
        last = len(self.names) if self.chosen is None else self.chosen
        position = np.arange(len(self.names))
        in_span = (position >= self.first) & (position <= last)
        return in_span & (self.closed | (not self.has_outcomes))

    @property
    def apart(self) -> Array:
        """The usable periods whose outcomes do not overlap."""
        return windows.apart(self.starts, self.usable, self.horizon if self.has_outcomes else 0)

    @property
    def calendar_years(self) -> Array:
        """When each starts, in years after the first. Undated ones go by their names' years."""
        named = np.array([year_in(name) for name in self.names], dtype=float)
        if np.isnan(self.starts).any() and len(named) > 1 and (np.diff(named) > 0).all():
            return named - named[0]
        return windows.in_years(self.starts, self.horizon)

    @property
    def year_end(self) -> int | None:
        """The period that starts twelve months after the last usable one."""
        years = self.calendar_years
        later = np.flatnonzero(np.isclose(years, years[self.usable][-1] + 1))
        return int(later[0]) if len(later) else None


def under_validation(past: pd.DataFrame, periods: Periods) -> Array:
    """Which rows are under validation."""
    if "period" not in past:
        return np.ones(len(past), dtype=bool)
    period = past["period"].to_numpy()
    if periods.chosen is None:
        return periods.apart[period] & (period >= periods.first_comparable)
    return period == periods.chosen


def file_periods(
    raw: PortfolioRows, settings: schema.Portfolio, sound: Array
) -> tuple[Periods, Array, Array]:
    """Order the periods of the `sound` rows, and settle the outcomes of ``raw.frame`` in place.

    Also returns each period code's position, and the rows whose own window is open.
    """
    reading = raw.reading
    frame = raw.frame
    horizon = settings.horizon_months
    names = [""]
    position = np.zeros(1, dtype=int)
    until = observed_until(settings)
    starts = np.full(1, np.nan)
    by_year = np.zeros(1, dtype=bool)
    if "period" in reading:
        labels = raw.words["period"].labels
        dates = reading.date_column("period")
        names, position = order_periods(labels, frame["period"].to_numpy()[sound], dates)
        frame["period"] = position[frame["period"].to_numpy()]
        starts, by_year = period_days(names, dates, raw.layout.calendar)
    period = frame["period"].to_numpy() if "period" in frame else np.zeros(len(frame), dtype=int)
    # A year may name the window itself, or the day on which it starts.
    ends = np.where(by_year, starts, months_after(starts, horizon))
    closed = ~(ends > until) if until else np.ones(len(names), dtype=bool)
    is_open = np.zeros(len(frame), dtype=bool)

    if raw.outcomes_from_dates:
        start = frame["start"].to_numpy()
        day = frame["defaulted_on"].to_numpy()
        latest = raw.default_dates.latest if raw.default_dates else 0
        until = until or int(np.nanmax(np.append(start[sound], day[sound]), initial=latest))
        end = months_after(start, horizon)
        frame["defaults"] = frame["obligors"] * ((day >= start) & (day <= end))
        is_open = end > until
        reading.notices.append(
            f"A default is counted if it occurs within {horizon} months of the rating."
        )
        if "period" not in frame and sound.any():
            names, period = _years_of(start, sound)
            frame["period"] = period
            starts = np.full(len(names), np.nan)
        closed = np.ones(len(names), dtype=bool)
    elif "defaults" not in frame:
        closed[:] = False
    elif raw.query:  # it leaves the defaults of an open cohort blank
        has_outcome = sound & frame["defaults"].notna().to_numpy()
        closed &= np.bincount(period[has_outcome], minlength=len(names)) > 0
    elif "start" in frame:
        start = frame["start"].to_numpy()
        if until:
            is_open = months_after(start, horizon) > until
        if "defaulted_on" in frame:
            used = sound & ~is_open & closed[period]
            loans.check_flags(reading, frame[used], start[used], ends[period[used]], horizon)

    if is_open.any():
        waiting = np.bincount(period[sound & is_open], minlength=len(names))
        ended = np.bincount(period[sound & ~is_open], minlength=len(names))
        whole = closed & (waiting == 0)
        closed = whole if whole.any() else closed & (ended > 0)
    periods = Periods(names, starts, closed, horizon, until, settings.observed_until is not None)
    if raw.query.observed_until and not until:
        periods.until = raw.query.observed_until
        periods.until_is_sure = True
    if periods.closed.any():
        vouched = periods.until_is_sure and not (by_year & (ends == until))[-1]
        tested = sound & ~is_open
        rows = slice(None) if tested.all() else tested  # a slice copies nothing
        open_if_silent(raw, periods, frame[rows], period[rows], vouched)
    return periods, position, is_open


def _years_of(start: Array, sound: Array) -> tuple[list[str], Array]:
    """The years in which loans were rated, and each loan's position among them."""
    year = year_of(start)
    years = np.unique(year[sound])
    return [str(x) for x in years], np.where(np.isin(year, years), np.searchsorted(years, year), -1)


def open_if_silent(
    raw: PortfolioRows, periods: Periods, rows: pd.DataFrame, period: Array, vouched: bool
) -> None:
    """Count the last periods as open if their outcomes are blank, or none where many were due.

    A period that the user `vouched` for may truly have none.
    """
    held = np.flatnonzero(periods.closed)
    size = len(periods.names)
    n = rows["obligors"].to_numpy()
    d = rows["defaults"].to_numpy()
    pds = rows["pd"].to_numpy() if "pd" in rows else None
    if pds is None and "grade" in rows:
        pds = raw.grades.scale_pds()[rows["grade"].to_numpy()]
    expected = n * (np.nan if pds is None else pds)
    expected = np.bincount(period, expected, size)[held]
    known = np.bincount(period, ~np.isnan(d), size)[held]
    n = np.bincount(period, n, size)[held]
    d = np.bincount(period, filled(d), size)[held]
    late = windows.first_silent(n[::-1], d[::-1], expected[::-1]) if d.any() else None
    if late is not None:
        raw.reading.doubts.append(
            Doubt(
                f'Up to period "{periods.names[held[-1 - late]]}" there is no default where many '
                "were expected. Those periods were read as free of defaults.",
                "If the record of defaults starts later, leave those periods out.",
            )
        )
    first = None if vouched else windows.first_silent(n, d, expected)
    # A column that is blank throughout may stand for zeros.
    blank = int(np.flatnonzero(known)[-1]) + 1 if known.any() else len(held)
    first = min(blank, len(held) if first is None else first)
    if first == len(held):
        return
    # The observation ended with that period, so any window that reaches past its start is open.
    short = windows.months_between(periods.starts, periods.starts[held[first]]) < periods.horizon
    periods.closed &= ~short & (np.arange(size) < held[first])
    name = periods.names[held[first]]
    whose = f'Period "{name}"' if name else "The portfolio"
    if first == blank:
        raw.reading.notices.append(f"{whose} has no outcomes yet.")
        return
    raw.reading.doubts.append(
        Doubt(
            f"{whose} has no default where many were expected, so its observation window was "
            "taken to be still open. Its outcomes are not tested.",
            "If it is closed, set portfolio.observed_until to a later day.",
        )
    )


def choose(raw: PortfolioRows, periods: Periods, wanted: str | None, alias: int = -1) -> None:
    """Choose the period to validate, and say so. `alias` is what `wanted` means as a label."""
    reading = raw.reading
    names = periods.names
    first_period = raw.settings.first_period
    if first_period is not None:
        setting = "portfolio.first_period"
        periods.first = first_period_from(first_period, names, periods.starts, setting)
    if wanted is None:
        periods.chosen = int(np.flatnonzero(periods.closed | (not periods.closed.any()))[-1])
        if names != [""]:
            latest = (
                "with a complete observation window"
                if periods.closed.any() and not periods.closed.all()
                else "with usable rows"
            )
            reading.facts.append(
                f'The period validated is the latest {latest}, "{names[periods.chosen]}".'
            )
    elif fold(wanted) != ALL_PERIODS:
        periods.chosen = alias if alias >= 0 else _named(raw, periods, wanted)
    elif names != [""]:
        reading.facts.append(f"All {counted(periods.apart.sum(), 'period')} are pooled.")
    else:
        periods.chosen = 0
    if not periods.usable.any():
        raise InputError(
            f'portfolio.first_period is "{first_period}", which leaves no period to validate. '
            f"{reading.name} has {listing(names)}. Name an earlier one."
        )
    if periods.first:
        reading.notices.append(f"The periods before {names[periods.first]} are not tested.")
    _note_windows(raw, periods)


def _named(raw: PortfolioRows, periods: Periods, wanted: str) -> int:
    if periods.names == [""]:
        raw.reading.need("period")
    names = list(enumerate(periods.names))
    named = [index for index, name in names if name == wanted or name.startswith(f"{wanted}-")]
    named = named or [i for i, day in enumerate(periods.starts) if day > 0 and iso(day) == wanted]
    if len(named) != 1:
        hint = suggestion(wanted, [*periods.names, ALL_PERIODS])
        raise InputError(
            f'portfolio.period: {raw.reading.name} has no usable period "{wanted}". {hint}'
        )
    return named[0]


def _note_windows(raw: PortfolioRows, periods: Periods) -> None:
    reading = raw.reading
    names = np.array(periods.names)
    horizon = periods.horizon
    if not raw.has_outcomes:
        return
    if periods.until and periods.until_is_sure:
        reading.notices.append(f"Defaults are observed until {iso(periods.until)}.")
    elif periods.until:
        reading.doubts.append(
            Doubt(
                "Defaults are taken as observed until the latest date given, "
                f"{iso(periods.until)}.",
                "One stray date would close an open window, so set portfolio.observed_until.",
            )
        )
    if not periods.has_outcomes:
        state = "No observation window is complete"
        remedy = ""
        if periods.closed.any():
            state = "The observation window is still open"
        elif raw.layout.rows == "snapshots":
            remedy = "Check portfolio.cohort_date and portfolio.rows."
        reading.doubts.append(Doubt(f"{state}, so only the ex-ante analyses were run.", remedy))
    elif not periods.closed.all():
        chosen = (
            "" if periods.chosen is None else f" The period validated is {names[periods.chosen]}."
        )
        still = listing(names[~periods.closed], most=4, quote=False)
        reading.notices.append(
            f"Periods whose observation window is still open are not tested: {still}.{chosen}"
        )
    if (periods.usable & ~periods.apart).any():
        reading.notices.append(
            f"The observation windows of {horizon} months overlap, so multi-period tests use only "
            f"{listing(names[periods.apart], most=4, quote=False)}."
        )
    if horizon != 12 and periods.has_outcomes:
        reading.notices.append(f"The PDs are taken to cover {counted(horizon, 'month')}.")
