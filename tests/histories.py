"""Random rating histories, and their cohorts by a loop that shares no code with the package."""

from collections import Counter

import numpy as np
import pandas as pd

GRADES = ["A", "B", "C"]
SEVERITY = {"NR": -1, "A": 0, "B": 1, "C": 2, "D": 3}
MONTH_ENDS = pd.date_range("2018-01-31", "2023-12-31", freq="ME")
UNTIL = "2023-12-31"


def events(seed, obligors=60, dates=MONTH_ENDS):
    """With cures, withdrawals, returns, and several ratings on a day."""
    random, size = np.random.default_rng(seed), 6 * obligors
    table = pd.DataFrame(
        {
            "obligor": [f"o{x}" for x in random.integers(obligors, size=size)],
            "rated_on": random.choice(dates, size),
            "grade": random.choice(list(SEVERITY), size, p=[0.15, 0.25, 0.25, 0.2, 0.15]),
            "segment": random.choice(["North", "South"], size),
            "exposure": random.permutation(size) + 1.0,
        }
    )
    again = table.sample(frac=0.1, random_state=seed)
    again = again.assign(grade=random.permutation(again["grade"]), exposure=again["exposure"] + 0.5)
    return pd.concat([table, again], ignore_index=True)


def standing(rows, day):
    held = [row for row in rows if row.rated_on <= day]
    return max(held, key=lambda x: (x.rated_on, SEVERITY[x.grade], x.exposure), default=None)


def by_obligor(table):
    return [list(rows.itertuples(index=False)) for _, rows in table.groupby("obligor")]


def snapshots(table):
    rows = [
        row._replace(rated_on=day)
        for own in by_obligor(table)
        for day in MONTH_ENDS
        if (row := standing(own, day)) and row.grade != "NR"
    ]
    return pd.DataFrame(rows).rename(columns={"rated_on": "period"})


def by_loop(table, cohort_date="12-31", months=12):
    """Obligors by start, grade, segment and fate: the final grade, D or NR."""
    found = Counter()
    for year in range(2018, 2024):
        start = pd.Timestamp(f"{year}-{cohort_date}")
        end = start + pd.DateOffset(months=months)
        end += pd.offsets.MonthEnd(0) if start.is_month_end else pd.Timedelta(0)
        for own in by_obligor(table) if end <= pd.Timestamp(UNTIL) else ():
            if (row := standing(own, start)) and row.grade in GRADES:
                defaulted = any(x.grade == "D" and start < x.rated_on <= end for x in own)
                fate = "D" if defaulted else standing(own, end).grade
                found[f"{start:%Y-%m-%d}", row.grade, row.segment, fate] += 1
    return pd.DataFrame(
        [(*key, n) for key, n in sorted(found.items())],
        columns=["start", "grade", "segment", "fate", "obligors"],
    )


def loans(seed, size=300):
    random = np.random.default_rng(seed)
    start = pd.Timestamp("2019-06-01") + pd.to_timedelta(random.integers(1500, size=size), "D")
    later = start + pd.to_timedelta(random.choice([0, 1, 200, 365, 366, 367, 700], size), "D")
    return pd.DataFrame(
        {
            "obligor": [f"o{x}" for x in range(size)],
            "rated_on": start,
            "grade": random.choice(GRADES, size),
            "defaulted_on": later.where(random.random(size) < 0.4),
        }
    )


def without_default_rows(table):
    """The ratings, and their defaults as a list."""
    listed = table.query("grade == 'D'")[["obligor", "rated_on"]]
    return table.query("grade != 'D'"), listed.rename(columns={"rated_on": "defaulted_on"})


def ledger_by_loop(table, until=UNTIL, months=12):
    """Obligors, and default days, in a closed cohort of 31 December and in open ones only."""
    obligors, defaults, until = {}, {}, pd.Timestamp(until)
    for start in pd.date_range("2018-12-31", until, freq="YE")[::-1]:
        end = start + pd.offsets.MonthEnd(months)
        for own in by_obligor(table):
            if (row := standing(own, start)) and row.grade in GRADES:
                obligors[row.obligor] = end <= until
                days = [x.rated_on for x in own if x.grade == "D" and start < x.rated_on]
                if days and min(days) <= min(end, until):
                    defaults[row.obligor, min(days)] = end <= until
    return [[list(x.values()).count(closed) for x in (obligors, defaults)] for closed in (1, 0)]
