"""Open and overlapping windows in counts, flagged rows and histories."""

import numpy as np
import pandas as pd
import pytest

from ratingbook import InputError, NotAssessed, Study, findings
from support import counts, statuses


def years(defaults, periods=(2022, 2023, 2024), pds=(0.01, 0.05)):
    parts = zip(periods, defaults, strict=True)
    return pd.concat([counts([1000, 1000], d, list(pds), period=period) for period, d in parts])


def statement(study):
    return findings(study).query("check == 'data'")["statement"].iloc[0]


@pytest.mark.parametrize(("last", "status"), [([0, 0], "amber"), ([np.nan, np.nan], "green")])
def test_a_last_period_without_defaults_is_open(last, status):
    table = years([[10, 50], [20, 80], last])
    study, closed = Study(table), Study(table.query("period < 2024"))
    for name in ("backtest", "multi_year", "central_tendency", "level"):
        pd.testing.assert_frame_equal(study.table(name), closed.table(name))
    assert statuses(study, "data") == {"portfolio": status}
    assert "still open are not tested: 2024" in statement(study)
    chosen = Study({"file": table, "period": 2024}).summary()
    assert (chosen["obligors"], chosen["defaults"]) == (2000, None)


def test_the_end_of_the_observation_overrides_that():
    table = years([[10, 50], [20, 80], [0, 0]])
    assert Study({"file": table, "observed_until": "2025-12-31"}).summary()["defaults"] == 0
    table = years([[10, 50], [20, 80], [3, 9]])
    assert Study({"file": table, "observed_until": "2024-06-30"}).summary()["defaults"] == 100


def test_a_clean_year_of_a_low_default_portfolio_is_closed():
    assert Study(years([[0, 1], [1, 0], [0, 0]])).summary()["defaults"] == 0


def test_a_lone_period_without_defaults_is_never_conservative():
    study = Study(counts([1000, 1000], [0, 0], [0.01, 0.05]))
    assert statuses(study, "pd_portfolio") == {"all": "not assessed"}


@pytest.mark.parametrize(
    "defaults", [[[10, 50], [np.nan] * 2, [5, 9]], [[1, 5], [2, 8], [np.nan, 9]]]
)
def test_any_other_blank_outcome_is_a_bad_row(defaults):
    with pytest.raises(InputError, match="gives no defaults"):
        Study(years(defaults)).summary()


@pytest.mark.slow
@pytest.mark.parametrize("label", ["%Y-%m-%d", "%Y%m", "%b %Y", "quarter"])
def test_tests_over_the_years_use_windows_that_do_not_overlap(label):
    days = pd.date_range("2019-12-31", "2023-12-31", freq="QE")
    names = days.to_period("Q").astype(str) if label == "quarter" else days.strftime(label)
    defaults = np.random.default_rng(1).binomial(1000, [0.01, 0.05], (len(days), 2))
    study, yearly = Study(years(defaults, names)), Study(years(defaults[::4], names[::4]))
    for name in (
        "multi_year",
        "level",
        "shape",
        "central_tendency",
        "asset_correlation",
        "stability",
    ):
        pd.testing.assert_frame_equal(study.table(name), yearly.table(name))
    assert len(study.table("backtest_periods")) == len(days)
    assert Study({"file": years(defaults, names), "period": "all"}).summary()["obligors"] == 10_000
    quarterly = Study({"file": years(defaults, names), "horizon_months": 3})
    assert quarterly.table("multi_year")["periods"].max() == len(days)


def test_windows_that_reach_past_an_open_period_are_open_too():
    days = pd.date_range("2022-12-31", "2024-12-31", freq="QE").strftime("%Y-%m-%d")
    study = Study(years([[10, 50]] * 5 + [[7, 37], [5, 25], [2, 12], [0, 0]], days))
    assert study.table("backtest_periods")["period"].iloc[-1] == "2023-12-31"


def test_migrations_span_the_window_of_their_defaults():
    grades = {"2023-12-31": [1, 1, 2], "2024-09-30": [2, 2, 2], "2024-12-31": [1, 2, 2]}
    rows = [(x, day, grade, 0) for day in grades for x, grade in enumerate(grades[day])]
    table = pd.DataFrame(rows, columns=["obligor", "period", "grade", "default"])
    assert Study(table).table("migration")["obligors"].tolist() == [1, 1, 0, 0, 0, 1, 0, 0]
    with pytest.raises(NotAssessed, match="the length of a window apart"):
        Study(table[3:]).table("migration")


def test_a_history_leaves_open_and_overlapping_periods_out_of_its_regression():
    random = np.random.default_rng(2)
    days = pd.date_range("2005-12-31", "2024-12-31", freq="QE").strftime("%Y-%m-%d")
    table = pd.DataFrame({"period": days, "obligors": 5000, "x": random.normal(size=len(days))})
    table["defaults"] = random.binomial(5000, 0.02 * np.exp(0.2 * table["x"]))
    table.loc[len(table) - 1, "defaults"] = 0
    found, expected = (
        Study(history={"file": x, "factors": ["x"]}).table("regression")
        for x in (table, table[:-1:4])
    )
    pd.testing.assert_frame_equal(found, expected)


def test_a_record_of_defaults_that_starts_late_is_a_warning():
    assert 'Up to period "2022" there is no default' in statement(
        Study(years([[0, 0], [9, 50], [9, 50]]))
    )
