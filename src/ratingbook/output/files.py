"""The files that need no notebook: ``summary.json``, the CSV tables and the workbook."""

import json
from pathlib import Path
from typing import Any

import pandas as pd

from ratingbook.display.report import Report
from ratingbook.output.csv_files import spelled_out, write_csv
from ratingbook.output.workbook import write_workbook
from ratingbook.study.lazy import attempt
from ratingbook.study.tables import TABLES
from ratingbook.verdicts import catalogue

_OWN_TITLES = {
    "findings": "Findings, worst first",
    "opinion": "The opinion for each area",
    "summary": "Headline figures",
    "rules": "The rule behind each check",
    "changed_figures": "Headline figures beside the previous report's",
    "changed_statuses": "Findings whose status changed",
    "changed_rules": "Checks that the previous report judged by another rule",
    "previous_findings": "What became of the previous report's red and amber findings",
    "published": "The register of published numbers",
}
TITLES = _OWN_TITLES | {name: spec.title for name, spec in TABLES.items()}


def write_files(report: Report, folder: Path) -> None:
    """Write ``summary.json``, the CSV tables and the workbook."""
    summary = report.results.summary()
    tables = {
        "findings": catalogue.to_frame(report.assessment.findings),
        "opinion": pd.DataFrame(report.opinions),
        "rules": catalogue.rules_table(report.results.bank),
    }
    if report.changes:
        tables |= {
            "changed_figures": report.changes.figures,
            "changed_statuses": report.changes.statuses,
            "changed_rules": report.changes.rules,
            "previous_findings": report.changes.followed,
        }
    for name, spec in TABLES.items():
        if (table := attempt(spec.get, report.results)) is not None:
            tables[name] = table
    tables["published"] = report.published
    for name, table in tables.items():
        write_csv(
            spelled_out(table) if name == "published" else table, folder / "tables" / f"{name}.csv"
        )
    write_json(summary, folder / "summary.json")

    shown = {
        name: x for name, x in tables.items() if not (name in TABLES and TABLES[name].obligor_level)
    }
    contents = [("report", report.results.title), *((name, TITLES[name]) for name in shown)]
    if report.results.bank.synthetic:
        contents.insert(1, ("data", "Synthetic. It describes no real bank or obligor."))
    sheets = {
        "findings": shown.pop("findings"),
        "contents": pd.DataFrame(contents, columns=["sheet", "holds"]),
        "summary": pd.DataFrame(
            {"figure": list(summary), "value": pd.Series(summary.values(), dtype=float)}
        ),
    }
    write_workbook(folder / "results.xlsx", sheets | shown, report.results.title)


def write_json(value: Any, path: Path) -> None:
    text = json.dumps(value, indent=2, ensure_ascii=False, allow_nan=False)
    path.write_text(text + "\n", encoding="utf-8", newline="\n")
