"""Restate a portfolio's earlier periods on today's grades, or set them apart if that is unknown."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from ratingbook.bank.cohorts.windows import in_years
from ratingbook.bank.portfolio.changes import (
    Change,
    ChangeKind,
    declared_changes,
    first_comparable,
    in_force,
    request_to_confirm,
    undeclared_changes,
)
from ratingbook.bank.portfolio.periods import Periods
from ratingbook.bank.portfolio.rows import PortfolioRows
from ratingbook.errors import InputError
from ratingbook.methods.core.checks import Array
from ratingbook.reading.audit import Doubt
from ratingbook.settings import schema
from ratingbook.wording import listing

GRADE_COLUMNS = ("grade", "proposed_grade", "next_grade")


class Restated(NamedTuple):
    """The rows on today's grades, and without any grade those that cannot be restated."""

    past: pd.DataFrame
    earlier: pd.DataFrame


def settle_changes(
    raw: PortfolioRows, bank: schema.Bank, periods: Periods, rows: pd.DataFrame, sound: Array
) -> list[Change]:
    """All changes, from the earliest. This also sets the first period that `periods` compare."""
    changes = declared_changes(bank.changes, periods.names, periods.starts)
    # Point-in-time PDs are meant to move, so they show no change.
    can_step = "pd" in rows and bank.settings.philosophy == "through_the_cycle"
    if can_step and periods.usable.sum() > 1:
        columns = [x for x in ("period", "segment", "grade", "obligors", "pd") if x in rows]
        used = rows.loc[sound & periods.usable[rows["period"]], columns]
        labels = raw.grades.vocabulary.labels
        undeclared = undeclared_changes(used, changes, periods.names, labels)
        if undeclared:
            changes = sorted([*changes, *undeclared], key=lambda change: change.period)
            raw.reading.doubts.append(request_to_confirm(changes))
    periods.first_comparable = first_comparable(in_force(changes, periods.usable))
    return changes


def restate(
    raw: PortfolioRows, past: pd.DataFrame, changes: list[Change], periods: Periods
) -> Restated:
    """`past` holds the rows of the usable periods, with the grades as the file's codes."""
    earlier = past.iloc[:0]
    if periods.first_comparable:
        is_earlier = past["period"] < periods.first_comparable
        earlier = past[is_earlier]
        past = past[~is_earlier].copy()
    for change in in_force(changes, periods.usable):
        if change.grades and change.period > periods.first_comparable and "grade" in past:
            _apply_map(raw, past, change, periods)
    if ends_on_another_scale(changes, periods):
        past = past.drop(columns="next_grade", errors="ignore")
    _check_against_the_scale(raw, past)
    return Restated(past, earlier.drop(columns=list(GRADE_COLUMNS), errors="ignore"))


def todays_codes(
    raw: PortfolioRows, rows: pd.DataFrame, changes: list[Change], periods: Periods
) -> Array:
    """The grades of rows that no test uses, restated without a check. Some may become blank."""
    codes = rows["grade"].to_numpy()
    period = rows["period"].to_numpy()
    vocabulary = raw.grades.vocabulary
    for change in in_force(changes, periods.usable):
        new_code_of = np.append(np.arange(len(vocabulary)), -1)  # the last is for a blank
        for old, new in change.grades.items():
            old_code = vocabulary.find(old)
            new_code = vocabulary.find(new)
            if old_code is not None and new_code is not None:
                new_code_of[old_code] = new_code
        codes = np.where(period < change.period, new_code_of[codes], codes)
    return np.where(period < periods.first_comparable, -1, codes)


def ends_on_another_scale(changes: list[Change], periods: Periods) -> bool:
    """Whether new grades came in during the window of the last usable period."""
    last = int(np.flatnonzero(periods.usable)[-1])
    later = [x for x in changes if x.kind is ChangeKind.NEW_GRADES and x.period > last]
    return any(not _ends_before(change, periods)[last] for change in later)


def _ends_before(change: Change, periods: Periods) -> Array:
    """For each period: whether its window ends before the change, and so on the old grades."""
    years = in_years(periods.starts, periods.horizon)
    ends = years + periods.horizon / 12
    start = np.append(years, ends[-1])[change.period]
    return ends < start - 1e-9


def _apply_map(raw: PortfolioRows, past: pd.DataFrame, change: Change, periods: Periods) -> None:
    vocabulary = raw.grades.vocabulary
    where = f"changes, from {change.name}"
    period = past["period"].to_numpy()
    is_before = period < change.period
    scale = raw.grades.scale
    new_codes = {*past["grade"][~is_before].unique(), *range(len(scale.labels) if scale else 0)}

    new_code_of = np.append(np.arange(len(vocabulary)), -1)  # the last is for a blank
    mapped = set()
    for old, new in change.grades.items():
        old_code = vocabulary.find(old)
        new_code = vocabulary.find(new)
        if new_code not in new_codes:
            known = listing((vocabulary.labels[code] for code in sorted(new_codes)), 25)
            raise InputError(
                f'{where}: "{old}" is mapped to "{new}", which is not among the new grades, '
                f"{known}. Write each entry as old: new."
            )
        if old_code is not None:
            new_code_of[old_code] = new_code
            mapped.add(old_code)

    unmapped = sorted({*past["grade"][is_before].unique()} - mapped)
    lost = [vocabulary.labels[code] for code in unmapped if code not in new_codes]
    if lost:
        raise InputError(f"{where}: the map has no new grade for {listing(lost)}. Add it.")
    if unmapped:
        raw.reading.doubts.append(
            Doubt(
                f"The mapping from old to new grades in {change.name} omits "
                f"{listing(vocabulary.labels[code] for code in unmapped)}, "
                "which kept their labels.",
                "To confirm that, map each of them to itself under changes.",
            )
        )
    for column in GRADE_COLUMNS:
        if column in past:
            is_old = _ends_before(change, periods)[period] if column == "next_grade" else is_before
            codes = past[column].to_numpy()
            past[column] = np.where(is_old, new_code_of[codes], codes)


def _check_against_the_scale(raw: PortfolioRows, past: pd.DataFrame) -> None:
    """Where labels may have been retired, the others could not be checked as they were read."""
    grades = raw.grades
    if not (grades.scale and grades.allows_retired):
        return
    codes = {code for column in GRADE_COLUMNS if column in past for code in past[column].unique()}
    unknown = [x for x in sorted(codes) if x >= len(grades.scale.labels) and not grades.marked()[x]]
    if unknown:
        raise InputError(
            f"{raw.reading.where('grade')}: "
            f"{listing(grades.vocabulary.labels[code] for code in unknown)} is not on the scale, "
            "and is used since its last change. Add it to the scale, or correct the change's "
            "period."
        )
