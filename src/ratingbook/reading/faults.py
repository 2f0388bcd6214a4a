"""The bad cells of one table: all are collected, and then reported in one message."""

from collections.abc import Sequence

import pandas as pd

from ratingbook import limits
from ratingbook.errors import InputError
from ratingbook.wording import counted

_COLUMNS = ["row", "column", "value", "problem"]
_MOST_SHOWN = 200


class Faults:
    """The bad cells found so far. `excluded` holds those that count, once they are settled."""

    def __init__(self, table: str, block: str) -> None:
        self._table, self._block = table, block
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
        if self._found:
            faults = self._all()
            self.excluded = faults[~faults["tag"].isin(excused)][_COLUMNS]
        if stop and len(self.excluded):
            raise InputError(self._describe(self.excluded))
        return int(self.excluded["row"].nunique())

    def _all(self) -> pd.DataFrame:
        return pd.concat(self._found).sort_values("row", kind="stable", ignore_index=True)

    def _describe(self, faults: pd.DataFrame) -> str:
        """One message for all bad rows. Past the first 200 cells, like faults share a line."""
        lines = [f"{self._table} has {counted(faults['row'].nunique(), 'bad row')}:"]
        first, rest = faults[_COLUMNS].iloc[:_MOST_SHOWN], faults.iloc[_MOST_SHOWN:]
        for row, column, value, problem in first.itertuples(index=False):
            shown = f'"{value[:60]}"' if value else "the empty cell"
            lines.append(f'  {self._table}, row {row}, column "{column}": {shown} {problem}.')
        for (column, problem), rows in rest.groupby(["column", "problem"])["row"]:
            lines.append(
                f'  {counted(len(rows), "more value")} in column "{column}", '
                f"rows {rows.min()} to {rows.max()}: each {problem}."
            )
        lines += dict.fromkeys(
            self._remedies[x] for x in faults["problem"].unique() if self._remedies.get(x)
        )
        lines.append(
            f"Correct these rows, or set {self._block}.bad_rows to exclude in bank.yml. "
            "The report then counts them, and tables/excluded_rows.csv lists every one."
        )
        return "\n".join(lines)
