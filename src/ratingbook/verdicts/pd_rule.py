"""The one rule for PDs: from an estimate and its interval to a status and a sentence."""

import math
from typing import NamedTuple

import pandas as pd

from ratingbook.study.results import Results
from ratingbook.verdicts.finding import ALARMS, MORE_DATA, NO_ACTION, STATUSES, Verdict
from ratingbook.wording import times

RULE = (
    "The estimate is the defaults over those that the PDs expect. Its {confidence} interval allows "
    "for chance, for the economy ({economy}) and for each segment's and grade's own swings, and "
    "the history moves those settings as it grows. A grade or segment that stands out from the "
    "others, even if they share a margin, is judged in the economy that they show. The first case "
    "that fits decides. Red: the estimate is at least {material_ratio}, and red_lower exceeds 1. "
    "Amber: it is at least {material_ratio}, and amber_lower, which leaves the economy out, "
    "exceeds 1{adjusted}. Green: the interval lies below {green_below}. Otherwise inconclusive. "
    "red_lower is the lower bound at a risk of {share} each for the total, the grades and the "
    "segments over all periods, and of {strong_level} in every other test; grades and segments "
    "divide theirs equally. The sheet pd_ratios has every number."
)

_CONSERVATIVE = (
    "None for safety. Confirm that the margin is intended, and that no defaults are missing."
)
_RAISE = "Raise the PDs, and find out why they were too low."
_RAISE_ITS = "Raise its PDs, or show that the others carry a margin that it lacks."
_WATCH = "Compare with the economy, and raise the PDs if the excess persists."


class Ratio(NamedTuple):
    """What the rule reads from a row of ``pd_ratios.csv``."""

    kind: str
    subject: str
    periods: int
    obligors: float
    defaults: float
    expected_defaults: float
    estimate: float
    lower: float
    upper: float
    red_lower: float
    amber_lower: float
    shared_lower: float
    stands_out: bool

    @classmethod
    def rows(cls, table: pd.DataFrame) -> list["Ratio"]:
        columns = (table[name].tolist() for name in cls._fields)
        return [cls(*row) for row in zip(*columns, strict=True)]

    @property
    def name(self) -> str:
        return "the portfolio" if self.kind == "total" else f"{self.kind} {self.subject}"


def status_of(ratio: Ratio, results: Results) -> str:
    material = ratio.estimate >= results.bank.rules.material_ratio
    cases = {
        "red": material and ratio.red_lower > 1,
        "amber": material and ratio.amber_lower > 1,
        "green": ratio.upper < results.bank.pd_multiple,
    }
    return next((status for status, fits in cases.items() if fits), "inconclusive")


def judged(ratio: Ratio, facts: str, span: str, results: Results, pds: str = "PDs") -> Verdict:
    """A verdict that opens with the `facts`. `span` says in its gist which years it covers."""
    status, multiple = status_of(ratio, results), f"{results.bank.pd_multiple:g} times"
    of = "in total" if ratio.kind == "total" else f"of {ratio.kind} {{}}"
    if not ratio.expected_defaults:
        refuted = "No economy explains that" if ratio.defaults else "No count can confirm that"
        statement = f"{facts} {refuted} at a PD of 0."
        action = _RAISE if ratio.defaults else "Give it a PD above 0."
        gist = f"the {pds} {of} are 0 despite defaults" * (status == "red")
        return Verdict(ratio.subject, status, statement, action, gist, minor=status != "red")

    interval = f"({times(ratio.lower)} to {times(ratio.upper)})"
    figure = f"{times(ratio.estimate)} times the {pds[:-1]} {interval}"
    found, watch = f"Defaults are {figure}", _WATCH.replace("PDs", pds)
    if ratio.stands_out and not math.isclose(
        ratio.estimate * ratio.expected_defaults, ratio.defaults
    ):
        found = f"In the economy that the other {ratio.kind}s show, its default rate is {figure}"
    unclear = ratio.lower <= 1
    if status == "red":
        ending, gist = ": more than bad years explain", f"the {pds} {of} are too low {span}"
        action = (_RAISE_ITS if ratio.stands_out else _RAISE).replace("PDs", pds)
    elif status == "amber" and not unclear:
        ending, action = ": rare even for bad years, though not rare enough for red", watch
        gist = f"the {pds} {of} are probably too low {span}"
    elif status == "amber":
        ending, action = ": more than chance explains, though the economy may", watch
        gist = f"defaults {of} {span} are {{ratio}}, which the economy may explain"
    elif ratio.upper < 1:
        ending, action = f", so the {pds} are conservative", _CONSERVATIVE
        gist = f"the {pds} {of} are conservative {span}"
    elif status == "green":
        ending, action = f", which rules out {multiple}", NO_ACTION
        gist = f"defaults {of} {span} are {{ratio}}, which rules out {multiple}"
    else:
        ending, action = f", which does not rule out {multiple}", MORE_DATA
        gist = f"defaults {of} {span} are {{ratio}}, which does not rule out {multiple}"
    is_part = ratio.kind != "total"
    return Verdict(
        ratio.subject,
        status,
        f"{facts} {found}{ending}.",
        action,
        gist.replace("{ratio}", figure),
        minor=is_part and status != "red" and not (status == "amber" and ratio.shared_lower > 1),
        ratio=(ratio.estimate, ratio.lower, ratio.upper),
    )


def accounts_for(cause: Verdict | None, effect: Verdict, results: Results) -> bool:
    """Whether one alarm says all that another does: it is as bad, and about as large."""
    if cause is None or effect.status not in ALARMS:
        return False
    as_bad = STATUSES.index(cause.status) <= STATUSES.index(effect.status)
    as_sure = effect.minor or not cause.minor
    larger = effect.ratio[0] >= results.bank.rules.material_ratio * cause.ratio[0]
    return as_bad and as_sure and (effect.minor or cause.subject == effect.subject or not larger)
