"""What will next year's default rate be? Bruderhausen's regressions on economic factors."""

from __future__ import annotations

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

from ratingbook.errors import InputError, NotAssessed, ReasonKind
from ratingbook.methods.core import checks
from ratingbook.methods.core.checks import Array, Factors
from ratingbook.methods.core.results import Result, Significance

CONSTANT = "(constant)"


@dataclass(frozen=True, repr=False)
class Regression(Result):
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


@dataclass(frozen=True, repr=False)
class PoissonRegression(Result):
    """A log-linear fit to the default counts.

    Standard errors and intervals are widened by `dispersion` where it exceeds 1, since default
    counts usually vary more than a Poisson variable does.
    """

    coefficients: pd.DataFrame
    dispersion: float
    predictions: pd.DataFrame


@dataclass(frozen=True, repr=False)
class StepwiseSelection(Result):
    """The factors kept, and a row for each one that was dropped or re-admitted."""

    factors: tuple[str, ...]
    steps: pd.DataFrame


def linear_regression(
    factors: Factors, default_rates: ArrayLike, *, confidence: float = 0.95
) -> Regression:
    """Regress default rates on economic factors, and forecast them (Bruderhausen).

    The model is ``rate_t = b_0 + Σ b_k x_kt + error_t``, by least squares.

    Parameters
    ----------
    factors
        A column for each factor, by name.
    default_rates
        One for each period. NaN marks a period to forecast.
    confidence
        The confidence level.

    Raises
    ------
    InputError
        If a rate or an option lies outside its range, or the lengths differ.
    NotAssessed
        If the periods are too few, the rates do not vary or are fitted exactly, or a factor is
        redundant.

    References
    ----------
    Bruderhausen (2011), Rating system.

    Examples
    --------
    >>> fit = linear_regression({"gdp": [3, 1, 2, 0]}, [0.01, 0.03, 0.01, 0.05])
    >>> fit.coefficients["coefficient"].round(3).tolist()
    [0.046, -0.014]
    """
    # Few runs need statsmodels, and the others save a fifth of their time by not importing it.
    from statsmodels.regression.linear_model import OLS

    rates = checks.rates(default_rates)
    table = checks.factor_table(factors, default_rates=rates)
    design, known = _design(table, rates)
    fit = OLS(rates[known], design[known]).fit()
    if fit.ssr <= 1e-20 * fit.uncentered_tss:
        raise NotAssessed("needs default rates that the factors do not fit exactly.")
    band = fit.get_prediction(design).conf_int(
        obs=True, alpha=1 - checks.fraction(confidence, "confidence")
    )
    has_factors = bool(len(table.columns))
    return Regression(
        factors=tuple(table.columns),
        coefficients=_coefficients(table, fit.params, fit.bse, int(fit.df_resid)),
        r_squared=max(float(fit.rsquared), 0.0),
        rmse=float(np.sqrt(fit.mse_resid)),
        f=float(fit.fvalue) if has_factors else None,
        f_p=float(fit.f_pvalue) if has_factors else None,
        df=int(fit.df_resid),
        mss=max(float(fit.ess), 0.0),
        rss=float(fit.ssr),
        predictions=_predictions(design @ fit.params, band[:, 0], band[:, 1]),
    )


def stepwise_selection(
    factors: Factors, default_rates: ArrayLike, *, level: float = 0.05
) -> StepwiseSelection:
    """Choose the factors of a linear regression, starting from all of them.

    The weakest is dropped while its t test has ``p > level``, and one with ``p < level`` is
    re-admitted.

    Parameters
    ----------
    factors
        A column for each factor, by name.
    default_rates
        One for each period. NaN marks a period to forecast.
    level
        The significance level.

    Raises
    ------
    InputError
        If a rate or an option lies outside its range, or the lengths differ.
    NotAssessed
        If the periods are too few, the rates do not vary or are fitted exactly, or a factor is
        redundant.

    References
    ----------
    Bruderhausen (2011), Rating system.

    Examples
    --------
    >>> factors = {"gdp": [3, 1, 2, 0, 4], "oil": [1, 2, 2, 1, 1]}
    >>> stepwise_selection(factors, [0.021, 0.04, 0.029, 0.05, 0.01], level=0.01).factors
    ('gdp',)
    """
    rates = checks.rates(default_rates)
    table = checks.factor_table(factors, default_rates=rates)
    level = checks.fraction(level, "level")

    def p_values(names: list[str]) -> dict[str, float]:
        coefficients = linear_regression(table[names], rates).coefficients
        return dict(zip(names, coefficients["p_value"].iloc[1:], strict=True))

    kept = list(table.columns)
    steps = []
    for _ in range(4 * len(kept)):
        inside = p_values(kept)
        if inside and max(inside.values()) > level:
            name = max(inside, key=inside.__getitem__)
            kept.remove(name)
            steps.append(("dropped", name, inside[name]))
            continue
        outside = {
            name: p_values([*kept, name])[name] for name in table.columns if name not in kept
        }
        if not outside or min(outside.values()) >= level:
            break
        name = min(outside, key=outside.__getitem__)
        kept.append(name)
        steps.append(("re-admitted", name, outside[name]))
    return StepwiseSelection(
        tuple(kept), pd.DataFrame(steps, columns=["step", "factor", "p_value"])
    )


def nested_f_test(
    full_r_squared: float, reduced_r_squared: float, *, dropped: int, df: int
) -> Significance:
    """Test whether the factors dropped from a regression all have coefficients of zero.

    ``F = ((R²_full - R²_reduced) / dropped) / ((1 - R²_full) / df)``.

    Parameters
    ----------
    full_r_squared
        R² with all factors.
    reduced_r_squared
        R² without the dropped ones.
    dropped
        How many were dropped.
    df
        The full model's residual degrees of freedom.

    Raises
    ------
    InputError
        If the two R² are impossible together, or `dropped` or `df` is below 1.

    References
    ----------
    Bruderhausen (2011), Rating system.

    Examples
    --------
    >>> round(nested_f_test(0.602, 0.439, dropped=2, df=16).p_value, 3)
    0.064
    """
    full = checks.number(full_r_squared, "full_r_squared")
    reduced = reduced_r_squared
    if not (full < 1 and 0 <= checks.number(reduced, "reduced_r_squared") <= full + 1e-12):
        raise InputError(
            "full_r_squared must be below 1, and reduced_r_squared between 0 and that."
        )
    dropped = checks.whole(dropped, "dropped", 1)
    df = checks.whole(df, "df", 1)
    f = max(full - reduced, 0) / dropped / ((1 - full) / df)
    return Significance(f, float(special.fdtrc(dropped, df, f)))


def poisson_regression(
    factors: Factors, obligors: ArrayLike, defaults: ArrayLike, *, confidence: float = 0.95
) -> PoissonRegression:
    """Regress default counts on economic factors, and forecast the default rate.

    The model is ``D_t ~ Poisson(N_t exp(b_0 + Σ b_k x_kt))``.

    Parameters
    ----------
    factors
        A column for each factor, by name.
    obligors
        The number in each period. In one to forecast, NaN stands for the latest.
    defaults
        The number among them. NaN marks a period to forecast.
    confidence
        The confidence level.

    Raises
    ------
    InputError
        If the counts are impossible, a period has no obligors, or the lengths differ.
    NotAssessed
        If the periods are too few, the rates do not vary, a factor is redundant, or the likelihood
        has no maximum.

    References
    ----------
    Bruderhausen (2011), Rating system.

    Examples
    --------
    >>> fit = poisson_regression(
    ...     {"gdp": [3, 1, 2, 0]}, obligors=[1000] * 4, defaults=[5, 20, 10, 40]
    ... )
    >>> fit.coefficients["coefficient"].round(3).tolist()
    [-3.219, -0.693]
    """
    from statsmodels.genmod import families, generalized_linear_model
    from statsmodels.tools.sm_exceptions import ModelWarning

    n = checks.numbers(obligors, "obligors", gaps=True)
    d = checks.numbers(defaults, "defaults", gaps=True)
    table = checks.factor_table(factors, obligors=n, defaults=d)
    if (n == 0).any() or (np.isnan(n) & ~np.isnan(d)).any():
        raise InputError(
            "obligors holds a 0, or is missing beside defaults. Leave that period out."
        )
    checks.counts(np.nan_to_num(n), np.nan_to_num(d))
    confidence = checks.fraction(confidence, "confidence")
    design, known = _design(table, d / n)
    model = generalized_linear_model.GLM(
        d[known], design[known], families.Poisson(), exposure=n[known]
    )
    with warnings.catch_warnings(action="ignore", category=ModelWarning):
        # Convergence goes by the parameters, since the deviance is noisier.
        fit: Any = model.fit(tol=1e-10, rtol=1e-9, tol_criterion="params")
    if not fit.converged or fit.mu.min() < 1e-6:
        raise NotAssessed(
            "the Poisson fit has no maximum: it needs more periods with defaults.",
            kind=ReasonKind.OBSTACLE,
        )
    df = int(fit.df_resid)
    dispersion = float(fit.pearson_chi2 / df)
    scale = max(dispersion, 1.0)
    covariance = fit.cov_params() * scale
    rate = np.exp(np.minimum(design @ fit.params, 0))
    size = np.where(np.isnan(n), n[known][-1], n)  # a forecast assumes the latest portfolio size
    variance = rate**2 * np.einsum("ij,jk,ik->i", design, covariance, design) + scale * rate / size
    # The square root of a count is close to normal, and squaring keeps the limits at or above 0.
    margin = special.stdtrit(df, (1 + confidence) / 2) * np.sqrt(variance / (4 * rate))
    low = np.maximum(np.sqrt(rate) - margin, 0) ** 2
    high = np.minimum(np.sqrt(rate) + margin, 1) ** 2
    coefficients = _coefficients(table, fit.params, np.sqrt(np.diag(covariance)), df)
    return PoissonRegression(coefficients, dispersion, _predictions(rate, low, high))


def t_test_p(t: float, df: int) -> float:
    """The two-sided p-value of a coefficient."""
    return float(2 * special.stdtr(df, -abs(t)))


def _design(factors: pd.DataFrame, rates: Array) -> tuple[Array, Array]:
    design = np.column_stack([np.ones(len(factors)), factors.to_numpy(dtype=float)])
    known = ~np.isnan(rates)
    width = design.shape[1]
    if known.sum() < width + 2:
        raise NotAssessed(
            f"needs at least {width + 2} periods with a default rate for these factors."
        )
    if np.ptp(rates[known]) == 0:
        raise NotAssessed("needs a default rate that varies from period to period.")
    lengths = np.linalg.norm(design[known], axis=0)
    if not lengths.all() or np.linalg.matrix_rank(design[known] / lengths, tol=1e-9) < width:
        raise NotAssessed(
            "a factor is constant or a combination of the others. Leave it out.",
            kind=ReasonKind.OBSTACLE,
        )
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
