"""Trials of the check of the risk factors."""

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri

from ratingbook import Study
from trials.banks import scale
from trials.trial import Scenario, Watch

PDS, SHARES = scale(10)
EDGES = ndtri(np.cumsum(SHARES)[:-1])
AGENCY = np.array(["AAA", "AA", "A", "BBB+", "BBB", "BBB-", "BB", "B", "CCC", "CC"])
CALM = {"alarm": 0.1}
FOUND = {"fault": True, "at_most": {"green": 0.05}, "at_least": {"alarm": 0.9}}


def measured(obligors, loadings, *, shadow=False):
    """A factor for each loading, which is its correlation with the risk behind the grades."""

    def make(random):
        risk = random.standard_normal(obligors)
        grade = np.searchsorted(EDGES, risk)

        def seen(loading):
            return loading * risk + np.sqrt(1 - loading**2) * random.standard_normal(obligors)

        factors = {f"x{place}": seen(x) for place, x in enumerate(loadings)}
        table = pd.DataFrame({"grade": grade + 1} | factors)
        if shadow:
            table["external_rating"] = AGENCY[np.searchsorted(EDGES, seen(0.9))]
        else:
            table["default"] = random.random(obligors) < PDS[grade]
        return Study({"file": table, "factors": list(factors)})

    return make


def classed(obligors, classes, loading, *, multiple=1.0, text=True):
    """A factor in equal classes, of which the first defaults at a multiple of its PDs."""
    risk, cuts = ndtri(np.cumsum(SHARES) - SHARES / 2), ndtri(np.arange(1, classes) / classes)
    below = ndtr((cuts - loading * risk[:, None]) / np.sqrt(1 - loading**2))
    chance = np.diff(below, prepend=0, append=1)

    def make(random):
        n = random.multinomial(obligors, (SHARES[:, None] * chance).ravel())
        grade, place = np.indices(chance.shape).reshape(2, -1)
        d = random.binomial(n, PDS[grade] * np.where(place == 0, multiple, 1))
        factor = [f"class {x}" for x in place] if text else place
        table = pd.DataFrame({"grade": grade + 1, "x": factor, "obligors": n, "defaults": d})
        return Study({"file": table, "factors": ["x"]})

    return make


def trial(bank, make, banks=100, **options):
    return Scenario(bank, make, [Watch("factor", **options)], banks)


SCENARIOS = [
    trial("A true factor on about 25 defaults", measured(1300, [0.3]), at_most=CALM),
    trial(
        "Ten true factors: 3,000 obligors", measured(3000, np.linspace(0.15, 0.7, 10)), at_most=CALM
    ),
    trial(
        "Three true factors in a shadow rating: 300 obligors",
        measured(300, [0.2, 0.4, 0.6], shadow=True),
        at_most=CALM,
    ),
    trial(
        "A factor of pure noise in a shadow rating: 3,000 obligors",
        measured(3000, [0.0], shadow=True),
        50,
        **FOUND,
    ),
    trial(
        "A significant but useless factor: 2,000,000 obligors",
        classed(2_000_000, 10, 0.05, text=False),
        50,
        **FOUND,
    ),
    *(
        trial(
            f"A text factor that the rating uses in full: {size:,} obligors",
            classed(size, 8, 0.5),
            banks,
            at_most=CALM,
        )
        for size, banks in ((3000, 100), (2_000_000, 50))
    ),
    trial(
        "A text factor of pure noise in 40 categories: 15,000 obligors",
        classed(15_000, 40, 0.0),
        fault=True,
        at_most={"green": 0.05},
    ),
    trial(
        "One of three categories defaults at three times its PDs: 5,000 obligors",
        classed(5000, 3, 0.0, multiple=3),
        50,
        **FOUND,
    ),
]
