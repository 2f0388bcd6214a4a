"""The entry point for people who work in Python."""

from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from ratingbook.bank.demo import demo_bank
from ratingbook.errors import InputError
from ratingbook.study.inputs import Inputs
from ratingbook.study.lazy import attempt
from ratingbook.study.tables import TABLES
from ratingbook.wording import suggestion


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
        blocks = {"portfolio": portfolio, "panel": panel, "history": history}
        self._inputs = Inputs(blocks | settings, "settings", Path.cwd())

    @classmethod
    def from_file(cls, path: str | PathLike[str]) -> "Study":
        """A study from a ``bank.yml``, or from one portfolio, panel or history file alone."""
        study = cls.__new__(cls)
        study._inputs = Inputs.from_file(Path(path))
        return study

    @classmethod
    def demo(cls) -> "Study":
        """The synthetic demo bank, with its planted faults."""
        settings, tables = demo_bank()
        return cls(**settings | {name: settings[name] | {"file": x} for name, x in tables.items()})

    def summary(self) -> dict[str, float | int | None]:
        """The headline figures of ``summary.json``; None for what is not assessed."""
        return self._inputs.results().summary()

    def table(self, name: str) -> pd.DataFrame:
        """One table, by the name of its CSV file. Raises ``NotAssessed`` without its input."""
        if name not in TABLES:
            raise InputError(f'There is no table "{name}". {suggestion(name, TABLES)}')
        return TABLES[name].get(self._inputs.results()).copy()

    def tables(self) -> dict[str, pd.DataFrame]:
        """Every table that the input allows."""
        found = {name: attempt(self.table, name) for name in TABLES}
        return {name: table for name, table in found.items() if table is not None}


def changed_study(path: str | Path | None, changes: Mapping[str, Any], origin: str) -> Study:
    """The study of a file, or else the demo, with some settings changed."""
    study = Study.__new__(Study)
    study._inputs = Inputs.from_file(Path(path), changes) if path else Study.demo()._inputs
    study._inputs.change(changes, origin)
    return study


def inputs_of(study: Study) -> Inputs:
    """The way in for the package's own outputs, which need more than the public methods give."""
    return study._inputs
