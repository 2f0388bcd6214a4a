"""Render the executed notebooks and the guide with Jupyter Book."""

import os
import re
import subprocess
import sys
from html import escape
from pathlib import Path

import yaml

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
    """Write the book to `html`. With a `title` it is a bank's report, and opens on the findings."""
    root = sources.book_root()
    for path in (root / "book").rglob("*"):
        name = path.relative_to(root / "book")
        generated = path.suffix == ".ipynb" or name.with_suffix("").as_posix() in sources.NOTEBOOKS
        if path.is_file() and not generated and not any(part[0] == "." for part in name.parts):
            # Not the permissions, which may be those of a read-only installation.
            write_bytes(work / name, path.read_bytes())
    _copy_folder(notebooks, work)

    # The pages move up from book/, so that index.html is a page and not a redirect.
    config, toc = (
        yaml.safe_load((root / x).read_text(encoding="utf-8").replace("book/", ""))
        for x in ("_config.yml", "_toc.yml")
    )
    options = config["sphinx"]["config"]
    del options["include_patterns"], config["exclude_patterns"]
    if title is not None:
        write_text(work / f"{sources.CASE}.md", _WITHOUT_THE_CASE)
        (work / "index.md").rename(work / "about.md")
        (work / "findings.ipynb").rename(work / "index.ipynb")
        toc["parts"][0]["chapters"].remove({"file": "findings"})
        toc["parts"][-1]["chapters"].insert(0, {"file": "about", "title": "About this book"})
        config["title"] = "Validation report"
        options["html_theme_options"]["logo"] = {"text": escape(title)}
    if not synthetic:
        del options["html_theme_options"]["announcement"]
    for file, value in (("_config.yml", config), ("_toc.yml", toc)):
        write_text(work / file, yaml.safe_dump(value))

    done = subprocess.run(
        [
            sys.executable,
            "-P",
            "-c",
            _COMMAND,
            "build",
            ".",
            "--warningiserror",
            "--keep-going",
            "-q",
        ],
        cwd=work,
        env=os.environ | {"PYTHONUTF8": "1", "NO_COLOR": "1"},
        stdin=subprocess.DEVNULL,
        capture_output=True,
        encoding="utf-8",
        errors="replace",
        check=False,
    )
    if done.returncode:
        for number in NO_ROOM:  # another process can tell of a full disk only in words
            if f"[Errno {number}]" in done.stderr + done.stdout:
                raise OSError(number, os.strerror(number), str(html))
        warnings = re.findall(r"[^\s/\\]*[: ]*(?:WARNING|ERROR|CRITICAL)[^\x1b\n]*", done.stderr)
        raise BuildError(
            "Jupyter Book did not build cleanly:\n" + ("\n".join(warnings) or done.stderr[-3000:])
        )
    _copy_folder(work / "_build" / "html", html)


def _copy_folder(source: Path, target: Path) -> None:
    """`shutil.copytree` would go on past a full disk, and give all its errors as one text."""
    for path in source.iterdir():
        if any(path.match(pattern) for pattern in _UNUSED):
            continue
        if path.is_dir():
            _copy_folder(path, target / path.name)
        else:
            write_bytes(target / path.name, path.read_bytes())
