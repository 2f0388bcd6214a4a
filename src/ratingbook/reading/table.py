"""What every kind of source looks like once it is open."""

import hashlib
import re
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from ratingbook import limits
from ratingbook.errors import InputError
from ratingbook.methods._checks import Array

Cells = Any
"""A column of a chunk: an Arrow array, or a list where the cells are of mixed types.

Text with few different values may be a dictionary array, which `distinct` takes as it is.
"""


@dataclass(frozen=True)
class Chunk:
    """Some rows of a table: their numbers as the user sees them, and columns by position."""

    rows: Array
    columns: dict[int, Cells]

    def take(self, index: Array) -> "Chunk":
        return Chunk(self.rows[index], {p: take(cells, index) for p, cells in self.columns.items()})


class Table(ABC):
    """An open table. `facts` and `warnings` say how it was read, and grow while it is."""

    delimiter: str | None = None

    def __init__(self, name: str, headings: Sequence[str], path: Path | None) -> None:
        if len(headings) > limits.COLUMNS.most:
            raise InputError(f"{name} is past the limit of {limits.COLUMNS}.")
        self.name, self.path = name, path
        self.headings = [" ".join(heading.replace("\ufeff", "").split()) for heading in headings]
        self.facts: list[str] = []
        self.warnings: list[str] = []
        self.hashes: list[tuple[str, str]] = []  # of each file, if there are several
        self.empty_rows = self.note_rows = 0

    @abstractmethod
    def chunks(self, positions: Sequence[int]) -> Iterator[Chunk]:
        """The rows that are not empty, in pieces that fit in memory."""

    def shows_percent(self, position: int) -> bool | None:
        """Whether a spreadsheet displays this column's numbers as percentages; None if unknown."""
        return False

    def places(self, rows: Array) -> tuple[Array, Array]:
        """For the numbers in a chunk: each row's file or sheet, and its number there."""
        return np.full(len(rows), self.name, dtype=object), rows

    def sha256(self) -> str:
        assert self.path is not None
        return file_sha256(self.path)

    def from_rows(
        self, numbered: Sequence[tuple[int, Sequence[Any]]], positions: Sequence[int]
    ) -> Chunk:
        """A chunk from rows of cells, without the empty ones."""
        kept = [(number, row) for number, row in numbered if not all(map(is_blank, row))]
        self.empty_rows += len(numbered) - len(kept)
        while kept and self._is_note(kept[-1][1]):
            self.note_rows += 1
            self.facts.append(f"Row {kept.pop()[0]} is a note below the table, and was left out.")
        columns = {p: [row[p] if p < len(row) else None for _, row in kept] for p in positions}
        return Chunk(np.array([number for number, _ in kept], dtype=np.int64), columns)

    def _is_note(self, row: Sequence[Any]) -> bool:
        """Whether a last row is a lone remark, such as "Source: ..." or "(7 rows affected)"."""
        text, *others = (cell for cell in row if not is_blank(cell))
        wordy = (
            isinstance(text, str)
            and (text.count(" ") > 1 or ": " in text)
            and any(map(str.isalpha, text))
        )
        return (
            wordy
            and not others
            and sum(map(bool, self.headings)) > 1
            and not re.search(r"[;,|\t]\d", text)
        )


def file_sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def is_blank(value: Any) -> bool:
    if isinstance(value, str):
        return not value.strip()
    return value is None or (isinstance(value, float) and value != value)


def take(cells: Cells, index: Array) -> Cells:
    return [cells[i] for i in index] if isinstance(cells, list) else cells.take(index)


def decoded(cells: Cells) -> Cells:
    return cells.dictionary_decode() if isinstance(cells, pa.DictionaryArray) else cells


def as_list(cells: Cells) -> list[Any]:
    return cells if isinstance(cells, list) else cells.to_pylist()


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
        codes = cells.indices.fill_null(len(cells.dictionary)).to_numpy().astype(np.intp)
        used = np.bincount(codes, minlength=len(cells.dictionary) + 1) > 0
        values = pa.concat_arrays([cells.dictionary, pa.nulls(1, cells.dictionary.type)])
        whole = used[: used.sum()].all()
        return codes if whole else (np.cumsum(used) - 1)[codes], values.filter(used)
    encoded = cells.dictionary_encode(null_encoding="encode")
    return encoded.indices.to_numpy().astype(np.intp), encoded.dictionary
