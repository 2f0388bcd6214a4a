"""Exact tests of the PDs' level and shape, which are kept for the programs that call them.

They assume one economy for all and independent years. Sectors and margins break that, so they
decide no finding.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ratingbook.methods.backtesting.economy import Cells, given_others, swings_p
from ratingbook.methods.backtesting.grades import holm_adjustment
from ratingbook.methods.backtesting.power import critical_defaults
from ratingbook.methods.core import basel, checks
from ratingbook.methods.core.checks import Array
from ratingbook.methods.core.one_factor import lower_tail, upper_tail
from ratingbook.methods.core.results import Result
from ratingbook.methods.core.total_defaults import total_tail


@dataclass(frozen=True, repr=False)
class LevelTest(Result):
    """Tests of the total defaults over one period or several.

    Attributes
    ----------
    independent_p, correlated_p
        For the null hypothesis that the PDs are not too low.
    too_high_p
        For the null hypothesis that they are not too high: the larger of the two p-values with and
        without correlation.
    multiple_p
        The same for the PDs times `pd_multiple`. A small value rules those out.
    power
        The binomial test's chance of rejecting if that multiple were true, under independence.
    """

    periods: int
    obligors: float
    defaults: float
    expected_defaults: float
    independent_p: float
    correlated_p: float
    too_high_p: float
    multiple_p: float
    power: float


def level_test(
    obligors: ArrayLike,
    defaults: ArrayLike,
    pds: ArrayLike,
    *,
    periods: ArrayLike | None = None,
    asset_correlation: float | str = 0.12,
    pd_multiple: float = 2.0,
    level: float = 0.05,
) -> LevelTest:
    """Test whether the total defaults are too many for the economies that could have occurred.

    Each period's total gets a one-factor (Vasicek) p-value p_t. Several periods are taken as
    independent, and combined as z = Σ w_t Φ⁻¹(1 − p_t) / √(Σ w_t²), with mid-p-values and with
    w_t the expected defaults over their standard deviation.

    Parameters
    ----------
    obligors, defaults, pds
        One entry for each grade in each period.
    periods
        Each entry's period. Without it, all entries lie in one.
    asset_correlation
        A number, or a Basel exposure class.
    pd_multiple, level
        The fault that `multiple_p` and `power` are about, and the level behind `power`.

    Raises
    ------
    InputError
        If the counts are impossible, or a PD or an option lies outside its range.
    NotAssessed
        If there is no obligor.

    References
    ----------
    None: this way of combining the periods is this project's own.

    Examples
    --------
    One year at twice the PD may be a bad year. Six of them are not:

    >>> round(level_test(obligors=[5000], defaults=[200], pds=[0.02]).correlated_p, 2)
    0.12
    >>> result = level_test(
    ...     obligors=[5000] * 6, defaults=[200] * 6, pds=[0.02] * 6, periods=range(6)
    ... )
    >>> result.correlated_p < 0.01
    True
    """
    one_part = np.zeros(np.size(obligors))  # with no other parts, `given_others` tests the level
    cells, _ = _cells(obligors, defaults, pds, one_part, periods, asset_correlation)
    higher = cells._replace(p=np.minimum(checks.pd_multiple(pd_multiple) * cells.p, 1))
    size = cells.n.sum()
    total = cells.d.sum()
    expected = cells.n @ cells.p
    several = len(np.unique(cells.period)) > 1

    def too_few_p(model: Cells) -> float:
        """Too few defaults are too many survivors."""
        independent_p = total_tail(model.n, size - total, 1 - model.p)
        if several:
            return max(independent_p, float(given_others(model).too_few_p[0]))
        return max(independent_p, total_tail(model.n, size - total, 1 - model.p, model.rho))

    independent_p = total_tail(cells.n, total, cells.p)
    if not cells.rho.any():
        correlated_p = independent_p
    elif several:
        correlated_p = float(given_others(cells).too_many_p[0])
    else:
        correlated_p = total_tail(cells.n, total, cells.p, cells.rho)
    return LevelTest(
        periods=len(np.unique(cells.period)),
        obligors=float(size),
        defaults=float(total),
        expected_defaults=float(expected),
        independent_p=independent_p,
        correlated_p=correlated_p,
        too_high_p=too_few_p(cells),
        multiple_p=too_few_p(higher),
        power=float(_power(np.array([size]), np.array([expected / size]), pd_multiple, level)[0]),
    )


def shape_test(
    obligors: ArrayLike,
    defaults: ArrayLike,
    pds: ArrayLike,
    *,
    parts: ArrayLike | None = None,
    periods: ArrayLike | None = None,
    asset_correlation: float | str = 0.12,
    pd_multiple: float = 2.0,
    level: float = 0.05,
) -> pd.DataFrame:
    """Test whether a grade or segment has too many defaults for the economy that the others show.

    The p-value is ∫ P(at least these defaults | y) f(y | the others' defaults) dy over the economy
    y of the one-factor model. It is the larger of two: with the PDs spread as at the given
    correlation, and as at none. Periods are combined as in `level_test`.

    Parameters
    ----------
    obligors, defaults, pds, periods, asset_correlation, pd_multiple, level
        As for `level_test`.
    parts
        Each entry's grade or segment. Without it, each entry is a part of its own.

    Returns
    -------
    DataFrame
        A row for each part that has obligors, as in ``tables/shape.csv``. `independent_p`,
        `multiple_p` and `power` are those of the binomial test of the part alone. A small
        `swings_p` says that the other parts' defaults move with a cycle.

    Raises
    ------
    InputError
        If the counts are impossible, or a PD or an option lies outside its range.
    NotAssessed
        If there is no obligor.

    References
    ----------
    None: this test is this project's own.

    Examples
    --------
    Two grades show an ordinary year, so the third stands out:

    >>> table = shape_test(
    ...     obligors=[4000, 2000, 1000], defaults=[36, 110, 100], pds=[0.01, 0.03, 0.1]
    ... )
    >>> (table["shape_p"] < 0.001).tolist()
    [False, True, False]
    """
    if parts is None:
        parts = checks.grade_labels(None, checks.weights(obligors))
    cells, names = _cells(obligors, defaults, pds, parts, periods, asset_correlation)
    size = np.bincount(cells.part, cells.n)
    total = np.bincount(cells.part, cells.d)
    expected = np.bincount(cells.part, cells.n * cells.p)
    mean_pd = np.minimum(expected / size, 1)
    spread = given_others(cells)
    shifted = given_others(cells, own_spread=False)
    shape_p = np.maximum(spread.too_many_p, shifted.too_many_p)
    higher = np.minimum(checks.pd_multiple(pd_multiple) * mean_pd, 1)
    return pd.DataFrame(
        {
            "part": names,
            "periods": len(np.unique(cells.period)),
            "obligors": size,
            "defaults": total,
            "expected_defaults": expected,
            "expected_given_others": np.maximum(spread.expected, shifted.expected),
            "shape_p": shape_p,
            "shape_p_holm": holm_adjustment(shape_p),
            "independent_p": upper_tail(size, total, mean_pd),
            "multiple_p": lower_tail(size, total, higher),
            "power": _power(size, mean_pd, pd_multiple, level),
            "swings_p": swings_p(cells),
        }
    )


def _power(n: Array, p: Array, multiple: float, level: float) -> Array:
    critical = critical_defaults(n, p, checks.fraction(level, "level"))
    return upper_tail(n, critical, np.minimum(multiple * p, 1))


def _cells(
    obligors: ArrayLike,
    defaults: ArrayLike,
    pds: ArrayLike,
    parts: ArrayLike,
    periods: ArrayLike | None,
    correlation: float | str,
) -> tuple[Cells, list[str]]:
    """The entries that have obligors, and the names of their parts."""
    n, d = checks.counts(obligors, defaults)
    p = checks.probabilities(pds, n)
    occupied = n > 0
    if periods is None:
        periods = np.zeros_like(n)
    part, names = checks.codes(parts, "parts", occupied)
    period, _ = checks.codes(periods, "periods", occupied)
    rho = basel.asset_correlation(p[occupied], correlation)
    return Cells(n[occupied], d[occupied], p[occupied], rho, part, period), names
