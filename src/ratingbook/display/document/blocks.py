"""What a report is made of. Every string is text, and never markup."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import compress
from typing import Any, NamedTuple

import pandas as pd

from ratingbook.display import formats
from ratingbook.display.markup import SHAPES
from ratingbook.verdicts.finding import ALARMS, STATUSES
from ratingbook.wording import counted, listing

INK = {"red": "A61B12", "amber": "8A5200", "green": "1C6B3A", "inconclusive": "54499A"}
WASH = {"red": "FBE4E1", "amber": "FDF1D6"}

MANY, MOST_SHOWN = 25, 10
"""Of more than `MANY` subjects, a report shows the worst `MOST_SHOWN` and counts the rest."""

_UNPRINTABLE = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")


class Run(NamedTuple):
    """A stretch of text. Its style is "bold", "faint", a status, or none."""

    text: str
    style: str = ""


Text = list[Run]


def text(*parts: str | Run) -> Text:
    """A control character, which Word refuses, is shown by its symbol."""

    def symbol(match: re.Match[str]) -> str:
        return chr(0x2400 + ord(match[0])) if match[0] < " " else "\ufffd"

    runs = (Run(part) if isinstance(part, str) else part for part in parts)
    return [
        Run(_UNPRINTABLE.sub(symbol, x.text.replace("\r\n", "\n")), x.style) for x in runs if x.text
    ]


def badge(status: str) -> Run:
    """A status by word, shape and colour."""
    return Run(f"{SHAPES[status]}\u00a0{status}", status if status in INK else "faint")


def worth_showing(marks: Sequence[str]) -> list[bool]:
    """All of a few rows. Of many, the worst alarms or, if none is judged, the last rows."""
    places = range(len(marks))
    if len(marks) <= MANY:
        return [True for _ in places]
    alarms = [place for status in ALARMS for place in places if marks[place] == status]
    shown = set(alarms[:MOST_SHOWN] if any(marks) else places[-MOST_SHOWN:])
    return [place in shown for place in places]


def by_status(marks: Sequence[str]) -> str:
    """The end of a sentence that counts them.

    >>> by_status(["green", "red", "green"])
    ': 1 red and 2 green'
    """
    counts = [f"{marks.count(x):,} {x}" for x in STATUSES if x in marks]
    return f": {listing(counts, quote=False)}" * bool(counts)


class Heading(NamedTuple):
    """Level 0 is the title, and 1 is in the contents."""

    level: int
    text: str


class Paragraph(NamedTuple):
    text: Text


class Table(NamedTuple):
    """`widths` are relative, and `marks` gives the status that shades each row."""

    number: int | None
    caption: Text
    head: list[Text]
    rows: list[list[Text]]
    widths: Sequence[float]
    numeric: Sequence[bool]
    marks: Sequence[str]

    @property
    def is_short(self) -> bool:
        """Whether to keep it on one page."""
        letters = sum(len(run.text) for row in self.rows for cell in row for run in cell)
        return len(self.rows) < 13 and letters < 1200


class Picture(NamedTuple):
    number: int
    caption: Text
    figure: Any
    alt: str


class Contents(NamedTuple):
    """A line of links to the numbered sections, which holds however the pages fall."""


BETWEEN_ENTRIES = "\u00a0· "


def entry(title: str) -> str:
    """A heading in the contents, kept on one line."""
    return re.sub(r"\s", "\u00a0", title)


class PageBreak(NamedTuple):
    pass


Block = Heading | Paragraph | Table | Picture | Contents | PageBreak
Cell = str | Run | Sequence[str | Run]


@dataclass
class Document:
    """Blocks in order. Tables with a caption, and all figures, are numbered."""

    title: str
    blocks: list[Block] = field(default_factory=list)
    _numbers: Counter[str] = field(default_factory=Counter)

    def __post_init__(self) -> None:
        self.title = _plain(self.title)

    @property
    def chapters(self) -> list[str]:
        return [x.text for x in self.blocks if isinstance(x, Heading) and x.level == 1]

    def heading(self, level: int, title: str) -> None:
        if level == 1 and not title.startswith("Annex"):
            title = f"{len(self.chapters) + 1}\u2002{title}"
        self.blocks.append(Heading(level, _plain(title)))

    def say(self, *parts: str | Run) -> None:
        if runs := text(*parts):
            self.blocks.append(Paragraph(runs))

    def grid(
        self,
        head: Sequence[str],
        rows: Iterable[Sequence[Cell]],
        widths: Sequence[float],
        *,
        caption: str = "",
        numeric: Sequence[bool] = (),
        marks: Sequence[str] = (),
    ) -> None:
        """A table of text. Without rows there is none."""
        cells = [[text(x) if isinstance(x, str | Run) else text(*x) for x in row] for row in rows]
        if not cells:
            return
        number = self._next("table") if caption else None
        shading = [x if x in ALARMS else "" for x in marks or [""] * len(cells)]
        aligned = numeric or [False] * len(widths)
        self.blocks.append(
            Table(number, text(caption), list(map(text, head)), cells, widths, aligned, shading)
        )

    def table(
        self,
        frame: pd.DataFrame,
        caption: str,
        columns: str,
        statuses: Mapping[str, str] | None = None,
        kept: Sequence[bool] | None = None,
    ) -> None:
        """Some columns of a result. `statuses` marks rows by their first column.

        The rows are those `kept`, or else those `worth_showing`.
        """
        frame = frame[[name for name in columns.split() if name in frame]].dropna(axis=1, how="all")
        marks = [(statuses or {}).get(name, "") for name in frame.iloc[:, 0]]
        kept = worth_showing(marks) if kept is None else kept
        if not all(kept):
            kept = [x or name == "Total" for x, name in zip(kept, frame.iloc[:, 0], strict=True)]
            rest = [mark for mark, shown in zip(marks, kept, strict=True) if not shown]
            caption += f" The workbook has {counted(len(rest), 'more row')}{by_status(rest)}."
            frame, marks = frame[kept], list(compress(marks, kept))
        if frame.empty:
            self.say(caption)
            return
        kinds = {name: formats.kind_of(name, x, frame) for name, x in frame.items()}
        rates = frame[[x for x in frame if kinds[x] == "rate"]].to_numpy(float).ravel()
        cells: list[Sequence[Cell]] = [
            formats.cells(x, kinds[name], rates) for name, x in frame.items()
        ]
        head, numeric = list(map(formats.heading, frame)), [kinds[x] != "text" for x in frame]
        widths = [
            min(max(*map(len, (*column, *name.split()))), 26) + 3.0
            for name, column in zip(head, cells, strict=True)
        ]
        if any(marks):
            cells.append([badge(mark) if mark else "" for mark in marks])
            head, numeric, widths = [*head, "Finding"], [*numeric, False], [*widths, 18]
        self.grid(
            head, zip(*cells, strict=True), widths, caption=caption, numeric=numeric, marks=marks
        )

    def picture(self, figure: Any, caption: str) -> None:
        from ratingbook.display.figures.canvas import describe

        alt = _plain(f"{describe(figure)} {caption}")
        self.blocks.append(Picture(self._next("figure"), text(caption), figure, alt))

    def _next(self, kind: str) -> int:
        self._numbers[kind] += 1
        return self._numbers[kind]


def _plain(words: str) -> str:
    return "".join(run.text for run in text(words))
