"""Checks of the data, the ranking and the risk factors."""

from collections.abc import Iterator

import numpy as np

from ratingbook.errors import NotAssessed
from ratingbook.methods._discrimination import Comparison
from ratingbook.study.lazy import attempt
from ratingbook.study.results import Results
from ratingbook.verdicts.finding import (
    Check,
    Verdict,
    action_for,
    against_benchmark,
    by_p_value,
    with_evidence,
)
from ratingbook.wording import counted, p_value

_BACKWARDS = (
    "Check the order of the grades and the coding of defaults. If both are right, stop using "
    "the rating."
)


def _data(results: Results) -> Iterator[Verdict]:
    if not results.audits:
        raise NotAssessed("needs a portfolio, a panel or a history.")
    for warning in results.warnings:
        yield Verdict("settings", "amber", warning, "Check the labels and titles.")
    for audit in results.audits:
        rows = audit.reconciliation["rows"]
        statement = (
            f"Of {counted(rows.iloc[0], 'row')} in {audit.name}, {rows.iloc[-1]:,.0f} were used"
        )
        left_out = audit.reconciliation.iloc[1:-1]
        statement += (
            "".join(
                f"; {x.rows:,.0f} {x.item}"
                + (f" ({counted(x.obligors, 'obligor')})" if x.obligors > x.rows else "")
                for x in left_out.itertuples()
                if not x.item.startswith("excluded")
            )
            + "."
        )
        if audit.warnings:
            action = "Settle this before relying on the other findings."
            yield Verdict(audit.block, "amber", " ".join([statement, *audit.warnings]), action)
        else:
            yield Verdict(audit.block, "green", statement)


def _ranking(
    subject: str, facts: str, lower: float, upper: float, defaults: float, results: Results
) -> Verdict:
    """Judge an accuracy ratio against chance, which is the only fixed yardstick."""
    status = with_evidence(
        "red" if upper < 0 else "green" if lower > 0 else "inconclusive", defaults, results
    )
    if status == "red":
        says = "so the rating ranks obligors the wrong way round"
    elif defaults < results.bank.rules.min_defaults:
        says = (
            f"{'which points the wrong way, ' * (upper < 0)}but it rests on only "
            f"{counted(defaults, 'default')}"
        )
    else:
        says = (
            "which is better than chance"
            if status == "green"
            else "which cannot be told from chance"
        )
    return Verdict(subject, status, f"{facts}, {says}.", action_for(status, _BACKWARDS))


def _discrimination(results: Results) -> Iterator[Verdict]:
    found = results.discrimination.rating
    lower, upper = found.interval(results.bank.settings.confidence)
    facts = f"the accuracy ratio is {found.accuracy_ratio:z.3f} ({lower:z.3f} to {upper:z.3f})"
    reach = attempt(lambda: results.discrimination.reach.iloc[0])
    if reach is None:
        facts = f"With no PDs to say what this portfolio could reach, {facts}"
    else:
        facts = f"Where the PDs promise {reach['expected_ar']:z.3f}, {facts}"
        p = reach["shortfall_p"]
        status = with_evidence(by_p_value(p, results), found.defaults, results)
        if status in ("red", "amber") and upper >= 0:
            action = (
                "Find the grades that break the ranking, and flatten the PD curve or improve "
                "the model."
            )
            yield Verdict(
                "portfolio", status, f"{facts}, a shortfall beyond chance ({p_value(p)}).", action
            )
            return
    yield _ranking("portfolio", facts, lower, upper, found.defaults, results)


def _segments(results: Results) -> Iterator[Verdict]:
    for row in results.discrimination.by_segment.itertuples():
        if np.isnan(row.auc):
            yield Verdict(
                row.segment, "not assessed", f"Not assessed: segment {row.segment} {row.remark}"
            )
        else:
            facts = (
                f"In segment {row.segment} the accuracy ratio is {row.accuracy_ratio:z.3f} "
                f"({row.ar_lower:z.3f} to {row.ar_upper:z.3f})"
            )
            yield _ranking(row.segment, facts, row.ar_lower, row.ar_upper, row.defaults, results)


def paired(test: Comparison, results: Results) -> tuple[str, str]:
    """The status of a rating that should be no worse than another, and the words for the gap."""
    gap, p = (test.first_ar - test.second_ar) / 2, test.p_value if test.z < 0 else 1.0
    status, caveat = against_benchmark(gap, test.difference_se / 2, p, test.defaults, results)
    says = (
        "a difference within"
        if test.p_value > results.bank.level
        else "a gain beyond"
        if gap > 0
        else "a loss beyond"
    )
    return status, f"{says} chance ({p_value(test.p_value)}){caveat}"


def _challenger(results: Results) -> Iterator[Verdict]:
    test, portfolio = results.discrimination.challenger, results.bank.portfolio
    if test.second_ar < 0 and portfolio and not portfolio.challenger_direction:
        raise NotAssessed(
            "needs portfolio.challenger_direction: as it was read, the challenger ranks backwards."
        )
    status, says = paired(test, results)
    statement = (
        f"The rating's accuracy ratio is {test.first_ar:z.3f} against the challenger's "
        f"{test.second_ar:z.3f}, {says}."
    )
    yield Verdict(
        "portfolio",
        status,
        statement,
        action_for(status, "Find out what the challenger knows that the rating does not."),
    )


def _factors(results: Results) -> Iterator[Verdict]:
    table = attempt(lambda: results.calibration.factors)
    if table is None:
        table = attempt(lambda: results.calibration.shadow_factors)
    level, rules = results.bank.level, results.bank.rules
    for row in (results.calibration.factors if table is None else table).itertuples():
        if np.isnan(row.powerstat):
            yield Verdict(row.factor, "not assessed", f"Not assessed: {row.factor} {row.remark}")
            continue
        enough = row.bad_obligors >= rules.min_defaults
        p = row.p_value
        faults = {
            "works against its expected direction": p >= 1 - level and row.powerstat < 0,
            "shows no power beyond chance": p > level
            and (p < 1 - level or row.powerstat >= 0)
            and enough,
            "is not monotone": row.significant_reversals > 0 and p <= level,
            f"is missing for {row.missing_share:.0%} of obligors": row.missing_share
            > rules.missing_share,
        }
        found = " and ".join(text for text, applies in faults.items() if applies)
        status = "amber" if found else "green" if enough else "inconclusive"
        says = found or ("ranks better than chance" if enough else "rests on too few bad obligors")
        action = action_for(status, "Review the factor's definition and data, or drop it.")
        yield Verdict(
            row.factor,
            status,
            f"The factor {row.factor} has a Powerstat of {row.powerstat:z.3f}, and {says}.",
            action,
        )


BENCHMARK_RULE = (
    "Green must rule out a shortfall of {auc_margin} in AUC. Green or red needs {min_defaults} "
    "defaults."
)
_CHANCE = (
    "Green needs an interval above 0, and green or red {min_defaults} defaults. There is "
    "no fixed minimum."
)

CHECKS = [
    Check(
        "data",
        "Data",
        "data#data",
        "Amber if bad rows were excluded, obligors repeat, or something had to be assumed.",
        _data,
    ),
    Check(
        "discrimination",
        "Discrimination",
        "discrimination#expected-ar",
        "Red if the accuracy ratio's interval lies below 0, or if it falls short of what the PDs "
        "promise at {strong_level}. Amber if it falls short at {level}. " + _CHANCE,
        _discrimination,
    ),
    Check(
        "discrimination_segment",
        "Discrimination in a segment",
        "discrimination#segment-power",
        "Red if the accuracy ratio's interval lies below 0. " + _CHANCE,
        _segments,
    ),
    Check(
        "challenger",
        "Challenger",
        "discrimination#paired-test",
        "Red if the challenger ranks better at {strong_level}, and amber at {level}. "
        + BENCHMARK_RULE,
        _challenger,
    ),
    Check(
        "factor",
        "Risk factor",
        "calibration#factor-analysis",
        "Amber if at {level} it ranks no better than chance or is not monotone, or if more than "
        "{missing_share} is missing. Green needs {min_defaults} bad obligors.",
        _factors,
    ),
]
