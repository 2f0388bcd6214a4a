"""Which risk factors are worth having? Bruderhausen's single-factor analysis.

Each function takes a factor already turned so that high is meant to be risky, with NaN where
it is missing. A negative Powerstat therefore says that the factor works the wrong way.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import chdtrc, ndtr, ndtri

from ratingbook.errors import NotAssessed
from ratingbook.methods.core import checks
from ratingbook.methods.core.checks import Array, Factors
from ratingbook.methods.core.cutoffs import cheapest_cutoff
from ratingbook.methods.core.rank_correlations import rank_correlations
from ratingbook.methods.core.ranking import (
    Ranking,
    below_less_above,
    classes,
    correlation,
    equal_groups,
    mid_ranks,
)
from ratingbook.methods.core.results import Result

_BUCKETS = 5


@dataclass(frozen=True, repr=False)
class FactorResult(Result):
    """One factor against a target: good/bad outcomes, or external ratings.

    Attributes
    ----------
    powerstat
        Somers' D among obligors with a value. Against outcomes it is the accuracy ratio.
    adjusted_powerstat
        The same over all obligors, counting a pair with a missing value as a tie.
    type_1, type_2
        The error rates at the cut-off where their sum is lowest.
    r_squared
        The share of the target's variance that a straight line in the factor explains.
    reversals, significant_reversals
        How often the target falls from one bucket to the next, and how often beyond chance.
    p_value
        One-sided, for the null hypothesis that the factor ranks no better than chance.
    bad_obligors
        How many bad obligors have a value.
    bucket_means
        The target's mean in up to five buckets of equal size, from safe to risky.
    """

    powerstat: float
    adjusted_powerstat: float
    type_1: float
    type_2: float
    r_squared: float
    reversals: int
    significant_reversals: int
    p_value: float
    bad_obligors: float
    bucket_means: tuple[float, ...]


def good_bad_analysis(
    factor: ArrayLike,
    defaults: ArrayLike,
    obligors: ArrayLike | None = None,
    *,
    level: float = 0.05,
) -> FactorResult:
    """Bruderhausen's analysis of one factor against the defaults.

    The Powerstat is ``(concordant - discordant) / pairs``, over pairs of a defaulter and a
    survivor.

    Parameters
    ----------
    factor
        The factor's values, turned so that high is meant to be risky. NaN is missing.
    defaults, obligors
        The counts in each row. Without `obligors`, a row is one obligor, and a default is 1.
    level
        The significance level.

    Raises
    ------
    InputError
        If the counts are impossible, or an option lies outside its range.
    NotAssessed
        Unless a defaulter and a survivor both have a value.

    References
    ----------
    Bruderhausen (2011), Rating system.

    Examples
    --------
    >>> good_bad_analysis([1, 2, 3, 4], defaults=[0, 1, 0, 1]).powerstat
    0.5
    """
    x, n, d = checks.rows(factor, "factor", defaults, obligors, gaps=True)
    return against_outcomes(x, n, d, checks.fraction(level, "level"))


def shadow_rating_analysis(
    factor: ArrayLike,
    external_ratings: ArrayLike,
    obligors: ArrayLike | None = None,
    *,
    level: float = 0.05,
    grades: Sequence[str] | None = None,
) -> FactorResult:
    """Bruderhausen's analysis of one factor against external ratings.

    The Powerstat is Somers' D, ``(concordant - discordant) / pairs``, over pairs whose ratings
    differ. For the error rates, the ratings are split into a better and a worse half.

    Parameters
    ----------
    factor
        The factor's values, turned so that high is meant to be risky. NaN is missing.
    external_ratings
        Each row's label among `grades` or, without those, its position, where high is risky.
    obligors
        The number of obligors in each row, if a row stands for more than one.
    level
        The significance level.
    grades
        The external scale, from best to worst.

    Raises
    ------
    InputError
        If a rating is not on the scale, the counts are impossible, or `level` is no fraction.
    NotAssessed
        Unless obligors in both halves of the ratings have a value.

    References
    ----------
    Bruderhausen (2011), Rating system.

    Examples
    --------
    >>> shadow_rating_analysis([1, 3, 2, 4], [1, 1, 2, 2]).powerstat
    0.5
    """
    x = checks.numbers(factor, "factor", gaps=True)
    if grades is not None:
        given = np.ravel(external_ratings)
        external_ratings = [
            checks.position(str(label), "external_ratings", grades, grades) for label in given
        ]
    rating = checks.numbers(external_ratings, "external_ratings")
    for position in np.unique(rating):
        checks.whole(position, "A position in external_ratings", 0, 1000)
    n = checks.sizes(obligors, factor=x, external_ratings=rating)
    return against_ratings(x, rating.astype(int), n, checks.fraction(level, "level"))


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

    Raises
    ------
    InputError
        If a factor is not numbers, or the lengths differ.
    NotAssessed
        If there is no obligor, or only one factor.

    References
    ----------
    Bruderhausen (2011), Rating system.

    Examples
    --------
    >>> table = factor_correlations({"debt": [1, 2, 3], "age": [9, 4, 6]})
    >>> table["rank_correlation"].round(2).tolist()
    [-0.5]
    """
    table = checks.factor_table(factors, gaps=True)
    n = np.ones(len(table)) if obligors is None else checks.weights(obligors)
    checks.same_length(obligors=n, factors=table.index)
    if len(table.columns) < 2:
        raise NotAssessed("needs at least two factors.")
    pairs = pd.DataFrame(combinations(table, 2), columns=["factor", "other_factor"])
    columns = [table[name].to_numpy() for name in table]
    return pairs.assign(rank_correlation=rank_correlations(columns, n))


def against_outcomes(
    factor: Array, n: Array, d: Array, level: float = 0.05, categories: bool = False
) -> FactorResult:
    """Good-bad analysis of one factor.

    >>> against_outcomes(np.array([1, 2, np.nan]), np.ones(3), np.array([0, 1, 0])).powerstat
    1.0
    """
    target = np.repeat([0, 1], len(n))
    return _analyse(np.tile(factor, 2), target, np.append(n - d, d), 0, level, categories)


def against_ratings(
    factor: Array, rating: Array, n: Array, level: float = 0.05, categories: bool = False
) -> FactorResult:
    """Shadow-rating analysis of one factor. `rating` is the position on the external scale.

    For the error rates, the ratings are split into a better and a worse half.
    """
    return _analyse(factor, rating, n, better_half(rating, n), level, categories)


def better_half(rating: Array, n: Array) -> int:
    """The last position that counts as good in a shadow rating."""
    return int(np.abs(np.cumsum(np.bincount(rating, n)) / n.sum() - 0.5).argmin())


def _analyse(
    x: Array, target: Array, n: Array, last_good: int, level: float, categories: bool
) -> FactorResult:
    all_pairs = _unequal_pairs(np.bincount(target, n))
    known = ~np.isnan(x) & (n > 0)
    x = x[known]
    target = target[known]
    n = n[known]
    if not known.any() or not target.min() <= last_good < target.max():
        raise NotAssessed("needs values for both good and bad obligors.")

    levels, codes = classes(x)
    net_concordant = 0.0  # the concordant pairs less the discordant ones
    size = np.zeros(len(levels))  # at each level, the obligors of the targets so far
    for value in np.flatnonzero(np.bincount(target)):
        rows = target == value
        this_target = np.bincount(codes[rows], n[rows], minlength=len(levels))
        net_concordant += float(this_target @ below_less_above(size))
        size += this_target

    is_bad = target > last_good
    cutoff = cheapest_cutoff(Ranking(levels, size, np.bincount(codes, n * is_bad)))
    means, steps = _steps_between_buckets(equal_groups(size, _BUCKETS)[codes], target, n)
    critical_step = ndtri(level / max(len(steps), 1))
    return FactorResult(
        powerstat=float(net_concordant / _unequal_pairs(np.bincount(target, n))),
        adjusted_powerstat=float(net_concordant / all_pairs),
        type_1=cutoff.type_1,
        type_2=cutoff.type_2,
        r_squared=float(np.nan_to_num(correlation(x, target, n)) ** 2),
        reversals=int((np.diff(means) < 0).sum()),
        significant_reversals=int((steps < critical_step).sum()),
        p_value=_chance_p(codes, target, n, categories),
        bad_obligors=float(n[is_bad].sum()),
        bucket_means=tuple(means.tolist()),
    )


def _steps_between_buckets(bucket: Array, target: Array, n: Array) -> tuple[Array, Array]:
    """The target's mean in each bucket, and each rise from one to the next in standard errors."""
    size = np.bincount(bucket, n)
    mean = np.bincount(bucket, n * target) / size
    variance = np.maximum(np.bincount(bucket, n * target**2) / size - mean**2, 0)
    variance_of_mean = variance / size
    standard_error = np.sqrt(variance_of_mean[1:] + variance_of_mean[:-1])
    one_obligor = 1 / np.minimum(size[1:], size[:-1])  # the error is never less than that
    return mean, np.diff(mean) / np.maximum(standard_error, one_obligor)


def _chance_p(codes: Array, target: Array, n: Array, categories: bool) -> float:
    """The rank test with ties. Categories must also differ by the Kruskal-Wallis test.

    Their order was taken from the rating, which lends even a factor of pure noise some power.
    """
    ranks = mid_ranks(target, n) - 0.5
    size = np.bincount(codes, n)
    p = ndtr(-np.nan_to_num(correlation(mid_ranks(codes, n), ranks, n)) * np.sqrt(n.sum() - 1))
    if categories and len(size) > 1:
        explained = (np.bincount(codes, n * ranks) ** 2 / size).sum() / (n @ ranks**2)
        p = max(p, chdtrc(len(size) - 1, (n.sum() - 1) * explained))
    return float(p)


def _unequal_pairs(sizes: Array) -> float:
    return float((sizes.sum() ** 2 - sizes @ sizes) / 2)
