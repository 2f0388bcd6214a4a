"""The commands and examples in the README and the guide do what they say."""

import re
import shlex
import sqlite3
from contextlib import closing

import pandas as pd
import pytest
import yaml
from typer.testing import CliRunner

from ratingbook import Study, verify
from ratingbook.api import inputs_of
from ratingbook.bank.demo import demo_bank
from ratingbook.cli import app
from ratingbook.output import commands
from ratingbook.published.register import tally
from ratingbook.verdicts import error_rates
from support import ROOT

pytestmark = pytest.mark.slow

GUIDE = ROOT / "book" / "guide"


def blocks(path, language):
    """The name that stands above each block of code, if any, and the code."""
    pattern = rf"^(?:\*\*`([^`\n]+)`\*\*\n\n)?```{language}\n(.*?)^```"
    return re.findall(pattern, path.read_text(encoding="utf-8"), re.MULTILINE | re.DOTALL)


@pytest.mark.parametrize(
    "page", [GUIDE / "first-report.md", ROOT / "README.md"], ids=lambda path: path.name
)
def test_commands(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, text in blocks(GUIDE / "first-report.md", "(?:text|yaml)"):
        (tmp_path / name).write_text(text, encoding="utf-8")
    produce = commands.produce  # test_report.py makes a real build
    monkeypatch.setattr(
        commands,
        "produce",
        lambda study, out, up_to, **options: produce(
            study, out, up_to.replace("book", "tables"), **options
        ),
    )
    lines = re.findall(
        r"^(?:\$ )?ratingbook ([a-z].* --.*|init .*?)(?: +#.*)?$",
        page.read_text(encoding="utf-8"),
        re.MULTILINE,
    )
    assert len(lines) >= 3
    for line in lines:
        result = CliRunner().invoke(app, shlex.split(line, comments=True), catch_exceptions=False)
        assert result.exit_code == 0, line
    assert pd.read_csv("report/tables/backtest.csv")["defaults"].tolist() == [5, 21, 52]
    assert "7,400" in (tmp_path / "report" / "report.html").read_text(encoding="utf-8")


def test_the_worked_history(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, text in blocks(GUIDE / "histories.md", "(?:text|yaml)"):
        (tmp_path / name).write_text(text, encoding="utf-8")
    for line in blocks(GUIDE / "histories.md", "console"):
        assert CliRunner().invoke(app, line[1].split()[2:], catch_exceptions=False).exit_code == 0
    shown = pd.read_csv("cohorts.csv")
    pd.testing.assert_frame_equal(pd.read_csv("report/tables/cohorts.csv")[list(shown)], shown)


def test_the_three_usual_files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, text in blocks(GUIDE / "inputs.md", "text"):
        (tmp_path / name).write_text(text, encoding="utf-8")
    counts = []
    for _, line in blocks(GUIDE / "inputs.md", "console"):
        assert CliRunner().invoke(app, line.split()[2:], catch_exceptions=False).exit_code == 0
        counts.append(pd.read_csv("report/tables/profile.csv")[["obligors", "defaults"]].sum())
        assert "not used" not in set(pd.read_csv("report/tables/data_columns.csv")["role"])
    assert [x.tolist() for x in counts] == [[6550, 26], [3, 1], [2, 1]]


def test_the_readme_quotes_the_register():
    counts = verify()["status"].value_counts()
    (sentence,) = re.findall(
        r"- Of \d+ printed values.*?not public",
        (ROOT / "README.md").read_text(encoding="utf-8"),
        re.DOTALL,
    )
    assert list(map(int, re.findall(r"\d+", sentence))) == [
        counts.sum(),
        *counts[["reproduced", "erratum"]],
        tally(verify())["errors"].sum(),
        counts["quoted"],
    ]


def test_the_readme_quotes_the_trials():
    text = " ".join((ROOT / "README.md").read_text(encoding="utf-8").split())
    trials = error_rates.trials()
    reports = trials[trials["checks"] == "report"]
    opinions = trials[trials["checks"] == "opinion calibration"]
    as_assumed = reports[reports["goal"] != ""]
    too_low = opinions[opinions["goal"].str.startswith("green ≤")]
    assert f"a red in at most {as_assumed['red'].max():.1%} of reports" in text
    assert f"is passed in at most {too_low['green'].max():.1%}." in text
    assert f"a red in up to {reports['red'].max():.0%} of" in text


def test_python_examples(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    exec("\n".join(code for _, code in blocks(GUIDE / "api.md", "python")), names)
    assert names["study"].summary()["defaults"] == 78
    assert (tmp_path / "numbers" / "results.xlsx").exists()


@pytest.mark.parametrize("page", ["reading-findings.md", "signing.md"])
def test_the_examples_of_settings_are_valid(page):
    examples = blocks(GUIDE / page, "yaml")
    assert examples
    for _, text in examples:
        assert inputs_of(Study(**yaml.safe_load(text))).bank != inputs_of(Study()).bank


def test_the_sql_gives_the_results_of_the_rows():
    ((_, sql),) = blocks(GUIDE / "histories.md", "sql")
    events = demo_bank()[1]["portfolio"].dropna(subset="segment")
    rows = events[["segment", "grade", "proposed_grade", "override_reason", "exposure"]]
    rows = rows.astype({"grade": int, "proposed_grade": int}).assign(
        period=events["rated_on"].str[:4].astype(int),
        default_flag=(events["challenger"] > 2.8).astype(int),
    )
    rows["pd"] = 0.0005 * 2.0 ** rows["grade"]
    with closing(sqlite3.connect(":memory:")) as database:
        rows.to_sql("ratings", database)
        counts = pd.read_sql(sql, database)
    assert len(counts) < len(rows) / 20
    expected, found = Study(rows).tables(), Study(counts).tables()
    assert found.keys() == expected.keys()
    for each in (found, expected):  # a sentence may round a tie either way
        del each["findings"]["statement"], each["opinion"]["statement"]
    for name in expected.keys() - {"data_rows", "data_columns"}:
        pd.testing.assert_frame_equal(found[name], expected[name], rtol=1e-9, obj=name)
