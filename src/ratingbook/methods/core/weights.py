"""A weighted sample: what it estimates, and how much it really knows.

`n` and `d` are sums of weights, and `squares` and `default_squares` the sums of their squares.
"""

import numpy as np

from ratingbook.methods.core.checks import Array, ratio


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
    rate = np.nan_to_num(ratio(d, n))
    for_defaulters = np.where(d > 0, ratio(default_squares, d), usual)
    for_survivors = np.where(
        n - d > 1e-9 * n, ratio(squares - default_squares, n - d), for_defaulters
    )
    effect = (1 - rate) * for_defaulters + rate * for_survivors
    defaults = np.where(d > 0, np.maximum(np.round(d / effect), 1), 0)
    obligors = np.where(d > 0, np.round(ratio(defaults, rate)), np.ceil(n / effect - 1e-9))
    return obligors, defaults
