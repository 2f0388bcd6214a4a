"""DuckDB, set up so that it fetches nothing and writes nowhere but in a given scratch folder."""

from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import Any, ClassVar, Self

_MEMORY = "850MB"


class Database:
    """A database in memory. With a `scratch` folder, what outgrows a fixed amount spills there."""

    _open: ClassVar[list[Any]] = []

    def __init__(self, scratch: Path | None) -> None:
        self._scratch = scratch

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object, error: BaseException | None, trace: object) -> None:
        if "connection" in vars(self):
            self._open.remove(self.connection)
            self.connection.interrupt()  # or closing would wait for a query that was given up
            self.connection.close()
        if error and isinstance(error.__cause__ or error.__context__, KeyboardInterrupt):
            raise KeyboardInterrupt from None  # DuckDB reports Ctrl-C as an error of its own

    @classmethod
    def interrupt_all(cls) -> None:
        """Give up every running query. Any thread may call this."""
        for connection in cls._open.copy():
            with suppress(Exception):  # it was closed meanwhile
                connection.interrupt()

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
        self._open.append(connection)
        return connection
