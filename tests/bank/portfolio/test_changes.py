"""Recalibrations and new scales: which are found, what then tests today's PDs, and proposals."""

import numpy as np
import pandas as pd
import pytest
import yaml

from ratingbook import InputError, NotAssessed, Study, findings, methods, opinions
from ratingbook.api import inputs_of
from ratingbook.output import starter
from ratingbook.verdicts.report import Report
from support import statuses
from trials.banks import portfolio

TRUE = {"A": 0.004, "B": 0.02, "C": 0.07}
FINER = {"A": 0.001, "B": 0.005, "C": 0.015, "D1": 0.04, "E": 0.1}


def years(first, last, pds=TRUE, multiple=1.0, swing=0.1):
    """Defaults at the true `pds`, above and below by turns. The stated PDs are multiples."""
    rows = [
        (year, grade, 5000, round(5000 * pd_ * (1 + swing * (-1) ** year)), multiple * pd_, 1e6)
        for year in range(first, last + 1)
        for grade, pd_ in pds.items()
    ]
    return pd.DataFrame(rows, columns=["period", "grade", "obligors", "defaults", "pd", "exposure"])


def bank(*parts, **settings):
    block = {"file": pd.concat(parts, ignore_index=True), "pd_unit": "fraction"}
    return Study(block | settings.pop("portfolio", {}), **settings)


def found_changes(study):
    return [(x.name, x.kind) for x in inputs_of(study).results().scope.changes]


def ratio(study, sample="all periods", subject="portfolio"):
    return study.table("pd_ratios").set_index(["sample", "subject"]).loc[sample, subject]


def cost(study):
    return study.table("capital_impact")["change"].iloc[-1]


def test_mended_pds_raise_no_alarm_and_cost_nothing():
    study = bank(years(2016, 2022, multiple=1 / 3), years(2023, 2023))
    assert (ratio(study)["periods"], ratio(study)["estimate"]) == (8, pytest.approx(1))
    assert set(statuses(study, "pd_years").values()) <= {"green", "inconclusive"}
    assert cost(study) == 0
    assert study.table("pd_history")["model_change"].tolist() == [""] * 7 + ["recalibration"]
    assert study.table("pd_history")["pd"][0] == pytest.approx(np.mean([*TRUE.values()]) / 3)


def test_cut_pds_are_red_and_cost_what_the_true_ones_would():
    study = bank(years(2016, 2022, multiple=2), years(2023, 2023, multiple=0.5))
    true, halved = (methods.risk_weights([m * x for x in TRUE.values()]).sum() for m in (1, 0.5))
    assert statuses(study, "pd_years")["portfolio"] == "red"
    assert cost(study) == pytest.approx(true / halved - 1)
    assert study.table("proposed_pds")["proposed_pd"].tolist() == pytest.approx([*TRUE.values()])
    assert study.table("proposal")["rwa_change"].item() == pytest.approx(true / halved - 1)


def test_the_line_that_the_finding_offers_confirms_the_change():
    parts = years(2016, 2019), years(2020, 2021, FINER), years(2022, 2023, FINER, 1.2)
    (finding,) = findings(bank(*parts)).query("check == 'data'").itertuples()
    assert finding.status == "amber"
    line = (finding.statement + finding.action).partition("bank.yml: ")[2].partition("]")[0] + "]"
    confirmed = bank(*parts, **yaml.safe_load(line))
    assert found_changes(confirmed) == [("2020", "new_grades"), ("2022", "new_pds")]
    assert statuses(confirmed, "data") == {"portfolio": "green"}
    pd.testing.assert_frame_equal(confirmed.table("pd_ratios"), bank(*parts).table("pd_ratios"))


def test_init_declares_what_it_finds(tmp_path):
    pd.concat([years(2018, 2020), years(2021, 2022, multiple=2)]).to_csv(
        tmp_path / "p.csv", index=False
    )
    (path,) = starter.write_for(tmp_path / "draft", tmp_path / "p.csv")
    assert found_changes(Study.from_file(path)) == [("2021", "new_pds")]
    assert statuses(Study.from_file(path), "data") == {"portfolio": "green"}


def drifting(random, by_obligor):
    table = years(2016, 2023)
    if by_obligor:
        table = pd.concat([table.assign(obligor=x) for x in range(30)]).drop(columns="obligor")
    trend = 1.03 ** (table["period"] - 2016)
    noise = random.lognormal(0, 0.3 if by_obligor else 0.03, len(table))
    return table.assign(pd=table["pd"] * trend * noise)


@pytest.mark.parametrize(
    "parts",
    [
        lambda _: [years(2018, 2020), years(2021, 2022, {"A": 0.004, "C": 0.07})],
        lambda _: [
            years(2018, 2020, {"A": 0.001234, "B": 0.024567}),
            years(2021, 2022, {"A": 0.0012, "B": 0.0246}),
        ],
        lambda _: [
            years(2018, 2020, {"A": 0.001234, "B": 0.024567}),
            years(2021, 2022, {"A": 0.00123, "B": 0.0246}),
        ],
        lambda _: [years(2018, 2020), years(2021, 2022).astype({"pd": "float32"})],
        lambda random: [drifting(random, by_obligor=False)],
        lambda random: [drifting(random, by_obligor=True)],
        lambda random: [portfolio(random, years=8, correlation=0.04, foreseen=0.85)],
    ],
    ids=["empty", "decimals", "digits", "four bytes", "means drift", "by obligor", "point in time"],
)
def test_these_are_no_changes(parts):
    assert found_changes(bank(*parts(np.random.default_rng(2)))) == []


def test_one_grades_new_pd_is_a_change_and_a_small_empty_grade_makes_no_new_scale():
    rare = years(2018, 2018, {"Z": 0.3}).assign(obligors=2, defaults=1)
    study = bank(years(2018, 2020), rare, years(2021, 2022, TRUE | {"B": 0.021}))
    assert found_changes(study) == [("2021", "new_pds")]
    assert (
        "2 obligors in grades that have no PD today"
        in inputs_of(study).results().pds.todays_sample.note
    )


def test_a_recalibration_is_no_sign_of_point_in_time_pds():
    calm, bad = (
        years(2016, 2019, multiple=1),
        years(2020, 2023, {x: 2 * y for x, y in TRUE.items()}),
    )
    assert statuses(bank(calm, bad), "philosophy") == {"portfolio": "green"}


@pytest.mark.parametrize("by_obligor", [False, True])
def test_other_pds_than_a_scales_are_tested_on_the_years_since(by_obligor):
    table = pd.concat([years(2016, 2020, multiple=0.3), years(2021, 2023)])
    settings = {"philosophy": "point_in_time"}
    if by_obligor:
        table, settings = pd.concat([table.assign(pd=table["pd"] * x) for x in (0.8, 1.2)]), {}
    study = bank(table, settings=settings, changes=[{"from": 2021, "kind": "new_pds"}])
    assert (ratio(study)["periods"], ratio(study)["estimate"]) == (3, pytest.approx(29 / 30))


def test_nothing_crosses_new_grades_without_a_map():
    study = bank(
        years(2016, 2022, FINER),
        years(2023, 2023),
        scale=[*TRUE],
        changes=[{"from": 2023, "kind": "new_grades"}],
    )
    assert study.table("profile")["grade"].tolist() == [*TRUE]
    assert statuses(study, "stability") == statuses(study, "pd_years") == {"all": "not assessed"}
    assert study.table("long_run").set_index("grade")["periods"].to_dict() == {
        **dict.fromkeys(TRUE, 1),
        "Total": 8,
    }
    assert study.table("cr9")["historical_default_rate"].notna().sum() > 5


def test_the_years_before_new_grades_can_be_amber_and_never_red():
    risky = years(2010, 2022, {x: 3 * y for x, y in FINER.items()})
    study = bank(risky, years(2023, 2023))
    assert ratio(study, "long run")["red_lower"] > 1
    assert statuses(study, "pd_long_run") == {"portfolio": "amber"}
    assert cost(study) == 0


def test_a_map_restates_the_past_as_if_it_had_been_graded_so():
    grades = {"A": "A", "B": "A", "C": "B", "D1": "C", "E": "C"}
    old, new = years(2016, 2021, FINER), years(2022, 2023)
    mapped = bank(old, new, changes=[{"from": 2022, "kind": "new_grades", "grades": grades}])
    by_hand = old.assign(grade=old["grade"].map(grades), pd=lambda x: x["grade"].map(TRUE))
    for name in ("pd_ratios", "long_run", "grade_order"):
        pd.testing.assert_frame_equal(mapped.table(name), bank(by_hand, new).table(name))


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"from": 2022, "kind": "new_grades", "grades": {"A": "X"}}, "not among the new grades"),
        ({"from": 2022, "kind": "new_grades", "grades": {"A": "A"}}, 'no new grade for "D1" and'),
        ({"from": "spring", "kind": "new_grades"}, 'no period "spring"'),
        ({"from": 2022, "kind": "new_pds", "grades": {"A": "B"}}, "belongs to the kind new_grades"),
        ({"kind": "new_pds"}, "from: is missing"),
    ],
)
def test_a_change_that_cannot_be_right_is_refused(change, words):
    with pytest.raises(InputError, match=words):
        bank(years(2016, 2021, FINER), years(2022, 2023), scale=[*TRUE], changes=[change]).summary()


def test_only_retired_labels_may_be_missing_from_the_scale():
    changes = [{"from": 2022, "kind": "new_grades"}]
    with pytest.raises(InputError, match='"C" is not on the scale'):
        bank(
            years(2016, 2021, FINER), years(2022, 2023), scale=["A", "B"], changes=changes
        ).summary()


def test_the_first_period_cuts_the_history_and_the_account_says_so():
    parts = years(2016, 2019, FINER), years(2020, 2023)
    cut = bank(*parts, portfolio={"first_period": 2020})
    pd.testing.assert_frame_equal(cut.table("pd_ratios"), bank(parts[1]).table("pd_ratios"))
    account = cut.table("data_account").set_index("item")["obligors"]
    assert account["before the first period"] == parts[0]["obligors"].sum()
    with pytest.raises(InputError, match="leaves no period"):
        bank(*parts, portfolio={"first_period": 2030}).summary()


def relabelled_history():
    """Forty obligors a grade, rated each November. In 2020 grades 1 to 3 become 4 to 6."""
    rows = [
        (f"{grade}-{number}", f"{year}-11-01", str(grade + 3 * (year >= 2020)))
        for year in range(2017, 2023)
        for grade in (1, 2, 3)
        for number in range(40)
    ]
    defaults = [(f"3-{number}", f"{2018 + number}-12-01", "D") for number in range(6)]
    return pd.DataFrame(rows + defaults, columns=["obligor", "rated_on", "grade"])


@pytest.mark.slow
@pytest.mark.parametrize("grades", [{}, {"1": "4", "2": "5", "3": "6"}])
@pytest.mark.parametrize("scale", [None, ["4", "5", "6"]])
def test_a_rating_history_shows_no_move_for_a_new_scale(grades, scale):
    block = {"file": relabelled_history(), "rows": "events", "observed_until": "2023-12-31"}
    changes = [{"from": 2021, "kind": "new_grades", "grades": grades}]
    study = Study(block, scale=scale, changes=changes)
    assert study.table("profile")["grade"].tolist() == ["4", "5", "6"]
    assert study.table("long_run")["periods"].tolist() == [6 if grades else 3] * 3 + [6]
    matrix = study.table("one_year_matrix").query("to_grade in ('4', '5', '6')")
    moves = matrix[matrix["from_grade"] != matrix["to_grade"]]
    assert not moves[["duration_share", "cohort_share"]].any(axis=None)
    before = Study(block | {"period": "2020"}, changes=changes)
    assert before.table("profile")["grade"].tolist() == ["1", "2", "3"]
    with pytest.raises(NotAssessed):
        before.table("migration")


def test_bad_recent_years_are_not_hidden_and_one_sample_gives_figure_and_cost():
    recent = years(2021, 2023, {x: 2.2 * y for x, y in TRUE.items()}, 1 / 2.2)
    study = bank(
        years(2008, 2020, {x: 0.6 * y for x, y in TRUE.items()}, 1 / 0.6),
        recent,
        settings={"asset_correlation": 0.03},
    )
    assert statuses(study, "pd_years")["portfolio"] == "green"
    assert opinions(study)["status"][2] == statuses(study, "pd_recent")["portfolio"] != "green"
    total = next(iter(Report(inputs_of(study)).deciding.values()))
    assert (total.sample, total.status) == ("last three", opinions(study)["status"][2])
    assert study.table("capital_impact")["estimate"].dropna().min() > 2


def test_three_bad_years_that_the_cycle_explains_are_no_alarm():
    study = bank(
        years(2012, 2020), years(2021, 2023, {x: 1.5 * y for x, y in TRUE.items()}, 1 / 1.5)
    )
    assert ratio(study, "last three")["jeffreys_lower"] > 1
    assert statuses(study, "pd_recent")["portfolio"] == "inconclusive"


def test_a_run_of_grades_above_their_pds_is_a_slight_amber():
    study = bank(years(2014, 2023, FINER, 0.97))
    assert statuses(study, "pd_direction") == {"scale": "amber"}
    assert opinions(study)["status"][2] != "amber"
    assert statuses(bank(years(2014, 2023, FINER, 1.03)), "pd_direction") == {"scale": "green"}


def test_the_ecbs_comparisons():
    table = pd.concat([years(2006, 2019, multiple=0.5, swing=0.5), years(2020, 2021)])
    table["obligors"] *= table["period"] - 2000
    table["defaults"] *= table["period"] - 2000
    row = bank(table).table("long_run_comparison").set_index("subject").loc["B"]
    own = table.query("grade == 'B'").set_index("period")
    rates = own["defaults"] / own["obligors"]
    expected = {
        "defaults": own["defaults"].sum(),
        "pd": 0.02,
        "long_run_default_rate": rates.mean(),
        "past_pd": own["pd"].mean(),
        "reference_rate": rates.loc[2008:2018].mean(),
        "rwa_at_long_run": 1e6 * methods.risk_weights([rates.mean()]).item(),
    }
    assert row[list(expected)].to_dict() == pytest.approx(expected)
    assert ratio(bank(table), "long run", "B")["defaults"] == own["defaults"].sum()


def test_overlapping_windows_have_an_average_of_their_own():
    table = years(2000, 2023).assign(period=lambda x: x["period"] - 2000)
    table["period"] = [f"{2018 + x // 4}Q{1 + x % 4}" for x in table["period"]]
    row = bank(table).table("long_run_comparison").set_index("subject").loc["B"]
    assert [row["long_run_default_rate"], row["overlapping_average"]] == pytest.approx(
        [0.018, 0.02]
    )


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(8))
def test_the_proposal_is_monotone_above_the_floor_and_passes(seed):
    random = np.random.default_rng(seed)
    errors = random.lognormal(0.8, 0.6, 10)
    table = portfolio(random, years=6, growth=3, truth=lambda x: x["pd"] * errors[x["grade"] - 1])
    proposed = bank(table).table("proposed_pds")
    assert proposed["proposed_pd"].is_monotonic_increasing
    assert proposed["proposed_pd"].min() >= 0.0005
    again = bank(table.assign(pd=proposed["proposed_pd"].to_numpy()[table["grade"] - 1]))
    assert set(statuses(again, "pd_years").values()) <= {"green", "inconclusive"}
    assert cost_free(again)
    assert list(map(statuses(again, "pd_years").get, proposed["grade"])) == list(
        proposed["proposed_status"]
    )


def cost_free(study):
    return not any(x.calls_for_action for x in Report(inputs_of(study)).deciding.values())


def test_a_scale_that_contradicts_the_file_is_amber_and_a_proposal_stands_beside_it():
    table = years(2016, 2023, multiple=0.5)
    contradicted = findings(bank(table, scale=TRUE)).query("check == 'data'").iloc[0]
    assert contradicted["status"] == "amber"
    assert "proposed_scale" in contradicted["statement"] + contradicted["action"]
    assert statuses(bank(years(2016, 2023), scale=TRUE), "data") == {"portfolio": "green"}
    study = bank(table, proposed_scale=TRUE | {"B": 0.011})
    proposed = study.table("proposed_pds")
    assert proposed["status"].tolist() == ["red"] * 3
    assert [x == "red" for x in proposed["proposed_status"]] == [False, True, False]
    assert opinions(study)["status"][2] == "red"
    with pytest.raises(InputError, match='no PD for "C"'):
        bank(table, proposed_scale={"A": 0.01, "B": 0.02}).summary()
