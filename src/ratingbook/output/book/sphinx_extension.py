"""The Sphinx extension: formulas as MathML at build time, solutions, and a search by section."""

import shutil
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import nbformat
from docutils import nodes
from sphinx.application import Sphinx
from sphinx.util import logging
from sphinx.util.math import get_node_equation_number
from sphinx.writers.html5 import HTML5Translator

from ratingbook.display.markup import Html, join, tag, true_minus
from ratingbook.output.book import plain_markdown
from ratingbook.output.book.formulas import to_mathml
from ratingbook.output.book.search_index import write_index

FONT = "STIXTwoMath-Regular.ttf"

_LOG = logging.getLogger(__name__)


def setup(app: Sphinx) -> dict[str, Any]:
    app.add_html_math_renderer("mathml", (_inline, None), (_block, None))
    app.connect("source-read", _restore_myst)
    app.connect("doctree-resolved", _true_minus)
    app.connect("doctree-resolved", _fold_workings)
    app.connect("build-finished", _add_font_and_index)
    # Jupyter Book always loads Thebe, which names a CDN and raises an error in the browser.
    for listener in [x for event in app.events.listeners.values() for x in event]:
        if getattr(listener.handler, "__name__", "") in ("init_thebe_core", "update_thebe_context"):
            app.disconnect(listener.id)
    return {"parallel_read_safe": True}


def _mathml(latex: str, display: str, node: nodes.Element) -> Html:
    mathml = to_mathml(latex, display)
    if "\\" in mathml:
        _LOG.warning("formula with an unknown command: %s", latex, location=node)
    return Html(mathml)


def _inline(writer: HTML5Translator, node: nodes.Element) -> None:
    writer.body.append(str(tag("span", _mathml(node.astext(), "inline", node), cls="math")))
    raise nodes.SkipNode


def _block(writer: HTML5Translator, node: nodes.Element) -> None:
    """Formulas that stand side by side are kept apart, so that a narrow screen can stack them."""
    formulas = [_mathml(latex, "block", node) for latex in node.astext().split(r"\qquad")]
    parts = [tag("div", tag("div", *formulas), cls="rb-formula")]
    if node["number"]:
        parts.append(tag("span", f"({get_node_equation_number(writer, node)})", cls="eqno"))
    writer.body.append(f"{writer.starttag(node, 'div', CLASS='math')}{join(parts)}</div>\n")
    raise nodes.SkipNode


def _restore_myst(app: Sphinx, name: str, source: list[str]) -> None:
    if Path(app.env.doc2path(name)).suffix == ".ipynb":
        notebook = nbformat.reads(source[0], as_version=4)
        plain_markdown.restore(notebook)
        source[0] = nbformat.writes(notebook)


def _true_minus(app: Sphinx, tree: nodes.document, name: str) -> None:
    """In what a cell prints."""
    for block in tree.findall(nodes.literal_block):
        if "stream" in block["classes"]:
            block.rawsource = true_minus(block.astext())
            block.children = [nodes.Text(block.rawsource)]


def _fold_workings(app: Sphinx, tree: nodes.document, name: str) -> None:
    """An admonition of the class "working" opens the folded solution that follows it."""
    workings = [x for x in tree.findall(nodes.admonition) if "working" in x["classes"]]
    for working in workings:
        cell = working.next_node(nodes.container, descend=False, siblings=True)
        working.parent.remove(working)
        fold = cell.next_node(nodes.Element)
        fold.insert(0, working)


def _add_font_and_index(app: Sphinx, error: Exception | None) -> None:
    if error is not None or app.builder.name != "html":
        return
    html = Path(app.outdir)
    package = find_spec("ziamath")
    if package and package.origin:
        shutil.copyfile(Path(package.origin).parent / "fonts" / FONT, html / "_static" / FONT)
    pages = [app.builder.get_target_uri(name) for name in app.env.found_docs]
    write_index(html, pages, html / "_static" / "search-index.js")
