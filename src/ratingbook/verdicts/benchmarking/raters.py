"""Checks of raters against each other. They use no defaults, so none is ever red."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from ratingbook.methods.benchmarking.fit import FEWEST_RATINGS
from ratingbook.study.analysis import attempt
from ratingbook.study.results import Results
from ratingbook.verdicts.finding import NO_ACTION, Check, Verdict, action_for
from ratingbook.wording import counted, listing, p_value

_LARGEST = 12
"""Green speaks of so many exposures: fewer can rarely tell, and more would dilute a fault."""


def _bias(results: Results) -> Iterator[Verdict]:
    for rater in results.benchmarking.left_out:
        needs = f"Not assessed: needs obligors that {rater} shares with the other raters."
        yield Verdict(rater, "not assessed", needs)
    for rater, rows in results.benchmarking.bias_tests.groupby("rater", sort=False):
        yield _bias_of(str(rater), rows, results)


def _bias_of(rater: str, rows: pd.DataFrame, results: Results) -> Verdict:
    limit = results.bank.rules.rater_pd_ratio
    judged = rows["shared"] >= FEWEST_RATINGS
    ruled_out = (rows["pd_ratio_lower"] > 1 / limit) & (rows["pd_ratio_upper"] < limit)
    case, deciding = _first(
        biased=rows[rows["biased"]],
        undecided=rows[judged & ~ruled_out],
        thin=rows[~judged],
        sound=rows,
    )
    row = deciding.loc[np.abs(np.log(deciding["pd_ratio"])).fillna(0).idxmax()]
    leaning, explained_by = "optimistic" if row["gap"] < 0 else "conservative", ""
    status, ending, gist = {
        "biased": (
            "amber",
            f"so it is materially more {leaning} (adjusted {p_value(row['adjusted_p'])})",
            f"the PDs of {{}} are materially more {leaning} than those of the other raters",
        ),
        "undecided": (
            "inconclusive",
            f"and a bias by a factor of {limit:g} is neither shown nor ruled out",
            "a material bias of {} is neither shown nor ruled out",
        ),
        "thin": (
            "inconclusive",
            f"but a verdict needs {FEWEST_RATINGS} such obligors",
            "the panel is too thin to settle the bias of {}",
        ),
        "sound": (
            "green",
            f"which rules out a bias by a factor of {limit:g}",
            "the PDs of {} are in line with those of the other raters",
        ),
    }[case]
    if case == "biased" and (pair := _only_pair(row, results)):
        ending += ", though the panel cannot say which of two raters is right"
        gist = "the PDs of {} differ materially from those of the only comparable rater"
        if pair[0] != rater and len(deciding) == 1:
            explained_by = f"rater_bias/{pair[0]}"
    elif case == "biased" and len(deciding) == 1 and _is_about_size(row, results):
        explained_by = "large_exposures/panel"
    statement = (
        f"On {counted(row['shared'], 'shared obligor')}{_where(row, rows)}, {rater} gives "
        f"{row['pd_ratio']:.2f} times the PD of its peers{_without(row, results)}, {ending}."
    )
    if not row["shared"]:
        statement = (
            f"{rater} shares no obligor{_where(row, rows)} with its peers{_without(row, results)}."
        )
    action = "Compare the raters' default definitions and PD scales, and backtest the PDs."
    action = action_for(status, action)
    return Verdict(rater, status, statement, action, gist, explained_by, minor=case == "thin")


def _only_pair(row: pd.Series, results: Results) -> list[str]:
    """The two raters, if this one has a single peer and their gap makes both look biased."""
    table = results.benchmarking.bias_tests
    peers = table[(table["group"] == row["group"]) & table["is_peer"] & table["adjusted_p"].notna()]
    is_pair = row["is_peer"] and len(peers) == 2 and peers["biased"].all()
    return list(peers["rater"]) if is_pair else []


def _is_about_size(row: pd.Series, results: Results) -> bool:
    """The bias is optimism about the largest obligors, which `large_exposures` reports."""
    if not (results.benchmarking.is_by_exposure and row["group"] == "large" and row["gap"] < 0):
        return False
    sets = attempt(lambda: results.benchmarking.largest_exposures)
    return sets is not None and bool(sets["optimistic"][sets["rater"] == row["rater"]].any())


def _without(row: pd.Series, results: Results) -> str:
    table = results.benchmarking.bias_tests
    gone = table["rater"][(table["group"] == row["group"]) & ~table["is_peer"]]
    names = gone[gone != row["rater"]]
    return f" (without {listing(names, most=3, quote=False)})" if len(names) else ""


def _noise(results: Results) -> Iterator[Verdict]:
    pooled = ", estimated for all raters together," * (
        results.benchmarking.selection.model.error == "common"
    )
    for rater, rows in results.benchmarking.noise_tests.groupby("rater", sort=False):
        case, deciding = _first(
            noisy=rows[rows["noisy"]],
            undecided=rows[rows["adjusted_p"].notna() & ~rows["precise"]],
            thin=rows[~rows["precise"]],
            sound=rows,
        )
        row = deciding.loc[deciding["sigma"].idxmax()]
        status, ending, gist = {
            "noisy": (
                "amber",
                "so its ratings are more noise than signal "
                f"(adjusted {p_value(row['adjusted_p'])})",
                "the ratings of {} are more noise than signal",
            ),
            "undecided": (
                "inconclusive",
                "and the panel does not show which is really the larger",
                "the ratings of {} may be more noise than signal",
            ),
            "thin": (
                "inconclusive",
                "but the panel is too thin to estimate that noise",
                "the panel is too thin to settle the noise of {}",
            ),
            "sound": ("green", "so its ratings are more signal than noise", ""),
        }[case]
        statement = (
            f"{rater} has a noise of {row['sigma']:.3f}{_where(row, rows)}{pooled} "
            f"against a spread of {row['tau']:.3f} among obligors, {ending}."
        )
        action = action_for(status, "Check that its model suits these obligors.")
        yield Verdict(str(rater), status, statement, action, gist, minor=case == "thin")


def _first(**cases: pd.DataFrame) -> tuple[str, pd.DataFrame]:
    """The first case that has rows."""
    return next((name, rows) for name, rows in cases.items() if len(rows))


def _where(row: pd.Series, rows: pd.DataFrame) -> str:
    return "" if len(rows) == 1 else f" in {row['group']}"


def _exposures(results: Results) -> Iterator[Verdict]:
    chapter, times = results.benchmarking, 1 / results.bank.rules.risk_multiple
    singles, sets = chapter.large_ratings, chapter.largest_exposures
    large = f"of at least {100 * results.bank.settings.large_exposure_share:g}% of a rater's total"
    largest = sets[sets["largest"] <= _LARGEST].drop_duplicates("rater", keep="last")
    undecided = largest[~(largest["pd_ratio_lower"] > times)]
    alone = int(chapter.exposures["large_and_alone"].sum())
    uncovered = sorted(set(map(str, chapter.exposures["rater"])) - set(largest["rater"]))
    action = "Get a second opinion on the largest exposures."

    if singles["optimistic"].any() or sets["optimistic"].any():
        status = "amber"
        statement = " ".join(_optimism(singles, sets, large))
        action = (
            "Review these raters' largest exposures, starting with any in tables/too_kind.csv. "
            "The tests are in tables/large_ratings.csv and tables/largest_exposures.csv."
        )
    elif alone:
        status = "inconclusive"
        statement = (
            f"No second rater covers {counted(alone, 'exposure')} {large}. "
            "The others show no optimism beyond chance."
        )
    elif largest.empty:
        status = "inconclusive"
        statement = f"No rater has {FEWEST_RATINGS} exposures to obligors that a peer also rates."
    elif len(undecided):
        row, status = undecided.loc[undecided["pd_ratio_lower"].idxmin()], "inconclusive"
        statement = (
            f"No optimism about large exposures is shown, but {times:.2g} times the peers' PD is "
            f"not ruled out for {listing(undecided['rater'], quote=False)}. {_on_set(row)}, "
            f"and that could be as low as {row['pd_ratio_lower']:.2f}."
        )
    else:
        status, action = "green", NO_ACTION
        statement = (
            f"On each rater's largest shared exposures, up to {_LARGEST} taken together, "
            f"{times:.2g} times the peers' PD is ruled out, after its general bias."
        )
        if uncovered:
            statement += f" Too few exposures to judge: {listing(uncovered, quote=False)}."
    gist = {
        "amber": "some large exposures are rated materially more optimistically than by peers",
        "inconclusive": "optimism about large exposures is neither shown nor ruled out",
    }.get(status, "")
    yield Verdict("panel", status, statement, action, gist)


def _optimism(singles: pd.DataFrame, sets: pd.DataFrame, large: str) -> Iterator[str]:
    if len(found := singles[singles["optimistic"]]):
        yield (
            f"Optimism beyond chance shows in {counted(len(found), 'exposure')} {large}, "
            f"rated by {listing(found['rater'].unique(), quote=False)} "
            f"at as little as {found['pd_ratio'].min():.2f} times the peers' PD."
        )
    clearest = sets[sets["optimistic"]].sort_values("p_value").drop_duplicates("rater")
    for _, row in clearest.iterrows():
        yield f"{_on_set(row)} (adjusted {p_value(row['adjusted_p'])})."


def _on_set(row: pd.Series) -> str:
    return (
        f"On its {row['largest']:,} largest shared exposures, {row['rater']} gives "
        f"{row['pd_ratio']:.2f} times the peers' PD after its general bias"
    )


CHECKS = [
    Check(
        "rater_bias",
        "Bias of a rater",
        "benchmarking",
        "benchmarking#bias-and-noise",
        "Amber if a rater's typical PD is a factor of {rater_pd_ratio} or more from its peers' "
        "on the same obligors, at {level} shared among all raters and groups. "
        "Green if that factor is ruled out at {level}. "
        f"Both need {FEWEST_RATINGS} shared obligors. "
        "A biased rater is no peer of the others, as long as two remain.",
        _bias,
        leads=True,
    ),
    Check(
        "rater_noise",
        "Noise of a rater",
        "benchmarking",
        "benchmarking#bias-and-noise",
        "Amber if its sigma is above tau, at {level} shared among all raters and groups. "
        f"Green if it is below at {{level}}. Both need {FEWEST_RATINGS} shared obligors.",
        _noise,
    ),
    Check(
        "large_exposures",
        "Large exposures",
        "benchmarking",
        "benchmarking#residuals",
        "Amber if PDs are a factor of {rater_pd_ratio} or more below the peers', after the "
        "rater's general bias. Single large exposures share one half of {level}, "
        "and each rater's largest 3, 6, 12, ... share the other. "
        "Green if a factor of {pd_multiple} is ruled out at {level} "
        f"on each rater's largest {_LARGEST}, and every large exposure has a second rater.",
        _exposures,
    ),
]
