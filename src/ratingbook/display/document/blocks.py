"""What a page is made of. Every string is text, and never markup."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any, NamedTuple

import pandas as pd

from ratingbook.display import formats
from ratingbook.display.formats import Kind
from ratingbook.verdicts.status import Status

SHAPES = {
    Status.RED: "■",
    Status.AMBER: "▲",
    Status.INCONCLUSIVE: "◆",
    Status.GREEN: "●",
    Status.NOT_ASSESSED: "○",
}

_UNPRINTABLE = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")


class Style(StrEnum):
    PLAIN = "plain"
    BOLD = "bold"
    FAINT = "faint"
    CODE = "code"


class Run(NamedTuple):
    """Some text in a style, or in the colour of a status. `link` is an address in the book."""

    text: str
    style: Style | Status = Style.PLAIN
    link: str = ""


Text = list[Run]
Cell = str | Run | Sequence[str | Run]


def text(*parts: str | Run) -> Text:
    """The parts as runs. A control character, which Word refuses, is shown by its symbol."""
    runs = [Run(part) if isinstance(part, str) else part for part in parts]
    return [run._replace(text=printable(run.text)) for run in runs if run.text]


def printable(words: str) -> str:
    def symbol(match: re.Match[str]) -> str:
        return chr(0x2400 + ord(match[0])) if match[0] < " " else "\ufffd"

    return _UNPRINTABLE.sub(symbol, words.replace("\r\n", "\n"))


def plain(runs: Text) -> str:
    return "".join(run.text for run in runs)


def bold(words: str) -> Run:
    return Run(words, Style.BOLD)


def faint(words: str) -> Run:
    return Run(words, Style.FAINT)


def badge(status: Status, word: str = "") -> Run:
    """A status by word, shape and colour."""
    return Run(f"{SHAPES[status]}\u00a0{word or status}", status)


class Heading(NamedTuple):
    """Level 0 is the title, and level 1 is in the contents."""

    level: int
    text: str


class Paragraph(NamedTuple):
    text: Text


class Table(NamedTuple):
    """Without a caption it has no `number`. `marks` gives the status that shades each row.

    The rows of a table that `is_prose` are stacked on a narrow screen.
    """

    number: str
    caption: Text
    head: list[Text]
    rows: list[list[Text]]
    numeric: Sequence[bool]
    marks: Sequence[Status | None]
    is_prose: bool = False


class Picture(NamedTuple):
    number: str
    caption: Text
    figure: Any
    alt: str


class Result(NamedTuple):
    """A status, and the paragraphs beside it. `anchor` lets a link reach it."""

    status: Status
    paragraphs: list[Text]
    anchor: str = ""


class Results(NamedTuple):
    items: list[Result]


class Contents(NamedTuple):
    """The list of the numbered sections."""


Block = Heading | Paragraph | Table | Picture | Results | Contents


@dataclass
class Document:
    """Blocks in order. Figures, and tables with a caption, are numbered after the `prefix`."""

    title: str
    prefix: str = ""
    blocks: list[Block] = field(default_factory=list)
    _numbers: Counter[str] = field(default_factory=Counter)

    def __post_init__(self) -> None:
        self.title = printable(self.title)

    @property
    def sections(self) -> list[str]:
        return [
            block.text for block in self.blocks if isinstance(block, Heading) and block.level == 1
        ]

    def heading(self, level: int, title: str) -> None:
        self.blocks.append(Heading(level, printable(title)))

    def section(self, title: str) -> None:
        self.heading(1, f"{self.next_number('section')}\u2002{title}")

    def annex(self, title: str) -> None:
        self._numbers["annex"] += 1
        letter = chr(ord("A") + self._numbers["annex"] - 1)
        self.heading(1, f"Annex {letter}\u2002{title}")

    def say(self, *parts: str | Run) -> None:
        runs = text(*parts)
        if runs:
            self.blocks.append(Paragraph(runs))

    def results(self, items: Iterable[Result]) -> None:
        items = list(items)
        if items:
            self.blocks.append(Results(items))

    def grid(
        self,
        head: Sequence[str],
        rows: Iterable[Sequence[Cell]],
        caption: str = "",
        *,
        numeric: Sequence[bool] = (),
        marks: Sequence[Status | None] = (),
        is_prose: bool = False,
    ) -> None:
        """A table of text. Without rows there is none."""
        cells = [[_as_text(cell) for cell in row] for row in rows]
        if not cells:
            return
        table = Table(
            number=self.next_number("table") if caption else "",
            caption=text(caption),
            head=[text(name) for name in head],
            rows=cells,
            numeric=numeric or [False] * len(cells[0]),
            marks=marks or [None] * len(cells),
            is_prose=is_prose,
        )
        self.blocks.append(table)

    def table(
        self,
        frame: pd.DataFrame,
        caption: str,
        *,
        kinds: Mapping[str, Kind] | None = None,
        statuses: Sequence[Status | None] = (),
    ) -> None:
        """A frame, with each column headed and formatted as it is declared, or as `kinds` says."""
        if frame.empty:
            return
        declared = {name: formats.kind_of(name, frame[name], frame) for name in frame}
        kinds = declared | dict(kinds or {})
        rates = frame[[name for name in frame if kinds[name] == "rate"]].to_numpy(float).ravel()
        head = [formats.heading(name) for name in frame]
        numeric = [kinds[name] not in ("text", "flag") for name in frame]
        columns: list[Sequence[Cell]] = [
            formats.cells(frame[name], kinds[name], rates) for name in frame
        ]
        if any(statuses):
            head.append("Status")
            numeric.append(False)
            columns.append([badge(status) if status else "" for status in statuses])
        self.grid(head, zip(*columns, strict=True), caption, numeric=numeric, marks=statuses)

    def picture(self, figure: Any, caption: str) -> None:
        """Its alternative text is the axes' titles and the caption."""
        from ratingbook.display.figures.canvas import describe  # a page may need no matplotlib

        alt = printable(f"{describe(figure)} {caption}")
        self.blocks.append(Picture(self.next_number("figure"), text(caption), figure, alt))

    def next_number(self, kind: str) -> str:
        self._numbers[kind] += 1
        return f"{self.prefix}{self._numbers[kind]}"


def _as_text(cell: Cell) -> Text:
    return text(cell) if isinstance(cell, str | Run) else text(*cell)
