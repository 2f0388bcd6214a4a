"""What the prose of the supervisory chapter says about numbers."""

import numpy as np
import pytest

from ratingbook import methods

SIZES, DEFAULTS, PDS = [500, 300, 200], [2, 11, 12], [0.005, 0.02, 0.05]
DEVELOPMENT = [0.40, 0.35, 0.25]


def test_jeffreys_rejects_grade_b_and_the_one_factor_test_does_not():
    tests = methods.backtest(SIZES, DEFAULTS, PDS)
    assert (tests["jeffreys_p"] < 0.05).tolist() == [False, True, False]
    assert tests["correlated_p"][1] > 0.1


def test_the_long_run_averages():
    row = methods.long_run_default_rates([[100]] + [[400]] * 4, [[3]] + [[4]] * 4).iloc[0]
    assert row["long_run_default_rate"] == pytest.approx(0.014)
    assert row["upper"] > 2 * 0.014
    table = methods.long_run_default_rates([[200]] * 2 + [[1000]] * 3, [[8], [6], [5], [5], [5]])
    assert 29 / 3400 < 0.012 < table["long_run_default_rate"].item()


def test_the_reversal_has_a_chance_of_six_in_a_million():
    assert round(1e6 * methods.grade_order_test([[5000, 5000]], [[90, 40]])["p_value"].item()) == 6


def test_a_large_fall_in_auc_is_not_significant():
    assert methods.auc([1, 2, 3], DEFAULTS, SIZES).auc < 0.80 - 0.05
    assert methods.auc_change_test([1, 2, 3], DEFAULTS, SIZES, initial_auc=0.8).p_value > 0.05


def test_the_migrations_worked_by_hand():
    moves = [[430, 40, 10], [30, 220, 30], [30, 15, 135]]
    width = methods.migration_bandwidths(moves)
    assert width.lower > width.upper == pytest.approx(90 / 130)
    cell = methods.migration_z_tests(moves, SIZES).nsmallest(1, "z").iloc[0]
    assert cell[["from_grade", "to_grade", "share", "inner_share"]].tolist() == [2, 0, 0.15, 0.075]
    assert cell["p_value"] < 0.05


def test_the_concentration_test_misses_a_doubling_and_a_single_grade():
    initial = methods.concentration(DEVELOPMENT).cv
    now, larger, single = (
        methods.concentration(x, initial_cv=initial)
        for x in (SIZES, 1000 * np.array(SIZES), [1000, 0, 0])
    )
    assert now.cv == pytest.approx(2 * initial)
    assert larger.p_value == pytest.approx(now.p_value)
    assert min(now.p_value, single.p_value) > 0.1


def test_the_shift_is_real_and_small():
    terms = methods.stability_index(SIZES, DEVELOPMENT)["psi"]
    assert round(terms[0], 3) == 0.022
    shares = np.random.default_rng(0).multinomial(1000, DEVELOPMENT, 5000) / 1000
    by_chance = ((shares - DEVELOPMENT) * np.log(shares / DEVELOPMENT)).sum(axis=1)
    assert round(by_chance.mean(), 3) == 0.002
    assert by_chance.max() < terms.sum() < 0.1
