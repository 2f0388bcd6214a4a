"""Which PD should each grade or score get? Bruderhausen's calibration steps."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.optimize import brentq, isotonic_regression
from scipy.special import expit, logit

from ratingbook.errors import NotAssessed, ReasonKind
from ratingbook.methods.core import checks
from ratingbook.methods.core.checks import Array
from ratingbook.methods.core.one_factor import upper_tail
from ratingbook.methods.core.ranking import by_value, correlation, equal_groups
from ratingbook.methods.core.results import Result

FEWEST_DEFAULTS = 5
"""A grade's PD is lowered to its default rate only if that rests on so many defaults."""

_SLOPES = np.append(0, np.geomspace(1e-4, 40, 400))


@dataclass(frozen=True, repr=False)
class LogisticCurve(Result):
    """PD(i) = 1 / (1 + exp(-(alpha + i beta))) for grades i = 1, 2, ...

    The curve meets the default rate of `anchor_grade`, whose position from 0 is `anchor`. The
    table holds the one-sided binomial test of each proposed PD.
    """

    alpha: float
    beta: float
    anchor: int
    table: pd.DataFrame
    anchor_grade: str


@dataclass(frozen=True, repr=False)
class LogLine(Result):
    """ln PD = intercept + slope * score, by least squares over buckets that have defaults."""

    intercept: float
    slope: float
    r_squared: float
    empty_buckets: int
    table: pd.DataFrame


def logistic_pd_curve(
    obligors: ArrayLike,
    defaults: ArrayLike,
    *,
    anchor: int | str | None = None,
    mean_pd: float | None = None,
    grades: Sequence[str] | None = None,
) -> LogisticCurve:
    """The rising PD curve that meets an average PD and one grade's default rate (Bruderhausen).

    ``PD(i) = 1 / (1 + exp(-(alpha + i beta)))`` for the grades i = 1, 2 and so on. Of two such
    curves, the flatter is returned.

    Parameters
    ----------
    obligors, defaults
        One entry for each grade, from best to worst.
    anchor
        That grade's label, such as ``"7"``, or as an integer its position from 0. By default it is
        the worst grade with an above-average default rate and ten defaults, or else with any.
    mean_pd
        The average to meet; the observed default rate unless given.
    grades
        The grades' labels: "1", "2" and so on unless given.

    Raises
    ------
    InputError
        If the counts are impossible, `anchor` is no grade, or `mean_pd` is no fraction.
    NotAssessed
        With one grade, if the anchor lacks defaults or survivors, or if no rising curve meets both
        targets.

    References
    ----------
    Bruderhausen (2011), Rating system.

    Examples
    --------
    >>> result = logistic_pd_curve(obligors=[900, 100], defaults=[9, 10])
    >>> result.table["proposed_pd"].round(6).tolist()
    [0.01, 0.1]
    """
    n, d = checks.counts(obligors, defaults)
    names = checks.grade_labels(grades, n)
    if anchor is not None:
        anchor = checks.position(anchor, "anchor", grades, n)
    has_both_outcomes = (d > 0) & (d < n)
    if (n > 0).sum() < 2 or not has_both_outcomes.any():
        raise NotAssessed("needs two grades, one of them with both defaults and survivors.")
    target = d.sum() / n.sum() if mean_pd is None else checks.fraction(mean_pd, "mean_pd")
    if anchor is None:
        anchor = _usual_anchor(n, d, has_both_outcomes)
    if not has_both_outcomes[anchor]:
        raise NotAssessed("needs an anchor grade with both defaults and survivors.")

    anchor_log_odds = logit(d[anchor] / n[anchor])
    notches = np.arange(len(n)) - anchor
    slope = _flattest_slope(n, anchor_log_odds, notches, target)
    p = expit(anchor_log_odds + slope * notches)
    table = pd.DataFrame(
        {
            "obligors": n,
            "defaults": d,
            "default_rate": checks.ratio(d, n),
            "proposed_pd": p,
            "binomial_p": np.where(n > 0, upper_tail(n, d, p), np.nan),
        }
    )
    alpha = float(anchor_log_odds - slope * (anchor + 1))  # the formula numbers the grades from 1
    return LogisticCurve(alpha, slope, anchor, table, names[anchor])


def _usual_anchor(n: Array, d: Array, has_both_outcomes: Array) -> int:
    """The worst grade with an above-average rate and ten defaults, or the nearest thing to it."""
    above_average = has_both_outcomes & (d > n * d.sum() / n.sum())
    for candidates in (above_average & (d >= 10), above_average):
        if candidates.any():
            return int(np.flatnonzero(candidates)[-1])
    return int(np.flatnonzero(has_both_outcomes)[-1])


def _flattest_slope(n: Array, anchor_log_odds: float, notches: Array, target: float) -> float:
    """The least slope at which a curve through the anchor has the `target` as its average PD."""

    def mean_pd(slope: Array | float) -> Array:
        return expit(anchor_log_odds + np.multiply.outer(slope, notches)) @ n / n.sum()

    def excess(slope: float) -> float:
        return float(mean_pd(slope) - target)

    # The average is not monotone in the slope, so a grid first finds where it meets the target.
    means = mean_pd(_SLOPES)
    if abs(means[0] - target) < 1e-14:
        return 0.0
    crossings = np.flatnonzero(np.diff(np.sign(means - target)))
    if crossings.size:
        low, high = _SLOPES[crossings[0] : crossings[0] + 2]
        # Where the average only tends to the target, rounding can make the grid seem to cross it.
        if excess(low) * excess(high) <= 0:
            return brentq(excess, low, high, xtol=1e-15)
    raise NotAssessed(
        f"no rising curve has an average PD of {target:.3%} and meets the anchor grade's "
        f"default rate of {expit(anchor_log_odds):.3%}. The average can run from "
        f"{means.min():.3%} to {means.max():.3%}. Check the order of the grades, or set "
        "settings.anchor_grade.",
        kind=ReasonKind.OBSTACLE,
    )


def log_pd_regression(
    scores: ArrayLike,
    defaults: ArrayLike,
    obligors: ArrayLike | None = None,
    *,
    buckets: int = 10,
    equal_size: bool = True,
) -> LogLine:
    """Map a score to a PD, through the default rates of buckets (Bruderhausen).

    ``ln PD = intercept + slope * score``, by least squares over the buckets that have defaults.

    Parameters
    ----------
    scores
        Each row's score.
    defaults, obligors
        The counts in each row. Without `obligors`, a row is one obligor, and a default is 1.
    buckets
        How many buckets to aim for.
    equal_size
        Give the buckets equal numbers of obligors, and not equal widths.

    Raises
    ------
    InputError
        If the counts are impossible, a value is missing, or an option lies outside its range.
    NotAssessed
        Unless two buckets have defaults.

    References
    ----------
    Bruderhausen (2011), Rating system.

    Examples
    --------
    >>> round(log_pd_regression([1, 2, 3], defaults=[1, 2, 4], obligors=[100, 100, 100]).slope, 3)
    0.693
    """
    pooled = by_value(*checks.rows(scores, "scores", defaults, obligors))
    return log_line(*pooled, checks.whole(buckets, "buckets", 2), equal_size=equal_size)


def log_line(n: Array, d: Array, scores: Array, buckets: int, *, equal_size: bool) -> LogLine:
    """The same, from the counts at each distinct score in rising order."""
    table = _buckets(n, d, scores, buckets, equal_size=equal_size)
    used = table[table["defaults"] > 0]  # a rate of 0 has no logarithm
    if len(used) < 2:
        raise NotAssessed("needs defaults in at least two buckets.")
    x = used["mean_score"].to_numpy()
    y = np.log(used["default_rate"].to_numpy())
    centred_x = x - x.mean()
    slope = float(centred_x @ (y - y.mean()) / (centred_x**2).sum())
    intercept = float(y.mean() - slope * x.mean())
    log_pds = np.minimum(intercept + slope * table["mean_score"], 0)
    return LogLine(
        intercept=intercept,
        slope=slope,
        r_squared=correlation(x, y, np.ones(len(x))) ** 2,
        empty_buckets=len(table) - len(used),
        table=table.assign(fitted_pd=np.exp(log_pds)),
    )


def scale_to_central_tendency(
    obligors: ArrayLike, pds: ArrayLike, central_tendency: float
) -> Array:
    """Multiply all PDs by one factor, so that their average is the central tendency.

    Each becomes ``PD * central_tendency / mean PD``, with the mean weighted by obligors.

    Parameters
    ----------
    obligors, pds
        One entry for each grade, from best to worst. PDs are fractions.
    central_tendency
        The long-run default rate.

    Returns
    -------
    ndarray
        The scaled PDs.

    Raises
    ------
    InputError
        If a count is negative, or a PD or the central tendency is no fraction.
    NotAssessed
        If there is no obligor, every PD is 0, or a PD would exceed 1.

    References
    ----------
    Bruderhausen (2011), Rating system.

    Examples
    --------
    >>> pds = scale_to_central_tendency(obligors=[3, 1], pds=[0.01, 0.05], central_tendency=0.04)
    >>> pds.round(4).tolist()
    [0.02, 0.1]
    """
    n = checks.weights(obligors)
    target = checks.fraction(central_tendency, "central_tendency")
    p = checks.probabilities(pds, n)
    mean = n @ p / n.sum()
    highest = mean / p.max() if mean > 0 else 0.0
    if not 0 < target <= highest:
        raise NotAssessed(
            f"a central tendency of {target:.3%} cannot be reached by scaling these PDs. It can "
            f"run from above 0 to {highest:.3%}, where the worst PD becomes 100%.",
            kind=ReasonKind.OBSTACLE,
        )
    return p * target / mean


def recalibrated_pds(
    obligors: Array, defaults: Array, target_pds: Array, current_pds: Array, floor: float
) -> Array:
    """PDs near their targets that never fall along the scale, to three digits.

    Without enough defaults, a grade's target is at least its current PD. Neighbours whose targets
    are in the wrong order then share their mean (isotonic regression, weighted by obligors). An
    empty grade gets a PD between its neighbours', and one at the worst end at least its current PD.

    >>> counts = np.full(3, 1000), np.array([30, 20, 60])
    >>> recalibrated_pds(*counts, np.array([0.03, 0.02, 0.06]), np.full(3, 0.01), 0.0005)
    array([0.025, 0.025, 0.06 ])
    >>> counts = np.array([1000, 1000, 0]), np.array([10, 50, 0])
    >>> recalibrated_pds(*counts, np.array([0.01, 0.05, np.nan]), np.array([0.01, 0.05, 0.3]), 0)
    array([0.01, 0.05, 0.3 ])
    """
    occupied = obligors > 0
    targets = np.where(defaults < FEWEST_DEFAULTS, np.fmax(target_pds, current_pds), target_pds)
    fitted = isotonic_regression(targets[occupied], weights=obligors[occupied]).x
    fitted = np.clip(fitted, max(floor, 1e-6), 0.99)  # 0 has no logarithm, and 1 means default
    places = np.arange(len(obligors))
    every_grade = np.exp(np.interp(places, places[occupied], np.log(fitted)))
    is_beyond = places > places[occupied][-1]
    every_grade = np.where(is_beyond, np.fmax(every_grade, current_pds), every_grade)
    rounded = [float(f"{pd:.3g}") for pd in np.maximum.accumulate(every_grade)]
    return np.maximum(rounded, floor)  # rounding may have taken one below it


def _buckets(n: Array, d: Array, score: Array, count: int, *, equal_size: bool) -> pd.DataFrame:
    """Cut the output of `by_value` into buckets of equal width or of equal size."""
    if len(score) < 2:
        raise NotAssessed("needs at least two different scores or grades.")
    if equal_size:
        bucket = equal_groups(n, count)
        edges = score[np.searchsorted(bucket, np.arange(bucket[-1] + 1))]
    else:
        edges = np.linspace(score[0], score[-1], count + 1)[:-1]
    parts = [slice(*ends) for ends in pairwise([*np.searchsorted(score, edges), len(score)])]
    size = np.array([n[part].sum() for part in parts])
    bad = np.array([d[part].sum() for part in parts])
    score_sums = np.array([n[part] @ score[part] for part in parts])
    return pd.DataFrame(
        {
            "from_score": edges,
            "mean_score": checks.ratio(score_sums, size),
            "obligors": size,
            "defaults": bad,
            "default_rate": checks.ratio(bad, size),
        }
    )
