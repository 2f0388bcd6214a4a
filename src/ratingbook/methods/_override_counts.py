"""Who was overridden, how far and why? Tasche (2012), sections 2.1 and 4.

Grades are positions on the scale, counted from the best, so a downgrade raises the number.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ratingbook.methods import _checks as checks
from ratingbook.methods._checks import Array
from ratingbook.methods._one_factor import upper_tail


@dataclass(frozen=True)
class OverrideCounts:
    """The override rate (equation 2.1) and its direction.

    `balance_p` is the two-sided sign test of the null hypothesis that an override is as likely
    to be an upgrade as a downgrade.
    """

    obligors: int
    overrides: int
    rate: float
    upgrades: int
    downgrades: int
    balance_p: float


def count_overrides(matrix: Array) -> OverrideCounts:
    """Summarise a matrix of obligors by proposed grade (rows) and final grade (columns).

    >>> count_overrides(np.array([[45, 5], [15, 35]])).rate
    0.2
    """
    total = int(checks.weights(matrix.ravel()).sum())
    up, down = int(np.tril(matrix, -1).sum()), int(np.triu(matrix, 1).sum())
    balance_p = min(1.0, 2 * float(upper_tail(up + down, max(up, down), 0.5)))
    return OverrideCounts(total, up + down, (up + down) / total, up, down, balance_p)


def restricted_rates(matrix: Array, threshold: int, min_notches: int) -> pd.DataFrame:
    """What each restriction of section 2.1 would leave of the overrides that were made.

    No override is allowed of a proposal at position `threshold` or better.
    """
    proposed, final = np.indices(matrix.shape)
    allowed: dict[str, Any] = {
        "none": np.ones(matrix.shape, dtype=bool),
        "threshold grade": proposed > threshold,
        "minimum notches": np.abs(final - proposed) >= min_notches,
        "downgrades only": final > proposed,
    }
    allowed["all three"] = np.logical_and.reduce(list(allowed.values()))
    left = np.array([matrix[rule & (final != proposed)].sum() for rule in allowed.values()])
    return pd.DataFrame(
        {"restriction": list(allowed), "overrides": left, "override_rate": left / matrix.sum()}
    )


def by_reason(reason: Array, notches: Array, obligors: Array, defaults: Array) -> pd.DataFrame:
    """Overrides by their stated reason, most frequent first. `notches` is final less proposed."""
    rows = pd.DataFrame(
        {
            "reason": reason,
            "overrides": obligors,
            "upgrades": obligors * (notches < 0),
            "downgrades": obligors * (notches > 0),
            "mean_notches": obligors * notches,
            "defaults": defaults,
        }
    )
    table = rows[notches != 0].groupby("reason", as_index=False).sum(min_count=1)
    table["mean_notches"] = checks.ratio(table["mean_notches"], table["overrides"])
    table["default_rate"] = checks.ratio(table["defaults"], table["overrides"])
    return table.sort_values("overrides", ascending=False, kind="stable", ignore_index=True)
