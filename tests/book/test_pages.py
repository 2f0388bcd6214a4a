"""The book's sources, as someone reads them without a build."""

import ast
import inspect
import re

import jupytext
import nbformat
import pytest

import ratingbook
from ratingbook import methods
from ratingbook.display.notebook import sources
from ratingbook.output.book.reference import PARTS, filled_in
from support import ROOT

BOOK = ROOT / "book"
PAGES = sorted(BOOK.rglob("*.md"))
MANUAL = re.findall(r"\]\((book/\S+\.md)\)", (ROOT / "README.md").read_text(encoding="utf-8"))

MYST = re.compile(r"\{[\w:-]+\}`|^```\{|^:::|^\(.+\)=$|^\$\$ \(|^% ", re.MULTILINE)
LINK = re.compile(r"\]\(([^)#\s]*)#?([^)\s]*)\)")


def test_the_generated_parts_are_current():
    texts = {page: page.read_text(encoding="utf-8") for page in PAGES}
    stale = [page.name for page, text in texts.items() if filled_in(text) != text]
    assert stale == [], "run `make references`"
    assert set(re.findall(r"<!-- generated: (\w+)", "".join(texts.values()))) == set(PARTS)


@pytest.mark.parametrize("name", sorted(set(MANUAL)))
def test_a_page_of_the_manual_is_plain_markdown(name):
    text = (ROOT / name).read_text(encoding="utf-8")
    assert MYST.findall(text) == []
    files = {file for file, _ in LINK.findall(text) if file and "://" not in file}
    assert [file for file in files if not (ROOT / name).parent.joinpath(file).is_file()] == []


def prose(name):
    cells = nbformat.read(BOOK / f"{name}.ipynb", 4).cells
    return "\n\n".join(cell.source for cell in cells if cell.cell_type == "markdown")


@pytest.mark.parametrize("name", sources.NOTEBOOKS)
def test_a_notebook_shows_no_myst_and_its_links_lead_somewhere(name):
    text = prose(name)
    assert MYST.findall(text) == []
    for file, anchor in LINK.findall(text):
        assert f'<a id="{anchor}">' in prose(file.removesuffix(".ipynb") or name)


def test_each_cell_of_which_test_links_a_test():
    text = (BOOK / "which-test.md").read_text(encoding="utf-8")
    rows = re.findall(r"^\| \*\*.*? \|(.*)\|(.*)\|$", text, re.MULTILINE)
    assert len(rows) > 12
    assert [cell for row in rows for cell in row if not LINK.search(cell)] == []


def code_of(page):
    if page.stem in sources.NOTEBOOKS:
        cells = [cell.source for cell in jupytext.read(page).cells if cell.cell_type == "code"]
    else:
        cells = re.findall(r"^```python\n(.*?)^```", page.read_text(encoding="utf-8"), re.M | re.S)
    return ast.walk(ast.parse("\n".join(cells)))


@pytest.fixture(scope="module")
def code():
    return [node for page in PAGES for node in code_of(page)]


def test_examples_pass_obligors_and_defaults_by_keyword(code):
    calls = [x for x in code if isinstance(x, ast.Call) and isinstance(x.func, ast.Attribute)]
    calls = [call for call in calls if ast.unparse(call.func.value) == "methods"]
    assert len(calls) > 80
    for call in calls:
        names = list(inspect.signature(getattr(methods, call.func.attr)).parameters)
        if not any(isinstance(argument, ast.Starred) for argument in call.args):
            names = names[: len(call.args)]
        assert not {"obligors", "defaults"} & set(names), ast.unparse(call)


def test_examples_import_a_public_name_from_where_it_is_public(code):
    imports = [x for x in code if isinstance(x, ast.ImportFrom)]
    private = [x for x in imports if x.module not in ("ratingbook", "ratingbook.methods")]
    names = {alias.name for each in private for alias in each.names}
    assert "Page" in names
    assert not names & {*ratingbook.__all__, *methods.__all__}
