"""Agency ratings with their marks, migration matrices, and headings in two rows."""

import pandas as pd
import pytest
import xlsxwriter

from ratingbook import InputError, Study
from ratingbook.api import inputs_of
from support import from_text, statuses


def by_grade(study, column="obligors"):
    table = study.table("profile").query("obligors > 0")
    return dict(zip(table["grade"], table[column], strict=True))


def test_marks_are_stripped_and_counted():
    labels = [
        "AA+u",
        "AA+ (sf)",
        "BBB *-",
        "BBB/Negative/A-2",
        "(P)BBB",
        "BBB RWN",
        "B",
        "SD",
        "WD",
    ]
    study = Study(pd.DataFrame({"grade": labels}))
    assert by_grade(study) == {"AA+": 2, "BBB": 4, "B": 1}
    assert "in 6 cells" in " ".join(inputs_of(study).results().audits[0].facts)


def test_one_agencys_scale_serves_the_others():
    table = pd.DataFrame({"grade": ["Aa1", "AA+", "Baa3", "BBB-", "(P)B2", "RD", "WR"]})
    assert by_grade(Study(table, scale=["AA+", "BBB-", "B"])) == {"AA+": 2, "BBB-": 2, "B": 1}
    assert by_grade(Study(table, scale=["Aa1", "Baa3", "B2"])) == {"Aa1": 2, "Baa3": 2, "B2": 1}


def test_a_banks_own_labels_stay_apart():
    scale = ["A*", "A", "B1", "B+", "Bu"]
    assert by_grade(Study(pd.DataFrame({"grade": scale}), scale=scale)) == dict.fromkeys(scale, 1)


COUNTS = "From,A,B,C,D,NR\nA,171,20,0,2,7\nB,10,70,10,5,5\nC,0,5,30,10,5\n"
SHARES = """Rating,Obligors,A,B,C,D,NR
A,200,85.5%,10%,0%,1%,3.5%
B,100,10%,70%,10%,5%,5%
C,50,0%,10%,60%,20%,10%
"""


@pytest.mark.parametrize(
    "text",
    [COUNTS, COUNTS.replace("From", ""), COUNTS + "Total,181,95,40,17,17\n", SHARES],
    ids=["counts", "no corner", "total", "shares"],
)
def test_a_matrix_gives_obligors_defaults_and_moves(tmp_path, text):
    study = from_text(tmp_path, text)
    assert by_grade(study) == {"A": 200, "B": 100, "C": 50}
    assert by_grade(study, "defaults") == {"A": 2, "B": 5, "C": 10}
    moves = study.table("migration").set_index(["from_grade", "to_grade"])["obligors"]
    assert (moves["A", "B"], moves["C", "B"]) == (20, 5)
    assert statuses(study, "data") == {"portfolio": "green"}


def test_matrices_of_several_years(tmp_path):
    head, *rows = SHARES.splitlines()
    lines = [f"2023,{x}" for x in rows] + [f"2022,{x}".replace(",50,", ",10,") for x in rows]
    periods = from_text(tmp_path, "\n".join([f"Year,{head}", *lines])).table("backtest_periods")
    assert periods[["obligors", "defaults"]].to_numpy().tolist() == [[310, 9], [350, 17]]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("From,A,B,C\nA,0.9,0.1,0\nB,0.1,0.8,0.1\nC,0,0.2,0.8\n", 'Add a column "Obligors"'),
        (SHARES.replace("85.5%", "55%"), "row 2 of the migration matrix adds up to 0.695"),
        (COUNTS + "Total,182,95,40,17,17\n", "is not the sum"),
        (COUNTS.replace("70,10", "n/a,10"), "no count or share"),
    ],
)
def test_a_matrix_that_does_not_add_up_stops(tmp_path, text, words):
    with pytest.raises(InputError, match=words):
        from_text(tmp_path, text).summary()


def test_headings_in_two_rows(tmp_path):
    rows = [
        ["", "2023", "", "2024", ""],
        ["Grade", "Obligors", "Defaults", "Obligors", "Defaults"],
        ["A", 100, 1, 110, 2],
        ["B", 50, 4, 60, 7],
    ]
    with xlsxwriter.Workbook(tmp_path / "two.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.merge_range("B1:C1", "2023")
        sheet.merge_range("D1:E1", "2024")
        for number, row in enumerate(rows[1:], 1):
            sheet.write_row(number, 0, row)
    text = "\n".join(",".join(map(str, row)) for row in rows)
    for study in (from_text(tmp_path, text), Study(tmp_path / "two.xlsx")):
        assert by_grade(study, "defaults") == {"A": 2, "B": 7}
        assert study.table("discrimination_periods")["obligors"].tolist() == [150, 170]
