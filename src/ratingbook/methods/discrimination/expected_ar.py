"""What accuracy ratio could this portfolio reach if its PDs were right?"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import brentq
from scipy.special import ndtr

from ratingbook.errors import NotAssessed
from ratingbook.methods.core import checks
from ratingbook.methods.core.checks import Array
from ratingbook.methods.core.one_factor import binomial_pmf, conditional_probit
from ratingbook.methods.core.ranking import below_less_above
from ratingbook.methods.core.results import Result

_MOST_OUTCOMES = 200_000
_EXTREME_YEAR = 4.0
_DRAWS = 20_000


@dataclass(frozen=True, repr=False)
class ArDistribution(Result):
    """The accuracy ratios that a portfolio can show, in rising order, with their probabilities.

    Defaults are independent. Years without a default or without a survivor have no accuracy
    ratio, and are left out. `exact` tells enumeration from simulation.
    """

    values: Array
    weights: Array
    exact: bool

    @property
    def mean(self) -> float:
        return float(self.weights @ self.values)

    @property
    def sd(self) -> float:
        return float(np.sqrt(self.weights @ (self.values - self.mean) ** 2))

    def quantile(self, share: float) -> float:
        position = int(np.searchsorted(np.cumsum(self.weights), share))
        return float(self.values[min(position, len(self.values) - 1)])

    def histogram(self, bins: int = 30) -> tuple[Array, Array]:
        """The centres and probabilities of equal bins over all but the farthest tails."""
        span = self.quantile(0.0005) - 0.001, self.quantile(0.9995) + 0.001
        chances, edges = np.histogram(self.values, bins, span, weights=self.weights)
        return (edges[1:] + edges[:-1]) / 2, chances

    def at_most(self, observed: float) -> float:
        """The probability of an accuracy ratio no higher than the observed one."""
        share = min(float(self.weights[self.values <= observed + 1e-12].sum()), 1.0)
        draws = len(self.values)
        return share if self.exact else (share * draws + 1) / (draws + 1)


def expected_ar(obligors: ArrayLike, pds: ArrayLike) -> float:
    """The accuracy ratio that a ranking would show on the expected defaults.

    This is equation 2 of Blochwitz et al. (2005) and equation 3.6 of Tasche (2012):
    ``AR = Σ N_i PD_i (safer_i - riskier_i) / (D (N - D))``, where `safer` and `riskier` count the
    obligors in better and in worse classes, and D is the expected number of defaults.

    Parameters
    ----------
    obligors
        The obligors in each class, or their shares, from the class rated best to the worst.
    pds
        The true PD of each class. They need not rise: the ranking may be wrong.

    Raises
    ------
    InputError
        If the counts are impossible, or a PD lies outside 0 to 1.
    NotAssessed
        If there is no obligor, or the average PD is 0 or 1.

    References
    ----------
    Blochwitz et al. (2005), Myth and reality of discriminatory power for rating systems, equation
    2.

    Tasche (2012), Bounds for rating override rates, equation 3.6.

    Examples
    --------
    >>> round(expected_ar(obligors=[500, 500], pds=[0.01, 0.20]), 3)
    0.505
    """
    n = checks.weights(obligors)
    return float(accuracy_ratios_of(n, n * _uncertain(checks.probabilities(pds, n), n)))


def ar_distribution(obligors: ArrayLike, pds: ArrayLike) -> ArDistribution:
    """The accuracy ratios that chance would produce if the PDs were right.

    Each grade's defaults are ``Binomial(N, PD)``, and each outcome has ``AR = 2 AUC - 1``
    (Blochwitz et al. 2005, equation 1). Small portfolios are enumerated, and others simulated with
    a fixed seed.

    Parameters
    ----------
    obligors, pds
        One entry for each grade, from best to worst. PDs are fractions.

    Raises
    ------
    InputError
        If the counts are impossible, or a PD lies outside 0 to 1.
    NotAssessed
        Unless both defaults and survivors can occur.

    References
    ----------
    Blochwitz et al. (2005), Myth and reality of discriminatory power for rating systems.

    Examples
    --------
    >>> round(ar_distribution(obligors=[500, 500], pds=[0.01, 0.05]).mean, 3)
    0.344
    """
    n = checks.sizes(obligors)
    p = _uncertain(checks.probabilities(pds, n), n)
    # Defaults further from their mean than this have a negligible chance.
    margin = 9 * np.sqrt(n * p * (1 - p)) + 9
    low = np.maximum(np.floor(n * p - margin), 0)
    high = np.minimum(np.ceil(n * p + margin), n)
    exact = bool(np.log(high - low + 1).sum() <= np.log(_MOST_OUTCOMES))
    defaults: Array
    if exact:  # every combination of the grades' defaults, a row each
        defaults = np.zeros((1, 0))
        weights = np.ones(1)
        for size, chance, first, last in zip(n, p, low, high, strict=True):
            counts = np.arange(first, last + 1)
            earlier = np.repeat(defaults, len(counts), axis=0)
            defaults = np.column_stack([earlier, np.tile(counts, len(weights))])
            weights = np.outer(weights, binomial_pmf(size, counts, chance)).ravel()
    else:
        random = np.random.default_rng(checks.SEED)
        defaults = random.binomial(n.astype(np.int64)[:, None], p[:, None], (len(n), _DRAWS)).T
        weights = np.ones(_DRAWS)
    total = defaults.sum(axis=1)
    defined = (total > 0) & (total < n.sum()) & (weights > 0)
    if not defined.any():
        raise NotAssessed("needs a portfolio in which both defaults and survivors can occur.")
    values = accuracy_ratios_of(n, defaults[defined])
    order = np.argsort(values)
    return ArDistribution(values[order], weights[defined][order] / weights[defined].sum(), exact)


def expected_ar_given_total(n: Array, p: Array, rho: Array, defaults: float) -> float:
    """The expected accuracy ratio in a year whose economy explains this many defaults.

    A bad year raises the good grades' PDs most, and so lowers the accuracy ratio.
    """

    def pds_given(factor: float) -> Array:
        return ndtr(conditional_probit(p, rho, factor))

    # No year is taken to be more extreme than this, whatever its defaults.
    total = np.clip(defaults, n @ pds_given(_EXTREME_YEAR), n @ pds_given(-_EXTREME_YEAR))
    year = brentq(lambda factor: n @ pds_given(factor) - total, -_EXTREME_YEAR, _EXTREME_YEAR)
    return expected_ar(n, pds_given(year))


def _uncertain(p: Array, n: Array) -> Array:
    if not (n @ p > 0 and n @ (1 - p) > 0):
        raise NotAssessed("needs an average PD above 0 and below 100%.")
    return p


def accuracy_ratios_of(n: Array, defaults: Array) -> Array:
    """The accuracy ratio for each row of defaults by class."""
    total = defaults.sum(axis=-1)
    safer_less_riskier = below_less_above(n)
    return defaults @ safer_less_riskier / (total * (n.sum() - total))
