"""What an analysis declares beside its code: its place in the book, and its columns' formats.

The namespace of ``methods``, the index of methods and the guide's reference are collected here.
"""

import inspect
from collections.abc import Callable
from dataclasses import is_dataclass
from functools import cache
from importlib import import_module
from pkgutil import iter_modules
from typing import Literal, NamedTuple, TypeVar

CHAPTERS = {
    "discrimination": "Blochwitz",
    "backtesting": "Larson",
    "calibration": "Bruderhausen",
    "overrides": "Tasche",
    "benchmarking": "Hornik",
    "supervisory": "ECB",
    "lifetime": "Lando",
}
"""Each chapter in its order, and the document that it follows. It is a folder of ``methods``."""

Kind = (
    Literal["count", "rate", "change", "growth", "share", "p", "general", "tiny", "flag", "text"]
    | int
)
"""How a column is shown. A number stands for so many decimals."""

_Function = TypeVar("_Function", bound=Callable[..., object])


class Place(NamedTuple):
    """An item of a source, the label of the section that shows it, and what computes it."""

    source: str
    item: str
    section: str
    function: Callable[..., object]

    @property
    def is_public(self) -> bool:
        return not self.function.__module__.endswith(".examples")


PLACES: list[Place] = []
KEPT: list[Callable[..., object]] = []
COLUMNS: dict[str, tuple[Kind, str]] = {}


def taught(section: str, **items: str | list[str]) -> Callable[[_Function], _Function]:
    """Mark a function as taught in a section, with what it computes of each source, or `other`.

    That makes it public, unless it stands in a chapter's ``examples``.
    """

    def declare(function: _Function) -> _Function:
        for source, named in items.items():
            listed = [named] if isinstance(named, str) else named
            PLACES.extend(Place(source, item, section, function) for item in listed)
        # `help` would spell out every kind of array. The docstring says more in fewer words.
        signature = inspect.signature(function)
        bare = [x.replace(annotation=x.empty) for x in signature.parameters.values()]
        vars(function)["__signature__"] = signature.replace(parameters=bare)
        return function

    return declare


def kept(function: _Function) -> _Function:
    """Mark a function as public, although no section teaches it."""
    KEPT.append(function)
    return taught("")(function)


def formats(**columns: Kind | tuple[Kind, str]) -> None:
    """Give each column its kind and, if its name will not do, a heading. A name has one of each."""
    for name, given in columns.items():
        form = given if isinstance(given, tuple) else (given, "")
        if COLUMNS.setdefault(name, form) != form:
            raise ValueError(f"The column {name} is already declared as {COLUMNS[name]}.")


@cache
def collect() -> dict[str, Callable[..., object]]:
    """Import every chapter, and return the public functions and the classes of their results."""
    for chapter in CHAPTERS:
        package = import_module(f"ratingbook.methods.{chapter}")
        for module in iter_modules(package.__path__):
            import_module(f"{package.__name__}.{module.name}")
    functions = [x.function for x in PLACES if x.is_public] + KEPT
    results = filter(is_dataclass, (x.__annotations__["return"] for x in functions))
    return {x.__name__: x for x in (*functions, *results) if callable(x)}


# The columns that many chapters share.
formats(
    obligors="count",
    defaults="count",
    survivors="count",
    periods="count",
    at_risk="count",
    df=("count", "Degrees of freedom"),
    mean_pd=("rate", "Mean PD"),
    pd=("rate", "PD"),
    default_rate="rate",
    lower="rate",
    upper="rate",
    fitted_pd=("rate", "Fitted PD"),
    share="share",
    type_1=("share", "Type I error"),
    type_2=("share", "Type II error"),
    rejected_share=("share", "Share rejected"),
    default_share=("share", "Share of defaulters"),
    survivor_share=("share", "Share of survivors"),
    confidence="share",
    adjusted_p=("p", "Adjusted p"),
    material_p=("p", "Material gap ruled out: p"),
    p_value=("p", "p-value"),
    binomial_p=("p", "Binomial p"),
    statistic=2,
    z=(2, "z"),
    expected_defaults=1,
    accuracy_ratio=3,
    rank_correlation=3,
    asset_correlation=3,
    cost=3,
)
