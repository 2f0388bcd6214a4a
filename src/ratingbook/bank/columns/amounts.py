"""The columns that add up over rows: defaults, exposures, and LGDs as losses."""

import copy

import numpy as np

from ratingbook.methods.core.checks import Array
from ratingbook.reading import headings
from ratingbook.reading.audit import Doubt
from ratingbook.reading.cells.numbers import EXPONENTS, is_dash
from ratingbook.reading.rows import Rows
from ratingbook.settings import schema

_HIGHEST = 2  # costs of recovery can take an LGD past 100%


def read_defaults(rows: Rows, period: Array | None) -> Array:
    """A dash is 0, unless only the first or last period has any, and has nothing else."""
    defaults = rows.numbers("defaults", "count")
    column = rows.reading.number_columns["defaults"]
    if not column.has_dashes or period is None or not np.ptp(period):
        return defaults
    codes, values = rows.distinct("defaults")
    dashes = np.array([is_dash(value) for value in values])[codes]
    if any((dashes == (period == end)).all() for end in (period.min(), period.max())):
        defaults[dashes] = np.nan  # its outcomes are not known yet
        column.has_dashes = False
    return defaults


def empty_without_a_pd(rows: Rows) -> Array:
    """A printed table keeps its empty grades, which have no mean PD."""
    reading = rows.reading
    counts = [x for x in ("obligors", "survivors", "defaults") if x in reading]
    is_empty = np.ones(len(rows), dtype=bool)
    for role in counts:
        numbers, unreadable = copy.copy(reading.number_column(role, "count")).read(rows.cells(role))
        is_empty &= (np.nan_to_num(numbers) == 0) & ~unreadable
    if not is_empty.any():
        return is_empty
    pds, unreadable = copy.copy(reading.number_column("pd", "rate")).read(rows.cells("pd"))
    return is_empty & ~unreadable & (np.nan_to_num(pds) == 0)


def read_exposures(rows: Rows, settings: schema.Portfolio) -> Array:
    """NaN where there is none. In a table of counts, a dash is 0."""
    reading = rows.reading
    exposures = rows.numbers("exposure", "real")
    if reading.has_counts and np.isnan(exposures).any():
        codes, values = rows.distinct("exposure")
        dashes = np.array([is_dash(value) for value in values])[codes]
        exposures[dashes] = 0
        reading.missing["exposure"] -= int(dashes.sum())
    is_negative = exposures < 0
    if settings.negative_exposure == "bad_row":
        remedy = (
            "To keep these obligors with an exposure of 0, set portfolio.negative_exposure to zero."
        )
        rows.fault(is_negative, "exposure", "is negative", remedy)
    elif is_negative.any():
        exposures[is_negative] = 0
        notice = f'Negative values in "{reading.heading("exposure")}" count as an exposure of 0.'
        if notice not in reading.notices:
            reading.notices.append(notice)
            if is_negative.mean() > 0.5:
                fact = (
                    f'Most values in "{reading.heading("exposure")}" are negative, and count as 0.'
                )
                reading.doubts.append(Doubt(fact, "If that is a convention, reverse their signs."))
    return exposures


def losses(rows: Rows, exposure: Array) -> dict[str, Array]:
    """Exposure times LGD, and the exposure that has an LGD. A row without one is no bad row."""
    reading = rows.reading
    is_first = "lgd" not in rows.reading.number_columns
    column = reading.number_column("lgd", "rate")
    heading = reading.heading("lgd")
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
