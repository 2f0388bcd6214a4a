"""Does the rating separate defaulters from survivors?"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import ndtr

from ratingbook.errors import NotAssessed
from ratingbook.methods.core import checks
from ratingbook.methods.core.checks import Array
from ratingbook.methods.core.numerics import normal_half_width
from ratingbook.methods.core.ranking import Ranking, classes, rank
from ratingbook.methods.core.results import Result

_MOST_POINTS = 500


@dataclass(frozen=True, repr=False)
class Discrimination(Result):
    """AUC with DeLong's standard error, the accuracy ratio and the KS statistic.

    The standard error is None with a single default or a single survivor.
    """

    obligors: int
    defaults: int
    auc: float
    auc_se: float | None
    accuracy_ratio: float
    ks: float

    def auc_interval(self, confidence: float = 0.95) -> tuple[float, float]:
        """The normal interval for the AUC; all of 0 to 1 without a standard error."""
        lower, upper = self.accuracy_ratio_interval(confidence)
        return (1 + lower) / 2, (1 + upper) / 2

    def accuracy_ratio_interval(self, confidence: float = 0.95) -> tuple[float, float]:
        """The normal interval for the accuracy ratio; all of -1 to 1 without a standard error."""
        z = normal_half_width(confidence)
        half = 2.0 if self.auc_se is None else float(2 * z * self.auc_se)
        return max(self.accuracy_ratio - half, -1.0), min(self.accuracy_ratio + half, 1.0)

    def interval(self, confidence: float = 0.95) -> tuple[float, float]:
        """Another name for `accuracy_ratio_interval`. It is not the interval of the AUC."""
        return self.accuracy_ratio_interval(confidence)


@dataclass(frozen=True, repr=False)
class Comparison(Result):
    """DeLong's paired test. Null hypothesis: two ratings of the same obligors have one AUC.

    `z` is positive when the first rating is the better; `p_value` is two-sided.
    """

    first_ar: float
    second_ar: float
    difference_se: float
    z: float
    p_value: float
    obligors: int
    defaults: int


def auc(risk: ArrayLike, defaults: ArrayLike, obligors: ArrayLike | None = None) -> Discrimination:
    """Measure how well a ranking separates defaulters from survivors.

    A tie counts one half. The accuracy ratio is 2 AUC - 1 (Blochwitz et al. 2005, equation 1).

    Parameters
    ----------
    risk
        Scores or grade numbers, where high is risky. The direction is never guessed.
    defaults, obligors
        The counts in each row. Without `obligors`, a row is one obligor, and a default is 1.

    Raises
    ------
    InputError
        If the counts are impossible, or a value is missing.
    NotAssessed
        Without a default, or without a survivor.

    References
    ----------
    Blochwitz et al. (2005), Myth and reality of discriminatory power for rating systems, equation
    1.

    DeLong, DeLong and Clarke-Pearson (1988), Biometrics 44, 837-845, for the standard error.

    Examples
    --------
    >>> result = auc([1, 2], defaults=[5, 25], obligors=[500, 500])
    >>> round(result.accuracy_ratio, 3)
    0.344
    """
    return measure(rank(risk, defaults, obligors))


def cap_curve(
    risk: ArrayLike, defaults: ArrayLike, obligors: ArrayLike | None = None
) -> pd.DataFrame:
    """The points of the CAP and ROC curves, from the riskiest obligors down.

    The CAP curve plots ``P(risk >= c | default)`` against ``P(risk >= c)``, and the ROC curve
    against ``P(risk >= c | survival)`` (Blochwitz et al. 2005, figure 1).

    Parameters
    ----------
    risk
        Scores or grade numbers, where high is risky.
    defaults, obligors
        The counts in each row. Without `obligors`, a row is one obligor, and a default is 1.

    Returns
    -------
    DataFrame
        `obligor_share`, `default_share` and `survivor_share`, at 500 points at most.

    Raises
    ------
    InputError
        If the counts are impossible, or a value is missing.
    NotAssessed
        Without a default, or without a survivor.

    References
    ----------
    Blochwitz et al. (2005), Myth and reality of discriminatory power for rating systems, figure 1.

    Examples
    --------
    >>> cap_curve([1, 2], defaults=[5, 15], obligors=[500, 500])["default_share"].tolist()
    [0.0, 0.75, 1.0]
    """
    return curves(rank(risk, defaults, obligors))


def compare_auc(
    first: ArrayLike, second: ArrayLike, defaults: ArrayLike, obligors: ArrayLike | None = None
) -> Comparison:
    """Test whether two ratings of the same obligors discriminate equally well.

    ``z = (AUC_1 - AUC_2) / se``, with the paired standard error of DeLong, DeLong and
    Clarke-Pearson (1988).

    Parameters
    ----------
    first
        The first rating, where high is risky.
    second
        The second, likewise.
    defaults, obligors
        The counts in each row. Without `obligors`, a row is one obligor, and a default is 1.

    Raises
    ------
    InputError
        If the counts are impossible, or a value is missing.
    NotAssessed
        Without two defaults and two survivors, or if the AUCs differ and their difference has no
        variance.

    References
    ----------
    DeLong, DeLong and Clarke-Pearson (1988), Biometrics 44, 837-845.

    Examples
    --------
    >>> round(compare_auc([1, 2, 3], [2, 1, 3], defaults=[1, 5, 20], obligors=[100, 100, 100]).z, 2)
    1.69
    """
    _, n, d = checks.rows(first, "first", defaults, obligors)
    checks.same_length(second=checks.numbers(second, "second"), obligors=n)
    survivors = n - d
    if min(d.sum(), survivors.sum()) < 2:
        raise NotAssessed("needs at least two defaults and two survivors.")

    def placements_of_rows(risk: ArrayLike) -> Array:
        _, codes = classes(np.asarray(risk))
        by_class = _placements(np.bincount(codes, d), np.bincount(codes, survivors))
        return np.stack([placements[codes] for placements in by_class])

    first_placements = placements_of_rows(first)
    second_placements = placements_of_rows(second)
    # The AUC is the defaulters' mean placement.
    first_auc = float(d @ first_placements[0] / d.sum())
    second_auc = float(d @ second_placements[0] / d.sum())
    difference = first_auc - second_auc
    deviations = first_placements - second_placements - difference
    variance = _variance((d, survivors), (d, survivors), deviations)
    standard_error = float(np.sqrt(variance or 0))
    if standard_error < 1e-14 < abs(difference):
        raise NotAssessed("needs more defaults: the difference in AUC has no variance here.")
    z = difference / standard_error if standard_error >= 1e-14 else 0.0
    return Comparison(
        first_ar=2 * first_auc - 1,
        second_ar=2 * second_auc - 1,
        difference_se=2 * standard_error,
        z=z,
        p_value=float(2 * ndtr(-abs(z))),
        obligors=round(n.sum()),
        defaults=round(d.sum()),
    )


def measure(ranking: Ranking, squares: Array | None = None) -> Discrimination:
    """`auc` for obligors that are already counted by class.

    For a weighted sample, `squares` holds the squared weights of defaulters and of survivors.
    """
    ranking.need_both_outcomes()
    defaults = ranking.defaults
    survivors = ranking.survivors
    default_placements, survivor_placements = _placements(defaults, survivors)
    area = float(defaults @ default_placements / defaults.sum())
    counts = (defaults, survivors)
    deviations = (default_placements - area, survivor_placements - area)
    variance = _variance(counts, counts if squares is None else squares, deviations)
    distance = np.cumsum(survivors) / survivors.sum() - np.cumsum(defaults) / defaults.sum()
    return Discrimination(
        obligors=round(ranking.obligors.sum()),
        defaults=round(defaults.sum()),
        auc=area,
        auc_se=None if variance is None else float(np.sqrt(variance)),
        accuracy_ratio=2 * area - 1,
        ks=float(np.abs(distance).max()),
    )


def curves(ranking: Ranking) -> pd.DataFrame:
    """The points of the CAP and ROC curves, from the riskiest class down."""
    ranking.need_both_outcomes()
    columns = {
        "obligor_share": ranking.obligors,
        "default_share": ranking.defaults,
        "survivor_share": ranking.survivors,
    }
    shares = {
        name: np.append(0, np.cumsum(counts[::-1])) / counts.sum()
        for name, counts in columns.items()
    }
    size = len(ranking.obligors)
    kept = np.linspace(0, size, min(size + 1, _MOST_POINTS)).round().astype(int)
    return pd.DataFrame({name: share[kept] for name, share in shares.items()})


def _placements(defaults: Array, survivors: Array) -> tuple[Array, Array]:
    """For each class: the share of survivors rated safer, and of defaulters rated riskier.

    These are DeLong's placement values of a defaulter and of a survivor. A tie counts one half.
    """
    safer_survivors = (np.cumsum(survivors) - survivors / 2) / survivors.sum()
    safer_defaulters = (np.cumsum(defaults) - defaults / 2) / defaults.sum()
    return safer_survivors, 1 - safer_defaulters


def _variance(
    weights: Iterable[Array], squares: Iterable[Array], deviations: Iterable[Array]
) -> float | None:
    """DeLong's variance. Each argument has the defaulters first, and then the survivors."""
    variance = 0.0
    for weight, square, deviation in zip(weights, squares, deviations, strict=True):
        pairs = weight.sum() ** 2 - square.sum()
        if pairs <= 1e-9 * square.sum():
            return None
        variance += square @ deviation**2 / pairs
    return max(float(variance), 0.0)
