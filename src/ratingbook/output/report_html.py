"""A document as one HTML file, which reads on a phone and prints on A4."""

from pathlib import Path

from ratingbook.display import markup
from ratingbook.display.document.blocks import Document
from ratingbook.output.writing import write_text


def write_html(document: Document, path: Path) -> None:
    style = Path(__file__).with_suffix(".css").read_text(encoding="utf-8")
    body = "\n".join(markup.of_block(block, document.sections) for block in document.blocks)
    head = (
        '<meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        '<link rel="icon" href="data:,">'
        f"{markup.tag('title', document.title)}<style>{style}</style>"
    )
    write_text(
        path,
        f'<!DOCTYPE html>\n<html lang="en"><head>{head}</head>'
        f"<body><main>\n{body}\n</main></body></html>\n",
    )
