"""One table gives one result, or one error, as CSV, xlsx, xls, Parquet and a DataFrame."""

import csv
import datetime
import re
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
import xlsxwriter
import xlwt
from pyarrow import parquet

from ratingbook import InputError, Study

DAY = datetime.date(2020, 1, 1)


class Cell(NamedTuple):
    """One value as text, as a spreadsheet stores and formats it, and as a database types it."""

    text: str
    stored: Any
    format: str
    typed: Any


def plain(value):
    return Cell("" if value is None else str(value), value, "General", value)


def error(text):
    return Cell(text, text, "error", text)


def dated(day, text, typed):
    return Cell(text, day, "dd/mm/yyyy", typed)


COUNTS = [
    plain,
    lambda x: Cell(str(x), x, "#,##0", float(x)),
    lambda x: Cell(str(x), str(x), "@", Decimal(x)),
]
RATES = [
    plain,
    lambda x: Cell(f"{x:.2%}", x, "0.00%", f"{x:.2%}"),
    lambda x: Cell(f"{x:.2%}", round(100 * x, 2), '0.00"%"', f"{x:.2%}"),
    lambda x: Cell(f"{1e4 * x:.0f} bp", round(1e4 * x), '0 "bp"', f"{1e4 * x:.0f} bp"),
    lambda x: Cell(str(x), x, "0.0000_%", Decimal(str(x))),
    lambda x: Cell(str(x), x, "0.00E+00", np.float32(x)),
]
REALS = [plain, lambda x: Cell(str(x), x, "0.0", Decimal(str(x))), lambda x: plain(str(x))]
FLAGS = [*COUNTS, lambda x: plain(bool(x)), lambda x: plain("yes" if x else "no")]
GRADES = [*COUNTS, lambda x: plain("ABCEF"[x - 1]), lambda x: Cell(f"0{x}", x, "00", f"0{x}")]
LABELS = [plain, lambda x: plain(x > 1), lambda x: plain(f'Région "{x}", Süd')]
NAMES = [
    *COUNTS,
    lambda x: Cell(f"{x:06}", x, "000000", f"{x:06}"),
    lambda x: Cell(str(10**17 + x), str(10**17 + x), "@", Decimal(10**17 + x)),
    lambda x: Cell(str(10**24 + x), str(10**24 + x), "@", Decimal(f"{10**24 + x}.00")),
    lambda x: plain(f"Firm {x} & Sons"),
]
DATES = [
    lambda x: dated(x, str(x), x),
    lambda x: dated(x, f"{x:%d.%m.%Y}", datetime.datetime(x.year, x.month, x.day)),
    lambda x: dated(x, str(x), datetime.datetime(x.year, x.month, x.day, tzinfo=datetime.UTC)),
    lambda x: plain(int(f"{x:%Y%m%d}")),
]
PERIODS = [
    *COUNTS,
    lambda x: Cell(str(x), x, "General", pd.Period(str(x), "Y")),
    lambda x: Cell(f"{x}Q4", f"{x}Q4", "General", pd.Period(f"{x}Q4")),
    lambda x: DATES[0](datetime.date(x, 12, 31)),
]


def days(random, size, first, last):
    return [DAY + datetime.timedelta(int(x)) for x in random.integers(first, last, size)]


def obligors(random, size=80):
    grade = random.integers(1, 5, size)
    other = [np.clip(grade + random.integers(-1, 2, size), 1, 4) for _ in range(2)]
    grades = [GRADES[random.integers(len(GRADES))]]
    columns = {
        "obligor": (np.arange(size) % 39 + 1, NAMES),
        "period": (2022 + np.arange(size) // 40, PERIODS),
        "grade": (grade, grades),
        "proposed_grade": (other[0], grades),
        "next_grade": (other[1], grades),
        "override_reason": (random.integers(1, 3, size), LABELS),
        "external_rating": (np.array(["AA", "A", "BB", "B"])[other[1] - 1], [plain]),
        "pd": ((grade * 0.0725).round(4), RATES),
        "score": ((grade + random.normal(size=size)).round(2), REALS),
        "challenger": ((grade + random.normal(size=size)).round(2), REALS),
        "default": ((random.random(size) < grade * 0.0725) * 1, FLAGS),
        "segment": (random.integers(1, 3, size), LABELS),
        "exposure": (random.uniform(1, 900, size).round(2), REALS),
        "factor": (random.integers(1, 4, size), LABELS),
    }
    return "portfolio", columns, {"factors": ["factor"], "challenger_direction": "high_is_risky"}


def counts(random):
    grade = np.tile([1, 2, 3, 4], 2)
    columns = {
        "grade": (grade, GRADES),
        "period": (np.repeat([2022, 2023], 4), PERIODS),
        "pd": ((grade * 0.0115).round(4), RATES),
        "obligors": (random.integers(400, 3000, 8), COUNTS),
        "defaults": (random.integers(0, 40, 8), COUNTS),
        "comment": (random.integers(1, 3, 8), LABELS),
    }
    return "portfolio", columns, {}


def events(random, size=120):
    columns = {
        "obligor": (random.integers(1, 40, size), NAMES),
        "rated_on": (days(random, size, 0, 1400), DATES),
        "grade": (random.choice(["BBB", "BB", "B", "B", "D", "NR"], size), [plain]),
    }
    return "portfolio", columns, {"observed_until": "2023-12-31", "write_cohorts": False}


def loans(random, size=60):
    never = [None, datetime.date(9999, 12, 31)][random.integers(2)]
    ends = [x if random.random() < 0.4 else never for x in days(random, size, 366, 700)]
    columns = {
        "obligor": (np.arange(size) + 1, NAMES),
        "grade": (random.integers(1, 4, size), GRADES),
        "rated_on": (days(random, size, 0, 365), DATES),
        "defaulted_on": (ends, DATES),
    }
    return "portfolio", columns, {"observed_until": "2023-12-31"}


def panel(random, size=60):
    columns = {
        "obligor": (np.arange(size) // 3 + 1, NAMES),
        "rater": (np.arange(size) % 3 + 1, GRADES),
        "pd": (random.uniform(0.002, 0.05, size).round(4), RATES),
        "rated_on": (days(random, size, 0, 30), DATES),
    }
    return "panel", columns, {}


def history(random, size=12):
    columns = {
        "period": (2010 + np.arange(size), PERIODS),
        "default_rate": (random.uniform(0.005, 0.04, size).round(4), RATES),
        "growth": (random.normal(size=size).round(2), REALS),
    }
    return "history", columns, {"factors": ["growth"]}


def draw_rows(random, columns, flaw):
    """The cells of each row, with a flaw that any of the formats can hold."""
    cells = []
    for values, forms in columns.values():
        form = forms[random.integers(len(forms))]
        cells.append([plain(x) if x is None else form(x) for x in np.array(values).tolist()])
    rows = [list(row) for row in zip(*cells, strict=True)]
    row, column = random.integers(1, len(rows)), random.integers(len(cells))
    blank = [plain(None)] * len(cells)
    if flaw == "blank":
        rows[row][column] = plain(None)
    elif flaw == "error":
        rows[row][column] = error(["#REF!", "#N/A", "#DIV/0!"][random.integers(3)])
    elif flaw == "lines":
        rows.insert(row, blank)
        rows.insert(row, [plain("Loans outside the policy"), *blank[1:]])
        rows.append([plain("Source: synthetic"), *blank[1:]])
    return rows


def typed_column(cells):
    """A database has one type for a column, so a column with text in it is text throughout."""
    if any(isinstance(cell.typed, str) for cell in cells):
        return pd.Series([cell.text or None for cell in cells])
    single = any(isinstance(cell.typed, np.float32) for cell in cells)
    return pd.Series([cell.typed for cell in cells], dtype="float32" if single else None)


def save_all(folder, names, rows, random):
    with (folder / "t.csv").open("w", encoding="utf-8", newline="") as file:
        csv.writer(file).writerows([names, *([cell.text for cell in row] for row in rows)])
    new, old = xlsxwriter.Workbook(folder / "t.xlsx"), xlwt.Workbook()
    new_sheet, old_sheet = new.add_worksheet(), old.add_sheet("Sheet1")
    codes = {"General", *(cell.format for row in rows for cell in row)}
    styles = {x: (new.add_format({"num_format": x}), xlwt.easyxf(num_format_str=x)) for x in codes}
    for r, row in enumerate([map(plain, names), *rows]):
        for c, cell in enumerate(row):
            if cell.format == "error":
                new_sheet.write_formula(r, c, "=Z1", None, cell.text)
                old_sheet.row(r).set_cell_error(c, cell.text.replace("#N/A", "#N/A!"))
            elif cell.stored is not None:
                new_sheet.write(r, c, cell.stored, styles[cell.format][0])
                old_sheet.write(r, c, cell.stored, styles[cell.format][1])
    new.close()
    old.save(folder / "t.xls")
    frame = pd.DataFrame(dict(zip(names, map(typed_column, zip(*rows, strict=True)), strict=True)))
    parquet.write_table(
        pa.Table.from_pandas(frame),
        folder / "t.parquet",
        row_group_size=int(random.integers(5, 200)),
        use_deprecated_int96_timestamps=bool(random.integers(2)),
    )
    return frame


def outcome(kind, source, settings, first_row):
    """Every table of results, or the error, without the file's name and its way to count rows."""
    try:
        tables = Study(**{kind: {"file": source, **settings}}).tables()
    except InputError as problem:
        text = re.sub(r"t\.(csv|xlsx?|parquet)|the \w+ DataFrame", "t", str(problem))
        return re.sub(r"row (\d+)", lambda x: f"row {int(x[1]) - first_row}", text)
    del tables["findings"], tables["opinion"]  # they name the file
    return {name: x.to_csv() for name, x in tables.items()}


@pytest.mark.slow
@pytest.mark.parametrize("flaw", ["none", "blank", "error", "lines"])
@pytest.mark.parametrize("table", [obligors, counts, events, loans, panel, history])
def test_every_format_gives_the_same(tmp_path, table, flaw):
    random = np.random.default_rng([0, *f"{table.__name__} {flaw}".encode()])
    kind, columns, settings = table(random)
    frame = save_all(tmp_path, list(columns), draw_rows(random, columns, flaw), random)
    expected = outcome(kind, tmp_path / "t.csv", settings, 2)
    if flaw == "none":
        assert isinstance(expected, dict), expected
    for name, first_row in (("t.xlsx", 2), ("t.xls", 2), ("t.parquet", 1)):
        assert outcome(kind, tmp_path / name, settings, first_row) == expected, name
    assert outcome(kind, frame, settings, 1) == expected
