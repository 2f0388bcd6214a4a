"""Are there too many grades? The mean squared error of pooling two (Kiefer and Larson 2004)."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ratingbook.errors import InputError, NotAssessed
from ratingbook.methods.core import checks
from ratingbook.methods.core.results import Result


@dataclass(frozen=True, repr=False)
class Pooling(Result):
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


def pooling_mse(obligors: ArrayLike, pds: ArrayLike) -> Pooling:
    """Compare two grades with one pooled grade, given their true PDs (Kiefer and Larson 2004).

    Apart, the mean squared error is ``Σ PD (1 - PD) / N``. Pooled, it is twice the pooled
    estimator's variance plus both squared biases.

    Parameters
    ----------
    obligors
        The number of obligors in each of the two grades.
    pds
        The PD of each, as a fraction.

    Raises
    ------
    InputError
        Unless there are two groups, each with obligors and a PD from 0 to 1.
    NotAssessed
        If there is no obligor.

    References
    ----------
    Kiefer and Larson (2004), Evaluating design choices in economic capital modeling.

    Larson, Evaluating discriminatory power and forecast performance.

    Examples
    --------
    >>> round(pooling_mse(obligors=[500, 250], pds=[0.04, 0.06]).mse_pooled, 7)
    0.0003406
    """
    n = checks.weights(obligors)
    p = checks.probabilities(pds, n)
    if len(n) != 2 or not n.all():
        raise InputError("Pooling compares exactly two groups, each with obligors.")
    variances = p * (1 - p) / n
    mean = float(n @ p / n.sum())
    variance = float(n @ (p * (1 - p)) / n.sum() ** 2)
    biases = mean - p
    return Pooling(
        variances=(float(variances[0]), float(variances[1])),
        pooled_pd=mean,
        pooled_variance=variance,
        biases=(float(biases[0]), float(biases[1])),
        mse_apart=float(variances.sum()),
        mse_pooled=float(2 * variance + biases @ biases),  # the one estimate serves both groups
    )


def neighbour_mse(
    obligors: ArrayLike, pds: ArrayLike, *, grades: Sequence[str] | None = None
) -> pd.DataFrame:
    """Ask of each pair of neighbouring grades whether pooling would lower the error.

    Each pair that holds obligors is compared by ``MSE = variance + bias²``, as in `pooling_mse`.

    Parameters
    ----------
    obligors, pds
        One entry for each grade, from best to worst. PDs are fractions.
    grades
        The grades' labels.

    Returns
    -------
    DataFrame
        A row for each pair, with both errors and which is `better`.

    Raises
    ------
    InputError
        If the counts are impossible, or a PD lies outside 0 to 1.
    NotAssessed
        Unless two grades have obligors.

    References
    ----------
    Kiefer and Larson (2004), Evaluating design choices in economic capital modeling.

    Larson, Evaluating discriminatory power and forecast performance.

    Examples
    --------
    >>> neighbour_mse(obligors=[500, 250, 100], pds=[0.04, 0.06, 0.062])["better"].tolist()
    ['apart', 'pooled']
    """
    n = checks.weights(obligors)
    p = checks.probabilities(pds, n)
    names = checks.grade_labels(grades, n)
    rows = []
    for a, b in pairwise(np.flatnonzero(n > 0).tolist()):
        result = pooling_mse(n[[a, b]], p[[a, b]])
        gap = result.mse_pooled - result.mse_apart
        better = {1: "apart", -1: "pooled", 0: "neither"}[int(np.sign(gap))]
        rows.append((names[a], names[b], result.mse_apart, result.mse_pooled, better))
    if not rows:
        raise NotAssessed("needs at least two grades with obligors.")
    return pd.DataFrame(rows, columns=["grade", "neighbour", "mse_apart", "mse_pooled", "better"])
