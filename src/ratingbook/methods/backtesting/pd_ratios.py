"""How many times the PD is the true default rate? One estimate and interval for every check."""

from __future__ import annotations

from typing import NamedTuple, get_args

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ratingbook.errors import InputError
from ratingbook.methods.backtesting.pd_subjects import Cells, Cycle, Subjects
from ratingbook.methods.core import checks
from ratingbook.methods.core.checks import Array
from ratingbook.methods.core.options import Philosophy
from ratingbook.wording import suggestion

LOWER_BOUNDS = [
    "lower",
    "red_lower",
    "amber_lower",
    "shared_lower",
    "jeffreys_lower",
    "vasicek_lower",
    "normal_lower",
]
"""The columns that bound the estimate from below."""


class Thresholds(NamedTuple):
    """The levels of the bounds, and the ratio from which an excess is material.

    Attributes
    ----------
    level
        Two-sided: the interval leaves out half of it on each side.
    red_level
        The subjects divide this one-sided risk equally.
    adjusted
        Whether they also divide the level of the Jeffreys bound for amber.
    """

    level: float
    red_level: float
    material_ratio: float = 1.25
    adjusted: bool = False


def pd_ratios(
    obligors: ArrayLike,
    defaults: ArrayLike,
    pds: ArrayLike,
    *,
    parts: ArrayLike | None = None,
    periods: ArrayLike | None = None,
    segments: ArrayLike | None = None,
    asset_correlation: float | str = 0.12,
    year_correlation: float = 0.3,
    segment_correlation: float = 0.7,
    philosophy: Philosophy = "through_the_cycle",
    confidence: float = 0.95,
    red_level: float = 0.01,
) -> pd.DataFrame:
    """Estimate the default rate over the PD, with bounds from three tests.

    The estimate R is the defaults over those that the PDs expect. The Jeffreys test takes defaults
    as independent, the Vasicek test allows for the economy, and the normal test takes the size of
    the cycle from the periods themselves, if there are five or more. The interval runs from
    ``MIN(R, Jeffreys, MAX(Vasicek, normal))`` to ``MAX(R, Vasicek)``.

    A part is also held against the years that the other parts had. It is out of line if it then
    has 1.25 times the expected defaults or more, that ratio's lower bound exceeds 1, and so does R.

    Parameters
    ----------
    obligors, defaults, pds
        One entry for each grade in each period and segment.
    parts
        Each entry's subject, such as its grade or segment. Without it, there is only the total.
    periods
        Each entry's period. Periods are consecutive years, in order of appearance.
    segments
        Each entry's segment. If the parts are these segments, each may have a cycle of its own.
    asset_correlation
        A number, or a Basel exposure class.
    year_correlation, segment_correlation
        How the economy correlates between successive years, and between two segments.
    philosophy
        Point-in-time PDs take a quarter of the asset correlation, and independent years.
    confidence
        The two-sided level of the interval.
    red_level
        The parts share this risk equally in `red_lower`.

    Returns
    -------
    DataFrame
        A row for each part that has obligors, as in ``tables/pd_ratios.csv``. `jeffreys_lower`,
        `vasicek_lower` and `normal_lower` are the three tests' bounds, and `stands_out` means out
        of line.

    Raises
    ------
    InputError
        If the counts are impossible, or an option lies outside its range.
    NotAssessed
        If there is no obligor.

    References
    ----------
    ECB (2019), Instructions for reporting the validation results of internal models, 2.5.3.1.

    Basel Committee (2005), working paper 14. The log scale and Student's t in its normal test, the
    allowance for several years and the way of combining the tests are this project's own.

    Examples
    --------
    One year at twice the PD may be a bad year. Six of them are not:

    >>> table = pd_ratios(obligors=[5000], defaults=[200], pds=[0.02])
    >>> table[["estimate", "lower", "upper"]].round(1).values
    array([[2. , 0.5, 8.4]])
    >>> table = pd_ratios(obligors=[5000] * 6, defaults=[200] * 6, pds=[0.02] * 6, periods=range(6))
    >>> table["lower"].round(1).item()
    1.9
    """
    n, d, p = checks.grades(obligors, defaults, pds)
    occupied = n > 0
    part, names = _codes(parts, "parts", occupied)
    period, period_names = _codes(periods, "periods", occupied)
    segment, _ = _codes(segments, "segments", occupied)
    if philosophy not in get_args(Philosophy):
        hint = suggestion(str(philosophy), get_args(Philosophy))
        raise InputError(f'philosophy is "{philosophy}". {hint}')
    checks.probabilities(year_correlation, name="year_correlation")
    checks.probabilities(segment_correlation, name="segment_correlation")

    subjects = Subjects(
        Cells(n[occupied], d[occupied], p[occupied], np.ones(len(part)), part, period),
        years=np.arange(len(period_names), dtype=float),
        cycle=Cycle(asset_correlation, year_correlation, segment_correlation, philosophy),
        are_segments=np.array_equal(part, segment),
    )
    thresholds = Thresholds(
        level=1 - checks.fraction(confidence, "confidence"),
        red_level=checks.fraction(red_level, "red_level"),
    )
    table = ratio_table(subjects, thresholds)
    table.insert(0, "subject", names)
    return table


def ratio_table(subjects: Subjects, thresholds: Thresholds) -> pd.DataFrame:
    """The table of `pd_ratios`. Its counts are those that occurred, whatever their weights."""
    own = subjects.own
    tail = thresholds.level / 2
    red_level = thresholds.red_level / subjects.count
    amber_level = tail / subjects.count if thresholds.adjusted else tail
    lower = own.lower(tail)
    table = pd.DataFrame(
        {
            "periods": (subjects.obligors > 0).sum(axis=1),
            "obligors": subjects.obligors.sum(axis=1),
            "defaults": subjects.defaults.sum(axis=1),
            "expected_defaults": subjects.expected.sum(axis=1),
            "estimate": own.estimate,
            "lower": lower,
            "upper": own.upper(tail),
            "red_level": red_level,
            "red_lower": own.lower(red_level),
            "amber_lower": own.jeffreys(amber_level),
            "shared_lower": np.minimum(own.lower(thresholds.level / subjects.count), lower),
            "stands_out": False,
            "economy_sd": np.sqrt(own.correlation),
            "own_sd": 0.0,
            "default_rate": own.defaults.sum(axis=1) / own.obligors.sum(axis=1),
            "pd": own.mean_pd,
            "jeffreys_p": own.jeffreys_p,
            "jeffreys_lower": own.jeffreys(tail),
            "vasicek_lower": own.vasicek(tail),
            "normal_lower": own.normal(tail),
            "lower_test": own.binding_tests(tail),
            "red_test": own.binding_tests(red_level),
            "variance_share": own.variance_share,
            "loading": own.loading,
            "remaining_correlation": own.correlation,
            "standard_error_of_log": own.standard_error,
            "relative_estimate": np.nan,
            "relative_lower": np.nan,
        }
    )
    if subjects.count > 1:
        relative = subjects.against_the_others
        table["own_sd"] = np.sqrt(relative.correlation)
        table["relative_estimate"] = relative.estimate
        table["relative_lower"] = relative.lower(red_level)
        table["stands_out"] = (
            is_material(relative.estimate, thresholds.material_ratio)
            & (table["relative_lower"] > 1)
            & (own.estimate > 1)
        )
    # A default at a PD of 0 is infinitely many times that PD, in any economy.
    refuted = (table["expected_defaults"] == 0) & (table["defaults"] > 0)
    table.loc[refuted, ["estimate", "upper", *LOWER_BOUNDS]] = np.inf
    return table


def is_material(estimate: ArrayLike, material_ratio: float) -> Array:
    """Rounded first, so that 125 defaults are 1.25 times 100 however the 100 was added up."""
    return np.round(np.asarray(estimate), 9) >= material_ratio


def _codes(labels: ArrayLike | None, name: str, occupied: Array) -> tuple[Array, list[str]]:
    if labels is None:
        labels = ["portfolio"] * len(occupied)
    return checks.codes(labels, name, occupied)
