"""The generated parts of the pages around the chapters: findings, data, register and manifest."""

import json
from collections import Counter
from collections.abc import Iterator, Mapping
from functools import partial
from typing import Any

import pandas as pd

from ratingbook.display import formats, markup
from ratingbook.display.document import front
from ratingbook.display.document import register as register_section
from ratingbook.display.document.blocks import Cell, Result, Run, Style, badge, bold, faint, text
from ratingbook.display.figures.headline import headline_picture
from ratingbook.display.markup import tag
from ratingbook.display.notebook import printed_values
from ratingbook.display.notebook.page import Page, recommended
from ratingbook.errors import NotAssessed
from ratingbook.published import register
from ratingbook.reading.audit import Audit
from ratingbook.study.analysis import attempt
from ratingbook.verdicts.catalogue import CHECKS, rules_table
from ratingbook.verdicts.changes import ABSENT
from ratingbook.verdicts.data import account_of, doubts_of
from ratingbook.verdicts.finding import Finding, Key
from ratingbook.verdicts.own_findings import OWN_CHECK
from ratingbook.verdicts.register import by_cause
from ratingbook.verdicts.report import Report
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
    links = {area: f"#{anchor}" for area, anchor in _anchors_of_areas(page.report).items()}
    page.part(partial(front.opinions, links=links))
    picture = headline_picture(page.report)
    if picture:
        page.figure(*picture)
    page.part(front.cost)


def _anchors_of_areas(report: Report) -> dict[str, str]:
    """For each area with a result. They are numbered, since a validator may name an area."""
    findings = report.assessment.findings
    assessed = {x.check.area for x in findings if x.status is not Status.NOT_ASSESSED}
    areas = [opinion.area for opinion in report.opinions]
    return {area: f"area-{number}" for number, area in enumerate(areas, 1) if area in assessed}


def register_of_findings(page: Page) -> None:
    links = {}
    for cause, alarms in by_cause(page.report.assessment.findings).items():
        standing_alone = [finding for finding in alarms if not finding.explained_by]
        links[cause.id] = (standing_alone or alarms)[0].evidence
    page.part(partial(register_section.register, links=links))
    page.part(register_section.comments)


def assessed(page: Page) -> None:
    """The findings of each area, worst first."""
    findings = page.report.assessment.findings
    counts = Counter(finding.status for finding in findings)
    tiles = (tag("li", tag("b", counts[status]), markup.badge(status)) for status in Status)
    page.show(tag("ul", *tiles, cls="rb-tally"))
    titles = {finding.key: _title(finding) for finding in findings}
    for area, anchor in _anchors_of_areas(page.report).items():
        page.show(tag("h3", sentence_case(area), id=anchor))
        page.document.results(
            _in_full(finding, titles)
            for finding in findings
            if finding.check.area == area and finding.status is not Status.NOT_ASSESSED
        )
        page.flush()


def _title(finding: Finding) -> str:
    """A grade or a segment is named with its noun."""
    if finding.subject.kind.is_named_with_its_noun:
        return f"{finding.check.title} ({finding.subject})"
    return finding.title


def _in_full(finding: Finding, titles: Mapping[Key, str]) -> Result:
    head = text(bold(_title(finding)))
    anchor = ""
    if finding.check.name == OWN_CHECK:  # no chapter shows it, so its links end here
        anchor = finding.anchor
    else:
        head += text(" · ", Run("Evidence", link=finding.evidence))
    paragraphs = [head, text(markup.true_minus(finding.statement))]
    if finding.explained_by:
        cause = titles.get(finding.explained_by, finding.explained_by)
        paragraphs.append(text(faint(f"Accounted for by: {cause}.")))
    else:
        paragraphs += recommended(finding.action)
    if finding.comment:
        paragraphs.append(text(bold("Validator's comment: "), finding.comment))
    return Result(finding.status, paragraphs, anchor)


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
        return
    audits = {audit.block: audit for audit in page.results.audits}
    findings = {
        x.subject.name: x for x in page.report.assessment.findings if x.check.name == "data"
    }
    # The tables in the order of their reading, and then the settings if they are in doubt.
    for block in dict.fromkeys([*audits, *findings]):
        with page.portfolio(block.replace(".", " ")):
            _data_finding(page, findings[block], audits.get(block))
            if block in audits:
                _account(page, audits[block])


def _data_finding(page: Page, finding: Finding, audit: Audit | None) -> None:
    """With a paragraph for each doubt, where the finding's statement runs them together."""
    doubts = doubts_of(audit) if audit else page.results.doubts
    paragraphs = []
    for doubt in doubts:
        paragraphs += [text(doubt.fact), *recommended(doubt.remedy)]
    if audit and not doubts:
        paragraphs.append(text(account_of(audit)))
    page.document.results([Result(finding.status, paragraphs, finding.anchor)])
    page.flush()


def _account(page: Page, audit: Audit) -> None:
    rows = audit.account.of_rows.dropna(axis=1, how="all")
    page.table(rows, f"Rows of {audit.name}. Those read equal the sum of the others.")
    page.table(audit.account.of_obligors, "Where each obligor and each default went.")
    page.table(audit.columns, f"Columns of {audit.name}, and their missing values over all rows.")
    page.bullets([*audit.meaning, *audit.notices, *audit.facts])


def cohorts(page: Page) -> None:
    """The closed cohorts, if the portfolio is a rating history."""
    table = attempt(lambda: page.results.data.cohorts)
    if table is None:
        return
    with page.portfolio("cohorts"):
        page.table(
            table,
            "The closed cohorts. Withdrawn obligors stay in the default rate's denominator.",
            "period start obligors defaults withdrawn default_rate withdrawal_adjusted_rate",
        )
        page.table(
            table,
            "Obligors already in default or not rated are in no cohort. The other columns count "
            "members of it.",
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
    table = table.assign(share=table["obligors"] / table["obligors"].sum())
    table = table.dropna(axis=1, how="all")
    page.table(
        table, "The obligors that were validated, by grade.", "grade obligors share defaults pd"
    )
    return table


def register_tally(page: Page) -> None:
    table = page.report.published
    tally = register.tally(table)
    page.table(tally, "Printed values by document and status.")
    page.say(
        f"The documents have {counted(tally['errors'].sum(), 'error')}, which affect "
        f"{counted(tally['erratum'].sum(), 'printed value')}."
    )
    wrong = (table["status"] == "mismatch").sum()
    if wrong:
        page.say(
            f"{counted(wrong, 'value')} could not be reproduced. Do not rely on this installation."
        )


def errata(page: Page) -> None:
    wrong = page.report.published.query("status in ('erratum', 'mismatch')")
    for (source, note), cells in wrong.groupby(["source", "note"], sort=False):
        table = printed_values.beside(cells).rename(columns={"published": "printed"})
        page.table(table, f"{source}: {note}", "item row column printed computed")


def whole_register(page: Page) -> None:
    for (source, item), cells in page.report.published.groupby(["source", "item"], sort=False):
        summary = tag("summary", f"{source}, {item}: {printed_values.tally(cells)}")
        table = printed_values.as_table(cells, ["cross_checked"])
        page.show(tag("details", summary, table, cls="rb-register"))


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
            shown = value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
            yield prefix + key, shown
