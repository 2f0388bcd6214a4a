"""Trials of the checks of stability."""

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri

from ratingbook import Study
from trials.banks import scale
from trials.trial import Scenario, Watch

CALM = {"red": 0.02, "alarm": 0.1}
RARELY_GREEN = {"green": 0.1}


def edges(grades):
    return ndtri(np.cumsum(scale(grades)[1])[:-1])


def profile(grades, obligors, shift=0.0, spread=1.0, earlier=None):
    """A normal risk that has moved and narrowed. Development is exact, or `earlier` obligors."""

    def make(random):
        then, names = scale(grades)[1], list(range(1, grades + 1))
        now = np.diff(ndtr((edges(grades) - shift) / spread), prepend=0, append=1)
        table = pd.DataFrame({"grade": names, "obligors": random.multinomial(obligors, now)})
        given = random.multinomial(earlier, then) if earlier else then
        shares = dict(zip(names, given.tolist(), strict=True))
        return Study(table, scale=names, development={"grade_shares": shares})

    return make


def migrating(grades, obligors, correlation, jumping=0.0):
    """A normal risk that reverts to its mean. A share of the obligors falls four grades."""
    risk = ndtri((np.arange(4000) + 0.5) / 4000)[:, None]
    below = ndtr((edges(grades) - correlation * risk) / np.sqrt(1 - correlation**2))
    chance = np.zeros((grades, grades))
    rows = np.diff(below, prepend=0, append=1) / len(risk)
    np.add.at(chance, np.searchsorted(edges(grades), risk[:, 0]), rows)
    chance = (1 - jumping) * chance + jumping * np.eye(grades, k=4) * chance.sum(axis=1)[:, None]

    def make(random):
        start, end = np.indices(chance.shape).reshape(2, -1) + 1
        n = random.multinomial(obligors, chance.ravel() / chance.sum())
        table = pd.DataFrame({"grade": start, "next_grade": end, "obligors": n})
        return Study(table, scale=list(range(1, grades + 1)))

    return make


def both(**options):
    return [Watch(name, **options) for name in ("stability", "concentration")]


SCENARIOS = [
    Scenario(
        "An unchanged population: 200 obligors in 25 grades",
        profile(25, 200),
        both(at_most=CALM),
        100,
    ),
    Scenario(
        "An unchanged population: 1,000 obligors in 10 grades, and 300 at development",
        profile(10, 1000, earlier=300),
        both(at_most=CALM),
        100,
    ),
    Scenario(
        "A population that has hardly moved: 2,000,000 obligors",
        profile(10, 2_000_000, 0.1, 0.97),
        both(at_most=CALM, at_least={"green": 0.95}),
        50,
    ),
    Scenario(
        "A true stability index of 0.1: 500 obligors",
        profile(10, 500, 0.325),
        [Watch("stability", True, at_most=RARELY_GREEN)],
        100,
    ),
    Scenario(
        "The spread of risk has halved: 2,000 obligors",
        profile(10, 2000, spread=0.5),
        both(fault=True, at_most={"green": 0.05}, at_least={"alarm": 0.95}),
        50,
    ),
    Scenario(
        "The shares' variation has risen by a quarter: 500 obligors",
        profile(10, 500, spread=0.83),
        [Watch("concentration", True, at_most=RARELY_GREEN)],
        100,
    ),
    *(
        Scenario(
            f"Ratings revert to the mean: {size:,} obligors in 25 grades",
            migrating(25, size, 0.8),
            [Watch("migration", at_most=CALM, at_least={"green": 0.9})],
            banks,
        )
        for size, banks in ((300, 100), (2_000_000, 50))
    ),
    Scenario(
        "Rated again at random: 1,000 obligors in 25 grades",
        migrating(25, 1000, 0.0),
        [Watch("migration", True, at_most={"green": 0.05}, at_least={"alarm": 0.95})],
        50,
    ),
    Scenario(
        "A tenth of 5,000 obligors fall four grades",
        migrating(10, 5000, 0.9, 0.1),
        [Watch("migration", True, at_most={"green": 0.05})],
        50,
    ),
]
