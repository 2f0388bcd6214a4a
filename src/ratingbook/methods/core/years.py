"""Defaults over several years, whose economies follow a first-order autoregression.

The yearly factors are standard normal with correlation θ^|s-t|. Every probability is carried from
year to year on a grid of the factor, so nothing is simulated. Arrays have the cases first, then
the grid.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from ratingbook.errors import InputError, NotAssessed
from ratingbook.methods.core import basel, checks
from ratingbook.methods.core.checks import Array
from ratingbook.methods.core.numerics import root, secant
from ratingbook.methods.core.one_factor import (
    binomial_pmf,
    conditional_probit,
    probit_of,
    rough_probit,
)

MOST_EXACT = 40
"""Up to so many defaults are counted one by one. Beyond, a saddlepoint approximation serves."""

Cumulants = Callable[[Array, Array, int], tuple[Array, Array, Array]]
"""From conditional PDs, a tilt and a year: the log of its generating function, and two slopes."""


class Economy(NamedTuple):
    """The grid, the chance of each node, and of each step from one (row) to the next (column)."""

    correlation: float | str
    persistence: float
    nodes: Array
    start: Array
    step: Array

    @classmethod
    def of(
        cls, correlation: float | str, year_correlation: float, defaults: float = 1
    ) -> "Economy":
        if not 0 <= checks.number(year_correlation, "year_correlation") <= 0.99:
            raise InputError(
                f"year_correlation is {year_correlation:g}, but must be from 0 to 0.99."
            )
        rho, spread = (
            float(basel.asset_correlation(0.0, correlation)),
            np.sqrt(1 - year_correlation**2),
        )
        # The chance of so many defaults is a narrow bump in the factor, which the grid must show.
        bump = np.sqrt((1 - rho) / max(rho, 1e-9) / (defaults + 4)) / 3.5
        nodes = np.linspace(-7.5, 7.5, int(15 / np.clip(min(bump, 0.7 * spread), 0.03, 0.3)) + 1)
        start = np.exp(-(nodes**2) / 2)
        step = np.exp(-(((nodes - year_correlation * nodes[:, None]) / spread) ** 2) / 2)
        step /= step.sum(axis=1, keepdims=True)
        return cls(correlation, year_correlation, nodes, start / start.sum(), step)

    def guess(self, obligors: Array, defaults: ArrayLike, confidence: ArrayLike) -> Array:
        """Roughly a bound's probit: that of one year, with the economy of the years' mean."""
        size, years = obligors.sum(axis=-1), np.count_nonzero(obligors, axis=-1)
        left = np.minimum((1 + self.persistence) / (1 - self.persistence) / years, 1)
        rho = basel.asset_correlation(np.minimum(defaults / size, 1), self.correlation)
        return rough_probit(size, np.add(defaults, 1), rho * left, confidence)

    def pds(self, probit: Array) -> Array:
        p = special.ndtr(probit)[:, None]
        rho = basel.asset_correlation(p, self.correlation)
        return np.clip(special.ndtr(conditional_probit(p, rho, self.nodes)), 1e-300, 1 - 1e-15)


def prudent_bounds(
    obligors: Array,
    defaults: Array,
    confidence: Array,
    correlation: float | str,
    year_correlation: float,
    *,
    cohort: bool,
) -> Array:
    """By level and case: the PD at which at most so many defaults have the chance 1 - `confidence`.

    `obligors` has a row for each case and a column for each year. In a `cohort` the first year's
    are followed throughout, and each can default once. Otherwise a year's defaults are Poisson.
    """
    bounds = np.ones((len(confidence), len(defaults)))
    bounded = defaults < (obligors[:, 0] if cohort else obligors.sum(axis=1))
    for case in np.flatnonzero(bounded & (defaults <= MOST_EXACT)):
        economy = Economy.of(correlation, year_correlation, defaults[case])
        bounds[:, case] = _exact_bound(obligors[case], defaults[case], confidence, economy, cohort)
    if (many := bounded & (defaults > MOST_EXACT)).any():
        economy, cases = Economy.of(correlation, year_correlation), np.flatnonzero(many)
        each, levels = np.tile(cases, len(confidence)), np.repeat(confidence, len(cases))
        found = _many_defaults_bound(obligors[each], defaults[each], levels, economy, cohort)
        bounds[:, cases] = found.reshape(len(confidence), -1)
    return bounds


def _exact_bound(
    obligors: Array, defaults: float, confidence: Array, economy: Economy, cohort: bool
) -> Array:
    """Carry the defaults so far from year to year, beside the economy."""
    so_far = np.arange(int(defaults) + 1)

    def excess(probit: Array) -> Array:
        pds = economy.pds(probit)[..., None]
        state = economy.start[:, None] * (so_far == 0) * np.ones_like(pds)
        if cohort:
            steps = [binomial_pmf(obligors[0] - k, so_far[: len(so_far) - k], pds) for k in so_far]
        for n in obligors:
            if not cohort:
                new = np.exp(special.xlogy(so_far, n * pds) - n * pds - special.gammaln(so_far + 1))
                steps = [new[..., : len(so_far) - k] for k in so_far]
            after = np.zeros_like(state)
            for k in so_far:
                after[..., k:] += state[..., k, None] * steps[k]
            state = economy.step.T @ after
        return probit_of(state.sum(axis=(1, 2))) + special.ndtri(confidence)

    guess = economy.guess(obligors, defaults, confidence)
    return _solve(excess, np.full(len(confidence), -8.0), guess, 1e-9)


def mean_rate_bound(
    n: Array, d: Array, confidence: float, correlation: float | str, year_correlation: float
) -> Array:
    """The PD at which so low a mean of the yearly default rates has the chance 1 - `confidence`.

    `n` and `d` have a row for each case and a column for each year, in which it may be empty.
    """
    economy, years = Economy.of(correlation, year_correlation), np.count_nonzero(n, axis=1)
    # The sum of the rates, in units in which a default in a year of average size counts 1.
    typical = n.sum(axis=1) / years
    weight = np.nan_to_num(checks.ratio(typical[:, None], n))
    total = (weight * d).sum(axis=1) + 0.5

    def cumulants(pds: Array, tilt: Array, year: int) -> tuple[Array, Array, Array]:
        size, w = n[:, year, None], weight[:, year, None]
        bad = pds * np.exp(tilt * w)
        tilted = bad / (1 - pds + bad)
        return (
            size * np.log1p(pds * np.expm1(tilt * w)),
            size * w * tilted,
            size * w**2 * tilted * (1 - tilted),
        )

    tilt = np.zeros(len(n))

    def excess(probit: Array) -> Array:
        tail = _saddlepoint(economy, economy.pds(probit), cumulants, n.shape[1], total, tilt)
        return tail + special.ndtri(confidence)

    low = special.ndtri(np.minimum(total / typical / years, 0.5)) - 0.5
    return _solve(excess, low, economy.guess(n, total - 0.5, confidence))


def _many_defaults_bound(
    obligors: Array, defaults: Array, confidence: Array, economy: Economy, cohort: bool
) -> Array:
    if confidence.min() < 0.5:
        raise NotAssessed(f"needs a confidence of 50% or more, with over {MOST_EXACT} defaults.")
    if cohort:  # hazards add up, over the number of obligors that is at risk on average
        hazard = special.psi(obligors[:, 0] + 1) - special.psi(obligors[:, 0] - defaults)
        obligors = np.broadcast_to(((defaults + 1) / hazard)[:, None], obligors.shape)

    def cumulants(rates: Array, tilt: Array, year: int) -> tuple[Array, Array, Array]:
        mean = obligors[:, year, None] * rates
        tilted = mean * np.exp(tilt)
        return mean * np.expm1(tilt), tilted, tilted

    tilt = np.zeros(len(defaults))

    def excess(probit: Array) -> Array:
        rates = -np.log1p(-economy.pds(probit)) if cohort else economy.pds(probit)
        tail = _saddlepoint(economy, rates, cumulants, obligors.shape[1], defaults + 0.5, tilt)
        return tail + special.ndtri(confidence)

    low = special.ndtri(np.minimum(defaults / obligors.sum(axis=1), 0.5)) - 1
    return _solve(excess, low, economy.guess(obligors, defaults, confidence))


def _solve(
    excess: Callable[[Array], Array], low: Array, guess: Array, tolerance: float = 1e-7
) -> Array:
    """The PD at which `excess`, which falls with the probit, is 0; or 1 if it never is."""
    if (probit := secant(excess, low, 5, tolerance, guess)) is not None:
        return special.ndtr(probit)
    high = np.maximum(low + 2.5, -2)  # far from the root, each step is slow
    while (unbounded := excess(high) > 0).any() and high[unbounded].min() < 5:
        high = np.where(unbounded, np.minimum(high + 1.5, 5), high)
    probit = root(lambda x: np.where(unbounded, 4 - x, excess(x)), low, high, tolerance)
    return np.where(unbounded, 1.0, special.ndtr(probit))


def _saddlepoint(
    economy: Economy, pds: Array, cumulants: Cumulants, years: int, total: Array, start: Array
) -> Array:
    """The probit of the chance that a sum is at most `total`, by Barndorff-Nielsen's formula.

    It serves the lower tail. From the mean upward, it gives only some positive number. The search
    for the tilt begins at `start`, and leaves its result there for the next PDs that are tried.
    """
    tilt, low, high = start, np.full(len(pds), -np.inf), np.full(len(pds), np.inf)
    for _ in range(60):  # Newton's method for the tilt that moves the mean to the total
        log, mean, variance = _tilted(economy, pds, cumulants, years, tilt[:, None])
        change = np.minimum(mean * np.log(total / mean) / variance, -tilt)
        far = tilt * total - log > 30  # so far in the tail, only the sign matters
        if (far | (np.abs(change) * np.sqrt(variance) < 1e-6)).all():
            break
        low, high = np.where(change > 0, tilt, low), np.where(change < 0, tilt, high)
        tilt = np.maximum(tilt + change, np.minimum(30 * tilt, -1) - 5)
        astray = ((tilt <= low) | (tilt >= high)) & np.isfinite(low) & np.isfinite(high)
        tilt[astray] = (low[astray] + high[astray]) / 2  # or it could swing between two tilts
    start[:] = tilt
    w = -np.sqrt(np.maximum(2 * (tilt * total - log), 1e-12))
    near_the_mean = w > -1e-4
    correction = np.log(np.maximum(tilt * np.sqrt(variance) / w, 1e-3)) / w
    return np.where(near_the_mean, 1e-4 + np.log(total / mean), w + correction)


def _tilted(
    economy: Economy, pds: Array, cumulants: Cumulants, years: int, tilt: Array
) -> tuple[Array, Array, Array]:
    """The sum's cumulant generating function at a tilt, and its first two derivatives."""
    state = np.zeros((3, *pds.shape))
    state[0], (log, mean) = economy.start, np.zeros((2, len(pds), 1))
    for year in range(years):
        log_gain, slope, curve = cumulants(pds, tilt, year)
        top = (log_gain + np.log(state[0] + 1e-300)).max(axis=1, keepdims=True)
        mass, first, second = state * np.exp(np.minimum(log_gain - top, 700))
        size = mass.sum(axis=1, keepdims=True)
        shift = (first + mass * slope).sum(axis=1, keepdims=True) / size
        slope = slope - shift  # moments about the mean keep their digits
        moments = [
            mass,
            first + mass * slope,
            second + 2 * first * slope + mass * (slope**2 + curve),
        ]
        state = np.stack(moments) / size @ economy.step
        log, mean = log + top + np.log(size), mean + shift
    return log[:, 0], np.maximum(mean[:, 0], 1e-300), np.maximum(state[2].sum(axis=1), 1e-300)
