"""Are these rates fractions or percentages? Say what was assumed, and stop where it is doubtful."""

import numpy as np

from ratingbook.errors import InputError
from ratingbook.methods.core.checks import Array
from ratingbook.reading import headings
from ratingbook.reading.audit import Doubt
from ratingbook.reading.one_pass import Reading

UNIT_NAMES = {"fraction": "fractions", "percent": "percent", "bp": "basis points"}

_FAR = 20  # a wrong unit is off by 100, and a wrong model rarely by more than 5
_DOUBTFUL = 5  # for default rates, whose wrong unit would hide a wrong model


def check_unit(reading: Reading, role: str, rates: Array, n: Array, d: Array | None = None) -> None:
    """Test the unit of a column's bare numbers."""
    if not reading.number_columns[role].has_bare:
        return
    unit = UNIT_NAMES[reading.stated_unit(role) or "fraction"]
    reading.facts.append(
        f'Numbers without a unit in "{reading.heading(role)}" were read as {unit}.'
    )
    if not reading.source.pd_unit:
        remedy = f"Set {reading.block}.pd_unit to fraction, percent or bp in bank.yml."
        stated = unit if headings.unit(reading.heading(role)) else None
        _check(reading, reading.where(role), remedy, stated, rates, n, d)


def check_default_rates(reading: Reading, n: Array, d: Array, pds: Array | None) -> None:
    """Test the unit of the rates that gave the defaults. One setting covers them and the PDs."""
    bare = [role for role, x in reading.number_columns.items() if x.kind == "rate" and x.has_bare]
    setting = reading.source.pd_unit
    heading = reading.heading("default_rate")
    remedy = (
        f"{reading.block}.pd_unit covers both PDs and default rates. If their units differ, remove "
        'it, and put each unit in its heading, as in "PD (%)". No unit means fractions.'
    )
    for role in bare if setting and len(bare) > 1 else ():
        if headings.unit(reading.heading(role)) not in (None, setting):
            raise InputError(f"{reading.where(role)} states another unit than {setting}. {remedy}")
    if "default_rate" not in bare or not n.any():
        return
    if pds is None:
        check_unit(reading, "default_rate", d[n > 0] / n[n > 0], n[n > 0])
        return
    unit = reading.stated_unit("default_rate") or "fraction"
    expected = float(n @ pds)
    reading.notices.append(
        f'Numbers without a unit in "{heading}" were read as {UNIT_NAMES[unit]}.'
    )
    too_few = unit != "fraction" and d.sum() < expected / _DOUBTFUL
    too_many = not setting and d.sum() > _FAR * max(expected, 1)
    if (too_few or too_many) and not headings.unit(heading):
        reading.doubts.append(
            Doubt(
                f'Read as {UNIT_NAMES[unit]}, "{heading}" gives {d.sum():,.0f} defaults where the '
                f"PDs expect {expected:,.1f}. Its unit is therefore uncertain.",
                f"Check its unit. {remedy}",
            )
        )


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
    expected = n @ rates
    mean = n @ rates / n.sum()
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
    doubt = Doubt(f"{where} may be in percent or in fractions. {evidence}.", remedy)
    if hopeless:
        raise InputError(str(doubt))
    if doubtful:
        reading.doubts.append(doubt)
