"""How high could the PDs be, given few or no defaults? The most prudent estimate."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

from ratingbook.methods.core import basel, checks
from ratingbook.methods.core.checks import Array
from ratingbook.methods.core.declarations import formats, taught
from ratingbook.methods.core.numerics import root
from ratingbook.methods.core.one_factor import lower_tail, probit_of, rough_probit
from ratingbook.methods.core.years import prudent_bounds

FEW_DEFAULTS = 20
"""With more among the pooled grades, a bound describes the worse of them and serves as no PD."""

formats(
    obligor_years=("count", "Obligor-years"),
    pooled_obligors="count",
    pooled_defaults="count",
    pd_bound=("rate", "Bound, independent"),
    pd_bound_correlated=("rate", "Bound, correlated"),
)


@taught("low-default", Bruderhausen="Low-default bounds: three tables")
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

    Examples
    --------
    >>> found = most_prudent_bounds(obligors=[100, 400, 300], defaults=[0, 0, 0])
    >>> (100 * found["pd_bound"]).round(2).tolist()
    [0.37, 0.43, 0.99]
    """
    n, d = checks.counts(obligors, defaults)
    levels = [checks.fraction(x, "confidence") for x in checks.numbers(confidence, "confidence")]
    size, bad, level = np.broadcast_arrays(
        np.cumsum(n[::-1])[::-1], np.cumsum(d[::-1])[::-1], np.array(levels)[:, None]
    )
    informative = bad < size  # without a survivor, nothing bounds the PD below 1

    s, b, c = size[informative], bad[informative], level[informative]

    def excess(probit: Array) -> Array:
        p = special.ndtr(probit)
        tail = lower_tail(s, b, p, basel.asset_correlation(p, asset_correlation))
        return probit_of(tail) + special.ndtri(c)

    independent, correlated = np.ones(size.shape), np.ones(size.shape)
    independent[informative] = special.betaincinv(b + 1, s - b, c)
    if checks.whole(years, "years", 1, 100) == 1:
        rho = basel.asset_correlation(independent[informative], asset_correlation)
        guess = rough_probit(s, b + 1, rho, c)
        correlated[informative] = special.ndtr(root(excess, -15, 9, 1e-11, guess))
    else:
        independent = 1 - (1 - independent) ** (1 / years)
        sizes = np.repeat(size[0][:, None], int(years), axis=1)
        correlated = prudent_bounds(
            sizes, bad[0], level[:, 0], asset_correlation, year_correlation, cohort=True
        )
    rising = [x >= np.maximum.accumulate(x, axis=1) * (1 - 1e-9) for x in (independent, correlated)]
    return pd.DataFrame(
        {
            "grade": checks.grade_labels(grades, n) * len(levels),
            "confidence": level.ravel(),
            "pooled_obligors": size.ravel(),
            "pooled_defaults": bad.ravel(),
            "pd_bound": independent.ravel(),
            "pd_bound_correlated": correlated.ravel(),
            "monotone": (rising[0] & rising[1]).ravel(),
        }
    )


@taught("low-default", other="Low-default bounds over several years")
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

    Examples
    --------
    >>> table = most_prudent_bounds_by_period(obligors=[100] * 5, defaults=[0] * 5, confidence=0.75)
    >>> round(100 * table["pd_bound"].item(), 2)
    0.37
    """
    n, d = (
        np.cumsum(x[:, ::-1], axis=1)[:, ::-1]
        for x in checks.history(obligors, defaults, flat="periods")
    )
    levels = np.array(
        [checks.fraction(x, "confidence") for x in checks.numbers(confidence, "confidence")]
    )
    bounds = prudent_bounds(
        n.T, d.sum(axis=0), levels, asset_correlation, year_correlation, cohort=False
    )
    return pd.DataFrame(
        {
            "grade": checks.grade_labels(grades, n[0]) * len(levels),
            "confidence": np.repeat(levels, n.shape[1]),
            "pd_bound": bounds.ravel(),
            "obligor_years": np.tile(n.sum(axis=0), len(levels)),
            "pooled_defaults": np.tile(d.sum(axis=0), len(levels)),
        }
    )


def with_remarks(bounds: pd.DataFrame) -> pd.DataFrame:
    few = bounds["pooled_defaults"] <= FEW_DEFAULTS
    return bounds.assign(remark=np.where(few, "few defaults", "too many defaults to serve as a PD"))
