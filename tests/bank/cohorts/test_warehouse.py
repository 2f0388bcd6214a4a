"""The query for a warehouse, on DuckDB. `make test-engines` runs it on Spark and PostgreSQL."""

import re

import duckdb
import pandas as pd
import pytest
import yaml

import histories
import warehouses
from ratingbook import InputError, Study, findings
from ratingbook.api import inputs_of
from ratingbook.output.sql import counts_query
from support import SETTING, cli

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


@pytest.mark.slow
@pytest.mark.parametrize("name", [*warehouses.CASES, *warehouses.SEEDS])
def test_the_query_gives_every_table_of_the_local_run(name, tmp_path):
    warehouses.check(name, "duckdb", execute, tmp_path)


@pytest.mark.parametrize("table", ["records", "Members", "days", "calendar", "obligors"])
def test_a_table_may_have_the_name_of_a_step(tmp_path, table):
    (tmp_path / "bank.yml").write_text(DESCRIBED.replace("risk.ratings", table))
    query = counts_query(Study.from_file(tmp_path / "bank.yml"), "duckdb")
    counts = execute({table: histories.events(1)}, query)
    assert counts["obligors"].sum() == histories.by_loop(histories.events(1))["obligors"].sum()


def test_without_a_file_the_settings_describe_the_table_and_no_row_is_dropped(tmp_path):
    (tmp_path / "bank.yml").write_text(DESCRIBED)
    done = cli("sql", tmp_path / "bank.yml", "--dialect", "duckdb")
    table, database = histories.events(1), duckdb.connect()
    odd = table.head(3).assign(grade=["A", "Z", "Z"], obligor=[None, "x", "y"])
    database.register("given", pd.concat([table, odd]))
    database.execute("CREATE SCHEMA risk; CREATE TABLE risk.ratings AS FROM given")
    counts = database.sql(done.stdout).df()
    unusable = counts[counts["period"].isna() & (counts["obligors"] > 0)]
    assert dict(zip(unusable["grade"], unusable["obligors"], strict=True)) == {"A": 1, "Z": 2}
    assert (
        counts.dropna(subset="period")["obligors"].sum()
        == histories.by_loop(table)["obligors"].sum()
    )
    with pytest.raises(InputError, match="gives no period"):
        Study(counts).summary()


@pytest.mark.slow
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


RATED = pd.DataFrame({"obligor": range(20), "rated_on": "2022-06-01", "grade": ["A", "B"] * 10})
LISTED = pd.DataFrame({"obligor": [1, 2, 3], "defaulted_on": pd.Timestamp("2023-01-01")})


def both_runs(folder, ratings, listed, zone="UTC", sample=True, **settings):
    """The local run, and that of the query's result, saved as CSV."""
    database = duckdb.connect()
    database.execute(f"SET TimeZone = '{zone}'")
    settings = {"rows": "events", "observed_until": "2023-12-31"} | settings
    for name, table, key in (("ratings", ratings, "file"), ("defaults", listed, "default_list")):
        if table is not None:
            table.to_parquet(folder / f"{name}.parquet")
            database.register(name, table)
            settings[key] = f"{name}.parquet"
    (folder / "bank.yml").write_text(yaml.safe_dump({"scale": ["A", "B"], "portfolio": settings}))
    local = Study.from_file(folder / "bank.yml")
    if not sample:
        settings["default_list"] = "defaults"
        (folder / "bank.yml").write_text(
            yaml.safe_dump({"scale": ["A", "B"], "portfolio": settings})
        )
    query = counts_query(Study.from_file(folder / "bank.yml"), "duckdb")
    database.sql(query).write_csv(str(folder / "counts.csv"))
    return local, Study(folder / "counts.csv", scale=["A", "B"])


def outcome(study):
    data = findings(study).query("check == 'data'").iloc[0]
    return study.summary()["obligors"], study.summary().get("defaults"), data["status"]


def doubts_of(study):
    return inputs_of(study).results().audits[0].doubts


def at_midnight_in(zone):
    return LISTED.assign(defaulted_on=LISTED["defaulted_on"].dt.tz_localize(zone))


@pytest.mark.slow
@pytest.mark.parametrize("connection", ["UTC", "America/New_York"])
@pytest.mark.parametrize("zone", ["Asia/Tokyo", "+05:30"])
def test_a_time_has_the_day_of_its_own_zone(tmp_path, connection, zone):
    runs = both_runs(tmp_path, RATED, at_midnight_in(zone), connection)
    assert [outcome(x) for x in runs] == [(20, 3, "green")] * 2


def test_without_a_sample_a_time_with_a_zone_is_a_warning(tmp_path):
    _, remote = both_runs(tmp_path, RATED, at_midnight_in("Asia/Tokyo"), sample=False)
    assert "zone of the connection" in findings(remote)["statement"].str.cat()


def test_a_loan_of_a_month_end_is_followed_to_a_month_end(tmp_path):
    days = ["2023-02-28", "2023-02-27"] * 10
    listed = LISTED.assign(defaulted_on=pd.Timestamp("2024-02-29"))
    settings = {"rows": "obligors", "observed_until": "2024-12-31"}
    runs = both_runs(tmp_path, RATED.assign(rated_on=days), listed, **settings)
    assert [outcome(x) for x in runs] == [(20, 1, "green")] * 2


def snapshots_with_a_gap():
    days = ["2022-11-30", "2022-12-31", "2023-01-31", "2023-12-31"]
    table = pd.concat(RATED.assign(rated_on=day) for day in days)
    return table.query("rated_on != '2022-12-31' or obligor < 15")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("ratings", "listed", "settings", "words"),
    [
        (RATED, LISTED.assign(obligor=["1", "2", "03"]), {}, "never rates"),
        (RATED, None, {}, "only the ex-ante analyses"),
        (RATED, LISTED, {"exclude": {"staff": {"grade": ["S"]}}}, '"staff" applies to no row'),
        (snapshots_with_a_gap(), LISTED, {"rows": "snapshots"}, "2022-12-31 lacks 5 obligors"),
    ],
)
def test_the_counts_carry_the_warnings_of_the_local_run(tmp_path, ratings, listed, settings, words):
    local, remote = both_runs(tmp_path, ratings, listed, **settings)
    assert outcome(local) == outcome(remote)
    assert outcome(remote)[2] == "amber"
    assert all(words in findings(x)["statement"].str.cat() for x in (local, remote))
    doubt = next(doubt for doubt in doubts_of(remote) if words in doubt.fact)
    assert doubt.remedy
    assert not re.search(SETTING, doubt.fact.replace("ratings.parquet", "the table"))


def test_a_warning_of_an_earlier_release_is_kept_out_of_the_fact(tmp_path):
    both_runs(tmp_path, RATED, LISTED, exclude={"staff": {"grade": ["S"]}})
    counts = pd.read_csv(tmp_path / "counts.csv").drop(columns="ratingbook_remedy")
    released = "No row is left out: staff. Check its values under portfolio.exclude."
    counts.loc[counts["ratingbook_warning"].notna(), "ratingbook_warning"] = released
    study = Study(counts, scale=["A", "B"])
    assert outcome(study) == (20, 3, "amber")
    [doubt] = doubts_of(study)
    assert doubt.remedy == released
    assert not re.search(SETTING, doubt.fact)


def test_counts_without_the_column_of_warnings_open_too(tmp_path):
    both_runs(tmp_path, RATED, LISTED)
    counts = pd.read_csv(tmp_path / "counts.csv")
    counts = counts.drop(columns=["ratingbook_warning", "ratingbook_remedy"])
    assert outcome(Study(counts, scale=["A", "B"])) == (20, 3, "green")
