"""Synthetic portfolios under the one-factor model. None of this uses the package's own methods."""

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri


def scale(grades, best=0.0003, worst=0.2):
    """PDs that rise geometrically, and a bell of shares that peaks near a PD of 1%."""
    place = np.linspace(0, 1, grades)
    shares = np.exp(-(((place - 0.5) / 0.22) ** 2) / 2)
    return np.geomspace(best, worst, grades), shares / shares.sum()


def in_a_year(pds, correlation, economy):
    return ndtr((ndtri(pds) - np.sqrt(correlation) * economy) / np.sqrt(1 - correlation))


def autoregression(random, shape, persistence):
    """Standard normal series, with the years first."""
    series = random.standard_normal(shape)
    for year in range(1, len(series)):
        series[year] = persistence * series[year - 1] + np.sqrt(1 - persistence**2) * series[year]
    return series


def portfolio(
    random,
    grades=10,
    obligors=20_000,
    years=1,
    *,
    correlation=0.12,
    persistence=0.0,
    segments=None,
    own_cycle=0.0,
    foreseen=0.0,
    truth=None,
    stated=None,
    pds=None,
    shares=None,
    chance=in_a_year,
    growth=1.0,
    drift=0.0,
):
    """Counts by period, segment and grade.

    `segments` gives each segment's share, and `own_cycle` the share of its systematic variance that
    is its own. `persistence` correlates the economies of successive years. The PDs follow the share
    `foreseen` of the systematic variance. `truth` and `stated` take the table and return its true
    and its stated PDs, which are the scale's unless given. `chance` turns true PDs into a year's.
    The portfolio grows by the factor `growth`, and a year's economy moves obligors by `drift`.
    """
    usual = scale(grades)
    pds, shares = usual[0] if pds is None else pds, usual[1] if shares is None else shares
    parts = segments or {"all": 1.0}
    index = [range(2001, 2001 + years), list(parts), range(1, len(pds) + 1)]
    table = pd.MultiIndex.from_product(index, names=["period", "segment", "grade"]).to_frame(False)
    year, part, grade = (x.ravel() for x in np.indices([len(x) for x in index]))
    common, known = autoregression(random, (years, 2), persistence).T
    own = autoregression(random, (years, len(parts)), persistence)
    economy = np.sqrt(1 - own_cycle) * common[year] + np.sqrt(own_cycle) * own[year, part]

    cells = np.array(list(parts.values()))[part] * np.asarray(shares)[grade]
    cells = (cells * np.exp(-drift * common[year] * grade / len(pds))).reshape(years, -1)
    sizes = np.round(obligors * np.geomspace(1, growth, years)).astype(int)
    table["obligors"] = random.multinomial(sizes, cells / cells.sum(axis=1)[:, None]).ravel()
    seen = correlation * foreseen
    table["pd"] = (
        in_a_year(np.asarray(pds)[grade], seen, known[year]) if seen else np.asarray(pds)[grade]
    )
    true_pds = np.minimum(table["pd"] if truth is None else truth(table), 0.99)
    rest = (correlation - seen) / (1 - seen)
    table["defaults"] = random.binomial(table["obligors"], chance(true_pds, rest, economy))
    if stated:
        table["pd"] = stated(table)
    return table if segments else table.drop(columns="segment")
