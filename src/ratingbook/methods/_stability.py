"""Has the rating changed since development? ECB (2019), 2.5.4.1 and 2.5.5.3, and the PSI."""

import numpy as np
import pandas as pd
from scipy.special import ndtr

from ratingbook.errors import NotAssessed
from ratingbook.methods import _checks as checks
from ratingbook.methods._checks import Array
from ratingbook.methods._discrimination import Discrimination, auc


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
    filler = np.minimum(0.5 / n.sum(), np.where(now + then > 0, now + then, 1))
    a, b = np.where(now > 0, now, filler), np.where(then > 0, then, filler)
    return pd.DataFrame({"share": now, "reference_share": then, "psi": (a - b) * np.log(a / b)})
