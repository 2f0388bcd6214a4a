"""What will next year's default rate be? Bruderhausen's regressions on economic factors."""

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from ratingbook.errors import NotAssessed
from ratingbook.methods._checks import Array

CONSTANT = "(constant)"


@dataclass(frozen=True)
class Regression:
    """A least-squares fit with the statistics on the slide.

    `predictions` has a row for every period, with or without a default rate, and a prediction
    interval. `f` and `f_p` are None for a model with only a constant.
    """

    factors: tuple[str, ...]
    coefficients: pd.DataFrame
    r_squared: float
    rmse: float
    f: float | None
    f_p: float | None
    df: int
    mss: float
    rss: float
    predictions: pd.DataFrame


@dataclass(frozen=True)
class PoissonRegression:
    """A log-linear fit to the default counts.

    Standard errors and intervals are widened by `dispersion` where it exceeds 1, since default
    counts usually vary more than a Poisson variable does.
    """

    coefficients: pd.DataFrame
    dispersion: float
    predictions: pd.DataFrame


def t_test_p(t: float, df: int) -> float:
    """The two-sided p-value of a coefficient."""
    return float(2 * special.stdtr(df, -abs(t)))


def f_test(r2_full: float, r2_reduced: float, dropped: int, df: int) -> tuple[float, float]:
    """F and its p-value. Null hypothesis: the dropped factors' coefficients are all zero.

    >>> [round(x, 3) for x in f_test(0.602, 0.439, dropped=2, df=16)]
    [3.276, 0.064]
    """
    f = max(r2_full - r2_reduced, 0) / dropped / ((1 - r2_full) / df)
    return f, float(special.fdtrc(dropped, df, f))


def linear(factors: pd.DataFrame, rates: Array, confidence: float = 0.95) -> Regression:
    """Regress default rates on factors. A period whose rate is NaN is forecast."""
    from statsmodels.regression.linear_model import OLS  # slow to import, and rarely needed

    design, known = _design(factors, rates)
    fit = OLS(rates[known], design[known]).fit()
    if fit.ssr <= 1e-20 * fit.uncentered_tss:
        raise NotAssessed("needs default rates that the factors do not fit exactly.")
    band = fit.get_prediction(design).conf_int(obs=True, alpha=1 - confidence)
    has_factors = bool(len(factors.columns))
    return Regression(
        factors=tuple(factors.columns),
        coefficients=_coefficients(factors, fit.params, fit.bse, int(fit.df_resid)),
        r_squared=max(float(fit.rsquared), 0.0),
        rmse=float(np.sqrt(fit.mse_resid)),
        f=float(fit.fvalue) if has_factors else None,
        f_p=float(fit.f_pvalue) if has_factors else None,
        df=int(fit.df_resid),
        mss=max(float(fit.ess), 0.0),
        rss=float(fit.ssr),
        predictions=_predictions(design @ fit.params, band[:, 0], band[:, 1]),
    )


def stepwise(
    factors: pd.DataFrame, rates: Array, level: float = 0.05
) -> tuple[list[str], pd.DataFrame]:
    """Start from all factors; drop the weakest while p is above the level, and re-admit any below.

    Returns the factors kept, and the steps taken.
    """

    def p_values(names: list[str]) -> dict[str, float]:
        table = linear(factors[names], rates).coefficients
        return dict(zip(names, table["p_value"].iloc[1:], strict=True))

    kept, steps = list(factors.columns), []
    for _ in range(4 * len(kept)):
        inside = p_values(kept)
        if inside and max(inside.values()) > level:
            name = max(inside, key=inside.__getitem__)
            kept.remove(name)
            steps.append(("dropped", name, inside[name]))
            continue
        outside = {x: p_values([*kept, x])[x] for x in factors.columns if x not in kept}
        if not outside or min(outside.values()) >= level:
            break
        name = min(outside, key=outside.__getitem__)
        kept.append(name)
        steps.append(("re-admitted", name, outside[name]))
    return kept, pd.DataFrame(steps, columns=["step", "factor", "p_value"])


def poisson(
    factors: pd.DataFrame, n: Array, d: Array, confidence: float = 0.95
) -> PoissonRegression:
    """Regress default counts on factors, with obligors as exposure. NaN defaults are forecast."""
    from statsmodels.genmod import families, generalized_linear_model
    from statsmodels.tools.sm_exceptions import ModelWarning

    design, known = _design(factors, d / n)
    model = generalized_linear_model.GLM(
        d[known], design[known], families.Poisson(), exposure=n[known]
    )
    with warnings.catch_warnings(action="ignore", category=ModelWarning):
        fit: Any = model.fit(tol=1e-10)
    if not fit.converged or fit.mu.min() < 1e-6:
        raise NotAssessed("the Poisson fit has no maximum: it needs more periods with defaults.")
    df = int(fit.df_resid)
    dispersion = float(fit.pearson_chi2 / df)
    scale = max(dispersion, 1.0)
    covariance = fit.cov_params() * scale
    rate = np.exp(np.minimum(design @ fit.params, 0))
    size = np.where(np.isnan(n), n[known][-1], n)  # a forecast assumes the latest portfolio size
    variance = rate**2 * np.einsum("ij,jk,ik->i", design, covariance, design) + scale * rate / size
    # The square root of a count is close to normal, and squaring keeps the limits at or above 0.
    half = special.stdtrit(df, (1 + confidence) / 2) * np.sqrt(variance / (4 * rate))
    low, high = np.maximum(np.sqrt(rate) - half, 0) ** 2, np.minimum(np.sqrt(rate) + half, 1) ** 2
    coefficients = _coefficients(factors, fit.params, np.sqrt(np.diag(covariance)), df)
    return PoissonRegression(coefficients, dispersion, _predictions(rate, low, high))


def _design(factors: pd.DataFrame, rates: Array) -> tuple[Array, Array]:
    design = np.column_stack([np.ones(len(factors)), factors.to_numpy(dtype=float)])
    known, width = ~np.isnan(rates), design.shape[1]
    if known.sum() < width + 2:
        raise NotAssessed(
            f"needs at least {width + 2} periods with a default rate for these factors."
        )
    if np.ptp(rates[known]) == 0:
        raise NotAssessed("needs a default rate that varies from period to period.")
    lengths = np.linalg.norm(design[known], axis=0)
    if not lengths.all() or np.linalg.matrix_rank(design[known] / lengths, tol=1e-9) < width:
        raise NotAssessed("a factor is constant or a combination of the others. Leave it out.")
    return design, known


def _coefficients(factors: pd.DataFrame, values: Array, errors: Array, df: int) -> pd.DataFrame:
    t = values / errors
    return pd.DataFrame(
        {
            "factor": [CONSTANT, *factors.columns],
            "coefficient": values,
            "coefficient_se": errors,
            "t": t,
            "p_value": [t_test_p(each, df) for each in t],
        }
    )


def _predictions(rate: Array, lower: Array, upper: Array) -> pd.DataFrame:
    return pd.DataFrame({"predicted_rate": rate, "lower": lower, "upper": upper})
