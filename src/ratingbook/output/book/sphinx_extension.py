"""The Sphinx extension: formulas as MathML at build time, and the generated pages."""

import re
import shutil
import unicodedata
from html import unescape
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from docutils import nodes
from latex2mathml.converter import convert
from sphinx.application import Sphinx
from sphinx.util import logging
from sphinx.util.math import get_node_equation_number

FONT = "STIXTwoMath-Regular.ttf"

_LOG = logging.getLogger(__name__)

_FUNCTION = "<mi>(?:ln|log|exp|logit|sin|cos|tan)</mi>"
_THIN_SPACE = '<mspace width="0.167em" />'


def setup(app: Sphinx) -> dict[str, Any]:
    app.add_html_math_renderer("mathml", (_inline, None), (_block, None))
    app.connect("source-read", _fill_in)
    app.connect("doctree-resolved", _true_minus)
    app.connect("build-finished", _copy_font)
    # Jupyter Book always loads Thebe, which names a CDN and raises an error in the browser.
    for listener in [x for event in app.events.listeners.values() for x in event]:
        if getattr(listener.handler, "__name__", "") in ("init_thebe_core", "update_thebe_context"):
            app.disconnect(listener.id)
    return {"parallel_read_safe": True}


def to_mathml(latex: str, display: str = "inline") -> str:
    """A formula as MathML, spaced as TeX would space it.

    The converter marks some operators as letters, and a browser leaves no room around those.
    """
    mathml = re.sub(r"<mi>(&#x\w+;|:)</mi>", _as_operator, convert(latex, display=display))
    mathml = re.sub(
        r"(<mo\b[^>]*>([^<]*)</mo>)<mo>(?=&#x0(?:2212|00B1);)", _sign_after_operator, mathml
    )
    mathml = re.sub(r"<mi>(?=&#x003(?:9.|A.);)", '<mi mathvariant="normal">', mathml)  # Φ, Σ
    mathml = mathml.replace("<mo>&#x0002F;", '<mo lspace="0" rspace="0">&#x0002F;')
    mathml = re.sub(rf"({_FUNCTION})(?=<m(?:i|n|frac|sub|sup|row))", rf"\1{_THIN_SPACE}", mathml)
    return re.sub(
        rf"(</m(?:i|n|sub|sup)>|&#x00029;</mo>)(?={_FUNCTION})", rf"\1{_THIN_SPACE}", mathml
    )


def _as_operator(found: re.Match[str]) -> str:
    symbol = unescape(found[1]).replace("~", "\N{TILDE OPERATOR}")
    if symbol == ":" or (unicodedata.category(symbol) == "Sm" and symbol not in "∞∂∇∅⊤"):
        return f"<mo>&#x{ord(symbol):05X};</mo>"
    return found[0]


def _sign_after_operator(found: re.Match[str]) -> str:
    """A minus after an opening bracket or a relation is a sign, and hugs its number."""
    return f'{found[1]}<mo form="prefix">' if unescape(found[2]) in "([,=<>≤≥≈" else found[0]


def _mathml(node: nodes.Element, display: str) -> str:
    mathml = to_mathml(node.astext(), display)
    if "\\" in mathml:
        _LOG.warning("formula with an unknown command: %s", node.astext(), location=node)
    return mathml


def _inline(writer: Any, node: nodes.Element) -> None:
    writer.body.append(f'<span class="math">{_mathml(node, "inline")}</span>')
    raise nodes.SkipNode


def _block(writer: Any, node: nodes.Element) -> None:
    number = (
        f'<span class="eqno">({get_node_equation_number(writer, node)})</span>'
        if node["number"]
        else ""
    )
    formula = f'<div class="rb-formula">{_mathml(node, "block")}</div>'
    writer.body.append(f"{writer.starttag(node, 'div', CLASS='math')}{formula}{number}</div>\n")
    raise nodes.SkipNode


def _fill_in(app: Sphinx, name: str, source: list[str]) -> None:
    """Replace each line ``% generated: NAME`` by that part of the reference."""
    if "% generated: " in source[0]:
        from ratingbook.output.book.reference import PARTS

        source[0] = re.sub(
            r"^% generated: (\w+)$", lambda found: PARTS[found[1]](), source[0], flags=re.MULTILINE
        )


def _true_minus(app: Sphinx, tree: nodes.document, name: str) -> None:
    """In what a cell prints."""
    from ratingbook.display.markup import true_minus

    for block in tree.findall(nodes.literal_block):
        if "stream" in block["classes"]:
            block.rawsource = true_minus(block.astext())
            block.children = [nodes.Text(block.rawsource)]


def _copy_font(app: Sphinx, error: Exception | None) -> None:
    package = find_spec("ziamath")
    if error is None and app.builder.format == "html" and package and package.origin:
        shutil.copyfile(
            Path(package.origin).parent / "fonts" / FONT, Path(app.outdir) / "_static" / FONT
        )
