"""The generated parts of the pages around the chapters: findings, data, register and manifest."""

import json
from collections import Counter
from collections.abc import Iterator
from typing import Any

import pandas as pd

from ratingbook.display import formats, markup
from ratingbook.display.document import front
from ratingbook.display.document import register as register_section
from ratingbook.display.document.blocks import Cell, Result, Run, Style, badge, bold, faint, text
from ratingbook.display.figures.headline import headline_picture
from ratingbook.display.markup import tag
from ratingbook.display.notebook.page import Page, beside, recommended
from ratingbook.errors import NotAssessed
from ratingbook.published import register
from ratingbook.study.analysis import attempt
from ratingbook.verdicts.catalogue import CHECKS, rules_table
from ratingbook.verdicts.changes import ABSENT
from ratingbook.verdicts.data import doubts_of
from ratingbook.verdicts.finding import Finding
from ratingbook.verdicts.status import Status
from ratingbook.wording import counted, listing, percent, sentence_case


def overview(page: Page) -> None:
    """What was validated, by whom, and with what conclusion."""
    signed = page.results.bank.report
    facts = {
        "Model": signed.model,
        "Period validated": page.results.scope.period_in_words,
        "Data": listing((audit.name for audit in page.results.audits), quote=False),
        "Prepared by": signed.prepared_by,
        "Approved by": signed.approved_by,
        "Date": signed.date,
    }
    given = {name: value for name, value in facts.items() if value}
    page.show(markup.join([tag("p", page.results.title, cls="rb-title"), markup.facts(given)]))
    page.part(front.conclusion)


def opinions(page: Page) -> None:
    page.part(front.opinions)
    if picture := headline_picture(page.report):
        page.figure(*picture)
    page.part(front.cost)


def register_of_findings(page: Page) -> None:
    page.part(register_section.register)
    page.part(register_section.comments)


def assessed(page: Page) -> None:
    """Each finding, worst first, with those that it accounts for after it."""
    findings = page.report.assessment.findings
    counts = Counter(finding.status for finding in findings)
    tiles = (tag("li", tag("b", counts[status]), markup.badge(status)) for status in Status)
    page.show(tag("ul", *tiles, cls="rb-tally"))
    results = []
    for finding in findings:
        if finding.status is not Status.NOT_ASSESSED and not finding.explained_by:
            results.append(_in_full(finding))
            results += [_in_full(x, finding) for x in findings if x.explained_by == finding.key]
    page.document.results(results)
    page.flush()


def _in_full(finding: Finding, cause: Finding | None = None) -> Result:
    head = text(bold(finding.check.title), " · ", Run("Evidence", link=finding.evidence))
    paragraphs = [head, text(markup.true_minus(finding.statement))]
    if cause:
        paragraphs.append(text(faint(f"Accounted for by: {cause.title}.")))
    else:
        paragraphs += recommended(finding.action)
    if finding.comment:
        paragraphs.append(text(bold("Validator's comment: "), finding.comment))
    return Result(finding.status, paragraphs)


def not_assessed(page: Page) -> None:
    """The checks that lack their input."""
    rows: list[list[Cell]] = [
        [Run(finding.title, link=finding.evidence), sentence_case(str(finding.missing))]
        for finding in page.report.assessment.findings
        if finding.missing
    ]
    if not rows:
        page.say("Every check had the input that it needs.")
    page.document.grid(["Check", "Reason"], rows)
    page.flush()


def changes(page: Page) -> None:
    """The figures and statuses beside those of the previous report."""
    changed = page.report.changes
    if changed is None:
        page.say(
            "Not assessed: needs last year's output folder. Give it as report.previous in bank.yml."
        )
        return
    figures = []
    for name, *values in changed.figures.itertuples(index=False):
        kind = formats.kind_of(name, pd.Series(values))
        figures.append([formats.heading(name), *formats.cells(values, kind)])
    page.document.grid(
        ["Figure", "Previous", "Current", "Change"],
        figures,
        f"Headline figures, beside those in the folder {changed.folder}.",
        numeric=[False, True, True, True],
    )
    if changed.statuses.empty:
        page.say("No finding changed its status.")
    rows: list[list[Cell]] = [
        [
            CHECKS[row.check].title if row.check in CHECKS else row.check,
            row.subject,
            *(x if x == ABSENT else badge(Status(x)) for x in (row.previous, row.current)),
            "changed" if row.check in set(changed.rules["check"]) else "the same",
        ]
        for row in changed.statuses.itertuples()
    ]
    head = ["Check", "Subject", "Previous", "Current", "Rule"]
    page.document.grid(head, rows, "Findings whose status changed.")
    page.flush()


def rules(page: Page) -> None:
    rows: list[list[Cell]] = [
        [[f"{row.title} ", Run(row.check, Style.CODE)], row.rule]
        for row in rules_table(page.results.bank).itertuples()
    ]
    page.document.grid(
        ["Check", "Rule"], rows, "The rule behind each check, with this report's thresholds."
    )
    page.flush()


def data(page: Page) -> None:
    """For each table: its rows, its columns, and what was decided while reading it."""
    if not page.results.audits:
        page.say("Not assessed: needs a portfolio, a panel or a history.")
    for audit in page.results.audits:
        with page.portfolio(audit.block.replace(".", " ")):
            page.verdicts((Status.AMBER, doubt.fact, doubt.remedy) for doubt in doubts_of(audit))
            rows = audit.reconciliation.dropna(axis=1, how="all")
            page.table(rows, f"Rows of {audit.name}. Those read equal the sum of the others.")
            page.table(audit.ledger, "Where each obligor and each default went.")
            page.table(
                audit.columns, f"Columns of {audit.name}, and their missing values over all rows."
            )
            page.bullets([*audit.notices, *audit.facts])


def cohorts(page: Page) -> None:
    """The closed cohorts, if the portfolio is a rating history."""
    if (table := attempt(lambda: page.results.data.cohorts)) is None:
        return
    with page.portfolio("cohorts"):
        page.table(
            table,
            "The closed cohorts. Withdrawn obligors stay in the default rate's denominator.",
            "period start obligors defaults withdrawn default_rate withdrawal_adjusted_rate",
        )
        page.table(
            table,
            "The first two columns are in no cohort. The others are among its obligors.",
            "period already_in_default not_rated cured two_ratings older_than_a_year",
        )
        rates = table["default_rate"]
        page.lead(
            f"In {counted(len(table), 'closed cohort')}, the default rate runs from "
            f"{percent(rates.min())} to {percent(rates.max())}."
        )
        page.say(
            "Where the two default rates lie far apart, find out what became of those who left. "
            "Many old ratings mean that the cohort tests the rating process as well as the model."
        )


def profile(page: Page) -> pd.DataFrame:
    """Show the obligors by grade, and return them for a chart."""
    table = page.results.profile
    if table is None:
        raise NotAssessed('needs a portfolio with a "grade" column.')
    table = table.assign(share=table["obligors"] / table["obligors"].sum()).dropna(
        axis=1, how="all"
    )
    page.table(
        table, "The obligors that were validated, by grade.", "grade obligors share defaults pd"
    )
    return table


def register_tally(page: Page) -> None:
    table = page.report.published
    tally = register.tally(table)
    page.table(tally, "Printed values by document and status.")
    page.say(
        f"The documents have {counted(tally['errors'].sum(), 'error')}, which touch "
        f"{counted(tally['erratum'].sum(), 'printed value')}."
    )
    if wrong := int((table["status"] == "mismatch").sum()):
        page.say(
            f"{counted(wrong, 'value')} could not be reproduced. Do not rely on this installation."
        )


def errata(page: Page) -> None:
    table = beside(page.report.published.query("status in ('erratum', 'mismatch')"))
    for (source, note), cells in table.groupby(["source", "note"], sort=False):
        page.table(cells, f"{source}: {note}", "item row column published computed")


def whole_register(page: Page) -> None:
    for (source, item), cells in beside(page.report.published).groupby(
        ["source", "item"], sort=False
    ):
        tally = listing(
            (f"{n} {status}" for status, n in Counter(cells["status"]).items()), quote=False
        )
        columns = ["row", "column", "published", "computed", "status", "cross_checked"]
        page.document.table(cells[columns], "")
        table = markup.of_block(page.document.blocks.pop(), [])
        page.show(tag("details", tag("summary", f"{source}, {item}: {tally}"), table))


def manifest_inputs(page: Page) -> None:
    rows: list[list[Cell]] = [
        [each["role"], each["name"], Run(each["sha256"], Style.CODE)]
        for each in page.report.manifest["inputs"]
    ]
    page.document.grid(["Role", "Name", "SHA-256"], rows, "The inputs and their hashes.")
    page.flush()


def manifest_settings(page: Page) -> None:
    manifest = page.report.manifest
    rows = [*_flat(manifest["settings"], ""), *_flat(manifest["seeds"], "seed of the ")]
    page.table(pd.DataFrame(rows, columns=["setting", "value"]), "")


def manifest_packages(page: Page) -> None:
    manifest = page.report.manifest
    page.show(markup.facts({"ratingbook": manifest["ratingbook"], **manifest["packages"]}))


def _flat(settings: dict[str, Any], prefix: str) -> Iterator[tuple[str, str]]:
    for key, value in settings.items():
        if isinstance(value, dict) and not prefix and key != "scale":
            yield from _flat(value, f"{key}.")
        elif value not in (None, [], {}):
            yield (
                prefix + key,
                value if isinstance(value, str) else json.dumps(value, ensure_ascii=False),
            )
