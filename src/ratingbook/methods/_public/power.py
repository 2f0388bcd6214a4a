"""What could a test have seen?"""

import pandas as pd
from numpy.typing import ArrayLike

from ratingbook.methods import _basel, _power
from ratingbook.methods import _checks as checks
from ratingbook.methods._public import arguments


def default_rate_band(
    obligors: ArrayLike,
    pds: ArrayLike,
    *,
    confidence: float = 0.95,
    asset_correlation: float | str = 0.12,
) -> pd.DataFrame:
    """The default rates that the exact two-sided test lets pass.

    D defaults pass if both ``P(X >= D)`` and ``P(X <= D)`` exceed ``(1 - confidence) / 2``. An
    asset correlation of 0 gives the binomial test.

    Parameters
    ----------
    obligors
        The number of obligors in each grade, from best to worst.
    pds
        The PD of each, as a fraction.
    confidence
        The confidence level.
    asset_correlation
        A number, or a Basel exposure class such as ``"corporate"``.

    Returns
    -------
    DataFrame
        `lower` and `upper` for each grade.

    Examples
    --------
    >>> default_rate_band([1000], [0.01], asset_correlation=0).iloc[0].tolist()
    [0.004, 0.017]
    """
    n, p = arguments.occupied(obligors, pds)
    rho = _basel.asset_correlation(p, asset_correlation)
    lower, upper = _power.default_rate_band(n, p, checks.fraction(confidence, "confidence"), rho)
    return pd.DataFrame({"lower": lower, "upper": upper})


def power_table(
    obligors: ArrayLike,
    pds: ArrayLike,
    *,
    level: float = 0.05,
    asset_correlation: float | str = 0.12,
    pd_multiple: float = 2.0,
    power: float = 0.8,
) -> pd.DataFrame:
    """Each test's true type I error, its power, and the obligors that it needs.

    The critical number c is the smallest with ``P(X >= c) <= level`` at the stated PD. Power is
    ``P(X >= c)`` at the true PD.

    Parameters
    ----------
    obligors
        The number of obligors in each grade, from best to worst.
    pds
        The PD of each, as a fraction.
    level
        The significance level.
    asset_correlation
        A number, or a Basel exposure class such as ``"corporate"``.
    pd_multiple
        Power is against a true PD of this multiple of the stated one.
    power
        The power at which `detectable_pd` and `obligors_needed` are worked out.

    Returns
    -------
    DataFrame
        A row for each grade. A column that ends in ``_if_correlated`` is for a test that wrongly
        assumes independence, and one that starts with ``correlated_`` for the one-factor test.

    Examples
    --------
    >>> power_table([1000], [0.01])["critical_defaults"].tolist()
    [16.0]
    """
    n, p = arguments.occupied(obligors, pds)
    rho = _basel.asset_correlation(p, asset_correlation)
    return _power.power_table(
        n,
        p,
        rho,
        level=checks.fraction(level, "level"),
        multiple=checks.pd_multiple(pd_multiple),
        power=checks.fraction(power, "power"),
    )


def power_curves(
    obligors: ArrayLike,
    pds: ArrayLike,
    pd_multiples: ArrayLike,
    *,
    level: float = 0.05,
    asset_correlation: float | str = 0.12,
) -> pd.DataFrame:
    """The chance that each grade's PD is rejected, as the true PD rises.

    It is ``P(X >= c)`` at the true PD, for the critical number c. An asset correlation of 0 gives
    the binomial test.

    Parameters
    ----------
    obligors
        The number of obligors in each grade, from best to worst.
    pds
        The PD of each, as a fraction.
    pd_multiples
        The true PD over the stated one.
    level
        The significance level.
    asset_correlation
        A number, or a Basel exposure class such as ``"corporate"``.

    Returns
    -------
    DataFrame
        A row for each multiple, and a column for each grade, numbered from 0.

    Examples
    --------
    >>> power_curves([1000], [0.01], [1, 2], asset_correlation=0)[0].round(3).tolist()
    [0.048, 0.846]
    """
    n, p = arguments.occupied(obligors, pds)
    multiples = checks.weights(pd_multiples, "pd_multiples")
    rho = _basel.asset_correlation(p, asset_correlation)
    chances = _power.power_curves(n, p, checks.fraction(level, "level"), multiples, rho)
    return pd.DataFrame(chances, index=pd.Index(multiples, name="pd_multiple"))
