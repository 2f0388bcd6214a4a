"""How many times the PD is the true default rate? One estimate and interval for every check."""

from dataclasses import dataclass
from typing import NamedTuple, get_args

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import betaincinv, ndtr, ndtri, stdtrit

from ratingbook.errors import InputError, NotAssessed
from ratingbook.methods.backtesting import pools
from ratingbook.methods.backtesting.pools import TINY, Pool, Swing
from ratingbook.methods.core import basel, checks
from ratingbook.methods.core.checks import Array
from ratingbook.methods.core.declarations import formats, taught
from ratingbook.methods.core.options import Philosophy
from ratingbook.wording import suggestion

OWN_SWING = 0.04
"""How far a part strays from the others in a year, in probits, until its history says more."""

UNFORESEEN = 0.25
"""The share of the cycle's variance that point-in-time PDs miss, until their history says more."""

FEWEST_PERIODS = 4

_BAND = 0.2  # the width of a band of PDs, in probits

formats(
    red_level=("p", "Risk of a false red"),
    estimate=(2, "Times the PD"),
    red_lower=(2, "Bound for red"),
    amber_lower=(2, "Bound for amber"),
    shared_lower=2,
    economy_sd=(3, "Economy"),
    own_sd=(3, "Own swings"),
)


class Entries(NamedTuple):
    """Obligors, defaults, PD and weight, and the numbers of the part, period and segment."""

    n: Array
    d: Array
    p: Array
    weight: Array
    part: Array
    period: Array
    segment: Array


class Cycle(NamedTuple):
    """What the settings say of the economy."""

    asset_correlation: float | str
    year_correlation: float
    segment_correlation: float
    philosophy: Philosophy


@taught("level-and-shape", other="Default rate over PD")
def pd_ratios(
    obligors: ArrayLike,
    defaults: ArrayLike,
    pds: ArrayLike,
    *,
    parts: ArrayLike | None = None,
    periods: ArrayLike | None = None,
    segments: ArrayLike | None = None,
    asset_correlation: float | str = 0.12,
    year_correlation: float = 0.3,
    segment_correlation: float = 0.7,
    philosophy: Philosophy = "through_the_cycle",
    confidence: float = 0.95,
    red_level: float = 0.01,
) -> pd.DataFrame:
    """Estimate the true default rate over the PD, with an interval that allows for the economy.

    For one grade in one year, the true PD has the bounds
    ``Φ(s q ∓ √(s² c² + z² ρ))``, with ``s = √(1 − ρ)``. Here q is the probit of the default rate,
    and c its distance to the exact binomial bound. Over several years ρ shrinks to the variance of
    their mean, and moves towards what their swings show.

    A part is also held against the economy that the other parts show: once as if their PDs were
    right, and once as if they shared a margin. If its lower bound exceeds 1 both ways, it stands
    out, and gets the lower of those two results where that exceeds its own.

    Parameters
    ----------
    obligors, defaults, pds
        One entry for each grade in each period and segment.
    parts
        Each entry's subject, such as its grade or segment. Without it, there is only the total.
    periods, segments
        Each entry's period and segment. Periods are consecutive years, in order of appearance.
    asset_correlation
        A number, or a Basel exposure class.
    year_correlation, segment_correlation
        How the economy correlates between successive years, and between two segments.
    philosophy
        Point-in-time PDs are taken to miss a quarter of the cycle's variance, and nothing that
        persists.
    confidence
        The two-sided level of the interval.
    red_level
        The parts share this risk equally in `red_lower`.

    Returns
    -------
    DataFrame
        A row for each part that has obligors, as in ``tables/pd_ratios.csv``. `amber_lower` is
        the lower bound without the doubt about the economy, and `shared_lower` the one that the
        parts keep together at that confidence. `economy_sd` and `own_sd` are the standard
        deviations, in probits, of the mean economy and of the part's own swings.

    Examples
    --------
    One year at twice the PD may be a bad year. Six of them are not:

    >>> found = pd_ratios(obligors=[5000], defaults=[200], pds=[0.02])
    >>> found[["estimate", "lower", "upper"]].round(1).values
    array([[2. , 0.5, 8.4]])
    >>> table = pd_ratios(obligors=[5000] * 6, defaults=[200] * 6, pds=[0.02] * 6, periods=range(6))
    >>> table["lower"].round(1).item()
    1.2
    """
    n, d = checks.counts(obligors, defaults)
    p, held = checks.probabilities(pds, n), n > 0
    given = {"parts": parts, "periods": periods, "segments": segments}
    (part, names), (period, _), (segment, _) = (
        checks.codes(["portfolio"] * len(n) if x is None else x, name, held)
        for name, x in given.items()
    )
    if philosophy not in get_args(Philosophy):
        hint = suggestion(str(philosophy), get_args(Philosophy))
        raise InputError(f'philosophy is "{philosophy}". {hint}')
    for name, value in (("year", year_correlation), ("segment", segment_correlation)):
        checks.probabilities(value, name=f"{name}_correlation")
    table = ratios(
        Entries(n[held], d[held], p[held], np.ones(held.sum()), part, period, segment),
        Cycle(asset_correlation, year_correlation, segment_correlation, philosophy),
        level=1 - checks.fraction(confidence, "confidence"),
        red_level=checks.fraction(red_level, "red_level"),
    )
    table.insert(0, "subject", names)
    return table


@dataclass(frozen=True)
class _Reading:
    """An account of the years that some pools lived through.

    `spread` is the economy's variance that those years did not show, and `economy` their mean.
    `doubt` is what is unknown about that mean, and `own` how far each pool strays from it.
    """

    pool: Pool
    spread: Array
    economy: Array
    doubt: Swing
    own: Swing

    def estimate(self) -> Array:
        return self._ratio(self.pool.scale(self.spread) * ndtri(self.pool.d / self.pool.n))

    def bound(self, level: float, side: int = -1, *, sure: bool = False) -> Array:
        """Chance, the economy unless one is `sure` of it, and own swings, added as squares."""
        (n, d), scale = self.pool.counts, self.pool.scale(self.spread)
        a, b = (d, n - d + 1) if side < 0 else (d + 1, n - d)
        bounded = (a > 0) & (b > 0)
        middle, end = (
            scale * ndtri(np.clip(betaincinv(a + ~bounded, b + ~bounded, x), 1e-300, 1 - 1e-16))
            for x in (0.5, level if side < 0 else 1 - level)
        )
        swings = self.own.reach(level) + (0 if sure else self.doubt.reach(level))
        reach = np.sqrt((end - middle) ** 2 + self.pool.loading**2 * swings)
        return self._ratio(np.where(bounded, middle + side * reach, side * np.inf))

    def _ratio(self, probit: Array) -> Array:
        return ndtr(probit - self.pool.loading * self.economy) / self.pool.pd


def ratios(
    entries: Entries, cycle: Cycle, *, level: float, red_level: float, adjusted: bool = False
) -> pd.DataFrame:
    """The table of `pd_ratios`. If `adjusted`, the parts share the level of `amber_lower` too."""
    alone, *among = _readings(entries, cycle)
    pool, tail, count = alone.pool, level / 2, len(alone.pool.n)
    red, amber = red_level / count, tail / (count if adjusted else 1)

    def results(reading: _Reading, least: float = 0.0) -> Array:
        lower = [reading.bound(max(x, least)) for x in (tail, level / count, red)]
        ends = reading.bound(amber, sure=True), reading.bound(tail, 1)
        return np.hstack([reading.estimate(), *lower, *ends])

    found, stands_out = results(alone), np.zeros(count, bool)
    own = among[0].own if among else alone.own
    plain = _Reading(pool, 0 * alone.spread, alone.economy, alone.doubt, own)
    found[:, :1], found[:, 4:5] = plain.estimate(), plain.bound(amber, sure=True)
    if among:
        # A margin among the others is no matter of chance, so the budget need not pay for it.
        relative = np.minimum(results(among[0]), results(among[1], tail))
        stands_out = relative[:, 1] > 1
        found[stands_out] = np.maximum(found, relative)[stands_out]
    found = np.where(pool.expected > 0, found, np.where(pool.d > 0, np.inf, np.nan))
    estimate, upper = found[:, 0], np.maximum(found[:, 0], found[:, 5])
    lower, shared_lower, red_lower, amber_lower = np.minimum(found[:, 1:5].T, estimate)
    table = {
        "periods": np.bincount(np.unique(np.c_[entries.part, entries.period], axis=0)[:, 0]),
        "obligors": pool.n,
        "defaults": pool.d,
        "expected_defaults": pool.expected,
        "estimate": estimate,
        "lower": lower,
        "upper": upper,
        "red_level": np.full(count, red),
        "red_lower": red_lower,
        "amber_lower": amber_lower,
        "shared_lower": np.minimum(shared_lower, lower),
        "stands_out": stands_out,
        "economy_sd": pool.loading * np.sqrt(alone.doubt.variance),
        "own_sd": pool.loading * np.sqrt(own.variance),
    }
    return pd.DataFrame({name: np.ravel(column) for name, column in table.items()})


def exceeds_the_others(entries: Entries, cycle: Cycle, level: float) -> Array:
    """Whether each part defaults more, for its PDs, than its own cycle and chance explain."""
    return _readings(entries, cycle)[1].bound(level)[:, 0] > 1


def _readings(entries: Entries, cycle: Cycle) -> list[_Reading]:
    """Each part alone and, if there are others, as they show it: without a margin, and with one."""
    n, d, p, weight, part, period, segment = entries
    rho = basel.asset_correlation(p, cycle.asset_correlation)
    usual = float(np.average(rho, weights=n * p + TINY))
    cells = Pool.of(n, d, p, np.sqrt((rho + TINY) / (usual + TINY)), weight)
    foresees = cycle.philosophy == "point_in_time"
    variance, persistence = (usual * UNFORESEEN, 0) if foresees else (usual, cycle.year_correlation)

    years, whole = cells.by(part, period), cells.by(0 * part, period)
    economy, within, each_year = pools.yearly_swing(*whole.shift(variance), variance, persistence)
    left = pools.left_in_the_mean(years.shares, persistence)
    pool, spread, prior = years.total(), economy.variance - within, economy.variance * left
    known = np.full(left.shape, 1e9)
    readings = [_Reading(pool, spread, 0 * left, Swing(prior, economy.df), Swing(0 * left, known))]
    if not part.any():
        return readings

    mix = cells.by(part, segment)
    unshared = pools.row_sums((mix.shares - mix.others().shares) ** 2)
    setting = OWN_SWING**2 + variance * (1 - cycle.segment_correlation) * unshared
    (shift, chance), (others, their_chance) = years.shift(variance), years.others().shift(variance)
    own, _, _ = pools.yearly_swing(shift - others, chance + their_chance, setting, persistence)
    band = np.round(ndtri(np.clip(p, 1e-6, 1 - 1e-6)) / _BAND).astype(int)
    cells = cells._replace(lived=cells.density * each_year[0, period])
    bands = cells.by(part, band - band.min())
    lean, bands = bands.total().lean, bands.others()
    for margin in (0.0, 1.0):
        mean, doubt = pools.economy_shown(bands, spread, prior, margin)
        readings.append(
            _Reading(
                pool, spread, mean + lean, Swing(doubt, known), Swing(own.variance * left, own.df)
            )
        )
    return readings


class Foresight(NamedTuple):
    """The share of the default rate's swings that the mean PD followed, with its interval."""

    periods: int
    share: float
    lower: float
    upper: float


def foresight(n: Array, d: Array, p: Array, confidence: float) -> Foresight:
    """The slope of the years' mean PD on their default rate, in probits and net of chance."""
    if len(n) < FEWEST_PERIODS:
        raise NotAssessed(f"needs at least {FEWEST_PERIODS} periods.")
    rate = (d + 0.5) / (n + 1)
    x, y = (z - z.mean() for z in (ndtri(rate), ndtri(np.clip(p, TINY, 1 - TINY))))
    cycle = x @ x - pools.by_chance(n, rate).mean() * (len(n) - 1)
    if cycle <= x @ x / 2:
        raise NotAssessed("needs default rates that swing by more than chance.")
    slope, df = x @ y / cycle, len(n) - 2
    error = np.sqrt((y - slope * x) @ (y - slope * x) / df * (x @ x)) / cycle
    reach = stdtrit(df, (1 + confidence) / 2) * error
    return Foresight(len(n), float(slope), float(slope - reach), float(slope + reach))
