"""Checks of stability: migrations, concentration and the population."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from ratingbook.study.analysis import attempt
from ratingbook.study.results import Results
from ratingbook.study.subjects import PORTFOLIO
from ratingbook.verdicts.finding import Area, Cause, Check, Gist, Key, Section, Verdict, action_for
from ratingbook.verdicts.status import Status
from ratingbook.wording import counted, listing, p_value


def _migration(results: Results) -> Iterator[Verdict]:
    rules = results.bank.rules
    summary = results.supervisory.migration_summary.iloc[0]
    tests = results.supervisory.migration_tests
    is_jump = (tests["jump_p"] <= results.bank.level) & (
        tests["jump_ratio"] >= rules.material_ratio
    )
    matrix = results.supervisory.migrations
    between_grades = matrix.to_numpy()[:, : len(matrix)]
    changed = between_grades.sum() - np.trace(between_grades)
    least = rules.min_rank_correlation

    action = "Look for overrides or rules that make ratings jump."
    if summary["rank_correlation_upper"] < least:
        status = Status.AMBER
        conclusion = f" That is significantly below {least:g}."
        gist = "Ratings are unstable: a grade says little about the next one."
        action = "Check that both dates use the same model and scale, then look for noisy inputs."
    elif is_jump.any():
        status = Status.AMBER
        conclusion = ""
        gist = "Some migrations skip the nearer grades."
    elif changed < rules.min_defaults:
        status = Status.INCONCLUSIVE
        conclusion = f" Only {counted(changed, 'rating')} changed, so no conclusion is drawn."
        gist = "Too few ratings changed to judge the migrations."
    elif summary["rank_correlation_lower"] >= least:
        status = Status.GREEN
        conclusion = f" That is significantly above {least:g}."
        gist = "Migrations are orderly."
    else:
        status = Status.INCONCLUSIVE
        conclusion = f" A value below {least:g} is neither shown nor ruled out."
        gist = "The data does not show whether migrations are orderly."
    statement = f"{_persistence(summary)}{conclusion} {_jumps(tests[is_jump])}"
    yield Verdict(PORTFOLIO, status, statement, action_for(status, action), Gist(gist))


def _persistence(summary: pd.Series) -> str:
    lower = summary["rank_correlation_lower"]
    upper = summary["rank_correlation_upper"]
    if np.isnan(lower):
        return "Starting and final grades have no rank correlation that can be tested."
    return (
        f"Starting and final grades have a rank correlation of {summary['rank_correlation']:z.3f} "
        f"({lower:z.3f} to {upper:z.3f})."
    )


def _jumps(jumps: pd.DataFrame) -> str:
    excess = "significantly and materially more frequent than the next shorter one"
    if jumps.empty:
        return f"No migration is {excess}."
    moves = (f"{jump.from_grade} to {jump.to_grade}" for jump in jumps.itertuples())
    return f"These migrations are {excess}: {listing(moves, 4, quote=False)}."


def _concentration(results: Results) -> Iterator[Verdict]:
    test = results.supervisory.concentration_rise
    ecb_test = results.supervisory.concentration.iloc[0]
    is_material = test.value >= test.material_from
    larger_p = max(test.p_value, ecb_test["p_value"])
    significant = f"The rise exceeds sampling error ({p_value(test.p_value)})"
    threshold = f"A rise to {test.material_from:.3f}"

    if is_material and larger_p <= results.bank.rules.strong_level:
        status = Status.RED
        conclusion = f"{significant}, and is material."
        gist = "Concentration in grades has risen materially since development."
    elif not is_material and test.material_p <= results.bank.level:
        status = Status.GREEN
        conclusion = f"{threshold} is ruled out."
        gist = "Concentration in grades has not risen materially since development."
    elif (test.p_value if is_material else larger_p) <= results.bank.level:
        status = Status.AMBER
        conclusion = f"{significant}, and {'is' if is_material else 'may be'} material."
        gist = "Concentration in grades has risen since development."
    else:
        status = Status.INCONCLUSIVE
        conclusion = f"{threshold} is neither shown nor ruled out."
        gist = "The data does not show whether concentration in grades has risen."
    statement = (
        f"The grades' shares have a coefficient of variation of {test.value:.3f}, against "
        f"{ecb_test['initial_cv']:.3f} at development (ECB test, {p_value(ecb_test['p_value'])}). "
        f"{conclusion}"
    )
    action = action_for(status, "Assess whether the largest grades should be split.")
    cause = None
    if status.is_alarm and attempt(_shift_status, results) is Status.RED:
        cause = Key("stability", PORTFOLIO)
    yield Verdict(PORTFOLIO, status, statement, action, Gist(gist), explained_by=cause)


def _shift_status(results: Results) -> Status:
    test = results.supervisory.shift
    rules = results.bank.rules
    if test.value >= rules.psi_red and test.p_value <= rules.strong_level:
        return Status.RED
    if test.value >= rules.psi_amber and test.p_value <= results.bank.level:
        return Status.AMBER
    if test.value < rules.psi_amber and test.material_p <= results.bank.level:
        return Status.GREEN
    return Status.INCONCLUSIVE


def _stability(results: Results) -> Iterator[Verdict]:
    test = results.supervisory.shift
    against = results.supervisory.stability.against
    status = _shift_status(results)
    threshold = f"A true index of {test.material_from:g}"
    conclusion, gist = {
        Status.RED: (
            f"The shift is large and significant ({p_value(test.p_value)}).",
            "The rating distribution has shifted greatly.",
        ),
        Status.AMBER: (
            f"The shift is significant ({p_value(test.p_value)}).",
            "The rating distribution has shifted.",
        ),
        Status.INCONCLUSIVE: (
            f"{threshold} is neither shown nor ruled out.",
            "The data does not show whether the rating distribution has shifted.",
        ),
        Status.GREEN: (f"{threshold} is ruled out.", "The rating distribution is stable."),
    }[status]
    statement = (
        f"The population stability index against {against} is {test.value:.3f}. {conclusion}"
    )
    action = action_for(status, "Assess whether the development sample is still representative.")
    yield Verdict(PORTFOLIO, status, statement, action, Gist(gist))


CHECKS = [
    Check(
        name="migration",
        title="Migrations",
        area=Area.STABILITY,
        cause=Cause("STA-MIGRATION", "Rating migrations"),
        section=Section("supervisory", "migration"),
        rule="Amber if starting and final grades have a rank correlation below "
        "{min_rank_correlation} at {level}. Amber too if a cell of the matrix holds "
        "{material_ratio} times its neighbour nearer the diagonal, both as it stands and for the "
        "size of its grade, at {level} after Holm's adjustment. Green needs {min_defaults} "
        "migrations, and a lower correlation to be ruled out.",
        judge=_migration,
        leads=True,
    ),
    Check(
        name="concentration",
        title="Concentration",
        area=Area.STABILITY,
        cause=Cause("STA-CONCENTRATION", "Concentration in grades"),
        section=Section("supervisory", "concentration"),
        rule=(
            "A rise of the coefficient of variation by {concentration_rise} is material. Red if "
            "it is material, and both the ECB's test and that of sampling error reject at "
            "{strong_level}. Green if it is ruled out at {level}. Otherwise amber if a rise "
            "exceeds sampling error at {level}, and is material or fails the ECB's test."
        ),
        judge=_concentration,
        leads=True,
    ),
    Check(
        name="stability",
        title="Population stability",
        area=Area.STABILITY,
        cause=Cause("STA-POPULATION", "Population stability"),
        section=Section("supervisory", "stability"),
        rule="Red from an index of {psi_red} that is significant at {strong_level}, and amber from "
        "{psi_amber} at {level}. Green if the index is lower, and a true index of {psi_amber} is "
        "ruled out at {level}.",
        judge=_stability,
        leads=True,
    ),
]
