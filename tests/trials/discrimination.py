"""Trials of the checks of the ranking."""

import numpy as np
import pandas as pd
from scipy.special import ndtri

from ratingbook import Study, expected_ar
from trials.banks import in_a_year, portfolio, scale
from trials.trial import Scenario, Watch

PDS, SHARES = scale(10)
AUC = (1 + expected_ar(SHARES, PDS)) / 2
SEGMENTS = {"Large": 0.6, "Middle": 0.3, "Small": 0.1}
CALM = {"red": 0.02, "alarm": 0.1}


def flattened(weight):
    """True PDs that keep this much of the stated ones' spread, at the same average."""
    flatter = PDS**weight * (SHARES @ PDS) / (SHARES @ PDS**weight)
    return lambda table: flatter[table["grade"] - 1]


def in_the_small_segment(table):
    return np.where(table["segment"] == "Small", flattened(0.15)(table), table["pd"])


def bank(obligors, truth=None):
    def make(random):
        table = portfolio(random, 10, obligors, segments=SEGMENTS, truth=truth)
        return Study({"file": table, "pd_unit": "fraction"}, development={"auc": AUC})

    return make


def challenged(own_noise, other_noise, obligors=10_000):
    def make(random):
        risk, edges = random.standard_normal(obligors), ndtri(np.cumsum(SHARES)[:-1])
        chance = in_a_year(PDS[np.searchsorted(edges, risk)], 0.12, random.standard_normal())
        grade, other = (
            np.searchsorted(edges, (risk + x * random.standard_normal(obligors)) / np.hypot(1, x))
            for x in (own_noise, other_noise)
        )
        table = {
            "grade": grade + 1,
            "challenger": other,
            "default": random.random(obligors) < chance,
        }
        return Study(pd.DataFrame(table))

    return make


def watching(checks, **options):
    return [Watch(name, **options) for name in checks.split()]


SCENARIOS = [
    *(
        Scenario(
            f"The rating ranks as its PDs imply, and as at development: {size:,} obligors",
            bank(size),
            watching("discrimination discrimination_segment auc_development", at_most=CALM),
        )
        for size in (2000, 2_000_000)
    ),
    *(
        Scenario(
            f"The AUC is about 0.1 below the PDs and development: {size:,} obligors",
            bank(size, flattened(0.6)),
            watching("discrimination auc_development", fault=True, at_most={"green": 0.05}),
        )
        for size in (2000, 50_000)
    ),
    Scenario(
        "The rating hardly ranks in a tenth of 50,000 obligors",
        bank(50_000, in_the_small_segment),
        [Watch("discrimination_segment", True, "Small", {"green": 0.05}, {"red": 0.7})],
    ),
    Scenario(
        "An equally good challenger: 10,000 obligors",
        challenged(0.5, 0.5),
        [Watch("challenger", at_most=CALM)],
    ),
    Scenario(
        "A challenger whose AUC is about 0.1 higher: 10,000 obligors",
        challenged(1.0, 0.0),
        [Watch("challenger", True, at_most={"green": 0.05})],
    ),
]
