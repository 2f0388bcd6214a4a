"""Numbers as people type them: decimal commas, thousands separators, percent and basis points."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass
from decimal import Decimal
from itertools import islice
from typing import Any, Literal

import numpy as np
import pyarrow as pa

from ratingbook.errors import InputError
from ratingbook.methods.core.checks import Array
from ratingbook.reading.cells.labels import GAPS
from ratingbook.reading.table import Cells, as_list, distinct, is_blank, spread

Kind = Literal["count", "rate", "real"]

MISSING = GAPS | {"na", "n/a", "n.a.", "none", "–", "—", "−", "."}
DASHES = {"-", "--", "–", "—", "−"}
EXPONENTS = {"fraction": 0, "percent": -2, "bp": -4}

_CURRENCY = r"[€$£¥]|eur|usd|gbp|chf"
_NUMBER = re.compile(
    rf"(?P<sign>[-+(]?)(?:(?:{_CURRENCY}) ?)?(?P<minus>-?)(?P<digits>[\d.,' ]*\d[.,]?)"
    rf"(?:e(?P<exponent>[-+]?\d{{1,3}}))? ?(?:(?P<unit>%|bps?)|{_CURRENCY})?(?P<after>[-)]?)",
    re.ASCII,
)
_PLAIN = re.compile(r"-?[0-9]{1,30}\.(?:[0-9]{1,2}|[0-9]{4,30})")  # a sure decimal point
_STYLES = {
    mark: re.compile(
        rf"(\d*|[1-9]\d{{0,2}}(?:[{other}' ]\d{{3}})+|[1-9]\d?(?:[{other}]\d\d)+[{other}]\d{{3}})"
        rf"(?:[{mark}](\d*))?"
    )
    for mark, other in (".,", ",.")
}
_TYPOGRAPHY = str.maketrans("−–’\u00a0\u202f\u2009％", "--'   %")


class ShownRate(float):
    """A fraction whose cell shows its unit, so that no heading or setting rescales it."""

    __slots__ = ()


@dataclass(frozen=True)
class Typed:
    """A number's text, taken apart. `readings` holds its digits under each decimal mark."""

    readings: dict[str, str]
    exponent: int
    has_unit: bool

    @property
    def ambiguous(self) -> bool:
        return len(set(self.readings.values())) > 1

    def value(self, mark: str | None) -> float:
        digits = self.readings.get(mark or next(iter(self.readings)))
        return math.nan if digits is None else float(f"{digits}e{self.exponent}")


def parse_number(text: str) -> Typed | None:
    """None if the text is no number.

    >>> parse_number("1.234,5").value(","), parse_number("25 bp").value(".")
    (1234.5, 0.0025)
    >>> parse_number("1,234").ambiguous
    True
    """
    if _PLAIN.fullmatch(text):
        return Typed({".": text}, 0, False)
    parts = (
        _NUMBER.fullmatch(text.translate(_TYPOGRAPHY).strip().lower()) if len(text) < 400 else None
    )
    if parts is None or (parts["sign"] == "(") != (parts["after"] == ")"):
        return None
    sign = "-" if parts["sign"] in ("-", "(") or parts["minus"] or parts["after"] else ""
    readings = {
        mark: f"{sign}{re.sub(r'[^0-9]', '', match[1])}.{match[2] or ''}"
        for mark, style in _STYLES.items()
        if (match := style.fullmatch(parts["digits"]))
    }
    shift = {None: 0, "%": -2}.get(parts["unit"], -4)
    return Typed(readings, int(parts["exponent"] or 0) + shift, bool(shift)) if readings else None


def setting_number(value: Any) -> Any:
    """A number from ``bank.yml``, such as ``0.05%``. A lone point is a decimal point."""
    if not isinstance(value, str):
        return value
    typed = parse_number(value)
    if typed is None:
        raise ValueError("should be a number, such as 0.12 or 12%")
    if typed.ambiguous and "," in value and "%" not in value:
        raise ValueError("could be read in two ways. Write it with a decimal point and no commas")
    if not typed.ambiguous:
        return typed.value(None)
    return typed.value("." if "." in value else ",")


def is_missing(value: Any) -> bool:
    return is_blank(value) or (isinstance(value, str) and value.strip().lower() in MISSING)


def is_dash(value: Any) -> bool:
    return isinstance(value, str) and value.strip() in DASHES


def looks_numeric(cells: Cells) -> bool:
    """Whether most of a column's first cells are numbers."""
    filled = cells if isinstance(cells, list) else cells.drop_null()[:20_000].to_pylist()
    sample = list(islice((value for value in filled if not is_missing(value)), 2000))
    return 2 * sum(map(_is_number, sample)) > len(sample) - 1


def _is_number(value: Any) -> bool:
    if isinstance(value, str):
        return bool(parse_number(value))
    return isinstance(value, int | float | Decimal) and not isinstance(value, bool)


def decimal_mark(values: Iterable[Any]) -> str | None:
    """The decimal mark that most of these cells show, if any shows one."""
    typed = (parse_number(value) for value in values if isinstance(value, str))
    votes = [next(iter(each.readings)) for each in typed if each and len(each.readings) == 1]
    return max(".,", key=votes.count) if votes else None


def _as_floats(cells: pa.Array) -> Array | None:
    try:
        return cells.cast(pa.float64(), safe=False).to_numpy(zero_copy_only=False)
    except pa.ArrowInvalid:
        return None


def _holds_numbers(cells: pa.Array) -> bool:
    return bool(pa.types.is_integer(cells.type) or pa.types.is_floating(cells.type))


class NumberColumn:
    """Reads one column, and remembers its decimal mark and units from chunk to chunk.

    The mark comes from the setting, else the column, else the table's other columns (`hint`).
    `bare_exponent` is the power of ten for numbers that carry no unit of their own.
    """

    def __init__(
        self,
        kind: Kind,
        where: str,
        block: str,
        mark: str | None,
        hint: str | None,
        delimiter: str | None,
    ) -> None:
        self.kind = kind
        self.where = where
        self.block = block
        self.mark = mark
        self.hint = hint
        self.delimiter = delimiter
        self.bare_exponent = 0
        self.has_bare = self.has_units = self.has_shown_rates = self.has_dashes = False

    def read(self, cells: Cells) -> tuple[Array, Array]:
        """The values, NaN where missing or unreadable, and which were unreadable."""
        codes = None
        if isinstance(cells, list | pa.DictionaryArray) or (
            not _holds_numbers(cells) and (self.kind == "count" or len(cells[:2000].unique()) < 500)
        ):
            codes, cells = distinct(cells)
        values = self._at_once(cells)
        if values is None:
            values, unreadable = self._one_by_one(as_list(cells))
        else:
            unreadable = np.isinf(values)
            self.has_bare = self.has_bare or bool((np.abs(values) > 0).any())
            values = values / 10.0**-self.bare_exponent
        values[unreadable] = np.nan
        return (values, unreadable) if codes is None else (values[codes], spread(unreadable, codes))

    def _at_once(self, cells: Cells) -> Array | None:
        """Let Arrow convert a column of plain numbers whose decimal mark is beyond doubt."""
        if isinstance(cells, list):
            return None
        if pa.types.is_string(cells.type):
            self.mark = self.mark or decimal_mark(cells[:500].to_pylist())
            text = (
                cells.buffers()[2].to_pybytes() if self.mark != "." and len(cells) > 500 else None
            )
            if self.mark == "," and text and b"." not in text:
                buffers = [*cells.buffers()[:2], pa.py_buffer(text.replace(b",", b"."))]
                cells = pa.Array.from_buffers(cells.type, len(cells), buffers, offset=cells.offset)
            elif self.mark != "." and (text is None or b"." in text):
                return None
        elif not _holds_numbers(cells):
            return None
        return _as_floats(cells)

    def _one_by_one(self, cells: list[Any]) -> tuple[Array, Array]:
        self.mark = self.mark or decimal_mark(cells)
        texts = {cell: parse_number(cell) for cell in cells if isinstance(cell, str)}
        ambiguous = [text for text, typed in texts.items() if typed and typed.ambiguous]
        if self.mark is None and ambiguous:
            self.mark = self._settle(ambiguous, len(ambiguous) < sum(map(bool, texts.values())))
        values = np.full(len(cells), np.nan)
        for index, cell in enumerate(cells):
            typed = texts.get(cell) if isinstance(cell, str) else None
            if typed and typed.has_unit:
                values[index] = typed.value(self.mark)
                self.has_units |= values[index] not in (0, 1)
            elif self.kind == "count" and is_dash(cell):
                values[index] = 0
                self.has_dashes = True
            elif isinstance(cell, ShownRate):
                values[index] = cell
                self.has_shown_rates |= cell != 0
            elif typed or (type(cell) in (int, float, Decimal) and not is_blank(cell)):
                number = typed.value(self.mark) if typed else float(cell)
                values[index] = number / 10.0**-self.bare_exponent
                self.has_bare |= abs(number) > 0
        missing = np.array([is_missing(cell) for cell in cells], dtype=bool)
        return values, ~np.isfinite(values) & ~missing

    def _settle(self, texts: list[str], some_whole: bool) -> str:
        """Decide what 1,234 or 1.234 means when nothing in its column shows it."""
        mark = "," if "," in texts[0] else "."
        other = ".,".replace(mark, "")
        if (
            self.kind == "count"
            and self.hint != mark
            and any(not text.strip().endswith("000") for text in texts)
        ):
            return other  # a count has no fraction
        if self.kind == "rate" and self.bare_exponent != -4 and "b" not in texts[0].lower():
            return mark  # a rate has no thousands
        if self.kind == "rate" and some_whole:
            return other  # basis points, among others that have no decimals
        if self.kind == "count" and self.hint == other:
            return other
        if self.kind != "count" and (self.hint or (self.delimiter == "," and mark == ".")):
            return self.hint or mark
        if self.kind == "count" and self.delimiter == mark == ",":
            return other
        raise InputError(
            f'{self.where}: in "{texts[0]}", the "{mark}" could mark thousands or decimals. '
            f'Set {self.block}.decimal to "." or "," in bank.yml.'
        )
