"""What the tests share: the public data, small portfolios and the command line."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import special

from ratingbook import Study, findings

ROOT = Path(__file__).resolve().parents[1]

SETTING = r"[a-z]\.[a-z]{2}|[a-z]_[a-z]|--[a-z]"
"""What a key of bank.yml, that file, an output file or a flag looks like in a sentence."""

RMH = pd.DataFrame(
    {
        "grade": list("1234567"),
        "pd": [0.0003, 0.0005, 0.0025, 0.012, 0.055, 0.11, 0.15],
        "obligors": [3660, 5800, 9500, 38200, 21240, 1100, 990],
        "defaults": [3, 5, 10, 217, 396, 111, 177],
    }
)
RMH_CHI_SQUARE = pytest.approx(688.9752, abs=5e-5)


def public(name, folder="data"):
    """A public data set, which is kept beside the checkout and not in it."""
    path = ROOT.parent / "shared" / folder / name
    if not path.exists():
        pytest.skip(f"the public data set {name} is not in ../shared/{folder}")
    return path


def counts(obligors, defaults=None, pds=None, grades=None, **more):
    columns = {"grade": grades or list(range(1, len(obligors) + 1)), "obligors": obligors}
    columns |= {"defaults": defaults, "pd": pds, **more}
    return pd.DataFrame({name: values for name, values in columns.items() if values is not None})


def from_text(folder, text, name="portfolio.csv", kind="portfolio", top=None, **settings):
    """A study of a file with this text or these bytes."""
    (folder / name).write_bytes(text if isinstance(text, bytes) else text.encode())
    return Study(**{kind: {"file": folder / name, **settings}}, **(top or {}))


def contents(folder):
    return {
        path.relative_to(folder).as_posix(): path.read_bytes()
        for path in folder.rglob("*")
        if path.is_file()
    }


def statuses(study, check):
    found = findings(study).query("check == @check")
    return dict(zip(found["subject"], found["status"], strict=True))


def rows_left(study, table="portfolio"):
    rows = study.table("data_rows").query("table == @table")
    return dict(zip(rows["item"], rows["rows"], strict=True))


def cli(*arguments, **options):
    command = [sys.executable, "-m", "ratingbook", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, encoding="utf-8", check=False, **options)


def sample(size=300, decimals=1, seed=1):
    """A score, a noisier one, and the defaults."""
    random = np.random.default_rng(seed)
    score = random.normal(size=size)
    defaults = (random.random(size) < special.expit(score - 1)).astype(int)
    return score.round(decimals), (score + random.normal(size=size)).round(decimals), defaults
