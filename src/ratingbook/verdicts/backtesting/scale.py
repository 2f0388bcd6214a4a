"""Checks of the scale as a whole: do its PDs fit together, and do they rise?"""

from collections.abc import Iterator

import pandas as pd

from ratingbook.errors import NotAssessed, Reason
from ratingbook.study.analysis import attempt
from ratingbook.study.counts import lacking
from ratingbook.study.results import Results
from ratingbook.study.subjects import PORTFOLIO, SCALE, Kind, Sample, Subject, subjects_in_words
from ratingbook.verdicts.backtesting.pd_outcomes import outcomes_of, outcomes_on
from ratingbook.verdicts.backtesting.pds import PD_LEVEL, key_of
from ratingbook.verdicts.finding import MORE_EVIDENCE, Area, Cause, Check, Gist, Section, Verdict
from ratingbook.verdicts.status import Status
from ratingbook.wording import counted, listing, p_value

_MISFIT = "Identify the grades that contribute most, and whether their PDs are too low or too high."
_DISORDER = "Check the order of the scale, and the PDs."
_SMALLEST_SIMULATED_P = 0.0001


def _fit(results: Results) -> Iterator[Verdict]:
    impossible = results.backtesting.impossible_defaults
    if impossible:
        statement = (
            "The PDs cannot be right as a set: "
            f"{counted(impossible, 'obligor')} with a PD of 0 defaulted."
        )
        yield Verdict(PORTFOLIO, Status.AMBER, statement, _MISFIT, Gist("A PD of 0 was refuted."))
        return
    tests = _tests_of_fit(results)
    test = tests.loc[tests["p"].idxmin()]
    rejected = _rejected_by_jeffreys(results)
    level = results.bank.level
    jeffreys = f"the PD of {subjects_in_words(rejected)}" if rejected else "no PD"
    facts = (
        f"In the period validated, with defaults taken as independent, the Jeffreys test rejects "
        f"{jeffreys}, and {_test_in_words(test, results)}."
    )
    has_too_few = (
        test["small_groups"] == test["df"]
        or (results.scope.defaults or 0) < results.bank.rules.min_defaults
    )
    is_fitted = results.bank.settings.pds_fitted_on_sample
    if rejected or test["p"] * len(tests) <= level:
        yield _with_its_cause(facts, results, is_rejected=bool(rejected))
    elif has_too_few or test["p"] <= level or (is_fitted and tests["fitted_p"].min() <= level):
        statement = f"{facts} That does not suffice to judge the PDs as a set."
        yield Verdict(PORTFOLIO, Status.INCONCLUSIVE, statement, MORE_EVIDENCE)
    else:
        yield Verdict(PORTFOLIO, Status.GREEN, facts)


def _tests_of_fit(results: Results) -> pd.DataFrame:
    """The tests that count, each with the p-value `p` that applies."""
    table = results.backtesting.fit_tests
    # Hosmer-Lemeshow counts too where it sees differences in PD that the grades hide.
    count = 2 if results.backtesting.pds_vary_within_grades else 1
    tests = table.head(count).dropna(subset="statistic")
    if tests.empty:
        outcomes = results.backtesting.fit_results.values()
        reasons = [outcome for outcome in outcomes if isinstance(outcome, Reason)]
        raise NotAssessed(*reasons[-1])
    asymptotic = tests["fitted_p" if results.bank.settings.pds_fitted_on_sample else "p_value"]
    if asymptotic.isna().any():
        raise NotAssessed("needs more than two groups when the PDs were fitted on this sample.")
    return tests.assign(p=tests["simulated_p"].fillna(asymptotic))


def _test_in_words(test: pd.Series, results: Results) -> str:
    df = test["df"] - 2 if results.bank.settings.pds_fitted_on_sample else test["df"]
    p = p_value(test["p"])
    if test["small_groups"]:
        is_at_the_limit = round(test["p"], 4) == _SMALLEST_SIMULATED_P
        p = f"p <= {_SMALLEST_SIMULATED_P}" if is_at_the_limit else p
        p += ", by simulation"
    return (
        f"{test['test']} gives {test['statistic']:,.2f} on {counted(df, 'degree')} of freedom ({p})"
    )


def _rejected_by_jeffreys(results: Results) -> list[Subject]:
    level = results.bank.level
    rejected = [PORTFOLIO] if results.backtesting.portfolio["jeffreys_p"] <= level else []
    grades = attempt(lambda: results.backtesting.grades)
    if grades is not None:
        rejected += [Subject(Kind.GRADE, x) for x in grades["grade"][grades["jeffreys_p"] <= level]]
    return rejected


def _with_its_cause(facts: str, results: Results, *, is_rejected: bool) -> Verdict:
    """Such tests reject in any year that is not average. Is there more to it than that?"""
    for kind in (Kind.GRADE, Kind.TOTAL):
        outcomes = outcomes_on(Sample.THIS_PERIOD, results, kind)
        alarms = [outcome for outcome in outcomes if outcome.calls_for_action]
        clear = [alarm for alarm in alarms if alarm.policy_status or alarm.ratio.lower > 1]
        if clear:
            cause = min(clear, key=lambda outcome: outcome.final_status.rank)
            statement = facts
            if cause.ratio.lower > 1:
                statement += " The credit cycle does not explain all of that."
            return Verdict(PORTFOLIO, Status.AMBER, statement, _MISFIT, explained_by=key_of(cause))
    if results.backtesting.pds_vary_within_grades:
        for band in outcomes_of(results.pds.bands, results.bank):
            if band.ratio.stands_out:
                statement = (
                    f"{facts} The PDs from {band.subject.name} are out of line with the others."
                )
                gist = Gist("Some obligors' PDs are too low beside those of the others.")
                return Verdict(PORTFOLIO, Status.AMBER, statement, _MISFIT, gist)
    explanation = "The credit cycle or chance" if is_rejected else "The credit cycle or a margin"
    statement = f"{facts} {explanation} can explain that in a single period."
    return Verdict(PORTFOLIO, Status.INCONCLUSIVE, statement)


def _scale(results: Results) -> Iterator[Verdict]:
    pairs = results.backtesting.granularity.query("taken_as_true == 'PD'")
    if pairs.empty:
        raise lacking("pd")
    grades = results.data.profile.dropna(subset="pd")
    falling = grades["grade"][grades["pd"].diff() < 0]
    doubt = results.scope.order_doubt
    if doubt:
        gist = Gist("The grades' labels and their PDs disagree about the order.")
        yield Verdict(SCALE, Status.AMBER, str(doubt), _DISORDER, gist, brief=doubt.fact)
    elif len(falling):
        statement = f"The PD falls instead of rising at {listing(falling)}."
        gist = Gist("The PDs do not rise along the scale.")
        yield Verdict(SCALE, Status.AMBER, statement, _DISORDER, gist)
    else:
        statement = "No PD falls along the scale."
        close_pairs = int((pairs["better"] != "apart").sum())
        if close_pairs:
            statement += (
                f" For {close_pairs} of {counted(len(pairs), 'pair')} of neighbouring grades, one "
                "period has too few defaults to estimate two separate PDs."
            )
        yield Verdict(SCALE, Status.GREEN, statement)


CHECKS = [
    Check(
        name="pd_fit",
        title="Jeffreys and chi-square tests",
        area=Area.CALIBRATION,
        cause=PD_LEVEL,
        section=Section("backtesting", "chi-square"),
        rule=(
            "If a Jeffreys or the chi-square test rejects at {level} (Hosmer-Lemeshow too, where "
            "PDs vary within grades), it is amber only if the rule for PDs puts an interval "
            "above 1, and otherwise inconclusive. Green needs {min_defaults} defaults, and one "
            "group that expects five."
        ),
        judge=_fit,
    ),
    Check(
        name="granularity",
        title="Rating scale",
        area=Area.CALIBRATION,
        cause=Cause("CAL-SCALE", "Order of the rating scale"),
        section=Section("backtesting", "granularity"),
        rule="Amber if a PD falls along the scale, or if the labels and the PDs disagree about the "
        "order. Neighbours that one period cannot tell apart are noted, and are no fault.",
        judge=_scale,
    ),
]
