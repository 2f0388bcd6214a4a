"""Every obligor and default that was read is in a result, or counted under a reason."""

import numpy as np
import pandas as pd
import pyreadstat
import pytest

from ratingbook import Study, findings
from ratingbook.bank.portfolio import accounting

WRITERS = {
    "csv": lambda table, path: table.to_csv(path, index=False),
    "xlsx": lambda table, path: table.to_excel(path, index=False),
    "parquet": lambda table, path: table.to_parquet(path),
    "dta": lambda table, path: pyreadstat.write_dta(table, str(path)),
}


def untidy(random, size=300):
    """Obligors, some of them in default, not rated, out of scope or with a grade that is none."""
    grades = random.choice(["A", "B", "C", "D", "NR", "?!"], size, p=[0.3] * 3 + [0.04, 0.03, 0.03])
    return pd.DataFrame(
        {
            "period": random.integers(2021, 2024, size),
            "grade": grades,
            "kind": random.choice(["firm", "staff"], size, p=[0.9, 0.1]),
            "default": (random.random(size) < 0.15) * 1,
        }
    )


def laid_out(table, layout):
    """The parts of the table, by the name of their file."""
    if layout == "counts":
        sums = table.groupby(["period", "grade", "kind"])["default"]
        table = sums.agg(obligors="size", defaults="sum").reset_index()
    if layout == "loans":
        start = pd.to_datetime(table["period"].astype(str) + "-03-01")
        ended = (start + pd.Timedelta(days=200)).astype(str).where(table["default"] == 1, "")
        table = table[["grade", "kind"]].assign(rated_on=start.astype(str), defaulted_on=ended)
    if layout == "files":
        return {f"book_{x}": part.drop(columns="period") for x, part in table.groupby("period")}
    return {"book": table}


@pytest.mark.parametrize("ending", WRITERS)
@pytest.mark.parametrize("layout", ["obligors", "counts", "loans", "files"])
def test_the_account_adds_up_to_what_was_written(tmp_path, layout, ending):
    random = np.random.default_rng([*f"{layout} {ending}".encode()])
    table, period = untidy(random), int(random.integers(2022, 2024))
    for name, part in laid_out(table, layout).items():
        WRITERS[ending](part, tmp_path / f"{name}.{ending}")
    settings = {"bad_rows": "exclude", "exclude": {"staff": {"kind": "staff"}}, "period": period}
    settings |= {"observed_until": "2024-12-31"} if layout == "loans" else {}
    study = Study({"file": tmp_path / f"*.{ending}", **settings}, scale=["A", "B", "C"])

    lines = study.table("data_account").set_index("item")[["obligors", "defaults"]]
    written = [len(table), table["default"].sum()]
    assert lines.loc["read"].tolist() == lines.iloc[1:].sum().tolist() == written
    used = table.query("grade in ['A', 'B', 'C'] and kind == 'firm' and period == @period")
    results = [study.summary()[x] for x in ("obligors", "defaults")]
    assert lines.loc["used"].tolist() == results == [len(used), used["default"].sum()]


def test_rows_that_go_missing_spoil_the_data_finding(monkeypatch):
    draw_up = accounting._draw_up
    monkeypatch.setattr(accounting, "_draw_up", lambda x, past, *y: draw_up(x, past[1:], *y))
    table = pd.DataFrame({"grade": ["A", "B"], "obligors": [70, 30], "defaults": [2, 3]})
    data = findings(Study(table)).query("check == 'data'").iloc[0]
    assert data["status"] == "amber"
    assert "out by 70 obligors" in data["statement"]
