"""``returns.xlsx``: the supervisor's forms, laid out to be read, printed and copied from."""

import textwrap
from functools import cache
from pathlib import Path
from typing import Any

from ratingbook.display import formats
from ratingbook.display.forms import Form, forms
from ratingbook.output.workbook import Style, page_height, put, set_up_page, workbook
from ratingbook.study.results import Results

_FIRST_WIDTH = 32
_WIDTH = 14
_LEAST_COLUMNS = 8
# the most columns on a page
_PORTRAIT = 9
_LANDSCAPE = 14


def write_returns(path: Path, results: Results) -> None:
    with workbook(path, results.title) as (book, style):
        for form in forms(results):
            _write(book.add_worksheet(form.sheet), form, style)


def _write(sheet: Any, form: Form, style: Style) -> None:
    last = max(_LEAST_COLUMNS, *(part.table.shape[1] for part in form.parts)) - 1
    sheet.set_column(0, 0, _FIRST_WIDTH)
    sheet.set_column(1, last, _WIDTH)
    is_wide = last >= _PORTRAIT
    across = last // _LANDSCAPE + 1
    set_up_page(sheet, landscape=is_wide, pages_across=across)
    if is_wide:
        sheet.repeat_columns(0)
    room = page_height(_FIRST_WIDTH + _WIDTH * last / across, landscape=is_wide)
    heights: list[float] = []

    def add_row(height: float) -> int:
        sheet.set_row(len(heights), height)
        heights.append(height)
        return len(heights) - 1

    def say(text: str, **more: object) -> None:
        width = _FIRST_WIDTH + _WIDTH * (_LEAST_COLUMNS - 1)
        row = add_row(_height(text, width) + 4 * ("font_size" in more))
        sheet.merge_range(row, 0, row, _LEAST_COLUMNS - 1, "", style(text_wrap=True, **more))
        put(sheet, row, 0, text, style(text_wrap=True, **more))

    @cache
    def look(kind: formats.Kind, *, is_head: bool) -> Any:
        own: dict[str, object] = {"bold": True, "bg_color": "#e8edf3", "valign": "bottom"}
        if not is_head:
            own = {"num_format": formats.excel_format(kind), "bottom": 1, "bottom_color": "#cfd5dc"}
        return style(align="left" if kind == "text" else "right", text_wrap=True, **own)

    say(form.title, bold=True, font_size=14, font_color="#17365d")
    for note in form.notes:
        say(note, font_color="#5b6570")
    breaks = [0]
    for part in form.parts:
        start = add_row(10)
        say(part.title, bold=True, font_size=12, font_color="#17365d")
        widths = [_FIRST_WIDTH, *[_WIDTH] * last]
        for place, cells in enumerate([list(part.table), *part.table.to_numpy(object).tolist()]):
            texts = (
                _height(x, y) for x, y in zip(cells, widths, strict=False) if isinstance(x, str)
            )
            row = add_row(max(texts, default=15))
            for column, (value, kind) in enumerate(zip(cells, part.kinds, strict=True)):
                put(sheet, row, column, value, look(kind, is_head=not place))
        if part.note:
            say(part.note, italic=True, font_color="#5b6570")
        if sum(heights[breaks[-1] :]) > room:
            breaks.append(start)
    sheet.set_h_pagebreaks(breaks[1:])


@cache
def _height(text: str, width: int) -> float:
    """Excel does not fit a merged row to its text, and the page breaks need every height."""
    return min(15.0 * max(len(textwrap.wrap(text, width + 1)), 1), 400)
