"""The report on stability, overrides and benchmarking."""

from ratingbook.display.document.blocks import Document
from ratingbook.display.document.parts import (
    assessed,
    low_chart,
    references,
    results_of,
    show,
    some_columns,
    statuses_of,
    table_by_subject,
)
from ratingbook.display.figures.canvas import Axis
from ratingbook.display.figures.charts import Bars
from ratingbook.study.analysis import one_row
from ratingbook.verdicts.report import Report
from ratingbook.wording import sentence_case


def stability(document: Document, report: Report) -> None:
    findings = assessed(report, "stability", "concentration", "migration")
    if not findings and not assessed(report, "factor_drift"):
        return
    document.section("Stability")
    results_of(document, findings)
    show(document, report, _distribution, _migrations, _drift)
    references(document, "ECB instructions, sections 2.5.5.1 to 2.5.5.3.")


def _distribution(document: Document, report: Report) -> None:
    table, against = report.results.supervisory.stability
    if len(table) > 1:
        low_chart(
            document,
            "The rating distribution, and the one that it is compared with.",
            table["grade"],
            Bars("Period validated", table["share"]),
            Bars(sentence_case(against), table["reference_share"]),
            across="Grade",
            up=Axis("Share of obligors", "percent"),
        )


def _migrations(document: Document, report: Report) -> None:
    results = report.results.supervisory
    columns = "obligors unchanged_share defaulted_share left_share upper_bandwidth lower_bandwidth"
    document.table(
        some_columns(results.migration_summary, columns),
        f"Migrations {results.migration_span}, with the ECB's matrix weighted bandwidths. The "
        "workbook has the whole matrix.",
    )


def _drift(document: Document, report: Report) -> None:
    table = report.results.factors.drift
    table_by_subject(
        document,
        table,
        "The stability of each risk factor.",
        "factor against stability_index p_value",
        statuses_of(report, "factor_drift", table["factor"]),
    )


def overrides(document: Document, report: Report) -> None:
    findings = assessed(report, "override_rate", "override_effect", "override_balance")
    if not findings:
        return
    document.section("Overrides")
    results_of(document, findings)
    show(document, report, _reasons)
    references(
        document,
        "ECB instructions, section 2.5.2.2. The natural error rate is the share of obligors that "
        "the model must misclassify: see chapter 4 of the handbook.",
    )


def _reasons(document: Document, report: Report) -> None:
    table_by_subject(
        document,
        report.results.overrides.reasons,
        "Overrides by reason.",
        "reason overrides upgrades downgrades pd_before pd_after defaults default_rate",
    )


def benchmarking(document: Document, report: Report) -> None:
    # A low-default portfolio has its external ratings in a section of its own.
    external = [] if report.results.is_low_default else assessed(report, "external_rating")
    if not external and not assessed(report, "rater_bias", "large_exposures"):
        return
    document.section("Benchmarking")
    noisy = [finding for finding in assessed(report, "rater_noise") if finding.status.is_alarm]
    results_of(document, [*external, *assessed(report, "large_exposures"), *noisy])
    show(document, report, _raters)
    references(document, "ECB guide, paragraph 52(c), on thresholds; chapter 5 of the handbook.")


def _raters(document: Document, report: Report) -> None:
    table = report.results.benchmarking.bias_tests
    raters = table["rater"].astype(str)
    if not raters.duplicated().any():
        table = table.drop(columns="group")
    table_by_subject(
        document,
        table,
        "Each rater's PD over its peers' for the same obligors. A ratio below 1 is optimistic.",
        "rater group shared pd_ratio pd_ratio_lower pd_ratio_upper adjusted_p",
        statuses_of(report, "rater_bias", raters),
    )


def agreement(document: Document, report: Report) -> None:
    columns = "obligors same within_one within_two bank_better bank_worse"
    table = one_row(report.results.external.agreement)
    document.table(some_columns(table, columns), "Agreement with the external ratings.")
