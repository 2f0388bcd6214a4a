"""How long after rating do defaults appear? Bruderhausen's riping time."""

from __future__ import annotations

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ratingbook.errors import InputError, NotAssessed
from ratingbook.methods.core import checks

DAYS_IN_MONTH = 365.25 / 12


def riping_curve(
    days: ArrayLike, defaults: ArrayLike, obligors: ArrayLike | None = None
) -> pd.DataFrame:
    """The cumulative default rate at each month since rating, allowing for young loans.

    It is Kaplan and Meier's ``1 - Π (1 - defaults_t / at_risk_t)`` over the days t so far.

    Parameters
    ----------
    days
        Days from the rating to the default or, for a survivor, to the last observation. A part of
        a day is dropped.
    defaults, obligors
        The counts in each row. Without `obligors`, a row is one obligor, and a default is 1.

    Returns
    -------
    DataFrame
        A row for each month. `naive_rate` ignores that some loans are young.

    Raises
    ------
    InputError
        If the counts are impossible, or `days` is no number of days.
    NotAssessed
        Without a default.

    References
    ----------
    Bruderhausen (2011), Rating system.

    Kaplan and Meier (1958), Journal of the American Statistical Association 53, 457-481.

    Examples
    --------
    >>> riping_curve([10, 20, 40], defaults=[0, 1, 0])["cumulative_rate"].tolist()
    [0.5, 0.5]
    """
    x, n, d = checks.rows(days, "days", defaults, obligors)
    if x.min() < 0 or x.max() > 365_250:
        raise InputError("days must count the days since rating: none negative, and no dates.")
    if not d.any():
        raise NotAssessed("needs at least one default with a date.")
    day = x.astype(np.int64)
    leaving = np.bincount(day, n)
    defaults = np.bincount(day, d)
    at_risk = n.sum() - np.cumsum(leaving) + leaving
    cumulative = 1 - np.cumprod(1 - defaults / np.maximum(at_risk, 1))
    month = np.arange(1, max(np.ceil(day.max() / DAYS_IN_MONTH), 1) + 1)
    end = np.minimum(month * DAYS_IN_MONTH, day.max()).astype(int)
    so_far = np.cumsum(defaults)[end]
    return pd.DataFrame(
        {
            "month": month,
            "at_risk": at_risk[end],
            "defaults": np.diff(so_far, prepend=0),
            "cumulative_rate": cumulative[end],
            "naive_rate": so_far / n.sum(),
            "ripe_share": cumulative[end] / cumulative[-1],
        }
    )


def riping_time(curve: pd.DataFrame, *, share: float = 0.8) -> int:
    """The month by which most defaults have appeared (Bruderhausen).

    It is the first month with ``cumulative_rate >= share * final cumulative_rate``.

    Parameters
    ----------
    curve
        The result of `riping_curve`.
    share
        Above 0, and 1 at most.

    Returns
    -------
    int
        The month, counted from 1.

    Raises
    ------
    InputError
        If `share` lies outside its range, or `curve` is not the whole result of `riping_curve`.

    References
    ----------
    Bruderhausen (2011), Rating system.

    Examples
    --------
    >>> riping_time(riping_curve([10, 70, 100], defaults=[1, 1, 0]), share=0.8)
    3
    """
    if share != 1:
        checks.fraction(share, "share")
    table = checks.frame(curve, "curve", ["month", "ripe_share"]).sort_values("month")
    if table["ripe_share"].max() < share - 1e-12:
        raise InputError("curve never reaches this share. Give the whole result of riping_curve.")
    return int(table["month"][table["ripe_share"] >= share - 1e-12].iloc[0])
