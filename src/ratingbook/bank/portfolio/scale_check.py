"""Hold the file's PDs against those of a scale that was given too."""

import numpy as np
import pandas as pd

from ratingbook.bank.portfolio.change_detection import agree_but_for_rounding, follow_a_scale
from ratingbook.bank.portfolio.data import mean_pds
from ratingbook.methods.core.checks import Array
from ratingbook.reading.audit import Doubt
from ratingbook.reading.one_pass import Reading
from ratingbook.wording import listing

_CONTRADICTION = 1.1  # from this factor, a grade's one PD contradicts the scale's
_CONTRADICTION_OF_A_MEAN = 1.25  # PDs by obligor only lie around it
_FEWEST_OBLIGORS = 30  # for the mean of such PDs to be compared


def note_other_pds(
    reading: Reading, rows: pd.DataFrame, scale_pds: Array, grades: list[str]
) -> bool:
    """Note the grades whose latest PDs are not the scale's, and return whether there is any."""
    if "period" in rows:
        rows = rows[rows["period"] == rows["period"].max()]
    pds = mean_pds(rows, len(grades))
    known = np.flatnonzero(~np.isnan(pds) & ~np.isnan(scale_pds))
    differing = known[~agree_but_for_rounding(pds[known], scale_pds[known])]
    if not differing.size:
        return False

    by_obligor = not follow_a_scale(rows)
    factor = _CONTRADICTION_OF_A_MEAN if by_obligor else _CONTRADICTION
    contradicts = np.maximum(pds, scale_pds) >= factor * np.minimum(pds, scale_pds)
    if by_obligor:
        contradicts &= np.bincount(rows["grade"], rows["obligors"], len(grades)) >= _FEWEST_OBLIGORS
    named = listing(grades[position] for position in differing)
    fact = f"The file's PDs were tested. They differ from the scale's in {named}."
    if contradicts[differing].any():
        reading.doubts.append(
            Doubt(
                fact,
                "To test the scale's PDs beside them, name it as proposed_scale in place of scale.",
            )
        )
    else:
        reading.facts.append(fact)
    return True
