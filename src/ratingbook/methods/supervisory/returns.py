"""What the bank must disclose, and the risk weights that rest on its PDs."""

from __future__ import annotations

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ratingbook.errors import InputError
from ratingbook.methods.core import basel, checks
from ratingbook.methods.core.checks import Array

# Each row of template EU CR9: its lowest PD and the PD above its highest, in percent.
_RANGES = {
    "0010": (0, 0.15),
    "0020": (0, 0.10),
    "0030": (0.10, 0.15),
    "0040": (0.15, 0.25),
    "0050": (0.25, 0.50),
    "0060": (0.50, 0.75),
    "0070": (0.75, 2.5),
    "0080": (0.75, 1.75),
    "0090": (1.75, 2.5),
    "0100": (2.5, 10),
    "0110": (2.5, 5),
    "0120": (5, 10),
    "0130": (10, 100),
    "0140": (10, 20),
    "0150": (20, 30),
    "0160": (30, 100),
    "0170": (100, 200),
}
OF_WHICH = ("0020", "0030", "0080", "0090", "0110", "0120", "0140", "0150", "0160")
HISTORY_YEARS = 5

_EDGES = np.unique(list(_RANGES.values())) / 100
# For each row of the template: whether it holds the PDs from each edge to the next.
_HOLDS = np.array([(low / 100 <= _EDGES) & (high / 100 > _EDGES) for low, high in _RANGES.values()])
_LAST_YEAR = 9999


def _in_four_bytes(numbers: Array) -> Array:
    """As a float holds them, which is rounded, and as SAS does, which is cut off."""
    fractions, exponents = np.frexp(numbers)
    # A double's first four bytes have 21 bits, and IBM's form has from 21 to 24.
    cut = [
        np.ldexp(np.floor(np.ldexp(fractions, bits)), exponents - bits) for bits in range(21, 25)
    ]
    return np.array([numbers.astype(np.float32), *cut])


# For each edge, the lower numbers that it becomes in four bytes, as a fraction or in percent.
_SHORT_EDGES = np.vstack([_in_four_bytes(_EDGES), _in_four_bytes(100 * _EDGES) / 100]).T


def pd_range_table(
    pds: ArrayLike,
    defaults: ArrayLike,
    obligors: ArrayLike | None = None,
    *,
    exposures: ArrayLike | None = None,
    periods: ArrayLike | None = None,
) -> pd.DataFrame:
    """Obligors and defaults in the fixed ranges of PDs of template EU CR9.

    A range includes its lower end. `historical_default_rate` is ``Σ (D_t / N_t) / years``, over
    those of the last five years in which the range had obligors.

    Parameters
    ----------
    pds
        Each row's PD at the start of its period, as a fraction. A PD of 1 is in default already.
    defaults, obligors
        The counts in each row. Without `obligors`, a row is one obligor, and a default is 1.
    exposures
        Each row's whole exposure, for `exposure_weighted_pd`, which weighs the PDs given here.
    periods
        Each row's year, as a number. The last one is reported. Numbers that are no years, such
        as 202412, are taken to be a year apart.

    Returns
    -------
    DataFrame
        The template's 17 rows, as in ``tables/cr9.csv``, and the `years` behind each mean.

    Raises
    ------
    InputError
        If the counts are impossible, a PD lies outside 0 to 1, or an exposure is negative.
    NotAssessed
        If there is no obligor.

    References
    ----------
    EBA, data point model, table K_29.00, for the rows and columns of template EU CR9.

    Examples
    --------
    >>> table = pd_range_table([0.0015, 0.002], defaults=[1, 2], obligors=[400, 600])
    >>> table.set_index("row").loc["0040", ["obligors", "default_rate"]].tolist()
    [1000.0, 0.003]
    """
    p, n, d = checks.rows(checks.probabilities(pds), "pds", defaults, obligors)
    exposure = np.zeros_like(n)
    if exposures is not None:
        exposure = np.nan_to_num(checks.numbers(exposures, "exposures", gaps=True))
    year = np.zeros_like(n)
    if periods is not None:
        year = checks.numbers(periods, "periods")
    checks.same_length(pds=p, exposures=exposure, periods=year)
    if (exposure < 0).any():
        raise InputError("An exposure is negative. Correct it, or leave it empty.")

    are_calendar_years = not (year % 1).any() and year.max() <= _LAST_YEAR
    if are_calendar_years:
        years_back = (year.max() - year).astype(int)
    else:
        _, years_back = np.unique(-year, return_inverse=True)
    (counts,) = range_sums(p, [n, d, n * p], years_back)
    (exposure_sums,) = range_sums(p, [exposure, exposure * p], years_back)
    return range_table(counts, exposure_sums[:, 0])


def range_sums(
    pds: Array, amounts: list[Array], years_back: ArrayLike = 0, part: ArrayLike = 0, parts: int = 1
) -> Array:
    """Add up some amounts of each row. The axes are part, amount, years back and template row."""
    shape = (parts, HISTORY_YEARS + 1, len(_EDGES))
    year = np.minimum(years_back, HISTORY_YEARS)  # the last place takes all earlier years
    cell = (np.multiply(part, shape[1]) + year) * shape[2] + _lower_edges(pds)
    sums = np.array([np.bincount(cell, amount, np.prod(shape)) for amount in amounts], dtype=float)
    return (sums.reshape(-1, *shape)[:, :, :HISTORY_YEARS] @ _HOLDS.T).swapaxes(0, 1)


def _lower_edges(pds: Array) -> Array:
    """The place of the edge at or below each PD.

    An edge may be stored a last digit low, or have passed through four bytes. It is still the edge.
    """
    places = np.searchsorted(_EDGES * (1 - 1e-12), pds, side="right") - 1
    near = np.flatnonzero(pds > _EDGES[places + 1] * (1 - 1e-6))
    is_edge = np.isclose(pds[near, None], _SHORT_EDGES[places[near] + 1], rtol=1e-12, atol=0)
    places[near] += is_edge.any(axis=1)
    return places


def range_table(counts: Array, exposures: Array) -> pd.DataFrame:
    """The template, from the `range_sums` of one part.

    `counts` has obligors, defaults and obligors times PD, for each year. `exposures` has exposure
    and exposure times PD, for one day.
    """
    obligors, defaults, expected = counts.copy()
    exposure, weighted = exposures
    defaults[:, -1] = np.nan  # who is in default cannot default
    names = [f"{low:.2f} to <{high:.2f}" for low, high in _RANGES.values()]
    rates = checks.ratio(defaults, obligors)
    years = (~np.isnan(rates)).sum(axis=0)
    table = {
        "row": list(_RANGES),
        "pd_range": [*names[:-1], "100.00 (default)"],
        "obligors": obligors[0],
        "defaults": defaults[0],
        "default_rate": rates[0],
        "exposure_weighted_pd": checks.ratio(weighted, exposure),
        "average_pd": checks.ratio(expected[0], obligors[0]),
        "historical_default_rate": checks.ratio(np.nansum(rates, axis=0), years),
        "years": years,
    }
    return pd.DataFrame(table)


def risk_weights(
    pds: ArrayLike,
    *,
    exposure_class: str = "corporate",
    lgd: float = 0.45,
    maturity: float = 2.5,
    pd_floor: float | None = 0.0005,
) -> Array:
    """The risk weights of the IRB approach, without a scaling factor.

    They are ``12.5 LGD (Φ((Φ⁻¹(PD) + √ρ Φ⁻¹(0.999)) / √(1 - ρ)) - PD)``. For all but retail, that
    is multiplied by ``(1 + (M - 2.5) b) / (1 - 1.5 b)``, with ``b = (0.11852 - 0.05478 ln PD)²``.
    That factor has a pole at a PD of 0.0003%, so ``b`` takes no PD below 0.001%.

    Parameters
    ----------
    pds
        PDs, as fractions.
    exposure_class
        One of corporate, sovereign, institution, mortgage, revolving and other_retail.
    lgd, maturity
        The loss given default, and the maturity M in years from 1 to 5.
    pd_floor
        The lowest PD that counts, which may be 0. None takes that of the class, as a report does:
        0 for sovereign, 0.1% for revolving and 0.05% for the others.

    Raises
    ------
    InputError
        If a PD or an option lies outside its range, or the class is unknown.

    References
    ----------
    Basel Committee (2006), International convergence of capital measurement and capital standards
    (Basel II), paragraphs 272 and 328 to 330.

    CRR, Articles 160 and 163, for the floors.

    Examples
    --------
    >>> risk_weights([0.01, 0.02]).round(4).tolist()
    [0.9232, 1.1485]
    """
    checks.probabilities(checks.number(lgd, "lgd"), name="lgd")
    if not 1 <= checks.number(maturity, "maturity") <= 5:
        raise InputError(f"maturity is {maturity:g}, but must be from 1 to 5 years.")
    floor = basel.checked_floor(pd_floor, str(exposure_class))
    return 12.5 * basel.capital(pds, lgd, floor, str(exposure_class), maturity)
