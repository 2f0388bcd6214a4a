"""Results that are computed once, and that remember why they could not be."""

from collections.abc import Callable
from typing import Any, Generic, TypeVar

from ratingbook.errors import NotAssessed

_T = TypeVar("_T")


class assessed(Generic[_T]):
    """Like ``cached_property``, but a ``NotAssessed`` is kept too, and raised at each access.

    An owner's ``admit`` method may decline a result by its name.
    """

    def __init__(self, compute: Callable[[Any], _T]) -> None:
        self._compute, self.__doc__ = compute, compute.__doc__

    def __get__(self, owner: Any, _: type | None = None) -> _T:
        if owner is None:
            return self  # type: ignore[return-value]
        computed, name = vars(owner).setdefault("_computed", {}), self._compute.__name__
        if name not in computed:
            try:
                getattr(owner, "admit", lambda _: None)(name)
                computed[name] = self._compute(owner)
            except NotAssessed as reason:
                computed[name] = NotAssessed(str(reason))
        if isinstance(computed[name], NotAssessed):
            raise NotAssessed(str(computed[name]))
        return computed[name]


def attempt(compute: Callable[..., _T], *arguments: Any) -> _T | None:
    """A result, or None if it is not assessed."""
    try:
        return compute(*arguments)
    except NotAssessed:
        return None


def compute_all(owner: Any) -> None:
    """Compute every assessed attribute."""
    for name, attribute in vars(type(owner)).items():
        if isinstance(attribute, assessed):
            attempt(getattr, owner, name)
