"""Labels: grades, segments, raters and the like, as different people type them."""

import datetime
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from ratingbook import limits
from ratingbook.methods.core.checks import Array
from ratingbook.reading.table import is_blank

GAPS = {"null", "#n/a", "#nv", "nan", "<na>", "-", "--", "?", "\\n"}
"""What exports write into an empty cell. "NA" is not among them, since it may be a label."""

_ERRORS = {"#ref!", "#value!", "#div/0!", "#name?", "#num!", "#null!", "#spill!", "#calc!"}
_WHOLE = re.compile(r"0*(\d+?)(?:[.,]0+)?")
_INVISIBLE = dict.fromkeys([*range(32), 0x7F, 0xFFFE, 0xFFFF], " ") | dict.fromkeys(
    [0x200B, 0x200E, 0x200F, 0xFEFF]
)
_DASHES = str.maketrans("−–—‐‑", "-----")


def as_text(value: Any) -> str:
    """A cell as the text that it shows, without stray spaces."""
    if is_blank(value):
        return ""
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        return value.date().isoformat()
    return " ".join(unicodedata.normalize("NFC", str(value)).translate(_INVISIBLE).split())


def label(value: Any) -> str:
    """A cell as a label.

    >>> label("01"), label(1.0), label("1,0"), label("1.10"), label(" AA+ ")
    ('1', '1', '1', '1.10', 'AA+')
    """
    text = as_text(value)
    whole = _WHOLE.fullmatch(text)
    return whole[1] if whole else text


@lru_cache(maxsize=10_000)  # each chunk of a file asks again
def spelling_key(text: str) -> str:
    """What two spellings of one label have in common, apart from letter case."""
    return re.sub(r" (?=[+-]$)", "", text.translate(_DASHES))


def fold(value: Any) -> str:
    """The key under which a label is looked up."""
    return spelling_key(label(value)).casefold()


def natural(text: str) -> list[Any]:
    """A sort key that puts "Bank 9" before "Bank 10"."""
    return [
        (len(part), part) if i % 2 else part for i, part in enumerate(re.split(r"([0-9]+)", text))
    ]


class Vocabulary:
    """Numbers the labels of one or more columns. A blank cell is -1.

    Letter case does not matter, unless the declared labels differ by it alone. A label is shown
    as it was declared, or else in its most frequent spelling. With `gaps`, an undeclared NULL,
    #N/A or #REF! is a blank too.
    """

    def __init__(
        self, limit: limits.Limit, declared: Sequence[str] = (), *, gaps: bool = False
    ) -> None:
        self.limit = limit
        self.declared = list(declared)
        self._gaps = gaps
        self._exact = len({fold(name) for name in declared}) < len(declared)
        self._codes = {self._key(name): code for code, name in enumerate(declared)}
        self._spellings: list[Counter[str]] = [Counter() for _ in declared]
        self.reread: Counter[tuple[str, str]] = Counter()

    def __len__(self) -> int:
        return len(self._codes)

    def add(self, values: Iterable[Any], counts: Iterable[int]) -> Array:
        """The code of each value, given how often it occurs."""
        codes = []
        for value, count in zip(values, counts, strict=True):
            typed = label(value)
            text = self._meant(typed)
            if text != typed:
                self.reread[typed, text] += int(count)
            if self._gaps and text.lower() in GAPS | _ERRORS and self.find(text) is None:
                text = ""
            code = self._codes.setdefault(self._key(text), len(self._codes)) if text else -1
            if code == len(self._spellings):
                self._spellings.append(Counter())
            if text:
                self._spellings[code][text] += count
            codes.append(code)
        return np.array(codes, dtype=np.int32)

    def find(self, value: Any) -> int | None:
        return self._codes.get(self._key(self._meant(label(value))))

    def meaning(self, text: str) -> str:
        """The label that a new one stands for. `reread` counts those that differ."""
        return text

    def _meant(self, text: str) -> str:
        return text if self._key(text) in self._codes else self.meaning(text)

    @property
    def labels(self) -> list[str]:
        undeclared = self._spellings[len(self.declared) :]
        return self.declared + [max(sorted(seen), key=seen.__getitem__) for seen in undeclared]

    def merged(self) -> list[str]:
        """The labels that were typed in more than one way."""
        return [
            name for name, seen in zip(self.labels, self._spellings, strict=True) if len(seen) > 1
        ]

    def _key(self, text: str) -> str:
        return spelling_key(text) if self._exact else fold(text)
