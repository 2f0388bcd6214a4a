"""Runs that are interrupted, killed or made to wait, and Word templates with unusual pages."""

import signal
import subprocess
import sys
import threading

import docx
import pytest
from docx.enum.section import WD_ORIENT
from docx.oxml.ns import qn
from docx.shared import Twips

from ratingbook import InputError, Study, run
from ratingbook.output import folder
from ratingbook.output.word_styles import blank_document, text_width
from support import RMH, cli, contents

pytestmark = pytest.mark.slow

COMMAND = """
import pathlib, sys, time
from ratingbook import cli
from ratingbook.output.folder import staging

class Slow:
    def __del__(self):
        print(flush=True)
        time.sleep(60)

def app(*_, **__):
    with staging(pathlib.Path(sys.argv[1])) as stage:
        (stage / "data").write_text("rows")
        if sys.argv[2] == "finaliser":
            Slow()
        print(flush=True)
        time.sleep(600)

cli.app = app
cli.main()
"""


@pytest.fixture
def start():
    started = []

    def start(out, moment="work", *, nohup=False):
        command = [sys.executable, "-c", COMMAND, out, moment]
        before = signal.signal(signal.SIGINT, signal.default_int_handler)
        if sys.platform != "win32":
            handler = "SIG_IGN" if nohup else "SIG_DFL"
            command[2] = f"import signal; signal.signal(signal.SIGHUP, signal.{handler}){COMMAND}"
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
    ("name", "moment"),
    [("SIGINT", "work"), ("SIGTERM", "work"), ("SIGHUP", "work"), ("SIGTERM", "finaliser")],
)
def test_an_interruption_ends_quietly(tmp_path, start, name, moment):
    process = start(tmp_path / "out", moment)
    process.send_signal(getattr(signal, name))
    assert (process.communicate(timeout=30)[1], process.returncode) == (b"", 130)
    assert not (tmp_path / "out").exists()


@pytest.mark.skipif(sys.platform == "win32", reason="Windows sends no such signals")
def test_a_run_under_nohup_outlives_its_terminal(tmp_path, start):
    process = start(tmp_path / "out", nohup=True)
    process.send_signal(signal.SIGHUP)
    process.send_signal(signal.SIGUSR1)  # which ends it, if it still runs
    assert process.wait() == -signal.SIGUSR1


def test_two_runs_into_one_folder_take_turns(tmp_path, start):
    first = start(tmp_path)
    is_waiting = threading.Event()
    told = []

    def second():
        with folder.staging(tmp_path, lambda line: (told.append(line), is_waiting.set())):
            told.append("its turn")

    thread = threading.Thread(target=second, daemon=True)
    thread.start()
    is_waiting.wait(60)
    assert told == [f"Waiting for another run that writes to {tmp_path}."]
    assert len(list(tmp_path.glob(".rb*/data"))) == 1
    first.kill()
    thread.join()
    assert told[-1] == "its turn"
    assert list(tmp_path.iterdir()) == []


KILLED = """
import os, pathlib, sys
from ratingbook.output import folder

out, moves_left = pathlib.Path(sys.argv[1]), int(sys.argv[2])
replace = pathlib.Path.replace

def mortal(source, target):
    global moves_left
    replace(source, target)
    moves_left -= 1
    if not moves_left:
        os._exit(9)

pathlib.Path.replace = mortal
with folder.staging(out) as stage:
    new = stage / folder.NEW
    for name in ("summary.json", "tables/both.csv", "tables/later.csv"):
        folder.write_json("second", new / name)
    folder.publish(new, out, {"ratingbook": "2", "inputs": [], "settings": {}})
"""


def kill_a_second_report(out, moves):
    """Four earlier files leave, and then four arrive. Returns the first report."""
    with folder.staging(out) as stage:
        new = stage / folder.NEW
        for name in ("summary.json", "tables/both.csv", "tables/stale.csv"):
            folder.write_json("first", new / name)
        folder.publish(new, out, {"ratingbook": "1", "inputs": [], "settings": {}})
    first = contents(out)
    assert subprocess.call([sys.executable, "-c", KILLED, out, str(moves)]) == 9
    return first


@pytest.mark.parametrize("moves", [1, 4, 7])
def test_the_next_run_undoes_a_swap_that_was_killed(tmp_path, moves):
    first = kill_a_second_report(tmp_path, moves)
    told = []
    with folder.staging(tmp_path, told.append):
        pass
    assert contents(tmp_path) == first
    assert {path.name for path in tmp_path.iterdir()} == {"manifest.json", "summary.json", "tables"}
    assert f"{min(moves, 4)} file" in told[0]
    assert 'restored: "summary.json"' in told[0]


def test_a_swap_that_was_killed_at_its_end_stands(tmp_path):
    kill_a_second_report(tmp_path, 8)
    assert "was complete" in run(Study(RMH), tmp_path)[0]
    assert [path for path in tmp_path.iterdir() if path.name.startswith((".", "earlier"))] == []


def test_restoring_replaces_no_edit_and_is_told_even_if_the_run_fails(tmp_path):
    out = tmp_path / "out"
    first = kill_a_second_report(out, 6)
    (out / "summary.json").write_text("mine")
    with pytest.raises(InputError, match=r'edited since: "summary\.json"'):
        run(Study(RMH), out)
    (out / "summary.json").rename(tmp_path / "mine.json")
    RMH.assign(defaults=-1).to_csv(tmp_path / "bad.csv")
    done = cli("run", tmp_path / "bad.csv", "--out", out)
    assert (done.returncode, "4 files of the report before it restored" in done.stderr) == (2, True)
    assert contents(out) == first


def test_only_the_scratch_of_a_dead_run_is_removed(tmp_path, start):
    others = {tmp_path / name for name in (".rbcafe", ".rbenv", "earlier-12ab")}
    for other in others:
        other.mkdir()
        (other / "lock").write_text("mine")
    process = start(tmp_path)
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
