"""A check, and a finding."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import NamedTuple

from scipy.special import ndtri

from ratingbook.study.results import Results
from ratingbook.wording import counted

STATUSES = ("red", "amber", "inconclusive", "green", "not assessed")
"""From worst to best."""

_FEWEST_DEFAULTS = 5

NO_ACTION = "None."
MORE_DATA = "Do not count this as a pass. Gather more data, or other evidence."


class Verdict(NamedTuple):
    subject: str
    status: str
    statement: str
    action: str = NO_ACTION


@dataclass(frozen=True)
class Check:
    """One question that the report answers.

    `rule` may name the keys of ``rules`` in braces. `evidence` is a page and one of its anchors.
    """

    name: str
    title: str
    evidence: str
    rule: str
    judge: Callable[[Results], Iterable[Verdict]]


@dataclass(frozen=True)
class Finding:
    check: str
    subject: str
    status: str
    statement: str
    action: str
    evidence: str
    comment: str = ""


def by_p_value(p: float, results: Results) -> str:
    """The usual rule: red on strong evidence, and amber on some."""
    if p <= results.bank.level:
        return "red" if p <= results.bank.rules.strong_level else "amber"
    return "green"


def with_evidence(status: str, defaults: float, results: Results) -> str:
    """Hold back a status that rests on DeLong's error, which a few defaults cannot estimate."""
    if defaults >= results.bank.rules.min_defaults:
        return status
    return (
        "amber" if status in ("red", "amber") and defaults >= _FEWEST_DEFAULTS else "inconclusive"
    )


def against_benchmark(
    gap: float, error: float, p: float, defaults: float, results: Results
) -> tuple[str, str]:
    """The status of an AUC that should be no lower than another, and any caveat in words.

    `gap` is this AUC less the other, `error` its standard error, and `p` the p-value of a fall.
    """
    status = with_evidence(by_p_value(p, results), defaults, results)
    if defaults < results.bank.rules.min_defaults:
        return status, f", but it rests on only {counted(defaults, 'default')}"
    worst = -ndtri(results.bank.level) * error - gap
    if status == "green" and worst >= results.bank.rules.auc_margin:
        return "inconclusive", f", but a shortfall of {worst:.3f} in AUC cannot be ruled out"
    return status, ""


def action_for(status: str, on_failure: str, on_green: str = NO_ACTION) -> str:
    return {"green": on_green, "inconclusive": MORE_DATA}.get(status, on_failure)
