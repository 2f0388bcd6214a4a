"""Write a file so that a failure names it, and say in one line what to do about that."""

import errno
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

_MAKE_ROOM = "Free some space on that disk, or write to another one, and run again."
NO_ROOM = {
    errno.ENOSPC: _MAKE_ROOM,
    errno.EDQUOT: _MAKE_ROOM,
    errno.EFBIG: "Free some space, raise the limit on a file's size or write to another disk.",
}
"""The errors of a disk that takes no more, and their remedies."""

_CHECK_THE_PATH = (
    "Check the path and its permissions, and close any program that has the file open."
)


@contextmanager
def naming(name: Path | str) -> Iterator[None]:
    """The system names the file if it cannot be opened, but not if it cannot be written to."""
    try:
        yield
    except OSError as error:
        if error.errno and not error.filename:
            error.filename = str(name)
        raise


@contextmanager
def created(path: Path) -> Iterator[BinaryIO]:
    """A new file, in a folder that is made if need be. If it cannot be finished, it is removed."""
    path.parent.mkdir(parents=True, exist_ok=True)
    file = path.open("wb")
    try:
        with naming(path), file:
            yield file
    except OSError:
        with suppress(OSError):
            path.unlink()
        raise


def write_bytes(path: Path, data: bytes) -> None:
    with created(path) as file:
        file.write(data)


def write_text(path: Path, text: str) -> None:
    """In UTF-8, with the line ends that the text has."""
    write_bytes(path, text.encode())


def describe_failure(error: OSError) -> str:
    """The file, the cause and the remedy.

    >>> describe_failure(OSError(errno.ENOSPC, "No space left on device", "a.csv"))[:47]
    'a.csv: No space left on device. Free some space'
    """
    remedy = NO_ROOM.get(error.errno or 0, _CHECK_THE_PATH)
    return f"{error.filename or 'a file'}: {error.strerror or error}. {remedy}"
