"""`run`, `verify`, and the care that is taken of the output folder."""

import ast
import json
import os
import shutil
import signal
import sys
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import openpyxl
import pandas as pd
import pytest
import typer.core

from ratingbook import InputError, Study, run
from ratingbook.api import inputs_of
from ratingbook.cli import main
from ratingbook.output import csv_files, workbook
from ratingbook.verdicts.report import Report
from support import RMH, RMH_CHI_SQUARE, ROOT, cli, contents, counts

pytestmark = pytest.mark.slow


def test_run_writes_the_promised_files_and_the_same_bytes_each_time(tmp_path):
    RMH.to_csv(tmp_path / "rmh.csv", index=False)
    done = [
        cli("run", tmp_path / "rmh.csv", "--out", tmp_path / x, "--fail-on", y)
        for x, y in (("a", "red"), ("b", "amber"))
    ]
    assert [each.returncode for each in done] == [0, 1]
    assert "688.9752" in done[0].stdout
    assert "0 red, 1 amber" in done[0].stdout
    assert contents(tmp_path / "a") == contents(tmp_path / "b")
    summary = json.loads((tmp_path / "a" / "summary.json").read_text())
    assert (
        " ".join(summary)
        == "obligors defaults auc auc_se accuracy_ratio ks expected_ar chi_square "
        "natural_error_rate override_rate log_likelihood tau"
    )
    assert (summary["obligors"], summary["chi_square"], summary["tau"]) == (
        80490,
        RMH_CHI_SQUARE,
        None,
    )
    promised = {
        "backtest": "grade obligors defaults pd default_rate lower upper binomial_p jeffreys_p "
        "correlated_p power",
        "low_default": "grade confidence pd_bound pd_bound_correlated",
        "findings": "check subject status statement",
        "published": "source item row column published computed status",
    }
    for name, columns in promised.items():
        assert set(columns.split()) <= set(pd.read_csv(tmp_path / "a" / "tables" / f"{name}.csv"))


def test_exit_statuses(tmp_path):
    counts([1000], [90], [0.01]).to_csv(tmp_path / "red.csv", index=False)
    assert (
        cli("run", tmp_path / "red.csv", "--out", tmp_path / "a", "--fail-on", "red").returncode
        == 1
    )
    missing = cli("run", tmp_path / "read.csv", "--out", tmp_path / "b")
    assert (missing.returncode, missing.stderr.count("\n")) == (2, 1)
    assert 'Did you mean "red.csv"' in missing.stderr
    assert cli("run").returncode == 2
    verified = cli("verify", "--out", tmp_path / "c")
    assert verified.returncode == 0
    assert "printed 2.5, computed 2.61244" in verified.stdout  # 5460 ratings of 2090 obligors
    assert (tmp_path / "c" / "tables" / "published.csv").read_bytes().isascii()
    assert run(Study(RMH), tmp_path / "c") == []


def test_a_run_that_assessed_nothing_is_inconclusive(tmp_path):
    counts([500], [0]).to_csv(tmp_path / "grades.csv", index=False)
    done = [
        cli("run", tmp_path / "grades.csv", "--out", tmp_path / "a", "--fail-on", threshold)
        for threshold in ("amber", "inconclusive")
    ]
    assert [each.returncode for each in done] == [0, 1]
    assert "assessed in no area" in done[1].stdout
    assert not Report(inputs_of(Study(RMH))).assessed_nothing


def test_workbook_and_csv_keep_text_as_text_and_numbers_as_numbers(tmp_path):
    labels = ["=1+1", "+A", "@SUM(1)", "-B", "http://x", "{=1}", "'=2"]
    run(Study(RMH.assign(grade=labels), scale=labels), tmp_path)
    book = openpyxl.load_workbook(tmp_path / "results.xlsx")
    sheet = book["backtest"]
    assert book.sheetnames[0] == "findings"
    assert [(cell.value, cell.data_type, cell.hyperlink) for cell in sheet["A"][1:]] == [
        (x, "s", None) for x in labels
    ]
    assert (sheet["D2"].value, sheet["D2"].number_format, sheet.freeze_panes) == (
        0.0003,
        "0.000%",
        "A2",
    )
    assert not any(cell.data_type == "f" for each in book for row in each for cell in row)
    written = list(pd.read_csv(tmp_path / "tables" / "backtest.csv")["grade"])
    assert written == ["'=1+1", "'+A", "'@SUM(1)", "'-B", "http://x", "{=1}", "''=2"]
    run(Study(RMH.assign(grade=labels), scale=labels, report={"previous": tmp_path}), tmp_path)
    assert pd.read_csv(tmp_path / "tables" / "changed_statuses.csv").empty


def test_long_tables_hold_what_short_ones_do(tmp_path, monkeypatch):
    table = pd.DataFrame(
        {
            "obligor": ["=1", 'a,"b"', None],
            "pd": [0.123456789012, 1e-9, None],
            "ratings": [1, 2, 3],
            "on_floor": [True, False, True],
        }
    )
    csv_files.write_csv(table, tmp_path / "short.csv")
    monkeypatch.setattr(csv_files, "_MANY_ROWS", 1)
    csv_files.write_csv(table, tmp_path / "long.csv")
    for name in ("short.csv", "long.csv"):
        found = pd.read_csv(tmp_path / name)
        pd.testing.assert_frame_equal(
            found,
            table.replace("=1", "'=1").fillna({"obligor": np.nan}),
            rtol=1e-14,
            check_dtype=False,
        )


def test_only_our_own_unedited_files_are_removed(tmp_path):
    run(Study(RMH), tmp_path)
    for name in ("notes.txt", "tables/mine.csv", "tables/power.csv"):
        (tmp_path / name).write_text("mine")
    notes = run(Study(RMH.drop(columns="pd")), tmp_path)
    assert not (tmp_path / "tables" / "backtest.csv").exists()
    assert [name for name, data in sorted(contents(tmp_path).items()) if data == b"mine"] == [
        "notes.txt",
        "tables/mine.csv",
        "tables/power.csv",
    ]
    assert "tables/power.csv" in notes[0]


def test_a_foreign_file_is_never_overwritten(tmp_path):
    (tmp_path / "results.xlsx").write_text("mine")
    with pytest.raises(InputError, match=r"results\.xlsx"):
        run(Study(RMH), tmp_path)
    assert contents(tmp_path) == {"results.xlsx": b"mine"}


def test_a_manifest_cannot_point_outside_the_folder(tmp_path):
    run(Study(RMH), tmp_path / "out")
    manifest = json.loads((tmp_path / "out" / "manifest.json").read_text(encoding="utf-8"))
    shutil.copy(tmp_path / "out" / "summary.json", tmp_path / "kept.json")
    manifest["files"]["tables/../../kept.json"] = manifest["files"]["summary.json"]
    (tmp_path / "out" / "manifest.json").write_text(json.dumps(manifest))
    run(Study(RMH), tmp_path / "out")
    assert (tmp_path / "kept.json").exists()


def test_a_locked_file_leaves_the_earlier_report_whole(tmp_path, monkeypatch):
    run(Study(RMH), tmp_path)
    before, replace = contents(tmp_path), Path.replace

    def locked(self, target):
        if self == tmp_path / "tables" / "power.csv":
            raise PermissionError
        return replace(self, target)

    monkeypatch.setattr(Path, "replace", locked)
    with pytest.raises(PermissionError):
        run(Study(RMH[:4]), tmp_path)
    assert contents(tmp_path) == before


@pytest.mark.parametrize("moves", [3, -3])
def test_the_earlier_report_is_kept_if_it_cannot_be_put_back(tmp_path, monkeypatch, moves):
    """The drive fails while the earlier files leave, or while the new ones arrive."""
    run(Study(RMH), tmp_path)
    before, replace = contents(tmp_path), Path.replace
    allowed = iter(range(moves % (2 * len(before))))

    def failing(self, target):
        if next(allowed, None) is None:
            raise OSError(5, "Input/output error", str(self))
        return replace(self, target)

    monkeypatch.setattr(Path, "replace", failing)
    with pytest.raises(OSError, match="could not be undone") as raised:
        run(Study(RMH.assign(defaults=RMH["defaults"] + 1)), tmp_path)
    (kept,) = tmp_path.glob("earlier-*")
    assert str(kept.resolve()) in raised.value.strerror
    shutil.copytree(kept, tmp_path, dirs_exist_ok=True)
    shutil.rmtree(kept)
    assert contents(tmp_path) == before


def test_windows_takes_no_argument_for_a_pattern(tmp_path, monkeypatch):
    (tmp_path / "report2").mkdir()
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(typer.core, "os", SimpleNamespace(**vars(os) | {"name": "nt"}))
    monkeypatch.setattr(signal, "signal", lambda *_: None)
    monkeypatch.setattr(sys, "argv", ["ratingbook", "init", "report[2025]"])
    with pytest.raises(SystemExit, match="0"):
        main()
    assert (tmp_path / "report[2025]" / "bank.yml").exists()


def test_csv_files_are_ascii_but_for_the_users_labels(tmp_path):
    run(Study.demo(), tmp_path)
    assert [x for x, data in contents(tmp_path / "tables").items() if not data.isascii()] == []
    labels = list("στ≤Φν²é")
    run(Study(RMH.assign(grade=labels), scale=labels), tmp_path)
    assert list(pd.read_csv(tmp_path / "tables" / "backtest.csv")["grade"]) == labels
    assert set(labels) <= set(pd.read_csv(tmp_path / "tables" / "findings.csv")["subject"])


def test_every_sentence_that_can_reach_a_csv_file_is_ascii():
    package = ROOT / "src" / "ratingbook"
    texts = [
        node.value
        for path in [*package.glob("verdicts/**/*.py"), *package.glob("study/**/*.py")]
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        if isinstance(node, ast.Constant) and isinstance(node.value, str)
    ]
    assert texts
    assert [text for text in texts if not text.isascii()] == []


def test_text_that_is_too_long_for_excel_is_marked(tmp_path):
    texts = ["a" * 32_767, "a" * 32_768, "\U00020000" * 20_000]
    workbook.write_workbook(tmp_path / "a.xlsx", {"a": pd.DataFrame({"comment": texts})}, "")
    whole, *cut = (x.value for x in openpyxl.load_workbook(tmp_path / "a.xlsx")["a"]["A"][1:])
    assert whole == texts[0]
    for text in cut:
        assert "[cut at Excel's limit" in text[-70:]
        assert len(text.encode("utf-16-le")) <= 2 * 32_767


def test_what_was_stored_with_format_1_still_opens(tmp_path):
    """The stored folder is last year's, in which grade C had 10 defaults instead of 60."""
    shutil.copytree(ROOT / "tests" / "released" / "format_1", tmp_path, dirs_exist_ok=True)
    run(Study.from_file(tmp_path / "bank.yml"), tmp_path / "output")
    figures, changed, found = (
        pd.read_csv(tmp_path / "output" / "tables" / f"{x}.csv")
        for x in ("changed_figures", "changed_statuses", "findings")
    )
    assert figures.set_index("figure")["change"]["defaults"] == 50
    assert ["pd_grade", "C", "green", "red"] in changed.to_numpy().tolist()
    assert (
        found.query("check == 'pd_grade' and subject == 'C'")["comment"].item() == "Under review."
    )


def test_what_was_stored_with_release_1_1_still_opens(tmp_path):
    """The stored folder was made a year earlier, from the same history."""
    shutil.copytree(ROOT / "tests" / "released" / "release_1_1", tmp_path, dirs_exist_ok=True)
    stored = pd.read_csv(tmp_path / "output" / "tables" / "cohorts.csv")
    run(Study.from_file(tmp_path / "bank.yml"), tmp_path / "output")
    cohorts, figures, found = (
        pd.read_csv(tmp_path / "output" / "tables" / f"{x}.csv")
        for x in ("cohorts", "changed_figures", "findings")
    )
    pd.testing.assert_frame_equal(cohorts[stored.columns].iloc[:-1], stored)
    change = figures.set_index("figure")["change"]["defaults"]
    assert change == cohorts["defaults"].iloc[-1] - stored["defaults"].iloc[-1] != 0
    row = found.query("check == 'pd_grade' and subject == 'C'").iloc[0]
    assert row[["comment", "owner", "due"]].tolist() == ["Under review.", "Modelling", "June 2025"]


def test_what_was_stored_with_release_1_2_still_opens(tmp_path):
    """The stored folder was made a year earlier, from the same history."""
    shutil.copytree(ROOT / "tests" / "released" / "release_1_2", tmp_path, dirs_exist_ok=True)
    tables = tmp_path / "output" / "tables"
    stored, then = (pd.read_csv(tables / f"{x}.csv") for x in ("cohorts", "findings"))
    run(Study.from_file(tmp_path / "bank.yml"), tmp_path / "output")
    cohorts, followed, found = (
        pd.read_csv(tables / f"{x}.csv") for x in ("cohorts", "previous_findings", "findings")
    )
    pd.testing.assert_frame_equal(cohorts[stored.columns].iloc[:-1], stored)
    alarms = then[then["status"].isin(["red", "amber"])]
    assert sorted(followed["check"]) == sorted(alarms["check"]) != []
    assert set(found.query("check == 'lifetime_pd'")["subject"]) >= {"A", "B", "C"}


def test_what_was_stored_with_release_1_3_still_opens(tmp_path):
    """The stored folder was made a year earlier, from the same history."""
    shutil.copytree(ROOT / "tests" / "released" / "release_1_3", tmp_path, dirs_exist_ok=True)
    tables = tmp_path / "output" / "tables"
    stored = pd.read_csv(tables / "register.csv")
    run(Study.from_file(tmp_path / "bank.yml"), tmp_path / "output")
    register = pd.read_csv(tables / "register.csv").set_index("id")
    assert set(register.index) >= set(stored["id"])
    assert register["owner"]["DOC-1"] == "Modelling"


@pytest.mark.parametrize("release", ["1_2", "1_3"])
def test_the_stored_result_of_a_query_still_opens(release):
    folder = ROOT / "tests" / "released" / "release_1_3"
    scale = {"A": "1%", "B": "4%", "C": "8%"}
    counts = {"file": folder / f"synthetic_counts_{release}.csv", "other_model": ["MOVED"]}
    pd.testing.assert_frame_equal(
        Study(counts, scale=scale).table("backtest_period_grades"),
        Study.from_file(folder.with_name("release_1_2") / "bank.yml").table(
            "backtest_period_grades"
        ),
    )


def test_set_changes_a_banks_results_without_a_settings_file(tmp_path):
    RMH.to_csv(tmp_path / "rmh.csv", index=False)
    changes = ["asset_correlation=24%", "rules.level=0.01", "low_default_confidence=[0.9]"]
    done = cli("run", tmp_path / "rmh.csv", "--out", tmp_path, *(f"--set={x}" for x in changes))
    assert done.returncode == 0
    settings = {"asset_correlation": 0.24, "low_default_confidence": [0.9]}
    expected = Study(RMH, settings=settings, rules={"level": 0.01})
    for name, column in {
        "backtest": "correlated_p",
        "power": "power",
        "low_default": "pd_bound",
    }.items():
        found = pd.read_csv(tmp_path / "tables" / f"{name}.csv")[column]
        assert found.tolist() == pytest.approx(expected.table(name)[column].tolist())
    for change, words in {
        "confidense=0.9": 'Did you mean "confidence"',
        "lgd": "KEY=VALUE",
    }.items():
        done = cli("run", tmp_path / "rmh.csv", "--out", tmp_path, "--set", change)
        assert (done.returncode, words in done.stderr) == (2, True)
