"""A migration matrix as the input, turned into one row for each move."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from ratingbook.bank.columns import roles
from ratingbook.bank.grades.order import status
from ratingbook.bank.grades.states import Exit
from ratingbook.bank.layouts.totals import names_total
from ratingbook.errors import InputError
from ratingbook.methods.core.checks import Array
from ratingbook.reading import headings
from ratingbook.reading.audit import Doubt, Objection
from ratingbook.reading.cells.labels import as_text, fold
from ratingbook.reading.cells.numbers import Kind, NumberColumn, decimal_mark, looks_numeric
from ratingbook.reading.options import Source
from ratingbook.reading.table import Chunk, Reshaped, Table, as_list
from ratingbook.settings.schema import Rated
from ratingbook.wording import counted, listing

_BESIDE = {"period", "segment", "pd", "grade", "obligors"}
_OUTCOMES = ("default", "defaults")
_COUNTS = ("issuers", "numberofissuers", "rowtotal", "nrow")
_MOST_ROWS = 50_000


class Matrix(Reshaped):
    """Cells are counts, or shares beside each row's obligors. `start` holds the starting grade."""

    def __init__(
        self, wide: Table, start: int, ends: list[int], total: int | None, source: Source
    ) -> None:
        self._start = start
        self._ends = ends
        self._total = total
        self._source = source
        taken = {start, total, *ends}
        self._fixed = [p for p, name in enumerate(wide.headings) if name and p not in taken]
        # What stands in brackets is no part of a name, and tells the reader where it comes from.
        usual = {
            "grade": f"Grade ({wide.headings[start] or 'first column'})",
            "next_grade": "Next grade (headings)",
            "obligors": "Obligors (cells)",
        }
        if headings.plays(wide.headings[start], ["grade"], roles.LEXICONS["portfolio"]):
            usual["grade"] = wide.headings[start]
        elif not headings.plays(usual["grade"], ["grade"], roles.LEXICONS["portfolio"]):
            usual["grade"] = "Grade"
        own = [source.columns.get(role) or name for role, name in usual.items()]
        super().__init__(wide, [*(wide.headings[p] for p in self._fixed), *own])
        self._labels = [_as_end(wide.headings[p], source) for p in ends]
        self.facts.append(
            "The table was read as a migration matrix from the rows' grades to "
            f"{listing(self._labels, most=30)}. Each cell counts as a row."
        )

    def chunks(self, positions: Sequence[int]) -> Iterator[Chunk]:
        for chunk in self.wide_chunks(range(len(self.wide.headings))):
            cells = {p: as_list(column) for p, column in chunk.columns.items()}
            starts = [as_text(x) for x in cells[self._start]]
            values = self._numbers(chunk, [cells[p] for p in self._ends], "real")
            for p, label in zip(self._ends, self._labels, strict=True):
                if not any(map(as_text, cells[p])):
                    self.doubts.append(
                        Doubt(f'The column "{label}" is empty, and was taken as zeros.')
                    )
            stays = [[fold(x) == fold(y) for y in self._labels] for x in starts]
            absorbing = ~(values * ~np.array(stays)).any(axis=1)
            absorbing &= [bool(status(x, Rated())) for x in starts]
            self._check_direction(starts, values)
            is_total = np.array([names_total(x) for x in starts])
            kept = ~is_total & ~absorbing
            self.note_rows += int((~kept).sum())
            sizes = None
            if self._total is not None:
                sizes = self._numbers(chunk, [cells[self._total]], "real")[kept, 0]
            counts = self._counts(values[kept], sizes, chunk.rows[kept])
            if is_total.sum() == 1 and (counts == values[kept]).all():
                stated = values[is_total][0]
                if not any((stated == values[x].sum(axis=0)).all() for x in (kept, ~is_total)):
                    raise self._error(chunk.rows[is_total][0], "is not the sum of the other rows")
            numbered: list[tuple[int, Sequence[Any]]] = [
                (chunk.rows[i], [*(cells[p][i] for p in self._fixed), starts[i], label, count])
                for i, row in zip(np.flatnonzero(kept), counts.tolist(), strict=True)
                for label, count in zip(self._labels, row, strict=True)
            ]
            yield self.from_rows(numbered, positions)

    def _check_direction(self, starts: list[str], values: Array) -> None:
        """Obligors move into default. If they only leave it, the matrix is the wrong way round."""
        from_default = np.array([status(label, Rated()) is Exit.IN_DEFAULT for label in starts])
        to_default = np.array([status(label, Rated()) is Exit.IN_DEFAULT for label in self._labels])
        if (
            values[from_default][:, ~to_default].any()
            and not values[~from_default][:, to_default].any()
        ):
            raise InputError(
                f"{self.name} is a migration matrix in which obligors leave default, and none "
                "enters it. Transpose it, so that the starting grades run down the first column."
            )

    def _numbers(self, chunk: Chunk, columns: list[list[Any]], kind: Kind) -> Array:
        flat = [cell for column in columns for cell in column]
        block = "portfolio"
        decimal = self._source.decimal
        reader = NumberColumn(kind, self.name, block, decimal, decimal_mark(flat), self.delimiter)
        values, unreadable = (x.reshape(len(columns), -1).T for x in reader.read(flat))
        worded = [[any(map(str.isalpha, as_text(x))) for x in column] for column in columns]
        unknown = np.isnan(values) & np.transpose(worded)  # a blank or a dash is 0, but not "n/a"
        bad = (unreadable | unknown | (values < 0)).any(axis=1)
        if bad.any():
            raise self._error(chunk.rows[bad][0], "has a cell that is no count or share")
        return np.nan_to_num(values)

    def _counts(self, values: Array, sizes: Array | None, rows: Array) -> Array:
        sums = values.sum(axis=1)
        held = values.any(axis=1)
        whole = next((x for x in (1, 100) if np.allclose(sums[held], x, rtol=0.02)), None)
        if whole is None:
            self._blame_stray_shares(values, sizes, rows)
        if whole and (sizes is None or np.allclose(sizes[held], sums[held], rtol=0.02)):
            raise InputError(
                f"{self.name} is a migration matrix whose rows each add up to {whole}, so it holds "
                'shares. Add a column "Obligors" with the number at the start of each row.'
            )
        if whole is None or sizes is None:
            wrong = (values % 1).any(axis=1) | (sums != (sums if sizes is None else sizes))
            if wrong.any():
                raise self._error(rows[wrong][0], "adds up neither to its obligors nor to 100%")
            if sizes is None and held.sum() > 2 and ((sums > 75) & (sums <= 102))[held].all():
                self.doubts.append(
                    Objection(
                        "The cells of the migration matrix were read as counts, although every "
                        "row adds up to nearly 100.",
                        'Add a column "Obligors", and one for those who left.',
                    )
                )
            return values
        exact = sizes[:, None] * values / whole
        wrong = (sizes % 1 > 0) | (held & (sizes == 0)) | (~held & (sizes > 0))
        if wrong.any():
            raise self._error(rows[wrong][0], "needs shares, and a whole number of obligors")
        counts = np.round(exact)
        digits = max(len(f"{x:.10f}".rstrip("0")) - 2 for x in (values / whole).ravel())
        unclear = (sizes > 10**digits) | (counts.sum(axis=1) != sizes)
        counts[np.arange(len(counts)), counts.argmax(axis=1)] += sizes - counts.sum(axis=1)
        self.facts.append("The cells are shares, and were multiplied by each row's obligors.")
        if unclear.any():
            self.doubts.append(
                Doubt(
                    f"The shares do not settle the counts in {counted(unclear.sum(), 'row')} of "
                    "the migration matrix. The nearest whole numbers were used, and any "
                    "difference was assigned to the largest cell.",
                    "Give the counts, or more digits and a column for those who left.",
                )
            )
        return counts

    def _blame_stray_shares(self, values: Array, sizes: Array | None, rows: Array) -> None:
        """If the cells are shares, name the first row that does not add up to the whole."""
        sums = values.sum(axis=1)
        are_counts = not (values % 1).any() and (sizes is None or (sums == sizes).any())
        for whole in () if are_counts else (1, 100):
            fits = np.isclose(sums, whole, rtol=0.02)
            if fits.any():
                first = np.flatnonzero(~fits & (sums > 0))[0]
                raise self._error(rows[first], f"adds up to {sums[first]:g}, and not to {whole}")

    def _error(self, row: int, problem: str) -> InputError:
        (name,), (number,) = self.places(np.array([row]))
        return InputError(f"{name}, row {number} of the migration matrix {problem}. Correct it.")


def _as_end(heading: str, source: Source) -> str:
    lexicon = roles.LEXICONS["portfolio"].including(source.columns)
    if headings.plays(heading, _OUTCOMES, lexicon) and not status(heading, Rated()):
        return "Default"
    return heading


def as_matrix(table: Table, source: Source) -> Table | None:
    """The table as a matrix, if the grades down one column also run across the headings."""
    candidates = headings.candidates(
        table.headings, roles.LEXICONS["portfolio"].including(source.columns)
    )
    for role in _OUTCOMES:  # across a matrix, such a heading is where obligors end
        candidates.pop(role, None)
    free = [p for p in range(len(table.headings)) if not any(p in x for x in candidates.values())]
    if candidates.keys() - _BESIDE or len(free) < 2:
        return None
    start = candidates["grade"][0] if "grade" in candidates else free[0]
    first = table.peek([start])
    if first is None:
        return None
    down = {
        fold(x) for x in as_list(first.columns[start][:_MOST_ROWS]) if not names_total(as_text(x))
    } - {""}
    ends = [p for p in free if p != start and table.headings[p]]
    if len(first.rows) > _MOST_ROWS or not down & {fold(table.headings[p]) for p in ends}:
        return None
    first = table.peek(sorted({start, *free})) or first
    remarks = [p for p in ends if not looks_numeric(first.columns[p])]
    ends = [p for p in ends if p not in remarks or fold(table.headings[p]) in down]
    if 2 * len(down & {fold(table.headings[p]) for p in ends}) <= max(len(down), 2):
        return None
    sums = [p for p in ends if names_total(table.headings[p])]
    counts = [p for p in ends if headings.key(table.headings[p]) in _COUNTS]
    total = next(iter([*candidates.get("obligors", ()), *counts, *sums]), None)
    return Matrix(table, start, [p for p in ends if p not in (*sums, *counts)], total, source)
