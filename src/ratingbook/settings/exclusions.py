"""The kinds of ``portfolio.exclude``, and the names that stand for a kind without a declaration."""

import re
from enum import StrEnum


class ExclusionKind(StrEnum):
    """In their order of precedence. All but the first are the ECB's (February 2019, 2.5.1)."""

    OUT_OF_SCOPE = "out_of_scope"
    OUTDATED = "outdated"
    TRANSFERRED = "transferred"
    PROCESS_DEFICIENCY = "process_deficiency"

    @property
    def rank(self) -> int:
        """0 for the kind that takes a row first."""
        return list(ExclusionKind).index(self)


_OLD = "(outdated|out of date|stale|veraltete?[rs]?)"
_BASIS = "(ratings?|financials|financial statements?)"
_MOVED = "(transferred|transfers?|übertragene?s?)"
_NAMES = {
    ExclusionKind.OUTDATED: f"{_OLD}( {_BASIS}( (or|and) {_BASIS})?)?|{_BASIS} {_OLD}",
    ExclusionKind.TRANSFERRED: f"{_MOVED}( ratings?)?|ratings? {_MOVED}",
    ExclusionKind.PROCESS_DEFICIENCY: (
        "(rating )?(process )?deficien(t|cy|cies)|missing ratings?|ratings? missing"
    ),
}
_HINTS = {
    ExclusionKind.OUTDATED: "outdated|out of date|stale|veraltet",
    ExclusionKind.TRANSFERRED: "transfer|übertrag",
    ExclusionKind.PROCESS_DEFICIENCY: (
        "deficien|missing rating|rating missing|rating process|process (error|fail|issue|breach)"
    ),
}


def kind_named(reason: str) -> ExclusionKind:
    """The kind that the whole name stands for.

    >>> [str(kind_named(x)) for x in ("Outdated ratings", "transferred to workout")]
    ['outdated', 'out_of_scope']
    """
    named = (kind for kind, name in _NAMES.items() if re.fullmatch(name, _words(reason)))
    return next(named, ExclusionKind.OUT_OF_SCOPE)


def kind_hinted(reason: str) -> ExclusionKind | None:
    """The kind that a part of the name suggests. That is ground for a question, and no more."""
    return next((kind for kind, hint in _HINTS.items() if re.search(hint, _words(reason))), None)


def _words(reason: str) -> str:
    return " ".join(re.findall(r"[^\W_]+", reason.lower()))
