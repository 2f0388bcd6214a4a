"""The PDs' tests and intervals: against brute force, and the verdicts that rest on them."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from ratingbook import InputError, Study, findings, methods, opinions, run
from ratingbook.study.backtesting.pds import BUDGET_SHARE
from ratingbook.verdicts.catalogue import CHECKS
from support import RMH, ROOT, cli, counts, public, statuses
from trials.banks import in_a_year, portfolio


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
    others = [x for x in CHECKS.values() if x.area != "calibration"]
    strong = sum("{strong_level}" in x.rule or "As for the" in x.rule for x in others)
    shorter_samples = 3 + 2  # this period's total, grades and segments; the long run's first two
    assert 0.05 * 3 * BUDGET_SHARE + (strong + shorter_samples) * 0.001 <= 0.05


@pytest.mark.parametrize(("n", "d", "p"), [(961, 69, 0.048), (5000, 200, 0.02), (400, 3, 0.004)])
def test_one_grades_interval_is_the_one_factor_models(n, d, p):
    """Jeffreys' without correlation, and with it within a tenth of each tail's mid-p-value."""
    plain = methods.pd_ratios([n], [d], [p], asset_correlation=0).iloc[0]
    exact = stats.beta.ppf([0.025, 0.975], d + 0.5, n - d + 0.5)
    assert [p * plain.lower, p * plain.upper] == pytest.approx(exact)
    row, y = methods.pd_ratios([n], [d], [p]).iloc[0], stats.norm.ppf(np.arange(0.5, 2e4) / 2e4)
    counts = np.array([[d - 1], [d]])
    too_many = stats.binom.sf(counts, n, in_a_year(p * row.lower, 0.12, y)).mean()
    too_few = stats.binom.cdf(counts, n, in_a_year(p * row.upper, 0.12, y)).mean()
    assert [too_many, too_few] == pytest.approx([0.025, 0.025], rel=0.1)


@pytest.mark.slow
@pytest.mark.parametrize("multiple", [1, 1.6])
def test_the_interval_over_the_years_covers_the_true_multiple(multiple):
    random, covered = np.random.default_rng(3), 0
    for _ in range(200):
        x = portfolio(random, years=6, persistence=0.3, truth=lambda x: multiple * x["pd"])
        row = methods.pd_ratios(x["obligors"], x["defaults"], x["pd"], periods=x["period"]).iloc[0]
        covered += row.lower <= multiple <= row.upper
    assert stats.binomtest(int(covered), 200, 0.95).pvalue > 0.01


@pytest.mark.parametrize("settings", [{}, {"philosophy": "point_in_time"}])
def test_every_verdict_on_pds_can_be_redone_from_the_table(settings):
    random, seen = np.random.default_rng(5), set()
    table = portfolio(
        random,
        years=6,
        segments={"a": 1, "b": 2},
        truth=lambda x: x["pd"] * np.where(x["grade"] == 7, 3, 1),
    )
    study = Study({"file": table, "pd_unit": "fraction"}, settings=settings)
    found = findings(study).set_index(["check", "subject"])
    checks = {"all periods": "pd_years", "long run": "pd_long_run"}
    for x in study.table("pd_ratios").query("sample in @checks and kind != 'segment'").itertuples():
        material = x.estimate >= 1.25
        clear = x.red_lower > 1 or (x.stands_out and x.lower > 1)
        cases = {
            "red": material and x.defaults >= 2 and clear,
            "amber": x.lower > 1 or (material and x.amber_lower > 1) or x.stands_out,
            "green": x.upper < (1.5 if settings else 2),
            "inconclusive": True,
        }
        finding = found.loc[checks[x.sample], x.subject]
        assert finding["status"] == next(status for status in cases if cases[status])
        assert list(finding[["estimate", "lower", "upper"]]) == [x.estimate, x.lower, x.upper]
        assert x.estimate == pytest.approx(x.default_rate / x.pd)
        seen.add(finding["status"])
    assert {"red", "green", "inconclusive"} <= seen


@pytest.mark.parametrize(
    ("n", "d", "p", "rules", "status", "words"),
    [
        (1000, 90, 0.01, {}, "red", "significant at 1% (Vasicek test, lower bound"),
        (1000, 20, 0.01, {}, "amber", "significant for independent defaults (Jeffreys test"),
        (1000, 20, 0.01, {"material_ratio": 3}, "inconclusive", "by a factor of 2.00"),
        (1000, 20, 0.01, {"level": 0.001}, "inconclusive", "against a tolerance of 2"),
        (1000, 10, 0.01, {}, "inconclusive", "against a tolerance of 2"),
        (1000, 10, 0.01, {"pd_multiple": 10}, "green", "within the tolerance of 10"),
        (10_000, 2, 0.01, {}, "green", "conservative"),
        (100, 1, 0, {}, "red", "refutes a PD of 0"),
        (100, 0, 0, {}, "inconclusive", "confirm a PD of 0"),
    ],
)
def test_the_rule_for_a_grade(n, d, p, rules, status, words):
    row = findings(Study(counts([n], [d], [p]), rules=rules)).query("check == 'pd_grade'").iloc[0]
    assert row["status"] == status
    assert words in row["statement"]


def test_adjusting_for_many_grades_never_turns_a_failure_green():
    table = counts([1000] * 5, [18, 20, 30, 40, 50], [0.01, 0.02, 0.03, 0.04, 0.05])
    for adjusted, status in ((False, "amber"), (True, "inconclusive")):
        study = Study(table, rules={"adjust_for_many_grades": adjusted})
        assert statuses(study, "pd_grade")["1"] == status


def test_one_bad_year_is_one_finding_and_the_supervisors_tests_say_so():
    n, p = np.full(12, 20_000), np.geomspace(0.002, 0.1, 12)
    found = findings(Study(counts(n, np.round(n * in_a_year(p, 0.12, -1.2)), p)))
    alarms = found.query("status in ('red', 'amber')")
    assert set(alarms["status"]) == {"amber"}
    assert alarms.query("explained_by == ''")["check"].tolist() == ["pd_portfolio"]
    assert set(alarms["explained_by"]) == {"", "pd_portfolio/portfolio"}
    (fit,) = found.query("check == 'pd_fit'").itertuples()
    assert fit.status == "inconclusive"
    assert "Jeffreys test rejects the PD of the portfolio and grades 1, 2" in fit.statement
    assert "cycle or chance can explain" in fit.statement


def test_one_ordinary_year_is_no_green_for_the_area_and_ten_are():
    table = counts([100, 20_000, 5000], None, [0.0005, 0.01, 0.05])
    assert area(Study(over_years(table, [1])))["status"] == "inconclusive"
    opinion = area(Study(over_years(table, [0.5, 1.9, 0.7, 1, 0.4, 1.5, 0.6, 0.3, 2.2, 0.8])))
    assert opinion["status"] == "green"
    assert "Two of three grades have too little evidence" in opinion["statement"]


def test_no_grade_is_green_for_one_year_against_its_own_history():
    table = counts([20_000], None, [0.02])
    assert statuses(Study(over_years(table, [0.1])), "pd_grade") == {"1": "green"}
    study = Study(over_years(table, [2, 2.2, 1.8, 2, 2, 0.1]))
    assert statuses(study, "pd_grade") == {"1": "inconclusive"}


@pytest.mark.slow
def test_the_long_run_counts_each_year_alike_and_takes_todays_pds():
    years = [
        counts([n], [d], [p], period=2020 + i)
        for i, (n, d, p) in enumerate(
            [
                (1000, 60, 0.05),
                (9000, 270, 0.05),
                (9000, 270, 0.05),
                (9000, 270, 0.05),
                (9000, 270, 0.006),
            ]
        )
    ]
    row = findings(Study(pd.concat(years))).query("check == 'pd_long_run'").iloc[0]
    assert (row["status"], row["estimate"]) == ("red", pytest.approx(0.036 / 0.006))
    history = pd.DataFrame({"period": range(2015, 2025), "default_rate": "3.6%"})
    study = Study(years[-1], history=history)
    row = findings(study).query("check == 'pd_long_run'").iloc[0]
    assert (row["status"], row["estimate"]) == ("red", pytest.approx(6))
    assert "today's numbers of obligors stand in" in row["statement"]
    assert statuses(Study.demo(), "pd_long_run")["4"] == "amber"


@pytest.mark.parametrize("declared", ["through_the_cycle", "point_in_time"])
@pytest.mark.parametrize("follows", [False, True])
def test_the_history_is_held_against_the_declared_philosophy(declared, follows):
    swings = np.array([0.5, 1.9, 0.7, 1, 0.4, 1.5])
    pds = 0.02 * swings ** (0.9 * follows) * [1, 1.02, 1, 0.98, 1, 1]
    table = counts([50_000] * 6, 1000 * swings, pds, [1] * 6, period=range(2019, 2025))
    status = "green" if follows == (declared == "point_in_time") else "amber"
    study = Study(table, settings={"philosophy": declared})
    assert statuses(study, "philosophy") == {"portfolio": status}


@pytest.mark.slow
def test_no_year_of_the_sp_history_is_red_against_its_long_run_averages():
    table = pd.read_csv(public("sp_1981_2000.csv"))
    table["pd"] = (table["defaults"] / table["obligors"]).groupby(table["grade"]).transform("mean")
    for _, year in table.groupby("period"):
        assert "red" not in set(findings(Study({"file": year, "pd_unit": "fraction"}))["status"])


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
    assert "conservative" not in findings(study).query("check == 'pd_years'")["statement"].iloc[0]


def test_a_right_grade_among_cautious_ones_is_neither_red_nor_green():
    study = Study(counts([20_000] * 3, [50, 400, 500], [0.01, 0.02, 0.08]))
    assert statuses(study, "pd_grade")["2"] == "inconclusive"


def test_five_calm_years_take_over_from_a_correlation_that_they_refute():
    table, found = counts([20_000, 5000], None, [0.01, 0.05]), []
    for years in (4, 5):
        study = Study(over_years(table, [1.4, 1.42, 1.37, 1.41, 1.4][:years]))
        found.append(statuses(study, "pd_years")["portfolio"])
    assert statuses(study, "asset_correlation") == {"portfolio": "amber"}
    assert found == ["amber", "red"]


def test_a_lasting_excess_below_the_material_one_is_amber():
    study = Study(over_years(counts([50_000, 20_000], None, [0.01, 0.05]), [1.15] * 12))
    assert statuses(study, "pd_years")["portfolio"] == area(study)["status"] == "amber"


def test_a_single_default_is_never_red_unless_the_pd_is_zero():
    assert statuses(Study(counts([10], [1], [1e-7])), "pd_grade") == {"1": "amber"}


def test_years_are_as_far_apart_as_the_calendar_says():
    table = counts([1000] * 2, [20, 20], [0.02] * 2, [1, 1], period=[2015, 2018])
    k = Study(table).table("pd_ratios").query("sample == 'all periods'")["variance_share"]
    assert list(k) == pytest.approx([0.5 + 0.5 * 0.3**3] * 2)


@pytest.mark.parametrize(
    ("rules", "expected"),
    [
        ({}, ["green", "amber", "red"]),
        ({"jeffreys_amber": "1%", "jeffreys_red": "0.01%"}, ["green", "green", "amber"]),
    ],
)
def test_a_banks_own_policy_decides_by_the_ecbs_p_value(rules, expected):
    p = stats.beta.cdf(0.01, [10.5, 17.5, 22.5], [990.5, 983.5, 978.5])
    assert p[0] > 0.05 > p[1] > 0.01 > p[2] > 0.0001
    last = counts([1000] * 3, [10, 17, 22], [0.01] * 3, period=2024)
    earlier = [last.assign(period=year, defaults=90) for year in range(2018, 2024)]
    study = Study(pd.concat([*earlier, last]), rules={"pd_test": "jeffreys"} | rules)
    assert [statuses(study, "pd_grade")[x] for x in "123"] == expected
    assert set(statuses(study, "pd_years").values()) == {"not assessed"}
    assert area(study)["status"] == expected[-1]
    assert set(study.table("pd_ratios").query("sample == 'all periods'")["status"]) == {"red"}


def test_the_policys_thresholds_must_be_in_order():
    with pytest.raises(InputError, match="Give red the smaller p-value"):
        Study(RMH, rules={"jeffreys_red": 0.1})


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


@pytest.mark.slow
def test_every_opinion_has_its_basis_in_sentences():
    for study in (Study.demo(), Study(RMH), Study(RMH.drop(columns="defaults"))):
        table = opinions(study)
        assert (
            " ".join(table["area"])
            == "data discrimination calibration stability overrides benchmarking"
        )
        assert table["statement"].str.fullmatch(r"[A-Z].{20,}\.").all()


@pytest.mark.slow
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


def test_a_folder_of_an_earlier_release_says_that_the_rule_changed(tmp_path):
    run(Study(RMH, report={"previous": ROOT / "tests/released/release_1_1/output"}), tmp_path)
    assert "pd_grade" in set(pd.read_csv(tmp_path / "tables" / "changed_rules.csv")["check"])
