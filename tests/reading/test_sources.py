"""A workbook or a Parquet file's footer is parsed once, however often its table is asked for."""

import pickle
from collections import Counter

import pandas as pd
import pyarrow.parquet
import pytest
from python_calamine import CalamineWorkbook

from ratingbook import Study
from ratingbook.output import starter
from ratingbook.reading.formats import workbook
from support import RMH, RMH_CHI_SQUARE


@pytest.fixture
def parses(monkeypatch):
    """Counts the calls that reach the parsing libraries: of whole files, and of each sheet."""
    calls = Counter()

    class CountedWorkbook:
        @classmethod
        def from_filelike(cls, file):
            calls["file"] += 1
            counted = cls()
            counted.book = CalamineWorkbook.from_filelike(file)
            return counted

        def get_sheet_by_name(self, name):
            calls[name] += 1
            return self.book.get_sheet_by_name(name)

        def __getattr__(self, name):
            return getattr(self.book, name)

    class CountedParquet(pyarrow.parquet.ParquetFile):
        def __init__(self, path, **options):
            calls["file"] += "metadata" not in options
            super().__init__(path, **options)

    monkeypatch.setattr(workbook, "CalamineWorkbook", CountedWorkbook)
    monkeypatch.setattr(pyarrow.parquet, "ParquetFile", CountedParquet)
    return calls


@pytest.fixture(params=["xlsx", "parquet"])
def path(request, tmp_path):
    return save(RMH, tmp_path / f"portfolio.{request.param}")


def save(table, path):
    (table.to_excel if path.suffix == ".xlsx" else table.to_parquet)(path, index=False)
    return path


def test_a_lone_file_is_parsed_once(path, parses):
    assert Study.from_file(path).summary()["chi_square"] == RMH_CHI_SQUARE
    assert set(parses.values()) == {1}


def test_a_starter_file_needs_one_parse(path, parses):
    (written,) = starter.write_for(path.parent, path)
    assert "the run stops" not in written.read_text(encoding="utf-8")
    assert set(parses.values()) == {1}


def test_two_tables_in_one_workbook_share_its_parse(tmp_path, parses):
    path = tmp_path / "bank.xlsx"
    with pd.ExcelWriter(path) as book:
        RMH.drop(columns="pd").to_excel(book, sheet_name="counts", index=False)
        RMH[["grade", "pd"]].to_excel(book, sheet_name="scale", index=False)
    study = Study({"file": path, "sheet": "counts"}, scale={"file": path, "sheet": "scale"})
    assert study.summary()["chi_square"] == RMH_CHI_SQUARE
    assert parses == {"file": 1, "counts": 1, "scale": 1}


def test_a_file_that_was_saved_again_is_parsed_again(path):
    study = Study.from_file(path)
    save(RMH.head(3), path)
    assert study.summary()["obligors"] == RMH["obligors"].head(3).sum()


def test_a_study_that_holds_a_parsed_file_can_be_pickled(path):
    study = pickle.loads(pickle.dumps(Study.from_file(path)))
    assert study.summary()["chi_square"] == RMH_CHI_SQUARE
