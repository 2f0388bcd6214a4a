"""Assemble a portfolio: put its grades in order, choose a period, and account for every row."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from ratingbook.bank.grade_order import IN_DEFAULT, NOT_RATED, infer_order, recognised_order
from ratingbook.bank.obligors import Repeats
from ratingbook.bank.portfolio.data import ALL_PERIODS, PortfolioData, mean_pds
from ratingbook.bank.portfolio.directions import orient
from ratingbook.bank.portfolio.notes import note_choices
from ratingbook.bank.portfolio.rows import PortfolioRows
from ratingbook.bank.scale import Scale
from ratingbook.bank.units import check_scale_unit, check_unit
from ratingbook.errors import InputError
from ratingbook.methods._checks import Array
from ratingbook.reading.cells.dates import order_periods
from ratingbook.reading.cells.labels import fold
from ratingbook.reading.one_pass import Reading
from ratingbook.settings import schema
from ratingbook.wording import counted, listing, suggestion


class _Periods(NamedTuple):
    """The periods in order, each code's position, and the one chosen (None pools them)."""

    names: list[str]
    position: Array
    chosen: int | None


class _OrderedGrades(NamedTuple):
    """The grades from best to worst, each code's position, and any doubt about the order."""

    names: list[str]
    position: Array
    doubt: str | None


def read_portfolio(
    reading: Reading, settings: schema.Portfolio, scale: Scale | None
) -> PortfolioData:
    """Read and check a portfolio."""
    raw = PortfolioRows(reading, settings, scale)
    frame = raw.frame
    aside = _set_aside(raw)
    reasons = _reasons_left_out(raw, aside)
    amounts = {"obligors": "obligors", "defaults": "defaults", "default": "defaults"}
    in_rating = reasons < len(reading.reasons)
    raw.totals.check(frame, {r: column for r, column in amounts.items() if r in reading}, in_rating)
    reading.settle_faults(list(aside))

    periods, position, chosen = _periods(raw, settings, reasons == 0)
    if "period" in frame:
        frame["period"] = position[frame["period"].to_numpy()]
    last = len(periods) - 1 if chosen is None else chosen
    past, current = _rows_to_use(raw, reasons, chosen)
    grades, grade_position, doubt = _order_grades(raw, past, current, aside)
    scale_pds = np.full(len(grades) + 2, np.nan)
    scale_pds[grade_position] = raw.grades.scale_pds()
    for role in {"grade", "proposed_grade", "next_grade"} & set(past):
        past[role] = grade_position[past[role].to_numpy()]
    _settle_pds(reading, past, scale_pds[: len(grades)], grades, bool(scale and scale.bare))
    labels = {role: words.labels for role, words in raw.words.items()}
    directions = orient(past, labels, raw, settings, grades)
    moves = None
    if "obligor" in reading and grades and last > 0:
        moves = raw.register.moves(position, last - 1, grade_position, len(grades))
    note_choices(raw, past)
    period = ALL_PERIODS if chosen is None else periods[chosen]
    return PortfolioData(
        rows=past if current.all() else past[current],
        past=past,
        grades=grades,
        scale_pds=scale_pds[: len(grades)],
        periods=periods[: last + 1],
        period=period if "period" in past else None,
        labels=labels,
        directions=directions,
        factors=raw.factors,
        repeats=_repeats(raw, position, periods),
        moves=moves,
        order_doubt=doubt,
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
    reasons = frame["reason"].to_numpy().astype(np.intp)
    if "pd" in frame:
        reasons[(reasons == 0) & (frame["pd"].to_numpy() == 1)] = faults
    for code, reason in aside.items():
        reasons[frame["grade"].to_numpy() == code] = faults + (reason != IN_DEFAULT)
    return reasons


def _rows_to_use(
    raw: PortfolioRows, reasons: Array, chosen: int | None
) -> tuple[pd.DataFrame, Array]:
    """Account for every row. Returns those up to the chosen period, and which of them lie in it."""
    reading, frame = raw.reading, raw.frame
    names = [*reading.reasons, f"set aside: {IN_DEFAULT}", f"set aside: {NOT_RATED}"]
    earlier, later = len(names), len(names) + 1
    names += ["in earlier periods, used for trends", "in later periods"]
    if chosen is not None and "period" in frame:
        period, sound = frame["period"].to_numpy(), reasons == 0
        reasons[sound & (period < chosen)] = earlier
        reasons[sound & (period > chosen)] = later
    sizes = [
        np.bincount(reasons, np.nan_to_num(frame[x]), len(names)) for x in ("rows", "obligors")
    ]
    steps = dict(zip(names, zip(*sizes, strict=True), strict=True))
    used = steps.pop("")
    reading.reconcile({"total": (len(raw.totals), np.nan), **steps}, used)
    if not used[1]:
        raise InputError(f"{reading.name} has no obligors: every count is 0. Check the export.")
    kept = (reasons == 0) | (reasons == earlier)
    rows = frame.drop(columns=["reason", "rows"])
    return (rows, reasons == 0) if kept.all() else (rows[kept].copy(), reasons[kept] == 0)


def _periods(raw: PortfolioRows, settings: schema.Portfolio, sound: Array) -> _Periods:
    """Put the periods of the `sound` rows in order, and choose the one to validate."""
    reading, wanted = raw.reading, settings.period
    pooled = wanted is not None and fold(wanted) == ALL_PERIODS
    if "period" not in reading:
        if wanted is not None and not pooled:
            reading.need("period")
        return _Periods([""], np.zeros(1, dtype=int), 0)
    dates, words = reading.date_column("period"), raw.words["period"]
    periods, position = order_periods(words.labels, raw.frame["period"].to_numpy()[sound], dates)
    if pooled:
        reading.facts.append(f"All {counted(len(periods), 'period')} are pooled.")
        return _Periods(periods, position, None)
    if wanted is None:
        if sound.any():
            reading.facts.append(
                f'The period validated is the latest with usable rows, "{periods[-1]}".'
            )
        return _Periods(periods, position, len(periods) - 1)
    code = words.find(wanted)
    named = [
        index
        for index, name in enumerate(periods)
        if name == wanted or name.startswith(f"{wanted}-")
    ]
    if code is not None and position[code] >= 0:
        named = [int(position[code])]
    if len(named) != 1:
        hint = suggestion(wanted, [*periods, ALL_PERIODS])
        raise InputError(
            f'portfolio.period: {reading.name} has no usable period "{wanted}". {hint}'
        )
    return _Periods(periods, position, named[0])


def _order_grades(
    raw: PortfolioRows, past: pd.DataFrame, current: Array, aside: dict[int, str]
) -> _OrderedGrades:
    """Order the grades by the scale, or else by their PDs and labels."""
    reading, scale, labels = raw.reading, raw.grades.scale, raw.grades.vocabulary.labels
    if "grade" not in past:
        return _OrderedGrades([], np.ones(len(labels) + 1, dtype=np.intp), None)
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
        codes = [codes[index] for index in order.indices]
        source, doubt = order.source, order.doubt
    grades = [labels[code] for code in codes]
    reading.facts.append(f"The grades' order comes from {source}: {listing(grades, most=40)}.")
    if doubt:
        reading.warnings.append(doubt)
    grade_position = np.full(len(labels) + 1, len(grades) + 1, dtype=np.intp)
    grade_position[[code for code, reason in aside.items() if reason == IN_DEFAULT]] = len(grades)
    grade_position[codes] = np.arange(len(grades))
    return _OrderedGrades(grades, grade_position, doubt)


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
                    "The file's PDs are used. "
                    f"They differ from the scale's in {listing(grades[i] for i in differs)}."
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
            f"{counted(repeats.obligors, 'obligor')} repeated within a period, "
            f"in {counted(repeats.extra_rows, 'extra row')}. "
            "Each row counts as an obligor, which overstates the evidence if they are facilities. "
            "Keep one row for each obligor."
        )
    return repeats
