"""The register of findings from year to year, and the overview of several models."""

import shutil

import numpy as np
import pandas as pd
import pytest
from bs4 import BeautifulSoup

from ratingbook import InputError, Study, opinions, run
from support import ROOT, cli, counts

PDS = 0.002 * 1.5 ** np.arange(10)
RELEASED = ROOT / "tests" / "released"
OWN = {"title": "Outdated manual", "area": "documentation", "severity": "High", "owner": "Models"}


def pools(multiple, size=20_000, last_year=2024):
    """Ten pools whose default rates are some multiple of their PDs, for six years."""
    years = [
        counts([size] * 10, np.round(size * PDS * multiple * swing), PDS, period=last_year - age)
        for age, swing in enumerate([1, 1.1, 0.9, 1.05, 0.95, 1])
    ]
    return pd.concat(years)


def register(portfolio, **report):
    return Study(portfolio, report=report).table("register").set_index("id")


@pytest.fixture(scope="module")
def last_year(tmp_path_factory):
    out = tmp_path_factory.mktemp("last_year")
    comments = {"pd_years/4": {"text": "Known.", "owner": "Retail", "due": "30 June 2025"}}
    report = {"date": "1 March 2025", "comments": comments, "findings": [OWN]}
    run(Study(pools(2.5), report=report), out)
    return out


def test_ten_pools_that_are_too_low_are_one_entry(last_year):
    findings = pd.read_csv(last_year / "tables" / "findings.csv")
    assert (findings["status"] == "red").sum() > 10
    entries = pd.read_csv(last_year / "tables" / "register.csv").query("area == 'calibration'")
    (entry,) = entries.query("severity != 'low'").itertuples()
    assert (entry.id, entry.severity, entry.state, entry.owner) == (
        "CAL-PD",
        "high",
        "new",
        "Retail",
    )
    assert "pd_years" in entry.checks.split()


def test_an_entry_carries_over_with_its_owner_and_dates(last_year):
    entry = register(pools(2.5, last_year=2025), previous=last_year).loc["CAL-PD"]
    assert entry[["state", "owner", "due"]].tolist() == ["open", "Retail", "30 June 2025"]
    assert entry["first_raised"] == "1 March 2025"


def test_a_comment_under_the_id_assigns_it_anew(last_year):
    comments = {"CAL-PD": {"owner": "Board"}}
    entry = register(pools(2.5), previous=last_year, comments=comments).loc["CAL-PD"]
    assert entry[["owner", "due"]].tolist() == ["Board", "30 June 2025"]


@pytest.mark.slow
def test_evidence_closes_an_entry_and_a_lack_of_data_does_not(last_year, tmp_path):
    assert register(pools(1, size=5).tail(10), previous=last_year).loc["CAL-PD", "state"] == "open"
    run(Study(pools(1), report={"previous": last_year}), tmp_path)
    mended = pd.read_csv(tmp_path / "tables" / "register.csv").set_index("id")
    assert mended.loc["CAL-PD", ["state", "owner"]].tolist() == ["closed", "Retail"]
    assert "CAL-PD" not in register(pools(1), previous=tmp_path).index


def test_the_validators_finding_counts_and_stays_open_until_it_is_closed(last_year):
    study = Study(pools(1), report={"findings": [OWN]})
    assert opinions(study).set_index("area").loc["documentation", "status"] == "red"
    its_id = "VAL-OUTDATED-MANUAL"
    assert register(pools(1), previous=last_year).loc[its_id, "state"] == "open"
    closed = register(pools(1), previous=last_year, findings=[OWN | {"closed": True}])
    assert closed.loc[its_id, "state"] == "closed"


def test_two_findings_cannot_share_an_id():
    with pytest.raises(InputError, match="two have the id"):
        register(pools(1), findings=[OWN, OWN])


@pytest.mark.parametrize("release", ["format_1", "release_1_1", "release_1_2", "release_1_3"])
def test_a_folder_of_an_earlier_release_serves_as_last_years(release):
    folder = RELEASED / release / "output"
    old = pd.read_csv(folder / "tables" / "findings.csv").query("status in ('red', 'amber')")
    if "explained_by" in old:
        old = old[old["explained_by"].isna()]
    carried = register(counts([50, 50]), previous=folder).query("state != 'new'")
    assert set(old["check"]) <= set(" ".join(carried["checks"]).split())


@pytest.fixture(scope="module")
def models(tmp_path_factory, last_year):
    """Twelve folders, of which release 1.2.0 wrote the last."""
    root = tmp_path_factory.mktemp("models")
    for number, due in enumerate(["2026-09-30", "1 February 2026", "soon"]):
        comments = {"CAL-PD": {"due": due}}
        report = {"model": f"<b>{number}", "comments": comments, "previous": last_year}
        run(Study(pools(2.5).assign(exposure=1e6), report=report), root / f"bad{number}")
    run(Study(pools(1)), root / "good0")
    for number in range(1, 8):
        shutil.copytree(root / "good0", root / f"good{number}")
    shutil.copytree(RELEASED / "release_1_2" / "output", root / "old")
    return sorted(root.iterdir())


@pytest.mark.slow
def test_the_overview_has_every_model_and_one_register(models, tmp_path):
    assert cli("overview", *models, "--out", tmp_path).returncode == 0
    table = pd.read_csv(tmp_path / "tables" / "opinions.csv")
    own = [pd.read_csv(x / "tables" / "opinion.csv").set_index("area")["status"] for x in models]
    assert table["calibration"].tolist() == [each["calibration"] for each in own]
    assert table["calibration_last_year"].tolist()[:3] == ["red"] * 3

    figures = pd.read_csv(tmp_path / "tables" / "figures.csv")
    cost = pd.read_csv(models[0] / "tables" / "capital_impact.csv")["change"].iloc[-1]
    assert figures.loc[0, ["mean_pd", "rwa_change"]].tolist() == pytest.approx([PDS.mean(), cost])

    entries = pd.read_csv(tmp_path / "tables" / "register.csv")
    assert entries["severity"].map(["high", "medium", "low"].index).is_monotonic_increasing
    serious = entries.query("id == 'CAL-PD' and model.str.startswith('<b>')")
    assert serious["model"].tolist() == ["<b>1", "<b>0", "<b>2"]
    page = BeautifulSoup((tmp_path / "overview.html").read_text("utf-8"), "html.parser")
    assert "<b>1" in page.get_text()


@pytest.mark.slow
def test_a_missing_or_damaged_folder_is_named(models, tmp_path):
    damaged = shutil.copytree(models[0], tmp_path / "damaged")
    (damaged / "tables" / "register.csv").write_text('id,area\n"CAL')
    edited = shutil.copytree(models[0], tmp_path / "edited")
    opinion = edited / "tables" / "opinion.csv"
    opinion.write_text(opinion.read_text().replace(",red,", ",green,"))

    done = cli("overview", damaged, edited, tmp_path / "gone", "--out", tmp_path / "out")
    assert done.returncode == 2
    for text in (
        done.stdout + done.stderr,
        (tmp_path / "out" / "overview.html").read_text("utf-8"),
    ):
        assert "gone" in text
        assert "damaged, tables/register.csv is not as" in text
        assert "edited, tables/opinion.csv changed" in text
