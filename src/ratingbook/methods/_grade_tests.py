"""Does each grade's PD match its defaults?"""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ratingbook.methods import _basel as basel
from ratingbook.methods import _checks as checks
from ratingbook.methods._checks import Array
from ratingbook.methods._one_factor import lower_tail, upper_tail
from ratingbook.methods._power import critical_defaults, jeffreys_p, total_power
from ratingbook.methods._total_defaults import total_tail


def grade_report(n: Array, d: Array, p: Array, grades: Sequence[str] | None = None) -> pd.DataFrame:
    """Larson's grade default report. Its last row is the total, at the average PD."""
    size, bad = np.append(n, n.sum()), np.append(d, d.sum())
    return pd.DataFrame(
        {
            "grade": [*checks.grade_labels(grades, n), "Total"],
            "pd": np.append(p, n[n > 0] @ p[n > 0] / n.sum()),
            "obligors": size,
            "share": size / n.sum(),
            "defaults": bad,
            "default_rate": checks.ratio(bad, size),
        }
    )


def interval_test(n: Array, p: Array, confidence: float) -> pd.DataFrame:
    """Larson's normal interval around each PD, kept between 0 and 1."""
    error = np.sqrt(checks.ratio(p * (1 - p), n))
    half = checks.normal_half_width(confidence) * error
    return pd.DataFrame(
        {
            "standard_error": error,
            "lower": np.maximum(p - half, 0),
            "upper": np.minimum(p + half, 1),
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

    Examples
    --------
    >>> row = backtest([961], [69], [0.048234]).iloc[0]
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
    held = n > 0
    table["remark"] = np.select(
        [~held, (p == 0) | (p == 1), n * np.minimum(p, 1 - p) < 5],
        ["no obligors", "the PD allows only one outcome", "too few for the normal interval"],
        "tested",
    )
    n, d, p = n[held], d[held], p[held]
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
        index=np.flatnonzero(held),
    )
    for test in ("binomial_p", "correlated_p"):
        tests[f"{test}_holm"] = holm(tests[test].to_numpy())
    return table.drop(columns="remark").join(tests).join(table["remark"])


def portfolio_test(
    n: Array,
    d: Array,
    p: Array,
    *,
    level: float,
    asset_correlation: float | str,
    pd_multiple: float,
) -> dict[str, float]:
    """The same tests for the total defaults, with each grade keeping its own PD.

    Only the Jeffreys test pools the grades at their average PD, as the ECB prescribes.
    """
    rho = basel.asset_correlation(p, asset_correlation)
    size, total = n.sum(), d.sum()
    mean_pd = n @ p / size
    return {
        "obligors": size,
        "defaults": total,
        "pd": mean_pd,
        "default_rate": total / size,
        "binomial_p": total_tail(n, total, p),
        "jeffreys_p": 1.0 if mean_pd == total == 0 else float(jeffreys_p(size, total, mean_pd)),
        "correlated_p": total_tail(n, total, p, rho),
        "power": total_power(n, p, level, pd_multiple),
        "too_high_p": total_tail(n, size - total, 1 - p),
        "correlated_too_high_p": total_tail(n, size - total, 1 - p, rho),
    }


def holm(p_values: Array) -> Array:
    """Holm's adjustment for testing many grades at once, valid under any dependence.

    >>> holm(np.array([0.04, 0.01, 0.03]))
    array([0.06, 0.03, 0.06])
    """
    order = np.argsort(p_values)
    adjusted = np.empty(len(order))
    adjusted[order] = np.maximum.accumulate(p_values[order] * np.arange(len(order), 0, -1))
    return np.minimum(adjusted, 1)
