"""Which decisions depend on the PD? Reject inference, and capital."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import expit, logit

from ratingbook.errors import NotAssessed
from ratingbook.methods.backtesting.power import default_rate_band
from ratingbook.methods.core import basel, checks
from ratingbook.methods.core.basel import capital
from ratingbook.methods.core.checks import Array


def extrapolate_pds(
    obligors: ArrayLike,
    defaults: ArrayLike,
    *,
    booked: int | str,
    grades: Sequence[str] | None = None,
) -> pd.DataFrame:
    """Fit a line to the best grades and extend it to the rest, as reject inference does.

    The line is ``logit(PD_i) = a + b i``, by maximum likelihood over the booked grades.

    Parameters
    ----------
    obligors, defaults
        One entry for each grade, from best to worst.
    booked
        How many of the best grades to fit, or the label of the last of them.
    grades
        The grades' labels.

    Returns
    -------
    DataFrame
        Each grade's default rate and `fitted_pd`.

    Raises
    ------
    InputError
        If the counts are impossible, or `booked` is no grade.
    NotAssessed
        Unless two booked grades have both outcomes, and a worse grade has obligors.

    References
    ----------
    Larson, Evaluating discriminatory power and forecast performance.

    Examples
    --------
    >>> table = extrapolate_pds(obligors=[100] * 3, defaults=[10, 25, 60], booked=2)
    >>> table["fitted_pd"].round(2).tolist()
    [0.1, 0.25, 0.5]
    """
    n, d = checks.counts(obligors, defaults)
    booked = 1 + checks.position(booked, "booked", grades, n, first=1)
    position = np.arange(len(n))
    is_booked = position < booked
    has_both_outcomes = is_booked & (d > 0) & (d < n)
    if has_both_outcomes.sum() < 2 or not n[~is_booked].any():
        raise NotAssessed("needs defaults in two of the better grades, and a worse grade.")
    design = np.column_stack([np.ones(len(n)), position / booked])
    line = _logistic_regression(design[is_booked], n[is_booked], d[is_booked])
    return pd.DataFrame(
        {
            "booked": is_booked,
            "obligors": n,
            "default_rate": checks.ratio(d, n),
            "fitted_pd": expit(design @ line),
        }
    )


def capital_range(
    obligors: ArrayLike,
    pds: ArrayLike,
    *,
    confidence: float = 0.95,
    lgd: float = 0.45,
    pd_floor: float = basel.BASEL_II_FLOOR,
) -> pd.DataFrame:
    """Corporate IRB capital, and its range if each PD were estimated from independent obligors.

    Capital is ``LGD (Φ((Φ⁻¹(PD) + √ρ Φ⁻¹(0.999)) / √(1 - ρ)) - PD) / (1 - 1.5 b)`` with
    ``b = (0.11852 - 0.05478 ln PD)²``, at a maturity of 2.5 years (Basel II, paragraph 272).

    Parameters
    ----------
    obligors, pds
        One entry for each grade, from best to worst. PDs are fractions.
    confidence
        The confidence level.
    lgd
        The loss given default, as a fraction.
    pd_floor
        The lowest PD that counts: Basel II's 0.03% unless given. The EU has 0.05% since 2025.

    Returns
    -------
    DataFrame
        `capital`, `capital_low` and `capital_high`, as shares of exposure.

    Raises
    ------
    InputError
        If a grade is empty, or a count, a PD or an option lies outside its range.
    NotAssessed
        If there is no obligor.

    References
    ----------
    Larson, Evaluating discriminatory power and forecast performance.

    Basel Committee (2006), International convergence of capital measurement and capital standards
    (Basel II), paragraph 272.

    Examples
    --------
    >>> (12.5 * capital_range(obligors=[1000], pds=[0.01])["capital"]).round(4).tolist()
    [0.9232]
    """
    n, p = checks.occupied(obligors, pds)
    checks.probabilities(checks.number(lgd, "lgd"), name="lgd")
    floor = basel.checked_floor(pd_floor)
    band = default_rate_band(n, p, confidence=confidence, asset_correlation=0)
    lower, upper = band.to_numpy().T
    # Capital peaks at a PD near 30%, so the ends of the interval need not be its extremes.
    path = np.array(
        [capital(lower + (upper - lower) * t, lgd, floor) for t in np.linspace(0, 1, 41)]
    )
    return pd.DataFrame(
        {
            "pd": p,
            "capital": capital(p, lgd, floor),
            "capital_low": path.min(axis=0),
            "capital_high": path.max(axis=0),
        }
    )


def _logistic_regression(design: Array, n: Array, d: Array) -> Array:
    """The intercept and the slope, by Newton's method. Two grades must have both outcomes."""

    def negative_log_likelihood(line: Array) -> float:
        return n @ np.logaddexp(0, design @ line) - d @ (design @ line)

    line = np.array([logit(d.sum() / n.sum()), 0.0])
    for _ in range(100):
        p = expit(design @ line)
        information = design.T * (n * p * (1 - p)) @ design
        step = np.linalg.solve(information, design.T @ (d - n * p))
        while negative_log_likelihood(line + step) > negative_log_likelihood(line):
            step /= 2
        line += step
        if np.abs(step).max() < 1e-9:
            break
    return line
