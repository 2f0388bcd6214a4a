"""Which labels are grades, and which is best? The observed defaults never decide."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ratingbook.bank.grades.agencies import NOTCH, agency_notch
from ratingbook.bank.grades.ranges import pd_range
from ratingbook.bank.grades.states import Exit
from ratingbook.errors import InputError
from ratingbook.methods.core.checks import Array
from ratingbook.reading.audit import Doubt
from ratingbook.reading.cells.labels import fold
from ratingbook.settings.schema import Rated
from ratingbook.wording import listing

GIVE_THE_ORDER = "Give the order as scale in bank.yml."

_STATUS = dict.fromkeys(
    ("d", "sd", "rd", "def", "default", "defaulted", "in default"), Exit.IN_DEFAULT
)
_STATUS |= {  # the last row of the template EU CR9
    f"{hundred}{unit} ({word})": Exit.IN_DEFAULT
    for hundred in ("100", "100.00", "100,00")
    for unit in ("", "%")
    for word in ("default", "ausfall")
}
_STATUS |= dict.fromkeys(
    ("nr", "n.r.", "n/r", "wr", "wd", "pif", "not rated", "unrated", "withdrawn"), Exit.NOT_RATED
)


@dataclass(frozen=True)
class Order:
    """The indices of the labels from best to worst, where that came from, and any doubt."""

    indices: list[int]
    source: str
    doubt: Doubt | None = None


def status(label: str, settings: Rated) -> Exit | None:
    """Whether a label, on its face, marks an obligor as in default or not rated."""
    return statuses(settings).get(fold(label))


def statuses(settings: Rated) -> dict[str, Exit]:
    """Every label that is no rating, folded, and what it means."""
    given = dict.fromkeys(map(fold, settings.in_default), Exit.IN_DEFAULT)
    unrated = [*settings.not_rated, *getattr(settings, "other_model", ())]
    return _STATUS | given | dict.fromkeys(map(fold, unrated), Exit.NOT_RATED)


def is_letter_run(labels: Sequence[str]) -> bool:
    """Whether grades are single letters, so that D may simply be the fourth."""
    keys = {fold(label).rstrip("+-") for label in labels} - _STATUS.keys()
    return bool(keys) and all(len(key) == 1 and key.isalpha() for key in keys)


def recognised_order(labels: Sequence[str]) -> Order | None:
    """The order of an agency's scale, or else the labels' natural order.

    >>> [recognised_order(x).indices for x in (["AA", "AA+", "BBB-"], ["10", "9"], ["B1", "A5"])]
    [[1, 0, 2], [1, 0], [1, 0]]
    """
    keys = [fold(label) for label in labels]
    agency = [agency_notch(key) for key in keys]
    if None not in agency and len(set(agency)) == len(keys):
        return Order(_sorted(agency), "an agency scale that the labels follow")
    natural = [_natural_key(key) for key in keys]
    patterns = {key and key[0] for key in natural}
    if len(keys) > 1 and (None in patterns or len(patterns) > 1 or len(set(natural)) < len(keys)):
        return None
    indices = _sorted(natural)
    # 1.10 follows 1.9 as a sub-grade, but precedes it as a decimal.
    if all(re.fullmatch(r"\d+([.,]\d+)?", key) for key in keys) and indices != _sorted(
        [float(key.replace(",", ".")) for key in keys]
    ):
        return None
    return Order(indices, "the labels' natural order, with the first as the best")


def infer_order(labels: Sequence[str], pds: Array, where: str) -> Order:
    """Order grades by their PDs, which are NaN where unknown, or else by their labels."""
    usual = recognised_order(labels)
    known = ~np.isnan(pds)
    rank = np.argsort(usual.indices) if usual else np.arange(len(labels))
    varied = known.sum() > 1 and np.ptp(pds[known]) > 0
    if varied and usual and np.cov(rank[known], np.argsort(np.argsort(pds[known])))[0, 1] < 0:
        rank = -rank
    if varied and known.all():
        indices = np.lexsort((rank, pds)).tolist()
        doubt = None
        if usual and indices not in (usual.indices, usual.indices[::-1]):
            doubt = Doubt(
                "The PDs put the grades in another order than their labels do. "
                "The order of the PDs was used.",
                GIVE_THE_ORDER,
            )
        elif usual and indices != usual.indices and not _numbered_upwards(labels, pds):
            doubt = Doubt(
                "The labels and the PDs disagree: the PDs reverse the grades' usual order. "
                "The order of the PDs was used.",
                GIVE_THE_ORDER,
            )
        elif not usual and len(set(pds)) < len(pds):
            doubt = Doubt(
                "Some grades share a PD, and were left in the order of the file.",
                GIVE_THE_ORDER,
            )
        return Order(indices, "the PDs", doubt)
    if usual is None:
        raise InputError(
            f"{where}: the order of the grades {listing(labels, most=12)} is not known. "
            "List them from best to worst as scale in bank.yml, "
            "and name any label that is no grade under in_default or not_rated."
        )
    return Order(np.argsort(rank).tolist(), "the labels and PDs together") if varied else usual


def _numbered_upwards(labels: Sequence[str], pds: Array) -> bool:
    """Whether this may be a scale whose best grade has the highest number, as many have."""
    numbered = all(
        re.search(r"\d", name) and not re.fullmatch(r"[a-c]+\d", fold(name)) for name in labels
    )
    return numbered and pds.max() >= 2 * pds.min()


def _sorted(keys: Sequence[Any]) -> list[int]:
    return sorted(range(len(keys)), key=keys.__getitem__)


def _natural_key(key: str) -> tuple[Any, ...] | None:
    """The label's pattern and its place, for forms such as 7, 4.2, 3+, 2b, C4, B- and "1 Good"."""
    span = pd_range(key)
    if span:
        return "range", *span
    parts = re.fullmatch(r"([a-z])(\d*)([-+]?)", key)
    if parts:
        return "letter", parts[1], int(parts[2] or 0), NOTCH[parts[3]]
    parts = re.fullmatch(r"([^\d-]*|\D+-)(\d+)(?:[.,](\d+))?([a-z]?)([-+]?)(?:[ .:)_-]+\D.*)?", key)
    if parts:
        return f"number {parts[1]}", int(parts[2]), int(parts[3] or 0), parts[4], NOTCH[parts[5]]
    return None
