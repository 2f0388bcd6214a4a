"""Checks of the ranking: against its PDs, against a challenger, and against development."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.special import ndtr

from ratingbook.errors import NotAssessed, Reason
from ratingbook.study.analysis import attempt
from ratingbook.study.discrimination import Benchmarked
from ratingbook.study.results import Results
from ratingbook.study.subjects import PORTFOLIO, Kind, Sample, Subject
from ratingbook.verdicts.auc_rule import (
    AUC_RULE,
    FEWEST_DEFAULTS_FOR_AMBER,
    Conclusion,
    Gap,
    judge_gap,
    paired,
    too_few,
)
from ratingbook.verdicts.finding import (
    Area,
    Cause,
    Check,
    Gist,
    Key,
    Section,
    Verdict,
    action_for,
    not_assessed,
)
from ratingbook.verdicts.status import Status
from ratingbook.wording import correlation, counted, level, p_value

_POWER = Cause("DIS-POWER", "Discriminatory power")
_VISIBLE_GAP = 0.005  # in accuracy ratio, below which a sentence would show one number twice


def _ranking(
    subject: Subject, opening: str, ranking: Benchmarked, results: Results, tests: int = 1
) -> Verdict:
    """Judge an accuracy ratio against chance, and against the one that its PDs imply."""
    observed = ranking.observed
    rules = results.bank.rules
    confidence = results.bank.settings.confidence
    lower, upper = observed.accuracy_ratio_interval(confidence)
    facts = (
        f"{opening} accuracy ratio is {observed.accuracy_ratio:z.3f} ({level(confidence)} interval "
        f"{lower:z.3f} to {upper:z.3f})"
    )
    if upper < 0 and observed.defaults >= rules.min_defaults:
        return _inverted(subject, facts, ranking, results, tests)
    if observed.auc >= 1 - 1e-12 and observed.defaults >= FEWEST_DEFAULTS_FOR_AMBER:
        return Verdict(
            subject,
            Status.AMBER,
            f"{facts}. The ranking is perfect, which suggests that the ratings reflect the "
            "outcome.",
            "Check for leakage: confirm that every rating was assigned before its window began.",
            Gist("The ranking is perfect for ", ", which suggests leakage from the outcome."),
        )

    if ranking.expected_ar is not None:
        facts += f", against an expected {ranking.expected_ar:z.3f}"
        if ranking.benchmark_ar < ranking.expected_ar - _VISIBLE_GAP:
            facts += f", or {ranking.benchmark_ar:z.3f} in a year with so many defaults"
    status, sentence = _against_the_benchmark(ranking, lower, results, tests)
    return Verdict(
        subject,
        status,
        f"{facts}. {sentence}",
        action_for(status, "Identify the grades that break the ranking, and improve the model."),
        _gist(status, ranking, results),
    )


def _inverted(
    subject: Subject, facts: str, ranking: Benchmarked, results: Results, tests: int
) -> Verdict:
    observed = ranking.observed
    rules = results.bank.rules
    p = ndtr((observed.auc - 0.5) / (observed.auc_se or 1e-12))
    is_certain = p * tests <= rules.strong_level and 0.5 - observed.auc >= rules.auc_margin
    return Verdict(
        subject,
        Status.RED if is_certain else Status.AMBER,
        f"{facts}, so the rating ranks obligors the wrong way round.",
        "Check the order of the grades and the coding of defaults. If both are right, stop using "
        "the rating.",
        Gist("The rating ranks the obligors of ", " the wrong way round."),
    )


def _against_the_benchmark(
    ranking: Benchmarked, lower: float, results: Results, tests: int
) -> Conclusion:
    observed = ranking.observed
    has_enough = observed.defaults >= results.bank.rules.min_defaults
    if ranking.expected_ar is None:
        sentence = "That is better than chance. Without PDs, there is no expected value to test."
        conclusion = (
            Conclusion(Status.GREEN, sentence) if has_enough else too_few(observed.defaults)
        )
    else:
        gap = Gap(ranking.shortfall, observed.auc_se or 0.0, ranking.shortfall_p, observed.defaults)
        conclusion = judge_gap(gap, results, tests)
    is_all_ties = has_enough and observed.accuracy_ratio == 0 and not observed.auc_se
    if is_all_ties or (conclusion.status is Status.GREEN and lower <= 0):
        return Conclusion(Status.INCONCLUSIVE, "That is not significantly better than chance.")
    return conclusion


def _gist(status: Status, ranking: Benchmarked, results: Results) -> Gist:
    if status is Status.RED:
        return Gist("The discriminatory power of ", " is materially below its expected value.")
    if status is Status.AMBER:
        return Gist("The discriminatory power of ", " is significantly below its expected value.")
    if status is Status.GREEN and ranking.expected_ar is None:
        return Gist("The rating ranks the obligors of ", " better than chance.")
    if status is Status.GREEN:
        return Gist("The discriminatory power of ", " is as expected from the PDs, or better.")
    if ranking.observed.defaults < results.bank.rules.min_defaults:
        return Gist("There are too few defaults to judge the ranking of ", ".")
    return Gist("The data does not confirm the discriminatory power of ", ".")


def _in_known_order(verdict: Verdict, results: Results) -> Verdict:
    """Hold back a green while the order of the grades is in doubt, since it would turn round."""
    is_settled = results.bank.scale is not None or not results.scope.order_doubt
    if verdict.status is not Status.GREEN or is_settled:
        return verdict
    return replace(
        verdict,
        status=Status.INCONCLUSIVE,
        statement=f"{verdict.statement} But this rests on an order of the grades that is in doubt.",
        action="List the grades from best to worst as scale in bank.yml.",
        gist=Gist("The ranking cannot be judged until the order of the grades is confirmed."),
    )


def _portfolio(results: Results) -> Verdict:
    ranking = results.discrimination.judged
    opening = "The"
    if ranking.periods > 1:
        opening = f"Over {counted(ranking.periods, 'period')} pooled, the"
    return _in_known_order(_ranking(PORTFOLIO, opening, ranking, results), results)


def _explained_by_the_portfolio(verdict: Verdict, results: Results) -> Verdict:
    """An alarm that the portfolio's own finding accounts for, if that is at least as bad."""
    if not verdict.status.is_alarm:
        return verdict
    whole = attempt(_portfolio, results)
    if whole is None or verdict.status.is_worse_than(whole.status):
        return verdict
    return replace(verdict, explained_by=Key("discrimination", PORTFOLIO))


def _discrimination(results: Results) -> Iterator[Verdict]:
    yield _portfolio(results)


def _segments(results: Results) -> Iterator[Verdict]:
    rankings = results.discrimination.benchmarked_segments
    for row in results.discrimination.by_segment.itertuples():
        subject = Subject(Kind.SEGMENT, row.segment)
        if row.segment not in rankings:
            yield not_assessed(subject, Reason(row.remark))
            continue
        ranking = rankings[row.segment]
        verdict = _ranking(subject, f"In {subject} the", ranking, results, tests=len(rankings))
        verdict = _in_known_order(verdict, results)
        usual_shortfall = results.discrimination.benchmarked.shortfall
        if ranking.shortfall < usual_shortfall + results.bank.rules.auc_margin:
            verdict = _explained_by_the_portfolio(verdict, results)
        yield verdict


def _challenger(results: Results) -> Iterator[Verdict]:
    test = results.discrimination.challenger
    portfolio = results.bank.portfolio
    if test.second_ar < 0 and portfolio and not portfolio.challenger_direction:
        raise NotAssessed(
            "needs the challenger's direction: as it was read, it ranks backwards.",
            setting="portfolio.challenger_direction",
        )
    status, sentence = paired(test, results)
    statement = (
        f"The rating's accuracy ratio is {test.first_ar:z.3f}, against the challenger's "
        f"{test.second_ar:z.3f}. {sentence} {results.gap('challenger')}"
    ).strip()
    action = action_for(
        status, "Identify the information that the challenger uses, and the rating does not."
    )
    gist = Gist("The challenger model ranks obligors better.") if status.is_alarm else None
    yield _in_known_order(Verdict(PORTFOLIO, status, statement, action, gist), results)


def _development(results: Results) -> Iterator[Verdict]:
    if results.bank.development.auc is None:
        raise NotAssessed("needs the AUC at development.", setting="development.auc")
    samples = results.supervisory.auc_tests
    enough = samples[samples["defaults"] >= results.bank.rules.min_defaults]
    row = enough.iloc[0] if len(enough) else samples.loc[samples["defaults"].idxmax()]
    if np.isnan(row["p_value"]):
        raise NotAssessed("needs a standard error above 0, and so more defaults or more grades.")
    gap = Gap(row["initial_auc"] - row["auc"], row["auc_se"], row["p_value"], row["defaults"])
    status, sentence = judge_gap(gap, results)
    opening = "The" if row["sample"] == Sample.THIS_PERIOD else f"Over {row['sample']} pooled, the"
    verdict = Verdict(
        PORTFOLIO,
        status,
        f"{opening} AUC is {row['auc']:.3f}, against {row['initial_auc']:.3f} at development. "
        f"{sentence}",
        action_for(status, "Investigate whether the portfolio or the model's power has changed."),
        Gist("The AUC has fallen since development.") if status.is_alarm else None,
    )
    if status.is_alarm:
        verdict = _net_of_the_economy(verdict, gap, results)
    elif status is Status.GREEN and gap.p <= results.bank.level:
        remark = f"The fall is significant ({p_value(gap.p)}), but immaterial."
        verdict = replace(verdict, statement=f"{verdict.statement} {remark}")
    yield _explained_by_the_portfolio(_in_known_order(verdict, results), results)


def _net_of_the_economy(verdict: Verdict, gap: Gap, results: Results) -> Verdict:
    """A bad year lowers the AUC. If the status rests on that part of the fall, it is only amber."""
    ranking = attempt(lambda: results.discrimination.judged)
    if ranking is None or ranking.expected_ar is None:
        return verdict
    by_economy = (ranking.expected_ar - ranking.benchmark_ar) / 2
    rest = gap.shortfall - by_economy
    net_gap = gap._replace(shortfall=rest, p=ndtr(-rest / gap.standard_error))
    net_status = judge_gap(net_gap, results).status
    if net_status is verdict.status:
        return verdict
    remark = (
        f"At {correlation(results.bank.settings.asset_correlation)}, a year with so many defaults "
        f"accounts for {by_economy:.3f} of the fall."
    )
    return replace(
        verdict,
        status=Status.AMBER,
        statement=f"{verdict.statement} {remark}",
        is_slight=not net_status.is_alarm,
    )


CHECKS = [
    Check(
        name="discrimination",
        title="Discriminatory power",
        area=Area.DISCRIMINATION,
        cause=_POWER,
        section=Section("discrimination", "expected-ar"),
        rule="The benchmark is the AUC that the PDs imply, lowered in a bad year at {correlation}. "
        + AUC_RULE
        + (
            " With fewer in the period validated, all periods are pooled. Green also needs an "
            "interval above chance, and grades whose order is not in doubt. A ranking that is "
            "the wrong way round is judged against chance at the same levels. A perfect ranking "
            "is amber."
        ),
        judge=_discrimination,
        leads=True,
    ),
    Check(
        name="discrimination_segment",
        title="Discriminatory power by segment",
        area=Area.DISCRIMINATION,
        cause=_POWER,
        section=Section("discrimination", "segment-power"),
        rule="As for the portfolio, with the levels of red and amber divided among the segments.",
        judge=_segments,
    ),
    Check(
        name="challenger",
        title="Challenger model",
        area=Area.DISCRIMINATION,
        cause=Cause("DIS-CHALLENGER", "Comparison with a challenger model"),
        section=Section("discrimination", "paired-test"),
        rule="The benchmark is the challenger on the same obligors. " + AUC_RULE,
        judge=_challenger,
    ),
    Check(
        name="auc_development",
        title="AUC against development",
        area=Area.DISCRIMINATION,
        cause=_POWER,
        section=Section("supervisory", "auc-development"),
        rule=AUC_RULE + " It is not red for what a bad year explains at {correlation}.",
        judge=_development,
    ),
]
