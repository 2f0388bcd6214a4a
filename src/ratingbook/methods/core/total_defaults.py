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
    needed = defaults - n[p == 1].sum()  # beyond those that are certain
    uncertain = (n > 0) & (p > 0) & (p < 1)
    n = n[uncertain]
    p = p[uncertain]
    rho = rho[uncertain]
    if not 0 < needed <= n.sum():
        return float(needed <= 0)
    if rho.any():
        factor, weight = _factor_nodes(n, needed, p, rho)
    else:  # one node will do, since the factor has no effect
        factor = np.zeros(1)
        weight = np.ones(1)
    probit = conditional_probit(p, rho, factor[:, None])
    log_odds = special.log_ndtr(probit) - special.log_ndtr(-probit)
    return min(float(weight @ _independent_tails(n, needed, log_odds, weight)), 1.0)


def _factor_nodes(n: Array, needed: float, p: Array, rho: Array) -> tuple[Array, Array]:
    """Nodes for the factor, dense where the expected defaults pass the needed number."""

    def excess_at(factors: Array) -> Array:
        return special.ndtr(conditional_probit(p, rho, factors[:, None])) @ n - needed + 0.5

    edges = np.linspace(-38, 9, 32)
    grid = edges
    excess = excess_at(grid)
    if excess[0] > 0 > excess[-1]:  # the tail falls from 1 to 0 in a step within the range
        for _ in range(3):  # each round narrows the step's place by a factor of 63
            last = np.count_nonzero(excess > 0) - 1
            grid = np.linspace(grid[last], grid[last + 1], 64)
            excess = excess_at(grid)
        step = np.interp(0, -excess, grid)
        # The step's width is the defaults' standard deviation over their slope in the factor.
        probit = conditional_probit(p, rho, step)
        sd = np.sqrt(n @ (special.ndtr(probit) * special.ndtr(-probit)))
        slope = n @ (np.sqrt(rho / (1 - rho) / (2 * np.pi)) * np.exp(-(probit**2) / 2))
        edges = np.append(edges, np.clip(step + _AROUND_STEP * sd / slope, -38, 9))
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
    is_upper = tilt > 0
    start = np.where(is_upper, needed, needed - 1)
    tilted = log_odds + tilt[:, None]
    chernoff_bound = np.exp(
        (np.logaddexp(0, tilted) - np.logaddexp(0, log_odds)) @ n - tilt * start
    )
    matters = (
        weight * chernoff_bound > 1e-15 * (weight * np.where(is_upper, chernoff_bound, 1)).max()
    )
    smaller_tail = np.zeros(len(tilt))
    smaller_tail[matters] = chernoff_bound[matters] * _damped_sum(
        n, special.expit(tilted[matters]), start[matters, None], tilt[matters, None]
    )
    return np.where(is_upper, smaller_tail, 1 - smaller_tail)


def _damped_sum(n: Array, q: Array, start: Array, tilt: Array) -> Array:
    """Sum the tilted probabilities outwards from `start`, damped by the tilt at each step."""
    variance = (q * (1 - q)) @ n
    # Past so many steps lies a probability below e^-36 (Bernstein's inequality), and past these
    # frequencies, which number about fifty at most, so does the characteristic function.
    steps = np.ceil(13 + np.sqrt(144 + 73 * variance))[:, None]
    period = 2 * steps + 1
    sine = np.sqrt(np.minimum(18 / np.maximum(variance, 1e-9), 1))
    highest_frequency = (np.arcsin(sine) / np.pi * period[:, 0]).max(initial=0)
    frequency = np.arange(int(highest_frequency) + 2)
    angle = 2 * np.pi * frequency / period

    # The characteristic function Π (1 - q + q e^(i angle))^n, shifted to `start`.
    one_less_cosine = 2 * np.sin(angle / 2)[..., None] ** 2
    q = q[:, None]
    log_modulus = np.log1p(-2 * q * (1 - q) * one_less_cosine) @ n / 2
    phase = np.arctan2(q * np.sin(angle)[..., None], 1 - q * one_less_cosine) @ n - angle * start

    # At each frequency the damped steps form a geometric series.
    log_ratio = -np.maximum(np.abs(tilt), 1e-12) - 1j * np.where(tilt > 0, angle, -angle)
    terms = (
        np.exp(log_modulus + 1j * phase) * np.expm1(log_ratio * steps) / np.expm1(log_ratio)
    ).real
    # Every frequency but 0 stands for its negative too.
    multiplicity = np.where(frequency == 0, 1, 2) * (frequency <= steps)
    return (terms * multiplicity).sum(axis=1) / period[:, 0]
