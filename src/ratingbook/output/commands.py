"""Make an output folder: the numbers alone, the short report too, or the whole book."""

import pickle
from os import PathLike
from pathlib import Path
from typing import Literal, NamedTuple

from ratingbook.api import Study, inputs_of
from ratingbook.bank.loading import Progress, silent
from ratingbook.display.notebook import sources
from ratingbook.errors import BuildError
from ratingbook.output import folder
from ratingbook.output.files import write_files
from ratingbook.output.writing import write_bytes
from ratingbook.study.analysis import attempt
from ratingbook.verdicts.report import Report

Extent = Literal["tables", "report", "book"]


class Produced(NamedTuple):
    """The report that was written, and notes on earlier files that were kept or restored."""

    report: Report
    notes: list[str]


def run(study: Study, out: str | PathLike[str]) -> list[str]:
    """Write the tables, ``summary.json``, the workbook and the manifest, without the notebooks.

    Returns notes on earlier files in the folder that were kept or restored. If another run writes
    to the folder, this one waits for it.
    """
    return produce(study, Path(out), "tables").notes


def report(study: Study, out: str | PathLike[str]) -> list[str]:
    """Write everything that `run` does, the report as HTML and for Word, and its workbooks."""
    return produce(study, Path(out), "report").notes


def build(study: Study, out: str | PathLike[str]) -> list[str]:
    """Write everything that `report` does, and the book, ``book.html`` and the notebooks.

    If anything fails, an earlier report in the folder stays whole.
    """
    return produce(study, Path(out), "book").notes


def produce(
    study: Study,
    out: Path,
    up_to: Extent,
    *,
    handbook: bool = False,
    progress: Progress = silent,
    announce: folder.Announce | None = None,
) -> Produced:
    """Make the report in a scratch folder, and move it into place once it is whole.

    The `handbook` opens on the landing page, where a report opens on the findings. Without
    `announce`, what it would be told is among the notes.
    """
    parameters = sources.chapter_parameters(inputs_of(study).bank.chapters)
    notes: list[str] = []
    with folder.staging(out, announce or notes.append) as stage:
        inputs_of(study).results(progress).complete(progress)
        report = Report(inputs_of(study))
        new = stage / folder.NEW
        progress("Writing the tables")
        write_files(report, new)
        manifest = report.manifest
        if up_to != "tables":
            progress("Writing the report")
            _write_report(report, new)
        if up_to == "book":
            # Imported here because the other commands need none of Jupyter or Sphinx.
            from ratingbook.output.book import notebooks, single_file, site

            if (report.published["status"] == "mismatch").any():
                raise BuildError("A published number is not reproduced. Run ratingbook verify.")
            write_bytes(stage / "report.pickle", pickle.dumps(report))
            notebooks.execute(
                new / "notebooks", stage / "report.pickle", parameters, progress, handbook=handbook
            )
            progress("Rendering the book")
            title = report.results.title
            site.render(
                new / "notebooks",
                stage / "b",
                new / "html",
                None if handbook else title,
                report.results.bank.synthetic,
            )
            single_file.write_single_file(new / "html", new / "book.html", title)
        notes += folder.publish(new, out, manifest)
    return Produced(report, notes)


def _write_report(report: Report, target: Path) -> None:
    # Imported here because `run` needs neither matplotlib nor Word.
    from ratingbook.display.document.report import describe
    from ratingbook.output.pd_workbook import write_pd_tests
    from ratingbook.output.report_html import write_html
    from ratingbook.output.report_word import write_word
    from ratingbook.output.returns import write_returns

    write_returns(target / "returns.xlsx", report.results)
    if attempt(lambda: report.results.pds.tests):
        write_pd_tests(target / "pd_tests.xlsx", report.results)
    document = describe(report)
    write_html(document, target / "report.html")
    write_word(document, target / "report.docx", report.template)
