"""Where each obligor and each default of a history went.

Each line has a condition of its own and none is a remainder, so a loss shows in the sums.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ratingbook.bank.cohorts.dated import preceding
from ratingbook.bank.cohorts.tables import Cohorts
from ratingbook.methods.core.checks import Array
from ratingbook.reading.account import Account, Line, Omission

TECHNICAL = Omission("technical default")

_READ = "read"
_CLOSED = "in a closed cohort"
_OPEN = "only in open cohorts"
_NEVER_RATED = "in the default list, and never rated"


class _Everyone(NamedTuple):
    """A mark for each obligor. One that is `present` had some state on a cohort date."""

    has_rows: Array
    is_listed: Array
    present: Array
    in_a_cohort: Array
    in_a_closed_cohort: Array


def with_obligors(account: Account, cohorts: Cohorts, closed: Array) -> Account:
    """Add the obligors and defaults read to an account of rows, and their uses and reasons.

    An obligor or a default counts once, in however many cohorts it is. `closed` goes by period.
    """
    history = cohorts.history
    everyone = _everyone(cohorts, closed)
    obligors = {item: int(marks.sum()) for item, marks in _obligors(cohorts, everyone).items()}
    defaults = _defaults(cohorts, closed, everyone)
    technical = (
        history.dated_defaults["technical"].sum() + history.file["is_technical_default"].sum()
    )
    obligors_read = obligors.pop(_READ)
    defaults_read = defaults.pop(_READ) + int(technical)
    lines = [
        Line(Omission(item), obligors=obligors.get(item, 0), defaults=defaults.get(item, 0))
        for item in obligors | defaults
    ]
    lines.append(Line(TECHNICAL, obligors=0, defaults=int(technical)))
    return replace(
        account,
        left_out=(*account.left_out, *lines),
        obligors_read=obligors_read,
        defaults_read=defaults_read,
    )


def _everyone(cohorts: Cohorts, closed: Array) -> _Everyone:
    history = cohorts.history
    with_bad_rows = history.marks(history.file["obligor"][~history.file["is_sound"]])
    present, in_a_cohort, in_a_closed_cohort = np.zeros((3, history.obligors), dtype=bool)
    for cohort in cohorts.all:
        present[cohort.members["obligor"]] = True
        present[cohort.others["obligor"]] = True
    for cohort, is_closed in zip(cohorts.periods, closed, strict=True):
        in_a_cohort[cohort.members["obligor"]] = True
        if is_closed:
            in_a_closed_cohort[cohort.members["obligor"]] = True
    return _Everyone(
        has_rows=history.lives["first"].notna().to_numpy() | with_bad_rows,
        is_listed=history.marks(history.real_dated_defaults["obligor"]),
        present=present,
        in_a_cohort=in_a_cohort,
        in_a_closed_cohort=in_a_closed_cohort,
    )


def _obligors(cohorts: Cohorts, everyone: _Everyone) -> dict[str, Array]:
    history = cohorts.history
    first = history.lives["first"].to_numpy()
    last = history.lives["last"].to_numpy()
    has_state = ~np.isnan(first)
    starts = np.array([cohort.start for cohort in cohorts.all])
    is_absent = has_state & ~everyone.present
    lines = {
        _READ: everyone.has_rows | everyone.is_listed,
        _CLOSED: everyone.in_a_closed_cohort,
        _OPEN: everyone.in_a_cohort & ~everyone.in_a_closed_cohort,
        _NEVER_RATED: everyone.is_listed & ~everyone.has_rows,
        "with bad rows only": everyone.has_rows & ~has_state,
        "in default, not rated or left out on each cohort date": (
            has_state & everyone.present & ~everyone.in_a_cohort
        ),
        "first rated after the last cohort date": is_absent & (first > starts[-1]),
    }
    if history.snapshot_days is None:
        return lines
    spans_a_start = np.searchsorted(starts, last, side="right") > np.searchsorted(starts, first)
    is_within = (last >= starts[0]) & (first <= starts[-1])
    return lines | {
        "gone before the first cohort date": is_absent & (last < starts[0]),
        "came and went between two cohort dates": is_absent & is_within & ~spans_a_start,
        "absent on the cohort dates between their rows": is_absent & spans_a_start,
    }


def _defaults(cohorts: Cohorts, closed: Array, everyone: _Everyone) -> dict[str, int]:
    history = cohorts.history
    obligor = history.defaults["obligor"].to_numpy()
    day = history.defaults["day"].to_numpy()
    records = history.defaults["records"].to_numpy()

    # The start and the end of the last cohort that the obligor joined before each default.
    joined_on, followed_to = np.zeros((2, len(day)), dtype=int)
    is_counted, is_counted_as_closed = np.zeros((2, len(day)), dtype=bool)
    for cohort, is_closed in zip(cohorts.periods, closed, strict=True):
        members = cohort.members
        has_joined = history.marks(members["obligor"])[obligor] & (cohort.start < day)
        joined_on[has_joined] = cohort.start
        followed_to[has_joined] = cohort.end
        defaulters = members[members["defaulted"]]
        day_that_counts = np.zeros(history.obligors, dtype=int)
        day_that_counts[defaulters["obligor"]] = defaulters["defaulted_on"]
        is_counted |= day_that_counts[obligor] == day
        if is_closed:
            is_counted_as_closed |= day_that_counts[obligor] == day

    is_late = day > cohorts.observed_until
    is_repeated = preceding(history.defaults, "day", 0) > joined_on
    is_new = ~is_late & ~is_repeated
    has_rows = everyone.has_rows[obligor]
    in_a_cohort = everyone.in_a_cohort[obligor]
    lines = {
        _READ: records,
        _CLOSED: is_counted_as_closed,
        _OPEN: is_counted & ~is_counted_as_closed,
        _NEVER_RATED: is_new & ~has_rows,
        "default of an obligor that is in no cohort": is_new & has_rows & ~in_a_cohort,
        "default before the obligor's first cohort": is_new & in_a_cohort & (joined_on == 0),
        "default after the obligor's window had ended": is_new
        & (joined_on > 0)
        & (day > followed_to),
        "default after the end of the observation": is_late,
        "default repeated before the obligor joined another cohort": (
            records - 1 + (is_repeated & ~is_late)
        ),
    }
    return {item: int(counts.sum()) for item, counts in lines.items()}
