"""A document for Word, in Word's own headings, captions, tables and fields.

The blocks are written as XML, since python-docx takes seconds to fill the tables cell by cell.
"""

import datetime
import io
import zipfile
from pathlib import Path
from typing import Any
from xml.sax.saxutils import escape

from docx.oxml import parse_xml
from docx.oxml.ns import nsdecls
from docx.shared import Pt

from ratingbook.display.document import blocks
from ratingbook.display.document.blocks import Document, Run, Style, Text, badge
from ratingbook.display.figures.canvas import saved
from ratingbook.output import word_layout, word_styles
from ratingbook.output.word_layout import CELL_MARGIN, RESULT_INDENT, WIDEST_PICTURE
from ratingbook.output.word_styles import HEADINGS, TABLE_TEXT
from ratingbook.output.writing import write_bytes
from ratingbook.verdicts.status import Status

_INK = {
    Status.RED: "A61B12",
    Status.AMBER: "8A5200",
    Status.GREEN: "1C6B3A",
    Status.INCONCLUSIVE: "54499A",
    Status.NOT_ASSESSED: "5B6570",
    Style.FAINT: "5B6570",
}
_WASH = {Status.RED: "FBE4E1", Status.AMBER: "FDF1D6"}
_HEAD = "E8EDF3"
_LINE = "CFD5DC"
_KEEP_WITH_NEXT = "<w:keepNext/>"
_FIXED_DATE = datetime.datetime(2000, 1, 1)  # so that the same input gives the same bytes


def write_word(document: Document, path: Path, template: Path | None) -> None:
    word = word_styles.blank_document(template)
    writer = _Writer(word, document)
    for block in document.blocks:
        writer.add(block)
    if any(isinstance(block, blocks.Contents) for block in document.blocks):
        word_styles.update_fields_on_opening(word)
    about = word.core_properties
    about.title = document.title[:250]
    about.created = about.modified = _FIXED_DATE
    if template is None:
        about.author = about.comments = about.last_modified_by = ""
    packed = io.BytesIO()
    word.save(packed)
    # Packed again, without the times of day.
    timeless = io.BytesIO()
    with zipfile.ZipFile(packed) as source, zipfile.ZipFile(timeless, "w") as target:
        for name in source.namelist():
            target.writestr(zipfile.ZipInfo(name), source.read(name), zipfile.ZIP_DEFLATED)
    write_bytes(path, timeless.getvalue())


class _Writer:
    def __init__(self, word: Any, document: Document) -> None:
        self._word = word
        self._document = document
        self._page = word_styles.page_size(word)
        names = (*HEADINGS, "Caption", TABLE_TEXT)
        self._styles = {x: f'<w:pStyle w:val="{escape(word.styles[x].style_id)}"/>' for x in names}

    def add(self, block: blocks.Block) -> None:
        match block:
            case blocks.Heading():
                self._append(self._heading(block))
            case blocks.Paragraph(text):
                self._append(_paragraph(_runs(text)))
            case blocks.Results(items):
                self._append("".join(map(_result, items)))
            case blocks.Contents():
                self._append(self._contents())
            case blocks.Table():
                self._append(self._table(block))
            case blocks.Picture():
                self._picture(block)

    def _append(self, xml: str) -> None:
        end = self._word.element.body.sectPr
        for element in list(parse_xml(f"<w:body {nsdecls('w')}>{xml}</w:body>")):
            end.addprevious(element)

    def _heading(self, heading: blocks.Heading) -> str:
        content = _run(Run(heading.text))
        if heading.level == 1:
            number = self._document.sections.index(heading.text) + 1
            start = f'<w:bookmarkStart w:id="{number}" w:name="_Toc{number}"/>'
            content = f'{start}{content}<w:bookmarkEnd w:id="{number}"/>'
        return _paragraph(content, self._styles[HEADINGS[heading.level]])

    def _contents(self) -> str:
        pages = word_layout.estimate_pages(self._document, self._page)
        tab = (
            '<w:tabs><w:tab w:val="right" w:leader="dot" '
            f'w:pos="{_twips(self._page.width)}"/></w:tabs>'
        )
        lines = [
            _paragraph(
                _run(blocks.bold("Contents")), f'{_KEEP_WITH_NEXT}<w:spacing w:before="120"/>'
            )
        ]
        sections = self._document.sections
        for number, title in enumerate(sections, 1):
            page = _field(f"PAGEREF _Toc{number} \\h", str(pages[title]))
            link = f"{_run(Run(title))}<w:r><w:tab/></w:r>{page}"
            keep = _KEEP_WITH_NEXT if number < len(sections) else ""
            lines.append(
                _paragraph(
                    f'<w:hyperlink w:anchor="_Toc{number}">{link}</w:hyperlink>',
                    f'{keep}{tab}<w:spacing w:after="20"/>',
                )
            )
        return "".join(lines)

    def _caption(self, kind: str, block: blocks.Table | blocks.Picture, more: str = "") -> str:
        label = _run(blocks.bold(f"{kind} ")) + _field(
            f"SEQ {kind} \\* ARABIC", block.number, "<w:b/>"
        )
        return _paragraph(label + _runs([Run(" "), *block.caption]), self._styles["Caption"] + more)

    def _picture(self, picture: blocks.Picture) -> None:
        paragraph = self._word.add_paragraph()
        paragraph.paragraph_format.keep_with_next = True
        paragraph.paragraph_format.space_after = 0
        image = io.BytesIO(saved(picture.figure, "png", {"Software": None}))
        shape = paragraph.add_run().add_picture(image, Pt(min(self._page.width, WIDEST_PICTURE)))
        shape._inline.docPr.set("descr", picture.alt)
        self._append(self._caption("Figure", picture))

    def _table(self, table: blocks.Table) -> str:
        layout = word_layout.lay_out(table, self._page.width, self._page.table_text)
        rows = []
        if table.head:
            head = [[run._replace(style=Style.BOLD) for run in cell] for cell in table.head]
            rows.append(self._row(head, table, layout, _HEAD, keeps=True, is_head=True))
        for row, mark in zip(table.rows, table.marks, strict=True):
            keeps = layout.keeps_with_next(len(rows))
            rows.append(
                self._row(row, table, layout, _WASH.get(mark) if mark else None, keeps=keeps)
            )
        borders = "".join(
            f'<w:{side} w:val="single" w:sz="4" w:color="{_LINE}"/>'
            for side in ("top", "bottom", "insideH")
        )
        margins = "".join(
            f'<w:{side} w:w="{_twips(CELL_MARGIN)}" w:type="dxa"/>' for side in ("left", "right")
        )
        columns = "".join(f'<w:gridCol w:w="{_twips(width)}"/>' for width in layout.widths)
        caption = self._caption("Table", table, _KEEP_WITH_NEXT) if table.number else ""
        # An empty line follows, or Word would join two tables.
        gap = _paragraph(
            "", '<w:spacing w:before="0" w:after="0" w:line="120" w:lineRule="exact"/>'
        )
        return (
            f'{caption}<w:tbl><w:tblPr><w:tblW w:w="{_twips(self._page.width)}" w:type="dxa"/>'
            f'<w:tblBorders>{borders}</w:tblBorders><w:tblLayout w:type="fixed"/>'
            f"<w:tblCellMar>{margins}</w:tblCellMar></w:tblPr><w:tblGrid>{columns}</w:tblGrid>"
            f"{''.join(rows)}</w:tbl>{gap}"
        )

    def _row(
        self,
        row: list[Text],
        table: blocks.Table,
        layout: word_layout.TableLayout,
        fill: str | None,
        *,
        keeps: bool,
        is_head: bool = False,
    ) -> str:
        """If it `keeps`, it stays on a page with the next row."""
        shading = f'<w:shd w:val="clear" w:fill="{fill}"/>' if fill else ""
        size = None if layout.size == self._page.table_text else layout.size
        cells = []
        for text, width, is_numeric in zip(row, layout.widths, table.numeric, strict=True):
            properties = self._styles[TABLE_TEXT]
            if keeps:
                properties += _KEEP_WITH_NEXT
            if is_numeric:
                properties += '<w:jc w:val="right"/>'
            cells.append(
                f'<w:tc><w:tcPr><w:tcW w:w="{_twips(width)}" w:type="dxa"/>{shading}</w:tcPr>'
                f"{_paragraph(_runs(text, size), properties)}</w:tc>"
            )
        repeats = "<w:tblHeader/>" if is_head else ""
        return f"<w:tr><w:trPr><w:cantSplit/>{repeats}</w:trPr>{''.join(cells)}</w:tr>"


def _twips(points: float) -> int:
    return round(20 * points)


def _paragraph(content: str, properties: str = "") -> str:
    return f"<w:p><w:pPr>{properties}</w:pPr>{content}</w:p>"


def _result(result: blocks.Result) -> str:
    """The status hangs in the margin of its first paragraph."""
    indent = _twips(RESULT_INDENT)
    first, *others = result.paragraphs
    opening = f"{_run(badge(result.status))}<w:r><w:tab/></w:r>{_runs(first)}"
    paragraphs = [_paragraph(opening, f'<w:ind w:left="{indent}" w:hanging="{indent}"/>')]
    paragraphs += [_paragraph(_runs(text), f'<w:ind w:left="{indent}"/>') for text in others]
    return "".join(paragraphs)


def _runs(text: Text, size: float | None = None) -> str:
    return "".join(_run(run, size) for run in text)


def _run(run: Run, size: float | None = None) -> str:
    properties = ""
    if run.style is Style.BOLD or isinstance(run.style, Status):
        properties += "<w:b/>"
    if run.style in _INK:
        properties += f'<w:color w:val="{_INK[run.style]}"/>'
    if size:
        properties += f'<w:sz w:val="{round(2 * size)}"/>'
    lines = (f'<w:t xml:space="preserve">{escape(line)}</w:t>' for line in run.text.split("\n"))
    return f"<w:r><w:rPr>{properties}</w:rPr>{'<w:br/>'.join(lines)}</w:r>"


def _field(code: str, shown: str, properties: str = "") -> str:
    """A field and its stored result."""
    parts = (
        '<w:fldChar w:fldCharType="begin"/>',
        f'<w:instrText xml:space="preserve"> {code} </w:instrText>',
        '<w:fldChar w:fldCharType="separate"/>',
        f"<w:t>{shown}</w:t>",
        '<w:fldChar w:fldCharType="end"/>',
    )
    return "".join(f"<w:r><w:rPr>{properties}</w:rPr>{part}</w:r>" for part in parts)
