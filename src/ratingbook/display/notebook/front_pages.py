"""The generated parts of the pages around the chapters: findings, data, register and manifest."""

import json
from collections import Counter
from collections.abc import Iterator
from typing import Any

import pandas as pd

from ratingbook.display import formats, markup
from ratingbook.display.markup import Html, badge, tag
from ratingbook.display.notebook.page import Page, beside
from ratingbook.errors import NotAssessed
from ratingbook.published import register
from ratingbook.study.analysis import attempt
from ratingbook.verdicts.capital import OWN_ASSESSMENT, basis, in_a_sentence
from ratingbook.verdicts.catalogue import CHECKS, rules_table
from ratingbook.verdicts.finding import STATUSES, Finding
from ratingbook.wording import correlation, counted, listing, percent


def overview(page: Page) -> None:
    """What was validated, on what data, by whom, and with what conclusion."""
    results, signed = page.results, page.results.bank.report
    scope, facts = results.scope, {}
    if scope.obligors is not None:
        outcomes = (
            "no outcomes yet" if scope.defaults is None else counted(scope.defaults, "default")
        )
        period = {None: "", "all": ", all periods pooled"}.get(
            scope.period, f", period {scope.period}"
        )
        facts["Portfolio"] = f"{counted(scope.obligors, 'obligor')}, {outcomes}{period}"
    if signed.model:
        facts["Model"] = signed.model
    facts["Data"] = listing((audit.name for audit in results.audits), quote=False)
    rho = correlation(results.bank.settings.asset_correlation)
    facts["Tests"] = f"At the {100 * results.bank.level:g}% level, with {rho}"
    facts["Prepared by"] = signed.prepared_by or "Not given"
    facts["Approved by"] = signed.approved_by or "Not given"
    if signed.date:
        facts["Date"] = signed.date
    page.show(
        markup.join(
            [
                tag("p", results.title, cls="rb-title"),
                markup.facts(facts),
                tag("p", tag("b", "The validator's conclusion. "), signed.conclusion)
                if signed.conclusion
                else "",
            ]
        )
    )


def opinions(page: Page) -> None:
    from ratingbook.display.figures.headline import headline_picture  # other pages skip matplotlib

    rows = (
        (x.status, [tag("p", tag("b", x.area.capitalize())), tag("p", x.statement)])
        for x in page.report.opinions
    )
    page.show(markup.verdicts(rows))
    if picture := headline_picture(page.report):
        page.figure(*picture)
    if (capital := attempt(page.report.table, "capital_impact")) is not None:
        page.say(in_a_sentence(capital), basis(page.results), OWN_ASSESSMENT)


def assessed(page: Page) -> None:
    """Each finding, worst first, with those that it accounts for under it."""
    found, orphans = page.report.assessment
    counts = Counter(finding.status for finding in found)
    tiles = (tag("li", tag("b", counts[status]), badge(status)) for status in STATUSES)
    page.show(tag("ul", *tiles, cls="rb-tally"))
    rows = []
    for finding in (x for x in found if x.status != "not assessed" and not x.explained_by):
        content = _in_full(finding)
        if explained := [x for x in found if x.explained_by == finding.key]:
            content += [
                tag("p", "This accounts for:", cls="rb-action"),
                markup.verdicts(
                    (x.status, [tag("p", x.statement), _comment(x)]) for x in explained
                ),
            ]
        rows.append((finding.status, content))
    if rows:
        page.show(markup.verdicts(rows))
    if orphans:
        page.say("These comments match no finding of this report:")
        page.show(markup.facts(orphans))


def not_assessed(page: Page) -> None:
    """The checks that lack their input."""
    rows = [
        finding for finding in page.report.assessment.findings if finding.status == "not assessed"
    ]
    if not rows:
        page.say("Every check had the input that it needs.")
        return
    table = {
        "check": [tag("a", CHECKS[x.check].title, href=x.evidence) for x in rows],
        "reason": [
            markup.join([x.statement.replace("Not assessed: needs", "Needs"), _comment(x)])
            for x in rows
        ],
    }
    page.show(markup.table(pd.DataFrame(table, dtype=object)))


def changes(page: Page) -> None:
    """The figures and statuses beside those of the previous report."""
    found = page.report.changes
    if found is None:
        page.say(
            "Not assessed: needs last year's output folder, named as report.previous in bank.yml."
        )
        return
    rows = []
    for name, *values in found.figures.itertuples(index=False):
        kind = formats.kind_of(name, pd.Series(values))
        rows.append((formats.heading(name), *formats.cells(values, kind)))
    table = (
        pd.DataFrame(rows, columns=found.figures.columns)
        .set_index("figure")
        .rename(columns=str.capitalize)
    )
    page.matrix(
        table, f"Headline figures, beside those in the folder {found.folder}.", "Figure", "text"
    )
    if found.caveat:
        page.say(found.caveat)
    if found.statuses.empty:
        page.say("No finding changed its status.")
        return
    table = found.statuses.astype(object)
    table["check"] = [CHECKS[name].title if name in CHECKS else name for name in table["check"]]
    for side in ("previous", "current"):
        table[side] = pd.Series(
            [badge(x) if x in STATUSES else x for x in table[side]], dtype=object
        )
    table["rule"] = [
        "changed" if x else "the same" for x in found.statuses["check"].isin(found.rules["check"])
    ]
    page.table(table, "Findings whose status changed.")


def rules(page: Page) -> None:
    table = rules_table(page.results.bank)
    names = [markup.join([x.title, " ", tag("code", x.check)]) for x in table.itertuples()]
    shown = pd.DataFrame({"check": names, "rule": table["rule"]}, dtype=object)
    page.table(shown, "The rule behind each check, with this report's thresholds.")


def data(page: Page) -> None:
    """For each table: its rows, its columns, and what was decided while reading it."""
    if not page.results.audits:
        page.say("Not assessed: needs a portfolio, a panel or a history.")
    for audit in page.results.audits:
        with page.portfolio(audit.block.replace(".", " ")):
            if audit.doubts:
                page.show(markup.verdicts(("amber", [str(doubt)]) for doubt in audit.doubts))
            rows = audit.reconciliation.dropna(axis=1, how="all")
            page.table(rows, f"Rows of {audit.name}. Those read equal the sum of the others.")
            if len(audit.ledger):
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
        table = markup.table(
            cells[["row", "column", "published", "computed", "status", "cross_checked"]]
        )
        page.show(tag("details", tag("summary", f"{source}, {item}: {tally}"), table))


def manifest_inputs(page: Page) -> None:
    rows = [
        (x["role"], x["name"], tag("code", x["sha256"])) for x in page.report.manifest["inputs"]
    ]
    page.table(
        pd.DataFrame(rows, columns=["role", "name", "SHA-256"], dtype=object),
        "The inputs and their hashes.",
    )


def manifest_settings(page: Page) -> None:
    manifest = page.report.manifest
    rows = [*_flat(manifest["settings"], ""), *_flat(manifest["seeds"], "seed of the ")]
    page.show(markup.table(pd.DataFrame(rows, columns=["setting", "value"])))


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


def _comment(finding: Finding) -> Html:
    if not finding.comment:
        return Html("")
    return tag("p", tag("b", "Validator's comment: "), finding.comment, cls="rb-comment")


def _in_full(finding: Finding) -> list[Html]:
    head = tag(
        "p",
        tag("b", CHECKS[finding.check].title),
        " · ",
        tag("a", "Evidence", href=finding.evidence),
    )
    return [
        head,
        tag("p", markup.true_minus(finding.statement)),
        markup.action(finding.action + finding.responsibility),
        _comment(finding),
    ]
