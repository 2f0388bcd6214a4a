"""The book's source files, and the parameters of its notebooks."""

import ast
import math
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ratingbook.errors import InputError
from ratingbook.reading.cells.numbers import setting_number
from ratingbook.topics import CHAPTERS
from ratingbook.wording import suggestion

CASE = "case"
"""The chapter that validates the demo bank, and so has no place in another bank's report."""

NOTEBOOKS = ("findings", "data", *CHAPTERS, CASE, "published", "manifest")

LABEL = re.compile(r"^\((.+)\)=$", re.MULTILINE)
"""The line that gives a section its label."""

_PARAMETERS = re.compile(r"^:tags: \[parameters\b.*?\n(.*?)^```", re.MULTILINE | re.DOTALL)


def book_root() -> Path:
    """The folder with ``_config.yml``: inside the package if installed, else the checkout."""
    package = Path(__file__).resolve().parents[2]
    return package / "_book" if (package / "_book").is_dir() else package.parents[1]


def source_text(notebook: str) -> str:
    """A notebook's MyST source."""
    return (book_root() / "book" / f"{notebook}.md").read_text(encoding="utf-8")


def labels(notebook: str) -> list[str]:
    """The labels of a notebook's sections, in their order."""
    return LABEL.findall(source_text(notebook))


def number(notebook: str) -> str:
    """A chapter's number, or another page's initial."""
    chapters = [*CHAPTERS, CASE]
    if notebook in chapters:
        return str(chapters.index(notebook) + 1)
    return notebook[0].upper()


def defaults(notebook: str) -> dict[str, Any]:
    """The names and values in a notebook's parameters cell."""
    cell = ast.parse(_PARAMETERS.findall(source_text(notebook))[0])
    return {
        ast.unparse(x.targets[0]): ast.literal_eval(x.value)
        for x in cell.body
        if isinstance(x, ast.Assign)
    }


def example_parameters(notebook: str) -> dict[str, Any]:
    """Those that belong to the worked examples, and not to the bank."""
    return {name: x for name, x in defaults(notebook).items() if name not in ("bank", "settings")}


def chapter_parameters(given: Mapping[str, Mapping[str, Any] | None]) -> dict[str, dict[str, Any]]:
    """Check the ``chapters`` block, since papermill only warns about an unknown name."""
    checked: dict[str, dict[str, Any]] = {}
    for chapter, values in given.items():
        if chapter not in CHAPTERS:
            raise InputError(
                f'chapters: there is no chapter "{chapter}". {suggestion(chapter, CHAPTERS)}'
            )
        known = example_parameters(chapter)
        checked[chapter] = {}
        for name, value in (values or {}).items():
            if name not in known:
                raise InputError(
                    f'chapters.{chapter}: unknown parameter "{name}". {suggestion(name, known)}'
                )
            checked[chapter][name] = converted_like(
                known[name], value, f"chapters.{chapter}.{name}"
            )
    return checked


def converted_like(default: Any, value: Any, setting: str) -> Any:
    """A parameter's value, converted to the type of its default.

    >>> converted_like([0.01], ["2%", 0.05], "pds")
    [0.02, 0.05]
    """
    if isinstance(default, list):
        if not isinstance(value, list | tuple) or not value:
            raise InputError(f'{setting} is "{value}", but must be a list, such as {default}.')
        return [converted_like(default[0], item, setting) for item in value]
    if isinstance(default, str):
        if isinstance(value, str | int | float):
            return str(value)
        kind = "text"
    elif isinstance(default, int):
        number = _as_number(value)
        if number.is_integer():
            return int(number)
        kind = "a whole number"
    else:
        number = _as_number(value)
        if math.isfinite(number):
            return number
        kind = "a number"
    raise InputError(f'{setting} holds "{value}", but must hold {kind}, such as {default}.')


def _as_number(value: Any) -> float:
    """NaN for what is no number."""
    try:
        return float(setting_number(value))
    except (ValueError, TypeError):
        return math.nan
