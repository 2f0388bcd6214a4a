"""Does a downgraded obligor fall again sooner than the others in its grade?"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr

from ratingbook.errors import NotAssessed
from ratingbook.methods.core import checks
from ratingbook.methods.core.results import Result


@dataclass(frozen=True, repr=False)
class Momentum(Result):
    """The downgraded obligors' falls, beside those expected if they were like the others.

    `rate_ratio` is their rate of falling over the others'. A small `p_value` shows momentum.
    """

    falls: float
    expected_falls: float
    rate_ratio: float
    z: float
    p_value: float


def momentum_test(
    *, downgraded: ArrayLike, fell: ArrayLike, others: ArrayLike, others_fell: ArrayLike
) -> Momentum:
    """Compare the obligors that came down into a grade with its others, by the log-rank test.

    Each entry is one grade at one time, so neither the grade nor the economy can pass for
    momentum. The ratio is Mantel and Haenszel's, and the test is one-sided.

    Parameters
    ----------
    downgraded, others
        The obligors in the grade whose last move was down, and the rest.
    fell, others_fell
        Those of them that then moved to a worse grade, or defaulted.

    Raises
    ------
    InputError
        If the counts are impossible.
    NotAssessed
        Without a fall from a grade that holds both downgraded obligors and others.

    References
    ----------
    The log-rank test, as set out in the handbook's lifetime chapter.

    Examples
    --------
    >>> test = momentum_test(downgraded=[100], fell=[18], others=[400], others_fell=[32])
    >>> round(test.rate_ratio, 2), round(test.p_value, 4)
    (2.25, 0.0014)
    """
    n, falls = checks.counts(downgraded, fell)
    other_n, other_falls = checks.counts(others, others_fell)
    checks.same_length(downgraded=n, others=other_n)
    comparable = (n > 0) & (other_n > 0)
    n = n[comparable]
    falls = falls[comparable]
    other_n = other_n[comparable]
    other_falls = other_falls[comparable]

    # Given all falls of an entry, those of the downgraded are hypergeometric.
    size = n + other_n
    expected = (falls + other_falls) * n / size
    variance = (expected * other_n / size * (size - falls - other_falls) / (size - 1)).sum()
    if not variance:
        raise NotAssessed("needs a fall from a grade that holds downgraded obligors and others.")
    z = (falls.sum() - expected.sum()) / np.sqrt(variance)
    rate_ratio = checks.ratio((falls * other_n / size).sum(), (other_falls * n / size).sum())
    return Momentum(
        falls=float(falls.sum()),
        expected_falls=float(expected.sum()),
        rate_ratio=float(rate_ratio),
        z=float(z),
        p_value=float(ndtr(-z)),
    )
