"""Open a file or a DataFrame as a table."""

import hashlib
from collections.abc import Hashable, Iterator, Sequence
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa

from ratingbook.errors import InputError
from ratingbook.reading.formats.delimited import Delimited
from ratingbook.reading.formats.workbook import Workbook
from ratingbook.reading.headings import Roles
from ratingbook.reading.table import Cells, Chunk, Table
from ratingbook.settings.schema import Source
from ratingbook.wording import suggestion

FRAME_NAME = "ratingbook name"
"""The key in ``DataFrame.attrs`` under which the demo names its tables."""

_CHUNK_ROWS = 500_000
_TEXT = (".csv", ".tsv", ".tab", ".txt", ".dat", "")


def open_table(data: Path | pd.DataFrame, source: Source, block: str, roles: Roles) -> Table:
    """Choose the reader by the file's first bytes, since exports often carry the wrong ending."""
    if isinstance(data, pd.DataFrame):
        return Frame(data, data.attrs.get(FRAME_NAME, f"the {block} DataFrame"), None)
    check_file(data)
    with data.open("rb") as file:
        start = file.read(8)
    if start.startswith(b"PAR1"):
        return _parquet(data)
    if start.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return Workbook(data, source, block, roles)
    if data.suffix.lower() not in (*_TEXT, ".xls") or start.lower().startswith(
        (b"<html", b"<?xml")
    ):
        raise InputError(
            f"{data.name} is not a file that can be read. Save it as .csv, .tsv, .txt, .xlsx, "
            ".xls or .parquet."
        )
    return Delimited(data, source, block, roles)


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


class Frame(Table):
    """A DataFrame. Rows are numbered from 1, and a named index counts as columns."""

    def __init__(self, frame: pd.DataFrame, name: str, path: Path | None) -> None:
        named = [level for level in frame.index.names if level is not None and level not in frame]
        self._frame = frame.reset_index(named) if named else frame
        super().__init__(name, [str(heading) for heading in self._frame.columns], path)

    def chunks(self, positions: Sequence[int]) -> Iterator[Chunk]:
        for start in range(0, len(self._frame), _CHUNK_ROWS):
            part = self._frame.iloc[start : start + _CHUNK_ROWS]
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


class Parquet(Table):
    """A Parquet file that is too large to hold at once."""

    def chunks(self, positions: Sequence[int]) -> Iterator[Chunk]:
        from pyarrow.parquet import ParquetFile

        with ParquetFile(self.path, pre_buffer=False) as file:
            names, start = [file.schema_arrow.names[p] for p in positions], 1
            try:
                for batch in file.iter_batches(_CHUNK_ROWS, columns=names):
                    columns = {
                        p: _plain(batch[name]) for p, name in zip(positions, names, strict=True)
                    }
                    yield Chunk(np.arange(start, start + len(batch)), columns)
                    start += len(batch)
            except (pa.ArrowException, OSError) as error:
                raise InputError(f"{self.name} is damaged ({error}). Export it again.") from None


def _parquet(path: Path) -> Table:
    from pyarrow.parquet import ParquetFile  # slow to import

    try:
        with ParquetFile(path) as file:
            if file.metadata.num_rows > _CHUNK_ROWS:
                return Parquet(path.name, file.schema_arrow.names, path)
            whole = file.read().to_pandas(types_mapper=pd.ArrowDtype)
            return Frame(whole, path.name, path)
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"{path.name} is damaged ({error}). Export it again.") from None


def _cells(column: pd.Series) -> Cells:
    try:
        return _plain(pa.array(column, from_pandas=True))
    except (pa.ArrowException, OverflowError):  # mixed types
        values = [None if absent else x for x, absent in zip(column, column.isna(), strict=True)]
        return [
            x.item() if isinstance(x, np.generic) else x if isinstance(x, Hashable) else str(x)
            for x in values
        ]


def _plain(array: pa.Array) -> Cells:
    """Reduce Arrow's many types to text, integers, doubles, booleans and dates."""
    if isinstance(array, pa.ChunkedArray):
        array = array.combine_chunks()
    if pa.types.is_dictionary(array.type):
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
