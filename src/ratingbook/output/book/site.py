"""Render the executed notebooks and the guide with Jupyter Book."""

import os
import re
import subprocess
import sys
from html import escape
from pathlib import Path
from typing import Any

import nbformat
import yaml
from nbformat.v4 import new_markdown_cell, new_notebook

from ratingbook.display.notebook import sources
from ratingbook.errors import BuildError
from ratingbook.output.writing import NO_ROOM, write_bytes, write_text

_COMMAND = "from jupyter_book.cli.main import main; main()"
_UNUSED = ("_sources", ".buildinfo", "*.map", "*.mo", "*.po", "locales")
_WITHOUT_THE_CASE = """# One validation from start to finish

This chapter validates another bank, so it is left out of your report. To read it, build the
handbook alone: `ratingbook build --out handbook`.
"""


def render(notebooks: Path, work: Path, html: Path, title: str | None, synthetic: bool) -> None:
    """Write the book to `html`. With a `title` it is a bank's report, and opens on the findings.

    Its pages link to the report, which lies beside that folder.
    """
    _copy_sources(work)
    _copy_folder(notebooks, work)

    config = _moved_up("_config.yml")
    toc = _moved_up("_toc.yml")
    options = config["sphinx"]["config"]
    del options["include_patterns"]
    del config["exclude_patterns"]
    theme = options["html_theme_options"]
    theme["article_header_start"] = ["toggle-primary-sidebar.html", "report-links.html"]
    if title is not None:
        _open_on_the_findings(work, toc)
        config["title"] = "Validation report"
        theme["logo"] = {"text": escape(title)}
    if not synthetic:
        del theme["announcement"]
    write_text(work / "_config.yml", yaml.safe_dump(config))
    write_text(work / "_toc.yml", yaml.safe_dump(toc))

    _run_jupyter_book(work, html)
    _copy_folder(work / "_build" / "html", html)
    if title is not None:  # where findings.csv sends the validator's own findings
        write_bytes(html / "findings.html", (html / "index.html").read_bytes())


def _copy_sources(work: Path) -> None:
    """All but the notebooks, and without the permissions of a read-only installation."""
    book = sources.book_root() / "book"
    for path in book.rglob("*"):
        name = path.relative_to(book)
        is_notebook = (
            path.suffix == ".ipynb" or name.with_suffix("").as_posix() in sources.NOTEBOOKS
        )
        is_hidden = any(part.startswith(".") for part in name.parts)
        if path.is_file() and not is_notebook and not is_hidden:
            write_bytes(work / name, path.read_bytes())


def _moved_up(name: str) -> dict[str, Any]:
    """The pages move up from book/, so that index.html is a page and not a redirect."""
    text = (sources.book_root() / name).read_text(encoding="utf-8")
    return yaml.safe_load(text.replace("book/", ""))


def _open_on_the_findings(work: Path, toc: dict[str, Any]) -> None:
    without_the_case = new_notebook(cells=[new_markdown_cell(_WITHOUT_THE_CASE)])
    write_text(work / f"{sources.CASE}.ipynb", nbformat.writes(without_the_case))
    (work / "index.md").rename(work / "about.md")
    (work / "findings.ipynb").rename(work / "index.ipynb")
    toc["parts"][0]["chapters"].remove({"file": "findings"})
    toc["parts"][-1]["chapters"].insert(0, {"file": "about", "title": "About this book"})


def _run_jupyter_book(work: Path, html: Path) -> None:
    arguments = ["build", ".", "--warningiserror", "--keep-going", "-q"]
    done = subprocess.run(
        [sys.executable, "-P", "-c", _COMMAND, *arguments],
        cwd=work,
        env=os.environ | {"PYTHONUTF8": "1", "NO_COLOR": "1"},
        stdin=subprocess.DEVNULL,
        capture_output=True,
        encoding="utf-8",
        errors="replace",
        check=False,
    )
    if done.returncode == 0:
        return
    for number in NO_ROOM:  # another process can tell of a full disk only in words
        if f"[Errno {number}]" in done.stderr + done.stdout:
            raise OSError(number, os.strerror(number), str(html))
    warnings = re.findall(r"[^\s/\\]*[: ]*(?:WARNING|ERROR|CRITICAL)[^\x1b\n]*", done.stderr)
    raise BuildError(
        "Jupyter Book did not build cleanly:\n" + ("\n".join(warnings) or done.stderr[-3000:])
    )


def _copy_folder(source: Path, target: Path) -> None:
    """`shutil.copytree` would go on past a full disk, and give all its errors as one text."""
    for path in source.iterdir():
        if any(path.match(pattern) for pattern in _UNUSED):
            continue
        if path.is_dir():
            _copy_folder(path, target / path.name)
        else:
            write_bytes(target / path.name, path.read_bytes())
