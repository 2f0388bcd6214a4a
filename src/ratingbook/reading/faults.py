"""The bad cells of one table: all are collected, and then reported in one message."""

from collections.abc import Sequence

import pandas as pd

from ratingbook import limits
from ratingbook.errors import InputError
from ratingbook.reading.table import Table
from ratingbook.wording import counted

_COLUMNS = ["row", "column", "value", "problem"]
_MOST_SHOWN = 200


class Faults:
    """The bad cells found so far. `excluded` holds those that count, once they are settled."""

    def __init__(self, table: Table, block: str) -> None:
        self._table = table
        self._block = block
        self._found: list[pd.DataFrame] = []
        self._remedies: dict[str, str] = {}
        self.excluded = pd.DataFrame(columns=_COLUMNS)

    def note(self, cells: pd.DataFrame, problem: str, remedy: str) -> None:
        """Add cells, each with its row, column, value and tag, that share one problem."""
        self._found.append(cells.assign(problem=problem))
        self._remedies[problem] = remedy
        if sum(map(len, self._found)) > limits.BAD_CELLS.most:
            raise InputError(f"Past the limit of {limits.BAD_CELLS}. {self._describe(self._all())}")

    def settle(self, excused: Sequence[int], *, stop: bool) -> int:
        """The number of bad rows without an excused tag. With `stop`, any is an error."""
        if not self._found:
            return 0
        faults = self._all()
        faults = faults[~faults["tag"].isin(excused)]
        if stop and len(faults):
            raise InputError(self._describe(faults))
        files, rows = self._table.places(faults["row"].to_numpy())
        self.excluded = faults[_COLUMNS].assign(row=rows, file=files)
        return int(faults["row"].nunique())

    def _all(self) -> pd.DataFrame:
        return pd.concat(self._found).sort_values("row", kind="stable", ignore_index=True)

    def _describe(self, faults: pd.DataFrame) -> str:
        """One message for all bad rows. Cells that share a value and a fault share a line."""
        lines = [f"{self._table.name} has {counted(faults['row'].nunique(), 'bad row')}:"]
        files, rows = self._table.places(faults["row"].to_numpy())
        alike = faults.assign(row=rows, file=files).groupby(_COLUMNS[1:], sort=False)
        faults = alike.agg(row=("row", "first"), file=("file", "first"), rows=("row", "size"))
        faults = faults.reset_index()
        for x in faults.iloc[:_MOST_SHOWN].itertuples():
            shown = f'"{x.value[:60]}"' if x.value else "the empty cell"
            again = f" ({x.rows:,} rows in all)" if x.rows > 1 else ""
            lines.append(
                f'  {x.file}, row {x.row}, column "{x.column}": {shown} {x.problem}{again}.'
            )
        for (column, problem), rest in faults.iloc[_MOST_SHOWN:].groupby(["column", "problem"]):
            lines.append(
                f'  {counted(rest["rows"].sum(), "more value")} in column "{column}", '
                f"from row {rest['row'].iloc[0]}: each {problem}."
            )
        lines += dict.fromkeys(
            self._remedies[x] for x in faults["problem"].unique() if self._remedies.get(x)
        )
        lines.append(
            f"Correct these rows, or set {self._block}.bad_rows to exclude in bank.yml. "
            "The report then counts them, and tables/excluded_rows.csv lists every one."
        )
        return "\n".join(lines)
