"""Does each grade's PD match its defaults?"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ratingbook.methods.backtesting.power import critical_defaults, jeffreys_p, total_power
from ratingbook.methods.core import basel, checks
from ratingbook.methods.core.checks import Array
from ratingbook.methods.core.numerics import normal_half_width
from ratingbook.methods.core.one_factor import lower_tail, upper_tail
from ratingbook.methods.core.results import Result
from ratingbook.methods.core.total_defaults import total_tail


@dataclass(frozen=True, repr=False)
class PortfolioTest(Result):
    """The tests of the total defaults. Each field is as the column of that name in `backtest`."""

    obligors: float
    defaults: float
    pd: float
    default_rate: float
    binomial_p: float
    jeffreys_p: float
    correlated_p: float
    power: float
    too_high_p: float
    correlated_too_high_p: float


def grade_report(
    obligors: ArrayLike, defaults: ArrayLike, pds: ArrayLike, *, grades: Sequence[str] | None = None
) -> pd.DataFrame:
    """Larson's grade default report.

    The default rate is ``D / N``, and the total's PD is ``Σ N PD / Σ N``.

    Parameters
    ----------
    obligors, defaults, pds
        One entry for each grade, from best to worst. PDs are fractions.
    grades
        The grades' labels.

    Returns
    -------
    DataFrame
        A row for each grade, and a last one for the total.

    Raises
    ------
    InputError
        If the counts are impossible, or a PD lies outside 0 to 1.
    NotAssessed
        If there is no obligor.

    References
    ----------
    Larson, Evaluating discriminatory power and forecast performance.

    Examples
    --------
    >>> table = grade_report(obligors=[300, 100], defaults=[3, 5], pds=[0.01, 0.04])
    >>> table["default_rate"].tolist()
    [0.01, 0.05, 0.02]
    """
    n, d, p = checks.grades(obligors, defaults, pds)
    obligors_with_total = np.append(n, n.sum())
    defaults_with_total = np.append(d, d.sum())
    return pd.DataFrame(
        {
            "grade": [*checks.grade_labels(grades, n), "Total"],
            "pd": np.append(p, n[n > 0] @ p[n > 0] / n.sum()),
            "obligors": obligors_with_total,
            "share": obligors_with_total / n.sum(),
            "defaults": defaults_with_total,
            "default_rate": checks.ratio(defaults_with_total, obligors_with_total),
        }
    )


def backtest(
    obligors: ArrayLike,
    defaults: ArrayLike,
    pds: ArrayLike,
    *,
    grades: Sequence[str] | None = None,
    confidence: float = 0.95,
    asset_correlation: float | str = 0.12,
    pd_multiple: float = 2.0,
    level: float | None = None,
) -> pd.DataFrame:
    """Test each grade's PD against its defaults.

    The null hypothesis of `binomial_p`, `jeffreys_p` and `correlated_p` is that the PD is not
    too low. That of the two ``too_high`` columns is that it is not too high.

    `binomial_p` is ``P(X >= D)`` for ``X ~ Binomial(N, PD)``. `correlated_p` averages it over a
    normal factor Y, at the PD ``Φ((Φ⁻¹(PD) - √ρ Y) / √(1 - ρ))``. `jeffreys_p` is the
    ``Beta(D + ½, N - D + ½)`` probability below the PD (ECB 2019, 2.5.3.1). Larson's interval
    is ``PD ± z √(PD (1 - PD) / N)``.

    Parameters
    ----------
    obligors, defaults, pds
        One entry for each grade. PDs are fractions.
    grades
        The grades' labels.
    confidence
        Sets the interval from `lower` to `upper`.
    asset_correlation
        A number, or a Basel exposure class such as ``"corporate"``.
    pd_multiple
        `power` is the chance that the binomial test rejects if the true PD is this multiple.
    level
        The level of that test; 1 - `confidence` unless given.

    Returns
    -------
    DataFrame
        A row for each grade, as in ``tables/backtest.csv``.

    Raises
    ------
    InputError
        If the counts are impossible, or a PD or an option lies outside its range.
    NotAssessed
        If there is no obligor.

    References
    ----------
    Larson, Evaluating discriminatory power and forecast performance.

    ECB (2019), Instructions for reporting the validation results of internal models, 2.5.3.1.

    Examples
    --------
    >>> row = backtest(obligors=[961], defaults=[69], pds=[0.048234]).iloc[0]
    >>> print(f"{row.binomial_p:.4f} {row.correlated_p:.4f}")
    0.0008 0.2067
    """
    n, d = checks.counts(obligors, defaults)
    p = checks.probabilities(pds, n)
    checks.pd_multiple(pd_multiple)
    table = pd.DataFrame(
        {
            "grade": checks.grade_labels(grades, n),
            "obligors": n,
            "defaults": d,
            "pd": p,
            "default_rate": checks.ratio(d, n),
        }
    ).join(interval_test(n, p, confidence))
    occupied = n > 0
    table["remark"] = np.select(
        [~occupied, (p == 0) | (p == 1), n * np.minimum(p, 1 - p) < 5],
        ["no obligors", "the PD allows only one outcome", "too few for the normal interval"],
        "tested",
    )
    n = n[occupied]
    d = d[occupied]
    p = p[occupied]
    rho = basel.asset_correlation(p, asset_correlation)
    level = checks.fraction(1 - confidence if level is None else level, "level")
    critical = critical_defaults(n, p, level)
    tests = pd.DataFrame(
        {
            "binomial_p": upper_tail(n, d, p),
            # At a PD of 0 the posterior has no mass below it, but no default cannot refute it.
            "jeffreys_p": np.where((p == 0) & (d == 0), 1.0, jeffreys_p(n, d, p)),
            "correlated_p": upper_tail(n, d, p, rho),
            "power": upper_tail(n, critical, np.minimum(pd_multiple * p, 1)),
            "too_high_p": lower_tail(n, d, p),
            "correlated_too_high_p": lower_tail(n, d, p, rho),
            "asset_correlation": rho,
        },
        index=np.flatnonzero(occupied),
    )
    for test in ("binomial_p", "correlated_p"):
        tests[f"{test}_holm"] = holm_adjustment(tests[test].to_numpy())
    return table.drop(columns="remark").join(tests).join(table["remark"])


def portfolio_test(
    obligors: ArrayLike,
    defaults: ArrayLike,
    pds: ArrayLike,
    *,
    level: float = 0.05,
    asset_correlation: float | str = 0.12,
    pd_multiple: float = 2.0,
) -> PortfolioTest:
    """Test the total number of defaults, with each grade keeping its own PD.

    The p-value is ``P(Σ X_i >= Σ D_i)`` for ``X_i ~ Binomial(N_i, PD_i)``, independent or given
    one shared factor. Only the Jeffreys test pools the grades at their average PD.

    Parameters
    ----------
    obligors, defaults, pds
        One entry for each grade, from best to worst. PDs are fractions.
    level
        The significance level.
    asset_correlation
        A number, or a Basel exposure class such as ``"corporate"``.
    pd_multiple
        Power is against a true PD of this multiple of the stated one.

    Raises
    ------
    InputError
        If the counts are impossible, or a PD or an option lies outside its range.
    NotAssessed
        If there is no obligor.

    References
    ----------
    ECB (2019), Instructions for reporting the validation results of internal models, 2.5.3.1, for
    the Jeffreys test.

    The exact tests of the total, as set out in the handbook's backtesting chapter.

    Examples
    --------
    >>> round(portfolio_test(obligors=[1, 1], defaults=[0, 1], pds=[0.1, 0.5]).binomial_p, 4)
    0.55
    """
    n, d, p = checks.grades(obligors, defaults, pds)
    level = checks.fraction(level, "level")
    multiple = checks.pd_multiple(pd_multiple)
    rho = basel.asset_correlation(p, asset_correlation)
    size = n.sum()
    total = d.sum()
    mean_pd = n @ p / size
    tests = {
        "obligors": size,
        "defaults": total,
        "pd": mean_pd,
        "default_rate": total / size,
        "binomial_p": total_tail(n, total, p),
        "jeffreys_p": 1.0 if mean_pd == total == 0 else float(jeffreys_p(size, total, mean_pd)),
        "correlated_p": total_tail(n, total, p, rho),
        "power": total_power(n, p, level, multiple),
        "too_high_p": total_tail(n, size - total, 1 - p),
        "correlated_too_high_p": total_tail(n, size - total, 1 - p, rho),
    }
    return PortfolioTest(**{name: float(value) for name, value in tests.items()})


def basel_correlation(pds: ArrayLike, exposure_class: str = "corporate") -> Array:
    """The asset correlation of the IRB approach (Basel II, paragraphs 272 and 328 to 330).

    For corporates it is ``0.12 w + 0.24 (1 - w)``, with
    ``w = (1 - exp(-50 PD)) / (1 - exp(-50))``.

    Parameters
    ----------
    pds
        PDs, as fractions.
    exposure_class
        One of corporate, sovereign, institution, mortgage, revolving and other_retail.

    Returns
    -------
    ndarray
        A correlation for each PD.

    Raises
    ------
    InputError
        If a PD lies outside 0 to 1, or the class is unknown.

    References
    ----------
    Basel Committee (2006), International convergence of capital measurement and capital standards
    (Basel II), paragraphs 272 and 328 to 330.

    Examples
    --------
    >>> basel_correlation([0.01]).round(4).tolist()
    [0.1928]
    """
    return basel.asset_correlation(checks.probabilities(pds), str(exposure_class))


def holm_adjustment(p_values: ArrayLike) -> Array:
    """Adjust p-values for testing many grades at once, under any dependence (Holm 1979).

    The i-th smallest of m becomes the largest ``(m - j + 1) p_j`` over ``j <= i``, and 1 at most.

    Parameters
    ----------
    p_values
        The p-values of the single tests.

    Returns
    -------
    ndarray
        The adjusted p-values, in the given order.

    Raises
    ------
    InputError
        If a p-value lies outside 0 to 1.

    References
    ----------
    Holm (1979), Scandinavian Journal of Statistics 6, 65-70.

    Examples
    --------
    >>> holm_adjustment([0.04, 0.01, 0.03]).round(2).tolist()
    [0.06, 0.03, 0.06]
    """
    p = checks.probabilities(p_values, name="p_values")
    order = np.argsort(p)
    remaining_tests = np.arange(len(p), 0, -1)
    adjusted = np.empty(len(p))
    adjusted[order] = np.maximum.accumulate(p[order] * remaining_tests)
    return np.minimum(adjusted, 1)


def interval_test(n: Array, p: Array, confidence: float) -> pd.DataFrame:
    """Larson's normal interval around each PD, kept between 0 and 1."""
    error = np.sqrt(checks.ratio(p * (1 - p), n))
    half_width = normal_half_width(confidence) * error
    return pd.DataFrame(
        {
            "standard_error": error,
            "lower": np.maximum(p - half_width, 0),
            "upper": np.minimum(p + half_width, 1),
        }
    )
