"""Three tests of a PD, each turned into a bound on the default rate over the PD.

Every step is a closed formula, and ``pd_tests.xlsx`` repeats each as a spreadsheet formula. The
symbols in the docstrings are those of the handbook's section 2.4.
"""

from dataclasses import dataclass
from enum import StrEnum
from functools import cached_property

import numpy as np
from scipy.special import betainc, betaincinv, ndtr, ndtri, stdtrit

from ratingbook.methods.core.checks import Array, ratio

NORMAL_TEST_PERIODS = 5
"""The normal test estimates a variance from the periods, and is used from so many."""

SMALLEST_PD = 1e-12
"""A PD of 0 or 1 has no probit, so it is moved inwards by this much."""


class Test(StrEnum):
    """The test from which a bound comes."""

    JEFFREYS = "Jeffreys"
    VASICEK = "Vasicek"
    NORMAL = "normal"


def probit(rates: Array) -> Array:
    """Φ⁻¹, finite also at 0 and 1."""
    return ndtri(np.clip(rates, SMALLEST_PD, 1 - SMALLEST_PD))


def normal_density(values: Array) -> Array:
    """φ."""
    return np.exp(-(values**2) / 2) / np.sqrt(2 * np.pi)


@dataclass(frozen=True)
class RatioBounds:
    """The default rate over the PD of some subjects, and its bounds.

    A matrix has a row for each subject and a column for each period. Every result has one entry
    for each subject, which is NaN where no defaults are expected.

    Attributes
    ----------
    obligors, defaults, expected
        The matrices of N_t, D_t and E_t.
    years
        When each period starts, in years.
    loading
        L: how closely a subject follows the economy, which is 1 for a single PD.
    asset_correlation, year_correlation
        ρ for each subject, and θ.
    design_effect
        By this factor a weighted sample knows less than its totals suggest. Otherwise it is 1.
    """

    obligors: Array
    defaults: Array
    expected: Array
    years: Array
    loading: Array
    asset_correlation: Array
    year_correlation: float
    design_effect: Array

    @cached_property
    def periods(self) -> Array:
        """T: the periods in which defaults were expected."""
        return (self.expected > 0).sum(axis=1)

    @cached_property
    def estimate(self) -> Array:
        """R = D / E."""
        return ratio(self.defaults.sum(axis=1), self.expected.sum(axis=1))

    @cached_property
    def mean_pd(self) -> Array:
        """p = E / N."""
        return ratio(self.expected.sum(axis=1), self.obligors.sum(axis=1))

    @cached_property
    def weights(self) -> Array:
        """w_t = E_t / E."""
        return ratio(self.expected, self.expected.sum(axis=1, keepdims=True))

    @cached_property
    def variance_terms(self) -> Array:
        """Each period's term of k: w_t Σ_u w_u θ^|t − u|."""
        lags = np.abs(self.years[:, None] - self.years)
        return self.weights * (self.weights @ self.year_correlation**lags)

    @cached_property
    def variance_share(self) -> Array:
        """k: the share of one year's variance that the mean over the periods keeps."""
        return self.variance_terms.sum(axis=1)

    @cached_property
    def correlation(self) -> Array:
        """r = ρ L² k: the correlation that is left in that mean."""
        return self.asset_correlation * self.loading**2 * self.variance_share

    @cached_property
    def spread_terms(self) -> Array:
        """Each period's term of the spread: w_t (D_t / E_t − R)²."""
        deviations = ratio(self.defaults, self.expected) - self.estimate[:, None]
        return np.where(self.expected > 0, self.weights * deviations**2, 0)

    @cached_property
    def standard_error(self) -> Array:
        """s: that of ln R, from the periods' own spread. NaN where the normal test is not used."""
        k = self.variance_share
        variance = ratio(self.spread_terms.sum(axis=1) * k, np.maximum(1 - k, 0))
        error = ratio(np.sqrt(variance), self.estimate)
        return np.where(self.periods >= NORMAL_TEST_PERIODS, error, np.nan)

    @cached_property
    def beta_shapes(self) -> tuple[Array, Array]:
        """D + ½ and N − D + ½."""
        obligors = self.obligors.sum(axis=1) / self.design_effect
        defaults = self.defaults.sum(axis=1) / self.design_effect
        return defaults + 0.5, np.maximum(obligors - defaults, 0) + 0.5

    @cached_property
    def jeffreys_p(self) -> Array:
        """The p-value of the ECB's Jeffreys test."""
        return betainc(*self.beta_shapes, np.minimum(self.mean_pd, 1))

    def beta_quantile(self, chance: float) -> Array:
        """B: the quantile of Beta(D + ½, N − D + ½)."""
        return betaincinv(*self.beta_shapes, chance)

    @cached_property
    def median_probit(self) -> Array:
        """q = Φ⁻¹(B(½))."""
        return ndtri(self.beta_quantile(0.5))

    def sampling_distance(self, chance: float) -> Array:
        """c: the distance from q to Φ⁻¹(B(chance))."""
        return np.abs(ndtri(self.beta_quantile(chance)) - self.median_probit)

    def jeffreys(self, level: float) -> Array:
        """The lower bound for independent defaults: B(α) / p."""
        return ratio(self.beta_quantile(level), self.mean_pd)

    def vasicek(self, chance: float) -> Array:
        """The one-factor model's lower bound at a `chance` of α, and its upper one at 1 − α."""
        r = self.correlation
        z = ndtri(chance)
        centre = np.sqrt(1 - r) * self.median_probit
        # Sampling error and the economy are independent, so they add as squares.
        margin = np.sqrt((1 - r) * self.sampling_distance(chance) ** 2 + z**2 * r)
        return ratio(ndtr(centre + np.sign(z) * margin), self.mean_pd)

    def normal(self, level: float) -> Array:
        """The normal test's lower bound, R exp(−t s)."""
        t = stdtrit(np.maximum(self.periods - 1, 1), 1 - level)
        return self.estimate * np.exp(-t * self.standard_error)

    def lower(self, level: float) -> Array:
        """MIN(R, Jeffreys, MAX(Vasicek, normal))."""
        with_the_cycle = np.fmax(self.vasicek(level), self.normal(level))
        return np.minimum.reduce([self.estimate, self.jeffreys(level), with_the_cycle])

    def upper(self, level: float) -> Array:
        """MAX(R, Vasicek). A calm past cannot prove PDs safe, so the normal test has no say."""
        return np.maximum(self.estimate, self.vasicek(1 - level))

    def binding_tests(self, level: float) -> list[Test]:
        """For each subject, the test that gives `lower`."""
        tests = []
        bounds = zip(self.jeffreys(level), self.vasicek(level), self.normal(level), strict=True)
        for jeffreys, vasicek, normal in bounds:
            if jeffreys <= np.fmax(vasicek, normal):
                tests.append(Test.JEFFREYS)
            elif normal > vasicek:
                tests.append(Test.NORMAL)
            else:
                tests.append(Test.VASICEK)
        return tests
