"""Checks of raters against each other. They use no defaults, so none is ever red."""

from collections.abc import Iterator

import numpy as np
from scipy.special import ndtr

from ratingbook.errors import counted, listing
from ratingbook.methods.checks import ratio
from ratingbook.report.findings.finding import Check, Verdict, action_for
from ratingbook.study.results import Results


def _bias(results: Results) -> Iterator[Verdict]:
    table, limit = results.benchmarking.raters, np.log(results.bank.rules.rater_pd_ratio)
    for rater, cells in table.groupby("rater", observed=True):
        size = np.abs(np.log(cells["pd_ratio"]))
        p = 2 * len(cells) * ndtr(-np.abs(ratio(cells["bias"], cells["bias_se"])))
        biased = (p <= results.bank.level) & (size >= limit)
        worst = cells.loc[(size[biased] if biased.any() else size).idxmax()]
        where = "" if len(cells) == 1 else f" in {worst['group']}, its largest gap"
        facts = (
            f"{rater} gives a typical obligor {worst['pd_ratio']:.2f} times the consensus PD{where} "
            f"(bias {worst['bias']:+.3f}, noise {worst['sigma']:.3f})"
        )
        if biased.any():
            status, says = (
                "amber",
                "kinder than its peers" if worst["bias"] < 0 else "harsher than its peers",
            )
        elif (size >= limit).any() or not (
            cells["bias_se"] * ratio(size, np.abs(cells["bias"])) < limit / 2
        ).all():
            status, says = "inconclusive", "but the panel is too small to rule out a material bias"
        else:
            status, says = "green", "in line with its peers"
        action = action_for(
            status, "Compare its default definition and PD scale with the others', and backtest it."
        )
        yield Verdict(str(rater), status, f"{facts}, {says}.", action)


def _exposures(results: Results) -> Iterator[Verdict]:
    kind, share = results.benchmarking.too_kind, results.bank.settings.large_exposure_share
    large = f"at least {100 * share:g}% of a rater's total"
    if kind.empty:
        yield Verdict(
            "panel",
            "green",
            f"No exposure of {large} is rated clearly more kindly than the consensus.",
        )
        return
    statement = (
        f"{counted(len(kind), 'exposure')} of {large} got a clearly kinder rating than the "
        f"consensus, from {listing(kind['rater'].unique(), quote=False)}."
    )
    yield Verdict("panel", "amber", statement, "Review the ratings listed in tables/too_kind.csv.")


CHECKS = [
    Check(
        "rater_bias",
        "Bias of a rater",
        "benchmarking#bias-and-noise",
        "Amber if significant at {level}, allowing for the number of groups, and if it moves a "
        "typical PD by a factor of {rater_pd_ratio}. Green needs two standard errors to be smaller "
        "than that.",
        _bias,
    ),
    Check(
        "large_exposures",
        "Large exposures",
        "benchmarking#residuals",
        "Amber if a large exposure's standardised residual lies in the lowest {level}.",
        _exposures,
    ),
]
