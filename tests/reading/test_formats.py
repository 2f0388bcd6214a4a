"""However a table was saved or typed, it gives the numbers of the clean one."""

import codecs

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xlwt

from ratingbook import InputError, Study, findings
from ratingbook.bank.columns import obligors
from ratingbook.reading.formats import delimited
from ratingbook.reading.formats import frame as frame_format
from support import RMH, RMH_CHI_SQUARE, from_text, rows_left

CLEAN = RMH.to_csv(index=False, lineterminator="\n")
HEADINGS = [
    "Internal Grade",
    "Estimated PD\n(12-31-02)",
    "Number of Obligors",
    "Portfolio Share",
    "Number of Defaults",
    "Actual Default Rate",
]
SLIDE = [
    ["Grade Default Report, December 31, 2002"],
    ["Period covered by report: 1997 – 2002"],
    [],
    [1, 2, 3, 4, 5, 6],
    HEADINGS,
    *([int(g), p, n, n / 80490, d, d / n] for g, p, n, d in RMH.itertuples(index=False)),
    ["Total", None, 80490, 1.0, 919, 919 / 80490],
]


def german(cell):
    if isinstance(cell, float):
        return f"{cell:.2%}".replace(".", ",").replace("%", " %")
    return f"{cell:,}".replace(",", ".") if isinstance(cell, int) else f'"{cell or ""}"'


def retyped(**forms):
    table = RMH.assign(**{name: RMH[name].map(form) for name, form in forms.items()})
    return table.to_csv(index=False)


TEXTS = {
    "bom": codecs.BOM_UTF8 + CLEAN.encode(),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-be"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "sep line": "sep=|\n" + CLEAN.replace(",", "|"),
    "title": "Rating,2002\nA title, with a comma\n\n" + CLEAN,
    "empty rows and columns": "".join(f",{line},,\n,,,\n" for line in CLEAN.splitlines()),
    "spaces and case": CLEAN.upper().replace(",", " , "),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "thousands": retyped(obligors="{:,}".format),
    "swiss thousands": retyped(obligors=lambda x: f"{x:,}".replace(",", "'")),
    "percent": retyped(pd="{:.3%}".format),
    "basis points": retyped(pd=lambda x: f"{1e4 * x:,.0f} bp"),
    "exponent": retyped(pd="{:.2E}".format),
    "percent in the heading": retyped(pd=lambda x: round(100 * x, 2)).replace("pd", "PD (%)"),
    "padded grades": retyped(grade="0{}".format, defaults=float),
    "reversed rows": RMH[::-1].to_csv(),
    "german slide": "\r\n".join(";".join(map(german, row)) for row in SLIDE).encode("cp1252"),
}


def assert_rmh(study):
    assert study.summary()["chi_square"] == RMH_CHI_SQUARE
    pd.testing.assert_frame_equal(
        study.table("backtest"), Study(RMH).table("backtest"), check_exact=True
    )


@pytest.mark.parametrize("name", TEXTS)
def test_text_variants(tmp_path, name):
    assert_rmh(from_text(tmp_path, TEXTS[name]))


def save_workbook(path, sheets, percent_format="0.00%"):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
        for cell in sheet["B"]:
            cell.number_format = percent_format if isinstance(cell.value, float) else "General"
    book.save(path)
    return path


def test_the_slide_typed_into_excel(tmp_path):
    study = Study.from_file(
        save_workbook(tmp_path / "rmh.xlsx", {"Notes": [["Read me"]], "Report": SLIDE})
    )
    assert_rmh(study)
    assert rows_left(study) == {"read": 8, "total": 1, "used": 7}
    matched = study.table("data_columns").set_index("column")["role"]
    assert (matched["Estimated PD (12-31-02)"], matched["Portfolio Share"]) == ("pd", "not used")


def test_xls(tmp_path):
    book = xlwt.Workbook()
    sheet = book.add_sheet("Report")
    for r, row in enumerate(SLIDE):
        for c, cell in enumerate(row):
            sheet.write(r, c, cell)
    book.save(tmp_path / "rmh.xls")
    assert_rmh(Study.from_file(tmp_path / "rmh.xls"))


@pytest.mark.parametrize(("factor", "shown"), [(1, "0.00%"), (100, "0.00"), (100, '0.00"%"')])
def test_a_percent_heading_in_excel_follows_the_cell_format(tmp_path, factor, shown):
    rows = [
        ["Grade", "PD (%)", "Obligors", "Defaults"],
        *([g, round(factor * p, 6), n, d] for g, p, n, d in RMH.itertuples(index=False)),
    ]
    assert_rmh(Study(save_workbook(tmp_path / "rmh.xlsx", {"Data": rows}, shown)))


def test_two_likely_sheets_need_a_choice(tmp_path):
    path = save_workbook(tmp_path / "two.xlsx", {"2001": SLIDE[:-3], "2002": SLIDE})
    with pytest.raises(InputError, match=r"portfolio\.sheet"):
        Study(path).summary()
    assert_rmh(Study({"file": path, "sheet": 2002}))


def test_parquet_and_frames(tmp_path):
    typed = RMH.astype({"grade": "category", "pd": "float32", "obligors": "Int32"})
    typed.to_parquet(tmp_path / "rmh.parquet")
    for source in (
        tmp_path / "rmh.parquet",
        typed,
        RMH.set_index("grade"),
        RMH.assign(grade=["1", 2, 3.0, "04", 5, 6, 7]),
    ):
        assert_rmh(Study(source))


def test_code_pages(tmp_path):
    text = "grade,segment,default\n1,Łódź,0\n2,Łódź,1\n".encode("cp1250")
    assert (
        from_text(tmp_path, text, encoding="cp1250").table("discrimination_segments")["segment"][0]
        == "Łódź"
    )
    assert (
        "portfolio.encoding"
        in findings(from_text(tmp_path, text))
        .query("check == 'data' and status == 'amber'")["statement"]
        .item()
    )


@pytest.fixture
def loans(monkeypatch):
    """A portfolio that spans many small blocks, as a large one spans large blocks."""
    monkeypatch.setattr(delimited, "BLOCK_BYTES", 60_000)
    monkeypatch.setattr(delimited, "_FAST_FROM_BYTES", 20_000)
    monkeypatch.setattr(frame_format, "CHUNK_ROWS", 2500)
    monkeypatch.setattr(obligors, "_PART_ROWS", 3000)
    monkeypatch.setattr(obligors, "_BATCH_BYTES", 70_000)
    random = np.random.default_rng(7)
    grade = random.integers(1, 12, 9000)
    table = pd.DataFrame(
        {
            "obligor": [f"customer-{x % 8990}" for x in range(9000)],
            "grade": grade,
            "pd": grade / 100,
        }
    )
    return table.assign(default=(random.random(9000) < table["pd"]) * 1, note="a")


@pytest.mark.slow
@pytest.mark.parametrize(
    "form", ["plain", "german", "utf-16", "quoted lines", "score", "german score", "parquet"]
)
def test_blocks_give_what_the_whole_gives(tmp_path, loans, form):
    if "score" in form:
        loans["score"] = (
            1000.5 + loans["grade"] + np.random.default_rng(8).normal(size=9000).round(3)
        )
    if form == "quoted lines":
        loans.loc[4000:6000, "note"] = 'two\nlines, "quoted"'
    options = (
        {"sep": ";", "decimal": ","}
        if "german" in form
        else {"encoding": form, "lineterminator": "\r\n"}
        if form == "utf-16"
        else {}
    )
    path = tmp_path / ("loans.parquet" if form == "parquet" else "loans.csv")
    loans.to_parquet(path) if form == "parquet" else loans.to_csv(path, index=False, **options)
    study, expected = Study(path), loans.groupby("grade")["default"].agg(["size", "sum"])
    assert (
        study.table("backtest")[["obligors", "defaults"]].to_numpy().tolist()
        == expected.to_numpy().tolist()
    )
    assert list(study.table("backtest")["pd"]) == [x / 100 for x in range(1, 12)]
    assert list(study.table("repeated_obligors")["obligor"]) == [f"customer-{x}" for x in range(10)]
    if "score" in form:
        pd.testing.assert_frame_equal(
            study.table("discrimination"), Study(loans).table("discrimination")
        )


def test_a_late_bad_row_has_its_own_number(tmp_path, loans):
    lines = loans.to_csv(index=False).splitlines()
    lines[3000:3000] = ["", ""]
    lines[8000] = "x,3,0.03,maybe,a"
    with pytest.raises(InputError, match='row 8001, column "default": "maybe"'):
        from_text(tmp_path, "\n".join(lines)).summary()


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.csv", b"", "is empty"),
        ("a.csv", b"grade,default\n", "no rows"),
        ("a.csv", b'grade,default\n1,0\n"2,1\n3,1\n', "row 3: a quotation mark"),
        ("a.csv", b"grade,pd,default\n1,0,01,0\n", "4 cells under 3 headings"),
        ("a.csv", bytes(range(256)), "a.csv"),
        ("a.xlsx", b"PK\x03\x04 broken", "cannot be opened"),
        ("a.parquet", b"PAR1 broken", "damaged"),
        ("a.pdf", b"%PDF", "Save it as"),
    ],
)
def test_broken_files(tmp_path, name, content, message):
    with pytest.raises(InputError, match=message):
        from_text(tmp_path, content, name).summary()


def test_a_merged_label_belongs_to_each_of_its_rows(tmp_path):
    book = openpyxl.Workbook()
    for row in [["Segment", "Grade", "Obligors", "Defaults"], ["Corp", 1, 10, 0], [None, 2, 20, 1]]:
        book.active.append(row)
    book.active.merge_cells("A2:A3")
    book.save(tmp_path / "merged.xlsx")
    assert list(Study(tmp_path / "merged.xlsx").table("discrimination_segments")["obligors"]) == [
        30
    ]
