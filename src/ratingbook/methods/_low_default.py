"""How high could the PDs be, given few or no defaults? The most prudent estimate."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

from ratingbook.methods import _basel as basel
from ratingbook.methods import _checks as checks
from ratingbook.methods._checks import Array
from ratingbook.methods._numerics import root
from ratingbook.methods._one_factor import lower_tail, probit_of
from ratingbook.methods._years import prudent_bounds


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
    >>> (100 * most_prudent_bounds([100, 400, 300], [0, 0, 0])["pd_bound"]).round(2).tolist()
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
        correlated[informative] = special.ndtr(root(excess, -15, 9, 1e-11))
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
