"""Parquet files, of which only the columns that are asked for are read, in batches."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from ratingbook.errors import InputError
from ratingbook.methods.core.checks import Array
from ratingbook.reading.formats import frame
from ratingbook.reading.table import Cells, Chunk, Table


class Contents(NamedTuple):
    """What a file's footer says.

    A column is a place among the `stored` names, or the range of a pandas index that has none.
    """

    names: list[str]
    columns: list[int | range]
    stored: list[str]
    metadata: Any


def parse(path: Path) -> Contents:
    pa.array(pd.array([], dtype="period[M]"))  # makes pandas tell Arrow of its types
    with _explaining_damage(path.name), _open(path) as file:
        schema = file.schema_arrow
        metadata = file.metadata
        index = (schema.pandas_metadata or {}).get("index_columns", [])
        columns: list[tuple[str, int | range]] = [
            (str(x["name"]), span)
            for x in index
            if isinstance(x, dict) and x["name"] is not None and x["name"] not in schema.names
            if len(span := range(x["start"], x["stop"], x["step"])) == metadata.num_rows
        ]
    stored = sorted(enumerate(schema.names), key=lambda column: column[1] not in index)
    columns += [(x, place) for place, x in stored if not re.fullmatch(r"__index_level_\d+__", x)]
    return Contents([x for x, _ in columns], [x for _, x in columns], schema.names, metadata)


def as_table(contents: Contents, path: Path) -> Table:
    return Parquet(contents, path)


class Parquet(Table):
    """A Parquet file. Rows are numbered from 1, and a named pandas index counts as columns."""

    def __init__(self, contents: Contents, path: Path) -> None:
        super().__init__(path.name, contents.names, path)
        self._contents = contents
        self._file = path
        metadata = contents.metadata
        groups = [metadata.row_group(index) for index in range(metadata.num_row_groups)]
        self._starts = np.cumsum([0, *(group.num_rows for group in groups)])
        first = [group.column(x) for group in groups[:1] for x in range(group.num_columns)]
        self._few = [
            x.path_in_schema for x in first if x.total_uncompressed_size < 2 * x.num_values
        ]

    def chunks(self, positions: Sequence[int]) -> Iterator[Chunk]:
        with _explaining_damage(self.name):
            for rows, columns in self._batches(positions, range(len(self._starts) - 1)):
                chunk = Chunk(rows, {p: frame.arrow_cells(x) for p, x in columns.items()})
                last = rows[-1] == self._starts[-1]
                yield self.sifted(chunk, partial(self._cells_at, rows), last=last)

    def _batches(
        self, positions: Sequence[int], groups: range
    ) -> Iterator[tuple[Array, dict[int, pa.Array]]]:
        """The row numbers and the columns of some row groups."""
        _, columns, stored, metadata = self._contents
        names = {stored[place] for p in positions if isinstance(place := columns[p], int)}
        start = int(self._starts[groups.start])
        with _open(self._file, metadata=metadata, read_dictionary=self._few) as file:
            for batch in file.iter_batches(frame.CHUNK_ROWS, groups, sorted(names) or stored[:1]):
                end = start + len(batch)
                if end > start:
                    cells = {p: self._column(p, batch, start) for p in positions}
                    yield np.arange(start + 1, end + 1), cells
                start = end
        if start != self._starts[groups.stop]:
            raise ValueError("rows are missing")

    def _column(self, position: int, batch: pa.RecordBatch, start: int) -> pa.Array:
        place = self._contents.columns[position]
        stored = self._contents.stored
        if isinstance(place, range):
            return pa.array(place.start + place.step * np.arange(start, start + len(batch)))
        namesakes = batch.schema.get_all_field_indices(stored[place])
        return batch.column(namesakes[stored[:place].count(stored[place])])

    def _cells_at(self, numbers: Array, position: int, index: Array) -> Cells:
        """Some cells of a column that was not asked for."""
        wanted = numbers[index]
        parts = []
        first, last = np.searchsorted(self._starts, wanted[[0, -1]])
        for rows, columns in self._batches([position], range(first - 1, last)):
            here = wanted[(rows[0] <= wanted) & (wanted <= rows[-1])]
            parts.append(columns[position].take(here - rows[0]))
            if rows[-1] >= wanted[-1]:
                break
        return frame.arrow_cells(pa.chunked_array(parts))


def _open(path: Path, **options: Any) -> Any:
    from pyarrow.parquet import ParquetFile  # slow to import

    # In nanoseconds, the INT96 date 9999-12-31 would wrap round to 1816.
    return ParquetFile(path, pre_buffer=False, coerce_int96_timestamp_unit="ms", **options)


@contextmanager
def _explaining_damage(name: str) -> Iterator[None]:
    try:
        yield
    except (pa.ArrowException, OSError, ValueError, LookupError) as error:
        raise InputError(f"{name} is damaged ({str(error).strip()}). Export it again.") from None
