"""What a sample shows of a factor, and what it rules out.

`n` counts the obligors of each row, and `bad` those among them who defaulted or, in a shadow
rating, stand in the worse half of the external ratings.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import betainc, chndtr, ndtr

from ratingbook.methods.core.checks import Array, ratio
from ratingbook.methods.core.ranking import classes, equal_groups

_BUCKETS = 5
_FEWEST_EXPECTED = 5
_MOST_POOLED = 0.1
POOLED = -1


class Usefulness(NamedTuple):
    """One-sided p-values: a small `useful_p` shows a useful Powerstat, `useless_p` a lower one."""

    useful_p: float
    useless_p: float


def powerstat_error(x: Array, target: Array, n: Array) -> float:
    """The delta method's standard error of Somers' D. Against outcomes it is DeLong's."""
    levels, codes = classes(x)
    everyone = np.bincount(codes, n, len(levels))
    below = np.zeros(len(levels))
    lead = np.zeros(len(x))
    sizes = np.bincount(target, n)
    for value in np.flatnonzero(sizes):
        rows = target == value
        here = np.bincount(codes[rows], n[rows], len(levels))
        signed = below - (everyone - below - here)
        lead[rows] = (2 * np.cumsum(signed) - signed - signed.sum())[codes[rows]]
        below += here
    pairs = n.sum() - sizes[target]
    influence = lead - pairs * (n @ lead) / (n @ pairs)
    return float(2 * np.sqrt(n @ influence**2) / (n @ pairs))


def ordered_usefulness(powerstat: float, error: float, useful: float) -> Usefulness:
    z = (powerstat - useful) / max(error, 1e-12)
    return Usefulness(float(ndtr(-z)), float(ndtr(z)))


def reversal_p(x: Array, n: Array, bad: Array, material: float) -> float:
    """The evidence that the bad rate falls by a `material` ratio from one bucket to the next.

    It is Bonferroni's p-value of the clearest such fall, and 1 if there is none.
    """
    codes = classes(x)[1]
    bucket = equal_groups(np.bincount(codes, n), _BUCKETS)[codes]
    size = np.bincount(bucket, n)
    d = np.bincount(bucket, bad)
    rate = d / size
    common = (d[1:] + d[:-1]) / (size[1:] + size[:-1])
    unit = 1 / size[1:] + 1 / size[:-1]
    z = ratio(np.diff(rate) + unit / 2, np.sqrt(common * (1 - common) * unit))
    falls = (rate[:-1] >= material * rate[1:]) & ~np.isnan(z)
    return float((len(z) * ndtr(z[falls])).min(initial=1))


def category_rates(codes: Array, stratum: Array, n: Array, bad: Array) -> pd.DataFrame:
    """Each category's bad obligors, against those expected of its mix of strata.

    Categories that expect fewer than five at the average rate share the code `POOLED`. The
    two-sided p-value takes the binomial with the mean and variance that the strata's totals give.
    """
    size = np.bincount(codes, n)
    fewest = _FEWEST_EXPECTED * n.sum() / bad.sum()
    small = (size > 0) & (size < fewest)
    if 0 < size[small].sum() < fewest <= size.max():
        small[np.where(size < fewest, np.inf, size).argmin()] = True
    names, place = classes(np.where(small[codes] & (small.sum() > 1), POOLED, codes))
    stratum = classes(stratum)[1]
    width = stratum.max() + 1
    cells = np.bincount(place * width + stratum, n, len(names) * width).reshape(-1, width)
    held = cells.any(axis=1)
    cells = cells[held]
    seen = np.bincount(place, bad, len(names))[held]
    total = np.maximum(cells.sum(axis=0), 1)
    rate = np.bincount(stratum, bad) / total
    expected = cells @ rate
    variance = (cells * (total - cells) / np.maximum(total - 1, 1)) @ (rate * (1 - rate))
    chance = np.clip(1 - ratio(variance, expected), 1e-9, 1)
    rest = np.maximum(expected / chance - seen, 1e-9)
    high = np.where(seen > 0, betainc(np.maximum(seen, 1), rest + 1, chance), 1)
    low = betainc(rest, seen + 1, 1 - chance)
    p = np.where(np.abs(seen - expected) < 1, 1, 2 * np.where(seen > expected, high, low))
    return pd.DataFrame(
        {
            "category": names[held],
            "obligors": cells.sum(axis=1),
            "bad_obligors": seen,
            "bad_rate": seen / cells.sum(axis=1),
            "expected_bad": expected,
            "p_value": np.minimum(p, 1),
        }
    )


def category_usefulness(rates: pd.DataFrame, useful: float) -> Usefulness:
    """Test the table of `category_rates` by Pearson's chi-square, which needs no order.

    In their best order, categories reach a Powerstat P only if the noncentrality is at least
    ``3 P² N r (1 - r)``, at the average rate r (Glasser's inequality). A large pool may hide
    anything, so it rules nothing out.
    """
    rates = rates.sort_values("bad_rate")
    n = rates["obligors"].to_numpy()
    bad = rates["bad_obligors"].to_numpy()
    hidden = n[rates["category"] == POOLED].sum() > _MOST_POOLED * n.sum()
    if len(n) < 2:
        return Usefulness(1.0, float(hidden))
    rate = bad.sum() / n.sum()
    good = n - bad
    statistic = ((bad - rate * n) ** 2 / n).sum() / (rate * (1 - rate))
    below = float(chndtr(statistic, len(n) - 1, 3 * useful**2 * bad.sum() * (1 - rate)))
    at_best = bad @ (2 * np.cumsum(good) - good - good.sum()) / (bad.sum() * good.sum())
    return Usefulness(1 - below if at_best >= useful else 1.0, 1.0 if hidden else below)


def missed_p(rates: pd.DataFrame, material: float) -> float:
    """Bonferroni's p-value of the clearest category that is materially off what is expected."""
    seen = rates["bad_obligors"]
    expected = rates["expected_bad"]
    off = (seen >= material * expected) | (expected >= material * seen)
    return float((len(rates) * rates["p_value"][off].to_numpy()).min(initial=1))
