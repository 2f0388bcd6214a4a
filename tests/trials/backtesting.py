"""Trials of the PD checks, and of whole reports."""

from functools import partial
from itertools import product

import numpy as np

from ratingbook import Study
from ratingbook.bank.demo import demo_bank
from trials.banks import portfolio, scale
from trials.trial import REPORT, Scenario, Watch

AREA = "opinion calibration"
SEGMENTS = {"Retail": 0.5, "Firms": 0.3, "Property": 0.2}
QUIET = Watch(REPORT, at_most={"red": 0.05, "ambers": 3})
NOT_GREEN = {"green": 0.05}


def study(random, *arguments, settings=None, **options):
    table = portfolio(random, *arguments, **options)
    return Study({"file": table, "pd_unit": "fraction"}, settings=settings or {})


def bank(*arguments, **options):
    return lambda random: study(random, *arguments, **options)


def years(count):
    return "1 year" if count == 1 else f"{count} years"


def sound(grades, obligors, periods, correlation):
    watches = [QUIET, Watch(AREA)]
    if (obligors, periods, correlation) == (20_000, 10, 0.12):
        watches[1] = Watch(AREA, at_least={"green": 0.5})
        checks = "pd_portfolio pd_years pd_recent pd_long_run pd_direction pd_grade pd_segment"
        checks += " pd_fit granularity"
        watches += [Watch(name) for name in [*checks.split(), "asset_correlation", "philosophy"]]
    return Scenario(
        f"{grades} grades, {obligors:,} obligors, {years(periods)}, correlation {correlation:g}",
        bank(grades, obligors, periods, correlation=correlation, segments=SEGMENTS),
        watches,
        banks=200 if periods == 1 or obligors == 20_000 else 100,
    )


def times(multiple):
    return lambda table: multiple * table["pd"]


def doubled(obligors, periods, *more, **goals):
    return Scenario(
        f"Every true PD doubled: {obligors:,} obligors, {years(periods)}",
        bank(10, obligors, periods, truth=times(2)),
        [Watch(AREA, True, at_most=NOT_GREEN, **goals), *(Watch(name, True) for name in more)],
        banks=200,
    )


def one_grade(grade, periods, goal):
    pds, shares = scale(10)
    obligors = round(40 / (pds * shares)[grade - 1])
    return Scenario(
        f"One grade doubled, with a PD of {pds[grade - 1]:.1%} and 40 defaults expected a year: "
        f"{years(periods)}",
        bank(10, obligors, periods, truth=lambda x: x["pd"] * np.where(x["grade"] == grade, 2, 1)),
        [Watch("pd_grade pd_years", True, str(grade), at_least=goal), Watch(AREA, True)],
        banks=200,
    )


def offset(table):
    return table["pd"] * np.where(table["segment"] == "Property", 2, 0.75)


def falling(random):
    pds = scale(10)[0][[0, 1, 2, 3, 5, 4, 6, 7, 8, 9]]
    return Study(portfolio(random, pds=pds), scale=list(range(1, 11)))


def hidden_in_a_grade(random):
    table = portfolio(random, 10, 50_000, truth=lambda x: x["pd"] * np.where(x["grade"] == 6, 3, 1))
    return Study({"file": table.assign(grade=(table["grade"] + 4) // 5), "pd_unit": "fraction"})


def demo(random, **options):
    settings, tables = demo_bank(seed=random.integers(2**32), **options)
    return Study(**settings | {name: settings[name] | {"file": x} for name, x in tables.items()})


def with_a_bad_row(random):
    table = portfolio(random)
    table.loc[random.integers(len(table)), "obligors"] = -1
    return Study({"file": table, "bad_rows": "exclude"})


SCENARIOS = [
    *(sound(*x) for x in product((7, 25), (1000, 2_000_000), (1, 10), (0.12, 0))),
    sound(10, 20_000, 1, 0.12),
    sound(10, 20_000, 3, 0.12),
    sound(10, 20_000, 10, 0.12),
    sound(15, 200_000, 5, 0.04),
    Scenario(
        "The demo bank without its faults, with every input",
        partial(demo, sound=True),
        [QUIET, Watch("data")],
        60,
    ),
    doubled(1000, 1),
    doubled(2_000_000, 1, "pd_portfolio", "pd_grade"),
    doubled(20_000, 3),
    doubled(20_000, 10, "pd_years", "pd_long_run", at_least={"red": 0.7}),
    *(one_grade(grade, *goal) for grade in (6, 8) for goal in ((1, {}), (5, {"alarm": 0.85}))),
    Scenario(
        "A fifth of 20,000 obligors doubled for 8 years, offset by the rest",
        bank(10, 20_000, 8, segments=SEGMENTS, truth=offset),
        [Watch("pd_segment", True, "Property", at_least={"alarm": 0.9})],
    ),
    Scenario(
        "One of the PDs within a grade tripled: 50,000 obligors",
        hidden_in_a_grade,
        [Watch("pd_fit", True)],
        100,
    ),
    Scenario(
        "Two neighbouring PDs swapped",
        falling,
        [Watch("granularity", True, at_least={"amber": 1})],
        20,
    ),
    Scenario(
        "One bad row excluded", with_a_bad_row, [Watch("data", True, at_least={"amber": 1})], 20
    ),
    Scenario(
        "Every PD 1.5 times too high: 200,000 obligors, 5 years",
        bank(10, 200_000, 5, truth=times(1 / 1.5)),
        [QUIET, Watch(AREA)],
        banks=100,
    ),
]
