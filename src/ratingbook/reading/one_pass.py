"""One pass over one table, which collects every fault instead of stopping at the first."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from ratingbook.errors import InputError, MissingColumn
from ratingbook.methods.core.checks import Array
from ratingbook.reading import headings
from ratingbook.reading.account import EMPTY, NOTE, USED, Account, Line, Omission
from ratingbook.reading.audit import NOT_USED, Audit, Doubt, Objection
from ratingbook.reading.cells import numbers
from ratingbook.reading.cells.dates import DateColumn
from ratingbook.reading.cells.labels import Vocabulary
from ratingbook.reading.cells.numbers import Kind, NumberColumn
from ratingbook.reading.faults import Faults
from ratingbook.reading.options import Source
from ratingbook.reading.table import Chunk, Table, as_list
from ratingbook.wording import Tally, counted, listing


def _one_ahead(chunks: Iterator[Chunk], pool: ThreadPoolExecutor) -> Iterator[Chunk]:
    """Parse each chunk while the one before is used."""
    chunk = next(chunks, None)
    while chunk is not None:
        coming = pool.submit(next, chunks, None)
        yield chunk
        chunk = coming.result()


class Reading:
    """One pass over one table. `roles` gives the position of each column that is read.

    `resembled` holds the roles whose heading only resembles one of their names.
    `spare` holds unused columns that are read only to see whether a row calls itself a total.
    `named_by` holds, for each further column's role, the setting that named the column.
    `reasons` holds each reason for which a row was left out, after that of a row which is used.
    `meaning`, `account` and `offers` go into the audit.
    """

    def __init__(
        self,
        table: Table,
        lexicon: headings.Lexicon,
        source: Source,
        block: str,
        progress: Callable[[str], None],
    ) -> None:
        self.table = table
        self.source = source
        self.block = block
        self.name = table.name
        self.facts = table.facts
        self.doubts = table.doubts
        self.notices: list[str] = []
        self.faults = Faults(table, block)
        self.roles = headings.match(table.headings, lexicon, source.columns, block, table.name)
        self.resembled = {
            role
            for role, position in self.roles.items()
            if role not in source.columns and lexicon.named(table.headings[position]) != role
        }
        self.meaning: list[str] = []
        self.spare: dict[str, int] = {}
        self.rows_read = 0
        self.account = Account(0, (), Line(USED))
        self.named_by: dict[str, str] = {}
        self.offers: dict[str, str] = {}
        self.vocabularies: dict[Vocabulary, None] = {}
        self.missing: Counter[str] = Counter()
        self.reasons: list[Omission] = [USED]
        self.number_columns: dict[str, NumberColumn] = {}
        self._date_columns: dict[str, DateColumn] = {}
        self._progress = progress
        self._hint: str | None = None
        self._sha256 = ""

    def __contains__(self, role: str) -> bool:
        return role in self.roles

    @property
    def has_counts(self) -> bool:
        """Whether a row counts obligors, and is not one."""
        return "obligors" in self or "survivors" in self

    @property
    def has_objections(self) -> bool:
        return any(isinstance(doubt, Objection) for doubt in self.doubts)

    def heading(self, role: str) -> str:
        return self.table.headings[self.roles[role]]

    def where(self, role: str) -> str:
        return f'{self.name}, column "{self.heading(role)}"'

    def need(self, *choices: str) -> None:
        """Stop unless one of these roles has a column."""
        if not any(role in self for role in choices):
            raise MissingColumn(
                f"{self.name} needs a column for {' or '.join(choices)}. "
                f"Its headings are {listing(filter(None, self.table.headings), most=25)}. "
                f"Name the right one in bank.yml as {self.block}.columns.{choices[0]}."
            )

    def add_columns(self, names: Sequence[str], setting: str) -> dict[str, str]:
        """Read further columns that the user named. Returns the role given to each."""
        roles = {name: f"{setting}: {name}" for name in names}
        for name, role in roles.items():
            where = f"{self.block}.{setting}"
            self.named_by[role] = setting
            self.roles[role] = headings.find(name, self.table.headings, where, self.name)
        return roles

    @property
    def unused(self) -> dict[str, int]:
        """The headings that have no role, and their positions."""
        return {
            x: position
            for position, x in enumerate(self.table.headings)
            if x and position not in self.roles.values()
        }

    def chunks(self, numeric: Sequence[str]) -> Iterator[Chunk]:
        """The table's rows.

        Other threads parse the next chunk and hash the file, which saves a fifth of a large run.
        """
        self.table.spare = frozenset(self.spare.values()) - set(self.roles.values())
        source = self.table.chunks(sorted({*self.roles.values(), *self.spare.values()}))
        with ThreadPoolExecutor(2) as pool:
            digest = pool.submit(self.table.sha256)
            for chunk in _one_ahead(source, pool):
                if not len(chunk.rows):
                    continue
                if not self.rows_read:
                    samples = (chunk.columns[self.roles[r]][:300] for r in numeric if r in self)
                    self._hint = numbers.decimal_mark(
                        x for cells in samples for x in as_list(cells)
                    )
                self.rows_read += len(chunk.rows if chunk.copies is None else chunk.copies)
                self._progress(Tally(f"Reading {self.name}: {self.rows_read:,} rows"))
                yield chunk
        pa.default_memory_pool().release_unused()
        if not self.rows_read:
            raise InputError(f"{self.name} has headings but no rows. Check the export.")
        self._sha256 = digest.result()

    def number_column(self, role: str, kind: Kind) -> NumberColumn:
        if role not in self.number_columns:
            column = NumberColumn(
                kind,
                self.where(role),
                self.block,
                self.source.decimal,
                self._hint,
                self.table.delimiter,
            )
            if kind == "rate":
                column.bare_exponent = numbers.EXPONENTS[self.stated_unit(role) or "fraction"]
            self.number_columns[role] = column
        return self.number_columns[role]

    def date_column(self, role: str) -> DateColumn:
        column = DateColumn(self.where(role), self.block, self.source.date_order)
        return self._date_columns.setdefault(role, column)

    def stated_unit(self, role: str) -> str | None:
        """The unit of a rate's bare numbers, by the setting or else the heading."""
        unit = headings.unit(self.heading(role))
        column = self.number_columns.get(role)
        mixed = column is not None and column.has_shown_rates and column.has_bare
        if mixed and unit == "percent" and not self.source.pd_unit:
            raise headings.percent_in_doubt(self.where(role), self.block)
        return self.source.pd_unit or unit

    def settle_faults(self, excused: Sequence[int] = ()) -> None:
        """Stop if there are bad rows, unless they are to be excluded.

        Faults in rows with an excused tag do not count, since those rows are set aside anyway.
        """
        bad = self.faults.settle(excused, stop=self.source.bad_rows == "stop")
        if bad:
            self.doubts.append(
                Doubt(
                    f"The data checks excluded {counted(bad, 'row')} with a missing or invalid "
                    "entry.",
                    "See tables/excluded_rows.csv.",
                )
            )

    def code_of(self, reason: Omission) -> int:
        """Its place among the `reasons`, which it joins if it is new."""
        if reason not in self.reasons:
            self.reasons.append(reason)
        return self.reasons.index(reason)

    def lines_of(self, codes: Array, rows: Array | None = None) -> tuple[Line, list[Line]]:
        """The rows used, and those left out for each reason. A code may stand for many `rows`."""
        counts = np.bincount(codes, rows, len(self.reasons))
        used, *left_out = map(Line, self.reasons, counts)
        return used, left_out

    def reconcile(self, left_out: Sequence[Line], used: Line) -> Account:
        """Draw up the `account`, with the rows that were skipped before any was looked at."""
        skipped = [Line(EMPTY, self.table.empty_rows), Line(NOTE, self.table.note_rows)]
        read = self.rows_read + sum(line.rows for line in skipped)
        self.account = Account(read, (*skipped, *left_out), used)
        lines = self.account.rows_left_out
        assert read == used.rows + sum(line.rows for line in lines), "rows went missing"
        if not used.rows:
            reasons = listing((f"{x.rows:,.0f} {x.reason.item}" for x in lines), quote=False)
            raise InputError(f"{self.name} has no row left to use. Left out: {reasons}.")
        return self.account

    def audit(self) -> Audit:
        lines: list[tuple[Any, ...]] = []
        for position, heading in enumerate(self.table.headings):
            roles = [role for role, used in self.roles.items() if used == position]
            for role in roles:
                named = role in self.named_by or role in self.source.columns
                how = "by the settings" if named else "by its heading"
                lines.append((heading, self.named_by.get(role, role), how, self.missing[role]))
            if heading and not roles:
                lines.append((heading, NOT_USED, "no", np.nan))
        commas = [self.heading(role) for role, x in self.number_columns.items() if x.mark == ","]
        facts = [f"Decimal commas in {listing(commas)}."] if commas else []
        facts += [
            f'Dates in "{self.heading(role)}" have the {column.order.replace("_", " ")}.'
            for role, column in self._date_columns.items()
            if column.order
        ]
        dashes = [self.heading(role) for role, x in self.number_columns.items() if x.has_dashes]
        if dashes:
            facts.append(f"A dash in {listing(dashes)} was read as 0.")
        reread = sum((x.reread for x in self.vocabularies), Counter())
        if reread:
            pairs = (f'"{x}" as "{y}" ({count:,})' for (x, y), count in reread.most_common())
            facts.append(
                f"An agency's prefix or suffix was removed, or its label translated, in "
                f"{counted(reread.total(), 'cell')}: {listing(pairs, most=12, quote=False)}."
            )
        return Audit(
            block=self.block,
            name=self.name,
            files=tuple(self.table.hashes or [(self.name, self._sha256)]),
            meaning=tuple(self.meaning),
            columns=pd.DataFrame(lines, columns=["column", "role", "matched", "missing"]),
            account=self.account,
            offers=self.offers,
            excluded=self.faults.excluded,
            facts=(*self.facts, *facts),
            notices=tuple(self.notices),
            doubts=tuple(self.doubts),
        )
