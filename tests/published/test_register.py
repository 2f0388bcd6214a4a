"""Each printed number is a test, and so is the register's own way of judging."""

import re

import numpy as np
import pytest

from ratingbook import most_prudent_bounds, verify
from ratingbook.methods.backtesting.fit import chi_square
from ratingbook.methods.discrimination.expected_ar import ar_distribution, expected_ar
from ratingbook.methods.overrides.examples import discrete_errors, error_rate_branches
from ratingbook.methods.overrides.model_ratings import correlated_binomial_profile
from ratingbook.published import hornik, larson
from ratingbook.published.entry import Entry, derived
from ratingbook.published.register import tally
from ratingbook.topics.catalogue import PLACES
from support import RMH, RMH_CHI_SQUARE, ROOT

REGISTER = verify()


@pytest.mark.parametrize(
    ("source", "item"), sorted(set(zip(REGISTER["source"], REGISTER["item"], strict=True)))
)
def test_item_has_no_mismatch_and_is_in_the_index(source, item):
    cells = REGISTER.query("source == @source and item == @item")
    assert cells.query("status == 'mismatch'").to_dict("records") == []
    assert any(item in x.item for x in PLACES if x.source == source)


def test_the_errata_are_the_known_ones():
    errata = REGISTER.query("status == 'erratum'").groupby(["source", "item"]).size().to_dict()
    assert errata == {
        ("Bruderhausen", "Nested F test"): 1,
        ("Bruderhausen", "Low-default bounds"): 1,
        ("Tasche", "Remark 2.2"): 1,
        ("Hornik", "Table 1"): 2,
        ("Hornik", "Table 3"): 15,  # of 18 bounds, three agree within rounding
    }
    assert tally(REGISTER)["errors"].sum() == 6


def test_each_printed_value_stands_once_and_says_how_it_was_checked():
    assert (REGISTER["published"] == "689.02").sum() == 1
    assert not {"θ", "Sum"} & {*REGISTER["published"], *REGISTER["column"]}
    checked = REGISTER[REGISTER["cross_checked"]]
    assert set(checked["source"]) == {"Bruderhausen", "Hornik"}
    assert checked["computed"].notna().all()


def test_each_row_of_horniks_biases_sums_to_zero_within_its_rounding():
    bias = hornik.estimates().bias
    assert (bias.sum(axis=1).abs() <= 0.0005 * bias.count(axis=1)).all()


@pytest.mark.parametrize(
    ("entry", "status"),
    [
        (Entry("", "", "", "0.45", 0.4549), "reproduced"),
        (Entry("", "", "", "0.450", 0.4549), "mismatch"),
        (Entry("", "", "", "0.45", float("nan")), "mismatch"),
        (Entry("", "", "", "0.45"), "quoted"),
        (Entry("", "", "", "2.5", 2.612, corrected="2.61"), "erratum"),
        (Entry("", "", "", "2.5", 2.7, corrected="2.61"), "mismatch"),
        (derived("", "", "", "2.08", lambda x: 2 * x, "1.0"), "quoted"),
        (derived("", "", "", "2.12", lambda x: 2 * x, "1.0"), "mismatch"),
    ],
)
def test_status(entry, status):
    assert entry.status == status


def test_a_changed_computation_is_a_mismatch(monkeypatch):
    monkeypatch.setattr(larson, "DEFAULTS", [3, 5, 10, 218, 396, 111, 177])
    assert "mismatch" in {entry.status for entry in larson.entries()}


def test_every_section_in_the_index_exists():
    text = "".join(page.read_text(encoding="utf-8") for page in (ROOT / "book").glob("*.md"))
    labels = set(re.findall(r"^\((.+)\)=$", text, re.MULTILINE))
    assert {x.section for x in PLACES} <= labels


@pytest.mark.parametrize(
    ("obligors", "pds", "expected", "mean", "sd"),
    [
        ([500, 500], [0.01, 0.05], 0.343643, 0.343838, 0.0706),
        ([500, 500], [0.01, 0.20], 0.505454, 0.505588, 0.0234),
        ([400, 300], [0.01, 0.05], 0.370971, 0.371336, 0.0977),
        ([100, 200], [0.01, 0.05], 0.251651, 0.251983, 0.0936),
    ],
)
def test_blochwitz_beyond_the_printed_digits(obligors, pds, expected, mean, sd):
    spread = ar_distribution(obligors, pds)
    assert expected_ar(obligors, pds) == pytest.approx(expected, abs=5e-7)
    assert (spread.exact, round(spread.mean, 6), round(spread.sd, 4)) == (True, mean, sd)


def test_larson_with_and_without_rounding():
    table = RMH["obligors"], RMH["defaults"], RMH["pd"]
    assert chi_square(*table).statistic == RMH_CHI_SQUARE
    assert round(chi_square(*table, round_expected=True).statistic, 4) == 689.0175


@pytest.mark.parametrize(("mean_pd", "limit"), [(0.01, 0.45246), (0.1, 0.46119)])
def test_tasche_at_zero_is_the_limit_from_above(mean_pd, limit):
    profile = correlated_binomial_profile(17, 0.55, 0.1)
    rates = [each.rate for each in discrete_errors(profile, mean_pd, [0, 1e-6])]
    assert rates == pytest.approx([limit, limit], abs=5e-6)


def test_figure_2_jumps_at_the_drops_in_table_2():
    curve = error_rate_branches(correlated_binomial_profile(17, 0.55, 0.1), 0.01)
    jumps = curve["accuracy_ratio"].shift()[curve["accuracy_ratio"].isna()]
    assert np.floor(10 * jumps[:3]).tolist() == [3, 6, 8]


def test_bruderhausen_beyond_the_printed_digits():
    bounds = most_prudent_bounds([100, 400, 300], [0, 0, 0], confidence=[0.95, 0.99, 0.999])
    expected = [0.3738, 0.4270, 0.9936, 0.5740, 0.6557, 1.5233, 0.8598, 0.9820, 2.2763]
    assert (100 * bounds["pd_bound"]).round(4).tolist() == expected


def test_the_simulated_panel_has_the_papers_shape():
    ratings, _ = hornik.simulated_panel(1)
    by_bank, by_obligor = ratings["rater"].value_counts(), ratings["obligor"].value_counts()
    assert (len(ratings), len(by_obligor), by_obligor.min(), by_obligor.median()) == (
        5460,
        2090,
        2,
        2,
    )
    assert by_obligor.max() <= 11
    assert [by_bank.min(), by_bank.median(), by_bank.max()] == pytest.approx(
        [70, 182, 1700], rel=0.02
    )
    assert len(ratings.drop_duplicates(["group", "rater"])) == 100
    assert (ratings["group"] == "Finance").sum() == 1737
