"""Checks of raters against each other. They use no defaults, so none is ever red."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri

from ratingbook.methods._checks import ratio
from ratingbook.methods._latent.fit import FEWEST_RATINGS
from ratingbook.study.results import Results
from ratingbook.verdicts.finding import Check, Verdict, action_for
from ratingbook.wording import counted, listing


def _each_rater(results: Results) -> Iterator[tuple[str, pd.DataFrame]]:
    """Each rater's cells. `firm` marks those whose estimates can be relied on."""
    table = results.benchmarking.raters
    table = table.assign(
        firm=(table["ratings"] >= FEWEST_RATINGS) & ~table["on_floor"],
        raters=table.groupby("group", observed=True)["rater"].transform("size"),
    )
    return ((str(rater), cells) for rater, cells in table.groupby("rater", observed=True))


def _bias(results: Results) -> Iterator[Verdict]:
    level, limit = results.bank.level, np.log(results.bank.rules.rater_pd_ratio)
    sizes = results.benchmarking.raters.groupby("rater", observed=True)["ratings"].sum()
    thin = int((sizes < FEWEST_RATINGS).sum())
    caveat = (
        f" (among whom {counted(thin, 'rater')} with few ratings can shift the consensus)"
        * bool(thin)
    )
    for rater in results.benchmarking.left_out:
        yield Verdict(
            rater,
            "not assessed",
            f"Not assessed: needs obligors that {rater} shares with the other raters.",
        )
    for rater, cells in _each_rater(results):
        # A rater is part of the consensus, so it lies further from the others than from that.
        stretch = np.nan_to_num(ratio(cells["raters"], cells["raters"] - 1))
        size, z = (
            stretch * np.abs(np.log(cells["pd_ratio"])),
            np.abs(ratio(cells["bias"], cells["bias_se"])),
        )
        biased = cells["firm"] & (2 * len(cells) * ndtr(-z) <= level) & (size >= limit)
        reach = stretch * np.abs(np.log(cells[["pd_ratio_lower", "pd_ratio_upper"]])).max(axis=1)
        worst = cells.loc[(size[biased] if biased.any() else size).idxmax()]
        if biased.any():
            status, says = (
                "amber",
                f"so it is {'kinder' if worst['bias'] < 0 else 'harsher'} than its peers{caveat}",
            )
        elif (cells["firm"] & (reach < limit) & (cells["raters"] > 1)).all():
            status, says = "green", "which is no material bias"
        else:
            status, says = "inconclusive", "and a material bias can be neither shown nor ruled out"
        statement = (
            f"{rater} gives a typical obligor{_where(worst, cells)} {worst['pd_ratio']:.2f} "
            f"times the consensus PD, {says}."
        )
        action = "Compare its default definition and PD scale with the others', and backtest it."
        yield Verdict(rater, status, statement, action_for(status, action))


def _noise(results: Results) -> Iterator[Verdict]:
    tau, z = results.benchmarking.fit.tau, -ndtri(results.bank.level)
    for rater, cells in _each_rater(results):
        noisy = cells["firm"] & (cells["sigma"] - z * cells["sigma_se"] > tau)
        worst = cells.loc[(cells["sigma"][noisy] if noisy.any() else cells["sigma"]).idxmax()]
        if noisy.any():
            status, says = "amber", "so its ratings are more noise than signal"
        elif (cells["firm"] & (cells["sigma"] + z * cells["sigma_se"] < tau)).all():
            status, says = "green", "so its ratings are more signal than noise"
        else:
            status, says = "inconclusive", "and the panel does not show which is really the larger"
        statement = (
            f"{rater} has a noise of {worst['sigma']:.3f}{_where(worst, cells)} against a spread "
            f"of {tau:.3f} among obligors, {says}."
        )
        yield Verdict(
            rater,
            status,
            statement,
            action_for(status, "Check that its model suits these obligors."),
        )


def _where(cell: pd.Series, cells: pd.DataFrame) -> str:
    return "" if len(cells) == 1 else f" in {cell['group']}"


def _exposures(results: Results) -> Iterator[Verdict]:
    kind, table = results.benchmarking.too_kind, results.benchmarking.exposures
    large = f"of at least {100 * results.bank.settings.large_exposure_share:g}% of a rater's total"
    if len(kind):
        statement = (
            f"{counted(len(kind), 'exposure')} {large} got a clearly kinder rating than the "
            f"consensus, from {listing(kind['rater'].unique(), quote=False)}."
        )
        yield Verdict(
            "panel", "amber", statement, "Review the ratings listed in tables/too_kind.csv."
        )
    elif alone := int(table["large_and_alone"].sum()):
        statement = (
            f"No second rater covers {counted(alone, 'exposure')} {large}, and no other is rated "
            "too kindly."
        )
        yield Verdict("panel", "inconclusive", statement, "Get a second opinion on these obligors.")
    else:
        yield Verdict(
            "panel",
            "green",
            f"No exposure {large} is rated clearly more kindly than the consensus.",
        )


CHECKS = [
    Check(
        "rater_bias",
        "Bias of a rater",
        "benchmarking",
        "benchmarking#bias-and-noise",
        "Amber if significant at {level}, allowing for the number of groups, and if it puts a "
        "typical "
        "PD a factor of {rater_pd_ratio} from the other raters'. Green if its interval rules "
        "that out. "
        "Both need 20 ratings in a cell.",
        _bias,
        leads=True,
    ),
    Check(
        "rater_noise",
        "Noise of a rater",
        "benchmarking",
        "benchmarking#bias-and-noise",
        "Amber if its σ is above τ at {level}, and green if below. Both need 20 ratings in a cell.",
        _noise,
    ),
    Check(
        "large_exposures",
        "Large exposures",
        "benchmarking",
        "benchmarking#residuals",
        "Amber if a large exposure's standardised residual lies in the lowest {level}. "
        "Inconclusive if one has no second rater.",
        _exposures,
    ),
]
