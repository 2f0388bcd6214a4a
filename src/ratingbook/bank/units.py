"""Are these rates fractions or percentages? Say what was assumed, and stop where it is doubtful."""

import numpy as np

from ratingbook.errors import InputError
from ratingbook.methods._checks import Array
from ratingbook.reading import headings
from ratingbook.reading.one_pass import Reading

UNIT_NAMES = {"fraction": "fractions", "percent": "percent", "bp": "basis points"}

_FAR = 20  # a wrong unit is off by 100, and a wrong model rarely by more than 5


def check_unit(reading: Reading, role: str, rates: Array, n: Array, d: Array | None = None) -> None:
    """Test the unit of a column's bare numbers."""
    if not reading.number_columns[role].has_bare:
        return
    unit = UNIT_NAMES[reading.stated_unit(role) or "fraction"]
    reading.facts.append(f'Bare numbers in "{reading.heading(role)}" were read as {unit}.')
    if not reading.source.pd_unit:
        remedy = f"Set {reading.block}.pd_unit to fraction, percent or bp in bank.yml."
        stated = unit if headings.unit(reading.heading(role)) else None
        _check(reading, reading.where(role), remedy, stated, rates, n, d)


def check_scale_unit(reading: Reading, rates: Array, n: Array, d: Array | None = None) -> None:
    """The same for PDs that were taken from a scale of bare numbers."""
    remedy = "Write them with a percent sign, or give the scale as {file: ..., pd_unit: ...}."
    _check(reading, "The scale's PDs", remedy, None, rates, n, d)


def _check(
    reading: Reading,
    where: str,
    remedy: str,
    stated: str | None,
    rates: Array,
    n: Array,
    d: Array | None,
) -> None:
    """Hold the rates against the defaults, or else against what is plausible."""
    if not n.any():
        return
    expected, mean = n @ rates, n @ rates / n.sum()
    evidence = f"Read as {stated or 'fractions'}, the values average {100 * mean:.3g}%"
    if d is not None:
        evidence += f" and expect {expected:,.1f} defaults, where {d.sum():,.0f} occurred"
    if stated:
        hopeless = d is not None and d.sum() > _FAR * expected and d.sum() >= 5
        doubtful = 0 < np.max(rates) <= 0.01 and np.min(rates[rates > 0]) < 1e-5
    elif d is None:
        doubtful = mean > 0.1 or (np.min(rates) >= 0.01 and np.max(rates) > 0.2)
        hopeless = mean > 0.25
    else:
        doubtful = expected >= 5 and d.sum() < expected / _FAR and np.max(rates) >= 0.03
        hopeless = doubtful and (mean > 0.1 or d.sum() >= 3)
    message = f"{where} may be in percent or in fractions. {evidence}. {remedy}"
    if hopeless:
        raise InputError(message)
    if doubtful:
        reading.warnings.append(message)
