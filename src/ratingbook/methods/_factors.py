"""Which risk factors are worth having? Bruderhausen's single-factor analysis.

Each function takes a factor already turned so that high is meant to be risky, with NaN where
it is missing. A negative Powerstat therefore says that the factor works the wrong way.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import combinations

import numpy as np
import pandas as pd
from scipy.special import chdtrc, ndtr, ndtri

from ratingbook.errors import NotAssessed
from ratingbook.methods._checks import Array
from ratingbook.methods._cutoffs import best_cutoff
from ratingbook.methods._rank_correlations import rank_correlations
from ratingbook.methods._ranking import (
    Ranking,
    classes,
    correlation,
    equal_groups,
    mid_ranks,
)

_BUCKETS = 5


@dataclass(frozen=True)
class FactorResult:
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


def correlations(factors: Mapping[str, Array], n: Array) -> pd.DataFrame:
    """Spearman's correlation for each pair of factors, over the obligors that have both."""
    if len(factors) < 2:
        raise NotAssessed("needs at least two factors.")
    table = pd.DataFrame(combinations(factors, 2), columns=["factor", "other_factor"])
    return table.assign(rank_correlation=rank_correlations(list(factors.values()), n))


def _analyse(
    x: Array, target: Array, n: Array, last_good: int, level: float, categories: bool
) -> FactorResult:
    all_pairs = _unequal_pairs(np.bincount(target, n))
    known = ~np.isnan(x) & (n > 0)
    x, target, n = x[known], target[known], n[known]
    if not known.any() or not target.min() <= last_good < target.max():
        raise NotAssessed("needs values for both good and bad obligors.")
    levels, codes = classes(x)
    size, lead = np.zeros(len(levels)), 0.0
    for value in np.flatnonzero(np.bincount(target)):
        here = np.bincount(codes[target == value], n[target == value], minlength=len(levels))
        lead += here @ (2 * np.cumsum(size) - size - size.sum())  # concordant less discordant
        size += here
    cutoff = best_cutoff(Ranking(levels, size, np.bincount(codes, n * (target > last_good))))
    bucket = equal_groups(size, _BUCKETS)[codes]
    count = np.bincount(bucket, n)
    mean = np.bincount(bucket, n * target) / count
    variance = np.maximum(np.bincount(bucket, n * target**2) / count - mean**2, 0)
    error = np.sqrt((variance / count)[1:] + (variance / count)[:-1])
    steps = np.diff(mean) / np.maximum(error, 1 / np.minimum(count[1:], count[:-1]))
    return FactorResult(
        powerstat=float(lead / _unequal_pairs(np.bincount(target, n))),
        adjusted_powerstat=float(lead / all_pairs),
        type_1=cutoff.type_1,
        type_2=cutoff.type_2,
        r_squared=float(np.nan_to_num(correlation(x, target, n)) ** 2),
        reversals=int((np.diff(mean) < 0).sum()),
        significant_reversals=int((steps < ndtri(level / max(len(steps), 1))).sum()),
        p_value=_chance_p(codes, target, n, categories),
        bad_obligors=float(n[target > last_good].sum()),
        bucket_means=tuple(mean.tolist()),
    )


def _chance_p(codes: Array, target: Array, n: Array, categories: bool) -> float:
    """The rank test with ties. Categories must also differ by the Kruskal-Wallis test.

    Their order was taken from the rating, which lends even a factor of pure noise some power.
    """
    ranks, size = mid_ranks(target, n) - 0.5, np.bincount(codes, n)
    p = ndtr(-np.nan_to_num(correlation(mid_ranks(codes, n), ranks, n)) * np.sqrt(n.sum() - 1))
    if categories and len(size) > 1:
        explained = (np.bincount(codes, n * ranks) ** 2 / size).sum() / (n @ ranks**2)
        p = max(p, chdtrc(len(size) - 1, (n.sum() - 1) * explained))
    return float(p)


def _unequal_pairs(sizes: Array) -> float:
    return float((sizes.sum() ** 2 - sizes @ sizes) / 2)
