"""A pandas DataFrame, and Arrow's column types as cells."""

import hashlib
from collections.abc import Hashable, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ratingbook.methods.core.checks import Array
from ratingbook.reading.table import Cells, Chunk, Table

CHUNK_ROWS = 500_000

_DAYS = (-719_161, 2_932_896)  # 0001-01-02 and 9999-12-31, counted from 1970
_IN_A_DAY = {"s": 86_400, "ms": 86_400_000, "us": 86_400_000_000}


class Frame(Table):
    """A DataFrame. Rows are numbered from 1, and a named index counts as columns."""

    def __init__(self, frame: pd.DataFrame, name: str, path: Path | None) -> None:
        named = [level for level in frame.index.names if level is not None and level not in frame]
        self._frame = frame.reset_index(named) if named else frame
        super().__init__(name, [str(heading) for heading in self._frame.columns], path)

    def chunks(self, positions: Sequence[int]) -> Iterator[Chunk]:
        for start in range(0, len(self._frame), CHUNK_ROWS):
            part = self._frame.iloc[start : start + CHUNK_ROWS]
            rows = np.arange(start + 1, start + len(part) + 1)
            chunk = Chunk(rows, {p: _cells(part.iloc[:, p]) for p in positions})
            yield self.sifted(chunk, partial(_cells_at, part), last=rows[-1] == len(self._frame))

    def sha256(self) -> str:
        if self.path:
            return super().sha256()
        digest = hashlib.sha256("\n".join(self.headings).encode())
        for position in range(len(self.headings)):
            column = self._frame.iloc[:, position]
            column = column.astype(str) if column.dtype == object else column
            digest.update(pd.util.hash_pandas_object(column, index=False).to_numpy().tobytes())
        return digest.hexdigest()


def _cells_at(part: pd.DataFrame, position: int, index: Array) -> Cells:
    return _cells(part.iloc[index, position])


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
    if pa.types.is_decimal(kind):
        return _decimals(array)
    if pa.types.is_float32(kind):
        return _doubles(array)
    if pa.types.is_large_string(kind) or pa.types.is_string_view(kind):
        return array.cast(pa.string())
    if pa.types.is_date32(kind) or (pa.types.is_timestamp(kind) and kind.unit != "ns"):
        return _within_the_calendar(array)
    if isinstance(kind, pa.BaseExtensionType):
        return _as_shown(array)
    if pa.types.is_binary(kind) or pa.types.is_large_binary(kind):
        return [(x and x.decode(errors="backslashreplace")) or None for x in array.to_pylist()]
    if pa.types.is_nested(kind):
        return [None if x is None else str(x) for x in array.to_pylist()]
    return array


def _doubles(array: pa.Array) -> pa.Array:
    return array.cast(pa.string()).cast(pa.float64())  # through text, so 0.1 stays 0.1


def _decimals(array: pa.Array) -> pa.Array:
    """Whole numbers stay exact, since they may be identifiers that a double would merge."""
    try:
        whole = array.cast(pa.decimal256(76, 0))
    except pa.ArrowInvalid:
        return _doubles(array)
    try:
        return whole.cast(pa.int64())
    except pa.ArrowInvalid:
        return whole.cast(pa.string())


def _within_the_calendar(array: pa.Array) -> pa.Array:
    """A database's "infinity" means no date, and is more than Python's dates can hold."""
    day = _IN_A_DAY[array.type.unit] if pa.types.is_timestamp(array.type) else 1
    numbers = array.view(f"int{array.type.bit_width}")
    low, high = (x * day for x in _DAYS)
    if all(x is None or low <= x <= high for x in pc.min_max(numbers).as_py().values()):
        return array
    return pc.if_else(pc.and_(pc.greater(numbers, low), pc.less(numbers, high)), array, None)


def _as_shown(array: pa.ExtensionArray) -> Cells:
    """A type such as a pandas period, as text."""
    if array.type.extension_name == "arrow.uuid":
        return [x and str(x) for x in array.to_pylist()]
    codes, values = pd.factorize(array.to_pandas())
    return pa.array(map(str, values), pa.string()).take(pa.array(codes, mask=codes < 0))
