"""Checks of the ranking: against its PDs, against a challenger, and against development."""

from collections.abc import Iterator

import numpy as np
from scipy.special import ndtr

from ratingbook.errors import NotAssessed
from ratingbook.study.analysis import attempt
from ratingbook.study.discrimination import Benchmarked
from ratingbook.study.results import Results
from ratingbook.verdicts.auc_rule import AUC_RULE, Gap, judge_gap, paired
from ratingbook.verdicts.finding import ALARMS, Check, Verdict, action_for
from ratingbook.wording import correlation, counted, p_value

_BACKWARDS = (
    "Check the order of the grades and the coding of defaults. "
    "If both are right, stop using the rating."
)
_SHORT = "Find the grades that break the ranking, and flatten the PD curve or improve the model."
_WHOLE = "discrimination/portfolio"


def _ranking(subject: str, ranking: Benchmarked, results: Results, tests: int = 1) -> Verdict:
    """Judge an accuracy ratio against chance, and against the one that its PDs imply."""
    found, rules = ranking.observed, results.bank.rules
    lower, upper = found.accuracy_ratio_interval(results.bank.settings.confidence)
    facts = f"the accuracy ratio is {found.accuracy_ratio:z.3f} ({lower:z.3f} to {upper:z.3f})"
    enough = found.defaults >= rules.min_defaults

    if upper < 0 and enough:
        p = ndtr(found.accuracy_ratio / (2 * (found.auc_se or 1e-12)))
        certain = p * tests <= rules.strong_level and 0.5 - found.auc >= rules.auc_margin
        statement = f"{facts}, so the rating ranks obligors the wrong way round."
        gist = "the rating ranks obligors the wrong way round"
        return Verdict(subject, "red" if certain else "amber", statement, _BACKWARDS, gist)

    status, clause = "green", "which is better than chance; no PDs say what it could reach"
    gists = {"green": "the rating ranks obligors better than chance"}
    if ranking.expected_ar is not None:
        facts += f" where the PDs imply {ranking.expected_ar:z.3f}"
        if ranking.benchmark_ar < ranking.expected_ar - 0.005:
            rho = correlation(results.bank.settings.asset_correlation)
            facts += f", or {ranking.benchmark_ar:z.3f} in such a year at {rho}"
        gap = Gap(ranking.shortfall, found.auc_se or 1.0, ranking.shortfall_p, found.defaults)
        status, clause = judge_gap(gap, results, tests)
        gists = {
            "red": "the rating ranks obligors clearly worse than its PDs imply",
            "amber": "the rating may rank obligors worse than its PDs imply",
            "green": "the rating ranks obligors about as well as its PDs imply, or better",
        }
    if status == "green" and not enough:
        status, clause = (
            "inconclusive",
            f"but it rests on only {counted(found.defaults, 'default')}",
        )
    elif (status == "green" and lower <= 0) or (enough and lower == upper == 0):
        status, clause = "inconclusive", "which cannot be told from chance"
    gist = gists.get(status, "the defaults are too few to judge the ranking")
    return Verdict(subject, status, f"{facts}, {clause}.", action_for(status, _SHORT), gist)


def _in_known_order(verdict: Verdict, results: Results) -> Verdict:
    """Hold back a green while the order of the grades is in doubt, since it would turn round."""
    settled = results.bank.scale is not None or not results.scope.order_doubt
    if verdict.status != "green" or settled:
        return verdict
    return verdict._replace(
        status="inconclusive",
        statement=f"{verdict.statement} But this rests on an order of the grades that is in doubt.",
        action="List the grades from best to worst as scale in bank.yml.",
        gist="the ranking cannot be judged until the order of the grades is settled",
    )


def _portfolio(results: Results) -> Verdict:
    verdict = _ranking("portfolio", results.discrimination.benchmarked, results)
    statement = verdict.statement[0].upper() + verdict.statement[1:]
    return _in_known_order(verdict._replace(statement=statement), results)


def _by_the_whole(verdict: Verdict, results: Results) -> Verdict:
    """An alarm that the portfolio's own finding accounts for, if that is at least as bad."""
    whole = _portfolio(results).status if verdict.status in ALARMS else None
    return verdict._replace(explained_by=_WHOLE) if whole in ("red", verdict.status) else verdict


def _discrimination(results: Results) -> Iterator[Verdict]:
    yield _portfolio(results)


def _segments(results: Results) -> Iterator[Verdict]:
    rankings = results.discrimination.benchmarked_segments
    for row in results.discrimination.by_segment.itertuples():
        if row.segment not in rankings:
            statement = f"Not assessed: segment {row.segment} {row.remark}"
            yield Verdict(row.segment, "not assessed", statement)
            continue
        verdict = _ranking(row.segment, rankings[row.segment], results, tests=len(rankings))
        verdict = verdict._replace(
            statement=f"In segment {row.segment} {verdict.statement}",
            gist=f"in segment {{}} {verdict.gist}",
        )
        whole = results.discrimination.benchmarked.shortfall
        no_worse = rankings[row.segment].shortfall < whole + results.bank.rules.auc_margin
        verdict = _in_known_order(verdict, results)
        yield _by_the_whole(verdict, results) if no_worse else verdict


def _challenger(results: Results) -> Iterator[Verdict]:
    test, portfolio = results.discrimination.challenger, results.bank.portfolio
    if test.second_ar < 0 and portfolio and not portfolio.challenger_direction:
        raise NotAssessed(
            "needs portfolio.challenger_direction: as it was read, the challenger ranks backwards."
        )
    status, clause = paired(test, results)
    statement = (
        f"The rating's accuracy ratio is {test.first_ar:z.3f} "
        f"against the challenger's {test.second_ar:z.3f}, {clause}."
    )
    action = action_for(status, "Find out what the challenger knows that the rating does not.")
    gist = "the challenger ranks obligors better" if status in ALARMS else ""
    yield _in_known_order(Verdict("portfolio", status, statement, action, gist), results)


def _development(results: Results) -> Iterator[Verdict]:
    row = results.supervisory.auc_tests.iloc[0]
    if np.isnan(row["initial_auc"]):
        raise NotAssessed("needs development.auc in bank.yml.")
    if np.isnan(row["p_value"]):
        raise NotAssessed("needs a standard error above 0, and so more defaults or more grades.")
    fall = row["initial_auc"] - row["auc"]
    status, clause = judge_gap(Gap(fall, row["auc_se"], row["p_value"], row["defaults"]), results)
    statement = (
        f"The AUC is {row['auc']:.3f} against {row['initial_auc']:.3f} at development, {clause}."
    )

    minor = False
    ranking = attempt(lambda: results.discrimination.benchmarked)
    if status in ALARMS and ranking and ranking.expected_ar is not None:
        by_economy = (ranking.expected_ar - ranking.benchmark_ar) / 2
        rest = fall - by_economy
        gap = Gap(rest, row["auc_se"], ndtr(-rest / row["auc_se"]), row["defaults"])
        if (without := judge_gap(gap, results)[0]) != status:
            status, minor = "amber", without not in ALARMS
            rho = correlation(results.bank.settings.asset_correlation)
            statement += f" At {rho}, this bad a year accounts for {by_economy:.3f} of the fall."
    elif status == "green" and row["p_value"] <= results.bank.level:
        statement += f" The fall is significant ({p_value(row['p_value'])}), but immaterial."
    action = action_for(status, "Find out whether the portfolio or the model's power has changed.")
    gist = "the AUC has fallen since development" if status in ALARMS else ""
    verdict = Verdict("portfolio", status, statement, action, gist, minor=minor)
    yield _by_the_whole(_in_known_order(verdict, results), results)


CHECKS = [
    Check(
        "discrimination",
        "Discrimination",
        "discrimination",
        "discrimination#expected-ar",
        "The benchmark is what the PDs imply, lowered in a bad year at {correlation}. "
        + AUC_RULE
        + " Green also needs an interval above chance, and grades whose order is not in doubt. "
        "A ranking that is the wrong way round is judged against chance by the same levels.",
        _discrimination,
        leads=True,
    ),
    Check(
        "discrimination_segment",
        "Discrimination in a segment",
        "discrimination",
        "discrimination#segment-power",
        "As for the portfolio, with the levels of red and amber shared among the segments.",
        _segments,
    ),
    Check(
        "challenger",
        "Challenger",
        "discrimination",
        "discrimination#paired-test",
        "The benchmark is the challenger on the same obligors. " + AUC_RULE,
        _challenger,
    ),
    Check(
        "auc_development",
        "AUC against development",
        "discrimination",
        "supervisory#auc-development",
        AUC_RULE + " It is not red for what a bad year explains at {correlation}.",
        _development,
    ),
]
