"""DuckDB, set up so that it fetches nothing and writes nowhere but in a given scratch folder."""

from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import Any, Self

_MEMORY = "850MB"


class Database:
    """A database in memory. With a `scratch` folder, what outgrows a fixed amount spills there."""

    def __init__(self, scratch: Path | None) -> None:
        self._scratch = scratch

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if "connection" in vars(self):
            self.connection.close()

    @cached_property
    def connection(self) -> Any:
        """Opened on first use, since a run on counts needs none."""
        import duckdb

        config: dict[str, Any] = {
            "autoinstall_known_extensions": False,
            "autoload_known_extensions": False,
            "temp_directory": "",
        }
        if self._scratch is not None:
            config |= {"temp_directory": str(self._scratch / "spill"), "memory_limit": _MEMORY}
        connection = duckdb.connect(config=config)
        with suppress(duckdb.InvalidInputException):  # a notebook without widgets has no bar
            connection.execute("SET enable_progress_bar = false")
        return connection
