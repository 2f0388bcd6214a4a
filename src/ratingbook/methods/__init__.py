"""The book's statistical methods: lists, arrays or Series in, frozen results or frames out.

Arguments are matched by position, grades run from best to worst, and PDs are fractions. Impossible
input raises ``InputError``; input that cannot answer the question raises ``NotAssessed``. Nothing
here reads a file, draws or gives a verdict.

There is a folder for each chapter, and ``public.py`` lists the public names. Within the formulas,
`n` stands for obligors, `d` for defaults, `p` for PDs and `rho` for the asset correlation.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ratingbook.methods.public import *  # noqa: F403


def __getattr__(name: str) -> object:
    """The public names are imported on first use, so that `init` and `sql` need no SciPy."""
    public = import_module("ratingbook.methods.public")
    if name != "__all__" and name not in public.__all__:
        raise AttributeError(f"module 'ratingbook.methods' has no attribute {name!r}")
    return getattr(public, name)


def __dir__() -> list[str]:
    return sorted(import_module("ratingbook.methods.public").__all__)
