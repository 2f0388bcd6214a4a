"""A history of default rates, with the factors that may predict them."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ratingbook import limits
from ratingbook.bank.cohorts import windows
from ratingbook.bank.cohorts.calendar import Calendar, period_days
from ratingbook.bank.columns.units import check_unit
from ratingbook.bank.grades.order import recognised_order
from ratingbook.bank.grades.scale import Grades
from ratingbook.bank.grades.states import Exit
from ratingbook.bank.layouts.totals import Totals
from ratingbook.bank.portfolio.changes import ChangeKind, declared_changes
from ratingbook.errors import InputError
from ratingbook.methods.core.checks import Array
from ratingbook.reading.account import TOTAL, Line, Omission
from ratingbook.reading.audit import Doubt
from ratingbook.reading.cells.dates import order_periods
from ratingbook.reading.cells.labels import Vocabulary
from ratingbook.reading.one_pass import Reading
from ratingbook.reading.rows import Rows, read_rows
from ratingbook.settings import schema
from ratingbook.wording import listing


@dataclass(frozen=True)
class HistoryData:
    """One row for each period, in order. The last ones may lack a rate, and are forecast.

    Attributes
    ----------
    periods
        The columns period and default_rate, and obligors and defaults where they are known.
    factors
        The factors of those periods.
    counts
        Obligors and defaults by period and grade, where they are known.
    cells
        The default rate by period and grade, with their names. Without grades, all is "Total".
        Before the grades changed beyond comparison, the grade is missing.
    starts
        The day on which each period starts, or NaN.
    spans_new_grades
        Whether obligors were graded differently in some of its periods.
    """

    periods: pd.DataFrame
    factors: pd.DataFrame
    counts: pd.DataFrame | None
    cells: pd.DataFrame
    starts: dict[str, float]
    has_grades: bool
    spans_new_grades: bool = False


def read_history(reading: Reading, settings: schema.History) -> HistoryData:
    """Read and check a history. Several rows for a period need a grade to tell them apart."""
    reading.need("period")
    reading.need("defaults", "default_rate")
    if "defaults" in reading:
        reading.need("obligors")
        reading.roles.pop("default_rate", None)
    amounts = ["obligors", "defaults"] if "defaults" in reading else ["default_rate"]
    if "default_rate" in reading:
        reading.roles.pop("obligors", None)
    factors = reading.add_columns(settings.factors, "factors")
    grades = Grades(None, schema.Rated())
    words = {"period": Vocabulary(limits.PERIODS, gaps=True), "grade": grades.vocabulary}
    totals = Totals(reading, words)
    chunks = [totals.split_off(rows) for rows in read_rows(reading, [*amounts, *factors.values()])]
    frame = pd.concat([_read(rows, words, amounts, factors) for rows in chunks], ignore_index=True)
    totals.check(frame, {role: role for role in amounts if role != "default_rate"}, True)
    aside = _set_aside(reading, frame, grades)
    rated = ~frame["grade"].isin(aside).to_numpy()
    sound = rated & (np.concatenate([rows.reason for rows in chunks]) == 0)
    names, position = order_periods(
        words["period"].labels, frame["period"][sound], reading.date_column("period")
    )
    frame["period"] = position[frame["period"]]
    _fault_gaps_and_repeats(chunks, frame, amounts[-1])
    reading.settle_faults(list(aside))
    reason = np.concatenate([rows.reason for rows in chunks])
    used, left_out = reading.lines_of(reason[rated])
    without_a_grade = Line(Omission("set aside: in default or not rated"), (~rated).sum())
    reading.reconcile([Line(TOTAL, len(totals)), without_a_grade, *left_out], used)

    frame = frame[rated & (reason == 0)]
    by_period = frame.groupby("period")
    varying = [name for name, role in factors.items() if (by_period[role].nunique() > 1).any()]
    if varying:
        raise InputError(f"{reading.name}: {listing(varying)} must have one value for each period.")
    periods = by_period[amounts].sum(min_count=1)
    if "defaults" in periods:
        periods["default_rate"] = periods["defaults"] / periods["obligors"]
    elif frame["default_rate"].notna().any():
        rates = frame["default_rate"].dropna().to_numpy()
        check_unit(reading, "default_rate", rates, np.ones(len(rates)))
    periods.insert(0, "period", [names[index] for index in periods.index])
    values = by_period[list(factors.values())].first().set_axis(list(factors), axis=1)
    horizon = settings.horizon_months
    calendar = Calendar(12, 31, horizon)
    starts, _ = period_days(periods["period"].to_numpy(), reading.date_column("period"), calendar)
    days = dict(zip(periods["period"], starts, strict=True))
    kept = _settle_windows(reading, periods, starts, horizon)
    tested = frame["period"].isin(periods.index[kept & periods["default_rate"].notna()])
    counts = frame.loc[tested, ["period", "grade", *amounts]] if "defaults" in frame else None
    cells = _cells(
        frame.loc[tested, ["period", "grade", *amounts]], names, grades.vocabulary.labels
    )
    if counts is None and frame["period"].duplicated().any():
        periods["default_rate"] = np.nan  # rates by grade give no total without their obligors
    periods = periods[kept].reset_index(drop=True)
    values = values[kept].reset_index(drop=True)
    return HistoryData(periods, values, counts, cells, days, "grade" in reading)


def restated(history: HistoryData, declared: list[schema.Change]) -> HistoryData:
    """The history on today's grades, as far as the maps of the changes lead there."""
    names = list(history.starts)
    cells = history.cells.copy()
    counts = history.counts
    position = pd.Index(names).get_indexer(cells["period"])
    spans_new_grades = False
    for change in declared_changes(declared, names, np.array(list(history.starts.values()))):
        is_before = position < change.period
        if change.kind is not ChangeKind.NEW_GRADES or is_before.all() or not is_before.any():
            continue
        # Rates alone cannot be added up where two old grades become one.
        can_map = history.has_grades and bool(change.grades) and counts is not None
        spans_new_grades |= not can_map
        if history.has_grades:
            new_grades = cells["grade"].map(lambda x, known=change.grades: known.get(x, x))
            cells["grade"] = cells["grade"].mask(is_before, new_grades if can_map else None)
        if history.has_grades and counts is not None:
            counts = counts[counts["period"] >= change.period]
    if counts is None and history.has_grades:
        cells = cells.dropna(subset="grade")
        spans_new_grades = False
    return replace(history, cells=cells, counts=counts, spans_new_grades=spans_new_grades)


def _cells(table: pd.DataFrame, periods: list[str], grades: list[str]) -> pd.DataFrame:
    """With names for the codes, by period and then from the best grade to the worst."""
    grades = grades or ["Total"]
    codes = np.unique(table["grade"])
    order = recognised_order([grades[code] for code in codes])
    place = np.zeros(len(grades))
    place[codes] = np.argsort(order.indices) if order else codes
    table = (
        table.dropna().assign(place=lambda x: place[x["grade"]]).sort_values(["period", "place"])
    )
    if "defaults" in table:
        table["default_rate"] = table["defaults"] / table["obligors"]
    named = {
        "period": np.array(periods)[table["period"]],
        "grade": np.array(grades)[table["grade"]],
    }
    return table.drop(columns="place").assign(**named).reset_index(drop=True)


def _settle_windows(reading: Reading, periods: pd.DataFrame, starts: Array, horizon: int) -> Array:
    """Blank the outcomes of open periods, and return which periods do not overlap."""
    names = periods["period"].to_numpy()
    known = periods["default_rate"].notna().to_numpy(copy=True)
    if "defaults" in periods:
        n = periods["obligors"].to_numpy()[known]
        d = periods["defaults"].to_numpy()[known]
        first = windows.first_silent(n, d, None)
        if first is not None:
            known &= ~(windows.months_between(starts, starts[first]) < horizon)
            known[first:] = False
            periods.loc[~known, ["defaults", "default_rate"]] = np.nan
            reading.doubts.append(
                Doubt(
                    f'Period "{names[first]}" has no default where many were expected, so its '
                    "observation window was taken to be still open. Its default rate is forecast.",
                    "Leave its defaults blank to confirm that.",
                )
            )
    apart = windows.apart(starts, known, horizon)
    if (known & ~apart).any():
        reading.doubts.append(
            Doubt(
                f"The observation windows of {horizon} months overlap, so only {apart.sum()} of "
                f"{known.sum()} periods are used.",
                "If each default rate covers less, set history.horizon_months.",
            )
        )
    return apart | ~known


def _read(
    rows: Rows, words: dict[str, Vocabulary], amounts: list[str], factors: dict[str, str]
) -> pd.DataFrame:
    columns = {
        role: rows.labels(role, each, required=True)
        for role, each in words.items()
        if role in rows.reading
    }
    rows.tags = columns.setdefault("grade", np.zeros(len(rows), dtype=int))
    columns |= {
        role: rows.numbers(role, "rate" if role == "default_rate" else "count") for role in amounts
    }
    if "defaults" in columns:
        n = columns["obligors"]
        d = columns["defaults"]
        rows.fault(~(n > 0) & (d >= 0) & (rows.reason == 0), "obligors", "gives no obligors")
        rows.fault(d > n, "defaults", "is more than the number of obligors")
    columns |= {role: rows.numbers(role, "real", required=True) for role in factors.values()}
    return pd.DataFrame(columns)


def _set_aside(reading: Reading, frame: pd.DataFrame, grades: Grades) -> dict[int, Exit]:
    if "grade" not in reading:
        return {}
    rate = frame["defaults"] / frame["obligors"] if "defaults" in frame else frame["default_rate"]
    survivors = frame["grade"][rate < 1]
    survived = np.isin(np.arange(len(grades.vocabulary)), survivors)
    return grades.set_aside(grades.scale_pds(), survived, reading.where("grade"))


def _fault_gaps_and_repeats(chunks: list[Rows], frame: pd.DataFrame, outcome: str) -> None:
    """Only the last periods may lack an outcome, and no period may repeat within a grade."""
    unknown = frame[outcome].isna()
    period = frame["period"]
    gap = (unknown & (period <= period[~unknown].max())).to_numpy()
    twice = (frame.duplicated(["period", "grade"], keep=False) & (period >= 0)).to_numpy()
    start = 0
    for rows in chunks:
        here = slice(start, start + len(rows))
        start = here.stop
        rows.fault(
            gap[here] & (rows.reason == 0), outcome, "is missing before the last known period"
        )
        rows.fault(twice[here], "period", "is listed twice")
