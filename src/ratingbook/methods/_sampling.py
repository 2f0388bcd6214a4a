"""How far does a default rate stray from its PD? Sampling distributions for Larson's figures."""

import numpy as np
from numpy.typing import ArrayLike

from ratingbook.errors import NotAssessed
from ratingbook.methods import _checks as checks
from ratingbook.methods._checks import Array
from ratingbook.methods._granularity import pooling
from ratingbook.methods._one_factor import binomial_pmf


def rate_density(obligors: int, chance: float) -> tuple[Array, Array]:
    """The likely default rates of a grade, and their probabilities on the scale of a density."""
    defaults = np.arange(obligors + 1)
    mass = binomial_pmf(obligors, defaults, chance)
    likely = mass > mass.max() / 200
    return defaults[likely] / obligors, mass[likely] * obligors


def normal_density(obligors: int, chance: float, rates: Array) -> Array:
    """The central limit theorem's stand-in for `rate_density`."""
    return _normal(rates, chance, chance * (1 - chance) / obligors)


def pooling_densities(obligors: ArrayLike, pds: ArrayLike) -> tuple[Array, dict[str, Array]]:
    """A range of rates, and the normal densities of the separate and the pooled estimators."""
    pair, p = pooling(obligors, pds), checks.probabilities(pds)
    if not all(pair.variances):
        raise NotAssessed("needs PDs above 0 and below 100% to draw a distribution.")
    reach = 4 * np.sqrt(max(pair.variances))
    rates = np.linspace(max(p.min() - reach, 0), min(p.max() + reach, 1), 300)
    return rates, {
        "Group 1 alone": _normal(rates, p[0], pair.variances[0]),
        "Group 2 alone": _normal(rates, p[1], pair.variances[1]),
        "Pooled": _normal(rates, pair.pooled_pd, pair.pooled_variance),
    }


def _normal(x: Array, mean: float, variance: float) -> Array:
    return np.exp(-((x - mean) ** 2) / (2 * variance)) / np.sqrt(2 * np.pi * variance)
