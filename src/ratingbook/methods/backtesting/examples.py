"""Sampling distributions and synthetic grades, for Larson's figures."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import expit

from ratingbook.errors import NotAssessed
from ratingbook.methods.backtesting.granularity import pooling_mse
from ratingbook.methods.backtesting.power import critical_defaults
from ratingbook.methods.core import checks
from ratingbook.methods.core.checks import Array
from ratingbook.methods.core.one_factor import binomial_pmf, upper_tail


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
    pair = pooling_mse(obligors, pds)
    p = checks.probabilities(pds)
    if not all(pair.variances):
        raise NotAssessed("needs PDs above 0 and below 100% to draw a distribution.")
    margin = 4 * np.sqrt(max(pair.variances))
    rates = np.linspace(max(p.min() - margin, 0), min(p.max() + margin, 1), 300)
    return rates, {
        "Group 1 alone": _normal(rates, p[0], pair.variances[0]),
        "Group 2 alone": _normal(rates, p[1], pair.variances[1]),
        "Pooled": _normal(rates, pair.pooled_pd, pair.pooled_variance),
    }


def _normal(x: Array, mean: float, variance: float) -> Array:
    return np.exp(-((x - mean) ** 2) / (2 * variance)) / np.sqrt(2 * np.pi * variance)


def bent_portfolio(grades: int, booked: int, bend: float) -> tuple[Array, Array]:
    """Synthetic obligors and expected defaults, whose log-odds bend up past the booked grades."""
    position = np.arange(grades)
    log_odds = -5.5 + 3 * position / grades + bend * np.maximum(position - booked + 1, 0) ** 2
    n = np.full(grades, 1e9)  # so many that rounding to whole defaults does not show
    return n, (n * expit(log_odds)).round()


def rejections(obligors: int, chance: float, multiples: Array, correlation: float) -> pd.DataFrame:
    """How often each test rejects a PD at the 5% level, if the truth is a multiple of it."""
    n = np.array([obligors])
    p = np.array([chance])
    tests = {"binomial": 0.0, "correlated": correlation}
    critical = {name: critical_defaults(n, p, 0.05, rho) for name, rho in tests.items()}
    chances = {
        name: upper_tail(n, defaults, multiples * chance, correlation)
        for name, defaults in critical.items()
    }
    return pd.DataFrame(chances, multiples)
