"""Let runs into one folder take turns, by a lock that the system frees however a run ends."""

import errno
import os
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

LOCK = ".ratingbook.lock"

_PAUSE = 0.1  # seconds. Waiting inside the system's call could not be interrupted everywhere.
_HELD = (errno.EAGAIN, errno.EWOULDBLOCK, errno.EACCES)


@contextmanager
def turn(folder: Path, announce: Callable[[str], None]) -> Iterator[bool]:
    """Make the folder, and wait until no other run writes to it.

    Yields False on a file system without locks, where another run may still be at work.
    """
    path = folder / LOCK
    lock, is_locked = _wait_for(path, announce)
    try:
        yield is_locked
    finally:
        # Windows cannot remove an open file. Elsewhere it must go while it is still locked.
        if sys.platform == "win32":
            lock.close()
        with suppress(OSError):
            path.unlink()
        lock.close()


def _wait_for(path: Path, announce: Callable[[str], None]) -> tuple[BinaryIO, bool]:
    has_waited = False
    while True:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            file = path.open("ab")
        except FileNotFoundError:  # a run that failed has just removed its empty folder
            if path.parent.exists():
                raise
            continue
        try:
            _lock(file)
        except OSError as error:
            if error.errno not in _HELD:
                return file, False
            file.close()
            if not has_waited:
                announce(f"Waiting for another run that writes to {path.parent}.")
            has_waited = True
            time.sleep(_PAUSE)
            continue
        # The run before may have removed the file since it was opened here.
        with suppress(FileNotFoundError):
            if os.path.samestat(os.fstat(file.fileno()), path.stat()):
                return file, True
        file.close()


def _lock(file: BinaryIO) -> None:
    """Lock a file until it is closed, or fail at once."""
    if sys.platform == "win32":
        import msvcrt

        msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
    else:
        import fcntl

        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
