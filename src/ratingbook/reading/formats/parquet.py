"""Parquet files: a small one is read whole, and a large one in batches."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from ratingbook.errors import InputError
from ratingbook.reading.formats import frame
from ratingbook.reading.table import Chunk, Table


class Contents(NamedTuple):
    """A file's column names, and its rows if they fit in one chunk."""

    names: list[str]
    whole: pd.DataFrame | None


def parse(path: Path) -> Contents:
    from pyarrow.parquet import ParquetFile  # slow to import

    try:
        with ParquetFile(path) as file:
            names = file.schema_arrow.names
            if file.metadata.num_rows > frame.CHUNK_ROWS:
                return Contents(names, None)
            return Contents(names, file.read().to_pandas(types_mapper=pd.ArrowDtype))
    except (pa.ArrowException, OSError) as error:
        raise _damaged(path.name, error) from None


def as_table(contents: Contents, path: Path) -> Table:
    if contents.whole is None:
        return Parquet(path.name, contents.names, path)
    return frame.Frame(contents.whole, path.name, path)


class Parquet(Table):
    """A Parquet file that is too large to hold at once."""

    def chunks(self, positions: Sequence[int]) -> Iterator[Chunk]:
        from pyarrow.parquet import ParquetFile

        with ParquetFile(self.path) as file:
            group = file.metadata.row_group(0)
            stored = map(group.column, range(group.num_columns))
            few = [x.path_in_schema for x in stored if x.total_uncompressed_size < 2 * x.num_values]
        with ParquetFile(self.path, pre_buffer=False, read_dictionary=few) as file:
            names, start = [file.schema_arrow.names[p] for p in positions], 1
            try:
                for batch in file.iter_batches(frame.CHUNK_ROWS, columns=names):
                    columns = {
                        p: frame.arrow_cells(batch[name])
                        for p, name in zip(positions, names, strict=True)
                    }
                    yield Chunk(np.arange(start, start + len(batch)), columns)
                    start += len(batch)
            except (pa.ArrowException, OSError) as error:
                raise _damaged(self.name, error) from None


def _damaged(name: str, error: Exception) -> InputError:
    return InputError(f"{name} is damaged ({error}). Export it again.")
