"""Has the rating changed since development? ECB (2019), 2.5.4.1 and 2.5.5.3, and the PSI."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import chdtrc, chndtr, ndtr

from ratingbook.errors import NotAssessed
from ratingbook.methods import _checks as checks
from ratingbook.methods._checks import Array
from ratingbook.methods._discrimination import Discrimination, auc

_SPARSE = 10  # with fewer obligors expected in a grade, the index is not chi-square
_DRAWS = 9999
_EVEN = 0.1  # below this coefficient of variation, the grades are as good as evenly filled


@dataclass(frozen=True)
class Change:
    """A measure that should not have risen, tested against sampling error.

    Attributes
    ----------
    material_from
        The value from which a rise matters.
    p_value
        For the null hypothesis that the true value has not risen.
    material_p
        For the null hypothesis that the true value is `material_from` or more.
    """

    value: float
    material_from: float
    p_value: float
    material_p: float


def auc_test(current: Discrimination, initial_auc: float) -> tuple[float, float]:
    """S and its p-value. Null hypothesis: the AUC has not fallen below its initial value."""
    if not current.auc_se:
        raise NotAssessed("needs a standard error above 0, and so more defaults or more grades.")
    statistic = (initial_auc - current.auc) / current.auc_se
    return statistic, float(ndtr(-statistic))


def pooled_auc(n: Array, d: Array) -> Discrimination:
    """The AUC over periods (rows) and grades (columns), as the ECB pools them.

    Each rating is first replaced by the share of its period's obligors rated the same or worse.
    """
    held = n.sum(axis=1) > 0
    n, d = n[held], d[held]
    same_or_worse = np.cumsum(n[:, ::-1], axis=1)[:, ::-1] / n.sum(axis=1, keepdims=True)
    return auc(-same_or_worse.ravel(), d.ravel(), n.ravel())


def concentration(amounts: Array) -> tuple[float, float]:
    """The coefficient of variation of the grades' shares, and the Herfindahl index.

    >>> concentration(np.array([0, 10, 0, 0, 0]))[1]
    1.0
    """
    k = len(amounts)
    if k < 2:
        raise NotAssessed("needs a scale with at least two grades.")
    share = checks.weights(amounts, "The amounts by grade") / amounts.sum()
    cv = float(np.sqrt(k * ((share - 1 / k) ** 2).sum()))
    return cv, float(np.clip(1 + np.log((cv**2 + 1) / k) / np.log(k), 0, 1).round(15))


def concentration_p(cv: float, initial_cv: float, grades: int) -> float:
    """The p-value for the null hypothesis that concentration has not risen."""
    if cv == 0:  # an even spread cannot be a rise
        return 1.0
    return float(ndtr(-np.sqrt(grades - 1) * (cv - initial_cv) / np.sqrt(cv**2 * (0.5 + cv**2))))


def stability_index(n: Array, reference: Array) -> pd.DataFrame:
    """Each grade's term of the population stability index.

    A grade that is empty on one side only would make the index infinite. It is given half an
    obligor's share there, or the other side's share if that is smaller.

    >>> round(float(stability_index(np.array([60, 40]), np.array([1, 1]))["psi"].sum()), 4)
    0.0405
    """
    now, then = checks.weights(n) / n.sum(), checks.weights(reference) / reference.sum()
    terms = _terms(now, then, n.sum())
    return pd.DataFrame({"share": now, "reference_share": then, "psi": terms})


def shift_test(n: Array, reference: Array, reference_size: float, material: float) -> Change:
    """Test the stability index. `reference_size` is infinite for shares that are taken as exact.

    Under no shift the index is about ``1/n + 1/m`` times a chi-square variable, and under a shift
    a noncentral one. Where a grade is sparse, the first is replaced by seeded draws.
    """
    size, index = n.sum(), float(stability_index(n, reference)["psi"].sum())
    common, exact = reference / reference.sum(), np.isinf(reference_size)
    if not exact:
        common = (n + reference_size * common) / (size + reference_size)
    unit, df = 1 / size + 1 / reference_size, max(int(np.count_nonzero(n + reference)) - 1, 1)
    p, common = chdtrc(df, index / unit), common[common > 0]
    if min(size, reference_size) * common.min() < _SPARSE:
        random = np.random.default_rng(0)

        def drawn(obligors: float) -> Array:
            return random.multinomial(round(obligors), common, _DRAWS) / obligors

        by_chance = _terms(drawn(size), common if exact else drawn(reference_size), size)
        reached = np.count_nonzero(by_chance.sum(axis=1) >= index - 1e-12)
        p = (1 + reached) / (1 + _DRAWS) if reached else min(p, 1 / (1 + _DRAWS))
    # Counts move in whole obligors, so an index of 0 is no proof: allow for half a step.
    at_most = (np.sqrt(index) + np.sqrt((df + 1) / 2) / size) ** 2
    return Change(index, material, float(p), float(chndtr(at_most / unit, df, material / unit)))


def rise_test(n: Array, initial_cv: float, initial_n: Array | None, rise: float) -> Change:
    """Test the coefficient of variation. `initial_n` holds the counts behind `initial_cv`."""
    now, error = _sampled_cv(n)
    then, initial_error = (initial_cv, 0.0) if initial_n is None else _sampled_cv(initial_n)
    beyond = now - (1 + rise) * max(then, _EVEN)
    return Change(
        concentration(n)[0],
        (1 + rise) * max(initial_cv, _EVEN),
        float(ndtr((then - now) / np.hypot(error, initial_error))),
        float(ndtr(beyond / np.hypot(error, (1 + rise) * initial_error))),
    )


def _sampled_cv(n: Array) -> tuple[float, float]:
    """The coefficient of variation less what sampling adds to it, and its standard error."""
    k, size = len(n), n.sum()
    squared = k * (n @ (n - 1.0)) / max(size * (size - 1.0), 1) - 1
    share = (n + 0.5) / (size + k / 2)  # so that a lone full grade has an error too
    second, third = share @ share, (share**3).sum()
    variance = 4 * (third - second**2) / size + 2 * (second - 2 * third + second**2) / size**2
    cv = np.sqrt(max(k * second - 1, (k - 1) / size))
    return float(np.sqrt(np.maximum(squared, 0))), float(k * np.sqrt(variance) / (2 * cv))


def _terms(now: Array, then: Array, size: float) -> Array:
    filler = np.minimum(0.5 / size, np.where(now + then > 0, now + then, 1))
    a, b = np.where(now > 0, now, filler), np.where(then > 0, then, filler)
    return (a - b) * np.log(a / b)
