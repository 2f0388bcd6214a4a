"""The index that ``search.js`` reads: an entry for each section, glossary term and function.

Sphinx's own index knows only whole pages, and fetches its snippets, which a browser refuses to do
from disk. This one is a script, and holds the text.
"""

import json
import posixpath
from collections.abc import Iterable, Iterator
from dataclasses import asdict, dataclass, field
from pathlib import Path

from bs4 import BeautifulSoup, SoupStrainer, Tag

from ratingbook.topics.catalogue import PLACES

_CLASSES_LEFT_OUT = ["headerlink", "toctree-wrapper", "cell_input", "rb-label", "rb-explorer"]
_PASSAGES = "p, figcaption, table.table tr, .rb li, .rb td.long"
_DEFINITIONS = "dl.glossary, section > dl.py"


@dataclass
class Entry:
    """`names` are what it may be looked for under, besides its title."""

    address: str
    title: str
    page: str
    passages: list[str]
    names: list[str] = field(default_factory=list)


def write_index(html: Path, pages: Iterable[str], target: Path) -> None:
    """Index the built `pages`, which are named by their addresses within the folder `html`."""
    entries: list[Entry] = []
    sections: dict[str, Entry] = {}  # by each address that leads into one
    lessons: list[tuple[str, list[str]]] = []
    for page in sorted(pages):
        article = _article(html / page)
        page_title = _text(article.find_all("h1")[0])
        # Definitions are entries of their own, and no part of their section's text.
        for definitions in article.select(_DEFINITIONS):
            if "glossary" in definitions["class"]:
                lessons += _lessons(definitions, page)
            entries += _definitions(definitions.extract(), page, page_title)
        # The innermost come first, and leave the section around them with its own text only.
        for section in reversed(article.find_all("section")):
            entry = _section(section, page, page_title)
            entries.append(entry)
            sections[entry.address] = entry
            for element in [section, *section.find_all("span", id=True, recursive=False)]:
                sections[f"{page}#{element['id']}"] = entry
            section.extract()

    for address, terms in lessons:
        sections[address].names += terms
    _add_the_methods(sections)
    index = json.dumps([asdict(entry) for entry in entries], separators=(",", ":"))
    target.write_text(f"const SEARCH_INDEX = {index};\n", encoding="utf-8")


def _article(path: Path) -> Tag:
    html = path.read_text(encoding="utf-8")
    article = BeautifulSoup(html, "html.parser", parse_only=SoupStrainer("article"))
    for element in [*article.find_all(class_=_CLASSES_LEFT_OUT), *article.find_all("summary")]:
        element.extract()
    return article


def _section(section: Tag, page: str, page_title: str) -> Entry:
    heading = section.find_all(["h1", "h2", "h3", "h4"], recursive=False)[0]
    if heading.name == "h1":
        return Entry(page, page_title, "", _passages(section))
    return Entry(f"{page}#{section['id']}", _text(heading), page_title, _passages(section))


def _definitions(definitions: Tag, page: str, page_title: str) -> Iterator[Entry]:
    for terms, meaning in _terms_and_meanings(definitions):
        # A function's term is its whole signature.
        names = [_text(term.select_one(".sig-name") or term) for term in terms]
        yield Entry(f"{page}#{terms[0]['id']}", ", ".join(names), page_title, _passages(meaning))


def _lessons(glossary: Tag, page: str) -> Iterator[tuple[str, list[str]]]:
    """The last link of each definition leads to the lesson on its terms."""
    for terms, meaning in _terms_and_meanings(glossary):
        link = str(meaning.select("a[href]")[-1]["href"])
        yield posixpath.join(posixpath.dirname(page), link), [_text(term) for term in terms]


def _terms_and_meanings(definitions: Tag) -> Iterator[tuple[list[Tag], Tag]]:
    terms = []
    for element in definitions.find_all(["dt", "dd"], recursive=False):
        if element.name == "dt":
            terms.append(element)
        else:
            yield terms, element
            terms = []


def _add_the_methods(sections: dict[str, Entry]) -> None:
    """Name each section for what the index of methods finds in it."""
    by_label = {address.partition("#")[2]: entry for address, entry in sections.items()}
    for place in PLACES:
        if place.section in by_label:
            by_label[place.section].names.append(place.item)
            if place.is_public:
                by_label[place.section].names.append(place.function.__name__)


def _passages(element: Tag) -> list[str]:
    """Take out each paragraph, caption and row of text. One that lies in another goes with it."""
    passages = []
    for passage in element.select(_PASSAGES):
        if not passage.decomposed:
            for part in passage.select("td, th, p, .rb-status"):
                part.append(" ")
            passages.append(_text(passage))
            passage.decompose()
    return [passage for passage in passages if passage]


def _text(element: Tag) -> str:
    return " ".join(element.get_text().split())
