"""``book.html``: the built pages as one file, findings first."""

import base64
from pathlib import Path

from bs4 import BeautifulSoup, Tag

from ratingbook.display.markup import tag
from ratingbook.display.notebook import sources
from ratingbook.output.book.sphinx_extension import FONT
from ratingbook.output.writing import write_text

_PAGES = (*sources.NOTEBOOKS, "which-test", "trials", "glossary", "bibliography")
_LEFT_OUT = ".tag_hide-input details.hide, a.headerlink, .toctree-wrapper, script"


def write_single_file(html: Path, target: Path, title: str) -> None:
    """Join the pages without their folded code. Figures, styles, script and font are inline."""
    articles = {name: _article(html, name) for name in _PAGES}
    links = [
        tag("li", tag("a", article.select("h1")[0].get_text(), href=f"#{name}"))
        for name, article in articles.items()
    ]
    contents = tag("nav", tag("h2", "Contents"), tag("ul", *links))
    findings, *rest = map(str, articles.values())
    script = (html / "_static" / "book.js").read_text(encoding="utf-8")
    write_text(
        target,
        '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f'<link rel="icon" href="data:,">{tag("title", title)}'
        f"<style>{_style(html)}</style><script>{script}</script></head>"
        f"<body><main>{findings}{contents}{''.join(rest)}</main></body></html>\n",
    )


def _article(html: Path, name: str) -> Tag:
    """A page's text. Its ids get its name in front, since other pages may have the same."""
    page = BeautifulSoup((html / f"{name}.html").read_text(encoding="utf-8"), "html.parser")
    article = page.select("article.bd-article")[0]
    for element in article.select(_LEFT_OUT):
        element.extract()
    for element in article.select("[id]"):
        element["id"] = f"{name}--{element['id']}"
    article["id"] = name
    for link in article.select("a[href]"):
        _point_within_the_file(link, name)
    return article


def _point_within_the_file(link: Tag, own_page: str) -> None:
    file, _, anchor = str(link["href"]).partition("#")
    if "://" in file:
        return
    page = file.removesuffix(".html") or own_page
    if page == "index":  # no page here links to the landing page, so it is a bank's findings
        page = "findings"
    if page not in _PAGES:  # the guide is not part of this file
        link.unwrap()
    elif anchor:
        link["href"] = f"#{page}--{anchor}"
    else:
        link["href"] = f"#{page}"


def _style(html: Path) -> str:
    sheets = [Path(__file__).with_suffix(".css"), html / "_static" / "book.css"]
    style = "".join(sheet.read_text(encoding="utf-8") for sheet in sheets)
    font = base64.b64encode((html / "_static" / FONT).read_bytes()).decode()
    return style.replace(FONT, f"data:font/ttf;base64,{font}")
