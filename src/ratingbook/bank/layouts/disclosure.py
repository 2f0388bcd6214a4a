"""A table by ranges of PDs as a bank prints it, such as the disclosure template EU CR9."""

from collections.abc import Iterator, Sequence
from typing import Any

from ratingbook.bank.columns import roles
from ratingbook.bank.grades.ranges import pd_range
from ratingbook.reading import headings
from ratingbook.reading.cells.labels import as_text
from ratingbook.reading.cells.numbers import is_missing, parse_number
from ratingbook.reading.options import Source
from ratingbook.reading.table import Chunk, Reshaped, Table, as_list

_CLASS_HEADINGS = (
    "exposureclass",
    "exposureclasses",
    "risikopositionsklasse",
    "catégoriedexposition",
)
_DEFAULTS = "Defaults (beside the obligors)"
_MOST_ROWS = 5000


class Disclosure(Reshaped):
    """Without its column letters and repeated headings, and with the class on every row."""

    def __init__(self, printed: Table, found: dict[str, list[int]]) -> None:
        names = list(printed.headings)
        self._range = found["grade"][0]
        self._obligors = found["obligors"][0]
        after = self._obligors + 1
        if "defaults" not in found and after < len(names) and not names[after]:
            names[after] = _DEFAULTS  # its heading stands a row lower, under that of the obligors
        classes = [place for place, x in enumerate(names) if headings.key(x) in _CLASS_HEADINGS]
        self._class = classes[0] if classes and "segment" not in found else None
        if self._class is not None:
            names[self._class] = f"Segment ({names[self._class]})"
        super().__init__(printed, names)

    def chunks(self, positions: Sequence[int]) -> Iterator[Chunk]:
        """The rows of data. A class holds until the next is named, for the rows with a range."""
        exposure_class = None
        for chunk in self.wide_chunks(range(len(self.headings))):
            columns = [as_list(chunk.columns[place]) for place in range(len(self.headings))]
            numbered: list[tuple[int, Sequence[Any]]] = []
            for number, *cells in zip(chunk.rows.tolist(), *columns, strict=True):
                is_data = self._is_data(cells)
                if self._class is not None:
                    is_title = sum(not is_missing(cell) for cell in cells) == 1
                    if not is_missing(cells[self._class]) and (is_data or is_title):
                        exposure_class = cells[self._class]
                    if not is_missing(cells[self._range]):
                        cells[self._class] = exposure_class
                if is_data:
                    numbered.append((number, cells))
                else:
                    self.note_rows += 1
            yield self.from_rows(numbered, positions)

    def _is_data(self, cells: list[Any]) -> bool:
        """Headings, titles and the columns' letters have no range, and no number of obligors."""
        return bool(
            pd_range(as_text(cells[self._range])) or parse_number(as_text(cells[self._obligors]))
        )


def as_disclosure(table: Table, source: Source) -> Table | None:
    """The table as a disclosure, if its grades are ranges of PDs and it counts obligors."""
    lexicon = roles.LEXICONS["portfolio"].including(source.columns)
    candidates = headings.candidates(table.headings, lexicon)
    if "grade" not in candidates or "obligors" not in candidates:
        return None
    first = table.peek([candidates["grade"][0], candidates["obligors"][0]])
    if first is None or len(first.rows) > _MOST_ROWS:
        return None
    labels = [as_text(cell) for cell in as_list(first.columns[candidates["grade"][0]])]
    if 2 * sum(pd_range(label) is not None for label in labels) <= len(labels):
        return None
    return Disclosure(table, candidates)
