"""How a result is computed: once, and with the reason if it cannot be."""

from collections.abc import Callable
from dataclasses import asdict
from typing import Any, Generic, TypeVar

import pandas as pd

from ratingbook.errors import NotAssessed, Reason

_T = TypeVar("_T")


class Analysis:
    """The base of a class with `assessed` properties. It keeps their results, by name."""

    def __init__(self) -> None:
        self.computed: dict[str, Any] = {}

    def need_unweighted(self) -> None:
        """Raise ``NotAssessed`` if the bank's weights bear on these results."""

    def compute_all(self) -> None:
        for name, attribute in vars(type(self)).items():
            if isinstance(attribute, assessed):
                attempt(getattr, self, name)


class assessed(Generic[_T]):
    """Like ``cached_property``, but a ``NotAssessed`` is kept too, and raised at each access.

    A chapter's result declines a weighted sample, unless it is declared `with_weights`. So a result
    whose author did not think of weights cannot be wrong for them.
    """

    def __init__(self, compute: Callable[[Any], _T], *, takes_weights: bool = False) -> None:
        self._compute = compute
        self._takes_weights = takes_weights
        self._name = compute.__name__
        self.__doc__ = compute.__doc__

    @staticmethod
    def with_weights(compute: Callable[[Any], _T]) -> "assessed[_T]":
        return assessed(compute, takes_weights=True)

    def __get__(self, analysis: Analysis | None, owner: type | None = None) -> _T:
        if analysis is None:  # it was asked of the class
            return self  # type: ignore[return-value]
        if self._name not in analysis.computed:
            analysis.computed[self._name] = result_or_reason(self._checked, analysis)
        result = analysis.computed[self._name]
        if isinstance(result, Reason):
            raise NotAssessed(*result)
        return result

    def _checked(self, analysis: Analysis) -> _T:
        if not self._takes_weights:
            analysis.need_unweighted()
        return self._compute(analysis)


def attempt(compute: Callable[..., _T], *arguments: object) -> _T | None:
    """A result, or None if it is not assessed."""
    try:
        return compute(*arguments)
    except NotAssessed:
        return None


def result_or_reason(compute: Callable[..., _T], *arguments: object) -> _T | Reason:
    """A result, or why it is not assessed."""
    try:
        return compute(*arguments)
    except NotAssessed as error:
        return error.reason


def stacked(tables: dict[str, pd.DataFrame], name: str) -> pd.DataFrame:
    """One table from several, with each one's key in a first column of this name."""
    return pd.concat(tables, names=[name]).reset_index(name).reset_index(drop=True)


def one_row(result: Any) -> pd.DataFrame:
    """A dict or a dataclass of numbers as a table. A table stays as it is."""
    if isinstance(result, pd.DataFrame):
        return result
    numbers = result if isinstance(result, dict) else asdict(result)
    return pd.DataFrame([numbers], dtype=float)
