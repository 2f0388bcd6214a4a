"""Parquet's types keep their meaning, and its unused columns stay on the disk."""

import datetime
import subprocess
import sys

import pandas as pd
import pyarrow as pa
import pytest
from pyarrow import parquet

from ratingbook import InputError, Study
from ratingbook.reading.formats import frame
from support import RMH, RMH_CHI_SQUARE, rows_left


def test_only_used_columns_are_read(tmp_path):
    path = tmp_path / "wide.parquet"
    pd.DataFrame({"other": range(60), "grade": list("ABC") * 20, "default": 0}).to_parquet(path)
    column = parquet.read_metadata(path).row_group(0).column(0)
    with path.open("r+b") as file:
        file.seek(column.dictionary_page_offset)
        file.write(b"\xff" * column.total_compressed_size)
    assert Study(path).summary()["obligors"] == 60
    with pytest.raises(InputError, match="damaged"):
        Study({"file": path, "factors": ["other"]}).summary()


@pytest.mark.parametrize("group", [2, 5, 100])
def test_a_row_is_empty_only_if_its_unused_cells_are(tmp_path, monkeypatch, group):
    monkeypatch.setattr(frame, "CHUNK_ROWS", 3)
    table = pd.DataFrame({"grade": list("AB") * 6, "default": 0.0, "city": "x", "age": 1.0})
    table.loc[[1, 6, 10], ["grade", "default", "city"]] = None
    table.loc[[1, 10], "age"] = None
    table.set_axis(list("abcdefghijkl")).to_parquet(tmp_path / "a.parquet", row_group_size=group)
    with pytest.raises(InputError, match=r"1 bad row:\n.*row 7,"):
        Study(tmp_path / "a.parquet").summary()
    assert rows_left(Study({"file": tmp_path / "a.parquet", "bad_rows": "exclude"}))["empty"] == 2


@pytest.mark.parametrize("index", [pd.RangeIndex(1, 8, name="grade"), pd.Index(RMH["grade"])])
def test_a_named_index_is_a_column(tmp_path, monkeypatch, index):
    monkeypatch.setattr(frame, "CHUNK_ROWS", 3)
    RMH.drop(columns="grade").set_axis(index).to_parquet(tmp_path / "a.parquet")
    study = Study(tmp_path / "a.parquet")
    assert list(study.table("backtest")["grade"]) == list("1234567")
    assert study.summary()["chi_square"] == RMH_CHI_SQUARE


@pytest.mark.slow
def test_periods_in_a_process_that_has_not_met_them(tmp_path):
    pd.concat(RMH.assign(period=pd.Period(x)) for x in ("2023Q3", "2024Q3")).to_parquet(
        tmp_path / "a.parquet"
    )
    code = (
        "import ratingbook; print(ratingbook.Study('a.parquet').table('backtest_periods').to_csv())"
    )
    done = subprocess.run(
        [sys.executable, "-c", code], cwd=tmp_path, capture_output=True, text=True, check=True
    )
    assert "2024Q3" in done.stdout


def test_an_infinite_date_is_no_date(tmp_path):
    start = datetime.date(2022, 1, 1)
    ends = pa.array([19_100, 2**31 - 1, None, -(2**31) + 1], pa.date32())
    table = pa.table({"grade": list("AABB"), "rated_on": [start] * 4, "defaulted_on": ends})
    parquet.write_table(table, tmp_path / "a.parquet")
    summary = Study({"file": tmp_path / "a.parquet", "observed_until": "2024-01-01"}).summary()
    assert (summary["obligors"], summary["defaults"]) == (4, 1)
