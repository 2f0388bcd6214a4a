"""What the user leaves out: codes for a missing value, and rows excluded for a reason."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ratingbook.bank.portfolio.query_result import QueryResult
from ratingbook.methods.core.checks import Array
from ratingbook.reading import headings
from ratingbook.reading.account import Omission
from ratingbook.reading.audit import Doubt
from ratingbook.reading.cells.labels import as_text
from ratingbook.reading.one_pass import Reading
from ratingbook.reading.preview import Preview
from ratingbook.reading.rows import Rows
from ratingbook.reading.table import Cells, decoded
from ratingbook.settings import schema
from ratingbook.settings.exclusions import ExclusionKind, kind_hinted

NEVER_CODED = ("obligor", "obligors", "defaults", "period")
TRAILING = r"[.,]0+$| 00:00:00([.]0+)?$"

_CODE = re.compile(r"-?9{2,}[7-9]|-?99|-[19]|-?8{4,}")
_GAP = 0.1
_OUTCOME_ROLES = ("default", "defaults", "default_rate", "rated_on", "defaulted_on")


class Omissions:
    """Applies ``missing_values`` and ``exclude`` to each chunk.

    `kinds` holds the kind of each reason for which `apply` may leave a row out.
    """

    def __init__(self, reading: Reading, settings: schema.Portfolio) -> None:
        self._reading = reading
        self.query = QueryResult(reading)
        self._settings = settings
        given = settings.missing_values
        self._rules = {
            reason: {
                reading.add_columns([name], "exclude")[name]: values
                for name, values in rule.items()
            }
            for reason, rule in settings.exclusions_by_precedence.items()
        }
        if isinstance(given, dict):
            names = reading.table.headings
            setting = "portfolio.missing_values"
            self._codes = {headings.find(x, names, setting, reading.name): given[x] for x in given}
        else:
            coded = {x: p for x, p in reading.roles.items() if reading.named_by.get(x) != "exclude"}
            self._codes = {p: given for x, p in coded.items() if given and x not in NEVER_CODED}
        self._needed = [x for x in ("grade", "pd", "default") if x in reading]
        self._needed += ["score"] if "score" in reading and "grade" not in reading else []
        self.kinds = {_left_out(reason): settings.kind_of(reason) for reason in self._rules}
        for role in self._needed:
            self.kinds[self._missing(role)] = ExclusionKind.PROCESS_DEFICIENCY

    def apply(self, rows: Rows) -> tuple[Rows, dict[Omission, Array]]:
        """The rows with their codes blanked, and for each reason the rows to leave out."""
        reading = self._reading
        columns = dict(rows.chunk.columns)
        left_out = {
            _left_out(reason): np.logical_and.reduce(
                [_is_in(rows.cells(x), values) for x, values in rule.items()]
            )
            for reason, rule in self._rules.items()
        }
        if self.query:
            left_out[Omission("warnings of the query")] = self.query.take_warnings(rows)
            for reason, kind, is_excluded in self.query.exclusions(rows):
                self.kinds[_left_out(reason)] = kind
                left_out[_left_out(reason)] = is_excluded
        for position in self._codes.keys() & columns.keys():
            cells = decoded(columns[position])
            coded = _is_in(cells, self._codes[position])
            if isinstance(cells, list):
                columns[position] = [
                    None if x else cell for x, cell in zip(coded, cells, strict=True)
                ]
            else:
                columns[position] = pc.if_else(coded, pa.scalar(None, cells.type), cells)
            for role in (x for x in self._needed if reading.roles[x] == position):
                left_out[self._missing(role)] = coded
        if self._codes:
            rows = Rows(reading, replace(rows.chunk, columns=columns))
        return rows, left_out

    def kept(self, preview: Preview) -> Array:
        """Which rows of a preview meet no exclusion."""
        is_kept = np.ones(len(preview), dtype=bool)
        for rule in self._rules.values():
            meets = np.ones(len(preview), dtype=bool)
            for role, wanted in rule.items():
                codes, cells = preview.values(self._reading.roles[role])
                meets &= _is_in(cells, wanted)[codes]
            is_kept &= ~meets
        return is_kept

    def doubts(self, frame: pd.DataFrame, roles: Iterable[str]) -> Iterator[Doubt]:
        """Exclusions that meet no row or have no clear kind, and numbers that look like codes."""
        reading = self._reading
        for reason in self._rules:
            if _left_out(reason) not in reading.reasons:
                yield unmet_exclusion(reason)
                continue
            doubt = unconfirmed_kind(reason, self._settings)
            if doubt:
                yield doubt
        for role in roles:
            values = frame[role].to_numpy()
            for code in _evident_codes(values, frame["obligors"].to_numpy()):
                yield Doubt(
                    f'{code:g} in "{reading.heading(role)}" lies far from the other values, and '
                    "was used as a number.",
                    "If it is a code, list it under portfolio.missing_values.",
                )

    def _missing(self, role: str) -> Omission:
        return _left_out(missing_as_a_reason(self._reading.heading(role)))


def without_outcome(rows: Rows, defaults: Array | None) -> Array:
    """The rows left out whose outcome is blank or invalid. It is no fault, but CR9 needs it."""
    unknown = np.zeros(len(rows), dtype=bool) if defaults is None else np.isnan(defaults)
    for role in _OUTCOME_ROLES:
        unknown |= rows.overlooked.get(role, False)
    return unknown & rows.left_out


def unmet_exclusion(reason: str) -> Doubt:
    return Doubt(
        f'The exclusion "{reason}" applies to no row.', "Check its values under portfolio.exclude."
    )


def unconfirmed_kind(reason: str, settings: schema.Portfolio) -> Doubt | None:
    """For an exclusion whose name hints at a kind that the settings do not declare."""
    if reason in settings.exclusion_kinds:
        return None
    hinted = kind_hinted(reason)
    if not hinted or settings.kind_of(reason) is not ExclusionKind.OUT_OF_SCOPE:
        return None
    return Doubt(
        f'The exclusion "{reason}" was taken to be out of scope, so its obligors are '
        "in no supervisory return. Its name suggests one of the ECB's exclusions.",
        f"Under portfolio.exclusion_kinds, give it the kind {hinted} or out_of_scope.",
    )


def missing_as_a_reason(heading: str) -> str:
    return f'"{heading}" is missing'


def _left_out(reason: str) -> Omission:
    return Omission(f"left out: {reason}")


def as_compared(values: Sequence[str]) -> list[str]:
    return [re.sub(TRAILING, "", x.strip().lower()) for x in values]


def _is_in(cells: Cells, values: Sequence[str]) -> Array:
    """As text, whatever the letter case, and with 9999.0 as 9999."""
    text = pa.array(map(as_text, cells), pa.string()) if isinstance(cells, list) else cells
    text = pc.utf8_lower(pc.utf8_trim_whitespace(text.cast(pa.string()).fill_null("")))
    wanted = pa.array(as_compared(values), pa.string())
    is_wanted = pc.is_in(pc.replace_substring_regex(text, TRAILING, ""), wanted)
    return is_wanted.to_numpy(zero_copy_only=False)


def _evident_codes(values: Array, n: Array) -> list[float]:
    """Repeated values such as 9999 or -1 at either end, with a gap to all the others."""
    ends = np.fmin.reduce(values), np.fmax.reduce(values)
    if not any(_CODE.fullmatch(f"{end:.12g}") for end in ends):
        return []
    levels = np.unique(values[~np.isnan(values)])
    coded = np.array([bool(_CODE.fullmatch(f"{x:.12g}")) for x in (*levels[:3], *levels[-3:])])
    others = np.setdiff1d(levels, np.append(levels[:3], levels[-3:])[coded])
    if len(others) < 5:
        return []
    margin = max(_GAP * np.ptp(others), 1.5 * np.diff(others).max())
    far = levels[(levels < others[0] - margin) | (levels > others[-1] + margin)]
    return [code for code in far if np.nansum(n[values == code]) > 1]
