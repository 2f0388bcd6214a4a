"""A portfolio, ready for analysis: grades in order, a period chosen, every row accounted for."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ratingbook.bank.grade_order import IN_DEFAULT, NOT_RATED, infer_order, recognised_order
from ratingbook.bank.obligors import Repeats
from ratingbook.bank.portfolio.directions import orient
from ratingbook.bank.portfolio.notes import note_choices
from ratingbook.bank.portfolio.rows import PortfolioRows
from ratingbook.bank.scale import Scale
from ratingbook.bank.units import check_scale_unit, check_unit
from ratingbook.errors import InputError
from ratingbook.methods._checks import Array, ratio
from ratingbook.reading.cells.dates import order_periods
from ratingbook.reading.cells.labels import fold
from ratingbook.reading.reading import Reading
from ratingbook.settings import schema
from ratingbook.wording import counted, listing, suggestion

ALL_PERIODS = "all"


@dataclass(frozen=True)
class PortfolioData:
    """Rows that each stand for `obligors` obligors and, if outcomes are known, `defaults` defaults.

    In both frames a grade is a position in `grades`, and a period one in `periods`. Past the last
    grade, a position means default and then not rated. Other labels are codes into `labels`, with
    -1 for a blank. Score, challenger and factors are turned so that high is risky.

    Attributes
    ----------
    rows
        The period under validation.
    past
        That period and all earlier ones.
    period
        The name of the period under validation; None if the file has no periods.
    scale_pds
        The scale's PD for each grade, or NaN.
    directions
        For each turned column: its sign, and what decided it.
    factors
        Each factor's name and its column.
    moves
        Obligors by last period's grade and this period's state, where identifiers allow it.
    """

    rows: pd.DataFrame
    past: pd.DataFrame
    grades: list[str]
    scale_pds: Array
    periods: list[str]
    period: str | None
    labels: dict[str, list[str]]
    directions: dict[str, tuple[int, str]]
    factors: dict[str, str]
    repeats: Repeats | None
    moves: Array | None
    order_doubt: str | None


def read_portfolio(
    reading: Reading, settings: schema.Portfolio, scale: Scale | None
) -> PortfolioData:
    """Read and check a portfolio."""
    raw = PortfolioRows(reading, settings, scale)
    frame = raw.frame
    aside = _set_aside(raw)
    why = _reasons_left_out(raw, aside)
    amounts = {"obligors": "obligors", "defaults": "defaults", "default": "defaults"}
    in_rating = why < len(reading.reasons)
    raw.totals.check(frame, {r: column for r, column in amounts.items() if r in reading}, in_rating)
    reading.settle_faults(list(aside))

    periods, position, chosen = _periods(raw, settings, why == 0)
    if "period" in frame:
        frame["period"] = position[frame["period"].to_numpy()]
    last = len(periods) - 1 if chosen is None else chosen
    past, current = _rows_to_use(raw, why, chosen)
    grades, place, doubt = _order_grades(raw, past, current, aside)
    scale_pds = np.full(len(grades) + 2, np.nan)
    scale_pds[place] = raw.grades.scale_pds()
    for role in {"grade", "proposed_grade", "next_grade"} & set(past):
        past[role] = place[past[role].to_numpy()]
    _settle_pds(reading, past, scale_pds[: len(grades)], grades, bool(scale and scale.bare))
    labels = {role: words.labels for role, words in raw.words.items()}
    directions = orient(past, labels, raw, settings, grades)
    moves = None
    if "obligor" in reading and grades and last > 0:
        moves = raw.register.moves(position, last - 1, place, len(grades))
    note_choices(raw, past)
    return PortfolioData(
        rows=past if current.all() else past[current],
        past=past,
        grades=grades,
        scale_pds=scale_pds[: len(grades)],
        periods=periods[: last + 1],
        period=None if "period" not in past else ALL_PERIODS if chosen is None else periods[chosen],
        labels=labels,
        directions=directions,
        factors=raw.factors,
        repeats=_repeats(raw, position, periods),
        moves=moves,
        order_doubt=doubt,
    )


def mean_pds(frame: pd.DataFrame, size: int) -> Array:
    """Each grade's PD: the average over its obligors, or over its rows if it has none."""
    if "pd" not in frame:
        return np.full(size, np.nan)
    grade, pds, n = (frame[name].to_numpy() for name in ("grade", "pd", "obligors"))
    grade, known = grade.astype(np.intp, copy=False), (grade >= 0) & ~np.isnan(pds)
    if not known.all():
        grade, pds, n = grade[known], pds[known], np.nan_to_num(n[known])
    weight = np.where(np.bincount(grade, n, size)[grade] > 0, n, 1) if not n.all() else n
    means = ratio(np.bincount(grade, weight * pds, size), np.bincount(grade, weight, size))
    # Where a grade has one PD, report that very number and not a sum's rounding of it.
    one, step = np.full(size, np.nan), len(grade) // 50_000 + 1
    one[grade[::step]] = pds[::step]
    return np.array(
        [float(f"{x:.15g}") for x in np.where(np.isclose(means, one, 1e-9, 0), one, means)]
    )


def _set_aside(raw: PortfolioRows) -> dict[int, str]:
    frame, size = raw.frame, len(raw.grades.vocabulary)
    if "grade" not in frame:
        return {}
    pds = mean_pds(frame, size) if "pd" in frame else raw.grades.scale_pds()
    survivors = np.nan_to_num(frame["obligors"] - frame.get("defaults", 0))
    survived = np.bincount(frame["grade"] + 1, survivors, size + 1)[1:] > 0
    return raw.grades.set_aside(pds, survived, raw.reading.where("grade"))


def _reasons_left_out(raw: PortfolioRows, aside: dict[int, str]) -> Array:
    """For each row: 0, its fault, or one of the two numbers after the faults if it is set aside."""
    frame, faults = raw.frame, len(raw.reading.reasons)
    why = frame["reason"].to_numpy().astype(np.intp)
    if "pd" in frame:
        why[(why == 0) & (frame["pd"].to_numpy() == 1)] = faults
    for code, reason in aside.items():
        why[frame["grade"].to_numpy() == code] = faults + (reason != IN_DEFAULT)
    return why


def _rows_to_use(raw: PortfolioRows, why: Array, chosen: int | None) -> tuple[pd.DataFrame, Array]:
    """Account for every row. Returns those up to the chosen period, and which of them lie in it."""
    reading, frame = raw.reading, raw.frame
    names = [*reading.reasons, f"set aside: {IN_DEFAULT}", f"set aside: {NOT_RATED}"]
    earlier, later = len(names), len(names) + 1
    names += ["in earlier periods, used for trends", "in later periods"]
    if chosen is not None and "period" in frame:
        period, sound = frame["period"].to_numpy(), why == 0
        why[sound & (period < chosen)], why[sound & (period > chosen)] = earlier, later
    sizes = [np.bincount(why, np.nan_to_num(frame[x]), len(names)) for x in ("rows", "obligors")]
    steps = dict(zip(names, zip(*sizes, strict=True), strict=True))
    used = steps.pop("")
    reading.reconcile({"total": (len(raw.totals), np.nan), **steps}, used)
    if not used[1]:
        raise InputError(f"{reading.name} has no obligors: every count is 0. Check the export.")
    kept, rows = (why == 0) | (why == earlier), frame.drop(columns=["reason", "rows"])
    return (rows, why == 0) if kept.all() else (rows[kept].copy(), why[kept] == 0)


def _periods(
    raw: PortfolioRows, settings: schema.Portfolio, sound: Array
) -> tuple[list[str], Array, int | None]:
    """The periods in order, each code's position, and the one chosen (None pools them)."""
    reading, wanted = raw.reading, settings.period
    pooled = wanted is not None and fold(wanted) == ALL_PERIODS
    if "period" not in reading:
        if wanted is not None and not pooled:
            reading.need("period")
        return [""], np.zeros(1, dtype=int), 0
    dates, words = reading.date_column("period"), raw.words["period"]
    periods, position = order_periods(words.labels, raw.frame["period"].to_numpy()[sound], dates)
    if pooled:
        reading.facts.append(f"All {counted(len(periods), 'period')} are pooled.")
        return periods, position, None
    if wanted is None:
        if sound.any():
            reading.facts.append(
                f'The period validated is the latest with usable rows, "{periods[-1]}".'
            )
        return periods, position, len(periods) - 1
    code = words.find(wanted)
    named = [
        place
        for place, name in enumerate(periods)
        if name == wanted or name.startswith(f"{wanted}-")
    ]
    if code is not None and position[code] >= 0:
        named = [int(position[code])]
    if len(named) != 1:
        hint = suggestion(wanted, [*periods, ALL_PERIODS])
        raise InputError(
            f'portfolio.period: {reading.name} has no usable period "{wanted}". {hint}'
        )
    return periods, position, named[0]


def _order_grades(
    raw: PortfolioRows, past: pd.DataFrame, current: Array, aside: dict[int, str]
) -> tuple[list[str], Array, str | None]:
    """The grades from best to worst, the position of each code, and any doubt about the order."""
    reading, scale, labels = raw.reading, raw.grades.scale, raw.grades.vocabulary.labels
    if "grade" not in past:
        return [], np.ones(len(labels) + 1, dtype=np.intp), None
    if scale:
        codes = [code for code in range(len(scale.labels)) if code not in aside]
        source, doubt = "the scale", None
        usual = recognised_order([labels[code] for code in codes])
        if usual and "agency" in usual.source and usual.indices != sorted(usual.indices):
            doubt = (
                "The scale lists agency grades in an unusual order. It must run from best to worst."
            )
    else:
        columns = {"grade", "proposed_grade", "next_grade"} & set(past)
        seen = sum(np.bincount(past[role] + 1, minlength=len(labels) + 1) for role in columns)
        codes = [int(code) for code in np.flatnonzero(np.asarray(seen)[1:]) if code not in aside]
        pds = mean_pds(past if current.all() else past[current], len(labels))
        if np.isnan(pds[codes]).any():
            pds = np.where(np.isnan(pds), mean_pds(past, len(labels)), pds)
        order = infer_order([labels[code] for code in codes], pds[codes], reading.where("grade"))
        codes, source, doubt = [codes[index] for index in order.indices], order.source, order.doubt
    grades = [labels[code] for code in codes]
    reading.facts.append(f"The grades' order comes from {source}: {listing(grades, most=40)}.")
    if doubt:
        reading.warnings.append(doubt)
    place = np.full(len(labels) + 1, len(grades) + 1, dtype=np.intp)
    place[[code for code, reason in aside.items() if reason == IN_DEFAULT]] = len(grades)
    place[codes] = np.arange(len(grades))
    return grades, place, doubt


def _settle_pds(
    reading: Reading, past: pd.DataFrame, scale_pds: Array, grades: list[str], bare: bool
) -> None:
    """Check the PD column's unit, or fill the column from the scale."""
    counts = (
        past["obligors"].to_numpy(),
        past["defaults"].to_numpy() if "defaults" in past else None,
    )
    if "pd" in past:
        check_unit(reading, "pd", past["pd"].to_numpy(), *counts)
        if grades and not np.isnan(scale_pds).all():
            differs = np.flatnonzero(
                np.abs(mean_pds(past, len(grades)) - scale_pds) > 1e-6 * scale_pds
            )
            if differs.size:
                reading.facts.append(
                    f"The file's PDs are used. They differ from the scale's in "
                    f"{listing(grades[index] for index in differs)}."
                )
    elif grades and not np.isnan(scale_pds).any():
        past["pd"] = scale_pds[past["grade"].to_numpy()]
        reading.facts.append("The PDs come from the scale.")
        if bare:
            check_scale_unit(reading, past["pd"].to_numpy(), *counts)


def _repeats(raw: PortfolioRows, position: Array, periods: list[str]) -> Repeats | None:
    if "obligor" not in raw.reading:
        return None
    repeats = raw.register.repeats(position, periods)
    if repeats.obligors:
        raw.reading.warnings.append(
            f"{counted(repeats.obligors, 'obligor')} repeated within a period, in "
            f"{counted(repeats.extra_rows, 'extra row')}. Each row counts as an obligor, which "
            "overstates the evidence if they are facilities. Keep one row for each obligor."
        )
    return repeats
