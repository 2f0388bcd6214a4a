"""Seeded simulations confirm each stated false-alarm rate, power and coverage."""

import numpy as np
import pytest
from scipy import special

from ratingbook.methods.backtesting.correlation import estimate_asset_correlation
from ratingbook.methods.backtesting.fit import brier_score, chi_square
from ratingbook.methods.backtesting.grades import holm_adjustment, interval_test
from ratingbook.methods.backtesting.periods import combine_p_values
from ratingbook.methods.backtesting.power import (
    default_rate_band,
    jeffreys_p,
    power_curves,
    power_table,
    total_power,
)
from ratingbook.methods.core.one_factor import upper_tail
from ratingbook.methods.core.total_defaults import total_tail
from ratingbook.methods.discrimination.expected_ar import ar_distribution, expected_ar

N, P, RHO, YEARS = (
    np.array([1200.0, 900, 400, 60]),
    np.array([0.001, 0.01, 0.05, 0.2]),
    np.full(4, 0.12),
    40_000,
)
TABLE = power_table(N, P, level=0.05, asset_correlation=0.12, pd_multiple=2, power=0.8)


def simulate(pds, rho, years=YEARS, n=N, seed=6):
    random = np.random.default_rng(seed)
    shock = special.ndtri(pds) - np.sqrt(rho) * random.normal(size=(years, 1))
    return random.binomial(n.astype(int), special.ndtr(shock / np.sqrt(1 - rho)))


def noise(rate, draws=YEARS):
    return 4 * np.sqrt(rate * (1 - rate) / draws) + 1 / draws


def each_outcome(test, defaults):
    """Apply a test of counts by grade, computing each possible outcome only once."""
    outcomes = np.minimum(np.arange(defaults.max() + 1)[:, None], N)
    return np.take_along_axis(test(outcomes), defaults, axis=0)


BOUNDS = interval_test(N, P, 0.95)
TESTS = {
    "binomial": lambda d: upper_tail(N, d, P) <= 0.05,
    "jeffreys": lambda d: jeffreys_p(N, d, P) <= 0.05,
    "correlated": lambda d: upper_tail(N, d, P, RHO) <= 0.05,
    "interval": lambda d: (
        (d / N < BOUNDS["lower"].to_numpy()) | (d / N > BOUNDS["upper"].to_numpy())
    ),
}


@pytest.mark.parametrize(
    ("stated", "test", "true_pds", "rho"),
    [
        (TABLE["false_alarm"], "binomial", P, 0),
        (TABLE["false_alarm_if_correlated"], "binomial", P, 0.12),
        (TABLE["jeffreys_false_alarm"], "jeffreys", P, 0),
        (TABLE["jeffreys_false_alarm_if_correlated"], "jeffreys", P, 0.12),
        (TABLE["interval_false_alarm"], "interval", P, 0),
        (TABLE["interval_false_alarm_if_correlated"], "interval", P, 0.12),
        (TABLE["correlated_false_alarm"], "correlated", P, 0.12),
        (TABLE["power"], "binomial", 2 * P, 0),
        (TABLE["power_if_correlated"], "binomial", 2 * P, 0.12),
        (TABLE["correlated_power"], "correlated", 2 * P, 0.12),
        (np.full(4, 0.8), "binomial", TABLE["detectable_pd"].to_numpy(), 0),
        (np.full(4, 0.8), "correlated", TABLE["correlated_detectable_pd"].to_numpy(), 0.12),
        (power_curves(N, P, [3], asset_correlation=0.12).to_numpy()[0], "correlated", 3 * P, 0.12),
    ],
)
def test_stated_rejection_rates(stated, test, true_pds, rho):
    rejected = each_outcome(TESTS[test], simulate(true_pds, rho)).mean(axis=0)
    assert (np.abs(rejected - stated) <= noise(stated)).all()


def test_the_correlated_tests_keep_their_level_while_the_binomial_cries_wolf():
    assert (TABLE["correlated_false_alarm"] <= 0.05).all()
    defaults = simulate(P, 0.12)
    totals = np.sort(defaults.sum(axis=1))
    # The test is monotone, so it rejects at most this share of years if it passes this year.
    assert total_tail(N, totals[int(YEARS * (0.95 - noise(0.05)))], P, RHO) > 0.05
    assert total_tail(N, totals[int(YEARS * (0.95 + noise(0.05)))] + 1, P, RHO) <= 0.05
    assert total_tail(N, totals[int(YEARS * 0.8)], P) <= 0.05
    p_values = each_outcome(lambda d: upper_tail(N, d, P, RHO), defaults)
    assert np.mean([holm_adjustment(year).min() <= 0.05 for year in p_values[:4000]]) <= 0.05
    assert np.mean([combine_p_values(x) <= 0.05 for x in p_values[:, 2].reshape(-1, 8)]) <= 0.05


def test_power_of_the_total():
    n, p = N / 10, P / 2
    stated, totals = total_power(n, p, 0.05, 2), simulate(2 * p, 0, n=n).sum(axis=1)
    rejects = np.array([total_tail(n, d, p) <= 0.05 for d in range(totals.max() + 1)])
    assert rejects[totals].mean() == pytest.approx(stated, abs=noise(stated))


@pytest.mark.parametrize("rho", [0.0, 0.12])
def test_bands_hold_their_share_of_years(rho):
    lower, upper = default_rate_band(N, P, asset_correlation=rho).to_numpy().T
    rates = simulate(P, rho) / N
    for outside, just_inside in ((rates > upper, rates >= upper), (rates < lower, rates <= lower)):
        assert (outside.mean(axis=0) <= 0.025 + noise(0.025)).all()
        assert (just_inside.mean(axis=0) >= 0.025 - noise(0.025)).all()


def test_fit_tests_keep_their_level_under_independence():
    n, years = 10 * N, 1500
    years_of_defaults = simulate(P, 0, years, n)
    chi = np.mean([chi_square(n, d, P).p_value <= 0.05 for d in years_of_defaults])
    brier = np.mean([brier_score(P, d, n).p_value <= 0.05 for d in years_of_defaults])
    assert [chi, brier] == pytest.approx([0.05, 0.05], abs=noise(0.05, years))


def test_simulated_ar_distribution_centres_on_equation_2():
    spread = ar_distribution(20 * N, P)
    assert not spread.exact
    assert spread.mean == pytest.approx(expected_ar(N, P), abs=0.001)


@pytest.mark.slow
def test_asset_correlation_interval_covers():
    n = np.tile(10 * N[1:3], (12, 1))
    fits = [
        estimate_asset_correlation(n, simulate(P[1:3], 0.08, 12, n[0], seed)) for seed in range(150)
    ]
    assert np.mean([x.lower <= 0.08 <= x.upper for x in fits]) == pytest.approx(0.95, abs=0.045)
    assert np.mean([x.asset_correlation for x in fits]) == pytest.approx(0.08, abs=0.015)
