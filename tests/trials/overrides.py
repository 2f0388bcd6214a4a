"""Trials of the checks of overrides."""

import numpy as np
import pandas as pd

from ratingbook import Study
from trials.banks import in_a_year, scale
from trials.trial import Scenario, Watch

PDS, SHARES = scale(10)
_RISKY = PDS > SHARES @ PDS
BOUND = SHARES @ np.where(_RISKY, 1 - PDS, PDS)
CALM = {"red": 0.02, "alarm": 0.1}
RARELY_GREEN = {"green": 0.1}


def bank(obligors, rate, upgrades=0.5, notches=1, informed=True):
    """Overrides by so many notches, which are right if `informed` and else pure noise.

    The proposals are not drawn, since the bound follows from them and the fault is set against it.
    """

    def make(random):
        proposed, way = np.indices((10, 3)).reshape(2, -1)
        step = notches * (way - 1)
        grade = np.clip(proposed + step, 0, 9)
        grade = np.where(grade == proposed, proposed - step, grade)  # turned round at the ends
        chance = [rate * upgrades, 1 - rate, rate * (1 - upgrades)]
        n = random.multinomial(np.round(obligors * SHARES).astype(int), chance).ravel()
        true_pds = in_a_year(PDS[grade if informed else proposed], 0.12, random.standard_normal())
        table = {"grade": grade + 1, "proposed_grade": proposed + 1, "obligors": n}
        return Study(
            pd.DataFrame(table | {"defaults": random.binomial(n, true_pds)}),
            scale={place: f"{100 * p:.8f}%" for place, p in enumerate(PDS, 1)},
        )

    return make


def watching(**options):
    return [Watch(f"override_{name}", **options) for name in ("rate", "effect", "balance")]


SCENARIOS = [
    Scenario(
        "Sound overrides, as many as the bound: 1,000 obligors",
        bank(1000, BOUND),
        watching(at_most=CALM),
    ),
    Scenario(
        "Sound overrides, 5% above the bound and 55% upgrades: 2,000,000 obligors",
        bank(2_000_000, 1.05 * BOUND, 0.55),
        watching(at_most=CALM, at_least={"green": 0.95}),
        50,
    ),
    Scenario(
        "Overrides at 1.25 times the bound, two to one upgrades: 500 obligors",
        bank(500, 1.25 * BOUND, 2 / 3),
        [Watch(x, True, at_most=RARELY_GREEN) for x in ("override_rate", "override_balance")],
    ),
    Scenario(
        "Uninformed overrides by four grades, at twice the bound, most of them up: 20,000 obligors",
        bank(20_000, 2 * BOUND, 0.8, 4, informed=False),
        watching(fault=True, at_most={"green": 0.05}, at_least={"alarm": 0.9}),
        100,
    ),
]
