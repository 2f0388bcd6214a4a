"""Who counts in CR9 and C 08.05, on which day and in which years."""

import struct

import numpy as np
import pandas as pd
import pytest

from ratingbook import Study, methods
from ratingbook.api import inputs_of
from ratingbook.display.forms import forms
from support import counts

EXCLUDE = {"outdated": {"flag": "old"}, "transferred": {"flag": "parent"}, "own": {"flag": "staff"}}
EDGES = np.array([0.1, 0.15, 0.25, 0.5, 0.75, 1.75, 2.5, 5, 10, 20, 30])


def cr9(study):
    return study.table("cr9").set_index("row")


def notes(study):
    return " ".join(forms(inputs_of(study).results())[1].notes)


def book(seed):
    """Year-ends with a gap. The last has no outcomes yet."""
    random = np.random.default_rng(seed)
    size = 9000
    table = pd.DataFrame(
        {
            "period": random.choice([2016, 2018, 2019, 2020, 2022, 2023, 2024], size),
            "pd": random.choice([0.01, 0.03, 0.04, 0.08, 1], size),
            "exposure": random.integers(1, 99, size),
            "flag": random.choice(["", "", "old", "parent", "staff"], size),
            "segment": random.choice(["North", "South"], size),
        }
    )
    table["default"] = (random.random(size) < table["pd"]) * 1.0
    table.loc[table["period"] == 2024, "default"] = np.nan
    return table


@pytest.mark.parametrize("period", [None, "all"])
@pytest.mark.parametrize("weighted", [False, True])
def test_every_rated_obligor_in_scope_against_a_loop(period, weighted):
    table = book(1)
    table["weight"] = 1 + weighted * (table["exposure"] % 3)
    file = table if weighted else table.drop(columns="weight")
    study = Study({"file": file, "exclude": EXCLUDE, "period": period})
    in_scope = table.query("flag != 'staff' and segment == 'South'")
    own = in_scope.query("0.025 <= pd < 0.1")
    years = {year: own[own["period"] == year] for year in (2019, 2020, 2022, 2023, 2024)}
    end = years.pop(2024)
    rates = [np.average(rows["default"], weights=rows["weight"]) for rows in years.values()]
    start = years[2023]
    expected = [
        start["weight"].sum(),
        start["weight"] @ start["default"],
        rates[-1],
        np.average(end["pd"], weights=end["exposure"] * end["weight"]),
        np.average(start["pd"], weights=start["weight"]),
        np.mean(rates),
        4,
    ]
    found = study.table("cr9_segments").query("segment == 'South'").set_index("row")
    assert found.loc["0100"].iloc[2:].tolist() == pytest.approx(expected)
    assert found["obligors"]["0170"] == in_scope.query("pd == 1 and period == 2023")["weight"].sum()
    assert "4 years of the last five: 2019, 2020, 2022 and 2023." in notes(study)
    assert "at the end of the year, which is the start of period 2024" in notes(study)
    assert set(cr9(study)["exposure_weighted_at"]) == {"end of the year"}


@pytest.mark.parametrize("change", ["no rows", "no exposures", "two years on"])
def test_column_f_says_when_it_has_only_the_start(change):
    table = book(2).drop(columns="flag")
    is_last = table["period"] == 2024
    table = {
        "no rows": table[~is_last],
        "no exposures": table.assign(exposure=table["exposure"].mask(is_last)),
        "two years on": table.replace({"period": {2024: 2025}}),
    }[change]
    start = table.query("period == 2023 and 0.025 <= pd < 0.1")
    study = Study(table)
    expected = np.average(start["pd"], weights=start["exposure"])
    assert cr9(study)["exposure_weighted_pd"]["0100"] == pytest.approx(expected)
    assert "and uses those at the start" in notes(study)


def test_a_history_with_exclusions_and_a_year_end():
    rows = [(x, "2022-06-01", "A", 10, "") for x in range(10)]
    rows += [(x, "2022-06-01", "B", 10, "parent") for x in range(10, 15)]
    rows += [(x, "2022-06-01", "B", 10, "staff") for x in range(15, 20)]
    rows += [(x, "2022-09-01", "D", 10, "") for x in (0, 10, 15)]  # in default at the start
    rows += [(x, "2023-03-01", "D", 10, "") for x in (1, 11, 16)]
    rows += [(2, "2023-08-01", "B", 100, ""), (20, "2023-09-01", "A", 30, "")]
    table = pd.DataFrame(rows, columns=["obligor", "rated_on", "grade", "exposure", "flag"])
    settings = {"file": table, "rows": "events", "observed_until": "2023-12-31", "exclude": EXCLUDE}
    found = cr9(Study(settings, scale={"A": "1%", "B": "1.5%"}))
    assert found.loc["0080", ["obligors", "defaults"]].tolist() == [13, 2]
    assert found["obligors"]["0170"] == 2
    at_the_end = np.average([0.01, 0.015], weights=[70 + 30, 100 + 30])
    assert found["exposure_weighted_pd"]["0080"] == pytest.approx(at_the_end)


def test_what_excluded_rows_lack_is_said():
    rows = [("A", "0.01", "0", "")] * 1500 + [("A", "0.01", "1", "")] * 15
    rows += [("A", "0.01", "1", "old")] * 2 + [("A", "0.01", x, "old") for x in ("", "?", "")]
    rows += [("A", x, "0", "old") for x in ("", "n.a.", "-1", "")] + [("NR", "0.01", "0", "old")]
    table = pd.DataFrame(rows, columns=["grade", "pd", "default", "flag"])
    study = Study({"file": table, "exclude": {"outdated": {"flag": "old"}}})
    assert cr9(study).loc["0080", ["obligors", "defaults"]].tolist() == [1520, 17]
    assert "in no range: 4." in notes(study)
    assert "count as not defaulted: 3." in notes(study)


def test_excluded_obligors_follow_a_map_of_grades():
    then = counts([100, 100, 100], [1, 3, 9], grades=list("122"), flag=["", "", "old"], period=2022)
    now = counts([100, 100, 100], [1, 2, 4], grades=list("123"), flag="", period=2023)
    study = Study(
        {"file": pd.concat([then, now]), "exclude": {"outdated": {"flag": "old"}}},
        scale={"1": "1%", "2": "2%", "3": "4%"},
        changes={"from": 2023, "kind": "new_grades", "grades": {"1": "1", "2": "3"}},
    )
    assert cr9(study)["historical_default_rate"]["0110"] == pytest.approx((0.06 + 0.04) / 2)


@pytest.mark.parametrize("form", ["{}", "{}-12-31", "FY{}", "vintage {}"])
def test_the_history_keeps_to_five_calendar_years(form):
    years = np.array([2009, 2019, 2020, 2024])
    defaults = [90, 50, 30, 10]
    table = counts([1000] * 4, defaults, 0.01, ["A"] * 4, period=list(map(form.format, years)))
    by_method = methods.pd_range_table([0.01] * 4, defaults, [1000] * 4, periods=years)
    for found in (cr9(Study(table)), by_method.set_index("row")):
        assert found.loc["0080", ["historical_default_rate", "years"]].tolist() == [0.02, 2]


def cut_to_four_bytes(values):
    return [struct.unpack(">d", struct.pack(">d", x)[:4] + bytes(4))[0] for x in values]


def rows_with_obligors(pds):
    table = methods.pd_range_table(pds, [0] * len(pds), 2 ** np.arange(len(pds)))
    return table["obligors"].tolist()


@pytest.mark.parametrize("shorten", [np.float32, cut_to_four_bytes])
@pytest.mark.parametrize("unit", [1, 100])
def test_an_edge_that_has_passed_through_four_bytes_is_the_edge(shorten, unit):
    pds = np.array(shorten(EDGES / 100 * unit), dtype=float) / unit
    assert rows_with_obligors(pds) == rows_with_obligors(EDGES / 100 * 1.01)


def test_a_pd_just_below_an_edge_stays_below():
    assert rows_with_obligors(EDGES / 100 * (1 - 3e-8)) == rows_with_obligors(EDGES / 100 * 0.99)


@pytest.mark.parametrize("ending", ["parquet", "dta"])
@pytest.mark.parametrize("stored_as", [np.float32, np.float64])
def test_floats_in_a_file(tmp_path, ending, stored_as):
    pds = np.float32(EDGES / 100).astype(stored_as)
    table = counts(2 ** np.arange(len(pds)), pds=pds).set_index("grade")
    path = tmp_path / f"a.{ending}"
    {"parquet": table.to_parquet, "dta": table.to_stata}[ending](path)
    assert cr9(Study(path))["obligors"].tolist() == rows_with_obligors(EDGES / 100 * 1.01)
