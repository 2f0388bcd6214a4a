"""Outcome windows of periods: which are still open, and which overlap."""

import numpy as np

from ratingbook.methods.core.checks import Array, ratio

MANY_DEFAULTS = 10

_DAYS_IN_MONTH = 365.25 / 12


def first_silent(n: Array, d: Array, expected: Array | None) -> int | None:
    """The first of the last periods that have no default where many were expected.

    What is expected is the lower of the PDs' figure and that of the earlier default rate, so that
    cautious PDs do not make a clean year look unobserved.

    >>> first_silent(np.full(3, 1000), np.array([20, 0, 0]), None)
    1
    """
    start = int(np.flatnonzero(d)[-1]) + 1 if d.any() else 0
    by_history = n * ratio(d[:start].sum(), n[:start].sum())
    many = np.fmin(by_history, np.nan if expected is None else expected) >= MANY_DEFAULTS
    return start + int(np.argmax(many[start:])) if many[start:].any() else None


def months_between(earlier: Array | float, later: Array | float) -> Array:
    """In whole months, so that a month's last working day counts as its end."""
    return np.round(np.subtract(later, earlier) / _DAYS_IN_MONTH)


def in_years(starts: Array, horizon: int) -> Array:
    """When each period starts, in years after the first. Undated ones follow each other.

    >>> in_years(np.array([0, 365, 1461.0]), 12)
    array([0., 1., 4.])
    """
    if np.isnan(starts).any():
        return np.arange(len(starts)) * horizon / 12
    return months_between(starts[:1], starts) / 12


def apart(starts: Array, usable: Array, horizon: int) -> Array:
    """Going back from the last usable period: those whose windows do not overlap.

    Periods without a date, whose start is NaN, are taken not to.

    >>> apart(np.arange(6) * 91.0, np.ones(6, dtype=bool), 12).nonzero()[0]
    array([1, 5])
    """
    kept = np.zeros(len(starts), dtype=bool)
    later = np.inf
    for index in np.flatnonzero(usable)[::-1]:
        if not months_between(starts[index], later) < horizon:
            kept[index] = True
            later = starts[index]
    return kept
