"""The number of defaults in one grade, independent or under the one-factor Gaussian model.

All functions broadcast their arguments, and keep their relative accuracy far into the tails.
"""

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from ratingbook.errors import InputError
from ratingbook.methods.core.checks import Array
from ratingbook.methods.core.numerics import panels

_NEGLIGIBLE = 36.0  # a drop in the log of the integrand: e^-36 is below double precision
_AROUND_STEP = np.array([-8.0, -4, -2, 0, 2, 4, 8])


def binomial_pmf(obligors: ArrayLike, defaults: ArrayLike, pds: ArrayLike) -> Array:
    """The probability of exactly so many independent defaults."""
    n = np.asarray(obligors, dtype=float)
    d = np.asarray(defaults, dtype=float)
    p = np.asarray(pds, dtype=float)
    log_ways = -np.log1p(n) - special.betaln(d + 1, n - d + 1)
    return np.exp(log_ways + special.xlogy(d, p) + special.xlog1py(n - d, -p))


def conditional_probit(pds: ArrayLike, correlation: ArrayLike, factor: ArrayLike) -> Array:
    """The probit of the PD in a given year. A low factor is a bad year."""
    rho = np.asarray(correlation, dtype=float)
    return (special.ndtri(pds) - np.sqrt(rho) * np.asarray(factor)) / np.sqrt(1 - rho)


def upper_tail(
    obligors: ArrayLike, defaults: ArrayLike, pds: ArrayLike, correlation: ArrayLike = 0.0
) -> Array:
    """The probability of at least so many defaults.

    >>> upper_tail(961, 69, 0.048234, [0, 0.12]).round(4)
    array([0.0008, 0.2067])
    """
    return _tail(obligors, defaults, pds, correlation, upper=True)


def lower_tail(
    obligors: ArrayLike, defaults: ArrayLike, pds: ArrayLike, correlation: ArrayLike = 0.0
) -> Array:
    """The probability of at most so many defaults."""
    return _tail(obligors, defaults, pds, correlation, upper=False)


def probit_of(tail: Array) -> Array:
    """A tail probability on the scale where it is nearly linear, which speeds up root finding."""
    return special.ndtri(np.clip(tail, 1e-300, 1 - 1e-16))


def checked_correlation(correlation: ArrayLike) -> Array:
    """Asset correlations from 0 to below 1."""
    rho = np.asarray(correlation, dtype=float)
    if not ((rho >= 0) & (rho < 1)).all():
        raise InputError("An asset correlation must be at least 0 and below 1.")
    return rho


def binomial_terms(n: Array, d: Array, z: Array) -> tuple[Array, Array, Array]:
    """The binomial log-likelihood at probit z, and its first two derivatives."""
    log_pd = special.log_ndtr(z)
    log_survival = special.log_ndtr(-z)
    log_density = -z * z / 2 - np.log(2 * np.pi) / 2
    # The inverse Mills ratios, which are the slopes of those two logarithms but for a sign.
    default_ratio = np.exp(log_density - log_pd)
    survival_ratio = np.exp(log_density - log_survival)
    survivors = n - d
    return (
        d * log_pd + survivors * log_survival,
        d * default_ratio - survivors * survival_ratio,
        -d * default_ratio * (z + default_ratio)
        - survivors * survival_ratio * (survival_ratio - z),
    )


def _tail(
    obligors: ArrayLike, defaults: ArrayLike, pds: ArrayLike, correlation: ArrayLike, *, upper: bool
) -> Array:
    given = (obligors, defaults, pds, checked_correlation(correlation))
    n, d, p, rho = np.broadcast_arrays(*(np.asarray(x, dtype=float) for x in given))
    k = d if upper else n - d  # at most d defaults is at least n - d survivors
    result = np.where(k <= 0, 1.0, 0.0)
    uncertain = (k > 0) & (k <= n)
    correlated = uncertain & (rho > 0) & (p > 0) & (p < 1)
    binomial = uncertain & ~correlated
    if upper:
        result[binomial] = special.betainc(d[binomial], (n - d + 1)[binomial], p[binomial])
    else:
        result[binomial] = special.betaincc((d + 1)[binomial], (n - d)[binomial], p[binomial])
    if correlated.any():
        threshold = special.ndtri(p[correlated, None])
        if not upper:  # the threshold for survival
            threshold = -threshold
        result[correlated] = _integrate(
            n[correlated, None], k[correlated, None], threshold, rho[correlated, None]
        )
    return result


def _integrate(n: Array, k: Array, threshold: Array, rho: Array) -> Array:
    # At least k obligors default if the one with the k-th lowest own shock does. Integrating over
    # that order statistic, not over the factor, gives a log-concave integrand that can be kept
    # in logs and stays smooth however many obligors there are.
    own_loading = np.sqrt(1 - rho)
    factor_loading = np.sqrt(rho)

    def log_integrand(z: Array) -> Array:
        order_density = (k - 1) * special.log_ndtr(z) + (n - k) * special.log_ndtr(-z) - z * z / 2
        return order_density + special.log_ndtr((threshold - own_loading * z) / factor_loading)

    low = np.full(n.shape, -40.0)
    high = np.full(n.shape, 40.0)
    for _ in range(12):  # close in on the stretch that holds the mass
        width = high - low
        grid = low + width * np.linspace(0, 1, 25)
        values = log_integrand(grid)
        has_mass = values >= values.max(axis=1, keepdims=True) - _NEGLIGIBLE
        low = np.where(has_mass, grid, np.inf).min(axis=1, keepdims=True) - width / 24
        high = np.where(has_mass, grid, -np.inf).max(axis=1, keepdims=True) + width / 24
        if (high - low > width / 2).all():
            break
    # The factor's term is nearly a step in z, which gets panels of its own.
    step = np.clip((threshold + factor_loading * _AROUND_STEP) / own_loading, low, high)
    z, weight = panels(np.hstack([low + (high - low) * np.linspace(0, 1, 11), step]))
    log_normaliser = special.betaln(k, n - k + 1) + np.log(2 * np.pi) / 2
    return np.minimum((weight * np.exp(log_integrand(z) - log_normaliser)).sum(axis=1), 1.0)
