"""A column of codes with labels, as Stata and SPSS keep them: which of the two is the value?"""

import re
from collections.abc import Mapping
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from ratingbook.reading import headings
from ratingbook.reading.audit import Doubt
from ratingbook.reading.cells.labels import as_text, fold
from ratingbook.reading.cells.numbers import parse_number
from ratingbook.reading.options import Source
from ratingbook.reading.table import Table
from ratingbook.wording import listing

_FLAGS = {"default", "defaults"}
_MEASURES = {"score", "weight"}
_YES = re.compile(r"(yes|true|ja|oui|s[ií]|bad|schlecht|(in |en )?d[eé]faul?t(ed)?|ausgefallen)$")
_NO = re.compile(r"(no[nt]?|nein|nicht|kein|false|good|gut|performing|sain)\b")


class ValueLabels:
    """Decides once for each column, by its role, and records the decision in the table.

    A flag coded 0 and 1 keeps its codes, since its labels may be in any language. So does a
    column of numbers. A column without a role takes its labels if most of its values have one.
    """

    def __init__(self, table: Table, source: Source, lexicon: headings.Lexicon) -> None:
        self._table = table
        self._lexicon = lexicon
        candidates = headings.candidates(table.headings, lexicon)
        self._roles = {p: role for role, places in candidates.items() for p in places}
        named = {headings.key(x): role for role, x in source.columns.items() if x}
        for position, key in enumerate(map(headings.key, table.headings)):
            if key in named:
                self._roles[position] = named[key]
            elif self._roles.get(position) in source.columns:
                del self._roles[position]
        self._numbers = {*lexicon.with_unit, *lexicon.scaled, *lexicon.amounts, *_MEASURES}
        settings = ("default_values", "non_default_values")
        self._outcomes = {fold(x) for name in settings for x in getattr(source, name, ())}
        self._by_label: dict[int, bool] = {}

    def apply(self, position: int, cells: pa.Array, value_labels: Mapping[Any, str]) -> pa.Array:
        """A block of cells as labels or as codes, as its column's first block has decided."""
        is_text = cells.type == pa.string()
        heading = self._table.headings[position]
        labels = {
            x: y for x, y in value_labels.items() if isinstance(x, str) == is_text and y.strip()
        }
        values = cells.drop_null().unique()
        codes = values.to_pylist()
        if not codes or not labels:
            return cells
        if position not in self._by_label:
            self._by_label[position] = self._takes_labels(position, codes, labels)
        pairs = listing((f"{as_text(x)} = {y}" for x, y in labels.items()), most=25)
        how = "labels" if self._by_label[position] else "codes"
        fact = f'"{heading}" was read by its {how}: {pairs}.'
        if fact not in self._table.facts:  # a first look at the table leaves no facts behind
            self._table.facts.append(fact)
        if not self._by_label[position]:
            labelled_codes = [f"{as_text(x)} = {labels[x]}" for x in codes if x in labels]
            if 0 < len(labelled_codes) < len(codes) and self._roles.get(position) not in _FLAGS:
                self._warn(
                    Doubt(
                        f'In "{heading}", labelled codes were read as numbers: '
                        f"{listing(sorted(labelled_codes))}.",
                        "If one stands for no value, declare it as missing in the file.",
                    )
                )
            return cells
        names = [labels.get(x) or as_text(x) for x in codes]
        # Grades may take their order from these codes.
        code_of_label = self._table.coded.setdefault(headings.key(heading), {})
        for code, name in sorted([*labels.items(), *zip(codes, names, strict=True)]):
            if not is_text or code.isdecimal():
                code_of_label.setdefault(fold(name), float(code))
        return pa.array(names, pa.string()).take(pc.index_in(cells, values))

    def note_lost(self, position: int) -> None:
        self._warn(
            Doubt(
                f'"{self._table.headings[position]}" names value labels that the file does not '
                "hold, and was read by its codes.",
                "If it should have labels, export the file again.",
            )
        )

    def _takes_labels(self, position: int, codes: list[Any], labels: dict[Any, str]) -> bool:
        role = self._roles.get(position)
        most = 2 * sum(code in labels for code in codes) > len(codes)
        if role in _FLAGS:
            words = {fold(code): fold(name) for code, name in labels.items()}
            if self._outcomes:
                return not self._outcomes.isdisjoint(words.values())
            if "0" in words or {*words, *map(fold, codes)} <= {"0", "1"}:
                zero = words.get("0", "")
                one = words.get("1", "")
                names_it = self._lexicon.by_key.get(headings.key(zero)) in _FLAGS
                return bool(names_it or _YES.match(zero) or _NO.match(one))  # coded in reverse
            return most
        if role in self._numbers:  # Stata's `encode` turns numbers typed as text into labels
            numeric = sum(bool(parse_number(name)) for name in labels.values())
            return most and 2 * numeric > len(labels)
        return most or role not in (None, "challenger")

    def _warn(self, doubt: Doubt) -> None:
        if doubt not in self._table.doubts:
            self._table.doubts.append(doubt)
