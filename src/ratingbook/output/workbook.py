"""``results.xlsx``: the findings, and then every table as real numbers."""

import datetime
import io
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any

import pandas as pd
import xlsxwriter

from ratingbook.display import formats
from ratingbook.output.writing import write_bytes
from ratingbook.verdicts.finding import Area

STATUS_FILLS = {"red": "#f6c9c4", "amber": "#fbe3b0", "green": "#cde8d3", "inconclusive": "#dcdcf0"}
HEAD = {"bold": True, "bg_color": "#e8edf3"}
INPUT = {"font_color": "#0b3d91", "bg_color": "#fffbe6"}

_STATUS_COLUMNS = ("status", "proposed_status", *Area)
_WIDEST = 70
_LONGEST_TEXT = 32_767
_CUT = " [cut at Excel's limit: the CSV file has the whole text]"


Style = Callable[..., Any]


@contextmanager
def workbook(path: Path, title: str) -> Iterator[tuple[Any, Style]]:
    """A new workbook, and its cell formats by their properties."""
    packed = io.BytesIO()  # the library would make an error of its own out of a full disk
    with xlsxwriter.Workbook(packed, {"in_memory": True}) as book:
        # A fixed date keeps the file the same for the same input.
        book.set_properties({"title": title[:250], "created": datetime.datetime(2000, 1, 1)})
        yield book, cache(lambda **properties: book.add_format({"valign": "top", **properties}))
    write_bytes(path, packed.getvalue())


def put(sheet: Any, row: int, column: int, value: Any, look: Any) -> None:
    """Text is always written as text, never as a formula or a link."""
    if isinstance(value, str):
        sheet.write_string(row, column, _fitted(value), look)
    elif not (type(value) is float and value == value) and pd.isna(value):
        sheet.write_blank(row, column, None, look)
    elif isinstance(value, bool):
        sheet.write_boolean(row, column, value, look)
    else:
        sheet.write_number(row, column, value, look)


def set_up_page(sheet: Any, *, landscape: bool = False, pages_across: int = 1) -> None:
    """A4, fitted to its width, with the sheet's name and the page number in the footer."""
    sheet.hide_gridlines(2)
    sheet.set_paper(9)
    if landscape:
        sheet.set_landscape()
    sheet.fit_to_pages(pages_across, 0)
    sheet.set_margins(0.5, 0.5, 0.6, 0.7)
    sheet.set_footer("&L&A&RPage &P of &N")


def page_height(width: float, *, landscape: bool) -> float:
    """The points that fit on a page of A4, which is scaled to so many characters of width."""
    return (3.5 if landscape else 8.0) * width


def write_title(sheet: Any, style: Style, title: str, note: str) -> None:
    """The first two rows of a sheet."""
    put(sheet, 0, 0, title, style(bold=True, font_size=14, font_color="#17365d"))
    put(sheet, 1, 0, note, style(font_color="#5b6570"))


def write_workbook(path: Path, sheets: Mapping[str, pd.DataFrame], title: str) -> None:
    """One sheet for each table."""
    with workbook(path, title) as (book, style):
        for name, table in sheets.items():
            sheet = book.add_worksheet(name)
            sheet.freeze_panes(1, 0)
            sheet.autofilter(0, 0, len(table), table.shape[1] - 1)
            for place, (heading, column) in enumerate(table.items()):
                kind = formats.kind_of(heading, column, table)
                values = column.tolist()
                longest = max(map(len, map(str, values)), default=0) if kind == "text" else 11
                sheet.set_column(place, place, min(max(longest + 2, len(heading) + 4), _WIDEST))
                put(sheet, 0, place, heading, style(bold=True, bottom=1, bg_color="#e8edf3"))
                look = style(num_format=formats.excel_format(kind), text_wrap=longest > _WIDEST)
                fills = STATUS_FILLS if heading in _STATUS_COLUMNS else {}
                for row, value in enumerate(values, 1):
                    if value != "" and value == value:
                        put(
                            sheet,
                            row,
                            place,
                            value,
                            style(bg_color=fills[value]) if value in fills else look,
                        )


def _fitted(text: str) -> str:
    """Excel counts in UTF-16, where a rare letter or an emoji takes two places."""
    units = text.encode("utf-16-le")
    if len(units) <= 2 * _LONGEST_TEXT:
        return text
    return units[: 2 * (_LONGEST_TEXT - len(_CUT))].decode("utf-16-le", "ignore") + _CUT
