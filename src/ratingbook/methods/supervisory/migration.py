"""Do ratings move sensibly from one year to the next? ECB (2019), 2.5.5.1 and 2.5.5.2."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import betainc, ndtr, ndtri

from ratingbook.errors import InputError
from ratingbook.methods.backtesting.grades import holm_adjustment
from ratingbook.methods.core import checks
from ratingbook.methods.core.checks import Array
from ratingbook.methods.core.ranking import correlation, mid_ranks
from ratingbook.methods.core.results import Result

DEFAULTED = "(defaulted)"
LEFT = "(left)"
OTHER_MODEL = "(other model)"


@dataclass(frozen=True, repr=False)
class Bandwidths(Result):
    """`upper` is for downgrades and `lower` for upgrades. It is NaN if nobody moved that way."""

    upper: float
    lower: float


def migration_bandwidths(migrations: ArrayLike) -> Bandwidths:
    """How far obligors moved: the matrix weighted bandwidths (ECB 2019, 2.5.5.1).

    On each side of the diagonal it is ``Σ abs(i - j) N_ij / Σ max(i - 1, K - i) N_ij``, for K
    grades.

    Parameters
    ----------
    migrations
        Obligors by starting grade (rows) and final grade (columns), best first.

    Returns
    -------
    Bandwidths
        The upper and the lower bandwidth.

    Raises
    ------
    InputError
        If the matrix is not square, or holds anything but counts.
    NotAssessed
        If there is no obligor.

    References
    ----------
    ECB (2019), Instructions for reporting the validation results of internal models, 2.5.5.1.

    Examples
    --------
    >>> migration_bandwidths([[8, 1, 1], [2, 6, 2], [0, 4, 6]]).lower
    0.6
    """
    moves = checks.moves(migrations, "migrations")
    start, end = np.indices(moves.shape)
    notches_moved = np.abs(end - start) * moves
    notches_possible = np.maximum(start, len(moves) - 1 - start) * moves

    def bandwidth(side: Array | np.bool) -> float:
        return float(checks.ratio(notches_moved[side].sum(), notches_possible[side].sum()))

    return Bandwidths(upper=bandwidth(end > start), lower=bandwidth(end < start))


def migration_z_tests(
    migrations: ArrayLike, obligors: ArrayLike | None = None, *, grades: Sequence[str] | None = None
) -> pd.DataFrame:
    """Test that no cell is fuller than its neighbour towards the diagonal (ECB 2019, 2.5.5.2).

    ``z = (q - p) / √((p (1 - p) + q (1 - q) + 2 p q) / N)``, for the cell's share p and the
    neighbour's q.

    Parameters
    ----------
    migrations
        Obligors by starting grade (rows) and final grade (columns), best first.
    obligors
        All who began in each grade, including those who defaulted or left. The default is the sums
        of the rows.
    grades
        The grades' labels. Without them, grades are numbered from 0.

    Returns
    -------
    DataFrame
        A row for each cell off the diagonal. An undefined z is NaN.

    Raises
    ------
    InputError
        If the matrix is not square or holds anything but counts, or a row exceeds its `obligors`.
    NotAssessed
        If there is no obligor.

    References
    ----------
    ECB (2019), Instructions for reporting the validation results of internal models, 2.5.5.2.

    Examples
    --------
    >>> migration_z_tests([[80, 20], [10, 90]])["z"].round(2).tolist()
    [7.5, 13.33]
    """
    moves = checks.moves(migrations, "migrations")
    stayed = moves.sum(axis=1)
    starters = stayed if obligors is None else checks.sizes(obligors, migrations=moves)
    if (starters < stayed).any():
        raise InputError("obligors is below the sum of a row of migrations. Count all who began.")
    names = np.arange(len(moves))
    if grades is not None:
        names = np.array(checks.grade_labels(grades, moves))
    start, end = np.nonzero(~np.eye(len(moves), dtype=bool))
    size = starters[start]
    p = checks.ratio(moves[start, end], size)
    inner = end - np.sign(end - start)  # the neighbour towards the diagonal
    q = checks.ratio(moves[start, inner], size)
    variance = checks.ratio(p * (1 - p) + q * (1 - q) + 2 * p * q, size)
    z = checks.ratio(q - p, np.sqrt(variance))
    return pd.DataFrame(
        {
            "from_grade": names[start],
            "to_grade": names[end],
            "share": p,
            "inner_share": q,
            "z": z,
            "p_value": ndtr(z),
        }
    )


def jumps(moves: Array, z_p: Array) -> pd.DataFrame:
    """For the cells of the z-tests: is each fuller both as it stands and for its grade's size?

    A large grade attracts more obligors than a small one, so the cell and its inner neighbour are
    also compared as shares of all who end in their columns, by a binomial test. `jump_p` is the
    larger of the two p-values after Holm's adjustment, and `jump_ratio` the smaller of the two
    ratios. An empty neighbour counts as half an obligor.
    """
    start, end = np.nonzero(~np.eye(len(moves), dtype=bool))
    inner = end - np.sign(end - start)
    in_cell = moves[start, end]
    in_neighbour = moves[start, inner]
    grade_sizes = moves.sum(axis=0)
    # If only size counted, an obligor in either cell would be in the outer one with this chance.
    chance = checks.ratio(grade_sizes[end], grade_sizes[end] + grade_sizes[inner])
    binomial_p = np.where(in_cell > 0, betainc(np.maximum(in_cell, 1), in_neighbour + 1, chance), 1)
    p = np.maximum(z_p, binomial_p)
    # The z-test is undefined, too, when a whole row lands in one cell.
    p = np.where(np.isnan(z_p) & (in_cell > 0), np.fmax(0.5, chance) ** in_cell, p)
    tested = ~np.isnan(p)
    if tested.any():
        p[tested] = holm_adjustment(p[tested])
    size_allowance = np.minimum(checks.ratio(grade_sizes[inner], grade_sizes[end]), 1)
    jump_ratio = size_allowance * in_cell / np.maximum(in_neighbour, 0.5)
    return pd.DataFrame({"jump_ratio": jump_ratio, "jump_p": p})


def persistence(moves: Array, level: float) -> tuple[float, float, float]:
    """Spearman's correlation of starting and final grades, and its one-sided bounds.

    The error is the larger of Bonett and Wright's (2000) and the delta method's, which allows
    for heavy ties. All is NaN if one grade holds everyone at either date.
    """
    start, end = np.nonzero(moves)
    n = moves[start, end]
    total = n.sum()
    x = mid_ranks(start, n) - 0.5
    y = mid_ranks(end, n) - 0.5
    spearman = correlation(x, y, n)
    if np.isnan(spearman) or total <= 3:
        return spearman, np.nan, np.nan

    # The bounds are found on Fisher's scale, arctanh r, for which r must stay short of ±1.
    r = np.clip(spearman, 1 / total - 1, 1 - 1 / total)
    x = x / np.sqrt(np.average(x**2, weights=n))
    y = y / np.sqrt(np.average(y**2, weights=n))
    influence = (x * y - spearman * (x**2 + y**2) / 2) / (1 - r**2)
    by_delta_method = np.average(influence**2, weights=n)
    by_bonett_wright = 1 + r**2 / 2
    standard_error = np.sqrt(max(by_bonett_wright, by_delta_method) / (total - 3))
    margin = -ndtri(level) * standard_error
    lower, upper = np.tanh(np.arctanh(r) + np.array([-margin, margin]))
    return spearman, float(min(lower, spearman)), float(max(upper, spearman))
