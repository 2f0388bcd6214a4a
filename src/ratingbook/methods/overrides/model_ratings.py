"""The two model rating systems of Tasche (2012), section 3: binormal and discrete.

Like everywhere in the package, arrays run from the best grade to the worst. The paper numbers
its grades the other way.
"""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import expit, logit, ndtr, ndtri

from ratingbook.errors import InputError, NotAssessed
from ratingbook.methods.core import checks
from ratingbook.methods.core.checks import Array
from ratingbook.methods.core.declarations import taught
from ratingbook.methods.core.numerics import root
from ratingbook.methods.core.one_factor import upper_tail
from ratingbook.methods.discrimination.expected_ar import accuracy_ratios_of, expected_ar

_STEEPEST = 60.0


@taught("natural-error", Tasche="Equation 3.4: the binormal case")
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


@taught("risky-set", Tasche="Equation 3.7: the correlated binomial profile")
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

    Examples
    --------
    >>> correlated_binomial_profile(3, 0.6, 0).round(2).tolist()
    [0.36, 0.48, 0.16]
    """
    grades, correlation = (
        checks.whole(grade_count, "grade_count", 2),
        checks.number(correlation, "correlation"),
    )
    mean = checks.fraction(mean, "The profile's mean")
    return -np.diff(upper_tail(grades - 1, np.arange(grades + 1), mean, correlation))[::-1]


@taught("risky-set", Tasche="Figure 1: conditional rating distributions")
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

    Examples
    --------
    >>> conditional_profiles([0.8, 0.2], [0.01, 0.06])["default_share"].round(2).tolist()
    [0.4, 0.6]
    """
    n = checks.weights(profile, "profile")
    p = checks.probabilities(pds, n)
    shares = {"default_share": n * p, "survivor_share": n * (1 - p)}
    return pd.DataFrame({name: checks.ratio(x, x.sum()) for name, x in shares.items()})


@taught("risky-set", Tasche="Figure 3 and equation 3.9: quasi-moment matching")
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

    Examples
    --------
    >>> quasi_moment_matching([500, 500], 0.03, [0.344])[0.344].round(3).tolist()
    [0.01, 0.05]
    """
    n, targets = (
        checks.weights(profile, "profile"),
        checks.numbers(accuracy_ratios, "accuracy_ratios"),
    )
    share, mean_pd = n / n.sum(), checks.fraction(mean_pd, "mean_pd")
    highest = highest_ratio(share, mean_pd)
    if (wrong := targets[(targets < 0) | (targets >= highest)]).size:
        raise NotAssessed(
            f"an accuracy ratio of {wrong[0]:.1%} cannot be reached. With this profile and an "
            f"average PD of {mean_pd:.2%}, it can run from 0 to below {highest:.2%}."
        )

    def excess(slope: Array) -> Array:
        ratios = accuracy_ratios_of(share, share * _curves(share, mean_pd, slope))
        return np.where(slope == 0, 0, ratios) - targets

    position = np.arange(len(share))
    spread = np.sqrt(share @ (position - share @ position) ** 2)
    binormal = np.sqrt(2) * ndtri((targets + 1) / 2) / spread
    curves = _curves(share, mean_pd, root(excess, 0, _STEEPEST, guess=binormal) * (targets > 0))
    return pd.DataFrame(curves.T, columns=pd.Index(targets, name="accuracy_ratio"))


def highest_ratio(share: Array, mean_pd: float) -> float:
    return expected_ar(share, _curves(share, mean_pd, np.array(_STEEPEST)))


def _curves(share: Array, mean_pd: float, slope: Array) -> Array:
    """For each slope, the logistic curve whose level gives the average PD."""
    rise = slope[..., None] * np.arange(len(share))
    centre = logit(checks.fraction(mean_pd, "The average PD"))

    def excess(level: Array) -> Array:
        return logit(np.clip(expit(level[..., None] + rise) @ share, 1e-300, 1 - 1e-16)) - centre

    with np.errstate(divide="ignore"):  # the level that would serve if all PDs were small
        guess = centre - np.logaddexp.reduce(rise + np.log(share), axis=-1)
    level = root(excess, centre - rise[..., -1] - 1, centre + 1, guess=guess)
    return expit(level[..., None] + rise)
