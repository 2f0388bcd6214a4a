"""What every result has: a short text, a table in a notebook, and a frame."""

import numbers
from dataclasses import dataclass, fields
from html import escape

import numpy as np
import pandas as pd

_MOST_ITEMS = 6


@dataclass(frozen=True, repr=False)
class Result:
    """The base of the methods' results, which are frozen dataclasses.

    Each is declared with ``repr=False``, so that it keeps the short text that is written here.
    """

    def to_frame(self) -> pd.DataFrame:
        """The result's single values as one row."""
        values = {name: np.nan if x is None else x for name, x in self._values().items()}
        return pd.DataFrame([{name: x for name, x in values.items() if np.isscalar(x)}])

    def __repr__(self) -> str:
        shown = ", ".join(f"{name}={_brief(x)}" for name, x in self._values().items())
        return f"{type(self).__name__}({shown})"

    def _repr_html_(self) -> str:
        """The values, and then the first of the tables."""
        values = self._values()
        tables = [name for name, x in values.items() if isinstance(x, pd.DataFrame)]
        rows = "".join(
            f"<tr><th>{name}</th><td>{escape(_brief(x))}</td></tr>" for name, x in values.items()
        )
        html = f"<table><caption>{type(self).__name__}</caption>{rows}</table>"
        notes = "".join(f"<p>{escape(x)}</p>" for x in getattr(self, "warnings", ()))
        first = (getattr(self, x).to_html(max_rows=30, float_format=_brief) for x in tables[:1])
        return "".join([html, *first, notes])

    def _values(self) -> dict[str, object]:
        return {field.name: getattr(self, field.name) for field in fields(self)}


@dataclass(frozen=True, repr=False)
class Significance(Result):
    """A test statistic and its p-value."""

    statistic: float
    p_value: float


def _brief(value: object) -> str:
    if isinstance(value, pd.DataFrame | np.ndarray):
        return f"<{' x '.join(map(str, value.shape))}>"
    if isinstance(value, Result):
        return f"<{type(value).__name__}>"
    if isinstance(value, tuple):
        items = ", ".join(map(_brief, value))
        return f"({items})" if len(value) <= _MOST_ITEMS and len(items) < 60 else f"<{len(value)}>"
    if isinstance(value, numbers.Real) and not isinstance(value, numbers.Integral):
        return f"{value:.4g}" if abs(float(value)) < 1000 else f"{value:.1f}".removesuffix(".0")
    return repr(value)
