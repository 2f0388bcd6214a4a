"""A scale of PDs at the grades' long-run default rates."""

import numpy as np
from scipy.optimize import isotonic_regression

from ratingbook.methods.core.checks import Array

FEWEST_DEFAULTS = 5
"""A grade's PD is lowered to its default rate only if that rests on so many defaults."""


def recalibrated_pds(
    obligors: Array, defaults: Array, default_rates: Array, pds: Array, floor: float
) -> Array:
    """PDs that never fall along the scale, to three digits.

    Neighbours whose rates are in the wrong order share their mean (isotonic regression, weighted by
    obligors), which keeps the portfolio's mean. An empty grade gets a PD between its neighbours'.

    >>> counts = np.full(3, 1000), np.array([30, 20, 60])
    >>> recalibrated_pds(*counts, np.array([0.03, 0.02, 0.06]), np.full(3, 0.01), 0.0005)
    array([0.025, 0.025, 0.06 ])
    """
    occupied = obligors > 0
    targets = np.where(defaults < FEWEST_DEFAULTS, np.fmax(default_rates, pds), default_rates)
    fitted = isotonic_regression(targets[occupied], weights=obligors[occupied]).x
    fitted = np.clip(fitted, max(floor, 1e-6), 0.99)
    places = np.arange(len(obligors))
    every_grade = np.exp(np.interp(places, places[occupied], np.log(fitted)))
    return np.maximum([float(f"{pd:.3g}") for pd in every_grade], floor)
