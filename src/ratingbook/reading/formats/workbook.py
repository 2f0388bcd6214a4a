"""Excel workbooks. Calamine gives the values, and `xlsx` or `xls` what else the cells show."""

import re
import zipfile
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from python_calamine import CalamineWorkbook, PasswordError, SheetTypeEnum, SheetVisibleEnum

from ratingbook import limits
from ratingbook.errors import InputError
from ratingbook.reading import headings
from ratingbook.reading.audit import Doubt
from ratingbook.reading.cells.labels import as_text
from ratingbook.reading.formats import xls, xlsx
from ratingbook.reading.formats.grid import Grid, Rows
from ratingbook.reading.formats.markup import Cell, Markup, address
from ratingbook.reading.headings import Lexicon, find_header
from ratingbook.reading.options import Source
from ratingbook.reading.table import Chunk, Table, is_blank
from ratingbook.wording import counted, listing, suggestion

_ENCRYPTED = "EncryptedPackage".encode("utf-16-le")
_CALCULATE = "Open the workbook in Excel and save it, so that its formulas are calculated."


class Workbook:
    """An open workbook. A sheet is parsed when it is first asked for, and then kept."""

    def __init__(self, path: Path) -> None:
        self._path = path
        with path.open("rb") as file, self._explaining_damage():
            self._zipped = file.read(2) == b"PK"
            if self._zipped:
                _check_size(path)
            file.seek(0)
            self._book = CalamineWorkbook.from_filelike(file)
        self.sheet_names = self._book.sheet_names
        sheets = [x for x in self._book.sheets_metadata if x.typ == SheetTypeEnum.WorkSheet]
        self.visible = [x.name for x in sheets if x.visible == SheetVisibleEnum.Visible]
        charts = set(self.sheet_names) - {x.name for x in sheets}
        self._grids = {name: Grid([], (), Markup()) for name in charts}

    def grid(self, name: str) -> Grid:
        if name not in self._grids:
            with self._explaining_damage():
                if self._zipped:
                    markup = xlsx.read_markup(self._path, self.sheet_names.index(name))
                else:
                    markup = xls.read_markup(self._path, name)
                if markup:
                    _check_extent(markup, f'{self._path.name}, sheet "{name}"')
                sheet = self._book.get_sheet_by_name(name)
                rows = sheet.to_python(skip_empty_area=False)
                if markup:
                    markup.apply(rows)
                self._grids[name] = Grid(rows, sheet.merged_cell_ranges or (), markup)
        return self._grids[name]

    @contextmanager
    def _explaining_damage(self) -> Iterator[None]:
        try:
            yield
        except (InputError, ImportError, MemoryError, KeyboardInterrupt, SystemExit):
            raise
        except BaseException as error:  # a panic in calamine is no Exception
            name = self._path.name
            if isinstance(error, PasswordError) or _ENCRYPTED in self._path.read_bytes():
                raise InputError(
                    f"{name} is encrypted. Save a copy without its password or sensitivity label."
                ) from None
            raise InputError(
                f"{name} cannot be opened as a workbook ({str(error)[:200]}). "
                "It may be damaged: export it again, or open it in Excel and save it as .xlsx. "
                "Unpack it if it is an archive, and remove any password."
            ) from None


class Worksheet(Table):
    """One sheet: the one that was named, or the only one with headings that are recognised."""

    def __init__(
        self, book: Workbook, path: Path, source: Source, block: str, lexicon: Lexicon
    ) -> None:
        self._source = source
        self._block = block
        self._lexicon = lexicon
        self.sheet, header = _choose(book, path.name, source, block, lexicon)
        self._grid = book.grid(self.sheet)
        header = source.header_row or header
        if header > len(self._grid.rows):
            raise InputError(f"{block}.header_row lies past the end of {path.name}.")
        names, self._start = self._grid.headings(header - 1, lexicon)
        super().__init__(path.name, names, path)
        self.facts.append(f'Sheet "{self.sheet}", with headings in row {header}.')
        self.note_titles([as_text(x) for x in row] for row in self._grid.rows[: header - 1])
        markup = self._grid.markup or Markup()
        lost = [address(cell) for cell in markup.uncalculated if cell[0] == header - 1]
        if lost:
            self.doubts.append(
                Doubt(
                    f"A heading is a formula without a result, in {listing(lost, quote=False)}. "
                    "It was read as blank.",
                    _CALCULATE,
                )
            )

    def chunks(self, positions: Sequence[int]) -> Iterator[Chunk]:
        amounts = headings.amounts(self.headings, self._lexicon, self._source.columns)
        rows = self._grid.body(self._start, amounts)
        used = set(positions) - self.spare
        markup = self._grid.markup
        if markup:
            self._check_formulas(markup, {x for x in used if not self._is_optional(x)})
            self._clear_spare_errors(rows, markup, used)
        else:
            self._check_without_markup(rows, used)
        chunk = self.from_rows(list(enumerate(rows, self._start + 1)), positions)
        hidden = [row for row in chunk.rows.tolist() if markup and row - 1 in markup.hidden_rows]
        if hidden:
            self.doubts.append(
                Doubt(
                    f"The sheet hides or filters out {counted(len(hidden), 'row')} "
                    f"({listing(hidden, most=5, quote=False)}). "
                    "Hidden rows are used like the others.",
                    "Unhide them if they belong to the data, or else delete them.",
                )
            )
        yield chunk

    def _check_formulas(self, markup: Markup, used: Collection[int]) -> None:
        formulas = {x: text for x, text in markup.uncalculated.items() if x[0] >= self._start}
        totals = {cell[0] for cell, text in formulas.items() if _sums_its_column(cell, text)}
        for row, column in formulas:
            if column not in used or row in totals:
                continue
            if not any(self._lexicon.names_total(as_text(x)) for x in self._grid.rows[row]):
                raise InputError(
                    f'{self.name}, row {row + 1}, column "{self.headings[column]}": '
                    f"the formula in {address((row, column))} was never calculated. {_CALCULATE}"
                )
        zeros = [self.headings[x] for x in sorted(used) if x in markup.zero_columns]
        if zeros:
            self.doubts.append(
                Doubt(
                    f"Every formula under {listing(zeros)} stores 0, which a script may have put "
                    "in place of its result. The zeros were used.",
                    _CALCULATE,
                )
            )

    def _clear_spare_errors(self, rows: Rows, markup: Markup, used: Collection[int]) -> None:
        """A formula that was filled down past the table, in an unused column, makes no row."""
        for row in {row for row, _ in markup.errors if row >= self._start}:
            cells = enumerate(rows[row - self._start])
            if all(is_blank(x) or (p not in used and (row, p) in markup.errors) for p, x in cells):
                rows[row - self._start] = []

    def _check_without_markup(self, rows: Rows, used: Collection[int]) -> None:
        self.doubts.append(
            Doubt(
                "Number formats, error cells, formulas and hidden rows cannot be checked "
                "in this file. Its values were read as they are stored.",
                "Save it as .xlsx.",
            )
        )
        for position in () if self._source.pd_unit else sorted(used):
            heading = self.headings[position]
            is_rate = headings.plays(heading, self._lexicon.with_unit, self._lexicon)
            numbers = [row[position] for row in rows if isinstance(row[position], int | float)]
            if is_rate and headings.unit(heading) == "percent" and 0 < max(numbers, default=0) <= 1:
                if not self._is_optional(position):
                    raise headings.percent_in_doubt(f'{self.name}, column "{heading}"', self._block)
                self.doubts.append(
                    Doubt(f'"{heading}" is read in percent, yet no value is above 1.')
                )

    def _is_optional(self, position: int) -> bool:
        return headings.plays(self.headings[position], self._lexicon.optional, self._lexicon)


def _choose(
    book: Workbook, file: str, source: Source, block: str, lexicon: Lexicon
) -> tuple[str, int]:
    """The sheet to read, and the row in which its headings were found."""
    names = (
        [_named(book.sheet_names, str(source.sheet), block, file)] if source.sheet else book.visible
    )
    grids = {name: book.grid(name) for name in names}
    roles_by_sheet = {
        name: find_header(grid.first_rows(), lexicon)
        for name, grid in grids.items()
        if not all(is_blank(cell) for row in grid.rows for cell in row)
    }
    if not roles_by_sheet and any(x.markup and x.markup.uncalculated for x in grids.values()):
        raise InputError(f"{file} holds only formulas without results. {_CALCULATE}")
    if not roles_by_sheet:
        raise InputError(f"{file} is empty. It needs a row of headings and rows of data.")
    likely = [name for name, header in roles_by_sheet.items() if header.recognised > 1] or list(
        roles_by_sheet
    )
    if len(likely) > 1:
        raise InputError(
            f"{file}: the sheets {listing(likely)} could each hold the {block}. "
            f"Name one in bank.yml as {block}.sheet, or list several to read them as one."
        )
    return likely[0], roles_by_sheet[likely[0]].position + 1


def _named(sheets: list[str], wanted: str, block: str, file: str) -> str:
    same = [name for name in sheets if name.strip().casefold() == wanted.strip().casefold()]
    if same:
        return same[0]
    if wanted.isdecimal() and 1 <= int(wanted) <= len(sheets):
        return sheets[int(wanted) - 1]
    raise InputError(f'{block}.sheet: {file} has no sheet "{wanted}". {suggestion(wanted, sheets)}')


def _sums_its_column(cell: Cell, formula: str) -> bool:
    column = address(cell).rstrip("0123456789")
    pattern = rf"(SUM\(|SUBTOTAL\(\d+, ?){column}\d+:{column}\d+\)"
    return bool(re.fullmatch(pattern, formula.replace("$", "").strip("= \n").upper()))


def _check_size(path: Path) -> None:
    with zipfile.ZipFile(path) as archive:
        if sum(entry.file_size for entry in archive.infolist()) > limits.WORKBOOK.most:
            raise InputError(f"{path.name} is past the limit of {limits.WORKBOOK}. Save it as CSV.")


def _check_extent(markup: Markup, where: str) -> None:
    """Calamine takes memory for every cell up to the farthest, so look before it does."""
    area = (markup.lowest[0] + 1) * (markup.rightmost[1] + 1)
    limit = limits.SPARSE_SHEET if area > 100 * markup.filled else limits.SHEET
    if area > limit.most:
        far = listing(dict.fromkeys(map(address, (markup.lowest, markup.rightmost))), quote=False)
        raise InputError(
            f"{where} reaches as far as {far}, which is past the limit of {limit}. "
            "Delete stray cells far from the table, or save the table as CSV."
        )
