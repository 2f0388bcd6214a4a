"""What a history's cohorts leave out, and whether that suggests that it was misread."""

import re
from collections.abc import Iterator

import numpy as np

from ratingbook.bank.cohorts.calendar import DAYS_EARLY
from ratingbook.bank.cohorts.dated import NEVER, Lookup
from ratingbook.bank.cohorts.default_list import DefaultList, warn_of_strangers
from ratingbook.bank.cohorts.history import NO_STATE
from ratingbook.bank.cohorts.tables import Cohorts
from ratingbook.reading.audit import Doubt
from ratingbook.reading.cells.dates import iso
from ratingbook.reading.one_pass import Reading
from ratingbook.wording import counted

MISSED_REMEDY = (
    "Check that it is complete, and that all of its rows are dated on the cohort date "
    f"or up to {DAYS_EARLY} days before."
)
SHORTLY = 35
"""So many days reach the neighbouring monthly snapshots."""
MATERIAL_PERCENT = 1

_ENDS = re.compile(r"valid.?(to|until)|end.?date|expir|gültig.?bis", re.IGNORECASE)


def note_what_is_left(cohorts: Cohorts, reading: Reading, listed: DefaultList | None) -> None:
    history = cohorts.history
    _note_defaulters_outside(cohorts, reading)
    nameless = reading.missing["obligor"]
    if nameless:
        fact = f"The cohorts omit {counted(nameless, 'row')} without an obligor's identifier."
        reading.doubts.append(Doubt(fact))
    ends = [name for name in reading.unused if _ENDS.search(name)]
    if history.snapshot_days is not None:
        reading.doubts += _incomplete_snapshots(cohorts)
    elif ends:
        reading.doubts.append(
            Doubt(
                f'The column "{ends[0]}" was not used. '
                "Each rating was taken to hold until the obligor's next one.",
                "Add a row rated NR for each obligor that left.",
            )
        )
    repeated = history.ratings["is_repeated"].sum()
    if repeated:
        reading.facts.append(
            f"In {counted(repeated, 'case')} an obligor had several rows on one day, and the worst "
            "rating counts."
        )
    if listed:
        is_stranger = history.marks(history.dated_defaults["obligor"])
        is_stranger[history.file["obligor"]] = False
        warn_of_strangers(reading, history.names.filter(is_stranger).to_pylist())


def _note_defaulters_outside(cohorts: Cohorts, reading: Reading) -> None:
    history = cohorts.history
    is_defaulter = history.marks(history.defaults["obligor"])
    is_outside = is_defaulter.copy()
    for cohort in cohorts.all:
        is_outside[cohort.members["obligor"][cohort.members["defaulted"]]] = False
    if not is_outside.any():
        return
    defaulters = is_defaulter.sum()
    outside = is_outside.sum()
    if 2 * outside > defaulters:
        reading.doubts.append(
            Doubt(
                f"Of {counted(defaulters, 'defaulter')}, {outside:,} are in no cohort before "
                "their default, so their defaults enter no test.",
                "Check portfolio.cohort_date and portfolio.rows.",
            )
        )
    state = history.file["state"].to_numpy()
    was_rated = history.marks(
        history.file["obligor"][history.states.perform(state) & (state != NO_STATE)]
    )
    on_dates = "" if history.snapshot_days is None else " on a cohort date"
    reading.facts.append(
        f"Defaulters that are in no cohort before their default: {outside:,}. "
        f"Of those, never rated{on_dates}: {(is_outside & ~was_rated).sum():,}."
    )


def _incomplete_snapshots(cohorts: Cohorts) -> Iterator[Doubt]:
    """Cohort dates that many obligors miss.

    They have rows shortly before and after it, or on both sides and on no cohort date at all.
    """
    history = cohorts.history
    stretches = Lookup(history.stretches)
    present = [
        history.marks(np.append(x.members["obligor"], x.others["obligor"])) for x in cohorts.all
    ]
    is_ever_present = np.any(present, axis=0)
    for cohort, is_present in zip(cohorts.all, present, strict=True):
        start = cohort.start
        spans_it = (history.lives["first"] < start) & (history.lives["last"] > start)
        absent = np.flatnonzero(spans_it & ~is_present)
        before = stretches.latest(absent, start - 1, "through", 0)
        after = stretches.next(absent, start, "day", NEVER)
        is_near = (before >= start - SHORTLY) & (after <= start + SHORTLY)
        missed = np.count_nonzero(is_near | ~is_ever_present[absent])
        if missed > 1 and 100 * missed > MATERIAL_PERCENT * is_present.sum():
            yield Doubt(
                f"The snapshot of {iso(start)} lacks {missed} obligors that have rows before and "
                "after it, so they are not in its cohort.",
                MISSED_REMEDY,
            )
