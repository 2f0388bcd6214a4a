"""Are there too many grades? The mean squared error of pooling two (Kiefer and Larson 2004)."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ratingbook.errors import InputError, NotAssessed
from ratingbook.methods import _checks as checks
from ratingbook.methods._checks import Array


@dataclass(frozen=True)
class Pooling:
    """The errors of estimating two PDs apart and together, summed over both groups."""

    variances: tuple[float, float]
    pooled_pd: float
    pooled_variance: float
    biases: tuple[float, float]
    mse_apart: float
    mse_pooled: float

    def to_frame(self) -> pd.DataFrame:
        """Larson's table of estimators."""
        first, second = self.variances
        rows = [
            ("group 1 alone", 0, np.nan, first, first),
            ("group 2 alone", np.nan, 0, second, second),
            ("two grades", 0, 0, self.mse_apart, self.mse_apart),
            ("one pooled grade", *self.biases, self.pooled_variance, self.mse_pooled),
        ]
        return pd.DataFrame(rows, columns=["estimator", "bias_1", "bias_2", "variance", "mse"])


def pooling(obligors: ArrayLike, pds: ArrayLike) -> Pooling:
    """Compare two grades with one, given their true PDs.

    >>> round(pooling([500, 250], [0.04, 0.06]).mse_pooled, 7)
    0.0003406
    """
    n = checks.weights(obligors)
    p = checks.probabilities(pds, n)
    if len(n) != 2 or not n.all():
        raise InputError("Pooling compares exactly two groups, each with obligors.")
    variances = p * (1 - p) / n
    mean, variance = float(n @ p / n.sum()), float(n @ (p * (1 - p)) / n.sum() ** 2)
    biases = mean - p
    return Pooling(
        variances=(float(variances[0]), float(variances[1])),
        pooled_pd=mean,
        pooled_variance=variance,
        biases=(float(biases[0]), float(biases[1])),
        mse_apart=float(variances.sum()),
        mse_pooled=float(2 * variance + biases @ biases),  # the one estimate serves both groups
    )


def neighbours(grades: Sequence[str], n: Array, p: Array) -> pd.DataFrame:
    """Ask the pooling question of each pair of neighbouring grades that hold obligors."""
    rows = []
    for a, b in pairwise(np.flatnonzero(n > 0).tolist()):
        result = pooling(n[[a, b]], p[[a, b]])
        gap = result.mse_pooled - result.mse_apart
        better = {1: "apart", -1: "pooled", 0: "neither"}[int(np.sign(gap))]
        rows.append((grades[a], grades[b], result.mse_apart, result.mse_pooled, better))
    if not rows:
        raise NotAssessed("needs at least two grades with obligors.")
    return pd.DataFrame(rows, columns=["grade", "neighbour", "mse_apart", "mse_pooled", "better"])
