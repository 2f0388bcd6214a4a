"""Add up the rows of a portfolio that differ only in their amounts, so that memory stays small."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from ratingbook.methods.core.checks import Array

MONEY = ("exposure", "loss", "lgd_exposure", "without_exposure")
SQUARES = ["squares", "default_squares"]
AMOUNTS = ("rows", "obligors", "defaults", "technical", "mistaken", *MONEY, *SQUARES)

_FEW_LEVELS = 5000


def condense(columns: dict[str, Array]) -> dict[str, Array]:
    """Add up rows that differ only in their amounts, if that at least halves them."""
    size = len(columns["obligors"])
    keys = {name: values for name, values in columns.items() if name not in AMOUNTS}
    if "defaulted_on" in keys:  # the riping curve needs to know whose date it is
        return columns
    if size < 1000 or any(len(pd.unique(values[:4000])) > 900 for values in keys.values()):
        return columns
    amounts = {name: values for name, values in columns.items() if name in AMOUNTS}
    sums = sums_by(keys or {"all": np.zeros(size, bool)}, amounts)
    if len(sums) > size / 2:
        return columns
    return {name: sums[name].to_numpy() for name in columns}


def sums_by(keys: dict[str, Array], amounts: dict[str, Array]) -> pd.DataFrame:
    """A row for each combination of the keys, in their order, with the sums of the amounts.

    A blank key comes last, and an amount that is blank in all the rows stays blank.

    >>> sums_by({"grade": np.array([2, 1, 2])}, {"obligors": np.array([5.0, 3, 4])}).to_numpy()
    array([[1., 3.],
           [2., 9.]])
    """
    rows = len(next(iter(keys.values())))
    group = np.zeros(rows, dtype=np.intp)
    groups = 1
    for values in keys.values():
        codes, levels = _ranks(values)
        group = group * levels + codes
        groups *= levels
        if groups > 4 * rows:  # counting into so many cells would take more than sorting
            group, groups = _ranks(group)
    example = np.full(groups, -1)
    example[group] = np.arange(rows)
    is_held = example >= 0
    table = {name: values[example[is_held]] for name, values in keys.items()}
    for name, values in amounts.items():
        table[name] = np.bincount(group, filled(values), groups)[is_held]
        if np.isnan(values.sum()):
            known = np.bincount(group, ~np.isnan(values), groups)[is_held]
            table[name] = np.where(known > 0, table[name], np.nan)
    return pd.DataFrame(table, copy=False)


def _ranks(values: Array) -> tuple[Array, int]:
    """Numbers from 0 in the order of the values, and how many there can be."""
    if values.dtype.kind in "biu" and len(values):
        lowest = int(values.min())
        span = int(values.max()) - lowest + 1
        if span <= _FEW_LEVELS:
            return values.astype(np.intp) - lowest, span
    codes, levels = pd.factorize(values, sort=True)
    return np.where(codes < 0, len(levels), codes), len(levels) + 1


def joined(parts: Iterable[dict[str, Array]]) -> dict[str, Array]:
    """The parts' rows, condensed. Each column grows in place, so that no row is held twice."""
    parts = iter(parts)
    whole = {name: x.copy() for name, x in next(parts).items()}
    first = True
    for part in parts:
        for name, x in part.items():
            column = whole[name] = whole[name].astype(np.result_type(whole[name], x), copy=False)
            column.resize(len(column) + len(x), refcheck=False)
            column[len(column) - len(x) :] = x
        first = False
    return whole if first else condense(whole)


def filled(values: Array) -> Array:
    """With 0 for NaN, and without a copy if there is none."""
    return np.nan_to_num(values) if np.isnan(values.sum()) else values
