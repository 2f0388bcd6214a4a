"""The methods of calibration against other libraries and brute force."""

import dataclasses
from contextlib import suppress

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from sklearn import metrics
from statsmodels import api as sm

from ratingbook import NotAssessed, methods
from ratingbook.methods.calibration.factors import (
    factor_correlations,
    good_bad_analysis,
    shadow_rating_analysis,
)
from ratingbook.methods.calibration.regression import (
    linear_regression,
    nested_f_test,
    poisson_regression,
    stepwise_selection,
)
from ratingbook.methods.calibration.riping import DAYS_IN_MONTH, riping_curve
from support import sample


def test_factor_measures():
    score, other, bad = sample()
    gaps = np.where(np.arange(300) % 7 == 0, np.nan, score)
    known, ones = ~np.isnan(gaps), np.ones(300)
    result = good_bad_analysis(gaps, bad)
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
    assert shadow_rating_analysis(score, rating, ones).powerstat == pytest.approx(
        stats.somersd(rating, score).statistic
    )
    spearman = stats.spearmanr(gaps, other, nan_policy="omit").statistic
    assert factor_correlations({"a": gaps, "b": other}, ones)["rank_correlation"][
        0
    ] == pytest.approx(spearman)
    mann_whitney = stats.mannwhitneyu(
        gaps[known & (bad == 1)], gaps[known & (bad == 0)], False, "greater"
    )
    assert result.p_value == pytest.approx(mann_whitney.pvalue, rel=1e-6, abs=0)
    assert good_bad_analysis(np.abs(score + 1), (np.abs(score + 1) < 0.4) * 1).significant_reversals


def test_riping_curve_is_kaplan_meier():
    random = np.random.default_rng(3)
    days, dead = random.integers(0, 700, 400), random.random(400) < 0.3
    curve = riping_curve(days, dead * 1)
    estimate = stats.ecdf(stats.CensoredData.right_censored(days, ~dead)).cdf
    assert list(curve["cumulative_rate"]) == pytest.approx(
        estimate.evaluate(curve["month"] * DAYS_IN_MONTH)
    )


def test_regressions():
    random = np.random.default_rng(4)
    x = pd.DataFrame(random.normal(size=(22, 3)), columns=["real", "noise", "more noise"])
    rates = 0.03 + 0.008 * x["real"].to_numpy() + random.normal(0, 0.002, 22)
    rates[-1] = np.nan
    small, full, line = (
        linear_regression(x[["real"]], rates),
        linear_regression(x, rates),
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
    assert dataclasses.astuple(
        nested_f_test(full.r_squared, small.r_squared, dropped=2, df=full.df)
    ) == pytest.approx((test.fvalue, test.pvalue))
    assert stepwise_selection(x, rates).factors == ("real",)
    exact = poisson_regression(
        x[["real"]], np.full(22, 1e10), (1e10 * np.exp(-4 + 0.3 * x["real"].to_numpy())).round()
    )
    assert list(exact.coefficients["coefficient"]) == pytest.approx([-4, 0.3])


def test_a_curve_that_only_tends_to_its_target_never_crashes():
    """With all defaults in the worst grade, the average is met only at an infinite slope."""
    obligors = [1, 24, 35, 25, 5, 5, 3]
    with suppress(NotAssessed):  # whether a steep slope seems to meet it depends on the rounding
        curve = methods.logistic_pd_curve(obligors=obligors, defaults=[0, 0, 0, 0, 0, 0, 1])
        assert curve.table["proposed_pd"] @ obligors == pytest.approx(1)
