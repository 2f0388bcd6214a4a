"""Grades that are named by a range of PDs, as in the disclosure template EU CR9."""

import re
from typing import NamedTuple

_NUMBER = r"(\d+(?:[.,]\d+)?) ?%?"
_RANGE = re.compile(
    rf"(?:of which:? |davon:? )?[\[(]?(?:>=?|≥)? ?{_NUMBER} ?(?:to|bis|à|-|–|—|;|≤ ?pd|<= ?pd) ?"
    rf"(?:<=?|≤)? ?{_NUMBER}[\])\[]?"
)


class PdRange(NamedTuple):
    lower: float
    upper: float

    def encloses(self, other: "PdRange") -> bool:
        return self != other and self.lower <= other.lower and other.upper <= self.upper


def pd_range(label: str) -> PdRange | None:
    """The range that a label names.

    >>> pd_range("0.75 to <2.50"), pd_range("0,10% - 0,15%"), pd_range("BB")
    (PdRange(lower=0.75, upper=2.5), PdRange(lower=0.1, upper=0.15), None)
    """
    parts = _RANGE.fullmatch(label.lower())
    if parts is None:
        return None
    lower, upper = (float(number.replace(",", ".")) for number in parts.groups())
    return PdRange(lower, upper) if lower < upper <= 100 else None
