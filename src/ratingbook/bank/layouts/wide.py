"""Tables with years or grades across the columns, turned into one row for each."""

from collections.abc import Iterator, Sequence
from typing import Any

from ratingbook.bank.columns import roles
from ratingbook.bank.grades.order import recognised_order
from ratingbook.bank.layouts.disclosure import as_disclosure
from ratingbook.bank.layouts.matrix import as_matrix
from ratingbook.errors import InputError
from ratingbook.reading import headings
from ratingbook.reading.cells.labels import as_text
from ratingbook.reading.names import is_a_period, period_in
from ratingbook.reading.options import Source
from ratingbook.reading.table import Chunk, Reshaped, Table, as_list, is_blank
from ratingbook.wording import listing

_MEASURES = {"obligors", "survivors", "defaults", "default_rate", "pd", "exposure"}
_TELLING = {"obligors", "defaults", "default", "default_rate", "obligor"}
_RATINGS = {"grade", "score", "pd"}
_RATE = "Default rate"

Across = dict[int, tuple[str, str]]
"""For each column that runs across: its period or grade, and the heading of what it holds."""


class Lengthwise(Reshaped):
    """Each row of a wide table once for each period or grade, under its own row number."""

    def __init__(self, wide: Table, role: str, across: Across) -> None:
        self._across = across
        self._fixed = [p for p, name in enumerate(wide.headings) if name and p not in across]
        self._labels = list(dict.fromkeys(label for label, _ in across.values()))
        self._measures = list({headings.key(x): x for _, x in across.values()}.values())
        names = [*(wide.headings[p] for p in self._fixed), role.capitalize(), *self._measures]
        super().__init__(wide, names)
        self.facts.append(
            f"The {role}s {listing(self._labels)} run across the columns, which were read as "
            f"{listing(self._measures)}. Each row counts once for each {role}."
        )

    def chunks(self, positions: Sequence[int]) -> Iterator[Chunk]:
        place = {(label, headings.key(x)): p for p, (label, x) in self._across.items()}
        if len(place) < len(self._across):
            raise InputError(f"{self.name} has two columns for the same thing. Remove one.")
        unused = [p for own, p in enumerate(self._fixed) if own not in set(positions) - self.spare]
        self.wide.spare = frozenset(unused)
        for chunk in self.wide_chunks(sorted([*self._fixed, *self._across])):
            cells = {p: as_list(column) for p, column in chunk.columns.items()}
            numbered: list[tuple[int, Sequence[Any]]] = []
            for index, number in enumerate(chunk.rows.tolist()):
                fixed = [cells[p][index] for p in self._fixed]
                for label in self._labels:
                    own = (place.get((label, headings.key(x))) for x in self._measures)
                    values = [None if p is None else cells[p][index] for p in own]
                    empty = all(map(is_blank, values))
                    numbered.append((number, [] if empty else [*fixed, label, *values]))
            yield self.from_rows(numbered, positions)


def lengthwise(table: Table, source: Source) -> Table:
    """The table as it is, unless nothing but its columns across could give the counts or rates."""
    reshaped = as_matrix(table, source) or as_disclosure(table, source)
    if reshaped:
        return reshaped
    named = {role for role, heading in source.columns.items() if heading}
    years = _years_across(table.headings)
    measures = [headings.key(measure) for _, measure in years.values()]
    # "Obligors (2023)" beside "Defaults (2024)" is a plain table.
    repeated = len(set(measures)) < len(measures)
    others = ["" if repeated and p in years else x for p, x in enumerate(table.headings)]
    roles = _roles(others) | named
    if roles & _TELLING:
        return table
    if "period" in roles:
        free = {p: x for p, x in enumerate(others) if x not in source.columns.values()}
        grades = {p: x for p, x in free.items() if 0 < len(x) < 9 and not _roles([x])}
        grades = {p: x for p, x in grades.items() if x.lower() not in ("total", "all")}
        if len(grades) > 1 and not roles & _RATINGS and recognised_order(list(grades.values())):
            return Lengthwise(table, "grade", {p: (x, _RATE) for p, x in grades.items()})
    elif _roles([measure for _, measure in years.values()]) & _TELLING:
        if all(is_a_period(table.headings[p]) for p in years):
            _check_rates(table, list(years))
        return Lengthwise(table, "period", years)
    return table


def _roles(names: Sequence[str]) -> set[str]:
    return set(headings.candidates(names, roles.LEXICONS["portfolio"]))


def _years_across(names: Sequence[str]) -> Across:
    across = {}
    for position, name in enumerate(names):
        split = period_in(name)
        if split:
            period = split.period
            rest = split.rest.replace("_", " ").replace("()", "").strip(" -:,")
            if not rest or _roles([rest]) & _MEASURES:
                across[position] = period, rest or _RATE
    return across


def _check_rates(table: Table, positions: list[int]) -> None:
    """Under bare years, whole numbers could be obligors, defaults or percentages."""
    first = table.peek(positions)
    columns = first.columns.values() if first else ()
    texts = [as_text(cell) for column in columns for cell in as_list(column)]
    if all(text.isdecimal() or not text for text in texts):
        raise InputError(
            f"{table.name} has years across its columns, and does not say what the cells count. "
            'Head the columns "Obligors 2024" and "Defaults 2024", or give default rates as 1.2%.'
        )
