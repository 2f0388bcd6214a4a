"""The query for a warehouse, on DuckDB. `make test-engines` runs it on Spark and PostgreSQL."""

import duckdb
import pandas as pd
import pytest

import histories
import warehouses
from ratingbook import InputError, Study
from support import cli

DESCRIBED = """
scale: [A, B, C]
portfolio:
  file: risk.ratings
  rows: events
  columns: {obligor: obligor, grade: grade, rated_on: rated_on}
"""


def execute(tables, query):
    database = duckdb.connect()
    for name, table in tables.items():
        database.register(name, table)
    return database.sql(query).df()


@pytest.mark.parametrize("name", warehouses.CASES)
def test_the_query_gives_the_counts_of_the_local_run(name, tmp_path):
    warehouses.check(name, "duckdb", execute, tmp_path)


def test_without_a_file_the_settings_describe_the_table_and_no_row_is_dropped(tmp_path):
    (tmp_path / "bank.yml").write_text(DESCRIBED)
    done = cli("sql", tmp_path / "bank.yml", "--dialect", "duckdb")
    table, database = histories.events(1), duckdb.connect()
    odd = table.head(3).assign(grade=["A", "Z", "Z"], obligor=[None, "x", "y"])
    database.register("given", pd.concat([table, odd]))
    database.execute("CREATE SCHEMA risk; CREATE TABLE risk.ratings AS FROM given")
    counts = database.sql(done.stdout).df()
    unusable = counts[counts["period"].isna()]
    assert dict(zip(unusable["grade"], unusable["obligors"], strict=True)) == {"A": 1, "Z": 2}
    assert counts.dropna()["obligors"].sum() == histories.by_loop(table)["obligors"].sum()
    with pytest.raises(InputError, match="gives no period"):
        Study(counts).summary()


@pytest.mark.parametrize(
    ("old", "new", "dialect", "words"),
    [
        ("rows: events", "", "postgres", "give scale, portfolio.rows"),
        (", rated_on: rated_on", "", "postgres", "needs portfolio.columns.rated_on"),
        ("rows: events", "rows: obligors", "postgres", "only a GROUP BY"),
        ("C]", "'${env:HOME}']", "spark", "for a variable"),
    ],
)
def test_what_the_query_cannot_do_is_said(tmp_path, old, new, dialect, words):
    (tmp_path / "bank.yml").write_text(DESCRIBED.replace(old, new))
    done = cli("sql", tmp_path / "bank.yml", "--dialect", dialect)
    assert (done.returncode, done.stdout) == (2, "")
    assert words in done.stderr
