"""The checks of the PDs: on each sample, and for each kind of subject, all by one rule."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import groupby

from ratingbook.bank.portfolio.changes import Change
from ratingbook.bank.portfolio.data import PdSource
from ratingbook.errors import NotAssessed, Reason, ReasonKind
from ratingbook.methods.backtesting.pd_ratios import is_material
from ratingbook.study.analysis import attempt
from ratingbook.study.counts import lacking
from ratingbook.study.results import Results
from ratingbook.study.subjects import PORTFOLIO, SCALE, Kind, Sample, Subject, subjects_in_words
from ratingbook.verdicts.backtesting.pd_outcomes import Outcome, deciding_outcomes, outcomes_on
from ratingbook.verdicts.finding import (
    MORE_EVIDENCE,
    NO_ACTION,
    Area,
    Cause,
    Check,
    Gist,
    Interval,
    Key,
    Section,
    Verdict,
    not_assessed,
)
from ratingbook.verdicts.pd_rule import RULE
from ratingbook.verdicts.pd_wording import Measured, accounts_for, the_ratio, verdict_on
from ratingbook.verdicts.status import Status
from ratingbook.wording import (
    counted,
    in_words,
    level,
    p_value,
    percent,
    sentence_case,
    steady,
    times,
)

PD_LEVEL = Cause("CAL-PD", "Calibration of the PDs")
SYSTEMATIC_RUN = 3

_BY_THE_POLICY = "the bank's policy judges the PDs in the period validated alone."

# The samples whose alarm on a subject accounts for this sample's.
_LONGER = {
    Sample.THIS_PERIOD: (Sample.ALL_PERIODS, Sample.LAST_THREE, Sample.LONG_RUN),
    Sample.ALL_PERIODS: (),
    Sample.LAST_THREE: (Sample.ALL_PERIODS,),
    Sample.LONG_RUN: (Sample.ALL_PERIODS,),
}


def key_of(outcome: Outcome) -> Key:
    """The finding that reports an outcome."""
    return _key(outcome.sample, outcome.subject)


def _key(sample: Sample, subject: Subject) -> Key:
    if subject.kind is Kind.SEGMENT:
        return Key("pd_segment", subject)
    checks = {
        Sample.THIS_PERIOD: "pd_portfolio" if subject == PORTFOLIO else "pd_grade",
        Sample.ALL_PERIODS: "pd_years",
        Sample.LAST_THREE: "pd_recent",
        Sample.LONG_RUN: "pd_long_run",
    }
    return Key(checks[sample], subject)


def _facts(outcome: Outcome) -> str:
    ratio = outcome.ratio
    defaults = counted(ratio.defaults, "default")
    periods = counted(ratio.periods, "period")
    rate = percent(outcome.default_rate)
    if outcome.sample is Sample.THIS_PERIOD:
        return (
            f"{sentence_case(str(outcome.subject))} had {defaults} among "
            f"{counted(ratio.obligors, 'obligor')} ({rate}) against a PD of {percent(ratio.pd)}."
        )
    if outcome.sample is Sample.LONG_RUN:
        benchmark = f"today's PD of {percent(ratio.pd)}"
        if outcome.subject == PORTFOLIO and Kind.GRADE in outcome.tested.sample.kinds:
            benchmark = f"an expected rate of {percent(ratio.pd)} for those years' mix of grades"
        facts = (
            f"Over {periods}, the long-run average default rate of {outcome.subject} is {rate}, "
            f"against {benchmark}."
        )
        return f"{facts} {outcome.tested.sample.note}".strip()
    span = periods if outcome.sample is Sample.ALL_PERIODS else "the last three periods"
    return (
        f"Over {span}, {outcome.subject} had {defaults} against "
        f"{steady(ratio.expected_defaults):,.1f} expected."
    )


def _by_the_rule(outcome: Outcome, results: Results) -> Verdict:
    measured = Measured(
        subject=outcome.subject,
        ratio=outcome.ratio,
        ground=outcome.ground,
        default_rate=outcome.default_rate,
        facts=_facts(outcome),
        span=outcome.span,
        jeffreys_p=outcome.jeffreys_p,
    )
    return replace(verdict_on(measured, results.bank), is_slight=outcome.is_slight)


def _by_the_policy(outcome: Outcome, results: Results) -> Verdict:
    """The Jeffreys p-value against the bank's thresholds, with the rule's status beside it."""
    rules = results.bank.rules
    ratio = outcome.ratio
    status = outcome.final_status
    if not ratio.expected_defaults:
        return _by_the_rule(outcome, results)
    threshold = {
        Status.RED: f"at or below the bank's threshold of {level(rules.jeffreys_red)} for red",
        Status.AMBER: (
            f"at or below the bank's threshold of {level(rules.jeffreys_amber)} for amber"
        ),
        Status.GREEN: f"above the bank's threshold of {level(rules.jeffreys_amber)}",
    }[status]
    test = f"{_facts(outcome)} The Jeffreys test gives {p_value(outcome.jeffreys_p)}, {threshold}."
    beside = f"With the credit cycle allowed for, this period would be {outcome.status}."
    if status.is_alarm:
        action = f"Review the calibration of {outcome.subject}, as the bank's policy requires."
        gist = Gist("The Jeffreys test rejects the PD of ", ".")
    else:
        action = NO_ACTION
        gist = Gist("The Jeffreys test does not reject the PD of ", ".")
    return Verdict(
        outcome.subject,
        status,
        f"{test} {the_ratio(ratio, results.bank)} {beside}",
        action,
        gist if status.is_alarm or outcome.subject == PORTFOLIO else None,
        brief=test,
        ratio=Interval(ratio.estimate, ratio.lower, ratio.upper),
    )


def _unlinked(sample: Sample, results: Results, *kinds: Kind) -> dict[Subject, Verdict]:
    if results.bank.rules.pd_test == "cycle":
        judge = _by_the_rule
    elif sample is Sample.THIS_PERIOD:
        judge = _by_the_policy
    else:
        raise NotAssessed(_BY_THE_POLICY, kind=ReasonKind.OBSTACLE)
    outcomes = outcomes_on(sample, results, *kinds)
    return {outcome.subject: judge(outcome, results) for outcome in outcomes}


def _verdicts(sample: Sample, kind: Kind, results: Results) -> Iterator[Verdict]:
    """Those of one sample and kind, each seen beside the longer samples and the portfolio."""
    by_sample = {sample: _unlinked(sample, results, kind, Kind.TOTAL)}
    for longer in _LONGER[sample]:
        by_sample[longer] = attempt(_unlinked, longer, results, kind) or {}
    for subject, verdict in by_sample[sample].items():
        if subject.kind is not kind:
            continue
        longer_samples = [longer for longer in _LONGER[sample] if subject in by_sample[longer]]
        if sample is Sample.THIS_PERIOD:
            history = [by_sample[longer][subject] for longer in longer_samples]
            verdict = _beside_its_history(verdict, history, results)
        causes = []
        if kind is not Kind.SEGMENT:  # a segment has one finding for all samples
            causes += [(longer, subject) for longer in longer_samples]
        if kind is not Kind.TOTAL and PORTFOLIO in by_sample[sample]:
            causes.append((sample, PORTFOLIO))
        for cause_sample, cause in causes:
            if accounts_for(by_sample[cause_sample][cause], verdict, results.bank):
                verdict = replace(verdict, explained_by=_key(cause_sample, cause))
                break
        yield verdict


def _beside_its_history(verdict: Verdict, history: list[Verdict], results: Results) -> Verdict:
    """One period is no pass against its own history."""
    has_an_excess = any(
        other.ratio and is_material(other.ratio.estimate, results.bank.rules.material_ratio)
        for other in history
        if other.status is not Status.GREEN
    )
    if verdict.status is not Status.GREEN or not has_an_excess:
        return verdict
    return replace(
        verdict,
        status=Status.INCONCLUSIVE,
        statement=f"{verdict.statement} But over the years its default rate exceeds the PD.",
        action=MORE_EVIDENCE,
        gist=Gist(
            "Defaults of ", " are low in the period validated, but exceed the PD over the years."
        ),
    )


def _total_and_grades(sample: Sample, results: Results) -> Iterator[Verdict]:
    yield from _verdicts(sample, Kind.TOTAL, results)
    yield from _verdicts(sample, Kind.GRADE, results)


def _grades(results: Results) -> Iterator[Verdict]:
    verdicts = {
        verdict.subject: verdict for verdict in _verdicts(Sample.THIS_PERIOD, Kind.GRADE, results)
    }
    for name in results.data.profile["grade"]:
        grade = Subject(Kind.GRADE, name)
        yield verdicts.get(grade) or not_assessed(grade, Reason(f"needs obligors in {grade}."))


def _segments(results: Results) -> Iterator[Verdict]:
    """Each segment on the sample that decides it."""
    deciding = deciding_outcomes(results.pds.tests, results.bank).values()
    outcomes = [outcome for outcome in deciding if outcome.subject.kind is Kind.SEGMENT]
    if not outcomes:
        raise lacking("segment")
    by_sample = {
        sample: {verdict.subject: verdict for verdict in _verdicts(sample, Kind.SEGMENT, results)}
        for sample in {outcome.sample for outcome in outcomes}
    }
    for outcome in outcomes:
        yield by_sample[outcome.sample][outcome.subject]


def _direction(results: Results) -> Iterator[Verdict]:
    if results.bank.rules.pd_test == "jeffreys":
        raise NotAssessed(_BY_THE_POLICY, kind=ReasonKind.OBSTACLE)
    tested = results.pds.yearly_means
    if len(tested.subjects) < SYSTEMATIC_RUN:
        raise NotAssessed("needs at least three grades with obligors.")
    is_above = dict(zip(tested.subjects, tested.table["estimate"].round(9) > 1, strict=True))
    runs = [list(run) for above, run in groupby(tested.subjects, is_above.get) if above]
    longest = max(runs, key=len, default=[])
    rate = "average default rate" if len(tested.sample.periods) > 1 else "default rate"
    if len(longest) >= SYSTEMATIC_RUN:
        statement = (
            f"The {rate} exceeds the PD in {len(longest)} consecutive grades, from "
            f"{longest[0].name} to {longest[-1].name}. The ECB's guide calls such a deviation "
            "systematic, whatever its size. A common credit cycle can also cause it."
        )
        action = (
            "Assess whether these years are representative of a full cycle. If so, recalibrate."
        )
        total = deciding_outcomes(results.pds.tests, results.bank)[PORTFOLIO]
        cause = key_of(total) if total.status.is_alarm else None
        yield Verdict(SCALE, Status.AMBER, statement, action, explained_by=cause, is_slight=True)
        return
    statement = f"There is no run of three consecutive grades whose {rate} exceeds the PD."
    if tested.table["defaults"].sum() < results.bank.rules.min_defaults:
        statement += " There are too few defaults to show such a pattern."
        yield Verdict(SCALE, Status.INCONCLUSIVE, statement, MORE_EVIDENCE)
    else:
        yield Verdict(SCALE, Status.GREEN, statement)


def which_pds(results: Results) -> str:
    """Which PDs were tested on which years. It is empty if there is nothing to say."""
    sentences = [_change_in_words(change) for change in results.scope.changes]
    sample = attempt(lambda: results.pds.todays_sample)
    if sample and sample.note:
        sentences.append(sample.note)
    if results.scope.pd_source is PdSource.FILE_AND_NOT_SCALE:
        sentences.append(
            "The PDs that were tested are those of the portfolio file, which differ from the "
            "rating scale's."
        )
    return " ".join(sentences)


def _change_in_words(change: Change) -> str:
    if change.is_declared:
        return f"A {change.title} took effect in {change.name}."
    return f"The data shows a {change.title} in {change.name}, which is not yet confirmed."


def limits_of_the_pd_tests(results: Results) -> list[str]:
    """What an opinion on calibration that is no alarm does not cover."""
    tests = attempt(lambda: results.pds.tests)
    if not tests:
        return []
    if results.bank.rules.pd_test == "jeffreys":
        outcomes = outcomes_on(results.pds.longest, results)
        alarms = [
            outcome.subject
            for outcome in outcomes
            if outcome.status.is_alarm and not outcome.is_slight
        ]
        if not alarms:
            return []
        return [
            f"The tests {outcomes[0].span} that allow for the credit cycle do raise an alarm for "
            f"{subjects_in_words(alarms)}."
        ]

    limits = []
    for recent in attempt(outcomes_on, Sample.LAST_THREE, results, Kind.TOTAL) or []:
        is_high = is_material(recent.ratio.estimate, results.bank.rules.material_ratio)
        if is_high and recent.ratio.jeffreys_lower > 1:
            limits.append(
                f"Over the last three periods the default rate is {times(recent.ratio.estimate)} "
                "times the PD, which the credit cycle may explain."
            )
    grades = outcomes_on(results.pds.longest, results, Kind.GRADE)
    unconfirmed = sum(grade.status is Status.INCONCLUSIVE for grade in grades)
    if unconfirmed and unconfirmed == len(grades):
        limits.append("No grade has enough evidence for a conclusion of its own.")
    elif unconfirmed:
        verb = "has" if unconfirmed == 1 else "have"
        limits.append(
            f"{sentence_case(in_words(unconfirmed))} of {in_words(len(grades))} grades {verb} too "
            "little evidence for a separate conclusion."
        )
    return limits


_THE_RULE = Section("backtesting", "level-and-shape")
CHECKS = [
    Check(
        name="pd_portfolio",
        title="PD of the portfolio, period validated",
        area=Area.CALIBRATION,
        cause=PD_LEVEL,
        section=_THE_RULE,
        rule="{pd_policy}" + RULE,
        judge=partial(_verdicts, Sample.THIS_PERIOD, Kind.TOTAL),
        leads=True,
    ),
    Check(
        name="pd_years",
        title="PDs over all periods",
        area=Area.CALIBRATION,
        cause=PD_LEVEL,
        section=_THE_RULE,
        rule=(
            "The rule for PDs, for the portfolio and each grade, on every period that tests "
            "today's PDs."
        ),
        judge=partial(_total_and_grades, Sample.ALL_PERIODS),
        leads=True,
    ),
    Check(
        name="pd_recent",
        title="PDs over the last three periods",
        area=Area.CALIBRATION,
        cause=PD_LEVEL,
        section=Section("backtesting", "todays-pds"),
        rule="The rule for PDs, for the portfolio and each grade, on the last three periods. An "
        "alarm needs an interval above 1.",
        judge=partial(_total_and_grades, Sample.LAST_THREE),
    ),
    Check(
        name="pd_long_run",
        title="PDs against the long-run average",
        area=Area.CALIBRATION,
        cause=PD_LEVEL,
        section=Section("supervisory", "long-run"),
        rule="The rule for PDs, for the portfolio and each grade, with today's PDs and every year "
        "weighted alike.",
        judge=partial(_total_and_grades, Sample.LONG_RUN),
    ),
    Check(
        name="pd_direction",
        title="Systematic deviations across grades",
        area=Area.CALIBRATION,
        cause=PD_LEVEL,
        section=Section("supervisory", "ecb-comparisons"),
        rule=f"Amber, of low severity, if {SYSTEMATIC_RUN} or more consecutive grades have an "
        "average default rate above their PDs. Green needs {min_defaults} defaults.",
        judge=_direction,
    ),
    Check(
        name="pd_grade",
        title="PD of a grade, period validated",
        area=Area.CALIBRATION,
        cause=PD_LEVEL,
        section=_THE_RULE,
        rule="The rule for PDs, in the period validated. Like the portfolio, a grade is not green "
        "while a longer sample has a material R and is not green.",
        judge=_grades,
        leads=True,
    ),
    Check(
        name="pd_segment",
        title="PDs of a segment",
        area=Area.CALIBRATION,
        cause=PD_LEVEL,
        section=Section("backtesting", "segment-tests"),
        rule=(
            "The rule for PDs, over all periods; or on a shorter sample, if that status is worse "
            "and its interval lies above 1. The segments' economies correlate at "
            "{segment_correlation}."
        ),
        judge=_segments,
        leads=True,
    ),
]
