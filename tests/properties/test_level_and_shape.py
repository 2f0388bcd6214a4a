"""The level and shape of the PDs: against brute force, and the verdicts that rest on them."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from ratingbook import Study, findings, methods, opinions, run
from ratingbook.verdicts import budget
from ratingbook.verdicts.catalogue import CHECKS
from support import RMH, cli, counts, public, statuses
from trials.banks import in_a_year


def area(study, name="calibration"):
    return opinions(study).set_index("area").loc[name]


def over_years(table, multiples):
    """The expected defaults of each year, times that year's multiple and the column "true"."""
    years = [table.assign(period=2000 + i, year=x) for i, x in enumerate(multiples)]
    table = pd.concat(years, ignore_index=True)
    defaults = table["obligors"] * table["pd"] * table["year"] * table.get("true", 1)
    return table.assign(defaults=defaults.round()).drop(columns=["year", "true"], errors="ignore")


@pytest.mark.parametrize("size", [1, 1000])
def test_the_shape_test_is_the_integral_that_it_claims(size):
    n, p = size * np.array([900, 400, 100]), np.array([0.004, 0.02, 0.1])
    d = np.round(n * in_a_year(p, 0.12, -1) + [0, 2 * np.sqrt(n[1] * 0.04), 0])
    y = np.linspace(-9, 9, 200_001)[:, None]
    worlds = in_a_year(p, 0.12, y), stats.norm.cdf(stats.norm.ppf(p) - y * np.sqrt(0.12 / 0.88))
    tails = []
    for chance in worlds:
        log = stats.binom.logpmf(d, n, chance)[:, [0, 2]].sum(axis=1) - y[:, 0] ** 2 / 2
        tails.append(
            np.average(
                stats.binom.sf(d[1] - 1, n[1], chance[:, 1]), weights=np.exp(log - log.max())
            )
        )
    assert methods.shape_test(n, d, p)["shape_p"][1] == pytest.approx(max(tails), rel=1e-4)


def test_without_correlation_the_shape_test_is_the_binomial_test():
    table = methods.shape_test([500, 200], [9, 3], [0.01, 0.02], asset_correlation=0)
    assert list(table["shape_p"]) == pytest.approx(stats.binom.sf([8, 2], [500, 200], [0.01, 0.02]))


def test_equal_years_add_their_normal_scores():
    one = methods.level_test([10**7], [300_000], [0.02]).correlated_p
    four = methods.level_test([10**7] * 4, [300_000] * 4, [0.02] * 4, periods=range(4))
    assert four.correlated_p == pytest.approx(stats.norm.sf(2 * stats.norm.isf(one)), rel=1e-3)


def test_the_shares_and_the_other_checks_stay_within_the_budget():
    others = sum("{strong_level}" in x.rule or "As for the" in x.rule for x in CHECKS.values())
    several = sum(budget.LATEST_OF_SEVERAL.values()) + sum(budget.OVER_THE_YEARS.values())
    assert 0.05 * max(several, sum(budget.ONE_PERIOD.values())) + others * 0.001 <= 0.05


def test_one_bad_year_is_one_finding():
    n, p = np.full(12, 20_000), np.geomspace(0.002, 0.1, 12)
    study = Study(counts(n, np.round(n * in_a_year(p, 0.12, -1.2)), p))
    alarms = findings(study).query("status in ('red', 'amber')")
    assert len(alarms) == 14
    assert set(alarms["status"]) == {"amber"}
    assert alarms.query("explained_by == ''")["check"].tolist() == ["pd_portfolio"]
    assert set(alarms["explained_by"]) == {"", "pd_portfolio/portfolio"}


def test_one_ordinary_year_is_no_green_for_the_area_and_ten_are():
    table = counts([100, 20_000, 5000], None, [0.0005, 0.01, 0.05])
    assert area(Study(over_years(table, [1])))["status"] == "inconclusive"
    opinion = area(Study(over_years(table, [0.5, 1.9, 0.7, 1, 0.4, 1.5, 0.6, 0.3, 2.2, 0.8])))
    assert opinion["status"] == "green"
    assert "rade 1 was too small to judge" in opinion["statement"]
    assert "0.12" in opinion["statement"]


def test_a_single_default_is_not_red_where_the_binomial_test_passes_it():
    assert "red" not in set(findings(Study(counts([180], [1], [0.0003])))["status"])


def test_an_immaterial_excess_is_never_red():
    table = counts([10**7] * 2, None, [0.01, 0.05], true=[1.15, 1.05])
    study = Study(over_years(table, [1] * 30), settings={"asset_correlation": 0})
    assert "red" not in set(findings(study)["status"])


def test_a_segment_that_is_offset_by_another_is_red():
    table = counts([3000, 17_000], None, [0.02] * 2, [1, 1], segment=["x", "y"], true=[2, 0.7])
    study = Study(over_years(table, [1] * 10))
    assert statuses(study, "pd_segment")["x"] == area(study)["status"] == "red"
    assert "conservative" not in findings(study).query("check == 'pd_years'")["statement"].item()


def test_a_grade_that_good_times_may_hide_is_not_green():
    study = Study(counts([20_000] * 3, [50, 400, 500], [0.01, 0.02, 0.08]))
    assert statuses(study, "pd_grade")["2"] == area(study)["status"] == "inconclusive"


def test_a_history_that_refutes_the_correlation_says_what_would_follow():
    study = Study(
        over_years(counts([20_000, 5000], None, [0.01, 0.05]), [1.4, 1.42, 1.37, 1.41, 1.4])
    )
    found = findings(study).set_index("check")
    assert found["status"]["pd_years"] == found["status"]["asset_correlation"] == "amber"
    assert "would be red instead of amber" in found["statement"]["asset_correlation"]


def test_pds_that_turn_the_labels_round_withhold_green_until_the_scale_settles_it():
    table = counts([2000] * 3, [150, 90, 40], [0.052, 0.05, 0.048], list("ABC"))
    assert statuses(Study(table), "granularity") == {"scale": "amber"}
    assert area(Study(table), "discrimination")["status"] == "inconclusive"
    assert statuses(Study(table, scale=list("CBA")), "discrimination") == {"portfolio": "green"}
    assert statuses(Study(table, scale=list("ABC")), "discrimination") == {"portfolio": "red"}
    numbered = table.assign(grade=[1, 2, 3], pd=[0.08, 0.04, 0.02])
    assert statuses(Study(numbered), "data") == {"portfolio": "green"}


def test_a_segment_is_held_against_what_its_pds_imply():
    n, p = np.array([4000, 3000, 2000, 1000]), [0.002, 0.01, 0.04, 0.15]
    sound, flat = (
        counts(9 * n, 9 * n * p, p, segment="big"),
        counts(n, [95, 80, 60, 33], p, segment="small"),
    )
    found = statuses(
        Study(pd.concat([sound, flat]).round({"defaults": 0})), "discrimination_segment"
    )
    assert found == {"big": "green", "small": "red"}


def test_a_significant_but_immaterial_fall_in_auc_is_not_red():
    table = counts([10**6] * 2, [5000, 50_000])
    auc = Study(table).summary()["auc"]
    for fall, status in ((0.015, "green"), (0.08, "red")):
        study = Study(table, development={"auc": auc + fall})
        assert study.table("auc_development")["p_value"].item() < 1e-6
        assert statuses(study, "auc_development") == {"portfolio": status}


def test_a_large_shortfall_on_few_defaults_is_no_pass():
    study = Study(counts([700, 500, 300], [3, 6, 13], [0.002, 0.01, 0.06]))
    assert statuses(study, "discrimination") == {"portfolio": "inconclusive"}


@pytest.mark.parametrize("year", [1991, 1996, 2000])
def test_a_bad_or_good_year_of_the_sp_history_is_not_red_and_every_cause_is_a_finding(year):
    found = findings(Study({"file": public("sp_backtest.csv"), "period": year}))
    assert "red" not in set(found["status"])
    alone = found.query("explained_by == ''")
    assert set(found["explained_by"]) <= {"", *(alone["check"] + "/" + alone["subject"])}


def test_every_opinion_has_two_sentences():
    for study in (Study.demo(), Study(RMH), Study(RMH.drop(columns="defaults"))):
        table = opinions(study)
        assert (
            " ".join(table["area"])
            == "data discrimination calibration stability overrides benchmarking"
        )
        assert table["statement"].str.fullmatch(r"[A-Z].{10,}\. [A-Z0-9].{10,}\.").all()


def test_the_console_prints_every_finding_only_if_asked(tmp_path):
    RMH.to_csv(tmp_path / "a.csv", index=False)
    short, full = (
        cli("run", tmp_path / "a.csv", "--out", tmp_path / "b", *x).stdout
        for x in ([], ["--verbose"])
    )
    assert "Calibration: " in short
    assert "Grade 2 had" in full
    assert "Grade 2 had" not in short


def test_a_changed_rule_is_not_taken_for_a_changed_bank(tmp_path):
    run(Study(RMH), tmp_path / "old")
    for rules, changed in (({}, False), ({"auc_margin": 0.01}, True)):
        run(Study(RMH, rules=rules, report={"previous": tmp_path / "old"}), tmp_path / "new")
        checks = set(pd.read_csv(tmp_path / "new" / "tables" / "changed_rules.csv")["check"])
        assert ("discrimination" in checks, "pd_grade" in checks) == (changed, False)
