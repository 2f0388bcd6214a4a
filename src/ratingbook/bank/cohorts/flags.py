"""Does a default flag look ahead over the horizon, or does it start on the day of default?

Where obligors recur k times within the horizon, a flag that looks ahead is set on the last k rows
on which a defaulter performs. A run of flags that is far shorter or longer cannot be such a flag.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from enum import Enum, auto

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ratingbook.bank.cohorts.calendar import Calendar, period_days
from ratingbook.bank.columns.obligors import identifiers
from ratingbook.bank.columns.outcomes import OutcomeColumn
from ratingbook.bank.grades.order import status
from ratingbook.bank.grades.states import Exit
from ratingbook.errors import InputError
from ratingbook.methods.core.checks import Array
from ratingbook.reading.audit import Objection
from ratingbook.reading.cells.labels import as_text
from ratingbook.reading.one_pass import Reading
from ratingbook.reading.rows import Rows, look_at
from ratingbook.reading.table import as_list, take
from ratingbook.settings import schema
from ratingbook.wording import counted

_DEFAULTERS_FOLLOWED = 1000
_DAYS_IN_A_MONTH = 365.25 / 12
_REGULAR = 0.8  # the share of gaps that must be near the usual one
_MANY_RUNS = 20
_SOME = 0.2  # of the runs, since a few obligors leave before they default


class Flag(Enum):
    OUTCOME = auto()  # a default follows within the horizon
    STATE = auto()  # the obligor is in default on the row's date


@dataclass(frozen=True)
class FlagEvidence:
    """What the defaulters' rows show, and any doubt that this leaves."""

    meaning: Flag
    doubt: Objection | None = None


def examine_flag(
    fresh: Callable[[], Reading], date_role: str, settings: schema.Portfolio
) -> FlagEvidence:
    """`fresh` opens the table anew, with its dates in `date_role`."""
    reading = fresh()
    horizon = settings.horizon_months * _DAYS_IN_A_MONTH
    try:
        defaulters = _first_defaulters(reading, date_role, settings)
        if defaulters is None:
            return FlagEvidence(Flag.OUTCOME)
        rows, last_day = _their_rows(fresh(), date_role, settings, defaulters)
    except InputError:  # the reading proper reports it
        return FlagEvidence(Flag.OUTCOME)

    gaps = rows.groupby("obligor")["day"].diff().dropna()
    step = gaps.median()
    is_regular = len(gaps) > 0 and (np.abs(gaps / step - 1) < 0.25).mean() >= _REGULAR
    if not is_regular or round(horizon / step) < 2:
        return FlagEvidence(Flag.OUTCOME)
    grades_before = rows.groupby("obligor")["grade"].shift()
    rows["moved"] = grades_before.notna() & (rows["grade"] != grades_before)
    runs = _runs_of_flags(rows, last_day - step / 2)
    usual_moves = rows["moved"][~rows["flag"]].mean()
    return _judged(runs, round(horizon / step), usual_moves, reading.heading("default"), settings)


def _judged(
    runs: pd.DataFrame, due: int, usual_moves: float, heading: str, settings: schema.Portfolio
) -> FlagEvidence:
    """A flag that looks ahead gives runs of `due` rows. `usual_moves` is a share of the rows."""
    too_long = runs["rows"] > due + 1  # the month of default may be flagged too
    too_short = (runs["rows"] <= due / 2) & runs["has_start"] & runs["has_end"]
    fitting = ~too_long & (runs["rows"] > due / 2) & runs["has_start"] & runs["has_end"]
    starting_too_long = too_long & runs["has_start"]
    months = counted(settings.horizon_months, "month")

    # No bank knows the day on which a flag that looks ahead begins, so no grade changes with it.
    # And on the file's first date, such a flag is set for a whole horizon's defaulters.
    is_telling = len(runs) >= _MANY_RUNS
    betrays_itself = is_telling and (
        runs["moved"].mean() > 0.5 + usual_moves or runs["has_start"].all()
    )
    is_misfit = too_short.sum() + starting_too_long.sum() > fitting.sum()
    if is_misfit or betrays_itself:
        lengths = runs["rows"][too_short]
        # A flag that looks ahead by some months would be set on as many rows of every defaulter.
        has_one_length = len(lengths) > 2 and lengths.mode()[0] > 1 and lengths.std() < 0.5
        # One that looks ahead and then stays on would be set on many obligors' first rows.
        may_stay_on = not too_short.any() and 10 * (~runs["has_start"]).sum() > len(runs)
        if is_misfit and not (has_one_length or may_stay_on):
            return FlagEvidence(Flag.STATE)
        doubt = Objection(
            f'"{heading}" was read as starting on the day of default, although it may start '
            "earlier.",
            "If it does start on that day, name it as portfolio.columns.default_state. If not, "
            "give the defaults' dates in its place.",
        )
        return FlagEvidence(Flag.STATE, doubt)

    misfits = too_short.sum() + too_long.sum()
    if misfits <= _SOME * (misfits + fitting.sum()):
        return FlagEvidence(Flag.OUTCOME)
    doubt = Objection(
        f'"{heading}" was read as a default within {months}, although for '
        f"{counted(misfits, 'defaulter')} it is set for much longer or shorter than that.",
        "If it covers another span, set portfolio.horizon_months. If it starts on the day of "
        "default, name it as portfolio.columns.default_state.",
    )
    return FlagEvidence(Flag.OUTCOME, doubt)


def _runs_of_flags(rows: pd.DataFrame, near_the_end: float) -> pd.DataFrame:
    """Each unbroken run: its performing rows, and whether the file shows its start and its end."""
    is_new_obligor = rows["obligor"].diff() != 0
    begins = is_new_obligor | (rows["flag"] != rows["flag"].shift())
    flagged = rows.assign(has_start=~is_new_obligor)[rows["flag"]]
    runs = flagged.groupby(begins.cumsum()[rows["flag"]]).agg(
        rows=("performs", "sum"),
        all_perform=("performs", "all"),
        has_start=("has_start", "first"),
        moved=("moved", "first"),
        last_day=("day", "max"),
    )
    return runs.assign(has_end=(runs["last_day"] < near_the_end) | ~runs["all_perform"])


def _first_defaulters(reading: Reading, role: str, settings: schema.Portfolio) -> pa.Array | None:
    """None if there is no defaulter, or the dates lie too far apart for the flag to be tested."""
    half_the_horizon = 0.55 * settings.horizon_months * _DAYS_IN_A_MONTH
    defaulters: dict[str, None] = {}
    days = np.empty(0)
    for rows, flags in _flagged(reading, settings, role):
        own_days, are_years = _days(rows, role, settings)
        if are_years.all():
            return None
        days = np.union1d(days, own_days[~np.isnan(own_days)])
        if len(defaulters) < _DEFAULTERS_FOLLOWED:
            names = identifiers(take(rows.cells("obligor"), np.flatnonzero(flags)))
            defaulters |= dict.fromkeys(filter(None, as_list(names)))
        if len(defaulters) >= _DEFAULTERS_FOLLOWED and (np.diff(days) < half_the_horizon).any():
            break
    if not defaulters or not (np.diff(days) < half_the_horizon).any():
        return None
    return pa.array(list(defaulters)[:_DEFAULTERS_FOLLOWED], pa.string())


def _their_rows(
    reading: Reading, role: str, settings: schema.Portfolio, defaulters: pa.Array
) -> tuple[pd.DataFrame, float]:
    """One row for each of these obligors and dates, in order, and the table's last day."""
    parts = []
    last_day = 0.0
    for rows, flags in _flagged(reading, settings, role, "grade"):
        days = _days(rows, role, settings)[0]
        last_day = np.nanmax(days, initial=last_day)
        who = pc.index_in(identifiers(rows.cells("obligor")), defaulters).fill_null(-1).to_numpy()
        part = {
            "obligor": who,
            "day": days[rows.distinct(role)[0]],
            "flag": flags,
            "grade": _grades(rows),
            "performs": _performs(rows, flags, settings),
        }
        parts.append(pd.DataFrame(part)[who >= 0])
    by_day = pd.concat(parts).groupby(["obligor", "day"], as_index=False)
    return by_day.agg({"flag": "max", "performs": "min", "grade": "last"}), last_day


def _flagged(
    reading: Reading, settings: schema.Portfolio, *roles: str
) -> Iterator[tuple[Rows, Array]]:
    outcomes = OutcomeColumn(settings.default_values, settings.non_default_values, words_only=False)
    for rows in look_at(reading, "obligor", "default", *roles):
        codes, values = rows.distinct("default")
        yield rows, (outcomes.interpret(values)[0] == 1)[codes]


def _days(rows: Rows, role: str, settings: schema.Portfolio) -> tuple[Array, Array]:
    labels = rows.distinct(role)[1]
    return period_days(labels, rows.reading.date_column(role), Calendar.of(settings))


def _grades(rows: Rows) -> Array | str:
    if "grade" not in rows.reading:
        return ""
    codes, values = rows.distinct("grade")
    return np.array([as_text(value) for value in values], dtype=object)[codes]


def _performs(rows: Rows, flags: Array, settings: schema.Portfolio) -> Array:
    if "grade" not in rows.reading:
        return np.ones(len(rows), dtype=bool)
    codes, values = rows.distinct("grade")
    means_default = np.array(
        [status(as_text(value), settings) is Exit.IN_DEFAULT for value in values]
    )
    # "D" is the fourth grade if most of its rows have no flag.
    is_mostly_flagged = 2 * np.bincount(codes, flags) > np.bincount(codes)
    return ~(means_default & is_mostly_flagged)[codes]
