"""The two model rating systems of Tasche (2012), section 3: binormal and discrete.

Like everywhere in the package, arrays run from the best grade to the worst. The paper numbers
its grades the other way.
"""

from __future__ import annotations

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.optimize import brentq
from scipy.special import expit, logit, ndtr, ndtri

from ratingbook.errors import InputError, NotAssessed, ReasonKind
from ratingbook.methods.core import checks
from ratingbook.methods.core.checks import Array
from ratingbook.methods.core.one_factor import upper_tail
from ratingbook.methods.discrimination.expected_ar import accuracy_ratios_of, expected_ar

_STEEPEST = 60.0


def binormal_error_rate(accuracy_ratio: float) -> float:
    """The natural error rate of normal scores with equal variances.

    It is ``Φ(-Φ⁻¹((AR + 1) / 2) / √2)`` (Tasche 2012, equation 3.4).

    Parameters
    ----------
    accuracy_ratio
        From 0 to 1.

    Returns
    -------
    float
        The rate, which does not depend on the average PD.

    Raises
    ------
    InputError
        If the accuracy ratio lies outside -1 to 1.
    NotAssessed
        If it is negative.

    References
    ----------
    Tasche (2012), Bounds for rating override rates, equation 3.4.

    Examples
    --------
    >>> round(binormal_error_rate(0.5), 3)
    0.317
    """
    if abs(checks.number(accuracy_ratio, "accuracy_ratio")) > 1 + 1e-9:
        raise InputError(f"accuracy_ratio is {accuracy_ratio:g}. Give a fraction: 60% is 0.6.")
    if not 0 <= accuracy_ratio <= 1:
        raise NotAssessed(f"needs an accuracy ratio from 0 to 1, not {accuracy_ratio:.3g}.")
    return float(ndtr(-ndtri((accuracy_ratio + 1) / 2) / np.sqrt(2)))


def correlated_binomial_profile(grade_count: int, mean: float, correlation: float) -> Array:
    """A rating profile in the shape of a correlated binomial distribution.

    An obligor's notches above the worst grade are
    ``Binomial(grade_count - 1, Φ((Φ⁻¹(mean) - √ρ Y) / √(1 - ρ)))``, for a normal Y
    (Tasche 2012, equation 3.7a).

    Parameters
    ----------
    grade_count
        The number of grades.
    mean
        Between 0 and 1. A higher one moves obligors to better grades.
    correlation
        ρ, which widens the profile.

    Returns
    -------
    ndarray
        Each grade's share, from best to worst.

    Raises
    ------
    InputError
        If an argument lies outside its range.

    References
    ----------
    Tasche (2012), Bounds for rating override rates, equation 3.7a.

    Examples
    --------
    >>> correlated_binomial_profile(3, 0.6, 0).round(2).tolist()
    [0.36, 0.48, 0.16]
    """
    grades = checks.whole(grade_count, "grade_count", 2)
    correlation = checks.number(correlation, "correlation")
    mean = checks.fraction(mean, "The profile's mean")
    return -np.diff(upper_tail(grades - 1, np.arange(grades + 1), mean, correlation))[::-1]


def conditional_profiles(profile: ArrayLike, pds: ArrayLike) -> pd.DataFrame:
    """How defaulters and survivors spread over the grades.

    Their shares are ``share PD / p`` and ``share (1 - PD) / (1 - p)``, at the average PD p (Tasche
    2012, equation 3.5).

    Parameters
    ----------
    profile
        The obligors in each grade or their shares, from best to worst.
    pds
        The PD of each, as a fraction.

    Returns
    -------
    DataFrame
        `default_share` and `survivor_share` for each grade.

    Raises
    ------
    InputError
        If a share is negative, or a PD lies outside 0 to 1.
    NotAssessed
        If there is no obligor.

    References
    ----------
    Tasche (2012), Bounds for rating override rates, equation 3.5.

    Examples
    --------
    >>> conditional_profiles([0.8, 0.2], [0.01, 0.06])["default_share"].round(2).tolist()
    [0.4, 0.6]
    """
    n = checks.weights(profile, "profile")
    p = checks.probabilities(pds, n)
    shares = {"default_share": n * p, "survivor_share": n * (1 - p)}
    return pd.DataFrame({name: checks.ratio(x, x.sum()) for name, x in shares.items()})


def quasi_moment_matching(
    profile: ArrayLike, mean_pd: float, accuracy_ratios: ArrayLike
) -> pd.DataFrame:
    """The logistic PD curves that have a given average PD and accuracy ratio.

    ``logit(PD_i) = a + b i``, with a and b solved for both targets (Tasche 2012, equations 3.8 and
    3.9).

    Parameters
    ----------
    profile
        The obligors in each grade or their shares, from best to worst.
    mean_pd
        The average PD.
    accuracy_ratios
        One target, or several.

    Returns
    -------
    DataFrame
        PDs, with a row for each grade and a column for each accuracy ratio.

    Raises
    ------
    InputError
        If a share is negative, or `mean_pd` is no fraction.
    NotAssessed
        If there is no obligor, or this profile cannot reach an accuracy ratio.

    References
    ----------
    Tasche (2012), Bounds for rating override rates, equations 3.8 and 3.9.

    Examples
    --------
    >>> quasi_moment_matching([500, 500], 0.03, [0.344])[0.344].round(3).tolist()
    [0.01, 0.05]
    """
    n = checks.weights(profile, "profile")
    targets = checks.numbers(accuracy_ratios, "accuracy_ratios")
    mean_pd = checks.fraction(mean_pd, "mean_pd")
    share = n / n.sum()
    highest = highest_ratio(share, mean_pd)
    unreachable = targets[(targets < 0) | (targets >= highest)]
    if unreachable.size:
        raise NotAssessed(
            f"an accuracy ratio of {unreachable[0]:.1%} cannot be reached. With this profile and "
            f"an average PD of {mean_pd:.2%}, it can run from 0 to below {highest:.2%}.",
            kind=ReasonKind.OBSTACLE,
        )

    def excess_ratio(slope: float, target: float) -> float:
        if slope == 0:  # a flat curve ranks nobody, whatever the rounding says
            return -target
        expected_defaults = share * _logistic_curve(share, mean_pd, slope)
        return float(accuracy_ratios_of(share, expected_defaults)) - target

    slopes = [brentq(excess_ratio, 0, _STEEPEST, args=(target,)) for target in targets]
    curves = np.column_stack([_logistic_curve(share, mean_pd, slope) for slope in slopes])
    return pd.DataFrame(curves, columns=pd.Index(targets, name="accuracy_ratio"))


def highest_ratio(share: Array, mean_pd: float) -> float:
    return expected_ar(share, _logistic_curve(share, mean_pd, _STEEPEST))


def _logistic_curve(share: Array, mean_pd: float, slope: float) -> Array:
    """The PDs whose log-odds rise by `slope` a grade, at the level that gives the average PD."""
    rise = slope * np.arange(len(share))
    mean_log_odds = logit(checks.fraction(mean_pd, "The average PD"))

    def excess_log_odds(intercept: float) -> float:
        average = expit(intercept + rise) @ share
        return logit(min(max(average, 1e-300), 1 - 1e-16)) - mean_log_odds

    # At the lower end every PD lies below the average, and at the upper end above it.
    intercept = brentq(excess_log_odds, mean_log_odds - rise[-1] - 1, mean_log_odds + 1)
    return expit(intercept + rise)
