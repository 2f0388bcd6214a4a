"""A command's progress on the terminal."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from ratingbook.wording import Tally

_SECONDS_BETWEEN_TALLIES = 2


@contextmanager
def progress(quiet_for: float) -> Iterator[Callable[[str], None]]:
    """Report progress on standard error: a spinner on a terminal, and else lines after a while."""
    start = last = time.monotonic()
    if sys.stderr.isatty():
        from rich.console import Console
        from rich.text import Text

        with Console(stderr=True).status("Starting") as status:
            yield lambda text: status.update(Text(text))
        return

    def line(text: str) -> None:
        nonlocal last
        now = time.monotonic()
        pause = _SECONDS_BETWEEN_TALLIES if isinstance(text, Tally) else 0
        if now - last >= pause and now - start >= quiet_for:
            print(f"[{now - start:5.1f} s] {text}", file=sys.stderr, flush=True)
            last = now

    yield line
