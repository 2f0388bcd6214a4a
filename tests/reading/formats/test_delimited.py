"""Quotation marks, long lines, and lines that are text and not data."""

import csv
import io

import numpy as np
import pytest

from ratingbook import InputError, Study, limits
from ratingbook.api import inputs_of
from ratingbook.reading.formats import delimited
from ratingbook.reading.formats.quotes import last_row_end
from support import from_text, rows_left, statuses


@pytest.fixture
def small_blocks(monkeypatch):
    monkeypatch.setattr(delimited, "BLOCK_BYTES", 700)
    monkeypatch.setattr(delimited, "_FAST_FROM_BYTES", 300)


def test_a_block_ends_where_the_csv_module_ends_a_row():
    random = np.random.default_rng(5)
    for _ in range(3000):
        text = "".join(random.choice(list('a ,""\n'), 14))
        # The last line's "x" is a row of its own, or closes an open one: that row is never whole.
        lines = io.StringIO(text + "x").readlines()
        reader = csv.reader(lines, skipinitialspace=True)
        ends = [0, *(len("".join(lines[: reader.line_num])) for _ in reader)]
        assert last_row_end(text.encode(), ",") == ends[-2], text


def test_lone_quotes_among_cells_of_several_lines(tmp_path, small_blocks):
    notes = np.random.default_rng(6).choice(['5" pipe', 'a " b', '"one\n2,1,two"', "plain"], 900)
    text = "grade,default,note\n" + "".join(f"1,0,{note}\n" for note in notes)
    summary = from_text(tmp_path, text).summary()
    assert (summary["obligors"], summary["defaults"]) == (900, 0)


@pytest.mark.slow
@pytest.mark.parametrize("before", [0, 60_000])
def test_a_line_may_be_as_long_as_the_limit(tmp_path, before):
    start = "grade,default,note\n" + "1,0,a\n" * before + "2,1,"
    longest = start + "x" * (limits.LINE.most - 4)
    assert from_text(tmp_path, longest + "\n1,0,a").summary()["obligors"] == before + 2
    with pytest.raises(InputError, match=f"row {before + 2} is past the limit"):
        from_text(tmp_path, longest + "x\n1,0,a").summary()


def test_an_open_quote_in_a_large_file_is_located(tmp_path):
    with pytest.raises(InputError, match="row 3: a quotation mark"):
        from_text(tmp_path, 'grade,default\n1,0\n"2,1\n' + "1,0\n" * 2_500_000).summary()


@pytest.mark.parametrize(
    "line", ["Loans outside policy", "Loans outside policy,,", "Sum, part 1: 9"]
)
@pytest.mark.parametrize("first", ["obligor", "unused"])
def test_lines_of_text_are_left_out_and_listed(tmp_path, small_blocks, line, first):
    rows = [f"{x},{x % 3 + 1},{int(x % 7 == 0)}" for x in range(400)]
    lines = ["Synthetic loans", f"{first},grade,default", *rows[:200], line, *rows[200:], line]
    study = from_text(tmp_path, "\n".join(lines))
    assert rows_left(study) == {"read": 402, "notes below the table": 2, "used": 400}
    assert set(statuses(study, "data").values()) == {"green"}
    facts = " ".join(inputs_of(study).results().audits[0].facts)
    assert f'Row 203 is a line of text, and was left out: "{line.rstrip(",")}"' in facts
    assert "Synthetic loans" in facts


def test_a_lone_name_among_names_is_a_bad_row(tmp_path):
    text = "obligor,grade,default\nAcme Ltd,1,0\nBolt and Sons,,\nCog AG,2,1\n"
    with pytest.raises(InputError, match=r"row 3.*gives no grade"):
        from_text(tmp_path, text).summary()


@pytest.mark.parametrize("path", [r"C:\Users\me\a.csv", r"data\loans.csv", r"exports\new.csv"])
def test_a_windows_path_in_double_quotes_gets_a_hint(tmp_path, path):
    (tmp_path / "bank.yml").write_text(f'portfolio: "{path}"\n', encoding="utf-8")
    with pytest.raises(InputError, match=r"line 1.*Windows path in single quotes"):
        Study.from_file(tmp_path / "bank.yml")
