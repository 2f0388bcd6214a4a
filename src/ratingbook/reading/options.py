"""What a user may say about how to read a table, and the base of every block of settings."""

import codecs
import datetime
from numbers import Real
from pathlib import PurePath
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, model_validator

from ratingbook.wording import suggestion


def _text(value: Any) -> Any:
    return str(value) if isinstance(value, Real | PurePath | datetime.date) else value


def _encoding(name: str) -> str:
    name = {"ansi": "cp1252"}.get(name.lower(), name)
    try:
        "".encode(name)
    except LookupError:
        raise ValueError(f'"{name}" is no encoding. Try utf-8, cp1252 or cp1250') from None
    return codecs.lookup(name).name


Text = Annotated[str, BeforeValidator(_text)]
OneOrMore = Text | Annotated[list[Text], Field(min_length=1)]
Unit = Literal["fraction", "percent", "bp"]


def option(default: Any, description: str, **bounds: Any) -> Any:
    """A setting with its default, and the description that the guide shows."""
    return Field(default, description=description, **bounds)


class Block(BaseModel):
    """Settings that refuse unknown keys. A key without a value keeps its default."""

    model_config = ConfigDict(frozen=True, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        keys = [field.alias or name for name, field in cls.model_fields.items()]
        for key in given:
            if key not in keys:
                raise ValueError(f'unknown key "{key}". {suggestion(str(key), keys)}')
        return {key: value for key, value in given.items() if value is not None}


class Source(Block):
    """How to read a table. These keys serve `portfolio`, `panel`, `history` and `scale`."""

    file: OneOrMore | None = option(
        None, "A file, a list, a pattern such as `20*.xlsx` or a Parquet folder, from `bank.yml`."
    )
    sheet: OneOrMore | None = option(
        None, "The sheet's name or its number from 1, or a list or a pattern to read several."
    )
    file_periods: Literal["pool"] | dict[Text, Text] | None = option(
        None, "For each file or sheet its period, if the names do not tell. `pool` makes them one."
    )
    header_row: int | None = option(None, "The row of the headings, if it is not found.", ge=1)
    encoding: Annotated[str, AfterValidator(_encoding)] | None = option(
        None, "The code page of a text file that is not Unicode, such as `cp1250`."
    )
    delimiter: Literal[",", ";", "|", "tab"] | None = option(
        None, "The separator, if it is not found."
    )
    decimal: Literal[".", ","] | None = option(
        None, "The decimal mark, if the numbers do not show it."
    )
    date_order: Literal["day_first", "month_first"] | None = option(
        None, "How to read 01/02/2024, if no other date shows it."
    )
    pd_unit: Unit | None = option(None, "The unit of PDs or default rates typed as bare numbers.")
    columns: dict[str, Text | None] = option(
        {}, "The heading for a role, where it is not matched. `null` leaves the role out."
    )
    bad_rows: Literal["stop", "exclude"] = option(
        "stop", "Stop at bad rows, or exclude them and list them in the report."
    )

    @model_validator(mode="before")
    @classmethod
    def _just_a_file(cls, given: Any) -> Any:
        return {"file": given} if isinstance(given, str | PurePath | list) else given
