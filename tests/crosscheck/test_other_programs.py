"""Against SciPy, scikit-learn, statsmodels, arbitrary-precision quadrature and brute force."""

from functools import reduce
from itertools import product

import mpmath
import numpy as np
import pandas as pd
import pytest
from scipy import integrate, special, stats
from sklearn import metrics
from statsmodels import api as sm
from statsmodels.stats.multitest import multipletests

from ratingbook import auc, expected_ar, natural_error_rate
from ratingbook.methods import _basel as basel
from ratingbook.methods import _cutoffs as cutoffs
from ratingbook.methods import _discrimination as discrimination
from ratingbook.methods import _factors as factors
from ratingbook.methods import _goodness_of_fit as goodness_of_fit
from ratingbook.methods import _grade_tests as grade_tests
from ratingbook.methods import _multi_year as multi_year
from ratingbook.methods import _numerics as numerics
from ratingbook.methods import _one_factor as one_factor
from ratingbook.methods import _power as power
from ratingbook.methods import _regression as regression
from ratingbook.methods import _reject_inference as reject_inference
from ratingbook.methods import _riping as riping
from ratingbook.methods._ranking import by_value, rank
from ratingbook.methods._total_defaults import total_tail


def sample(size=300, decimals=1, seed=1):
    random = np.random.default_rng(seed)
    score = random.normal(size=size)
    defaults = (random.random(size) < special.expit(score - 1)).astype(int)
    return score.round(decimals), (score + random.normal(size=size)).round(decimals), defaults


def placements(score, defaults):
    wins = (np.sign(score[defaults == 1, None] - score[defaults == 0]) + 1) / 2
    return wins.mean(axis=1), wins.mean(axis=0)


@pytest.mark.parametrize("decimals", [0, 1, 8])
def test_auc_ks_and_delong(decimals):
    score, other, defaults = sample(decimals=decimals)
    result, (v, w) = auc(score, defaults), placements(score, defaults)
    assert result.auc == pytest.approx(metrics.roc_auc_score(defaults, score))
    assert result.ks == pytest.approx(
        stats.ks_2samp(score[defaults == 1], score[defaults == 0]).statistic
    )
    assert result.auc_se**2 == pytest.approx(v.var(ddof=1) / len(v) + w.var(ddof=1) / len(w))
    dv, dw = (a - b for a, b in zip((v, w), placements(other, defaults), strict=True))
    z = dv.mean() / np.sqrt(dv.var(ddof=1) / len(v) + dw.var(ddof=1) / len(w))
    assert discrimination.compare(score, other, defaults, np.ones(300)).z == pytest.approx(z)
    curves = discrimination.curves(rank(score, defaults))
    assert np.trapezoid(curves["default_share"], curves["survivor_share"]) == pytest.approx(
        result.auc
    )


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
    best = cutoffs.best_cutoff(rank(score, bad), cost_ratio)
    assert [best.cost, costs[best.risk]] == pytest.approx([min(costs.values())] * 2)
    if cost_ratio is None:
        assert best.cost == pytest.approx(1 - auc(score, bad).ks)


@pytest.mark.parametrize("cost_ratio", [2, 10, 60])
def test_risky_set_beats_every_subset(cost_ratio):
    share, p = np.array([3, 1, 4, 1, 1]) / 10, np.array([0.01, 0.2, 0.05, 0.4, 0.1])
    costs = {
        x: share @ np.where(x, 1 - p, cost_ratio * p) for x in product([False, True], repeat=5)
    }
    assert natural_error_rate(share, p, cost_ratio=cost_ratio).risky == min(costs, key=costs.get)


def test_expected_ar_is_equation_2_for_any_ranking():
    p = np.random.default_rng(2).random(50) / 3
    formula = (2 / (50**2 * p.mean()) * (np.arange(1, 51) @ p) - 1 - 1 / 50) / (1 - p.mean())
    assert expected_ar(np.ones(50), p) == pytest.approx(formula)
    assert expected_ar(np.ones(50), np.sort(p)) > formula


@pytest.mark.parametrize(
    ("n", "d", "p", "rho"),
    [
        (1, 1, 0.02, 0.12),
        (30, 30, 0.001, 0.03),
        (500, 200, 0.001, 0.01),
        (5000, 3, 0.2, 0.24),
        (10**4, 180, 0.01, 1e-5),
        (10**6, 10**4, 0.0003, 0.04),
        (10**7, 10**5, 0.01, 0.12),
        (10**7, 6 * 10**6, 0.001, 0.12),
        (10**7, 1, 1e-9, 0.9),
    ],
)
def test_one_factor_tail_against_a_fine_grid_over_the_factor(n, d, p, rho):
    centre = np.clip(
        (special.ndtri(p) - np.sqrt(1 - rho) * special.ndtri((d - 0.5) / n)) / np.sqrt(rho), -37, 9
    )
    y = np.unique(np.r_[np.linspace(-38, 10, 48_001), centre + np.linspace(-0.1, 0.1, 20_001)])
    given = special.ndtr((special.ndtri(p) - np.sqrt(rho) * y) / np.sqrt(1 - rho))
    expected = integrate.simpson(stats.norm.pdf(y) * stats.binom.sf(d - 1, n, given), x=y)
    assert one_factor.upper_tail(n, d, p, rho) == pytest.approx(expected, rel=1e-6, abs=0)
    assert total_tail([n], d, [p], rho) == pytest.approx(expected, rel=1e-6, abs=0)
    assert one_factor.lower_tail(n, d - 1, p, rho) == pytest.approx(1 - expected, abs=1e-7)


def test_binomial_tail_far_out():
    with mpmath.workdps(40):
        expected = float(mpmath.betainc(400, 1601, 0, 0.02, regularized=True))
    assert 0 < expected < 1e-250
    assert one_factor.upper_tail(2000, 400, 0.02) == pytest.approx(expected, rel=1e-10, abs=0)


@pytest.mark.parametrize("total", [1, 9, 20, 60, 140])
@pytest.mark.parametrize("correlation", [0.0, "corporate"])
def test_total_defaults_against_convolution(total, correlation):
    n, p = np.array([80, 50, 12]), np.array([0.003, 0.04, 0.3])
    rho, y = basel.asset_correlation(p, correlation), np.linspace(-16, 8, 601)
    tails = []
    for given in special.ndtr(one_factor.conditional_probit(p, rho, y[:, None])):
        masses = [
            stats.binom.pmf(np.arange(size + 1), size, q) for size, q in zip(n, given, strict=True)
        ]
        tails.append(reduce(np.convolve, masses)[total:].sum())
    assert total_tail(n, total, p, rho) == pytest.approx(
        np.trapezoid(tails * stats.norm.pdf(y), y), rel=1e-7, abs=0
    )


@pytest.mark.parametrize("p", [0.004, 0.05, 0.3, 0.6])
def test_obligors_needed_is_the_first_size_with_enough_power(p):
    n = np.arange(1, 4000)
    powers = stats.binom.sf(stats.binom.isf(0.05, n, p), n, min(2 * p, 1))
    assert power.obligors_needed(np.array([p]), 0.05, 2, 0.8) == n[powers >= 0.8][0]


def test_root_against_closed_form():
    targets = np.array([1e-12, 0.3, 0.999])
    assert numerics.root(lambda x: special.ndtr(x) - targets, -9, 9) == pytest.approx(
        special.ndtri(targets)
    )


def test_holm_and_fisher():
    p = np.array([0.3, 0.002, 0.04, 0.011, 0.9])
    assert grade_tests.holm(p) == pytest.approx(multipletests(p, method="holm")[1])
    assert multi_year.combined_p(p) == pytest.approx(stats.combine_pvalues(p).pvalue)
    t = stats.ttest_1samp(p, 0.1).statistic
    assert multi_year.normal_test(p, np.full(5, 0.1)) == pytest.approx(stats.norm.sf(t))


@pytest.mark.parametrize("decimals", [0, 8])
def test_brier_spiegelhalter_and_hosmer_lemeshow(decimals):
    score, _, y = sample(1000, decimals)
    p = special.expit(score - 1)
    pooled = by_value(p, np.ones(1000), y)
    result = goodness_of_fit.brier(*pooled)
    assert result.score == pytest.approx(metrics.brier_score_loss(y, p))
    assert result.score == pytest.approx(
        result.uncertainty - result.resolution + result.reliability + result.within_groups
    )
    assert result.z == pytest.approx(
        (result.score - np.mean(p * (1 - p)))
        * 1000
        / np.sqrt(np.sum(p * (1 - p) * (1 - 2 * p) ** 2))
    )
    test = goodness_of_fit.hosmer_lemeshow(*pooled)
    if decimals:
        o, e = (x[np.argsort(p)].reshape(10, 100).sum(axis=1) for x in (y, p))
        statistic = stats.chisquare([*o, *(100 - o)], [*e, *(100 - e)]).statistic
        assert [test.statistic, test.p_value, test.fitted_p] == pytest.approx(
            [statistic, *stats.chi2.sf(statistic, [10, 8])]
        )
        expected = goodness_of_fit.hosmer_lemeshow(*pooled, by_expected=True).table[
            "expected_defaults"
        ]
        assert list(expected) == pytest.approx([p.sum() / 10] * 10, abs=1)
    else:  # ties stay together
        assert set(test.table["obligors"].cumsum()) <= set(np.cumsum(pooled[0]))


def test_factor_measures():
    score, other, bad = sample()
    gaps = np.where(np.arange(300) % 7 == 0, np.nan, score)
    known, ones = ~np.isnan(gaps), np.ones(300)
    result = factors.against_outcomes(gaps, ones, bad)
    assert result.powerstat == pytest.approx(
        2 * metrics.roc_auc_score(bad[known], score[known]) - 1
    )
    assert result.adjusted_powerstat == pytest.approx(
        np.nan_to_num(np.sign(gaps[bad == 1, None] - gaps[bad == 0])).mean()
    )
    assert result.r_squared == pytest.approx(
        stats.pearsonr(score[known], bad[known]).statistic ** 2
    )
    rating = np.digitize(other, [-1, 0, 0.5, 2])
    assert factors.against_ratings(score, rating, ones).powerstat == pytest.approx(
        stats.somersd(rating, score).statistic
    )
    spearman = stats.spearmanr(gaps, other, nan_policy="omit").statistic
    assert factors.correlations({"a": gaps, "b": other}, ones)["rank_correlation"][
        0
    ] == pytest.approx(spearman)
    mann_whitney = stats.mannwhitneyu(
        gaps[known & (bad == 1)], gaps[known & (bad == 0)], False, "greater"
    )
    assert result.p_value == pytest.approx(mann_whitney.pvalue, rel=1e-6, abs=0)
    assert factors.against_outcomes(
        np.abs(score + 1), ones, (np.abs(score + 1) < 0.4) * 1
    ).significant_reversals


def test_riping_curve_is_kaplan_meier():
    random = np.random.default_rng(3)
    days, dead = random.integers(0, 700, 400), random.random(400) < 0.3
    curve = riping.riping_curve(days, np.ones(400), dead * 1)
    estimate = stats.ecdf(stats.CensoredData.right_censored(days, ~dead)).cdf
    assert list(curve["cumulative_rate"]) == pytest.approx(
        estimate.evaluate(curve["month"] * riping.DAYS_IN_MONTH)
    )


def test_regressions():
    random = np.random.default_rng(4)
    x = pd.DataFrame(random.normal(size=(22, 3)), columns=["real", "noise", "more noise"])
    rates = 0.03 + 0.008 * x["real"].to_numpy() + random.normal(0, 0.002, 22)
    rates[-1] = np.nan
    small, full, line = (
        regression.linear(x[["real"]], rates),
        regression.linear(x, rates),
        stats.linregress(x["real"][:21], rates[:21]),
    )
    assert list(
        small.coefficients.iloc[1][["coefficient", "coefficient_se", "p_value"]]
    ) == pytest.approx([line.slope, line.stderr, line.pvalue])
    gaps = x["real"] - x["real"][:21].mean()
    half = (
        stats.t.ppf(0.975, 19)
        * small.rmse
        * np.sqrt(1 + 1 / 21 + gaps[21] ** 2 / (gaps[:21] ** 2).sum())
    )
    assert small.predictions["upper"][21] == pytest.approx(
        line.intercept + line.slope * x["real"][21] + half
    )
    test = sm.OLS(rates[:21], sm.add_constant(x[:21].to_numpy())).fit().f_test(np.eye(4)[2:])
    assert regression.f_test(full.r_squared, small.r_squared, 2, full.df) == pytest.approx(
        (test.fvalue, test.pvalue)
    )
    assert regression.stepwise(x, rates)[0] == ["real"]
    exact = regression.poisson(
        x[["real"]], np.full(22, 1e4), 1e4 * np.exp(-4 + 0.3 * x["real"].to_numpy())
    )
    assert list(exact.coefficients["coefficient"]) == pytest.approx([-4, 0.3])


def test_reject_inference_is_a_logistic_fit():
    n, d = np.array([900.0, 800, 600, 300, 100]), np.array([2.0, 9, 11, 25, 30])
    fit = sm.GLM(np.c_[d, n - d][:3], sm.add_constant(np.arange(3)), sm.families.Binomial()).fit()
    assert list(reject_inference.extrapolate(n, d, 3)["fitted_pd"]) == pytest.approx(
        fit.predict(sm.add_constant(np.arange(5)))
    )


def test_capital_gives_the_risk_weights_of_basel_ii_annex_5():
    weights = 1250 * basel.capital([0.0003, 0.001, 0.01, 0.05, 0.2])
    assert weights.round(2).tolist() == [14.44, 29.65, 92.32, 149.85, 238.23]
