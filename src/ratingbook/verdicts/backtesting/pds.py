"""The checks of the PDs: in this period, over the years and in the long run, all by one rule."""

from collections.abc import Iterator
from itertools import groupby

from ratingbook.errors import NotAssessed
from ratingbook.study.analysis import attempt
from ratingbook.study.results import Results
from ratingbook.study.subjects import PORTFOLIO, Kind, Sample, Subject
from ratingbook.verdicts.backtesting.pd_outcomes import Outcome, deciding_outcomes, outcomes_on
from ratingbook.verdicts.finding import MORE_DATA, NO_ACTION, Check, Verdict
from ratingbook.verdicts.pd_rule import RULE
from ratingbook.verdicts.pd_wording import accounts_for, the_ratio, verdict_on
from ratingbook.verdicts.status import Status
from ratingbook.wording import counted, level, p_value, percent, steady

SYSTEMATIC_RUN = 3

_BY_THE_POLICY = "the bank's policy judges the PDs in the period validated alone."
_LONGER = {
    Sample.THIS_PERIOD: (Sample.ALL_PERIODS, Sample.LAST_THREE, Sample.LONG_RUN),
    Sample.LAST_THREE: (Sample.ALL_PERIODS,),
    Sample.ALL_PERIODS: (),
    Sample.LONG_RUN: (Sample.ALL_PERIODS,),
}


def check_of(sample: Sample, kind: Kind) -> str:
    """The name of the check that reports such subjects on this sample."""
    if kind is Kind.SEGMENT:
        return "pd_segment"
    if sample is Sample.THIS_PERIOD:
        return "pd_portfolio" if kind is Kind.TOTAL else "pd_grade"
    if sample is Sample.LAST_THREE:
        return "pd_recent"
    return "pd_years" if sample is Sample.ALL_PERIODS else "pd_long_run"


def _facts(outcome: Outcome) -> str:
    ratio = outcome.ratio
    defaults = counted(ratio.defaults, "default")
    periods = counted(ratio.periods, "period")
    rate = percent(outcome.default_rate)
    match outcome.sample:
        case Sample.THIS_PERIOD:
            name = str(outcome.subject)
            return (
                f"{name[0].upper()}{name[1:]} had {defaults} among "
                f"{counted(ratio.obligors, 'obligor')} ({rate}) against a PD of "
                f"{percent(ratio.pd)}."
            )
        case Sample.ALL_PERIODS | Sample.LAST_THREE:
            span = periods if outcome.sample is Sample.ALL_PERIODS else "the last three periods"
            return (
                f"Over {span}, {outcome.subject} had {defaults} where its PDs expected "
                f"{steady(ratio.expected_defaults):,.1f}."
            )
        case Sample.LONG_RUN:
            return (
                f"Over {periods}, the default rate of {outcome.subject} averages {rate}, where "
                f"today's PDs give {percent(ratio.pd)}. {outcome.tested.sample.note}"
            ).strip()


def _by_the_rule(outcome: Outcome, results: Results) -> Verdict:
    verdict = verdict_on(
        outcome.subject,
        outcome.ratio,
        outcome.ground,
        _facts(outcome),
        outcome.span,
        results.bank,
        jeffreys_p=outcome.jeffreys_p,
    )
    return verdict._replace(minor=outcome.is_slight)


def _by_the_policy(outcome: Outcome, results: Results) -> Verdict:
    """The Jeffreys p-value against the bank's thresholds, with the rule's status beside it."""
    rules = results.bank.rules
    ratio = outcome.ratio
    status = outcome.policy_status
    assert status is not None
    threshold = {
        Status.RED: f"within the bank's threshold of {level(rules.jeffreys_red)} for red",
        Status.AMBER: f"within the bank's threshold of {level(rules.jeffreys_amber)} for amber",
        Status.GREEN: f"above the bank's threshold of {level(rules.jeffreys_amber)}",
    }.get(status)
    if threshold is None:
        return _by_the_rule(outcome, results)
    statement = (
        f"{_facts(outcome)} The Jeffreys test gives {p_value(outcome.jeffreys_p)}, {threshold}."
    )
    if ratio.expected_defaults:
        statement += f" {the_ratio(ratio, results.bank)}"
    statement += f" With the credit cycle allowed for, this period would be {outcome.status}."
    whose = "in total" if outcome.subject == PORTFOLIO else f"of {outcome.subject.kind} {{}}"
    return Verdict(
        outcome.subject.name,
        status,
        statement,
        "Recalibrate the PDs, as the bank's policy requires." if status.is_alarm else NO_ACTION,
        f"the Jeffreys test {'rejects' if status.is_alarm else 'does not reject'} the PDs {whose}",
        ratio=(ratio.estimate, ratio.lower, ratio.upper),
    )


def _unlinked(sample: Sample, results: Results, *kinds: Kind) -> dict[Subject, Verdict]:
    if results.bank.rules.pd_test == "cycle":
        judge = _by_the_rule
    elif sample is Sample.THIS_PERIOD:
        judge = _by_the_policy
    else:
        raise NotAssessed(_BY_THE_POLICY)
    outcomes = outcomes_on(sample, results, *kinds)
    return {outcome.subject: judge(outcome, results) for outcome in outcomes}


def verdicts(sample: Sample, kind: Kind, results: Results) -> Iterator[Verdict]:
    """Those of one sample and kind, each seen beside the longer samples and the total."""
    found = {sample: _unlinked(sample, results, kind, Kind.TOTAL)}
    for longer in _LONGER[sample]:
        found[longer] = attempt(_unlinked, longer, results, kind) or {}
    for subject, verdict in found[sample].items():
        if subject.kind is not kind:
            continue
        history = [longer for longer in _LONGER[sample] if subject in found[longer]]
        if sample is Sample.THIS_PERIOD and history:
            verdict = _beside_its_history(verdict, [found[x][subject] for x in history], results)
        causes = [] if kind is Kind.SEGMENT else [(longer, subject) for longer in history]
        if kind is not Kind.TOTAL and PORTFOLIO in found[sample]:
            causes.append((sample, PORTFOLIO))
        for cause_sample, cause in causes:
            if accounts_for(found[cause_sample][cause], verdict, results.bank):
                key = f"{check_of(cause_sample, cause.kind)}/{cause.name}"
                verdict = verdict._replace(explained_by=key)
                break
        yield verdict


def _beside_its_history(verdict: Verdict, history: list[Verdict], results: Results) -> Verdict:
    """One period is no pass against its own history."""
    if verdict.status == "green" and any(
        x.status != "green" and x.ratio[0] >= results.bank.rules.material_ratio for x in history
    ):
        statement = f"{verdict.statement} But over the years its defaults exceed the PD."
        gist = "this period's defaults are few, but the years before exceed the PDs"
        return verdict._replace(
            status="inconclusive", statement=statement, action=MORE_DATA, gist=gist
        )
    return verdict


def _total_and_grades(sample: Sample, results: Results) -> Iterator[Verdict]:
    yield from verdicts(sample, Kind.TOTAL, results)
    yield from verdicts(sample, Kind.GRADE, results)


def _grades(results: Results) -> Iterator[Verdict]:
    found = {x.subject: x for x in verdicts(Sample.THIS_PERIOD, Kind.GRADE, results)}
    for grade in results.data.profile["grade"]:
        empty = f"Not assessed: needs obligors in grade {grade}."
        yield found.get(grade, Verdict(grade, "not assessed", empty))


def _segments(results: Results) -> Iterator[Verdict]:
    """Each segment on the sample that decides it."""
    deciding = deciding_outcomes(results.pds.tests, results.bank).values()
    outcomes = [outcome for outcome in deciding if outcome.subject.kind is Kind.SEGMENT]
    if not outcomes:
        raise NotAssessed('needs a "segment" column.')
    by_sample = {
        sample: {verdict.subject: verdict for verdict in verdicts(sample, Kind.SEGMENT, results)}
        for sample in {outcome.sample for outcome in outcomes}
    }
    for outcome in outcomes:
        yield by_sample[outcome.sample][outcome.subject.name]


def _direction(results: Results) -> Iterator[Verdict]:
    if results.bank.rules.pd_test == "jeffreys":
        raise NotAssessed(_BY_THE_POLICY)
    tested = results.pds.yearly_means
    if len(tested.subjects) < SYSTEMATIC_RUN:
        raise NotAssessed("needs at least three grades with obligors.")
    above = (tested.table["estimate"].round(9) > 1).tolist()
    runs = groupby(zip(above, tested.subjects, strict=True), key=lambda pair: pair[0])
    longest = max(
        ([x.name for _, x in run] for is_above, run in runs if is_above), key=len, default=[]
    )
    rate = "average default rate" if len(tested.sample.periods) > 1 else "default rate"
    if len(longest) >= SYSTEMATIC_RUN:
        statement = (
            f"The {rate} exceeds the PD in {len(longest)} consecutive grades, from {longest[0]} to "
            f"{longest[-1]}. The ECB's guide calls such a deviation systematic, whatever its size. "
            "A common credit cycle can also cause it."
        )
        action = "Compare the years with a full cycle, and recalibrate if they are representative."
        total = deciding_outcomes(results.pds.tests, results.bank)[PORTFOLIO]
        cause = f"{check_of(total.sample, Kind.TOTAL)}/portfolio" if total.status.is_alarm else ""
        yield Verdict("scale", "amber", statement, action, explained_by=cause, minor=True)
        return
    statement = f"The {rate} does not exceed the PD in {SYSTEMATIC_RUN} consecutive grades."
    if tested.table["defaults"].sum() < results.bank.rules.min_defaults:
        statement += " There are too few defaults to show such a pattern."
        yield Verdict("scale", "inconclusive", statement, MORE_DATA)
    else:
        yield Verdict("scale", "green", statement)


_SECTION = "backtesting#level-and-shape"
CHECKS = [
    Check(
        "pd_portfolio",
        "PDs in total",
        "calibration",
        _SECTION,
        "{pd_policy}" + RULE,
        lambda results: verdicts(Sample.THIS_PERIOD, Kind.TOTAL, results),
        leads=True,
    ),
    Check(
        "pd_years",
        "PDs over the years",
        "calibration",
        _SECTION,
        "The rule for PDs, for the total and each grade, on every period that tests today's PDs.",
        lambda results: _total_and_grades(Sample.ALL_PERIODS, results),
        leads=True,
    ),
    Check(
        "pd_recent",
        "PDs in the last three periods",
        "calibration",
        "backtesting#todays-pds",
        "The rule for PDs, for the total and each grade, on the last three periods. An alarm needs "
        "an interval above 1.",
        lambda results: _total_and_grades(Sample.LAST_THREE, results),
    ),
    Check(
        "pd_direction",
        "Direction of the deviations",
        "calibration",
        "supervisory#ecb-comparisons",
        f"Amber if {SYSTEMATIC_RUN} or more consecutive grades have a long-run default rate above "
        "their PDs. A common cycle gives many sound banks such a run, so this amber is slight. "
        "Green needs {min_defaults} defaults.",
        _direction,
    ),
    Check(
        "pd_long_run",
        "PDs against the long run",
        "calibration",
        "supervisory#long-run",
        "The rule for PDs, for the total and each grade, with today's PDs and every year "
        "weighted alike.",
        lambda results: _total_and_grades(Sample.LONG_RUN, results),
    ),
    Check(
        "pd_grade",
        "PD of a grade",
        "calibration",
        _SECTION,
        "The rule for PDs, in this period. Like the total, a grade is not green while a longer "
        "sample has a material estimate and is not green.",
        _grades,
        leads=True,
    ),
    Check(
        "pd_segment",
        "PDs of a segment",
        "calibration",
        "backtesting#segment-tests",
        "The rule for PDs, over all periods; or in this period or the last three, if that status "
        "is worse and its interval lies above 1.",
        _segments,
        leads=True,
    ),
]
