"""End a command quietly on Ctrl-C or SIGTERM, whatever a library makes of the interruption."""

import signal
import socket
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

from ratingbook.bank.database import Database

_STOPS = (signal.SIGINT, signal.SIGTERM)


@contextmanager
def interruptible() -> Iterator[None]:
    """Exit with 130 after either signal."""
    stopped = over = False

    def stop(number: int, frame: object) -> None:
        nonlocal stopped
        stopped, sys.unraisablehook = True, lambda _: None
        if not over and not _is_interruption(sys.exception()):  # tidying up is not cut short
            raise KeyboardInterrupt

    def insist() -> None:
        """A query may not look for signals, and a finaliser may swallow the exception."""
        while (number := listener.recv(1)[0]) not in _STOPS:
            pass
        while not over:
            Database.interrupt_all()
            time.sleep(0.3)
            signal.raise_signal(number)

    listener, bell = socket.socketpair()
    bell.setblocking(False)
    signal.set_wakeup_fd(bell.fileno(), warn_on_full_buffer=False)
    threading.Thread(target=insist, daemon=True).start()
    signal.signal(signal.SIGTERM, stop)
    if signal.getsignal(signal.SIGINT) is not signal.SIG_IGN:  # as it is for a background job
        signal.signal(signal.SIGINT, stop)
    try:
        yield
    finally:
        over = True
        signal.set_wakeup_fd(-1)
        bell.send(bytes([signal.SIGTERM]))  # which lets the thread go
        if stopped:
            for number in _STOPS:
                signal.signal(number, signal.SIG_IGN)
            sys.exit(130)


def _is_interruption(error: BaseException | None) -> bool:
    if error is None or isinstance(error, KeyboardInterrupt):
        return error is not None
    return _is_interruption(error.__context__)
