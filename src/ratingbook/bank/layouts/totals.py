"""Total rows: kept out of the data, and checked against it."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ratingbook.reading.cells.labels import Vocabulary, as_text
from ratingbook.reading.one_pass import Reading
from ratingbook.reading.rows import Rows
from ratingbook.reading.table import as_list, spread, take

_WORD = (
    r"(?:grand |sub-? ?)?tota(?:l[set]?|al|ux)|sum|suma|razem|celkem|összesen"
    r"|(?:gesamt|zwischen)?summe|(?:ins)?gesamt(?:ergebnis)?"
)
_ALONE = re.compile(rf"(?:{_WORD}|overall|σ|итого|合[计計])[:*]?")
_WITH_NAME = re.compile(rf"^(?:{_WORD})\b[: ]*|[ ]+(?:{_WORD}):?$")
_MOST_SPARE_VALUES = 5000
_ALL = {"all", "all grades", "all ratings", "all segments", "all years", "portfolio"}


class Totals:
    """Collects the total rows of a table whose rows are keyed by the given label columns."""

    def __init__(self, reading: Reading, keys: Mapping[str, Vocabulary]) -> None:
        self._reading = reading
        self._keys = {role: words for role, words in keys.items() if role in reading}
        self._main = next(iter(keys))
        self._found: list[Rows] = []

    def __len__(self) -> int:
        return sum(map(len, self._found))

    def split_off(self, rows: Rows) -> Rows:
        """The rows that are not totals."""
        mask, unnamed = np.zeros((2, len(rows)), dtype=bool)
        if self._main in self._keys:
            codes, values = rows.distinct(self._main, self._keys[self._main].limit)
            unnamed = spread(np.array([not as_text(value) for value in values]), codes)
        for role in (*self._keys, *self._reading.spare):
            words = self._keys.get(role)
            codes, values = rows.distinct(role, None if words is None else words.limit)
            if words is None and len(values) > _MOST_SPARE_VALUES:
                continue
            is_total = np.array([isinstance(x, str) and self._names_total(role, x) for x in values])
            if is_total.any() and role not in ("grade", "period"):
                # "Total return swaps" is a segment, and a lone "All" covers nothing else.
                alone = np.array([len(values) > 1 and _is_alone(as_text(x)) for x in values])
                mask |= is_total[codes] & (unnamed | alone[codes])
            elif is_total.any():
                mask |= is_total[codes]
        if self._main not in self._keys:  # an obligor called "Total" is one only in the last row
            unnamed[-1] = True
        if unnamed.any() and "obligor" in self._reading:
            names = as_list(take(rows.cells("obligor"), np.flatnonzero(unnamed)))
            mask[unnamed] |= np.array([self._names_total("obligor", name) for name in names])
        if not mask.any():
            return rows
        self._found.append(rows.take(mask))
        return rows.take(~mask)

    def check(self, data: pd.DataFrame, amounts: Mapping[str, str], counted: Any) -> None:
        """Compare each total with the rows that it covers.

        `amounts` maps a role to its column in `data`. A total may cover all rows, or only those
        marked by `counted`.
        """
        agreed = True
        for rows in self._found:
            covered = [self._covered(rows, index, data) for index in range(len(rows))]
            for role, column in amounts.items():
                stated, _ = self._reading.number_column(role, "count").read(rows.cells(role))
                for index, mask in enumerate(covered):
                    sums = data.loc[mask, column].sum(), data.loc[mask & counted, column].sum()
                    if not np.isnan(stated[index]) and stated[index] not in sums:
                        problem = (
                            f"is a total, but the rows that it covers add up to {sums[0]:,.0f}"
                        )
                        remedy = (
                            "A row may be missing from the export. "
                            "Delete a subtotal that covers only some grades."
                        )
                        rows.fault(np.arange(len(rows)) == index, role, problem, remedy)
                        agreed = False
        if self._found and agreed:
            self._reading.facts.append("Total rows were checked against the others and left out.")

    def _names_total(self, role: str, value: Any) -> bool:
        text, vocabulary = as_text(value).lower(), self._keys.get(role)
        code = vocabulary.find(value) if vocabulary else None
        if vocabulary and code is not None and code < len(vocabulary.declared):
            return False
        return names_total(text)

    def _covered(self, rows: Rows, index: int, data: pd.DataFrame) -> Any:
        """The rows that share the labels which a total row names, as in "2024 Total"."""
        mask = pd.Series(True, index=data.index)
        for role, vocabulary in self._keys.items():
            text = as_text(as_list(rows.cells(role)[index : index + 1])[0])
            code = vocabulary.find(text)
            if code is None:
                code = vocabulary.find(_WITH_NAME.sub("", text.lower()))
            if code is not None:
                mask &= data[role] == code
        return mask


def names_total(text: str) -> bool:
    return _is_alone(text) or bool(_WITH_NAME.search(text.lower()))


def _is_alone(text: str) -> bool:
    return bool(_ALONE.fullmatch(text.lower())) or text.lower() in _ALL
