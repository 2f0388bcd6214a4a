"""How long after rating do defaults appear? Bruderhausen's riping time."""

import numpy as np
import pandas as pd

from ratingbook.errors import NotAssessed
from ratingbook.methods import _checks as checks
from ratingbook.methods._checks import Array

DAYS_IN_MONTH = 365.25 / 12


def riping_curve(days: Array, n: Array, d: Array) -> pd.DataFrame:
    """The Kaplan-Meier cumulative default rate at each month since rating.

    Of each row's `n` obligors, `d` defaulted after `days` days, and the others were last seen
    then. A loan that is too young to have been observed for a month does not dilute that month.
    `naive_rate` is what ignoring this would give.

    >>> riping_curve(np.array([10, 20, 40]), np.ones(3), np.array([0, 1, 0]))["cumulative_rate"][0]
    np.float64(0.5)
    """
    n, d = checks.counts(n, d)
    if not d.any():
        raise NotAssessed("needs at least one default with a date.")
    day = days.astype(np.int64)
    leaving, defaults = np.bincount(day, n), np.bincount(day, d)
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


def riping_time(curve: pd.DataFrame, share: float) -> int:
    """The first month by which this share of the final cumulative rate has appeared."""
    return int(curve["month"][curve["ripe_share"] >= share - 1e-12].iloc[0])
