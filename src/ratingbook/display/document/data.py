"""The report on the data: how it was read, what is in doubt, and where every row went."""

from ratingbook.display.document.blocks import Document, Result, text
from ratingbook.display.document.parts import (
    Topic,
    own_text,
    references,
    show,
    some_columns,
    table_by_subject,
)
from ratingbook.reading.audit import Audit
from ratingbook.verdicts.data import account_of, doubts_of
from ratingbook.verdicts.report import Report
from ratingbook.verdicts.status import Status
from ratingbook.wording import listing


def section(document: Document, report: Report) -> None:
    results = report.results
    document.section("Data")
    document.say(
        " ".join(x for audit in results.audits for x in (account_of(audit), *audit.notices))
    )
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
    """Where a table's obligors or rows went, which columns were used, and what was decided."""
    if len(audit.ledger):
        caption = (
            f"The obligors and defaults of {audit.name}. Those read equal the sum of the others."
        )
        document.table(some_columns(audit.ledger, "item obligors defaults"), caption)
    elif len(audit.reconciliation) > 2:
        caption = f"The rows of {audit.name}. Those read equal the sum of the others."
        document.table(some_columns(audit.reconciliation, "item rows"), caption)
    is_used = audit.columns["role"] != "not used"
    roles = [_role(column.column, column.role) for column in audit.columns[is_used].itertuples()]
    sentences = [f"Columns used in {audit.name}: {listing(roles, 30, quote=False)}."]
    if not is_used.all():
        sentences.append(f"Not used: {listing(audit.columns['column'][~is_used], 15)}.")
    document.say(" ".join([*sentences, *audit.facts]))


def _role(heading: str, role: str) -> str:
    if role == heading:
        return f'"{heading}"'
    return f'"{heading}" as {"a factor" if role == "factors" else role}'
