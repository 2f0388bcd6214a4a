"""What the prose of the discrimination chapter says about numbers."""

import numpy as np
import pytest

from ratingbook import methods
from ratingbook.methods.discrimination.expected_ar import expected_ar_given_total

SIZES, A, B = [500, 500], [0.01, 0.05], [0.01, 0.20]


def test_the_pairs_and_the_ranks_counted_by_hand():
    year = methods.auc([1, 2], [5, 25], SIZES)
    assert year.auc == pytest.approx((12_375 + 14_350 / 2) / 29_100)
    assert (round(year.auc, 3), round(year.accuracy_ratio, 3)) == (0.672, 0.344)
    assert np.arange(1, 1001) @ np.repeat(A, 500) == pytest.approx(20_015)
    assert methods.expected_ar(SIZES, A) == pytest.approx((2 * 20_015 / 30_000 - 1.001) / 0.97)


def test_a_minimum_usually_passes_b_and_fails_a():
    assert [round(methods.expected_ar(SIZES, x), 2) for x in (A, B)] == [0.34, 0.51]
    assert methods.ar_distribution(SIZES, A).at_most(0.4) > 0.75
    assert methods.ar_distribution(SIZES, B).at_most(0.4) < 0.01


@pytest.mark.parametrize(
    ("sizes", "pds"), [(SIZES, A), (SIZES, B), ([400, 300], A), ([100, 200], A)]
)
def test_the_mean_ratio_is_near_the_formula(sizes, pds):
    assert abs(methods.ar_distribution(sizes, pds).mean - methods.expected_ar(sizes, pds)) < 0.001


def test_which_years_are_luck():
    years = methods.ar_distribution(SIZES, A)
    assert years.at_most(0.15) < 0.025 < 0.05 < years.at_most(0.25)


def test_only_a_clearly_bad_year_lowers_the_benchmark():
    profile = np.array(SIZES, float), np.array(A), np.full(2, 0.12)
    ratios = {total: expected_ar_given_total(*profile, total) for total in range(15, 91, 5)}
    assert [round(ratios[total], 3) for total in (15, 30, 90)] == [0.378, 0.359, 0.326]
    assert (np.diff(list(ratios.values())) < 0).all()
    assert ratios[45] > methods.expected_ar(SIZES, A) > ratios[60]


def test_the_challenger_trails_within_chance():
    test = methods.compare_auc([1, 1, 2, 2], [1, 2, 1, 2], [3, 2, 4, 21], [400, 100, 100, 400])
    assert test.first_ar > test.second_ar
    assert test.p_value > 0.3


def test_the_exercises():
    assert methods.ar_distribution(SIZES, [0.01, 0.02]).at_most(0.4) > 0.95
    true = methods.ar_distribution(SIZES, A)
    assert true.at_most(0.3) > 0.2
    assert abs(methods.expected_ar(SIZES, [0.02, 0.1]) - true.mean) < true.sd / 4
