"""Follow obligors through a portfolio by a 64-bit hash, eight to ten bytes a row."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ratingbook import limits
from ratingbook.errors import InputError
from ratingbook.methods.core.checks import Array
from ratingbook.reading.cells.labels import GAPS, as_text
from ratingbook.reading.table import Cells, as_list

NO_IDENTIFIERS = {"NaN", *GAPS, *map(str.upper, GAPS)}
_GAPS = pa.array(sorted(NO_IDENTIFIERS))
_LONGEST_GAP = max(map(len, GAPS))
_NAMES_KEPT = 1_000_000
_BATCH_BYTES = 12 << 20  # of names for each query, since starting one takes long
_PART_ROWS = 6_000_000
_ODD = np.uint64(0x9E3779B97F4A7C15)


def identifiers(cells: Cells) -> pa.Array:
    """Identifiers as trimmed text, with "" for a blank. Leading zeros and letter case count."""
    if not isinstance(cells, list) and pa.types.is_integer(cells.type):
        return cells.cast(pa.string()).fill_null("")
    if isinstance(cells, list) or not pa.types.is_string(cells.type):
        cells = pa.array([as_text(cell) for cell in as_list(cells)], pa.string())
    text = cells.fill_null("") if cells.null_count else cells
    data = np.frombuffer(text.buffers()[2] or b"", np.uint8)
    # The usual identifier, of ASCII letters and digits, needs no tidying.
    if len(data) and not ord("/") < data.min() <= data.max() < 128:
        text = pc.utf8_trim_whitespace(text)
        if pc.any(pc.ends_with(text, ".0")).as_py():
            text = pc.replace_substring_regex(text, r"^(\d+)\.0$", r"\1")
    if not len(text):
        return text
    lengths = pc.binary_length(text).to_numpy()
    if lengths.max() > limits.IDENTIFIER.most:
        _check_length(text)
    short = text.take(np.flatnonzero(lengths <= _LONGEST_GAP))
    if pc.any(pc.is_in(short, _GAPS)).as_py():
        return pc.if_else(pc.is_in(text, _GAPS), "", text)
    return text


def _check_length(names: pa.Array) -> None:
    too_long = names.filter(pc.greater(pc.utf8_length(names), limits.IDENTIFIER.most))
    if len(too_long):
        raise InputError(
            f'The obligor that starts with "{too_long[0].as_py()[:40]}" is past the limit of '
            f"{limits.IDENTIFIER}. Look there for a stray quote that joins rows, "
            "or name the right column as columns.obligor."
        )


def named(names: pa.Array) -> Array:
    return pc.binary_length(names).to_numpy() > 0


class Hasher:
    """Turns identifiers into 64 bits. Two of 50 million share theirs once in 15,000 files."""

    def hashes(self, names: pa.Array | pa.ChunkedArray) -> Array:
        table = self._database.from_arrow(pa.table({"name": names}))
        return pa.table(table.select("hash(name)")).column(0).to_numpy()

    @cached_property
    def _database(self) -> Any:
        import duckdb  # here, since a run on counts needs none

        # It must neither fetch an extension nor write to the disk.
        config: dict[str, Any] = {
            "autoinstall_known_extensions": False,
            "autoload_known_extensions": False,
            "temp_directory": "",
            "threads": 1,
        }
        return duckdb.connect(config=config)


@dataclass(frozen=True)
class Repeats:
    """Rows beyond an obligor's first in a period. `names` is empty past a million rows."""

    obligors: int
    extra_rows: int
    names: pd.DataFrame


class Register:
    """Every row's obligor, period, grade code and outcome.

    It keeps the identifiers' hashes. Sorting those takes a tenth of the time of grouping by name.
    """

    def __init__(self, *, has_periods: bool) -> None:
        self._has_periods = has_periods
        self._hasher = Hasher()
        self._parts: list[tuple[Array, Array, Array]] = []
        self._waiting: list[tuple[pa.Array, Array, Array]] = []
        self._names: list[pa.Array] = []
        self._rows = 0

    def add(self, names: pa.Array, period: Array, grade: Array, defaulted: Array) -> None:
        if not len(names):
            return
        state = 2 * np.maximum(grade, 0) + defaulted
        period = period.astype(np.min_scalar_type(period.max()))
        state = state.astype(np.min_scalar_type(state.max()))
        if not self._has_periods:  # nothing migrates, so the hashes alone take up memory
            period = state = np.broadcast_to(np.uint8(0), len(names))
        self._waiting.append((names, period, state))
        if sum(part[0].nbytes for part in self._waiting) > _BATCH_BYTES:
            self._hash_waiting()
        self._rows += len(names)
        self._names = [*self._names, names] if self._rows <= _NAMES_KEPT else []

    def _hash_waiting(self) -> None:
        names, periods, states = zip(*self._waiting, strict=True)
        hashes = self._hasher.hashes(pa.chunked_array(names))
        keys = np.split(hashes, np.cumsum([len(x) for x in names[:-1]], dtype=int))
        self._parts += zip(keys, periods, states, strict=True)
        self._waiting = []

    def repeats(self, position: Array, periods: list[str]) -> Repeats:
        """Find obligors with several rows in a period. `position` orders the period codes."""
        obligors = extra = 0
        for keys, period, _ in self._slices():
            if len(position) > 2:
                keys += position[period].astype(np.uint64) * _ODD
            keys.sort()
            same = keys[1:] == keys[:-1]
            extra += int(same.sum())
            obligors += int(same.sum() - (same[1:] & same[:-1]).sum())
        names = pd.DataFrame(columns=["obligor", "period", "rows"])
        if extra and self._names:
            codes = np.concatenate([part[1] for part in self._parts])
            rows = {
                "obligor": pa.concat_arrays(self._names).to_pandas(),
                "period": np.array(periods)[position[codes]],
            }
            names = pd.DataFrame(rows).value_counts(sort=False).reset_index(name="rows")
            names = names[names["rows"] > 1].reset_index(drop=True)
        return Repeats(obligors, extra, names)

    def moves(
        self,
        position: Array,
        span: tuple[int, int],
        grade_positions: tuple[Array, Array],
        grades: int,
    ) -> Array:
        """Count obligors by their grade in the first period of `span` (rows) and in the second.

        For each of the two periods, `grade_positions` maps a grade code to its position, or to
        `grades` for default, `grades` + 1 for having left and + 2 for another model. An obligor
        with several rows counts once, with its worst.
        """
        counts = np.zeros((grades, grades + 3))
        for keys, period, state in self._slices():
            at_the_start, at_the_end = (each[state >> 1] for each in grade_positions)
            grade = np.where(position[period] == span[0], at_the_start, at_the_end)
            defaulted = (state & 1).astype(bool)
            rated = grade <= grades
            then, now = (rated & (position[period] == each) for each in span)
            first = (
                pd.DataFrame({"grade": grade[then], "defaulted": defaulted[then]})
                .groupby(keys[then], sort=False)
                .max()
            )
            second = pd.Series(grade[now]).groupby(keys[now], sort=False).max()
            moved = first.index.isin(keys[(grade == grades + 2) & (position[period] == span[1])])
            end = second.reindex(first.index).fillna(pd.Series(grades + 1 + moved, first.index))
            end = np.where(first["defaulted"], grades, end).astype(int)
            performing = (first["grade"] < grades).to_numpy()
            np.add.at(counts, (first["grade"].to_numpy()[performing], end[performing]), 1)
        return counts

    def repeated_defaults(self, is_counted: Array, performs: Array) -> tuple[int, int]:
        """The defaults in some periods and grades, and how many repeat an obligor's earlier one."""
        defaults = repeats = 0
        for keys, period, state in self._slices():
            flagged = np.flatnonzero(state & 1)
            flagged = flagged[is_counted[period[flagged]] & performs[state[flagged] >> 1]]
            pairs = pd.DataFrame(
                {"obligor": keys[flagged], "period": period[flagged]}
            ).drop_duplicates()
            defaults += len(pairs)
            repeats += len(pairs) - pairs["obligor"].nunique()
        return defaults, repeats

    def _slices(self) -> Iterator[list[Array]]:
        """All rows, in slices that each hold the whole of their obligors."""
        if self._waiting:
            self._hash_waiting()
        count = self._rows // _PART_ROWS + 1
        if count == 1 and self._parts:
            yield [np.concatenate(column) for column in zip(*self._parts, strict=True)]
            return
        shares = [(keys >> np.uint64(56)).astype(np.uint8) % count for keys, _, _ in self._parts]
        for number in range(count if self._parts else 0):
            chosen = [np.flatnonzero(share == number) for share in shares]
            pairs = list(zip(self._parts, chosen, strict=True))
            yield [
                np.concatenate([part[column][index] for part, index in pairs])
                for column in range(3)
            ]
