"""How an analysis is declared: computed once, with the reason if it cannot be, and its tables."""

from collections.abc import Callable
from dataclasses import asdict
from typing import Any, Generic, NamedTuple, TypeVar

import pandas as pd

from ratingbook.errors import NotAssessed, Reason

_T = TypeVar("_T")


class Table(NamedTuple):
    """A table of the output, and the result that it is made from.

    An `obligor_level` one goes into the CSV files alone. `empty` says why one has no rows.
    """

    title: str
    result: "assessed[Any]"
    frame: Callable[[Any], pd.DataFrame]
    obligor_level: bool
    empty: str


DECLARED: dict[str, Table] = {}


class assessed(Generic[_T]):
    """Like ``cached_property``, but a ``NotAssessed`` is kept too, and raised at each access.

    A chapter's result declines a weighted sample, unless it is declared `with_weights`.
    """

    def __init__(self, compute: Callable[[Any], _T], *, weights: bool = False) -> None:
        self._compute, self._weights, self.__doc__ = compute, weights, compute.__doc__

    @staticmethod
    def with_weights(compute: Callable[[Any], _T]) -> "assessed[_T]":
        return assessed(compute, weights=True)

    def __set_name__(self, owner: type, name: str) -> None:
        self.owner, self.name = owner, name

    def __get__(self, owner: object, _: type | None = None) -> _T:
        if owner is None:
            return self  # type: ignore[return-value]
        computed = vars(owner).setdefault("_computed", {})
        if self.name not in computed:
            try:
                if not self._weights:
                    getattr(owner, "need_unweighted", lambda: None)()
                computed[self.name] = self._compute(owner)
            except NotAssessed as error:
                computed[self.name] = error.reason
        if isinstance(computed[self.name], Reason):
            raise NotAssessed(*computed[self.name])
        return computed[self.name]


def one_row(result: Any) -> pd.DataFrame:
    """A dict or a dataclass of numbers as a table. A table stays as it is."""
    if isinstance(result, pd.DataFrame):
        return result
    return pd.DataFrame([result if isinstance(result, dict) else asdict(result)], dtype=float)


def as_table(
    name: str,
    title: str,
    frame: Callable[[Any], pd.DataFrame] = one_row,
    *,
    obligor_level: bool = False,
    empty: str = "",
) -> Callable[[assessed[_T]], assessed[_T]]:
    """Write an `assessed` result to ``tables/<name>.csv``, and to the workbook."""

    def declare(result: assessed[_T]) -> assessed[_T]:
        DECLARED[name] = Table(title, result, frame, obligor_level, empty)
        return result

    return declare


def attempt(compute: Callable[..., _T], *arguments: object) -> _T | None:
    """A result, or None if it is not assessed."""
    try:
        return compute(*arguments)
    except NotAssessed:
        return None


def compute_all(owner: object) -> None:
    """Compute every assessed attribute."""
    for name, attribute in vars(type(owner)).items():
        if isinstance(attribute, assessed):
            attempt(getattr, owner, name)


def stacked(tables: dict[str, pd.DataFrame], name: str) -> pd.DataFrame:
    """One table from several, with each one's key in a first column of this name."""
    return pd.concat(tables, names=[name]).reset_index(name).reset_index(drop=True)


def cell_by_cell(row: str, column: str) -> Callable[[pd.DataFrame], pd.DataFrame]:
    """Turn a matrix of obligors into a row for each cell, with its share of the matrix's row."""

    def frame(matrix: pd.DataFrame) -> pd.DataFrame:
        cells = matrix.rename_axis(index=row, columns=column).stack().reset_index(name="obligors")
        return cells.assign(
            share=cells["obligors"] / cells.groupby(row)["obligors"].transform("sum")
        )

    return frame
