"""When do defaults appear, and how many will there be?"""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ratingbook.errors import InputError
from ratingbook.methods import _checks as checks
from ratingbook.methods import _regression, _riping
from ratingbook.methods._public import arguments
from ratingbook.methods._public.arguments import Factors
from ratingbook.methods._public.results import Significance, StepwiseSelection


def riping_curve(
    days: ArrayLike, defaults: ArrayLike, obligors: ArrayLike | None = None
) -> pd.DataFrame:
    """The cumulative default rate at each month since rating, allowing for young loans.

    It is Kaplan and Meier's ``1 - Π (1 - defaults_t / at_risk_t)`` over the days t so far.

    Parameters
    ----------
    days
        Days from the rating to the default or, for a survivor, to the last observation. A part of
        a day is dropped.
    defaults
        0 or 1 for each obligor, or the number of defaults in each row.
    obligors
        The number of obligors in each row, if a row stands for more than one.

    Returns
    -------
    DataFrame
        A row for each month. `naive_rate` ignores that some loans are young.

    Examples
    --------
    >>> riping_curve([10, 20, 40], [0, 1, 0])["cumulative_rate"].tolist()
    [0.5, 0.5]
    """
    x, n, d = arguments.rows(days, "days", defaults, obligors)
    if x.min() < 0 or x.max() > 365_250:
        raise InputError("days must count the days since rating: none negative, and no dates.")
    return _riping.riping_curve(x, n, d)


def riping_time(curve: pd.DataFrame, *, share: float = 0.8) -> int:
    """The month by which most defaults have appeared (Bruderhausen).

    It is the first month with ``cumulative_rate >= share * final cumulative_rate``.

    Parameters
    ----------
    curve
        The result of `riping_curve`.
    share
        Above 0, and 1 at most.

    Returns
    -------
    int
        The month, counted from 1.

    Examples
    --------
    >>> riping_time(riping_curve([10, 70, 100], [1, 1, 0]), share=0.8)
    3
    """
    if share != 1:
        checks.fraction(share, "share")
    table = arguments.frame(curve, "curve", ["month", "ripe_share"]).sort_values("month")
    if table["ripe_share"].max() < share - 1e-12:
        raise InputError("curve never reaches this share. Give the whole result of riping_curve.")
    return _riping.riping_time(table, share)


def linear_regression(
    factors: Factors, default_rates: ArrayLike, *, confidence: float = 0.95
) -> _regression.Regression:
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

    Returns
    -------
    Regression
        Coefficients, fit and predictions with their intervals.

    Examples
    --------
    >>> fit = linear_regression({"gdp": [3, 1, 2, 0]}, [0.01, 0.03, 0.01, 0.05])
    >>> fit.coefficients["coefficient"].round(3).tolist()
    [0.046, -0.014]
    """
    rates = arguments.rates(default_rates)
    table = arguments.factor_table(factors, default_rates=rates)
    return _regression.linear(table, rates, checks.fraction(confidence, "confidence"))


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

    Returns
    -------
    StepwiseSelection
        The factors kept, and the steps taken.

    Examples
    --------
    >>> factors = {"gdp": [3, 1, 2, 0, 4], "oil": [1, 2, 2, 1, 1]}
    >>> stepwise_selection(factors, [0.021, 0.04, 0.029, 0.05, 0.01], level=0.01).factors
    ('gdp',)
    """
    rates = arguments.rates(default_rates)
    table = arguments.factor_table(factors, default_rates=rates)
    kept, steps = _regression.stepwise(table, rates, checks.fraction(level, "level"))
    return StepwiseSelection(tuple(kept), steps)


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

    Returns
    -------
    Significance
        F and its p-value.

    Examples
    --------
    >>> round(nested_f_test(0.602, 0.439, dropped=2, df=16).p_value, 3)
    0.064
    """
    full = checks.fraction(full_r_squared, "full_r_squared")
    if not 0 <= checks.number(reduced_r_squared, "reduced_r_squared") <= full + 1e-12:
        raise InputError("reduced_r_squared must lie between 0 and full_r_squared.")
    dropped, df = checks.whole(dropped, "dropped", 1), checks.whole(df, "df", 1)
    return Significance(*_regression.f_test(full, reduced_r_squared, dropped, df))


def poisson_regression(
    factors: Factors, obligors: ArrayLike, defaults: ArrayLike, *, confidence: float = 0.95
) -> _regression.PoissonRegression:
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

    Returns
    -------
    PoissonRegression
        Coefficients, dispersion and predictions with their intervals.

    Examples
    --------
    >>> fit = poisson_regression({"gdp": [3, 1, 2, 0]}, [1000] * 4, [5, 20, 10, 40])
    >>> fit.coefficients["coefficient"].round(3).tolist()
    [-3.219, -0.693]
    """
    n = checks.numbers(obligors, "obligors", gaps=True)
    d = checks.numbers(defaults, "defaults", gaps=True)
    table = arguments.factor_table(factors, obligors=n, defaults=d)
    if (n == 0).any() or (np.isnan(n) & ~np.isnan(d)).any():
        raise InputError(
            "obligors holds a 0, or is missing beside defaults. Leave that period out."
        )
    checks.counts(np.nan_to_num(n), np.nan_to_num(d))
    return _regression.poisson(table, n, d, checks.fraction(confidence, "confidence"))
