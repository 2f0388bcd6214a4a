"""What could a test have seen? Its true false-alarm rate, and its power."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

from ratingbook.methods.core import basel, checks
from ratingbook.methods.core.checks import Array
from ratingbook.methods.core.numerics import first_true, roots
from ratingbook.methods.core.one_factor import (
    conditional_probit,
    lower_tail,
    probit_of,
    upper_tail,
)
from ratingbook.methods.core.total_defaults import total_tail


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
    obligors, pds
        One entry for each grade, from best to worst. PDs are fractions.
    confidence
        The confidence level.
    asset_correlation
        A number, or a Basel exposure class such as ``"corporate"``.

    Returns
    -------
    DataFrame
        `lower` and `upper` for each grade.

    Raises
    ------
    InputError
        If a grade is empty, or a count, a PD or an option lies outside its range.
    NotAssessed
        If there is no obligor.

    References
    ----------
    The binomial and the one-factor test, as set out in the handbook's backtesting chapter.

    Examples
    --------
    >>> default_rate_band(obligors=[1000], pds=[0.01], asset_correlation=0).iloc[0].tolist()
    [0.004, 0.017]
    """
    n, p, rho = _grades(obligors, pds, asset_correlation)
    tail = (1 - checks.fraction(confidence, "confidence")) / 2
    highest = critical_defaults(n, p, tail, rho) - 1
    lowest = n - critical_defaults(n, 1 - p, tail, rho) + 1
    return pd.DataFrame({"lower": lowest / n, "upper": highest / n})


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
    obligors, pds
        One entry for each grade, from best to worst. PDs are fractions.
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

    Raises
    ------
    InputError
        If a grade is empty, or a count, a PD or an option lies outside its range.
    NotAssessed
        If there is no obligor.

    References
    ----------
    Larson, Evaluating discriminatory power and forecast performance, for the interval test.

    ECB (2019), Instructions for reporting the validation results of internal models, 2.5.3.1, for
    the Jeffreys test.

    The tests' power, as set out in the handbook's backtesting chapter.

    Examples
    --------
    >>> power_table(obligors=[1000], pds=[0.01])["critical_defaults"].tolist()
    [16.0]
    """
    n, p, rho = _grades(obligors, pds, asset_correlation)
    level = checks.fraction(level, "level")
    power = checks.fraction(power, "power")
    multiple = checks.pd_multiple(pd_multiple)
    independent = critical_defaults(n, p, level)
    correlated = critical_defaults(n, p, level, rho)

    def jeffreys_rejects(d: Array) -> Array:
        return (d > n) | (jeffreys_p(n, np.minimum(d, n), p) <= level)

    # Those are the critical numbers of the exact tests. The other two tests have their own.
    jeffreys = first_true(jeffreys_rejects, guess=independent, low=np.zeros_like(n), high=n + 1)
    half_width = -special.ndtri(level / 2) * np.sqrt(n * p * (1 - p))
    above = np.floor(n * p + half_width) + 1
    below = np.ceil(n * p - half_width) - 1
    true_pd = np.minimum(multiple * p, 1)
    return pd.DataFrame(
        {
            "critical_defaults": np.where(independent <= n, independent, np.nan),
            "false_alarm": upper_tail(n, independent, p),
            "false_alarm_if_correlated": upper_tail(n, independent, p, rho),
            "jeffreys_false_alarm": upper_tail(n, jeffreys, p),
            "jeffreys_false_alarm_if_correlated": upper_tail(n, jeffreys, p, rho),
            "interval_false_alarm": upper_tail(n, above, p) + lower_tail(n, below, p),
            "interval_false_alarm_if_correlated": upper_tail(n, above, p, rho)
            + lower_tail(n, below, p, rho),
            "power": upper_tail(n, independent, true_pd),
            "power_if_correlated": upper_tail(n, independent, true_pd, rho),
            "detectable_pd": detectable_pd(n, independent, power),
            "obligors_needed": obligors_needed(p, level, multiple, power),
            "correlated_critical_defaults": np.where(correlated <= n, correlated, np.nan),
            "correlated_false_alarm": upper_tail(n, correlated, p, rho),
            "correlated_power": upper_tail(n, correlated, true_pd, rho),
            "correlated_detectable_pd": detectable_pd(n, correlated, power, rho),
        }
    )


def power_curves(
    obligors: ArrayLike,
    pds: ArrayLike,
    pd_multiples: ArrayLike,
    *,
    level: float = 0.05,
    asset_correlation: float | str = 0.12,
    grades: Sequence[str] | None = None,
) -> pd.DataFrame:
    """The chance that each grade's PD is rejected, as the true PD rises.

    It is ``P(X >= c)`` at the true PD, for the critical number c. An asset correlation of 0 gives
    the binomial test.

    Parameters
    ----------
    obligors, pds
        One entry for each grade, from best to worst. PDs are fractions.
    pd_multiples
        The true PD over the stated one.
    level
        The significance level.
    asset_correlation
        A number, or a Basel exposure class such as ``"corporate"``.
    grades
        The grades' labels.

    Returns
    -------
    DataFrame
        A row for each multiple, and a column for each grade: its label, or its number from 0.

    Raises
    ------
    InputError
        If a grade is empty, or a count, a PD or an option lies outside its range.
    NotAssessed
        If there is no obligor, or every multiple is 0.

    References
    ----------
    The tests' power, as set out in the handbook's backtesting chapter.

    Examples
    --------
    >>> table = power_curves(obligors=[1000], pds=[0.01], pd_multiples=[1, 2], asset_correlation=0)
    >>> table[0].round(3).tolist()
    [0.048, 0.846]
    """
    n, p, rho = _grades(obligors, pds, asset_correlation)
    multiples = checks.weights(pd_multiples, "pd_multiples")
    critical = critical_defaults(n, p, checks.fraction(level, "level"), rho)
    chances = upper_tail(n, critical, np.minimum(np.outer(multiples, p), 1), rho)
    names = None if grades is None else checks.grade_labels(grades, n)
    return pd.DataFrame(chances, pd.Index(multiples, name="pd_multiple"), names)


def critical_defaults(n: Array, p: Array, level: float, rho: Array | float = 0.0) -> Array:
    """The fewest defaults that reject each PD as too low; n + 1 if none would.

    >>> critical_defaults(np.array([1000]), np.array([0.01]), 0.05)
    array([16.])
    """
    guess = _guess(n[:, None], p[:, None], np.reshape(rho, (-1, 1)), level)
    return _critical(lambda d: upper_tail(n, d, p, rho), guess, n, level)


def total_power(n: Array, p: Array, level: float, multiple: float) -> float:
    """The power of the exact test of the total defaults, if every PD should be multiplied."""
    guess = _guess(n[None], p[None], np.zeros((1, 1)), level)
    critical = _critical(
        lambda d: np.array([total_tail(n, d[0], p)]), guess, n.sum(keepdims=True), level
    )
    return total_tail(n, critical[0], np.minimum(multiple * p, 1))


def detectable_pd(n: Array, critical: Array, power: float, rho: Array | float = 0.0) -> Array:
    """The lowest true PD that is rejected with the given power; NaN if no outcome rejects."""

    def excess_power(probit: Array, n: Array, critical: Array, rho: Array) -> Array:
        chance_of_rejection = upper_tail(n, critical, special.ndtr(probit), rho)
        return probit_of(chance_of_rejection) - special.ndtri(power)

    rho = np.broadcast_to(rho, n.shape)
    can_reject = critical <= n
    pds = np.full(len(n), np.nan)
    if can_reject.any():
        probits = roots(excess_power, -9, 9, n[can_reject], critical[can_reject], rho[can_reject])
        pds[can_reject] = special.ndtr(probits)
    return pds


def obligors_needed(p: Array, level: float, multiple: float, power: float) -> Array:
    """The fewest obligors with which the binomial test has the given power; NaN if none do.

    Power rises in a sawtooth, so a slightly larger grade can fall just short again.
    """
    needed = np.full(len(p), np.nan)
    testable = (p > 1e-12) & (p < 1)
    if not testable.any():
        return needed
    stated_pd = p[testable, None]
    true_pd = np.minimum(multiple * stated_pd, 1)

    # Every critical number is tried, up to well beyond the one of the normal approximation.
    z_level = abs(special.ndtri(level))
    z_power = abs(special.ndtri(power))
    approximate = multiple * ((z_level + z_power * multiple**0.5) / (multiple - 1)) ** 2
    critical = np.tile(np.arange(1.0, 2 * approximate + 20), (len(stated_pd), 1))

    def has_the_power(n: Array) -> Array:
        return upper_tail(n, critical, true_pd) >= power

    # For each, find the first size with enough power, and see whether the level holds there.
    poisson_size = special.gammaincinv(critical, power) / true_pd
    n = first_true(
        has_the_power, guess=poisson_size, low=critical, high=np.floor(4 * poisson_size) + 99
    )
    holds_its_level = upper_tail(n, critical, stated_pd) <= level
    fewest = np.where(holds_its_level, n, np.inf).min(axis=1)
    needed[testable] = np.where(np.isfinite(fewest), fewest, np.nan)
    return needed


def jeffreys_p(n: Array | float, d: Array | float, p: Array | float) -> Array:
    """The Jeffreys test (ECB 2019, 2.5.3.1): the Beta(D + ½, N - D + ½) probability below p."""
    return special.betainc(d + 0.5, n - d + 0.5, p)


def _critical(tail: Callable[[Array], Array], guess: Array, n: Array, level: float) -> Array:
    return first_true(lambda d: tail(d) <= level, guess, np.ones(len(n)), n + 1)


def _guess(n: Array, p: Array, rho: Array, level: float) -> Array:
    """Roughly the critical number for each row of grades: the worst mix of factor and chance."""
    angle = np.linspace(0, np.pi / 2, 40)[:, None, None]
    z = -special.ndtri(level)
    conditional_pd = special.ndtr(conditional_probit(p, rho, -z * np.cos(angle)))
    sampling_error = (
        z
        * np.sin(angle[..., 0])
        * np.sqrt((n * conditional_pd * (1 - conditional_pd)).sum(axis=-1))
    )
    return ((n * conditional_pd).sum(axis=-1) + sampling_error).max(axis=0) + 1


def _grades(
    obligors: ArrayLike, pds: ArrayLike, correlation: float | str
) -> tuple[Array, Array, Array]:
    n, p = checks.occupied(obligors, pds)
    return n, p, basel.asset_correlation(p, correlation)
