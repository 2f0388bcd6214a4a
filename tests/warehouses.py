"""Histories with awkward names, and the comparison of an engine's counts with the local run's."""

import pandas as pd
import yaml

import histories
from ratingbook import Study
from ratingbook.output.sql import counts_query

LABELS = {"A": "A'); DROP TABLE x; --", "B": 'B\\"`', "C": "Ç %s"}
NAMES = {"obligor": 'the "id"', "grade": "grade`; --", "rated_on": "Von Wann", "pd": "PD (%)"}
COMPARED = ["backtest_period_grades", "backtest_segment_grades", "migration", "concentration"]


def _case(name):
    table, listed, settings = histories.events(7), None, {"rows": "events"}
    if "listed" in name and "loans" not in name:
        table, listed = histories.without_default_rows(table)
    if "snapshots" in name:
        table, settings = histories.snapshots(table), {"rows": "snapshots"}
        table["period"] -= pd.to_timedelta((table["period"].dt.day_of_week - 4).clip(0), "D")
    if "dates" in name:
        later = table.groupby("obligor")["period"].transform("max") + pd.Timedelta(days=40)
        table["defaulted_on"] = later.dt.as_unit("s").where(
            table["obligor"] < "o3", pd.Timestamp("9999-12-31")
        )
        table = table[table["period"] < "2023-07-01"]
    if "loans" in name:
        table, settings = histories.loans(7), {"rows": "obligors"}
        if "listed" in name:
            listed = table[["obligor", "defaulted_on"]].dropna()
            table = table.drop(columns="defaulted_on")
    if "mixed" in name:
        early = table["obligor"].str[-1].isin(["1", "2", "3"])
        table["period"] -= pd.to_timedelta(2 * early, "D")
    if "omissions" in name:
        table["Kind of Client"] = (["Staff ", "firm", None, "bank"] * len(table))[: len(table)]
        table.loc[table.index[::11], "grade"] = "9999"
        settings["exclude"] = {"not in scope": {"kind of client": ["staff"]}}
        settings["missing_values"] = (
            {NAMES["grade"]: [9999]} if "loans" in name else [9999, "South"]
        )
    if "doubles" in name:
        table["obligor"] = (table["obligor"].str[1:].astype(int) * 10**14 + 7).astype(str)
        listed = listed.assign(obligor=listed["obligor"].str[1:].astype(int) * 1e14 + 7)
    if "February" in name:
        settings |= {"cohort_date": "02-28", "horizon_months": 6}
    if "listed" not in name:
        settings["observed_until"] = histories.UNTIL
    table = table.assign(pd=table["grade"].map({"A": 1.0, "B": 5.0, "C": 20.0}))
    table = table.assign(grade=table["grade"].replace(LABELS)).rename(columns=NAMES)
    settings["columns"] = {role: x for role, x in NAMES.items() if x in table}
    return {"my ratings": table} | ({} if listed is None else {"defaults": listed}), settings


CASES = ["events", "snapshots", "loans", "February events", "February snapshots"]
CASES += ["snapshots with default dates"]
CASES += [f"{kind} with listed defaults" for kind in CASES[:3]]
CASES += [f"{kind} with omissions" for kind in CASES[:3]]
CASES += ["snapshots on mixed days", "events with listed doubles"]


def check(name, dialect, execute, folder):
    """`execute` takes the tables by name and a query, and returns a DataFrame."""
    tables, settings = _case(name)
    for table, frame in tables.items():
        frame.to_parquet(folder / f"{table}.parquet", index=False)
    settings |= {"default_list": "defaults.parquet"} if "defaults" in tables else {}
    scale = list(LABELS.values())
    bank = {"scale": scale, "portfolio": {"file": "my ratings.parquet", **settings}}
    (folder / "bank.yml").write_text(yaml.safe_dump(bank), encoding="utf-8")
    local = Study.from_file(folder / "bank.yml")

    counts = execute(tables, counts_query(local, dialect))
    horizon = settings.get("horizon_months", 12)
    remote = Study({"file": counts, "horizon_months": horizon, "pd_unit": "bp"}, scale=scale)
    expected, found = local.tables(), remote.tables()
    assert expected["backtest_period_grades"]["defaults"].sum() > 10
    for table in (x for x in COMPARED if x in expected):
        pd.testing.assert_frame_equal(found[table], expected[table], check_dtype=False, rtol=1e-9)
