"""The argument checks and small array helpers that all methods share."""

from collections.abc import Mapping, Sequence, Sized
from typing import Any, Literal, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from ratingbook.errors import InputError, NotAssessed
from ratingbook.wording import listing, suggestion

Array = NDArray[Any]

SEED = 2005
"""Seeds every simulation, so that the same input gives the same report."""

# Some methods take the obligors first, and others the defaults.
_ORDER = "Check the order of the arguments, or pass them by keyword: obligors=..., defaults=..."


def numbers(values: ArrayLike, name: str, *, gaps: bool = False) -> Array:
    """A one-dimensional array of finite floats. With `gaps`, NaN may mark a missing one."""
    try:
        array = np.atleast_1d(np.asarray(values, dtype=float))
    except (TypeError, ValueError):
        raise InputError(f"{name} must be numbers.") from None
    if array.ndim != 1 or not array.size:
        raise InputError(f"{name} must be a flat list of at least one number.")
    if np.isinf(array).any() or (not gaps and np.isnan(array).any()):
        raise InputError(f"{name} holds a missing or infinite value. Remove or fill it.")
    return array


def same_length(**arrays: Sized) -> None:
    """Refuse arrays that do not describe the same rows."""
    if len({len(array) for array in arrays.values()}) > 1:
        lengths = ", ".join(f"{name} has {len(array)}" for name, array in arrays.items())
        raise InputError(f"These need one entry for each row, but {lengths}.")


def weights(values: ArrayLike, name: str = "obligors") -> Array:
    """Numbers of obligors, or their shares."""
    array = numbers(values, name)
    if (array < 0).any():
        raise InputError(f"{name} holds {array.min():g}, but cannot be negative.")
    if not array.any():
        raise NotAssessed("needs at least one obligor.")
    return array


def counts(obligors: ArrayLike, defaults: ArrayLike) -> tuple[Array, Array]:
    """Whole numbers of obligors and of defaults among them."""
    n = numbers(obligors, "obligors")
    d = numbers(defaults, "defaults")
    same_length(obligors=n, defaults=d)
    if (n >= 0).all() and (d >= n).all() and (d > n).any():
        raise InputError(
            f"No entry has fewer defaults than obligors, so the two seem to be swapped. {_ORDER}"
        )
    weights(n)
    if (n != np.floor(n)).any() or (d != np.floor(d)).any():
        raise InputError(f"obligors and defaults must be whole numbers. {_ORDER}")
    wrong = np.flatnonzero((d < 0) | (d > n))
    if wrong.size:
        row = wrong[0]
        message = (
            f"Entry {row + 1} has {d[row]:g} defaults among {n[row]:g} obligors. "
            "Defaults must lie between 0 and the number of obligors."
        )
        if d[row] > n[row]:
            message += f" {_ORDER}"
        raise InputError(message)
    return n, d


def probabilities(values: ArrayLike, like: Array | None = None, name: str = "pds") -> Array:
    """Fractions from 0 to 1, as many as there are entries in `like`."""
    array = numbers(values, name)
    if like is not None:
        same_length(**{"obligors": like, name: array})
    wrong = array[(array < 0) | (array > 1)]
    if wrong.size:
        raise InputError(f"{name} holds {wrong[0]:g}. Give fractions from 0 to 1: 1.2% is 0.012.")
    return array


def number(value: float, name: str) -> float:
    """One finite number."""
    if not isinstance(value, int | float | np.integer | np.floating) or not np.isfinite(value):
        raise InputError(f"{name} is {value!r}, but must be a finite number.")
    return float(value)


def whole(value: float, name: str, least: int, most: float = np.inf) -> int:
    """One whole number within limits."""
    if number(value, name) % 1 or not least <= value <= most:
        limits = f"of at least {least}" if most == np.inf else f"from {least} to {most}"
        raise InputError(f"{name} is {value:g}, but must be a whole number {limits}.")
    return int(value)


def pd_multiple(value: float) -> float:
    """The factor by which a true PD exceeds the stated one."""
    if number(value, "pd_multiple") <= 1:
        raise InputError(f"pd_multiple is {value:g}, but must be above 1.")
    return float(value)


def fraction(value: float, name: str) -> float:
    """A number strictly between 0 and 1."""
    if not 0 < number(value, name) < 1:
        raise InputError(f"{name} is {value:g}, but must lie strictly between 0 and 1.")
    return float(value)


def grade_labels(grades: Sequence[str] | None, like: Sized) -> list[str]:
    """The given labels, or 1, 2, 3 and so on."""
    if grades is None:
        return [str(number + 1) for number in range(len(like))]
    same_length(grades=grades, obligors=like)
    return [str(grade) for grade in grades]


def position(
    grade: int | str, name: str, grades: Sequence[str] | None, like: Sized, first: int = 0
) -> int:
    """Where a grade stands, from 0. Text is its label, and a number counts from `first`."""
    labels = grade_labels(grades, like)
    if isinstance(grade, str):
        if grade not in labels:
            raise InputError(f'{name}: "{grade}" is not a grade. {suggestion(grade, labels)}')
        return labels.index(grade)
    if grades is not None and str(grade) in labels and labels.index(str(grade)) != grade - first:
        raise InputError(
            f'{name}: {grade} could be a label or a position. Write a label as "{grade}".'
        )
    return whole(grade, name, first, len(labels) - 1 + first) - first


def codes(labels: ArrayLike, name: str, occupied: Array) -> tuple[Array, list[str]]:
    """The labels of the entries that are `occupied` as numbers, and their names as they appear."""
    given = np.atleast_1d(np.asarray(labels, dtype=object))
    same_length(**{"obligors": occupied, name: given})
    numbered, names = pd.factorize(given[occupied])
    if numbered.min() < 0:
        raise InputError(f"{name} has a gap. Fill it in or remove the entry.")
    return numbered, [str(label) for label in names]


def ratio(top: ArrayLike, bottom: ArrayLike) -> Array:
    """Divide, leaving an empty cell (NaN) where the denominator is zero."""
    numerator, denominator = np.broadcast_arrays(
        np.asarray(top, dtype=float), np.asarray(bottom, dtype=float)
    )
    return np.divide(
        numerator, denominator, out=np.full(numerator.shape, np.nan), where=denominator != 0
    )


Factors: TypeAlias = pd.DataFrame | Mapping[str, ArrayLike]


def sizes(obligors: ArrayLike | None, **like: Array) -> Array:
    """The whole number of obligors in each row: one, unless given."""
    if obligors is None:
        obligors = np.ones(len(next(iter(like.values()))))
    n = weights(obligors)
    same_length(obligors=n, **like)
    counts(n, np.zeros_like(n))
    return n


def rows(
    values: ArrayLike,
    name: str,
    defaults: ArrayLike,
    obligors: ArrayLike | None,
    *,
    gaps: bool = False,
) -> tuple[Array, Array, Array]:
    """A value, the obligors and the defaults of each row."""
    x = numbers(values, name, gaps=gaps)
    d = numbers(defaults, "defaults")
    n = sizes(obligors, **{name: x, "defaults": d})
    counts(n, d)
    return x, n, d


def grades(obligors: ArrayLike, defaults: ArrayLike, pds: ArrayLike) -> tuple[Array, Array, Array]:
    """Obligors, defaults and PDs."""
    n, d = counts(obligors, defaults)
    return n, d, probabilities(pds, n)


def occupied(obligors: ArrayLike, pds: ArrayLike) -> tuple[Array, Array]:
    """Obligors and PDs of grades of which none is empty."""
    n = sizes(obligors)
    if not n.all():
        raise InputError("obligors holds a 0. Leave out the grades without obligors.")
    return n, probabilities(pds, n)


def matrix(values: ArrayLike, name: str, *, flat: str = "", whole: bool = True) -> Array:
    """Counts in rows and columns. `flat` says whether a plain list is periods or grades."""
    try:
        array = np.asarray(values, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be numbers, in rows of equal length.") from None
    if array.ndim == 1 and flat:
        array = array[:, None] if flat == "periods" else array[None]
    if array.ndim != 2:
        raise InputError(f"{name} must be a table with rows and columns.")
    is_valid = np.isfinite(array) & (array >= 0)
    if whole:
        is_valid &= array == np.floor(array)
    if not is_valid.all():
        kind = "whole numbers" if whole else "numbers"
        raise InputError(f"{name} must hold {kind}, none of them negative or missing.")
    return array


def moves(values: ArrayLike, name: str) -> Array:
    """Obligors by one grade (rows) and another (columns)."""
    array = matrix(values, name)
    if array.shape[0] != array.shape[1]:
        raise InputError(f"{name} needs one row and one column for each grade.")
    weights(array.ravel(), name)
    return array


def history(
    obligors: ArrayLike, defaults: ArrayLike, *, flat: Literal["periods", "grades"]
) -> tuple[Array, Array]:
    """Obligors and defaults by period (rows) and grade (columns)."""
    n = matrix(obligors, "obligors", flat=flat)
    d = matrix(defaults, "defaults", flat=flat)
    if n.shape != d.shape:
        raise InputError(
            f"obligors has the shape {n.shape} and defaults {d.shape}. Give both alike."
        )
    counts(n.ravel(), d.ravel())
    return n, d


def factor_table(factors: Factors, *, gaps: bool = False, **like: Array) -> pd.DataFrame:
    """Named columns of numbers, as long as the arrays in `like`."""
    if not isinstance(factors, pd.DataFrame | Mapping):
        raise InputError("factors must be a DataFrame, or a dict from names to values.")
    columns = {
        str(name): numbers(values, f'Factor "{name}"', gaps=gaps)
        for name, values in factors.items()
    }
    if isinstance(factors, pd.DataFrame) and factors.columns.empty:  # a constant alone
        same_length(factors=factors, **like)
        return factors
    if not columns or len(columns) != len(list(factors)):
        raise InputError("factors needs at least one column, and a different name for each.")
    same_length(**{f'factor "{name}"': values for name, values in columns.items()}, **like)
    return pd.DataFrame(columns)


def rates(values: ArrayLike) -> Array:
    """Default rates, with NaN for a period that is to be forecast."""
    array = numbers(values, "default_rates", gaps=True)
    probabilities(np.nan_to_num(array), name="default_rates")
    return array


def frame(
    table: pd.DataFrame, name: str, filled: list[str], others: tuple[str, ...] = ()
) -> pd.DataFrame:
    """A frame that has the named columns, with no gap in those that must be `filled`."""
    needed = [*filled, *others]
    if not isinstance(table, pd.DataFrame) or table.empty or not set(needed) <= set(table):
        raise InputError(
            f"{name} must be a DataFrame with rows, and the columns {listing(needed)}."
        )
    if table[filled].isna().any(axis=None):
        raise InputError(f"{name} has a gap in {listing(filled)}. Fill it in or remove the row.")
    return table.reset_index(drop=True)
