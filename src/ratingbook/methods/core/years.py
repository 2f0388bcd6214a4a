"""Defaults over several years, whose economies follow a first-order autoregression.

The yearly factors are standard normal with correlation θ^|s-t|. Every probability is carried from
year to year on a grid of the factor, so nothing is simulated. Arrays have the cases first, then
the grid.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import special

from ratingbook.errors import InputError, NotAssessed
from ratingbook.methods.core import basel, checks
from ratingbook.methods.core.checks import Array
from ratingbook.methods.core.numerics import roots
from ratingbook.methods.core.one_factor import (
    binomial_pmf,
    conditional_probit,
    probit_of,
)

MOST_EXACT = 40
"""Up to so many defaults are counted one by one. Beyond, a saddlepoint approximation serves."""

_HIGHEST_PROBIT = 5  # a bound beyond this PD is taken to be 1

Cumulants = Callable[[Array, int], tuple[Array, Array, Array]]
"""From a tilt and a year: that year's cumulant generating function, and its two derivatives."""


class Economy(NamedTuple):
    """The grid, the chance of each node, and of each step from one (row) to the next (column)."""

    correlation: float | str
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
        rho = float(basel.asset_correlation(0.0, correlation))
        innovation_sd = np.sqrt(1 - year_correlation**2)
        # The chance of so many defaults is a narrow bump in the factor, which the grid must show.
        bump_width = np.sqrt((1 - rho) / max(rho, 1e-9) / (defaults + 4)) / 3.5
        spacing = np.clip(min(bump_width, 0.7 * innovation_sd), 0.03, 0.3)
        nodes = np.linspace(-7.5, 7.5, int(15 / spacing) + 1)
        start = np.exp(-(nodes**2) / 2)
        innovations = (nodes - year_correlation * nodes[:, None]) / innovation_sd
        step = np.exp(-(innovations**2) / 2)
        step /= step.sum(axis=1, keepdims=True)
        return cls(correlation, nodes, start / start.sum(), step)

    def pds(self, probit: Array) -> Array:
        """For the probit of each case's PD, its conditional PD at each node."""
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
    most_defaults = obligors[:, 0] if cohort else obligors.sum(axis=1)
    bounded = defaults < most_defaults
    for case in np.flatnonzero(bounded & (defaults <= MOST_EXACT)):
        economy = Economy.of(correlation, year_correlation, defaults[case])
        bounds[:, case] = _exact_bound(obligors[case], defaults[case], confidence, economy, cohort)

    large_cases = np.flatnonzero(bounded & (defaults > MOST_EXACT))
    if large_cases.size:
        economy = Economy.of(correlation, year_correlation)
        cases = np.tile(large_cases, len(confidence))
        levels = np.repeat(confidence, len(large_cases))
        approximate = _many_defaults_bound(
            obligors[cases], defaults[cases], levels, economy, cohort
        )
        bounds[:, large_cases] = approximate.reshape(len(confidence), -1)
    return bounds


def _exact_bound(
    obligors: Array, defaults: float, confidence: Array, economy: Economy, cohort: bool
) -> Array:
    """One case's bound at each level."""

    def tail_probit(probit: Array, _: Array) -> Array:
        return probit_of(_at_most(obligors, int(defaults), economy.pds(probit), economy, cohort))

    return _solve(tail_probit, confidence, low=np.full(len(confidence), -8.0))


def _at_most(obligors: Array, defaults: int, pds: Array, economy: Economy, cohort: bool) -> Array:
    """The chance of at most so many defaults over all years, for each row of conditional PDs.

    `state` holds the chance of each node and each number of defaults so far. What exceeds
    `defaults` drops out of it. `further[k]` has the chances of 0, 1, 2 and more defaults in a year
    that begins with k.
    """
    counts = np.arange(defaults + 1)
    pds = pds[..., None]
    state = economy.start[:, None] * (counts == 0) * np.ones_like(pds)
    if cohort:  # those that defaulted are no longer at risk
        further = [binomial_pmf(obligors[0] - k, counts[: len(counts) - k], pds) for k in counts]
    for n in obligors:
        if not cohort:
            poisson = np.exp(special.xlogy(counts, n * pds) - n * pds - special.gammaln(counts + 1))
            further = [poisson[..., : len(counts) - k] for k in counts]
        at_year_end = np.zeros_like(state)
        for k in counts:
            at_year_end[..., k:] += state[..., k, None] * further[k]
        state = economy.step.T @ at_year_end
    return state.sum(axis=(1, 2))


def mean_rate_bound(
    n: Array, d: Array, confidence: float, correlation: float | str, year_correlation: float
) -> Array:
    """The PD at which so low a mean of the yearly default rates has the chance 1 - `confidence`.

    `n` and `d` have a row for each case and a column for each year, in which it may be empty.
    """
    economy = Economy.of(correlation, year_correlation)
    years = np.count_nonzero(n, axis=1)
    # The sum of the rates, in units in which a default in a year of average size counts 1.
    average_size = n.sum(axis=1) / years
    weights = np.nan_to_num(checks.ratio(average_size[:, None], n))
    total = (weights * d).sum(axis=1) + 0.5  # with a correction for continuity

    def tail_probit(probit: Array, cases: Array) -> Array:
        pds = economy.pds(probit)

        def binomial_cumulants(tilt: Array, year: int) -> tuple[Array, Array, Array]:
            size = n[cases, year, None]
            weight = weights[cases, year, None]
            tilted_mass = pds * np.exp(tilt * weight)
            tilted_pds = tilted_mass / (1 - pds + tilted_mass)
            return (
                size * np.log1p(pds * np.expm1(tilt * weight)),
                size * weight * tilted_pds,
                size * weight**2 * tilted_pds * (1 - tilted_pds),
            )

        return _saddlepoint(economy, binomial_cumulants, n.shape[1], total[cases])

    mean_rate = total / average_size / years
    low = special.ndtri(np.minimum(mean_rate, 0.5)) - 0.5
    return _solve(tail_probit, np.full(len(n), confidence), low)


def _many_defaults_bound(
    obligors: Array, defaults: Array, confidence: Array, economy: Economy, cohort: bool
) -> Array:
    if confidence.min() < 0.5:
        raise NotAssessed(f"needs a confidence of 50% or more, with over {MOST_EXACT} defaults.")
    if cohort:  # hazards add up, over the number of obligors that is at risk on average
        hazard = special.psi(obligors[:, 0] + 1) - special.psi(obligors[:, 0] - defaults)
        obligors = np.broadcast_to(((defaults + 1) / hazard)[:, None], obligors.shape)

    def tail_probit(probit: Array, cases: Array) -> Array:
        pds = economy.pds(probit)
        intensities = -np.log1p(-pds) if cohort else pds

        def poisson_cumulants(tilt: Array, year: int) -> tuple[Array, Array, Array]:
            mean = obligors[cases, year, None] * intensities
            tilted_mean = mean * np.exp(tilt)
            return mean * np.expm1(tilt), tilted_mean, tilted_mean

        return _saddlepoint(economy, poisson_cumulants, obligors.shape[1], defaults[cases] + 0.5)

    low = special.ndtri(np.minimum(defaults / obligors.sum(axis=1), 0.5)) - 1
    return _solve(tail_probit, confidence, low)


def _solve(tail_probit: Callable[[Array, Array], Array], confidence: Array, low: Array) -> Array:
    """For each case, the PD at which the lower tail is 1 - `confidence`; or 1 if it never is.

    `tail_probit` takes the probits of some cases' PDs and the numbers of those cases. It falls as
    the PD rises. The PD's probit lies above `low`.
    """

    def excess_chance(probit: Array, cases: Array) -> Array:
        return tail_probit(probit, cases) + special.ndtri(confidence[cases])

    cases = np.arange(len(low))
    # The bracket is widened only as far as it must be, since the tail is slow to find far out.
    high = np.maximum(low + 2.5, -2)
    too_low = excess_chance(high, cases) > 0
    while too_low.any() and high[too_low].min() < _HIGHEST_PROBIT:
        high = np.where(too_low, np.minimum(high + 1.5, _HIGHEST_PROBIT), high)
        too_low = excess_chance(high, cases) > 0

    bounded = ~too_low
    bounds = np.ones(len(cases))
    if bounded.any():
        probits = roots(excess_chance, low[bounded], high[bounded], cases[bounded], tolerance=1e-9)
        bounds[bounded] = special.ndtr(probits)
    return bounds


def _saddlepoint(economy: Economy, cumulants: Cumulants, years: int, total: Array) -> Array:
    """The probit of the chance that a sum is at most `total`, by Barndorff-Nielsen's formula.

    It serves the lower tail. From the mean upward, it gives only some positive number.
    """
    tilt = np.zeros(len(total))
    low = np.full(len(total), -np.inf)
    high = np.full(len(total), np.inf)
    for _ in range(
        60
    ):  # Newton's method for the tilt, 0 or below, that moves the mean to the total
        cumulant, mean, variance = _tilted(economy, cumulants, years, tilt[:, None])
        change = np.minimum(mean * np.log(total / mean) / variance, -tilt)
        is_far_out = tilt * total - cumulant > 30  # so far in the tail, only the sign matters
        is_settled = np.abs(change) * np.sqrt(variance) < 1e-6
        if (is_far_out | is_settled).all():
            break
        low = np.where(change > 0, tilt, low)
        high = np.where(change < 0, tilt, high)
        tilt = np.maximum(tilt + change, np.minimum(30 * tilt, -1) - 5)
        # A step that leaves the bracket is replaced, or the search could swing between two tilts.
        astray = ((tilt <= low) | (tilt >= high)) & np.isfinite(low) & np.isfinite(high)
        tilt[astray] = (low[astray] + high[astray]) / 2

    signed_root = -np.sqrt(np.maximum(2 * (tilt * total - cumulant), 1e-12))
    standardised_tilt = tilt * np.sqrt(variance)
    correction = np.log(np.maximum(standardised_tilt / signed_root, 1e-3)) / signed_root
    near_the_mean = signed_root > -1e-4
    return np.where(near_the_mean, 1e-4 + np.log(total / mean), signed_root + correction)


def _tilted(
    economy: Economy, cumulants: Cumulants, years: int, tilt: Array
) -> tuple[Array, Array, Array]:
    """The sum's cumulant generating function at a tilt, and the sum's tilted mean and variance.

    For each case and node, `state` holds the tilted chance of that node, and that chance times the
    first and the second moment of the sum so far.
    """
    state = np.zeros((3, len(tilt), len(economy.nodes)))
    state[0] = economy.start
    cumulant = np.zeros((len(tilt), 1))
    mean = np.zeros((len(tilt), 1))
    for year in range(years):
        year_cumulant, year_mean, year_variance = cumulants(tilt, year)
        # The largest term is taken out, so that the exponential cannot overflow.
        log_scale = (year_cumulant + np.log(state[0] + 1e-300)).max(axis=1, keepdims=True)
        mass, first, second = state * np.exp(np.minimum(year_cumulant - log_scale, 700))
        total_mass = mass.sum(axis=1, keepdims=True)
        shift = (first + mass * year_mean).sum(axis=1, keepdims=True) / total_mass
        centred = year_mean - shift  # moments about the mean keep their digits
        moments = [
            mass,
            first + mass * centred,
            second + 2 * first * centred + mass * (centred**2 + year_variance),
        ]
        state = np.stack(moments) / total_mass @ economy.step
        cumulant = cumulant + log_scale + np.log(total_mass)
        mean = mean + shift
    variance = state[2].sum(axis=1)
    return cumulant[:, 0], np.maximum(mean[:, 0], 1e-300), np.maximum(variance, 1e-300)
