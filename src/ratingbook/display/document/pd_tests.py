"""The rule for PDs in the report: its results, and all that a reader needs to redo them."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ratingbook.display import formats
from ratingbook.display.document.blocks import Cell, Document, badge, by_status, worth_showing
from ratingbook.methods.backtesting.pd_subjects import GRADE_CORRELATION
from ratingbook.study.analysis import attempt
from ratingbook.study.backtesting.pds import Tested, cycle_of
from ratingbook.study.results import Results
from ratingbook.study.subjects import Kind
from ratingbook.verdicts.backtesting.pd_outcomes import Outcome, outcomes_of
from ratingbook.verdicts.pd_rule import Ground
from ratingbook.verdicts.report import Report
from ratingbook.wording import bound, correlation, counted, level, times

SOURCES = (
    "The Jeffreys test is that of the ECB's reporting instructions (2019, section 2.5.3.1). The "
    "Vasicek test rests on the one-factor model of the Basel formula, and the normal test on "
    "working paper 14 of the Basel Committee (2005). The closed form of the Vasicek bound, the "
    "normal test's log scale and Student's t, the factors k and L, the comparison with the other "
    "grades and the way of combining the tests are ratingbook's own, and no supervisor's."
)

_MOST_PERIODS_ACROSS = 8


@dataclass(frozen=True)
class Shown:
    """An outcome that the report shows, and where its numbers are."""

    outcome: Outcome
    tested: Tested
    place: int


def shown_outcomes(results: Results) -> tuple[list[Shown], list[Outcome]]:
    """The outcomes on the longest sample that the report has room for, and the others."""
    shown, hidden = [], []
    for tested in results.pds.on(results.pds.longest):
        outcomes = outcomes_of(tested, results.bank)
        kept = worth_showing([outcome.status for outcome in outcomes])
        for place, outcome in enumerate(outcomes):
            if kept[place]:
                shown.append(Shown(outcome, tested, place))
            else:
                hidden.append(outcome)
    return shown, hidden


def results_table(document: Document, report: Report) -> None:
    bank = report.results.bank
    shown, hidden = shown_outcomes(report.results)
    rows: list[list[Cell]] = []
    for each in shown:
        outcome = each.outcome
        ratio = outcome.ratio
        numbers = [ratio.estimate, ratio.lower, ratio.upper]
        rows.append(
            [
                outcome.subject.heading,
                f"{ratio.defaults:,.0f}",
                *formats.cells([ratio.expected_defaults], 1),
                *(times(x) if np.isfinite(x) else formats.EMPTY for x in numbers),
                deciding_test(outcome, bank.level),
                badge(outcome.status),
            ]
        )
    caption = (
        f"The default rate over the PD ({report.results.pds.longest}), with its "
        f"{level(1 - bank.level)} interval and the test that gives each status."
    )
    if bank.rules.pd_test == "jeffreys":
        caption += (
            " These statuses allow for the credit cycle, and are for information: the bank's "
            "policy decides, and the measured error rates do not apply to it."
        )
    if hidden:
        statuses = by_status([outcome.status for outcome in hidden])
        caption += f" The workbook has {counted(len(hidden), 'more row')}{statuses}."
    document.grid(
        ["Subject", "Defaults", "Expected", "Ratio", "From", "To", "Deciding test", "Status"],
        rows,
        [17, 9, 10, 7, 7, 7, 36, 15],
        caption=caption,
        numeric=[False, True, True, True, True, True, False, False],
        marks=[each.outcome.status for each in shown],
    )


def deciding_test(outcome: Outcome, two_sided_level: float) -> str:
    """The test that gives the status, with its bound and its level, for a table's cell."""
    ratio = outcome.ratio
    tail = level(two_sided_level / 2)
    red_level = level(ratio.red_level)
    interval_bound = f"{ratio.lower_test.capitalize()}: lower bound {bound(ratio.lower)} at {tail}"
    others = f"against the others {bound(ratio.relative_lower)} at {red_level}"
    match outcome.ground:
        case Ground.DEFAULT_AT_ZERO | Ground.ZERO_PD:
            return "None: the PD is 0"
        case Ground.RED_BOUND:
            test = ratio.red_test.capitalize()
            return f"{test}: lower bound {bound(ratio.red_lower)} at {red_level}"
        case Ground.OUT_OF_LINE_AND_ABOVE:
            return f"{interval_bound}, and {others}"
        case Ground.INTERVAL_ABOVE:
            return interval_bound
        case Ground.OUT_OF_LINE:
            return f"Out of line: lower bound {others}"
        case Ground.JEFFREYS_BOUND:
            return f"Jeffreys: lower bound {bound(ratio.jeffreys_lower)} at {tail}"
        case Ground.WITHIN_TOLERANCE | Ground.TOO_LITTLE_POWER:
            return f"Vasicek: upper bound {bound(ratio.upper)} at {tail}"


def annex(document: Document, report: Report) -> None:
    results = report.results
    if attempt(lambda: results.pds.tests) is None:
        return
    shown, _ = shown_outcomes(results)
    document.heading(1, "Annex E. How to redo the tests of the PDs")
    document.say(SOURCES)
    _formulas(document, results)
    steps = pd.DataFrame([each.tested.table.iloc[each.place] for each in shown]).infer_objects()
    steps.insert(0, "subject", [each.outcome.subject.heading for each in shown])
    document.table(
        steps.replace(np.inf, np.nan).reset_index(drop=True),
        "The steps for each subject. The three tests' bounds are at "
        f"{level(results.bank.level / 2)}.",
        "subject variance_share loading remaining_correlation standard_error_of_log jeffreys_lower "
        "vasicek_lower normal_lower red_level red_lower",
        kept=[True] * len(steps),
    )
    _yearly_counts(document, shown)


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
            f"r = ρ L² k, where ρ is {rho}. k = Σ Σ w(t) w(u) θ^|t − u| over all pairs of years, "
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
            "R exp(−t s), from five years on. s = √(Σ w(t) (D(t) / E(t) − R)² k / (1 − k)) / R, "
            "and t is Student's quantile 1 − α at T − 1 degrees of freedom.",
        ],
        ["Bounds", "Lower: MIN(R, Jeffreys, MAX(Vasicek, normal)). Upper: MAX(R, Vasicek)."],
        [
            "Out of line",
            "With N°, D° and E° for the other grades in year t, E(t) is multiplied by (D° + ½) / "
            "(E° + ½), or each PD's probit is shifted by Φ⁻¹((D° + ½) / (N° + 1)) − Φ⁻¹((E° + ½) "
            "/ (N° + 1)), whichever gives the larger sum. The lower bound is then taken at the "
            f"level for red, with ρ = {GRADE_CORRELATION:g}. Among S segments, ρ × (1 − "
            f"{settings.segment_correlation:g}) × S / (S − 1) is added to that. A subject is out "
            "of line if this ratio is material, and both its bound and R exceed 1.",
        ],
    ]
    if any(x.sample.cells["design_effect"].ne(1).any() for x in results.pds.this_period):
        effect = "In B, N and D are divided by the design effect, which pd_tests.xlsx gives."
        rows.append(["Weights", effect])
    document.grid(["Step", "Formula"], rows, [14, 86], caption="The formulas.")


def _yearly_counts(document: Document, shown: list[Shown]) -> None:
    periods = shown[0].tested.sample.periods
    if shown[0].tested.counts.obligors.shape[1] < len(periods):
        periods = ["All, pooled"]
    parts = [x for x in shown if x.outcome.subject.kind is not Kind.SEGMENT]
    blocks = -(-len(periods) // _MOST_PERIODS_ACROSS)
    for columns in np.array_split(np.arange(len(periods)), blocks):
        rows = [
            [each.outcome.subject.heading, *(_counts(each, column) for column in columns)]
            for each in parts
        ]
        document.grid(
            ["Subject", *(periods[column] for column in columns)],
            rows,
            [1.0] * (1 + len(columns)),
            caption="Defaults / obligors in each period, and beneath them the expected defaults.",
            numeric=[False] + [True] * len(columns),
        )


def _counts(shown: Shown, period: int) -> str:
    counts = shown.tested.counts
    cell = (shown.place, period)
    observed = f"{counts.defaults[cell]:,.0f} / {counts.obligors[cell]:,.0f}"
    return f"{observed}\n{counts.expected[cell]:,.2f}"
