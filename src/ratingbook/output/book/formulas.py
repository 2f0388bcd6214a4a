"""LaTeX to MathML, spaced as TeX would space it."""

import unicodedata
from itertools import pairwise
from xml.etree.ElementTree import Element, fromstring, tostring

from latex2mathml.converter import convert

_MATHML = "http://www.w3.org/1998/Math/MathML"
_FUNCTIONS = ("ln", "log", "exp", "logit", "sin", "cos", "tan")
_SYMBOLS_THAT_ARE_LETTERS = "∞∂∇∅⊤"
_BEFORE_A_SIGN = tuple("([,=<>≤≥≈")
_OPERANDS = ("mi", "mn", "msub", "msup")


def to_mathml(latex: str, display: str = "inline") -> str:
    """A browser leaves room only around what is marked as an operator, so the marks are mended."""
    formula = fromstring(convert(latex, display=display))
    for element in formula.iter():
        element.tag = element.tag.removeprefix(f"{{{_MATHML}}}")
        _mark(element)
    for row in list(formula.iter("mrow")):
        if [part.text for part in row] == [","]:  # as in 10{,}000
            row[0].attrib.update(lspace="0", rspace="0")
        _mark_signs(row)
        _space_functions(row)
    formula.set("xmlns", _MATHML)
    return tostring(formula, encoding="unicode", short_empty_elements=False)


def _mark(element: Element) -> None:
    """The converter takes some operators for letters, and slants capital Greek ones."""
    symbol = element.text or ""
    if len(symbol) != 1:
        return
    if element.tag == "mo" and symbol == "/":
        element.attrib.update(lspace="0", rspace="0")
    if element.tag != "mi":
        return
    if symbol == "~":
        element.tag = "mo"
        element.text = "\N{TILDE OPERATOR}"
    elif symbol == ":" or _is_operator(symbol):
        element.tag = "mo"
    elif "\N{GREEK CAPITAL LETTER ALPHA}" <= symbol <= "\N{GREEK CAPITAL LETTER OMEGA}":
        element.set("mathvariant", "normal")


def _is_operator(symbol: str) -> bool:
    return unicodedata.category(symbol) == "Sm" and symbol not in _SYMBOLS_THAT_ARE_LETTERS


def _mark_signs(row: Element) -> None:
    """A minus after an opening bracket or a relation is a sign, and hugs its number."""
    for before, element in pairwise(row):
        if element.tag == "mo" and element.text in ("−", "±") and before.text in _BEFORE_A_SIGN:
            element.set("form", "prefix")


def _space_functions(row: Element) -> None:
    """Set a name such as ln apart from an operand on either side, but not from its bracket."""
    for before, after in list(pairwise(row)):
        opens = _is_function(before) and after.tag in (*_OPERANDS, "mfrac", "msubsup", "mrow")
        follows = _is_function(after) and (before.tag in _OPERANDS or before.text == ")")
        if opens or follows:
            row.insert(list(row).index(after), Element("mspace", width="0.167em"))


def _is_function(element: Element) -> bool:
    return element.tag == "mi" and element.text in _FUNCTIONS
