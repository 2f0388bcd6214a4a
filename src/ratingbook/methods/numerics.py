"""Quadrature and integer search, for many problems at once."""

from collections.abc import Callable

import numpy as np

from ratingbook.methods.checks import Array

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(10)


def panels(edges: Array) -> tuple[Array, Array]:
    """Gauss-Legendre nodes and weights between the edges on the last axis, in any order."""
    edges = np.sort(edges, axis=-1)
    half = np.diff(edges, axis=-1)[..., None] / 2
    nodes = edges[..., :-1, None] + half * (1 + _NODES)
    shape = (*edges.shape[:-1], -1)
    return nodes.reshape(shape), (half * _WEIGHTS).reshape(shape)


def first_true(holds: Callable[[Array], Array], guess: Array, low: Array, high: Array) -> Array:
    """The smallest integer from `low` to `high` at which a monotone condition holds.

    The condition is taken to hold at `high`. The search gallops away from the guess and then
    bisects, so a good guess costs two or three evaluations.
    """
    fails, passes = low - 1.0, high.astype(float)
    probe = np.clip(np.round(guess), low, high)
    step = 1.0
    while (unsettled := passes - fails > 1).any():
        true = holds(probe)
        passes = np.where(unsettled & true, probe, passes)
        fails = np.where(unsettled & ~true, probe, fails)
        middle = np.ceil((fails + passes) / 2)
        probe = np.where(true, np.maximum(passes - step, middle), np.minimum(fails + step, middle))
        probe = np.clip(probe, low, np.maximum(passes - 1, low))
        step *= 2
    return passes
