"""The findings on stability, overrides and factors, and the statistics behind them."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from ratingbook import Study, findings
from ratingbook.methods.calibration.factor_tests import category_rates, powerstat_error
from support import counts, statuses


def finding(study, check):
    return findings(study).query("check == @check").iloc[0]


@pytest.mark.parametrize(
    ("now", "then", "status"),
    [
        ([8, 2], [0.5, 0.5], "inconclusive"),
        ([5, 5], [0.5, 0.5], "inconclusive"),
        ([800, 200], [0.5, 0.5], "red"),
        ([680, 320], [0.5, 0.5], "amber"),
        ([550_000, 450_000], [0.5, 0.5], "green"),
    ],
)
def test_the_stability_index_is_held_against_chance(now, then, status):
    study = Study(counts(now), development={"grade_shares": dict(enumerate(then, 1))})
    assert statuses(study, "stability") == {"portfolio": status}


@pytest.mark.parametrize(("then", "unit"), [(50, 1 / 1000), (200, 1 / 1000 + 1 / 400)])
def test_development_counts_have_sampling_error_and_percentages_have_none(then, unit):
    study = Study(counts([540, 460]), development={"grade_shares": {1: then, 2: then}})
    row = study.table("stability_tests").iloc[0]
    assert row["p_value"] == pytest.approx(stats.chi2.sf(row["value"] / unit, 1))
    half_a_step_on = (row["value"] ** 0.5 + 1 / 1000) ** 2
    assert row["material_p"] == pytest.approx(stats.ncx2.cdf(half_a_step_on / unit, 1, 0.1 / unit))


def test_concentration_needs_the_number_of_grades():
    table, given = counts([400, 300, 300], grades=[4, 5, 6]), {"concentration_cv": 0.55}
    study = Study(table, development=given)
    assert "Give it as scale" in finding(study, "concentration")["statement"]
    assert study.table("concentration")["p_value"].isna().all()
    study = Study(table, development=given, scale=list(range(1, 11)))
    assert study.table("concentration")["cv"].item() == pytest.approx(np.sqrt(10 * 0.34 - 1))
    assert statuses(study, "concentration") == {"portfolio": "amber"}


def test_a_large_shift_accounts_for_the_concentration():
    study = Study(counts([50, 900, 50]), development={"grade_shares": {1: 3, 2: 4, 3: 3}})
    assert finding(study, "concentration")["explained_by"] == "stability/portfolio"


@pytest.mark.parametrize(
    ("moves", "status"),
    [
        ([[900, 90, 10], [50, 900, 50], [10, 90, 900]], "green"),
        ([[900, 10, 90], [50, 900, 50], [10, 90, 900]], "amber"),
        ([[900, 10, 90], [5, 40, 5], [100, 100, 9000]], "green"),
        ([[100, 100, 100]] * 3, "amber"),
        ([[100, 0, 0], [0, 100, 0], [0, 0, 100]], "inconclusive"),
    ],
)
def test_migrations(moves, status):
    start, end = np.indices((3, 3)).reshape(2, -1) + 1
    n = np.ravel(moves)
    study = Study(counts(n, grades=list(start), next_grade=end))
    assert statuses(study, "migration") == {"portfolio": status}
    assert study.table("migration_summary")["rank_correlation"].item() == pytest.approx(
        stats.spearmanr(start.repeat(n), end.repeat(n)).statistic, abs=1e-12
    )


@pytest.mark.parametrize(
    ("up", "down", "status"),
    [(5500, 4500, "green"), (12, 10, "inconclusive"), (60, 20, "amber"), (0, 0, "green")],
)
def test_the_balance_of_overrides(up, down, status):
    table = counts([up, down, 1000], grades=[1, 2, 1], proposed_grade=[2, 1, 1])
    assert statuses(Study(table), "override_balance") == {"portfolio": status}


def test_categories_with_the_same_grades_stay_apart():
    region = ["north", "south", "west"] * 2
    table = counts([400] * 6, [8, 60, 8, 16, 120, 16], grades=[1, 1, 1, 2, 2, 2], region=region)
    found = finding(Study({"file": table, "factors": ["region"]}), "factor")
    assert found["status"] == "amber"
    assert "22.5% for south, 3.00% for north and 3.00% for west" in found["statement"]
    assert "rated alike" in found["statement"]


def test_a_text_factor_that_the_grades_account_for_is_green():
    table = counts([900, 100, 100, 900], [9, 1, 10, 90], grades=[1, 1, 2, 2], kind=list("abab"))
    assert statuses(Study({"file": table, "factors": ["kind"]}), "factor") == {"kind": "green"}


def test_a_text_factor_that_a_shadow_rating_misses():
    table = counts(
        [180, 20, 100, 100, 100, 100, 20, 180],
        grades=[1] * 4 + [2] * 4,
        kind=list("aabb") * 2,
        external_rating=["A", "B"] * 4,
    )
    found = finding(Study({"file": table, "factors": ["kind"]}), "factor")
    assert found["status"] == "amber"
    assert "70.0% for b and 30.0% for a" in found["statement"]


def test_a_category_in_one_stratum_is_close_to_fishers_test():
    n, bad = np.array([300.0, 2700]), np.array([20.0, 100])
    found = category_rates(np.arange(2), np.zeros(2, int), n, bad)["p_value"][0]
    assert found == pytest.approx(2 * stats.hypergeom.sf(19, 3000, 120, 300), rel=0.02)


@pytest.mark.parametrize("targets", [2, 6])
def test_the_powerstats_error_by_brute_force(targets):
    random = np.random.default_rng(3)
    target = random.integers(0, targets, 80)
    x = target + random.integers(0, 6, 80) * 1.0
    signs = np.sign(target[:, None] - target)
    lead, pairs = (signs * np.sign(x[:, None] - x)).sum(axis=1), np.abs(signs).sum(axis=1)
    expected = 2 * np.linalg.norm(lead - stats.somersd(target, x).statistic * pairs) / pairs.sum()
    assert powerstat_error(x, target, np.ones(80)) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("defaults", "words"),
    [
        ([50, 100, 150, 200, 250], "has useful power"),
        ([250, 200, 150, 100, 50], "against its expected direction"),
        ([300, 100, 50, 100, 300], "not monotone"),
        ([1900, 1950, 2000, 2050, 2100], "no useful power"),
        ([4, 5, 5, 5, 6], "not shown to have useful power"),
    ],
)
def test_an_ordered_factor(defaults, words):
    table = pd.DataFrame({"grade": range(1, 6), "x": range(5), "defaults": defaults})
    study = Study({"file": table.assign(obligors=20_000), "factors": ["x"]})
    assert words in finding(study, "factor")["statement"]
