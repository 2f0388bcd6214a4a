"""Are there too many overrides?"""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ratingbook.errors import InputError
from ratingbook.methods import _checks as checks
from ratingbook.methods import _model_ratings, _natural_error, _override_counts, _ranking
from ratingbook.methods._checks import Array
from ratingbook.methods._public import arguments


def count_overrides(overrides: ArrayLike) -> _override_counts.OverrideCounts:
    """The override rate and its direction.

    The rate is ``obligors whose final grade is not the proposed one / all obligors`` (Tasche 2012,
    equation 2.1).

    Parameters
    ----------
    overrides
        Obligors by proposed grade (rows) and final grade (columns), best first.

    Returns
    -------
    OverrideCounts
        The counts, and the sign test of their balance.

    Examples
    --------
    >>> count_overrides([[45, 5], [15, 35]]).rate
    0.2
    """
    return _override_counts.count_overrides(arguments.moves(overrides, "overrides"))


def override_restrictions(
    overrides: ArrayLike, *, threshold: int, min_notches: int
) -> pd.DataFrame:
    """What each restriction of Tasche (2012, section 2.1) would leave of the overrides.

    The three allow only ``proposed > threshold``, ``abs(final - proposed) >= min_notches`` and
    ``final > proposed``.

    Parameters
    ----------
    overrides
        Obligors by proposed grade (rows) and final grade (columns), best first.
    threshold
        The position, from 0, of the worst grade that may not be overridden.
    min_notches
        The smallest override allowed.

    Returns
    -------
    DataFrame
        The overrides left under no restriction, under each, and under all three.

    Examples
    --------
    >>> table = override_restrictions([[45, 5], [15, 35]], threshold=0, min_notches=1)
    >>> table["overrides"].tolist()
    [20.0, 15.0, 20.0, 5.0, 0.0]
    """
    matrix = arguments.moves(overrides, "overrides")
    threshold = checks.whole(threshold, "threshold", 0, len(matrix) - 1)
    return _override_counts.restricted_rates(
        matrix, threshold, checks.whole(min_notches, "min_notches", 1)
    )


def overrides_by_reason(
    reasons: ArrayLike, notches: ArrayLike, defaults: ArrayLike, obligors: ArrayLike | None = None
) -> pd.DataFrame:
    """Overrides by their stated reason, most frequent first (Tasche 2012, section 4).

    A row is an override if ``notches != 0``, and a downgrade if ``notches > 0``.

    Parameters
    ----------
    reasons
        Each row's reason. Those that are missing count as "(none given)".
    notches
        The final grade's position less the proposed one's.
    defaults
        0 or 1 for each obligor, or the number of defaults in each row.
    obligors
        The number of obligors in each row, if a row stands for more than one.

    Returns
    -------
    DataFrame
        Each reason's upgrades, downgrades, mean notches and default rate.

    Examples
    --------
    >>> table = overrides_by_reason(["news", "parent", "news"], [1, -2, 2], [0, 0, 1])
    >>> table["mean_notches"].tolist()
    [1.5, -2.0]
    """
    moved, n, d = arguments.rows(notches, "notches", defaults, obligors)
    labels = np.asarray(reasons, dtype=object).ravel()
    checks.same_length(reasons=labels, notches=moved)
    named = np.where(pd.isna(labels), "(none given)", labels).astype(str)
    return _override_counts.by_reason(named, moved, n, d)


def score_error_rate(
    risk: ArrayLike, defaults: ArrayLike, obligors: ArrayLike | None = None
) -> float:
    """The ex-post natural error rate of a continuous score.

    It is ``p type_1 + (1 - p) type_2`` at the cut-off that attains KS, for the default rate p
    (Tasche 2012, equations 2.12 and 2.14d).

    Parameters
    ----------
    risk
        Scores or grade numbers, where high is risky.
    defaults
        0 or 1 for each obligor, or the number of defaults in each row.
    obligors
        The number of obligors in each row, if a row stands for more than one.

    Returns
    -------
    float
        The share of obligors on the wrong side.

    Examples
    --------
    >>> round(score_error_rate([1, 2], [8, 20], [800, 200]), 3)
    0.188
    """
    return _natural_error.score_error_rate(_ranking.rank(risk, defaults, obligors))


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
    if abs(checks.number(accuracy_ratio, "accuracy_ratio")) > 1:
        raise InputError(f"accuracy_ratio is {accuracy_ratio:g}. Give a fraction: 60% is 0.6.")
    return _model_ratings.binormal_error_rate(accuracy_ratio)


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
    return _model_ratings.correlated_binomial(
        checks.whole(grade_count, "grade_count", 2), mean, checks.number(correlation, "correlation")
    )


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
    bad, good = _model_ratings.conditional_profiles(n, checks.probabilities(pds, n))
    return pd.DataFrame({"default_share": bad, "survivor_share": good})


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
    share, targets = (
        checks.weights(profile, "profile"),
        checks.numbers(accuracy_ratios, "accuracy_ratios"),
    )
    curves = _model_ratings.quasi_moment_curves(share, checks.fraction(mean_pd, "mean_pd"), targets)
    return pd.DataFrame(curves.T, columns=pd.Index(targets, name="accuracy_ratio"))
