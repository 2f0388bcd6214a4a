"""Who was overridden, how far and why? Tasche (2012), sections 2.1 and 4.

Grades are positions on the scale, counted from the best, so a downgrade raises the number.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ratingbook.methods.core import checks
from ratingbook.methods.core.checks import Array
from ratingbook.methods.core.one_factor import upper_tail
from ratingbook.methods.core.results import Result


@dataclass(frozen=True, repr=False)
class OverrideCounts(Result):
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


def count_overrides(overrides: ArrayLike) -> OverrideCounts:
    """The override rate and its direction.

    The rate is ``obligors whose final grade is not the proposed one / all obligors`` (Tasche 2012,
    equation 2.1).

    Parameters
    ----------
    overrides
        Obligors by proposed grade (rows) and final grade (columns), best first.

    Raises
    ------
    InputError
        If the matrix is not square, or holds anything but counts.
    NotAssessed
        If there is no obligor.

    References
    ----------
    Tasche (2012), Bounds for rating override rates, equation 2.1.

    ECB (2019), Instructions for reporting the validation results of internal models, 2.5.2.2.

    Examples
    --------
    >>> count_overrides([[45, 5], [15, 35]]).rate
    0.2
    """
    matrix = checks.moves(overrides, "overrides")
    total = int(matrix.sum())
    up = int(np.tril(matrix, -1).sum())
    down = int(np.triu(matrix, 1).sum())
    balance_p = min(1.0, 2 * float(upper_tail(up + down, max(up, down), 0.5)))
    return OverrideCounts(total, up + down, (up + down) / total, up, down, balance_p)


def override_restrictions(
    overrides: ArrayLike,
    *,
    threshold: int | str,
    min_notches: int,
    grades: Sequence[str] | None = None,
) -> pd.DataFrame:
    """What each restriction of Tasche (2012, section 2.1) would leave of the overrides.

    The three allow only ``proposed > threshold``, ``abs(final - proposed) >= min_notches`` and
    ``final > proposed``.

    Parameters
    ----------
    overrides
        Obligors by proposed grade (rows) and final grade (columns), best first.
    threshold
        The worst grade that may not be overridden: its label, or as an integer its position from 0.
    min_notches
        The smallest override allowed.
    grades
        The grades' labels.

    Returns
    -------
    DataFrame
        The overrides left under no restriction, under each, and under all three.

    Raises
    ------
    InputError
        If the matrix is not square or holds anything but counts, or an option lies outside its
        range.
    NotAssessed
        If there is no obligor.

    References
    ----------
    Tasche (2012), Bounds for rating override rates, section 2.1.

    Examples
    --------
    >>> table = override_restrictions([[45, 5], [15, 35]], threshold=0, min_notches=1)
    >>> table["overrides"].tolist()
    [20.0, 15.0, 20.0, 5.0, 0.0]
    """
    matrix = checks.moves(overrides, "overrides")
    threshold = checks.position(threshold, "threshold", grades, matrix)
    min_notches = checks.whole(min_notches, "min_notches", 1)
    proposed, final = np.indices(matrix.shape)
    allowed: dict[str, Array | np.bool] = {
        "none": np.ones(matrix.shape, dtype=bool),
        "threshold grade": proposed > threshold,
        "minimum notches": np.abs(final - proposed) >= min_notches,
        "downgrades only": final > proposed,
    }
    allowed["all three"] = np.all(np.array(list(allowed.values())), axis=0)
    left = np.array([matrix[rule & (final != proposed)].sum() for rule in allowed.values()])
    return pd.DataFrame(
        {"restriction": list(allowed), "overrides": left, "override_rate": left / matrix.sum()}
    )


def overrides_by_reason(
    reasons: ArrayLike, notches: ArrayLike, defaults: ArrayLike, obligors: ArrayLike | None = None
) -> pd.DataFrame:
    """Overrides by their stated reason, most frequent first (Tasche 2012, section 4).

    A row is an override if ``notches != 0``, and a downgrade if ``notches > 0``.

    Parameters
    ----------
    reasons
        Each row's reason. Those that are missing count as "(none given)".
    notches
        The final grade's position less the proposed one's.
    defaults, obligors
        The counts in each row. Without `obligors`, a row is one obligor, and a default is 1.

    Returns
    -------
    DataFrame
        Each reason's upgrades, downgrades, mean notches and default rate.

    Raises
    ------
    InputError
        If the counts are impossible, or the lengths differ.
    NotAssessed
        If there is no obligor.

    References
    ----------
    Tasche (2012), Bounds for rating override rates, section 4.

    Examples
    --------
    >>> table = overrides_by_reason(["news", "parent", "news"], [1, -2, 2], defaults=[0, 0, 1])
    >>> table["mean_notches"].tolist()
    [1.5, -2.0]
    """
    moved, n, d = checks.rows(notches, "notches", defaults, obligors)
    labels = np.asarray(reasons, dtype=object).ravel()
    checks.same_length(reasons=labels, notches=moved)
    named = np.where(pd.isna(labels), "(none given)", labels).astype(str)
    rows = pd.DataFrame(
        {
            "reason": named,
            "overrides": n,
            "upgrades": n * (moved < 0),
            "downgrades": n * (moved > 0),
            "mean_notches": n * moved,
            "defaults": d,
        }
    )
    table = rows[moved != 0].groupby("reason", as_index=False).sum(min_count=1)
    table["mean_notches"] = checks.ratio(table["mean_notches"], table["overrides"])
    table["default_rate"] = checks.ratio(table["defaults"], table["overrides"])
    return table.sort_values("overrides", ascending=False, kind="stable", ignore_index=True)
