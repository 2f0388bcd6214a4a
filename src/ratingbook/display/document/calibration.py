"""The report on calibration: the tests, the long run, lifetime PDs, a proposal and the cost."""

import numpy as np
import pandas as pd

from ratingbook.display import formats
from ratingbook.display.document import pd_tests
from ratingbook.display.document.blocks import Cell, Document, badge
from ratingbook.display.document.parts import (
    Topic,
    assessed,
    own_text,
    own_texts,
    references,
    results_of,
    show,
    some_columns,
    table_by_subject,
    worth_showing,
)
from ratingbook.display.figures.pds import long_run_against_pds
from ratingbook.study.analysis import attempt
from ratingbook.study.subjects import PORTFOLIO, Kind, Subject
from ratingbook.study.supervisory.comparisons import REFERENCE_YEARS
from ratingbook.verdicts.backtesting.pds import key_of
from ratingbook.verdicts.backtesting.proposal import proposal_in_words, proposal_method
from ratingbook.verdicts.capital import LEFT_OUT, basis
from ratingbook.verdicts.lifetime import worst_horizons
from ratingbook.verdicts.report import Report
from ratingbook.verdicts.status import Status
from ratingbook.wording import percent

_ASSUMPTIONS = ("pd_direction", "granularity", "asset_correlation", "philosophy")


def section(document: Document, report: Report) -> None:
    has_tests = attempt(lambda: report.deciding) or assessed(report, *_ASSUMPTIONS)
    has_years = attempt(lambda: len(report.results.years.rates) > 1)
    if not (has_tests or has_years or Topic.CONSERVATISM in own_texts(report)):
        return
    document.section("Calibration")
    show(document, report, _the_portfolio, pd_tests.results_table, pd_tests.samples_table)
    results_of(document, assessed(report, *_ASSUMPTIONS))
    references(
        document,
        "ECB guide, paragraphs 234, 237, 240, 242, 245, 246 and 330(a); ECB instructions, section "
        "2.5.3.1; EBA/GL/2017/16, paragraphs 79 to 86; CRR, Article 180.",
    )
    show(document, report, _jeffreys, long_run, _lifetime, proposal, _capital)
    own_text(document, report, Topic.CONSERVATISM)


def _the_portfolio(document: Document, report: Report) -> None:
    key = key_of(report.deciding[PORTFOLIO])
    results_of(document, [finding for finding in assessed(report, key.check) if finding.key == key])


def _jeffreys(document: Document, report: Report) -> None:
    """The period validated, as the ECB's template has it."""
    outcomes = pd_tests.outcomes_in_the_period(report.results)
    by_policy = report.results.bank.rules.pd_test == "jeffreys"
    if report.results.is_low_default and not by_policy:
        return
    document.heading(2, "Jeffreys test (ECB reporting instructions)")
    for finding in assessed(report, "pd_fit"):
        document.say(finding.statement)
    table = pd.DataFrame(
        {
            "subject": outcome.subject.heading,
            "obligors": outcome.ratio.obligors,
            "defaults": outcome.ratio.defaults,
            "default_rate": outcome.default_rate,
            "pd": outcome.ratio.pd,
            "jeffreys_p": outcome.jeffreys_p if outcome.ratio.pd else np.nan,
        }
        for outcome in outcomes
    )
    caption = "The period validated. A small p-value indicates that the PD is too low."
    if by_policy:
        statuses = [outcome.policy_status for outcome in outcomes]
        table_by_subject(document, table, caption, " ".join(table), statuses)
    else:
        is_segment = [outcome.subject.kind is Kind.SEGMENT for outcome in outcomes]
        document.table(table[~np.array(is_segment)], caption)


def long_run(document: Document, report: Report) -> None:
    """The comparisons that the ECB's guide asks for or, without PDs, the averages alone."""
    results = report.results
    if len(results.years.rates) < 2:
        return
    averages = results.years.long_run
    document.heading(2, "Long-run average default rates")
    document.say(*results.years.too_short)
    table = attempt(lambda: results.comparisons.comparison)
    if table is None:
        caption = "The simple mean of the yearly default rates, and its upper bound."
        columns = "grade periods long_run_default_rate upper last_year"
        document.table(some_columns(averages[averages["periods"] > 0], columns), caption)
        return

    subjects = [Subject(Kind(row.kind), row.subject) for row in table.itertuples()]
    caption = "Today's PD beside the long-run average, the simple mean of the yearly default rates."
    years = table["reference_periods"].max()
    if 0 < years < len(REFERENCE_YEARS):
        caption += f" The data has only {years:.0f} of the 11 years from 2008 to 2018."
    caption = f"{caption} {results.gap('exposure')}".strip()
    table = table.assign(subject=[subject.heading for subject in subjects])
    if table["periods"].nunique() == 1:
        table = table.drop(columns="periods")
    if np.allclose(table["past_pd"].fillna(table["pd"]), table["pd"]):
        table = table.drop(columns="past_pd")
    columns = (
        "subject periods pd long_run_default_rate overlapping_average past_pd reference_rate rwa "
        "rwa_at_long_run"
    )
    document.table(some_columns(table[_worth_showing(subjects, report)], columns), caption)
    if (table["kind"] == Kind.GRADE).sum() > 1 and not results.is_low_default:
        figure = long_run_against_pds(results.comparisons.comparison)
        document.picture(figure, "Each grade's long-run average default rate, and today's PD.")


def _worth_showing(subjects: list[Subject], report: Report) -> list[bool]:
    """Every grade, and the segments that the table of the tests shows."""
    deciding = attempt(lambda: report.deciding) or {}
    segments = [subject for subject in subjects if subject.kind is Kind.SEGMENT]
    kept = worth_showing(
        [deciding[segment].final_status if segment in deciding else None for segment in segments]
    )
    hidden = {segment for segment, is_kept in zip(segments, kept, strict=True) if not is_kept}
    return [subject not in hidden for subject in subjects]


def _lifetime(document: Document, report: Report) -> None:
    horizons = worst_horizons(report.results)
    document.heading(2, "Lifetime PDs")
    rows: list[list[Cell]] = [
        [
            each.subject.heading,
            each.span,
            percent(each.default_rate),
            percent(each.ratio.pd),
            *pd_tests.ratio_cells(each.ratio, each.ground, report.results.bank),
        ]
        for each in horizons
    ]
    document.grid(
        ["Subject", "Horizon", "Observed", "Lifetime PD", *pd_tests.RATIO_HEAD],
        rows,
        "Cumulative default rates (Kaplan-Meier) against the lifetime PDs, at the worst horizon. "
        "Chapter 7 of the handbook has the method, and the Markov chain's PDs.",
        numeric=[False, False, True, True, *pd_tests.RATIO_NUMERIC],
        marks=[each.ground.status for each in horizons],
    )


def proposal(document: Document, report: Report) -> None:
    proposed = report.proposal
    document.heading(
        2, "The bank's proposed PDs" if proposed.is_the_banks else "PDs that would pass"
    )
    method = proposal_method(proposed, report.results.bank.settings)
    sentences = [proposal_in_words(proposed), method, report.results.gap("exposure")]
    document.say(" ".join(sentence for sentence in sentences if sentence))
    by_grade = proposed.by_grade.assign(
        grade=[Subject(Kind.GRADE, name).heading for name in proposed.by_grade["grade"]]
    )
    table = pd.concat([proposed.in_total.assign(grade=PORTFOLIO.heading), by_grade])
    rates = table[["pd", "proposed_pd"]].to_numpy().ravel()
    columns: list[list[Cell]] = [
        table["grade"].tolist(),
        [*formats.cells(table["pd"], "rate", rates)],
        [badge(Status(status)) for status in table["status"]],
        [*formats.cells(table["proposed_pd"], "rate", rates)],
        [badge(Status(status)) for status in table["proposed_status"]],
    ]
    document.grid(
        ["Subject", "Today's PD", "Status", "Proposed PD", "Status with it"],
        zip(*columns, strict=True),
        "Today's PDs and the proposed ones, through the same tests.",
        numeric=[False, True, False, True, False],
    )


def _capital(document: Document, report: Report) -> None:
    table = report.cost
    if table is None:
        return
    document.heading(2, "Capital impact")
    document.say(f"{basis(report.results)} {LEFT_OUT}")
    parts = table.iloc[:-1]
    names = [Subject(Kind(row.kind), row.subject).heading for row in parts.itertuples()]
    statuses = [Status(status) for status in parts["status"]]
    kept = worth_showing(statuses)
    shown = table.assign(subject=[*names, "All of these together"])[[*kept, names != ["Portfolio"]]]
    document.table(
        some_columns(shown, "subject estimate rwa rwa_corrected change change_lower change_upper"),
        "Risk-weighted assets (RWA) with each red or amber subject's PDs multiplied by its "
        "default rate over PD. Together, each exposure counts once, at the largest multiple that "
        "covers it.",
    )
