"""A file whose headings say too little gets guesses, which are offered and never taken."""

import json
import shlex
import sys

import pandas as pd
import pytest

from ratingbook import InputError, Study, findings
from ratingbook.errors import MissingColumn
from ratingbook.output.starter import write_for
from support import cli, from_text

GRADES, OUTCOMES = ["AA", "BBB", "BB", "B"] * 10, [0] * 33 + [1] * 7


@pytest.mark.parametrize(
    ("heading", "values"),
    [
        ("Class", ["bad" if x else "good" for x in OUTCOMES]),
        ("default payment next month", OUTCOMES),
    ],
)
def test_an_outcome_is_offered_and_not_taken(heading, values):
    study = Study(pd.DataFrame({"grade": GRADES, "age": range(40), heading: values}))
    assert study.summary()["defaults"] is None
    statement = findings(study).query("check == 'data'")["statement"].item()
    assert f'"{heading}" as portfolio.columns.default' in statement


@pytest.mark.parametrize(
    ("text", "offers"),
    [
        ("grade,no,nb\nA,400,1\nB,300,5\nC,90,9\n", {"obligors": "no", "defaults": "nb"}),
        ("grade,Obs,pd\nA,400,0.01\nB,300,0.02\nC,90,0.1\n", {"obligors": "Obs"}),
        ("CurrRtg,default\n" + "AA,0\nBBB,0\nBB,1\nB,0\n" * 3, {"grade": "CurrRtg"}),
    ],
)
def test_a_stop_offers_the_columns_once(tmp_path, text, offers):
    with pytest.raises(MissingColumn) as stop:
        from_text(tmp_path, text).summary()
    assert stop.value.offers == {f"portfolio.columns.{x}": y for x, y in offers.items()}
    assert str(stop.value).count("Going by its contents") == 1
    written = write_for(tmp_path / "new", tmp_path / "portfolio.csv")[0].read_text()
    assert all(f'# {role}: "{heading}"' in written for role, heading in offers.items())


def test_three_obligors_can_be_declared(tmp_path):
    text = "grade,Obs,pd\nA,400,0.01\nB,300,0.02\nC,90,0.1\n"
    with pytest.raises(InputError, match="obligors to null"):
        from_text(tmp_path, text).summary()
    assert from_text(tmp_path, text, columns={"obligors": None}).summary()["obligors"] == 3


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="its shells quote otherwise")
def test_the_command_that_is_offered_runs(tmp_path):
    table = pd.DataFrame({"Rtg $(x); 'now'": GRADES, "Class": OUTCOMES})
    table.to_csv(tmp_path / "my file.csv", index=False)
    stopped = cli("run", "my file.csv", "--out", "out", cwd=tmp_path)
    assert stopped.returncode == 2
    done = cli(*shlex.split(stopped.stderr.splitlines()[-1])[1:], cwd=tmp_path)
    assert json.loads((tmp_path / "out" / "summary.json").read_text())["defaults"] == 7
    assert done.stdout.count("NOT ASSESSED") == 1
