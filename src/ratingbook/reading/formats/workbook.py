"""Excel workbooks."""

import re
import warnings
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple, cast

from python_calamine import CalamineError, CalamineWorkbook, SheetVisibleEnum

from ratingbook import limits
from ratingbook.errors import InputError
from ratingbook.reading.cells.labels import as_text
from ratingbook.reading.headings import Lexicon, find_header
from ratingbook.reading.options import Source
from ratingbook.reading.table import Chunk, Table
from ratingbook.wording import listing, suggestion


class Grid(NamedTuple):
    """A sheet's cells, and the top left and bottom right corner of each merged range."""

    rows: list[list[Any]]
    merged: Sequence[tuple[tuple[int, int], tuple[int, int]]]


class Workbook:
    """An open workbook. A sheet is parsed when it is first asked for, and then kept."""

    def __init__(self, path: Path) -> None:
        self._name = path.name
        with self._explaining_damage():
            _check_size(path)
            with path.open("rb") as file:
                self._book = CalamineWorkbook.from_filelike(file)
        self.sheet_names = self._book.sheet_names
        self.visible = [
            x.name for x in self._book.sheets_metadata if x.visible == SheetVisibleEnum.Visible
        ]
        self._grids: dict[str, Grid] = {}

    def grid(self, name: str) -> Grid:
        if name not in self._grids:
            with self._explaining_damage():
                sheet = self._book.get_sheet_by_name(name)
                rows = sheet.to_python(skip_empty_area=False)
                self._grids[name] = Grid(rows, sheet.merged_cell_ranges or ())
        return self._grids[name]

    @contextmanager
    def _explaining_damage(self) -> Iterator[None]:
        try:
            yield
        except (CalamineError, zipfile.BadZipFile) as error:
            raise InputError(
                f"{self._name} cannot be opened as a workbook ({error}). "
                "Unpack it if it is an archive, remove any password, and save it again as .xlsx."
            ) from None


class Worksheet(Table):
    """One sheet: the one that was named, or the only one with headings that are recognised."""

    def __init__(
        self, book: Workbook, path: Path, source: Source, block: str, lexicon: Lexicon
    ) -> None:
        sheets = {
            name: _as_seen(book.grid(name), lexicon)
            for name in _named(book.sheet_names, cast(str | None, source.sheet), block, path.name)
            if source.sheet or name in book.visible
        }
        found = {
            name: find_header(map(_texts, rows[: limits.TITLE_ROWS.most + 20]), lexicon)
            for name, rows in sheets.items()
            if rows
        }
        if not found:
            raise InputError(f"{path.name} is empty. It needs a row of headings and rows of data.")
        likely = [name for name, header in found.items() if header.recognised > 1] or list(found)
        if len(likely) > 1:
            raise InputError(
                f"{path.name}: the sheets {listing(likely)} could each hold the {block}. "
                f"Name one in bank.yml as {block}.sheet, or list several to read them as one."
            )
        self._sheet = likely[0]
        self._rows = sheets[self._sheet]
        self._percent_columns: dict[int, bool | None] = {}
        self._header = source.header_row or found[self._sheet].position + 1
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
        if position not in self._percent_columns:
            self._percent_columns[position] = self._has_percent_format(position)
        return self._percent_columns[position]

    def _has_percent_format(self, position: int) -> bool | None:
        # Excel stores 1.2% as 0.012, so under the heading "PD (%)" only the format gives the unit.
        assert self.path is not None
        cells = [row[position] for row in self._rows[self._header :]]
        numbers = [cell for cell in cells if isinstance(cell, int | float)]
        if not numbers:
            return False
        if self.path.suffix.lower() not in (".xlsx", ".xlsm") or not zipfile.is_zipfile(self.path):
            return False if max(numbers) > 1 else None
        from openpyxl import load_workbook  # calamine gives no formats; slow, and rarely needed

        with warnings.catch_warnings(action="ignore"), self.path.open("rb") as file:
            sheet = load_workbook(file, read_only=True, data_only=True)[self._sheet]
            rows = sheet.iter_rows(self._header + 1, len(self._rows), position + 1, position + 1)
            shown = {
                "%" in re.sub(r'"[^"]*"|\\.', "", cell.number_format or "")
                for (cell,) in rows
                if isinstance(cell.value, int | float) and cell.value
            }
        return shown.pop() if len(shown) == 1 else None


def _as_seen(grid: Grid, lexicon: Lexicon) -> list[list[Any]]:
    """The cells as they are seen: a label that is merged over several rows belongs to each."""
    rows = list(grid.rows)
    for (top, left), (bottom, right) in grid.merged:
        if left != right or top >= len(rows) or left >= len(rows[top]):
            continue
        above = [as_text(row[left]) for row in rows[: min(top, limits.TITLE_ROWS.most)]]
        if lexicon.holds_labels(above):  # a merged count must not be repeated
            rows[top + 1 : bottom + 1] = [
                [*row[:left], rows[top][left], *row[left + 1 :]]
                for row in rows[top + 1 : bottom + 1]
            ]
    return rows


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
                        f"{path.name} is past the limit of {limits.SHEET}. "
                        "Delete stray cells far from the table, or save it as CSV."
                    )
