"""The check of the lifetime PDs, by the one rule for PDs, and a word on the Markov chain."""

from collections.abc import Iterator

import pandas as pd

from ratingbook.study.analysis import attempt
from ratingbook.study.results import Results
from ratingbook.study.subjects import PORTFOLIO, Kind, Subject
from ratingbook.verdicts.finding import ALARMS, Check, Verdict
from ratingbook.verdicts.pd_rule import ground_of, ratios_in
from ratingbook.verdicts.pd_wording import accounts_for, verdict_on
from ratingbook.wording import counted, listing, percent

_MARGINAL = (
    " The PDs would fit better if each were added to those before it, so they may be marginal "
    "PDs. Give cumulative ones."
)


def on_the_chain(results: Results) -> str:
    """Whether the Markov chain fits the observed rates, and whether ratings have momentum."""
    table = results.lifetime.lifetime.dropna().drop_duplicates("grade", keep="last")
    sides = {
        "below": table["grade"][table["markov_pd"] < table["lower"]],
        "above": table["grade"][table["markov_pd"] > table["upper"]],
    }
    misses = [
        f"{side} the observed interval for grade{'s' * (len(grades) > 1)} "
        + listing(grades, quote=False)
        for side, grades in sides.items()
        if len(grades)
    ]
    fit = ", and ".join(misses) or "within each grade's observed interval"
    text = f"At the longest horizon, the Markov chain lies {fit}." * (len(table) > 0)
    if (tests := attempt(lambda: results.lifetime.momentum)) is None:
        return text
    total, level = tests.iloc[-1], results.bank.level
    meaning = "which chance explains"
    if min(total["p_value"], 1 - total["p_value"]) <= level / 2:
        meaning = "so ratings have momentum" if total["z"] > 0 else "so downgrades tend to reverse"
    return (
        f"{text} Downgraded obligors fell again {counted(total['falls'], 'time')} where their "
        f"grades' rates give {total['expected_falls']:,.1f}, {meaning}."
    ).strip()


def _lifetime(results: Results) -> Iterator[Verdict]:
    if results.bank.lifetime_pds is None and not attempt(lambda: results.lifetime.assumptions):
        return  # the topic does not concern this bank
    table = results.lifetime.ratios
    total = _verdict(PORTFOLIO, table[table["kind"] == "total"], results)
    yield total
    grades = dict(list(table[table["kind"] == "grade"].groupby("subject")))
    for grade in results.lifetime.observed["grade"].unique():
        if grade not in grades:
            need = f"needs a lifetime PD for grade {grade}, for a year that its cohorts reached."
            yield Verdict(grade, "not assessed", f"Not assessed: {need}")
            continue
        verdict = _verdict(Subject(Kind.GRADE, grade), grades[grade], results)
        cause = "lifetime_pd/portfolio" * accounts_for(total, verdict, results.bank)
        yield verdict._replace(explained_by=cause)


def _verdict(subject: Subject, horizons: pd.DataFrame, results: Results) -> Verdict:
    """At the longest of the horizons that have the worst status."""
    ratios = ratios_in(horizons)
    worst = [ground_of(x, results.bank).status.rank for x in ratios]
    at = len(worst) - 1 - worst[::-1].index(min(worst))
    ratio, row = ratios[at], horizons.iloc[at]
    span = f"within {counted(row['years'], 'year')}"
    facts = (
        f"In the cohorts of {subject}, {percent(row['cumulative_rate'])} defaulted {span}, "
        f"against a lifetime PD of {percent(row['pd'])}."
    )
    verdict = verdict_on(
        subject, ratio, ground_of(ratio, results.bank), facts, span, results.bank, pd="lifetime PD"
    )
    if verdict.status in ALARMS and subject == PORTFOLIO and _seem_marginal(horizons):
        return verdict._replace(statement=verdict.statement + _MARGINAL)
    return verdict


def _seem_marginal(horizons: pd.DataFrame) -> bool:
    """The curve follows the observed one's yearly steps more closely than that curve itself."""
    years, pds, rates = (horizons[x].to_numpy() for x in ("years", "pd", "cumulative_rate"))
    if len(years) < 3 or years[-1] != len(years) or not pds[0] * rates[0]:
        return False
    needed = rates[-1] / rates[0] * pds[0]  # the last PD, at the level of the first
    return pds[-1] * pds.sum() < needed**2


CHECKS = [
    Check(
        "lifetime_pd",
        "Lifetime PDs",
        "calibration",
        "lifetime#lifetime-pds",
        "The rule for PDs, for the total and each grade at each horizon; the worst horizon counts. "
        "The estimate is the Kaplan-Meier rate over the cumulative PD, and chance allows for the "
        "cohorts' overlap. All these tests share a risk of {lifetime_share} for red. The sheet "
        "lifetime_ratios has every number.",
        _lifetime,
    )
]
