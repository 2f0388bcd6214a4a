"""A rating history as tables in the order of obligor and day."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
import pyarrow as pa

from ratingbook.bank.cohorts.dated import NEVER, Lookup, following, in_order, is_last_of_its_day
from ratingbook.bank.grades.states import States
from ratingbook.methods.core.checks import Array

NO_STATE = NO_ROW = -1
TIES = ("pd", "exposure")
"""Of two rows on one day and in one grade, the one with the higher values of these counts."""


@dataclass(frozen=True)
class History:
    """Every table has an `obligor`, as an index to `names`, and a `day`.

    Attributes
    ----------
    file
        The rows that were read in full, with their `state` and all their columns. A bad row, and
        a row that tells of a technical default, has `NO_STATE`.
    dated_defaults
        Those of the list and of a column of default dates, each `technical` or not.
    stretches
        What all rows say, also the snapshots between cohort dates: from its day `through` a later
        one, an obligor had this `state` on every date. An event is a stretch of one day.
    snapshot_days
        The date of every snapshot, or None for events.
    """

    names: pa.Array
    states: States
    file: pd.DataFrame
    dated_defaults: pd.DataFrame
    stretches: pd.DataFrame
    snapshot_days: Array | None

    @property
    def obligors(self) -> int:
        return len(self.names)

    @cached_property
    def ratings(self) -> pd.DataFrame:
        """The state that counts on each day, and until it is `replaced_on`.

        `row` is its place in `file`, and `is_repeated` says that the file has several that day.
        """
        rated = np.flatnonzero(self.file["state"] != NO_STATE)
        own = self.file[["obligor", "day", "state"]].take(rated).assign(row=rated.astype(np.int32))
        dated = self.real_dated_defaults.drop_duplicates()
        dated = dated.assign(state=self.states.default, row=NO_ROW).astype(own.dtypes)
        rows = pd.concat([own, dated], ignore_index=True)

        ties = [self.states.precedence(rows["state"].to_numpy()).astype(np.int16)]
        if len(rows) > len(pd.unique(rows["obligor"])):
            names = [name for name in (*TIES, "line") if name in self.file]
            values = (self.column(name, rows["row"].to_numpy()) for name in names)
            ties += [np.nan_to_num(each, nan=-np.inf, copy=False) for each in values]
        rows = in_order(rows, *ties)

        last_of_day = np.flatnonzero(is_last_of_its_day(rows))
        rows_so_far = np.cumsum(rows["row"].to_numpy() != NO_ROW, dtype=np.int32)[last_of_day]
        if len(last_of_day) < len(rows):
            rows = rows.take(last_of_day).reset_index(drop=True)
        rows["is_repeated"] = np.diff(rows_so_far, prepend=0) > 1
        rows["replaced_on"] = following(rows, "day", NEVER)
        return rows

    @cached_property
    def real_dated_defaults(self) -> pd.DataFrame:
        return self.dated_defaults.loc[~self.dated_defaults["technical"], ["obligor", "day"]]

    @cached_property
    def defaults(self) -> pd.DataFrame:
        """Each day on which an obligor is in default, and the number of `records` that say so."""
        rows = self.file.loc[self.file["state"] == self.states.default, ["obligor", "day"]]
        records = pd.concat([rows, self.real_dated_defaults])
        return records.groupby(["obligor", "day"]).size().reset_index(name="records")

    @cached_property
    def technical_defaults(self) -> Lookup:
        """On the day that is given for one, or else on that of the row which is marked."""
        file = self.file[self.file["technical"]]
        marked = file[file["defaulted_on"].isna() | file["is_technical_default"]]
        dated = self.dated_defaults[self.dated_defaults["technical"]]
        return Lookup(in_order(pd.concat([each[["obligor", "day"]] for each in (marked, dated)])))

    @cached_property
    def lives(self) -> pd.DataFrame:
        """For each obligor the days of its `first` and `last` row, which are NaN if it has none."""
        by_obligor = self.stretches.groupby("obligor")
        lives = pd.DataFrame(
            {"first": by_obligor["day"].min(), "last": by_obligor["through"].max()}
        )
        return lives.reindex(range(self.obligors))

    def column(self, name: str, rows: Array, otherwise: float = np.nan) -> Array:
        """A column of `file` in some rows. A dated default has `NO_ROW`, and so no value."""
        values = self.file[name].to_numpy()[rows]
        is_dated = rows == NO_ROW
        return np.where(is_dated, otherwise, values) if is_dated.any() else values

    def marks(self, obligors: Array | pd.Series) -> Array:
        """For each obligor: whether it is among these."""
        marked = np.zeros(self.obligors, dtype=bool)
        marked[np.asarray(obligors)] = True
        return marked
