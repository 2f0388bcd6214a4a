"""Equal lines are parsed once. Every table and message must be as if each had been read."""

import numpy as np
import pandas as pd
import pytest

from ratingbook import InputError
from ratingbook.bank.portfolio import rows
from ratingbook.reading.formats import delimited
from support import from_text

SOUND = ["2024,Retail,A,1%,0", "2024,retail,a,1%,0", "2025,Retail,A,1%,1", "2025,SME,B,5%,1"]
SOUND += ['2025,"SME, small",B,5%,0', "2024,SME,B,5%,0", "2025,,A,1%,0"]
TABLES = ["data_rows", "data_columns", "data_account", "profile", "backtest_segments"]


def read(folder, odd, settings):
    """The tables or the error, for 3,000 lines of which a tenth is odd."""
    random = np.random.default_rng(3)
    lines = np.where(
        random.random(3000) < 0.1, random.choice(odd, 3000), random.choice(SOUND, 3000)
    )
    study = from_text(folder, "\n".join(["year,segment,grade,pd,default", *lines]), **settings)
    try:
        names = TABLES + ["excluded_rows"] * ("bad_rows" in settings)
        return {name: study.table(name) for name in names}
    except InputError as error:
        return str(error)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("odd", "settings", "error"),
    [
        (["2025,SME,NR,,0", "2025,SME,D,100%,1", "2026,SME,B,5%,"], {"period": 2025}, ""),
        (["2025,SME,B,x,0", "2025,SME,,5%,maybe"], {}, "is not a number"),
        (["2025,SME,B,x,0", "2025,SME,B,-1%,0", "2025,SME,B,5%,"], {"bad_rows": "exclude"}, ""),
        (["2025,SME,B,9999,0", "2025,Staff,A,1%,1"], {"missing_values": [9999]}, ""),
        (["2025,Staff,A,x,1"], {"exclude": {"staff": {"segment": ["Staff"]}}}, ""),
        (["2025,,Total,,", "2025,SME,B,x,0"], {"bad_rows": "exclude"}, ""),
        (["2025,SME,B,0.05,0"], {}, "mixes values with a unit and bare numbers"),
        (['2025,"Two\nlines",B,5%,0', ",,,,", "2025,SME"], {"bad_rows": "exclude"}, ""),
        (['2025,5" pipe,B,5%,"0'], {}, "a quotation mark is not closed"),
    ],
)
def test_folding_changes_nothing(tmp_path, monkeypatch, odd, settings, error):
    monkeypatch.setattr(delimited, "BLOCK_BYTES", 1500)
    monkeypatch.setattr(delimited, "_FAST_FROM_BYTES", 300)
    folded = read(tmp_path, odd, settings)
    monkeypatch.setattr(rows, "_FOLDING", set())
    plain = read(tmp_path, odd, settings)
    if error:
        assert error in plain
        assert folded == plain
    else:
        for name, table in plain.items():
            pd.testing.assert_frame_equal(folded[name], table, rtol=1e-12, atol=0)


def test_a_file_of_grades_is_parsed_once_for_each_different_line(tmp_path, monkeypatch):
    parse, parsed = delimited.arrow_csv.read_csv, []
    monkeypatch.setattr(
        delimited.arrow_csv, "read_csv", lambda *x: parsed.append(parse(*x)) or parsed[-1]
    )
    summary = from_text(tmp_path, "grade,default\n" + "1,0\n2,0\n1,0\n2,1\n" * 50_000).summary()
    assert (summary["obligors"], summary["defaults"]) == (200_000, 50_000)
    assert 0 < sum(map(len, parsed)) < 10


@pytest.mark.parametrize("copies", [1, 1000])
def test_a_last_period_of_blanks_is_open_however_long_the_file(tmp_path, copies):
    lines = "2024,1,1%,0\n2024,2,5%,1\n" * copies + "2025,1,1%,\n" * 3
    summary = from_text(tmp_path, "year,grade,pd,default\n" + lines).summary()
    assert (summary["obligors"], summary["defaults"]) == (2 * copies, copies)
