"""A workbook is read as it is seen, or refused with the reason."""

import re
import zipfile

import numpy as np
import openpyxl
import pytest
import xlsxwriter
import xlwt
from openpyxl.chart import BarChart

from ratingbook import InputError, Study, findings
from support import rows_left

HEAD = ["Grade", "PD", "Obligors", "Defaults"]
ROWS = [["A", 0.004, 900, 3], ["B", 0.02, 600, 14], ["C", 0.07, 200, 15]]
SHEET = "xl/worksheets/sheet1.xml"


@pytest.fixture
def save(tmp_path):
    def save(rows, formats=(), merged=(), change=lambda sheet: None):
        book = openpyxl.Workbook()
        for row in rows:
            book.active.append(row)
        for cell, code in dict(formats).items():
            book.active[cell].number_format = code
        for cells in merged:
            book.active.merge_cells(cells)
        change(book.active)
        book.save(tmp_path / "book.xlsx")
        return tmp_path / "book.xlsx"

    return save


def rewrite(path, change):
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name).decode() for name in archive.namelist()}
    with zipfile.ZipFile(path, "w") as archive:
        for name, text in parts.items():
            archive.writestr(name, change(name, text))
    return path


def read(path, **settings):
    table = Study({"file": path, **settings}).table("backtest")
    return table[["grade", "pd", "obligors", "defaults"]].to_numpy().tolist()


def data_finding(path):
    return findings(Study(path)).query("check == 'data'")[["status", "statement"]].iloc[0].tolist()


def strict(name, text):
    old, new = "http://schemas.openxmlformats.org/", "http://purl.oclc.org/ooxml/"
    for part in ("spreadsheetml/2006/main", "officeDocument/2006/relationships"):
        text = text.replace(old + part, new + part.replace("2006/", ""))
    return text


def prefixed(name, text):
    if name not in (SHEET, "xl/styles.xml"):
        return text
    return re.sub(r"<(/?)(?=\w)", r"<\1x:", text).replace("xmlns=", "xmlns:x=")


def without_addresses(name, text):
    return re.sub(r' r="\w+"', "", text) if name == SHEET else text


@pytest.mark.parametrize("dialect", [strict, prefixed, without_addresses])
@pytest.mark.parametrize("unit", [None, "percent", "bp"])
def test_a_shown_percentage_is_what_it_shows(save, dialect, unit):
    formats = {"B2": "0%", "B3": "[Red]0.0%;-0.0%", "B4": "0.00%"}
    path = save([["Grade", "PD (%)", *HEAD[2:]], *ROWS], formats)
    assert read(rewrite(path, dialect), pd_unit=unit) == ROWS


def test_a_column_of_which_only_some_cells_show_percent(save):
    assert read(save([HEAD, *ROWS], {"B2": "0.0%"})) == ROWS
    path = save([["Grade", "PD (%)", *HEAD[2:]], *ROWS], {"B2": "0.0%"})
    with pytest.raises(InputError, match="formats do not settle"):
        read(path)
    assert read(path, pd_unit="fraction") == ROWS


def scripted(path, rows, results=()):
    """XlsxWriter stores 0 for a formula, unless it is given the result."""
    with xlsxwriter.Workbook(path) as book:
        sheet = book.add_worksheet()
        for number, row in enumerate(rows):
            sheet.write_row(number, 0, row)
        for cell, value in dict(results).items():
            sheet.write_formula(cell, f"={value}", None, value)
    return path


def by_xlwt(path, rows, hidden=()):
    book = xlwt.Workbook()
    sheet = book.add_sheet("Data")
    for r, row in enumerate(rows):
        sheet.row(r).hidden = r in hidden
        for c, cell in enumerate(row):
            sheet.write(r, c, xlwt.Formula(cell[1:]) if str(cell).startswith("=") else cell)
    book.save(path)
    return path


@pytest.fixture(params=["no result", "zero", "xls"])
def with_formulas(request, save, tmp_path):
    return {
        "no result": save,
        "zero": lambda rows: scripted(tmp_path / "book.xlsx", rows),
        "xls": lambda rows: by_xlwt(tmp_path / "book.xls", rows),
    }[request.param]


@pytest.mark.parametrize("row", [["E", 0.1, 50, "=2+3"], ["=A2", "=B2", "=C2", "=D2"]])
def test_a_formula_that_was_never_calculated_stops_the_run(with_formulas, row):
    with pytest.raises(InputError, match=r"in [AD]5 was never calculated.*Excel and save"):
        read(with_formulas([HEAD, *ROWS, row]))


def test_formulas_in_a_total_or_an_unused_column_need_no_result(with_formulas):
    total = ["Total", "=D5/C5", "=SUM(C2:C4)", "=D2+D3+D4"]
    rows = [[*HEAD, "Share"], *([*row, "=C2/C5"] for row in ROWS), total, [*[None] * 4, "=C2"]]
    assert read(with_formulas(rows)) == ROWS


def test_an_unnamed_sum_needs_no_result(save):
    assert read(save([HEAD, *ROWS, [None, None, "=SUM(C2:C4)", "=SUM(D$2:D$4)"]])) == ROWS


def test_stored_results_are_used_and_a_column_of_zeros_is_doubted(tmp_path):
    assert read(scripted(tmp_path / "a.xlsx", [HEAD, *ROWS], {"D2": 3, "D3": 14})) == ROWS
    rows = [HEAD, ["A", 0.001, 9, "=1-1"], ["B", 0.002, 9, "=1-1"]]
    assert "stores 0" in data_finding(scripted(tmp_path / "b.xlsx", rows, {"C2": 9}))[1]


def test_zeros_that_a_spreadsheet_calculated_are_results(tmp_path):
    path = scripted(tmp_path / "a.xlsx", [HEAD, *ROWS, ["E", 0.1, 5, "=1-1"]])
    rewrite(path, lambda _, x: x.replace('fullCalcOnLoad="1"', ""))
    with pytest.raises(InputError, match="never calculated"):
        read(path)
    rewrite(path, lambda _, x: x.replace("Microsoft Excel", "LibreOffice/7"))
    assert read(path) == [*ROWS, ["E", 0.1, 5, 0]]


def test_errors_make_a_bad_row_unless_they_trail_in_an_unused_column(save):
    with pytest.raises(InputError, match='row 5, column "Grade": "#REF!" gives no grade'):
        read(save([HEAD, *ROWS, ["#REF!"] * 4]))
    assert read(save([[*HEAD, "Share"], *ROWS, [*[None] * 4, "#DIV/0!"]])) == ROWS


def test_merged_cells_belong_to_each_row_under_any_heading(save):
    rows = [[*HEAD, "Book"], *([*row, name] for row, name in zip(ROWS, "x y", strict=True))]
    study = Study({"file": save(rows, merged=["E2:E3"]), "columns": {"segment": "Book"}})
    assert list(study.table("discrimination_segments")["obligors"]) == [1500, 200]


@pytest.mark.parametrize("heading", ["Obligors", "Firms"])
def test_a_merged_count_is_not_repeated(save, heading):
    path = save([["Grade", "PD", heading, "Defaults"], *ROWS], merged=["C2:C3"])
    with pytest.raises(InputError, match=r"row 3.*gives no obligors"):
        read(path, columns={"obligors": heading})


@pytest.mark.parametrize(
    ("top", "merged"),
    [
        ([HEAD, []], ["A1:A2", "B1:B2", "C1:C2", "D1:D2"]),
        ([[*HEAD[:2], "Counts"], [None, None, *HEAD[2:]]], ["A1:A2", "B1:B2", "C1:D1"]),
        ([[*HEAD, "Share"], [*[None] * 4, "of all"]], ["A1:A2", "B1:B2", "C1:C2", "D1:D2"]),
        ([[*HEAD, "A remark at the side"]], ["E1:E4"]),
    ],
)
def test_merged_headings_are_neither_data_nor_hide_any(save, top, merged):
    assert read(save([*top, *ROWS], merged=merged)) == ROWS


def test_hidden_rows_are_used_and_reported(save, tmp_path):
    new = save([HEAD, *ROWS], change=lambda sheet: sheet.row_dimensions.group(3, 3, hidden=True))
    for path in (new, by_xlwt(tmp_path / "old.xls", [HEAD, *ROWS], hidden=[2])):
        status, statement = data_finding(path)
        assert (read(path), status) == (ROWS, "amber")
        assert "1 row (3)" in statement


def as_ods(path, rows):
    def cell(x):
        kind = "string" if isinstance(x, str) else "float"
        value = f'office:{"string-" if isinstance(x, str) else ""}value="{x}"'
        return f'<table:table-cell office:value-type="{kind}" {value}/>'

    body = "".join(f"<table:table-row>{''.join(map(cell, x))}</table:table-row>" for x in rows)
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr("content.xml", f'<table:table table:name="Data">{body}</table:table>')
    return path


def test_a_file_whose_formats_cannot_be_read_says_so(tmp_path):
    path = as_ods(tmp_path / "a.ods", [HEAD, *ROWS])
    assert read(path) == ROWS
    assert "cannot be checked" in data_finding(path)[1]
    with pytest.raises(InputError, match="formats do not settle"):
        read(as_ods(tmp_path / "b.ods", [["Grade", "PD (%)", *HEAD[2:]], *ROWS]))


def test_far_cells_and_chart_sheets(save):
    def add_chart(sheet):
        sheet.parent.create_chartsheet("Chart", 0).add_chart(BarChart())

    path = save([HEAD, *ROWS], {"XFD1048576": "0%"}, change=add_chart)
    assert rows_left(Study(path)) == {"read": 3, "used": 3}
    with pytest.raises(InputError, match="as far as Z900000"):
        read(save([HEAD, *ROWS], change=lambda sheet: sheet.cell(900_000, 26, "x")))


def test_a_damaged_workbook_is_refused_or_still_right(save):
    path, random = save([HEAD, *ROWS]), np.random.default_rng(3)
    sound, refused = path.read_bytes(), 0
    for place in random.integers(4, len(sound), 30):
        path.write_bytes(sound[:place] + random.bytes(4) + sound[place + 4 :])
        try:
            assert read(path) == ROWS
        except InputError:
            refused += 1
    assert refused > 5
    with pytest.raises(InputError, match="damaged"):
        read(rewrite(save([HEAD, *ROWS]), lambda name, x: x.partition('<row r="4"')[0]))


def test_an_encrypted_workbook_says_so(tmp_path):
    path = by_xlwt(tmp_path / "secret.xlsx", [HEAD])
    name, other = (x.encode("utf-16-le") for x in ("Workbook".ljust(16, "\0"), "EncryptedPackage"))
    path.write_bytes(path.read_bytes().replace(name, other))
    with pytest.raises(InputError, match="is encrypted"):
        read(path)
