"""Load the tables that a bank's settings name."""

import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from ratingbook.bank import roles
from ratingbook.bank.history import HistoryData, read_history
from ratingbook.bank.panel import PanelData, read_panel
from ratingbook.bank.portfolio.assembly import read_portfolio
from ratingbook.bank.portfolio.data import PortfolioData
from ratingbook.bank.scale import Scale, declared_scale, read_scale
from ratingbook.errors import InputError
from ratingbook.reading.audit import Audit
from ratingbook.reading.one_pass import Reading
from ratingbook.reading.options import Source
from ratingbook.reading.sources import Opener
from ratingbook.settings import schema
from ratingbook.settings.checking import checked

Progress = Callable[[str], None]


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


def kind_of_file(path: Path, opener: Opener) -> str:
    """Whether a lone file is a portfolio, a panel or a history, going by its headings."""
    return roles.kind_of_table(opener.open(path, Source(), "portfolio", roles.ANY_TABLE).headings)


def locate(folder: Path, name: str) -> Path:
    """A path from ``bank.yml``, which may have been typed on another operating system."""
    path = folder / os.path.expanduser(name)  # noqa: PTH111 - Path.expanduser raises on "~$book.xlsx"
    return path if os.path.lexists(path) else folder / name.replace("\\", "/")


def load(
    bank: schema.Bank,
    folder: Path,
    frames: Mapping[str, pd.DataFrame],
    opener: Opener,
    progress: Progress,
) -> BankData:
    """Read each table once. `frames` stand in for files, by the name of their block."""
    readings: list[Reading] = []

    def reading(kind: str, source: Source, block: str) -> Reading:
        if block not in frames and source.file is None:
            raise InputError(f"{block}.file is missing. Name the file to read.")
        data = frames[block] if block in frames else locate(folder, source.file or "")
        lexicon = roles.LEXICONS[kind]
        table = opener.open(data, source, block, lexicon.including(source.columns))
        readings.append(Reading(table, lexicon, source, block, progress))
        return readings[-1]

    def scale(given: Any, block: str) -> Scale | None:
        is_file = isinstance(given, str | Path) or (isinstance(given, dict) and "file" in given)
        if is_file or block in frames:
            source = checked(Source, given or {}, "settings", block)
            return read_scale(reading("scale", source, block))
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
