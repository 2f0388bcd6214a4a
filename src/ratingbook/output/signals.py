"""End a command quietly on Ctrl-C, SIGTERM or a hang-up, whatever a library makes of that."""

import signal
import socket
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

_STOPS = [signal.SIGINT, signal.SIGTERM]
if sys.platform != "win32":
    _STOPS.append(signal.SIGHUP)


@contextmanager
def interruptible() -> Iterator[None]:
    """Exit with 130 after any of these signals."""
    stopped = over = False

    def stop(number: int, frame: object) -> None:
        nonlocal stopped
        stopped = True
        sys.unraisablehook = lambda _: None
        if not over and not _is_interruption(sys.exception()):  # tidying up is not cut short
            raise KeyboardInterrupt

    def insist() -> None:
        """Repeat the signal, since a library or a finaliser may swallow the exception."""
        while (number := listener.recv(1)[0]) not in _STOPS:
            pass
        while not over:
            time.sleep(0.3)
            _signal_the_main_thread(number)

    listener, bell = socket.socketpair()
    bell.setblocking(False)
    signal.set_wakeup_fd(bell.fileno(), warn_on_full_buffer=False)
    threading.Thread(target=insist, daemon=True).start()
    for number in _STOPS:
        # A background job is told to ignore Ctrl-C, and one under nohup the hang-up.
        if number == signal.SIGTERM or signal.getsignal(number) is not signal.SIG_IGN:
            signal.signal(number, stop)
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


@contextmanager
def undisturbed() -> Iterator[None]:
    """Ignore those signals for the moment that it takes to finish moving files."""
    before = {}
    if threading.current_thread() is threading.main_thread():  # no other may set a handler
        # A handler that was set outside Python shows as None, and could not be put back.
        known = [number for number in _STOPS if signal.getsignal(number) is not None]
        before = {number: signal.signal(number, signal.SIG_IGN) for number in known}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


def _signal_the_main_thread(number: int) -> None:
    """A signal that another thread raises would not wake it from a system call."""
    if sys.platform == "win32":
        signal.raise_signal(number)
    else:
        signal.pthread_kill(threading.main_thread().ident or 0, number)


def _is_interruption(error: BaseException | None) -> bool:
    if error is None or isinstance(error, KeyboardInterrupt):
        return error is not None
    return _is_interruption(error.__context__)
