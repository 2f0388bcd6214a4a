"""Reduce snapshots to stretches of successive dates on which an obligor has the same state."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import pandas as pd

from ratingbook.bank.grades.states import States
from ratingbook.methods.core.checks import Array

_BLOCK = 1_000_000  # rows that are compared at once, so that no second copy of all is needed


class Snapshots(NamedTuple):
    """Some rows. `date` is an index to the days of all snapshots."""

    obligor: Array
    date: Array
    state: Array


def to_stretches(
    parts: Iterable[Snapshots], rows: int, days: Array, states: States, kept_apart: Array
) -> pd.DataFrame:
    """The obligor, day, through and state of each stretch, in order.

    There are at most so many `rows`. The obligors that are marked in `kept_apart` get a stretch
    for each row. Of two rows on a day, the state with precedence counts.
    """
    # Each row is a cell of a table of obligors by dates by states. Sorting the cells' numbers
    # takes a tenth of the time of sorting three columns. One spare date parts two obligors.
    shape = (len(kept_apart), len(days) + 1, states.count)
    cells: Array = np.empty(rows, np.int32 if math.prod(shape) < 2**31 else np.int64)
    precedence_of = states.precedence(np.arange(states.count)).astype(cells.dtype)
    filled = 0
    for obligor, date, state in parts:
        own = cells[filled : filled + len(obligor)]
        own[:] = obligor
        own *= shape[1]
        own += date
        own *= shape[2]
        own += precedence_of.take(state)
        filled += len(own)
    cells = cells[:filled]
    cells.sort()

    firsts = []
    lasts = []
    for start in range(0, filled, _BLOCK):
        first, last = _ends_of_stretches(cells, start, shape, kept_apart)
        firsts.append(first)
        lasts.append(last)
    del cells
    obligor, date, precedence = np.unravel_index(np.concatenate([np.empty(0, int), *firsts]), shape)
    last_date = np.unravel_index(np.concatenate([np.empty(0, int), *lasts]), shape)[1]
    return pd.DataFrame(
        {
            "obligor": obligor.astype(np.int32),
            "day": days.astype(np.int32)[date],
            "through": days.astype(np.int32)[last_date],
            "state": states.by_precedence.astype(np.int16)[precedence],
        },
        copy=False,
    )


def _ends_of_stretches(
    cells: Array, start: int, shape: tuple[int, int, int], kept_apart: Array
) -> tuple[Array, Array]:
    """The first and the last cell of each stretch in a block.

    A block's end may cut a stretch in two, which changes no spell.
    """
    _, dates, state_count = shape
    block = cells[start : start + _BLOCK]
    after = cells[start + 1 : start + _BLOCK + 1]
    # Of the cells of one obligor and date, the last has precedence.
    is_overruled = np.zeros(len(block), dtype=bool)
    is_overruled[: len(after)] = after // state_count == block[: len(after)] // state_count
    if is_overruled.any():
        block = block[~is_overruled]
    if not len(block):
        return block, block
    breaks = np.diff(block) != state_count  # the same state on the next date lies just so far on
    if kept_apart.any():
        breaks |= kept_apart[block[1:] // (dates * state_count)]
    return block[np.append(True, breaks)], block[np.append(breaks, True)]
