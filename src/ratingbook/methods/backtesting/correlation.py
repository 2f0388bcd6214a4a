"""What asset correlation does the default history show?"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import special
from scipy.optimize import brentq

from ratingbook.errors import NotAssessed
from ratingbook.methods.core import checks
from ratingbook.methods.core.checks import Array
from ratingbook.methods.core.one_factor import binomial_terms
from ratingbook.methods.core.results import Result

_HIGHEST = 0.8
_TOLERANCE = 1e-9
_FALL = 25  # the factor's range ends where the logarithm of its density has fallen by so much


@dataclass(frozen=True, repr=False)
class CorrelationEstimate(Result):
    """The maximum-likelihood asset correlation, with its profile-likelihood interval.

    An `upper` of 1 means that the history sets no upper limit.
    """

    asset_correlation: float
    lower: float
    upper: float
    periods: int


def estimate_asset_correlation(
    obligors: ArrayLike, defaults: ArrayLike, *, confidence: float = 0.95
) -> CorrelationEstimate:
    """Fit the one-factor model to a default history, by maximum likelihood.

    Defaults are binomial at the PD ``Φ((Φ⁻¹(PD) - √ρ Y) / √(1 - ρ))``, with one PD for each grade
    and an independent normal Y for each period.

    Parameters
    ----------
    obligors
        Obligors by period (rows) and grade (columns). A flat list is one grade.
    defaults
        The number of defaults among them.
    confidence
        The confidence level.

    Raises
    ------
    InputError
        If the counts are impossible, or an option lies outside its range.
    NotAssessed
        With fewer than five periods, or without a default.

    References
    ----------
    The one-factor model's likelihood, as set out in the handbook's backtesting chapter.

    Examples
    --------
    >>> defaults = [5, 20, 8, 31, 12]
    >>> result = estimate_asset_correlation(obligors=[1000] * 5, defaults=defaults)
    >>> round(result.asset_correlation, 3)
    0.049
    """
    n, d = checks.history(obligors, defaults, flat="periods")
    confidence = checks.fraction(confidence, "confidence")
    # A grade in which nobody or everybody defaulted says nothing of the correlation.
    informative_grades = (d.sum(axis=0) > 0) & (d.sum(axis=0) < n.sum(axis=0))
    occupied_periods = n[:, informative_grades].sum(axis=1) > 0
    n = n[occupied_periods][:, informative_grades]
    d = d[occupied_periods][:, informative_grades]
    periods = len(n)
    if periods < 5:
        raise NotAssessed("needs at least five periods, with defaults in some of them.")

    # The search is in r = √ρ, in which the likelihood is smooth.
    @cache
    def profile(r: float) -> _Profile:
        return _profile_likelihood(n, d, r / np.sqrt(1 - r**2))

    lowest_r = 1e-4
    highest_r = float(np.sqrt(_HIGHEST))
    if profile(lowest_r).slope <= 0:
        best_r = 0.0
    elif profile(highest_r).slope >= 0:
        best_r = highest_r
    else:
        best_r = brentq(lambda r: profile(r).slope, lowest_r, highest_r, xtol=_TOLERANCE)

    # The F quantile, not the chi-square: a history has few periods, and the usual limit is short.
    f_quantile = special.fdtri(1, periods - 1, confidence)
    allowed_fall = periods / 2 * np.log1p(f_quantile / (periods - 1))

    def margin(r: float) -> float:
        """Positive within the interval. The square roots make it nearly linear."""
        fall = max(profile(best_r).log_likelihood - profile(r).log_likelihood, 0)
        return np.sqrt(allowed_fall) - np.sqrt(fall)

    lower = 0.0
    if margin(0.0) < 0:
        lower = brentq(margin, 0.0, best_r, xtol=_TOLERANCE) ** 2
    upper = 1.0
    if margin(highest_r) < 0:
        upper = brentq(margin, best_r, highest_r, xtol=_TOLERANCE) ** 2
    return CorrelationEstimate(best_r**2, lower, upper, periods)


class _Profile(NamedTuple):
    """The log-likelihood at the best thresholds, and its slope in the loading."""

    log_likelihood: float
    slope: float


class _Marginal(NamedTuple):
    """The log-likelihood, with its derivatives in the grades' thresholds and in the loading."""

    log_likelihood: float
    gradient: Array
    hessian: Array
    slope_in_loading: float


def _profile_likelihood(n: Array, d: Array, loading: float) -> _Profile:
    """The likelihood is concave in the thresholds, so Newton's method finds its maximum."""
    thresholds = special.ndtri(d.sum(axis=0) / n.sum(axis=0)) * np.sqrt(1 + loading**2)
    modes = np.zeros((len(n), 1))
    current = _marginal(n, d, thresholds, loading, modes)
    for _ in range(50):
        step = np.linalg.solve(-current.hessian, current.gradient)
        if abs(current.gradient @ step) < 1e-9:
            break
        for _ in range(20):  # halve the step until it gains
            trial = _marginal(n, d, thresholds + step, loading, modes)
            if trial.log_likelihood > current.log_likelihood:
                break
            step /= 2
        else:
            break
        thresholds = thresholds + step
        current = trial
    return _Profile(current.log_likelihood, current.slope_in_loading)


def _marginal(n: Array, d: Array, thresholds: Array, loading: float, mode: Array) -> _Marginal:
    """Integrate the factor out, by the trapezoid rule over each period's own range.

    Without defaults the likelihood is a step in the factor, which the nodes must resolve: a
    Gauss-Hermite rule does not. The search for the modes begins at `mode`, and updates it.
    The axes are period, node and grade.
    """

    def terms_at(factor: Array) -> tuple[Array, Array, Array]:
        return binomial_terms(n[:, None], d[:, None], thresholds + loading * factor[..., None])

    def log_density(factor: Array) -> tuple[Array, Array, Array]:
        """The factor's log posterior, its slope, and its curvature with the sign turned."""
        terms, slope, curvature = [by_grade.sum(axis=2) for by_grade in terms_at(factor)]
        precision = 1 - loading**2 * curvature.clip(max=0)
        return terms - factor**2 / 2, loading * slope - factor, precision

    # Each period's most likely factor, by Newton's method.
    for _ in range(60):
        peak, slope, precision = log_density(mode)
        mode += slope / np.maximum(precision, np.abs(loading * slope) / 2)  # two probits at most
        if (slope**2 / precision).max() < 0.01:
            break

    # The range around it. The logarithm is concave, so Newton's steps never cut it short.
    ends = mode + np.array([-1, 1]) * np.sqrt(2 * _FALL / precision)
    for _ in range(2):
        height, slope, _ = log_density(ends)
        ends = ends + (peak - _FALL - height) / slope
    width = np.diff(ends)
    factor = ends[:, :1] + width * np.linspace(0, 1, int(20 + 6 * loading * width.max()))

    terms, slope, curvature = terms_at(factor)
    node_spacing = factor[:, 1:2] - factor[:, :1]
    log_masses = terms.sum(axis=2) - factor**2 / 2 + np.log(node_spacing)
    log_likelihoods = np.logaddexp.reduce(log_masses, axis=1, keepdims=True)
    posterior = np.exp(log_masses - log_likelihoods)[..., None]

    # The gradient is the slope's posterior mean. The Hessian adds its posterior covariance.
    mean_slope = (posterior * slope).sum(axis=1, keepdims=True)
    deviations = (np.sqrt(posterior) * (slope - mean_slope)).reshape(-1, len(thresholds))
    hessian = np.diag((posterior * curvature).sum(axis=(0, 1))) + deviations.T @ deviations
    slope_in_loading = 0.0
    if loading:  # it is the posterior mean of (factor² - 1) / loading
        slope_in_loading = (posterior[..., 0] * (factor**2 - 1)).sum() / loading
    return _Marginal(
        float(log_likelihoods.sum()), mean_slope.sum(axis=(0, 1)), hessian, float(slope_in_loading)
    )
