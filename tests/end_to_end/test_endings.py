"""Runs that are interrupted or killed, and Word templates with unusual pages."""

import signal
import subprocess
import sys

import docx
import pytest
from docx.enum.section import WD_ORIENT
from docx.oxml.ns import qn
from docx.shared import Twips

from ratingbook.output import folder
from ratingbook.output.word_styles import blank_document, text_width

COMMAND = """
import pathlib, sys, time
from ratingbook import cli
from ratingbook.bank.database import Database
from ratingbook.output.folder import staging

class Slow:
    def __del__(self):
        print(flush=True)
        time.sleep(60)

def app(*_, **__):
    with staging(pathlib.Path(sys.argv[1])) as stage, Database(stage) as database:
        (stage / "data").write_text("rows")
        connection = database.connection
        if sys.argv[2] == "finaliser":
            Slow()
        print(flush=True)
        connection.execute("SELECT sum(hash(range)) FROM range(1000000000000)").fetchall()

cli.app = app
cli.main()
"""


@pytest.fixture
def start():
    started = []

    def start(out, moment="query"):
        command = [sys.executable, "-c", COMMAND, out, moment]
        before = signal.signal(signal.SIGINT, signal.default_int_handler)
        started.append(subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE))
        signal.signal(signal.SIGINT, before)
        started[-1].stdout.readline()
        with pytest.raises(subprocess.TimeoutExpired):
            started[-1].wait(0.3)
        return started[-1]

    yield start
    for process in started:
        process.kill()
        process.wait()


@pytest.mark.skipif(sys.platform == "win32", reason="Windows sends no such signals")
@pytest.mark.parametrize(
    ("number", "moment"),
    [(signal.SIGINT, "query"), (signal.SIGTERM, "query"), (signal.SIGTERM, "finaliser")],
)
def test_an_interruption_ends_quietly(tmp_path, start, number, moment):
    process = start(tmp_path / "out", moment)
    process.send_signal(number)
    assert (process.communicate(timeout=30)[1], process.returncode) == (b"", 130)
    assert not (tmp_path / "out").exists()


def test_only_the_scratch_of_a_dead_run_is_removed(tmp_path, start):
    others = {tmp_path / name for name in (".rbcafe", ".rbenv", "earlier-12ab")}
    for other in others:
        other.mkdir()
        (other / "lock").write_text("mine")
    process = start(tmp_path)
    with folder.staging(tmp_path):
        pass
    process.kill()
    process.wait()
    assert len(list(tmp_path.glob(".rb*/data"))) == 1
    with folder.staging(tmp_path):
        pass
    assert set(tmp_path.iterdir()) == others


def test_a_templates_first_section_gives_one_column_of_whole_measures(tmp_path):
    template = docx.Document()
    template.sections[0].header.paragraphs[0].text = "Our bank"
    annex = template.add_section()
    annex.orientation, annex.page_width = WD_ORIENT.LANDSCAPE, Twips(16838)
    annex.header.is_linked_to_previous = False
    annex.header.paragraphs[0].text = "Annex"
    first = template.sections[0]._sectPr
    first.pgSz.set(qn("w:w"), "11905.511811023624")
    for name, value in {"left": "1133.858", "right": "1000.0", "gutter": "99.9"}.items():
        first.pgMar.set(qn(f"w:{name}"), value)
    first.find(qn("w:cols")).set(qn("w:num"), "2")
    template.styles["Title"].element.rPr.sz.set(qn("w:val"), "40.0")
    template.save(tmp_path / "t.docx")

    word = blank_document(tmp_path / "t.docx")
    (section,) = word.sections
    assert text_width(word) == Twips(11906 - 1134 - 1000 - 100)
    assert section.header.paragraphs[0].text == "Our bank"
    assert not section._sectPr.xpath("w:cols")
    assert word.styles["Title"].font.size.pt == 20
