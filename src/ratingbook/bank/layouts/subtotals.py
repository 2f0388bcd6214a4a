"""Find the rows of a table of counts that are sums of their neighbours, whatever their labels."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from enum import Enum, auto
from itertools import accumulate

import numpy as np

from ratingbook.bank.grades.order import recognised_order, status
from ratingbook.bank.grades.ranges import PdRange, pd_range
from ratingbook.methods.core.checks import Array
from ratingbook.settings.schema import Rated

_BEYOND_CHANCE = 100_000  # the odds against a coincidence from which sums need no other evidence
_WORTH_A_DOUBT = 20
_MORE_RUNS = 20  # there are about so many times more runs anywhere than beside a row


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
        candidates = group
        if 2 * len({lines.labels[row] for row in group}) < len(group):
            # Some column that is not read tells the rows apart, so sums may well be chance.
            candidates = [row for row in group if lines.claims[row]]
        sums = _sums_in(group, candidates, lines)
        parts_of |= sums
        others = [row for row in group if row not in sums]
        supported |= {row for row in sums if _stands_apart(row, others, lines)}
        seen: dict[str, int] = defaultdict(int)
        for row in candidates:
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
        if any(_rows_between(row, parts_of[row]) for row in filled):
            odds /= _MORE_RUNS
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
    for ranges in (block for group in lines.groups for block in _blocks(group, lines)):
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


def _blocks(group: list[int], lines: Lines) -> Iterator[dict[int, PdRange]]:
    """The rows with a range, cut wherever one returns, as it does for each exposure class."""
    block: dict[int, PdRange] = {}
    for row in group:
        span = pd_range(lines.labels[row])
        if span:
            if span in block.values():
                yield block
                block = {}
            block[row] = span
    yield block


def are_two_breakdowns(lines: Lines) -> bool:
    """Whether the first labels add up to the same as the others, in every group."""
    cuts = []
    for group in lines.groups:
        sums = np.nan_to_num(lines.amounts[group]).cumsum(axis=0)
        halves = np.flatnonzero((2 * sums == sums[-1]).all(axis=1))
        if not len(halves) or not 1 <= halves[0] <= len(group) - 3:
            return False
        first = group[: halves[0] + 1]
        second = group[halves[0] + 1 :]
        if sorted(lines.amounts[first, 0]) == sorted(lines.amounts[second, 0]):
            return False
        cuts.append([group[0], *group])
    return _odds_against_chance(cuts, lines.amounts) >= _BEYOND_CHANCE


def _sums_in(group: list[int], candidates: list[int], lines: Lines) -> dict[int, list[int]]:
    """Each candidate that is a sum, with its parts. The small come first, so that sums may nest."""
    sums: dict[int, list[int]] = {}
    obligors = dict(zip(group, lines.amounts[group, 0].tolist(), strict=True))
    remaining = [row for row in group if obligors[row] > 0]
    for row in sorted(
        set(candidates) & set(remaining), key=lambda x: (obligors[x], lines.claims[x], x)
    ):
        place = remaining.index(row)
        others = remaining[:place] + remaining[place + 1 :]
        # Two equal rows prove nothing, unless one of them says that it is a total.
        fewest = 1 if lines.claims[row] and lines.are_grades else 2
        runs = _runs_reaching(obligors[row], [obligors[other] for other in others])
        runs.sort(key=lambda run: place not in run)  # those beside the row first
        for start, end in runs:
            is_beside = place in (start, end)
            if end - start >= (fewest if is_beside else 2) and _is_their_sum(
                row, others[start:end], lines
            ):
                sums[row] = others[start:end]
                remaining = others
                break
    return sums


def _runs_reaching(total: float, sizes: list[float]) -> list[tuple[int, int]]:
    """The start and end of each unbroken run of sizes that adds up to the total."""
    ends = {reached: end for end, reached in enumerate(accumulate(sizes, initial=0.0))}
    return [
        (start, ends[reached + total]) for reached, start in ends.items() if reached + total in ends
    ]


def _is_their_sum(row: int, parts: list[int], lines: Lines) -> bool:
    stated = lines.amounts[row]
    agrees = (lines.amounts[parts].sum(axis=0) == stated) | np.isnan(stated)
    return bool(agrees.all() and (lines.claims[row] or _pd_fits(row, parts, lines)))


def _pd_fits(row: int, parts: list[int], lines: Lines) -> bool:
    """A sum's PD is an average of its parts' PDs. A grade's lies beyond its neighbours'."""
    pds = lines.pds[parts]
    return not (lines.pds[row] < pds.min() or lines.pds[row] > pds.max())


def _rows_between(row: int, parts: list[int]) -> bool:
    """Whether a sum stands elsewhere than directly above or below its parts."""
    return row not in (parts[0] - 1, parts[-1] + 1) and parts[-1] - parts[0] == len(parts) - 1


def _is_monotone(pds: Array) -> bool:
    steps = np.diff(pds)
    return bool(len(steps) and ((steps >= 0).all() or (steps <= 0).all()))


def _stands_apart(row: int, others: list[int], lines: Lines) -> bool:
    """Whether a row that is a sum also breaks an order which all the others keep."""
    if not lines.are_grades:
        return False
    others = [x for x in others if not (lines.claims[x] or status(lines.labels[x], Rated()))]
    if _is_monotone(lines.pds[others]) and not _is_monotone(lines.pds[sorted([*others, row])]):
        return True
    labels = [lines.labels[other] for other in others]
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
