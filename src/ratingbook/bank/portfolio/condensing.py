"""Add up the rows of a portfolio that differ only in their amounts, so that memory stays small."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from ratingbook.methods.core.checks import Array

MONEY = ("exposure", "loss", "lgd_exposure", "without_exposure")
SQUARES = ["squares", "default_squares"]
AMOUNTS = ("rows", "obligors", "defaults", "technical", "mistaken", *MONEY, *SQUARES)


def condense(columns: dict[str, Array]) -> dict[str, Array]:
    """Add up rows that differ only in their amounts, if that at least halves them."""
    size = len(columns["obligors"])
    keys = {name: values for name, values in columns.items() if name not in AMOUNTS}
    if "defaulted_on" in keys:  # the riping curve needs to know whose date it is
        return columns
    if size < 1000 or any(len(pd.unique(values[:4000])) > 900 for values in keys.values()):
        return columns
    key, span = np.zeros(size, dtype=np.intp), 1
    for values in keys.values():
        codes = values + 1 if values.dtype.kind == "i" else pd.factorize(values)[0] + 1
        width = int(codes.max()) + 1
        key, span = key * width + codes, span * width
        if span > size:
            key, groups = pd.factorize(key)
            if (span := len(groups)) > size / 2:
                return columns
    example = np.full(span, -1)
    example[key] = np.arange(size)
    held = example >= 0

    def added(values: Array) -> Array:
        """What is blank in all the rows stays blank."""
        if not np.isnan(values.sum()):
            return np.bincount(key, values, span)[held]
        sums, known = (np.bincount(key, x, span)[held] for x in (filled(values), ~np.isnan(values)))
        return np.where(known > 0, sums, np.nan)

    return {
        name: added(values) if name in AMOUNTS else values[example[held]]
        for name, values in columns.items()
    }


def joined(parts: Iterable[dict[str, Array]]) -> dict[str, Array]:
    """The parts' rows, condensed. Each column grows in place, so that no row is held twice."""
    parts = iter(parts)
    whole, first = {name: x.copy() for name, x in next(parts).items()}, True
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
