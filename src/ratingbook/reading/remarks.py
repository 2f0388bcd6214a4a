"""Find the rows that hold no data: empty ones, and lone remarks such as "Source: ..."."""

import re
from collections.abc import Collection
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ratingbook.methods.core.checks import Array

_WORDY = r"(?s) .* |: "


def is_blank(value: Any) -> bool:
    if isinstance(value, str):
        return not value.strip()
    return value is None or (isinstance(value, float) and value != value)


def is_remark(value: Any) -> bool:
    """Whether a cell reads as a line of text, and not as a row with another separator.

    >>> is_remark("(7 rows affected)"), is_remark("Large corporates"), is_remark("A B C;100;2")
    (True, False, False)
    """
    return (
        has_words(value)
        and bool(re.search(_WORDY, value.strip()))
        and not re.search(r"[;,|\t]\d", value)
    )


def has_words(value: Any) -> bool:
    return isinstance(value, str) and " " in value.strip() and any(map(str.isalpha, value))


def filled(cells: Any) -> Array:
    """Which cells of a list or an Arrow array are not blank."""
    if isinstance(cells, list):
        return ~np.fromiter(map(is_blank, cells), bool, len(cells))
    if pa.types.is_dictionary(cells.type):
        known = filled(cells.dictionary)
        return filled(cells.indices) if known.all() else _mask(pa.array(known).take(cells.indices))
    if pa.types.is_string(cells.type):
        return _mask(pc.and_not(pc.greater(pc.binary_length(cells), 0), pc.utf8_is_space(cells)))
    return ~_mask(cells.is_null(nan_is_null=True))


def remarks(cells: Any) -> dict[int, str]:
    """The cells that read as remarks, by their index."""
    if isinstance(cells, list):
        return {index: cell for index, cell in enumerate(cells) if is_remark(cell)}
    index = np.flatnonzero(_wordy(cells))
    texts = zip(index.tolist(), cells.take(index).to_pylist(), strict=True)
    return {index: text for index, text in texts if is_remark(text)}


def doubtful_rows(columns: Collection[Any], size: int) -> Array:
    """The rows in which these columns hold nothing, or one cell that could be a remark."""
    count = np.zeros(size, dtype=np.int16)
    # Numbers and dates come first: one such column without a gap settles every row.
    for cells in sorted(columns, key=_may_hold_text):
        count += filled(cells) * np.int16(1 if _may_hold_text(cells) else 2)
        if count.min(initial=2) > 1:
            return np.empty(0, dtype=np.intp)
    doubtful = count == 0
    lone = np.flatnonzero(count == 1)
    for cells in filter(_may_hold_text, columns):
        if isinstance(cells, list):
            doubtful[lone] |= np.array([is_remark(cells[index]) for index in lone], dtype=bool)
        else:
            doubtful[lone] |= _wordy(cells.take(lone))
    return np.flatnonzero(doubtful)


def _may_hold_text(cells: Any) -> bool:
    return isinstance(cells, list | pa.StringArray | pa.DictionaryArray)


def _wordy(cells: pa.Array) -> Array:
    if pa.types.is_dictionary(cells.type):
        return _mask(pa.array(_wordy(cells.dictionary)).take(cells.indices))
    if not pa.types.is_string(cells.type):
        return np.zeros(len(cells), dtype=bool)
    return _mask(pc.match_substring_regex(cells, _WORDY))


def _mask(flags: pa.Array) -> Array:
    return flags.fill_null(False).to_numpy(zero_copy_only=False)
