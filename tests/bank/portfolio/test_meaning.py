"""Files that read without an error, and could be misunderstood. All are synthetic."""

import numpy as np
import openpyxl
import pandas as pd
import pytest

from ratingbook import InputError, Study, findings, report
from ratingbook.errors import MissingColumn
from support import cli, counts, from_text, statuses


def totals(study):
    summary = study.summary()
    return summary["obligors"], summary["defaults"]


def data(study):
    row = findings(study).query("check == 'data' and subject == 'portfolio'").iloc[0]
    return row["status"], row["statement"]


@pytest.mark.slow
def test_the_console_opens_with_how_the_file_was_read(tmp_path):
    (tmp_path / "a.csv").write_text("Rating,Goods,Bads,Remark\nA,990,10,x\nB,950,50,y\n")
    printed = " ".join(cli("run", tmp_path / "a.csv", "--out", tmp_path / "out").stdout.split())
    opening = printed.partition("Default rate")[0]
    assert '"Goods" plus the defaults' in opening
    assert '"Bads" counts those that defaulted within 12 months' in opening
    assert 'Not used: "Remark"' in opening


# Outcomes in time


def loans(step=1, seed=1, size=900):
    """Month-end rows for three years, with each loan's months to its default."""
    random = np.random.default_rng(seed)
    grade = random.integers(0, 3, size)
    pds = np.array([0.01, 0.04, 0.12])[grade]
    default_month = np.ceil(random.exponential(12 / pds) / step) * step
    months = np.arange(0, 37, step)
    table = pd.DataFrame({"id": range(size), "grade": grade + 1, "pd": pds, "fails": default_month})
    table = table.merge(pd.DataFrame({"month": months}), how="cross")
    table["period"] = (pd.Period("2020-12") + table["month"]).astype(str)
    table["ahead"] = table["fails"] - table["month"]
    starts = (0, 12, 24)
    by_hand = [
        [(default_month > x).sum(), ((default_month - x - 6.5) ** 2 < 36).sum()] for x in starts
    ]
    return table, by_hand


def flagged(table, rows, flag):
    return table.assign(default=flag.astype(int))[rows][["id", "period", "grade", "pd", "default"]]


@pytest.mark.slow
@pytest.mark.parametrize("step", [1, 3, 6])
@pytest.mark.parametrize("kind", ["leaves", "stays on", "graded D"])
def test_a_flag_that_starts_on_the_day_of_default_makes_cohorts(step, kind):
    table, by_hand = loans(step)
    rows = table["ahead"] >= (0 if kind == "leaves" else -99)
    given = flagged(table, rows, table["ahead"] <= 0).astype({"grade": str})
    if kind == "graded D":
        given.loc[given["default"] == 1, ["grade", "pd"]] = ["D", None]
    for settings in ({}, {"rows": "snapshots"}):
        study = Study({"file": given.sample(frac=1, random_state=1), **settings})
        assert study.table("cohorts")[["obligors", "defaults"]].to_numpy().tolist() == by_hand
        assert data(study)[0] == "green"


@pytest.mark.slow
@pytest.mark.parametrize(("step", "last_row"), [(1, 0), (1, 1), (3, 0), (3, 1), (6, 1), (12, 1)])
def test_a_flag_that_looks_a_year_ahead_stays_an_outcome(step, last_row):
    table, by_hand = loans(step)
    given = flagged(
        table, (table["ahead"] >= last_row) & (table["month"] <= 24), table["ahead"] <= 12
    )
    study = Study(given)
    assert "cohorts" not in study.tables()
    assert data(study)[0] == "green"
    if last_row:
        assert list(totals(study)) == by_hand[-1]


@pytest.mark.parametrize("months", [3, 999])
def test_a_flag_of_another_span_is_not_green(months):
    table, _ = loans()
    ever = (table["ahead"] <= months) & (table["fails"] <= 36)
    assert data(Study(flagged(table, table["ahead"] > 0, ever)))[0] == "amber"


def test_a_flag_of_the_day_needs_grades_or_a_declaration():
    table, _ = loans()
    given = flagged(table, table["ahead"] >= 0, table["ahead"] <= 0)
    with pytest.raises(InputError, match="marks the day of default"):
        Study(given.drop(columns="grade")).summary()
    assert "seems to start on the day" in data(Study({"file": given, "rows": "obligors"}))[1]
    assert data(Study({"file": given, "horizon_months": 1, "pd_unit": "fraction"}))[0] == "green"


def test_yearly_rows_cannot_show_it_so_it_is_declared():
    table, by_hand = loans(12)
    given = flagged(table, table["ahead"] >= 0, table["ahead"] <= 0)
    study = Study({"file": given, "columns": {"default_state": "default"}})
    assert study.table("cohorts")[["obligors", "defaults"]].to_numpy().tolist() == by_hand


def test_an_identifier_or_a_date_under_another_heading_is_found():
    table, by_hand = loans(3)
    given = flagged(table, table["ahead"] >= 0, table["ahead"] <= 0)
    cohorts = Study(given.rename(columns={"id": "LOAN_SEQUENCE_NUMBER"})).table("cohorts")
    assert cohorts[["obligors", "defaults"]].to_numpy().tolist() == by_hand
    status, statement = data(Study(given.rename(columns={"id": "Dossier", "period": "Arrêté"})))
    assert status == "amber"
    assert 'follow each "Dossier" through "Arrêté"' in statement


def test_yearly_rows_with_a_flag_that_stays_on_are_not_green():
    table, _ = loans(12)
    given = flagged(table, table["month"] > 0, table["ahead"] <= 0)
    assert "defaulted in an earlier period too" in data(Study(given))[1]


# Sums

HEAD = "grade,pd,obligors,defaults\n"
GOOD = "1,0.1%,1000,1\n2,0.4%,2000,9\n"
POOR = "3,2%,700,15\n4,8%,300,25\n"


@pytest.mark.parametrize(
    "rows",
    [
        f"Strong,0.3%,3000,10\n{GOOD}Weak,3.8%,1000,40\n{POOR}",
        f"{GOOD}Strong,,3000,10\n{POOR}Weak,,1000,40\nBank,,4000,50\n",
        f"{GOOD}Subtotal,,3000,10\n{POOR}Subtotal,,1000,40\nTotal,,4000,50\n",
        f"{GOOD},,3000,10\n{POOR},,1000,40\n",
        f"{GOOD}{POOR}5,1.2%,4000,50\n",
        f"{GOOD}{POOR}Strong,0.3%,3000,10\nWeak,3.8%,1000,40\n",
        f"{GOOD}of which SME,0.3%,450,2\n{POOR}",
    ],
)
def test_a_sum_of_its_neighbours_is_a_subtotal_whatever_its_label(tmp_path, rows):
    study = from_text(tmp_path, HEAD + rows)
    assert totals(study) == (4000, 50)
    assert study.table("profile")["grade"].tolist() == ["1", "2", "3", "4"]


def test_a_pivot_table_names_each_year_once(tmp_path):
    rows = (
        "2023,A,500,2\n,B,300,9\n2023 Total,,800,11\n2024,A,520,1\n,B,310,12\n2024 Total,,830,13\n"
    )
    head = "Year,Rating,Count of ID,Sum of Default\n"
    assert totals(from_text(tmp_path, f"{head}{rows}Grand Total,,1630,24\n")) == (830, 13)


def test_a_transposed_matrix_stops(tmp_path):
    with pytest.raises(InputError, match="Transpose it"):
        from_text(tmp_path, "To,A,B,C\nA,80,7,0\nB,9,60,5\nC,1,8,30\nD,0,2,6\n").summary()


def test_a_letter_above_its_notches_is_a_subtotal(tmp_path):
    rows = (
        "BB,2611,31\nBB+,1203,9\nBB,811,10\nBB-,597,12\nB,743,48\nB+,402,19\nB,221,16\nB-,120,13\n"
    )
    assert totals(from_text(tmp_path, "grade,obligors,defaults\n" + rows)) == (3354, 79)


def test_a_segment_that_sums_the_others_is_left_out():
    north = counts([1217, 843], [3, 21], [0.002, 0.02], segment="North")
    south = counts([655, 1391], [2, 30], [0.002, 0.02], segment="South")
    both = counts([1872, 2234], [5, 51], [0.002, 0.02], segment="Group")
    assert totals(Study(pd.concat([north, south, both]))) == (4106, 56)


def test_a_grade_that_happens_to_be_a_sum_stays():
    assert totals(Study(counts([100, 200, 300], [1, 2, 3], [0.005, 0.01, 0.02]))) == (600, 6)
    study = Study(counts([110, 205, 315], [1, 2, 3]))  # without PDs, nothing tells
    assert totals(study) == (630, 6)
    assert data(study)[0] == "amber"


def test_random_small_tables_lose_no_grade():
    random = np.random.default_rng(1)
    for _ in range(60):
        obligors = random.integers(1, 12, 8)
        defaults = random.binomial(obligors, 0.05)
        table = counts(obligors, defaults, grades=["A", "AA", "AAA", "B", "BB", "BBB", "CC", "CCC"])
        assert Study(table).table("profile")["obligors"].sum() == obligors.sum()


@pytest.mark.parametrize("label", ["Total", "All", "Portfolio"])
def test_a_total_that_is_no_sum_is_a_label(label):
    graded = counts([900, 1400, 500, 300], [1, 9, 12, 20], [0.002, 0.008, 0.02, 0.07])
    assert totals(Study(graded.assign(grade=["A", label, "C", "E"]))) == (3100, 42)
    parts = [graded.assign(segment=name) for name in ("North", "South", label)]
    assert totals(Study(pd.concat(parts))) == (9300, 126)
    single = pd.DataFrame({"grade": [1, 2] * 30, "segment": ["North", "North", label] * 20})
    assert Study(single.assign(default=[0] * 55 + [1] * 5)).summary()["obligors"] == 60


def test_a_total_that_misses_a_row_still_stops(tmp_path):
    with pytest.raises(InputError, match="add up to 3,700"):
        from_text(tmp_path, f"{HEAD}{GOOD}3,2%,700,15\nTotal,,4000,50\n").summary()


@pytest.mark.parametrize(
    ("head", "line"),
    [
        ("Good,Bad", "{goods},{bads}"),
        ("Non-defaults,Defaults,Total", "{goods},{bads},{size}"),
        ("Saini,Defaults,Alle", "{goods},{bads},{size}"),
        ("Stock,Failed,Default rate", "{size},{bads},{rate:.2%}"),
        ("Alive,Failed,Default rate", "{goods},{bads},{rate:.4f}"),
        ("Stock,Defaults,Quote", "{size},{bads},{rate:.1%}"),
    ],
)
def test_columns_that_add_up_or_give_the_rate_show_which_is_which(tmp_path, head, line):
    rows = [(1, 1200, 7), (2, 830, 41), (3, 310, 93)]
    lines = [f"{x},{line.format(size=n, bads=d, goods=n - d, rate=d / n)}" for x, n, d in rows]
    study = from_text(tmp_path, "\n".join([f"Grade,{head}", *lines]))
    assert totals(study) == (2340, 141)
    assert data(study)[0] == "green"


@pytest.mark.parametrize(
    ("text", "columns"),
    [
        ("grade,Loans,Bads,Sum\n1,990,10,1000\n2,700,300,1000\n", {}),
        ("grade,Loans,Bads,Default rate\n1,900,100,10.0%\n2,700,300,30.0%\n", {}),
        ("grade,Goods,Bads\n1,990,10\n2,700,300\n", {"obligors": "Goods"}),
    ],
)
def test_survivors_that_were_read_as_obligors_are_not_green(tmp_path, text, columns):
    assert data(from_text(tmp_path, text, columns=columns))[0] == "amber"


@pytest.mark.parametrize(
    ("head", "offers"),
    [
        ("Gute Kredite,Schlechte Kredite", {"survivors": "Gute Kredite"}),
        ("Anzahl Firmen,Schlechte Kredite", {"obligors": "Anzahl Firmen"}),
        ("X,Y", None),
    ],
)
def test_a_command_is_offered_only_if_something_tells_which_count_it_is(tmp_path, head, offers):
    with pytest.raises(MissingColumn) as stop:
        from_text(tmp_path, f"grade,{head}\n1,990,10\n2,700,60\n3,250,90\n").summary()
    expected = offers | {"defaults": "Schlechte Kredite"} if offers else {}
    assert stop.value.offers == {f"portfolio.columns.{x}": y for x, y in expected.items()}


def test_a_command_that_would_fail_is_not_offered(tmp_path):
    with pytest.raises(MissingColumn) as stop:
        from_text(tmp_path, "grade,Firm count,Bads\nA,990,1\nB,700,4\nD,250,9\n").summary()
    assert stop.value.offers == {}


def test_a_matrix_with_a_column_of_defaults(tmp_path):
    for heading in ("Default", "Defaults", "Defaulted"):
        study = from_text(tmp_path, f"Start,1,2,3,{heading}\n1,80,9,1,0\n2,7,60,8,2\n3,0,5,30,6\n")
        assert totals(study) == (208, 8)
        assert len(study.table("migration"))


CR9 = [
    ["Template EU CR9: back-testing of PD per exposure class"],
    ["a", "b", "c", "d", "e", "f", "g", "h"],
    [
        *("Exposure class", "PD range", "Number of obligors at the end of previous year", None),
        *("Observed average default rate (%)", "Exposures weighted average PD (%)"),
        *("Average PD (%)", "Average historical annual default rate (%)"),
    ],
    [None, None, None, "of which number of obligors which defaulted in the year"],
    ["Corporates", "0.00 to <0.15", "1,300", "-", "-", "0.07", "0.08", "0.02"],
    [None, "0.00 to <0.10", "1,300", "-", "-", "0.07", "0.08", "0.02"],
    [None, "0.10 to <0.15", "-", "-", "-", "-", "-", "-"],
    [None, "0.15 to <0.25", "850", "2", "0.24", "0.19", "0.20", "0.15"],
    [None, "0.75 to <2.50", "1,420", "19", "1.34", "1.31", "1.40", "1.10"],
    [None, "0.75 to <1.75", "1,000", "10", "1.00", "1.05", "1.10", "0.90"],
    [None, "1.75 to <2.5", "420", "9", "2.14", "2.00", "2.11", "1.80"],
    [None, "100.00 (Default)", "75", "-", "-", "100.00", "100.00", "-"],
    ["Retail", "0.00 to <0.15", "5,000", "4", "0.08", "0.10", "0.10", "0.05"],
    [None, "0.00 to <0.10", "3,000", "1", "0.03", "0.08", "0.08", "0.02"],
    [None, "0.10 to <0.15", "2,000", "3", "0.15", "0.12", "0.13", "0.10"],
    [None, "100.00 (Default)", "120", "-", "-", "-", "-", "-"],
]


@pytest.mark.slow
@pytest.mark.parametrize("ending", ["csv", "xlsx"])
@pytest.mark.parametrize("letters_first", [True, False])
def test_cr9_as_it_is_printed(tmp_path, ending, letters_first):
    rows = CR9 if letters_first else [CR9[0], *CR9[2:4], CR9[1], *CR9[4:]]
    path = tmp_path / f"cr9.{ending}"
    if ending == "csv":
        pd.DataFrame(rows).to_csv(path, index=False, header=False)
    else:
        book = openpyxl.Workbook()
        for row in rows:
            book.active.append(row)
        top = 3 if letters_first else 2
        book.active.merge_cells(f"C{top}:D{top}")
        for column in "ABEFGH":
            book.active.merge_cells(f"{column}{top}:{column}{top + 1}")
        book.save(path)
    study = Study(path)
    assert totals(study) == (1300 + 850 + 1420 + 5000, 25)
    assert set(statuses(study, "pd_segment")) == {"Corporates", "Retail"}
    assert data(study)[0] == "green"


def test_row_names_as_r_writes_them(tmp_path):
    text = '"grade","obligors","defaults"\n"7","A",300,1\n"3","B",200,9\n'
    assert totals(from_text(tmp_path, text)) == (500, 10)
    with pytest.raises(InputError, match="cells under"):
        from_text(tmp_path, "grade,pd,obligors\n1,0,01,300\n2,0,05,200\n").summary()


# Unused columns


def test_pools_are_grades_unless_they_do_not_order_the_pds():
    table = counts([500, 400], [2, 20], [0.005, 0.04]).rename(columns={"grade": "Pool"})
    assert Study(table).table("profile")["grade"].tolist() == ["1", "2"]
    mixed = pd.DataFrame({"Pool": ["X", "Y"] * 30, "pd": np.linspace(0.01, 0.2, 60)})
    assert "profile" not in Study(mixed.assign(default=[0] * 54 + [1] * 6)).tables()


def test_a_column_that_orders_the_pds_is_named():
    table = counts([500, 400, 90], [2, 20, 9], [0.005, 0.04, 0.1], grades=["Low", "Mid", "High"])
    table = table.rename(columns={"grade": "Stufe"})
    status, statement = data(Study(table))
    assert status == "amber"
    assert '"Stufe" was not used' in statement
    assert data(Study({"file": table, "unused": ["Stufe"]}))[0] == "green"


def test_a_column_of_frequencies_is_named():
    cells = pd.MultiIndex.from_product([[1, 2, 3], ["N", "S", "W"], [0, 1]]).to_frame(index=False)
    table = cells.set_axis(["grade", "Region", "default"], axis=1)
    table["Haeufigkeit"] = np.where(table["default"], 4, 300) + np.arange(18) ** 2
    assert '"Haeufigkeit" may count the obligors' in data(Study(table))[1]


def test_further_counts_are_named_and_a_rank_is_not():
    table = counts([500, 400, 90], [2, 20, 9], [0.005, 0.04, 0.1], Rank=[1, 2, 3])
    assert data(Study(table))[0] == "green"
    assert '"Unlikely to pay"' in data(Study(table.assign(**{"Unlikely to pay": [1, 7, 3]})))[1]


def ratings(seed, gap):
    """Two sources take turns. The second is `gap` notches harsher for some obligors."""
    random = np.random.default_rng(seed)
    steps = random.choice([-1, 0, 1], (200, 6), p=[0.1, 0.8, 0.1])
    source = random.integers(0, 2, (200, 6))
    grades = 6 + steps.cumsum(axis=1) + gap * source * (random.random((200, 1)) < 0.5)
    table = {"id": np.repeat(range(200), 6), "grade": grades.ravel(), "Desk": source.ravel()}
    table["date"] = np.tile([f"{year}-03-01" for year in range(2018, 2024)], 200)
    table["Class"] = np.where(table["grade"] < 7, "Investment", "Speculative")
    table["Action"] = np.array(["up", "affirm", "down"])[steps.ravel() + 1]
    file = pd.concat(
        [pd.DataFrame(table), pd.DataFrame([{"id": 0, "grade": "D", "date": "2023-09-01"}])]
    )
    return Study({"file": file, "rows": "events", "observed_until": "2023-12-31"})


@pytest.mark.parametrize("seed", range(3))
def test_a_column_that_parts_the_histories_is_named_and_others_are_not(seed):
    assert '"Desk" was not used' in data(ratings(seed, gap=1))[1]
    assert "was not used" not in data(ratings(seed, gap=0))[1]


# Gaps


def test_blank_exposures_are_stated_wherever_exposure_is_used(tmp_path):
    table = counts([1000, 3000], [40, 400], [0.005, 0.02], exposure=[1e6, None])
    status, statement = data(Study(table))
    assert status == "amber"
    gap = "missing for 3,000 of 4,000 obligors (75.0%)"
    assert gap in statement
    report(Study(table, settings={"exposure_class": "corporate"}), tmp_path)
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert all(gap in part.partition("<h2")[0] for part in page.split("Capital impact")[1:])
    book = openpyxl.load_workbook(tmp_path / "returns.xlsx")
    for sheet in ("ECB PD", "CR9"):
        assert any(gap in str(row[0]) for row in book[sheet].values)


def test_a_negative_exposure_has_a_remedy_that_keeps_the_obligor():
    table = pd.DataFrame({"grade": [1, 2, 2], "default": [0, 1, 0], "exposure": [5, -3, 9]})
    with pytest.raises(InputError, match="negative_exposure"):
        Study(table).summary()
    assert totals(Study({"file": table, "negative_exposure": "zero"})) == (3, 1)


def test_a_dash_is_zero_unless_it_fills_only_the_last_period(tmp_path):
    head = "year,grade,obligors,defaults\n"
    assert totals(from_text(tmp_path, f"{head}2023,A,90,–\n2023,B,50,2\n")) == (140, 2)
    closed = f"{head}2023,A,90,-\n2023,B,50,2\n2024,A,80,-\n2024,B,50,-\n"
    assert totals(from_text(tmp_path, closed)) == (130, 0)
    assert totals(from_text(tmp_path, closed.replace("90,-", "90,0"))) == (140, 2)
