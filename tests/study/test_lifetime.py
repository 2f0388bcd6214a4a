"""Durations, cumulative rates and lifetime PDs, against loops that share no code with them."""

from collections import Counter
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest

import histories
from histories import GRADES, SEVERITY, UNTIL
from ratingbook import InputError, NotAssessed, Study, findings, methods
from support import RMH
from trials import lifetime as chain

END = pd.Timestamp(UNTIL)
DAYS = pd.date_range("2018-01-01", "2024-06-30")


def study(table, rows="events", **more):
    settings = {x: more.pop(x) for x in ("lifetime_pds", "settings") if x in more}
    table = table.drop(columns="exposure")
    return Study(
        {"file": table, "rows": rows, "observed_until": UNTIL, **more}, scale=GRADES, **settings
    )


def paths(table):
    """For each obligor: the state that counts on each of its days."""
    for _, rows in table[table["rated_on"] <= END].groupby("obligor"):
        yield [(x, max(y, key=SEVERITY.get)) for x, y in rows.groupby("rated_on")["grade"]]


def durations_by_loop(table):
    days, moves = Counter(), Counter()
    for path in paths(table):
        for (start, grade), (end, after) in pairwise([*path, (END, "NR")]):
            if grade in GRADES:
                days[grade] += (end - start).days
                moves[grade, after.replace("D", "(defaulted)")] += 1
    return days, moves


def assert_generator(found, table):
    days, moves = durations_by_loop(table)
    assert len(found) == len(GRADES) ** 2
    for row in found.itertuples():
        assert row.transitions == moves[row.from_grade, row.to_grade]
        assert row.years_at_risk == pytest.approx(days[row.from_grade] / 365.25)
        assert row.intensity == pytest.approx(row.transitions / row.years_at_risk)


def as_snapshots_show(snapshots, listed=None):
    """The events that the guide says snapshots stand for."""
    events, dates = snapshots.rename(columns={"period": "rated_on"}), snapshots["period"]
    events = pd.concat([events, listed]).sort_values("rated_on")
    gone = []
    for obligor, rows in events.groupby("obligor"):
        for day, following in pairwise([*rows["rated_on"], pd.Timestamp("2100")]):
            if (following - day).days > 372 and len(
                later := dates[dates > day + pd.Timedelta("6D")]
            ):
                gone.append({"obligor": obligor, "rated_on": later.min(), "grade": "NR"})
    return pd.concat([events, pd.DataFrame(gone)])


@pytest.mark.parametrize("seed", range(3))
def test_the_generator_of_events(seed):
    table = histories.events(seed, dates=DAYS)
    assert_generator(study(table).table("generator"), table)
    ratings, listed = histories.without_default_rows(table)
    assert_generator(study(ratings, default_list={"file": listed}).table("generator"), table)


@pytest.mark.parametrize("seed", range(3))
def test_the_generator_of_snapshots_with_gaps_doubles_and_listed_defaults(seed, monkeypatch):
    monkeypatch.setattr("ratingbook.reading.formats.frame.CHUNK_ROWS", 300)
    table = histories.snapshots(histories.events(seed, 30))
    doubles = table.sample(15, random_state=seed).assign(grade="B")
    table = pd.concat([table, doubles]).sample(frac=0.95, random_state=seed)
    listed = table.sample(8, random_state=seed + 1)[["obligor"]]
    listed["defaulted_on"] = np.random.default_rng(seed).choice(DAYS[DAYS < END], 8)
    found = study(table, "snapshots", default_list={"file": listed}).table("generator")
    defaults = listed.rename(columns={"defaulted_on": "rated_on"}).assign(grade="D")
    assert_generator(found, as_snapshots_show(table, defaults))


def test_an_exclusion_holds_between_cohort_dates_too(monkeypatch):
    monkeypatch.setattr("ratingbook.reading.formats.frame.CHUNK_ROWS", 300)
    table = histories.snapshots(histories.events(4, 30))
    found = study(table, "snapshots", exclude={"sold": {"segment": ["South"]}}).table("generator")
    table.loc[(table["segment"] == "South") & (table["grade"] != "D"), "grade"] = "NR"
    assert_generator(found, as_snapshots_show(table))


def entries_by_loop(table):
    for number, path in enumerate(paths(table)):
        for start in pd.date_range("2018-12-31", "2022-12-31", freq="YE"):
            if (before := [x for day, x in path if day <= start]) and before[-1] in GRADES:
                ends = [(day, x) for day, x in path if day > start and x not in GRADES]
                day, fate = [*ends, (END, "NR")][0]
                years = day.year - start.year - 1 + day.day_of_year / (365 + day.is_leap_year)
                yield before[-1], number, round(years, 9), fate == "D"


@pytest.mark.parametrize("seed", range(3))
def test_cumulative_rates_are_the_product_over_each_day(seed):
    table = histories.events(seed, dates=DAYS)
    entries = pd.DataFrame(entries_by_loop(table), columns=["grade", "obligor", "years", "bad"])
    found = study(table).table("lifetime")
    for row in found.itertuples():
        own, survival = entries[entries["grade"] == row.grade], 1
        for t in own["years"][own["bad"] & (own["years"] <= row.years)].unique():
            survival *= 1 - (own["bad"] & (own["years"] == t)).sum() / (own["years"] >= t).sum()
        known = own["years"].max() >= row.years or not survival
        assert row.at_risk == (own["years"] > row.years - 1).sum()
        assert row.cumulative_rate == pytest.approx(1 - survival if known else np.nan, nan_ok=True)
    assert found["cumulative_rate"].count() >= 9


def test_an_obligor_in_many_cohorts_is_no_more_evidence():
    years, bad = np.repeat([2.5, 5], [400, 600]), np.repeat([1, 0], [400, 600])
    once = methods.cumulative_default_rates(years, bad).iloc[3]
    copies = np.tile(years, 4), np.tile(bad, 4)
    again = methods.cumulative_default_rates(*copies, obligor=np.tile(range(1000), 4)).iloc[3]
    assert again["design_effect"] == pytest.approx(4)
    assert again[["lower", "upper"]].tolist() == pytest.approx(once[["lower", "upper"]].tolist())
    assert once["standard_error"] == pytest.approx(np.sqrt(0.4 * 0.6 / 1000))


@pytest.mark.slow
def test_the_intervals_cover_the_truth_of_a_chain(monkeypatch):
    monkeypatch.setattr("ratingbook.bank.cohorts.following.MOST_CLUSTERS", 200)
    truth, misses = chain.true_curves()[:, [1, 4]].ravel(), []
    for seed in range(12):
        table = chain.bank(1500, 8, correlation=0)(np.random.default_rng(seed)).table("lifetime")
        table = table[table["years"].isin([2, 5])]
        misses += list((truth < table["lower"]) | (truth > table["upper"]))
    assert 0 < np.mean(misses) < 0.08


def test_the_bootstrap_is_seeded_and_as_wide_as_theory():
    """One grade, so the PD is 1 - exp(-defaults / years), and its error that of a Poisson count."""
    random = np.random.default_rng(1)
    days = pd.to_timedelta(np.ceil(random.exponential(3650, 1500).clip(0, 3000)), "D") + DAYS[0]
    rows = [{"rated_on": DAYS[0], "grade": "A"}, {"rated_on": days, "grade": "D"}]
    table = pd.concat(pd.DataFrame({"obligor": range(1500), "exposure": 1} | x) for x in rows)
    found = study(table, settings={"markov_years": [0.5]}).table("markov_pds")
    half, count = found.iloc[0], (days <= END).sum()
    assert half["years"] == 0.5
    assert half["upper"] / half["lower"] - 1 == pytest.approx(3.92 / np.sqrt(count), rel=0.15)
    shuffled = study(table.sample(frac=1, random_state=1), settings={"markov_years": [0.5]})
    pd.testing.assert_frame_equal(shuffled.table("markov_pds"), found)


@pytest.mark.parametrize(("momentum", "correlation"), [(1, 0), (1, 0.2), (2, 0.2)])
def test_momentum_is_found_and_a_cycle_is_not_taken_for_it(momentum, correlation):
    make = chain.bank(8000, 10, momentum=momentum, correlation=correlation)
    total = make(np.random.default_rng(5)).table("momentum").iloc[-1]
    assert total["rate_ratio"] == pytest.approx(momentum, rel=0.12)
    assert (total["p_value"] < 0.001) == (momentum > 1)


def test_a_matrix_alone_gives_the_pds_of_its_powers():
    cells = {"From": GRADES, "A": [80, 10, 0], "B": [10, 60, 20], "C": [0, 15, 40]}
    matrix = pd.DataFrame(cells | {"D": [0, 5, 20], "NR": [10, 17, 3]})
    shares = matrix[[*GRADES, "D"]].to_numpy() / [[90], [90], [80]]
    square, found = np.vstack([shares, [0, 0, 0, 1]]), Study(matrix, scale=GRADES).table("lifetime")
    powers = [np.linalg.matrix_power(square, x + 1)[:3, 3] for x in range(10)]
    assert found["markov_pd"].to_numpy() == pytest.approx(np.transpose(powers).ravel())
    assert found["cumulative_rate"].isna().all()
    with pytest.raises(NotAssessed, match="a row for grade 2"):
        methods.matrix_pds([[9, 1, 1], [0, 0, 0]])


def test_a_bank_without_a_history_sees_none_of_it():
    plain = Study(RMH)
    assert "lifetime_pd" not in set(findings(plain)["check"])
    assert not {"lifetime", "generator", "momentum", "markov_pds"} & plain.tables().keys()


def with_curves(curves, **more):
    return study(histories.events(1), lifetime_pds={"file": pd.DataFrame(curves), **more})


@pytest.mark.parametrize(
    "curves",
    [
        {"Rating": ["A"], "1": [0.1], "3": [0.3]},
        {"Rating": ["a"], "Year 1 (%)": [10], "Year 2 (%)": [None], "Year 3 (%)": [30]},
        {"Rating": ["A"], "PD 1Y": ["10%"], "PD 3Y": ["30%"], "Remark": ["new"]},
        {"grade": ["A", "D"], "PD_12m": [0.1, 1], "PD_36m": [0.3, 1]},
        {"grade": ["A"] * 3, "Horizon": ["3Y", "0", "1Y"], "Cumulative PD": [0.3, 0, 0.1]},
        {"grade": ["A"] * 2, "Months": [12, 36], "pd": [0.1, 0.3]},
    ],
)
def test_curves_are_read_down_or_across(curves):
    table = with_curves(curves).table("lifetime_ratios").query("kind == 'grade'")
    assert table[["years", "pd"]].to_numpy() == pytest.approx(np.array([[1, 0.1], [3, 0.3]]))
    assert (table["estimate"] * table["pd"]).tolist() == pytest.approx(
        list(table["cumulative_rate"])
    )


@pytest.mark.parametrize(
    ("curves", "message"),
    [
        ({"grade": ["C"], "1": [0.2], "2": [0.15]}, "falls from 20.0% in year 1 .* marginal"),
        ({"grade": ["A"], "1": [0.99], "2": [0.97]}, "survival"),
        ({"grade": ["A"], "2025": [0.1], "2026": [0.2]}, "Count years from the rating"),
        ({"grade": ["A"], "12": [0.1], "24": [0.2]}, "mark months"),
        ({"grade": ["A", "A"], "years": [1, 1], "pd": [0.1, 0.2]}, "two PDs"),
        ({"grade": ["A"], "years": [-1], "pd": [0.1]}, "is no horizon"),
        ({"grade": ["A"], "1": [0.5], "2": [1.5]}, "pd_unit"),
        ({"grade": ["A"], "1 (%)": [0.5], "2": [0.9]}, "only some headings"),
        ({"grade": ["X"], "1": [0.1]}, "no PD for any"),
    ],
)
def test_curves_that_cannot_be_meant_are_refused(curves, message):
    with pytest.raises(InputError, match=message):
        with_curves(curves).summary()


def test_marginal_pds_that_never_fall_are_named():
    flat = findings(with_curves({"grade": ["B"], "1": [0.02], "2": [0.021], "3": [0.022]}))
    assert (
        "marginal"
        in flat.query("subject == 'lifetime_pds' and status == 'amber'")["statement"].item()
    )

    def total(stated):
        found = findings(chain.bank(10_000, 10, stated, correlation=0)(np.random.default_rng(1)))
        return found.query("check == 'lifetime_pd' and subject == 'portfolio'").iloc[0]

    rising = total(lambda x: np.maximum.accumulate(np.diff(x, prepend=0), axis=1))
    halved = total(lambda x: x / 2)
    assert "marginal" in rising["statement"] and "marginal" not in halved["statement"]
    assert halved["lower"] < 2 < halved["upper"] and halved["status"] in ("red", "amber")


@pytest.mark.slow
@pytest.mark.parametrize("obligors", [2, 3, 5, 8])
def test_a_tiny_history_gives_numbers_or_reasons(obligors):
    curves = pd.DataFrame(
        {"grade": GRADES, "1": [0, 0.1, 0.9], "2": [0, 0.2, 1], "4": [0.1, 0.4, 1]}
    )
    for seed in range(3):
        tiny = study(histories.events(seed, obligors), lifetime_pds=curves)
        assert "nan" not in " ".join(findings(tiny)["statement"]).split()
        table = tiny.table("lifetime").dropna()
        assert table["cumulative_rate"].between(table["lower"], table["upper"]).all()
