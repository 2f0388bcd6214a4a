"""SAS stores a number of fewer than eight bytes by cutting off its last bits, so it comes back low.

Such a number is read as the shortest decimal that would have been stored in the same way.
"""

import numpy as np

from ratingbook.methods.core.checks import Array

FULL_WIDTH = 8
_MOST_DECIMALS = 22  # up to here a power of ten is exact


def untruncated(values: Array, width: int, *, transport: bool) -> Array:
    """The numbers of a column that has `width` bytes. Whole ones stay as they are.

    >>> untruncated(np.array([0.0024999994784593582, 7.0]), 4, transport=False).tolist()
    [0.0025, 7.0]
    """
    has_fraction = np.isfinite(values) & (values != np.floor(values))
    sizes, codes = np.unique(np.abs(values[has_fraction]), return_inverse=True)
    steps = _transport_steps(sizes, width) if transport else _ieee_steps(sizes, width)
    restored = values.copy()
    shortest = _shortest_decimals(sizes, sizes + steps)
    restored[has_fraction] = np.copysign(shortest[codes], values[has_fraction])
    return restored


def _ieee_steps(sizes: Array, width: int) -> Array:
    """The gap to the next number, where the sign and the exponent take twelve bits."""
    exponents = np.frexp(sizes)[1] - 1
    return np.ldexp(1.0, exponents - (8 * width - 12))


def _transport_steps(sizes: Array, width: int) -> Array:
    """A transport file has IBM's form: one byte for the sign and a power of 16, and a fraction."""
    # SAS adds a byte when it writes one, and the number was cut before that.
    earlier_steps = _ieee_steps(sizes, width - 1)
    if width > 3 and not (sizes % earlier_steps).any():
        return earlier_steps
    exponents = 4 * np.ceil(np.frexp(sizes)[1] / 4).astype(int)
    return np.ldexp(1.0, exponents - (8 * width - 8))


def _shortest_decimals(lower: Array, upper: Array) -> Array:
    """The number with the fewest decimals in each interval, which includes its lower end."""
    shortest = lower.copy()
    unsettled = np.arange(len(lower))
    for decimals in range(1, _MOST_DECIMALS + 1):
        scale = 10.0**decimals
        candidates = np.ceil(lower[unsettled] * scale) / scale
        fits = candidates < upper[unsettled]
        shortest[unsettled[fits]] = candidates[fits]
        unsettled = unsettled[~fits]
    return shortest
