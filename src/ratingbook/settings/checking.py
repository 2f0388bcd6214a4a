"""Check settings against the schema, and word each mistake for the person who typed it."""

from collections.abc import Mapping
from typing import Any, TypeVar

from pydantic import ValidationError

from ratingbook.errors import InputError
from ratingbook.reading.options import Block
from ratingbook.settings import schema

_Block = TypeVar("_Block", bound=Block)


def checked(block: type[_Block], settings: Any, origin: str, within: str = "") -> _Block:
    """Validate settings, and report every mistake at once."""
    if isinstance(settings, dict) and block is schema.Bank:
        version = str(settings.get("format") or schema.FORMAT)
        if version != str(schema.FORMAT):
            raise InputError(
                f"{origin} has format {version}, and this release reads format {schema.FORMAT}. "
                "Install a newer ratingbook."
            )
    try:
        return block.model_validate(settings)
    except ValidationError as error:
        lines = (_describe(mistake, origin, within) for mistake in error.errors())
        raise InputError("\n".join(dict.fromkeys(lines))) from None


def _describe(mistake: Mapping[str, Any], origin: str, within: str) -> str:
    path = [str(part) for part in (within, *mistake["loc"]) if part != "" and "[" not in str(part)]
    problem = mistake["msg"].removeprefix("Value error, ").replace("Input should", "should")
    if mistake["type"] in ("model_type", "dict_type"):
        problem = 'should hold settings of the form "key: value"'
    if mistake["type"] == "missing":
        problem = "is missing. Add it"
    shown = f' is "{mistake["input"]}"' if isinstance(mistake["input"], str | float) else ""
    where = f", {'.'.join(path)}{shown}" if path else ""
    return f"{origin}{where}: {problem}{'' if problem[-1] in '.?' else '.'}"
