"""Find the rows of a table of counts that are sums of their neighbours, whatever their labels."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum, auto

import numpy as np

from ratingbook.bank.grades.order import recognised_order, status
from ratingbook.bank.grades.ranges import pd_range
from ratingbook.methods.core.checks import Array
from ratingbook.settings.schema import Rated

_BEYOND_CHANCE = 100_000  # the odds against a coincidence from which sums need no other evidence
_WORTH_A_DOUBT = 20


class Sum(Enum):
    """What a row is."""

    NONE = auto()
    SUBTOTAL = auto()
    PERHAPS = auto()  # a sum that may be a coincidence
    WRONG = auto()  # it calls itself a total, and could be one that does not add up


@dataclass(frozen=True)
class Lines:
    """A table's rows, as one column of labels sees them.

    Attributes
    ----------
    groups
        The rows that agree in all other labels, in the order of the table.
    amounts
        For each row its obligors, and its defaults if there are any.
    pds
        NaN where there is none.
    claims
        Whether the label says that the row is a total.
    are_grades
        Whether the labels have an order, which the PDs follow.
    """

    labels: Sequence[str]
    groups: Sequence[list[int]]
    amounts: Array
    pds: Array
    claims: Array
    are_grades: bool


def classify(lines: Lines) -> list[Sum]:
    """A label without a claim is a subtotal only if it is a sum wherever it stands."""
    kinds = [Sum.NONE] * len(lines.labels)
    parts_of: dict[int, list[int]] = {}
    rows_of: dict[tuple[str, int], list[int]] = defaultdict(list)
    supported = set()
    for group in lines.groups:
        sums = _sums_in(group, lines)
        parts_of |= sums
        others = [row for row in group if row not in sums]
        supported |= {row for row in sums if _stands_apart(row, sums[row], others, lines)}
        labels = [lines.labels[row] for row in group]
        if 2 * len(set(labels)) < len(labels):  # some column that is not read tells them apart
            group = [row for row in group if lines.claims[row]]
        seen: dict[str, int] = defaultdict(int)
        for row in group:
            seen[lines.labels[row]] += 1  # "A" may head a block that has a grade "A"
            if lines.claims[row] and row in sums:
                kinds[row] = Sum.SUBTOTAL
            elif lines.claims[row] and _could_be_a_total(row, others, lines):
                kinds[row] = Sum.WRONG
            elif not lines.claims[row]:
                rows_of[lines.labels[row], seen[lines.labels[row]]].append(row)

    for rows in rows_of.values():
        filled = [row for row in rows if lines.amounts[row, 0] > 0]
        if not filled or not all(row in parts_of for row in filled):
            continue
        odds = _odds_against_chance([[row, *parts_of[row]] for row in filled], lines.amounts)
        kind = Sum.NONE
        if odds >= _BEYOND_CHANCE or supported.issuperset(filled):
            kind = Sum.SUBTOTAL
        elif odds >= _WORTH_A_DOUBT and lines.amounts[filled, 1:].any():
            kind = Sum.PERHAPS
        for row in rows:
            kinds[row] = kind
    return kinds


def nested_ranges(lines: Lines) -> tuple[list[int], list[int]]:
    """Where one range of PDs encloses others, only one level of them may count.

    Returns the ranges that are the sum of those within, and the inner ones that do not add up.
    """
    sums: list[int] = []
    inner: list[int] = []
    for group in lines.groups:
        ranges = {row: span for row in group if (span := pd_range(lines.labels[row]))}
        if len(set(ranges.values())) < len(ranges):  # several blocks, which their sums must part
            continue
        for row in sorted(ranges, key=lambda row: ranges[row].upper - ranges[row].lower):
            within = [x for x in ranges if ranges[row].encloses(ranges[x])]
            within = [x for x in within if x not in sums and x not in inner]
            if not within:
                continue
            amounts = np.nan_to_num(lines.amounts)
            if (amounts[within].sum(axis=0) == amounts[row]).all():
                sums.append(row)
            else:
                inner += within
    return sums, inner


def _sums_in(group: list[int], lines: Lines) -> dict[int, list[int]]:
    """Each row that is a sum, with its parts. The small come first, so that sums may nest."""
    sums: dict[int, list[int]] = {}
    if len(group) < 3:
        return sums
    obligors = lines.amounts[:, 0].tolist()
    remaining = list(group)
    for row in sorted(group, key=lambda row: (obligors[row], bool(lines.claims[row]))):
        place = remaining.index(row)
        for side in (remaining[place + 1 :], remaining[:place][::-1]):
            parts = _reaching(obligors[row], side, obligors)
            # Two equal rows prove nothing, unless one of them says that it is a total.
            fewest = 1 if lines.claims[row] and lines.are_grades else 2
            filled = sum(obligors[part] > 0 for part in parts)
            if filled >= fewest and _is_their_sum(row, parts, lines):
                sums[row] = parts
                remaining.remove(row)
                break
    return sums


def _reaching(total: float, rows: list[int], obligors: list[float]) -> list[int]:
    """The first rows, if their obligors add up to the total."""
    reached = 0.0
    for count, row in enumerate(rows, 1):
        reached += obligors[row]
        if not reached < total:
            return rows[:count] if reached == total else []
    return []


def _is_their_sum(row: int, parts: list[int], lines: Lines) -> bool:
    stated = lines.amounts[row]
    agrees = (lines.amounts[parts].sum(axis=0) == stated) | np.isnan(stated)
    return bool(agrees.all() and (lines.claims[row] or _pd_fits(row, parts, lines)))


def _pd_fits(row: int, parts: list[int], lines: Lines) -> bool:
    """A sum's PD is an average of its parts' PDs. A grade's lies beyond its neighbours'."""
    pds = lines.pds[parts]
    return not (lines.pds[row] < pds.min() or lines.pds[row] > pds.max())


def _stands_apart(row: int, parts: list[int], others: list[int], lines: Lines) -> bool:
    """Whether a row that is a sum also breaks an order which all the others keep."""
    if not lines.are_grades:
        return False
    steps = np.diff(lines.pds[others])
    if len(steps) and ((steps >= 0).all() or (steps <= 0).all()) and np.ptp(lines.pds[parts]) > 0:
        return not np.isin(lines.pds[row], lines.pds[parts])
    labels = [lines.labels[other] for other in others if not lines.claims[other]]
    return bool(recognised_order(labels)) and not recognised_order([*labels, lines.labels[row]])


def _could_be_a_total(row: int, others: list[int], lines: Lines) -> bool:
    """A total exceeds each of its parts. Amid other rows, it has a PD among theirs too."""
    plain = [x for x in others if not (lines.claims[x] or status(lines.labels[x], Rated()))]
    before = [other for other in plain if other < row][::-1]
    after = [other for other in plain if other > row]

    def exceeds(parts: list[int]) -> bool:
        return not (lines.amounts[parts, 0] >= lines.amounts[row, 0]).any()

    if not (before and after):
        return len(plain) < 2 or exceeds((before or after)[:2])
    runs = [side[:count] for side in (before, after) for count in range(2, len(side) + 1)]
    return any(exceeds(parts) and _pd_fits(row, parts, lines) for parts in runs)


def _odds_against_chance(sums: list[list[int]], amounts: Array) -> float:
    """Roughly how many values each sum could have had, at the roundness of its parts."""
    outcomes = set()
    for rows in sums:
        columns = np.nan_to_num(amounts[rows]).astype(int).T.tolist()
        outcomes.add(tuple(each[0] // math.gcd(*each) for each in columns if each[0]))
    return math.prod(float(count) for outcome in outcomes for count in outcome)
