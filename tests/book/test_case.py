"""What the two worked cases say in prose, where the stored outputs do not hold it."""

import pandas as pd
import pytest

from ratingbook import Study, methods
from ratingbook.bank.demo import demo_bank
from ratingbook.published.standard_and_poors import yearly_counts
from support import public, statuses


@pytest.fixture(scope="module")
def demo():
    return Study.demo()


def test_the_demo_is_one_bank(demo):
    history, cohorts = demo.table("history"), demo.table("cohorts")
    columns = ["period", "obligors", "defaults"]
    assert history[columns].tail(6).to_numpy().tolist() == cohorts[columns].to_numpy().tolist()


@pytest.mark.slow
def test_the_overrides_spoil_two_grades_and_a_third_of_the_ranking(demo):
    settings, tables = demo_bank()
    events = tables["portfolio"]
    grade = events["grade"].mask(
        events["override_reason"] == "relationship", events["proposed_grade"]
    )
    undone = Study(
        settings["portfolio"] | {"file": events.assign(grade=grade).drop(columns="pd")},
        scale=settings["scale"],
    )
    for study, alarms in ((demo, {"portfolio", "3", "4", "5"}), (undone, {"3"})):
        assert {
            x for x, y in statuses(study, "pd_years").items() if y in ("red", "amber")
        } == alarms
    before, after = (x.summary()["accuracy_ratio"] for x in (demo, undone))
    implied, profile = undone.summary()["expected_ar"], undone.table("profile")
    assert (after - before) / (implied - before) == pytest.approx(1 / 3, abs=0.05)
    as_grade_5 = methods.expected_ar(profile["obligors"], profile["pd"].replace(0.004, 0.025))
    assert implied - as_grade_5 > (implied - after) / 2


def test_the_counts_are_standard_and_poors():
    pd.testing.assert_frame_equal(yearly_counts(), pd.read_csv(public("sp_1981_2000.csv")))
