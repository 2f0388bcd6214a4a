"""Trials of banks whose model changed, without a word of that in their settings."""

import numpy as np
import pandas as pd

from ratingbook import Study
from trials.backtesting import AREA, NOT_GREEN, times
from trials.banks import portfolio
from trials.trial import REPORT, Scenario, Watch

YEARS = 8


def recalibrated(earlier, today, years_since):
    """The stated PDs are the true ones times `earlier`, and then times `today`."""

    def stated(table):
        return table["pd"] * np.where(table["period"] > 2000 + YEARS - years_since, today, earlier)

    return lambda random: study(
        portfolio(random, 10, 20_000, YEARS, persistence=0.3, stated=stated)
    )


def rescaled(today, years_since):
    """Seven grades become twelve. Both scales see the same economy, and the old PDs were right."""

    def make(random):
        seed = random.integers(2**32)
        old, new = (
            portfolio(np.random.default_rng(seed), grades, 20_000, YEARS, persistence=0.3, **more)
            for grades, more in ((7, {}), (12, {"stated": times(today)}))
        )
        is_since = new["period"] > 2000 + YEARS - years_since
        return study(pd.concat([old[old["period"] < new["period"][is_since].min()], new[is_since]]))

    return make


def study(table):
    return Study({"file": table, "pd_unit": "fraction"})


def sound(name, make):
    watches = [Watch(REPORT, at_most={"red": 0.05}), Watch(AREA), Watch("data", True)]
    return Scenario(f"{name}: 20,000 obligors, 8 years", make, watches)


def halved(name, make, *more):
    watches = [Watch(AREA, True, at_most=NOT_GREEN), *more]
    return Scenario(f"{name}: 20,000 obligors, 8 years", make, watches)


SCENARIOS = [
    sound("PDs mended last year, from a third of the truth", recalibrated(1 / 3, 1, 1)),
    sound("PDs cut three years ago, from twice the truth to the truth", recalibrated(2, 1, 3)),
    sound("A new scale with right PDs last year", rescaled(1, 1)),
    sound("A new scale with right PDs four years ago", rescaled(1, 4)),
    halved("Right PDs halved last year", recalibrated(1, 0.5, 1), Watch("pd_direction", True)),
    halved("Cautious PDs cut to half the truth three years ago", recalibrated(2, 0.5, 3)),
    halved("PDs raised last year, but only to half the truth", recalibrated(0.25, 0.5, 1)),
    halved("A new scale at half the truth last year", rescaled(0.5, 1)),
    halved("A new scale at half the truth four years ago", rescaled(0.5, 4)),
    Scenario(
        "Cautious PDs, and true ones doubled for the last 3 of 10 years: 20,000 obligors, "
        "correlation 0.04",
        lambda random: study(
            portfolio(
                random,
                years=10,
                correlation=0.04,
                truth=lambda x: x["pd"] * np.where(x["period"] > 2007, 2, 0.7),
            )
        ),
        [Watch("pd_recent", True), Watch(AREA, True)],
    ),
]
