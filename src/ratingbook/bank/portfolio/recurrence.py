"""Obligors that recur in a file: their migrations, and repeats that should not be there."""

import numpy as np

from ratingbook.bank.cohorts.windows import months_between
from ratingbook.bank.columns.obligors import Repeats
from ratingbook.bank.portfolio.changes import Change
from ratingbook.bank.portfolio.data import Moves
from ratingbook.bank.portfolio.grades import (
    OrderedGrades,
)
from ratingbook.bank.portfolio.periods import (
    Periods,
)
from ratingbook.bank.portfolio.rows import PortfolioRows
from ratingbook.methods.core.checks import Array
from ratingbook.reading.audit import Doubt, Objection
from ratingbook.wording import counted

_FEWEST_REPEATS = 10


def moves_into_the_last_period(
    raw: PortfolioRows,
    periods: Periods,
    position: Array,
    order: OrderedGrades,
    changes: list[Change],
) -> Moves | None:
    """Migrations into the last usable period, over the span that the defaults cover."""
    last = int(np.flatnonzero(periods.usable)[-1])
    months = months_between(periods.starts[:last], periods.starts[last])
    fitting = np.flatnonzero(months == periods.horizon)
    if len(fitting):
        first = int(fitting[-1])
    elif last and (not raw.has_outcomes or np.isnan(months[-1])):
        first = last - 1
    else:
        return None
    if first < max(periods.first, periods.first_comparable):
        return None
    starting_position = order.position.copy()
    vocabulary = raw.grades.vocabulary
    for change in reversed([x for x in changes if first < x.period <= last]):
        later_position = starting_position.copy()
        for old, new in change.grades.items():
            code = vocabulary.find(old)
            if code is not None:
                starting_position[code] = later_position[vocabulary.find(new)]
    positions = (starting_position, order.position)
    counts = raw.register.moves(position, (first, last), positions, len(order.names))
    return Moves(counts, periods.names[first], periods.names[last])


def note_repeated_defaults(raw: PortfolioRows, is_counted: Array, order: OrderedGrades) -> None:
    """A flag that stays on after the default counts it again in every period."""
    if "default" not in raw.reading or is_counted.sum() < 2:
        return
    defaults, repeats = raw.register.repeated_defaults(
        is_counted, order.position < len(order.names)
    )
    if repeats >= _FEWEST_REPEATS and repeats > defaults / 4:
        raw.reading.doubts.append(
            Objection(
                f"Of {counted(defaults, 'default')}, {repeats:,} are those of an obligor that "
                "defaulted in an earlier period too. Each was counted as a new default.",
                "If the flag stays on from the day of default, name it as "
                "portfolio.columns.default_state.",
            )
        )


def repeats_within_periods(
    raw: PortfolioRows, position: Array, periods: list[str]
) -> Repeats | None:
    if "obligor" not in raw.reading:
        return None
    repeats = raw.register.repeats(position, periods)
    if repeats.obligors:
        raw.reading.doubts.append(
            Doubt(
                f"The data hold {counted(repeats.obligors, 'obligor')} repeated within a period, "
                f"in {counted(repeats.extra_rows, 'extra row')}. Each row counts as an obligor, "
                "which overstates the sample size if the rows are facilities.",
                "Keep one row for each obligor.",
            )
        )
    return repeats
