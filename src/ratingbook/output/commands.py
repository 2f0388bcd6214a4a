"""Make an output folder: the numbers alone, or the whole report."""

import pickle
from os import PathLike
from pathlib import Path
from typing import NamedTuple

from ratingbook.bank.loading import Progress, silent
from ratingbook.display import sources
from ratingbook.display.report import Report
from ratingbook.errors import BuildError
from ratingbook.output import folder
from ratingbook.output.files import write_files
from ratingbook.study import Study, inputs_of


class Produced(NamedTuple):
    """The report that was written, and notes on earlier files in the folder that were kept."""

    report: Report
    notes: list[str]


def run(study: Study, out: str | PathLike[str]) -> list[str]:
    """Write the tables, ``summary.json``, the workbook and the manifest, without the notebooks.

    Returns notes on earlier files in the folder that were kept.
    """
    return produce(study, Path(out), pages=False).notes


def build(study: Study, out: str | PathLike[str]) -> list[str]:
    """Write everything that `run` does, and the book, ``report.html`` and the notebooks.

    If anything fails, an earlier report in the folder stays whole.
    """
    return produce(study, Path(out), pages=True).notes


def produce(
    study: Study,
    out: Path,
    *,
    pages: bool,
    handbook: bool = False,
    progress: Progress = silent,
) -> Produced:
    """Make the report in a scratch folder, and move it into place once it is whole.

    The `handbook` opens on the landing page, where a report opens on the findings.
    """
    parameters = sources.chapter_parameters(inputs_of(study).bank.chapters)
    with folder.staging(out) as stage:
        inputs_of(study).results(progress, stage).complete(progress)
        report = Report(study)
        new = stage / "n"  # short names leave room under Windows' limit on a path
        progress("Writing the tables")
        write_files(report, new)
        manifest = report.manifest
        if pages:
            # Imported here because `run` needs none of Jupyter or Sphinx.
            from ratingbook.output.book import notebooks, single_file, site

            if (report.published["status"] == "mismatch").any():
                raise BuildError("A published number is not reproduced. Run ratingbook verify.")
            (stage / "report.pickle").write_bytes(pickle.dumps(report))
            notebooks.execute(new / "notebooks", stage / "report.pickle", parameters, progress)
            progress("Rendering the book")
            title = report.results.title
            site.render(
                new / "notebooks",
                stage / "b",
                new / "html",
                None if handbook else title,
                report.results.bank.synthetic,
            )
            single_file.write_single_file(new / "html", new / "report.html", title)
        return Produced(report, folder.publish(new, out, manifest))
