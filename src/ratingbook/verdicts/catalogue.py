"""Run the checks, add the validator's findings and comments, and state the rules."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import pandas as pd

from ratingbook.errors import InputError, NotAssessed
from ratingbook.reading.cells.labels import fold
from ratingbook.settings import schema
from ratingbook.study.backtesting.pds import BUDGET_SHARE
from ratingbook.study.lifetime import LIFETIME_SHARE
from ratingbook.study.results import Results
from ratingbook.study.subjects import EVERY_SUBJECT
from ratingbook.verdicts import calibration, data, discrimination, lifetime, overrides
from ratingbook.verdicts.backtesting import cycle, pds, scale
from ratingbook.verdicts.benchmarking import external, raters
from ratingbook.verdicts.finding import Check, Finding, Interval, Key, not_assessed
from ratingbook.verdicts.own_findings import OWN_CHECK, own_findings
from ratingbook.verdicts.supervisory import grade_order, stability
from ratingbook.wording import correlation, level, suggestion

CHECKS: dict[str, Check] = {
    check.name: check
    for module in (
        data,
        discrimination,
        grade_order,
        calibration,
        pds,
        cycle,
        scale,
        lifetime,
        stability,
        overrides,
        raters,
        external,
    )
    for check in module.CHECKS
}
CAUSES = {check.cause.id: check.cause for check in CHECKS.values()}


def judge(results: Results, names: Iterable[str]) -> list[Finding]:
    """The findings of some checks, worst first."""
    findings = []
    for name in names:
        check = CHECKS[name]
        try:
            verdicts = list(check.judge(results))
        except NotAssessed as error:
            verdicts = [not_assessed(EVERY_SUBJECT, error.reason)]
        findings += [Finding(check=check, **vars(verdict)) for verdict in verdicts]
    return _worst_first(_traced(findings))


def _worst_first(findings: list[Finding]) -> list[Finding]:
    return sorted(findings, key=lambda finding: finding.status.rank)


def _traced(findings: list[Finding]) -> list[Finding]:
    """Point each explained finding at the end of its chain of explanations."""
    explanations = {finding.key: finding.explained_by for finding in findings}

    def root(key: Key) -> Key:
        explanation = explanations.get(key)
        return root(explanation) if explanation else key

    return [
        replace(finding, explained_by=root(finding.explained_by))
        if finding.explained_by
        else finding
        for finding in findings
    ]


def assess(results: Results) -> tuple[list[Finding], dict[str, str]]:
    """All findings with their comments, and the comments whose finding no longer exists."""
    findings = _worst_first([*judge(results, CHECKS), *own_findings(results.bank.report)])
    unmatched = {}
    for key, comment in results.bank.report.comments.items():
        if key in CAUSES:  # it is about an entry of the register
            continue
        places = _places_of(key, findings)
        for place in places:
            findings[place] = _with_comment(findings[place], comment)
        if not places:
            unmatched[key] = " ".join(filter(None, [comment.text, comment.owner, comment.due]))
    return findings, unmatched


def _places_of(key: str, findings: list[Finding]) -> list[int]:
    """Which findings a key of ``report.comments`` names: a check, or ``check/subject``."""
    check, _, subject = key.partition("/")
    check = check.strip()
    subject = subject.strip()
    if check not in (*CHECKS, OWN_CHECK):
        hint = suggestion(check, [*CHECKS, *CAUSES])
        raise InputError(f'report.comments: there is no check "{check}". {hint}')
    return [
        place
        for place, finding in enumerate(findings)
        if finding.check.name == check and fold(subject) in ("", fold(finding.subject.label))
    ]


def _with_comment(finding: Finding, comment: schema.Comment) -> Finding:
    return replace(
        finding,
        comment=f"{finding.comment}\n{comment.text}".strip(),
        owner=comment.owner or finding.owner,
        due=comment.due or finding.due,
    )


def to_frame(findings: Iterable[Finding]) -> pd.DataFrame:
    """``findings.csv``."""
    no_ratio = Interval(np.nan, np.nan, np.nan)
    return pd.DataFrame(
        {
            "check": finding.check.name,
            "subject": finding.subject.name,
            "status": str(finding.status),
            "statement": finding.statement,
            "action": finding.action,
            "evidence": finding.evidence,
            "comment": finding.comment,
            "area": str(finding.check.area),
            "explained_by": str(finding.explained_by or ""),
            "owner": finding.owner,
            "due": finding.due,
            **(finding.ratio or no_ratio)._asdict(),
            "kind": str(finding.subject.kind),
            "severity": str(finding.severity or ""),
        }
        for finding in findings
    )


def rules_table(bank: schema.Bank) -> pd.DataFrame:
    """Every rule in words, with this bank's thresholds."""
    words = _thresholds_in_words(bank)
    rows = [(check.name, check.title, check.rule.format(**words)) for check in CHECKS.values()]
    return pd.DataFrame(rows, columns=["check", "title", "rule"])


def _thresholds_in_words(bank: schema.Bank) -> dict[str, str]:
    rules = bank.rules
    settings = bank.settings
    numbers = rules.model_dump(exclude={"pd_test", "level"})
    numbers |= {"pd_multiple": rules.risk_multiple, "tolerance": bank.pd_multiple}
    shares = {
        "level": bank.level,
        "confidence": 1 - bank.level,
        "share": BUDGET_SHARE * bank.level,
        "lifetime_share": LIFETIME_SHARE * bank.level,
        "strong_level": rules.strong_level,
        "missing_share": rules.missing_share,
        "concentration_rise": rules.concentration_rise,
    }
    words = {name: f"{value:g}" for name, value in numbers.items()}
    words |= {name: level(value) for name, value in shares.items()}

    words["correlation"] = correlation(settings.asset_correlation)
    if settings.philosophy == "point_in_time":
        words["economy"] = f"a quarter of {words['correlation']}, and independent years"
    else:
        years = f"a correlation of {settings.year_correlation:g} between successive years"
        words["economy"] = f"{words['correlation']}, and {years}"
    words["segment_correlation"] = f"{settings.segment_correlation:g}"
    words["adjusted"] = ""
    if rules.adjust_for_many_grades:
        words["adjusted"] = " at a level that the grades or segments divide"
    words["pd_policy"] = ""
    if rules.pd_test == "jeffreys":
        words["pd_policy"] = (
            "The bank's policy decides, by the Jeffreys p-value in the period validated: red up to "
            f"{level(rules.jeffreys_red)}, amber up to {level(rules.jeffreys_amber)}, and "
            "otherwise green. The following rule is shown beside it. "
        )
    return words
