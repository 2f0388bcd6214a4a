"""The files that need no notebook: ``summary.json``, the CSV tables and the workbook."""

from pathlib import Path

import pandas as pd

from ratingbook.output.csv_files import spelled_out, write_csv
from ratingbook.output.folder import write_json
from ratingbook.output.workbook import write_workbook
from ratingbook.topics.catalogue import TABLES
from ratingbook.verdicts.report import TITLES, Report


def write_files(report: Report, folder: Path) -> None:
    """Write ``summary.json``, the CSV tables and the workbook."""
    summary = report.results.summary()
    tables = report.tables()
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
