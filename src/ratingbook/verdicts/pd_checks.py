"""Checks of the PDs against the defaults."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from ratingbook.bank.portfolio.data import ALL_PERIODS
from ratingbook.errors import NotAssessed
from ratingbook.study.results import Results
from ratingbook.verdicts.finding import MORE_DATA, NO_ACTION, Check, Verdict, action_for
from ratingbook.wording import counted, listing, p_value, percent

_CONSERVATIVE = (
    "None for safety. Confirm that the margin is intended, and that no defaults are missing."
)


def _judge_pd(
    subject: str, name: str, row: Mapping[str, Any], results: Results, suffix: str = ""
) -> Verdict:
    level, rules = results.bank.level, results.bank.rules
    plain, mixed = row[f"binomial_p{suffix}"], row[f"correlated_p{suffix}"]
    facts = (
        f"{name} had {counted(row['defaults'], 'default')} among "
        f"{counted(row['obligors'], 'obligor')} "
        f"({percent(row['default_rate'])}) against a PD of {percent(row['pd'])}"
    )
    multiple = "doubled PD" if rules.pd_multiple == 2 else f"PD {rules.pd_multiple:g} times as high"
    if mixed <= level:
        says = f"too low even allowing for correlation ({p_value(mixed)})"
        return Verdict(
            subject,
            "red",
            f"{facts}, which is {says}.",
            "Raise the PD, and find out why it was too low.",
        )
    if plain <= level:
        says = (
            f"too low if defaults are independent ({p_value(plain)}), but within what one bad year "
            f"explains if they are correlated ({p_value(mixed)})"
        )
        action = (
            "Compare with the economy and with earlier periods, and raise the PD if the excess "
            "persists."
        )
        if results.scope.period == ALL_PERIODS:
            action = (
                "Rely on the findings over the years: pooled periods count as one year here, "
                "which is lenient."
            )
        return Verdict(subject, "amber", f"{facts}, which is {says}.", action)
    if row["too_high_p"] <= level:
        also = row["correlated_too_high_p"] <= level
        how = "even allowing for correlation" if also else "if defaults are independent"
        p = row["correlated_too_high_p" if also else "too_high_p"]
        return Verdict(
            subject,
            "green",
            f"{facts}, which is conservative: too high {how} ({p_value(p)}).",
            _CONSERVATIVE,
        )
    # Holm's adjustment costs power, so it must not turn a grade that fails alone into a green.
    if row["binomial_p"] <= level:
        says = (
            f"too low on its own ({p_value(row['binomial_p'])}), but not after allowing for many "
            f"grades ({p_value(plain)})"
        )
        return Verdict(subject, "inconclusive", f"{facts}, which is {says}.", MORE_DATA)
    power = f"{_power(row)} power against a {multiple}"
    if row["power"] >= rules.power:
        return Verdict(
            subject,
            "green",
            f"{facts}, which is not rejected ({p_value(plain)}) by a test with {power}.",
            NO_ACTION,
        )
    return Verdict(
        subject,
        "inconclusive",
        f"{facts}, which is not rejected ({p_value(plain)}), but the test had only {power}.",
        MORE_DATA,
    )


def _power(row: Mapping[str, Any]) -> str:
    """Rounded down, so that 79.6% is not shown as the 80% that it missed."""
    return "over 99%" if row["power"] > 0.99 else f"{np.floor(100 * row['power']):.0f}%"


def _grades(results: Results) -> Iterator[Verdict]:
    suffix = "_holm" if results.bank.rules.adjust_for_many_grades else ""
    for row in results.backtesting.grades.to_dict("records"):
        grade = row["grade"]
        if row["obligors"]:
            yield _judge_pd(grade, f"Grade {grade}", row, results, suffix)
        else:
            yield Verdict(grade, "not assessed", f"Not assessed: needs obligors in grade {grade}.")


def _portfolio(results: Results) -> Iterator[Verdict]:
    yield _judge_pd("portfolio", "The portfolio", results.backtesting.portfolio, results)


def _segments(results: Results) -> Iterator[Verdict]:
    for row in results.backtesting.by_segment.to_dict("records"):
        yield _judge_pd(row["segment"], f"Segment {row['segment']}", row, results)


def _fit(results: Results) -> Iterator[Verdict]:
    action = "See which grades contribute most, and whether their PDs are too low or too high."
    if impossible := results.backtesting.impossible_defaults:
        statement = (
            f"The PDs cannot be right as a set: {counted(impossible, 'obligor')} with a PD of 0 "
            "defaulted."
        )
        yield Verdict("portfolio", "amber", statement, action)
        return
    table, level = results.backtesting.fit_tests, results.bank.level
    # Hosmer-Lemeshow counts too where it sees differences in PD that the grades hide.
    tests = table.head(1 + results.backtesting.pds_vary_within_grades).dropna(subset="statistic")
    if tests.empty:
        raise NotAssessed(table["remark"].iloc[-1])
    fitted = results.bank.settings.pds_fitted_on_sample
    plain = tests["fitted_p" if fitted else "p_value"]
    if plain.isna().any():
        raise NotAssessed("needs more than two groups when the PDs were fitted on this sample.")
    p_values = tests["simulated_p"].fillna(plain)
    row, p = tests.loc[p_values.idxmin()], p_values.min()
    few = (
        row["small_groups"] == row["df"]
        or (results.scope.defaults or 0) < results.bank.rules.min_defaults
    )
    doubtful = few or p <= level or (fitted and plain.min() <= level)
    status = "amber" if p * len(tests) <= level else "inconclusive" if doubtful else "green"
    says = {"amber": "reject", "green": "do not reject", "inconclusive": "do not suffice to judge"}[
        status
    ]
    shown = (
        p_value(p).replace("= 0.0001", "≤ 0.0001") + ", by simulation"
        if row["small_groups"]
        else p_value(p)
    )
    yield Verdict(
        "portfolio",
        status,
        f"Taken as independent, the defaults {says} the PDs as a set: {row['test']} gives "
        f"{row['statistic']:,.2f} on {counted(row['df'] - 2 * fitted, 'degree')} of freedom "
        f"({shown}).",
        action_for(status, action),
    )


def _years(results: Results) -> Iterator[Verdict]:
    *grades, total = results.backtesting.multi_year.to_dict("records")
    yield _judge_years("portfolio", "the portfolio", total, results, "")
    for row in grades:
        if min(row["combined_p_holm"], row["binomial_p_holm"]) <= results.bank.level:
            yield _judge_years(row["grade"], f"grade {row['grade']}", row, results, "_holm")


def _judge_years(
    subject: str, name: str, row: Mapping[str, Any], results: Results, suffix: str
) -> Verdict:
    level, plain, combined = (
        results.bank.level,
        row[f"binomial_p{suffix}"],
        row[f"combined_p{suffix}"],
    )
    action = "Check whether the periods span a whole cycle, and if so recalibrate to them."
    adjusted = ", with p-values adjusted for the number of grades" if suffix else ""
    if combined <= level:
        status, says = "red", f"too many even allowing for correlation ({p_value(combined)})"
    elif plain <= level:
        status = "amber"
        says = (
            f"too many if defaults are independent ({p_value(plain)}), but not if they are "
            f"correlated ({p_value(combined)})"
        )
    elif row["too_high_p"] <= level:
        status, says = (
            "green",
            f"so few that the PDs look conservative ({p_value(row['too_high_p'])})",
        )
    else:
        status = "green" if row["power"] >= results.bank.rules.power else "inconclusive"
        says = f"not too many ({p_value(plain)}) by a test with {_power(row)} power"
    return Verdict(
        subject,
        status,
        f"Over {counted(row['periods'], 'period')}, {name} had "
        f"{counted(row['defaults'], 'default')} "
        f"where {row['expected_defaults']:,.1f} were expected, which is {says}{adjusted}.",
        action_for(status, action, _CONSERVATIVE if row["too_high_p"] <= level else NO_ACTION),
    )


def _scale(results: Results) -> Iterator[Verdict]:
    pairs = results.backtesting.granularity.query("taken_as_true == 'PD'")
    if pairs.empty or results.profile is None:
        raise NotAssessed('needs PDs: a "pd" column, or a scale that gives a PD for each grade.')
    pds = results.profile.dropna(subset="pd")
    falling = pds["grade"][pds["pd"].diff() < 0]
    pooled = pairs[pairs["better"] != "apart"]
    if results.scope.order_doubt:
        yield Verdict(
            "scale",
            "amber",
            results.scope.order_doubt,
            "Check the order of the scale, and the PDs.",
        )
    elif len(falling):
        statement = f"The PD falls instead of rising at {listing(falling)}."
        yield Verdict("scale", "amber", statement, "Check the order of the scale, and the PDs.")
    elif len(pooled):
        names = listing(
            (f"{x.grade} with {x.neighbour}" for x in pooled.itertuples()), most=4, quote=False
        )
        statement = (
            f"For {len(pooled)} of {counted(len(pairs), 'pair')} of neighbouring grades, one "
            f"pooled PD could be estimated at least as accurately as two: {names}."
        )
        yield Verdict(
            "scale", "amber", statement, "Estimate these PDs together, or from more periods."
        )
    else:
        yield Verdict(
            "scale",
            "green",
            "No PD falls along the scale, and no two neighbouring grades would be estimated "
            "better as one.",
        )


_PD_RULE = "As for a grade's PD."

CHECKS = [
    Check(
        "pd_grade",
        "PD of a grade",
        "backtesting#exact-tests",
        "Red if the correlated test rejects at {level}. Amber if only the binomial test does. "
        "Green "
        "if neither does and the binomial test had {power} power against {pd_multiple} times "
        "the PD, "
        "or if the PD is significantly too high, which is called conservative. Otherwise "
        "inconclusive. Adjusted for many grades: {adjust_for_many_grades}.",
        _grades,
    ),
    Check("pd_portfolio", "PDs in total", "backtesting#exact-tests", _PD_RULE, _portfolio),
    Check("pd_segment", "PDs of a segment", "backtesting#segment-tests", _PD_RULE, _segments),
    Check(
        "pd_years",
        "PDs over the years",
        "backtesting#several-periods",
        "As for a grade's PD, with the periods' correlated tests combined. A single grade is "
        "listed "
        "only if it is red or amber after Holm's adjustment.",
        _years,
    ),
    Check(
        "pd_fit",
        "Fit of all PDs",
        "backtesting#chi-square",
        "Amber if the chi-square test rejects at {level}; never red, since it assumes "
        "independence. "
        "Hosmer-Lemeshow counts too if PDs vary within grades. Green needs {min_defaults} "
        "defaults, and one group that expects five.",
        _fit,
    ),
    Check(
        "granularity",
        "Rating scale",
        "backtesting#granularity",
        "Amber if a PD falls along the scale, or if pooling two neighbours lowers the mean "
        "squared error.",
        _scale,
    ),
]
