"""Do ratings move sensibly from one year to the next? ECB (2019), 2.5.5.1 and 2.5.5.2."""

import numpy as np
import pandas as pd
from scipy.special import ndtr

from ratingbook.methods import _checks as checks
from ratingbook.methods._checks import Array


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
