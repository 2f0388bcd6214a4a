"""Excel workbooks."""

import re
import warnings
import zipfile
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from python_calamine import CalamineError, CalamineSheet, CalamineWorkbook, SheetVisibleEnum

from ratingbook import limits
from ratingbook.errors import InputError
from ratingbook.reading import headings
from ratingbook.reading.cells.labels import as_text
from ratingbook.reading.table import Chunk, Table
from ratingbook.settings.schema import Source
from ratingbook.wording import listing, suggestion


class Workbook(Table):
    """One sheet: the one that was named, or the only one with headings that are recognised."""

    def __init__(self, path: Path, source: Source, block: str, roles: headings.Roles) -> None:
        try:
            _check_size(path)
            with path.open("rb") as file:
                book = CalamineWorkbook.from_filelike(file)
            names = _named(book.sheet_names, source.sheet, block, path.name)
            visible = [
                x.name for x in book.sheets_metadata if x.visible == SheetVisibleEnum.Visible
            ]
            sheets = {
                name: _rows(book.get_sheet_by_name(name))
                for name in names
                if source.sheet or name in visible
            }
        except (CalamineError, zipfile.BadZipFile) as error:
            raise InputError(
                f"{path.name} cannot be opened as a workbook ({error}). Unpack it if it is an "
                "archive, remove any password, and "
                "save it again as .xlsx."
            ) from None
        found = {
            name: headings.header_position(map(_texts, rows[: limits.TITLE_ROWS.most + 20]), roles)
            for name, rows in sheets.items()
            if rows
        }
        if not found:
            raise InputError(f"{path.name} is empty. It needs a row of headings and rows of data.")
        likely = [name for name, (_, known) in found.items() if known > 1] or list(found)
        if len(likely) > 1:
            raise InputError(
                f"{path.name}: the sheets {listing(likely)} could each hold the {block}. Name one "
                f"in bank.yml as {block}.sheet."
            )
        self._sheet, self._rows = likely[0], sheets[likely[0]]
        self._header = source.header_row or found[self._sheet][0] + 1
        if self._header > len(self._rows):
            raise InputError(f"{block}.header_row lies past the end of {path.name}.")
        super().__init__(path.name, _texts(self._rows[self._header - 1]), path)
        self.facts.append(f'Sheet "{self._sheet}", with headings in row {self._header}.')
        if others := [name for name in book.sheet_names if name != self._sheet]:
            self.facts.append(f"Sheets not read: {listing(others)}.")

    def chunks(self, positions: Sequence[int]) -> Iterator[Chunk]:
        numbered = list(enumerate(self._rows[self._header :], self._header + 1))
        yield self.from_rows(numbered, positions)

    def shows_percent(self, position: int) -> bool | None:
        # Excel stores 1.2% as 0.012, so under the heading "PD (%)" only the format gives the unit.
        assert self.path is not None
        cells = [row[position] for row in self._rows[self._header :]]
        numbers = [cell for cell in cells if isinstance(cell, int | float)]
        if not numbers:
            return False
        if self.path.suffix.lower() not in (".xlsx", ".xlsm") or not zipfile.is_zipfile(self.path):
            return False if max(numbers) > 1 else None
        from openpyxl import load_workbook  # slow to import, and rarely needed

        with warnings.catch_warnings(action="ignore"), self.path.open("rb") as file:
            sheet = load_workbook(file, read_only=True, data_only=True)[self._sheet]
            rows = sheet.iter_rows(self._header + 1, len(self._rows), position + 1, position + 1)
            shown = {
                "%" in re.sub(r'"[^"]*"|\\.', "", cell.number_format or "")
                for (cell,) in rows
                if isinstance(cell.value, int | float) and cell.value
            }
        return shown.pop() if len(shown) == 1 else None


def _rows(sheet: CalamineSheet) -> list[list[Any]]:
    """The cells as they are seen: a label that is merged over several rows belongs to each."""
    rows: list[list[Any]] = sheet.to_python(skip_empty_area=False)
    for (top, left), (bottom, right) in sheet.merged_cell_ranges or ():
        # A merged count must not be repeated, so only the columns of labels are filled.
        if (
            left == right
            and top < len(rows)
            and left < len(rows[top])
            and _holds_labels(rows, top, left)
        ):
            for row in rows[top + 1 : bottom + 1]:
                row[left] = rows[top][left]
    return rows


def _holds_labels(rows: list[list[Any]], below: int, column: int) -> bool:
    above = [as_text(row[column]) for row in rows[: min(below, limits.TITLE_ROWS.most)]]
    roles = headings.candidates(above, headings.ANY)
    return bool(roles.keys() & {"period", "segment", "grade", "rating", "rater", "obligor"})


def _texts(row: Sequence[Any]) -> list[str]:
    return [as_text(cell) for cell in row]


def _named(sheets: list[str], wanted: str | None, block: str, file: str) -> list[str]:
    if wanted is None:
        return sheets
    if same := [name for name in sheets if name.strip().casefold() == wanted.strip().casefold()]:
        return same[:1]
    if wanted.isdecimal() and 1 <= int(wanted) <= len(sheets):
        return [sheets[int(wanted) - 1]]
    raise InputError(f'{block}.sheet: {file} has no sheet "{wanted}". {suggestion(wanted, sheets)}')


def _check_size(path: Path) -> None:
    if not zipfile.is_zipfile(path):
        return
    with zipfile.ZipFile(path) as archive:
        if sum(entry.file_size for entry in archive.infolist()) > limits.WORKBOOK.most:
            raise InputError(f"{path.name} is past the limit of {limits.WORKBOOK}. Save it as CSV.")
        for name in archive.namelist():
            with archive.open(name) as part:
                corner = re.search(rb'<dimension ref="\w+:([A-Z]+)(\d+)"', part.read(4096))
            if corner:
                width = sum((letter - 64) * 26**i for i, letter in enumerate(corner[1][::-1]))
                if width * int(corner[2]) > limits.SHEET.most:
                    raise InputError(
                        f"{path.name} is past the limit of {limits.SHEET}. Delete stray cells far "
                        "from the table, or save it as CSV."
                    )
