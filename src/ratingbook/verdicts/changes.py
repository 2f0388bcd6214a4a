"""What changed since an earlier report?"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import pandas as pd

from ratingbook.reading.cells.labels import fold
from ratingbook.verdicts.catalogue import CHECKS
from ratingbook.verdicts.finding import Finding
from ratingbook.verdicts.status import Status
from ratingbook.verdicts.stored import StoredReport
from ratingbook.wording import listing

ABSENT = "not listed"


@dataclass(frozen=True)
class Changes:
    """The headline figures side by side, and the findings and rules that differ.

    `previous_findings` says what became of each earlier red and amber.
    """

    folder: str
    figures: pd.DataFrame
    statuses: pd.DataFrame
    rules: pd.DataFrame
    previous_findings: pd.DataFrame

    @property
    def caveat(self) -> str:
        """A warning if the two reports were judged by different rules."""
        if self.rules.empty:
            return ""
        titles = listing((CHECKS[name].title for name in self.rules["check"]), most=3)
        return (
            f"The report in {self.folder} was judged by other rules for {titles}. A status that "
            "changed there need not mean that the rating system has."
        )


def compare(
    previous: StoredReport,
    summary: Mapping[str, float | None],
    findings: Sequence[Finding],
    rules: pd.DataFrame,
) -> Changes:
    pairs = _statuses_side_by_side(previous, findings)
    assessed = {
        finding.check.name for finding in findings if finding.status is not Status.NOT_ASSESSED
    }
    alarms = pairs[pairs["previous"].isin([Status.RED, Status.AMBER])]
    outcomes = [_outcome(row.current, row.check in assessed) for row in alarms.itertuples()]
    return Changes(
        folder=previous.name,
        figures=_figures_side_by_side(previous, summary),
        statuses=pairs[pairs["previous"] != pairs["current"]].reset_index(drop=True),
        rules=_changed_rules(previous, rules),
        previous_findings=alarms.assign(outcome=outcomes).reset_index(drop=True),
    )


def _figures_side_by_side(
    previous: StoredReport, summary: Mapping[str, float | None]
) -> pd.DataFrame:
    rows = [(name, previous.summary.get(name), value) for name, value in summary.items()]
    figures = pd.DataFrame(rows, columns=["figure", "previous", "current"])
    figures = figures.astype({"previous": float, "current": float})
    figures = figures.dropna(subset=["previous", "current"], how="all", ignore_index=True)
    return figures.assign(change=figures["current"] - figures["previous"])


def _statuses_side_by_side(previous: StoredReport, findings: Sequence[Finding]) -> pd.DataFrame:
    now = {(finding.check.name, finding.subject.label): str(finding.status) for finding in findings}
    todays_spelling = {(check, fold(label)): (check, label) for check, label in now}
    before = {}
    for stored in previous.findings:
        key = (stored.check, stored.label)
        if key not in now:
            key = todays_spelling.get((stored.check, fold(stored.label)), key)
        before[key] = str(stored.status)
    rows = [(*key, before.get(key, ABSENT), now.get(key, ABSENT)) for key in now | before]
    return pd.DataFrame(rows, columns=["check", "subject", "previous", "current"])


def _outcome(current: str, is_assessed: bool) -> str:
    """Only a green resolves a finding. A lack of data leaves it open."""
    if current == ABSENT and is_assessed:
        return "no longer raised"
    return "resolved" if current == Status.GREEN else "still open"


def _changed_rules(previous: StoredReport, rules: pd.DataFrame) -> pd.DataFrame:
    """The checks of the earlier report whose rule, in words and thresholds, is not today's."""
    judged = {stored.check for stored in previous.findings}
    rows = [
        (row.check, previous.rules.get(row.check, "not recorded"), row.rule)
        for row in rules.itertuples()
        if row.check in judged and previous.rules.get(row.check) != row.rule
    ]
    return pd.DataFrame(rows, columns=["check", "previous", "current"])
