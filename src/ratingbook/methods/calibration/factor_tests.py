"""What a sample shows of a factor, and what it rules out.

`n` counts the obligors of each row, and `bad` those among them who defaulted or, in a shadow
rating, stand in the worse half of the external ratings.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import betainc, chndtr, ndtr

from ratingbook.methods.core.checks import Array, ratio
from ratingbook.methods.core.ranking import below_less_above, classes, equal_groups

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
    target_sizes = np.bincount(target, n)
    # For one obligor of each row: its concordant pairs less its discordant ones.
    net_concordant = np.zeros(len(x))
    lower_targets = np.zeros(len(levels))
    for value in np.flatnonzero(target_sizes):
        rows = target == value
        this_target = np.bincount(codes[rows], n[rows], len(levels))
        higher_targets = everyone - lower_targets - this_target
        net_concordant[rows] = below_less_above(lower_targets - higher_targets)[codes[rows]]
        lower_targets += this_target
    pairs = n.sum() - target_sizes[target]
    influence = net_concordant - pairs * (n @ net_concordant) / (n @ pairs)
    return float(2 * np.sqrt(n @ influence**2) / (n @ pairs))


def ordered_usefulness(powerstat: float, error: float, useful: float) -> Usefulness:
    z = (powerstat - useful) / max(error, 1e-12)
    return Usefulness(float(ndtr(-z)), float(ndtr(z)))


def reversal_p(x: Array, n: Array, bad: Array, material: float) -> float:
    """The evidence that the bad rate falls by a `material` ratio from one bucket to the next.

    It is Bonferroni's p-value of the clearest such fall, and 1 if there is none.
    """
    _, codes = classes(x)
    bucket = equal_groups(np.bincount(codes, n), _BUCKETS)[codes]
    size = np.bincount(bucket, n)
    bad_obligors = np.bincount(bucket, bad)
    rate = bad_obligors / size
    # The two-proportion test of each pair of neighbours, with a correction for continuity.
    pooled_rate = (bad_obligors[1:] + bad_obligors[:-1]) / (size[1:] + size[:-1])
    inverse_sizes = 1 / size[1:] + 1 / size[:-1]
    standard_error = np.sqrt(pooled_rate * (1 - pooled_rate) * inverse_sizes)
    z = ratio(np.diff(rate) + inverse_sizes / 2, standard_error)
    falls_materially = (rate[:-1] >= material * rate[1:]) & ~np.isnan(z)
    return float((len(z) * ndtr(z[falls_materially])).min(initial=1))


def category_rates(codes: Array, stratum: Array, n: Array, bad: Array) -> pd.DataFrame:
    """Each category's bad obligors, against those expected of its mix of strata.

    Categories that expect fewer than five at the average rate share the code `POOLED`. The
    two-sided p-value takes the binomial with the mean and variance that the strata's totals give.
    """
    names, category = classes(_with_small_ones_pooled(codes, n, bad))
    _, stratum = classes(stratum)
    strata = stratum.max() + 1
    # Obligors by category (rows) and stratum (columns).
    cells = np.bincount(category * strata + stratum, n, len(names) * strata).reshape(-1, strata)
    occupied = cells.any(axis=1)
    cells = cells[occupied]
    observed = np.bincount(category, bad, len(names))[occupied]

    # Given the totals of a stratum, a category's bad obligors in it are hypergeometric.
    stratum_size = np.maximum(cells.sum(axis=0), 1)
    stratum_rate = np.bincount(stratum, bad) / stratum_size
    expected = cells @ stratum_rate
    draws = cells * (stratum_size - cells) / np.maximum(stratum_size - 1, 1)
    variance = draws @ (stratum_rate * (1 - stratum_rate))
    return pd.DataFrame(
        {
            "category": names[occupied],
            "obligors": cells.sum(axis=1),
            "bad_obligors": observed,
            "bad_rate": observed / cells.sum(axis=1),
            "expected_bad": expected,
            "p_value": _two_sided_p(observed, expected, variance),
        }
    )


def _with_small_ones_pooled(codes: Array, n: Array, bad: Array) -> Array:
    size = np.bincount(codes, n)
    least_size = _FEWEST_EXPECTED * n.sum() / bad.sum()
    is_small = (size > 0) & (size < least_size)
    if 0 < size[is_small].sum() < least_size <= size.max():
        # The pool would itself be small, so the smallest of the others joins it.
        is_small[np.where(size < least_size, np.inf, size).argmin()] = True
    if is_small.sum() < 2:
        return codes
    return np.where(is_small[codes], POOLED, codes)


def _two_sided_p(observed: Array, expected: Array, variance: Array) -> Array:
    """By the binomial distribution that has this mean and variance."""
    chance = np.clip(1 - ratio(variance, expected), 1e-9, 1)
    failures = np.maximum(expected / chance - observed, 1e-9)
    at_least = np.where(observed > 0, betainc(np.maximum(observed, 1), failures + 1, chance), 1)
    at_most = betainc(failures, observed + 1, 1 - chance)
    p = np.minimum(2 * np.where(observed > expected, at_least, at_most), 1)
    return np.where(np.abs(observed - expected) < 1, 1, p)


def category_usefulness(rates: pd.DataFrame, useful: float) -> Usefulness:
    """Test the table of `category_rates` by Pearson's chi-square, which needs no order.

    In their best order, categories reach a Powerstat P only if the noncentrality is at least
    ``3 P² N r (1 - r)``, at the average rate r (Glasser's inequality). A large pool may hide
    anything, so it rules nothing out.
    """
    rates = rates.sort_values("bad_rate")
    n = rates["obligors"].to_numpy()
    bad = rates["bad_obligors"].to_numpy()
    has_a_large_pool = n[rates["category"] == POOLED].sum() > _MOST_POOLED * n.sum()
    if len(n) < 2:
        return Usefulness(useful_p=1.0, useless_p=1.0 if has_a_large_pool else 0.0)
    rate = bad.sum() / n.sum()
    statistic = ((bad - rate * n) ** 2 / n).sum() / (rate * (1 - rate))
    noncentrality = 3 * useful**2 * bad.sum() * (1 - rate)
    so_low_p = float(chndtr(statistic, len(n) - 1, noncentrality))
    good = n - bad
    best_powerstat = bad @ below_less_above(good) / (bad.sum() * good.sum())
    return Usefulness(
        useful_p=1 - so_low_p if best_powerstat >= useful else 1.0,
        useless_p=1.0 if has_a_large_pool else so_low_p,
    )


def missed_p(rates: pd.DataFrame, material: float) -> float:
    """Bonferroni's p-value of the clearest category that is materially off what is expected."""
    observed = rates["bad_obligors"]
    expected = rates["expected_bad"]
    off = (observed >= material * expected) | (expected >= material * observed)
    return float((len(rates) * rates["p_value"][off].to_numpy()).min(initial=1))
