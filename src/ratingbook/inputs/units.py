"""Are these rates fractions or percentages? Say what was assumed, and stop where it is doubtful."""

import numpy as np

from ratingbook.errors import InputError
from ratingbook.inputs import headings
from ratingbook.inputs.reading import Reading
from ratingbook.methods.checks import Array

_FAR = 20  # a wrong unit is off by 100, and a wrong model rarely by more than 5


def check_unit(reading: Reading, role: str, rates: Array, n: Array, d: Array | None = None) -> None:
    """Test the unit of bare numbers against the defaults, or else against what is plausible."""
    column, where = reading.number_columns[role], reading.where(role)
    if not column.has_bare:
        return
    unit = {0: "fractions", -2: "percent", -4: "basis points"}[column.bare_exponent]
    reading.facts.append(f'Bare numbers in "{reading.heading(role)}" were read as {unit}.')
    if reading.source.pd_unit or not n.any():
        return
    remedy = f"Set {reading.block}.pd_unit to fraction, percent or bp in bank.yml."
    expected, mean = n @ rates, n @ rates / n.sum()
    says = f"Read as {unit}, the values average {mean:.2%}"
    if d is not None:
        says += f" and expect {expected:,.1f} defaults, where {d.sum():,.0f} occurred"
    if headings.unit(reading.heading(role)):
        doubtful = hopeless = d is not None and d.sum() > _FAR * expected and d.sum() >= 5
    elif d is None:
        doubtful, hopeless = mean > 0.1, mean > 0.25
    else:
        doubtful = expected >= 5 and d.sum() < expected / _FAR and np.max(rates) >= 0.03
        hopeless = doubtful and (mean > 0.1 or d.sum() >= 3)
    if hopeless:
        raise InputError(f"{where} may be in percent or in fractions. {says}. {remedy}")
    if doubtful:
        reading.warnings.append(f'"{reading.heading(role)}" may be in percent. {says}. {remedy}')
