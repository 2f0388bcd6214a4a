"""The verdicts on raters, on synthetic panels whose truth is known."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import ndtr, ndtri

from ratingbook import Study, findings
from ratingbook.api import inputs_of
from ratingbook.methods.benchmarking.exposures import peer_gaps
from support import statuses
from trials.benchmarking import ratings, study_of


def drawn(obligors=600, **fault):
    return ratings(np.random.default_rng(1), obligors, **fault)


def test_a_tiny_rater_does_not_make_the_others_biased():
    table = drawn()
    tiny = table.query("rater == 'A'").head(6).assign(rater="Tiny", pd=lambda x: x["pd"] / 50)
    study = study_of(pd.concat([table, tiny]))
    assert statuses(study, "rater_bias") == dict.fromkeys("ABCD", "green") | {
        "Tiny": "inconclusive"
    }


def test_the_gap_is_the_mean_over_obligors_of_the_bias_less_the_co_raters():
    table = drawn(80)
    study = study_of(table)
    bias = table["rater"].map(study.table("raters").set_index("rater")["bias"]).astype(float)
    grouped = bias.groupby(table["obligor"])
    gap = bias - (grouped.transform("sum") - bias) / (grouped.transform("size") - 1)
    expected = gap.groupby(table["rater"]).mean()
    assert list(study.table("rater_bias")["gap"]) == pytest.approx(list(expected))


def test_a_biased_rater_is_no_peer_of_the_others():
    study = study_of(drawn(times=0.2))
    assert statuses(study, "rater_bias") == dict.fromkeys("BCD", "green") | {"A": "amber"}


def test_the_gap_between_two_raters_is_one_finding():
    found = findings(study_of(drawn(times=0.4, sigmas=(0.2, 0.2)))).query("check == 'rater_bias'")
    assert list(found["status"]) == ["amber", "amber"]
    assert list(found["explained_by"]) == ["", "rater_bias/A"]


def test_a_significant_but_slight_bias_is_green():
    study = study_of(drawn(8000, times=0.9))
    assert study.table("rater_bias")["adjusted_p"][0] < 0.001
    assert set(statuses(study, "rater_bias").values()) == {"green"}


@pytest.mark.parametrize("largest", [12, 400])
def test_optimism_is_found_though_no_single_exposure_is_large(largest):
    table = drawn(2000, times=0.25, largest=largest)
    study = Study(panel={"file": table.assign(exposure=table["exposure"] ** 0.3)})
    assert study.table("large_ratings").empty
    assert statuses(study, "large_exposures") == {"panel": "amber"}
    assert set(study.table("largest_exposures").query("optimistic")["rater"]) == {"A"}


def test_a_conservative_rater_at_the_floor_is_not_optimistic():
    table = drawn(1000)
    pds = ndtr(ndtri(table["pd"]) + 0.4 * (table["rater"] == "A"))
    study = study_of(table.assign(pd=np.maximum(pds, 0.005)), pd_floor=0.005)
    assert statuses(study, "large_exposures") != {"panel": "amber"}


def test_gaps_have_their_stated_variance_when_errors_correlate():
    random = np.random.default_rng(2)
    errors = random.normal(0, 0.2, (4000, 4))
    errors[:, 1] = 0.8 * errors[:, 0] + 0.6 * errors[:, 1]
    pds = ndtr(random.normal(-2.4, 0.35, (4000, 1)) + errors).ravel()
    table = {"obligor": np.repeat(range(4000), 4), "rater": list("ABCD") * 4000, "pd": pds}
    study = study_of(pd.DataFrame(table).assign(exposure=1.0), correlated_raters=[["A", "B"]])
    gaps = peer_gaps(inputs_of(study).results().benchmarking.selection.estimate, pool_groups=False)
    spread = (gaps["gap"] / gaps["gap_se"]).groupby(gaps["rater"], observed=True).std()
    assert list(spread) == pytest.approx([1] * 4, abs=0.03)


def test_a_panel_too_small_to_scan_is_not_green():
    assert statuses(study_of(drawn(15)), "large_exposures") == {"panel": "inconclusive"}
