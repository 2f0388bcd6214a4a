"""Agency ratings as vendors deliver them: their marks, and the notches that the agencies share."""

import re
from collections.abc import Sequence

from ratingbook import limits
from ratingbook.reading.cells.labels import Vocabulary, fold

_LETTERS = ("aaa", "aa", "a", "bbb", "bb", "b", "ccc", "cc", "c")
_MOODYS = ("aaa", "aa", "a", "baa", "ba", "b", "caa", "ca", "c")
NOTCH = {"+": -1, "1": -1, "(high)": -1, "": 0, "2": 0, "-": 1, "3": 1, "(low)": 1}

_RATING = r"(?:aaa|aa|a|bbb|baa|bb|ba|b|ccc|caa|cc|ca|c)(?:[-+123−–]| ?\((?:high|low)\))?"
_OUTLOOK = r"stable|sta|positive|pos|negative|neg|developing|dev|evolving|uncertain"
_MARK = (
    r"\*[-+−–]?|u|sf|pi|prelim|exp|hyb|-pd|rw[npe]|cw[-+np]?|rur[-+]?|outlook|(?:credit ?)?watch"
    rf"|{_OUTLOOK}|(?<=/)(?:a-[123]\+?|p-[123]|f[123]\+?|np|[abc]|nr|--)|(?<=/)(?P<limited>ld)"
)
_MARKED = re.compile(
    rf"(?:\(p\) ?)?(?P<rating>{_RATING}|[sr]?d|nr|w[rd])(?:[ /,(]*(?:{_MARK})\)?){{0,6}}",
    re.IGNORECASE,
)


def without_marks(label: str) -> str:
    """A rating without its watch mark, outlook, suffix or short-term rating. Other labels stay.

    >>> [without_marks(x) for x in ("BBB *-", "AA+u", "(P)B3", "A-/Stable/A-2", "A*", "Au pair")]
    ['BBB', 'AA+', 'B3', 'A-', 'A*', 'Au pair']
    """
    match = _MARKED.fullmatch(label) if len(label) < 40 else None
    # A* may be a bank's own best grade, and CCC/C is a class of several notches.
    if match is None or re.fullmatch(r"\w\*|[abc]+/[abc]+", label, re.IGNORECASE):
        return label
    return "D" if match["limited"] else match["rating"]


def agency_notch(key: str) -> int | None:
    """A folded label's place on the scale that the agencies share."""
    parts = re.fullmatch(r"(ccc/c|ccc-c|caa-c|ca-c|[a-c]+) ?([-+123]|\(high\)|\(low\))?", key)
    if parts is None:
        return None
    letters = re.split("[/-]", parts[1])[0]
    scale = _LETTERS if letters in _LETTERS else _MOODYS
    return 3 * scale.index(letters) + NOTCH[parts[2] or ""] if letters in scale else None


def equivalent(label: str, scale: Sequence[str]) -> str:
    """The label of an agency's scale for the same notch in another agency's spelling.

    >>> equivalent("Baa1", ["BBB+", "BBB"]), equivalent("B1", ["A", "B+"])
    ('BBB+', 'B1')
    """
    key = fold(label)
    keys = [fold(x) for x in scale]
    notch = agency_notch(key)
    is_an_agencys = any(
        re.match("[abc]{2}", x) and agency_notch(x) is not None for x in (key, *keys)
    )
    if notch is None or key in keys or not is_an_agencys:
        return label
    same = [x for x, own in zip(scale, keys, strict=True) if agency_notch(own) == notch]
    is_moodys = [bool(re.search(r"\d|[bc]a", fold(x))) for x in (label, *same)]
    return same[0] if len(same) == 1 and is_moodys[0] != is_moodys[1] else label


class Ratings(Vocabulary):
    """Labels that may be an agency's. One that was declared is never changed."""

    def __init__(self, declared: Sequence[str] = (), *, gaps: bool = False) -> None:
        super().__init__(limits.GRADES, declared, gaps=gaps)

    def meaning(self, text: str) -> str:
        return equivalent(without_marks(text), self.declared or self.labels)
