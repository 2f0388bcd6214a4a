"""Render the executed notebooks and the guide with Jupyter Book."""

import os
import re
import shutil
import subprocess
import sys
from html import escape
from pathlib import Path

import yaml

from ratingbook.display.notebook import sources
from ratingbook.errors import BuildError

_COMMAND = "from jupyter_book.cli.main import main; main()"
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
            (work / name).parent.mkdir(parents=True, exist_ok=True)
            # Not the permissions, which may be those of a read-only installation.
            shutil.copyfile(path, work / name)
    shutil.copytree(notebooks, work, dirs_exist_ok=True)

    # The pages move up from book/, so that index.html is a page and not a redirect.
    config, toc = (
        yaml.safe_load((root / x).read_text(encoding="utf-8").replace("book/", ""))
        for x in ("_config.yml", "_toc.yml")
    )
    options = config["sphinx"]["config"]
    del options["include_patterns"], config["exclude_patterns"]
    if title is not None:
        (work / f"{sources.CASE}.md").write_text(_WITHOUT_THE_CASE, encoding="utf-8")
        (work / "index.md").rename(work / "about.md")
        (work / "findings.ipynb").rename(work / "index.ipynb")
        toc["parts"][0]["chapters"].remove({"file": "findings"})
        toc["parts"][-1]["chapters"].insert(0, {"file": "about", "title": "About this book"})
        config["title"] = "Validation report"
        options["html_theme_options"]["logo"] = {"text": escape(title)}
    if not synthetic:
        del options["html_theme_options"]["announcement"]
    for file, value in (("_config.yml", config), ("_toc.yml", toc)):
        (work / file).write_text(yaml.safe_dump(value), encoding="utf-8")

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
        warnings = re.findall(r"[^\s/\\]*[: ]*(?:WARNING|ERROR|CRITICAL)[^\x1b\n]*", done.stderr)
        raise BuildError(
            "Jupyter Book did not build cleanly:\n" + ("\n".join(warnings) or done.stderr[-3000:])
        )
    unused = shutil.ignore_patterns("_sources", ".buildinfo", "*.map", "*.mo", "*.po", "locales")
    shutil.copytree(work / "_build" / "html", html, ignore=unused, copy_function=shutil.copyfile)
