"""What the duration method needs of a history: the time that obligors spend in each grade."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ratingbook.methods.core.checks import Array

CENSORED = -1
"""The end of a spell without a move: a withdrawal, or the end of the observation."""


@dataclass(frozen=True)
class Spells:
    """A grade is a position. A next_grade may also be the default state, or `CENSORED`.

    Attributes
    ----------
    stays
        For each cluster of obligors, grade and next_grade: the spells and their days.
    flows
        For each grade and day, apart for those who came_down into it: the net change in obligors
        after that day, and how many fell to a worse grade or defaulted on it.
    entries
        For each cluster, cohort and grade: the obligors that were followed for so many years, and
        whether that ended in a default.
    stray_defaults
        Defaults of obligors that had no rating at the time, and so are no move.
    step
        The usual days between snapshots, or None for events.
    """

    stays: pd.DataFrame
    flows: pd.DataFrame
    entries: pd.DataFrame
    until: int
    stray_defaults: int
    step: float | None

    def renumbered(self, positions: Array, grades: int) -> "Spells":
        """With each grade at a new position. One at `grades` or beyond is no longer followed."""
        kept = np.where(positions < grades, positions, CENSORED)
        new_state = np.append(kept, [grades, CENSORED])  # the default state follows the grades

        def moved(table: pd.DataFrame) -> pd.DataFrame:
            table = table.assign(grade=new_state[table["grade"]])
            return table[table["grade"] != CENSORED].reset_index(drop=True)

        stays = moved(self.stays.assign(next_grade=new_state[self.stays["next_grade"]]))
        return replace(self, stays=stays, flows=moved(self.flows), entries=moved(self.entries))
