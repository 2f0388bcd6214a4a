"""What do the years say about a PD? The long-run average default rate."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ratingbook.errors import InputError
from ratingbook.methods.core import checks
from ratingbook.methods.core.checks import Array
from ratingbook.methods.core.years import mean_rate_bound

FEWEST_YEARS = 5


def long_run_default_rates(
    obligors: ArrayLike,
    defaults: ArrayLike,
    *,
    grades: Sequence[str] | None = None,
    confidence: float = 0.95,
    asset_correlation: float | str = 0.12,
    year_correlation: float = 0.3,
) -> pd.DataFrame:
    """The simple mean of the one-year default rates (EBA/GL/2017/16, paragraphs 79 to 86).

    `upper` is the PD at which so low a mean has the chance 1 - `confidence` in the one-factor
    model, by a saddlepoint approximation. Its distance from the mean is a margin for estimation
    error.

    Parameters
    ----------
    obligors, defaults
        A row for each year, from the earliest, and a column for each grade. A year without
        obligors does not count for that grade. A flat list is one grade over the years.
    grades
        The grades' labels.
    confidence
        The one-sided level of `upper`, above 50%.
    asset_correlation
        A number, or a Basel exposure class.
    year_correlation
        The correlation of one year's economy with the next's.

    Returns
    -------
    DataFrame
        A row for each grade, as in ``tables/long_run.csv``.

    Raises
    ------
    InputError
        If the counts are impossible, or an option lies outside its range.
    NotAssessed
        If there is no obligor.

    References
    ----------
    EBA (2017), Guidelines on PD estimation, EBA/GL/2017/16, paragraphs 79 to 86.

    ECB (July 2025), Guide to internal models, credit risk, paragraph 327, for the margin. It
    prescribes no formula.

    Examples
    --------
    >>> table = long_run_default_rates(obligors=[100, 400], defaults=[3, 4])
    >>> table["long_run_default_rate"].tolist()
    [0.02]
    """
    n, d = checks.history(obligors, defaults, flat="periods")
    if checks.fraction(confidence, "confidence") <= 0.5:
        raise InputError(f"confidence is {confidence:g}, but an upper bound needs more than 0.5.")
    table = averages(checks.ratio(d, n))
    occupied = n.sum(axis=0) > 0
    table.insert(0, "grade", checks.grade_labels(grades, occupied))
    table.insert(3, "upper", np.nan)
    table.loc[occupied, "upper"] = mean_rate_bound(
        n.T[occupied], d.T[occupied], confidence, asset_correlation, year_correlation
    )
    return table


def averages(rates: Array) -> pd.DataFrame:
    """For each column of yearly rates: their means over all years and over the last few."""

    def mean(part: Array) -> Array:
        return checks.ratio(np.nansum(part, axis=0), (~np.isnan(part)).sum(axis=0))

    known = ~np.isnan(rates)
    periods = known.sum(axis=0)
    unbroken_runs = known[0] + (known[1:] & ~known[:-1]).sum(axis=0)
    has_gaps = unbroken_runs > 1
    table = {"periods": periods, "long_run_default_rate": mean(rates)}
    for name, years in {"last_year": 1, "last_3_years": 3, "last_5_years": 5}.items():
        table[name] = mean(rates[-years:]) if len(rates) >= years else np.full(len(periods), np.nan)
    table["change_by_last_year"] = mean(rates) - mean(rates[:-1])
    length = np.where(periods < FEWEST_YEARS, "fewer than five years", "five years or more")
    table["remark"] = np.char.add(length, np.where(has_gaps, ", with gaps", ""))
    return pd.DataFrame(table)
