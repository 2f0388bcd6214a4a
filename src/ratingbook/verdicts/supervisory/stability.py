"""Checks of stability: migrations, concentration and the population."""

from collections.abc import Iterator

import numpy as np

from ratingbook.study.analysis import attempt
from ratingbook.study.results import Results
from ratingbook.verdicts.finding import ALARMS, Check, Verdict, action_for
from ratingbook.wording import counted, listing, p_value


def _migration(results: Results) -> Iterator[Verdict]:
    rules, tests = results.bank.rules, results.supervisory.migration_tests
    row = results.supervisory.migration_summary.iloc[0]
    lower, upper = row["rank_correlation_lower"], row["rank_correlation_upper"]
    jumps = tests[
        (tests["jump_p"] <= results.bank.level) & (tests["jump_ratio"] >= rules.material_ratio)
    ]
    matrix = results.supervisory.migrations
    moves = matrix.to_numpy()[:, : len(matrix)]
    moved, least = moves.sum() - np.trace(moves), rules.min_rank_correlation

    if upper < least:
        status, case = "amber", "loose"
    elif len(jumps):
        status, case = "amber", "jumps"
    elif moved < rules.min_defaults:
        status, case = "inconclusive", "few"
    elif lower >= least:
        status, case = "green", "steady"
    else:
        status, case = "inconclusive", "open"

    clause, gist = {
        "loose": (f", clearly below {least:g}", "a grade says little about the next one"),
        "jumps": ("", "some ratings jump over the nearer grades"),
        "few": (
            f", but only {counted(moved, 'rating')} changed",
            "too few ratings changed to judge the migrations",
        ),
        "steady": (f", clearly above {least:g}", "ratings move in an orderly way"),
        "open": (
            f", so a value below {least:g} is neither shown nor ruled out",
            "the data does not show whether ratings move in an orderly way",
        ),
    }[case]
    found = "no rank correlation that can be tested"
    if not np.isnan(lower):
        found = f"a rank correlation of {row['rank_correlation']:z.3f}"
        found += f" ({lower:z.3f} to {upper:z.3f})"
    fuller = "clearly and materially fuller than the neighbour nearer the diagonal"
    names = listing((f"{x.from_grade} to {x.to_grade}" for x in jumps.itertuples()), 4, quote=False)
    cells = f"These cells are {fuller}: {names}" if len(jumps) else f"No cell is {fuller}"
    action = "Look for overrides or rules that make ratings jump."
    if case == "loose":
        action = "Check that both dates use the same model and scale, then look for noisy inputs."
    statement = f"Starting and final grades have {found}{clause}. {cells}."
    yield Verdict("portfolio", status, statement, action_for(status, action), gist)


def _concentration(results: Results) -> Iterator[Verdict]:
    test, row = results.supervisory.concentration_rise, results.supervisory.concentration.iloc[0]
    level, material = results.bank.level, test.value >= test.material_from
    both = max(test.p_value, row["p_value"])

    if material and both <= results.bank.rules.strong_level:
        status = "red"
    elif not material and test.material_p <= level:
        status = "green"
    elif (test.p_value if material else both) <= level:
        status = "amber"
    else:
        status = "inconclusive"

    rise = "a material rise" if material else "a rise that may be material,"
    risen = f"{rise} beyond sampling error ({p_value(test.p_value)})"
    clause, gist = {
        "red": (risen, "obligors have clearly crowded into fewer grades"),
        "amber": (risen, "obligors have crowded into fewer grades"),
        "inconclusive": (
            f"and a rise to {test.material_from:.3f} is neither shown nor ruled out",
            "the data does not show whether obligors have crowded into fewer grades",
        ),
        "green": (
            f"which rules out a rise to {test.material_from:.3f}",
            "the grades are not materially more crowded than at development",
        ),
    }[status]
    statement = (
        f"The grades' shares have a coefficient of variation of {test.value:.3f} against "
        f"{row['initial_cv']:.3f} at development, {clause}. "
        f"The ECB's test gives {p_value(row['p_value'])}."
    )
    action = action_for(status, "Check whether the fullest grades should be split.")
    shifted = status in ALARMS and attempt(_shift_status, results) == "red"
    cause = "stability/portfolio" if shifted else ""
    yield Verdict("portfolio", status, statement, action, gist, cause)


def _shift_status(results: Results) -> str:
    test, rules, level = results.supervisory.shift, results.bank.rules, results.bank.level
    if test.value >= rules.psi_red and test.p_value <= rules.strong_level:
        return "red"
    if test.value >= rules.psi_amber and test.p_value <= level:
        return "amber"
    if test.value < rules.psi_amber and test.material_p <= level:
        return "green"
    return "inconclusive"


def _stability(results: Results) -> Iterator[Verdict]:
    test, against = results.supervisory.shift, results.supervisory.stability[1]
    status, p = _shift_status(results), p_value(test.p_value)
    mix, material = "the mix of grades", f"a true index of {test.material_from:g}"
    clause, gist = {
        "red": (f"a large shift beyond chance ({p})", f"{mix} has changed greatly"),
        "amber": (f"a shift beyond chance ({p})", f"{mix} has changed"),
        "inconclusive": (
            f"and {material} is neither shown nor ruled out",
            f"the data does not show whether {mix} has changed materially",
        ),
        "green": (f"which rules out {material}", f"{mix} has changed little"),
    }[status]
    statement = f"The population stability index against {against} is {test.value:.3f}, {clause}."
    action = action_for(status, "Check that the development sample still represents the portfolio.")
    yield Verdict("portfolio", status, statement, action, gist)


CHECKS = [
    Check(
        "migration",
        "Migrations",
        "stability",
        "supervisory#migration",
        "Amber if starting and final grades have a rank correlation below {min_rank_correlation} "
        "at {level}. Amber too if a cell holds {material_ratio} times its inner neighbour, "
        "both as it stands and for the size of its grade, at {level} after Holm's adjustment. "
        "Green needs {min_defaults} migrations, and a lower correlation to be ruled out.",
        _migration,
        leads=True,
    ),
    Check(
        "concentration",
        "Concentration",
        "stability",
        "supervisory#concentration",
        "A rise of the coefficient of variation by {concentration_rise} is material. "
        "Red if it is material, and both the ECB's test and that of sampling error reject "
        "at {strong_level}. Green if it is ruled out at {level}. Otherwise amber if a rise "
        "exceeds sampling error at {level}, and is material or fails the ECB's test.",
        _concentration,
        leads=True,
    ),
    Check(
        "stability",
        "Population stability",
        "stability",
        "supervisory#stability",
        "Red from an index of {psi_red} that is beyond chance at {strong_level}, "
        "and amber from {psi_amber} at {level}. "
        "Green if the index is lower, and a true index of {psi_amber} is ruled out at {level}.",
        _stability,
        leads=True,
    ),
]
