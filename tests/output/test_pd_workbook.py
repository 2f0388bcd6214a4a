"""``pd_tests.xlsx``: its formulas, recalculated by LibreOffice, give the package's numbers."""

import shutil
import subprocess

import numpy as np
import openpyxl
import pandas as pd
import pytest

from ratingbook import Study
from ratingbook.api import inputs_of
from ratingbook.output.pd_workbook import write_pd_tests
from trials.banks import portfolio

pytestmark = pytest.mark.slow

OFFICE = shutil.which("soffice") or shutil.which("libreoffice")
needs_office = pytest.mark.skipif(not OFFICE, reason="needs LibreOffice on the PATH")

RESULTS = {
    "Status": "status",
    "Default rate over PD": "estimate",
    "Its interval, from": "lower",
    "Its interval, to": "upper",
    "Lower bound at the level for red": "red_lower",
    "Out of line with the others": "stands_out",
    "Jeffreys p-value, as in the ECB's instructions": "jeffreys_p",
    "Jeffreys test: B(α) / p": "jeffreys_lower",
    "Vasicek test: Φ(q √(1 − r) − √((1 − r) c² + z² r)) / p": "vasicek_lower",
    "Normal test: R exp(−t s)": "normal_lower",
}


def faulty(seed=5, segments=("=a", "b*", "B"), **options):
    """A bank with one grade and one segment too low, a missing year, and awkward labels."""

    def truth(x):
        return x["pd"] * np.where(x["grade"] == 5, 2.5, 1) * (1 + (x["segment"] == segments[0]))

    shares = dict.fromkeys(segments, 1)
    table = portfolio(np.random.default_rng(seed), 7, 30_000, 8, segments=shares, truth=truth)
    return table[table["period"] != 2003].assign(**options)


def study(table, **settings):
    return Study({"file": table, "pd_unit": "fraction"}, **settings)


def sampled():
    random = np.random.default_rng(1)
    grade = random.integers(1, 4, 6000)
    default = random.random(6000) < 0.05 * grade
    table = {"period": random.integers(2018, 2024, 6000), "grade": grade, "pd": 0.004 * grade}
    return pd.DataFrame(table | {"default": default * 1, "weight": np.where(default, 1, 9)})


STUDIES = {
    "plain": lambda: study(faulty()),
    "basel": lambda: study(
        faulty(pd=lambda x: x["pd"] * (x["grade"] > 2)),  # PDs of 0, with and without defaults
        settings={"asset_correlation": "corporate"},
        rules={"adjust_for_many_grades": True},
    ),
    "policy": lambda: study(
        faulty(), settings={"philosophy": "point_in_time"}, rules={"pd_test": "jeffreys"}
    ),
    "many": lambda: study(faulty(segments=[f"S{x}" for x in range(40)])),
    "pooled": lambda: Study({"file": faulty(), "pd_unit": "fraction", "period": "all"}),
    "weighted": lambda: study(sampled()),
}


def recalculated(paths, folder):
    """Each workbook's values, once LibreOffice has worked them out from the formulas alone."""
    bare = folder / "bare"
    bare.mkdir()
    for path in paths:  # openpyxl saves no stored values
        openpyxl.load_workbook(path).save(bare / path.name)
    command = [OFFICE, f"-env:UserInstallation={(folder / 'profile').as_uri()}", "--headless"]
    command += ["--convert-to", "xlsx", "--outdir", folder / "done", *bare.iterdir()]
    subprocess.run(command, check=True, capture_output=True)
    return {x.stem: openpyxl.load_workbook(folder / "done" / x.name, data_only=True) for x in paths}


def results_in(book):
    """The rows of ``pd_ratios.csv`` that the workbook has."""
    found = {}
    for sheet in book:
        rows = list(sheet.values)
        if not rows[0][0].startswith("Tests of the PDs"):
            continue
        labels = [row[0] for row in rows]
        for column in range(2, len(rows[0])):
            kind = (rows[3][column] or "total").lower()
            subject = "portfolio" if kind == "total" else rows[4][column]
            values = {name: rows[labels.index(label)][column] for label, name in RESULTS.items()}
            found[sheet.title.split(",")[0].lower(), kind, subject] = values
    return found


def assert_close(value, wanted, where):
    if isinstance(wanted, float):
        wanted = pytest.approx(wanted, rel=1e-7, abs=1e-10)
    assert value == wanted, where


def assert_agrees(book, expected):
    found = results_in(book)
    table = expected.table("pd_ratios").set_index(["sample", "kind", "subject"])
    table["stands_out"] = table["stands_out"].map({True: "yes", False: "no"})
    assert set(found) >= {key for key in table.index if key[1] != "segment"}
    for key, values in found.items():
        for name, value in values.items():
            wanted = table.loc[key, name]
            wanted = "–" if pd.isna(wanted) else wanted
            assert_close(value, wanted, (key, name))


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    folder = tmp_path_factory.mktemp("workbooks")
    studies = {name: make() for name, make in STUDIES.items()}
    for name, each in studies.items():
        write_pd_tests(folder / f"{name}.xlsx", inputs_of(each).results())

    edited = openpyxl.load_workbook(folder / "plain.xlsx")
    for row in edited["Counts"].iter_rows(min_row=5):
        if row[2].value == "7":
            row[4].value = min(4 * row[4].value, row[3].value)
    settings = {row[0].value: row[1] for row in edited["Settings"].iter_rows()}
    settings["asset_correlation"].value = 0.03
    edited.save(folder / "edited.xlsx")
    return folder, studies


@pytest.fixture(scope="module")
def books(written):
    folder, _ = written
    return recalculated(list(folder.glob("*.xlsx")), folder)


@pytest.mark.parametrize("name", STUDIES)
def test_the_stored_values_are_those_of_the_table(written, name):
    folder, studies = written
    assert_agrees(openpyxl.load_workbook(folder / f"{name}.xlsx", data_only=True), studies[name])


@needs_office
@pytest.mark.parametrize("name", STUDIES)
def test_every_formula_gives_its_stored_value(written, books, name):
    folder, studies = written
    assert_agrees(books[name], studies[name])
    stored = openpyxl.load_workbook(folder / f"{name}.xlsx", data_only=True)
    for sheet in stored:
        for row, again in zip(sheet.values, books[name][sheet.title].values, strict=True):
            for wanted, value in zip(row, again, strict=True):
                assert_close(value, None if wanted == "" else wanted, (sheet.title, row[0]))


@needs_office
def test_the_status_follows_a_changed_count_and_setting(written, books):
    table = faulty()
    worse = np.minimum(4 * table["defaults"], table["obligors"])
    table["defaults"] = table["defaults"].mask(table["grade"] == 7, worse)
    assert_agrees(books["edited"], study(table, settings={"asset_correlation": 0.03}))
    key = ("all periods", "grade", "7")
    assert results_in(books["plain"])[key]["status"] != "red"
    assert results_in(books["edited"])[key]["status"] == "red"


def test_it_opens_on_the_deciding_sample_and_labels_stay_text(written):
    folder, _ = written
    plain, policy = (openpyxl.load_workbook(folder / f"{x}.xlsx") for x in ("plain", "policy"))
    assert (plain.active.title, policy.active.title) == ("All periods", "This period")
    assert {x.data_type for x in plain["Counts"]["B"] if x.value == "=a"} == {"s"}
    assert policy.active["A7"].value == "Status by the bank's policy"
