"""The reports of several models side by side, from their output folders alone."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from ratingbook.errors import InputError
from ratingbook.reading.cells.dates import DateColumn
from ratingbook.verdicts.entry import Entry, register_table
from ratingbook.verdicts.finding import Area
from ratingbook.verdicts.status import Severity, Status
from ratingbook.verdicts.stored import DamagedFolder, StoredReport
from ratingbook.wording import counted, in_words, listing, sentence_case

_FILES = [
    "summary.json",
    *(f"tables/{name}.csv" for name in ("findings", "opinion", "register", "capital_impact")),
]


@dataclass(frozen=True)
class Model:
    """What one folder says. `figures` holds a row of `Overview.figures`."""

    name: str
    folder: Path
    opinions: dict[str, Status]
    previous_opinions: dict[str, Status]
    figures: dict[str, object]
    register: list[Entry]
    caveats: list[str]


@dataclass(frozen=True)
class Overview:
    """`unread` has a sentence for each folder that could not be read."""

    models: list[Model]
    unread: list[str]

    @property
    def areas(self) -> list[str]:
        return list(
            dict.fromkeys([*Area, *(area for model in self.models for area in model.opinions)])
        )

    @property
    def caveats(self) -> list[str]:
        return [caveat for model in self.models for caveat in model.caveats]

    @property
    def register(self) -> list[tuple[str, Entry]]:
        """Each entry with its model: by severity, then by due date, and the closed ones last."""
        entries = [(model.name, entry) for model in self.models for entry in model.register]

        def urgency(pair: tuple[str, Entry]) -> tuple[bool, int, float]:
            _, entry = pair
            return not entry.is_outstanding, entry.severity.rank, _day_of(entry.due)

        return sorted(entries, key=urgency)

    @property
    def sentence(self) -> str:
        serious = [
            name for name, x in self.register if x.is_outstanding and x.severity is Severity.HIGH
        ]
        count = len(set(serious))
        sentence = (
            f"Of {counted(len(self.models), 'model')}, {in_words(count) if count else 'none'} "
            f"{'have' if count > 1 else 'has'} a finding of high severity."
        )
        if self.unread:
            folders = "folder" if len(self.unread) == 1 else "folders"
            sentence += (
                f" {sentence_case(in_words(len(self.unread)))} more {folders} could not be read."
            )
        return sentence

    def figures(self) -> pd.DataFrame:
        return pd.DataFrame([{"model": model.name} | model.figures for model in self.models])

    def tables(self) -> dict[str, pd.DataFrame]:
        """The sheets of ``overview.xlsx``."""
        opinions = []
        for model in self.models:
            row = {"model": model.name}
            for area in self.areas:
                row[str(area)] = str(model.opinions.get(area, Status.NOT_ASSESSED))
                row[f"{area}_last_year"] = str(model.previous_opinions.get(area, ""))
            opinions.append(row)
        register = register_table(entry for _, entry in self.register)
        register.insert(0, "model", [name for name, _ in self.register])
        notes = [("not included", text) for text in self.unread]
        notes += [("caveat", text) for text in self.caveats]
        tables = {
            "notes": pd.DataFrame(notes, columns=["kind", "note"]),
            "opinions": pd.DataFrame(opinions),
            "figures": self.figures(),
            "register": register,
        }
        return {name: table for name, table in tables.items() if len(table) or name == "register"}


def read_overview(folders: Sequence[Path]) -> Overview:
    """A folder that is named twice counts once."""
    models = []
    unread = []
    for folder in {folder.resolve(): folder for folder in folders}.values():
        try:
            models.append(_model(StoredReport(folder)))
        except DamagedFolder as error:
            unread.append(str(error))
    names = Counter(model.name for model in models)
    models = [
        replace(model, name=f"{model.name} ({model.folder})") if names[model.name] > 1 else model
        for model in models
    ]
    return Overview(models, unread)


def _model(stored: StoredReport) -> Model:
    _ = stored.findings  # without these, it is no report
    manifest = stored.manifest
    own_title = (manifest.get("settings") or {}).get("title")
    name = str(stored.setting("report", "model") or own_title or stored.name)
    if manifest.get("synthetic") and "synthetic" not in name.lower():
        name += " (synthetic data)"
    caveats = []
    if not manifest:
        caveats.append(f"{stored.folder} has no manifest.json, so its files could not be verified.")
    altered = stored.altered(_FILES)
    if altered:
        caveats.append(
            f"In {stored.folder}, {listing(altered, quote=False)} changed or went missing after "
            "the report was written."
        )
    return Model(
        name,
        stored.folder,
        stored.opinions,
        stored.previous_opinions,
        _figures(stored),
        stored.register,
        caveats,
    )


def _figures(stored: StoredReport) -> dict[str, object]:
    numbers = {name: np.nan if value is None else value for name, value in stored.summary.items()}
    obligors = numbers.get("obligors", np.nan)
    defaults = numbers.get("defaults", np.nan)
    return {
        "period": stored.period or None,
        "obligors": obligors,
        "defaults": defaults,
        "default_rate": defaults / obligors if obligors else np.nan,
        "mean_pd": stored.mean_pd,
        "accuracy_ratio": numbers.get("accuracy_ratio", np.nan),
        "rwa_change": stored.last_number("capital_impact", "change"),
    }


def _day_of(due: str) -> float:
    """A due date is free text. One that is no date comes after those that are."""
    try:
        (day,), _ = DateColumn("due", "report", "day_first").read([due])
    except InputError:
        return np.inf
    return np.inf if np.isnan(day) else float(day)
