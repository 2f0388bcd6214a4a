"""The book's statistical methods: lists, arrays or Series in, frozen results or frames out.

Arguments are matched by position, grades run from best to worst, and PDs are fractions. Impossible
input raises ``InputError``; input that cannot answer the question raises ``NotAssessed``. Nothing
here reads a file, draws or gives a verdict.

There is a folder for each chapter. The public names are the functions that are marked as `taught`
there, and the classes of their results. ``__init__.pyi`` lists them for editors.
"""

from ratingbook.methods.core.declarations import collect as _collect

_PUBLIC = _collect()
globals().update(_PUBLIC)
__all__ = sorted(_PUBLIC)
