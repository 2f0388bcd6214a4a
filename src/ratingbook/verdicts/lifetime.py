"""The check of the lifetime PDs, by the one rule for PDs, and a word on the Markov chain."""

from collections.abc import Iterator
from dataclasses import replace

import pandas as pd

from ratingbook.errors import Reason
from ratingbook.study.analysis import attempt
from ratingbook.study.results import Results
from ratingbook.study.subjects import PORTFOLIO, Kind, Subject, subjects_in_words
from ratingbook.verdicts.finding import Area, Cause, Check, Key, Section, Verdict, not_assessed
from ratingbook.verdicts.pd_rule import ground_of, ratios_in
from ratingbook.verdicts.pd_wording import Measured, accounts_for, verdict_on
from ratingbook.wording import counted, percent

_MARGINAL = (
    "The PDs would fit better if each were added to those before it, so they may be marginal PDs, "
    "where cumulative ones are needed."
)


def on_the_chain(results: Results) -> str:
    """Whether the Markov chain fits the observed rates, and whether ratings have momentum."""
    sentences = [_fit_of_the_chain(results), attempt(_momentum, results)]
    return " ".join(filter(None, sentences))


def _fit_of_the_chain(results: Results) -> str:
    longest = results.lifetime.lifetime.dropna().drop_duplicates("grade", keep="last")
    if longest.empty:
        return ""
    sides = {
        "below": longest["grade"][longest["markov_pd"] < longest["lower"]],
        "above": longest["grade"][longest["markov_pd"] > longest["upper"]],
    }
    misses = []
    for side, names in sides.items():
        if len(names):
            grades = subjects_in_words(Subject(Kind.GRADE, name) for name in names)
            misses.append(f"{side} the observed interval for {grades}")
    fit = ", and ".join(misses) or "within each grade's observed interval"
    return f"At the longest horizon, the Markov chain lies {fit}."


def _momentum(results: Results) -> str:
    total = results.lifetime.momentum.iloc[-1]
    is_significant = min(total["p_value"], 1 - total["p_value"]) <= results.bank.level / 2
    if not is_significant:
        meaning = "which chance explains"
    elif total["z"] > 0:
        meaning = "so ratings have momentum"
    else:
        meaning = "so downgrades tend to reverse"
    return (
        f"Downgraded obligors fell again {counted(total['falls'], 'time')} where their grades' "
        f"rates give {total['expected_falls']:,.1f}, {meaning}."
    )


def worst_horizons(results: Results) -> list[Measured]:
    """For the portfolio and each grade: the longest of the horizons that have its worst status."""
    measured = []
    for (kind, name), horizons in results.lifetime.ratios.groupby(["kind", "subject"], sort=False):
        subject = Subject(Kind(kind), name)
        candidates = [
            _at_one_horizon(subject, horizons.iloc[[place]], results)
            for place in reversed(range(len(horizons)))
        ]
        measured.append(min(candidates, key=lambda each: each.ground.status.rank))
    return measured


def _at_one_horizon(subject: Subject, row: pd.DataFrame, results: Results) -> Measured:
    (ratio,) = ratios_in(row)
    rate = row["cumulative_rate"].item()
    span = f"within {counted(row['years'].item(), 'year')}"
    facts = (
        f"In the cohorts of {subject}, {percent(rate)} defaulted {span}, against a lifetime PD of "
        f"{percent(ratio.pd)}."
    )
    ground = ground_of(ratio, results.bank)
    return Measured(subject, ratio, ground, rate, facts, span, pd_name="lifetime PD")


def _lifetime(results: Results) -> Iterator[Verdict]:
    if results.bank.lifetime_pds is None and not attempt(lambda: results.lifetime.assumptions):
        return  # the topic does not concern this bank
    verdicts = {each.subject: verdict_on(each, results.bank) for each in worst_horizons(results)}
    total = verdicts[PORTFOLIO]
    ratios = results.lifetime.ratios
    if total.status.is_alarm and _seem_marginal(ratios[ratios["kind"] == Kind.TOTAL]):
        total = replace(total, statement=f"{total.statement} {_MARGINAL}")
    yield total
    for name in results.lifetime.observed["grade"].unique():
        grade = Subject(Kind.GRADE, name)
        if grade not in verdicts:
            need = f"needs a lifetime PD for {grade}, for a year that its cohorts reached."
            yield not_assessed(grade, Reason(need))
        elif accounts_for(total, verdicts[grade], results.bank):
            yield replace(verdicts[grade], explained_by=Key("lifetime_pd", PORTFOLIO))
        else:
            yield verdicts[grade]


def _seem_marginal(horizons: pd.DataFrame) -> bool:
    """The curve follows the observed one's yearly steps more closely than that curve itself."""
    years = horizons["years"].to_numpy()
    pds = horizons["pd"].to_numpy()
    rates = horizons["cumulative_rate"].to_numpy()
    has_every_year = len(years) >= 3 and years[-1] == len(years)
    if not has_every_year or pds[0] == 0 or rates[0] == 0:
        return False
    needed = rates[-1] / rates[0] * pds[0]  # the last PD, at the level of the first
    # On the log scale, the sum of the PDs is then nearer to that than the last PD is.
    return pds[-1] * pds.sum() < needed**2


CHECKS = [
    Check(
        name="lifetime_pd",
        title="Lifetime PDs",
        area=Area.CALIBRATION,
        cause=Cause("CAL-LIFETIME", "Lifetime PDs"),
        section=Section("lifetime", "lifetime-pds"),
        rule=(
            "The rule for PDs, for the portfolio and each grade at each horizon; the worst "
            "horizon counts. R is the Kaplan-Meier rate over the cumulative PD, and the bounds "
            "allow for the cohorts' overlap. All these tests divide a level of {lifetime_share} "
            "for red."
        ),
        judge=_lifetime,
    )
]
