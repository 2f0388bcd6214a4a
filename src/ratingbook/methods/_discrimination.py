"""Does the rating separate defaulters from survivors?"""

from dataclasses import asdict, dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import ndtr

from ratingbook.errors import NotAssessed
from ratingbook.methods import _checks as checks
from ratingbook.methods._checks import Array
from ratingbook.methods._ranking import Ranking, classes, rank


@dataclass(frozen=True)
class Discrimination:
    """AUC with DeLong's standard error, the accuracy ratio and the KS statistic.

    The standard error is None with a single default or a single survivor.
    """

    obligors: int
    defaults: int
    auc: float
    auc_se: float | None
    accuracy_ratio: float
    ks: float

    def interval(self, confidence: float = 0.95) -> tuple[float, float]:
        """The normal interval for the accuracy ratio; all of -1 to 1 without a standard error."""
        z = checks.normal_half_width(confidence)
        half = 2.0 if self.auc_se is None else float(2 * z * self.auc_se)
        return max(self.accuracy_ratio - half, -1.0), min(self.accuracy_ratio + half, 1.0)

    def to_frame(self) -> pd.DataFrame:
        """The result as one row."""
        return pd.DataFrame([asdict(self)]).astype({"auc_se": float})


@dataclass(frozen=True)
class Comparison:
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
    defaults
        0 or 1 for each obligor, or the number of defaults in each row.
    obligors
        The number of obligors in each row, if a row stands for more than one.

    Examples
    --------
    >>> result = auc([1, 2], defaults=[5, 25], obligors=[500, 500])
    >>> round(result.accuracy_ratio, 3)
    0.344
    """
    return measure(rank(risk, defaults, obligors))


def measure(ranking: Ranking) -> Discrimination:
    """`auc` for obligors that are already counted by class."""
    ranking.need_both_outcomes()
    bad, good = ranking.defaults, ranking.survivors
    for_bad, for_good = _placements(bad, good)
    area = float(bad @ for_bad / bad.sum())
    variance = _variance(bad, good, for_bad - area, for_good - area)
    return Discrimination(
        obligors=round(ranking.obligors.sum()),
        defaults=round(bad.sum()),
        auc=area,
        auc_se=None if variance is None else float(np.sqrt(variance)),
        accuracy_ratio=2 * area - 1,
        ks=float(np.abs(np.cumsum(good) / good.sum() - np.cumsum(bad) / bad.sum()).max()),
    )


def curves(ranking: Ranking, most_points: int = 500) -> pd.DataFrame:
    """The points of the CAP and ROC curves, from the riskiest class down."""
    ranking.need_both_outcomes()
    columns = {
        "obligor_share": ranking.obligors,
        "default_share": ranking.defaults,
        "survivor_share": ranking.survivors,
    }
    shares = {name: np.append(0, np.cumsum(x[::-1])) / x.sum() for name, x in columns.items()}
    size = len(ranking.obligors)
    kept = np.linspace(0, size, min(size + 1, most_points)).round().astype(int)
    return pd.DataFrame({name: share[kept] for name, share in shares.items()})


def compare(
    first: ArrayLike, second: ArrayLike, defaults: ArrayLike, obligors: ArrayLike
) -> Comparison:
    """Compare two ratings of the same obligors (DeLong, DeLong and Clarke-Pearson 1988)."""
    n, bad = checks.counts(obligors, defaults)
    good = n - bad
    if min(bad.sum(), good.sum()) < 2:
        raise NotAssessed("needs at least two defaults and two survivors.")
    placed = []
    for risk in (first, second):
        checks.same_length(risk=checks.numbers(risk, "risk"), obligors=n)
        codes = classes(np.asarray(risk))[1]
        for_bad, for_good = _placements(np.bincount(codes, bad), np.bincount(codes, good))
        placed.append(np.stack([for_bad[codes], for_good[codes]]))
    first_auc, second_auc = (float(bad @ each[0] / bad.sum()) for each in placed)
    gap = first_auc - second_auc
    error = float(np.sqrt(_variance(bad, good, *(placed[0] - placed[1] - gap)) or 0))
    if error < 1e-14 < abs(gap):
        raise NotAssessed("needs more defaults: the difference in AUC has no variance here.")
    z = gap / error if error >= 1e-14 else 0.0
    return Comparison(
        first_ar=2 * first_auc - 1,
        second_ar=2 * second_auc - 1,
        difference_se=2 * error,
        z=z,
        p_value=float(2 * ndtr(-abs(z))),
        obligors=round(n.sum()),
        defaults=round(bad.sum()),
    )


def _placements(bad: Array, good: Array) -> tuple[Array, Array]:
    """For each class: the share of survivors rated safer, and of defaulters rated riskier."""
    return (np.cumsum(good) - good / 2) / good.sum(), 1 - (np.cumsum(bad) - bad / 2) / bad.sum()


def _variance(bad: Array, good: Array, for_bad: Array, for_good: Array) -> float | None:
    d, s = bad.sum(), good.sum()
    if min(d, s) < 2:
        return None
    return float(bad @ for_bad**2 / (d * (d - 1)) + good @ for_good**2 / (s * (s - 1)))
