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
    rate = np.nan_to_num(ratio(d, n))
    # A group without defaulters takes their weight from the whole sample.
    usual_weight = default_squares.sum() / d.sum() if d.any() else squares.sum() / n.sum()
    defaulter_weight = np.where(d > 0, ratio(default_squares, d), usual_weight)
    has_survivors = n - d > 1e-9 * n
    survivor_weight = np.where(
        has_survivors, ratio(squares - default_squares, n - d), defaulter_weight
    )
    design_effect = (1 - rate) * defaulter_weight + rate * survivor_weight

    # The defaults are rounded first, and the obligors follow, so that the rate stays.
    defaults = np.where(d > 0, np.maximum(np.round(d / design_effect), 1), 0)
    obligors = np.where(d > 0, np.round(ratio(defaults, rate)), np.ceil(n / design_effect - 1e-9))
    return obligors, defaults
