"""The checks of the PDs: in this period, over the years and in the long run, all by one rule."""

from collections.abc import Iterator

from ratingbook.errors import NotAssessed
from ratingbook.study.analysis import attempt
from ratingbook.study.results import Results
from ratingbook.study.subjects import PORTFOLIO, Kind, Sample, Subject
from ratingbook.verdicts.backtesting.pd_outcomes import Outcome, outcomes_on
from ratingbook.verdicts.finding import ALARMS, MORE_DATA, NO_ACTION, STATUSES, Check, Verdict
from ratingbook.verdicts.pd_rule import RULE
from ratingbook.verdicts.pd_wording import accounts_for, the_ratio, verdict_on
from ratingbook.verdicts.status import Status
from ratingbook.wording import counted, level, p_value, percent, steady

_SPANS = {
    Sample.THIS_PERIOD: "in this period",
    Sample.ALL_PERIODS: "over the years",
    Sample.LONG_RUN: "against the long-run average",
}
_LONGER = {
    Sample.THIS_PERIOD: (Sample.ALL_PERIODS, Sample.LONG_RUN),
    Sample.ALL_PERIODS: (),
    Sample.LONG_RUN: (Sample.ALL_PERIODS,),
}


def check_of(sample: Sample, kind: Kind) -> str:
    """The name of the check that reports such subjects on this sample."""
    if kind is Kind.SEGMENT:
        return "pd_segment"
    if sample is Sample.THIS_PERIOD:
        return "pd_portfolio" if kind is Kind.TOTAL else "pd_grade"
    return {Sample.ALL_PERIODS: "pd_years", Sample.LONG_RUN: "pd_long_run"}[sample]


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
        case Sample.ALL_PERIODS:
            return (
                f"Over {periods}, {outcome.subject} had {defaults} where its PDs expected "
                f"{steady(ratio.expected_defaults):,.1f}."
            )
        case Sample.LONG_RUN:
            return (
                f"Over {periods}, the default rate of {outcome.subject} averages {rate}, where "
                f"today's PDs give {percent(ratio.pd)}. {outcome.note}"
            ).strip()


def _by_the_rule(outcome: Outcome, results: Results) -> Verdict:
    return verdict_on(
        outcome.subject,
        outcome.ratio,
        _facts(outcome),
        _SPANS[outcome.sample],
        results.bank,
        jeffreys_p=outcome.jeffreys_p,
    )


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
        raise NotAssessed("the bank's policy judges the PDs in the period validated alone.")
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
    """One period counts only if it is a clear alarm, and is no pass against its own history."""
    if results.pds.longest is Sample.ALL_PERIODS and not verdict.ratio[1] > 1:
        verdict = verdict._replace(minor=verdict.status != "red")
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
    """Each segment over the years, unless this period alone raises a worse and clear alarm."""
    now = {x.subject: x for x in verdicts(Sample.THIS_PERIOD, Kind.SEGMENT, results)}
    if not now:
        raise NotAssessed('needs a "segment" column.')
    try:
        lasting = {x.subject: x for x in verdicts(Sample.ALL_PERIODS, Kind.SEGMENT, results)}
    except NotAssessed:
        lasting = now
    for subject, verdict in lasting.items():
        latest = now.get(subject, verdict)
        worse = STATUSES.index(latest.status) < STATUSES.index(verdict.status)
        yield latest if worse and latest.status in ALARMS and not latest.minor else verdict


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
        "The rule for PDs, for the total and each grade, with each period's own PDs.",
        lambda results: _total_and_grades(Sample.ALL_PERIODS, results),
        leads=True,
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
        "The rule for PDs, over all periods; or in this period, if that status is worse and its "
        "interval lies above 1.",
        _segments,
        leads=True,
    ),
]
