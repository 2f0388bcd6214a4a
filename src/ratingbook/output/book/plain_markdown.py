"""A notebook's prose as plain Markdown, since Jupyter does not render MyST.

Each cell that changes keeps its MyST in its metadata, and the book is built from that.
"""

import re
from functools import cached_property

from nbformat import NotebookNode
from pybtex.database import BibliographyData, parse_file

from ratingbook.display.notebook import sources

_MYST = "myst_source"

_ADMONITION = re.compile(r"^```\{admonition\} ([^\n]+)\n:class: \w+\n(.*?)\n```$", re.M | re.S)
_EQUATION_END = re.compile(r"^\$\$ \((.+)\)$", re.MULTILINE)
_ROLE = re.compile(r"\{(term|eq|cite:t|cite:p)\}`([^`]+)`")
_LINK = re.compile(r"\[([^\]]+)\]\(([^)\s]+)\)")


def simplify(notebook: NotebookNode, name: str) -> None:
    converter = _Converter(name)
    for cell in notebook.cells:
        if cell.cell_type != "markdown":
            continue
        plain = converter.convert(cell.source)
        if plain != cell.source:
            cell.metadata[_MYST] = cell.source
            cell.source = plain


def restore(notebook: NotebookNode) -> None:
    """Undo `simplify`."""
    for cell in notebook.cells:
        cell.source = cell.metadata.pop(_MYST, cell.source)


class _Converter:
    """It knows the few constructs that the chapters use. A test finds any other."""

    def __init__(self, name: str) -> None:
        self._name = name

    def convert(self, myst: str) -> str:
        text = _LINK.sub(self._link, myst)
        text = _ROLE.sub(self._role, text)
        text = _EQUATION_END.sub(self._equation_end, text)
        text = sources.LABEL.sub(r'<a id="\1"></a>\n', text)
        return _ADMONITION.sub(self._quotation, text)

    def _link(self, link: re.Match[str]) -> str:
        """Only the other notebooks are sure to lie beside this one."""
        words, label = link.groups()
        notebook = self._notebooks_by_label.get(label)
        if notebook is None:
            return words
        if notebook == self._name:
            return f"[{words}](#{label})"
        return f"[{words}]({notebook}.ipynb#{label})"

    def _role(self, role: re.Match[str]) -> str:
        kind, content = role.groups()
        if kind == "term":
            return content.partition(" <")[0]
        if kind == "eq":
            return f"({self._equation_numbers[content]})"
        entry = self._bibliography.entries[content]
        names = [person.rich_last_names[0].render_as("text") for person in entry.persons["author"]]
        authors = f"{names[0]} et al." if len(names) > 2 else " and ".join(names)
        if kind == "cite:t":
            return f"{authors} ({entry.fields['year']})"
        return f"({authors}, {entry.fields['year']})"

    def _equation_end(self, end: re.Match[str]) -> str:
        return f"\\tag{{{self._equation_numbers[end[1]]}}}\n$$"

    @staticmethod
    def _quotation(admonition: re.Match[str]) -> str:
        title, body = admonition.groups()
        lines = [f"**{title}**", "", *body.splitlines()]
        return "\n".join(f"> {line}".rstrip() for line in lines)

    @cached_property
    def _notebooks_by_label(self) -> dict[str, str]:
        return {label: name for name in sources.NOTEBOOKS for label in sources.labels(name)}

    @cached_property
    def _equation_numbers(self) -> dict[str, str]:
        """As the book numbers them, within each chapter."""
        numbers = {}
        for name in sources.NOTEBOOKS:
            for place, label in enumerate(_EQUATION_END.findall(sources.source_text(name)), 1):
                numbers[label] = f"{sources.number(name)}.{place}"
        return numbers

    @cached_property
    def _bibliography(self) -> BibliographyData:
        return parse_file(sources.book_root() / "book" / "references.bib", encoding="utf-8")
