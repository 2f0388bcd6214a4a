"""Trials of the order of the grades, external ratings and the drift of factors."""

import numpy as np
import pandas as pd
from scipy.special import ndtri

from ratingbook import Study
from trials.backtesting import SEGMENTS, bank, offset, years
from trials.banks import scale
from trials.trial import Scenario, Watch

PDS, SHARES = scale(10)
EDGES = ndtri(np.cumsum(SHARES)[:-1])
CALM = {"red": 0.01, "alarm": 0.1}
FOUND = {"fault": True, "at_most": {"green": 0.05}, "at_least": {"alarm": 0.8}}


def true_pds(seventh, eighth):
    pds = PDS.copy()
    pds[[6, 7]] = seventh, eighth
    return lambda table: pds[table["grade"] - 1]


def compared(obligors, shift=0.0, loading=0.9):
    def make(random):
        risk = random.standard_normal(obligors)
        other = loading * risk + np.sqrt(1 - loading**2) * random.standard_normal(obligors) + shift
        own, external = (np.searchsorted(EDGES, x) + 1 for x in (risk, other))
        return Study(
            pd.DataFrame({"grade": own, "external_rating": external}), scale=list(range(1, 11))
        )

    return make


def drifting(obligors, shift=0.0, factors=5):
    def make(random):
        period = np.repeat([2023, 2024], obligors)
        values = {
            f"x{i}": random.standard_normal(2 * obligors) + shift * (period == 2024)
            for i in range(factors)
        }
        table = pd.DataFrame(
            {"period": period, "grade": random.integers(1, 4, 2 * obligors)} | values
        )
        return Study({"file": table, "factors": list(values)})

    return make


SCENARIOS = [
    *(
        Scenario(
            f"Grades in order, and alike across segments: {size:,} obligors, {years(periods)}",
            bank(25, size, periods, segments=SEGMENTS),
            [Watch(name, at_most=CALM) for name in ("grade_order", "grade_homogeneity")],
            100,
        )
        for size, periods in ((2000, 1), (200_000, 5))
    ),
    Scenario(
        "Two neighbouring grades of equal risk: 200,000 obligors, 5 years",
        bank(10, 200_000, 5, truth=true_pds(seventh=0.03, eighth=0.03)),
        [Watch("grade_order", at_most=CALM)],
        100,
    ),
    Scenario(
        "A grade at twice the risk of the next worse one: 20,000 obligors, 5 years",
        bank(10, 20_000, 5, truth=true_pds(seventh=PDS[7], eighth=PDS[6])),
        [Watch("grade_order", **FOUND)],
        100,
    ),
    Scenario(
        "A segment at 2.7 times the others' risk in every grade: 20,000 obligors, 3 years",
        bank(10, 20_000, 3, segments=SEGMENTS, truth=offset),
        [Watch("grade_homogeneity", **FOUND)],
        100,
    ),
    *(
        Scenario(
            f"External ratings that agree: {size:,} obligors",
            compared(size),
            [Watch("external_rating", at_most=CALM)],
            100,
        )
        for size in (25, 5000)
    ),
    Scenario(
        "Grades a notch better than the external ratings: 100 obligors",
        compared(100, 0.5),
        [Watch("external_rating", **FOUND)],
        100,
    ),
    Scenario(
        "Grades that hardly follow the external ratings: 100 obligors",
        compared(100, loading=0.2),
        [Watch("external_rating", **FOUND)],
        100,
    ),
    *(
        Scenario(
            f"Five unchanged factors: {size:,} obligors",
            drifting(size),
            [Watch("factor_drift", at_most=CALM)],
            100,
        )
        for size in (150, 5000)
    ),
    Scenario(
        "A factor that moved by half its spread: 1,000 obligors",
        drifting(1000, 0.5, 1),
        [Watch("factor_drift", **FOUND)],
        100,
    ),
]
