"""The two model rating systems of Tasche (2012), section 3: binormal and discrete.

Like everywhere in the package, arrays run from the best grade to the worst. The paper numbers
its grades the other way.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import expit, logit, ndtr, ndtri

from ratingbook.errors import InputError, NotAssessed
from ratingbook.methods import _checks as checks
from ratingbook.methods._checks import Array
from ratingbook.methods._expected_ar import accuracy_ratios_of, expected_ar
from ratingbook.methods._natural_error import NaturalError, natural_error_rate, split
from ratingbook.methods._numerics import root
from ratingbook.methods._one_factor import upper_tail
from ratingbook.methods._ranking import Ranking

_STEEPEST = 60.0


def binormal_error_rate(accuracy_ratio: float) -> float:
    """The natural error rate of normal scores with equal variances (equation 3.4).

    >>> round(binormal_error_rate(0.5), 3)
    0.317
    """
    if not 0 <= accuracy_ratio <= 1:
        raise NotAssessed(f"needs an accuracy ratio from 0 to 1, not {accuracy_ratio:.3g}.")
    return float(ndtr(-ndtri((accuracy_ratio + 1) / 2) / np.sqrt(2)))


def binormal_pds(accuracy_ratio: float, mean_pd: float) -> tuple[float, float]:
    """The average PDs of the safe and the risky set (equation 3.3c)."""
    e, p = binormal_error_rate(accuracy_ratio), checks.fraction(mean_pd, "The average PD")
    return p * e / (p * e + (1 - p) * (1 - e)), p * (1 - e) / (p * (1 - e) + (1 - p) * e)


def binormal_ranking(accuracy_ratio: float, mean_pd: float, classes: int = 400) -> Ranking:
    """A binormal score (equation 3.3a), as expected shares in narrow classes."""
    gap = np.sqrt(2) * ndtri((1 + checks.fraction(accuracy_ratio, "The accuracy ratio")) / 2)
    p, edges = checks.fraction(mean_pd, "The average PD"), np.linspace(-5, gap + 5, classes + 1)
    bad, good = p * np.diff(ndtr(edges - gap)), (1 - p) * np.diff(ndtr(edges))
    return Ranking(edges[:-1], bad + good, bad)


def correlated_binomial(grades: int, mean: float, correlation: float) -> Array:
    """The share of obligors in each grade (equation 3.7a)."""
    if grades < 2 or grades != int(grades):
        raise InputError(f"grades is {grades}, but must be a whole number of at least 2.")
    mean = checks.fraction(mean, "The profile's mean")
    return -np.diff(upper_tail(grades - 1, np.arange(grades + 1), mean, correlation))[::-1]


def quasi_moment_curves(profile: Array, mean_pd: float, accuracy_ratios: ArrayLike) -> Array:
    """Logistic PD curves (rows) with a given average PD and accuracy ratio (equations 3.8, 3.9)."""
    share, targets = (
        checks.weights(profile) / np.sum(profile),
        checks.numbers(accuracy_ratios, "accuracy_ratios"),
    )
    highest = _highest_ratio(share, mean_pd)
    if (wrong := targets[(targets < 0) | (targets >= highest)]).size:
        raise NotAssessed(
            f"an accuracy ratio of {wrong[0]:.1%} cannot be reached. With this profile and an "
            f"average PD of {mean_pd:.2%}, it can run from 0 to below {highest:.2%}."
        )

    def excess(slope: Array) -> Array:
        ratios = accuracy_ratios_of(share, share * _curves(share, mean_pd, slope))
        return np.where(slope == 0, 0, ratios) - targets

    return _curves(share, mean_pd, root(excess, 0, _STEEPEST))


def discrete_errors(
    profile: Array, mean_pd: float, accuracy_ratios: ArrayLike
) -> list[NaturalError]:
    """The natural error rates of example 3.3; at an accuracy ratio of 0, the limit from above."""
    share, position = profile / profile.sum(), np.arange(len(profile))
    return [
        natural_error_rate(share, pds)
        if np.ptp(pds)
        else split(share, pds, position > share @ position)
        for pds in quasi_moment_curves(profile, mean_pd, accuracy_ratios)
    ]


def conditional_profiles(profile: Array, pds: Array) -> tuple[Array, Array]:
    """The shares of defaulters and of survivors in each grade (equation 3.5)."""
    bad, good = profile * pds, profile * (1 - pds)
    return checks.ratio(bad, bad.sum()), checks.ratio(good, good.sum())


def error_rate_table(
    profile: Array, mean_pds: Sequence[float], accuracy_ratios: Sequence[float]
) -> pd.DataFrame:
    """Table 2: the natural error rate by accuracy ratio, with a column for each average PD."""
    table = {
        "accuracy_ratio": list(accuracy_ratios),
        "Binormal": [binormal_error_rate(ar) for ar in accuracy_ratios],
    }
    for p in mean_pds:
        rates = [each.rate for each in discrete_errors(profile, p, accuracy_ratios)]
        table[f"Discrete, PD {100 * p:g}%"] = rates
    return pd.DataFrame(table)


def super_grade_table(
    profile: Array, mean_pd: float, accuracy_ratios: Sequence[float]
) -> pd.DataFrame:
    """Table 3: the average PDs of the safe and the risky set."""
    rows = []
    for ar, discrete in zip(
        accuracy_ratios, discrete_errors(profile, mean_pd, accuracy_ratios), strict=True
    ):
        rows.append((ar, *binormal_pds(ar, mean_pd), discrete.safe_pd, discrete.risky_pd))
    names = ["Binormal, safe", "Binormal, risky", "Discrete, safe", "Discrete, risky"]
    return pd.DataFrame(rows, columns=["accuracy_ratio", *names])


def error_rate_branches(profile: Array, mean_pd: float) -> pd.DataFrame:
    """Figure 2's discrete curve. A row of NaN marks each jump, where the risky set changes."""
    rows, risky = [], None
    ratios = np.linspace(0, 0.999 * _highest_ratio(profile / profile.sum(), mean_pd), 400)
    for ar, result in zip(ratios, discrete_errors(profile, mean_pd, ratios), strict=True):
        if risky not in (None, result.risky):
            rows.append((np.nan, np.nan))
        rows.append((ar, result.rate))
        risky = result.risky
    return pd.DataFrame(rows, columns=["accuracy_ratio", "natural_error_rate"])


def _curves(share: Array, mean_pd: float, slope: Array) -> Array:
    """For each slope, the logistic curve whose level gives the average PD."""
    rise = slope[..., None] * np.arange(len(share))
    centre = logit(checks.fraction(mean_pd, "The average PD"))

    def excess(level: Array) -> Array:
        return logit(np.clip(expit(level[..., None] + rise) @ share, 1e-300, 1 - 1e-16)) - centre

    return expit(root(excess, centre - rise[..., -1] - 1, centre + 1)[..., None] + rise)


def _highest_ratio(share: Array, mean_pd: float) -> float:
    return expected_ar(share, _curves(share, mean_pd, np.array(_STEEPEST)))
