"""The register of findings, and the validator's comments."""

from collections.abc import Mapping

from ratingbook.display.document.blocks import Cell, Document, Run, badge, bold, faint
from ratingbook.verdicts.catalogue import CAUSES
from ratingbook.verdicts.entry import Entry, State
from ratingbook.verdicts.register import tally
from ratingbook.verdicts.report import Report
from ratingbook.verdicts.status import Status


def section(document: Document, report: Report) -> None:
    document.section("Register of findings")
    register(document, report)
    comments(document, report)


def register(document: Document, report: Report, links: Mapping[str, str] | None = None) -> None:
    """`links` gives an entry's id the address of its evidence."""
    links = links or {}
    entries = report.register
    if not entries:
        document.say("No finding was raised.")
    elif report.previous:
        document.say(f"Against the report in {report.previous.name}: {tally(entries)}")
    if report.changes:
        document.say(report.changes.caveat)
    rows: list[list[Cell]] = [
        [severity(entry), description(entry, links.get(entry.id, "")), tracking(entry)]
        for entry in entries
    ]
    document.grid(
        ["Severity", "Finding and recommendation", "Follow-up"],
        rows,
        "One entry for each cause. High severity is a red, and medium an amber that calls for "
        "action.",
        marks=[entry.severity.status if entry.calls_for_action else None for entry in entries],
        is_prose=True,
    )


def severity(entry: Entry) -> Run:
    if entry.state is State.CLOSED:
        return badge(Status.GREEN, "closed")
    return badge(entry.severity.status, entry.severity)


def description(entry: Entry, evidence: str = "") -> Cell:
    runs = [bold(f"{entry.title.rstrip('.')}. "), Run(entry.finding)]
    if entry.is_outstanding and entry.recommendation:
        runs += [faint(" Recommendation: "), Run(entry.recommendation)]
    if evidence:
        runs += [Run(" "), Run("Evidence", link=evidence)]
    return runs


def tracking(entry: Entry) -> Cell:
    """The id, since when it is open, and who acts by when."""
    lines = [f"First raised: {entry.first_raised}" if entry.state is not State.NEW else "New"]
    if entry.owner:
        lines.append(f"Owner: {entry.owner}")
    if entry.due:
        lines.append(f"Due: {entry.due}")
    return [faint(f"{entry.id}\n"), "\n".join(lines)]


def comments(document: Document, report: Report) -> None:
    findings, unmatched = report.assessment
    about: dict[str, list[str]] = {}
    for key, comment in report.results.bank.report.comments.items():
        if key in CAUSES and comment.text:
            about.setdefault(comment.text, []).append(CAUSES[key].title)
    for finding in findings:
        if finding.comment:
            about.setdefault(finding.comment, []).append(finding.title)
    rows = [["; ".join(dict.fromkeys(titles)), comment] for comment, titles in about.items()]
    rows += [[f"{key}, which matches no finding", comment] for key, comment in unmatched.items()]
    document.grid(["On", "Comment"], rows, "The validator's comments.", is_prose=True)
