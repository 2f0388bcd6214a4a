"""Asset correlation and capital in the Basel IRB approach (Basel II, paragraphs 272, 328-330)."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr, ndtri

from ratingbook.errors import InputError
from ratingbook.methods.core import checks
from ratingbook.methods.core.checks import Array
from ratingbook.methods.core.one_factor import checked_correlation, conditional_probit
from ratingbook.methods.core.options import EXPOSURE_CLASSES
from ratingbook.wording import suggestion

BASEL_II_FLOOR = 0.0003

WITH_MATURITY = ("corporate", "sovereign", "institution")


def asset_correlation(pds: ArrayLike, correlation: float | str) -> Array:
    """A correlation for each PD: the given number, or the formula of the named exposure class.

    >>> asset_correlation([0.01], "corporate").round(4)
    array([0.1928])
    """
    p = np.asarray(pds, dtype=float)
    if not isinstance(correlation, str):
        return np.full(p.shape, checked_correlation(correlation))
    if correlation not in EXPOSURE_CLASSES:
        hint = suggestion(correlation, EXPOSURE_CLASSES)
        raise InputError(f'"{correlation}" is not a Basel exposure class. {hint}')
    best, worst, decay = EXPOSURE_CLASSES[correlation]
    return best + (worst - best) * np.expm1(-decay * p) / np.expm1(-decay)


def capital(
    pds: ArrayLike,
    lgd: float = 0.45,
    floor: float = BASEL_II_FLOOR,
    exposure_class: str = "corporate",
    maturity: float = 2.5,
) -> Array:
    """Capital for each unit of exposure. Retail has no adjustment for maturity."""
    p = np.maximum(checks.probabilities(pds), floor)
    stressed = ndtr(conditional_probit(p, asset_correlation(p, exposure_class), ndtri(0.001)))
    slope = (0.11852 - 0.05478 * np.log(p)) ** 2 * (exposure_class in WITH_MATURITY)
    return lgd * (stressed - p) * (1 + (maturity - 2.5) * slope) / (1 - 1.5 * slope)
