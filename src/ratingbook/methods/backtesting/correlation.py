"""What asset correlation does the default history show?"""

from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from ratingbook.errors import NotAssessed
from ratingbook.methods.core import checks
from ratingbook.methods.core.checks import Array
from ratingbook.methods.core.declarations import taught
from ratingbook.methods.core.numerics import root
from ratingbook.methods.core.one_factor import binomial_terms
from ratingbook.methods.core.results import Result

_HIGHEST = 0.8
_FALL = 25  # the factor's range ends where the logarithm of its density has fallen by so much


@dataclass(frozen=True)
class CorrelationEstimate(Result):
    """The maximum-likelihood asset correlation, with its profile-likelihood interval.

    An `upper` of 1 means that the history sets no upper limit.
    """

    asset_correlation: float
    lower: float
    upper: float
    periods: int


@taught("several-periods", other="Asset correlation from a history")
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

    Examples
    --------
    >>> defaults = [5, 20, 8, 31, 12]
    >>> found = estimate_asset_correlation(obligors=[1000] * 5, defaults=defaults)
    >>> round(found.asset_correlation, 3)
    0.049
    """
    n, d = checks.history(obligors, defaults, flat="periods")
    confidence = checks.fraction(confidence, "confidence")
    informative = (d.sum(axis=0) > 0) & (d.sum(axis=0) < n.sum(axis=0))
    held = n[:, informative].sum(axis=1) > 0
    n, d = n[held][:, informative], d[held][:, informative]
    if len(n) < 5:
        raise NotAssessed("needs at least five periods, with defaults in some of them.")

    @cache
    def profile(r: float) -> tuple[float, float]:
        """In the root of the correlation, where the likelihood is smooth."""
        return _profile_likelihood(n, d, r / np.sqrt(1 - r**2))

    def slope(r: ArrayLike) -> Array:
        return np.array(profile(float(np.asarray(r)))[1])

    bottom, top = 1e-4, float(np.sqrt(_HIGHEST))
    if slope(bottom) <= 0:
        best = 0.0
    elif slope(top) >= 0:
        best = top
    else:
        swing = special.ndtri((d.sum(axis=1) + 0.5) / (n.sum(axis=1) + 1)).std()
        best = float(root(slope, bottom, top, 1e-6, swing / np.hypot(1, swing)))
    # The F quantile, not the chi-square: a history has few periods, and the usual limit is short.
    periods = len(n)
    drop = periods / 2 * np.log1p(special.fdtri(1, periods - 1, confidence) / (periods - 1))

    def margin(r: ArrayLike) -> Array:
        return np.sqrt(drop) - np.sqrt(max(profile(best)[0] - profile(float(np.asarray(r)))[0], 0))

    def limit(end: float, beyond: float) -> float:
        if margin(end) >= 0:
            return beyond
        guess = best * np.exp(np.sign(end - best) * np.sqrt(drop / periods))
        return float(root(margin, min(best, end), max(best, end), 1e-6, guess)) ** 2

    return CorrelationEstimate(best**2, limit(0.0, 0.0), limit(top, 1.0), periods)


def _profile_likelihood(n: Array, d: Array, loading: float) -> tuple[float, float]:
    """The log-likelihood at the best thresholds, and its slope in the loading.

    It is concave in the thresholds, so Newton's method finds them.
    """
    levels = special.ndtri(d.sum(axis=0) / n.sum(axis=0)) * np.sqrt(1 + loading**2)
    modes = np.zeros((len(n), 1))
    value, gradient, hessian, by_loading = _marginal(n, d, levels, loading, modes)
    for _ in range(50):
        step = np.linalg.solve(-hessian, gradient)
        if abs(gradient @ step) < 1e-9:
            break
        for _ in range(20):
            trial = _marginal(n, d, levels + step, loading, modes)
            if trial[0] > value:
                break
            step /= 2
        else:
            break
        levels, (value, gradient, hessian, by_loading) = levels + step, trial
    return value, by_loading


def _marginal(
    n: Array, d: Array, levels: Array, loading: float, mode: Array
) -> tuple[float, Array, Array, float]:
    """Integrate the factor out, by the trapezoid rule over each period's own range.

    Without defaults the likelihood is a step in the factor, which the nodes must resolve: a
    Gauss-Hermite rule does not. The search for the modes begins at `mode`, and updates it.
    """

    def at(factor: Array) -> tuple[Array, Array, Array]:
        return binomial_terms(n[:, None], d[:, None], levels + loading * factor[..., None])

    def log_density(factor: Array) -> tuple[Array, Array, Array]:
        terms, slope, curve = (x.sum(axis=2) for x in at(factor))
        return terms - factor**2 / 2, loading * slope - factor, 1 - loading**2 * curve.clip(max=0)

    for _ in range(60):
        peak, slope, precision = log_density(mode)
        mode += slope / np.maximum(precision, np.abs(loading * slope) / 2)  # two probits at most
        if (slope**2 / precision).max() < 0.01:
            break
    ends = mode + np.array([-1, 1]) * np.sqrt(2 * _FALL / precision)
    for _ in range(2):  # the logarithm is concave, so Newton's steps never cut the range short
        height, slope, _ = log_density(ends)
        ends = ends + (peak - _FALL - height) / slope
    width = np.diff(ends)
    factor = ends[:, :1] + width * np.linspace(0, 1, int(20 + 6 * loading * width.max()))
    terms, slope, curve = at(factor)
    logs = terms.sum(axis=2) - factor**2 / 2 + np.log(factor[:, 1:2] - factor[:, :1])
    totals = np.logaddexp.reduce(logs, axis=1, keepdims=True)
    posterior = np.exp(logs - totals)[..., None]
    mean = (posterior * slope).sum(axis=1, keepdims=True)
    spread = (np.sqrt(posterior) * (slope - mean)).reshape(-1, len(levels))
    hessian = np.diag((posterior * curve).sum(axis=(0, 1))) + spread.T @ spread
    # The slope in the loading is the posterior mean of (factor² - 1) / loading.
    by_loading = (posterior[..., 0] * (factor**2 - 1)).sum() / loading if loading else 0.0
    return float(totals.sum()), mean.sum(axis=(0, 1)), hessian, float(by_loading)
