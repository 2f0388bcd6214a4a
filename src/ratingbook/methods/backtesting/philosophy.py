"""Do the PDs follow the credit cycle? A regression of the mean PD on the default rate."""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtri, stdtrit

from ratingbook.errors import NotAssessed
from ratingbook.methods.backtesting.pd_bounds import normal_density, probit
from ratingbook.methods.core.checks import Array

FEWEST_PERIODS = 4


class Cyclicality(NamedTuple):
    """The share of the default rate's changes that the mean PD followed, with its interval."""

    periods: int
    share: float
    lower: float
    upper: float


def cyclicality(obligors: Array, defaults: Array, pds: Array, confidence: float) -> Cyclicality:
    """The slope of the periods' mean PD on their default rate, in probits.

    Sampling error in the default rates would flatten the slope, so its variance is taken out.
    """
    periods = len(obligors)
    if periods < FEWEST_PERIODS:
        raise NotAssessed(f"needs at least {FEWEST_PERIODS} periods.")
    rates = (defaults + 0.5) / (obligors + 1)
    x = ndtri(rates) - ndtri(rates).mean()
    y = probit(pds) - probit(pds).mean()

    sampling_variance = rates * (1 - rates) / obligors / normal_density(ndtri(rates)) ** 2
    cycle_squares = x @ x - sampling_variance.mean() * (periods - 1)
    if cycle_squares <= x @ x / 2:
        raise NotAssessed("needs default rates that vary by more than sampling error.")

    slope = x @ y / cycle_squares
    residuals = y - slope * x
    df = periods - 2
    standard_error = np.sqrt(residuals @ residuals / df * (x @ x)) / cycle_squares
    margin = stdtrit(df, (1 + confidence) / 2) * standard_error
    return Cyclicality(periods, float(slope), float(slope - margin), float(slope + margin))
