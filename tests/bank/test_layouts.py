"""Tables as validators keep them: in several parts, across the columns, as rates or as a sample."""

import json

import numpy as np
import pandas as pd
import pytest

import histories
from ratingbook import InputError, NotAssessed, Study, findings, run
from ratingbook.api import inputs_of
from support import cli, counts, from_text, rows_left, statuses

PDS = [0.01, 0.05]
LONG = pd.concat(
    [counts([300, 200], [2, 9], PDS, period=2023), counts([310, 190], [4, 12], PDS, period=2024)],
    ignore_index=True,
)


def statement(study):
    return findings(study).query("check == 'data'")["statement"].iloc[0]


def assert_like_long(study):
    for name in ("backtest", "backtest_period_grades"):
        pd.testing.assert_frame_equal(study.table(name), Study(LONG).table(name))
    assert statuses(study, "data") == {"portfolio": "green"}


@pytest.mark.slow
@pytest.mark.parametrize("named", [True, False])
def test_several_files_are_one_table(tmp_path, named):
    early, late = (x.drop(columns=["period"] * named) for _, x in LONG.groupby("period"))
    early.to_csv(tmp_path / "book_2023.csv", index=False, sep=";", decimal=".")
    late.iloc[:, ::-1].rename(columns=str.upper).to_excel(tmp_path / "book_2024.xlsx", index=False)
    (tmp_path / "~$book_2024.xlsx").write_text("lock")
    assert_like_long(Study([tmp_path / "book_2024.xlsx", tmp_path / "book_2023.csv"]))
    assert_like_long(study := Study.from_file(tmp_path / "*book_20*"))
    run(study, tmp_path / "out")
    inputs = json.loads((tmp_path / "out" / "manifest.json").read_text())["inputs"]
    assert [x["name"] for x in inputs] == ["book_2023.csv", "book_2024.xlsx"]


@pytest.mark.parametrize(
    ("name", "sheet"), [("{}", None), ("Year {}", "year*"), ("Year {}", ["Year 2023", "Year 2024"])]
)
def test_several_sheets_are_one_table(tmp_path, name, sheet):
    path = workbook(tmp_path / "book.xlsx", {name.format(2023): EARLY, name.format(2024): LATE})
    assert_like_long(Study({"file": path, "sheet": sheet}))


def test_a_parquet_folder_keeps_its_partition_column(tmp_path):
    LONG.to_parquet(tmp_path / "table", partition_cols=["period"], index=False)
    (tmp_path / "table" / "_SUCCESS").touch()
    assert_like_long(Study.from_file(tmp_path / "table"))
    (tmp_path / "table" / "_delta_log").mkdir()
    with pytest.raises(InputError, match="deleted rows"):
        Study.from_file(tmp_path / "table")


def test_a_fault_names_its_own_file_and_a_missing_column_stops(tmp_path):
    for name, text in {"a": "A,10,1", "b": "A,10,1\nB,x,1"}.items():
        (tmp_path / f"{name}.csv").write_text(f"grade,obligors,defaults\n{text}")
    with pytest.raises(InputError, match=r'b\.csv, row 3, column "obligors"'):
        Study(tmp_path / "*.csv").summary()
    (tmp_path / "b.csv").write_text("grade,obligors\nA,10")
    with pytest.raises(InputError, match=r'"defaults", but b\.csv has no such column'):
        Study(tmp_path / "*.csv").summary()


def workbook(path, sheets, hidden=()):
    with pd.ExcelWriter(path, engine="openpyxl") as book:
        for name, table in sheets.items():
            table.to_excel(book, sheet_name=name, index=False)
            book.sheets[name].sheet_state = "hidden" if name in hidden else "visible"
    return path


EARLY, LATE = (x.drop(columns="period") for _, x in LONG.groupby("period"))


@pytest.mark.parametrize(
    ("ours", "theirs"), [("pd", "PD (%)"), ("pd", "pd ‰"), ("pd", "PD in bp"), ("grade", "Rating")]
)
@pytest.mark.parametrize("first", ["2023", "2025"])
def test_parts_must_agree_in_their_headings_and_units(tmp_path, ours, theirs, first):
    sheets = dict(sorted({first: EARLY, "2024": LATE.rename(columns={ours: theirs})}.items()))
    with pytest.raises(InputError, match="read as one table"):
        Study(workbook(tmp_path / "book.xlsx", sheets)).summary()


def test_parts_with_different_decimal_marks_name_the_cause(tmp_path):
    EARLY.to_csv(tmp_path / "2023.csv", index=False, sep=";", decimal=",")
    LATE.iloc[:1].to_csv(tmp_path / "2024.csv", index=False)
    with pytest.raises(InputError, match='decimal mark is ","'):
        Study(tmp_path / "*.csv").summary()


@pytest.mark.parametrize(
    "names",
    [
        ("Jun 2024", "Dec 2024"),
        ("2024_september", "2024_october"),
        ("2024H1", "2024H2"),
        ("p_03_2024", "p_12_2024"),
        ("30.06.2024", "31.12.2024"),
        ("market 2023", "2024 decisions"),
    ],
)
def test_names_give_periods_in_their_usual_spellings(tmp_path, names):
    for name, part in zip(names, (EARLY, LATE), strict=True):
        part.to_csv(tmp_path / f"{name}.csv", index=False)
    assert Study(tmp_path / "*.csv").table("backtest")["defaults"].tolist() == [4, 12]


def test_only_sheets_that_were_left_are_listed_and_a_hidden_year_is_a_doubt(tmp_path):
    sheets = {"2023": EARLY, "2024": LATE, "2025": LATE}
    path = workbook(tmp_path / "book.xlsx", sheets, hidden=["2025"])
    assert 'hides sheet "2025", which was not read' in statement(Study(path))
    assert_like_long(study := Study({"file": path, "sheet": ["2023", "2024"]}))
    facts = [x for x in inputs_of(study).results().audits[0].facts if "not read" in x]
    assert facts == ['book.xlsx, sheet 2023: Sheets not read: "2025".']


@pytest.mark.slow
def test_a_sheet_can_be_set_for_a_workbook_given_alone(tmp_path):
    path = workbook(tmp_path / "book.xlsx", {"Old": EARLY, "New": LATE})
    assert "portfolio.sheet" in cli("run", path, "--out", tmp_path / "a").stderr
    assert cli("run", path, "--out", tmp_path / "a", "--set", "portfolio.sheet=New").returncode == 0
    assert pd.read_csv(tmp_path / "a" / "tables" / "backtest.csv")["defaults"].tolist() == [4, 12]


def test_one_setting_does_not_silently_rescale_both_pds_and_default_rates(tmp_path):
    rows = "\n1,10000,0.1,0.0100\n2,10000,0.4,0.0300\n3,10000,1.9,0.0600"
    misread = from_text(tmp_path, f"Grade,Obligors,PD,Default rate{rows}", pd_unit="percent")
    assert "gives 10 defaults where the PDs expect 240.0" in statement(misread)
    with pytest.raises(InputError, match="states another unit"):
        from_text(tmp_path, f"Grade,Obligors,PD,Default rate (%){rows}", pd_unit="bp").summary()
    remedied = from_text(tmp_path, f"Grade,Obligors,PD (%),Default rate{rows}")
    assert remedied.table("backtest")["defaults"].tolist() == [100, 300, 600]
    assert statuses(remedied, "data") == {"portfolio": "green"}


def test_default_rates_in_percent_are_not_taken_for_fractions(tmp_path):
    text = "Grade,Obligors,PD,Default rate\n1,1000,0.2%,0.300\n2,1000,0.6%,0.500"
    assert "Its unit is therefore uncertain" in statement(from_text(tmp_path, text))


def test_yearly_files_of_events_stay_events(tmp_path):
    table = histories.events(1)
    for year, part in table.groupby(table["rated_on"].dt.year):
        part.to_csv(tmp_path / f"{year}.csv", index=False)
    found, expected = (Study(x, scale=histories.GRADES) for x in (tmp_path / "*.csv", table))
    pd.testing.assert_frame_equal(found.table("cohorts"), expected.table("cohorts"))


@pytest.mark.parametrize(
    "text",
    [
        "Grade,PD,Obligors 2023,2023 defaults,Obligors (2024),defaults_2024|"
        "1,1%,300,2,310,4|2,5%,200,9,190,12",
        "Grade,PD,Year,Obligors,ODR|1,1%,2023,300,0.67%|2,5%,2023,200,4.50%|"
        "1,1%,2024,310,1.29%|2,5%,2024,190,6.32%",
    ],
)
def test_years_across_and_default_rates(tmp_path, text):
    assert_like_long(from_text(tmp_path, text.replace("|", "\n")))


@pytest.mark.parametrize(
    ("rate", "words"),
    [("1.5%", "between 145 and 155"), ("1.5049%", "no whole number of defaults gives")],
)
def test_a_rate_that_does_not_settle_the_defaults(tmp_path, rate, words):
    assert words in statement(from_text(tmp_path, f"grade,obligors,default rate\nA,10000,{rate}"))


@pytest.mark.parametrize(
    "text", ["Year,BB,A|2023,1.5,0|2024,2,0.1", "Grade,2023,2024|BB,1.5,2|A,0,0.1"]
)
def test_rates_by_grade_are_a_history(tmp_path, text):
    study = from_text(tmp_path, text.replace("|", "\n"), kind="history", pd_unit="percent")
    assert study.table("history").to_dict("list") == {
        "period": ["2023", "2023", "2024", "2024"],
        "grade": ["A", "BB", "A", "BB"],
        "default_rate": [0, 0.015, 0.001, 0.02],
    }
    with pytest.raises(InputError, match=r"history\.pd_unit"):
        Study.from_file(tmp_path / "portfolio.csv").summary()


def test_whole_numbers_under_bare_years_are_not_guessed(tmp_path):
    with pytest.raises(InputError, match="does not say what the cells count"):
        from_text(tmp_path, "Grade,2023,2024\nA,100,110").summary()


def sampled(random, size=30_000, kept=0.05):
    grade = random.integers(3, size=size)
    pds = np.array([0.005, 0.03, 0.2])[grade]
    table = pd.DataFrame({"grade": grade + 1, "pd": pds, "default": random.random(size) < pds})
    table = table[table["default"] | (random.random(size) < kept)]
    return table.assign(sample_weight=np.where(table["default"], 1, 1 / kept))


@pytest.mark.slow
def test_weights_give_the_estimates_of_the_whole_and_honest_errors():
    random = np.random.default_rng(1)
    studies = [Study(sampled(random, 6000)) for _ in range(150)]
    auc, error = np.array(
        [x.table("discrimination").loc[0, ["auc", "auc_se"]] for x in studies], float
    ).T
    assert error.mean() == pytest.approx(auc.std(), rel=3 / np.sqrt(2 * 150))
    p = np.array([x.table("backtest")["binomial_p"][2] for x in studies])
    assert 0.1 < (p <= 0.2).mean() < 0.3  # three standard errors; the weights as counts give 0.36


def test_weights_of_one_change_nothing_and_whole_ones_estimate_like_copies():
    table = sampled(np.random.default_rng(2)).assign(segment=lambda x: np.arange(len(x)) % 2)
    ones, plain = Study(table.assign(sample_weight=1)), Study(table.drop(columns="sample_weight"))
    for name in ("backtest", "discrimination", "level", "shape", "backtest_segments"):
        pd.testing.assert_frame_equal(ones.table(name), plain.table(name), check_dtype=False)
    study, copies = (
        Study(table),
        Study(table.rename(columns={"sample_weight": "obligors", "default": "outcome"})),
    )
    assert study.summary()["auc"] == pytest.approx(copies.summary()["auc"])
    assert study.summary()["auc_se"] > copies.summary()["auc_se"]
    assert study.table("backtest")["default_rate"].equals(copies.table("backtest")["default_rate"])
    assert "red" not in set(findings(study)["status"])
    with pytest.raises(NotAssessed, match="cannot take weights"):
        study.table("fit_tests")
    assert '"wgt" was not used' in statement(Study(table.rename(columns={"sample_weight": "wgt"})))


def test_a_code_is_a_warning_until_it_is_declared():
    random = np.random.default_rng(3)
    table = pd.DataFrame(
        {"score": random.integers(300, 850, 400), "default": random.random(400) < 0.1}
    )
    coded = table.assign(score=table["score"].mask(table.index < 40, 9999))
    settings = {"file": coded, "score_direction": "high_is_safe"}
    assert '9999 in "score" lies far' in statement(Study(settings))
    for given in ([9999], {"score": "9999.0"}):
        study = Study(settings | {"missing_values": given})
        assert study.summary() == Study(settings | {"file": table[40:]}).summary()
        assert rows_left(study)['left out: "score" is missing'] == 40
        assert statuses(study, "data") == {"portfolio": "green"}


def test_exclusions_are_counted_by_reason_and_their_faults_do_not_matter(tmp_path):
    text = "grade,default,age,kind\nA,0,new,x\nB,1,new,y\nB,?,OLD,x\nA,0,old,y\nB,0,new,x"
    rules = {"outdated": {"age": "old"}, "special": {"kind": ["y", "z"], "grade": "B"}}
    study = from_text(tmp_path, text, exclude=rules)
    assert rows_left(study) == {
        "read": 5,
        "left out: outdated": 2,
        "left out: special": 1,
        "used": 2,
    }
    assert 'The exclusion "typo" applies to no row' in statement(
        from_text(tmp_path, text.replace("?", "0"), exclude={"typo": {"age": "odl"}})
    )


def test_an_excluded_rating_does_not_bring_back_the_one_before():
    table = histories.events(2).drop_duplicates(["obligor", "rated_on"])
    gone = (table["segment"] == "South") & (table["grade"] != "D")
    settings = {"file": table, "exclude": {"south": {"segment": "South"}}}
    expected = Study(table.assign(grade=table["grade"].mask(gone, "NR")), scale=histories.GRADES)
    pd.testing.assert_frame_equal(
        Study(settings, scale=histories.GRADES).table("cohorts"), expected.table("cohorts")
    )


def test_factors_and_outcomes_need_no_rating():
    random = np.random.default_rng(4)
    cover, job = random.normal(size=4000), random.choice(["a", "b", "c"], 4000)
    default = random.random(4000) < 0.05 * np.exp(-0.7 * cover) * np.where(job == "b", 3, 1)
    table = pd.DataFrame({"cover": cover, "job": job, "default": default, "year": 2024})
    study = Study({"file": table, "factors": ["cover", "job"]})
    assert statuses(study, "factor") == {"cover": "green", "job": "green"}
    as_score = Study(
        {"file": table, "columns": {"score": "cover"}, "score_direction": "high_is_safe"}
    )
    assert study.tables()["factors"]["powerstat"][0] == pytest.approx(
        as_score.summary()["accuracy_ratio"]
    )


def test_unknown_outcomes_are_reported_by_value(tmp_path):
    with pytest.raises(InputError) as error:
        from_text(tmp_path, "grade,default\n" + "A,Repaid\nB,Lost\nB,Repaid\n" * 30).summary()
    assert '"Repaid" is not a known outcome (60 rows in all)' in str(error.value)
    assert len(str(error.value).splitlines()) == 5


def test_the_remedy_for_counts_without_defaults_works(tmp_path):
    text = "grade,obligors,failures\nA,100,1\nB,100,7"
    assert "portfolio.columns.defaults." in statement(from_text(tmp_path, text))
    assert from_text(tmp_path, text, columns={"defaults": "failures"}).summary()["defaults"] == 8
