"""Which risk factors are worth having?"""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ratingbook.methods import _checks as checks
from ratingbook.methods import _factors
from ratingbook.methods._public import arguments
from ratingbook.methods._public.arguments import Factors


def good_bad_analysis(
    factor: ArrayLike,
    defaults: ArrayLike,
    obligors: ArrayLike | None = None,
    *,
    level: float = 0.05,
) -> _factors.FactorResult:
    """Bruderhausen's analysis of one factor against the defaults.

    The Powerstat is ``(concordant - discordant) / pairs``, over pairs of a defaulter and a
    survivor.

    Parameters
    ----------
    factor
        The factor's values, turned so that high is meant to be risky. NaN is missing.
    defaults
        0 or 1 for each obligor, or the number of defaults in each row.
    obligors
        The number of obligors in each row, if a row stands for more than one.
    level
        The significance level.

    Returns
    -------
    FactorResult
        The Powerstat, the error rates and the checks of monotony.

    Examples
    --------
    >>> good_bad_analysis([1, 2, 3, 4], [0, 1, 0, 1]).powerstat
    0.5
    """
    x, n, d = arguments.rows(factor, "factor", defaults, obligors, gaps=True)
    return _factors.against_outcomes(x, n, d, checks.fraction(level, "level"))


def shadow_rating_analysis(
    factor: ArrayLike,
    external_ratings: ArrayLike,
    obligors: ArrayLike | None = None,
    *,
    level: float = 0.05,
) -> _factors.FactorResult:
    """Bruderhausen's analysis of one factor against external ratings.

    The Powerstat is Somers' D, ``(concordant - discordant) / pairs``, over pairs whose ratings
    differ. For the error rates, the ratings are split into a better and a worse half.

    Parameters
    ----------
    factor
        The factor's values, turned so that high is meant to be risky. NaN is missing.
    external_ratings
        Each row's position on the external scale, where high is risky.
    obligors
        The number of obligors in each row, if a row stands for more than one.
    level
        The significance level.

    Returns
    -------
    FactorResult
        The Powerstat, the error rates and the checks of monotony.

    Examples
    --------
    >>> shadow_rating_analysis([1, 3, 2, 4], [1, 1, 2, 2]).powerstat
    0.5
    """
    x = checks.numbers(factor, "factor", gaps=True)
    rating = checks.numbers(external_ratings, "external_ratings")
    for position in np.unique(rating):
        checks.whole(position, "A position in external_ratings", 0, 1000)
    n = arguments.sizes(obligors, factor=x, external_ratings=rating)
    return _factors.against_ratings(x, rating.astype(int), n, checks.fraction(level, "level"))


def factor_correlations(factors: Factors, obligors: ArrayLike | None = None) -> pd.DataFrame:
    """Spearman's correlation for each pair of factors.

    It is ``corr(rank(x), rank(y))`` over the obligors that have both, with mid-ranks for ties.

    Parameters
    ----------
    factors
        A column for each factor, by name.
    obligors
        The number of obligors in each row, if a row stands for more than one.

    Returns
    -------
    DataFrame
        A row for each pair.

    Examples
    --------
    >>> table = factor_correlations({"debt": [1, 2, 3], "age": [9, 4, 6]})
    >>> table["rank_correlation"].round(2).tolist()
    [-0.5]
    """
    table = arguments.factor_table(factors, gaps=True)
    n = arguments.sizes(obligors, factors=table.to_numpy())
    return _factors.correlations({name: table[name].to_numpy() for name in table}, n)
