"""CSV and its relatives, read in blocks so that a file of any size fits in memory."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyarrow as pa
from pyarrow import csv as arrow_csv

from ratingbook import limits
from ratingbook.errors import InputError
from ratingbook.reading import headings
from ratingbook.reading.formats.encodings import Decoder
from ratingbook.reading.options import Source
from ratingbook.reading.table import Chunk, Table
from ratingbook.wording import counted

BLOCK_BYTES = 4 << 20
_FAST_FROM_BYTES = 200_000
_MOST_LINES_IN_A_ROW = 10
_NAMES = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "vertical bars"}


class _Layout(NamedTuple):
    """What one delimiter gives. `fit` counts known headings, rows as wide as they, and columns."""

    fit: tuple[int, int, int]
    delimiter: str
    names: list[str]
    header_lines: int


class Delimited(Table):
    """A text table. Regular blocks are parsed by Arrow, and all others by the csv module."""

    def __init__(self, path: Path, source: Source, block: str, lexicon: headings.Lexicon) -> None:
        self._file, self._source, self._block = path, source, block
        start = next(self._blocks(_FAST_FROM_BYTES), b"").decode()
        declared = {"tab": "\t"}.get(source.delimiter or "", source.delimiter)
        if hint := re.match(r'"?sep=(.)', start, re.IGNORECASE):
            declared, start = declared or hint[1], "\n" + start.partition("\n")[2]
        layouts = [
            self._layout(start, mark, lexicon) for mark in ([declared] if declared else _NAMES)
        ]
        best = max(layouts, key=lambda layout: layout.fit)
        self.delimiter = best.delimiter
        self._header_lines = best.header_lines
        super().__init__(path.name, best.names, path)
        if not any(self.headings):
            raise InputError(f"{path.name} is empty. It needs a row of headings and rows of data.")
        self._short_rows = 0

    def chunks(self, positions: Sequence[int]) -> Iterator[Chunk]:
        line, skip = self._header_lines + 1, self._header_lines
        for block in self._blocks(BLOCK_BYTES):
            while skip and block:
                block, skip = block.partition(b"\n")[2], skip - 1
            lines = int(np.count_nonzero(np.frombuffer(block, np.uint8) == 10))
            yield self._fast(block, line, lines, positions) or self._careful(block, line, positions)
            line += lines
        self.facts.append(
            f"Text in {self._decoder.encoding.upper().removesuffix('-SIG')}, "
            f"separated by {_NAMES.get(self.delimiter or '', self.delimiter)}, "
            f"with headings in row {self._header_lines}."
        )
        if self._decoder.assumed:
            self.warnings.append(
                "The file is not Unicode and was read as Windows-1252. "
                f"If letters look wrong, set {self._block}.encoding."
            )
        if self._short_rows:
            self.warnings.append(
                f"{counted(self._short_rows, 'row')} ended early. The missing cells count as empty."
            )

    def _blocks(self, size: int) -> Iterator[bytes]:
        """UTF-8 text in whole lines, never cut inside a quoted cell."""
        remedy = (
            f"Save it as UTF-8, or set {self._block}.encoding to its code page, such as cp1250."
        )
        with self._file.open("rb") as file:
            data, rest = file.read(size), b""
            self._decoder = Decoder(data, self._file.name, self._source.encoding, remedy)
            while data:
                following = file.read(size)
                text = rest + self._decoder.decode(data, final=not following)
                if not following:
                    yield text.rstrip(b"\n\x1a") + b"\n"
                    return
                cut = _last_row_end(text)
                if len(text) - cut > limits.LINE.most:
                    raise InputError(f"{self._file.name} is past the limit of {limits.LINE}.")
                if cut:
                    yield text[:cut]
                data, rest = following, text[cut:]

    def _layout(self, start: str, mark: str, lexicon: headings.Lexicon) -> _Layout:
        """The start of the file as this delimiter would split it."""
        reader = csv.reader(io.StringIO(start), delimiter=mark, skipinitialspace=True)
        try:
            read = [(row, reader.line_num) for row in islice(reader, limits.TITLE_ROWS.most + 20)]
        except csv.Error:
            raise InputError(
                f"{self._file.name} has a cell of over 131,072 characters. Check its quotes."
            ) from None
        rows = [row for row, _ in read] or [[]]
        position, known = headings.find_header(rows, lexicon)
        if self._source.header_row:
            position = sum(line < self._source.header_row for _, line in read)
            if position >= len(read):
                raise InputError(
                    f"{self._block}.header_row lies past the end of {self._file.name}, "
                    f"or the limit of {limits.TITLE_ROWS}."
                )
        names = rows[position]
        agreeing = Counter(map(len, rows[position:]))[len(names)] if len(names) > 1 else 0
        return _Layout((known, agreeing, len(names)), mark, names, read[position][1] if read else 0)

    def _fast(self, block: bytes, line: int, lines: int, positions: Sequence[int]) -> Chunk | None:
        """Parse with Arrow, if that gives one full row for each line."""
        if len(block) < _FAST_FROM_BYTES or (b'"' in block and _odd_quotes(block, self.delimiter)):
            return None
        wanted = [str(position) for position in positions]
        try:
            table = arrow_csv.read_csv(
                pa.BufferReader(block),
                arrow_csv.ReadOptions(column_names=list(map(str, range(len(self.headings))))),
                arrow_csv.ParseOptions(delimiter=self.delimiter, ignore_empty_lines=False),
                arrow_csv.ConvertOptions(
                    column_types=dict.fromkeys(wanted, pa.string()),
                    include_columns=wanted,
                    null_values=[""],
                    strings_can_be_null=True,
                    check_utf8=False,
                ),
            )
        except pa.ArrowInvalid:
            return None
        if table.num_rows != lines or all(column.null_count for column in table.columns):
            return None
        columns = {position: table[str(position)].combine_chunks() for position in positions}
        return Chunk(np.arange(line, line + lines), columns)

    def _careful(self, block: bytes, line: int, positions: Sequence[int]) -> Chunk:
        mark, width = self.delimiter or ",", len(self.headings)
        text = block.decode()
        if '" ' in text:  # spaces between a closing quote and the separator mean nothing
            text = re.sub(rf'" +(?={re.escape(mark)}|$)', '"', text, flags=re.MULTILINE)
        reader = csv.reader(io.StringIO(text), delimiter=mark, skipinitialspace=True, strict=True)
        rows, number = [], line
        try:
            for row in reader:
                if len(row) > width and any(cell.strip() for cell in row[width:]):
                    raise InputError(
                        f"{self.name}, row {number}: {len(row)} cells under {width} headings. "
                        f'Put quotes around any value that holds "{mark}", '
                        f"or set {self._block}.delimiter or {self._block}.header_row."
                    )
                self._short_rows += any(self.headings[len(row) :]) and any(map(str.strip, row))
                if line + reader.line_num - number > _MOST_LINES_IN_A_ROW:
                    self.warnings.append(
                        f"Rows {number} to {line + reader.line_num - 1} were read as one, "
                        "since a quotation mark opens a cell that spans them."
                    )
                rows.append((number, row))
                number = line + reader.line_num
        except csv.Error:
            raise InputError(
                f"{self.name}, row {number}: a quotation mark is not closed where its cell ends. "
                'Close it, and write a quotation mark inside a quoted cell as "".'
            ) from None
        return self.from_rows(rows, positions)


def _odd_quotes(block: bytes, mark: str | None) -> bool:
    """Whether the two parsers could disagree: an open quote, or a space before an opening one."""
    return block.count(b'"') % 2 == 1 or f'{mark} "'.encode() in block


def _last_row_end(text: bytes) -> int:
    last = cut = text.rfind(b"\n") + 1
    quotes = text.count(b'"', 0, cut) if b'"' in text else 0
    for _ in range(1000):
        if quotes % 2 == 0:
            return cut
        earlier = text.rfind(b"\n", 0, cut - 1) + 1
        quotes, cut = quotes - text.count(b'"', earlier, cut), earlier
    return last  # a lone quotation mark, as in 5" pipe
