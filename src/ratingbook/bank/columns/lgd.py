"""A column of LGDs, kept as amounts so that rows still add up."""

import numpy as np

from ratingbook.methods.core.checks import Array
from ratingbook.reading import headings
from ratingbook.reading.audit import Doubt
from ratingbook.reading.cells.numbers import EXPONENTS
from ratingbook.reading.rows import Rows

_HIGHEST = 2  # costs of recovery can take an LGD past 100%


def losses(rows: Rows, exposure: Array) -> dict[str, Array]:
    """Exposure times LGD, and the exposure that has an LGD. A row without one is no bad row."""
    reading, is_first = rows.reading, "lgd" not in rows.reading.number_columns
    column, heading = reading.number_column("lgd", "rate"), reading.heading("lgd")
    if is_first:  # pd_unit has no say here
        column.bare_exponent = EXPONENTS[headings.unit(heading) or "fraction"]
    lgd, unreadable = column.read(rows.cells("lgd"))
    if is_first and not column.bare_exponent and (lgd > _HIGHEST).sum() > (lgd > 0).sum() / 2:
        column.bare_exponent = EXPONENTS["percent"]
        reading.notices.append(f'Numbers without a unit in "{heading}" were read as percent.')
        lgd, unreadable = column.read(rows.cells("lgd"))
    known = (lgd >= 0) & (lgd <= _HIGHEST)
    rows.absent("lgd", ~known, required=False)
    doubt = Doubt(
        f'"{heading}" holds values that are no LGD from 0 to {_HIGHEST:.0%}. '
        "The LGD assumed for the portfolio was used in their place.",
        "That LGD is settings.lgd. Correct the values, or set portfolio.columns.lgd to null.",
    )
    if (unreadable | ~(known | np.isnan(lgd))).any() and doubt not in reading.doubts:
        reading.doubts.append(doubt)
    covered = np.nan_to_num(exposure) * known
    return {"loss": covered * np.where(known, lgd, 0), "lgd_exposure": covered}
