"""The number of defaults in a whole portfolio, whose grades differ in PD and share one factor.

Treating the portfolio as one grade at its average PD would overstate the spread, and so pass
PDs that should fail. The sum of the grades' binomials is inverted exactly instead.
"""

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from ratingbook.methods.core import checks
from ratingbook.methods.core.checks import Array
from ratingbook.methods.core.numerics import panels
from ratingbook.methods.core.one_factor import checked_correlation, conditional_probit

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
    n = n[uncertain]
    p = p[uncertain]
    rho = rho[uncertain]
    if not 0 < needed <= n.sum():
        return float(needed <= 0)
    factor, weight = _factor_nodes(n, needed, p, rho) if rho.any() else (np.zeros(1), np.ones(1))
    probit = conditional_probit(p, rho, factor[:, None])
    log_odds = special.log_ndtr(probit) - special.log_ndtr(-probit)
    return min(float(weight @ _independent_tails(n, needed, log_odds, weight)), 1.0)


def _factor_nodes(n: Array, needed: float, p: Array, rho: Array) -> tuple[Array, Array]:
    """Nodes for the factor, dense where the expected defaults pass the needed number."""

    def excess(factors: Array) -> Array:
        return special.ndtr(conditional_probit(p, rho, factors[:, None])) @ n - needed + 0.5

    edges = grid = np.linspace(-38, 9, 32)
    found = excess(grid)
    if found[0] > 0 > found[-1]:
        for _ in range(3):  # each round narrows the step's place by a factor of 63
            last = np.count_nonzero(found > 0) - 1
            found = excess(grid := np.linspace(grid[last], grid[last + 1], 64))
        step = np.interp(0, -found, grid)
        probit = conditional_probit(p, rho, step)
        spread = np.sqrt(n @ (special.ndtr(probit) * special.ndtr(-probit)))
        slope = n @ (np.sqrt(rho / (1 - rho) / (2 * np.pi)) * np.exp(-(probit**2) / 2))
        edges = np.append(edges, np.clip(step + _AROUND_STEP * spread / slope, -38, 9))
        # The economies below the step give a tail near 1, so those far below it add nothing.
        edges = np.unique(np.maximum(edges, -np.hypot(min(step, 0), 9)))
    factor, weight = panels(edges)
    return factor, weight * np.exp(-(factor**2) / 2) / np.sqrt(2 * np.pi)


def _independent_tails(n: Array, needed: float, log_odds: Array, weight: Array) -> Array:
    """The tail for each row of log-odds, by Fourier inversion after exponential tilting.

    Tilting moves the mean to the needed number, which makes a far tail as accurate as a near
    one. The smaller of the two tails is computed, and only where its weight matters.
    """
    centre = special.logit((needed - 0.5) / n.sum())
    low = centre - log_odds.max(axis=1)
    high = centre - log_odds.min(axis=1)
    tilt = centre - log_odds @ (n / n.sum())
    for _ in range(200):  # Newton's method, kept inside the bracket
        tilt = np.where((low <= tilt) & (tilt <= high), tilt, (low + high) / 2)
        q = special.expit(log_odds + tilt[:, None])
        gap = needed - 0.5 - q @ n
        variance = (q * (1 - q)) @ n
        if (gap**2 < 1e-3 * (variance + 1)).all():
            break
        low = np.where(gap > 0, tilt, low)
        high = np.where(gap > 0, high, tilt)
        tilt = tilt + gap / (variance + 1e-30)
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
    variance = (q * (1 - q)) @ n
    # Past this reach lies a probability below e^-36 (Bernstein's inequality), and past these
    # frequencies, which number about fifty at most, so does the characteristic function.
    reach = np.ceil(13 + np.sqrt(144 + 73 * variance))[:, None]
    sine = np.sqrt(np.minimum(18 / np.maximum(variance, 1e-9), 1))
    most = (np.arcsin(sine) / np.pi * (2 * reach[:, 0] + 1)).max(initial=0)
    index = np.arange(int(most) + 2)
    angle = 2 * np.pi * index / (2 * reach + 1)
    fall = 2 * np.sin(angle / 2)[..., None] ** 2
    rise = np.sin(angle)[..., None]
    q = q[:, None]
    modulus = np.log1p(-2 * q * (1 - q) * fall) @ n / 2
    phase = np.arctan2(q * rise, 1 - q * fall) @ n - angle * start
    step = -np.maximum(np.abs(tilt), 1e-12) - 1j * np.where(tilt > 0, angle, -angle)
    terms = (np.exp(modulus + 1j * phase) * np.expm1(step * reach) / np.expm1(step)).real
    times = np.where(index == 0, 1, 2) * (index <= reach)
    return (terms * times).sum(axis=1) / (2 * reach[:, 0] + 1)
