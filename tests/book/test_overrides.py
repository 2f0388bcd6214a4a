"""What the prose of the overrides chapter says about numbers."""

import numpy as np
import pandas as pd
import pytest

from ratingbook import Study, findings, methods
from ratingbook.methods.overrides import examples

SIZES, PDS = [500, 200, 300], [0.004, 0.015, 0.05]
PROFILE = methods.correlated_binomial_profile(17, 0.55, 0.1)


def test_the_bank_worked_by_hand():
    split = methods.natural_error_rate(SIZES, PDS)
    assert split.risky == (False, False, True)
    assert split.rate == pytest.approx((2 + 3 + 285) / 1000)
    assert methods.natural_error_rate(SIZES, PDS, cost_ratio=98 / 2).risky == split.risky
    assert abs(methods.binormal_error_rate(methods.expected_ar(SIZES, PDS)) - split.rate) < 0.025


def test_its_overrides_lean_upwards():
    year = methods.count_overrides([[470, 25, 5], [30, 160, 10], [20, 40, 240]])
    assert (year.overrides, year.rate, year.upgrades) == (130, 0.13, 90)
    assert year.balance_p < 0.001


@pytest.mark.parametrize("ratio", [0.25, 0.75])
def test_the_cost_is_the_overlap_and_the_risky_bars_are_taller(ratio):
    curve = methods.quasi_moment_matching(PROFILE, 0.05, [ratio])[ratio]
    shares = methods.conditional_profiles(PROFILE, curve)
    bad, good = shares["default_share"], shares["survivor_share"]
    split = methods.natural_error_rate(PROFILE, curve)
    assert split.cost == pytest.approx(np.minimum(bad, good).sum())
    assert split.cost == pytest.approx(1 - (good - bad).cumsum().abs().max())
    assert split.risky == tuple(bad > good)


def test_the_rule_of_thumb():
    assert [round(methods.binormal_error_rate(x), 2) for x in (0.5, 0.8)] == [0.32, 0.18]
    for mean_pd in (0.01, 0.1):
        steps = examples.error_rate_branches(PROFILE, mean_pd).dropna()
        smooth = steps["accuracy_ratio"].map(methods.binormal_error_rate)
        assert (steps["natural_error_rate"] - smooth).abs().max() < 0.07


def test_the_sides_draw_apart_and_resemble_the_agencies():
    table = examples.super_grade_table(PROFILE, 0.01, np.arange(10) / 10)
    safe, risky = table.filter(like="safe"), table.filter(like="risky")
    assert (np.diff(risky.to_numpy() - safe.to_numpy(), axis=0) > 0).all()
    assert safe.loc[8].round(3).tolist() == [0.002, 0.002]
    assert risky.loc[8].between(0.04, 0.045).all()


def test_the_exercises_and_the_annex():
    assert methods.binormal_error_rate(0.8) < 0.25 < methods.binormal_error_rate(0.45)
    raised = [0.004, 0.025, 0.05]
    assert methods.natural_error_rate(SIZES, raised).rate == pytest.approx(0.482)
    assert abs(methods.expected_ar(SIZES, raised) - methods.expected_ar(SIZES, PDS)) < 0.04
    assert methods.natural_error_rate(SIZES, PDS, cost_ratio=1).rate == pytest.approx(0.02)
    flatter = methods.quasi_moment_matching(SIZES, 0.02, [0.4])[0.4].tolist()
    assert PDS[0] < flatter[0] < flatter[2] < PDS[2]


@pytest.mark.parametrize(("defaults", "too_steep"), [([20, 30, 150], False), ([80, 40, 80], True)])
def test_a_curve_that_is_too_steep_is_not_also_called_too_flat(defaults, too_steep):
    grades = ["A", "B", "C"]
    rows = {"obligors": [10 * x for x in SIZES], "defaults": defaults, "pd": PDS}
    frame = pd.DataFrame({"grade": grades, "proposed_grade": grades} | rows)
    found = findings(Study(frame, scale=grades)).set_index("check")
    action = found.loc["override_rate", "action"]
    assert action.startswith("Have audit confirm")
    assert ("may discriminate better" in action) != too_steep
