"""A weighted sample: what it estimates, and how much it really knows.

`n` and `d` are sums of weights, and `squares` and `default_squares` the sums of their squares.
"""

from dataclasses import replace

import numpy as np

from ratingbook.methods._checks import Array, ratio
from ratingbook.methods._discrimination import Discrimination, _placements, measure
from ratingbook.methods._ranking import Ranking


def effective_counts(
    n: Array, d: Array, squares: Array, default_squares: Array
) -> tuple[Array, Array]:
    """Whole counts with about the same default rate, and the same variance of it.

    That variance is the binomial one times ``(1 - r) w_d + r w_s``, where w_d and w_s are the
    mean weights of defaulters and survivors, themselves weighted.

    >>> effective_counts(*np.array([[1000.0], [100], [9100], [100]]))
    (array([530.]), array([53.]))
    """
    usual = default_squares.sum() / d.sum() if d.any() else squares.sum() / n.sum()
    rate, for_defaulters = (
        np.nan_to_num(ratio(d, n)),
        np.where(d > 0, ratio(default_squares, d), usual),
    )
    for_survivors = np.where(
        n - d > 1e-9 * n, ratio(squares - default_squares, n - d), for_defaulters
    )
    effect = (1 - rate) * for_defaulters + rate * for_survivors
    defaults = np.where(d > 0, np.maximum(np.round(d / effect), 1), 0)
    obligors = np.where(d > 0, np.round(ratio(defaults, rate)), np.ceil(n / effect - 1e-9))
    return obligors, defaults


def weighted_measure(ranking: Ranking, squares: Array, default_squares: Array) -> Discrimination:
    """The weighted AUC. In DeLong's error, each obligor counts with its squared weight."""
    result, bad, good = measure(ranking), ranking.defaults, ranking.survivors
    variance = 0.0
    sides = zip(
        (bad, good),
        (default_squares, squares - default_squares),
        _placements(bad, good),
        strict=True,
    )
    for weight, square, placement in sides:
        if (pairs := weight.sum() ** 2 - square.sum()) <= 1e-9 * square.sum():
            return replace(result, auc_se=None)
        variance += square @ (placement - result.auc) ** 2 / pairs
    return replace(result, auc_se=float(np.sqrt(max(variance, 0))))
