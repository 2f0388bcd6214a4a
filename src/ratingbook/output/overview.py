"""``ratingbook overview``: several models' output folders on one page."""

from collections.abc import Sequence
from pathlib import Path

from ratingbook import __version__
from ratingbook.display.document.overview import TITLE, describe
from ratingbook.errors import InputError
from ratingbook.output import folder
from ratingbook.output.csv_files import write_csv
from ratingbook.output.report_html import write_html
from ratingbook.output.report_word import write_word
from ratingbook.output.workbook import write_workbook
from ratingbook.verdicts.overview import Overview, read_overview


def write_overview(
    folders: Sequence[Path], out: Path, announce: folder.Announce = lambda _: None
) -> Overview:
    """Write it as HTML, for Word, for Excel and as CSV. Each names any folder that is not read."""
    if (out / "summary.json").exists():
        raise InputError(f"{out} holds a model's report. Choose another folder for the overview.")
    overview = read_overview([each for each in folders if each.resolve() != out.resolve()])
    if not overview.models:
        raise InputError(" ".join([*overview.unread, "Name the output folders of earlier runs."]))
    document = describe(overview)
    with folder.staging(out, announce) as stage:
        new = stage / folder.NEW
        write_html(document, new / "overview.html")
        write_word(document, new / "overview.docx", None)
        tables = overview.tables()
        write_workbook(new / "overview.xlsx", tables, TITLE)
        for name, table in tables.items():
            write_csv(table, new / "tables" / f"{name}.csv")
        inputs = [{"role": "report", "name": model.folder.as_posix()} for model in overview.models]
        folder.publish(new, out, {"ratingbook": __version__, "inputs": inputs, "settings": {}})
    return overview
