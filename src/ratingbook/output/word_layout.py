"""Measure text as Word will set it in Arial: for the columns' widths, and the contents' pages.

All lengths are in points.
"""

import math
import re
from dataclasses import dataclass
from functools import cache

import numpy as np

from ratingbook.display.document import blocks
from ratingbook.display.document.blocks import Style, Text, plain

CELL_MARGIN = 4.0
RESULT_INDENT = 74.0  # leaves room for the longest status
WIDEST_PICTURE = 454.0

_LINE_HEIGHT = 1.15  # of the font's size
_LONGEST_WORD = 0.55  # of the table's width. A longer one, such as a path, may be broken.
_SAFETY = 1.03  # for a font that stands in for Arial
_SHORT_TABLE = 150.0  # one that is lower stays on one page
_LEAST_PIECE = 30.0  # of a table that runs over two pages

# The widths of Arial's letters, in units of the font's size. Any other letter takes 0.556.
_WIDTHS = {
    letter: width
    for letters, width in (
        ("ijl'", 0.222),
        (" \u00a0.,:;/!Ift|", 0.278),
        ('()-r"', 0.333),
        ("cksvxyzJ\u2002", 0.5),
        ("ABEKPSVXYFTZ&", 0.667),
        ("CDHNRUwGOQ", 0.74),
        ("mM%W■▲◆●○\u2003", 0.9),
    )
    for letter in letters
}


@cache
def _width(word: str, is_bold: bool) -> float:
    # A letter of an East Asian script is as wide as it is high.
    width = sum(_WIDTHS.get(letter, 1.0 if letter >= "\u2e80" else 0.556) for letter in word)
    return 1.08 * width if is_bold else width


def _words(text: Text, size: float, *, is_bold: bool = False) -> list[tuple[str, float]]:
    """Each word, space and line break, with its width."""
    words = []
    for run in text:
        run_is_bold = is_bold or run.style not in (Style.PLAIN, Style.FAINT, Style.CODE)
        for word in re.findall(r"[ \n]|[^ \n]+", run.text):
            words.append((word, size * _width(word, run_is_bold)))
    return words


def lines(text: Text, size: float, room: float, *, is_bold: bool = False) -> int:
    count = 1
    used = 0.0
    for word, width in _words(text, size, is_bold=is_bold):
        if word == "\n" or (word != " " and used + width > room and used):
            count += 1
            used = 0
        if word != "\n":
            used += width
    return count


@dataclass(frozen=True)
class TableLayout:
    """The columns' widths, and the size of the text at which no word is broken."""

    widths: list[float]
    size: float
    row_heights: list[float]

    def keeps_with_next(self, row: int) -> bool:
        """A short table stays on one page, and a long one leaves no single line by itself."""
        heights = self.row_heights
        if row + 1 == len(heights):
            return False
        above = sum(heights[: row + 1])
        below = sum(heights[row + 1 :])
        return sum(heights) < _SHORT_TABLE or min(above, below) < _LEAST_PIECE


def lay_out(table: blocks.Table, room: float, size: float) -> TableLayout:
    """Each column gets its longest word. What is left saves cells from wrapping, then headings."""
    demands = _column_demands(table, size)
    margins = 2 * CELL_MARGIN + 1
    free = room - margins * demands.shape[1]
    demands[0] = np.minimum(demands[0], _LONGEST_WORD * room)
    if demands[0].sum() > free:
        smaller = max(math.floor(2 * size * free / demands[0].sum()) / 2, 5)
        demands *= smaller / size
        size = smaller
    widths = demands[0]
    for wanted in demands[1:]:
        widths = widths + _shares(free - widths.sum(), np.maximum(wanted - widths, 0))
    widths += max(free - widths.sum(), 0) / len(widths)
    widths = (widths + margins) * room / (widths + margins).sum()

    def height(row: list[Text], *, is_bold: bool) -> float:
        cells = zip(row, widths, strict=True)
        most = max(
            lines(cell, size, width - 2 * CELL_MARGIN, is_bold=is_bold) for cell, width in cells
        )
        return most * size * _LINE_HEIGHT + 2.5

    heights = [height(table.head, is_bold=True)] if table.head else []
    heights += [height(row, is_bold=False) for row in table.rows]
    return TableLayout(widths.tolist(), size, heights)


def _shares(free: float, wants: np.ndarray) -> np.ndarray:
    """Divide some room. The modest wants are met in full, and the others share by their roots."""
    shares = np.zeros_like(wants)
    weights = np.sqrt(wants)
    for column in np.argsort(wants):
        if wants[column] > 0 and free > 0:
            shares[column] = min(wants[column], free * weights[column] / weights.sum())
            free -= shares[column]
            weights[column] = 0
    return shares


def _column_demands(table: blocks.Table, size: float) -> np.ndarray:
    """Three rows: each column's longest word, its cells' longest line, and its heading."""
    demands = np.zeros((3, len(table.numeric)))
    longest_word, longest_line, heading = demands
    rows = [(table.head, True), *((row, False) for row in table.rows)]
    for row, is_head in rows:
        lengths = heading if is_head else longest_line
        for column, cell in enumerate(row):
            line = 0.0
            for word, width in _words(cell, size, is_bold=is_head):
                line = 0 if word == "\n" else line + width
                # A number such as "12 / 345" stays on one line.
                unbroken = line if table.numeric[column] and not is_head else width
                longest_word[column] = max(longest_word[column], unbroken)
                lengths[column] = max(lengths[column], line)
    return _SAFETY * demands


@dataclass(frozen=True)
class PageSize:
    """The room for text, and the sizes of the fonts."""

    width: float
    height: float
    text: float
    table_text: float


def estimate_pages(document: blocks.Document, page: PageSize) -> dict[str, int]:
    """The page of each section. A word processor corrects it once it updates the fields."""
    pages: dict[str, int] = {}
    number = 1
    used = 0.0
    waiting: list[blocks.Heading] = []  # headings stay with what follows them
    for block in document.blocks:
        if isinstance(block, blocks.Heading):
            waiting.append(block)
            continue
        heights = _heights(block, page, len(document.sections))
        heights[0] += sum((23, 31, 22)[heading.level] for heading in waiting)
        for place, height in enumerate(heights):
            if used + height > page.height:
                number += 1
                used = 0
            used += height
            if place == 0:
                pages |= {heading.text: number for heading in waiting}
        waiting = []
    return pages | {heading.text: number for heading in waiting}


def _heights(block: blocks.Block, page: PageSize, sections: int) -> list[float]:
    """The heights of a block's pieces, between which a page may end."""
    line = page.text * _LINE_HEIGHT

    def paragraph(text: Text, room: float) -> list[float]:
        return [line] * (lines(text, page.text, room) - 1) + [line + 4]

    def caption(text: Text) -> float:
        return lines(blocks.text("Table 10 ", plain(text)), 8, page.width) * 8 * _LINE_HEIGHT + 9

    match block:
        case blocks.Paragraph(text):
            return paragraph(text, page.width)
        case blocks.Results(items):
            room = page.width - RESULT_INDENT
            return [x for item in items for text in item.paragraphs for x in paragraph(text, room)]
        case blocks.Picture():
            width, height = block.figure.get_size_inches()
            return [min(page.width, WIDEST_PICTURE) * height / width + caption(block.caption)]
        case blocks.Table():
            layout = lay_out(block, page.width, page.table_text)
            rows = layout.row_heights
            pieces = [caption(block.caption) if block.number else 0]
            for place, height in enumerate(rows):
                if place and not layout.keeps_with_next(place - 1):
                    pieces.append(0)
                pieces[-1] += height
            return [*pieces, 6]
    return [line + 10 + sections * (line + 1)]
