"""A portfolio as the analyses receive it."""

from dataclasses import dataclass
from enum import Enum, IntEnum, auto
from typing import NamedTuple

import numpy as np
import pandas as pd

from ratingbook.bank.cohorts.spells import Spells
from ratingbook.bank.columns.obligors import Repeats
from ratingbook.bank.portfolio.changes import Change, in_force
from ratingbook.bank.portfolio.external import CommonScale
from ratingbook.methods.core.checks import Array, ratio
from ratingbook.reading.audit import Doubt
from ratingbook.settings.exclusions import ExclusionKind
from ratingbook.wording import counted

ALL_PERIODS = "all"
GAPS = {
    "exposure": ("exposure", "so amounts and their weights rest on the others alone"),
    "score": ("score", "which its tests leave out"),
    "challenger": ("challenger's rating", "which its tests leave out"),
    "external_rating": ("external rating", "which the comparison leaves out"),
    "segment": ("segment", 'which form the segment "(none)"'),
}
"""The columns that may have blanks: what each holds, and what becomes of those obligors."""


class PdSource(Enum):
    """Where the PDs that are tested come from."""

    FILE = auto()
    SCALE = auto()
    FILE_AND_NOT_SCALE = auto()  # a scale gives other PDs


class Orientation(NamedTuple):
    """The sign that makes a column's high values risky, and what decided it."""

    sign: int
    basis: str


class Moves(NamedTuple):
    """Obligors by their grade in one period and their state in a later one."""

    counts: Array
    start: str
    end: str


class Standing(IntEnum):
    """What an obligor that the report leaves out is to the supervisor's returns."""

    RATED = auto()
    NOT_RATED = auto()
    IN_DEFAULT = auto()
    OUT_OF_SCOPE = auto()  # also a bad row, and an obligor of another model


class YearEnd(NamedTuple):
    """The period that starts when the last one ends, and its rated obligors in scope."""

    period: str
    rows: pd.DataFrame


@dataclass(frozen=True)
class PortfolioData:
    """Rows that each stand for `obligors` obligors and, if outcomes are known, `defaults` defaults.

    In both frames a grade is a position in `grades`, and a period one in `periods`. Past the last
    grade come default, not rated and another model. Other labels are codes into `labels`, with
    -1 for a blank. Score, challenger and factors are turned so that high is risky. `loss` is the
    exposure times its LGD, `without_exposure` counts the obligors that lack one, `technical` counts
    technical defaults, and `outdated` marks old ratings.

    Attributes
    ----------
    rows
        The period under validation.
    past
        That period and all earlier ones, without those whose outcomes are not known yet.
    earlier
        The rows of the periods before the grades changed beyond comparison. They have no grades.
    changes
        The model's changes, also those that lie before the first period or after the last.
    years
        When each period starts, in years after the first.
    calendar_years
        The same, but periods without a date go by the years in their names.
    apart
        For each period: whether it is among those of `past` whose windows do not overlap.
    period
        The name of the period under validation; None if the file has no periods.
    left_out
        The rows of the usable periods that the report leaves out, with `why` in words, their
        `standing`, the ECB's kind of `exclusion` if any, and whether their period is `validated`.
    exclusion_kinds
        The kinds of exclusion that the input was searched for.
    is_from_a_query
        Whether the rows are a history that ``ratingbook sql`` has reduced to counts.
    year_end
        The portfolio twelve months after the start of the last period, if it has exposures then.
    scale_pds
        The scale's PD for each grade, or NaN.
    directions
        For each turned column: its sign, and what decided it.
    factors
        Each factor's name and its column.
    moves
        Migrations, where identifiers allow them.
    common_scale
        The scale of the column external_notch, if grades and external ratings have one in common.
    cohorts, cohort_obligors
        The closed cohorts of a rating history and, if asked for, everyone in them.
    spells
        The time that its obligors spent in each grade.
    """

    rows: pd.DataFrame
    past: pd.DataFrame
    earlier: pd.DataFrame
    changes: list[Change]
    pd_source: PdSource
    left_out: pd.DataFrame
    exclusion_kinds: set[ExclusionKind]
    is_from_a_query: bool
    year_end: YearEnd | None
    grades: list[str]
    scale_pds: Array
    periods: list[str]
    years: Array
    calendar_years: Array
    apart: Array
    period: str | None
    observed_until: int | None
    labels: dict[str, list[str]]
    directions: dict[str, Orientation]
    factors: dict[str, str]
    repeats: Repeats | None
    moves: Moves | None
    common_scale: CommonScale | None
    cohorts: pd.DataFrame | None
    cohort_obligors: pd.DataFrame | None
    spells: Spells | None
    order_doubt: Doubt | None

    @property
    def changes_in_force(self) -> list[Change]:
        """The changes between the first period that is used and the last."""
        return in_force(self.changes, self.apart)


def lacking_a_value(rows: pd.DataFrame, column: str) -> float:
    """How many obligors have a blank in a column. A blank label is -1."""
    if column == "exposure":
        return float(rows["without_exposure"].sum())
    values = rows[column].to_numpy()
    is_blank = np.isnan(values) if values.dtype.kind == "f" else values < 0
    return float(rows["obligors"].to_numpy().sum(where=is_blank))


def gap_in_words(rows: pd.DataFrame, column: str) -> str:
    """A sentence on the blanks of a column, or "" if it has none."""
    missing = lacking_a_value(rows, column) if column in rows else 0
    if not missing:
        return ""
    obligors = rows["obligors"].sum()
    share = f"{missing / obligors:.1%}"
    what, consequence = GAPS[column]
    return (
        f"The {what} is missing for {missing:,.0f} of {counted(obligors, 'obligor')} ({share}), "
        f"{consequence}."
    )


def disclosed(left_out: pd.DataFrame) -> pd.DataFrame:
    """Of the rows that the report leaves out, those that CR9 and C 08.05 count."""
    return left_out[left_out["standing"].isin([Standing.RATED, Standing.IN_DEFAULT])]


def mean_pds(frame: pd.DataFrame, size: int) -> Array:
    """Each grade's PD: the average over its obligors, or over its rows if it has none."""
    if "pd" not in frame:
        return np.full(size, np.nan)
    grade = frame["grade"].to_numpy()
    pds = frame["pd"].to_numpy()
    n = frame["obligors"].to_numpy()
    grade = grade.astype(np.intp, copy=False)
    known = (grade >= 0) & ~np.isnan(pds)
    if not known.all():
        grade = grade[known]
        pds = pds[known]
        n = np.nan_to_num(n[known])
    weight = n
    if not n.all():
        has_obligors = np.bincount(grade, n, size) > 0
        weight = np.where(has_obligors[grade], n, 1)
    means = ratio(np.bincount(grade, weight * pds, size), np.bincount(grade, weight, size))
    # Where a grade has one PD, report that very number and not a sum's rounding of it.
    example = np.full(size, np.nan)
    example[grade] = pds
    means = np.where(np.isclose(means, example, rtol=1e-9, atol=0), example, means)
    return np.array([float(f"{mean:.15g}") for mean in means])
