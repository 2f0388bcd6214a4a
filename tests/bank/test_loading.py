"""The traps of this field: each gives the right reading, or a message that names the setting."""

import pandas as pd
import pytest

from ratingbook import InputError, Study, findings
from ratingbook.reading.cells.dates import DateColumn, iso
from support import RMH, counts, from_text, rows_left

HEAD = "grade,pd,obligors,defaults\n"


@pytest.mark.parametrize(
    "order",
    [
        ["2", "9", "10"],
        ["AAA", "AA+", "AA", "AA-", "A", "BBB", "CCC/C"],
        ["Aaa", "Aa1", "A3", "Baa1", "Ba2", "B1", "Caa"],
        ["A1", "A5", "B1", "D2", "G5"],
        ["A", "B", "C", "D", "E"],
        ["R2", "R10"],
        ["2+", "2", "2-", "3"],
        ["1 Strong", "2 Fair", "10 Weak"],
    ],
)
def test_grade_order_never_follows_the_defaults(order):
    shuffled = sorted(order, reverse=True)
    table = counts([100] * len(order), [20 - order.index(x) for x in shuffled], grades=shuffled)
    assert list(Study(table).table("profile")["grade"]) == order


def test_pds_order_grades_whose_numbers_run_the_other_way():
    assert list(
        Study(counts([9] * 4, None, [0.1, 0.01, 0.0003, 0.0003])).table("profile")["grade"]
    ) == list("4321")


def test_na_is_a_label_and_spellings_of_a_grade_are_one(tmp_path):
    study = from_text(
        tmp_path, HEAD + "01,0.01,5,0\n1.0,0.01,5,0\nNA,0.02,7,1\nbb ,0.03,1,0\nBB,0.03,1,0\n"
    )
    assert study.table("profile")[["grade", "obligors"]].to_numpy().tolist() == [
        ["1", 10],
        ["NA", 7],
        ["BB", 2],
    ]


def test_defaulted_and_unrated_obligors_are_set_aside_and_counted(tmp_path):
    study = from_text(
        tmp_path,
        HEAD
        + "AA,0.01,100,1\nB,0.05,100,5\nD,,9,9\nNR,,30,\nX,100%,4,4\nTotal,,243,19\n".replace(
            "19", ""
        ),
    )
    assert (study.summary()["obligors"], study.summary()["defaults"]) == (200, 6)
    lines = study.table("data_rows").set_index("item")["obligors"]
    assert list(
        lines[["read", "set aside: already in default", "set aside: not rated", "used"]]
    ) == [243, 13, 30, 200]


def test_subtotals_by_period(tmp_path):
    text = (
        "year,grade,obligors,defaults\n2023,1,10,1\n2023,2,20,2\n2023,Total,30,3\n"
        "2024,1,5,1\n2024,2,6,2\n2024 "
        "Total,,11,3\nGrand Total,,41,6\n"
    )
    assert rows_left(from_text(tmp_path, text)) == {
        "read": 7,
        "total": 3,
        "in earlier periods, used for trends": 2,
        "used": 2,
    }


@pytest.mark.parametrize(
    ("good", "bad"),
    [
        ("0", "1"),
        ("No", "YES"),
        ("false", "True"),
        ("Good", "bad "),
        ("0.0", "1.0"),
        ("FALSCH", "WAHR"),
    ],
)
def test_outcome_spellings(tmp_path, good, bad):
    assert (
        from_text(tmp_path, f"Rating,Default Flag\n1,{good}\n1,{good}\n2,{bad}\n").summary()["auc"]
        == 1
    )


def test_declared_outcomes_replace_the_usual_ones(tmp_path):
    assert (
        from_text(tmp_path, "grade,default\n1,1\n1,1\n2,0\n", default_values=[0]).summary()[
            "defaults"
        ]
        == 1
    )


@pytest.mark.parametrize(
    "text",
    [
        "2024-03-31",
        "31.03.2024",
        "3/31/24",
        "31/03/2024",
        "31-Mar-24",
        "March 31, 2024",
        "20240331",
        "45382",
        "2024-03-31T08:00:00Z",
    ],
)
def test_date_spellings(text):
    assert iso(DateColumn("", "", None).read([text])[0][0]) == "2024-03-31"


@pytest.mark.parametrize(
    "periods",
    [
        ("Q4 2023", "Q1 2024"),
        ("31.12.2023", "30.06.2024"),
        ("Dec 2023", "Apr 2024"),
        ("9", "10"),
        ("12/2023", "01/2024"),
        ("122023", "032024"),
        ("Q4 23", "Q1 24"),
        ("31DEC2023:00:00:00", "30JUN2024:00:00:00"),
    ],
)
def test_the_latest_period_is_the_latest(periods):
    assert (
        Study(counts([7, 3], [1, 1], grades=[1, 1], period=periods[::-1])).summary()["obligors"]
        == 7
    )


def test_a_chosen_period_ignores_later_ones():
    study = Study(
        {
            "file": counts([1, 2, 3], [0, 0, 0], grades=[1, 1, 1], period=[2021, 2022, 2023]),
            "period": 2022,
        }
    )
    assert (study.summary()["obligors"], list(study.table("backtest_periods")["period"])) == (
        2,
        ["2021", "2022"],
    )


def test_a_scores_direction_comes_from_the_grades_not_the_defaults():
    table = pd.DataFrame({"grade": [1, 1, 2, 2], "score": [9, 8, 2, 1], "default": [1, 1, 0, 0]})
    assert list(Study(table).table("discrimination")["auc"]) == [0, 0]


@pytest.mark.parametrize(
    ("text", "settings", "message"),
    [
        (HEAD + "1,0.03,3660,3\n2,1.2,38200,217\n3,5.5,21240,396\n", {}, "portfolio.pd_unit"),
        (
            HEAD + "1,0.03,3660,3\n2,1.2,38200,217\n3,5.5,21240,396\n",
            {"bad_rows": "exclude"},
            "portfolio.pd_unit",
        ),
        (HEAD + "1,0.03,3660,3\n2,0.25,9500,10\n3,0.9,9000,80\n", {}, "portfolio.pd_unit"),
        (HEAD + "1,0.5,100,0\n2,2%,100,2\n", {}, "portfolio.pd_unit"),
        (
            "grade,PD (%),obligors,defaults\n1,0.01,1000,9\n2,0.05,1000,52\n",
            {},
            "portfolio.pd_unit",
        ),
        ("grade;obligors;defaults\n1;2.000;1\n2;1.000;5\n", {}, "portfolio.decimal"),
        ("grade,rating,default\n1,1,0\n", {}, "portfolio.columns.grade"),
        ("grade,obligors,default\n1,50,0\n2,50,1\n", {}, "portfolio.columns.defaults"),
        ("grade,default\nGood,0\nPoor,1\nFair,0\n", {}, "scale"),
        ("grade,default\n1.9,0\n1.10,1\n", {}, "scale"),
        ("grade,default\nA,0\nB,0\nC,1\nD,0\n", {}, "fourth grade"),
        ("score,default\n1,0\n2,1\n", {}, "portfolio.score_direction"),
        ("grade,default,rated_on\n1,0,01/02/2024\n", {}, "portfolio.date_order"),
        ("grade,default,period\n1,0,spring\n1,0,autumn\n", {}, "cannot be put in order"),
        (
            "grade,default\n1,good\n2,bad\n2,unknown\n",
            {"default_values": ["bad"]},
            "non_default_values",
        ),
        ("grade,default\n1,good\n2,bad\n", {"default_values": ["bda"]}, "not a known outcome"),
        ("grade,default\n1,0\n", {"columns": {"grade": "grde"}}, 'Did you mean "grade"'),
        ("grade,default,proposed_grade\n1,0,\n", {}, "blank_proposal"),
        (HEAD + "1,0.01,100,1\nTotal,,200,1\n", {}, 'row 3, column "obligors": "200" is a total'),
        (
            "grade,default\n" + "".join(f"id{x},0\n" for x in range(5000)),
            {},
            "200 different grades",
        ),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) else "",
)
def test_doubt_stops_the_run_and_names_the_remedy(tmp_path, text, settings, message):
    with pytest.raises(InputError, match=message):
        from_text(tmp_path, text, **settings).summary()


BAD = (
    HEAD
    + "A,0.01,100,1\n,0.01,10,0\nB,1.7,20,0\nB,0.05,30,31\nZ,0.05,40,1\nB,0.05,50,\nB,0.05,100,5\n"
)


def test_bad_rows_are_all_reported_at_once(tmp_path):
    with pytest.raises(InputError) as error:
        from_text(tmp_path, BAD, top={"scale": ["A", "B"]}).summary()
    for place in (
        '3, column "grade"',
        '4, column "pd": "1.7"',
        '5, column "defaults": "31"',
        '6, column "grade": "Z"',
        '7, column "defaults"',
    ):
        assert f"portfolio.csv, row {place}" in str(error.value)


def test_excluded_rows_are_counted_listed_and_flagged(tmp_path):
    study = from_text(tmp_path, BAD, top={"scale": ["A", "B"]}, bad_rows="exclude")
    assert study.summary()["obligors"] == 200
    assert list(study.table("excluded_rows")["row"]) == [3, 4, 5, 6, 7]
    assert list(study.table("data_rows")["rows"]) == [7, 1, 1, 1, 1, 1, 2]
    assert findings(study).query("check == 'data'")["status"].item() == "amber"


def test_repeated_obligors_are_reported_within_a_period_only():
    table = pd.DataFrame(
        {"obligor": ["a", "a ", "a", "b", "b"], "period": [2, 2, 2, 2, 1], "grade": 1, "default": 0}
    )
    assert Study(table).table("repeated_obligors").to_numpy().tolist() == [["a", "2", 3]]
    assert (
        "1 obligor repeated within a period, in 2 extra rows"
        in findings(Study(table))["statement"][0]
    )


def test_a_scale_file_gives_order_and_pds(tmp_path):
    RMH[["grade", "pd"]][::-1].to_excel(tmp_path / "scale.xlsx")
    assert (
        Study(RMH.drop(columns="pd"), scale=tmp_path / "scale.xlsx").summary()
        == Study(RMH).summary()
    )


def test_a_history_is_sorted_and_its_last_row_forecast(tmp_path):
    lines = [
        f"{2010 + i};{f'{1 + i % 3 + (-1) ** i / 10:.1f}%' if i < 9 else ''};{i % 3}".replace(
            ".", ","
        )
        for i in range(10)
    ]
    study = from_text(
        tmp_path, "\n".join(["Year;Default Rate;x", *lines[::-1]]), kind="history", factors=["x"]
    )
    last = study.table("forecast").iloc[-1]
    assert (last["period"], last["predicted_rate"]) == ("2019", pytest.approx(0.01, abs=5e-4))
    lines[4] = "2014;;1"
    with pytest.raises(InputError, match="row 6"):
        from_text(tmp_path, "\n".join(["Year;Default Rate;x", *lines]), kind="history").summary()


@pytest.mark.parametrize(
    "text",
    [
        "Bucket,pd,obligors,defaults\nx,0.01,100,1\ny,0.05,200,9\nTotal,0.037,300,10\n",
        "segment,grade,obligors,defaults\na,1,60,1\nb,1,40,0\nb,2,200,9\nAll,1,100,1\nAll,2,200,9\n",
        "Region,grade,obligors,defaults\nN,1,100,1\nN,2,200,9\nTotal,1,100,1\nTotal,2,200,9\n",
        "year,grade,obligors,defaults\n2024,1,100,1\n2024,2,200,9\n\nSource: the data warehouse\n",
    ],
)
def test_totals_and_notes_are_not_data_wherever_they_stand(tmp_path, text):
    assert from_text(tmp_path, text).summary()["obligors"] == 300


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("Date,grade,obligors,defaults\n2023,1,100,1\n2024,1,100,2\n", "were added up"),
        ("ID,Grade,Firms,Defaults\n1,A,500,0\n2,B,400,1\n", "read as one obligor"),
        ("grade,Long-run PD,obligors,defaults\n1,0.01,100,1\n", "portfolio.columns.pd"),
        (HEAD + "1,0.01,100,1\nNA,0.02,100,1\n", "portfolio.not_rated"),
        (HEAD + "AA,0.01,100,1\naa,0.02,100,1\n", "different PDs"),
        ("grade,pd,obligors\n1,0.03,900\n2,0.25,90\n3,0.6,9\n", "may be in percent"),
        (HEAD + "AAA,0.001,100,0\nAA,0.02,100,1\nA,0.005,100,1\n", "another order"),
    ],
)
def test_a_doubtful_reading_is_amber(tmp_path, text, words):
    data = findings(from_text(tmp_path, text)).query("check == 'data'").iloc[0]
    assert data["status"] == "amber"
    assert words in data["statement"]


@pytest.mark.parametrize(
    "periods",
    [("01022023", "01032024"), ("23-12-31", "24-06-30"), ("2024.09", "2024.1"), ("99", "00")],
)
def test_periods_that_could_be_misordered_are_refused(periods):
    with pytest.raises(InputError, match='column "period"'):
        Study(counts([3, 7], [1, 1], grades=[1, 1], period=periods)).summary()


def test_a_scale_in_percent_is_caught_by_the_defaults():
    with pytest.raises(InputError, match="percent sign"):
        Study(counts([10_000] * 3, [3, 25, 60]), scale={1: 0.03, 2: 0.25, 3: 0.6}).summary()


def test_null_is_a_missing_grade_and_a_point_is_not_always_thousands(tmp_path):
    with pytest.raises(InputError, match='"NULL" gives no grade'):
        from_text(tmp_path, HEAD + "1,0.01,100,1\nNULL,0.02,30,4\n").summary()
    with pytest.raises(InputError, match=r"portfolio\.decimal"):
        from_text(tmp_path, HEAD + "1,0.01,120.125,1.250\n").summary()


def test_a_portfolio_with_a_bank_column_is_no_panel(tmp_path):
    (tmp_path / "a.csv").write_text(
        "customer id,bank,grade,pd,default\n1,x,1,0.01,0\n2,x,2,0.02,1\n"
    )
    assert Study.from_file(tmp_path / "a.csv").summary()["auc"] == 1


def test_a_history_sets_aside_defaulted_and_unrated_grades():
    table = counts([100, 100, 20, 50], [1, 3, 20, 0], grades=["AA", "B", "D", "NR"], period=2024)
    assert rows_left(Study(history=table), "history") == {
        "read": 4,
        "set aside: in default or not rated": 2,
        "used": 2,
    }


def test_a_placeholder_date_is_no_default():
    table = pd.DataFrame(
        {
            "grade": 1,
            "default": [1, 0, 0],
            "rated_on": "2024-01-01",
            "defaulted_on": ["2024-03-15", "9999-12-31", "00.00.0000"],
        }
    )
    assert list(Study(table).table("riping")["cumulative_rate"]) == pytest.approx([0, 0, 1 / 3])
