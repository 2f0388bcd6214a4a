"""The entry point for people who work in Python."""

from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from ratingbook.errors import InputError, suggestion
from ratingbook.inputs import bank, schema
from ratingbook.inputs.demo import demo_bank
from ratingbook.inputs.sources import check_file
from ratingbook.inputs.table import file_sha256
from ratingbook.inputs.yaml_text import load_yaml
from ratingbook.study.lazy import attempt
from ratingbook.study.results import Results
from ratingbook.study.tables import TABLES


class Study:
    """One bank's inputs joined to the methods. Files are read, and results computed, on first use.

    Parameters
    ----------
    portfolio, panel, history
        Each a DataFrame, a path, or the block of ``bank.yml`` as a dict, whose ``file`` may be a
        DataFrame. A DataFrame is matched and checked just as a file is.
    **settings
        Any other top-level key of ``bank.yml``. `scale` may be a DataFrame too.

    Examples
    --------
    >>> counts = pd.DataFrame({"grade": ["A", "B"], "obligors": [500, 500], "defaults": [5, 25]})
    >>> study = Study(counts, scale={"A": "1%", "B": "5%"})
    >>> round(study.summary()["accuracy_ratio"], 3)
    0.344
    >>> study.table("backtest")["default_rate"].tolist()
    [0.01, 0.05]
    """

    def __init__(
        self, portfolio: Any = None, *, panel: Any = None, history: Any = None, **settings: Any
    ) -> None:
        self._set_up(
            {"portfolio": portfolio, "panel": panel, "history": history, **settings}, "settings"
        )

    @classmethod
    def from_file(cls, path: str | PathLike[str]) -> "Study":
        """A study from a ``bank.yml``, or from one portfolio, panel or history file alone."""
        path, study = Path(path), cls.__new__(cls)
        check_file(path)
        if path.suffix.lower() in (".yml", ".yaml"):
            settings, warnings = load_yaml(path)
            study._set_up(settings, path.name)
            study._warnings = warnings
            study._settings_file = path.name, file_sha256(path)
        else:
            study._set_up({bank.kind_of_table(path): {"file": path.name}}, path.name)
        study._folder = path.parent.resolve()
        return study

    @classmethod
    def demo(cls) -> "Study":
        """The synthetic demo bank, with its planted faults."""
        settings, tables = demo_bank()
        return cls(**settings | {name: settings[name] | {"file": x} for name, x in tables.items()})

    def summary(self) -> dict[str, float | int | None]:
        """The headline figures of ``summary.json``; None for what is not assessed."""
        return self._results.summary()

    def table(self, name: str) -> pd.DataFrame:
        """One table, by the name of its CSV file. Raises ``NotAssessed`` without its input."""
        if name not in TABLES:
            raise InputError(f'There is no table "{name}". {suggestion(name, TABLES)}')
        return TABLES[name].get(self._results).copy()

    def tables(self) -> dict[str, pd.DataFrame]:
        """Every table that the input allows."""
        found = {name: attempt(self.table, name) for name in TABLES}
        return {name: table for name, table in found.items() if table is not None}

    def _set_up(self, settings: dict[str, Any], origin: str) -> None:
        self._frames: dict[str, pd.DataFrame] = {}
        self._bank = bank.checked(schema.Bank, self._without_frames(settings, ""), origin)
        self._folder = Path.cwd()
        self._warnings: list[str] = []
        self._settings_file: tuple[str, str] | None = None
        self._progress: bank.Progress = lambda _: None

    def _without_frames(self, settings: dict[str, Any], within: str) -> dict[str, Any]:
        """Move the DataFrames out of the settings, and keep them by the name of their block."""
        plain = dict(settings)
        for name in ("scale",) if within else (*bank.TABLES, "scale"):
            block = plain.get(name)
            block = {"file": block} if isinstance(block, pd.DataFrame) else block
            if isinstance(block, dict):
                if isinstance(block.get("file"), pd.DataFrame):
                    self._frames[within + name] = block["file"].copy()
                    block = {key: value for key, value in block.items() if key != "file"}
                plain[name] = self._without_frames(block, "panel.") if name == "panel" else block
        return plain

    @cached_property
    def _results(self) -> Results:
        data = bank.load(self._bank, self._folder, self._frames, self._progress)
        return Results(self._bank, data, self._warnings, lambda text: self._progress(text))
