"""Obligors pooled into one grade, and how far such a pool swings from year to year.

On the probit scale the one-factor model is a shift, also for a pool of different PDs. Arrays have
a row for each subject, and a column for each period, segment or band of PDs.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri, stdtrit

from ratingbook.methods.core.checks import Array

SETTING_YEARS = 8
"""A setting weighs as much as so many years of history: about one cycle."""

TINY = 1e-12

_MISFIT, _MISFIT_BANDS = 0.03**2, 2  # how far bands stray from one economy, and that guess's weight
_LEAST_SWING = 1e-4  # lets a history speak against a setting of 0


class Pool(NamedTuple):
    """Weighted sums over obligors, so that pools add and subtract.

    `density` is the rise in expected defaults for a unit shift of the economy, `squares` the
    expected defaults at squared weights, and `lived` the density times the economy of its year.
    """

    n: Array
    d: Array
    expected: Array
    density: Array
    squares: Array
    lived: Array

    @classmethod
    def of(cls, n: Array, d: Array, p: Array, exposure: Array, weight: Array) -> "Pool":
        """`exposure` is how strongly each entry follows the economy, beside the usual 1."""
        n, d = weight * n, weight * d
        return cls(n, d, n * p, n * exposure * density(ndtri(p)), weight * n * p, 0 * n)

    def by(self, row: Array, column: Array) -> "Pool":
        shape = int(row.max()) + 1, int(column.max()) + 1
        cell = np.ravel_multi_index((row, column), shape)
        return Pool(*(np.bincount(cell, x, shape[0] * shape[1]).reshape(shape) for x in self))

    def total(self) -> "Pool":
        return Pool(*map(row_sums, self))

    def others(self) -> "Pool":
        """For each row, all the other rows."""
        return Pool(*(x.sum(axis=0) - x for x in self))

    @property
    def held(self) -> Array:
        return self.density > 1e-9

    @property
    def pd(self) -> Array:
        return np.clip(self.expected / np.maximum(self.n, TINY), TINY, 1 - TINY)

    @property
    def shares(self) -> Array:
        """Each column's share of the row's expected defaults."""
        return self.expected / np.maximum(row_sums(self.expected), TINY)

    @property
    def loading(self) -> Array:
        """How far the pool's probit moves with its obligors' probits: less if their PDs differ."""
        as_one_grade = np.maximum(self.n, TINY) * density(ndtri(self.pd))
        return np.where(self.held, self.density / as_one_grade, 1)

    @property
    def lean(self) -> Array:
        """How much worse than the mean those years were in which the pool was large."""
        return self.held * self.lived / np.maximum(self.density, TINY)

    @property
    def counts(self) -> tuple[Array, Array]:
        """The obligors and defaults that chance acts on, whatever their weights add up to."""
        effect = np.where(self.held, self.squares / np.maximum(self.expected, TINY), 1)
        return self.n / effect, np.minimum(self.d, self.n) / effect

    def scale(self, variance: Array | float) -> Array:
        """The spread that is left to obligors once the economy has taken this variance."""
        return np.sqrt(np.maximum(1 - variance * self.loading**2, 0.01))

    def shift(self, variance: float) -> tuple[Array, Array]:
        """The economy that explains the defaults, and the variance that chance gives it."""
        (n, d), stretch = self.counts, self.scale(variance) / self.loading
        rate = (d + 0.5) / (n + 1)
        chance = by_chance(n, np.minimum(rate, (rate + self.pd) / 2)) * stretch**2
        shift = ndtri(rate) * stretch - ndtri(self.pd) / self.loading
        return shift, np.where(self.held, chance, np.inf)


class Swing(NamedTuple):
    """A variance, and the degrees of freedom with which it is known."""

    variance: Array
    df: Array

    def reach(self, level: float) -> Array:
        """The square of the distance that is exceeded with this chance."""
        return stdtrit(self.df, level) ** 2 * self.variance


def density(probit: Array) -> Array:
    return np.exp(-(probit**2) / 2) / np.sqrt(2 * np.pi)


def by_chance(n: Array, p: Array) -> Array:
    """The variance of the probit of a default rate."""
    return p * (1 - p) / np.maximum(n, TINY) / density(ndtri(p)) ** 2


def row_sums(values: Array) -> Array:
    return values.sum(axis=1, keepdims=True)


def left_in_the_mean(weight: Array, persistence: float) -> Array:
    """The share of one year's variance that a weighted mean over the years keeps."""
    years = np.arange(weight.shape[1])
    return row_sums(weight @ persistence ** np.abs(years - years[:, None]) * weight)


def yearly_swing(
    shift: Array, chance: Array, setting: Array | float, persistence: float
) -> tuple[Swing, Array, Array]:
    """The variance of yearly shifts beyond chance, that within these very years, and each one's.

    The first is the setting, moved towards the years' own as far as they are telling. Its degrees
    of freedom are Satterthwaite's, with the setting taken as known.
    """
    variance = setting + np.zeros((len(shift), 1))
    for _ in range(8):
        beyond_chance = variance + _LEAST_SWING
        telling = beyond_chance / (beyond_chance + chance)
        weight = telling / np.maximum(row_sums(telling), TINY)
        gap = telling * (shift - row_sums(weight * shift))
        noise = (1 - row_sums(weight**2)) * telling * (1 - telling) * beyond_chance
        visible = np.maximum(1 - left_in_the_mean(weight, persistence), 0)
        years, seen = row_sums(telling**2) * visible, np.maximum(row_sums(gap**2 - noise), 0)
        variance = np.minimum((SETTING_YEARS * setting + seen) / (SETTING_YEARS + years), 0.8)
    within = row_sums(weight * (gap**2 + (1 - telling) * variance * visible))
    return Swing(variance, (SETTING_YEARS + years) ** 2 / np.maximum(years, 1e-3)), within, gap


def economy_shown(bands: Pool, spread: Array, prior: Array, margin: float) -> tuple[Array, Array]:
    """The mean economy that bands of PDs show, and its variance, by penalised scoring.

    The economy has the variance `prior`. The bands' true PDs may all be one multiple of the stated
    ones, whose log has the variance `margin`. A multiple moves high PDs further than the economy
    does, which tells the two apart. Bands that fit neither weigh less.
    """
    (n, d), loading = bands.counts, bands.loading
    stretch, rate = bands.scale(spread) / loading, d / np.maximum(n, TINY)
    economy, log_multiple = np.zeros((2, len(n), 1))
    misfit = economy + _MISFIT
    for _ in range(12):
        true_pd = np.minimum(bands.pd * np.exp(log_multiple), 0.99)
        probit = ndtri(true_pd)
        fitted = np.clip(ndtr((probit / loading + economy + bands.lean) / stretch), 1e-9, 1 - 1e-9)
        slope = true_pd / density(probit) / loading
        gap = np.clip((rate - fitted) / density(ndtri(fitted)) * stretch, -1, 1)
        target = gap + economy + slope * log_multiple
        weight = bands.held / (by_chance(n, fitted) * stretch**2 + misfit)
        a, b, c, u, v = (row_sums(weight * x) for x in (1, slope, slope**2, target, slope * target))
        a, c = a + 1 / np.maximum(prior, TINY), c + 1 / max(margin, TINY)
        economy = (c * u - b * v) / (a * c - b * b)
        log_multiple = np.clip((a * v - b * u) / (a * c - b * b), -3, 3)
        telling, rest = misfit * weight, target - economy - slope * log_multiple
        seen = np.maximum(row_sums((telling * rest) ** 2 - telling * (1 - telling) * misfit), 0)
        free = np.maximum(row_sums(telling**2) - 1, 0)
        misfit = (_MISFIT_BANDS * _MISFIT + seen) / (_MISFIT_BANDS + free)
    return economy, c / (a * c - b * b)
