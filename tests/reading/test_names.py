"""Periods in the names of files, and timestamps as databases export them."""

import pandas as pd
import pytest

from ratingbook import InputError, Study
from support import counts, from_text, statuses


def files(folder, names, **settings):
    """The later a name stands, the more defaults its file has."""
    for defaults, name in enumerate(names, 1):
        counts([100, 50], [0, defaults], [0.01, 0.05]).to_csv(folder / f"{name}.csv", index=False)
    return Study({"file": folder / "*.csv", **settings})


@pytest.mark.parametrize(
    "names",
    [
        ("b_31122023", "b_31122024"),
        ("b_20231231", "b_20241231"),
        ("b Dec-23", "b Dec-24"),
        ("juin 2023", "juin 2024"),
        ("Jun 30 2023", "Jun 30 2024"),
        ("b_4Q2023", "b_1Q2024"),
        ("Jänner 2024", "Feber 2024"),
        ("maart 2024", "mei 2024"),
        ("grudzień 2023", "marzec 2024"),
        ("FY23", "FY24"),
        ("v2.01_2023", "v2.02_2024"),
        ("model2019_2023", "model2019_2024"),
    ],
)
def test_each_name_gives_its_period(tmp_path, names):
    study = files(tmp_path, names)
    assert (study.summary()["obligors"], study.summary()["defaults"]) == (150, 2)


@pytest.mark.parametrize(
    "names",
    [("run_17", "run_18"), ("2023_made_2024", "2024_made_2025"), ("b_2023", "b_final")],
)
def test_a_difference_that_is_not_understood_stops_until_it_is_settled(tmp_path, names):
    with pytest.raises(InputError, match=r"(?s)Read as periods.*portfolio\.file_periods"):
        files(tmp_path, names).summary()
    given = files(tmp_path, names, file_periods=dict(zip(names, (2023, 2024), strict=True)))
    assert given.summary()["defaults"] == 2
    pooled = files(tmp_path, names, file_periods="pool")
    assert (pooled.summary()["obligors"], pooled.summary()["defaults"]) == (300, 3)


def test_names_that_differ_in_words_alone_are_pooled_under_a_doubt(tmp_path):
    assert statuses(files(tmp_path, ["spring", "autumn"]), "data") == {"portfolio": "amber"}


def loans(folder, moment):
    text = f'grade,rated_on,defaulted_on\nA,2023-01-10,\nB,2023-01-10,\nB,2023-01-10,"{moment}"\n'
    return from_text(folder, text, observed_until="2024-12-31")


@pytest.mark.parametrize(
    "form",
    [
        "%Y-%m-%d 23:59:59.999999+02",  # PostgreSQL
        "%Y-%m-%d 00:00:00+05:30",
        "%a %b %d 00:00:00 %Y CET",
        "%d-%b-%y 11.59.59.999999999 PM +02:00",  # Oracle
        "%d-%b-%y 09.00.00.000000 AM EUROPE/VIENNA",
        "%Y-%m-%d-23.59.59.999999",  # DB2
        "%Y-%m-%d 23:59:59.9999999 -08:00",  # SQL Server
        "%b %d %Y 11:59:59:997PM",
        "%d%b%Y:23:59:59",  # SAS
        "%d%b%y",
        "%Y-%m-%dT23:59:59.999Z",
    ],
)
def test_a_timestamp_is_the_day_that_it_shows(tmp_path, form):
    for day, defaults in (("2024-01-10", 1), ("2024-01-11", 0)):  # the window's last day
        assert loans(tmp_path, pd.Timestamp(day).strftime(form)).summary()["defaults"] == defaults


def test_only_a_parsed_date_means_no_date(tmp_path):
    assert loans(tmp_path, "9999-12-31 23:59:59.999999+02").summary()["defaults"] == 0
    with pytest.raises(InputError, match="ticket 9999"):
        loans(tmp_path, "ticket 9999").summary()


def test_a_default_list_may_have_months_and_a_total(tmp_path):
    (tmp_path / "list.csv").write_text("obligor,default date\n1,Mar 2023\n2,2023-12\nTotal,2\n")
    rated = pd.DataFrame({"obligor": range(6), "rated_on": "2022-06-01", "grade": ["A", "B"] * 3})
    settings = {"default_list": tmp_path / "list.csv", "observed_until": "2023-12-31"}
    study = Study({"file": rated, "rows": "events", **settings})
    assert (study.summary()["obligors"], study.summary()["defaults"]) == (6, 2)
    assert set(statuses(study, "data").values()) == {"green"}
