"""The markup of an xls workbook."""

import io
from pathlib import Path

from ratingbook.reading.formats.markup import Markup, number_format

# How xlwt signs a file. It calculates nothing, and stores empty text for each formula.
_XLWT = b"\x5c\x00\x70\x00None "


def read_markup(path: Path, name: str) -> Markup | None:
    """A sheet's markup, or None if the file is too irregular to give it."""
    import xlrd  # seldom needed

    contents = path.read_bytes()
    try:
        with xlrd.open_workbook(
            file_contents=contents,
            logfile=io.StringIO(),
            formatting_info=True,
            on_demand=True,
            ragged_rows=True,
        ) as book:
            sheet = book.sheet_by_name(name)
    except Exception:  # xlrd raises many kinds, and refuses exports whose values can be read
        return None
    shows = {key: number_format(x.format_str or "") for key, x in book.format_map.items()}
    formats = {index: shows.get(style.format_key) for index, style in enumerate(book.xf_list)}
    by_script = _XLWT in contents[:4096]
    markup = Markup(
        hidden_rows={row for row, x in sheet.rowinfo_map.items() if x.hidden or not x.height}
    )
    for row in range(sheet.nrows):
        for column, cell in enumerate(sheet.row(row)):
            if cell.ctype in (xlrd.XL_CELL_EMPTY, xlrd.XL_CELL_BLANK):
                continue
            markup.add(row, column, formats.get(cell.xf_index))
            if cell.ctype == xlrd.XL_CELL_ERROR:
                markup.errors[row, column] = xlrd.error_text_from_code.get(cell.value, "#VALUE!")
            elif by_script and cell.value == "":
                markup.uncalculated[row, column] = ""
    return markup
