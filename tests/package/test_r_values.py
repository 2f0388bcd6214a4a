"""Right answers from R 4.2.2 with pROC 1.18.0 and nlme 3.1-162. reference.R recomputes them."""

import numpy as np
import pandas as pd
import pytest

from ratingbook import Study, backtest, findings, fit_raters, most_prudent_bounds
from support import public, rows_left, statuses


@pytest.mark.parametrize(
    ("period", "expected"),
    [
        (None, [0.8625569159, 0.0136786036, 0.6353183685, 18.12568979]),
        ("all", [0.8900914678, 0.0056455966, 0.6876538910, 32.49750753]),
    ],
)
def test_sp_summary(period, expected):
    summary = Study({"file": public("sp_backtest.csv"), "period": period}).summary()
    assert [summary[x] for x in ("auc", "auc_se", "ks", "chi_square")] == pytest.approx(
        expected, rel=1e-8
    )


def test_sp_p_values():
    table = backtest(
        [1215, 1157, 887, 961, 86],
        [1, 4, 10, 69, 25],
        [0.000587, 0.002934, 0.01441, 0.048234, 0.190031],
    )
    expected = [
        [0.5100316137, 0.3006733012, 0.3587287384],
        [0.4405971278, 0.3409194678, 0.3128349590],
        [0.8212115067, 0.7783328801, 0.4665709856],
        [0.0008337961, 0.0006632945, 0.2066610525],
        [0.0157315856, 0.0114467223, 0.1757714339],
    ]
    np.testing.assert_allclose(
        table[["binomial_p", "jeffreys_p", "correlated_p"]], expected, rtol=0, atol=1e-9
    )


def test_sp_grade_b_fails_only_under_independence():
    study = Study.from_file(public("sp_backtest.csv"))
    expected = {
        "A": "inconclusive",
        "BBB": "inconclusive",
        "BB": "inconclusive",
        "B": "amber",
        "CCC": "amber",
    }
    assert statuses(study, "pd_grade") == expected
    sentence = findings(study).query("check == 'pd_grade' and subject == 'B'")["statement"].item()
    assert "significant for independent defaults" in sentence


def test_lending_club():
    columns = {"grade": "sub_grade", "default": "Class", "challenger": "all_util"}
    study = Study(
        {"file": public("lending_club.csv"), "columns": columns, "factors": ["all_util", "term"]}
    )
    summary, test = study.summary(), study.table("challenger").iloc[0]
    found = [
        summary["auc"],
        summary["auc_se"],
        summary["ks"],
        (test["second_ar"] + 1) / 2,
        test["z"],
    ]
    assert found == pytest.approx(
        [0.7428073965, 0.0104193184, 0.3759400925, 0.5865081863, 10.4151307], rel=1e-8
    )
    assert study.table("factors")["powerstat"][0] == pytest.approx(2 * 0.5865081863 - 1)
    curve = study.table("pd_curve")
    assert curve["proposed_pd"].is_monotonic_increasing
    assert curve["proposed_pd"] @ curve["obligors"] == pytest.approx(517)
    assert "needs PDs" in findings(study).query("check == 'pd_grade'")["statement"].item()


@pytest.mark.parametrize(
    ("defaults", "correlation", "confidence", "expected"),
    [
        ([0, 2, 1], 0, 0.9, [0.833178, 0.951891, 1.290345]),
        ([0, 0, 0], 0.12, 0.9, [0.864348, 0.961776, 1.891253]),
        ([0, 2, 1], 0.12, 0.99, [5.875800, 6.427160, 7.671387]),
    ],
)
def test_most_prudent_bounds(defaults, correlation, confidence, expected):
    table = most_prudent_bounds(
        [100, 400, 300], defaults, confidence=confidence, asset_correlation=correlation
    )
    assert list(100 * table["pd_bound_correlated"]) == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize(
    ("bias", "error", "log_likelihood", "parameters", "tau"),
    [
        ("rater", "common", -280.9543927, 6, 0.496211),
        ("rater", "rater", -274.0504653, 9, 0.499960),
        ("group_rater", "rater", -232.7820552, 53, 0.483231),
    ],
)
def test_nlme_models(bias, error, log_likelihood, parameters, tau):
    study = Study(
        panel={
            "file": public("agency_panel_2015.csv"),
            "group": "sector",
            "bias": bias,
            "error": error,
        }
    )
    assert study.summary()["log_likelihood"] == pytest.approx(log_likelihood, abs=1e-6)
    assert study.summary()["tau"] == pytest.approx(tau, abs=1e-5)
    assert study.table("rater_models")["parameters"].item() == parameters


def test_nlme_estimates():
    fit = fit_raters(pd.read_csv(public("agency_panel_2015.csv")))
    assert list(fit.raters["bias"]) == pytest.approx(
        [-0.053486, 0.027569, 0.070054, -0.044137], abs=1e-5
    )
    assert list(fit.raters["sigma"]) == pytest.approx(
        [0.232076, 0.173821, 0.157799, 0.247573], abs=1e-5
    )
    assert fit.groups["nu"].item() == pytest.approx(-2.665153, abs=1e-5)
    assert fit.consensus.set_index("obligor")["pd"][1800] == pytest.approx(0.000756008, rel=1e-4)


def test_raw_agency_ratings_give_the_prepared_panel():
    """The prepared panel is each large agency's last 2015 rating, where two of them rated."""
    raw = {
        "file": public("agency_ratings.csv"),
        "as_of": "2015-12-31",
        "bias": "rater",
        "error": "rater",
    }
    study = Study(panel=raw, scale=public("agency_scale.csv"))
    ours = study.table("residuals").assign(rater=lambda x: x["rater"].astype(str).str[0])
    prepared = pd.read_csv(public("agency_panel_2015.csv"), dtype={"obligor": str})
    both = prepared.assign(rater=prepared["rater"].str[0]).merge(ours, on=["obligor", "rater"])
    assert len(both) == len(prepared)
    assert list(both["pd_x"]) == pytest.approx(list(both["pd_y"]))
    assert rows_left(study, "panel")["read"] == 7805


def test_sp_asset_correlation():
    row = Study.from_file(public("sp_1981_2000.csv")).table("asset_correlation").iloc[0]
    assert row["asset_correlation"] == pytest.approx(0.05527, abs=2e-5)
    assert row["lower"] < row["asset_correlation"] < row["upper"]


def test_the_rule_for_pds():
    columns = "estimate variance_share loading jeffreys_lower vasicek_lower normal_lower upper"
    expected = [
        [1.038045, 0.194928, 0.831667, 0.945318, 0.563786, 0.622328, 1.970152],
        [0.524285, 0.182607, 1, 0.147675, 0.113605, 0.112590, 2.427742],
        [0.663558, 0.194233, 1, 0.380436, 0.238717, 0.273318, 2.037678],
        [0.534250, 0.199326, 1, 0.384378, 0.228380, 0.247355, 1.334713],
        [1.150634, 0.206917, 1, 1.024036, 0.612526, 0.649399, 2.153683],
        [1.261588, 0.186493, 1, 1.065908, 0.813236, 0.841461, 1.850811],
    ]
    table = Study(public("sp_backtest.csv")).table("pd_ratios").query("sample == 'all periods'")
    np.testing.assert_allclose(table[columns.split()], expected, rtol=0, atol=5e-7)
