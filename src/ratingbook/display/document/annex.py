"""The annex: every finding, the account of the data, the rules, and the hashes."""

from ratingbook.display import formats
from ratingbook.display.document import pd_tests
from ratingbook.display.document.blocks import MOST_SHOWN, Cell, Document, Run, badge
from ratingbook.display.document.selection import select
from ratingbook.verdicts import error_rates
from ratingbook.verdicts.catalogue import CHECKS, named, rules_table
from ratingbook.verdicts.finding import Finding
from ratingbook.verdicts.report import Report
from ratingbook.wording import correlation, listing


def annex(document: Document, report: Report) -> None:
    for part in (_findings, _data, _rules, _hashes, pd_tests.annex):
        part(document, report)


def _findings(document: Document, report: Report) -> None:
    found, orphans = report.assessment
    document.heading(1, "Annex A. Every finding")
    document.say(
        "Red is a gap that is material and significant. Amber is some evidence of one. Green rules "
        "one out, and inconclusive does not: it is no pass."
    )
    shown, rest = select((x for x in found if x.status != "not assessed" or x.comment), MOST_SHOWN)
    keys = {x.key for x in shown}
    ordered = [
        each
        for x in shown
        if x.explained_by not in keys
        for each in (x, *(other for other in shown if other.explained_by == x.key))
    ]
    titles = {x.key: named(x) for x in found}
    head, marks = ["Status", "Finding"], [x.status for x in ordered]
    document.grid(
        head,
        (_row(x, titles) for x in ordered),
        [15, 85],
        caption="The findings, worst first.",
        marks=marks,
    )
    for sentence in rest:
        document.say(sentence)
    rows = [[key, comment] for key, comment in orphans.items()]
    document.grid(["Key", "Comment"], rows, [25, 75], caption="Comments that match no finding.")


def _row(finding: Finding, titles: dict[str, str]) -> list[Cell]:
    words: list[str | Run] = [Run(f"{CHECKS[finding.check].title}. ", "bold"), finding.statement]
    if finding.explained_by:
        words.append(Run(f" Accounted for by “{titles[finding.explained_by]}”.", "faint"))
    elif finding.status in ("red", "amber"):
        words.append(Run(f" {finding.action}", "faint"))
    words.append(finding.responsibility)
    if finding.comment:
        words += [Run("\nValidator: ", "bold"), finding.comment]
    return [badge(finding.status), words]


def _data(document: Document, report: Report) -> None:
    document.heading(1, "Annex B. The account of the data")
    for audit in report.results.audits:
        block = formats.heading(audit.block.rpartition(".")[2]).replace("pds", "PDs")
        document.heading(2, f"{block}: {audit.name}")
        if len(audit.ledger):
            caption = "Its obligors and defaults. Those read equal the sum of the others."
            document.table(audit.ledger, caption, "item obligors defaults")
        elif len(audit.reconciliation) > 2:
            caption = "Its rows. Those read equal the sum of the others."
            document.table(audit.reconciliation, caption, "item rows")
        used = audit.columns[audit.columns["role"] != "not used"]
        roles = (
            f'"{x.column}"'
            + (f" as {x.role.replace('factors', 'a factor')}" if x.role != x.column else "")
            for x in used.itertuples()
        )
        unused = audit.columns["column"].drop(used.index)
        columns = [f"Columns used: {listing(roles, 30, quote=False)}."]
        columns += [f"Not used: {listing(unused, 15)}."] if len(unused) else []
        document.say(" ".join([*columns, *audit.notices, *audit.facts]))


def _rules(document: Document, report: Report) -> None:
    bank = report.results.bank
    document.heading(1, "Annex C. The rules, and how often they err")
    whole = error_rates.trials().query("checks == 'report' and goal != '' and not fault")
    document.say(
        f"Tests are at the {100 * bank.level:g}% level, with "
        f"{correlation(bank.settings.asset_correlation)}. "
        "The error rates come from seeded synthetic banks, judged at the default thresholds. Each "
        "is the worst among the kinds of bank that were tried. A whole report on a sound bank had "
        f"a red in at most {whole['red'].max():.1%} of trials, which have sectors, margins and "
        "lasting recessions; the handbook also lists worlds where it errs more often. Ambers on "
        "sound banks include those that a bad year accounts for."
    )
    judged = {x.check for x in report.assessment.findings if x.status != "not assessed"}
    rows: list[list[Cell]] = []
    for x in rules_table(bank).itertuples():
        if x.check in judged:
            trials = error_rates.of_check(x.check)
            sound, faulty = trials[~trials["fault"]], trials[trials["fault"]]
            rates = sound["red"].max(), sound["amber"].max(), faulty["green"].max()
            rows.append([[Run(f"{x.title}. ", "bold"), x.rule], *(f"{rate:.0%}" for rate in rates)])
    head = ["Rule", "Sound but red", "Sound but amber", "Faulty but green"]
    document.grid(
        head,
        rows,
        [73, 9, 9, 9],
        caption="The rules that were applied.",
        numeric=[False, True, True, True],
    )


def _hashes(document: Document, report: Report) -> None:
    manifest = report.manifest
    document.heading(1, "Annex D. What it was made from")
    rows = [[x["name"], x["sha256"]] for x in manifest["inputs"]]
    document.grid(["Input", "SHA-256"], rows, [30, 70], caption="The inputs and their hashes.")
    document.say(
        f"Made by ratingbook {manifest['ratingbook']}. The file manifest.json has every setting "
        "and version, and results.xlsx every table."
    )
