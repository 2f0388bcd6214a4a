"""Checks of raters against each other. They use no defaults, so none is ever red."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from ratingbook.errors import Reason
from ratingbook.methods.benchmarking.fit import FEWEST_RATINGS
from ratingbook.study.analysis import attempt
from ratingbook.study.results import Results
from ratingbook.study.subjects import PANEL, Kind, Subject
from ratingbook.verdicts.finding import (
    MORE_EVIDENCE,
    Area,
    Cause,
    Check,
    Gist,
    Key,
    Section,
    Verdict,
    not_assessed,
)
from ratingbook.verdicts.status import Status
from ratingbook.wording import counted, level, listing, p_value

_LARGEST = 12
"""Green speaks of so many exposures: fewer can rarely tell, and more would dilute a fault."""

_BIAS_AND_NOISE = Section("benchmarking", "bias-and-noise")


def _bias(results: Results) -> Iterator[Verdict]:
    for rater in results.benchmarking.left_out:
        reason = Reason(f"needs obligors that {rater} shares with the other raters.")
        yield not_assessed(Subject(Kind.RATER, rater), reason)
    for rater, groups in results.benchmarking.bias_tests.groupby("rater", sort=False):
        yield _bias_of(Subject(Kind.RATER, str(rater)), groups, results)


def _bias_of(rater: Subject, groups: pd.DataFrame, results: Results) -> Verdict:
    """`groups` has the rater's test in each group of obligors. The worst of them decides."""
    factor = results.bank.rules.rater_pd_ratio
    has_enough = groups["shared"] >= FEWEST_RATINGS
    is_ruled_out = (groups["pd_ratio_lower"] > 1 / factor) & (groups["pd_ratio_upper"] < factor)

    def facts(candidates: pd.DataFrame) -> str:
        return _gap_in_words(_widest_gap(candidates), groups, results)

    if groups["biased"].any():
        return _biased(rater, groups, results)
    if (has_enough & ~is_ruled_out).any():
        statement = (
            f"{facts(groups[has_enough & ~is_ruled_out])} A bias by a factor of {factor:g} is "
            "neither shown nor ruled out."
        )
        gist = Gist("A material bias is neither shown nor ruled out for ", ".")
        return Verdict(rater, Status.INCONCLUSIVE, statement, MORE_EVIDENCE, gist)
    if not has_enough.all():
        statement = f"{facts(groups[~has_enough])} A test needs {FEWEST_RATINGS} shared obligors."
        gist = Gist("There are too few shared obligors to test the bias of ", ".")
        return Verdict(rater, Status.INCONCLUSIVE, statement, MORE_EVIDENCE, gist, is_slight=True)
    statement = f"{facts(groups)} A bias by a factor of {factor:g} is ruled out."
    gist = Gist("The PDs of ", " are in line with those of the other raters.")
    return Verdict(rater, Status.GREEN, statement, gist=gist)


def _biased(rater: Subject, groups: pd.DataFrame, results: Results) -> Verdict:
    biased = groups[groups["biased"]]
    row = _widest_gap(biased)
    direction = "optimistic" if row["gap"] < 0 else "conservative"
    verdict = Verdict(
        rater,
        Status.AMBER,
        f"{_gap_in_words(row, groups, results)} It is materially more {direction} (adjusted "
        f"{p_value(row['adjusted_p'])}).",
        "Compare the raters' default definitions and PD scales, and backtest the PDs.",
        Gist("The PDs of ", f" are materially more {direction} than those of the other raters."),
    )
    pair = _only_pair(row, results)
    if pair:
        verdict = replace(
            verdict,
            statement=(
                f"{verdict.statement} With only two raters, a difference cannot be attributed to "
                "either."
            ),
            gist=Gist("The PDs of ", " differ materially from those of the only comparable rater."),
        )
        if pair[0] != rater.name and len(biased) == 1:
            return replace(verdict, explained_by=Key("rater_bias", Subject(Kind.RATER, pair[0])))
    elif len(biased) == 1 and _is_about_size(row, results):
        return replace(verdict, explained_by=Key("large_exposures", PANEL))
    return verdict


def _widest_gap(groups: pd.DataFrame) -> pd.Series:
    return groups.loc[np.abs(np.log(groups["pd_ratio"])).fillna(0).idxmax()]


def _gap_in_words(row: pd.Series, groups: pd.DataFrame, results: Results) -> str:
    table = results.benchmarking.bias_tests
    is_no_peer = (table["group"] == row["group"]) & ~table["is_peer"]
    biased_raters = table["rater"][is_no_peer & (table["rater"] != row["rater"])]
    peers = "its peers"
    if len(biased_raters):
        peers += f" (without {listing(biased_raters, most=3, quote=False)})"
    where = _where(row, groups)
    if not row["shared"]:
        return f"{row['rater']} shares no obligor{where} with {peers}."
    return (
        f"On {counted(row['shared'], 'shared obligor')}{where}, {row['rater']} gives "
        f"{row['pd_ratio']:.2f} times the PD of {peers}."
    )


def _where(row: pd.Series, groups: pd.DataFrame) -> str:
    return "" if len(groups) == 1 else f" in {row['group']}"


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


def _noise(results: Results) -> Iterator[Verdict]:
    for rater, groups in results.benchmarking.noise_tests.groupby("rater", sort=False):
        yield _noise_of(Subject(Kind.RATER, str(rater)), groups, results)


def _noise_of(rater: Subject, groups: pd.DataFrame, results: Results) -> Verdict:
    is_pooled = results.benchmarking.selection.model.error == "common"

    def noisiest(candidates: pd.DataFrame) -> pd.Series:
        return candidates.loc[candidates["sigma"].idxmax()]

    def facts(candidates: pd.DataFrame) -> str:
        row = noisiest(candidates)
        basis = ", estimated for all raters together" if is_pooled else ""
        return (
            f"The rating error of {rater} has a standard deviation of {row['sigma']:.3f}"
            f"{_where(row, groups)}{basis}, against {row['tau']:.3f} for the differences between "
            "obligors."
        )

    noisy = groups[groups["noisy"]]
    imprecise = groups[~groups["precise"]]
    undecided = imprecise[imprecise["adjusted_p"].notna()]
    if len(noisy):
        adjusted_p = p_value(noisiest(noisy)["adjusted_p"])
        statement = f"{facts(noisy)} The error is significantly the larger (adjusted {adjusted_p})."
        gist = Gist("The rating error of ", " exceeds the differences between obligors.")
        action = "Assess whether the rater's model suits these obligors."
        return Verdict(rater, Status.AMBER, statement, action, gist)
    if len(undecided):
        statement = f"{facts(undecided)} The data does not show which is the larger."
        gist = Gist("A large rating error is not ruled out for ", ".")
        return Verdict(rater, Status.INCONCLUSIVE, statement, MORE_EVIDENCE, gist)
    if len(imprecise):
        statement = f"{facts(imprecise)} There are too few shared obligors to test that."
        gist = Gist("There are too few shared obligors to test the rating error of ", ".")
        return Verdict(rater, Status.INCONCLUSIVE, statement, MORE_EVIDENCE, gist, is_slight=True)
    return Verdict(rater, Status.GREEN, f"{facts(groups)} The error is significantly the smaller.")


def _exposures(results: Results) -> Iterator[Verdict]:
    singles = results.benchmarking.large_ratings
    sets = results.benchmarking.largest_exposures
    large = f"of at least {level(results.bank.settings.large_exposure_share)} of a rater's total"
    if singles["optimistic"].any() or sets["optimistic"].any():
        yield Verdict(
            PANEL,
            Status.AMBER,
            " ".join(_optimism(singles, sets, large)),
            "Review the ratings of these raters' largest exposures.",
            Gist("Some large exposures are rated materially more optimistically than by peers."),
        )
        return
    status, statement = _without_optimism(sets, large, results)
    if status is Status.GREEN:
        yield Verdict(PANEL, status, statement)
    else:
        gist = Gist("Optimism about large exposures is neither shown nor ruled out.")
        action = "Obtain a second rating of the largest exposures."
        yield Verdict(PANEL, status, statement, action, gist)


def _without_optimism(sets: pd.DataFrame, large: str, results: Results) -> tuple[Status, str]:
    exposures = results.benchmarking.exposures
    ratio = 1 / results.bank.rules.risk_multiple
    largest = sets[sets["largest"] <= _LARGEST].drop_duplicates("rater", keep="last")
    undecided = largest[~(largest["pd_ratio_lower"] > ratio)]
    alone = int(exposures["large_and_alone"].sum())
    if alone:
        return Status.INCONCLUSIVE, (
            f"No second rater covers {counted(alone, 'exposure')} {large}. The others show no "
            "significant optimism."
        )
    if largest.empty:
        return Status.INCONCLUSIVE, (
            f"No rater has {FEWEST_RATINGS} exposures to obligors that a peer also rates."
        )
    if len(undecided):
        row = undecided.loc[undecided["pd_ratio_lower"].idxmin()]
        return Status.INCONCLUSIVE, (
            f"No optimism about large exposures is shown, but {ratio:.2g} times the peers' PD is "
            f"not ruled out for {listing(undecided['rater'], quote=False)}. "
            f"{_on_its_largest(row)}, with a lower bound of {row['pd_ratio_lower']:.2f}."
        )
    statement = (
        f"On each rater's largest shared exposures, up to {_LARGEST} taken together, {ratio:.2g} "
        "times the peers' PD is ruled out, net of its general bias."
    )
    uncovered = sorted(set(map(str, exposures["rater"])) - set(largest["rater"]))
    if uncovered:
        statement += f" Too few exposures to judge: {listing(uncovered, quote=False)}."
    return Status.GREEN, statement


def _optimism(singles: pd.DataFrame, sets: pd.DataFrame, large: str) -> Iterator[str]:
    optimistic = singles[singles["optimistic"]]
    if len(optimistic):
        yield (
            f"Significant optimism shows in {counted(len(optimistic), 'exposure')} {large}, rated "
            f"by {listing(optimistic['rater'].unique(), quote=False)} at as little as "
            f"{optimistic['pd_ratio'].min():.2f} times the peers' PD."
        )
    clearest = sets[sets["optimistic"]].sort_values("p_value").drop_duplicates("rater")
    for _, row in clearest.iterrows():
        yield f"{_on_its_largest(row)} (adjusted {p_value(row['adjusted_p'])})."


def _on_its_largest(row: pd.Series) -> str:
    return (
        f"On its {row['largest']:,} largest shared exposures, {row['rater']} gives "
        f"{row['pd_ratio']:.2f} times the peers' PD, net of its general bias"
    )


CHECKS = [
    Check(
        name="rater_bias",
        title="Bias of a rater",
        area=Area.BENCHMARKING,
        cause=Cause("BEN-BIAS", "Bias against other raters"),
        section=_BIAS_AND_NOISE,
        rule=(
            "Amber if a rater's typical PD is a factor of {rater_pd_ratio} or more from its "
            "peers' on the same obligors, at {level} divided among all raters and groups. "
            f"Green if that factor is ruled out at {{level}}. Both need {FEWEST_RATINGS} shared "
            "obligors. A biased rater is no peer of the others, as long as two remain."
        ),
        judge=_bias,
        leads=True,
    ),
    Check(
        name="rater_noise",
        title="Rating error of a rater",
        area=Area.BENCHMARKING,
        cause=Cause("BEN-ERROR", "Rating error"),
        section=_BIAS_AND_NOISE,
        rule="Amber if the standard deviation of its error (sigma) exceeds that between obligors "
        "(tau), at {level} divided among all raters and groups. Green if it is smaller at {level}. "
        f"Both need {FEWEST_RATINGS} shared obligors.",
        judge=_noise,
    ),
    Check(
        name="large_exposures",
        title="Large exposures",
        area=Area.BENCHMARKING,
        cause=Cause("BEN-EXPOSURES", "Ratings of large exposures"),
        section=Section("benchmarking", "residuals"),
        rule="Amber if PDs are a factor of {rater_pd_ratio} or more below the peers', net of the "
        "rater's general bias. Single large exposures divide one half of {level}, and each rater's "
        "largest 3, 6, 12 and so on divide the other. Green if a factor of {pd_multiple} is ruled "
        f"out at {{level}} on each rater's largest {_LARGEST}, and every large exposure has a "
        "second rater.",
        judge=_exposures,
    ),
]
