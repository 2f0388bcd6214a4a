"""SAS, Stata and SPSS files."""

import datetime
import struct

import numpy as np
import pandas as pd
import pyreadstat
import pytest

from ratingbook import InputError, Study
from ratingbook.api import inputs_of
from ratingbook.bank.columns.roles import LEXICONS
from ratingbook.reading.formats import frame
from ratingbook.reading.formats.statistical_numbers import untruncated
from ratingbook.reading.options import Source
from ratingbook.reading.sources import Opener
from ratingbook.reading.table import as_list
from support import public, rows_left

BOOK = pd.DataFrame(
    {
        "obligor": [f"{x:05}" for x in range(60)],
        "grade": [3, 1, 2] * 20,
        "default": [1, 0, 0] * 5 + [0] * 45,
    }
)
WORDS = {1: "Strong", 2: "Fair", 3: "Weak"}


def write(path, data=BOOK, labels=None, **options):
    if labels:
        options["variable_value_labels"] = labels
    kind = {".xpt": "xport"}.get(path.suffix, path.suffix[1:])
    getattr(pyreadstat, f"write_{kind}")(data, str(path), **options)
    return path


def read(path, **settings):
    table = Opener().open(path, Source(**settings), "portfolio", LEXICONS["portfolio"])
    chunks = list(table.chunks(range(len(table.headings))))
    return {
        name: [x for chunk in chunks for x in as_list(chunk.columns[p])]
        for p, name in enumerate(table.headings)
    }


def defaults_by_grade(file, **settings):
    grades = Study(portfolio={"file": file, **settings}).table("profile")
    return list(zip(grades["grade"], grades["defaults"], strict=True))


@pytest.mark.parametrize("name", ["a.dta", "a.sav", "a.xpt"])
@pytest.mark.parametrize("rows", [7, 20, 100])
def test_blocks_give_every_row_whatever_the_ending(tmp_path, monkeypatch, name, rows):
    monkeypatch.setattr(frame, "CHUNK_ROWS", rows)
    assert read(write(tmp_path / name).rename(tmp_path / "a.csv")) == BOOK.to_dict("list")


@pytest.mark.parametrize("name", ["a.dta", "a.sav"])
@pytest.mark.parametrize(
    ("labels", "order"),
    [
        (WORDS, ["Strong", "Fair", "Weak"]),
        ({1: "Top", 3: "Bottom"}, ["Top", "2", "Bottom"]),
        ({1: "Z", 2: "Y", 3: "X"}, ["Z", "Y", "X"]),
    ],
)
def test_grades_follow_their_codes(tmp_path, name, labels, order):
    path = write(tmp_path / name, labels={"grade": labels, "default": {0: "spłaca", 1: "upadł"}})
    assert defaults_by_grade(path) == list(zip(order, [0, 0, 5], strict=True))


def test_a_table_of_counts_says_that_it_was_read_by_its_labels(tmp_path):
    table = pd.DataFrame({"grade": [1, 2, 3], "obligors": 100, "defaults": [1, 2, 5], "pd": 0.02})
    path = write(tmp_path / "a.dta", table, {"grade": WORDS})
    [audit] = inputs_of(Study(path)).results().audits
    assert sum('"grade" was read by its labels' in fact for fact in audit.facts) == 1


def test_several_files_pds_and_alphabetical_codes(tmp_path):
    files = [write(tmp_path / f"part{x}.dta", BOOK[x::2], {"grade": WORDS}) for x in (0, 1)]
    assert defaults_by_grade(files) == [("Strong", 0), ("Fair", 0), ("Weak", 5)]
    path = write(tmp_path / "a.dta", BOOK.assign(pd=0.3 / BOOK["grade"]), {"grade": WORDS})
    assert defaults_by_grade(path) == [("Weak", 5), ("Fair", 0), ("Strong", 0)]
    path = write(tmp_path / "b.dta", labels={"grade": {1: "A", 2: "AA", 3: "BB"}})
    assert defaults_by_grade(path) == [("AA", 0), ("A", 0), ("BB", 5)]


@pytest.mark.parametrize(
    ("codes", "labels", "settings"),
    [
        ((1, 0), {0: "Default", 1: "Performing"}, {}),
        ((2, 1), {1: "yes", 2: "no"}, {}),
        ((1, 2), {1: "sano", 2: "moroso"}, {"default_values": ["moroso"]}),
        ((1, 2), {1: "sano", 2: "moroso"}, {"default_values": [2]}),
    ],
)
def test_outcomes_that_are_coded_otherwise(tmp_path, codes, labels, settings):
    data = BOOK.assign(default=np.take(codes, BOOK["default"]))
    path = write(tmp_path / "a.sav", data, {"default": labels})
    assert defaults_by_grade(path, **settings) == [("1", 0), ("2", 0), ("3", 5)]


def test_numbers_stay_numbers_and_missing_values_are_missing(tmp_path):
    data = pd.DataFrame({"id": [*"abc"], "score": [1.0, 2, -99], "segment": [0, 1, 9]})
    labels = {"score": {1: "low", 2: "high"}, "segment": {0: "Retail", 1: "SME", 9: "unknown"}}
    missing = {"score": [{"lo": -100, "hi": -1}], "segment": [9], "id": ["a"]}
    assert read(write(tmp_path / "a.sav", data, labels, missing_ranges=missing)) == {
        "id": [None, "b", "c"],
        "score": [1, 2, None],
        "segment": ["Retail", "SME", None],
    }
    data["score"] = [1.0, "a", 3.0]
    path = write(tmp_path / "a.dta", data, missing_user_values={"score": ["a"]})
    assert read(path)["score"] == [1, None, 3]


@pytest.mark.parametrize("name", ["a.dta", "a.sav", "a.xpt"])
def test_dates(tmp_path, name):
    dates = {
        "day": [datetime.date(2024, 2, 29), None],
        "moment": [None, datetime.datetime(2023, 12, 31, 23, 59, 59)],
    }
    assert read(write(tmp_path / name, pd.DataFrame(dates, dtype=object))) == dates


@pytest.mark.parametrize(
    ("shown", "value"),
    [
        *[(x, 366) for x in ("DTIBAND.", "DATEGRP8.", "YYQFLAG.", "JULIANX.", "NLDATEOK.")],
        *[(x, datetime.date(1961, 1, 1)) for x in ("DATE9.", "YYMMDDN8.", "DDMMYYP10.", "YYQ6.")],
        *[(x, datetime.date(1961, 1, 1)) for x in ("E8601DA.", "EURDFDE9.", "WORDDATX.", "YEAR4.")],
        *[
            (x, datetime.datetime(1960, 1, 1, 0, 6, 6))
            for x in ("DATETIME22.3", "DTDATE9.", "NLDATM20.", "B8601DT.")
        ],
    ],
)
def test_only_the_formats_of_sas_itself_mark_a_date(tmp_path, shown, value):
    path = write(tmp_path / "a.xpt", pd.DataFrame({"x": [366]}), variable_format={"x": shown})
    assert read(path) == {"x": [value]}


DECIMALS = [0.001, 0.0015, 0.0025, 0.0075, 0.0175, 0.025, 0.05, 0.1, 0.3, -0.15, 1.75, 12.3, 0, 7]


def cut(value, width):
    """As SAS stores a double on Windows and Unix."""
    return struct.unpack(">d", struct.pack(">d", value)[:width].ljust(8, b"\0"))[0]


def write_narrow(path, values, width):
    """A transport file with one column, of which only the first bytes are kept."""
    whole = write(path, pd.DataFrame({"x": values}), file_format_version=5).read_bytes()
    column = whole.index(b"HEADER RECORD*******NAMESTR") + 80
    start = whole.index(b"HEADER RECORD*******OBS") + 80
    rows = b"".join(whole[start + 8 * row :][:width] for row in range(len(values)))
    head = whole[: column + 4] + struct.pack(">h", width) + whole[column + 6 : start]
    path.write_bytes(head + rows + b" " * (-len(rows) % 80))
    return path


@pytest.mark.parametrize("width", [3, 4, 5, 6, 7])
def test_a_number_that_sas_cut_short_is_read_as_it_was_meant(tmp_path, width):
    stored = [cut(x, width) for x in DECIMALS]
    assert untruncated(np.array(stored), width, transport=False).tolist() == DECIMALS
    assert read(write_narrow(tmp_path / "a.xpt", DECIMALS, width))["x"] == DECIMALS
    if width < 7:  # on the way to a transport file, SAS adds a byte
        assert read(write_narrow(tmp_path / "b.xpt", stored, width + 1))["x"] == DECIMALS


def test_restored_numbers_would_be_stored_as_they_were():
    stored = [cut(x, 4) for x in np.random.default_rng(3).lognormal(0, 6, 2000)]
    assert [cut(x, 4) for x in untruncated(np.array(stored), 4, transport=False)] == stored


def test_what_pandas_writes_for_stata(tmp_path):
    data = pd.DataFrame(
        {"pd": np.float32([0.1]), "period": pd.to_datetime(["2024-04-01"]), "name": ["è"]}
    )
    data.to_stata(tmp_path / "a.dta", write_index=False, convert_dates={"period": "tq"})
    assert read(tmp_path / "a.dta") == {"pd": [0.1], "period": ["2024Q2"], "name": ["è"]}
    assert read(tmp_path / "a.dta", encoding="cp1250")["name"] == ["č"]
    with pytest.raises(InputError, match=r"portfolio\.encoding"):
        read(tmp_path / "a.dta", encoding="ascii")


@pytest.mark.parametrize("name", ["a.dta", "a.sav", "a.xpt"])
def test_a_file_that_is_cut_short_is_refused(tmp_path, name):
    path = write(tmp_path / name)
    whole = path.read_bytes()
    for length in [*range(0, len(whole), 80), len(whole) - 9]:
        path.write_bytes(whole[:length])
        with pytest.raises(InputError, match="Export it again"):
            read(path)


def test_a_file_that_sas_wrote():
    settings = {"columns": {"default": "BAD", "score": "DELINQ"}, "bad_rows": "exclude"}
    settings |= {"file": public("hmeq.sas7bdat"), "score_direction": "high_is_risky"}
    assert rows_left(Study(portfolio=settings))["used"] == 5380
