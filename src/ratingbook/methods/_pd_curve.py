"""Which PD should each grade or score get? Bruderhausen's calibration steps."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd
from scipy.special import expit, logit

from ratingbook.errors import NotAssessed
from ratingbook.methods import _checks as checks
from ratingbook.methods._checks import Array
from ratingbook.methods._numerics import root
from ratingbook.methods._one_factor import upper_tail
from ratingbook.methods._ranking import by_value, correlation, equal_groups

_SLOPES = np.append(0, np.geomspace(1e-4, 40, 400))


@dataclass(frozen=True)
class LogisticCurve:
    """PD(i) = 1 / (1 + exp(-(alpha + i beta))) for grades i = 1, 2, ...

    `anchor` is the position, from 0, of the grade whose default rate the curve meets. The table
    holds the one-sided binomial test of each proposed PD.
    """

    alpha: float
    beta: float
    anchor: int
    table: pd.DataFrame


@dataclass(frozen=True)
class LogLine:
    """ln PD = intercept + slope * score, by least squares over buckets that have defaults."""

    intercept: float
    slope: float
    r_squared: float
    empty_buckets: int
    table: pd.DataFrame


def logistic_curve(
    n: Array, d: Array, *, anchor: int | None = None, mean_pd: float | None = None
) -> LogisticCurve:
    """The rising curve that meets the average default rate and that of one grade.

    The anchor defaults to the worst grade with ten defaults, or failing that with any. Should
    two curves meet both conditions, the flatter is returned.

    >>> curve = logistic_curve(np.array([900, 100]), np.array([9, 10]))
    >>> curve.table["proposed_pd"].round(6).tolist()
    [0.01, 0.1]
    """
    n, d = checks.counts(n, d)
    usable = (d > 0) & (d < n)
    if (n > 0).sum() < 2 or not usable.any():
        raise NotAssessed("needs two grades, one of them with both defaults and survivors.")
    target = d.sum() / n.sum() if mean_pd is None else mean_pd
    if anchor is None:
        risky = usable & (d > n * d.sum() / n.sum())
        choices = next(x for x in (risky & (d >= 10), risky, usable) if x.any())
        anchor = int(np.flatnonzero(choices)[-1])
    if not usable[anchor]:
        raise NotAssessed("needs an anchor grade with both defaults and survivors.")
    level, offset = logit(d[anchor] / n[anchor]), np.arange(len(n)) - anchor

    def mean(slope: Array | float) -> Array:
        return expit(level + np.multiply.outer(slope, offset)) @ n / n.sum()

    means = mean(_SLOPES)
    crossing = np.flatnonzero(np.diff(np.sign(means - target)))
    if abs(means[0] - target) < 1e-14:
        slope = 0.0
    elif crossing.size:
        slope = float(
            root(lambda b: mean(b) - target, _SLOPES[crossing[0]], _SLOPES[crossing[0] + 1])
        )
    else:
        raise NotAssessed(
            f"no rising curve has an average PD of {target:.3%} and meets the anchor grade's "
            f"default rate of {expit(level):.3%}. The average can run from {means.min():.3%} to "
            f"{means.max():.3%}. Check the order of the grades, or set settings.anchor_grade."
        )
    p = expit(level + slope * offset)
    table = pd.DataFrame(
        {
            "obligors": n,
            "defaults": d,
            "default_rate": checks.ratio(d, n),
            "proposed_pd": p,
            "binomial_p": np.where(n > 0, upper_tail(n, d, p), np.nan),
        }
    )
    return LogisticCurve(float(level - slope * (anchor + 1)), float(slope), anchor, table)


def buckets(n: Array, d: Array, score: Array, count: int, *, equal_size: bool) -> pd.DataFrame:
    """Cut the output of `by_value` into buckets of equal width or of equal size."""
    if len(score) < 2:
        raise NotAssessed("needs at least two different scores or grades.")
    if equal_size:
        bucket = equal_groups(n, count)
        edges = score[np.searchsorted(bucket, np.arange(bucket[-1] + 1))]
    else:
        edges = np.linspace(score[0], score[-1], count + 1)[:-1]
    parts = [slice(*ends) for ends in pairwise([*np.searchsorted(score, edges), len(score)])]
    size, bad, total = np.array([(n[x].sum(), d[x].sum(), n[x] @ score[x]) for x in parts]).T
    return pd.DataFrame(
        {
            "from_score": edges,
            "mean_score": checks.ratio(total, size),
            "obligors": size,
            "defaults": bad,
            "default_rate": checks.ratio(bad, size),
        }
    )


def log_line(table: pd.DataFrame) -> LogLine:
    """Regress the logarithm of the buckets' default rates on their mean scores."""
    used = table[table["defaults"] > 0]
    if len(used) < 2:
        raise NotAssessed("needs defaults in at least two buckets.")
    x, y = used["mean_score"].to_numpy(), np.log(used["default_rate"].to_numpy())
    slope = float((x - x.mean()) @ (y - y.mean()) / ((x - x.mean()) ** 2).sum())
    intercept = float(y.mean() - slope * x.mean())
    fitted = np.exp(np.minimum(intercept + slope * table["mean_score"], 0))
    fit = correlation(x, y, np.ones(len(x))) ** 2
    return LogLine(intercept, slope, fit, len(table) - len(used), table.assign(fitted_pd=fitted))


def log_lines(score: Array, n: Array, d: Array, count: int) -> dict[str, LogLine]:
    """The line through buckets of equal width, and through buckets of equal size."""
    kinds = {"equal width": False, "equal size": True}
    pooled = by_value(score, n, d)
    return {name: log_line(buckets(*pooled, count, equal_size=x)) for name, x in kinds.items()}


def scale_to_central_tendency(n: Array, p: Array, target: float) -> Array:
    """Multiply all PDs by one factor, so that their average is the target.

    >>> scale_to_central_tendency(np.array([3, 1]), np.array([0.01, 0.05]), 0.04)
    array([0.02, 0.1 ])
    """
    mean = n @ p / n.sum()
    highest = mean / p.max() if mean > 0 else 0.0
    if not 0 < target <= highest:
        raise NotAssessed(
            f"a central tendency of {target:.3%} cannot be reached by scaling these PDs. It can "
            f"run from above 0 to {highest:.3%}, where the worst PD becomes 100%."
        )
    return p * target / mean
