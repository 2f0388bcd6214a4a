"""``results.xlsx``: the findings, and then every table as real numbers."""

import datetime
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any

import pandas as pd
import xlsxwriter

from ratingbook.display import formats

_FILLS = {"red": "#f6c9c4", "amber": "#fbe3b0", "green": "#cde8d3", "inconclusive": "#dcdcf0"}
_WIDEST = 70
_LONGEST_TEXT = 32_767
_CUT = " [cut at Excel's limit: the CSV file has the whole text]"


def write_workbook(path: Path, sheets: Mapping[str, pd.DataFrame], title: str) -> None:
    """One sheet for each table. Text is always written as text, never as a formula or a link."""
    with xlsxwriter.Workbook(path, {"in_memory": True}) as book:
        # A fixed date keeps the file the same for the same input.
        book.set_properties({"title": title[:250], "created": datetime.datetime(2000, 1, 1)})

        @cache
        def style(**properties: Any) -> Any:
            return book.add_format({"valign": "top", **properties})

        for name, table in sheets.items():
            sheet = book.add_worksheet(name)
            sheet.freeze_panes(1, 0)
            sheet.autofilter(0, 0, len(table), table.shape[1] - 1)
            for position, (heading, column) in enumerate(table.items()):
                kind = formats.kind_of(heading, column, table)
                longest = max(map(len, map(str, column)), default=0) if kind == "text" else 11
                sheet.set_column(
                    position, position, min(max(longest + 2, len(heading) + 4), _WIDEST)
                )
                sheet.write_string(
                    0, position, heading, style(bold=True, bottom=1, bg_color="#e8edf3")
                )
                column_style = style(
                    num_format=formats.excel_format(kind), text_wrap=longest > _WIDEST
                )
                for row, (value, empty) in enumerate(
                    zip(column.tolist(), column.isna().tolist(), strict=True), 1
                ):
                    if empty or value == "":
                        continue
                    if isinstance(value, str):
                        coloured = heading == "status" and value in _FILLS
                        sheet.write_string(
                            row,
                            position,
                            _fitted(value),
                            style(bg_color=_FILLS[value]) if coloured else column_style,
                        )
                    elif isinstance(value, bool):
                        sheet.write_boolean(row, position, value, column_style)
                    else:
                        sheet.write_number(row, position, value, column_style)


def _fitted(text: str) -> str:
    """Excel counts in UTF-16, where a rare letter or an emoji takes two places."""
    units = text.encode("utf-16-le")
    if len(units) <= 2 * _LONGEST_TEXT:
        return text
    return units[: 2 * (_LONGEST_TEXT - len(_CUT))].decode("utf-16-le", "ignore") + _CUT
