"""Quantiles, quadrature, root finding and integer search, for many problems at once."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize.elementwise import find_root
from scipy.special import ndtri

from ratingbook.methods.core.checks import Array, fraction

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(10)


def normal_half_width(confidence: float) -> float:
    """How many standard errors a two-sided normal interval reaches to either side."""
    return float(ndtri((1 + fraction(confidence, "confidence")) / 2))


def panels(edges: Array) -> tuple[Array, Array]:
    """Gauss-Legendre nodes and weights between the edges on the last axis, in any order."""
    edges = np.sort(edges, axis=-1)
    half = np.diff(edges, axis=-1)[..., None] / 2
    nodes = edges[..., :-1, None] + half * (1 + _NODES)
    shape = (*edges.shape[:-1], -1)
    return nodes.reshape(shape), (half * _WEIGHTS).reshape(shape)


def roots(
    function: Callable[..., Array],
    low: ArrayLike,
    high: ArrayLike,
    *arguments: Array,
    tolerance: float = 1e-12,
) -> Array:
    """For many problems at once: where ``function(x, *arguments)`` changes sign within a bracket.

    SciPy hands the function only those problems that are still unsolved, so whatever differs
    between them must be among the `arguments`.

    >>> roots(lambda x, square: x**2 - square, 0, 10, np.array([4, 9])).round(10)
    array([2., 3.])
    """
    result = find_root(function, (low, high), args=arguments, tolerances={"xatol": tolerance})
    if not result.success.all():
        raise ArithmeticError("No root was found within the bracket.")
    return result.x


def first_true(holds: Callable[[Array], Array], guess: Array, low: Array, high: Array) -> Array:
    """The smallest integer from `low` to `high` at which a monotone condition holds.

    The condition is taken to hold at `high`. The search gallops away from the guess and then
    bisects, so a good guess costs two or three evaluations.
    """
    highest_false = low - 1.0
    lowest_true = high.astype(float)
    probe = np.clip(np.round(guess), low, high)
    step = 1.0
    while True:
        unsettled = lowest_true - highest_false > 1
        if not unsettled.any():
            return lowest_true
        is_true = holds(probe)
        lowest_true = np.where(unsettled & is_true, probe, lowest_true)
        highest_false = np.where(unsettled & ~is_true, probe, highest_false)
        middle = np.ceil((highest_false + lowest_true) / 2)
        downwards = np.maximum(lowest_true - step, middle)
        upwards = np.minimum(highest_false + step, middle)
        probe = np.where(is_true, downwards, upwards)
        probe = np.clip(probe, low, np.maximum(lowest_true - 1, low))
        step *= 2
