"""What the prose of the calibration chapter says about numbers."""

import numpy as np
import pytest
from scipy import stats

from ratingbook import methods
from ratingbook.methods.calibration import examples

SIZES, DEFAULTS = [600, 1100, 1500, 1300, 800, 400, 200], [2, 2, 12, 9, 27, 22, 30]


def test_the_examples_worked_by_hand():
    debt = methods.good_bad_analysis([20, 30, 50, 60, 80], [0, 0, 1, 0, 1])
    assert debt.powerstat == pytest.approx((5 - 1) / 6)
    growth = [1000] * 3, [60, 20, 60]
    assert round(methods.weight_of_evidence(*growth)["weight_of_evidence"][1], 2) == 0.87
    assert methods.good_bad_analysis([1, 2, 3], *growth[::-1]).powerstat == pytest.approx(0)
    last = methods.riping_curve([20, 40, 70, 100], [1, 0, 1, 0]).iloc[-1]
    assert [last.cumulative_rate, last.naive_rate] == pytest.approx([0.625, 0.5])


def test_the_choice_of_regression_turns_on_the_level_and_the_years():
    short, long = (methods.nested_f_test(0.602, 0.439, dropped=2, df=x - 5) for x in (21, 31))
    assert (round(short.statistic, 2), round(short.p_value, 3)) == (3.28, 0.064)
    assert long.statistic > round(stats.f.isf(0.05, 2, 26), 2) == 3.37


def test_the_curve_of_the_seven_grades():
    assert [x.tolist() for x in examples.uneven_grades()] == [SIZES, DEFAULTS]
    curve = methods.logistic_pd_curve(SIZES, DEFAULTS, anchor=6)
    table = curve.table
    assert (np.flatnonzero(table.default_rate.diff() < 0) + 1).tolist() == [2, 4]
    assert round(curve.alpha + 3 * curve.beta, 2) == -5.35
    assert f"{table.proposed_pd[2]:.2%} {1500 * table.proposed_pd[2]:.1f}" == "0.47% 7.1"
    assert 0.05 < table.binomial_p[2] == table.binomial_p.min() < 0.06
    line = methods.log_pd_regression(range(1, 8), DEFAULTS, SIZES, buckets=7, equal_size=False)
    assert (round(line.slope, 2), round(np.exp(line.slope), 1)) == (0.70, 2)


def test_both_kinds_of_bucket_agree_on_even_scores():
    scores = examples.scores(skewed=False)
    slopes = [methods.log_pd_regression(*scores, equal_size=x).slope for x in (True, False)]
    assert np.round(slopes, 3).tolist() == [0.042, 0.042]


def test_the_worst_grade_moves_the_best():
    shares = np.array([0.6, 0.3, 0.1])
    internal, external = np.array([0.002, 0.01, 0.1]), np.array([0.003, 0.012, 0.06])
    assert [shares @ internal, shares @ external] == pytest.approx([0.0142, 0.0114])
    assert round(shares[2] * internal[2] / 0.0142, 2) == 0.70
    scaled = methods.scale_to_central_tendency([600, 300, 100], internal, 0.0114)
    assert (scaled / internal).round(2).tolist() == [0.8] * 3
    assert f"{scaled[0]:.2%}" == "0.16%"


def test_the_bounds_follow_the_size_of_the_pool():
    slides, shrunk = (
        methods.most_prudent_bounds([100, 400, x], [0, 0, 0])["pd_bound"] for x in (300, 50)
    )
    assert (100 * slides).round(2).tolist() == [0.37, 0.43, 0.99]
    assert (slides * [800, 700, 300]).round(1).tolist() == [3, 3, 3]
    assert (shrunk / slides).idxmax() == 2
