"""ratingbook: an executable validation handbook for credit rating systems.

The names in ``__all__`` are the public interface. Of the submodules, only ``methods`` is public.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ratingbook import methods
    from ratingbook.api import Study, findings, opinions
    from ratingbook.errors import BuildError, InputError, NotAssessed
    from ratingbook.methods import (
        auc,
        backtest,
        expected_ar,
        fit_raters,
        most_prudent_bounds,
        natural_error_rate,
    )
    from ratingbook.output.commands import build, report, run
    from ratingbook.published.register import verify

__version__ = "1.3.0"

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
    "methods",
    "most_prudent_bounds",
    "natural_error_rate",
    "opinions",
    "report",
    "run",
    "verify",
]

# Imported on first use, so that `ratingbook --help` does not wait for pandas.
_HOMES = {
    "BuildError": "ratingbook.errors",
    "InputError": "ratingbook.errors",
    "NotAssessed": "ratingbook.errors",
    "Study": "ratingbook.api",
    "findings": "ratingbook.api",
    "opinions": "ratingbook.api",
    "auc": "ratingbook.methods",
    "backtest": "ratingbook.methods",
    "expected_ar": "ratingbook.methods",
    "fit_raters": "ratingbook.methods",
    "most_prudent_bounds": "ratingbook.methods",
    "natural_error_rate": "ratingbook.methods",
    "build": "ratingbook.output.commands",
    "report": "ratingbook.output.commands",
    "run": "ratingbook.output.commands",
    "verify": "ratingbook.published.register",
}


def __getattr__(name: str) -> Any:
    if name == "methods":
        return import_module("ratingbook.methods")
    if name not in _HOMES:
        raise AttributeError(f"module 'ratingbook' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
