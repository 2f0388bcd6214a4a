"""``report.docx``: the short report in Word's own headings, captions, tables and fields."""

import datetime
import io
import zipfile
from pathlib import Path
from typing import Any

from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.shared import Emu, Inches, Pt, RGBColor

from ratingbook.display.document import blocks
from ratingbook.display.document.blocks import INK, WASH, Document
from ratingbook.display.figures.canvas import saved
from ratingbook.output import word_styles
from ratingbook.output.word_styles import HEADINGS, add_field, element, text_width

_FAINT, _HEAD, _LINE = "5B6570", "E8EDF3", "CFD5DC"
_FIXED_DATE = datetime.datetime(2000, 1, 1)  # so that the same input gives the same bytes


def write_word(document: Document, path: Path, template: Path | None) -> None:
    writer = _Writer(word_styles.blank_document(template), document.chapters)
    for block in document.blocks:
        writer.add(block)
    about = writer.word.core_properties
    about.title, about.created, about.modified = document.title[:250], _FIXED_DATE, _FIXED_DATE
    if template is None:
        about.author = about.comments = about.last_modified_by = ""
    packed = io.BytesIO()
    writer.word.save(packed)
    with zipfile.ZipFile(packed) as source, zipfile.ZipFile(path, "w") as target:
        for name in source.namelist():
            target.writestr(zipfile.ZipInfo(name), source.read(name), zipfile.ZIP_DEFLATED)


class _Writer:
    def __init__(self, word: Any, chapters: list[str]) -> None:
        self.word, self._width, self._on_a_new_page = word, text_width(word), False
        self._anchors = {title: f"_Toc{number}" for number, title in enumerate(chapters, 1)}
        self._table_text = word.styles[word_styles.TABLE_TEXT].style_id

    def add(self, block: blocks.Block) -> None:
        if isinstance(block, blocks.Heading):
            self._heading(block)
        elif isinstance(block, blocks.Paragraph):
            _write(self._paragraph(), block.text)
        elif isinstance(block, blocks.Table):
            self._table(block)
        elif isinstance(block, blocks.Picture):
            self._picture(block)
        elif isinstance(block, blocks.Contents):
            self._contents()
        else:
            self._on_a_new_page = True

    def _paragraph(self, style: str | None = None) -> Any:
        paragraph = self.word.add_paragraph(style=style)
        if self._on_a_new_page:
            paragraph.paragraph_format.page_break_before, self._on_a_new_page = True, False
        return paragraph

    def _heading(self, heading: blocks.Heading) -> None:
        paragraph = self._paragraph(HEADINGS[heading.level])
        run = paragraph.add_run(heading.text)._r
        if heading.level == 1:
            anchor = self._anchors[heading.text]
            run.addprevious(element("bookmarkStart", id=anchor[4:], name=anchor))
            run.addnext(element("bookmarkEnd", id=anchor[4:]))

    def _contents(self) -> None:
        paragraph = self._paragraph()
        paragraph.add_run("Contents").bold = True
        for title, anchor in self._anchors.items():
            paragraph.add_run(blocks.BETWEEN_ENTRIES)
            link = element("hyperlink", anchor=anchor)
            link.append(paragraph.add_run(blocks.entry(title))._r)
            paragraph._p.append(link)

    def _caption(self, kind: str, block: blocks.Table | blocks.Picture) -> Any:
        paragraph = self._paragraph("Caption")
        paragraph.add_run(f"{kind} ")
        add_field(paragraph, f"SEQ {kind} \\* ARABIC", str(block.number))
        for run in paragraph.runs:
            run.bold = True
        _write(paragraph, [blocks.Run(" "), *block.caption])
        return paragraph

    def _picture(self, picture: blocks.Picture) -> None:
        paragraph, image = (
            self._paragraph(),
            io.BytesIO(saved(picture.figure, "png", {"Software": None})),
        )
        paragraph.paragraph_format.keep_with_next, paragraph.paragraph_format.space_after = True, 0
        shape = paragraph.add_run().add_picture(image, Emu(min(self._width, Inches(6.3))))
        shape._inline.docPr.set("descr", picture.alt)
        self._caption("Figure", picture)

    def _table(self, table: blocks.Table) -> None:
        if table.number:
            self._caption("Table", table).paragraph_format.keep_with_next = True
        rows = [*([table.head] if table.head else []), *table.rows]
        fills = [_HEAD] * bool(table.head) + [WASH.get(mark) for mark in table.marks]
        native = self.word.add_table(len(rows), len(table.widths))
        native.autofit, is_short = False, table.is_short
        borders = element("tblBorders")
        borders.extend(
            element(x, val="single", sz=4, color=_LINE) for x in ("top", "bottom", "insideH")
        )
        native._tbl.tblPr.insert_element_before(borders, "w:tblLayout", "w:tblLook")
        widths = [Emu(int(self._width * x / sum(table.widths))) for x in table.widths]
        for column, width in zip(native.columns, widths, strict=True):
            column.width = width
        for number, (row, texts, fill) in enumerate(zip(native.rows, rows, fills, strict=True)):
            is_head = bool(table.head) and not number
            row._tr.get_or_add_trPr().extend(
                map(element, ["cantSplit", "tblHeader"][: 1 + is_head])
            )
            for cell, text, width, right in zip(
                row.cells, texts, widths, table.numeric, strict=True
            ):
                cell.width, paragraph = width, cell.paragraphs[0]
                if fill:
                    cell._tc.get_or_add_tcPr().append(element("shd", val="clear", fill=fill))
                paragraph._p.style = self._table_text
                if is_head or (is_short and number + 1 < len(rows)):
                    paragraph.paragraph_format.keep_with_next = True
                if right:
                    paragraph.alignment = WD_ALIGN_PARAGRAPH.RIGHT
                _write(paragraph, [x._replace(style="bold") for x in text] if is_head else text)
        gap = self._paragraph().paragraph_format  # or Word would join two tables
        gap.space_before, gap.space_after, gap.line_spacing = 0, 0, Pt(6)


def _write(paragraph: Any, text: blocks.Text) -> None:
    for words, style in text:
        run = paragraph.add_run(words)
        if style not in ("", "faint"):
            run.bold = True
        if colour := (INK | {"faint": _FAINT}).get(style):
            run.font.color.rgb = RGBColor.from_string(colour)
