"""Checks of stability: migrations, concentration and the population."""

from collections.abc import Iterator

import numpy as np

from ratingbook.errors import NotAssessed
from ratingbook.methods._grade_tests import holm
from ratingbook.study.results import Results
from ratingbook.verdicts.finding import Check, Verdict, action_for, by_evidence
from ratingbook.wording import counted, listing, p_value

_EVEN = 0.1  # below this coefficient of variation, the grades are as good as evenly filled


def _migration(results: Results) -> Iterator[Verdict]:
    tests = results.supervisory.migration_tests.dropna(subset="p_value")
    if tests.empty:
        raise NotAssessed("needs a migration whose z-test is defined.")
    failed = tests[holm(tests["p_value"].to_numpy()) <= results.bank.level]
    facts = f"Of {counted(len(tests), 'cell')} tested in the migration matrix"
    if len(failed):
        moves = listing(
            (f"{x.from_grade} to {x.to_grade}" for x in failed.itertuples()), most=4, quote=False
        )
        statement = (
            f"{facts}, these are clearly fuller than their neighbour nearer the diagonal: {moves}."
        )
        yield Verdict(
            "portfolio", "amber", statement, "Look for overrides or rules that make ratings jump."
        )
        return
    moved = results.supervisory.migrations.to_numpy()[:, :-2]
    status = (
        "green"
        if moved.sum() - np.trace(moved) >= results.bank.rules.min_defaults
        else "inconclusive"
    )
    yield Verdict(
        "portfolio",
        status,
        f"{facts}, none is clearly fuller than its neighbour nearer the diagonal.",
        action_for(status, ""),
    )


def _concentration(results: Results) -> Iterator[Verdict]:
    row = results.supervisory.concentration.iloc[0]
    if np.isnan(row["p_value"]):
        raise NotAssessed(
            "needs development.grade_shares or development.concentration_cv in bank.yml."
        )
    status = by_evidence(
        row["p_value"], results, material=True, ruled_out=row["p_value"] > results.bank.level
    )
    says = "which is no material rise" if status == "green" else "a rise beyond chance"
    if status == "green" and row["cv"] > (1 + results.bank.rules.concentration_rise) * max(
        row["initial_cv"], _EVEN
    ):
        status, says = "amber", "a material rise that the ECB's test is too weak to confirm"
    statement = (
        f"The grades' shares have a coefficient of variation of {row['cv']:.3f} against "
        f"{row['initial_cv']:.3f} at development, {says} ({p_value(row['p_value'])})."
    )
    yield Verdict(
        "portfolio",
        status,
        statement,
        action_for(status, "Check whether the fullest grades should be split."),
    )


def _stability(results: Results) -> Iterator[Verdict]:
    (table, against), rules = results.supervisory.stability, results.bank.rules
    index = table["psi"].sum()
    status = "red" if index >= rules.psi_red else "amber" if index >= rules.psi_amber else "green"
    size = {"red": "large", "amber": "moderate", "green": "small"}[status]
    statement = f"The population stability index against {against} is {index:.3f}, a {size} shift."
    yield Verdict(
        "portfolio",
        status,
        statement,
        action_for(status, "Check that the development sample still represents the portfolio."),
    )


CHECKS = [
    Check(
        "migration",
        "Migrations",
        "stability",
        "supervisory#migration",
        "Amber if a z-test rejects at {level} after Holm's adjustment. Green needs "
        "{min_defaults} migrations.",
        _migration,
        leads=True,
    ),
    Check(
        "concentration",
        "Concentration",
        "stability",
        "supervisory#concentration",
        "Red if it has risen at {strong_level}. Amber at {level}, or if the coefficient of "
        "variation has risen by {concentration_rise}.",
        _concentration,
        leads=True,
    ),
    Check(
        "stability",
        "Population stability",
        "stability",
        "supervisory#stability",
        "Red from an index of {psi_red}, and amber from {psi_amber}.",
        _stability,
        leads=True,
    ),
]
