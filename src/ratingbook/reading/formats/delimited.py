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
from ratingbook.reading import headings, remarks
from ratingbook.reading.audit import Doubt
from ratingbook.reading.formats.encodings import Decoder
from ratingbook.reading.formats.quotes import last_row_end
from ratingbook.reading.options import Source
from ratingbook.reading.table import Chunk, Table
from ratingbook.wording import counted

BLOCK_BYTES = 4 << 20
_FAST_FROM_BYTES = 200_000
_MOST_LINES_IN_A_ROW = 10
_UNNAMED = "First column"  # such as the row names of R, or the index of pandas
_NUMBERED = pa.dictionary(pa.int32(), pa.string())
_NAMES = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "vertical bars"}


class _Layout(NamedTuple):
    """What one delimiter gives. `fit` counts known headings, rows as wide as they, and columns."""

    fit: tuple[int, int, int]
    delimiter: str
    names: list[str]
    header_lines: int
    titles: list[list[str]]


class Delimited(Table):
    """A text table. Regular blocks are parsed by Arrow, and all others by the csv module."""

    def __init__(self, path: Path, source: Source, block: str, lexicon: headings.Lexicon) -> None:
        self._file = path
        self._source = source
        self._block = block
        csv.field_size_limit(max(csv.field_size_limit(), limits.LINE.most))
        start = next((block for block, _ in self._blocks(_FAST_FROM_BYTES)), b"").decode()
        declared = {"tab": "\t"}.get(source.delimiter or "", source.delimiter)
        hint = re.match(r'"?sep=(.)', start, re.IGNORECASE)
        if hint:
            declared = declared or hint[1]
            start = "\n" + start.partition("\n")[2]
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
        self._types: dict[str, pa.DataType] = {}
        self._is_spaced = f"{self.delimiter} " in start.split("\n")[self._header_lines - 1]
        self.note_titles(best.titles)

    def chunks(self, positions: Sequence[int]) -> Iterator[Chunk]:
        line = self._header_lines + 1
        skip = self._header_lines
        for block, last in self._blocks(BLOCK_BYTES):
            while skip and block:
                block = block.partition(b"\n")[2]
                skip = skip - 1
            lines = int(np.count_nonzero(np.frombuffer(block, np.uint8) == 10))
            fast = len(block) >= _FAST_FROM_BYTES and (
                self._folded(block, line, positions) or self._fast(block, line, lines, positions)
            )
            yield fast or self._careful(block, line, positions, last=last)
            line += lines
        self.facts.append(
            f"Text in {self._decoder.encoding.upper().removesuffix('-SIG')}, "
            f"separated by {_NAMES.get(self.delimiter or '', self.delimiter)}, "
            f"with headings in row {self._header_lines}."
        )
        if self._decoder.assumed:
            self.doubts.append(
                Doubt(
                    "The file is not Unicode and was read as Windows-1252.",
                    f"If letters look wrong, set {self._block}.encoding.",
                )
            )
        if self._short_rows:
            self.doubts.append(
                Doubt(
                    f"{counted(self._short_rows, 'row')} ended early. "
                    "The missing cells count as empty."
                )
            )

    def _blocks(self, size: int) -> Iterator[tuple[bytes, bool]]:
        """UTF-8 text in whole lines, never cut inside a quoted cell, and whether it is the end."""
        remedy = (
            f"Save it as UTF-8, or set {self._block}.encoding to its code page, such as cp1250."
        )
        with self._file.open("rb") as file:
            data = file.read(size)
            rest = b""
            self._decoder = Decoder(data, self._file.name, self._source.encoding, remedy)
            while data:
                following = file.read(size)
                text = rest + self._decoder.decode(data, final=not following)
                if not following:
                    yield text.rstrip(b"\n\x1a") + b"\n", True
                    return
                cut = (
                    last_row_end(text, self.delimiter) if self.delimiter else text.rfind(b"\n") + 1
                )
                if len(text) - cut > limits.LINE.most:
                    yield text, False  # parsing it names the row with the open quote
                    raise _too_long(self._file.name)
                if cut:
                    yield text[:cut], False
                data = following
                rest = text[cut:]

    def _layout(self, start: str, mark: str, lexicon: headings.Lexicon) -> _Layout:
        """The start of the file as this delimiter would split it."""
        reader = csv.reader(io.StringIO(start), delimiter=mark, skipinitialspace=True)
        try:
            read = [(row, reader.line_num) for row in islice(reader, limits.TITLE_ROWS.most + 20)]
        except csv.Error:
            raise _too_long(self._file.name) from None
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
        top = position
        both = headings.in_two_rows(rows, position, lexicon)
        if both:
            names, top = both
            position = both[1] + 1
        lines = read[position][1] if read else 0
        if _has_row_names(start.split("\n")[lines - 1 :], rows[position + 1 :], len(names), mark):
            names = ["", *names]
        if (
            any(names)
            and not names[0].strip()
            and any(row and row[0].strip() for row in rows[position + 1 :][:1])
        ):
            names = [_UNNAMED, *names[1:]]
        agreeing = Counter(map(len, rows[position:]))[len(names)] if len(names) > 1 else 0
        return _Layout((known, agreeing, len(names)), mark, names, lines, rows[:top])

    def _folded(self, block: bytes, line: int, positions: Sequence[int]) -> Chunk | None:
        """Parse each different line once, if that is allowed and most lines are repeats."""
        first_lines = block[:50_000].split(b"\n")
        if not self.may_fold or 2 * len(set(first_lines)) > len(first_lines):
            return None
        ends = np.flatnonzero(np.frombuffer(block, np.uint8) == 10)
        offsets = np.zeros(len(ends) + 1, np.int32)
        np.add(ends, 1, out=offsets[1:], casting="unsafe")
        buffers = [None, pa.py_buffer(offsets), pa.py_buffer(block)]
        encoded = pa.Array.from_buffers(pa.binary(), len(ends), buffers).dictionary_encode()
        lines = encoded.dictionary.to_pylist()
        copies = encoded.indices.to_numpy()
        # With one more line at the end, an open quote in the last costs a row like any other.
        chunk = self._fast(b"".join([*lines, lines[0]]), 0, len(lines) + 1, positions)
        if not chunk:
            return None
        first = np.searchsorted(
            np.maximum.accumulate(copies), np.arange(len(lines), dtype=np.int32)
        )
        return Chunk(line + first, {p: x[:-1] for p, x in chunk.columns.items()}, copies)

    def _fast(self, block: bytes, line: int, lines: int, positions: Sequence[int]) -> Chunk | None:
        """Parse with Arrow, if that gives one full row for each line."""
        if b'"' in block and _odd_quotes(block, self.delimiter):
            return None
        wanted = [str(position) for position in positions]
        try:
            table = arrow_csv.read_csv(
                pa.BufferReader(block),
                arrow_csv.ReadOptions(column_names=list(map(str, range(len(self.headings))))),
                arrow_csv.ParseOptions(delimiter=self.delimiter, ignore_empty_lines=False),
                arrow_csv.ConvertOptions(
                    column_types=dict.fromkeys(wanted, pa.string()) | self._types,
                    include_columns=wanted,
                    null_values=[""],
                    strings_can_be_null=True,
                    check_utf8=False,
                ),
            )
        except pa.ArrowInvalid:
            return None
        columns = {position: table[str(position)].combine_chunks() for position in positions}
        if table.num_rows != lines or len(remarks.doubtful_rows(columns.values(), lines)):
            return None
        for position, cells in columns.items():  # the parser numbers few values at little cost
            few = len(cells[:2000].unique()) < 300 and len(getattr(cells, "dictionary", ())) < 2000
            self._types[str(position)] = _NUMBERED if few else pa.string()
        return Chunk(np.arange(line, line + lines), columns)

    def _careful(self, block: bytes, line: int, positions: Sequence[int], *, last: bool) -> Chunk:
        mark = self.delimiter or ","
        width = len(self.headings)
        sizes = np.diff(np.flatnonzero(np.frombuffer(b"\n%b\n" % block, np.uint8) == 10)) - 1
        if sizes.max() > limits.LINE.most:
            raise _too_long(f"{self.name}, row {line + sizes.argmax()}")
        text = block.decode()
        if '" ' in text:  # spaces between a closing quote and the separator mean nothing
            text = re.sub(rf'" +(?={re.escape(mark)}|$)', '"', text, flags=re.MULTILINE)
        lines = io.StringIO(text).readlines()
        reader = csv.reader(lines, delimiter=mark, skipinitialspace=True, strict=True)
        rows = []
        short = []
        number = line
        try:
            for row in reader:
                if len(row) != width and self._is_prose(lines[number - line], row):
                    row = [lines[number - line]]
                if len(row) > width and any(cell.strip() for cell in row[width:]):
                    raise InputError(
                        f"{self.name}, row {number}: {len(row)} cells under {width} headings. "
                        f'Put quotes around any value that holds "{mark}", '
                        f"or set {self._block}.delimiter or {self._block}.header_row."
                    )
                if any(self.headings[len(row) :]):
                    short.append(number)
                if line + reader.line_num - number > _MOST_LINES_IN_A_ROW:
                    self.doubts.append(
                        Doubt(
                            f"Rows {number} to {line + reader.line_num - 1} were read as one, "
                            "since a quotation mark opens a cell that spans them."
                        )
                    )
                rows.append((number, row))
                number = line + reader.line_num
        except csv.Error:
            raise InputError(
                f"{self.name}, row {number}: a quotation mark is not closed where its cell ends. "
                'Close it, and write a quotation mark inside a quoted cell as "".'
            ) from None
        chunk = self.from_rows(rows, positions, last=last)
        self._short_rows += int(np.isin(short, chunk.rows).sum())
        return chunk

    def _is_prose(self, line: str, row: list[str]) -> bool:
        """Whether a line's commas are punctuation, as in "Total funded, code 1: 1000"."""
        return (
            self.delimiter in (",", ";")
            and not self._is_spaced
            and not re.search(rf'"|{self.delimiter}(?! \S)', line)
            and any(map(remarks.is_remark, row))
        )


def _has_row_names(lines: list[str], rows: list[list[str]], headings: int, mark: str) -> bool:
    """Whether each row starts with a name of its own that has no heading, as R writes it.

    A decimal comma without quotes also gives a cell too many, so the names must look like R's.
    """
    rows = [row for row in rows[:-1] or rows if row]  # the last may be cut off
    if headings < 2 or not rows or any(len(row) != headings + 1 for row in rows):
        return False
    names = [row[0] for row in rows]
    if len(set(names)) < len(names) or not any(row[-1].strip() for row in rows):
        return False
    is_quoted = all(line.startswith('"') for line in lines[:2])  # the headings, and the first name
    is_numbered = all(name.isdecimal() for name in names)
    return mark != "," or is_quoted or (is_numbered and not rows[0][1].isdecimal())


def _too_long(where: str) -> InputError:
    return InputError(
        f"{where} is past the limit of {limits.LINE}. Check its line ends and quotes."
    )


def _odd_quotes(block: bytes, mark: str | None) -> bool:
    """Whether the two parsers could disagree: an open quote, or a space before an opening one."""
    return block.count(b'"') % 2 == 1 or f'{mark} "'.encode() in block
