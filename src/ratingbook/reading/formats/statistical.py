"""SAS, Stata and SPSS files, of which only the columns that are asked for are read, in blocks."""

import mmap
import re
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ratingbook.errors import InputError
from ratingbook.methods.core.checks import Array
from ratingbook.reading.formats import frame
from ratingbook.reading.formats.statistical_dates import as_dates
from ratingbook.reading.formats.statistical_numbers import FULL_WIDTH, untruncated
from ratingbook.reading.formats.value_labels import ValueLabels
from ratingbook.reading.headings import Lexicon
from ratingbook.reading.options import Source
from ratingbook.reading.table import Cells, Chunk, Table

BLOCK_CELLS = 2_000_000

_STARTS = {
    "sas7bdat": rb"\0{12}\xc2\xea\x81\x60",
    "xport": rb"HEADER RECORD\*{7}LIB",
    "dta": rb"<stata_dta>|[\x68-\x73][\x01\x02]\x01\0",
    "sav": rb"\$FL[23]",
}
_ENDINGS = {".sas7bdat": "sas7bdat", ".xpt": "xport", ".dta": "dta", ".sav": "sav", ".zsav": "sav"}
# of a SAS transport file
_RECORD = 80
_HEADER = b"HEADER RECORD*******"


def kind_of(path: Path) -> str | None:
    """The format by the first bytes. A file with only the ending of one is refused."""
    with path.open("rb") as file:
        start = file.read(32)
    kind = next((kind for kind, mark in _STARTS.items() if re.match(mark, start)), None)
    if start.startswith(b"**COMPRESSED**"):
        raise InputError(
            f"{path.name} was written by PROC CPORT, which only SAS reads. Save it as .sas7bdat."
        )
    if kind is None and path.suffix.lower() in _ENDINGS:
        raise InputError(
            f"{path.name} does not start as a {path.suffix} file does, and may be damaged or "
            "encrypted. Export it again without a password, or give it the ending of its format."
        )
    return kind


class Statistical(Table):
    """Rows are numbered from 1. Special and user-defined missing values are empty cells."""

    def __init__(self, path: Path, kind: str, source: Source, block: str, lexicon: Lexicon) -> None:
        self._file = path
        self._kind = kind
        self._block = block
        self._encoding = source.encoding
        about = self._about = self._read(metadataonly=True)[1]
        self._names: list[str] = about.column_names
        if not self._names or not all(self._names):
            raise self._damaged("its columns have no names")
        super().__init__(path.name, self._names, path)
        self._declared = about.number_rows
        with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
            if kind == "xport":
                self._declared = self._transported_rows(data)
            elif data[:1] == b"<" and b"</stata_dta>" not in data[-_RECORD:]:
                raise self._damaged("its end is missing")  # and with it, the value labels
            elif kind == "dta" and data[:1] != b"<" and not source.encoding:
                self.facts.append("This Stata format names no encoding: read as Windows-1252.")
        self._labels = ValueLabels(self, source, lexicon)

    def chunks(self, positions: Sequence[int]) -> Iterator[Chunk]:
        names = [self._names[p] for p in positions] or self._names[:1]
        size = min(frame.CHUNK_ROWS, BLOCK_CELLS // len(names))
        start = 0
        while True:
            contents = self._read(usecols=names, row_offset=start, row_limit=size)[0]
            end = start + len(contents.get(names[0], ()))
            last = end < start + size or end == self._declared
            if last and self._declared is not None and 0 <= self._declared != end:
                raise self._damaged(f"it has {end:,} rows where it declares {self._declared:,}")
            if end > start:
                columns = {p: self._cells(p, contents[self._names[p]]) for p in positions}
                chunk = Chunk(np.arange(start + 1, end + 1), columns)
                contents.clear()
                yield self.sifted(chunk, partial(self._cells_at, start), last=last)
            if last:
                return
            start = end

    def _cells_at(self, start: int, position: int, index: Array) -> Cells:
        """Some cells of a column that was not asked for."""
        name = self._names[position]
        first = int(index[0])
        rows = int(index[-1] - index[0]) + 1
        values = self._read(usecols=[name], row_offset=start + first, row_limit=rows)[0][name]
        return self._stored(name, values).take(index - first)

    def _stored(self, name: str, values: Sequence[Any]) -> pa.Array:
        kind = self._about.readstat_variable_types[name]
        if kind == "string":
            texts = pa.array(values, pa.string(), from_pandas=True)
            return pc.if_else(pc.equal(texts, ""), None, texts)
        doubles = np.array(values, dtype=float)
        width = self._about.variable_storage_width[name]
        if self._kind in ("sas7bdat", "xport") and 0 < width < FULL_WIDTH:
            doubles = untruncated(doubles, width, transport=self._kind == "xport")
        numbers = pa.array(doubles, from_pandas=True)
        if kind != "float":
            return numbers
        short = frame.arrow_cells(numbers.cast(pa.float32()))
        return pc.if_else(pc.equal(pc.floor(numbers), numbers), numbers, short)

    def _cells(self, position: int, values: Sequence[Any]) -> Cells:
        name = self._names[position]
        about = self._about
        cells = self._stored(name, values)
        shown = about.original_variable_types[name] or ""
        dates = None if cells.type == pa.string() else as_dates(cells, self._kind, shown)
        if dates is not None:
            return dates
        labels = about.variable_value_labels.get(name)
        if labels:
            return self._labels.apply(position, cells, labels)
        if self._kind == "dta" and name in about.variable_to_label:
            self._labels.note_lost(position)
        return cells

    def _transported_rows(self, data: mmap.mmap) -> int | None:
        """The rows of a transport file, of which version 5 declares none: its length must do."""
        header = data.find(_HEADER + b"OBS")
        start = header + _RECORD
        width = sum(self._about.variable_storage_width.values())
        if data.find(_HEADER + b"MEMB", start) >= 0:
            raise InputError(f"{self.name} holds several data sets. Export the one to read alone.")
        rest = (len(data) - start) % max(width, 1)
        if len(data) % _RECORD or rest >= _RECORD or data[len(data) - rest :].strip(b" \0"):
            raise self._damaged("it ends within a row")
        count = data[header + 48 : start].split()[:1] if data[header + 23] == ord("V") else []
        return int(count[0]) or None if count and count[0].isdigit() else None

    def _read(self, **options: Any) -> tuple[dict[str, Any], Any]:
        import pyreadstat  # only runs on these files pay for it

        try:
            contents: tuple[dict[str, Any], Any] = getattr(pyreadstat, f"read_{self._kind}")(
                str(self._file.resolve()),
                encoding=self._encoding and _iconv_name(self._encoding),
                disable_datetime_conversion=True,  # it knows too few formats
                output_format="dict",
                **options,
            )
        except Exception as error:  # damage gives errors of any kind
            if isinstance(error, UnicodeError) or re.search("encoding|character set", str(error)):
                raise InputError(
                    f"The text in {self._file.name} cannot be read"
                    f"{f' as {self._encoding}' if self._encoding else ''}. "
                    f"Set {self._block}.encoding to its code page, such as cp1252 or cp1250."
                ) from None
            raise self._damaged(str(error).strip() or type(error).__name__) from None
        return contents

    def _damaged(self, how: str) -> InputError:
        return InputError(f"{self._file.name} is damaged or cut short ({how}). Export it again.")


def _iconv_name(encoding: str) -> str:
    known = {"mac-roman": "macintosh", "utf-8-sig": "utf-8", "shift_jis": "sjis"}
    return known.get(encoding, encoding).replace("iso8859", "iso-8859").replace("_", "-").upper()
