"""HTML fragments. Text is escaped unless it is `Html`, so users' text can never act as markup."""

import re
from collections.abc import Iterable, Mapping, Sequence
from html import escape
from typing import Any

import numpy as np
import pandas as pd

from ratingbook.display import formats
from ratingbook.display.formats import Kind
from ratingbook.verdicts.finding import NO_ACTION

SHAPES = {"red": "■", "amber": "▲", "inconclusive": "◆", "green": "●", "not assessed": "○"}

_WIDEST_MATRIX = 14


class Html(str):
    """Text that is already markup."""


def join(parts: Iterable[object]) -> Html:
    return Html("".join(part if isinstance(part, Html) else escape(str(part)) for part in parts))


def tag(name: str, *content: object, cls: str = "", **attributes: str) -> Html:
    """An element.

    >>> tag("td", "<b>", cls="text")
    '<td class="text">&lt;b&gt;</td>'
    """
    given = ({"class": cls} if cls else {}) | attributes
    opening = " ".join([name, *(f'{key}="{escape(value)}"' for key, value in given.items())])
    return Html(f"<{opening}>" + ("" if name in ("img", "input") else f"{join(content)}</{name}>"))


def true_minus(text: str) -> str:
    """Only a decimal number's sign is changed, so that labels and dates stay as they were typed.

    >>> true_minus("-0.5 in A-1 (-2.0% on 2025-12-31)")
    '−0.5 in A-1 (−2.0% on 2025-12-31)'
    """
    return re.sub(r"(?<![^\s(=\[])-(?=\d[\d,]*\.\d)", "−", text)


def badge(status: str) -> Html:
    """A status by word, shape and colour."""
    shape = tag("span", SHAPES[status], **{"aria-hidden": "true"})
    return tag("span", shape, " ", status, cls=f"rb-status rb-{status.replace(' ', '-')}")


def bullets(items: Iterable[object]) -> Html:
    return tag("ul", *(tag("li", item) for item in items))


def verdicts(rows: Iterable[tuple[str, Iterable[object]]]) -> Html:
    """A list of statuses, each beside its content."""
    return tag(
        "ul", *(tag("li", badge(x), tag("div", *content)) for x, content in rows), cls="rb-verdicts"
    )


def action(text: str) -> Html:
    return (
        tag("p", tag("b", "Action: "), text, cls="rb-action")
        if text not in ("", NO_ACTION)
        else Html("")
    )


def facts(items: Mapping[str, object]) -> Html:
    rows = (join([tag("dt", name), tag("dd", value)]) for name, value in items.items())
    return tag("dl", *rows, cls="rb-facts")


def table(frame: pd.DataFrame, kinds: Mapping[str, Kind] | None = None) -> Html:
    """A table that scrolls sideways on a narrow screen. `Html` cells are kept as they are."""
    head, columns = [], []
    kinds = {name: formats.kind_of(name, x, frame) for name, x in frame.items()} | dict(kinds or {})
    rates = frame[[name for name in frame if kinds[name] == "rate"]].to_numpy(float).ravel()
    for name, values in frame.items():
        kind = kinds[name]
        shown = formats.cells(values, kind, rates)
        cls = ""
        if kind in ("text", "flag"):
            cls = "text long" if max(map(len, shown), default=0) > 24 else "text"
        head.append(tag("th", formats.heading(name), cls=cls, scope="col"))
        texts = (x if isinstance(x, Html) else text for x, text in zip(values, shown, strict=True))
        columns.append([tag("td", text, cls=cls) for text in texts])
    return _grid(head, (join(row) for row in zip(*columns, strict=True)))


def matrix(frame: pd.DataFrame, corner: str, kind: Kind) -> Html:
    """A table whose row and column names are labels. A wide one is cut into parts."""
    shown = np.reshape(formats.cells(frame.to_numpy().ravel(), kind), frame.shape)
    parts = []
    for part in np.array_split(np.arange(frame.shape[1]), -(-frame.shape[1] // _WIDEST_MATRIX)):
        head = [
            tag("th", corner, cls="text"),
            *(tag("th", x, scope="col") for x in frame.columns[part]),
        ]
        rows = (
            join([tag("th", name, cls="text", scope="row"), *(_number(text) for text in row[part])])
            for name, row in zip(frame.index, shown, strict=True)
        )
        parts.append(_grid(head, rows))
    return join(parts)


def plain(head: Sequence[str], rows: Iterable[Sequence[str]], kinds: Sequence[Kind]) -> Html:
    """A table whose headings and cells are text already."""

    def cells(name: str, row: Sequence[str]) -> list[Html]:
        return [tag(name, x, cls="text" * (y == "text")) for x, y in zip(row, kinds, strict=True)]

    return _grid(cells("th", head), (join(cells("td", row)) for row in rows))


def _number(text: Any) -> Html:
    return tag("td", text, cls="faint" if text in ("0", "0.0%", formats.EMPTY) else "")


def _grid(head: Iterable[Html], rows: Iterable[Html]) -> Html:
    head = list(head)
    body = tag("tbody", *(join([tag("tr", row), "\n"]) for row in rows))
    return tag(
        "div",
        tag("table", tag("thead", tag("tr", *head)), body),
        cls="rb-scroll rb-wide" if len(head) > 9 else "rb-scroll",
        tabindex="0",
    )
