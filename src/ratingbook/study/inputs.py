"""What a study was given: checked settings, and where its tables are."""

from collections.abc import Collection, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from ratingbook.bank import loading
from ratingbook.bank.loading import Progress, silent
from ratingbook.errors import InputError
from ratingbook.reading.audit import Doubt
from ratingbook.reading.sources import Opener, check_file
from ratingbook.reading.table import file_sha256
from ratingbook.settings import schema
from ratingbook.settings.checking import checked

if TYPE_CHECKING:
    from ratingbook.study.results import Results

_TABLES_IN = {
    "": [*loading.TABLES, "scale", "proposed_scale", "development", "lifetime_pds"],
    "panel.": ["scale"],
    "portfolio.": ["default_list"],
    "development.": ["sample"],
}


class Inputs:
    """Checked settings. The tables that they name are read when results are first asked for.

    Attributes
    ----------
    folder
        Where relative paths start.
    settings_file
        The name and hash of ``bank.yml``, if the settings came from one.
    """

    def __init__(self, settings: dict[str, Any], origin: str, folder: Path) -> None:
        self._frames: dict[str, pd.DataFrame] = {}
        self._opener = Opener()
        self._doubts: list[Doubt] = []
        self._results: Results | None = None
        self._given = self._without_frames(settings, "")
        self.bank = checked(schema.Bank, self._given, origin)
        self.folder = folder
        self.settings_file: tuple[str, str] | None = None

    @classmethod
    def from_file(cls, path: Path, changed: Collection[str] = ()) -> "Inputs":
        """From a ``bank.yml``, or from one portfolio, panel or history file alone.

        A lone file may not open without its `changed` settings, and then they tell its kind.
        """
        folder = path.parent.resolve()
        if path.suffix.lower() not in (".yml", ".yaml"):
            opener = Opener()
            if path.is_dir():  # so that "." has a name
                path = path.resolve()
            folder = path.parent.resolve()
            try:
                kind = loading.kind_of_file(path, opener)
            except InputError:
                blocks = {key.split(".")[0] for key in changed if "." in key}
                named = [name for name in loading.TABLES if name in blocks]
                if not named:
                    raise
                kind = named[0]
            inputs = cls({kind: {"file": path.name}}, path.name, folder)
            inputs._opener = opener
            return inputs
        from ratingbook.settings.yaml_text import load_yaml

        check_file(path)
        settings, doubts = load_yaml(path)
        inputs = cls(settings, path.name, folder)
        inputs._doubts = doubts
        inputs.settings_file = path.name, file_sha256(path)
        return inputs

    def change(self, values: Mapping[str, Any], origin: str) -> None:
        """Change some settings. A key is one of ``settings``, or a path such as ``rules.level``."""
        for key, value in values.items():
            path = key.split(".")
            if len(path) == 1 and key not in schema.Bank.model_fields:
                path = ["settings", key]
            self._given = _with(self._given, path, value)
        self.bank = checked(schema.Bank, self._given, origin)
        self._results = None

    def loader(self, progress: Progress = silent) -> loading.Loader:
        return loading.Loader(self.folder, self._frames, self._opener, progress)

    def results(self, progress: Progress = silent) -> "Results":
        """Read the tables, once."""
        if self._results is None:
            data = self.loader(progress).load(self.bank)
            from ratingbook.study.results import Results

            self._opener = Opener()  # let go of the parsed files
            self._results = Results(self.bank, data, self._doubts, progress)
        return self._results

    def _without_frames(self, settings: dict[str, Any], within: str) -> dict[str, Any]:
        """Move the DataFrames out of the settings, and keep them by the name of their block."""
        rest = dict(settings)
        for name in _TABLES_IN.get(within, ()):
            block = rest.get(name)
            if isinstance(block, pd.DataFrame):
                block = {"file": block}
            if isinstance(block, dict):
                if isinstance(block.get("file"), pd.DataFrame):
                    self._frames[within + name] = block["file"].copy()
                    block = {key: value for key, value in block.items() if key != "file"}
                rest[name] = self._without_frames(block, f"{within}{name}.")
        return rest


def _with(block: Any, path: list[str], value: Any) -> Any:
    """A copy of a block with one value set. A block that was just a file's name keeps it."""
    if not path:
        return value
    if not isinstance(block, dict):
        block = {} if block is None else {"file": block}
    return block | {path[0]: _with(block.get(path[0]), path[1:], value)}
