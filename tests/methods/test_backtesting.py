"""The methods of backtesting against other libraries and brute force."""

import numpy as np
import pytest
from scipy import optimize, special, stats
from sklearn import metrics
from statsmodels import api as sm
from statsmodels.stats.multitest import multipletests

from ratingbook import auc
from ratingbook.methods.backtesting.correlation import estimate_asset_correlation
from ratingbook.methods.backtesting.cutoffs import best_cutoff
from ratingbook.methods.backtesting.decisions import extrapolate_pds
from ratingbook.methods.backtesting.fit import brier_score, hosmer_lemeshow
from ratingbook.methods.backtesting.grades import holm_adjustment
from ratingbook.methods.backtesting.periods import combine_p_values, normal_test
from ratingbook.methods.backtesting.power import obligors_needed
from ratingbook.methods.core.ranking import by_value
from support import sample


@pytest.mark.parametrize("cost_ratio", [None, 0.5, 3, 40])
def test_best_cutoff_beats_every_threshold(cost_ratio):
    score, _, bad = sample(decimals=8)
    c_bad, c_good = (
        (1 / bad.mean(), 1 / (1 - bad.mean())) if cost_ratio is None else (cost_ratio, 1)
    )
    costs = {
        t: np.mean(c_bad * bad * (score < t) + c_good * (1 - bad) * (score >= t))
        for t in [*score, np.inf]
    }
    best = best_cutoff(score, bad, cost_ratio=cost_ratio)
    assert [best.cost, costs[best.risk]] == pytest.approx([min(costs.values())] * 2)
    if cost_ratio is None:
        assert best.cost == pytest.approx(1 - auc(score, bad).ks)


@pytest.mark.parametrize("p", [0.004, 0.05, 0.3, 0.6])
def test_obligors_needed_is_the_first_size_with_enough_power(p):
    n = np.arange(1, 4000)
    powers = stats.binom.sf(stats.binom.isf(0.05, n, p), n, min(2 * p, 1))
    assert obligors_needed(np.array([p]), 0.05, 2, 0.8) == n[powers >= 0.8][0]


def test_holm_and_fisher():
    p = np.array([0.3, 0.002, 0.04, 0.011, 0.9])
    assert holm_adjustment(p) == pytest.approx(multipletests(p, method="holm")[1])
    assert combine_p_values(p) == pytest.approx(stats.combine_pvalues(p).pvalue)
    t = stats.ttest_1samp(p, 0.1).statistic
    assert normal_test(p, np.full(5, 0.1)) == pytest.approx(stats.norm.sf(t))


@pytest.mark.parametrize("decimals", [0, 8])
def test_brier_spiegelhalter_and_hosmer_lemeshow(decimals):
    score, _, y = sample(1000, decimals)
    p = special.expit(score - 1)
    pooled = by_value(p, np.ones(1000), y)
    result = brier_score(p, y)
    assert result.score == pytest.approx(metrics.brier_score_loss(y, p))
    assert result.score == pytest.approx(
        result.uncertainty - result.resolution + result.reliability + result.within_groups
    )
    assert result.z == pytest.approx(
        (result.score - np.mean(p * (1 - p)))
        * 1000
        / np.sqrt(np.sum(p * (1 - p) * (1 - 2 * p) ** 2))
    )
    test = hosmer_lemeshow(p, y)
    if decimals:
        o, e = (x[np.argsort(p)].reshape(10, 100).sum(axis=1) for x in (y, p))
        statistic = stats.chisquare([*o, *(100 - o)], [*e, *(100 - e)]).statistic
        assert [test.statistic, test.p_value, test.fitted_p] == pytest.approx(
            [statistic, *stats.chi2.sf(statistic, [10, 8])]
        )
        expected = hosmer_lemeshow(p, y, by_expected=True).table["expected_defaults"]
        assert list(expected) == pytest.approx([p.sum() / 10] * 10, abs=1)
    else:  # ties stay together
        assert set(test.table["obligors"].cumsum()) <= set(np.cumsum(pooled[0]))


def test_reject_inference_is_a_logistic_fit():
    n, d = np.array([900.0, 800, 600, 300, 100]), np.array([2.0, 9, 11, 25, 30])
    fit = sm.GLM(np.c_[d, n - d][:3], sm.add_constant(np.arange(3)), sm.families.Binomial()).fit()
    assert list(extrapolate_pds(n, d, booked=3)["fitted_pd"]) == pytest.approx(
        fit.predict(sm.add_constant(np.arange(5)))
    )


@pytest.mark.parametrize(
    ("obligors", "defaults"),
    [
        (300, [0, 0, 0, 9, 0, 0, 0, 1, 0, 0]),
        (20_000, [0, 2, 0, 1, 4, 0, 0, 1, 0, 6]),
        (100_000, [0, 3, 410, 0, 12, 0, 55, 1, 0, 2]),
    ],
)
def test_asset_correlation_with_years_without_defaults_against_a_fine_grid(obligors, defaults):
    d, y = np.array(defaults)[:, None], np.linspace(-9, 9, 3601)

    def deviance(rho):
        def at(level):
            z = (level + np.sqrt(rho) * y) / np.sqrt(1 - rho)
            logs = d * special.log_ndtr(z) + (obligors - d) * special.log_ndtr(-z) - y**2 / 2
            return -2 * special.logsumexp(logs, axis=1).sum()

        return optimize.minimize_scalar(at, (-4, -2)).fun

    best = optimize.minimize_scalar(deviance, bounds=(0, 0.8), options={"xatol": 1e-6})
    found = estimate_asset_correlation([obligors] * 10, defaults, confidence=0.8)
    assert found.asset_correlation == pytest.approx(best.x, abs=1e-5)
    rise = 10 * np.log1p(stats.f.ppf(0.8, 1, 9) / 9)
    for limit in {found.lower, found.upper} - {0, 1}:
        assert deviance(limit) - best.fun == pytest.approx(rise, abs=1e-4)
