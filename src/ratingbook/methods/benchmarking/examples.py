"""Synthetic panels from known parameters, to see how well a fit recovers them."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri

from ratingbook.errors import InputError
from ratingbook.methods.benchmarking.fit import RaterFit, fit_raters
from ratingbook.methods.core import checks
from ratingbook.methods.core.checks import SEED, Array
from ratingbook.methods.core.numerics import normal_half_width

_MOST_RATINGS = 11  # of one obligor, as in the paper


@dataclass(frozen=True)
class Truth:
    """The parameters of equation 2. `bias` and `sigma` are groups by raters, NaN where absent."""

    nu: Array
    tau: float
    bias: pd.DataFrame
    sigma: pd.DataFrame


def assign_raters(
    present: Array, by_group: Array, by_rater: Array, obligors: int, random: np.random.Generator
) -> tuple[Array, Array]:
    """Decide who rates whom: each obligor's group, and a matrix of obligors by raters.

    Every obligor gets at least two raters from those `present` in its group. The ratings by group
    are met exactly, and those by rater closely.
    """
    sizes = np.diff(np.round(np.cumsum([0, *by_group]) * obligors / by_group.sum())).astype(int)
    if (2 * sizes > by_group).any() or (sizes * present.sum(axis=1) < by_group).any():
        raise InputError("Each obligor needs two ratings or more, and at most one from each rater.")
    group = np.repeat(np.arange(len(sizes)), sizes)
    # How many raters each obligor has: two, and an uneven share of its group's other ratings.
    wanted = np.full(obligors, 2)
    for g, total in enumerate(by_group):
        members = np.flatnonzero(group == g)
        room = min(present[g].sum(), _MOST_RATINGS) - 2
        slots = np.repeat(members, room)
        appeal = np.repeat(random.gamma(0.4, size=len(members)) + 1e-9, room)
        extra = random.choice(
            slots, total - 2 * len(members), replace=False, p=appeal / appeal.sum()
        )
        wanted += np.bincount(extra, minlength=obligors)
    # Which ones: those with the highest random draw plus a pull that is tuned to `by_rater`.
    luck = np.where(present[group], random.gumbel(size=(obligors, len(by_rater))), -np.inf)
    for g, j in zip(*np.nonzero(present), strict=True):  # no present cell stays empty
        members = np.flatnonzero(group == g)
        luck[members[j % len(members)], j] = 99
    pull = np.log(by_rater.astype(float))
    for _ in range(25):
        rated = np.argsort(np.argsort(-(luck + pull), axis=1), axis=1) < wanted[:, None]
        pull += 0.8 * np.log(by_rater / rated.sum(axis=0))
    return group, rated


def draw(truth: Truth, group: Array, rated: Array, random: np.random.Generator) -> pd.DataFrame:
    """Draw probit ratings. `true_pd` is each obligor's latent PD."""
    obligor, rater = np.nonzero(rated)
    latent = (truth.nu[group] + truth.tau * random.standard_normal(len(group)))[obligor]
    cell = (group[obligor], rater)
    noise = truth.sigma.to_numpy()[cell] * random.standard_normal(len(rater))
    return pd.DataFrame(
        {
            "obligor": obligor + 1,
            "rater": pd.Categorical.from_codes(rater, truth.bias.columns),
            "group": truth.bias.index[group[obligor]],
            "pd": ndtr(latent + truth.bias.to_numpy()[cell] + noise),
            "true_pd": ndtr(latent),
        }
    )


def with_attributes(ratings: pd.DataFrame, random: np.random.Generator) -> pd.DataFrame:
    """Add a legal form and exposures that have nothing to do with the ratings."""
    limited = random.random(ratings["obligor"].max() + 1)[ratings["obligor"]] < 0.87
    return ratings.assign(
        legal_form=np.where(limited, "limited", "unlimited"),
        exposure=random.lognormal(0, 1.2, len(ratings)),
    )


def against_truth(fit: RaterFit, truth: Truth) -> pd.DataFrame:
    """The fit's table of raters, with the true bias and sigma beside each estimate."""
    cells = list(zip(fit.raters["group"], fit.raters["rater"], strict=True))
    return fit.raters.assign(
        true_bias=[truth.bias.loc[cell] for cell in cells],
        true_sigma=[truth.sigma.loc[cell] for cell in cells],
    )


def recovery(fit: RaterFit, truth: Truth, ratings: pd.DataFrame, confidence: float) -> pd.DataFrame:
    """For bias, sigma and consensus: the typical error, and how often the interval covers."""
    cells = against_truth(fit, truth)
    z = normal_half_width(confidence)
    free = cells[~cells["on_floor"]]
    true_pd = ratings.groupby("obligor")["true_pd"].first()[fit.consensus["obligor"]].to_numpy()
    gaps = {
        "bias": cells["bias"] - cells["true_bias"],
        "sigma, off the floor": free["sigma"] - free["true_sigma"],
        "consensus score": ndtri(fit.consensus["pd"]) - ndtri(true_pd),
    }
    covered = [
        gaps["bias"].abs() <= z * cells["bias_se"],
        gaps["sigma, off the floor"].abs() <= z * free["sigma_se"],
        (fit.consensus["lower"] <= true_pd) & (true_pd <= fit.consensus["upper"]),
    ]
    return pd.DataFrame(
        {
            "quantity": list(gaps),
            "estimates": [len(gap) for gap in gaps.values()],
            "median_error": [gap.abs().median() for gap in gaps.values()],
            "coverage": [each.mean() for each in covered],
        }
    )


def censoring_study(pd_floor: float, obligors: int = 3000, seed: int = checks.SEED) -> pd.DataFrame:
    """Floor a panel of good obligors, and fit it with and without allowing for the floor."""
    raters = ["optimistic", "neutral", "conservative"]
    bias = pd.DataFrame([[-0.2, 0, 0.2]], columns=raters)
    sigma = pd.DataFrame([[0.25, 0.2, 0.15]], columns=raters)
    truth = Truth(np.array([-3.2]), 0.35, bias, sigma)
    everyone = np.ones((obligors, 3), dtype=bool)
    ratings = draw(truth, np.zeros(obligors, dtype=int), everyone, np.random.default_rng(seed))
    ratings["pd"] = np.maximum(ratings["pd"], pd_floor)
    names = [f"{name} of the {rater} rater" for name in ("bias", "sigma") for rater in raters]
    table = {
        "quantity": ["mean score", "tau", *names],
        "Truth": [truth.nu[0], truth.tau, *bias.iloc[0], *sigma.iloc[0]],
    }
    for title, floor in (("Floor ignored", None), ("Floor modelled", pd_floor)):
        fit = fit_raters(ratings, pd_floor=floor)
        estimates = fit.raters.set_index("rater").loc[raters]
        table[title] = [fit.groups["nu"][0], fit.tau, *estimates["bias"], *estimates["sigma"]]
    return pd.DataFrame(table)


def three_raters(bias: float, sigma: float, obligors: int = 80) -> pd.DataFrame:
    """Two sound raters, and a third with this bias and noise. The draws are always the same."""
    latent, *errors = np.random.default_rng(SEED).standard_normal((4, obligors))
    scores = -2.4 + 0.4 * latent + np.array([[0.15], [0.15], [sigma]]) * errors
    table = pd.DataFrame(ndtr(scores.T + np.array([0, 0, bias])), columns=["A", "B", "C"])
    return table.rename_axis("obligor").reset_index().melt("obligor", None, "rater", "pd")
