"""The annexes: how to redo the tests, the rules, and the account of the inputs."""

from ratingbook.display.document import data, pd_tests
from ratingbook.display.document.blocks import Document, bold
from ratingbook.display.document.parts import show
from ratingbook.verdicts.catalogue import rules_table
from ratingbook.verdicts.report import Report
from ratingbook.verdicts.status import Status


def annexes(document: Document, report: Report) -> None:
    show(document, report, pd_tests.annex, _rules, _inputs)


def _rules(document: Document, report: Report) -> None:
    document.annex("The rules that were applied")
    document.say(
        "The thresholds are this validation's own, and no supervisor's. "
        'A percentage after "at" is a significance level. '
        "The handbook's page \"How "
        'often is a verdict wrong?" gives their error rates on synthetic portfolios. The file '
        "findings.csv has the result of every test."
    )
    findings = report.assessment.findings
    applied = {
        finding.check.name for finding in findings if finding.status is not Status.NOT_ASSESSED
    }
    rules = rules_table(report.results.bank)
    rows = [[bold(row.title), row.rule] for row in rules.itertuples() if row.check in applied]
    document.grid(["Test", "Rule"], rows, "The rule behind each status.", is_prose=True)


def _inputs(document: Document, report: Report) -> None:
    document.annex("The inputs")
    for audit in report.results.audits:
        data.account(document, audit)
    manifest = report.manifest
    rows = [[each["name"], each["sha256"]] for each in manifest["inputs"]]
    document.grid(["Input", "SHA-256"], rows, "The inputs and their hashes.", is_prose=True)
    document.say(
        f"Made by ratingbook {manifest['ratingbook']}. The file manifest.json has every setting "
        "and version, and results.xlsx every table."
    )
