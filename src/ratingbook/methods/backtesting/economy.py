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
    by_period = []
    for period in np.unique(cells.period):
        is_own = cells.period == period
        own_cells = Cells(*(field[is_own] for field in cells))
        by_period.append(_one_period(own_cells, parts, own_spread))
    # Each of these has a row for each period, and a column for each part.
    expected, information, at_least, at_most, exactly = np.array(by_period).transpose(1, 0, 2)
    return Tails(
        expected=expected.sum(axis=0),
        too_many_p=_combined(at_least, at_most, exactly, information),
        too_few_p=_combined(at_most, at_least, exactly, information),
    )


def swings_p(cells: Cells) -> Array:
    """For each part: Pearson's test that the others' defaults keep one ratio to their PDs."""
    shape = (cells.period.max() + 1, cells.part.max() + 1)
    defaults = np.zeros(shape)
    expected = np.zeros(shape)
    np.add.at(defaults, (cells.period, cells.part), cells.d)
    np.add.at(expected, (cells.period, cells.part), cells.n * cells.p)
    others_defaults = defaults.sum(axis=1, keepdims=True) - defaults
    others_expected = expected.sum(axis=1, keepdims=True) - expected
    common_ratio = np.nan_to_num(ratio(others_defaults.sum(axis=0), others_expected.sum(axis=0)))
    fitted = others_expected * common_ratio
    usable = fitted >= 5
    terms = np.nan_to_num(ratio((others_defaults - fitted) ** 2, fitted))
    statistic = np.where(usable, terms, 0).sum(axis=0)
    df = usable.sum(axis=0) - 1
    return np.where(df > 0, special.chdtrc(np.maximum(df, 1), statistic), 1.0)


def _one_period(cells: Cells, parts: int, own_spread: bool) -> list[Array]:
    """Each part's expected defaults, its weight among the periods, and its `_mixed_tails`."""
    # The counts become matrices, with a row for each distinct PD and a column for each part.
    rounded = np.column_stack([np.log(cells.p + 1e-300), cells.rho]).round(13)
    _, first, row = np.unique(rounded, axis=0, return_index=True, return_inverse=True)
    p = cells.p[first]
    rho = cells.rho[first]
    place = row.ravel() * parts + cells.part
    n = np.bincount(place, cells.n, len(p) * parts).reshape(-1, parts)
    d = np.bincount(place, cells.d, len(p) * parts).reshape(-1, parts)

    uncertain = (p > 0) & (p < 1)  # the others say nothing of the economy
    threshold = special.ndtri(np.where(uncertain, p, 0.5))
    if own_spread:
        threshold = threshold / np.sqrt(1 - rho)
    loading = np.sqrt(rho / (1 - rho))
    defaulters = np.where(uncertain[:, None], d, 0)
    survivors = np.where(uncertain[:, None], n - d, 0)
    economy, log_prior = _grid(defaulters.sum(axis=1), survivors.sum(axis=1), threshold, loading)

    # For each part, the posterior of the economy (rows) given all parts but itself.
    probit = threshold - loading * economy[:, None]
    log_pd = special.log_ndtr(probit)
    log_likelihood = log_pd @ defaulters + special.log_ndtr(-probit) @ survivors
    log_posterior = log_prior + log_likelihood.sum(axis=1)
    weight = special.softmax(log_posterior[:, None] - log_likelihood, axis=0)

    mean = np.where(uncertain, np.exp(log_pd), p) @ n
    expected = (weight * mean).sum(axis=0)
    variance = expected + (weight * (mean - expected) ** 2).sum(axis=0)
    information = np.nan_to_num(ratio(expected**2, variance))
    return [expected, information, *_mixed_tails(n.sum(axis=0), d.sum(axis=0), mean, weight)]


def _grid(
    defaulters: Array, survivors: Array, threshold: Array, loading: Array
) -> tuple[Array, Array]:
    """Economies that crowd around the most likely one, and the logs of their prior weights."""
    mode = 0.0
    for _ in range(100):  # Newton's method, on a concave function
        _, slope, curvature = binomial_terms(
            defaulters + survivors, defaulters, threshold - loading * mode
        )
        precision = 1 - loading**2 @ curvature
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
    matters = weight > _NEGLIGIBLE

    at_least = np.where(d <= 0, 1.0, 0.0)
    unsure = matters & (d > 0)
    at_least[unsure] = special.betainc(d[unsure], (n - d + 1)[unsure], chance[unsure])
    at_most = np.where(d >= n, 1.0, 0.0)
    unsure = matters & (d < n)
    at_most[unsure] = special.betainc((n - d)[unsure], (d + 1)[unsure], 1 - chance[unsure])
    exactly = np.where(matters, binomial_pmf(n, d, chance), 0)
    return [(weight * tail).sum(axis=0) for tail in (at_least, at_most, exactly)]


def _combined(tail: Array, other_tail: Array, exactly: Array, information: Array) -> Array:
    """One p-value from those of the periods (rows), by Stouffer's weighted sum of normal scores.

    A score comes from the mid-p-value, which counts the observed number half. With the plain one,
    the scores of smaller_score grades would drift downwards and hide a fault.
    """
    mid_p = np.maximum(tail - exactly / 2, tail / 2)
    other_mid_p = np.maximum(other_tail - exactly / 2, other_tail / 2)
    smaller_score = special.ndtri(
        np.minimum(mid_p.clip(1e-300), other_mid_p.clip(1e-12))
    )  # it keeps its digits
    score = np.where(mid_p < other_mid_p, -smaller_score, smaller_score)
    z = ratio((np.sqrt(information) * score).sum(axis=0), np.sqrt(information.sum(axis=0)))
    several = (information > 0).sum(axis=0) > 1
    impossible = ((information == 0) & (tail == 0)).any(axis=0)
    return np.where(several & ~impossible, special.ndtr(-z), np.minimum(tail.min(axis=0), 1))
