"""The report on discriminatory power."""

from ratingbook.display.document.blocks import Document
from ratingbook.display.document.parts import (
    assessed,
    low_chart,
    references,
    results_of,
    show,
    statuses_of,
    table_by_subject,
)
from ratingbook.display.figures.canvas import Axis
from ratingbook.display.figures.charts import Guide, Line
from ratingbook.verdicts.report import Report

_IN_WORDS = ("discrimination", "auc_development", "challenger", "grade_order", "grade_homogeneity")


def section(document: Document, report: Report) -> None:
    if not assessed(report, *_IN_WORDS, "discrimination_segment", "factor"):
        return
    document.section("Discriminatory power")
    results_of(document, assessed(report, *_IN_WORDS))
    show(document, report, _factors)
    if not report.results.is_low_default:  # a handful of defaults makes no curve
        show(document, report, _cap_curve, _periods, _segments)
    references(document, "ECB instructions, section 2.5.4.1.")


def _cap_curve(document: Document, report: Report) -> None:
    results = report.results.discrimination
    if results.judged.periods > 1:
        return
    curve = results.curves
    default_rate = results.rating.defaults / results.rating.obligors
    low_chart(
        document,
        "The cumulative accuracy profile (CAP) in the period validated.",
        curve["obligor_share"],
        Line("The rating", curve["default_share"]),
        Guide("Random", curve["obligor_share"]),
        Guide("Perfect", [0, 1, 1], [0, default_rate, 1]),
        across=Axis("Share of obligors, riskiest first", "percent"),
        up=Axis("Share of defaults", "percent"),
    )


def _periods(document: Document, report: Report) -> None:
    ratios = report.results.discrimination.by_period.dropna(subset="accuracy_ratio")
    if len(ratios) > 1 and report.results.discrimination.judged:
        lowest = ratios.loc[ratios["accuracy_ratio"].idxmin()]
        highest = ratios.loc[ratios["accuracy_ratio"].idxmax()]
        document.say(
            f"Over the periods, the accuracy ratio ranges from {lowest['accuracy_ratio']:z.3f} in "
            f"{lowest['period']} to {highest['accuracy_ratio']:z.3f} in {highest['period']}."
        )


def _segments(document: Document, report: Report) -> None:
    table = report.results.discrimination.by_segment
    table_by_subject(
        document,
        table,
        "Discriminatory power by segment, in the period validated.",
        "segment obligors defaults accuracy_ratio ar_lower ar_upper",
        statuses_of(report, "discrimination_segment", table["segment"]),
    )


def _factors(document: Document, report: Report) -> None:
    table, is_shadow_rating = report.results.factors.judged
    target = "external ratings" if is_shadow_rating else "defaults"
    table_by_subject(
        document,
        table,
        f"Each risk factor alone, against the {target}. Its Powerstat is its accuracy ratio.",
        "factor riskier powerstat information_value missing_share",
        statuses_of(report, "factor", table["factor"]),
    )
