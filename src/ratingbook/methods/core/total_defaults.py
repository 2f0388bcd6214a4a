"""The number of defaults in a whole portfolio, whose grades differ in PD and share one factor.

Treating the portfolio as one grade at its average PD would overstate the spread, and so pass
PDs that should fail. The sum of the grades' binomials is inverted exactly instead.
"""

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from ratingbook.methods.core import checks
from ratingbook.methods.core.checks import Array
from ratingbook.methods.core.numerics import panels, root
from ratingbook.methods.core.one_factor import checked_correlation, conditional_probit

_FREQUENCIES = 64
_AROUND_STEP = np.array([-8.0, -5, -2.5, 0, 2.5, 5, 8, 12, 16, 20, 24])


def total_tail(
    obligors: ArrayLike, defaults: float, pds: ArrayLike, correlation: ArrayLike = 0.0
) -> float:
    """The probability of at least `defaults` defaults over all grades.

    >>> round(total_tail([1, 1], 2, [0.1, 0.5]), 10)
    0.05
    """
    n = checks.weights(obligors)
    p = checks.probabilities(pds, n)
    rho = np.broadcast_to(checked_correlation(correlation), n.shape)
    needed = defaults - n[p == 1].sum()
    uncertain = (n > 0) & (p > 0) & (p < 1)
    n, p, rho = n[uncertain], p[uncertain], rho[uncertain]
    if not 0 < needed <= n.sum():
        return float(needed <= 0)
    factor, weight = _factor_nodes(n, needed, p, rho) if rho.any() else (np.zeros(1), np.ones(1))
    probit = conditional_probit(p, rho, factor[:, None])
    log_odds = special.log_ndtr(probit) - special.log_ndtr(-probit)
    return min(float(weight @ _independent_tails(n, needed, log_odds, weight)), 1.0)


def _factor_nodes(n: Array, needed: float, p: Array, rho: Array) -> tuple[Array, Array]:
    """Nodes for the factor, dense where the expected defaults pass the needed number."""

    def excess(factor: Array) -> Array:
        return n @ special.ndtr(conditional_probit(p, rho, factor)) - needed + 0.5

    edges = np.linspace(-38, 9, 32)
    if excess(edges[0]) > 0 > excess(edges[-1]):
        step = root(excess, edges[0], edges[-1], 1e-7)
        probit = conditional_probit(p, rho, step)
        spread = np.sqrt(n @ (special.ndtr(probit) * special.ndtr(-probit)))
        slope = n @ (np.sqrt(rho / (1 - rho) / (2 * np.pi)) * np.exp(-(probit**2) / 2))
        edges = np.append(edges, np.clip(step + _AROUND_STEP * spread / slope, -38, 9))
    factor, weight = panels(edges)
    return factor, weight * np.exp(-(factor**2) / 2) / np.sqrt(2 * np.pi)


def _independent_tails(n: Array, needed: float, log_odds: Array, weight: Array) -> Array:
    """The tail for each row of log-odds, by Fourier inversion after exponential tilting.

    Tilting moves the mean to the needed number, which makes a far tail as accurate as a near
    one. The smaller of the two tails is computed, and only where its weight matters.
    """
    centre = special.logit((needed - 0.5) / n.sum())
    low, high = centre - log_odds.max(axis=1), centre - log_odds.min(axis=1)
    while (high - low).max() > 0.05 / np.sqrt(needed):
        middle = (low + high) / 2
        short = special.expit(log_odds + middle[:, None]) @ n < needed - 0.5
        low, high = np.where(short, middle, low), np.where(short, high, middle)
    tilt = (low + high) / 2
    upper = tilt > 0
    start = np.where(upper, needed, needed - 1)
    tilted = log_odds + tilt[:, None]
    bound = np.exp((np.logaddexp(0, tilted) - np.logaddexp(0, log_odds)) @ n - tilt * start)
    matters = weight * bound > 1e-15 * (weight * np.where(upper, bound, 1)).max()
    small = np.zeros(len(tilt))
    small[matters] = bound[matters] * _damped_sum(
        n, special.expit(tilted[matters]), start[matters, None], tilt[matters, None]
    )
    return np.where(upper, small, 1 - small)


def _damped_sum(n: Array, q: Array, start: Array, tilt: Array) -> Array:
    """Sum the tilted probabilities outwards from `start`, damped by the tilt at each step."""
    reach = np.ceil(10 * np.sqrt((q * (1 - q)) @ n) + 30)[:, None]
    index = np.arange(_FREQUENCIES + 1)
    angle = 2 * np.pi * index / (2 * reach + 1)
    fall, rise, q = 2 * np.sin(angle / 2)[..., None] ** 2, np.sin(angle)[..., None], q[:, None]
    modulus = np.log1p(-2 * q * (1 - q) * fall) @ n / 2
    phase = np.arctan2(q * rise, 1 - q * fall) @ n - angle * start
    step = -np.maximum(np.abs(tilt), 1e-12) - 1j * np.where(tilt > 0, angle, -angle)
    terms = (np.exp(modulus + 1j * phase) * np.expm1(step * reach) / np.expm1(step)).real
    times = np.where(index == 0, 1, 2) * (index <= reach)
    return (terms * times).sum(axis=1) / (2 * reach[:, 0] + 1)
