"""The latent model's likelihoods against dense normal densities and plain quadrature."""

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, special, stats

from ratingbook import InputError, NotAssessed, Study, fit_raters
from ratingbook.methods.benchmarking import examples as simulation
from ratingbook.methods.benchmarking.likelihood import estimate
from ratingbook.published import hornik
from support import rows_left


def panel(obligors=60, raters=4, seed=0, shared=0.0, share_rated=0.8):
    random = np.random.default_rng(seed)
    errors = random.normal(size=(obligors, raters))
    errors[:, 1] = shared * errors[:, 0] + np.sqrt(1 - shared**2) * errors[:, 1]
    score = (
        -2.6
        + 0.4 * random.normal(size=(obligors, 1))
        + np.linspace(-0.2, 0.2, raters)
        + 0.25 * errors
    )
    obligor, rater = np.nonzero(random.random(score.shape) < share_rated)
    return pd.DataFrame(
        {
            "obligor": obligor,
            "rater": np.array(list("abcdef"))[rater],
            "pd": special.ndtr(score[obligor, rater]),
            "side": obligor % 2,
        }
    )


def parameters(fit, rows):
    group = rows["side"].iloc[0] if len(fit.groups) > 1 else "all"
    cells, latent = (
        fit.raters.set_index(["group", "rater"]).loc[group].loc[rows["rater"]],
        fit.groups.set_index("group").loc[group],
    )
    return latent["nu"] + cells["bias"].to_numpy(), cells["sigma"].to_numpy(), latent["tau"]


@pytest.mark.parametrize(
    "options",
    [
        {"link": "logit"},
        {"group": "side", "mean": "group", "tau": "group"},
        {"group": "side", "bias": "group_rater", "error": "group_rater"},
        {"correlated_raters": [("a", "b")]},
    ],
)
def test_likelihood_is_the_multivariate_normal(options):
    ratings, total = panel(), 0
    fit = fit_raters(ratings, **options)
    for _, rows in ratings.groupby("obligor"):
        mean, sigma, tau = parameters(fit, rows)
        correlation = np.eye(len(rows))
        if len(fit.correlations) and list(rows["rater"][:2]) == ["a", "b"]:
            correlation[0, 1] = correlation[1, 0] = fit.correlations["correlation"][0]
        score = special.logit(rows["pd"]) if "link" in options else special.ndtri(rows["pd"])
        total += stats.multivariate_normal.logpdf(
            score, mean, tau**2 + np.outer(sigma, sigma) * correlation
        )
    assert fit.log_likelihood == pytest.approx(total, abs=1e-8)
    assert list(fit.raters.groupby("group")["bias"].sum()) == pytest.approx(
        [0] * len(fit.groups), abs=1e-12
    )


def test_censored_likelihood_and_consensus_against_quadrature():
    ratings, floor, u = panel(), 0.003, np.linspace(-4, 4, 4001)
    fit, total = fit_raters(ratings.assign(pd=np.maximum(ratings["pd"], floor)), pd_floor=floor), 0
    for obligor, rows in ratings.groupby("obligor"):
        mean, sigma, tau = parameters(fit, rows)
        rating = stats.norm(mean + u[:, None], sigma)
        each = np.where(
            rows["pd"] <= floor,
            rating.cdf(special.ndtri(floor)),
            rating.pdf(special.ndtri(rows["pd"])),
        )
        density = stats.norm.pdf(u, 0, tau) * each.prod(axis=1)
        total += np.log(integrate.simpson(density, x=u))
        consensus = special.ndtr(fit.groups["nu"][0] + u @ density / density.sum())
        assert fit.consensus.set_index("obligor")["pd"][obligor] == pytest.approx(
            consensus, rel=1e-5
        )
    assert fit.log_likelihood == pytest.approx(total, abs=1e-5)


def test_modelling_the_floor_removes_its_bias():
    table = simulation.censoring_study(0.0003).set_index("quantity")
    errors = table.sub(table["Truth"], axis=0).abs()
    assert errors["Floor modelled"].max() < 0.02 < 0.08 < errors["Floor ignored"].max()


@pytest.mark.slow
def test_intervals_cover_as_they_claim():
    bias, sigma = (
        pd.DataFrame([x], columns=list("abcd"))
        for x in ([-0.15, 0, 0.05, 0.1], [0.2, 0.25, 0.3, 0.2])
    )
    truth, random, tables = (
        simulation.Truth(np.array([-2.6]), 0.4, bias.set_axis(["all"]), sigma.set_axis(["all"])),
        np.random.default_rng(5),
        [],
    )
    for _ in range(150):
        ratings = simulation.draw(
            truth, np.zeros(400, dtype=int), random.random((400, 4)) < 0.7, random
        )
        tables.append(simulation.recovery(fit_raters(ratings), truth, ratings, 0.95))
    coverage = pd.concat(tables).groupby("quantity")["coverage"].mean()
    assert list(coverage[["bias", "sigma, off the floor"]]) == pytest.approx(
        [0.95, 0.95], abs=3 * np.sqrt(0.95 * 0.05 / 600)
    )
    assert coverage["consensus score"] == pytest.approx(0.95, abs=0.005)


def test_a_correlated_pair_is_found():
    study = Study(panel={"file": panel(800, shared=0.6), "correlated_raters": "search"})
    found = study.table("rater_correlations").iloc[0]
    assert (found["rater"], found["other_rater"]) == ("a", "b")
    assert found["correlation"] == pytest.approx(0.6, abs=3 * found["correlation_se"])


@pytest.mark.parametrize(("raters", "pairs"), [(2, ["ab"]), (3, ["ab", "ac", "bc"])])
def test_unidentified_correlations_are_refused(raters, pairs):
    with pytest.raises(NotAssessed, match="does not identify"):
        fit_raters(panel(raters=raters), correlated_raters=list(map(tuple, pairs)))


def test_thin_cells_are_flagged_and_cannot_win():
    ratings, _ = hornik.simulated_panel(1)
    block = {
        "file": ratings,
        "group": "group",
        "bias": "group_rater",
        "tau": "common",
        "columns": {"exposure": None},
    }
    models = Study(panel=block).table("rater_models")
    assert models["error_by"][0] == "group_rater"
    assert models["remark"][0].startswith("not eligible")
    assert models.query("remark == 'chosen'")["error_by"].item() == "rater"
    fit = fit_raters(ratings, group="group", bias="group_rater", error="group_rater")
    assert list(fit.raters["on_floor"]) == list(
        np.isclose(fit.raters["sigma"], estimate.SIGMA_FLOOR)
    )
    assert fit.raters["on_floor"].any()
    assert any("floor" in text for text in fit.warnings)
    assert any("17 cells" in text for text in fit.warnings)


def test_hard_cases_have_plain_messages(monkeypatch):
    ratings = panel()
    stranger = pd.DataFrame({"obligor": [900, 901], "rater": "z", "pd": [0.01, 0.02]})
    fit = fit_raters(pd.concat([ratings, stranger]))
    assert fit.log_likelihood == pytest.approx(fit_raters(ratings).log_likelihood)
    assert '"z". They have no obligor in common' in fit.warnings[0]
    notes = " ".join(fit_raters(panel(raters=2)).warnings)
    assert "only two raters" in notes
    assert "with one rating" in notes
    with pytest.raises(NotAssessed, match="in common"):
        fit_raters(ratings.drop_duplicates("obligor"))
    with pytest.raises(InputError, match="twice"):
        fit_raters(pd.concat([ratings, ratings[:1]]))
    with pytest.raises(InputError, match="0 or 1"):
        fit_raters(ratings.assign(pd=[0, *ratings["pd"][1:]]))
    monkeypatch.setattr(estimate, "_ROUNDS", 1)
    monkeypatch.setattr(estimate, "_ITERATIONS", 1)
    with pytest.raises(NotAssessed, match="did not converge"):
        fit_raters(ratings)


def test_an_older_rating_never_replaces_a_default():
    ratings = panel().assign(rated_on="2024-01-01")
    later = pd.concat(
        [
            ratings[:1].assign(pd=1.0, rated_on="2024-06-30"),
            ratings[1:2].assign(pd=0.5, rated_on="2025-02-01"),
        ]
    )
    study = Study(
        panel={
            "file": pd.concat([ratings, later]),
            "as_of": "2024-12-31",
            "bias": "rater",
            "error": "rater",
        }
    )
    assert study.summary()["log_likelihood"] == pytest.approx(
        fit_raters(ratings[1:]).log_likelihood
    )
    left = rows_left(study, "panel")
    assert [
        left[x]
        for x in (
            "set aside: already in default",
            "replaced by a later rating",
            "rated after 2024-12-31",
        )
    ] == [1, 1, 1]


def test_duplicate_ratings():
    ratings = panel()
    assert (
        rows_left(Study(panel=pd.concat([ratings, ratings[:2]])), "panel")[
            "duplicate of another rating"
        ]
        == 2
    )
    with pytest.raises(InputError, match=r"row 1, .*duplicate ratings"):
        Study(panel=pd.concat([ratings, ratings[:1].assign(pd=0.2)])).summary()
