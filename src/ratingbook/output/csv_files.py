"""Tables as CSV files that a spreadsheet can open without running anything."""

import csv
import io
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
from pyarrow import csv as arrow_csv

from ratingbook.display import formats
from ratingbook.output.writing import created, write_text
from ratingbook.wording import guarded

_MANY_ROWS = 20_000  # from here Arrow writes the file: ten times faster, with all text in quotes
_SPELLED = str.maketrans(
    {"Φ": "Phi", "θ": "theta", "ν": "nu", "σ": "sigma", "τ": "tau", "²": "^2", "−": "-"}
)


def spelled_out(table: pd.DataFrame) -> pd.DataFrame:
    """Symbols in ASCII, since Excel does not open a CSV file as UTF-8. Never for users' text."""
    cells = [
        [x.translate(_SPELLED) if isinstance(x, str) else x for x in row]
        for row in table.to_numpy()
    ]
    return pd.DataFrame(cells, columns=table.columns, dtype=object)


def write_csv(table: pd.DataFrame, path: Path) -> None:
    """UTF-8, LF line ends and full precision, so that equal tables give equal bytes."""
    if len(table) > _MANY_ROWS:
        columns = {guarded(name): _arrow(name, column) for name, column in table.items()}
        with created(path) as binary:
            arrow_csv.write_csv(pa.table(columns), binary)
        return
    text = io.StringIO(newline="")
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(map(guarded, table.columns))
    writer.writerows(zip(*(_cells(name, column) for name, column in table.items()), strict=True))
    write_text(path, text.getvalue())


def _cells(name: str, column: pd.Series) -> Iterator[Any]:
    kind = formats.kind_of(name, column)
    empty = pd.isna(column.to_numpy()).tolist()
    convert: Callable[[Any], Any] = round if kind == "count" else guarded
    return (None if gap else convert(x) for x, gap in zip(column.tolist(), empty, strict=True))


def _arrow(name: str, column: pd.Series) -> pa.Array:
    if formats.kind_of(name, column) not in ("text", "flag"):
        return pa.array(column, from_pandas=True)
    codes, values = pd.factorize(column)
    texts = pa.array([guarded(str(value)) for value in values.tolist()], pa.string())
    return texts.take(pa.array(codes, mask=codes < 0))
