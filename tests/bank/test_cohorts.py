"""Cohorts from events, snapshots and loans, against a plain loop and against R."""

import pandas as pd
import pytest

import histories
from histories import GRADES, UNTIL
from ratingbook import InputError, Study, findings, run
from ratingbook.bank.cohorts import ledger
from ratingbook.reading.formats import frame
from support import from_text, public, rows_left, statuses

EVENTS = """id,date,rating
1,2020-03-01,A
1,2021-12-31,B
1,2021-12-31,NR
1,2022-12-31,D
2,2020-06-01,B
2,2021-02-01,D
2,2021-08-01,A
3,2020-01-01,B
3,2021-05-05,NR
3,2021-09-09,D
4,2020-12-31,A
4,2020-12-31,D
5,2021-07-07,D
6,2020-12-31,A
6,2022-01-01,NR
"""


def study(table, **settings):
    return Study({"file": table, "observed_until": UNTIL} | settings, scale=GRADES)


def data_finding(found):
    return findings(found).query("check == 'data'")["statement"].str.cat(sep=" ")


def assert_cohorts(found, expected):
    n = expected["obligors"]
    expected = expected.assign(
        defaults=n * (expected["fate"] == "D"), withdrawn=n * (expected["fate"] == "NR")
    )
    columns, cohorts = ["obligors", "defaults", "withdrawn"], found.table("cohorts")
    totals = expected.groupby("start")[columns].sum().reset_index()
    assert cohorts[["start", *columns]].to_numpy().tolist() == totals.to_numpy().tolist()
    cells = expected.groupby(["start", "grade"])[columns[:2]].sum().to_numpy().tolist()
    assert found.table("backtest_period_grades")[columns[:2]].to_numpy().tolist() == cells
    last = expected[expected["start"] == expected["start"].max()]
    fates = last["fate"].replace({"D": "(defaulted)", "NR": "(left)"})
    moves = found.table("migration").query("obligors > 0").set_index(["from_grade", "to_grade"])
    assert moves["obligors"].to_dict() == last.groupby(["grade", fates])["obligors"].sum().to_dict()
    segments = found.table("discrimination_segments").set_index("segment")["defaults"]
    assert segments.to_dict() == last.groupby("segment")["defaults"].sum().to_dict()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("seed", "cohort_date", "months"),
    [(1, "12-31", 12), (2, "12-31", 12), (3, "06-30", 12), (4, "06-30", 6), (5, "03-31", 23)],
)
def test_events_their_snapshots_and_a_loop_agree(seed, cohort_date, months, monkeypatch):
    monkeypatch.setattr(frame, "CHUNK_ROWS", 700)
    table, window = histories.events(seed), {"cohort_date": cohort_date, "horizon_months": months}
    expected, monthly = histories.by_loop(table, cohort_date, months), histories.snapshots(table)
    ratings, listed = histories.without_default_rows(table)
    for found in (
        study(table, **window),
        study(monthly.sample(frac=1, random_state=seed), **window),
        study(monthly.rename(columns={"period": "Date"}), **window),
        study(monthly.assign(period=monthly["period"].dt.strftime("%Y%m")), **window),
        study(ratings, default_list=listed, **window),
        study(monthly.query("grade != 'D'"), default_list=listed, **window),
    ):
        assert_cohorts(found, expected)


def test_events_on_any_day_around_the_cohort_date():
    days = [pd.date_range(f"{year}-08-13", periods=5) for year in range(2018, 2024)]
    table = histories.events(6, dates=days[0].append(days[1:]))
    assert_cohorts(study(table, cohort_date="08-15"), histories.by_loop(table, "08-15"))


def test_the_last_working_day_stands_for_a_year_end_on_a_weekend():
    table = histories.events(8)
    monthly = histories.snapshots(table)
    monthly["period"] -= pd.to_timedelta((monthly["period"].dt.day_of_week - 4).clip(0), "D")
    found, expected = study(monthly).table("cohorts"), study(table).table("cohorts")
    assert found["end"].tolist()[-2:] == ["2022-12-30", "2023-12-29"]
    columns = ["period", "obligors", "defaults", "withdrawn"]
    assert found[columns].to_numpy().tolist() == expected[columns].to_numpy().tolist()


def test_a_window_without_its_closing_snapshot_is_not_tested():
    monthly = histories.snapshots(histories.events(9))
    found = study(monthly[monthly["period"] != "2021-12-31"])
    assert found.table("cohorts")["period"].tolist() == ["2019", "2020", "2023"]
    assert "still open are not tested: 2021 and 2024" in data_finding(found)


def test_the_public_events_give_the_table_of_r():
    found = Study({"file": public("rating_events.csv"), "observed_until": "2005-12-31"})
    table = found.table("cohorts")
    assert table["period"].tolist() == [str(year) for year in range(2000, 2006)]
    assert table["obligors"].tolist() == [507, 811, 1062, 1218, 1265, 1318]
    assert table["defaults"].tolist() == [3, 12, 14, 8, 2, 1]
    assert table["withdrawn"].tolist() == [33, 26, 57, 72, 56, 23]
    assert found.table("discrimination_periods")["auc"][3] == pytest.approx(0.9337809917, abs=1e-10)


def test_everyone_is_accounted_for_and_can_be_followed(tmp_path):
    settings = {"observed_until": "2022-12-31", "write_cohorts": True, "top": {"scale": GRADES}}
    found = from_text(tmp_path, EVENTS, **settings)
    assert found.table("cohorts").iloc[:, 3:].to_dict("list") == {
        "obligors": [4, 3],
        "defaults": [2, 1],
        "withdrawn": [0, 1],
        "default_rate": [1 / 2, 1 / 3],
        "withdrawal_adjusted_rate": [1 / 2, 1 / 2],
        "already_in_default": [1, 3],
        "not_rated": [0, 0],
        "cured": [0, 1],
        "two_ratings": [0, 1],
        "older_than_a_year": [0, 0],
    }
    run(found, tmp_path / "out")
    listing = pd.read_csv(tmp_path / "out" / "tables" / "cohort_obligors.csv")
    one = listing.query("obligor == 1 and period == 2022").iloc[0]
    assert one[["grade", "row", "default", "next_default"]].tolist() == ["B", 3, 1, "2022-12-31"]
    assert not list((tmp_path / "out").glob(".*"))


def test_columns_are_taken_as_they_stood_on_the_cohort_date():
    table = histories.events(10, 200).assign(f=lambda x: x["exposure"] % 7)
    table["pd"] = table["grade"].map({"A": 0.1, "B": 0.15, "C": 0.2}) + table["exposure"] / 1e5
    table["proposed_grade"] = table["grade"].where(table["f"] > 1, "B")
    start, end = pd.Timestamp("2022-12-31"), pd.Timestamp(UNTIL)
    members = [
        row._asdict() | {"default": any(x.grade == "D" and start < x.rated_on <= end for x in own)}
        for own in histories.by_obligor(table)
        if (row := histories.standing(own, start)) and row.grade in GRADES
    ]
    expected = study(pd.DataFrame(members).drop(columns="rated_on"), factors=["f"])
    for name in ("backtest", "brier", "overrides", "factors", "concentration"):
        pd.testing.assert_frame_equal(study(table, factors=["f"]).table(name), expected.table(name))
    riping = study(table).table("riping")
    assert riping["defaults"].sum() == expected.summary()["defaults"]


@pytest.mark.parametrize("listed", [False, True])
def test_each_loan_has_its_own_window(listed):
    table = histories.loans(1)
    end = table["rated_on"] + pd.DateOffset(months=12)
    by_year = (table["defaulted_on"] <= end).groupby(table["rated_on"].dt.year).agg(["size", "sum"])
    found = study(table)
    if listed:
        found = study(
            table.drop(columns="defaulted_on"), default_list=table.iloc[:, [0, 3]].dropna()
        )
    periods = found.table("backtest_periods")
    assert periods["period"].tolist() == ["2019", "2020", "2021", "2022"]
    assert periods[["obligors", "defaults"]].to_numpy().tolist() == by_year.to_numpy()[:4].tolist()
    assert rows_left(found)["in open windows"] == by_year["size"][2023]


def test_a_default_on_a_young_loan_does_not_close_its_window():
    table = histories.loans(2).query("rated_on >= '2021' and rated_on < '2022'")
    closed = table["rated_on"] <= "2021-06-30"
    assert study(table, observed_until="2022-06-30").summary()["obligors"] == closed.sum()


@pytest.mark.parametrize(
    ("date", "flag", "words"),
    [
        ("2022-01-02", 1, "1 default flagged but dated more than 12 months later"),
        ("2022-01-01", 0, "1 default dated within 12 months but not flagged"),
        (None, 1, "1 default flagged without a date"),
        ("2022-01-01", 1, None),
        ("2022-01-02", 0, None),
    ],
)
def test_a_flag_is_held_against_its_date(date, flag, words):
    table = {"grade": GRADES, "rated_on": "2021-01-01", "defaulted_on": [None, None, date]}
    found = study(pd.DataFrame(table | {"default": [0, 0, flag]}))
    assert statuses(found, "data") == {"portfolio": "amber" if words else "green"}
    assert (words or "") in data_finding(found)


@pytest.mark.parametrize("make", [histories.events, histories.snapshots, histories.loans])
def test_listed_defaulters_that_were_never_rated_are_a_warning(make):
    table = make(histories.events(1)) if make is histories.snapshots else make(1)
    listed = pd.DataFrame({"id": ["o1", "001"], "date": "2021-05-05"})
    statement = data_finding(study(table, default_list=listed))
    assert 'names 1 obligor that the portfolio DataFrame never rates: "001"' in statement


def test_a_default_row_may_lack_its_pd_but_not_its_date():
    table = histories.events(1).astype({"rated_on": str})
    table["pd"] = table["grade"].map({"A": 0.1, "B": 0.15, "C": 0.2})
    assert_cohorts(study(table), histories.by_loop(histories.events(1)))
    table.loc[table["grade"].eq("D").idxmax(), "rated_on"] = "soon"
    with pytest.raises(InputError, match='"soon" is not a date'):
        study(table).summary()


def test_an_unknown_label_between_cohort_dates_is_not_skipped():
    monthly = histories.snapshots(histories.events(1))
    monthly.loc[monthly["period"].eq("2021-05-31").idxmax(), "grade"] = "DFLT"
    with pytest.raises(InputError, match='"DFLT" is not on the scale'):
        study(monthly).summary()


def test_where_the_file_does_not_show_what_a_row_is_the_message_names_the_setting():
    table = histories.loans(1).assign(obligor=lambda x: x["obligor"].str[:3])
    with pytest.raises(InputError, match=r"Set portfolio\.rows to events"):
        study(table).summary()
    assert study(table, rows="obligors").summary() == study(histories.loans(1)).summary()
    with pytest.raises(InputError, match=r"Set portfolio\.columns\.default to null"):
        study(table.assign(default=0), rows="events").summary()


def test_a_list_of_current_ratings_is_no_history():
    table = histories.events(1).drop_duplicates("obligor")
    assert study(table).summary()["obligors"] == table["grade"].isin(GRADES).sum()


YEAR_ENDS = "id,period,rating|1,2022-12-31,A|2,2022-12-31,B|1,2023-12-31,A|2,2023-12-31,D"


@pytest.mark.parametrize(
    ("text", "settings", "words"),
    [
        (EVENTS, {}, "One stray date would close an open window"),
        (EVENTS.replace(",D", ",C"), {"rows": "events"}, "No column gives the defaults"),
        (YEAR_ENDS + "|,2022-12-31,A", {}, "1 row without an obligor"),
        ("id,year,rating,default|1,2022,A,0|2,2022,B,0|2,2023,D,1", {}, "marks only rows that are"),
        (
            "id,year,rating,default date|1,2022,A,|2,2022,B,2022-05-01|1,2023,A,",
            {"cohort_date": "12-31"},
            "are in no cohort before their default",
        ),
        (
            "id,valid from,valid to,rating|1,2021-03-10,2021-09-01,B|2,2023-04-01,,D",
            {"rows": "events", "observed_until": UNTIL},
            '"valid to" was not used',
        ),
    ],
)
def test_what_could_lose_defaults_is_a_warning(tmp_path, text, settings, words):
    found = from_text(tmp_path, text.replace("|", "\n"), top={"scale": GRADES}, **settings)
    assert statuses(found, "data") == {"portfolio": "amber"}
    assert words in data_finding(found)


@pytest.mark.parametrize(
    "text",
    [
        YEAR_ENDS.replace("12-31", "12-30"),
        YEAR_ENDS.replace("12-31", "06-30") + "|1,2024-03-31,A",
        "id,year,rating,pd|1,2022,A,1%|2,2022,B,5%|1,2023,B,5%|2,2023,B,100%",
        "id,period,rating,default date|1,2022-12-31,A,2099-12-31|2,2022-12-31,B,2023-12-31",
    ],
)
def test_snapshots_as_banks_keep_them(tmp_path, text):
    summary = from_text(tmp_path, text.replace("|", "\n"), top={"scale": GRADES}).summary()
    assert (summary["obligors"], summary["defaults"]) == (2, 1)


def test_a_year_beside_the_dates_does_not_make_events_snapshots():
    table = histories.events(1).assign(year=lambda x: x["rated_on"].dt.year)
    with pytest.raises(InputError, match=r"Set portfolio\.rows"):
        study(table).summary()
    assert_cohorts(study(table, rows="events"), histories.by_loop(table))


def on_mixed_days(monthly, days):
    """Every third obligor comes from a system that closes its months earlier."""
    early = monthly["obligor"].str[1:].astype(int) % 3 == 0
    return monthly.assign(period=monthly["period"] - pd.to_timedelta(days * early, "D"))


@pytest.mark.parametrize("days", [2, 6])
def test_each_obligor_has_its_own_last_snapshot_of_the_month(days):
    table = histories.events(11)
    assert_cohorts(study(on_mixed_days(histories.snapshots(table), days)), histories.by_loop(table))


def test_daily_snapshots_do_not_revive_those_who_left():
    days = [*pd.date_range("2022-12-20", "2022-12-31"), pd.Timestamp(UNTIL)]
    table = pd.DataFrame(
        (f"o{x}", day, "D" if x == 9 and day.year == 2023 else GRADES[day.day % 3])
        for x in range(10)
        for day in days
        if x > 1 or day < days[-2 - x]
    ).set_axis(["obligor", "period", "grade"], axis=1)
    grades = study(table).table("profile").query("obligors > 0")
    assert grades[["grade", "obligors", "defaults"]].to_numpy().tolist() == [["B", 8, 1]]


@pytest.mark.parametrize("step", [1, 12])
@pytest.mark.parametrize("days", [-2, 10])
def test_snapshots_that_miss_the_cohort_date_are_a_warning(days, step):
    monthly = histories.snapshots(histories.events(12))
    table = on_mixed_days(monthly[monthly["period"].dt.month % step == 0], days)
    assert "obligors that have rows before and after it" in data_finding(study(table))


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
def test_the_ledger_adds_up_and_agrees_with_a_loop(seed, monkeypatch):
    drawn, draw_up = [], ledger.with_obligors
    monkeypatch.setattr(
        ledger, "with_obligors", lambda *x, **y: drawn.append(draw_up(*x, **y)) or drawn[-1]
    )
    monkeypatch.setattr(frame, "CHUNK_ROWS", 700)
    until, months = [UNTIL, "2022-06-30"][seed % 2], [12, 12, 6, 24][seed]
    table = histories.events(seed, 80).sample(frac=0.5, random_state=seed)
    monthly, (ratings, listed) = histories.snapshots(table), histories.without_default_rows(table)
    mixed = on_mixed_days(monthly.query("grade != 'D'"), 3)
    for rows, extra in ((table, None), (ratings, listed), (monthly, None), (mixed, listed)):
        settings = {"rows": "snapshots" if "period" in rows else "events", "horizon_months": months}
        settings |= {} if extra is None else {"default_list": extra}
        study(rows, observed_until=until, **settings).summary()
        lines, given = drawn[-1].of_obligors.set_index("item"), pd.concat([rows, extra])
        read = [given["obligor"].nunique(), (given["grade"].fillna("D") == "D").sum()]
        assert lines.loc["read"].tolist() == lines.iloc[1:].sum().tolist() == read
        used = lines.reindex(["in a closed cohort", "only in open cohorts"], fill_value=0)
        assert used.to_numpy().tolist() == histories.ledger_by_loop(table, until, months)
