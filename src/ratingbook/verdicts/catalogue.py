"""Run the checks, attach the validator's comments, and state the rules."""

from collections.abc import Iterable
from dataclasses import astuple, fields, replace

import pandas as pd

from ratingbook.errors import InputError, NotAssessed
from ratingbook.reading.cells.labels import fold
from ratingbook.settings import schema
from ratingbook.study.results import Results
from ratingbook.verdicts import (
    override_checks,
    pd_checks,
    rater_checks,
    rating_checks,
    supervisory_checks,
)
from ratingbook.verdicts.finding import STATUSES, Finding, Verdict
from ratingbook.wording import suggestion

_MODULES = (rating_checks, pd_checks, override_checks, rater_checks, supervisory_checks)
CHECKS = {check.name: check for module in _MODULES for check in module.CHECKS}

_SUPPLY = "Supply the input if this check is in scope."


def judge(results: Results, names: Iterable[str]) -> list[Finding]:
    """The findings of some checks, worst first."""
    found = []
    for check in (CHECKS[name] for name in names):
        try:
            verdicts = list(check.judge(results))
        except NotAssessed as reason:
            verdicts = [Verdict("all", "not assessed", f"Not assessed: {reason}", _SUPPLY)]
        evidence = check.evidence.replace("#", ".html#")
        found += [
            Finding(check.name, **verdict._asdict(), evidence=evidence) for verdict in verdicts
        ]
    return sorted(found, key=lambda finding: STATUSES.index(finding.status))


def assess(results: Results) -> tuple[list[Finding], dict[str, str]]:
    """All findings with their comments, and the comments whose finding no longer exists."""
    found, orphans = judge(results, CHECKS), {}
    for key, comment in results.bank.report.comments.items():
        check, _, subject = (part.strip() for part in key.partition("/"))
        if check not in CHECKS:
            raise InputError(
                f'report.comments: there is no check "{check}". {suggestion(check, CHECKS)}'
            )
        places = [
            i
            for i, x in enumerate(found)
            if x.check == check and fold(subject) in ("", fold(x.subject))
        ]
        for place in places:
            found[place] = replace(
                found[place], comment=f"{found[place].comment}\n{comment}".strip()
            )
        if not places:
            orphans[key] = comment
    return found, orphans


def to_frame(found: Iterable[Finding]) -> pd.DataFrame:
    return pd.DataFrame(map(astuple, found), columns=[field.name for field in fields(Finding)])


def rules_table(bank: schema.Bank) -> pd.DataFrame:
    """Every rule in words, with this bank's thresholds."""
    values = bank.rules.model_dump() | {"level": bank.level}
    words = {name: f"{value:g}" for name, value in values.items()}
    words |= {
        x: f"{100 * values[x]:g}%"
        for x in ("level", "strong_level", "power", "missing_share", "concentration_rise")
    }
    words["adjust_for_many_grades"] = "yes" if bank.rules.adjust_for_many_grades else "no"
    rows = [(check.name, check.title, check.rule.format(**words)) for check in CHECKS.values()]
    return pd.DataFrame(rows, columns=["check", "title", "rule"])
