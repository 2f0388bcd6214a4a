"""Checks of the grades against their defaults: do they rise, and is each of one piece?"""

from collections.abc import Iterator

from ratingbook.study.results import Results
from ratingbook.verdicts.finding import ALARMS, MORE_DATA, STATUSES, Check, Verdict, by_evidence
from ratingbook.wording import counted, listing, p_value, percent


def _order(results: Results) -> Iterator[Verdict]:
    table, rules = results.years.order, results.bank.rules
    statuses = [
        by_evidence(
            x.p_value,
            results,
            material=x.default_rate >= rules.material_ratio * x.other_rate,
            ruled_out=x.material_p <= results.bank.level,
            tests=len(table),
        )
        for x in table.itertuples()
    ]
    table = table.assign(status=statuses, rank=[STATUSES.index(x) for x in statuses])
    alarms = table[table["status"].isin(ALARMS)].sort_values(["rank", "p_value"])
    for x in alarms.drop_duplicates("grade").itertuples():
        statement = (
            f"{'In' if x.sample == 'this period' else 'Over'} {x.sample}, grade {x.grade} "
            "defaulted "
            f"at {percent(x.default_rate)} and the worse grade {x.neighbour} at "
            f"{percent(x.other_rate)} ({p_value(min(x.p_value * len(table), 1))}, allowing for the "
            "number of tests)."
        )
        action = "Find out which obligors are misplaced. Redraw the two grades, or merge them."
        gist = "default rates fall after grade {}, where they should rise"
        slight = x.default_rate < rules.material_ratio * x.other_rate
        yield Verdict(x.grade, x.status, statement, action, gist, minor=slight)
    if len(alarms):
        return

    longest = table[table["sample"] == table["sample"].iloc[-1]]
    unsettled = longest[longest["status"] != "green"]
    statement = "No grade defaults significantly more often than the next worse one"
    if unsettled.empty:
        yield Verdict("scale", "green", f"{statement}, and a material reversal is ruled out.")
        return
    pairs = listing((f"{x.grade}/{x.neighbour}" for x in unsettled.itertuples()), 5, quote=False)
    statement += f", but the defaults cannot rule out a material reversal at {pairs}."
    yield Verdict("scale", "inconclusive", statement, MORE_DATA)


def _homogeneity(results: Results) -> Iterator[Verdict]:
    table, level, rules = results.years.homogeneity, results.bank.level, results.bank.rules
    material = table["default_rate"] >= rules.material_ratio * table["other_rate"]
    alarms = table[material & (table["p_value"] * len(table) <= level)]
    for segment, cells in alarms.groupby("segment", sort=False):
        rates = [
            f"grade {x.grade} ({percent(x.default_rate)} against {percent(x.other_rate)})"
            for x in cells.itertuples()
        ]
        statement = (
            f"Segment {segment} defaults more often than the other obligors in "
            f"{listing(rates, 4, quote=False)}, beyond chance among {counted(len(table), 'test')}."
        )
        if segment in results.pds.own_cycles:
            statement += " A cycle of its own can explain that."
            yield Verdict(str(segment), "inconclusive", statement, MORE_DATA)
            continue
        action = "Take the segment into the rating, or give it PDs of its own."
        yield Verdict(
            str(segment), "amber", statement, action, "a grade means more risk in segment {}"
        )
    if len(alarms):
        return
    unsettled = table["grade"][table["material_p"] > level].unique()
    statement, gap = (
        "No segment stands out within a grade",
        f"a rate {rules.risk_multiple:g} times the others'",
    )
    if len(unsettled):
        grades = f"grade{'s' * (len(unsettled) > 1)} {listing(unsettled, quote=False)}"
        statement += f", but {gap} cannot be ruled out in {grades}."
        yield Verdict("scale", "inconclusive", statement, MORE_DATA)
    else:
        yield Verdict("scale", "green", f"{statement}, and {gap} is ruled out.")


CHECKS = [
    Check(
        "grade_order",
        "Order of the grades",
        "discrimination",
        "supervisory#grade-order",
        "Neighbours are compared in this period and over all, and share the levels. Red if the "
        "better grade's rate is {material_ratio} times the other's, at {strong_level}. Green if "
        "that ratio is ruled out at {level} for every pair. Otherwise amber if a rate is higher "
        "at {level}.",
        _order,
    ),
    Check(
        "grade_homogeneity",
        "Grades across segments",
        "discrimination",
        "supervisory#grade-order",
        "Amber if, over all periods, a segment's rate is {material_ratio} times that of the rest "
        "of its grade, at {level} shared among the tests, and by more than a cycle of its own "
        "explains. Green if {pd_multiple} times is ruled "
        "out everywhere at {level}.",
        _homogeneity,
    ),
]
