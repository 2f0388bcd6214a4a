"""The empty Word document that a report is written into: the bank's template, or a plain one."""

import zipfile
from copy import deepcopy
from pathlib import Path
from typing import Any

import docx
from docx.enum.style import WD_STYLE_TYPE
from docx.enum.text import WD_ALIGN_PARAGRAPH, WD_TAB_ALIGNMENT, WD_TAB_LEADER
from docx.opc.exceptions import OpcError
from docx.oxml import OxmlElement
from docx.oxml.ns import qn
from docx.shared import Mm, Pt, RGBColor

from ratingbook.errors import InputError
from ratingbook.reading.sources import check_file

TABLE_TEXT, CONTENTS_ENTRY = "Table Text", "toc 1"
HEADINGS = ("Title", "Heading 1", "Heading 2")

# Points of size, and of space before and after.
_STYLES = {
    "Normal": (9, 0, 4),
    "Title": (16, 0, 4),
    "Heading 1": (13, 12, 4),
    "Heading 2": (10.5, 8, 2),
    "Caption": (8, 6, 3),
    TABLE_TEXT: (8, 1, 1),
    CONTENTS_ENTRY: (9, 0, 0),
}


def blank_document(template: Path | None) -> Any:
    """A template keeps its styles, header and footer, and gains the styles that it lacks."""
    word = docx.Document() if template is None else _emptied(template)
    section = word.sections[0]
    if template is None or not section.page_width:
        section.page_width, section.page_height = Mm(210), Mm(297)
        section.left_margin = section.right_margin = Mm(18)
        section.top_margin, section.bottom_margin, section.footer_distance = Mm(15), Mm(17), Mm(8)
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
    return int(section.page_width - (section.left_margin or 0) - (section.right_margin or 0))


def element(name: str, /, **attributes: object) -> Any:
    return OxmlElement(f"w:{name}", {qn(f"w:{x}"): str(y) for x, y in attributes.items()})


def add_field(paragraph: Any, code: str, shown: str | None) -> None:
    """A field and its stored result. Without a result it stays open, until `end_field`."""
    instruction = element("instrText")
    instruction.text = f" {code} "
    instruction.set(qn("xml:space"), "preserve")
    for part in (
        element("fldChar", fldCharType="begin"),
        instruction,
        element("fldChar", fldCharType="separate"),
    ):
        paragraph.add_run()._r.append(part)
    if shown is not None:
        paragraph.add_run(shown)
        end_field(paragraph)


def end_field(paragraph: Any) -> None:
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
    *earlier, last = (section._sectPr for section in word.sections)
    for section in reversed(earlier):  # the last section may only inherit its header and footer
        for link in section.xpath("w:headerReference | w:footerReference"):
            kind = link.tag, link.get(qn("w:type"))
            if kind not in {(x.tag, x.get(qn("w:type"))) for x in last}:
                last.insert(0, deepcopy(link))
    word.element.body.clear_content()
    return word


def _format(word: Any, name: str, size: float, before: float, after: float) -> None:
    style = word.styles[name]
    layout = style.paragraph_format
    style.font.size, layout.space_before, layout.space_after = Pt(size), Pt(before), Pt(after)
    layout.line_spacing = 1
    for old in style.element.xpath("w:pPr/w:pBdr | w:rPr/w:rFonts"):
        old.getparent().remove(old)
    if name == "Normal":
        style.font.name = "Arial"
    elif name == "Caption":
        style.font.bold, style.font.color.rgb = False, RGBColor(0x1D, 0x23, 0x29)
    elif name == CONTENTS_ENTRY:
        layout.tab_stops.add_tab_stop(text_width(word), WD_TAB_ALIGNMENT.RIGHT, WD_TAB_LEADER.DOTS)
    elif name in HEADINGS:
        style.font.bold, style.font.color.rgb = True, RGBColor(0x17, 0x36, 0x5D)
        layout.keep_with_next = True
        if name != "Title":
            style.element.get_or_add_pPr().get_or_add_outlineLvl().set(
                qn("w:val"), str(HEADINGS.index(name) - 1)
            )
