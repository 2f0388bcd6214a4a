"""Trials in banks as they are, and in worlds that the rule for PDs was not designed for."""

import numpy as np
from scipy import stats
from scipy.special import ndtr

from trials.backtesting import AREA, NOT_GREEN, QUIET, bank, study, times
from trials.banks import in_a_year
from trials.trial import REPORT, Scenario, Watch

POINT_IN_TIME = {"philosophy": "point_in_time"}
FORESEEING = {"correlation": 0.04, "foreseen": 0.85}


def sectors(count, own_cycle=0.3):
    return {"segments": {f"S{x}": 1 for x in range(1, count + 1)}, "own_cycle": own_cycle}


def with_margins(margins):
    def make(random):
        margin = margins(random)
        return study(
            random,
            12,
            40_000,
            6,
            correlation=0.08,
            persistence=0.5,
            stated=lambda x: np.maximum(x["pd"] * margin[x["grade"] - 1], 0.0005),
            **sectors(4),
        )

    return make


def others_halved(table):
    return table["pd"] * np.where(table["grade"] == 7, 1, 0.5)


def multiplied(pds, _, economy):
    """A lognormal factor with a mean of 1, about as wide as the one-factor model at 2%."""
    return np.minimum(pds * np.exp(-0.75 * economy - 0.75**2 / 2), 1)


def heavy_tailed(pds, correlation, economy):
    """Student's t with four degrees of freedom. The threshold is solved so that PDs stay right."""
    factor = stats.t(4, scale=np.sqrt(0.5))
    years = factor.ppf((np.arange(4000) + 0.5) / 4000)
    grid = np.geomspace(1e-6, 0.6, 80)
    means = in_a_year(grid[:, None], correlation, years).mean(axis=1)
    nominal = np.exp(np.interp(np.log(pds), np.log(means), np.log(grid)))
    return in_a_year(nominal, correlation, factor.ppf(ndtr(economy)))


NEAR_THE_GOAL = 800  # banks, where 200 could not tell a rate of 4% from one above 5%


def covered(name, make, *more, banks=200):
    return Scenario(name, make, [QUIET, Watch(AREA), *more], banks)


def beyond(name, *arguments, more=(), **options):
    watches = [Watch(REPORT), Watch(AREA), *more]
    return Scenario(name, bank(*arguments or (12, 40_000, 6), **options), watches, 100)


MARGINS = "4 sectors at correlation 0.08, years correlated 0.5, PDs floored and"
SCENARIOS = [
    covered(
        "5 sectors with cycles of their own: 40,000 obligors, 6 years",
        bank(12, 40_000, 6, **sectors(5)),
        Watch("pd_segment"),
        Watch("grade_homogeneity"),
    ),
    covered(
        "5 sectors with cycles of their own: 40,000 obligors, 1 year",
        bank(12, 40_000, 1, **sectors(5)),
    ),
    covered(
        f"{MARGINS} 1.1 to 2 times the truth, at random",
        with_margins(lambda random: random.uniform(1.1, 2, 12)),
    ),
    covered(
        f"{MARGINS} 2 times the truth in the best grade, falling to 1.1",
        with_margins(lambda _: np.linspace(2, 1.1, 12)),
    ),
    *(
        covered(
            f"Years correlated 0.5: {size:,} obligors, {count} years",
            bank(12, size, count, persistence=0.5),
            banks=NEAR_THE_GOAL,
        )
        for size, count in ((40_000, 6), (20_000, 10))
    ),
    covered(
        "One grade right, and all other PDs twice too high: 20,000 obligors, 5 years",
        bank(10, 20_000, 5, truth=others_halved),
        banks=NEAR_THE_GOAL,
    ),
    Scenario(
        "Declared point-in-time PDs that foresee 85% of a cycle at 0.04: 200,000 obligors, 6 years",
        bank(12, 200_000, 6, settings=POINT_IN_TIME, **FORESEEING),
        [QUIET, Watch(AREA, at_least={"green": 0.8}), Watch("philosophy")],
    ),
    Scenario(
        "The same point-in-time bank, with true PDs 1.5 times as high",
        bank(12, 200_000, 6, settings=POINT_IN_TIME, truth=times(1.5), **FORESEEING),
        [Watch(AREA, True, at_most=NOT_GREEN, at_least={"red": 0.9})],
    ),
    Scenario(
        "One of 4 sectors with cycles of their own at 2.2 times its PDs: 40,000 obligors, 10 years",
        bank(
            12,
            40_000,
            10,
            truth=lambda x: x["pd"] * np.where(x["segment"] == "S1", 2.2, 1),
            **sectors(4),
        ),
        [Watch("pd_segment", True, "S1", at_least={"alarm": 0.9}), Watch(AREA, True)],
    ),
    beyond("A cycle that multiplies default rates: 6 years", chance=multiplied),
    beyond("A cycle that multiplies default rates: 1 year", 12, 40_000, 1, chance=multiplied),
    beyond("A heavy-tailed economy", chance=heavy_tailed),
    beyond("Obligors that migrate with the cycle", drift=1.5),
    beyond("A portfolio that doubles in size", growth=2),
    beyond("One segment of 90%, and two of 5%", segments={"A": 18, "B": 1, "C": 1}, own_cycle=0.3),
    beyond("Twenty small segments", **sectors(20)),
    beyond("Sectors that share only 30% of their cycle", **sectors(5, 0.7)),
    *(beyond(f"Years correlated {x}", persistence=x) for x in (0.7, 0.85)),
    beyond(
        "Years correlated 0.85, and `year_correlation` set to that",
        persistence=0.85,
        settings={"year_correlation": 0.85},
    ),
    *(
        beyond(
            f"A true correlation of {rho:g}: 20,000 obligors, 10 years",
            *(10, 20_000, 10),
            correlation=rho,
            more=[Watch("asset_correlation", True)],
        )
        for rho in (0.02, 0.25)
    ),
    beyond("A true correlation of 0.25: 1 year", 12, 40_000, 1, correlation=0.25),
    beyond(
        "Point-in-time PDs that are not declared: 200,000 obligors",
        *(12, 200_000, 6),
        more=[Watch("philosophy", True)],
        **FORESEEING,
    ),
    beyond(
        "Through-the-cycle PDs that are declared point in time",
        settings=POINT_IN_TIME,
        more=[Watch("philosophy", True, at_least={"amber": 0.9})],
    ),
    *(
        Scenario(
            f"Every true PD doubled for 10 years that correlate 0.85, `year_correlation` at {x}",
            bank(
                12, 40_000, 10, truth=times(2), persistence=0.85, settings={"year_correlation": x}
            ),
            [Watch(AREA, True)],
        )
        for x in (0.3, 0.85)
    ),
    Scenario(
        "Every true PD doubled, under a cycle that multiplies: 20,000 obligors, 10 years",
        bank(10, 20_000, 10, truth=times(2), chance=multiplied),
        [Watch(AREA, True)],
        100,
    ),
]
