"""What changed since an earlier report?"""

import csv
import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from ratingbook.errors import InputError
from ratingbook.reading.cells.labels import fold
from ratingbook.verdicts.catalogue import CHECKS
from ratingbook.verdicts.finding import ALARMS, STATUSES, Finding
from ratingbook.wording import listing, unguarded

ABSENT = "not listed"


@dataclass(frozen=True)
class Changes:
    """The headline figures side by side, and the findings and rules that differ.

    `opinions` holds each area's earlier status, and `previous_findings` what became of its alarms.
    """

    folder: str
    figures: pd.DataFrame
    statuses: pd.DataFrame
    rules: pd.DataFrame
    opinions: dict[str, str]
    previous_findings: pd.DataFrame

    @property
    def caveat(self) -> str:
        """A warning if the two reports were judged by different rules."""
        if self.rules.empty:
            return ""
        return (
            f"The report in {self.folder} was judged by other rules for "
            f"{listing((CHECKS[x].title for x in self.rules['check']), most=4)}. "
            "A status that changed there need not mean that the bank has."
        )


def compare(
    folder: Path, summary: Mapping[str, float | None], found: Sequence[Finding], rules: pd.DataFrame
) -> Changes:
    """Compare with an earlier output folder, by its ``summary.json`` and ``findings.csv``."""
    try:
        earlier = json.loads((folder / "summary.json").read_text(encoding="utf-8-sig"))
        rows = [(name, earlier.get(name), value) for name, value in summary.items()]
        figures = pd.DataFrame(rows, columns=["figure", "previous", "current"]).astype(
            {"previous": float, "current": float}
        )
        with (folder / "tables" / "findings.csv").open(encoding="utf-8-sig", newline="") as file:
            before = {
                (x["check"], unguarded(x["subject"])): x["status"] for x in csv.DictReader(file)
            }
        if not before or not set(before.values()) <= set(STATUSES):
            raise ValueError("unknown statuses")
    except (OSError, ValueError, KeyError, AttributeError, TypeError, csv.Error):
        raise InputError(
            f"report.previous: {folder} does not hold a summary.json and a tables/findings.csv as "
            "ratingbook wrote them. Name an earlier output folder."
        ) from None
    now = {(x.check, x.subject): x.status for x in found}
    spelling = {(check, fold(subject)): (check, subject) for check, subject in now}
    before = {
        key if key in now else spelling.get((key[0], fold(key[1])), key): x
        for key, x in before.items()
    }
    pairs = [(*key, before.get(key, ABSENT), now.get(key, ABSENT)) for key in now | before]
    statuses = pd.DataFrame(
        [x for x in pairs if x[2] != x[3]], columns=["check", "subject", "previous", "current"]
    )
    figures = figures.dropna(subset=["previous", "current"], how="all", ignore_index=True)
    return Changes(
        folder.resolve().name,
        figures.assign(change=figures["current"] - figures["previous"]),
        statuses,
        _changed_rules(folder, rules, {check for check, _ in before}),
        _opinions(folder, before),
        _followed(pairs, {x.check for x in found if x.status != "not assessed"}),
    )


def _opinions(folder: Path, statuses: Mapping[tuple[str, str], str]) -> dict[str, str]:
    """A folder without ``opinion.csv`` gives each area's worst finding."""
    try:
        with (folder / "tables" / "opinion.csv").open(encoding="utf-8-sig", newline="") as file:
            return {x["area"]: x["status"] for x in csv.DictReader(file) if x["status"] in STATUSES}
    except (OSError, ValueError, KeyError, csv.Error):
        worst_last = sorted(statuses.items(), key=lambda x: -STATUSES.index(x[1]))
        return {CHECKS[check].area: status for (check, _), status in worst_last if check in CHECKS}


def _followed(pairs: Sequence[tuple[str, ...]], judged: set[str]) -> pd.DataFrame:
    """Only a green resolves a finding. A lack of data leaves it open."""

    def outcome(check: str, current: str) -> str:
        if current == ABSENT and check in judged:
            return "no longer raised"
        return "resolved" if current == "green" else "still open"

    rows = [(*x, outcome(x[0], x[3])) for x in pairs if x[2] in ALARMS]
    return pd.DataFrame(rows, columns=["check", "subject", "previous", "current", "outcome"])


def _changed_rules(folder: Path, rules: pd.DataFrame, judged: set[str]) -> pd.DataFrame:
    """The checks of the earlier report whose rule, in words and thresholds, is not today's."""
    try:
        with (folder / "tables" / "rules.csv").open(encoding="utf-8-sig", newline="") as file:
            earlier = {x["check"]: x["rule"] for x in csv.DictReader(file)}
    except (OSError, ValueError, KeyError, csv.Error):
        earlier = {}
    rows = [(x.check, earlier.get(x.check, "not recorded"), x.rule) for x in rules.itertuples()]
    changed = [row for row in rows if row[0] in judged and row[1] != row[2]]
    return pd.DataFrame(changed, columns=["check", "previous", "current"])
