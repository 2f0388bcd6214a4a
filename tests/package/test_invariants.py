"""What must hold for any portfolio, however odd."""

import dataclasses
import json
import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ratingbook import (
    InputError,
    NotAssessed,
    Study,
    auc,
    backtest,
    expected_ar,
    findings,
    most_prudent_bounds,
    natural_error_rate,
)
from ratingbook.methods.calibration.pd_curve import (
    log_pd_regression,
    logistic_pd_curve,
    scale_to_central_tendency,
)
from ratingbook.methods.discrimination.examples import binormal_score
from ratingbook.methods.overrides.model_ratings import (
    conditional_profiles,
    correlated_binomial_profile,
    quasi_moment_matching,
)
from ratingbook.methods.overrides.natural_error import score_error_rate
from support import counts

GRADE = st.integers(0, 60).flatmap(
    lambda n: st.tuples(st.just(n), st.integers(0, n), st.sampled_from([0, 1e-4, 0.02, 0.3, 0.99]))
)
PORTFOLIOS = (
    st.lists(GRADE, min_size=1, max_size=5)
    .filter(lambda x: any(n for n, _, _ in x))
    .map(lambda x: list(zip(*x, strict=True)))
)


def assert_plain(study):
    """Every result is a number or a reason."""
    json.dumps(study.summary(), allow_nan=False)
    assert not re.search(r"\b(nan|inf|None)\b", " ".join(findings(study)["statement"]))
    for table in study.tables().values():
        assert not np.isinf(table.select_dtypes("number").to_numpy(float)).any()


@pytest.mark.slow
@given(PORTFOLIOS)
def test_any_counts_give_numbers_or_reasons(portfolio):
    n, d, p = portfolio
    assert_plain(
        Study({"file": counts(n, d, p), "pd_unit": "fraction"}, scale=list(range(1, len(n) + 1)))
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    ("table", "expected"),
    [
        (counts([100, 50], [0, 0], [0.01, 0.02]), {"auc": None, "chi_square": 100 / 99 + 50 / 49}),
        (counts([4, 6], [4, 6], [0.1, 0.2]), {"auc": None, "chi_square": 36 + 24}),
        (counts([100], [5], [0.05]), {"auc": 0.5, "ks": 0, "expected_ar": 0, "chi_square": 0}),
        (counts([100, 0, 100], [1, 0, 3], [0.01, 0.02, 0.03]), {"chi_square": 0}),
        (counts([100, 100], [0, 2], [0, 0.02]), {"chi_square": 0}),
        (counts([100, 100], [1, 2], [0, 0.02]), {"chi_square": None}),
        (counts([100, 7], [2, 7], [0.02, 1]), {"obligors": 100, "defaults": 2}),
        (counts([500, 500], [25, 5], [0.01, 0.05]), {"accuracy_ratio": -0.343643}),
        (
            counts([500, 500], None, [0.01, 0.05]),
            {"expected_ar": 0.343643, "auc": None, "defaults": None},
        ),
        (
            pd.DataFrame({"pd": [0.1, 0.1, 0.2], "default": [0, 1, 1]}),
            {"auc": 0.75, "auc_se": None},
        ),
    ],
)
def test_edge_portfolios(table, expected):
    study = Study(table)
    assert {name: study.summary()[name] for name in expected} == pytest.approx(expected, abs=1e-6)
    assert_plain(study)


@given(PORTFOLIOS)
def test_counts_and_rows_agree_and_reversal_mirrors(portfolio):
    n, d, _ = map(np.array, portfolio)
    if not 0 < d.sum() < n.sum():
        with pytest.raises(NotAssessed):
            auc(range(len(n)), d, n)
        return
    risk, flags = (
        np.repeat(np.tile(np.arange(len(n)), 2), [*d, *(n - d)]),
        np.repeat([1, 0], [d.sum(), (n - d).sum()]),
    )
    expected = dataclasses.asdict(auc(range(len(n)), d, n))
    for values in (risk, risk - 3, risk * 10**9, np.exp(risk), risk.astype(np.uint8)):
        assert dataclasses.asdict(auc(values, flags)) == pytest.approx(expected)
    assert auc(-risk, flags).auc == pytest.approx(1 - expected["auc"])


@given(st.floats(0.001, 0.2), st.floats(0.01, 0.9))
def test_quasi_moment_matching_meets_both_targets(mean_pd, accuracy_ratio):
    profile = correlated_binomial_profile(17, 0.55, 0.1)
    (curve,) = quasi_moment_matching(profile, mean_pd, accuracy_ratio).to_numpy().T
    assert [profile @ curve, expected_ar(profile, curve)] == pytest.approx(
        [mean_pd, accuracy_ratio]
    )
    bad, good = conditional_profiles(profile, curve).to_numpy().T
    assert natural_error_rate(profile, curve).cost == pytest.approx(
        1 - np.abs(np.cumsum(bad - good)).max()
    )


def test_the_score_error_rate_of_a_binormal_score_is_equation_3_4():
    ranking = binormal_score(0.6, 0.02, classes=4000)
    assert score_error_rate(*ranking) == pytest.approx(0.276, abs=5e-4)


def test_calibration_meets_its_conditions_or_says_what_it_can_reach():
    n, d = np.array([600, 900, 300, 100]), np.array([2, 1, 9, 12])
    p = logistic_pd_curve(n, d).table["proposed_pd"].to_numpy()
    assert [n @ p, p[3]] == pytest.approx([24, 0.12])
    assert n @ scale_to_central_tendency(n, p, 0.02) / n.sum() == pytest.approx(0.02)
    with pytest.raises(NotAssessed, match=r"can run from 0\.632% to 12\.000%"):
        logistic_pd_curve(n, d, mean_pd=0.2)
    with pytest.raises(NotAssessed, match=r"to 10\.526%"):
        scale_to_central_tendency(n, p, 0.5)
    with pytest.raises(NotAssessed, match=r"from 0 to below 55\.56%"):
        quasi_moment_matching(np.array([0.5, 0.5]), 0.1, 0.7)


def test_buckets_and_the_log_line():
    score = np.array([0.0, 1, 2, 3, 4, 5, 6, 20])
    by_width, by_size = (
        log_pd_regression(score, np.ones(8), buckets=4, equal_size=x).table for x in (False, True)
    )
    assert (list(by_width["obligors"]), list(by_size["obligors"])) == ([5, 2, 0, 1], [2, 2, 2, 2])
    line = log_pd_regression(range(4), defaults=[0, 2, 4, 8], obligors=[1000] * 4, buckets=4)
    assert [line.intercept, line.slope, line.empty_buckets] == pytest.approx(
        [np.log(0.001), np.log(2), 1]
    )


def test_bounds_that_are_not_monotone_are_marked():
    table = most_prudent_bounds([100, 400, 300], [9, 0, 0], confidence=0.5)
    assert list(table["monotone"]) == [True, False, False]


@pytest.mark.parametrize(
    "call",
    [
        lambda: auc([1, 2], [0, 2]),
        lambda: auc([1, np.nan], [0, 1]),
        lambda: auc([1, 2, 3], [0, 1]),
        lambda: backtest([10], [11], [0.1]),
        lambda: backtest([10], [1.5], [0.1]),
        lambda: backtest([10], [1], [1.2]),
        lambda: backtest([10], [1], [0.1], asset_correlation=1),
        lambda: backtest([10], [1], [0.1], asset_correlation="corprate"),
        lambda: most_prudent_bounds([10], [0], confidence=95),
        lambda: expected_ar([-1, 2], [0.1, 0.2]),
    ],
)
def test_impossible_arguments_raise(call):
    with pytest.raises(InputError):
        call()
