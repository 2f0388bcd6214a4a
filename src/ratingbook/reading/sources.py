"""Open a file or a DataFrame as a table, and parse no file twice."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import pandas as pd

from ratingbook.errors import InputError
from ratingbook.reading.formats import parquet
from ratingbook.reading.formats.delimited import Delimited
from ratingbook.reading.formats.frame import Frame
from ratingbook.reading.formats.workbook import Workbook, Worksheet
from ratingbook.reading.headings import Lexicon
from ratingbook.reading.options import Source
from ratingbook.reading.table import Table
from ratingbook.wording import suggestion

FRAME_NAME = "ratingbook name"
"""The key in ``DataFrame.attrs`` under which a caller may name a table."""

_TEXT = (".csv", ".tsv", ".tab", ".txt", ".dat", "")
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
        self, data: Path | pd.DataFrame, source: Source, block: str, lexicon: Lexicon
    ) -> Table:
        """Choose the reader by the first bytes, since exports often carry the wrong ending."""
        if isinstance(data, pd.DataFrame):
            return Frame(data, data.attrs.get(FRAME_NAME, f"the {block} DataFrame"), None)
        check_file(data)
        with data.open("rb") as file:
            start = file.read(8)
        if start.startswith(b"PAR1"):
            return parquet.as_table(self._once(parquet.parse, data), data)
        if start.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
            return Worksheet(self._once(Workbook, data), data, source, block, lexicon)
        is_markup = start.lower().startswith((b"<html", b"<?xml"))
        if is_markup or data.suffix.lower() not in (*_TEXT, ".xls"):
            raise InputError(
                f"{data.name} is not a file that can be read. "
                "Save it as .csv, .tsv, .txt, .xlsx, .xls or .parquet."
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
