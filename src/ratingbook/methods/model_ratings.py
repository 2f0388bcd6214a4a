"""The two model rating systems of Tasche (2012), section 3: binormal and discrete.

Like everywhere in the package, arrays run from the best grade to the worst. The paper numbers
its grades the other way.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy.optimize import brentq
from scipy.special import expit, logit, ndtr, ndtri

from ratingbook.errors import InputError, NotAssessed
from ratingbook.methods import checks
from ratingbook.methods.checks import Array
from ratingbook.methods.expected_ar import expected_ar
from ratingbook.methods.natural_error import NaturalError, natural_error_rate, split
from ratingbook.methods.one_factor import upper_tail
from ratingbook.methods.ranking import Ranking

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


def quasi_moment_curve(profile: Array, mean_pd: float, accuracy_ratio: float) -> Array:
    """The logistic PD curve with a given average PD and accuracy ratio (equations 3.8, 3.9)."""
    share = checks.weights(profile) / np.sum(profile)
    position = np.arange(len(share), dtype=float)
    centre = logit(checks.fraction(mean_pd, "The average PD"))

    def curve(slope: float) -> Array:
        low = centre - slope * position[-1] - 1
        level = brentq(lambda a: share @ expit(a + slope * position) - mean_pd, low, centre + 1)
        return expit(level + slope * position)

    highest = expected_ar(share, curve(_STEEPEST))
    if not 0 <= accuracy_ratio < highest:
        raise NotAssessed(
            f"an accuracy ratio of {accuracy_ratio:.1%} cannot be reached. With this profile and "
            f"an average PD of {mean_pd:.2%}, it can run from 0 to below {highest:.2%}."
        )
    if accuracy_ratio == 0:
        return np.full(len(share), mean_pd)
    return curve(brentq(lambda b: expected_ar(share, curve(b)) - accuracy_ratio, 0, _STEEPEST))


def discrete_error(profile: Array, mean_pd: float, accuracy_ratio: float) -> NaturalError:
    """The natural error rate of example 3.3; at an accuracy ratio of 0, its limit from above."""
    pds = quasi_moment_curve(profile, mean_pd, accuracy_ratio)
    if accuracy_ratio > 0:
        return natural_error_rate(profile, pds)
    share, position = profile / profile.sum(), np.arange(len(profile))
    return split(share, pds, position > share @ position)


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
        rates = [discrete_error(profile, p, ar).rate for ar in accuracy_ratios]
        table[f"Discrete, PD {100 * p:g}%"] = rates
    return pd.DataFrame(table)


def super_grade_table(
    profile: Array, mean_pd: float, accuracy_ratios: Sequence[float]
) -> pd.DataFrame:
    """Table 3: the average PDs of the safe and the risky set."""
    rows = []
    for ar in accuracy_ratios:
        discrete = discrete_error(profile, mean_pd, ar)
        rows.append((ar, *binormal_pds(ar, mean_pd), discrete.safe_pd, discrete.risky_pd))
    names = ["Binormal, safe", "Binormal, risky", "Discrete, safe", "Discrete, risky"]
    return pd.DataFrame(rows, columns=["accuracy_ratio", *names])


def error_rate_branches(profile: Array, mean_pd: float) -> pd.DataFrame:
    """Figure 2's discrete curve. A row of NaN marks each jump, where the risky set changes."""
    rows, risky = [], None
    for ar in np.linspace(0, 0.99, 199):
        try:
            result = discrete_error(profile, mean_pd, float(ar))
        except NotAssessed:  # this profile reaches no higher accuracy ratio
            break
        if risky not in (None, result.risky):
            rows.append((np.nan, np.nan))
        rows.append((ar, result.rate))
        risky = result.risky
    return pd.DataFrame(rows, columns=["accuracy_ratio", "natural_error_rate"])
