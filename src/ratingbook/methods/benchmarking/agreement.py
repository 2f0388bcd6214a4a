"""How well do the bank's grades agree with an external rating on the same scale?"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr, stdtrit

from ratingbook.methods.core import checks
from ratingbook.methods.core.checks import Array
from ratingbook.methods.core.results import Result
from ratingbook.methods.supervisory.migration import persistence


@dataclass(frozen=True, repr=False)
class Agreement(Result):
    """Differences are in notches, and positive where the bank's grade is the better.

    Attributes
    ----------
    bank_better, bank_worse
        The shares of obligors that the bank rates better, and worse.
    difference_upper
        The one-sided upper bound of the mean difference.
    p_value
        For the null hypothesis that the bank is no more optimistic.
    """

    obligors: int
    same: float
    within_one: float
    within_two: float
    bank_better: float
    bank_worse: float
    mean_difference: float
    difference_upper: float
    p_value: float
    rank_correlation: float
    rank_correlation_lower: float
    rank_correlation_upper: float


def rating_agreement(matrix: ArrayLike, *, level: float = 0.05) -> Agreement:
    """Compare two ratings of the same obligors.

    The test is ``z = Σ d / √(Σ d²)`` over the differences d, which holds if either sign is as
    likely as the other. The rank correlation is Spearman's.

    Parameters
    ----------
    matrix
        Obligors by the bank's grade (rows) and the external one (columns), from best to worst.
    level
        The level of the one-sided bounds.

    Raises
    ------
    InputError
        If the matrix is not square or holds anything but counts, or `level` is no fraction.
    NotAssessed
        If there is no obligor.

    References
    ----------
    Bonett and Wright (2000), for the error of the rank correlation.

    The comparison, as set out in the handbook's benchmarking chapter.

    Examples
    --------
    >>> result = rating_agreement([[3, 7], [0, 10]])
    >>> result.same, result.mean_difference
    (0.65, 0.35)
    """
    counts = checks.moves(matrix, "matrix")
    level = checks.fraction(level, "level")
    own, external = np.nonzero(counts)
    n = counts[own, external]
    difference = external - own
    total = n.sum()
    mean = n @ difference / total
    # One more obligor, a notch from the mean, keeps the error above 0 when all agree.
    standard_error = np.sqrt(n @ (difference - mean) ** 2 + 1) / total
    margin = -stdtrit(max(total - 1, 1), level) * standard_error
    z = (n @ difference) / np.sqrt(np.maximum(n @ difference**2, 1))
    rank_correlation, lower, upper = persistence(counts, level)

    def share(cells: Array) -> float:
        return float(n @ cells / total)

    return Agreement(
        obligors=int(total),
        same=share(difference == 0),
        within_one=share(abs(difference) <= 1),
        within_two=share(abs(difference) <= 2),
        bank_better=share(difference > 0),
        bank_worse=share(difference < 0),
        mean_difference=float(mean),
        difference_upper=float(mean + margin),
        p_value=float(ndtr(-z)),
        rank_correlation=rank_correlation,
        rank_correlation_lower=lower,
        rank_correlation_upper=upper,
    )
