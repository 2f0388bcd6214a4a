"""Quantiles, quadrature, root finding and integer search, for many problems at once."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri

from ratingbook.methods.core.checks import Array, fraction

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(10)
_NEAR = 0.01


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


def secant(
    f: Callable[[Array], Array], low: ArrayLike, high: ArrayLike, tolerance: float, guess: ArrayLike
) -> Array | None:
    """The root of a smooth function near a guess, or None if ten steps do not settle it.

    From a fair guess this takes half the evaluations of a search that keeps a bracket.
    """
    before = np.clip(guess, low, high)
    x = before + np.where(before > np.add(low, high) / 2, -_NEAR, _NEAR)
    f_before, settled = f(before), np.zeros(np.shape(x), dtype=bool)
    for _ in range(10):
        fx = f(x)
        with np.errstate(all="ignore"):
            step = np.where(settled | (fx == 0), 0, fx * (x - before) / (f_before - fx))
        if not np.isfinite(step).all():
            break
        # A steep line to a far point gives a short step too, which shows nothing.
        settled = (np.abs(step) < tolerance) & (np.abs(x - before) < _NEAR)
        before, f_before, x = x, fx, np.clip(x + step, low, high)
        if settled.all():
            return np.asarray(x)
    return None


def root(
    f: Callable[[Array], Array],
    low: ArrayLike,
    high: ArrayLike,
    tolerance: float = 1e-12,
    guess: ArrayLike | None = None,
) -> Array:
    """Where f changes sign between `low` and `high`: by `secant`, or else Chandrupatla's method.

    SciPy has both, but importing its optimisers takes a quarter of the time that a run on a
    table of counts is allowed.

    >>> root(lambda x: x**2 - np.array([4, 9]), 0, 10).round(10)
    array([2., 3.])
    """
    if guess is not None and (found := secant(f, low, high, tolerance, guess)) is not None:
        return found
    a, b = np.asarray(low, dtype=float), np.asarray(high, dtype=float)
    fa, fb = f(a), f(b)
    if (np.sign(fa) * np.sign(fb) > 0).any():
        raise ArithmeticError("The function has one sign at both ends of the bracket.")
    result, step = np.where(fa == 0, a, np.where(fb == 0, b, np.nan)), np.asarray(0.5)
    for _ in range(300):
        if not np.isnan(result).any():
            return result
        x = a + step * (b - a)
        fx = f(x)
        same = np.sign(fx) == np.sign(fa)
        c, fc = np.where(same, a, b), np.where(same, fa, fb)
        a, fa, b, fb = x, fx, np.where(same, b, a), np.where(same, fb, fa)
        close = (np.abs(b - a) < 2 * tolerance) | (fa == 0)
        result = np.where(np.isnan(result) & close, np.where(np.abs(fa) < np.abs(fb), a, b), result)
        with np.errstate(all="ignore"):  # where the parabola is undefined, the step is a bisection
            position, height = (a - b) / (c - b), (fa - fb) / (fc - fb)
            parabola = fa / (fb - fa) * fc / (fb - fc) + (c - a) / (b - a) * fa / (fc - fa) * fb / (
                fc - fb
            )
            trusted = (height**2 < position) & ((1 - height) ** 2 < 1 - position) & ~close
            margin = np.minimum(tolerance / np.abs(b - a), 0.5)
        step = np.where(trusted, np.clip(parabola, margin, 1 - margin), 0.5)
    raise ArithmeticError("The root search did not converge.")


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
