"""Format the code in each notebook's source, execute it, and store the outputs beside it."""

import pickle
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import jupytext

from ratingbook import Study
from ratingbook.api import inputs_of
from ratingbook.display.notebook import sources
from ratingbook.output.book import notebooks
from ratingbook.verdicts.report import Report

BOOK = sources.book_root() / "book"


def formatted(code):
    for step in (["check", "--select", "I", "--fix-only"], ["format"]):
        command = [sys.executable, "-m", "ruff", *step, "--stdin-filename", "cell.py"]
        code = subprocess.run(
            command, input=code, capture_output=True, encoding="utf-8", check=True, cwd=BOOK.parent
        ).stdout
    return code.rstrip("\n")


def main():
    for name in sources.NOTEBOOKS:
        text = (BOOK / f"{name}.md").read_text(encoding="utf-8")
        for cell in jupytext.reads(text, "md:myst").cells:
            if cell.cell_type == "code":
                text = text.replace(f"\n{cell.source}\n```", f"\n{formatted(cell.source)}\n```")
        (BOOK / f"{name}.md").write_text(text, encoding="utf-8", newline="\n")
    report = Report(inputs_of(Study.demo()))
    report.results.complete(print)
    with tempfile.TemporaryDirectory() as scratch:
        handover, executed = Path(scratch, "report.pickle"), Path(scratch, "notebooks")
        handover.write_bytes(pickle.dumps(report))
        notebooks.execute(executed, handover, {}, print)
        shutil.copytree(executed, BOOK, dirs_exist_ok=True)


if __name__ == "__main__":
    main()
