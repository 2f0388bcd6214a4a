"""Trials of PDs that are wrong in different shapes: 12 grades, and years correlated 0.3."""

import numpy as np
from scipy import optimize
from scipy.special import ndtr, ndtri

from trials.backtesting import AREA, bank, times
from trials.trial import Scenario, Watch

GRADE = 7


def shifted(multiple, but=None):
    """True PDs that are `multiple` times as high in total, by one shift of their probits."""

    def truth(table):
        moved = table["grade"] != but
        obligors, pds = table["obligors"][moved], table["pd"][moved]

        def gap(shift):
            return obligors @ ndtr(ndtri(pds) + shift) - multiple * (obligors @ pds)

        return ndtr(ndtri(table["pd"]) + moved * optimize.brentq(gap, -2, 2))

    return truth


def flatter(steps):
    return lambda table: table["pd"] * steps(3, 0.8, 12)[table["grade"] - 1]


def one_doubled(table):
    return table["pd"] * np.where(table["grade"] == GRADE, 2, 1)


def scenario(name, obligors, years, correlation, truth, *watches):
    return Scenario(
        f"{name}: {obligors:,} obligors, {years} years, correlation {correlation:g}",
        bank(12, obligors, years, correlation=correlation, persistence=0.3, truth=truth),
        list(watches),
        banks=600,  # two of these rates are compared, and 200 banks would blur that by 5 points
    )


def red_in(share):
    return Watch(AREA, True, at_least={"red": share})


BY_SHIFT = scenario(
    "True PDs 1.5 times as high, by a shift in probits",
    100_000,
    8,
    0.02,
    shifted(1.5),
    red_in(0.45),
)
BY_MULTIPLE = scenario(
    "True PDs 1.5 times as high, by a multiple", 100_000, 8, 0.02, times(1.5), Watch(AREA, True)
)
SCENARIOS = [
    scenario("True PDs 1.5 times as high", 200_000, 7, 0.005, times(1.5), red_in(0.9)),
    BY_SHIFT,
    BY_MULTIPLE,
    scenario(
        "True PDs from 3 times the best grade's to 0.8 times the worst's, in equal steps",
        *(50_000, 6, 0.03),
        flatter(np.linspace),
        red_in(0.7),
    ),
    scenario(
        "True PDs from 3 times the best grade's to 0.8 times the worst's, in equal ratios",
        *(50_000, 6, 0.03),
        flatter(np.geomspace),
        Watch(AREA, True),
    ),
    scenario(
        "One grade right, and the others' true PDs shifted down to 0.6 times",
        *(100_000, 6, 0.06),
        shifted(0.6, but=GRADE),
        Watch(AREA, at_most={"red": 0.05}),
    ),
    *(
        scenario(
            "One grade of twelve doubled",
            *(20_000, 6, correlation),
            one_doubled,
            Watch("pd_years", True, str(GRADE), at_least={"alarm": goal}),
            Watch(AREA, True),
        )
        for correlation, goal in ((0.04, 0.95), (0.12, 0.85))
    ),
]
