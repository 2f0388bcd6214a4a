"""Defaults of several parts of a book that live through the same years.

A cell is a group of obligors in one period that share a PD, and a part is a set of cells.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from ratingbook.methods.core.checks import Array, ratio
from ratingbook.methods.core.one_factor import binomial_pmf, binomial_terms

_NODES = np.linspace(-1, 1, 161)
_FARTHEST = 9.0  # standard deviations of the economy, beyond the most likely one
_NEGLIGIBLE = 1e-14


class Cells(NamedTuple):
    """Obligors, defaults, PD and asset correlation, and the numbers of the part and the period."""

    n: Array
    d: Array
    p: Array
    rho: Array
    part: Array
    period: Array


class Tails(NamedTuple):
    """For each part: the defaults to expect, and how rare so many and so few would be."""

    expected: Array
    too_many_p: Array
    too_few_p: Array


def given_others(cells: Cells, *, own_spread: bool = True) -> Tails:
    """Test each part's defaults against the economy that the other parts show, year by year.

    With a single part there are no others, and this is the one-factor test of the level.

    In a typical year the one-factor model spreads the PDs further apart than they are on average.
    Without `own_spread` they keep the spread that they have at a correlation of 0, and the economy
    only shifts them. Every correlation from 0 to the given one lies between these two cases.
    """
    parts = int(cells.part.max()) + 1
    periods = (Cells(*(x[cells.period == t] for x in cells)) for t in np.unique(cells.period))
    rows = np.array([_one_period(each, parts, own_spread) for each in periods])
    expected, information, at_least, at_most, exactly = rows.transpose(1, 0, 2)
    return Tails(
        expected.sum(axis=0),
        _combined(at_least, at_most, exactly, information),
        _combined(at_most, at_least, exactly, information),
    )


def swings_p(cells: Cells) -> Array:
    """For each part: Pearson's test that the others' defaults keep one ratio to their PDs."""
    defaults, expected = np.zeros((2, cells.period.max() + 1, cells.part.max() + 1))
    np.add.at(defaults, (cells.period, cells.part), cells.d)
    np.add.at(expected, (cells.period, cells.part), cells.n * cells.p)
    seen = defaults.sum(axis=1, keepdims=True) - defaults
    due = expected.sum(axis=1, keepdims=True) - expected
    fitted = due * np.nan_to_num(ratio(seen.sum(axis=0), due.sum(axis=0)))
    usable = fitted >= 5
    statistic = (usable * np.nan_to_num(ratio((seen - fitted) ** 2, fitted))).sum(axis=0)
    df = usable.sum(axis=0) - 1
    return np.where(df > 0, special.chdtrc(np.maximum(df, 1), statistic), 1.0)


def _one_period(cells: Cells, parts: int, own_spread: bool) -> list[Array]:
    """Each part's expected defaults, its weight among the periods, and its `_mixed_tails`."""
    # Parts mostly share their PDs, so each PD's chances are worked out once.
    rounded = np.round(np.log(cells.p + 1e-300), 13) + 1j * np.round(cells.rho, 13)
    _, first, kind = np.unique(rounded, return_index=True, return_inverse=True)
    p = cells.p[first]
    rho = cells.rho[first]
    at = kind * parts + cells.part
    n = np.bincount(at, cells.n, len(p) * parts).reshape(-1, parts)
    d = np.bincount(at, cells.d, len(p) * parts).reshape(-1, parts)
    uncertain = (p > 0) & (p < 1)
    threshold = special.ndtri(np.where(uncertain, p, 0.5))
    if own_spread:
        threshold = threshold / np.sqrt(1 - rho)
    loading = np.sqrt(rho / (1 - rho))
    bad = d * uncertain[:, None]
    good = (n - d) * uncertain[:, None]
    economy, log_prior = _grid(bad.sum(axis=1), good.sum(axis=1), threshold, loading)

    probit = threshold - loading * economy[:, None]
    log_pd = special.log_ndtr(probit)
    own = log_pd @ bad + special.log_ndtr(-probit) @ good
    weight = special.softmax((log_prior + own.sum(axis=1))[:, None] - own, axis=0)

    mean = np.where(uncertain, np.exp(log_pd), p) @ n
    expected = (weight * mean).sum(axis=0)
    variance = expected + (weight * (mean - expected) ** 2).sum(axis=0)
    tails = _mixed_tails(n.sum(axis=0), d.sum(axis=0), mean, weight)
    return [expected, np.nan_to_num(ratio(expected**2, variance)), *tails]


def _grid(bad: Array, good: Array, threshold: Array, loading: Array) -> tuple[Array, Array]:
    """Economies that crowd around the most likely one, and the logs of their prior weights."""
    mode = 0.0
    for _ in range(100):  # Newton's method, on a concave function
        _, slope, curve = binomial_terms(bad + good, bad, threshold - loading * mode)
        precision = 1 - loading**2 @ curve
        step = (-loading @ slope - mode) / precision
        mode += min(max(step, -3), 3)
        if step**2 * precision < 1e-4:
            break
    scale = precision**-0.5
    u = np.arcsinh((_FARTHEST + abs(mode)) / scale) * _NODES
    economy = mode + scale * np.sinh(u)
    return economy, np.log(np.cosh(u)) - economy**2 / 2


def _mixed_tails(size: Array, defaults: Array, mean: Array, weight: Array) -> list[Array]:
    """The chances of at least, at most and exactly these defaults, over the economies (rows).

    A part with several PDs is taken as one binomial at their mean. That widens both tails a
    little, so the tests stay valid.
    """
    n = np.broadcast_to(size, mean.shape)
    d = np.broadcast_to(defaults, mean.shape)
    chance = np.clip(np.nan_to_num(ratio(mean, n)), 0, 1)
    at_least = 1.0 * (d <= 0)
    at_most = 1.0 * (d >= n)
    some = (weight > _NEGLIGIBLE) & (d > 0)
    at_least[some] = special.betainc(d[some], (n - d + 1)[some], chance[some])
    some = (weight > _NEGLIGIBLE) & (d < n)
    at_most[some] = special.betainc((n - d)[some], (d + 1)[some], 1 - chance[some])
    exactly = (weight > _NEGLIGIBLE) * binomial_pmf(n, d, chance)
    return [(weight * x).sum(axis=0) for x in (at_least, at_most, exactly)]


def _combined(tail: Array, other_tail: Array, exactly: Array, information: Array) -> Array:
    """One p-value from those of the periods (rows), by Stouffer's weighted sum of normal scores.

    A score comes from the mid-p-value, which counts the observed number half. With the plain one,
    the scores of small grades would drift downwards and hide a fault.
    """
    own = np.maximum(tail - exactly / 2, tail / 2)
    other = np.maximum(other_tail - exactly / 2, other_tail / 2)
    small = special.ndtri(np.minimum(own.clip(1e-300), other.clip(1e-12)))  # it keeps its digits
    score = np.where(own < other, -small, small)
    z = ratio((np.sqrt(information) * score).sum(axis=0), np.sqrt(information.sum(axis=0)))
    several = (information > 0).sum(axis=0) > 1
    impossible = ((information == 0) & (tail == 0)).any(axis=0)
    return np.where(several & ~impossible, special.ndtr(-z), np.minimum(tail.min(axis=0), 1))
