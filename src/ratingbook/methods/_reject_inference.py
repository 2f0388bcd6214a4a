"""How far off is a PD curve where it was never fitted? Larson's reject-inference slide."""

import numpy as np
import pandas as pd
from scipy.special import expit, logit

from ratingbook.errors import NotAssessed
from ratingbook.methods import _checks as checks
from ratingbook.methods._checks import Array


def extrapolate(n: Array, d: Array, booked: int) -> pd.DataFrame:
    """Fit a logistic line to the best `booked` grades, and extend it to the others."""
    position = np.arange(len(n))
    is_booked = position < booked
    has_both_outcomes = is_booked & (d > 0) & (d < n)
    if has_both_outcomes.sum() < 2 or not n[~is_booked].any():
        raise NotAssessed("needs defaults in two of the better grades, and a worse grade.")
    design = np.column_stack([np.ones(len(n)), position / booked])
    x, size, bad = design[is_booked], n[is_booked], d[is_booked]

    def loss(line: Array) -> float:
        return size @ np.logaddexp(0, x @ line) - bad @ (x @ line)

    line = np.array([logit(bad.sum() / size.sum()), 0.0])
    for _ in range(100):  # Newton's method; two such grades ensure a maximum
        p = expit(x @ line)
        step = np.linalg.solve(x.T * (size * p * (1 - p)) @ x, x.T @ (bad - size * p))
        while loss(line + step) > loss(line):
            step /= 2
        line += step
        if np.abs(step).max() < 1e-9:
            break
    return pd.DataFrame(
        {
            "booked": is_booked,
            "obligors": n,
            "default_rate": checks.ratio(d, n),
            "fitted_pd": expit(design @ line),
        }
    )


def bent_portfolio(grades: int, booked: int, bend: float) -> tuple[Array, Array]:
    """Synthetic obligors and expected defaults, whose log-odds bend up past the booked grades."""
    position = np.arange(grades)
    log_odds = -5.5 + 3 * position / grades + bend * np.maximum(position - booked + 1, 0) ** 2
    n = np.full(grades, 1e9)  # so many that rounding to whole defaults does not show
    return n, (n * expit(log_odds)).round()
