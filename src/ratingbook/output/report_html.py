"""``report.html``: the short report as one file, which prints on A4."""

from collections.abc import Iterator
from pathlib import Path

from ratingbook.display.document import blocks
from ratingbook.display.document.blocks import INK, WASH, Document
from ratingbook.display.figures.canvas import data_address
from ratingbook.display.markup import Html, join, tag


def write_html(document: Document, path: Path) -> None:
    style = Path(__file__).with_suffix(".css").read_text(encoding="utf-8")
    style += "".join(f".{x} {{ color: #{ink}; font-weight: 600; }}" for x, ink in INK.items())
    style += "".join(f".is-{x} {{ background: #{wash}; }}" for x, wash in WASH.items())
    path.write_text(
        '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f'<link rel="icon" href="data:,">{tag("title", document.title)}<style>{style}</style>'
        f"</head><body><main>\n{chr(10).join(_elements(document))}\n</main></body></html>\n",
        encoding="utf-8",
        newline="\n",
    )


def _elements(document: Document) -> Iterator[Html]:
    anchors = {title: f"s{number}" for number, title in enumerate(document.chapters, 1)}
    for block in document.blocks:
        if isinstance(block, blocks.Heading):
            anchor = {"id": anchors[block.text]} if block.level == 1 else {}
            yield tag(f"h{block.level + 1}", block.text, **anchor)
        elif isinstance(block, blocks.Paragraph):
            yield tag("p", _runs(block.text))
        elif isinstance(block, blocks.Table):
            yield tag("div", _table(block), cls="scroll")
        elif isinstance(block, blocks.Picture):
            image = tag("img", src=data_address(block.figure), alt=block.alt)
            yield tag("figure", image, _caption("figcaption", "Figure", block))
        elif isinstance(block, blocks.Contents):
            links = [
                x
                for title, anchor in anchors.items()
                for x in (blocks.BETWEEN_ENTRIES, tag("a", blocks.entry(title), href=f"#{anchor}"))
            ]
            yield tag("nav", tag("b", "Contents"), *links)
        else:
            yield tag("div", cls="break")


def _runs(text: blocks.Text) -> Html:
    return join(tag("span", x.text, cls=x.style) if x.style else x.text for x in text)


def _caption(element: str, kind: str, block: blocks.Table | blocks.Picture) -> Html:
    return tag(element, tag("b", f"{kind} {block.number}"), " ", _runs(block.caption))


def _table(table: blocks.Table) -> Html:
    def cells(name: str, row: list[blocks.Text], **more: str) -> Html:
        pairs = zip(row, table.numeric, strict=True)
        return join(tag(name, _runs(x), cls="number" * right, **more) for x, right in pairs)

    parts = [_caption("caption", "Table", table)] if table.number else []
    shares = (100 * width / sum(table.widths) for width in table.widths)
    parts.append(Html("".join(f'<col style="width: {share:.1f}%">' for share in shares)))
    if table.head:
        parts.append(tag("thead", tag("tr", cells("th", table.head, scope="col"))))
    marked = zip(table.rows, table.marks, strict=True)
    rows = (tag("tr", cells("td", row), cls=mark and f"is-{mark}") for row, mark in marked)
    return tag("table", *parts, tag("tbody", *rows), cls="whole" * table.is_short)
