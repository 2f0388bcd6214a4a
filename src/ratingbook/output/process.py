"""A command's own process: a quick start, and its progress on the terminal."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from importlib import util

_UNUSED = ("f2py", "testing")  # SciPy touches every name of NumPy, which would import these


def tune_libraries() -> None:
    """Settings for speed. They hold for the whole process, so only a command may make them."""
    import numpy as np
    import pandas as pd

    pd.set_option("mode.string_storage", "python")  # in small tables, Arrow's text is slower
    for name in _UNUSED:
        spec = None if name in vars(np) else util.find_spec(f"numpy.{name}")
        if spec and spec.loader:
            spec.loader = util.LazyLoader(spec.loader)
            module = sys.modules[spec.name] = vars(np)[name] = util.module_from_spec(spec)
            spec.loader.exec_module(module)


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
        pause = 2 if text.startswith(("Reading", "Fitting")) else 0
        if now - last >= pause and now - start >= quiet_for:
            print(f"[{now - start:5.1f} s] {text}", file=sys.stderr, flush=True)
            last = now

    yield line
