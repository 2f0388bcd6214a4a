"""The entry point for people who work in Python.

The analyses are imported on first use, so that `init` and `sql` start without them.
"""

from collections.abc import Mapping
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

import pandas as pd

from ratingbook.errors import InputError
from ratingbook.study.inputs import Inputs
from ratingbook.wording import suggestion

if TYPE_CHECKING:
    from ratingbook.verdicts.report import Report

Table: TypeAlias = pd.DataFrame | str | PathLike[str] | Mapping[str, object] | None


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
        self,
        portfolio: Table = None,
        *,
        panel: Table = None,
        history: Table = None,
        **settings: object,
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
        from ratingbook.bank.demo import demo_bank

        settings, tables = demo_bank()
        blocks = {name: settings[name] | {"file": table} for name, table in tables.items()}
        return cls(**settings | blocks)

    def summary(self) -> dict[str, float | int | None]:
        """The headline figures of ``summary.json``; None for what is not assessed."""
        return self._inputs.results().summary()

    def table(self, name: str) -> pd.DataFrame:
        """One table, by the name of its CSV file. Raises ``NotAssessed`` without its input."""
        from ratingbook.verdicts.report import TITLES

        if name not in TITLES:
            raise InputError(f'There is no table "{name}". {suggestion(name, TITLES)}')
        return self._report.table(name).copy()

    def tables(self) -> dict[str, pd.DataFrame]:
        """Every table that the input allows."""
        return {name: table.copy() for name, table in self._report.tables().items()}

    @cached_property
    def _report(self) -> "Report":
        from ratingbook.verdicts.report import Report

        return Report(self._inputs)


def findings(study: Study) -> pd.DataFrame:
    """A study's findings, worst first, as in ``tables/findings.csv``.

    Examples
    --------
    >>> counts = pd.DataFrame({"grade": ["B"], "obligors": [961], "defaults": [69], "pd": [0.048]})
    >>> findings(Study(counts)).query("check == 'pd_grade'")["status"].tolist()
    ['amber']
    """
    return study.table("findings")


def opinions(study: Study) -> pd.DataFrame:
    """A study's opinion for each area, as in ``tables/opinion.csv``.

    Examples
    --------
    >>> counts = pd.DataFrame({"grade": ["B"], "obligors": [961], "defaults": [69], "pd": [0.048]})
    >>> opinions(Study(counts)).set_index("area")["status"]["calibration"]
    'amber'
    """
    return study.table("opinion")


def changed_study(path: str | Path | None, changes: Mapping[str, Any], origin: str) -> Study:
    """The study of a file, or else the demo, with some settings changed."""
    study = Study.__new__(Study)
    study._inputs = Inputs.from_file(Path(path), changes) if path else Study.demo()._inputs
    study._inputs.change(changes, origin)
    return study


def inputs_of(study: Study) -> Inputs:
    """The way in for the package's own outputs, which need more than the public methods give."""
    return study._inputs
