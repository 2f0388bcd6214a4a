"""A pandas DataFrame, and Arrow's column types as cells."""

import hashlib
from collections.abc import Hashable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from ratingbook.reading.table import Cells, Chunk, Table

CHUNK_ROWS = 500_000


class Frame(Table):
    """A DataFrame. Rows are numbered from 1, and a named index counts as columns."""

    def __init__(self, frame: pd.DataFrame, name: str, path: Path | None) -> None:
        named = [level for level in frame.index.names if level is not None and level not in frame]
        self._frame = frame.reset_index(named) if named else frame
        super().__init__(name, [str(heading) for heading in self._frame.columns], path)

    def chunks(self, positions: Sequence[int]) -> Iterator[Chunk]:
        for start in range(0, len(self._frame), CHUNK_ROWS):
            part = self._frame.iloc[start : start + CHUNK_ROWS]
            filled = part.notna().any(axis=1).to_numpy()
            self.empty_rows += int((~filled).sum())
            columns = {p: _cells(part.iloc[:, p][filled]) for p in positions}
            yield Chunk(start + 1 + np.flatnonzero(filled), columns)

    def sha256(self) -> str:
        if self.path:
            return super().sha256()
        digest = hashlib.sha256("\n".join(self.headings).encode())
        for position in range(len(self.headings)):
            column = self._frame.iloc[:, position]
            column = column.astype(str) if column.dtype == object else column
            digest.update(pd.util.hash_pandas_object(column, index=False).to_numpy().tobytes())
        return digest.hexdigest()


def _cells(column: pd.Series) -> Cells:
    try:
        return arrow_cells(pa.array(column, from_pandas=True))
    except (pa.ArrowException, OverflowError):  # mixed types
        pairs = zip(column, column.isna(), strict=True)
        return [None if absent else _cell(value) for value, absent in pairs]


def _cell(value: Any) -> Any:
    if isinstance(value, np.generic):
        return value.item()
    return value if isinstance(value, Hashable) else str(value)


def arrow_cells(array: pa.Array) -> Cells:
    """Reduce Arrow's many types to text, integers, doubles, booleans and dates."""
    if isinstance(array, pa.ChunkedArray):
        array = array.combine_chunks()
    if pa.types.is_dictionary(array.type):
        if pa.types.is_string(array.type.value_type):
            return array
        array = array.dictionary_decode()
    kind = array.type
    if pa.types.is_float32(kind) or pa.types.is_decimal(kind):  # through text, so 0.1 stays 0.1
        return array.cast(pa.string()).cast(pa.float64())
    if pa.types.is_large_string(kind):
        return array.cast(pa.string())
    if isinstance(kind, pa.BaseExtensionType):  # such as a pandas period
        return [None if pd.isna(x) else str(x) for x in array.to_pandas()]
    if pa.types.is_binary(kind) or pa.types.is_large_binary(kind):
        return [(x and x.decode(errors="backslashreplace")) or None for x in array.to_pylist()]
    if pa.types.is_nested(kind):
        return [None if x is None else str(x) for x in array.to_pylist()]
    return array
