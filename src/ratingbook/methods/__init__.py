"""The book's statistical methods: lists, arrays or Series in, frozen results or frames out.

Arguments are matched by position, grades run from best to worst, and PDs are fractions. Impossible
input raises ``InputError``; input that cannot answer the question raises ``NotAssessed``. Nothing
here reads a file, draws or gives a verdict.

There is a folder for each chapter. The public names are the functions that are marked as `taught`
there, and the classes of their results. ``__init__.pyi`` lists them for editors.
"""

from ratingbook.methods.core.declarations import collect as _collect


def __getattr__(name: str) -> object:
    """Collected on first use, since a file can be read without them."""
    public = _collect()
    globals().update(public, __all__=sorted(public))
    if name not in globals():
        raise AttributeError(f"module 'ratingbook.methods' has no attribute {name!r}")
    return globals()[name]


def __dir__() -> list[str]:
    return sorted({*_collect(), *globals()})
