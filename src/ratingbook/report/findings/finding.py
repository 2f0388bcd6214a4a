"""A check, and a finding."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import NamedTuple

from ratingbook.study.results import Results

STATUSES = ("red", "amber", "inconclusive", "green", "not assessed")
"""From worst to best."""

NO_ACTION = "None."
MORE_DATA = "Do not count this as a pass. Gather more periods, or use a benchmark."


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


def by_p_value(p: float, results: Results, defaults: float | None = None) -> str:
    """The usual rule: red on strong evidence, amber on some, and green only with enough data."""
    rules = results.bank.rules
    if p <= results.bank.level:
        return "red" if p <= rules.strong_level else "amber"
    return "inconclusive" if defaults is not None and defaults < rules.min_defaults else "green"


def action_for(status: str, on_failure: str, on_green: str = NO_ACTION) -> str:
    return {"green": on_green, "inconclusive": MORE_DATA}.get(status, on_failure)
