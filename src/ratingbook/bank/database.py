"""DuckDB, set up so that it fetches nothing and writes nowhere but in a given scratch folder."""

import errno
import os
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
        if error and self._scratch and (number := _want_of_room(error)):
            raise OSError(number, os.strerror(number), str(self._scratch / "spill")) from None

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


def _want_of_room(error: BaseException) -> int | None:
    """The system's error number, if DuckDB could not spill. It tells of that only in words."""
    if not type(error).__module__.endswith("duckdb"):
        return None
    if "max_temp_directory_size" in str(error):  # which it sets by the space that is free
        return errno.ENOSPC
    numbers = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
    return next((number for number in numbers if os.strerror(number) in str(error)), None)
