"""Blocks as HTML. Text is escaped unless it is `Html`, so users' text can never act as markup."""

import re
from collections.abc import Iterable, Mapping

from markupsafe import Markup, escape

from ratingbook.display.document import blocks
from ratingbook.display.document.blocks import Run, Style, Text, plain
from ratingbook.verdicts.status import Status

_LONG_CELL = 24  # characters, from which a column of text may wrap
_MANY_COLUMNS = 9

Html = Markup
"""Text that is already markup. MarkupSafe escapes whatever else is joined or formatted into it."""


def join(parts: Iterable[object]) -> Html:
    return Html("").join(map(escape, parts))


def tag(name: str, *content: object, cls: str = "", **attributes: str) -> Html:
    """An element.

    >>> print(tag("td", "<b>", cls="text"))
    <td class="text">&lt;b&gt;</td>
    """
    if cls:
        attributes = {"class": cls} | attributes
    pairs = join(Html(' {}="{}"').format(key, value) for key, value in attributes.items())
    if name in ("img", "input"):
        return Html("<{}{}>").format(name, pairs)
    return Html("<{0}{1}>{2}</{0}>").format(name, pairs, join(content))


def true_minus(text: str) -> str:
    """Only a decimal number's sign is changed, so that labels and dates stay as they were typed.

    >>> true_minus("-0.5 in A-1 (-2.0% on 2025-12-31)")
    '−0.5 in A-1 (−2.0% on 2025-12-31)'
    """
    return re.sub(r"(?<![^\s(=\[])-(?=\d[\d,]*\.\d)", "−", text)


def badge(status: Status) -> Html:
    return of_text([blocks.badge(status)])


def facts(items: Mapping[str, object]) -> Html:
    rows = (join([tag("dt", name), tag("dd", value)]) for name, value in items.items())
    return tag("dl", *rows, cls="rb-facts")


def of_text(text: Text) -> Html:
    return join(_of_run(run) for run in text)


def _of_run(run: Run) -> Html:
    content = join([run.text])
    if isinstance(run.style, Status):
        content = tag("span", content, cls=f"rb-status rb-{run.style.name.lower()}")
    elif run.style is Style.BOLD:
        content = tag("strong", content)
    elif run.style is Style.FAINT:
        content = tag("span", content, cls="faint")
    elif run.style is Style.CODE:
        content = tag("code", content)
    return tag("a", content, href=run.link) if run.link else content


def of_block(block: blocks.Block, sections: list[str]) -> Html:
    """`sections` are the headings that the contents list."""
    match block:
        case blocks.Heading(level, title):
            anchor = {"id": f"s{sections.index(title) + 1}"} if level == 1 else {}
            return tag(f"h{level + 1}", title, **anchor)
        case blocks.Paragraph(text):
            return tag("p", of_text(text))
        case blocks.Results(items):
            return tag("ul", *map(_of_result, items), cls="rb-verdicts")
        case blocks.Contents():
            links = (
                tag("a", title, href=f"#s{number}") for number, title in enumerate(sections, 1)
            )
            return tag("nav", tag("p", tag("b", "Contents")), *links)
        case blocks.Picture():
            return _of_picture(block)
        case blocks.Table():
            table = of_table(block)
            if not block.number:
                return table
            return tag(
                "figure", caption("Table", block.number, block.caption), table, cls="rb-table"
            )


def caption(kind: str, number: str, text: Text) -> Html:
    return tag("figcaption", tag("b", f"{kind} {number}"), " ", of_text(text))


def _of_result(result: blocks.Result) -> Html:
    paragraphs = (tag("p", of_text(text)) for text in result.paragraphs)
    anchor = {"id": result.anchor} if result.anchor else {}
    return tag("li", badge(result.status), tag("div", *paragraphs), **anchor)


def _of_picture(picture: blocks.Picture) -> Html:
    from ratingbook.display.figures.canvas import data_address  # a page may need no matplotlib

    image = tag("img", src=data_address(picture.figure), alt=picture.alt, cls="rb-chart dark-light")
    label = caption("Figure", picture.number, picture.caption)
    return tag("figure", tag("div", image, cls="rb-scroll"), label, cls="rb-figure")


def of_table(table: blocks.Table) -> Html:
    """Without its caption. It scrolls sideways on a narrow screen, unless it is prose."""
    classes = []
    for column, is_numeric in zip(zip(*table.rows, strict=True), table.numeric, strict=True):
        is_long = max(len(plain(cell)) for cell in column) > _LONG_CELL
        if is_numeric:
            classes.append("")
        else:
            classes.append("text long" if is_long else "text")
    parts = []
    if table.head:
        head = zip(table.head, classes, strict=True)
        cells = (tag("th", of_text(name), cls=cls, scope="col") for name, cls in head)
        parts.append(tag("thead", tag("tr", *cells)))
    rows = (_of_row(table, place, classes) for place in range(len(table.rows)))
    parts.append(tag("tbody", *rows))
    frame = ["rb-scroll"]
    if len(classes) > _MANY_COLUMNS:
        frame.append("rb-wide")
    if table.is_prose:
        frame.append("rb-prose")
    return tag("div", tag("table", *parts), cls=" ".join(frame), tabindex="0")


def _of_row(table: blocks.Table, place: int, classes: list[str]) -> Html:
    cells = []
    for column, (cell, cls) in enumerate(zip(table.rows[place], classes, strict=True)):
        # A stacked row has no headings above it, so its cells carry them.
        label = {"data-label": plain(table.head[column])} if table.is_prose and table.head else {}
        cells.append(tag("td", of_text(cell), cls=cls, **label))
    mark = table.marks[place]
    return join([tag("tr", *cells, cls=f"is-{mark}" if mark and mark.is_alarm else ""), "\n"])
