"""Which findings a report spells out. With many subjects, it counts the others."""

from collections.abc import Iterable
from typing import NamedTuple

from ratingbook.display.document.blocks import MANY, by_status
from ratingbook.verdicts.catalogue import CHECKS
from ratingbook.verdicts.finding import Finding
from ratingbook.wording import counted, listing

_MOST_NAMED = 60


class Selection(NamedTuple):
    """The findings to spell out, and a sentence for each check that has more."""

    shown: list[Finding]
    rest: list[str]


def select(found: Iterable[Finding], most: int, many: int = MANY) -> Selection:
    """Of a check with more than `many` findings: the `most` worst that need attention.

    A finding with a comment always stays. `found` comes worst first.
    """
    found, hidden, rest = list(found), set(), []
    for check in dict.fromkeys(x.check for x in found):
        if len(own := [x for x in found if x.check == check]) <= many:
            continue
        urgent = [x for x in own if x.needs_action or x.status == "red"]
        others = [x for x in own if x not in urgent[:most] and not x.comment]
        hidden |= {x.key for x in others}
        named = [x.subject for x in urgent[most:] if not x.comment]
        rest.append(
            f"On “{CHECKS[check].title}”, the workbook has {counted(len(others), 'more finding')}"
            f"{by_status([x.status for x in others])}."
            + f" Attention is also needed for {listing(named, _MOST_NAMED)}."
            * bool(named)
        )
    return Selection([x for x in found if x.key not in hidden], rest)
