"""The report on the data: how it was read, what is in doubt, and where every row went."""

from ratingbook.display.document.blocks import Document, Result, bold, text
from ratingbook.display.document.parts import (
    Topic,
    own_text,
    references,
    show,
    some_columns,
    table_by_subject,
)
from ratingbook.reading.audit import Audit
from ratingbook.verdicts.data import account_of, doubts_of, reading_of
from ratingbook.verdicts.report import Report
from ratingbook.verdicts.status import Status


def section(document: Document, report: Report) -> None:
    results = report.results
    document.section("Data")
    for audit in results.audits:
        sentences = [*reading_of(audit), account_of(audit), *audit.notices]
        document.say(bold(f"{audit.name}: "), " ".join(sentences))
    doubts = [*results.doubts, *(doubt for audit in results.audits for doubt in doubts_of(audit))]
    document.results(Result(Status.AMBER, [text(doubt.fact)]) for doubt in doubts)
    show(document, report, cohorts)
    references(document, "ECB guide, paragraphs 52 and 230; ECB instructions, section 2.5.1.")
    own_text(document, report, Topic.REPRESENTATIVENESS)


def cohorts(document: Document, report: Report) -> None:
    table_by_subject(
        document,
        report.results.data.cohorts,
        "The closed cohorts. Withdrawn obligors stay in the default rate's denominator.",
        "period obligors defaults withdrawn default_rate withdrawal_adjusted_rate cured "
        "older_than_a_year",
    )


def account(document: Document, audit: Audit) -> None:
    """Where a table's obligors or rows went, and what was decided while reading it."""
    if len(audit.account.of_obligors):
        caption = (
            f"The obligors and defaults of {audit.name}. Those read equal the sum of the others."
        )
        document.table(some_columns(audit.account.of_obligors, "item obligors defaults"), caption)
    elif len(audit.account.of_rows) > 2:
        caption = f"The rows of {audit.name}. Those read equal the sum of the others."
        document.table(some_columns(audit.account.of_rows, "item rows"), caption)
    if audit.facts:
        document.say(bold(f"{audit.name}: "), " ".join(audit.facts))
