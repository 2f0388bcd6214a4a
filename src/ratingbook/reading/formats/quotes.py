"""Tell the line ends that close a row of text from those inside a quoted cell."""

import re

import numpy as np


def last_row_end(text: bytes, delimiter: str) -> int:
    r"""The length of the whole rows at the start of `text`, which begins with a row.

    A quotation mark opens a cell only at the cell's start.

    >>> last_row_end(b'5" pipe,1\n"two\nlines', ",")
    10
    """
    cut = text.rfind(b"\n") + 1
    if b'"' not in text:
        return cut
    data = np.frombuffer(text, np.uint8)
    mark = delimiter.encode()
    quotes = np.flatnonzero(data == ord('"'))
    opening = quotes[::2]
    if not np.isin(data[opening[opening > 0] - 1], list(mark + b'\n"')).all():
        cell = re.compile(rb'(?<![^%b\n]) *"[^"]*(?:""[^"]*)*(?:"|\Z)' % re.escape(mark))
        spans = np.array([match.span() for match in cell.finditer(text)], dtype=np.intp)
        quotes = spans.ravel()
    while cut and (before := np.searchsorted(quotes, cut - 1, side="right")) % 2:
        cut = text.rfind(b"\n", 0, quotes[before - 1]) + 1
    return cut
