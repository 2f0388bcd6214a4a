"""Blochwitz et al. (2005), Myth and reality of discriminatory power for rating systems."""

from collections.abc import Iterator

from ratingbook.methods.discrimination.expected_ar import expected_ar
from ratingbook.published.entry import Entry

_EXAMPLES = [
    ("Banks A and B", "Bank A", [500, 500], [0.01, 0.05], "0.344"),
    ("Banks A and B", "Bank B", [500, 500], [0.01, 0.20], "0.505"),
    ("Split sample", "Development", [400, 300], [0.01, 0.05], "0.371"),
    ("Split sample", "Validation", [100, 200], [0.01, 0.05], "0.252"),
    ("Homogeneous portfolio", "One PD for all", [500, 500], [0.03, 0.03], "0.000"),
]


def entries() -> Iterator[Entry]:
    for item, row, obligors, pds, published in _EXAMPLES:
        yield Entry(item, row, "Expected AR", published, expected_ar(obligors, pds))
