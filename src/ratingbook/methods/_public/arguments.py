"""The checks of arguments that come in sets: rows, grades, matrices and frames."""

from collections.abc import Mapping
from typing import TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ratingbook.errors import InputError
from ratingbook.methods import _checks as checks
from ratingbook.methods._checks import Array
from ratingbook.wording import listing

Factors: TypeAlias = pd.DataFrame | Mapping[str, ArrayLike]


def sizes(obligors: ArrayLike | None, **like: Array) -> Array:
    """The whole number of obligors in each row: one, unless given."""
    if obligors is None:
        obligors = np.ones(len(next(iter(like.values()))))
    n = checks.weights(obligors)
    checks.same_length(obligors=n, **like)
    return checks.counts(n, 0 * n)[0]


def rows(
    values: ArrayLike,
    name: str,
    defaults: ArrayLike,
    obligors: ArrayLike | None,
    *,
    gaps: bool = False,
) -> tuple[Array, Array, Array]:
    """A value, the obligors and the defaults of each row."""
    x, d = checks.numbers(values, name, gaps=gaps), checks.numbers(defaults, "defaults")
    return x, *checks.counts(sizes(obligors, **{name: x, "defaults": d}), d)


def grades(obligors: ArrayLike, defaults: ArrayLike, pds: ArrayLike) -> tuple[Array, Array, Array]:
    """Obligors, defaults and PDs."""
    n, d = checks.counts(obligors, defaults)
    return n, d, checks.probabilities(pds, n)


def occupied(obligors: ArrayLike, pds: ArrayLike) -> tuple[Array, Array]:
    """Obligors and PDs of grades of which none is empty."""
    n = sizes(obligors)
    if not n.all():
        raise InputError("obligors holds a 0. Leave out the grades without obligors.")
    return n, checks.probabilities(pds, n)


def matrix(values: ArrayLike, name: str, *, square: bool = False) -> Array:
    """Whole counts in rows and columns."""
    try:
        array = np.asarray(values, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be numbers, in rows of equal length.") from None
    if array.ndim != 2:
        raise InputError(f"{name} must be a table with rows and columns.")
    if square and array.shape[0] != array.shape[1]:
        raise InputError(f"{name} needs one row and one column for each grade.")
    if not (np.isfinite(array) & (array >= 0) & (array == np.floor(array))).all():
        raise InputError(f"{name} must hold whole numbers, none of them negative or missing.")
    return array


def moves(values: ArrayLike, name: str) -> Array:
    """Obligors by one grade (rows) and another (columns)."""
    array = matrix(values, name, square=True)
    checks.weights(array.ravel(), name)
    return array


def history(obligors: ArrayLike, defaults: ArrayLike) -> tuple[Array, Array]:
    """Obligors and defaults by period (rows) and grade (columns)."""
    n, d = matrix(obligors, "obligors"), matrix(defaults, "defaults")
    if n.shape != d.shape:
        raise InputError(
            f"obligors has the shape {n.shape} and defaults {d.shape}. Give both alike."
        )
    checks.counts(n.ravel(), d.ravel())
    return n, d


def factor_table(factors: Factors, *, gaps: bool = False, **like: Array) -> pd.DataFrame:
    """Named columns of numbers, as long as the arrays in `like`."""
    if not isinstance(factors, pd.DataFrame | Mapping):
        raise InputError("factors must be a DataFrame, or a dict from names to values.")
    columns = {
        str(x): checks.numbers(values, f'Factor "{x}"', gaps=gaps) for x, values in factors.items()
    }
    if not columns or len(columns) != len(list(factors)):
        raise InputError("factors needs at least one column, and a different name for each.")
    checks.same_length(**{f'factor "{x}"': values for x, values in columns.items()}, **like)
    return pd.DataFrame(columns)


def rates(values: ArrayLike) -> Array:
    """Default rates, with NaN for a period that is to be forecast."""
    array = checks.numbers(values, "default_rates", gaps=True)
    checks.probabilities(np.nan_to_num(array), name="default_rates")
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
