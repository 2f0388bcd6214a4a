"""A study as a report: its findings, changes and manifest, and the files that need no notebook."""

import json
import platform
from functools import cached_property
from importlib import metadata
from pathlib import Path
from typing import Any

import pandas as pd

from ratingbook import __version__
from ratingbook.inputs.bank import locate
from ratingbook.methods.checks import SEED
from ratingbook.published.register import verify
from ratingbook.report import changes
from ratingbook.report.csv_files import write_csv
from ratingbook.report.findings import catalogue
from ratingbook.report.findings.finding import Finding
from ratingbook.report.workbook import write_workbook
from ratingbook.study import Study
from ratingbook.study.lazy import attempt
from ratingbook.study.tables import TABLES

OUTPUT_FORMAT = 1

_PACKAGES = (
    "numpy scipy pandas pyarrow statsmodels python-calamine pydantic matplotlib xlsxwriter "
    "papermill jupyter-book"
)
_OWN_TITLES = {
    "findings": "Findings, worst first",
    "summary": "Headline figures",
    "rules": "The rule behind each check",
    "changed_figures": "Headline figures beside the previous report's",
    "changed_statuses": "Findings whose status changed",
    "published": "The register of published numbers",
}
TITLES = _OWN_TITLES | {name: spec.title for name, spec in TABLES.items()}


class Report:
    """Everything that the pages show. It is computed once, and handed to each notebook."""

    def __init__(self, study: Study) -> None:
        self.results, self._folder, self._settings_file = (
            study._results,
            study._folder,
            study._settings_file,
        )

    @cached_property
    def assessment(self) -> tuple[list[Finding], dict[str, str]]:
        """The findings, and the comments that match none."""
        return catalogue.assess(self.results)

    @cached_property
    def changes(self) -> changes.Changes | None:
        previous = self.results.bank.report.previous
        if previous is None:
            return None
        return changes.compare(
            locate(self._folder, previous), self.results.summary(), self.assessment[0]
        )

    @cached_property
    def published(self) -> pd.DataFrame:
        return verify()

    @cached_property
    def manifest(self) -> dict[str, Any]:
        """What is needed to make the same report again."""
        bank = self.results.bank
        inputs = [("settings", *self._settings_file)] if self._settings_file else []
        inputs += [(audit.block, audit.name, audit.sha256) for audit in self.results.audits]
        return {
            "format": OUTPUT_FORMAT,
            "ratingbook": __version__,
            "title": self.results.title,
            "synthetic": bank.synthetic,
            "inputs": [dict(zip(("role", "name", "sha256"), x, strict=True)) for x in inputs],
            "settings": json.loads(json.dumps(bank.model_dump(), default=str)),
            "seeds": {"simulations": SEED},
            "packages": {"python": platform.python_version()}
            | {x: metadata.version(x) for x in _PACKAGES.split()},
        }

    def write_files(self, folder: Path) -> None:
        """Write ``summary.json``, the CSV tables and the workbook."""
        summary = self.results.summary()
        tables = {
            "findings": catalogue.to_frame(self.assessment[0]),
            "rules": catalogue.rules_table(self.results.bank),
        }
        if self.changes:
            tables |= {
                "changed_figures": self.changes.figures,
                "changed_statuses": self.changes.statuses,
            }
        for name, spec in TABLES.items():
            if (table := attempt(spec.get, self.results)) is not None:
                tables[name] = table
        tables["published"] = self.published
        for name, table in tables.items():
            write_csv(table, folder / "tables" / f"{name}.csv")
        write_json(summary, folder / "summary.json")

        shown = {
            name: x
            for name, x in tables.items()
            if not (name in TABLES and TABLES[name].obligor_level)
        }
        contents = [("report", self.results.title), *((name, TITLES[name]) for name in shown)]
        if self.results.bank.synthetic:
            contents.insert(1, ("data", "Synthetic. It describes no real bank or obligor."))
        sheets = {
            "findings": shown.pop("findings"),
            "contents": pd.DataFrame(contents, columns=["sheet", "holds"]),
            "summary": pd.DataFrame(
                {"figure": list(summary), "value": pd.Series(summary.values(), dtype=float)}
            ),
        }
        write_workbook(folder / "results.xlsx", sheets | shown, self.results.title)


def write_json(value: Any, path: Path) -> None:
    text = json.dumps(value, indent=2, ensure_ascii=False, allow_nan=False)
    path.write_text(text + "\n", encoding="utf-8", newline="\n")
