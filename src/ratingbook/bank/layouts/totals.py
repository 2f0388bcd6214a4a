"""Total rows: kept out of the data, and checked against it."""

import copy
import re
from collections.abc import Mapping
from dataclasses import replace
from itertools import chain, pairwise
from typing import Any

import numpy as np
import pandas as pd

from ratingbook.bank.grades.ranges import pd_range
from ratingbook.bank.layouts.subtotals import (
    Lines,
    Sum,
    are_two_breakdowns,
    classify,
    nested_ranges,
)
from ratingbook.methods.core.checks import Array
from ratingbook.reading.audit import Objection
from ratingbook.reading.cells.labels import Vocabulary, as_text, fold
from ratingbook.reading.cells.numbers import Kind
from ratingbook.reading.one_pass import Reading
from ratingbook.reading.rows import Rows
from ratingbook.reading.table import as_list, spread, take
from ratingbook.wording import listing

_WORD = (
    r"(?:grand |sub-? ?)?tota(?:l[set]?|al|ux)|sum|suma|razem|celkem|összesen"
    r"|(?:gesamt|zwischen)?summe|(?:ins)?gesamt(?:ergebnis)?"
)
_ALONE = re.compile(rf"(?:{_WORD}|overall|σ|итого|合[计計])[:*]?")
_WITH_NAME = re.compile(rf"^(?:{_WORD})\b[: ]*|[ ]+(?:{_WORD}):?$")
_OF_WHICH = re.compile(r"\W*(of which|thereof|o/w|davon|darunter|dont)\b", re.IGNORECASE)
_MOST_SPARE_VALUES = 5000
_MOST_TOTALS_ALIKE = 2  # one above the rows and one below
_ALL = {"all", "all grades", "all ratings", "all segments", "all years", "portfolio"}
_OTHER_KEYS = ("default", "proposed_grade", "next_grade", "override_reason", "external_rating")


class Totals:
    """Collects the total rows of a table whose rows are keyed by the given label columns.

    In a table of counts the sums decide. Elsewhere a row is a total if its label says so.
    """

    def __init__(self, reading: Reading, keys: Mapping[str, Vocabulary]) -> None:
        self._reading = reading
        self._keys = {role: words for role, words in keys.items() if role in reading}
        self._main = next(iter(keys))
        self._unchecked: list[Rows] = []
        self._count = 0
        self._mere_labels: set[tuple[str, str]] = set()

    def __len__(self) -> int:
        return self._count

    def split_off(self, rows: Rows) -> Rows:
        """The rows that are not totals."""
        is_sum = np.zeros(len(rows), dtype=bool)
        if not self._reading.has_counts:
            self._note_repeated_labels(rows)
        elif rows.is_whole:
            rows = self._filled_down(rows)
            is_sum = self._sums(rows)
        is_named = self._named(rows) & ~is_sum
        if is_named.any():
            self._unchecked.append(rows.take(is_named))
        is_total = is_sum | is_named
        if not is_total.any():
            return rows
        self._count += int(rows.counted()[is_total].sum())
        return rows.take(~is_total)

    def check(self, data: pd.DataFrame, amounts: Mapping[str, str], counted: Any) -> None:
        """Compare each total that is no sum of its neighbours with all the rows that it covers.

        `amounts` maps a role to its column in `data`. A total may cover all rows, or only those
        marked by `counted`.
        """
        agreed = True
        for rows in self._unchecked:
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
                            "A row may be missing from the export. If the row is no total, list "
                            "its grade in scale."
                        )
                        rows.fault(np.arange(len(rows)) == index, role, problem, remedy)
                        agreed = False
        if self._count and agreed:
            self._reading.facts.append("Total rows were checked against the others and left out.")

    def _filled_down(self, rows: Rows) -> Rows:
        """A pivot table names a period or a segment only on the first row of its block."""
        has_blanks = any("" in map(as_text, rows.distinct(role)[1]) for role in self._keys)
        if len(self._keys) < 2 or not has_blanks:
            return rows
        texts = {role: [as_text(x) for x in as_list(rows.cells(role))] for role in self._keys}
        columns = dict(rows.chunk.columns)
        for role, labels in texts.items():
            named = [label for label in labels if label and not names_total(label)]
            is_inner = [
                all(x[row] and not names_total(x[row]) for key, x in texts.items() if key != role)
                for row in range(len(rows))
            ]
            gaps = [row for row, label in enumerate(labels) if not label and is_inner[row]]
            is_blocked = (
                labels[0]
                and len(gaps) >= len(named) > 1
                and all(x != y for x, y in pairwise(named))
            )
            if not is_blocked:
                continue
            cells = list(as_list(rows.cells(role)))
            for row in gaps:
                cells[row] = cells[row - 1]
            columns[self._reading.roles[role]] = cells
            self._reading.facts.append(
                f'A blank in "{self._reading.heading(role)}" was read as the label above it.'
            )
        return Rows(self._reading, replace(rows.chunk, columns=columns), is_whole=True)

    def _named(self, rows: Rows) -> Array:
        """The rows that call themselves totals."""
        mask = np.zeros(len(rows), dtype=bool)
        unnamed = np.zeros(len(rows), dtype=bool)
        if self._main in self._keys:
            codes, values = rows.distinct(self._main, self._keys[self._main].limit)
            unnamed = spread(np.array([not as_text(value) for value in values]), codes)
        for role in (*self._keys, *self._reading.spare):
            mask |= self._claims(rows, role, unnamed)
        if self._main not in self._keys:  # an obligor called "Total" is one only in the last row
            unnamed[-1] = True
        if unnamed.any() and "obligor" in self._reading:
            names = as_list(take(rows.cells("obligor"), np.flatnonzero(unnamed)))
            mask[unnamed] |= np.array([self._names_total("obligor", name) for name in names])
        return mask

    def _claims(self, rows: Rows, role: str, unnamed: Array | bool = False) -> Array:
        """The rows that one column calls totals. `unnamed` ones have no label in the main one."""
        words = self._keys.get(role)
        codes, values = rows.distinct(role, None if words is None else words.limit)
        if words is None and len(values) > _MOST_SPARE_VALUES:
            return np.zeros(len(rows), dtype=bool)
        is_total = np.array([isinstance(x, str) and self._names_total(role, x) for x in values])
        if role in ("grade", "period") or not is_total.any():
            return spread(is_total, codes)
        # "Total return swaps" is a segment, and a lone "All" covers nothing else.
        alone = np.array([len(values) > 1 and _is_alone(as_text(x)) for x in values])
        return is_total[codes] & (unnamed | alone[codes])

    def _note_repeated_labels(self, rows: Rows) -> None:
        """Among single obligors, a label that many rows share is no total."""
        for role in self._keys:
            claims = self._claims(rows, role)
            if not claims.any():
                continue
            keys = pd.DataFrame({key: rows.distinct(key)[0][claims] for key in self._keys})
            alike = keys.assign(rows=rows.counted()[claims]).groupby(list(self._keys))["rows"].sum()
            repeated = alike[alike > _MOST_TOTALS_ALIKE].index.get_level_values(role)
            values = rows.distinct(role)[1]
            self._mere_labels |= {(role, fold(values[code])) for code in repeated}

    def _sums(self, rows: Rows) -> Array:
        """Which rows are sums of their neighbours. Notes the labels that only sound like one."""
        reading = self._reading
        is_sum = np.zeros(len(rows), dtype=bool)
        if "score" in reading or "obligor" in reading:
            return is_sum
        amounts = np.column_stack(
            [
                self._numbers(rows, role, "count")
                for role in ("obligors", "survivors", "defaults")
                if role in reading
            ]
        )
        pds = self._numbers(rows, "pd", "rate") if "pd" in reading else np.full(len(rows), np.nan)
        for role, vocabulary in self._keys.items():
            codes, values = rows.distinct(role, vocabulary.limit)
            labels = [as_text(value) for value in values]
            lines = Lines(
                labels=[labels[code] for code in codes],
                groups=self._groups(rows, role, ~is_sum),
                amounts=amounts,
                pds=pds,
                claims=self._claims(rows, role),
                are_grades=role == "grade",
            )
            is_sum[self._memos(lines)] = True
            if role == "grade":
                is_sum[self._nested(lines)] = True
            lines = replace(lines, groups=self._groups(rows, role, ~is_sum))
            is_sum[self._subtotals(role, lines)] = True
            if role == "segment":
                self._check_breakdowns(replace(lines, groups=self._groups(rows, role, ~is_sum)))
        return is_sum

    def _memos(self, lines: Lines) -> list[int]:
        """Rows such as "of which SME", whose obligors other rows count."""
        labels = {x for x in set(lines.labels) if _OF_WHICH.match(x) and not pd_range(x)}
        rows = [row for row, label in enumerate(lines.labels) if label in labels]
        if rows:
            self._reading.notices.append(
                f"Rows that repeat a part of others were left out: {_names(lines, rows)}."
            )
        return rows

    def _check_breakdowns(self, lines: Lines) -> None:
        if are_two_breakdowns(lines):
            self._reading.doubts.append(
                Objection(
                    "The first segments add up to the same counts as the others, as if they were "
                    "two breakdowns of the same obligors. All were counted.",
                    "Keep one breakdown, with portfolio.exclude for the other.",
                )
            )

    def _nested(self, lines: Lines) -> list[int]:
        sums, inner = nested_ranges(lines)
        self._note_subtotals(lines, sums)
        if inner:
            self._reading.doubts.append(
                Objection(
                    f"The ranges {_names(lines, inner)} do not add up to those that enclose them. "
                    "They were left out, and the enclosing ones were used.",
                    "Check the counts, or keep the rows of one level only.",
                )
            )
        return [*sums, *inner]

    def _subtotals(self, role: str, lines: Lines) -> list[int]:
        """The rows that are sums by one column's labels. A label of the scale is always a grade."""
        kinds = classify(lines)
        by_kind: dict[Sum, list[int]] = {kind: [] for kind in Sum}
        for row in chain(*lines.groups):
            if not self._is_declared(role, lines.labels[row]):
                by_kind[kinds[row]].append(row)
        sums = by_kind[Sum.SUBTOTAL]
        self._note_subtotals(lines, [row for row in sums if not lines.claims[row]])
        if by_kind[Sum.PERHAPS] and role == "grade":
            self._reading.doubts.append(
                Objection(
                    f"The counts of {_names(lines, by_kind[Sum.PERHAPS])} equal the sum of the "
                    "rows beside them. They were read as a grade, and not as a subtotal.",
                    'If they are a subtotal, call it "Total". If not, list the grades as scale.',
                )
            )
        no_totals = [x for x in by_kind[Sum.NONE] if lines.claims[x] and lines.amounts[x, 0] > 0]
        labels = {lines.labels[row] for row in no_totals} - {lines.labels[row] for row in sums}
        self._mere_labels |= {(role, fold(label)) for label in labels}
        if labels:
            self._reading.notices.append(
                f"The rows called {listing(sorted(labels))} are no sums, and count like any other."
            )
        return sums

    def _note_subtotals(self, lines: Lines, rows: list[int]) -> None:
        if rows:
            self._reading.notices.append(
                f"Rows that are sums of their neighbours were left out: {_names(lines, rows)}."
            )

    def _groups(self, rows: Rows, role: str, kept: Array) -> list[list[int]]:
        """The `kept` rows that agree in all labels but that of this role."""
        others = [x for x in (*self._keys, *_OTHER_KEYS) if x != role and x in self._reading]
        groups: dict[tuple[int, ...], list[int]] = {}
        keys = np.column_stack([kept, *(rows.distinct(other)[0] for other in others)]).tolist()
        for row in np.flatnonzero(kept).tolist():
            groups.setdefault(tuple(keys[row]), []).append(row)
        return list(groups.values())

    def _numbers(self, rows: Rows, role: str, kind: Kind) -> Array:
        """Read by a copy of the column's reader, which must not learn from the totals."""
        return copy.copy(self._reading.number_column(role, kind)).read(rows.cells(role))[0]

    def _is_declared(self, role: str, value: Any) -> bool:
        vocabulary = self._keys.get(role)
        code = vocabulary.find(value) if vocabulary else None
        return vocabulary is not None and code is not None and code < len(vocabulary.declared)

    def _names_total(self, role: str, value: Any) -> bool:
        if not names_total(as_text(value)):
            return False
        return not self._is_declared(role, value) and (role, fold(value)) not in self._mere_labels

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


def _names(lines: Lines, rows: list[int]) -> str:
    return listing(dict.fromkeys(lines.labels[row] or "(no label)" for row in sorted(rows)))


def names_total(text: str) -> bool:
    return _is_alone(text) or bool(_WITH_NAME.search(text.lower()))


def _is_alone(text: str) -> bool:
    return bool(_ALONE.fullmatch(text.lower())) or text.lower() in _ALL
