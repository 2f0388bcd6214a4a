"""A disk that takes no more: a device that is always full, or a limit on a file's size."""

import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

from ratingbook import Study, report, run
from ratingbook.output import csv_files, starter
from support import RMH, cli, contents

pytestmark = pytest.mark.slow

FULL = Path("/dev/full")
pytestmark = pytest.mark.skipif(not FULL.exists(), reason="needs a device that is always full")


def fill_the_disk_at(name, monkeypatch):
    opened = Path.open

    def open_(path, mode="r", *more, **options):
        return opened(FULL if path.name == name and "w" in mode else path, mode, *more, **options)

    monkeypatch.setattr(Path, "open", open_)


@pytest.fixture(scope="module")
def study():
    return Study(RMH[:2])


@pytest.mark.parametrize(
    "name",
    [
        "tables/findings.csv",
        "summary.json",
        "results.xlsx",
        "returns.xlsx",
        "pd_tests.xlsx",
        "report.html",
        "report.docx",
        "manifest.json",
    ],
)
def test_each_file_is_named_and_nothing_is_left(tmp_path, monkeypatch, study, name):
    fill_the_disk_at(Path(name).name, monkeypatch)
    with pytest.raises(OSError, match="No space") as raised:
        report(study, tmp_path / "out")
    assert raised.value.filename == str(tmp_path / "out" / name)
    assert list(tmp_path.iterdir()) == []


def test_the_command_gives_one_line_and_keeps_the_earlier_report(tmp_path):
    import resource

    RMH.to_csv(tmp_path / "rmh.csv", index=False)
    out = tmp_path / "out"
    run(Study(RMH), out)
    before = contents(out)
    limit = len(before["results.xlsx"]) // 2
    done = cli(
        *("run", tmp_path / "rmh.csv", "--out", out),
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (limit, limit)),
    )
    (line,) = [x for x in done.stderr.splitlines() if not x.startswith("[")]  # less the progress
    assert done.returncode == 2
    assert line.startswith(f"Error: {out}")
    assert "Free some space" in line
    assert contents(out) == before


def test_a_long_table(tmp_path, monkeypatch):
    fill_the_disk_at("long.csv", monkeypatch)
    with pytest.raises(OSError, match=r"No space.*long\.csv"):
        csv_files.write_csv(pd.DataFrame({"obligors": range(30_000)}), tmp_path / "long.csv")


def test_init_leaves_nothing_in_the_way_of_the_next_attempt(tmp_path, monkeypatch):
    fill_the_disk_at("synthetic_panel.csv", monkeypatch)
    with pytest.raises(OSError, match=r"No space.*synthetic_panel\.csv"):
        starter.write_demo(tmp_path)
    assert list(tmp_path.iterdir()) == []


def test_standard_output(tmp_path):
    RMH.to_csv(tmp_path / "rmh.csv", index=False)
    command = [sys.executable, "-m", "ratingbook", "init", tmp_path, "--from", tmp_path / "rmh.csv"]
    with FULL.open("w") as full:
        done = subprocess.run(
            command, stdin=subprocess.DEVNULL, stdout=full, stderr=subprocess.PIPE, check=False
        )
    assert (done.returncode, done.stderr.count(b"\n")) == (2, 1)
    assert done.stderr.startswith(b"Error: standard output: No space left on device. Free")
