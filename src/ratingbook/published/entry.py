"""One printed cell beside its recomputed value."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from decimal import Decimal
from itertools import product


@dataclass(frozen=True)
class Entry:
    """A cell of the register.

    Attributes
    ----------
    computed
        None for a number that can only be quoted.
    corrected
        For an erratum: what should have been printed. The computed value must agree with it.
    span
        For a value that follows from other printed numbers: its range over their rounding.
    cross_checked
        It was computed from other printed results, and not from the source's own inputs.
    """

    item: str
    row: str
    column: str
    published: str
    computed: float | str | None = None
    note: str = ""
    corrected: str | None = None
    span: tuple[float, float] | None = None
    cross_checked: bool = False

    @property
    def status(self) -> str:
        if self.computed is None:
            return "quoted"
        if self.corrected is not None:
            explained = agrees(self.corrected, self.computed)
            return (
                "erratum" if explained and not agrees(self.published, self.computed) else "mismatch"
            )
        if agrees(self.published, self.computed):
            return "reproduced"
        if self.span is not None:
            low, high = rounding(self.published)
            if low <= self.span[1] and self.span[0] <= high:
                return "quoted"
        return "mismatch"


def rounding(printed: str) -> tuple[float, float]:
    """The values that round to a printed number.

    >>> rounding("0.45")
    (0.445, 0.455)
    """
    number = Decimal(printed)
    half = Decimal(5).scaleb(int(number.as_tuple().exponent) - 1)
    return float(number - half), float(number + half)


def agrees(printed: str, computed: float | str) -> bool:
    """Whether a value would be printed so."""
    if isinstance(computed, str) or not printed[-1].isdigit():
        return printed == computed
    low, high = rounding(printed)
    return low <= computed <= high


def derived(
    item: str, row: str, column: str, published: str, formula: Callable[..., float], *inputs: str
) -> Entry:
    """A number that follows from other printed numbers, whose own digits are not public."""
    corners = [formula(*corner) for corner in product(*map(rounding, inputs))]
    note = "Follows from other printed numbers, within their rounding."
    computed = formula(*map(float, inputs))
    span = min(corners), max(corners)
    return Entry(item, row, column, published, computed, note, span=span, cross_checked=True)


def cells(
    item: str,
    printed: str,
    columns: Iterable[str],
    computed: Iterable[Iterable[float]] | None = None,
) -> Iterator[Entry]:
    """The entries of a table typed as text, a row to a line: its name, a colon, its cells."""
    lines = [line.strip().partition(":") for line in printed.strip().splitlines()]
    names = list(columns)
    blank: list[Iterable[float | None]] = [[None] * len(names)] * len(lines)
    for (row, _, text), values in zip(lines, blank if computed is None else computed, strict=True):
        for column, published, value in zip(names, text.split(), values, strict=True):
            if published != "NA":
                yield Entry(item, row, column, published, None if value is None else float(value))
