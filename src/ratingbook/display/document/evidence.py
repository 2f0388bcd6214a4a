"""The few figures and tables that carry each conclusion. A part stops at what it cannot assess."""

from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from ratingbook.display.document import todays_pds
from ratingbook.display.document.blocks import Document, Run
from ratingbook.display.figures.canvas import Axis, lowered
from ratingbook.display.figures.charts import Bars, Dots, Guide, Line, Whiskers, chart, grid
from ratingbook.display.figures.headline import rates_picture, worst_statuses
from ratingbook.display.figures.years import lifetime_curves
from ratingbook.errors import NotAssessed
from ratingbook.methods.supervisory.migration import DEFAULTED, LEFT, OTHER_MODEL
from ratingbook.study.analysis import attempt, one_row
from ratingbook.verdicts.capital import LEFT_OUT, OWN_ASSESSMENT, basis, in_a_sentence
from ratingbook.verdicts.lifetime import on_the_chain
from ratingbook.verdicts.report import Report
from ratingbook.wording import correlation, percent

_HEIGHT = 2.5


def cohorts(document: Document, report: Report) -> None:
    if (table := attempt(lambda: report.results.data.cohorts)) is not None:
        document.table(
            table,
            "The closed cohorts. Withdrawn obligors stay in the default rate's denominator.",
            "period obligors defaults withdrawn default_rate withdrawal_adjusted_rate cured "
            "older_than_a_year",
        )


def ranking(document: Document, report: Report) -> None:
    results, columns = (
        report.results.discrimination,
        "obligors defaults accuracy_ratio ar_lower ar_upper",
    )
    curve, periods = results.curves, attempt(lambda: results.by_period)
    _chart(
        document,
        "The CAP curve. The further it lies above the diagonal, the better the ranking.",
        curve["obligor_share"],
        Line("The rating", curve["default_share"]),
        Guide("Chance", curve["obligor_share"]),
        Guide("Perfect", [0, 1, 1], [0, results.rating.defaults / results.rating.obligors, 1]),
        across=Axis("Share of obligors, riskiest first", "percent"),
        up=Axis("Share of defaults", "percent"),
    )
    if periods is not None and periods["accuracy_ratio"].count() > 1:
        series = [
            Whiskers("Interval", [periods["ar_lower"], periods["ar_upper"]]),
            Dots("Accuracy ratio", periods["accuracy_ratio"]),
        ]
        if (expected := attempt(lambda: results.expected_ar)) is not None:
            series.append(Guide("Implied by the PDs", expected))
        caption, up = "The accuracy ratio by period.", Axis("Accuracy ratio")
        _chart(document, caption, periods["period"], *series, across="Period", up=up)
    document.table(
        results.by_segment,
        "Discrimination by segment.",
        f"segment {columns}",
        _statuses(report, "discrimination_segment"),
    )


def factors(document: Document, report: Report) -> None:
    table, is_shadow = report.results.factors.judged
    document.table(
        table,
        f"Each risk factor alone, against the {'external ratings' if is_shadow else 'defaults'}.",
        "factor riskier powerstat information_value missing_share",
        _statuses(report, "factor"),
    )


def pds(document: Document, report: Report) -> None:
    results, columns = (
        report.results.backtesting,
        "obligors defaults default_rate pd jeffreys_p correlated_p",
    )
    rho = correlation(report.results.bank.settings.asset_correlation)
    if (grades := attempt(lambda: results.grades)) is None:
        document.table(
            one_row(results.portfolio), f"The defaults against the PDs, at {rho}.", columns
        )
        return
    total = pd.DataFrame([results.portfolio | {"grade": "Total"}])
    document.table(
        pd.concat([grades[grades["obligors"] > 0], total]),
        "What a supervisor will see for this period. A small p-value says that a PD is too low: "
        f"the Jeffreys test assumes independence, and the other {rho}.",
        f"grade {columns}",
    )
    if picture := rates_picture(report):
        document.picture(*picture)


def profile(document: Document, report: Report) -> None:
    """Unless page one or the section on stability has this picture."""
    results = report.results
    table = results.data.profile
    if results.scope.defaults is not None and not attempt(lambda: results.supervisory.stability):
        shares, up = (
            table["obligors"] / table["obligors"].sum(),
            Axis("Share of obligors", "percent"),
        )
        _chart(
            document,
            "The obligors by grade.",
            table["grade"],
            Bars("", shares),
            across="Grade",
            up=up,
        )


def capital(document: Document, report: Report) -> None:
    if len(table := report.table("capital_impact")) < 2:
        return
    document.heading(1, "What the findings cost")
    document.say(Run(in_a_sentence(table), "bold"), f" {basis(report.results)} {OWN_ASSESSMENT}")
    kinds = np.where(table["check"] == "pd_segment", "Segment ", "Grade ")
    names = (kinds + table["subject"]).replace({"Grade portfolio": "All PDs"})
    names.iloc[-1] = "Total"
    document.table(
        table.assign(subject=names),
        "Risk-weighted assets (RWA), with each subject's PDs multiplied by its worst finding's "
        "estimate, and the range that the interval gives. The total counts each exposure once, at "
        "the largest multiple that covers it.",
        "subject estimate rwa rwa_corrected change change_lower change_upper",
        dict(zip(names, table["status"].fillna(""), strict=True)),
    )
    document.say(LEFT_OUT)


def years(document: Document, report: Report) -> None:
    if len(report.results.years.rates) < 2:
        return
    document.heading(1, "Default rates over the years")
    with suppress(NotAssessed):
        todays_pds.history(document, report)
    try:
        todays_pds.comparison(document, report)
    except NotAssessed as reason:
        document.say(f"The long-run average {reason}")


def lifetime(document: Document, report: Report) -> None:
    results = report.results.lifetime
    assumptions, table = results.assumptions, results.lifetime
    best = results.markov_pds.query("years == 1").iloc[0]
    durations = (
        f"The chain gives grade {best['grade']} a one-year PD of {percent(best['markov_pd'])} "
        f"({percent(best['lower'])} to {percent(best['upper'])})."
    )
    document.heading(1, "Beyond one year")
    document.say(Run(on_the_chain(report.results), "bold"), f" {durations} {assumptions}")
    document.picture(
        lifetime_curves(table, attempt(lambda: results.curves)),
        "The share of each grade's cohorts that had defaulted after so many years.",
    )


def population(document: Document, report: Report) -> None:
    table, against = report.results.supervisory.stability
    _chart(
        document,
        f"The mix of grades, now and at {against}."
        if against == "development"
        else f"The mix of grades, now and in {against}.",
        table["grade"],
        Bars("Now", table["share"]),
        Bars(against.capitalize(), table["reference_share"]),
        across="Grade",
        up=Axis("Share of obligors", "percent"),
    )
    drift = report.results.factors.drift
    document.table(
        drift,
        "The drift of each risk factor.",
        "factor against stability_index p_value",
        _statuses(report, "factor_drift"),
    )


def migrations(document: Document, report: Report) -> None:
    results = report.results.supervisory
    counts = results.migrations
    exits = {DEFAULTED: "Def.", LEFT: "Left", OTHER_MODEL: "Other"}
    shares = counts.div(counts.sum(axis=1), axis=0).rename(columns=exits)
    figure = grid(shares, across="At the end", up="Grade", shade="Share of the row", kind="share")
    figure.set_figheight(0.7 * figure.get_figheight())
    document.picture(figure, f"The migration matrix {results.migration_span}.")
    document.table(
        results.migration_summary,
        "Those migrations in a few numbers.",
        "obligors unchanged_share defaulted_share left_share rank_correlation upper_bandwidth "
        "lower_bandwidth",
    )


def overrides(document: Document, report: Report) -> None:
    results = report.results.overrides
    table, bounds = one_row(results.counted), attempt(lambda: results.bounds)
    table["natural_error_rate"] = None if bounds is None else bounds["natural_error_rate"].iloc[0]
    document.table(
        table,
        "Overrides against their bound.",
        "obligors overrides rate natural_error_rate upgrades downgrades",
    )
    document.table(
        results.reasons,
        "Overrides by reason.",
        "reason overrides upgrades downgrades pd_before pd_after defaults default_rate",
    )


def raters(document: Document, report: Report) -> None:
    table = report.results.benchmarking.bias_tests
    names = table["rater"].astype(str)
    by_group = names.duplicated().any()
    document.table(
        table,
        "Each rater's PD over its peers' for the same obligors. Below 1 is optimistic.",
        f"rater {'group' * bool(by_group)} shared pd_ratio pd_ratio_lower pd_ratio_upper "
        "adjusted_p",
        _statuses(report, "rater_bias"),
    )


def external(document: Document, report: Report) -> None:
    document.table(
        one_row(report.results.external.agreement),
        "Agreement with the external ratings.",
        "obligors same within_one within_two bank_better bank_worse mean_difference "
        "rank_correlation",
    )


def _statuses(report: Report, *checks: str) -> dict[str, str]:
    return worst_statuses(report.assessment.findings, *checks)


def _chart(document: Document, caption: str, *arguments: Any, **axes: Any) -> None:
    document.picture(lowered(chart(*arguments, **axes), _HEIGHT), caption)
