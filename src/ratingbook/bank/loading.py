"""Load the tables that a bank's settings name."""

import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from ratingbook.bank.cohorts.default_list import read_default_list
from ratingbook.bank.cohorts.layout import Layout, tell_layout
from ratingbook.bank.columns import roles
from ratingbook.bank.columns.guesses import guess
from ratingbook.bank.columns.settling import Settled, settle_roles
from ratingbook.bank.development import read_sample
from ratingbook.bank.grades.scale import Scale, declared_scale, read_scale
from ratingbook.bank.history import HistoryData, read_history, restated
from ratingbook.bank.layouts.wide import lengthwise
from ratingbook.bank.lifetime_pds import read_lifetime_pds
from ratingbook.bank.panel import PanelData, read_panel
from ratingbook.bank.portfolio import meaning, offers
from ratingbook.bank.portfolio.assembly import read_portfolio
from ratingbook.bank.portfolio.data import PortfolioData
from ratingbook.bank.portfolio.rows import PortfolioRows
from ratingbook.bank.proposed_scale import proposed_pds
from ratingbook.errors import InputError, MissingColumn
from ratingbook.methods.core.checks import Array
from ratingbook.reading import headings
from ratingbook.reading.audit import Audit
from ratingbook.reading.one_pass import Reading
from ratingbook.reading.options import Source
from ratingbook.reading.preview import MOST_ROWS, Preview
from ratingbook.reading.sources import Opener
from ratingbook.settings import schema
from ratingbook.settings.checking import checked

Progress = Callable[[str], None]


TABLES = ("portfolio", "panel", "history")
DEFAULT_LIST = "portfolio.default_list"


def silent(_: str) -> None:
    """Report no progress."""


@dataclass(frozen=True)
class BankData:
    """Everything that was read, with an account of each table."""

    portfolio: PortfolioData | None
    panel: PanelData | None
    history: HistoryData | None
    development: pd.DataFrame | None
    lifetime_pds: pd.DataFrame | None
    proposed_pds: Array | None
    audits: list[Audit]


def kind_of_file(path: Path, opener: Opener) -> str:
    """Whether a lone file is a portfolio, a panel or a history, going by its headings."""
    table = opener.open(path, Source(), "portfolio", roles.ANY_TABLE)
    return roles.kind_of_table(lengthwise(table, Source()).headings)


def locate(folder: Path, name: str) -> Path:
    """A path from ``bank.yml``, which may have been typed on another operating system."""
    path = folder / os.path.expanduser(name)  # noqa: PTH111 - Path.expanduser raises on "~$book.xlsx"
    return path if os.path.lexists(path) else folder / name.replace("\\", "/")


class Loader:
    """Reads a bank's tables. `frames` stand in for files, by the name of their block."""

    def __init__(
        self,
        folder: Path,
        frames: Mapping[str, pd.DataFrame],
        opener: Opener,
        progress: Progress = silent,
    ) -> None:
        self.folder = folder
        self._frames = frames
        self._opener = opener
        self._progress = progress
        self._readings: list[Reading] = []
        self._settled: Settled | None = None

    def load(self, bank: schema.Bank) -> BankData:
        master = self.scale(bank.scale, "scale")
        portfolio = panel = history = sample = curves = None
        if bank.portfolio:
            portfolio = self.portfolio(bank, master)
            source = bank.development.sample
            if source:
                reading = self._reading("sample", source, "development.sample")
                sample = read_sample(reading, portfolio, bank.portfolio)
        if bank.panel:
            own = self.scale(bank.panel.scale, "panel.scale") or master
            panel = read_panel(self._reading("panel", bank.panel, "panel"), bank.panel, own)
        if bank.history:
            history = read_history(self._reading("history", bank.history, "history"), bank.history)
            history = restated(history, bank.changes)
        source = bank.lifetime_pds
        if source:
            reading = self._reading("lifetime_pds", source, "lifetime_pds")
            curves = read_lifetime_pds(reading, portfolio.grades if portfolio else [])
        proposal = None
        proposed_scale = self.scale(bank.proposed_scale, "proposed_scale")
        if proposed_scale:
            proposal = proposed_pds(proposed_scale, portfolio)
        audits = [each.audit() for each in self._readings]
        return BankData(portfolio, panel, history, sample, curves, proposal, audits)

    def scale(self, given: Any, block: str) -> Scale | None:
        is_file = isinstance(given, str | Path) or (isinstance(given, dict) and "file" in given)
        if is_file or block in self._frames:
            source = checked(Source, given or {}, "settings", block)
            return read_scale(self._reading("scale", source, block))
        return None if given is None else declared_scale(given, block)

    def layout(self, settings: schema.Portfolio, scale: Scale | None) -> Layout:
        return tell_layout(lambda: self.fresh("portfolio", settings, "portfolio"), settings, scale)

    def portfolio(self, bank: schema.Bank, scale: Scale | None) -> PortfolioData:
        """If a column is missing, the error or the account offers those that could serve."""
        settings = bank.portfolio
        assert settings is not None

        def trial(columns: dict[str, str]) -> Reading:
            changed = settings.model_copy(update={"columns": settings.columns | columns})
            loader = Loader(self.folder, self._frames, self._opener, self._progress)
            tried = bank.model_copy(update={"portfolio": changed})
            return loader._portfolio(tried, changed, scale)[0].reading

        try:
            raw, portfolio = self._portfolio(bank, settings, scale)
        except MissingColumn as error:
            raise offers.offered(str(error), guess(self._preview(settings)), trial) from None
        reading = raw.reading
        may_be_counts = (
            not raw.timeline and not reading.has_counts and reading.rows_read < MOST_ROWS
        )
        lacks_something = not raw.has_outcomes or "grade" not in reading or reading.has_objections
        if reading.unused and (may_be_counts or lacks_something):
            offers.offer_in_the_account(reading, guess(self._preview(settings, reading)), trial)
        return portfolio

    def _portfolio(
        self,
        bank: schema.Bank,
        settings: schema.Portfolio,
        scale: Scale | None,
    ) -> tuple[PortfolioRows, PortfolioData]:
        layout = self.layout(settings, scale)
        listed = None
        reading = self._reading("portfolio", settings, "portfolio")
        source = settings.default_list
        if source:
            order = {"date_order": source.date_order or settings.date_order}
            listed = read_default_list(
                self._reading("default_list", source.model_copy(update=order), DEFAULT_LIST)
            )
        external = settings.external_scale
        if not isinstance(external, dict) or "file" in external:
            external = self.scale(external, "portfolio.external_scale")
        has_new_grades = any(change.kind == "new_grades" for change in bank.changes)
        retired = has_new_grades or settings.first_period is not None
        raw = PortfolioRows(reading, settings, scale, layout, listed, has_retired_grades=retired)
        portfolio = read_portfolio(raw, bank, external)
        reading.meaning = meaning.describe(raw)
        reading.doubts += meaning.objections(raw, portfolio, self._preview(settings, reading))
        return raw, portfolio

    def _preview(self, settings: schema.Portfolio, used: Reading | None = None) -> Preview:
        """Its unused columns are those that a reading has not `used`, nor the user checked."""
        reading = self.fresh("portfolio", settings, "portfolio")
        if used:
            reading.roles |= used.roles
        names = reading.table.headings
        checked = [
            headings.find(x, names, "portfolio.unused", reading.name) for x in settings.unused
        ]
        return Preview(reading, ignored=checked)

    def fresh(self, kind: str, source: Source, block: str) -> Reading:
        """A reading that is in no account."""
        reading = self._by_headings(kind, source, block)
        if kind == "portfolio":
            if self._settled is None:
                self._settled = settle_roles(Preview(self._by_headings(kind, source, block)))
            self._settled.apply(reading)
        return reading

    def _by_headings(self, kind: str, source: Source, block: str) -> Reading:
        if block not in self._frames and source.file is None:
            raise InputError(f"{block}.file is missing. Name the file to read.")
        names = [source.file] if isinstance(source.file, str) else source.file or []
        data = self._frames.get(block, [locate(self.folder, name) for name in names])
        lexicon = roles.LEXICONS[kind]
        table = self._opener.open(data, source, block, lexicon.including(source.columns))
        if kind in ("portfolio", "history"):
            table = lengthwise(table, source)
        return Reading(table, lexicon, source, block, self._progress)

    def _reading(self, kind: str, source: Source, block: str) -> Reading:
        self._readings.append(self.fresh(kind, source, block))
        return self._readings[-1]
