"""The rule for PDs in the report: its results, and all that a reader needs to redo them."""

import math

import numpy as np
import pandas as pd

from ratingbook.display import formats
from ratingbook.display.document.blocks import Cell, Document, badge
from ratingbook.display.document.parts import some_columns, the_rest, worth_showing
from ratingbook.methods.backtesting.pd_subjects import GRADE_CORRELATION, Subjects
from ratingbook.settings import schema
from ratingbook.study.backtesting.pds import cycle_of
from ratingbook.study.results import Results
from ratingbook.study.subjects import PORTFOLIO, Kind, Sample
from ratingbook.verdicts.backtesting.pd_outcomes import (
    Outcome,
    deciding_outcomes,
    outcomes_of,
    outcomes_on,
)
from ratingbook.verdicts.pd_rule import Ground, Ratio
from ratingbook.verdicts.pd_wording import deciding_test
from ratingbook.verdicts.report import Report
from ratingbook.wording import correlation, level, sentence_case, times

RATIO_HEAD = ["Default rate / PD", "Interval", "Deciding test", "Status"]
RATIO_NUMERIC = [True, True, False, False]

SOURCES = (
    "The Jeffreys test is that of the ECB's reporting instructions (2019, section 2.5.3.1). The "
    "Vasicek test rests on the one-factor model of the Basel formula, and the normal test on "
    "working paper 14 of the Basel Committee (2005). The closed form of the Vasicek bound, the "
    "normal test's log scale and Student's t, the factors k and L, the comparison with the other "
    "grades and the way of combining the tests are ratingbook's own, and no supervisor's."
)

_MOST_PERIODS_ACROSS = 7


def outcomes_in_the_period(results: Results) -> list[Outcome]:
    return outcomes_on(Sample.THIS_PERIOD, results)


def shown_outcomes(results: Results) -> tuple[list[Outcome], list[Outcome]]:
    """The rule's deciding outcomes that the report has room for, and the others."""
    if results.bank.rules.pd_test == "jeffreys":  # the rule is shown beside the policy
        outcomes = outcomes_on(results.pds.longest, results)
    else:
        outcomes = list(deciding_outcomes(results.pds.tests, results.bank).values())
    segments = [outcome for outcome in outcomes if outcome.subject.kind is Kind.SEGMENT]
    kept = worth_showing([outcome.status for outcome in segments])
    hidden = [outcome for outcome, is_kept in zip(segments, kept, strict=True) if not is_kept]
    return [outcome for outcome in outcomes if outcome not in hidden], hidden


def ratio_cells(ratio: Ratio, ground: Ground, bank: schema.Bank) -> list[Cell]:
    """The cells under `RATIO_HEAD`."""
    estimate = interval = formats.EMPTY
    if np.isfinite(ratio.estimate):
        estimate = times(ratio.estimate)
        interval = f"{times(ratio.lower)} to {times(ratio.upper)}"
    test = sentence_case(deciding_test(ratio, ground, bank))
    return [estimate, interval, test, badge(ground.status)]


def _rows(
    document: Document,
    names: list[str],
    outcomes: list[Outcome],
    report: Report,
    head: str,
    caption: str,
) -> None:
    rows = [
        [
            name,
            f"{outcome.ratio.defaults:,.0f}",
            *formats.cells([outcome.ratio.expected_defaults], 1),
            *ratio_cells(outcome.ratio, outcome.ground, report.results.bank),
        ]
        for name, outcome in zip(names, outcomes, strict=True)
    ]
    document.grid(
        [head, "Defaults", "Expected", *RATIO_HEAD],
        rows,
        caption,
        numeric=[False, True, True, *RATIO_NUMERIC],
        marks=[outcome.status for outcome in outcomes],
    )


def results_table(document: Document, report: Report) -> None:
    """Each subject on the sample that decides it."""
    results = report.results
    shown, hidden = shown_outcomes(results)
    longest = outcomes_on(results.pds.longest, results, Kind.TOTAL)[0]
    names = [
        outcome.subject.heading
        if outcome.tested.is_longest
        else f"{outcome.subject.heading}, {outcome.span}"
        for outcome in shown
    ]
    caption = (
        f"Tests of the PDs {longest.span}, with {level(1 - results.bank.level)} intervals. Annex A "
        "shows how to redo them."
    )
    if results.bank.rules.pd_test == "jeffreys":
        caption += (
            " They allow for the credit cycle, and are for information: the bank's policy decides."
        )
    _rows(document, names, shown, report, "Subject", caption)
    document.say(
        the_rest(
            [outcome.subject.name for outcome in hidden], [outcome.status for outcome in hidden]
        )
    )


def samples_table(document: Document, report: Report) -> None:
    """The portfolio on the samples that do not decide it."""
    results = report.results
    shown, _ = shown_outcomes(results)
    deciding = next(outcome for outcome in shown if outcome.subject == PORTFOLIO)
    totals = [tested for tested in results.pds.tests if tested.kind is Kind.TOTAL]
    others = [
        outcomes_of(tested, results.bank)[0] for tested in totals if tested is not deciding.tested
    ]
    names = [sentence_case(outcome.span) for outcome in others]
    _rows(document, names, others, report, "Sample", "The portfolio on the other samples.")


def annex(document: Document, report: Report) -> None:
    results = report.results
    shown, _ = shown_outcomes(results)
    document.annex("How to redo the tests of the PDs")
    document.say(f"{SOURCES} The workbook pd_tests.xlsx has every step as a live formula.")
    _formulas(document, results)
    steps = pd.DataFrame([_steps(outcome) for outcome in shown]).infer_objects()
    columns = (
        "subject variance_share loading remaining_correlation standard_error_of_log jeffreys_lower "
        "vasicek_lower normal_lower red_level red_lower"
    )
    document.table(
        some_columns(steps.replace(np.inf, np.nan), columns),
        "The steps for each subject. The three tests' bounds are at "
        f"{level(results.bank.level / 2)}.",
    )
    if results.pds.longest is not Sample.THIS_PERIOD or results.is_low_default:
        _yearly_counts(document, results)  # otherwise the Jeffreys test's table has them


def _steps(outcome: Outcome) -> dict[str, object]:
    row = outcome.tested.table.iloc[outcome.tested.subjects.index(outcome.subject)]
    return row.to_dict() | {"subject": outcome.subject.heading}


def _formulas(document: Document, results: Results) -> None:
    settings = results.bank.settings
    cycle = cycle_of(results.bank)
    rho = correlation(settings.asset_correlation)
    if isinstance(settings.asset_correlation, str):
        rho += ", averaged over the expected defaults"
    if cycle.unforeseen_share < 1:
        rho = f"a quarter of {rho}, since the PDs are point in time"
    rows = [
        [
            "Counts",
            "In year t there are N(t) obligors, D(t) defaults and E(t) expected defaults, with "
            "the sums N, D and E. R = D / E, p = E / N and w(t) = E(t) / E. T counts the years. "
            "A bound has the one-sided level α, and z = Φ⁻¹(1 − α).",
        ],
        [
            "Correlation",
            f"r = ρ L² k, with {rho} as ρ. k = Σ Σ w(t) w(u) θ^|t − u| over all pairs of years, "
            f"with θ = {cycle.persistence:g}. L = Σ n φ(Φ⁻¹(PD)) / (N φ(Φ⁻¹(p))) over the groups "
            "of n obligors that share a PD, so it is 1 for a single PD.",
        ],
        ["Jeffreys", "B(α) / p, where B is the quantile function of Beta(D + ½, N − D + ½)."],
        [
            "Vasicek",
            "Φ(q √(1 − r) ∓ √((1 − r) c² + z² r)) / p, where q = Φ⁻¹(B(½)). c is the distance from "
            "q to Φ⁻¹(B(α)) for the lower bound, and to Φ⁻¹(B(1 − α)) for the upper.",
        ],
        [
            "Normal test",
            "R exp(−τ s), from five years on. s = √(Σ w(t) (D(t) / E(t) − R)² k / (1 − k)) / R, "
            "and τ is Student's t quantile 1 − α at T − 1 degrees of freedom.",
        ],
        ["Bounds", "Lower: MIN(R, Jeffreys, MAX(Vasicek, normal)). Upper: MAX(R, Vasicek)."],
        [
            "Relative to the rest",
            "With N°, D° and E° for the other grades in year t, E(t) is multiplied by (D° + ½) / "
            "(E° + ½), or each PD's probit is shifted by Φ⁻¹((D° + ½) / (N° + 1)) − Φ⁻¹((E° + ½) "
            "/ (N° + 1)), whichever gives the larger sum. The lower bound is then taken at the "
            f"level for red, with ρ = {GRADE_CORRELATION:g}. Among S segments, ρ × (1 − "
            f"{settings.segment_correlation:g}) × S / (S − 1) is added to that. A subject is out "
            "of line if this ratio is material, and both its bound and R exceed 1.",
        ],
    ]
    if any(tested.sample.cells["design_effect"].ne(1).any() for tested in results.pds.this_period):
        effect = "In B, N and D are divided by the design effect, which pd_tests.xlsx gives."
        rows.append(["Weights", effect])
    document.grid(["Step", "Formula"], rows, "The formulas.", is_prose=True)


def _yearly_counts(document: Document, results: Results) -> None:
    """Those of the portfolio and the grades. The workbook has those of the segments too."""
    tests = [
        tested for tested in results.pds.on(results.pds.longest) if tested.kind is not Kind.SEGMENT
    ]
    periods = tests[0].sample.periods
    if len(tests[0].counts.years) < len(periods):
        periods = ["All, pooled"]
    blocks = math.ceil(len(periods) / _MOST_PERIODS_ACROSS)
    for columns in np.array_split(np.arange(len(periods)), blocks):
        rows = [
            [subject.heading, *(_counts(tested.counts, place, column) for column in columns)]
            for tested in tests
            for place, subject in enumerate(tested.subjects)
        ]
        document.grid(
            ["Subject", *(periods[column] or "Counts" for column in columns)],
            rows,
            "Defaults / obligors in each period, and beneath them the expected defaults.",
            numeric=[False] + [True] * len(columns),
        )


def _counts(counts: Subjects, subject: int, period: int) -> str:
    cell = (subject, period)
    observed = f"{counts.defaults[cell]:,.0f} / {counts.obligors[cell]:,.0f}"
    return f"{observed}\n{counts.expected[cell]:,.2f}"
