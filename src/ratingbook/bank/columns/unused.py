"""Would a column that is not used change what the table means?"""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from ratingbook import limits
from ratingbook.bank.columns.roles import LEXICONS
from ratingbook.methods.core.checks import Array
from ratingbook.reading import headings
from ratingbook.reading.audit import Objection
from ratingbook.reading.preview import Preview

KEYS = (
    *("grade", "period", "segment", "default", "proposed_grade", "next_grade"),
    *("override_reason", "external_rating", "pd"),
)
"""The roles by which a table of counts may be broken down."""

_IF_NOT = "If it does not matter, list it under portfolio.unused."
_MOST_LABELS = 30
_FEWEST_MOVES = 5
_BY_CHANCE = 0.01


def orders_the_pds(preview: Preview, position: int) -> bool:
    """Whether a column's labels cut the PDs of each period into ranges that do not overlap."""
    roles = preview.reading.roles
    if "pd" not in roles or not 1 < len(preview.values(position).cells) <= limits.GRADES.most:
        return False
    pds = preview.numbers(roles["pd"], "rate")
    if pds is None:
        return False
    rows = pd.DataFrame(
        {
            "within": preview.groups(roles[x] for x in ("period", "segment") if x in roles),
            "label": preview.values(position).codes,
            "pd": pds,
        }
    )
    ranges = rows.dropna().groupby(["within", "label"])["pd"].agg(["min", "max"])
    ranges = ranges.reset_index().sort_values(["within", "min", "max"])
    previous = ranges.groupby("within")[["min", "max"]].shift().dropna()
    ranges = ranges.loc[previous.index]
    is_apart = (ranges["min"] >= previous["max"]) & (ranges["max"] > previous["min"])
    # Neighbours may share a PD, as they do at a floor.
    return bool(len(ranges) and (ranges["min"] >= previous["max"]).all() and is_apart.mean() > 0.5)


def like_grades(preview: Preview) -> list[str]:
    """The unused columns of labels that order the PDs."""
    names = []
    for name, position in preview.unused.items():
        values = preview.values(position)
        is_repeated = 2 * len(values.cells) <= len(preview)
        if len(values.cells) > limits.GRADES.most:
            continue
        numbers = preview.numbers(position, "real")
        if numbers is not None and (preview.counts(position) is None or not is_repeated):
            continue  # amounts, or the PDs in another unit
        # Any column without repeats would do, so such a one must list the PDs in their order.
        if orders_the_pds(preview, position) and (is_repeated or _pds_are_sorted(preview)):
            names.append(name)
    return names


def hidden_grades(preview: Preview) -> Iterator[Objection]:
    roles = preview.reading.roles
    if "pd" not in roles or "grade" in preview.reading.source.columns:
        return
    for name in like_grades(preview):
        remedy = f"If it holds the grades, name it as portfolio.columns.grade. {_IF_NOT}"
        position = preview.unused[name]
        if "grade" not in roles:
            yield Objection(
                f'"{name}" was not used, although it orders the PDs as grades do.', remedy
            )
            return
        if _splits(preview, position, roles["grade"]) and _pds_vary_within(preview, roles["grade"]):
            yield Objection(
                f'"{name}" was not used, although it splits the grades by their PDs.', remedy
            )
            return


def hidden_weights(preview: Preview) -> Iterator[Objection]:
    """Single obligors would repeat each other's labels. Rows of a frequency table never do."""
    roles = preview.reading.roles
    if not preview.is_whole or "obligors" in preview.reading.source.columns:
        return
    used = [roles[role] for role in KEYS if role in roles]
    for name, position in preview.unused.items():
        counts = preview.counts(position)
        if counts is None or not _looks_counted(counts):
            continue
        others = [
            other
            for other in preview.unused.values()
            if other != position
            and len(preview.values(other).cells) <= min(_MOST_LABELS, len(preview) // 2)
        ]
        if _is_cross_table(preview, used) or _is_cross_table(preview, [*used, *others]):
            yield Objection(
                f'Each row was read as one obligor, although no two rows are alike and "{name}" '
                "may count the obligors in each.",
                f"If it does, name it as portfolio.columns.obligors. {_IF_NOT}",
            )
            return


def hidden_counts(preview: Preview, obligors: Array, defaults: Array) -> Iterator[Objection]:
    """In a table of counts: a column that counts some of the obligors, and tells something new."""
    known = [obligors, defaults, obligors - defaults, np.cumsum(defaults)]
    known.append(np.cumsum(defaults[::-1])[::-1])
    roles = preview.reading.roles
    for name, position in preview.unused.items():
        counts = preview.counts(position)
        if counts is None or not _looks_counted(counts) or (counts > obligors).any():
            continue
        if any(np.array_equal(counts, each, equal_nan=True) for each in known):
            continue
        if "grade" in roles and _describes(preview, position, roles["grade"]):
            continue
        if not headings.unit(name):
            yield Objection(
                f'"{name}" was not used, although it may count some of the obligors.',
                f"Check that it is no part of the obligors or the defaults. {_IF_NOT}",
            )


def hidden_raters(preview: Preview, days: Array) -> Iterator[Objection]:
    """A column whose values each have a steadier history of an obligor than all together do."""
    roles = preview.reading.roles
    rows = pd.DataFrame(
        {
            "obligor": preview.values(roles["obligor"]).codes,
            "day": days,
            "grade": preview.values(roles["grade"]).codes,
        }
    )
    rows = rows.dropna().sort_values(["obligor", "day"], kind="stable")
    follows = rows["obligor"].diff() == 0
    has_moved = follows & (rows["grade"].diff() != 0)
    if not has_moved.any():
        return
    by_size = sorted(preview.unused.items(), key=lambda x: len(preview.values(x[1]).cells))
    for name, position in by_size:
        source = pd.Series(preview.values(position).codes[rows.index], rows.index)
        switches = follows & (source.diff() != 0)
        if headings.plays(name, ["rater"], LEXICONS["panel"]):
            is_mixed = has_moved[switches].any()
        else:
            is_mixed = _is_steadier_within(rows.assign(source=source), has_moved[switches])
        if is_mixed:
            yield Objection(
                f'"{name}" was not used, although it parts each obligor\'s ratings into separate '
                "histories. A switch between them was read as a migration.",
                f"Keep one of its values, with portfolio.exclude for the others. {_IF_NOT}",
            )
            return


def _is_steadier_within(rows: pd.DataFrame, moved_at_a_switch: pd.Series) -> bool:
    """Ratings drift apart with time, so a return to an earlier source should move them more."""
    if moved_at_a_switch.sum() < _FEWEST_MOVES:
        return False
    usual_source = rows.groupby(["grade", "source"]).size().groupby("grade").max()
    if usual_source.sum() > 0.9 * len(rows):  # it only restates the grade
        return False
    rows = rows.assign(place=np.arange(len(rows)))
    steps = rows.groupby(["obligor", "source"])[["place", "grade"]].diff()
    moved_on_return = steps["grade"][steps["place"] > 1] != 0
    if moved_on_return.empty:
        return False
    # The test of two proportions, at three standard errors.
    pooled = pd.concat([moved_at_a_switch, moved_on_return]).mean()
    variance = pooled * (1 - pooled) * (1 / len(moved_at_a_switch) + 1 / len(moved_on_return))
    return bool(moved_at_a_switch.mean() - moved_on_return.mean() > 3 * np.sqrt(variance))


def _pds_are_sorted(preview: Preview) -> bool:
    pds = preview.numbers(preview.reading.roles["pd"], "rate")
    if pds is None or "default" in preview.reading:
        return False
    steps = np.diff(pds[~np.isnan(pds)])
    return bool((steps >= 0).all() or (steps <= 0).all())


def _pds_vary_within(preview: Preview, position: int) -> bool:
    roles = preview.reading.roles
    keys = [position, *(roles[role] for role in ("period", "segment") if role in roles)]
    return bool(preview.groups([*keys, roles["pd"]]).max() > preview.groups(keys).max())


def _splits(preview: Preview, finer: int, coarser: int) -> bool:
    """Whether each value of one column lies within one value of another, which has fewer."""
    pairs = preview.groups([finer, coarser]).max() + 1
    return len(preview.values(coarser).cells) < len(preview.values(finer).cells) == pairs


def _describes(preview: Preview, position: int, grade: int) -> bool:
    """Whether a column is the same in all of a grade's several rows, as the bound of a score is."""
    grades = len(preview.values(grade).cells)
    return 2 * grades <= len(preview) and preview.groups([position, grade]).max() + 1 == grades


def _looks_counted(numbers: Array) -> bool:
    """Not a flag, a year, a rank or the rows' numbers."""
    levels = np.unique(numbers[~np.isnan(numbers)])
    is_year = levels[0] >= 1950 and levels[-1] <= 2100
    is_evenly_spaced = len(np.unique(np.diff(levels))) <= 1
    is_index = is_evenly_spaced and (levels[-1] <= 1 or levels[0] > 0) and len(levels) != 2
    return not (is_year or is_index or levels[-1] <= 1)


def _is_cross_table(preview: Preview, positions: list[int]) -> bool:
    """Whether the rows all differ in these columns, which random obligors would hardly do."""
    rows = len(preview)
    if preview.groups(positions).max() + 1 < rows:
        return False
    combinations = 1.0
    groups = 1
    for count in range(1, len(positions) + 1):
        before, groups = groups, preview.groups(positions[:count]).max() + 1
        if groups > before:  # a PD that only restates the grade adds none
            combinations *= len(preview.values(positions[count - 1]).cells)
        if len(preview.values(positions[count - 1]).cells) > rows / 2:
            return False  # it tells the rows apart by itself, as a score does
    chance_of_no_repeat = np.exp(-rows * (rows - 1) / (2 * combinations))
    return bool(chance_of_no_repeat < _BY_CHANCE)
