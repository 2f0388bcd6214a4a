"""Would a column that is not used change what the table means?"""

import re
from collections.abc import Iterator
from itertools import product

import numpy as np
import pandas as pd

from ratingbook import limits
from ratingbook.bank.columns import outcomes
from ratingbook.bank.columns.roles import LEXICONS
from ratingbook.methods.core.checks import Array
from ratingbook.reading import headings
from ratingbook.reading.audit import Objection
from ratingbook.reading.cells.labels import fold
from ratingbook.reading.preview import Preview
from ratingbook.wording import listing

KEYS = (
    *("grade", "period", "segment", "default", "proposed_grade", "next_grade"),
    *("override_reason", "external_rating", "pd"),
)
"""The roles by which a table of counts may be broken down."""

_IF_NOT = "If it does not matter, list it under portfolio.unused."
_ABOUT_DEFAULT = re.compile(
    r"in.?default|default.?(at.?start|state|status)|already|non.?perf|npl|npe|im.?ausfall",
    re.IGNORECASE,
)
_FEWEST_OBLIGORS = 20
_MOST_TRIED = 5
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
    pds = preview.numbers(roles["pd"], "rate") if "pd" in roles else None
    expected = [] if pds is None else [obligors * pds, obligors * pds / 100]
    for name, position in preview.unused.items():
        counts = preview.counts(position)
        if counts is None or not _looks_counted(counts) or (counts > obligors).any():
            continue
        if any(not (np.abs(counts - each) > 1).any() for each in expected):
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


def hidden_history(preview: Preview) -> Iterator[Objection]:
    """Obligors that recur in time may be counted many times, and their flag cannot be tested."""
    keys = obligor_and_time(preview)
    if keys is None:
        return
    unused = {role: name for role, name in keys.items() if name in preview.unused}
    settings = [f'"{name}" as portfolio.columns.{role}' for role, name in unused.items()]
    yield Objection(
        f'The rows seem to follow each "{keys["obligor"]}" through "{keys["period"]}". They were '
        "read as unrelated obligors.",
        f"Name {listing(settings, quote=False)}. A period must be a date, month, quarter or year. "
        f"{_IF_NOT}",
    )


def obligor_and_time(preview: Preview) -> dict[str, str] | None:
    """Two columns, not both used, of which the first recurs once for each value of the second."""
    reading = preview.reading
    roles = reading.roles
    time_role = next((role for role in ("period", "rated_on") if role in roles), None)
    if ("obligor" in roles and time_role) or reading.has_counts or not len(preview):
        return None
    sizes = {place: len(preview.values(place).cells) for place in preview.unused.values()}
    recurring = [
        place for place, size in sizes.items() if _FEWEST_OBLIGORS <= size <= len(preview) / 1.5
    ]
    obligors = (
        [roles["obligor"]] if "obligor" in roles else sorted(recurring, key=lambda x: -sizes[x])
    )
    times = (
        [roles[time_role]]
        if time_role
        else [x for x in sizes if 1 < sizes[x] <= limits.PERIODS.most]
    )
    fitting = {}
    for obligor, time in product(obligors[:_MOST_TRIED], times):
        ids = preview.values(obligor).codes
        dates = preview.values(time).codes
        rows_of_each = np.bincount(ids)
        pairs = (rows_of_each * (rows_of_each - 1) / 2).sum()
        repeats_by_chance = pairs * ((np.bincount(dates) / len(dates)) ** 2).sum()
        is_unique = len(pd.unique(ids * (dates.max() + 1) + dates)) == len(ids)
        if is_unique and np.exp(-repeats_by_chance) < _BY_CHANCE**2:
            fitting[obligor, time] = repeats_by_chance
    if not fitting:
        return None
    obligor, time = max(
        fitting, key=lambda pair: (fitting[pair], -len(preview.values(pair[1]).cells))
    )
    return {"obligor": reading.table.headings[obligor], "period": reading.table.headings[time]}


def hidden_states(preview: Preview) -> Iterator[Objection]:
    """A second flag of default that only defaulters have may mark those in default at the start."""
    roles = preview.reading.roles
    if "default" not in roles:
        return

    def flags(position: int) -> Array:
        codes, cells = preview.values(position)
        return np.array([fold(cell) in outcomes.DEFAULT for cell in cells])[codes]

    for name, position in preview.unused.items():
        if not _ABOUT_DEFAULT.search(name) or len(preview.values(position).cells) > 3:
            continue
        is_marked = flags(position)
        if is_marked.any() and flags(roles["default"])[is_marked].all():
            yield Objection(
                f'"{name}" was not used, although it may mark obligors that were in default at '
                "the start. They were counted as new defaults.",
                f"If so, leave them out with portfolio.exclude. {_IF_NOT}",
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
        before = groups
        groups = preview.groups(positions[:count]).max() + 1
        if groups > before:  # a PD that only restates the grade adds none
            combinations *= len(preview.values(positions[count - 1]).cells)
        if len(preview.values(positions[count - 1]).cells) > rows / 2:
            return False  # it tells the rows apart by itself, as a score does
    chance_of_no_repeat = np.exp(-rows * (rows - 1) / (2 * combinations))
    return bool(chance_of_no_repeat < _BY_CHANCE)
