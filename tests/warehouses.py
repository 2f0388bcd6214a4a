"""Histories with awkward names, and the comparison of an engine's counts with the local run's."""

import numpy as np
import pandas as pd
import yaml

import histories
from ratingbook import Study
from ratingbook.output.sql import counts_query

LABELS = {"A": "A'); DROP TABLE x; --", "B": 'B\\"`', "C": "Ç %s"}
NAMES = {"obligor": 'the "id"', "grade": "grade`; --", "rated_on": "Von Wann", "pd": "PD (%)"}
SEEDS = range(6)
ABOUT_THE_INPUT = {"data_account", "data_columns", "data_rows", "findings", "opinion", "register"}
NEED_THE_HISTORY = {"cohorts", "riping", "lifetime", "generator", "markov_pds", "momentum"}
NEED_THE_HISTORY |= {"one_year_matrix"}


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


def seeded_case(seed):
    """A history with a random choice of everything that the query must reproduce."""
    random = np.random.default_rng(seed)

    def sometimes(share=0.4):
        return random.random() < share

    table = histories.events(seed)
    settings = {
        "rows": "events",
        "observed_until": random.choice(["2022-09-30", "2023-12-31"]).item(),
    }
    day = "rated_on"
    if seed % 2:
        table = histories.snapshots(table).sample(frac=0.97, random_state=seed, ignore_index=True)
        settings["rows"] = "snapshots"
        day = "period"
        if sometimes():
            table["period"] -= pd.to_timedelta(random.choice([0, 0, 2, 5], len(table)), "D")
        if sometimes():
            table["rated_on"] = table[day] - pd.to_timedelta(
                random.integers(500, size=len(table)), "D"
            )
    size = len(table)
    # On both sides of the edges of CR9's ranges, and on them.
    pds = table["grade"].map({"A": 0.0025, "B": 0.025, "C": 0.1}) * random.choice([0.5, 1, 2], size)
    table["pd"] = pds
    table["lgd"] = random.choice([0.2, 0.5, np.nan], size)
    table["technical_default"] = random.random(size) < 0.1
    table["proposed_grade"] = table["grade"].mask(random.random(size) < 0.2, "B")
    table["external_rating"] = random.choice(["AA", "BBB", "B", None], size)
    table["score"] = random.normal(size=size).round(1) + np.log(pds.fillna(1))
    table["kind"] = random.choice(["firm", "staff\n", "old"], size, p=[0.8, 0.1, 0.1])
    table.loc[table["grade"] == "D", "segment"] = None
    table["segment"] = table["segment"].mask(random.random(size) < 0.2, "Far\nEast\x07")
    table["exposure"] *= random.choice([1, -1, np.nan], size, p=[0.9, 0.05, 0.05])
    table["grade"] = table["grade"].mask(random.random(size) < 0.05, "X")
    table["grade"] += random.choice(["", "\r\n", "\t"], size, p=[0.9, 0.05, 0.05])
    table = table.drop_duplicates(["obligor", day, "grade"])
    settings |= {"other_model": ["X"], "negative_exposure": "zero"}
    settings["exclude"] = {"staff": {"kind": ["staff"]}, "outdated": {"kind": ["old"]}}
    if sometimes(0.3):
        settings |= {"cohort_date": "06-30", "horizon_months": int(random.choice([6, 24]))}
    tables = {"ratings": table}
    if sometimes():
        in_default = table["grade"].str.strip() == "D"
        listed = table.loc[in_default, ["obligor", day, "technical_default"]]
        listed[day] -= pd.Timedelta(days=10)
        tables = {
            "ratings": table[~in_default],
            "defaults": listed.rename(columns={day: "defaulted_on"}),
        }
    return tables, settings


def check(name, dialect, execute, folder):
    """`execute` takes the tables by name and a query, and returns a DataFrame."""
    tables, settings = seeded_case(name) if name in SEEDS else _case(name)
    for table, frame in tables.items():
        frame.to_parquet(folder / f"{table}.parquet", index=False)
    settings["file"] = f"{next(iter(tables))}.parquet"
    if "defaults" in tables:
        settings["default_list"] = "defaults.parquet"
    scale = histories.GRADES if name in SEEDS else list(LABELS.values())
    bank = yaml.safe_dump({"scale": scale, "portfolio": settings})
    (folder / "bank.yml").write_text(bank, encoding="utf-8")
    local = Study.from_file(folder / "bank.yml")

    counts = execute(tables, counts_query(local, dialect))
    kept = {key: settings[key] for key in ("horizon_months", "other_model") if key in settings}
    remote = Study({"file": counts, "pd_unit": "bp", **kept}, scale=scale)
    assert_same_tables(local, remote)


def assert_same_tables(local, remote):
    expected = local.tables()
    actual = remote.tables()
    assert expected["backtest_period_grades"]["defaults"].sum() > 5
    assert actual.keys() <= expected.keys()
    assert expected.keys() - actual.keys() <= NEED_THE_HISTORY
    for name in actual.keys() - ABOUT_THE_INPUT:
        pd.testing.assert_frame_equal(
            actual[name], expected[name], check_dtype=False, rtol=1e-9, obj=name
        )
    verdicts = [
        tables["findings"].query("area != 'data'").set_index(["check", "subject"])["status"]
        for tables in (actual, expected)
    ]
    assessed = verdicts[0][verdicts[0] != "not assessed"]
    assert assessed.to_dict().items() <= verdicts[1].to_dict().items()
