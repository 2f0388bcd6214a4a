"""``book.html``: the built pages as one file, findings first."""

import base64
from html import escape
from pathlib import Path
from typing import Any

from bs4 import BeautifulSoup

from ratingbook.display.notebook import sources
from ratingbook.output.book.sphinx_extension import FONT
from ratingbook.output.writing import write_text

_PAGES = (*sources.NOTEBOOKS, "which-test", "trials", "glossary", "bibliography")


def write_single_file(html: Path, target: Path, title: str) -> None:
    """Join the pages without their folded code. Figures, styles, script and font are inline."""
    files = {name: name if (html / f"{name}.html").exists() else "index" for name in _PAGES}
    articles = {name: _article(html / f"{file}.html") for name, file in files.items()}
    by_file = {f"{file}.html": name for name, file in files.items()}
    for name, article in articles.items():
        for element in article.select("[id]"):
            element["id"] = f"{name}--{element['id']}"
        article["id"] = name
        for link in article.select("a[href]"):
            file, _, anchor = link["href"].partition("#")
            if (page := by_file.get(file) if file else name) is not None:
                link["href"] = f"#{page}--{anchor}" if anchor else f"#{page}"
            elif "://" not in file:  # the guide is not part of this file
                link.unwrap()
    links = "".join(
        f'<li><a href="#{name}">{escape(x.h1.get_text())}</a></li>' for name, x in articles.items()
    )
    first, *rest = map(str, articles.values())
    font = base64.b64encode((html / "_static" / FONT).read_bytes()).decode()
    sheets = Path(__file__).with_suffix(".css"), html / "_static" / "book.css"
    style = "".join(sheet.read_text(encoding="utf-8") for sheet in sheets)
    script = (html / "_static" / "book.js").read_text(encoding="utf-8")
    write_text(
        target,
        '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f'<link rel="icon" href="data:,"><title>{escape(title)}</title>'
        f"<style>{style.replace(FONT, f'data:font/ttf;base64,{font}')}</style>"
        f"<script>{script}</script></head><body><main>"
        f"{first}<nav><h2>Contents</h2><ul>{links}</ul></nav>{''.join(rest)}</main></body></html>\n",
    )


def _article(page: Path) -> Any:
    article: Any = BeautifulSoup(page.read_text(encoding="utf-8"), "html.parser").select_one(
        "article.bd-article"
    )
    for element in article.select(
        ".tag_hide-input details.hide, a.headerlink, .toctree-wrapper, script"
    ):
        element.extract()
    return article
