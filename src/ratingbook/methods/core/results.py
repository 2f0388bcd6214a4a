"""What every result has: a short text, a table in a notebook, and a frame."""

import numbers
from dataclasses import dataclass, fields
from html import escape

import numpy as np
import pandas as pd

from ratingbook.wording import brief

_MOST_ITEMS = 6


@dataclass(frozen=True, repr=False)
class Result:
    """The base of the methods' results, which are frozen dataclasses.

    Each is declared with ``repr=False``, so that it keeps the short text that is written here.
    """

    def to_frame(self) -> pd.DataFrame:
        """The result's single values as one row."""
        row: dict[str, object] = {}
        for name, value in self._values().items():
            if value is None:
                row[name] = np.nan
            elif np.isscalar(value):
                row[name] = value
        return pd.DataFrame([row])

    def __repr__(self) -> str:
        shown = ", ".join(f"{name}={_brief(value)}" for name, value in self._values().items())
        return f"{type(self).__name__}({shown})"

    def _repr_html_(self) -> str:
        """The values, and then the first of the tables."""
        values = self._values()
        rows = "".join(
            f"<tr><th>{name}</th><td>{escape(_brief(value))}</td></tr>"
            for name, value in values.items()
        )
        html = f"<table><caption>{type(self).__name__}</caption>{rows}</table>"
        tables = [value for value in values.values() if isinstance(value, pd.DataFrame)]
        if tables:
            html += tables[0].to_html(max_rows=30, float_format=_brief)
        for warning in getattr(self, "warnings", ()):
            html += f"<p>{escape(warning)}</p>"
        return html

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
        return brief(float(value))
    return repr(value)
