"""Page one, which stands alone: what was validated, the opinions, and the serious findings."""

from collections.abc import Mapping

from ratingbook.display.document.blocks import Cell, Document, Run, Style, badge, bold, faint
from ratingbook.display.figures.headline import headline_picture
from ratingbook.study.analysis import attempt
from ratingbook.verdicts.backtesting.pds import which_pds
from ratingbook.verdicts.capital import basis, in_a_sentence
from ratingbook.verdicts.entry import Entry
from ratingbook.verdicts.report import Report
from ratingbook.verdicts.status import Severity, Status
from ratingbook.wording import percent, sentence_case

SYNTHETIC = "Synthetic data. This report describes no real bank or obligor."

_MEANINGS = {
    Status.RED: "a significant and material deficiency",
    Status.AMBER: "an indication of one",
    Status.INCONCLUSIVE: "too little evidence, which is not a pass",
    Status.GREEN: "a material deficiency is ruled out",
}


def page_one(document: Document, report: Report) -> None:
    document.heading(0, "Validation report")
    identity(document, report)
    conclusion(document, report)
    opinions(document, report)
    _headline_figures(document, report)
    picture = headline_picture(report)
    if picture:
        document.picture(*picture)
    _serious_findings(document, report)
    cost(document, report)
    _signatures(document, report)


def identity(document: Document, report: Report) -> None:
    """Which model, which period, and when."""
    results = report.results
    signed = results.bank.report
    if results.subject_matter:
        document.say(bold(results.subject_matter))
    facts = {
        "Model": signed.model,
        "Period validated": results.scope.period_in_words,
        "Date of the report": signed.date or "as signed below",
    }
    runs: list[str | Run] = []
    for name, value in facts.items():
        if value:
            runs += [faint(f"{name}: "), f"{value}\u2003"]
    if results.bank.synthetic:
        runs.append(faint(f"\n{SYNTHETIC}"))
    document.say(*runs)


def conclusion(document: Document, report: Report) -> None:
    document.say(bold(report.overall_sentence), f" {which_pds(report.results)}".rstrip())
    own_conclusion = report.results.bank.report.conclusion
    if own_conclusion:
        document.say(bold("The validator's conclusion. "), own_conclusion)


def opinions(document: Document, report: Report, links: Mapping[str, str] | None = None) -> None:
    """The table of the areas, and the key to its colours. `links` gives an area an address."""
    links = links or {}
    previous = report.previous.opinions if report.previous else None
    rows = []
    for opinion in report.opinions:
        area = Run(sentence_case(opinion.area), Style.BOLD, links.get(opinion.area, ""))
        row: list[Cell] = [area, badge(opinion.status)]
        if previous is not None:
            row.append(badge(previous[opinion.area]) if opinion.area in previous else "")
        row.append("" if opinion.status is Status.NOT_ASSESSED else opinion.statement)
        rows.append(row)
    head = ["Area", "Opinion", "Basis"]
    if previous is not None:
        head.insert(2, "Last report")
    document.grid(head, rows, marks=[opinion.status for opinion in report.opinions], is_prose=True)
    key_to_the_colours(document)


def key_to_the_colours(document: Document) -> None:
    runs: list[str | Run] = []
    for status, meaning in _MEANINGS.items():
        runs += [badge(status), faint(f" {meaning}.\u2002")]
    document.say(*runs)


def _headline_figures(document: Document, report: Report) -> None:
    results = report.results
    summary = results.summary()
    obligors = results.scope.obligors
    defaults = results.scope.defaults
    figures = {}
    if obligors and defaults is not None:
        figures["Default rate"] = percent(defaults / obligors)
    mean_pd = results.mean_pd()
    if mean_pd is not None:
        figures["Mean PD"] = percent(mean_pd)
    if obligors:
        figures["Obligors"] = f"{obligors:,}"
    if defaults is not None:
        figures["Defaults"] = f"{defaults:,}"
    if results.is_low_default and len(results.years.defaults_by_period) > 1:
        by_period = results.years.defaults_by_period
        figures[f"Defaults in {len(by_period)} periods"] = f"{by_period.sum():,.0f}"
    ranking = attempt(lambda: results.discrimination.judged)
    if ranking:
        pooled = ", all periods" if ranking.periods > 1 else ""
        figures[f"Accuracy ratio{pooled}"] = f"{ranking.observed.accuracy_ratio:z.3f}"
    expected_ar = ranking.expected_ar if ranking else summary["expected_ar"]
    if expected_ar:
        figures["Expected accuracy ratio"] = f"{expected_ar:z.3f}"
    if summary["override_rate"] is not None:
        figures["Override rate"] = f"{summary['override_rate']:.1%}"
    if figures:
        document.grid(list(figures), [[bold(value) for value in figures.values()]], is_prose=True)


def _serious_findings(document: Document, report: Report) -> None:
    """Every finding of high severity. Without any, those of medium severity."""
    for severity in (Severity.HIGH, Severity.MEDIUM):
        entries = [
            entry
            for entry in report.register
            if entry.is_outstanding and entry.severity is severity
        ]
        if entries:
            rows: list[list[Cell]] = [
                [_named(entry), entry.finding, entry.recommendation] for entry in entries
            ]
            head = [f"Findings of {severity} severity", "Evidence", "Recommendation"]
            document.grid(head, rows, is_prose=True)
            return


def _named(entry: Entry) -> Cell:
    return [bold(entry.title), faint(f"\n{entry.id}")]


def cost(document: Document, report: Report) -> None:
    if report.cost is None:
        return
    sentences = in_a_sentence(report.cost)
    if report.results.bank.settings.exposure_class is None:
        sentences += f" {basis(report.results)}"
    else:
        sentences += f" {report.results.gap('exposure')}"
    document.say(bold("Capital impact. "), sentences.strip())


def _signatures(document: Document, report: Report) -> None:
    signed = report.results.bank.report
    names = {"Prepared by": signed.prepared_by, "Approved by": signed.approved_by}
    cells: list[Cell] = [
        [faint(f"{role} "), name or "", "\n\n", faint("Signature and date")]
        for role, name in names.items()
    ]
    document.grid([], [cells], is_prose=True)
