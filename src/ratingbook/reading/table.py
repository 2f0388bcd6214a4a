"""What every kind of source looks like once it is open."""

import hashlib
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from ratingbook import limits
from ratingbook.errors import InputError
from ratingbook.methods.core.checks import Array
from ratingbook.reading import remarks
from ratingbook.reading.audit import Doubt
from ratingbook.reading.remarks import is_blank as is_blank
from ratingbook.wording import listing

_MOST_NOTES = 50

Cells = Any
"""A column of a chunk: an Arrow array, or a list where the cells are of mixed types.

Text with few different values may be a dictionary array, which `distinct` takes as it is.
"""


@dataclass(frozen=True)
class Chunk:
    """Some rows of a table: their numbers as the user sees them, and columns by position.

    A folded one holds only the first of equal rows. Its `copies` say, for every row of the table
    from its first one on, which of its own that equals.
    """

    rows: Array
    columns: dict[int, Cells]
    copies: Array | None = None

    @cached_property
    def times(self) -> Array | None:
        """For how many rows each stands, if it is folded."""
        return None if self.copies is None else np.bincount(self.copies)

    def where(self, mask: Array) -> tuple[Array, Array]:
        """The numbers of all the rows that a mask stands for, and the index of each here."""
        if self.copies is None:
            return self.rows[mask], np.flatnonzero(mask)
        places = np.flatnonzero(mask[self.copies])
        return self.rows[0] + places, self.copies[places]

    def filter(self, mask: Array) -> "Chunk":
        rows, index = self.where(mask)
        return Chunk(rows, {p: take(cells, index) for p, cells in self.columns.items()})


class Table(ABC):
    """An open table. `facts` and `doubts` say how it was read, and grow while it is.

    `spare` holds positions that are asked for although no result rests on their cells. A table
    that `may_fold` is allowed to give folded chunks.
    """

    delimiter: str | None = None
    spare: frozenset[int] = frozenset()
    may_fold = False
    _parts: Sequence[Any] = ()  # of a table that is made of several

    def __init__(self, name: str, headings: Sequence[str], path: Path | None) -> None:
        if len(headings) > limits.COLUMNS.most:
            raise InputError(f"{name} is past the limit of {limits.COLUMNS}.")
        self.name = name
        self.path = path
        self.headings = [" ".join(heading.replace("\ufeff", "").split()) for heading in headings]
        self.facts: list[str] = []
        self.doubts: list[Doubt] = []
        self.hashes: list[tuple[str, str]] = []  # of each file, if there are several
        self.empty_rows = self.note_rows = 0
        self.coded: dict[str, dict[str, float]] = {}  # see `label_codes`

    @abstractmethod
    def chunks(self, positions: Sequence[int]) -> Iterator[Chunk]:
        """The rows that are not empty, in pieces that fit in memory."""

    def peek(self, positions: Sequence[int]) -> Chunk | None:
        """The first rows, without a trace in the table's account."""
        facts = len(self.facts)
        doubts = len(self.doubts)
        notes = self.empty_rows, self.note_rows
        chunk = next((x for x in self.chunks(positions) if len(x.rows)), None)
        del self.facts[facts:]
        del self.doubts[doubts:]
        self.empty_rows, self.note_rows = notes
        return chunk

    def places(self, rows: Array) -> tuple[Array, Array]:
        """For the numbers in a chunk: each row's file or sheet, and its number there."""
        return np.full(len(rows), self.name, dtype=object), rows

    def label_codes(self, key: str) -> dict[str, float]:
        """The code behind each folded value label of the column whose heading has this key.

        There are none if the parts of a table code a label differently.
        """
        each = [self.coded.get(key, {}), *(part.table.label_codes(key) for part in self._parts)]
        codes = {name: code for own in each for name, code in own.items()}
        return codes if all(own.items() <= codes.items() for own in each) else {}

    def sha256(self) -> str:
        assert self.path is not None
        return file_sha256(self.path)

    def note_titles(self, rows: Iterable[Sequence[str]]) -> None:
        """Record the text above the headings."""
        texts = [" ".join(row).strip() for row in rows]
        titles = [_shortened(text) for text in texts if text]
        if titles:
            self.facts.append(f"Above the headings, and left out: {listing(titles)}.")

    def from_rows(
        self,
        numbered: Sequence[tuple[int, Sequence[Any]]],
        positions: Sequence[int],
        *,
        last: bool = True,
    ) -> Chunk:
        """A chunk from rows of cells, without the empty ones and the notes."""

        def cells_at(position: int, index: Iterable[int]) -> list[Any]:
            rows = (numbered[i][1] for i in index)
            return [row[position] if position < len(row) else None for row in rows]

        numbers = np.array([number for number, _ in numbered], dtype=np.int64)
        columns = {position: cells_at(position, range(len(numbered))) for position in positions}
        return self.sifted(Chunk(numbers, columns), cells_at, last=last)

    def sifted(self, chunk: Chunk, cells_at: Callable[[int, Array], Cells], *, last: bool) -> Chunk:
        """A chunk without its empty rows and its notes, such as "(7 rows affected)".

        `cells_at` gives some cells of a column that is not in the chunk. It is called only for
        rows that the other columns leave in doubt. `last` says that the table ends here.
        """
        index, notes = self._without_data(chunk, cells_at)
        if not len(index):
            return chunk
        self.empty_rows += len(index) - len(notes)
        kept = np.ones(len(chunk.rows), dtype=bool)
        kept[index] = False
        data = np.flatnonzero(kept)
        end = data.max(initial=-1) if last else len(kept)
        # Among names or other phrases, a lone one may be an obligor whose other cells are missing.
        phrases = {
            position
            for position in {p for p, _ in notes.values()} & chunk.columns.keys() - self.spare
            if any(map(remarks.has_words, as_list(take(chunk.columns[position], data[:5000]))))
        }
        for row, (position, text) in sorted(notes.items()):
            kept[row] = row < end and position in phrases
            if not kept[row]:
                self._leave_out(chunk.rows[row], text)
        return chunk.filter(kept)

    def _without_data(
        self, chunk: Chunk, cells_at: Callable[[int, Array], Cells]
    ) -> tuple[Array, dict[int, tuple[int, str]]]:
        """The rows that hold one remark at most, and the column and text of each such remark."""
        index = remarks.doubtful_rows(chunk.columns.values(), len(chunk.rows))
        has_remark = np.zeros(len(chunk.rows), dtype=bool)
        may_have_notes = sum(map(bool, self.headings)) > 1
        notes = {}
        for position in sorted(range(len(self.headings)), key=lambda p: p not in chunk.columns):
            if not len(index):
                break
            known = chunk.columns.get(position)
            cells = cells_at(position, index) if known is None else take(known, index)
            is_data = remarks.filled(cells)
            for i, text in remarks.remarks(cells).items() if may_have_notes else ():
                is_data[i] = has_remark[index[i]]
                has_remark[index[i]] = True
                notes[int(index[i])] = position, text
            index = index[~is_data]
        return index, {row: notes[row] for row in index[has_remark[index]].tolist()}

    def _leave_out(self, row: int, text: str) -> None:
        self.note_rows += 1
        if self.note_rows <= _MOST_NOTES:
            self.facts.append(
                f'Row {row} is a line of text, and was left out: "{_shortened(text)}"'
            )
        elif self.note_rows == _MOST_NOTES + 1:
            self.doubts.append(
                Doubt(
                    f"Over {_MOST_NOTES} rows hold only a line of text, and were left out.",
                    "Check that they are not rows of data that the export broke up.",
                )
            )


class Reshaped(Table):
    """A `wide` table in another shape. The two keep one account, and the rows their numbers."""

    def __init__(self, wide: Table, headings: Sequence[str]) -> None:
        super().__init__(wide.name, headings, wide.path)
        self.wide = wide
        self.delimiter = wide.delimiter
        self.facts = wide.facts
        self.doubts = wide.doubts
        self.hashes = wide.hashes

    def wide_chunks(self, positions: Sequence[int]) -> Iterator[Chunk]:
        yield from (chunk for chunk in self.wide.chunks(positions) if len(chunk.rows))
        self.empty_rows += self.wide.empty_rows
        self.note_rows += self.wide.note_rows

    def places(self, rows: Array) -> tuple[Array, Array]:
        return self.wide.places(rows)

    def sha256(self) -> str:
        return self.wide.sha256()


def _shortened(text: str) -> str:
    text = " ".join(text.split())
    return text if len(text) <= 120 else f"{text[:120]}…"


def file_sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def concatenated(chunks: Sequence[Chunk]) -> Chunk:
    """Chunks that are not folded, as one."""
    if len(chunks) == 1:
        return chunks[0]
    columns: dict[int, Cells] = {}
    for position in chunks[0].columns:
        parts = [decoded(chunk.columns[position]) for chunk in chunks]
        types = {None if isinstance(part, list) else part.type for part in parts}
        if len(types) == 1 and None not in types:
            columns[position] = pa.concat_arrays(parts)
        else:
            columns[position] = [cell for part in parts for cell in as_list(part)]
    return Chunk(np.concatenate([chunk.rows for chunk in chunks]), columns)


def take(cells: Cells, index: Array) -> Cells:
    return [cells[i] for i in index] if isinstance(cells, list) else cells.take(index)


def decoded(cells: Cells) -> Cells:
    return cells.dictionary_decode() if isinstance(cells, pa.DictionaryArray) else cells


def as_list(cells: Cells) -> list[Any]:
    return cells if isinstance(cells, list) else cells.to_pylist()


def spread(flags: Array, codes: Array) -> Array:
    """Each cell's flag, from those of the different values. Mostly none is set."""
    return flags[codes] if flags.any() else np.zeros(len(codes), dtype=bool)


def distinct(cells: Cells) -> tuple[Array, Cells]:
    """Each cell's index among the column's different values, and those values."""
    if isinstance(cells, list):
        seen: dict[tuple[type, Any], int] = {}
        codes = [seen.setdefault((type(cell), cell), len(seen)) for cell in cells]
        return np.array(codes, dtype=np.intp), [value for _, value in seen]
    if pa.types.is_null(cells.type):
        return np.zeros(len(cells), dtype=np.intp), [None]
    if pa.types.is_temporal(cells.type) and len(cells) and not cells.null_count:
        numbers = cells.view(f"int{cells.type.bit_width}").to_numpy()
        if (numbers == numbers[0]).all():  # snapshots come date by date
            return np.zeros(len(cells), dtype=np.intp), cells[:1]
    if pa.types.is_dictionary(cells.type):
        codes = (
            cells.indices.fill_null(len(cells.dictionary)) if cells.null_count else cells.indices
        )
        codes = codes.to_numpy().astype(np.intp)
        used = np.bincount(codes, minlength=len(cells.dictionary) + 1) > 0
        values = pa.concat_arrays([cells.dictionary, pa.nulls(1, cells.dictionary.type)])
        whole = used[: used.sum()].all()
        return codes if whole else (np.cumsum(used) - 1)[codes], values.filter(used)
    encoded = cells.dictionary_encode(null_encoding="encode")
    return encoded.indices.to_numpy().astype(np.intp), encoded.dictionary
