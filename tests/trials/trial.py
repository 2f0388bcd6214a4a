"""Put seeded synthetic banks through the real rules, and count the statuses that they get."""

import hashlib
import zlib
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ratingbook.api import inputs_of
from ratingbook.study.analysis import attempt
from ratingbook.verdicts.areas import form_opinion
from ratingbook.verdicts.catalogue import CHECKS, judge, rules_table
from ratingbook.verdicts.finding import Area
from ratingbook.verdicts.status import Status, worst

REPORT = "report"
KNOWN_MISSES = {("25 grades, 1,000 obligors, 10 years, correlation 0", "ambers")}
"""The goals that are not met, which book/trials.md says. Any other miss is a failure."""


@dataclass(frozen=True)
class Watch:
    """What to count in a scenario, and the limits that its shares must keep.

    `checks` is one or more checks, "opinion AREA", or "report" for every finding. The status is
    the worst among their findings, or among those of `subject`. `fault` says that the bank has the
    fault which they are for. A goal's key is a status, "alarm" for red or amber, or "ambers" for
    the mean number that stand alone.
    """

    checks: str
    fault: bool = False
    subject: str | None = None
    at_most: tuple[tuple[str, float], ...] | dict = ()
    at_least: tuple[tuple[str, float], ...] | dict = ()

    @property
    def area(self):
        return self.checks.removeprefix("opinion ") if self.checks.startswith("opinion ") else None

    @property
    def names(self):
        if self.checks == REPORT:
            return list(CHECKS)
        if self.area:
            return [name for name, check in CHECKS.items() if check.area == self.area]
        return self.checks.split()


@dataclass(frozen=True)
class Scenario:
    """A kind of bank, in words for the book's page. `make` draws one as a Study."""

    bank: str
    make: Callable
    watches: list[Watch]
    banks: int = 200


def judged(scenario, number):
    """One bank's results, and its findings of the checks that are watched."""
    random = np.random.default_rng([zlib.crc32(scenario.bank.encode()), number])
    results = inputs_of(scenario.make(random)).results()
    names = dict.fromkeys(name for watch in scenario.watches for name in watch.names)
    return results, judge(results, names)


def rules_hash(results, found):
    """A hash of the rules as they are worded and set, and as they act on one bank.

    It changes with a rule's text, a threshold or a formula, and not when code is merely moved.
    """
    rules = rules_table(results.bank)
    parts = rules["rule"][rules["check"].isin({x.check.name for x in found})].tolist()
    parts += [f"{x.key} {x.status} {x.needs_action}" for x in found]
    if any(x.check.area == "calibration" for x in found):
        for tested in attempt(lambda: results.pds.tests) or []:
            bounds = tested.table[["lower", "upper", "red_lower", "relative_lower"]]
            parts += [f"{x:.5g}" for x in bounds.replace(np.inf, np.nan).sum()]
    return hashlib.sha256("\n".join(parts).encode()).hexdigest()[:12]


def statuses(scenario, results, found):
    """For one bank: each watch's status, and the ambers that stand alone."""
    rows = []
    for watch in scenario.watches:
        own = [
            x
            for x in found
            if x.check.name in watch.names and watch.subject in (None, x.subject.name)
        ]
        if watch.area:
            status = form_opinion(Area(watch.area), own, results).status
        else:
            status = worst(x.status for x in own)
        ambers = [x for x in own if x.status is Status.AMBER and not x.explained_by]
        rows.append((status, len(ambers)))
    return rows


def tally(scenario, outcomes):
    """A row for each watch, with the share of banks that got each status."""
    rows = []
    for watch, seen in zip(scenario.watches, zip(*outcomes, strict=True), strict=True):
        got, ambers = zip(*seen, strict=True)
        row = {
            "checks": watch.checks,
            "fault": watch.fault,
            "bank": scenario.bank,
            "banks": len(got),
        }
        row |= {str(status): got.count(status) / len(got) for status in list(Status)[:4]}
        goals = [f"{key} ≤ {_shown(key, x)}" for key, x in dict(watch.at_most).items()]
        goals += [f"{key} ≥ {_shown(key, x)}" for key, x in dict(watch.at_least).items()]
        rows.append(row | {"ambers": np.mean(ambers), "goal": ", ".join(goals)})
    return pd.DataFrame(rows)


def measured(row, key):
    return row["red"] + row["amber"] if key == "alarm" else row[key]


def missed(watch, row):
    """The goals that a row of the tally does not meet."""
    high = [key for key, x in dict(watch.at_most).items() if measured(row, key) > x + 1e-12]
    return high + [key for key, x in dict(watch.at_least).items() if measured(row, key) < x - 1e-12]


def _shown(key, limit):
    return f"{limit:g}" if key == "ambers" else f"{100 * limit:g}%"
