"""Run the checks, attach the validator's comments, and state the rules."""

from collections.abc import Iterable
from dataclasses import replace

import pandas as pd

from ratingbook.errors import InputError, NotAssessed
from ratingbook.reading.cells.labels import fold
from ratingbook.settings import schema
from ratingbook.study.backtesting.pds import BUDGET_SHARE
from ratingbook.study.lifetime import LIFETIME_SHARE
from ratingbook.study.results import Results
from ratingbook.verdicts import calibration, data, discrimination, lifetime, overrides
from ratingbook.verdicts.backtesting import cycle, pds, scale
from ratingbook.verdicts.benchmarking import external, raters
from ratingbook.verdicts.finding import STATUSES, Finding, Verdict
from ratingbook.verdicts.supervisory import grade_order, stability
from ratingbook.wording import correlation, level, suggestion

_MODULES = [data, discrimination, grade_order, calibration, pds, cycle, scale, lifetime]
_MODULES += [stability, overrides, raters, external]
CHECKS = {check.name: check for module in _MODULES for check in module.CHECKS}

_SHARES = "level confidence share lifetime_share strong_level missing_share concentration_rise"
_SUPPLY = "Supply the input if this check is in scope."


def judge(results: Results, names: Iterable[str]) -> list[Finding]:
    """The findings of some checks, worst first."""
    found = []
    for check in (CHECKS[name] for name in names):
        try:
            verdicts = list(check.judge(results))
        except NotAssessed as reason:
            verdicts = [Verdict("all", "not assessed", f"Not assessed: {reason}", _SUPPLY)]
        about = {"area": check.area, "evidence": check.evidence.replace("#", ".html#")}
        found += [Finding(check.name, **x._asdict(), **about, comment="") for x in verdicts]
    return sorted(_traced(found), key=lambda finding: STATUSES.index(finding.status))


def _traced(found: list[Finding]) -> list[Finding]:
    """Point each explained finding at the end of its chain of explanations."""
    causes = {x.key: x.explained_by for x in found if x.explained_by}

    def root(key: str) -> str:
        return root(causes[key]) if key in causes else key

    return [replace(x, explained_by=root(x.explained_by)) for x in found]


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
            x = found[place]
            found[place] = replace(
                x,
                comment=f"{x.comment}\n{comment.text}".strip(),
                owner=comment.owner or x.owner,
                due=comment.due or x.due,
            )
        if not places:
            orphans[key] = " ".join(filter(None, [comment.text, comment.owner, comment.due]))
    return found, orphans


def named(finding: Finding) -> str:
    """A finding's title for a reader, with its subject unless that is the whole."""
    whole = finding.subject in ("portfolio", "scale", "panel", "all")
    return CHECKS[finding.check].title + f": {finding.subject}" * (not whole)


def to_frame(found: Iterable[Finding]) -> pd.DataFrame:
    table = pd.DataFrame(map(vars, found))
    table[["estimate", "lower", "upper"]] = table["ratio"].tolist()
    table["status"] = table["status"].map(str)
    return table.drop(columns=["gist", "minor", "ratio"])


def rules_table(bank: schema.Bank) -> pd.DataFrame:
    """Every rule in words, with this bank's thresholds."""
    settings, values = bank.settings, bank.rules.model_dump(exclude={"pd_test"})
    values |= {
        "level": bank.level,
        "confidence": 1 - bank.level,
        "share": BUDGET_SHARE * bank.level,
        "lifetime_share": LIFETIME_SHARE * bank.level,
    }
    values |= {"pd_multiple": bank.rules.risk_multiple, "green_below": bank.pd_multiple}
    words = {name: f"{value:g}" for name, value in values.items()}
    words |= {name: f"{100 * values[name]:g}%" for name in _SHARES.split()}
    words["adjusted"] = ", at a level shared among the subjects" * bank.rules.adjust_for_many_grades
    words["pd_policy"] = ""
    if bank.rules.pd_test == "jeffreys":
        words["pd_policy"] = (
            "The bank's policy decides, by the Jeffreys p-value in the period validated: red up to "
            f"{level(bank.rules.jeffreys_red)}, amber up to {level(bank.rules.jeffreys_amber)}, "
            "and otherwise green. The following rule is shown beside it. "
        )
    words["correlation"] = correlation(settings.asset_correlation)
    cycle = f"years correlated at {settings.year_correlation:g}"
    if settings.philosophy == "point_in_time":
        cycle = "point-in-time PDs that miss a quarter of it"
    words["economy"] = (
        f"{words['correlation']}, with {cycle}, and segments at {settings.segment_correlation:g}"
    )
    rows = [(check.name, check.title, check.rule.format(**words)) for check in CHECKS.values()]
    return pd.DataFrame(rows, columns=["check", "title", "rule"])
