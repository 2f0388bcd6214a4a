"""Read what an earlier run left in its output folder, whichever release wrote it."""

import csv
import json
import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

from ratingbook.errors import InputError
from ratingbook.reading.table import file_sha256
from ratingbook.study.subjects import WHOLES, Kind, Subject
from ratingbook.verdicts.catalogue import CHECKS
from ratingbook.verdicts.entry import Entry, State
from ratingbook.verdicts.status import Severity, Status, worst
from ratingbook.wording import unguarded

Row = dict[str, str]


class DamagedFolder(InputError):
    """A folder does not hold a report as ratingbook wrote it."""


class StoredFinding(NamedTuple):
    """A row of ``findings.csv``. Its `label` names the subject as a key does."""

    check: str
    label: str
    status: Status
    is_explained: bool
    statement: str
    action: str
    owner: str
    due: str


@dataclass(frozen=True)
class StoredReport:
    """An output folder. Any part raises `DamagedFolder` if its file cannot be read."""

    folder: Path

    @property
    def name(self) -> str:
        return self.folder.resolve().name

    @cached_property
    def summary(self) -> dict[str, float | None]:
        summary = self._json("summary.json")
        if not all(isinstance(value, int | float | None) for value in summary.values()):
            raise self._damaged("summary.json")
        return summary

    @cached_property
    def manifest(self) -> dict[str, Any]:
        """Empty if the folder has none."""
        return self._json("manifest.json") if (self.folder / "manifest.json").exists() else {}

    @cached_property
    def findings(self) -> list[StoredFinding]:
        rows = self.table("findings", "check", "subject", "status")
        if not rows:
            raise self._damaged("tables/findings.csv", is_missing=rows is None)
        try:
            return [_finding(row) for row in rows]
        except ValueError:
            raise self._damaged("tables/findings.csv") from None

    @cached_property
    def opinions(self) -> dict[str, Status]:
        """Release 1.0.0 had no opinions, so there each area gets its worst finding."""
        rows = self.table("opinion", "area", "status")
        if rows:
            return self._statuses(rows, "status")
        known = [finding for finding in self.findings if finding.check in CHECKS]
        areas = dict.fromkeys(CHECKS[finding.check].area for finding in known)
        return {
            area: worst(finding.status for finding in known if CHECKS[finding.check].area == area)
            for area in areas
        }

    @cached_property
    def previous_opinions(self) -> dict[str, Status]:
        """Those of the year before, where this report was compared with one."""
        rows = self.table("opinion", "area", "status") or []
        return self._statuses([row for row in rows if row.get("previous")], "previous")

    @cached_property
    def register(self) -> list[Entry]:
        """Before release 1.3.0 there was none, so it is drawn up from the findings."""
        rows = self.table("register", *Entry._fields)
        if rows is None:
            return self._register_of_the_findings()
        try:
            return [Entry.from_row(row) for row in rows]
        except ValueError:
            raise self._damaged("tables/register.csv") from None

    @cached_property
    def rules(self) -> dict[str, str]:
        return {row["check"]: row["rule"] for row in self.table("rules", "check", "rule") or []}

    @cached_property
    def period(self) -> str:
        """The period that was validated, as far as the folder tells."""
        period = self.manifest.get("period") or self.setting("portfolio", "period")
        if period:
            return str(period)
        for name in ("backtest_periods", "discrimination_periods", "cohorts"):
            rows = self.table(name, "period")
            if rows:
                return rows[-1]["period"]
        return ""

    @property
    def mean_pd(self) -> float:
        """NaN if the report had no PDs."""
        mean_pd = self.manifest.get("mean_pd")
        if mean_pd is not None:
            return float(mean_pd)
        return self.last_number("backtest_portfolio", "pd")

    def last_number(self, table: str, column: str) -> float:
        """That of a table's last row, or NaN if the report has no such table."""
        rows = self.table(table, column)
        try:
            return float(rows[-1][column] or "nan") if rows else math.nan
        except ValueError:
            raise self._damaged(f"tables/{table}.csv") from None

    def setting(self, block: str, key: str) -> Any:
        settings = self.manifest.get("settings") or {}
        return (settings.get(block) or {}).get(key)

    def altered(self, names: Iterable[str]) -> list[str]:
        """Those of some files that are gone, or differ from what the manifest says was written."""
        hashes = self.manifest.get("files") or {}
        return [
            name
            for name in names
            if name in hashes
            and not (
                (self.folder / name).is_file() and file_sha256(self.folder / name) == hashes[name]
            )
        ]

    def table(self, name: str, *columns: str) -> list[Row] | None:
        """The rows of a table that must have these columns, or None if there is no such table."""
        path = self.folder / "tables" / f"{name}.csv"
        if not path.exists():
            return None
        try:
            with path.open(encoding="utf-8-sig", newline="") as file:
                reader = csv.DictReader(file, strict=True)
                rows = list(reader)
        except (OSError, ValueError, csv.Error):
            raise self._damaged(f"tables/{name}.csv") from None
        is_ragged = any(None in row or None in row.values() for row in rows)
        if is_ragged or not set(columns) <= set(reader.fieldnames or ()):
            raise self._damaged(f"tables/{name}.csv")
        return [{column: unguarded(text) for column, text in row.items()} for row in rows]

    def _register_of_the_findings(self) -> list[Entry]:
        alarms = [
            finding
            for finding in self.findings
            if finding.status.is_alarm and finding.check in CHECKS
        ]
        raised = self.setting("report", "date") or self.period or self.name
        entries = []
        for cause in dict.fromkeys(
            CHECKS[alarm.check].cause for alarm in alarms if not alarm.is_explained
        ):
            own = [finding for finding in alarms if CHECKS[finding.check].cause == cause]
            lead = next(finding for finding in own if not finding.is_explained)
            entry = Entry(
                id=cause.id,
                area=CHECKS[lead.check].area,
                severity=Severity.HIGH if lead.status is Status.RED else Severity.MEDIUM,
                title=cause.title,
                finding=lead.statement,
                recommendation=lead.action,
                owner=next((finding.owner for finding in own if finding.owner), ""),
                due=next((finding.due for finding in own if finding.due), ""),
                first_raised=raised,
                state=State.NEW,
                checks=tuple(dict.fromkeys(finding.check for finding in own)),
            )
            entries.append(entry)
        return entries

    def _statuses(self, rows: list[Row], column: str) -> dict[str, Status]:
        try:
            return {row["area"]: Status(row[column]) for row in rows}
        except ValueError:
            raise self._damaged("tables/opinion.csv") from None

    def _json(self, name: str) -> dict[str, Any]:
        try:
            content = json.loads((self.folder / name).read_text(encoding="utf-8-sig"))
        except (OSError, ValueError):
            raise self._damaged(name, is_missing=not (self.folder / name).exists()) from None
        if not isinstance(content, dict):
            raise self._damaged(name)
        return content

    def _damaged(self, name: str, *, is_missing: bool = False) -> DamagedFolder:
        if not self.folder.is_dir():
            return DamagedFolder(f"There is no folder {self.folder}.")
        if is_missing:
            return DamagedFolder(f"{self.folder} has no {name}.")
        return DamagedFolder(f"In {self.folder}, {name} is not as ratingbook wrote it.")


def _finding(row: Row) -> StoredFinding:
    label = row["subject"]
    if row.get("kind") and label in {whole.name for whole in WHOLES}:
        label = Subject(Kind(row["kind"]), label).label
    return StoredFinding(
        check=row["check"],
        label=label,
        status=Status(row["status"]),
        is_explained=bool(row.get("explained_by")),
        statement=row.get("statement", ""),
        action=row.get("action", ""),
        owner=row.get("owner", ""),
        due=row.get("due", ""),
    )
