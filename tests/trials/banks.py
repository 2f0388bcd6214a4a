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


def portfolio(
    random,
    grades=10,
    obligors=20_000,
    years=1,
    *,
    correlation=0.12,
    persistence=0.0,
    segments=None,
    truth=None,
    pds=None,
    shares=None,
):
    """Counts by period, segment and grade.

    `segments` gives each segment's share. `truth` takes the table and returns its true PDs, which
    are the stated ones unless given. `persistence` correlates the economies of successive years.
    """
    usual = scale(grades)
    pds, shares = usual[0] if pds is None else pds, usual[1] if shares is None else shares
    parts = segments or {"all": 1.0}
    index = [range(2001, 2001 + years), list(parts), range(1, len(pds) + 1)]
    table = pd.MultiIndex.from_product(index, names=["period", "segment", "grade"]).to_frame(False)
    table["pd"] = np.asarray(pds)[table["grade"] - 1]
    cells = np.outer(list(parts.values()), shares).ravel()
    table["obligors"] = random.multinomial(obligors, cells / cells.sum(), years).ravel()
    economy = random.standard_normal(years)
    for year in range(1, years):
        economy[year] = (
            persistence * economy[year - 1] + np.sqrt(1 - persistence**2) * economy[year]
        )
    true_pds = np.minimum(table["pd"] if truth is None else truth(table), 0.99)
    chance = in_a_year(true_pds, correlation, economy[table["period"] - 2001])
    table["defaults"] = random.binomial(table["obligors"], chance)
    return table if segments else table.drop(columns="segment")
