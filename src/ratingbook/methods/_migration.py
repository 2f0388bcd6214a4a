"""Do ratings move sensibly from one year to the next? ECB (2019), 2.5.5.1 and 2.5.5.2."""

import numpy as np
import pandas as pd
from scipy.special import betainc, ndtr, ndtri

from ratingbook.methods import _checks as checks
from ratingbook.methods._checks import Array
from ratingbook.methods._grade_tests import holm
from ratingbook.methods._ranking import correlation, mid_ranks


def bandwidths(moves: Array) -> tuple[float, float]:
    """The upper and lower matrix weighted bandwidth; NaN on a side where nobody moved.

    >>> bandwidths(np.array([[8, 1, 1], [2, 6, 2], [0, 4, 6]]))
    (0.8333333333333334, 0.6)
    """
    start, end = np.indices(moves.shape)
    farthest = np.maximum(start, len(moves) - 1 - start)
    upper, lower = (
        float(
            checks.ratio((np.abs(end - start) * moves)[side].sum(), (farthest * moves)[side].sum())
        )
        for side in (end > start, end < start)
    )
    return upper, lower


def z_tests(moves: Array, starters: Array) -> pd.DataFrame:
    """Test each off-diagonal cell. Null hypothesis: it is no fuller than its inner neighbour.

    `starters` counts everyone who began in the grade, including those who defaulted or left.
    An undefined z is NaN.
    """
    start, end = np.nonzero(~np.eye(len(moves), dtype=bool))
    size = starters[start]
    p = checks.ratio(moves[start, end], size)
    q = checks.ratio(moves[start, end - np.sign(end - start)], size)
    z = checks.ratio(q - p, np.sqrt(checks.ratio(p * (1 - p) + q * (1 - q) + 2 * p * q, size)))
    return pd.DataFrame(
        {
            "from_grade": start,
            "to_grade": end,
            "share": p,
            "inner_share": q,
            "z": z,
            "p_value": ndtr(z),
        }
    )


def jumps(moves: Array, z_p: Array) -> pd.DataFrame:
    """For the cells of `z_tests`: is each fuller both as it stands and for its grade's size?

    A large grade attracts more obligors than a small one, so the cell and its inner neighbour are
    also compared as shares of all who end in their columns, by a binomial test. `jump_p` is the
    larger of the two p-values after Holm's adjustment, and `jump_ratio` the smaller of the two
    ratios. An empty neighbour counts as half an obligor.
    """
    start, end = np.nonzero(~np.eye(len(moves), dtype=bool))
    inner, sizes = end - np.sign(end - start), moves.sum(axis=0)
    here, there = moves[start, end], moves[start, inner]
    chance = checks.ratio(sizes[end], sizes[end] + sizes[inner])
    p = np.maximum(z_p, np.where(here > 0, betainc(np.maximum(here, 1), there + 1, chance), 1))
    # The z-test is undefined, too, when a whole row lands in one cell.
    p = np.where(np.isnan(z_p) & (here > 0), np.fmax(0.5, chance) ** here, p)
    if (tested := ~np.isnan(p)).any():
        p[tested] = holm(p[tested])
    for_size = np.minimum(checks.ratio(sizes[inner], sizes[end]), 1)
    return pd.DataFrame({"jump_ratio": for_size * here / np.maximum(there, 0.5), "jump_p": p})


def persistence(moves: Array, level: float) -> tuple[float, float, float]:
    """Spearman's correlation of starting and final grades, and its one-sided bounds.

    The error is the larger of Bonett and Wright's (2000) and the delta method's, which allows
    for heavy ties. All is NaN if one grade holds everyone at either date.
    """
    start, end = np.nonzero(moves)
    n = moves[start, end]
    x, y = (mid_ranks(grade, n) - 0.5 for grade in (start, end))
    found = correlation(x, y, n)
    if np.isnan(found) or n.sum() <= 3:
        return found, np.nan, np.nan
    r = np.clip(found, 1 / n.sum() - 1, 1 - 1 / n.sum())
    x, y = (ranks / np.sqrt(np.average(ranks**2, weights=n)) for ranks in (x, y))
    influence = (x * y - found * (x**2 + y**2) / 2) / (1 - r**2)
    error = np.sqrt(max(1 + r**2 / 2, np.average(influence**2, weights=n)) / (n.sum() - 3))
    lower, upper = np.tanh(np.arctanh(r) + ndtri(level) * error * np.array([1, -1]))
    return found, float(min(lower, found)), float(max(upper, found))
