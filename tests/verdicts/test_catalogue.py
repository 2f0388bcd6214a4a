"""The rules, the demo's planted faults, and the monitoring that stands behind them."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from ratingbook import InputError, Study, auc, findings
from ratingbook.bank.demo import demo_bank
from support import RMH, counts, statuses


@pytest.mark.slow
def test_each_planted_fault_is_found():
    found = findings(Study.demo()).set_index(["check", "subject"])["status"]
    assert found["pd_grade", "3"] == found["pd_years", "3"] == "red"
    amber = [
        ("override_effect", "portfolio"),
        ("override_balance", "portfolio"),
        ("factor", "company_age"),
        ("rater_bias", "Demo Bank"),
        ("large_exposures", "panel"),
        ("stability", "portfolio"),
    ]
    assert set(found[amber]) == {"amber"}
    assert "not assessed" not in set(found)
    assert list(found) == sorted(found, key=["red", "amber", "inconclusive", "green"].index)


@pytest.mark.slow
def test_a_sound_bank_seldom_gets_a_red():
    """At the budget of 5%, two of three would have one less than once in a hundred times."""
    reds = 0
    for seed in (1, 2, 3):
        settings, tables = demo_bank(sound=True, seed=seed)
        blocks = {name: settings[name] | {"file": table} for name, table in tables.items()}
        reds += "red" in set(findings(Study(**settings | blocks))["status"])
    assert reds <= 1


@pytest.mark.parametrize(
    ("defaults", "status"),
    [([100, 20], "red"), ([60, 60], "red"), ([20, 100], "green"), ([1, 5], "inconclusive")],
)
def test_discrimination_is_judged_against_the_pds(defaults, status):
    study = Study({"file": counts([2000, 2000], defaults, [0.01, 0.05]), "pd_unit": "fraction"})
    assert statuses(study, "discrimination") == {"portfolio": status}


def test_comments_attach_to_their_finding():
    comments = {"pd_grade/07": "Known.", "pd_portfolio": "Fine."}
    table = findings(Study(RMH, report={"comments": comments})).query("comment != ''")
    assert sorted(table[["subject", "comment"]].to_numpy().tolist()) == [
        ["7", "Known."],
        ["portfolio", "Fine."],
    ]
    with pytest.raises(InputError, match='Did you mean "pd_grade"'):
        findings(Study(RMH, report={"comments": {"pd_grad/7": "Lost?"}}))


def test_override_monitoring_by_hand():
    table = counts(
        [700, 100, 30, 20, 100, 50],
        [7, 5, 6, 1, 20, 10],
        grades=list("ABABCA"),
        proposed_grade=list("ABBACC"),
        override_reason=["", "", "x", "y", "", "x"],
    )
    study = Study(table, scale={"A": 0.01, "B": 0.05, "C": 0.2})
    assert study.summary()["override_rate"] == 0.1
    # The proposals are 720, 130 and 150, and average 4.37%. So B and C are risky.
    assert study.summary()["natural_error_rate"] == pytest.approx((7.2 + 123.5 + 120) / 1000)
    assert list(study.table("override_restrictions")["overrides"]) == [100, 80, 50, 20, 0]
    assert study.table("overrides")["balance_p"].item() == pytest.approx(
        stats.binomtest(80, 100).pvalue
    )
    assert study.table("override_reasons")[["overrides", "mean_notches"]].to_numpy().tolist() == [
        [80, -130 / 80],
        [20, 1],
    ]
    assert study.table("override_reasons")[["pd_before", "pd_after"]].stack().tolist() == (
        pytest.approx([(30 * 0.05 + 50 * 0.2) / 80, 0.01, 0.01, 0.05])
    )
    assert Study(table, scale=list("ABC")).table("override_reasons")["pd_after"].isna().all()
    assert study.table("override_effect")["second_ar"].item() == pytest.approx(
        auc([1, 2, 3], [8, 11, 30], [720, 130, 150]).accuracy_ratio
    )
    assert statuses(study, "override_rate") == {"portfolio": "green"}
    flooded = Study(
        table.assign(obligors=[100, 100, 30, 600, 100, 50]), scale={"A": 0.01, "B": 0.05, "C": 0.2}
    )
    assert statuses(flooded, "override_rate") == {"portfolio": "red"}


def test_swap_sets_by_hand():
    table = counts(
        [700, 100, 100, 100], [7, 9, 4, 30], grades=[1, 1, 2, 2], challenger=[0, 5, 0, 5]
    )
    assert Study(table).table("swap_sets")[["obligors", "defaults"]].to_numpy().tolist() == [
        [700, 7],
        [100, 9],
        [100, 4],
        [100, 30],
    ]


def test_the_ecb_formulas_by_hand():
    moves = [
        ("A", "A", 80),
        ("A", "B", 5),
        ("A", "C", 10),
        ("A", "NR", 5),
        ("B", "A", 10),
        ("B", "B", 36),
        ("B", "D", 4),
        ("C", "C", 50),
    ]
    table = pd.DataFrame(moves, columns=["grade", "next_grade", "obligors"]).assign(
        defaults=[0] * 7 + [10], exposure=[1, 0, 0, 0, 0, 0, 0, 0]
    )
    study = Study(
        table,
        scale=list("ABC"),
        development={"auc": 0.95, "grade_shares": {"A": 1, "B": 1, "C": 1}},
    )
    summary = study.table("migration_summary").iloc[0]
    assert list(
        summary[["upper_bandwidth", "lower_bandwidth", "defaulted_share", "left_share"]]
    ) == pytest.approx([25 / 30, 1, 0.07, 0.025])
    z = study.table("migration_tests").set_index(["from_grade", "to_grade"])["z"]
    assert z["A", "C"] == pytest.approx(-0.05 / np.sqrt((0.09 + 0.0475 + 0.01) / 100))
    assert np.isnan(z["C", "A"])
    cv = np.sqrt(3 * (1 / 36 + 2 / 144))
    expected = [
        cv,
        1 + np.log(0.375) / np.log(3),
        1,
        0,
        stats.norm.sf(np.sqrt(2) / np.sqrt(0.5 + cv**2)),
    ]
    assert list(study.table("concentration").iloc[0]) == pytest.approx(expected, abs=1e-12)
    assert study.table("stability")["psi"].sum() == pytest.approx(
        np.log(1.5) / 6 - np.log(0.75) / 6
    )
    test, found = study.table("auc_development").iloc[0], study.summary()
    assert test["p_value"] == pytest.approx(stats.norm.sf((0.95 - found["auc"]) / found["auc_se"]))


def test_pooled_auc_uses_each_periods_shares():
    table = counts(
        [90, 10, 20, 80], [2, 3, 1, 9], grades=[1, 2, 1, 2], period=[2023, 2023, 2024, 2024]
    )
    pooled = Study(table).table("auc_development").set_index("sample")["auc"]["all periods"]
    assert pooled == pytest.approx(auc([-1, -0.1, -1, -0.8], [2, 3, 1, 9], [90, 10, 20, 80]).auc)


def test_migrations_from_identifiers_across_periods():
    rows = [
        *[
            ("stays", 2023, "A", 0),
            ("falls", 2023, "A", 0),
            ("fails", 2023, "BB", 1),
            ("goes", 2023, "BB", 0),
            ("is D", 2023, "BB", 0),
        ],
        *[
            ("stays", 2024, "A", 0),
            ("falls", 2024, "BB", 0),
            ("new", 2024, "A", 0),
            ("is D", 2024, "D", None),
            ("stays", 2022, "BB", 0),
        ],
    ]
    table = Study(pd.DataFrame(rows, columns=["obligor", "period", "grade", "default"])).table(
        "migration"
    )
    assert table["obligors"].to_numpy().reshape(2, 4).tolist() == [[1, 1, 0, 0], [0, 0, 2, 1]]


@pytest.mark.parametrize(
    ("table", "settings", "check", "expected"),
    [
        (counts([1000] * 3, [3, 10, 50], [0, 0.01, 0.05]), {}, "pd_fit", "amber"),
        (counts([5000] * 2, [250, 50], [0.01, 0.05], grades=[1, 1]), {}, "pd_fit", "amber"),
        (
            counts([10, 9000, 10]),
            {"development": {"grade_shares": {1: 3, 2: 4, 3: 3}}},
            "concentration",
            "amber",
        ),
        (
            counts([500] * 3, [4, 7, 10]),
            {"development": {"auc": 0.68}},
            "auc_development",
            "inconclusive",
        ),
        (counts([100] * 3, [2, 0, 0]), {}, "discrimination", "inconclusive"),
        (
            counts([95, 5], None, [0.03, 0.03], proposed_grade=[1, 1]),
            {},
            "override_rate",
            "inconclusive",
        ),
        (
            counts(
                [2000, 5000] * 5,
                [8, 240] * 5,
                [0.002, 0.05] * 5,
                grades=[1, 2] * 5,
                period=np.repeat(range(5), 2),
            ),
            {},
            "pd_years",
            "red",
        ),
    ],
)
def test_no_verdict_outruns_its_evidence(table, settings, check, expected):
    assert next(iter(statuses(Study(table, **settings), check).values())) == expected


def test_a_bad_year_does_not_make_a_sound_ranking_red():
    n, d = [20000, 30000, 50000, 50000, 30000, 14000, 6000], [25, 145, 587, 1138, 1909, 2162, 2030]
    study = Study(counts(n, d, [0.0005, 0.002, 0.005, 0.01, 0.03, 0.08, 0.2]))
    assert study.table("expected_ar")["at_most_p"].item() < 0.001
    assert statuses(study, "discrimination") == {"portfolio": "green"}


def test_noise_in_many_categories_borrows_no_green_from_the_rating():
    random = np.random.default_rng(9)
    grade = random.integers(1, 9, 4000)
    table = pd.DataFrame(
        {
            "grade": grade,
            "default": random.random(4000) < 0.001 * 2.0**grade,
            "noise": [f"c{x}" for x in random.integers(0, 500, 4000)],
        }
    )
    study = Study({"file": table, "factors": ["noise"]})
    assert statuses(study, "factor") == {"noise": "inconclusive"}


def test_raters_that_are_backwards_or_hide_behind_the_floor():
    random = np.random.default_rng(10)
    latent = random.normal(-2.4, 0.35, (300, 1))
    score = np.hstack([latent, latent, latent, -4.8 - latent]) + random.normal(0, 0.1, (300, 4))
    table = pd.DataFrame(
        {
            "obligor": np.repeat(range(300), 4),
            "rater": list("abcd") * 300,
            "pd": stats.norm.cdf(score.ravel()),
            "exposure": 1.0,
        }
    )
    table.loc[0, ["pd", "exposure"]] = 1e-5, 100
    study = Study(panel={"file": table, "pd_floor": 1e-5, "bias": "rater", "error": "rater"})
    assert statuses(study, "rater_noise") == {
        "a": "green",
        "b": "green",
        "c": "green",
        "d": "amber",
    }
    assert study.table("too_kind")[["obligor", "rater"]].to_numpy().tolist() == [["0", "a"]]
