"""Checks of the grades against their defaults: do the rates rise, and is each grade homogeneous?"""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from ratingbook.study.results import Results
from ratingbook.study.subjects import SCALE, Kind, Sample, Subject, subjects_in_words
from ratingbook.verdicts.finding import (
    MORE_EVIDENCE,
    Area,
    Cause,
    Check,
    Gist,
    Section,
    Verdict,
    by_evidence,
)
from ratingbook.verdicts.status import Status
from ratingbook.wording import counted, listing, p_value, percent

_SECTION = Section("supervisory", "grade-order")


def _order(results: Results) -> Iterator[Verdict]:
    table = results.years.order
    pairs = list(table.itertuples())
    statuses = {pair.Index: _status_of_a_pair(pair, results, len(pairs)) for pair in pairs}
    reversals = [pair for pair in pairs if statuses[pair.Index].is_alarm]
    reversals.sort(key=lambda pair: (statuses[pair.Index].rank, pair.p_value))
    clearest: dict[str, Any] = {}
    for pair in reversals:
        clearest.setdefault(pair.grade, pair)
    for pair in clearest.values():
        yield _reversal(pair, statuses[pair.Index], results, len(pairs))
    if reversals:
        return

    longest = [pair for pair in pairs if pair.sample == pairs[-1].sample]
    unsettled = [pair for pair in longest if statuses[pair.Index] is not Status.GREEN]
    facts = "No grade has a significantly higher default rate than the next worse one"
    if not unsettled:
        yield Verdict(SCALE, Status.GREEN, f"{facts}, and a material reversal is ruled out.")
        return
    statement = (
        f"{facts}. For {len(unsettled)} of {counted(len(longest), 'pair')} of neighbouring grades, "
        "the defaults cannot rule out a material reversal."
    )
    yield Verdict(SCALE, Status.INCONCLUSIVE, statement, MORE_EVIDENCE)


def _is_material(pair: Any, results: Results) -> bool:
    return bool(pair.default_rate >= results.bank.rules.material_ratio * pair.other_rate)


def _status_of_a_pair(pair: Any, results: Results, tests: int) -> Status:
    return by_evidence(
        pair.p_value,
        results,
        material=_is_material(pair, results),
        ruled_out=pair.material_p <= results.bank.level,
        tests=tests,
    )


def _reversal(pair: Any, status: Status, results: Results, tests: int) -> Verdict:
    span = "In the period validated" if pair.sample == Sample.THIS_PERIOD else "Over all periods"
    adjusted_p = p_value(min(pair.p_value * tests, 1))
    return Verdict(
        Subject(Kind.GRADE, pair.grade),
        status,
        f"{span}, the default rate of grade {pair.grade} exceeds that of the worse grade "
        f"{pair.neighbour} by a factor of {pair.default_rate / pair.other_rate:.2f} ({adjusted_p}, "
        "adjusted for the number of tests)."
        if pair.other_rate
        else (
            f"{span}, grade {pair.grade} has a default rate of {percent(pair.default_rate)}, and "
            f"the worse grade {pair.neighbour} has no default ({adjusted_p}, adjusted for the "
            "number of tests)."
        ),
        f"Identify the misplaced obligors in grades {pair.grade} and {pair.neighbour}. Redefine "
        "the two grades, or merge them.",
        Gist("Default rates are not monotone: they fall after ", "."),
        is_slight=not _is_material(pair, results),
    )


def _homogeneity(results: Results) -> Iterator[Verdict]:
    table = results.years.homogeneity
    rules = results.bank.rules
    is_material = table["default_rate"] >= rules.material_ratio * table["other_rate"]
    is_significant = table["p_value"] * len(table) <= results.bank.level
    excesses = table[is_material & is_significant]
    for segment, cells in excesses.groupby("segment", sort=False):
        yield _riskier_segment(str(segment), cells, results, len(table))
    if len(excesses):
        return

    unsettled = table["grade"][table["material_p"] > results.bank.level].unique()
    facts = "Within a grade, no segment has a significantly higher default rate than the others"
    gap = f"A factor of {rules.risk_multiple:g}"
    if len(unsettled):
        grades = subjects_in_words(Subject(Kind.GRADE, name) for name in unsettled)
        statement = f"{facts}. {gap} cannot be ruled out in {grades}."
        yield Verdict(SCALE, Status.INCONCLUSIVE, statement, MORE_EVIDENCE)
    else:
        yield Verdict(SCALE, Status.GREEN, f"{facts}. {gap} is ruled out.")


def _riskier_segment(segment: str, cells: pd.DataFrame, results: Results, tests: int) -> Verdict:
    subject = Subject(Kind.SEGMENT, segment)
    rates = [
        f"grade {cell.grade} ({percent(cell.default_rate)} against {percent(cell.other_rate)})"
        for cell in cells.itertuples()
    ]
    statement = (
        f"{subject.heading} has a higher default rate than the other obligors in "
        f"{listing(rates, 4, quote=False)}. This is significant, adjusted for "
        f"{counted(tests, 'test')}."
    )
    if segment in results.pds.own_cycles:
        statement += " A credit cycle of its own can explain that."
        return Verdict(subject, Status.INCONCLUSIVE, statement, MORE_EVIDENCE)
    action = f"Include {subject} in the rating as a risk driver, or calibrate it separately."
    gist = Gist("Grades are not homogeneous: they carry more risk in ", ".")
    return Verdict(subject, Status.AMBER, statement, action, gist)


CHECKS = [
    Check(
        name="grade_order",
        title="Rank order of the grades",
        area=Area.DISCRIMINATION,
        cause=Cause("DIS-ORDER", "Rank order of the grades"),
        section=_SECTION,
        rule="Neighbouring grades are compared in the period validated and over all periods, and "
        "these tests divide the levels. Red if the better grade's default rate is {material_ratio} "
        "times the other's, at {strong_level}. Green if that ratio is ruled out at {level} for "
        "every pair. Otherwise amber if a rate is higher at {level}.",
        judge=_order,
    ),
    Check(
        name="grade_homogeneity",
        title="Homogeneity of the grades",
        area=Area.DISCRIMINATION,
        cause=Cause("DIS-HOMOGENEITY", "Homogeneity of the grades"),
        section=_SECTION,
        rule="Amber if, over all periods, a segment's default rate is {material_ratio} times that "
        "of the rest of its grade, at {level} divided among the tests, and by more than a cycle of "
        "its own explains. Green if a factor of {pd_multiple} is ruled out everywhere at {level}.",
        judge=_homogeneity,
    ),
]
