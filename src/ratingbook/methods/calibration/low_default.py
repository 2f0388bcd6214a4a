"""How high could the PDs be, given few or no defaults? The most prudent estimate."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

from ratingbook.methods.core import basel, checks
from ratingbook.methods.core.checks import Array
from ratingbook.methods.core.numerics import roots
from ratingbook.methods.core.one_factor import lower_tail, probit_of
from ratingbook.methods.core.years import prudent_bounds

FEW_DEFAULTS = 20
"""With more among the pooled grades, a bound describes the worse of them and serves as no PD."""


def most_prudent_bounds(
    obligors: ArrayLike,
    defaults: ArrayLike,
    *,
    grades: Sequence[str] | None = None,
    confidence: float | Sequence[float] = 0.95,
    asset_correlation: float | str = 0.12,
    years: int = 1,
    year_correlation: float = 0.3,
) -> pd.DataFrame:
    """Bound each grade's PD by pooling it with all worse grades (Pluto and Tasche 2005).

    The bound is the PD at which ``P(X <= D) = 1 - confidence``, for the D defaults among the
    pooled obligors.

    Parameters
    ----------
    obligors, defaults
        One entry for each grade, from best to worst.
    grades
        The grades' labels.
    confidence
        One level, or several.
    asset_correlation
        For `pd_bound_correlated`: a number, or a Basel exposure class.
    years
        For how long the obligors were followed as one cohort. The bounds are one-year PDs.
    year_correlation
        The correlation of one year's economy with the next's.

    Returns
    -------
    DataFrame
        A row for each level and grade, as in ``tables/low_default.csv``. `monotone` is false
        where a bound lies below that of a better grade.

    Raises
    ------
    InputError
        If the counts are impossible, or an option lies outside its range.
    NotAssessed
        If there is no obligor; or over several years, with a confidence below 50% and over 40
        defaults.

    References
    ----------
    Pluto and Tasche (2005), Estimating probabilities of default for low default portfolios.

    Bruderhausen (2011), Rating system.

    Examples
    --------
    >>> table = most_prudent_bounds(obligors=[100, 400, 300], defaults=[0, 0, 0])
    >>> (100 * table["pd_bound"]).round(2).tolist()
    [0.37, 0.43, 0.99]
    """
    n, d = checks.counts(obligors, defaults)
    levels = _checked_levels(confidence)
    years = checks.whole(years, "years", 1, 100)
    # These arrays have a row for each level, and a column for each grade.
    pooled_n, pooled_d, level = np.broadcast_arrays(
        _with_worse_grades(n), _with_worse_grades(d), levels[:, None]
    )
    bounded = pooled_d < pooled_n  # without a survivor, nothing bounds the PD below 1
    survivors = pooled_n - pooled_d
    independent = np.ones(level.shape)
    independent[bounded] = special.betaincinv(
        pooled_d[bounded] + 1, survivors[bounded], level[bounded]
    )

    if years == 1:
        correlated = np.ones(level.shape)
        correlated[bounded] = _one_factor_bounds(
            pooled_n[bounded], pooled_d[bounded], level[bounded], asset_correlation
        )
    else:
        independent = 1 - (1 - independent) ** (1 / years)
        by_year = np.repeat(pooled_n[0][:, None], years, axis=1)
        correlated = prudent_bounds(
            by_year, pooled_d[0], levels, asset_correlation, year_correlation, cohort=True
        )
    return pd.DataFrame(
        {
            "grade": checks.grade_labels(grades, n) * len(levels),
            "confidence": level.ravel(),
            "pooled_obligors": pooled_n.ravel(),
            "pooled_defaults": pooled_d.ravel(),
            "pd_bound": independent.ravel(),
            "pd_bound_correlated": correlated.ravel(),
            "monotone": (_is_highest_so_far(independent) & _is_highest_so_far(correlated)).ravel(),
        }
    )


def most_prudent_bounds_by_period(
    obligors: ArrayLike,
    defaults: ArrayLike,
    *,
    grades: Sequence[str] | None = None,
    confidence: float | Sequence[float] = 0.95,
    asset_correlation: float | str = 0.12,
    year_correlation: float = 0.3,
) -> pd.DataFrame:
    """Most prudent one-year PDs for a portfolio that changes size (Pluto and Tasche 2005).

    Each grade is pooled with all worse ones. Given the yearly economies, their defaults are
    Poisson with mean ``Σ N_t G_t``, where G_t is the PD in year t. The bound is the PD at which
    ``P(X <= D) = 1 - confidence``. Above 40 defaults, a saddlepoint approximation gives that
    chance, and the bound to within 2%.

    Parameters
    ----------
    obligors, defaults
        A row for each year, from the earliest, and a column for each grade, from the best. A flat
        list is one grade.
    grades
        The grades' labels.
    confidence
        One level, or several.
    asset_correlation
        A number, or a Basel exposure class.
    year_correlation
        The correlation of one year's economy with the next's.

    Returns
    -------
    DataFrame
        A row for each level and grade. The best grade's `pd_bound` is that of the whole portfolio.

    Raises
    ------
    InputError
        If the counts are impossible, or an option lies outside its range.
    NotAssessed
        If there is no obligor, or with a confidence below 50% and over 40 defaults.

    References
    ----------
    Pluto and Tasche (2005), Estimating probabilities of default for low default portfolios.

    Examples
    --------
    >>> table = most_prudent_bounds_by_period(obligors=[100] * 5, defaults=[0] * 5, confidence=0.75)
    >>> round(100 * table["pd_bound"].item(), 2)
    0.37
    """
    n, d = checks.history(obligors, defaults, flat="periods")
    levels = _checked_levels(confidence)
    pooled_n = _with_worse_grades(n)
    pooled_d = _with_worse_grades(d).sum(axis=0)
    bounds = prudent_bounds(
        pooled_n.T, pooled_d, levels, asset_correlation, year_correlation, cohort=False
    )
    return pd.DataFrame(
        {
            "grade": checks.grade_labels(grades, n[0]) * len(levels),
            "confidence": np.repeat(levels, n.shape[1]),
            "pd_bound": bounds.ravel(),
            "obligor_years": np.tile(pooled_n.sum(axis=0), len(levels)),
            "pooled_defaults": np.tile(pooled_d, len(levels)),
        }
    )


def with_remarks(bounds: pd.DataFrame) -> pd.DataFrame:
    few = bounds["pooled_defaults"] <= FEW_DEFAULTS
    return bounds.assign(remark=np.where(few, "few defaults", "too many defaults to serve as a PD"))


def _checked_levels(confidence: float | Sequence[float]) -> Array:
    levels = checks.numbers(confidence, "confidence")
    return np.array([checks.fraction(level, "confidence") for level in levels])


def _with_worse_grades(counts: Array) -> Array:
    """Each grade's count plus those of all worse grades, along the last axis."""
    return np.cumsum(counts[..., ::-1], axis=-1)[..., ::-1]


def _one_factor_bounds(n: Array, d: Array, confidence: Array, correlation: float | str) -> Array:
    """The PDs at which at most so many defaults in one year have the chance 1 - `confidence`."""

    def excess_chance(probit: Array, n: Array, d: Array, confidence: Array) -> Array:
        p = special.ndtr(probit)
        at_most_so_many = lower_tail(n, d, p, basel.asset_correlation(p, correlation))
        return probit_of(at_most_so_many) + special.ndtri(confidence)

    return special.ndtr(roots(excess_chance, -15, 9, n, d, confidence))


def _is_highest_so_far(bounds: Array) -> Array:
    """Whether no better grade has a higher bound, apart from rounding."""
    return bounds >= np.maximum.accumulate(bounds, axis=1) * (1 - 1e-9)
