"""The argument checks and small array helpers that all methods share."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray
from scipy.special import ndtri

from ratingbook.errors import InputError, NotAssessed

Array = NDArray[Any]

SEED = 2005
"""Seeds every simulation, so that the same input gives the same report."""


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


def same_length(**arrays: Array | Sequence[object]) -> None:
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
    n, d = weights(obligors), numbers(defaults, "defaults")
    same_length(obligors=n, defaults=d)
    if (n != np.floor(n)).any() or (d != np.floor(d)).any():
        raise InputError("obligors and defaults must be whole numbers.")
    wrong = np.flatnonzero((d < 0) | (d > n))
    if wrong.size:
        row = wrong[0]
        raise InputError(
            f"Entry {row + 1} has {d[row]:g} defaults among {n[row]:g} obligors. "
            "Defaults must lie between 0 and the number of obligors."
        )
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


def normal_half_width(confidence: float) -> float:
    """How many standard errors a two-sided normal interval reaches to either side."""
    return float(ndtri((1 + fraction(confidence, "confidence")) / 2))


def grade_labels(grades: Sequence[str] | None, like: Array) -> list[str]:
    """The given labels, or 1, 2, 3 and so on."""
    if grades is None:
        return [str(number + 1) for number in range(len(like))]
    same_length(grades=grades, obligors=like)
    return [str(grade) for grade in grades]


def codes(labels: ArrayLike, name: str, held: Array) -> tuple[Array, list[str]]:
    """The labels of the entries that are `held` as numbers, and their names as they appear."""
    given = np.atleast_1d(np.asarray(labels, dtype=object))
    same_length(**{"obligors": held, name: given})
    found, names = pd.factorize(given[held])
    if found.min() < 0:
        raise InputError(f"{name} has a gap. Fill it in or remove the entry.")
    return found, [str(x) for x in names]


def ratio(top: ArrayLike, bottom: ArrayLike) -> Array:
    """Divide, leaving an empty cell (NaN) where the denominator is zero."""
    a, b = np.broadcast_arrays(np.asarray(top, dtype=float), np.asarray(bottom, dtype=float))
    return np.divide(a, b, out=np.full(a.shape, np.nan), where=b != 0)
