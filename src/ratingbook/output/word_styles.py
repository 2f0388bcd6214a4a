"""The empty Word document that a report is written into: the bank's template, or a plain one."""

import re
import zipfile
from copy import deepcopy
from pathlib import Path
from typing import Any

import docx
from docx.enum.style import WD_STYLE_TYPE
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.opc.exceptions import OpcError
from docx.oxml import OxmlElement
from docx.oxml.ns import qn
from docx.shared import Mm, Pt, RGBColor

from ratingbook.errors import InputError
from ratingbook.output.word_layout import PageSize
from ratingbook.reading.sources import check_file

TABLE_TEXT = "Table Text"
HEADINGS = ("Title", "Heading 1", "Heading 2")

# Points of size, and of space before and after.
_STYLES = {
    "Normal": (9, 0, 4),
    "Title": (16, 0, 4),
    "Heading 1": (13, 12, 4),
    "Heading 2": (10.5, 8, 2),
    "Caption": (8, 6, 3),
    TABLE_TEXT: (8, 1, 1),
}
_MEASURED = re.findall(
    r"\S+",
    """w:pgSz w:pgMar w:cols w:col w:docGrid w:lnNumType w:spacing w:ind w:tab w:defaultTabStop
    w:framePr w:sz w:szCs w:kern w:position w:w w:top w:bottom w:left w:right w:start w:end w:bdr
    w:between w:insideH w:insideV w:tblW w:tcW w:tblInd w:tblCellSpacing w:tblpPr w:gridCol
    w:trHeight""",
)


def blank_document(template: Path | None) -> Any:
    """A template keeps its styles, header and footer, and gains the styles that it lacks."""
    word = docx.Document() if template is None else _emptied(template)
    if template is None:  # or Word would open it in its compatibility mode
        for mode in word.settings.element.xpath(".//*[@*='compatibilityMode']"):
            mode.set(qn("w:val"), "15")
    section = word.sections[0]
    if template is None or not section.page_width:
        section.page_width = Mm(210)
        section.page_height = Mm(297)
        section.left_margin = section.right_margin = Mm(18)
        section.top_margin = Mm(15)
        section.bottom_margin = Mm(17)
        section.footer_distance = Mm(8)
    for side in ("left_margin", "right_margin", "top_margin", "bottom_margin"):
        if getattr(section, side) is None:  # each program would assume its own
            setattr(section, side, Mm(18))
    for name, sizes in _STYLES.items():
        if name not in word.styles:
            word.styles.add_style(name, WD_STYLE_TYPE.PARAGRAPH, builtin=name != TABLE_TEXT)
            word.styles[name].base_style = None if name == "Normal" else word.styles["Normal"]
        elif template is not None:
            continue
        _format(word, name, *sizes)
    footer = section.footer
    if "PAGE" not in footer._element.xml + section.header._element.xml:
        paragraph = footer.paragraphs[-1] if template is None else footer.add_paragraph()
        paragraph.alignment = WD_ALIGN_PARAGRAPH.RIGHT
        for words, code in (("Page ", "PAGE"), (" of ", "NUMPAGES")):
            paragraph.add_run(words)
            add_field(paragraph, code, "1")
    return word


def text_width(word: Any) -> int:
    section = word.sections[0]
    margins = section.left_margin, section.right_margin, section.gutter
    return int(section.page_width - sum(x or 0 for x in margins))


def page_size(word: Any) -> PageSize:
    section = word.sections[0]
    height = (section.page_height or Mm(297)) - section.top_margin - section.bottom_margin
    text = word.styles["Normal"].font.size or Pt(11)
    table_text = word.styles[TABLE_TEXT].font.size or text
    return PageSize(text_width(word) / Pt(1), height / Pt(1), text.pt, table_text.pt)


def update_fields_on_opening(word: Any) -> None:
    """Ask Word to work out the contents' page numbers, which are stored only as estimates."""
    settings = word.settings.element
    if not settings.xpath("w:updateFields"):
        # The standard fixes the order of the settings, and these are among those that follow it.
        later = ("hdrShapeDefaults", "footnotePr", "endnotePr", "compat", "docVars", "rsids")
        settings.insert_element_before(
            element("updateFields", val="true"), *(f"w:{x}" for x in later)
        )


def element(name: str, /, **attributes: object) -> Any:
    return OxmlElement(f"w:{name}", {qn(f"w:{x}"): str(y) for x, y in attributes.items()})


def add_field(paragraph: Any, code: str, shown: str) -> None:
    """A field and its stored result."""
    instruction = element("instrText")
    instruction.text = f" {code} "
    instruction.set(qn("xml:space"), "preserve")
    for part in (
        element("fldChar", fldCharType="begin"),
        instruction,
        element("fldChar", fldCharType="separate"),
    ):
        paragraph.add_run()._r.append(part)
    paragraph.add_run(shown)
    paragraph.add_run()._r.append(element("fldChar", fldCharType="end"))


def _emptied(template: Path) -> Any:
    check_file(template)
    try:
        word: Any = docx.Document(str(template))
    except (OpcError, zipfile.BadZipFile, KeyError, ValueError, SyntaxError):
        raise InputError(
            f"report.template: {template.name} cannot be opened as a Word document. "
            "Open it in Word, remove any password, and save it as .docx."
        ) from None
    if not word.sections:
        word.element.body.get_or_add_sectPr()
    for part in word.part.package.iter_parts():
        if hasattr(part, "element"):
            _round_measures(part.element)
    first, *later = word.sections
    layout = deepcopy(first._sectPr)
    for section in later:  # a cover page may leave the header and footer to the pages after it
        if section.orientation == first.orientation:
            for link in section._sectPr.xpath("w:headerReference | w:footerReference"):
                kind = link.tag, link.get(qn("w:type"))
                if kind not in {(x.tag, x.get(qn("w:type"))) for x in layout}:
                    layout.insert(0, deepcopy(link))
    for unwanted in layout.xpath("w:cols | w:vAlign | w:type"):  # one column, from the top
        layout.remove(unwanted)
    body = word.element.body
    body.clear_content()
    body.replace(body.get_or_add_sectPr(), layout)
    return word


def _round_measures(root: Any) -> None:
    """Google Docs writes 1133.858 where the standard, and python-docx, want a whole number."""
    for node in root.iter(*map(qn, _MEASURED)):
        for name, value in node.items():
            if re.fullmatch(r"\s*[-+]?(\d+[.,]\d*|\.\d+)([eE][-+]?\d\d?)?\s*", value):
                node.set(name, str(round(float(value.replace(",", ".")))))


def _format(word: Any, name: str, size: float, before: float, after: float) -> None:
    style = word.styles[name]
    layout = style.paragraph_format
    style.font.size = Pt(size)
    layout.space_before = Pt(before)
    layout.space_after = Pt(after)
    layout.line_spacing = 1
    for old in style.element.xpath("w:pPr/w:pBdr | w:rPr/w:rFonts"):
        old.getparent().remove(old)
    if name == "Normal":
        style.font.name = "Arial"
    elif name == "Caption":
        style.font.bold = False
        style.font.color.rgb = RGBColor(0x1D, 0x23, 0x29)
    elif name in HEADINGS:
        style.font.bold = True
        style.font.color.rgb = RGBColor(0x17, 0x36, 0x5D)
        layout.keep_with_next = True
        if name != "Title":
            style.element.get_or_add_pPr().get_or_add_outlineLvl().set(
                qn("w:val"), str(HEADINGS.index(name) - 1)
            )
