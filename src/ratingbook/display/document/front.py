"""Page one, which stands alone: what was validated, the opinions, and what to act on."""

from ratingbook.display.document.blocks import Cell, Document, Run, badge
from ratingbook.display.figures.headline import headline_picture
from ratingbook.study.analysis import attempt
from ratingbook.verdicts.areas import gist_of
from ratingbook.verdicts.capital import OWN_ASSESSMENT, basis, in_a_sentence
from ratingbook.verdicts.model_changes import which_pds
from ratingbook.verdicts.report import Report
from ratingbook.wording import counted, listing, percent

SYNTHETIC = "Synthetic data. This report describes no real bank or obligor."

_MOST_ACTIONS = 4


def page_one(document: Document, report: Report) -> None:
    results, signed = report.results, report.results.bank.report
    document.heading(0, results.title)
    facts = {
        "Model": signed.model,
        "Period": {"all": "all, pooled"}.get(results.scope.period or "", results.scope.period),
        "Data": listing((audit.name for audit in results.audits), 4, quote=False),
        "Date": signed.date,
    }
    parts = (
        x
        for name, value in facts.items()
        if value
        for x in (Run(f"{name} ", "faint"), f"{value}\u2003")
    )
    document.say(*parts, Run(f"\n{SYNTHETIC}" * results.bank.synthetic, "bold"))
    if signed.conclusion:
        document.say(Run("The validator's conclusion. ", "bold"), signed.conclusion)
    document.say(which_pds(results))
    _opinions(document, report)
    if figures := _headline_figures(report):
        document.grid(
            list(figures), [[Run(x, "bold") for x in figures.values()]], [1] * len(figures)
        )
    if picture := headline_picture(report):
        document.picture(*picture)
    _actions(document, report)
    if (capital := attempt(report.table, "capital_impact")) is not None and len(capital) > 1:
        assumed = f" {basis(results)}" * (results.bank.settings.exposure_class is None)
        document.say(
            Run("What it costs. ", "bold"), f"{in_a_sentence(capital)}{assumed} {OWN_ASSESSMENT}"
        )
    names = {"Prepared by": signed.prepared_by, "Approved by": signed.approved_by}
    lines: list[Cell] = [
        [Run(f"{role} ", "faint"), name or "", "\n\n", Run("Signature and date", "faint")]
        for role, name in names.items()
    ]
    document.grid([], [lines], [1, 1])


def _opinions(document: Document, report: Report) -> None:
    before = report.changes.opinions if report.changes else {}
    rows: list[list[Cell]] = []
    for x in report.opinions:
        last = [badge(before[x.area]) if x.area in before else ""] if report.changes else []
        statement = "" if x.status == "not assessed" else x.statement
        rows.append([Run(x.area.capitalize(), "bold"), badge(x.status), *last, statement])
    head, widths = ["Area", "Opinion", "Why"], [16.0, 15, 69]
    if report.changes:
        head, widths = ["Area", "Opinion", "Last report", "Why"], [15.5, 15, 15, 54.5]
    document.grid(head, rows, widths, marks=[x.status for x in report.opinions])


def _headline_figures(report: Report) -> dict[str, str]:
    results, summary, figures = report.results, report.results.summary(), {}
    obligors, defaults = results.scope.obligors, results.scope.defaults
    if obligors:
        figures["Obligors"] = f"{obligors:,}"
    if obligors and defaults is not None:
        figures |= {"Defaults": f"{defaults:,}", "Default rate": percent(defaults / obligors)}
    if total := attempt(lambda: results.backtesting.portfolio):
        figures["Mean PD"] = percent(total["pd"])
    for name, title in (("accuracy_ratio", "Accuracy ratio"), ("expected_ar", "The PDs imply")):
        if summary[name] is not None:
            figures[title] = f"{summary[name]:z.3f}"
    if summary["override_rate"] is not None:
        figures["Overridden"] = f"{summary['override_rate']:.1%}"
    return figures


def _actions(document: Document, report: Report) -> None:
    found = [x for x in report.assessment.findings if x.needs_action]
    if not found:
        document.say(Run("No finding calls for action.", "bold"))
        return
    shown, rest = found[:_MOST_ACTIONS], len(found) - _MOST_ACTIONS
    rows: list[list[Cell]] = [
        [badge(x.status), [Run(gist_of(x), "bold"), f" {x.action}{x.responsibility}"]]
        for x in shown
    ]
    more = f"The sections have {counted(rest, 'more finding')} to act on." if rest > 0 else ""
    document.grid(["To act on", more], rows, [12, 88])
