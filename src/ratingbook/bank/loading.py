"""Check a bank's settings against the schema, and load the tables that they name."""

import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

import pandas as pd
from pydantic import ValidationError

from ratingbook.bank.history import HistoryData, read_history
from ratingbook.bank.panel import PanelData, read_panel
from ratingbook.bank.portfolio.portfolio import PortfolioData, read_portfolio
from ratingbook.bank.scale import Scale, declared_scale, read_scale
from ratingbook.errors import InputError
from ratingbook.reading import headings
from ratingbook.reading.audit import Audit
from ratingbook.reading.reading import Reading
from ratingbook.reading.sources import open_table
from ratingbook.settings import schema

Progress = Callable[[str], None]
_Block = TypeVar("_Block", bound=schema.Block)

TABLES = ("portfolio", "panel", "history")


def silent(_: str) -> None:
    """Report no progress."""


@dataclass(frozen=True)
class BankData:
    """Everything that was read, with an account of each table."""

    portfolio: PortfolioData | None
    panel: PanelData | None
    history: HistoryData | None
    audits: list[Audit]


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
        lines = []
        for mistake in error.errors():
            path = [
                str(part)
                for part in (within, *mistake["loc"])
                if part != "" and "[" not in str(part)
            ]
            problem = mistake["msg"].removeprefix("Value error, ").replace("Input should", "should")
            if mistake["type"] in ("model_type", "dict_type"):
                problem = 'should hold settings of the form "key: value"'
            shown = f' is "{mistake["input"]}"' if isinstance(mistake["input"], str | float) else ""
            where = f", {'.'.join(path)}{shown}" if path else ""
            lines.append(f"{origin}{where}: {problem}{'' if problem[-1] in '.?' else '.'}")
        raise InputError("\n".join(dict.fromkeys(lines))) from None


def kind_of_table(path: Path) -> str:
    """Whether a lone file is a portfolio, a panel or a history, going by its headings."""
    table = open_table(path, schema.Source(), "portfolio", headings.ANY)
    found = {kind: headings.candidates(table.headings, headings.ROLES[kind]) for kind in TABLES}
    if {"rater", "obligor"} <= found["panel"].keys() and not {"default", "defaults"} & found[
        "portfolio"
    ].keys():
        return "panel"
    rated = {"grade", "score", "pd"} & found["portfolio"].keys()
    has_rates = {"obligors", "default_rate"} & found["history"].keys()
    return "history" if "period" in found["history"] and has_rates and not rated else "portfolio"


def locate(folder: Path, name: str) -> Path:
    """A path from ``bank.yml``, which may have been typed on another operating system."""
    path = folder / os.path.expanduser(name)  # noqa: PTH111 - Path.expanduser raises on "~$book.xlsx"
    return path if os.path.lexists(path) else folder / name.replace("\\", "/")


def load(
    bank: schema.Bank, folder: Path, frames: Mapping[str, pd.DataFrame], progress: Progress
) -> BankData:
    """Read each table once. `frames` stand in for files, by the name of their block."""
    readings: list[Reading] = []

    def reading(kind: str, source: schema.Source, block: str) -> Reading:
        if block not in frames and source.file is None:
            raise InputError(f"{block}.file is missing. Name the file to read.")
        data = frames[block] if block in frames else locate(folder, source.file or "")
        readings.append(Reading(data, kind, source, block, progress))
        return readings[-1]

    def scale(given: Any, block: str) -> Scale | None:
        if (
            block in frames
            or isinstance(given, str | Path)
            or (isinstance(given, dict) and "file" in given)
        ):
            return read_scale(
                reading("scale", checked(schema.Source, given or {}, "settings", block), block)
            )
        return None if given is None else declared_scale(given, block)

    master = scale(bank.scale, "scale")
    portfolio = panel = history = None
    if bank.portfolio:
        portfolio = read_portfolio(
            reading("portfolio", bank.portfolio, "portfolio"), bank.portfolio, master
        )
    if bank.panel:
        own = scale(bank.panel.scale, "panel.scale") or master
        panel = read_panel(reading("panel", bank.panel, "panel"), bank.panel, own)
    if bank.history:
        history = read_history(reading("history", bank.history, "history"), bank.history)
    return BankData(portfolio, panel, history, [each.audit() for each in readings])
