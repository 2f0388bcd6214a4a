"""Defaults from a default rate, and the doubt that its rounding leaves."""

import numpy as np

from ratingbook.methods.core.checks import Array
from ratingbook.reading.audit import Doubt
from ratingbook.reading.cells.numbers import parse_number
from ratingbook.reading.rows import Rows
from ratingbook.wording import counted


class DefaultRates:
    """Rates are taken as rounded to the most decimals that any of them shows."""

    def __init__(self) -> None:
        self._decimals = 0
        self._seen = [np.empty((2, 0))]

    def defaults(self, rows: Rows, obligors: Array) -> Array:
        rates = rows.numbers("default_rate", "rate")
        column = rows.reading.number_columns["default_rate"]
        typed = [parse_number(x) for x in rows.distinct("default_rate")[1] if isinstance(x, str)]
        shown = [len(f"{x:.12f}".rstrip("0")) - 2 for x in np.unique(rates[rates >= 0])]
        shown += [
            len(x.readings.get(column.mark or ".", "").partition(".")[2])
            - x.exponent
            - (0 if x.has_unit else column.bare_exponent)
            for x in typed
            if x
        ]
        self._decimals = max(self._decimals, *shown, 0)
        self._seen.append(np.stack([obligors, rates]))
        return np.where(obligors == 0, 0, np.floor(obligors * rates + 0.5))

    def doubts(self, heading: str) -> list[Doubt]:
        n, rate = np.concatenate(self._seen, axis=1)
        half = 0.5 * 10.0**-self._decimals
        fewest = np.ceil(n * np.maximum(rate - half, 0) - 1e-6)
        most = np.floor(n * (rate + half) + 1e-6)
        doubts = []
        unclear = most > fewest
        if unclear.any():
            doubts.append(
                Doubt(
                    f'The rounding of "{heading}" leaves the number of defaults in doubt in '
                    f"{counted(unclear.sum(), 'row')}: in all it lies between "
                    f"{np.nansum(fewest):,.0f} and {np.nansum(most):,.0f}. "
                    "The nearest whole number was used.",
                    "Give the defaults, or more digits.",
                )
            )
        impossible = most < fewest
        if impossible.any():
            doubts.append(
                Doubt(
                    f"In {counted(impossible.sum(), 'row')}, no whole number of defaults gives the "
                    f'rate in "{heading}". The nearest whole number was used.',
                    "Check that it counts obligors and not exposure, or give the defaults.",
                )
            )
        return doubts
