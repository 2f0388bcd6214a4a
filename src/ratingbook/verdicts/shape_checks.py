"""Checks of the PDs' shape: is one grade or segment out of line with the others?"""

from collections.abc import Iterator
from typing import Any

from ratingbook.study.results import Results
from ratingbook.verdicts import level_checks
from ratingbook.verdicts.budget import red_level
from ratingbook.verdicts.finding import ALARMS, MORE_DATA, NO_ACTION, STATUSES, Check, Verdict
from ratingbook.verdicts.level_checks import CONSERVATIVE, LEVEL_RULE, multiple
from ratingbook.wording import correlation, counted, p_value, percent

Part = Any
"""A row of the table that `methods.shape_test` gives."""

_RAISE = "Raise its PD, or show that the others carry a margin that it lacks."
_RAISE_ALL = "Raise the PD together with the others."
_WATCH = "Compare with earlier periods, and raise the PD if the excess persists."


def out_of_line(part: Part, kind: str, results: Results) -> str | None:
    """Red or amber if a part has materially too many defaults for the economy of the others.

    The others may look good only because their PDs are cautious, so the part must exceed its own
    PD too. Good years can hide such an excess. Where the years show a real cycle, any excess will
    therefore do, if the part stands out by half of the multiple that the tests look for.
    """
    level, rules = results.bank.level, results.bank.rules
    to_others = part.defaults / max(part.expected_given_others, 1e-300)
    to_own_pd = part.defaults / max(part.expected_defaults, 1e-300)
    above_its_pd = part.independent_p <= level
    hidden_by_the_cycle = (
        part.swings_p <= rules.strong_level
        and to_own_pd > 1
        and to_others >= (1 + rules.pd_multiple) / 2
    )
    material = (above_its_pd and to_own_pd >= rules.material_ratio) or hidden_by_the_cycle
    if to_others < rules.material_ratio or part.shape_p_holm > level:
        return None
    if material and part.shape_p_holm <= red_level(
        f"{kind}s", results, over_years=part.periods > 1
    ):
        return "red"
    return "amber" if material or above_its_pd else None


def _unclear(part: Part, facts: str, kind: str, results: Results) -> Verdict | None:
    """A part that stands out from the others without exceeding its own PD."""
    whole = results.pds.level_over_years if part.periods > 1 else results.pds.level
    in_proportion = part.expected_defaults * whole.defaults / max(whole.expected_defaults, 1e-300)
    benchmark = max(part.expected_given_others, in_proportion)
    material = part.defaults >= results.bank.rules.material_ratio * benchmark
    if not material or part.shape_p_holm > results.bank.level:
        return None
    rho = correlation(results.bank.settings.asset_correlation)
    statement = (
        f"{facts} That is no clear excess, but the other {kind}s did so much better that, "
        f"at {rho}, only {part.expected_given_others:,.1f} were to be expected "
        f"({p_value(part.shape_p_holm)}). "
        "Either their PDs are conservative, or good times hide that this one is too low."
    )
    action = f"Find out whether the other {kind}s carry a margin that this one lacks."
    gist = f"{kind} {{}} did worse than the others, which good times may be hiding"
    return Verdict(part.part, "inconclusive", statement, action, gist)


def _alarm(part: Part, kind: str, facts: str, results: Results) -> Verdict | None:
    if (status := out_of_line(part, kind, results)) is None:
        return None
    rho = correlation(results.bank.settings.asset_correlation)
    too_low = "too low" if status == "red" else "probably too low"
    statement = (
        f"{facts} In the economy that the other {kind}s show, at {rho}, "
        f"{part.expected_given_others:,.1f} were to be expected, so its PD is {too_low} "
        f"({p_value(part.shape_p_holm)}, allowing for the number of {kind}s)."
    )
    gist = f"the PDs of {kind} {{}} are {too_low}"
    action = _RAISE if status == "red" else _WATCH
    cause = _shared_excess(part, status, results)
    return Verdict(part.part, status, statement, action, gist, cause)


def _shared_excess(part: Part, status: str, results: Results) -> str:
    """The finding on the level, if that is as bad and the part's excess is about the same."""
    if part.periods > 1:
        test, whole = results.pds.level_over_years, level_checks.over_the_years(results)
    else:
        test, whole = results.pds.level, level_checks.this_period(results)
    allowed = results.bank.rules.material_ratio * test.defaults * part.expected_defaults
    if whole.status in ("red", status) and 0 < part.defaults * test.expected_defaults < allowed:
        return level_checks.OVER_YEARS if part.periods > 1 else level_checks.THIS_PERIOD
    return ""


def _this_period(part: Part, tests: Any, kind: str, results: Results) -> Verdict:
    """Judge one period of a part. `tests` is its row of the backtest, which knows no others."""
    level, rules = results.bank.level, results.bank.rules
    facts = (
        f"{kind.capitalize()} {part.part} had {counted(tests.defaults, 'default')} among "
        f"{counted(tests.obligors, 'obligor')} ({percent(tests.default_rate)}) "
        f"against a PD of {percent(tests.pd)}."
    )
    adjusted = kind == "grade" and rules.adjust_for_many_grades
    independent_p = tests.binomial_p_holm if adjusted else tests.binomial_p
    excess = _excess(part, tests, kind, facts, results) if independent_p <= level else None
    if alarms := [x for x in (_alarm(part, kind, facts, results), excess) if x]:
        return min(alarms, key=lambda x: STATUSES.index(x.status))
    if unclear := _unclear(part, facts, kind, results):
        return unclear._replace(minor=results.pds.has_years)
    return _no_excess(part, tests, kind, facts, results)._replace(minor=True)


def _no_excess(part: Part, tests: Any, kind: str, facts: str, results: Results) -> Verdict:
    level, rules = results.bank.level, results.bank.rules
    rho = correlation(results.bank.settings.asset_correlation)
    too_high_p = max(tests.too_high_p, tests.correlated_too_high_p)
    if too_high_p <= level:
        sentence = f"That is conservative: too high even at {rho} ({p_value(too_high_p)})."
        return Verdict(part.part, "green", f"{facts} {sentence}", CONSERVATIVE)
    if tests.binomial_p <= level:  # the adjustment must not turn a failure into a green
        sentence = (
            f"That is too many on its own ({p_value(tests.binomial_p)}), "
            f"but not after allowing for many grades ({p_value(tests.binomial_p_holm)})."
        )
        return Verdict(part.part, "inconclusive", f"{facts} {sentence}", MORE_DATA)
    sentence = f"That is not too many ({p_value(tests.binomial_p)})"
    if part.multiple_p <= level and (tests.power >= rules.power or tests.too_high_p <= level):
        sentence += f", and rules out a PD {multiple(results)}, but only for this period."
        return Verdict(part.part, "green", f"{facts} {sentence}", NO_ACTION)
    sentence += f", but the {kind} is too small to rule out a PD {multiple(results)}."
    return Verdict(part.part, "inconclusive", f"{facts} {sentence}", MORE_DATA)


def _excess(part: Part, tests: Any, kind: str, facts: str, results: Results) -> Verdict:
    """A part that fails the binomial test without being out of line."""
    rho = correlation(results.bank.settings.asset_correlation)
    whole, test = level_checks.this_period(results), results.pds.level
    immaterial = part.defaults < results.bank.rules.material_ratio * part.expected_defaults
    statement = (
        f"{facts} That is too many if defaults are independent ({p_value(tests.binomial_p)}), and "
        f"{'also' if tests.correlated_p <= results.bank.level else 'not'} "
        f"if they are correlated ({p_value(tests.correlated_p)}) at {rho}."
    )
    if whole.status == "red" and tests.correlated_p <= results.bank.level and not immaterial:
        statement += " The PDs of the whole portfolio are too low."
        return Verdict(
            part.part, "red", statement, _RAISE_ALL, explained_by=level_checks.THIS_PERIOD
        )
    cause = ""
    if whole.status in ALARMS or test.independent_p <= results.bank.level:
        cause = level_checks.THIS_PERIOD
        statement += " The whole portfolio had an excess in this period."
    elif immaterial:
        statement += " The excess is too small to be material."
    else:
        statement += f" Among all the {kind}s, one such result can be chance."
    return Verdict(part.part, "amber", statement, _WATCH, explained_by=cause, minor=True)


def _over_the_years(parts: Any, kind: str, results: Results) -> dict[str, Verdict]:
    """The parts that are out of line over all periods."""
    found = {}
    for part in parts.itertuples():
        facts = (
            f"Over {counted(part.periods, 'period')}, {kind} {part.part} had "
            f"{counted(part.defaults, 'default')} where its PDs expected "
            f"{part.expected_defaults:,.1f}."
        )
        if verdict := _alarm(part, kind, facts, results) or _unclear(part, facts, kind, results):
            found[part.part] = verdict
    return found


def grade_verdicts(results: Results) -> Iterator[Verdict]:
    backtest = results.backtesting.grades
    parts = {part.part: part for part in results.pds.grades.itertuples()}
    lasting = grades_over_the_years(results) if results.pds.has_years else {}
    for tests in backtest.itertuples():
        grade = tests.grade
        if not tests.obligors:
            yield Verdict(grade, "not assessed", f"Not assessed: needs obligors in grade {grade}.")
            continue
        verdict = _this_period(parts[grade], tests, "grade", results)
        years = lasting[grade].status if grade in lasting else None
        if verdict.status in ALARMS and years in ("red", verdict.status):
            verdict = verdict._replace(explained_by=f"pd_years/{grade}")
        yield verdict


def grades_over_the_years(results: Results) -> dict[str, Verdict]:
    if results.profile is None:
        return {}
    return _over_the_years(results.pds.grades_over_years, "grade", results)


def _years(results: Results) -> Iterator[Verdict]:
    yield level_checks.over_the_years(results)
    yield from grades_over_the_years(results).values()


def _segments(results: Results) -> Iterator[Verdict]:
    backtest = results.backtesting.by_segment
    parts = {part.part: part for part in results.pds.segments.itertuples()}
    lasting = {}
    if results.pds.has_years:
        lasting = _over_the_years(results.pds.segments_over_years, "segment", results)
    for tests in backtest.itertuples():
        verdict = _this_period(parts[tests.segment], tests, "segment", results)
        years = lasting.pop(tests.segment, None)
        yield min(filter(None, [years, verdict]), key=lambda x: (x.minor, STATUSES.index(x.status)))
    yield from lasting.values()  # segments that have no obligors any more


CHECKS = [
    Check(
        "pd_years",
        "PDs over the years",
        "calibration",
        "backtesting#level-and-shape",
        "The portfolio is red if its defaults are {material_ratio} times those expected, and too "
        "many at {red_level_years} both under independence and at {correlation}. "
        + LEVEL_RULE
        + " A grade is listed only if it is out of line with the others: red at "
        "{red_grades_years}, and amber at {level}. If the others' defaults swing from year to "
        "year and it stands out halfway to {pd_multiple} times, any excess over its own PD will "
        "do. Without such an excess, a grade that stands out is inconclusive.",
        _years,
        leads=True,
    ),
    Check(
        "pd_grade",
        "PD of a grade",
        "calibration",
        "backtesting#level-and-shape",
        "A grade is out of line if its defaults are {material_ratio} times both those of its PD "
        "and those of the economy that the other grades show at {correlation}, and the binomial "
        "test rejects at {level}. It is red if that is significant at {red_grades} after Holm's "
        "adjustment, or if the total is red and its own one-factor test rejects. Amber if "
        "the binomial test rejects (adjusted for many grades: "
        "{adjust_for_many_grades}). Green, for this period only, if {pd_multiple} times the PD is "
        "ruled out at {level} by a test with {power} power, or if the PD is too high at {level}; "
        "but never while it stands out from the others.",
        grade_verdicts,
        leads=True,
    ),
    Check(
        "pd_segment",
        "PDs of a segment",
        "calibration",
        "backtesting#segment-tests",
        "As for a grade, against the other segments: red at {red_segments} in this period, "
        "or at {red_segments_years} over the years.",
        _segments,
        leads=True,
    ),
]
