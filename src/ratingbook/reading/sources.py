"""Open a file or a DataFrame as a table, and parse no file twice."""

import re
from collections.abc import Callable
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any, TypeVar

import pandas as pd

from ratingbook.errors import InputError
from ratingbook.reading.audit import Doubt
from ratingbook.reading.formats import parquet, statistical
from ratingbook.reading.formats.delimited import Delimited
from ratingbook.reading.formats.frame import Frame
from ratingbook.reading.formats.workbook import Workbook, Worksheet
from ratingbook.reading.headings import Lexicon
from ratingbook.reading.names import is_a_period, period_in
from ratingbook.reading.options import Source
from ratingbook.reading.stack import Part, Stack, is_pattern, matching, parquet_parts
from ratingbook.reading.table import Table
from ratingbook.wording import listing, suggestion

FRAME_NAME = "ratingbook name"
"""The key in ``DataFrame.attrs`` under which a caller may name a table."""

_TEXT = (".csv", ".tsv", ".tab", ".txt", ".dat", "")
_WORKBOOK = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_Parsed = TypeVar("_Parsed")


class Opener:
    """Opens tables, and keeps the workbooks and Parquet files that it has parsed.

    A file may be asked for to tell its kind, again to be read, and once more for another sheet.
    Each request gives a fresh table. A text file is streamed, so nothing of it is kept.
    """

    def __init__(self) -> None:
        self._parsed: dict[tuple[Path, int, int], Any] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        """A copy starts empty, since an open workbook cannot be pickled."""
        return Opener, ()

    def open(
        self, data: Path | list[Path] | pd.DataFrame, source: Source, block: str, lexicon: Lexicon
    ) -> Table:
        """One table from a DataFrame, or from files, patterns and Parquet folders."""
        if isinstance(data, pd.DataFrame):
            return Frame(data, data.attrs.get(FRAME_NAME, f"the {block} DataFrame"), None)
        given = data if isinstance(data, list) else [data]
        paths = [path for x in given for path in (matching(x) if is_pattern(x) else [x])]
        if len({path.resolve() for path in paths}) < len(paths):
            raise InputError(f"{block}.file names a file twice. Keep it once.")
        parts: list[Part] = []
        short = len({path.name for path in paths}) == len(paths)
        for path in paths:
            for file, constants in (parquet_parts(path) if path.is_dir() else {path: {}}).items():
                name = file.relative_to(path.parent if short else path.parent.parent).as_posix()
                first = len(parts)
                for sheet in self._sheets(file, source, block):
                    table = self._file(
                        file, source.model_copy(update={"sheet": sheet}), block, lexicon
                    )
                    own = f"{name}, sheet {sheet}" if sheet and sheet != source.sheet else name
                    parts.append(Part(own, table, constants, path.name * path.is_dir()))
                sheets = [x.table for x in parts[first:] if isinstance(x.table, Worksheet)]
                if sheets:
                    _note_other_sheets(self._once(Workbook, file), sheets, source, block)
        if len(parts) == 1 and not parts[0].constants:
            if re.match(r"part-\d", paths[0].name):
                parts[0].table.doubts.append(
                    Doubt(
                        f"{paths[0].name} looks like one part of a table, and was read on its own.",
                        "To read all, name its folder.",
                    )
                )
            return parts[0].table
        name = listing((path.name for path in given), most=2, quote=False)
        return Stack(name, parts, lexicon, source, block)

    def _sheets(self, path: Path, source: Source, block: str) -> list[str | None]:
        """The sheets that a list or a pattern names. Sheets named for periods need no setting."""
        check_file(path)
        with path.open("rb") as file:
            if not file.read(4).startswith(_WORKBOOK):
                return [None]
        names = self._once(Workbook, path).visible
        wanted = source.sheet
        if isinstance(wanted, list):
            if len(set(wanted)) < len(wanted):
                raise InputError(f"{block}.sheet names a sheet twice. Keep it once.")
            return [*wanted]
        if wanted is None:
            dated = len(names) > 1 and all(map(is_a_period, names))
            return [*names] if dated else [None]
        pattern = wanted.casefold().replace("[", "[[]")
        fitting = [x for x in names if fnmatchcase(x.casefold(), pattern)] if "*" in wanted else []
        return [*fitting] or [wanted]

    def _file(self, data: Path, source: Source, block: str, lexicon: Lexicon) -> Table:
        """Choose the reader by the first bytes, since exports often carry the wrong ending."""
        with data.open("rb") as file:
            start = file.read(8)
        if start.startswith(b"PAR1"):
            return parquet.as_table(self._once(parquet.parse, data), data)
        if start.startswith(_WORKBOOK):
            return Worksheet(self._once(Workbook, data), data, source, block, lexicon)
        kind = statistical.kind_of(data)
        if kind:
            return statistical.Statistical(data, kind, source, block, lexicon)
        is_markup = start.lower().startswith((b"<html", b"<?xml"))
        if is_markup or data.suffix.lower() not in (*_TEXT, ".xls"):
            raise InputError(
                f"{data.name} is not a file that can be read. "
                "Save it as .csv, .tsv, .txt, .xlsx, .xls, .parquet, .sas7bdat, .xpt, .dta or .sav."
            )
        return Delimited(data, source, block, lexicon)

    def _once(self, parse: Callable[[Path], _Parsed], path: Path) -> _Parsed:
        """Parse a file, unless that was done and it has not been saved since."""
        status = path.stat()
        version = path.resolve(), status.st_mtime_ns, status.st_size
        if version not in self._parsed:
            self._parsed[version] = parse(path)
        parsed: _Parsed = self._parsed[version]
        return parsed


def _note_other_sheets(book: Workbook, read: list[Worksheet], source: Source, block: str) -> None:
    """List the sheets that were left, and warn of a period that was left for being hidden."""
    names = [table.sheet for table in read]
    others = [name for name in book.sheet_names if name not in names]
    if others:
        read[0].facts.append(f"Sheets not read: {listing(others)}.")
    by_name = source.sheet is not None and "*" not in source.sheet
    hidden = [name for name in others if name not in book.visible and period_in(name)]
    if hidden and not by_name and all(map(period_in, names)):
        read[0].doubts.append(
            Doubt(
                f"The workbook hides sheet {listing(hidden)}, which was not read.",
                f"List the sheets that belong to the data under {block}.sheet.",
            )
        )


def check_file(path: Path) -> None:
    """Say plainly if a path is not a file."""
    try:
        if path.is_file():
            return
        if path.is_dir():
            raise InputError(f"{path} is a folder. Name the file in it, such as bank.yml.")
        others = [other.name for other in path.parent.iterdir()]
    except OSError:
        others = []
    hint = suggestion(path.name, others)
    raise InputError(f"{path} does not exist. {hint if hint.endswith('?') else 'Check the path.'}")
