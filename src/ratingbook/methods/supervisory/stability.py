"""Has the rating changed since development? ECB (2019), 2.5.4.1 and 2.5.5.3, and the PSI."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import chdtrc, chndtr, ndtr

from ratingbook.errors import InputError, NotAssessed
from ratingbook.methods.core import checks
from ratingbook.methods.core.checks import Array
from ratingbook.methods.core.results import Result, Significance
from ratingbook.methods.discrimination.auc import Discrimination, auc

_SPARSE = 10  # with fewer obligors expected in a grade, the index is not chi-square
_DRAWS = 9999
_EVEN = 0.1  # below this coefficient of variation, the grades are as good as evenly filled


@dataclass(frozen=True, repr=False)
class Concentration(Result):
    """The coefficient of variation and the Herfindahl index. `p_value` needs an initial CV."""

    cv: float
    herfindahl: float
    p_value: float | None


@dataclass(frozen=True)
class Change:
    """A measure that should not have risen, tested against sampling error.

    Attributes
    ----------
    material_from
        The value from which a rise matters.
    p_value
        For the null hypothesis that the true value has not risen.
    material_p
        For the null hypothesis that the true value is `material_from` or more.
    """

    value: float
    material_from: float
    p_value: float
    material_p: float


def auc_change_test(
    risk: ArrayLike, defaults: ArrayLike, obligors: ArrayLike | None = None, *, initial_auc: float
) -> Significance:
    """Test that the AUC has not fallen below its value at development (ECB 2019, 2.5.4.1).

    ``S = (initial_auc - AUC) / se``, and the p-value is ``1 - Φ(S)``.

    Parameters
    ----------
    risk
        Scores or grade numbers, where high is risky.
    defaults, obligors
        The counts in each row. Without `obligors`, a row is one obligor, and a default is 1.
    initial_auc
        The AUC at development.

    Raises
    ------
    InputError
        If the counts are impossible, a value is missing, or an option lies outside its range.
    NotAssessed
        Without two defaults and two survivors, or if the AUC's standard error is 0.

    References
    ----------
    ECB (2019), Instructions for reporting the validation results of internal models, 2.5.4.1.

    Examples
    --------
    >>> result = auc_change_test([1, 2], defaults=[5, 25], obligors=[500, 500], initial_auc=0.75)
    >>> round(result.statistic, 2)
    2.2
    """
    return auc_fall(auc(risk, defaults, obligors), checks.fraction(initial_auc, "initial_auc"))


def pooled_auc(obligors: ArrayLike, defaults: ArrayLike) -> Discrimination:
    """The AUC over several periods, as the ECB pools them (2019, 2.5.4.1).

    Each rating is first replaced by ``obligors rated the same or worse / all obligors`` in its
    period.

    Parameters
    ----------
    obligors
        Obligors by period (rows) and grade (columns), best first.
    defaults
        The number of defaults among them.

    Returns
    -------
    Discrimination
        As from `auc`.

    Raises
    ------
    InputError
        If the counts are impossible.
    NotAssessed
        Without a default, or without a survivor.

    References
    ----------
    ECB (2019), Instructions for reporting the validation results of internal models, 2.5.4.1.

    Examples
    --------
    >>> round(pooled_auc(obligors=[[500, 500], [500, 500]], defaults=[[2, 10], [3, 15]]).auc, 3)
    0.669
    """
    n, d = checks.history(obligors, defaults, flat="grades")
    occupied = n.sum(axis=1) > 0
    n = n[occupied]
    d = d[occupied]
    same_or_worse = np.cumsum(n[:, ::-1], axis=1)[:, ::-1] / n.sum(axis=1, keepdims=True)
    return auc(-same_or_worse.ravel(), d.ravel(), n.ravel())


def concentration(obligors: ArrayLike, *, initial_cv: float | None = None) -> Concentration:
    """How unevenly obligors spread over the grades (ECB 2019, 2.5.5.3).

    ``CV = √(K Σ (share - 1 / K)²)`` for K grades, and the Herfindahl index is
    ``1 + ln((CV² + 1) / K) / ln K``.

    Parameters
    ----------
    obligors
        The obligors in each grade, or their shares or exposures.
    initial_cv
        The coefficient of variation at development.

    Raises
    ------
    InputError
        If a count or `initial_cv` is negative.
    NotAssessed
        If there is no obligor, or only one grade.

    References
    ----------
    ECB (2019), Instructions for reporting the validation results of internal models, 2.5.5.3.

    Examples
    --------
    >>> concentration(obligors=[0, 10, 0, 0, 0]).herfindahl
    1.0
    """
    n = checks.weights(obligors)
    k = len(n)
    if k < 2:
        raise NotAssessed("needs a scale with at least two grades.")
    shares = n / n.sum()
    cv = float(np.sqrt(k * ((shares - 1 / k) ** 2).sum()))
    herfindahl = 1 + np.log((cv**2 + 1) / k) / np.log(k)
    herfindahl = float(np.clip(herfindahl, 0, 1).round(15))  # so that the extremes are 0 and 1
    if initial_cv is None:
        return Concentration(cv, herfindahl, None)
    if checks.number(initial_cv, "initial_cv") < 0:
        raise InputError(f"initial_cv is {initial_cv:g}, but cannot be negative.")
    if cv == 0:  # an even spread cannot be a rise
        return Concentration(cv, herfindahl, 1.0)
    z = np.sqrt(k - 1) * (cv - initial_cv) / np.sqrt(cv**2 * (0.5 + cv**2))
    return Concentration(cv, herfindahl, float(ndtr(-z)))


def stability_index(obligors: ArrayLike, reference: ArrayLike) -> pd.DataFrame:
    """Each grade's term of the population stability index.

    The index is ``Σ (share - reference) ln(share / reference)``. A grade that is empty on one side
    only is given half an obligor's share there, or the other side's share if that is smaller.

    Parameters
    ----------
    obligors
        The number of obligors in each grade, from best to worst.
    reference
        The earlier obligors in each grade, or their shares.

    Returns
    -------
    DataFrame
        Both shares and the term `psi`, whose sum is the index.

    Raises
    ------
    InputError
        If a count is negative, or the lengths differ.
    NotAssessed
        If either sample is empty.

    References
    ----------
    The population stability index, as set out in the handbook's supervisory chapter. It is not in
    the ECB's instructions.

    Examples
    --------
    >>> round(float(stability_index(obligors=[60, 40], reference=[0.5, 0.5])["psi"].sum()), 4)
    0.0405
    """
    n = checks.weights(obligors)
    earlier = checks.weights(reference, "reference")
    checks.same_length(obligors=n, reference=earlier)
    now = n / n.sum()
    then = earlier / earlier.sum()
    return pd.DataFrame({"share": now, "reference_share": then, "psi": _terms(now, then, n.sum())})


def auc_fall(current: Discrimination, initial_auc: float) -> Significance:
    """S and its p-value. Null hypothesis: the AUC has not fallen below its initial value."""
    if not current.auc_se:
        raise NotAssessed("needs a standard error above 0, and so more defaults or more grades.")
    statistic = (initial_auc - current.auc) / current.auc_se
    return Significance(statistic, float(ndtr(-statistic)))


def shift_test(n: Array, reference: Array, reference_size: float, material: float) -> Change:
    """Test the stability index. `reference_size` is infinite for shares that are taken as exact.

    Under no shift the index is about ``1/n + 1/m`` times a chi-square variable, and under a shift
    a noncentral one. Where a grade is sparse, the first is replaced by seeded draws.
    """
    size = n.sum()
    index = float(stability_index(n, reference)["psi"].sum())
    is_exact = np.isinf(reference_size)
    common_shares = reference / reference.sum()
    if not is_exact:  # without a shift, both samples estimate one profile
        common_shares = (n + reference_size * common_shares) / (size + reference_size)
    common_shares = common_shares[common_shares > 0]
    scale = 1 / size + 1 / reference_size
    df = max(int(np.count_nonzero(n + reference)) - 1, 1)
    p = chdtrc(df, index / scale)

    if min(size, reference_size) * common_shares.min() < _SPARSE:
        random = np.random.default_rng(0)

        def drawn_shares(obligors: float) -> Array:
            return random.multinomial(round(obligors), common_shares, _DRAWS) / obligors

        now = drawn_shares(size)
        then = common_shares if is_exact else drawn_shares(reference_size)
        as_large = np.count_nonzero(_terms(now, then, size).sum(axis=1) >= index - 1e-12)
        simulated_p = (1 + as_large) / (1 + _DRAWS)
        # Beyond the last draw, only the chi-square can tell how far beyond.
        p = simulated_p if as_large else min(p, simulated_p)

    # Counts move in whole obligors, so an index of 0 is no proof: allow for half a step.
    highest_index = (np.sqrt(index) + np.sqrt((df + 1) / 2) / size) ** 2
    material_p = chndtr(highest_index / scale, df, material / scale)
    return Change(index, material, float(p), float(material_p))


def rise_test(n: Array, initial_cv: float, initial_n: Array | None, rise: float) -> Change:
    """Test the coefficient of variation. `initial_n` holds the counts behind `initial_cv`."""
    now, error = _sampled_cv(n)
    if initial_n is None:
        then = initial_cv
        initial_error = 0.0
    else:
        then, initial_error = _sampled_cv(initial_n)
    z = (now - then) / np.hypot(error, initial_error)
    beyond_material = now - (1 + rise) * max(then, _EVEN)
    material_z = beyond_material / np.hypot(error, (1 + rise) * initial_error)
    return Change(
        value=concentration(n).cv,
        material_from=(1 + rise) * max(initial_cv, _EVEN),
        p_value=float(ndtr(-z)),
        material_p=float(ndtr(material_z)),
    )


def _sampled_cv(n: Array) -> tuple[float, float]:
    """The coefficient of variation less what sampling adds to it, and its standard error."""
    grades = len(n)
    size = n.sum()
    # CV² is K Σ share² - 1, and Σ n (n - 1) / (N (N - 1)) estimates that sum without bias.
    unbiased_square = grades * (n @ (n - 1.0)) / max(size * (size - 1.0), 1) - 1

    # The variance of that estimate of the sum, and from it the CV's error by the delta method.
    share = (n + 0.5) / (size + grades / 2)  # so that a lone full grade has an error too
    squares = share @ share
    cubes = (share**3).sum()
    variance = 4 * (cubes - squares**2) / size + 2 * (squares - 2 * cubes + squares**2) / size**2
    cv = np.sqrt(max(grades * squares - 1, (grades - 1) / size))
    standard_error = grades * np.sqrt(variance) / (2 * cv)
    return float(np.sqrt(np.maximum(unbiased_square, 0))), float(standard_error)


def _terms(now: Array, then: Array, size: float) -> Array:
    stand_in = np.minimum(0.5 / size, np.where(now + then > 0, now + then, 1))
    a = np.where(now > 0, now, stand_in)
    b = np.where(then > 0, then, stand_in)
    return (a - b) * np.log(a / b)
