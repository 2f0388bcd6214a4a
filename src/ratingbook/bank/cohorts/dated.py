"""Look up an obligor's rows by their day. An obligor is a number, and a day a date's ordinal."""

import datetime

import numpy as np
import pandas as pd

from ratingbook.methods.core.checks import Array

NEVER = datetime.date.max.toordinal() + 1
"""A day after all others."""


def sort_keys(obligor: Array | pd.Series, day: Array | pd.Series | int) -> Array:
    """Numbers that run in the order of the obligors, and within each in that of the days."""
    return np.asarray(obligor, np.int64) * (NEVER + 1) + np.asarray(day, np.int64)


def in_order(rows: pd.DataFrame, *ties: Array) -> pd.DataFrame:
    """By obligor and day. Rows that share both go by the `ties`, from the lowest."""
    keys = sort_keys(rows["obligor"], rows["day"])
    order = np.argsort(keys)
    is_tied = np.diff(keys[order]) == 0
    if ties and is_tied.any():  # few rows are, so only they need the slow sort by several keys
        places = np.flatnonzero(np.append(is_tied, False) | np.append(False, is_tied))
        tied = order[places]
        order[places] = tied[np.lexsort([*(tie[tied] for tie in reversed(ties)), keys[tied]])]
    return rows.take(order).reset_index(drop=True)


def is_last_of_its_day(rows: pd.DataFrame) -> Array:
    """For rows that are `in_order`."""
    return np.diff(sort_keys(rows["obligor"], rows["day"]), append=-1) != 0


def following(rows: pd.DataFrame, column: str, otherwise: int) -> Array:
    """Each row's value on its obligor's next row, for rows that are `in_order`."""
    is_last = np.diff(rows["obligor"].to_numpy(), append=-1) != 0
    return np.where(is_last, otherwise, np.roll(rows[column].to_numpy(), -1))


def preceding(rows: pd.DataFrame, column: str, otherwise: int) -> Array:
    """Each row's value on its obligor's previous row, for rows that are `in_order`."""
    is_first = np.diff(rows["obligor"].to_numpy(), prepend=-1) != 0
    return np.where(is_first, otherwise, np.roll(rows[column].to_numpy(), 1))


class Lookup:
    """Finds values in rows that are `in_order`."""

    def __init__(self, rows: pd.DataFrame) -> None:
        self._rows = rows
        self._keys = sort_keys(rows["obligor"], rows["day"])

    def latest(self, obligors: Array, day: Array | int, column: str, otherwise: int) -> Array:
        """The value on each obligor's last row up to and including a day."""
        places = np.searchsorted(self._keys, sort_keys(obligors, day), side="right") - 1
        return self._values(places, obligors, column, otherwise)

    def next(self, obligors: Array, day: Array | int, column: str, otherwise: int) -> Array:
        """The value on each obligor's first row after a day."""
        places = np.searchsorted(self._keys, sort_keys(obligors, day), side="right")
        return self._values(places, obligors, column, otherwise)

    def _values(self, places: Array, obligors: Array, column: str, otherwise: int) -> Array:
        if self._rows.empty:
            return np.full(len(obligors), otherwise)
        is_inside = (places >= 0) & (places < len(self._rows))
        owners = self._rows["obligor"].to_numpy().take(places, mode="clip")
        values = self._rows[column].to_numpy().take(places, mode="clip")
        return np.where(is_inside & (owners == obligors), values, otherwise)
