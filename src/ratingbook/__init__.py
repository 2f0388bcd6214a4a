"""ratingbook: an executable validation handbook for credit rating systems.

The names in ``__all__`` are the public interface. Every submodule is private.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ratingbook.errors import BuildError, InputError, NotAssessed
    from ratingbook.methods.discrimination import auc
    from ratingbook.methods.expected_ar import expected_ar
    from ratingbook.methods.grade_tests import backtest
    from ratingbook.methods.latent.fit import fit_raters
    from ratingbook.methods.low_default import most_prudent_bounds
    from ratingbook.methods.natural_error import natural_error_rate
    from ratingbook.output.commands import build, run
    from ratingbook.published.register import verify
    from ratingbook.study import Study
    from ratingbook.verdicts import findings

__version__ = "1.0.0"

__all__ = [
    "BuildError",
    "InputError",
    "NotAssessed",
    "Study",
    "auc",
    "backtest",
    "build",
    "expected_ar",
    "findings",
    "fit_raters",
    "most_prudent_bounds",
    "natural_error_rate",
    "run",
    "verify",
]

# Imported on first use, so that `ratingbook --help` does not wait for pandas.
_HOMES = {
    "BuildError": "errors",
    "InputError": "errors",
    "NotAssessed": "errors",
    "Study": "study",
    "auc": "methods.discrimination",
    "backtest": "methods.grade_tests",
    "build": "output.commands",
    "expected_ar": "methods.expected_ar",
    "findings": "verdicts",
    "fit_raters": "methods.latent.fit",
    "most_prudent_bounds": "methods.low_default",
    "natural_error_rate": "methods.natural_error",
    "run": "output.commands",
    "verify": "published.register",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'ratingbook' has no attribute {name!r}")
    return getattr(import_module(f"ratingbook.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
