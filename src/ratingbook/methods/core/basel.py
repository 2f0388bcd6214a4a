"""Asset correlation and capital in the Basel IRB approach (Basel II, paragraphs 272, 328-330)."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr, ndtri

from ratingbook.errors import InputError
from ratingbook.methods.core import checks
from ratingbook.methods.core.checks import Array
from ratingbook.methods.core.one_factor import checked_correlation, conditional_probit
from ratingbook.methods.core.options import EXPOSURE_CLASSES, PD_FLOORS
from ratingbook.wording import suggestion

BASEL_II_FLOOR = 0.0003

WITH_MATURITY = ("corporate", "sovereign", "institution")

LOWEST_ADJUSTED_PD = 1e-5
"""The maturity adjustment has a pole at a PD of 0.0003%, so lower PDs take that of this one."""


def asset_correlation(pds: ArrayLike, correlation: float | str) -> Array:
    """A correlation for each PD: the given number, or the formula of the named exposure class.

    >>> asset_correlation([0.01], "corporate").round(4)
    array([0.1928])
    """
    p = np.asarray(pds, dtype=float)
    if not isinstance(correlation, str):
        return np.full(p.shape, checked_correlation(correlation))
    best, worst, decay = EXPOSURE_CLASSES[_checked_class(correlation)]
    return best + (worst - best) * np.expm1(-decay * p) / np.expm1(-decay)


def checked_floor(pd_floor: float | None, exposure_class: str = "corporate") -> float:
    """The given floor, or for None that of the class.

    >>> checked_floor(None, "revolving"), checked_floor(0, "revolving")
    (0.001, 0.0)
    """
    if pd_floor is None:
        return PD_FLOORS[_checked_class(exposure_class)]
    if not 0 <= checks.number(pd_floor, "pd_floor") < 1:
        raise InputError(f"pd_floor is {pd_floor:g}, but must be at least 0 and below 1.")
    return float(pd_floor)


def _checked_class(name: str) -> str:
    if name not in EXPOSURE_CLASSES:
        hint = suggestion(name, EXPOSURE_CLASSES)
        raise InputError(f'"{name}" is not a Basel exposure class. {hint}')
    return name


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
    # Far below any real PD, even the worst year of a thousand has fewer defaults than the mean.
    unexpected_loss = lgd * np.maximum(stressed - p, 0)
    if exposure_class not in WITH_MATURITY:
        return unexpected_loss
    slope = (0.11852 - 0.05478 * np.log(np.maximum(p, LOWEST_ADJUSTED_PD))) ** 2
    return unexpected_loss * (1 + (maturity - 2.5) * slope) / (1 - 1.5 * slope)
