"""Trials of the lifetime PDs, on histories whose true curves follow from a known chain."""

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri

from ratingbook import Study
from trials.banks import autoregression, scale
from trials.trial import Scenario, Watch

PDS, SHARES = scale(7, best=0.0005, worst=0.2)
SIZE, HORIZON = len(PDS), 5


def chances(after_a_fall=1.0):
    """A year's moves to each grade and to default. `after_a_fall` multiplies those downward."""
    steps = np.arange(SIZE) - np.arange(SIZE)[:, None]
    moves = np.where(steps, 0.09 * 0.2 ** (np.abs(steps) - 1.0), 0)
    matrix = np.c_[np.where(steps > 0, after_a_fall * moves, moves), after_a_fall * PDS]
    return matrix + np.eye(SIZE, SIZE + 1) * (1 - matrix.sum(axis=1, keepdims=True))


def in_an_economy(matrix, correlation, economy):
    """The chance of each state or a better one, which the economy shifts on the probit scale."""
    probit = ndtri(np.clip(matrix.cumsum(axis=1)[:, :-1], 1e-15, 1 - 1e-15))
    return ndtr((probit + np.sqrt(correlation) * economy) / np.sqrt(1 - correlation))


def history(random, obligors, years, correlation=0.12, persistence=0.3, momentum=1.0, flight=0.0):
    """Year-end events. The withdrawn are 6% a year, and `flight` of those about to default."""
    grade, number = random.choice(SIZE, obligors, p=SHARES), np.arange(obligors)
    fell, parts = np.zeros(obligors, dtype=int), [(number, 2000, grade)]
    for year, economy in enumerate(autoregression(random, years, persistence), 2001):
        edges = np.array([in_an_economy(chances(x), correlation, economy) for x in (1, momentum)])
        state = (random.random((obligors, 1)) > edges[fell, grade]).sum(axis=1)
        left = random.random(obligors) < np.where(state == SIZE, flight, 0.06)
        state, gone = np.where(left, SIZE + 1, state), left | (state == SIZE)
        parts.append((number[state != grade], year, state[state != grade]))
        fell = np.where(state == grade, fell, state > grade) * ~gone
        number = np.where(gone, number.max() + np.cumsum(gone), number)
        grade = np.where(gone, random.choice(SIZE, obligors, p=SHARES), state)
        parts.append((number[gone], year, grade[gone]))
    names = np.array([*map(str, range(1, SIZE + 1)), "D", "NR"])
    return pd.concat(
        pd.DataFrame({"obligor": who, "rated_on": f"{year}-12-31", "grade": names[state]})
        for who, year, state in parts
    )


def true_curves():
    square = np.vstack([chances(), np.eye(SIZE + 1)[-1]])
    return np.array([np.linalg.matrix_power(square, x + 1)[:-1, -1] for x in range(HORIZON)]).T


def bank(obligors, years, stated=lambda curves: curves, **world):
    def make(random):
        curves = pd.DataFrame(stated(true_curves()), columns=range(1, HORIZON + 1))
        events = history(random, obligors, years, **world)
        return Study(
            {"file": events, "rows": "events", "observed_until": f"{2000 + years}-12-31"},
            scale=list(range(1, SIZE + 1)),
            lifetime_pds=curves.assign(grade=range(1, SIZE + 1)),
        )

    return make


def without_migration(curves):
    return 1 - (1 - curves[:, :1]) ** np.arange(1, HORIZON + 1)


def one_grade_at_a_third(curves):
    return curves / np.where(np.arange(SIZE) == 3, 3, 1)[:, None]


SOUND = [Watch("lifetime_pd", at_most={"red": 0.01})]
FOUND = [Watch("lifetime_pd", fault=True, at_most={"green": 0.05}, at_least={"alarm": 0.9})]
SCENARIOS = [
    Scenario(f"Right lifetime PDs: {words}", make, watches, 100)
    for words, make, watches in (
        ("500 obligors, 6 years", bank(500, 6), SOUND),
        ("5,000 obligors, 12 years", bank(5000, 12), SOUND),
        (
            "5,000 obligors, 6 years correlated at 0.5",
            bank(5000, 6, persistence=0.5),
            [Watch("lifetime_pd", at_most={"red": 0.05})],
        ),
        ("5,000 obligors, 8 years without a cycle", bank(5000, 8, correlation=0), SOUND),
        (
            "5,000 obligors, 8 years at twice the assumed correlation",
            bank(5000, 8, correlation=0.24),
            [Watch("lifetime_pd")],
        ),
    )
] + [
    Scenario(f"Lifetime PDs {words}: 5,000 obligors, 12 years", make, watches, 100)
    for words, make, watches in (
        ("at half the truth", bank(5000, 12, lambda x: x / 2), FOUND),
        (
            "that ignore a mild migration, and so are too low in the best grades",
            bank(5000, 12, without_migration),
            [Watch("lifetime_pd", fault=True, at_most={"green": 0.05})],
        ),
        ("of one grade at a third of the truth", bank(5000, 12, one_grade_at_a_third), FOUND),
        (
            "that ignore a momentum of 2.5 times",
            bank(5000, 12, momentum=2.5),
            [Watch("lifetime_pd", fault=True)],
        ),
        (
            "at half the truth, where half of the defaulters are withdrawn first",
            bank(5000, 12, lambda x: x / 2, flight=0.5),
            [Watch("lifetime_pd", fault=True)],
        ),
    )
]
