"""What the commands print."""

import textwrap
from collections import Counter
from collections.abc import Iterator

import pandas as pd

from ratingbook.published.register import tally
from ratingbook.study.analysis import attempt
from ratingbook.verdicts.backtesting.pds import which_pds
from ratingbook.verdicts.backtesting.proposal import proposal_in_words
from ratingbook.verdicts.capital import basis, in_a_sentence
from ratingbook.verdicts.data import doubts_of, reading_of
from ratingbook.verdicts.report import Report
from ratingbook.verdicts.status import Status
from ratingbook.wording import listing, percent, sentence_case

_WIDTH = 100
_FIGURES = {
    "obligors": ("Obligors", ","),
    "defaults": ("Defaults", ","),
    "auc": ("AUC", ".5f"),
    "auc_se": ("AUC's standard error", ".5f"),
    "accuracy_ratio": ("Accuracy ratio", ".5f"),
    "expected_ar": ("Expected accuracy ratio", ".5f"),
    "ks": ("KS", ".5f"),
    "chi_square": ("Chi-square", ".4f"),
    "natural_error_rate": ("Natural error rate", ".2%"),
    "override_rate": ("Override rate", ".2%"),
    "log_likelihood": ("Panel log-likelihood", ".4f"),
    "tau": ("Panel tau", ".5f"),
}


def describe_report(report: Report, *, verbose: bool) -> Iterator[str]:
    """How the data was read, the figures, the opinions, and what needs action or every finding."""
    results = report.results
    is_unlabelled = results.bank.synthetic and "synthetic" not in results.title.lower()
    yield f"{results.title} [synthetic data]" if is_unlabelled else results.title
    for audit in results.audits:
        yield _paragraph(f"How {audit.name} was read: {' '.join(reading_of(audit))}")
    yield ""
    if results.scope.period:
        yield f"Period: {results.scope.period}"
    for title, value in _headline_figures(report).items():
        yield f"  {title:<26}{value:>14}"
    yield _paragraph(f"{report.overall_sentence} {which_pds(results)}")
    yield from _opinions(report)
    yield from _all_findings(report) if verbose else _to_act_on(report)
    yield from _doubts(report)
    if report.cost is not None:
        yield _paragraph(f"{in_a_sentence(report.cost)} {basis(results)}")
    proposal = attempt(lambda: report.proposal)
    if proposal:
        yield _paragraph(f"{proposal_in_words(proposal)} See tables/proposed_pds.csv.")
    yield from _tally(report, verbose=verbose)


def _headline_figures(report: Report) -> dict[str, str]:
    results = report.results
    figures = {}
    if results.scope.obligors and results.scope.defaults is not None:
        figures["Default rate"] = percent(results.scope.defaults / results.scope.obligors)
    mean_pd = results.mean_pd()
    if mean_pd is not None:
        figures["Mean PD"] = percent(mean_pd)
    summary = results.summary()
    for name, (title, number_format) in _FIGURES.items():
        if summary[name] is not None:
            figures[title] = format(summary[name], number_format)
    # "Low default" is judged on all periods together, so their total is shown.
    if results.is_low_default and len(results.years.defaults_by_period) > 1:
        by_period = results.years.defaults_by_period
        figures[f"Defaults in {len(by_period)} periods"] = f"{by_period.sum():,.0f}"
    return figures


def _opinions(report: Report) -> Iterator[str]:
    yield "\nOpinions"
    not_assessed = []
    for opinion in report.opinions:
        if opinion.status is Status.NOT_ASSESSED:
            not_assessed.append(opinion.area)
        else:
            yield _line(opinion.status, f"{sentence_case(opinion.area)}: {opinion.statement}")
    if not_assessed:
        yield _line(Status.NOT_ASSESSED, f"{sentence_case(listing(not_assessed, quote=False))}.")


def _to_act_on(report: Report) -> Iterator[str]:
    entries = [entry for entry in report.register if entry.calls_for_action]
    if entries:
        yield "\nFindings that call for action"
    for entry in entries:
        yield _line(entry.severity, f"{entry.title}: {entry.finding} {entry.recommendation}")


def _all_findings(report: Report) -> Iterator[str]:
    yield "\nAll findings"
    for finding in report.assessment.findings:
        text = f"{finding.check.title}: {finding.missing or finding.statement}"
        if finding.explained_by:
            text += f" Explained by {finding.explained_by}."
        if finding.needs_action:
            text += f" {finding.action}"
        yield _line(finding.status, text)


def _doubts(report: Report) -> Iterator[str]:
    """The remedies name keys of ``bank.yml``, which the report leaves out."""
    results = report.results
    doubts = [*results.doubts, *(doubt for audit in results.audits for doubt in doubts_of(audit))]
    remedies = dict.fromkeys(doubt.remedy for doubt in doubts if doubt.remedy)
    if remedies:
        yield "\nTo settle how the data is read"
    for remedy in remedies:
        yield f"  {remedy}"  # unwrapped, so that a line of settings can be pasted


def _tally(report: Report, *, verbose: bool) -> Iterator[str]:
    findings, unmatched = report.assessment
    counts = Counter(finding.status for finding in findings)
    yield "\nFindings: " + ", ".join(f"{counts[status]} {status}" for status in Status) + "."
    if not verbose:
        yield "All of them are in tables/findings.csv, and --verbose prints them."
    if report.changes and report.changes.caveat:
        yield textwrap.fill(report.changes.caveat, _WIDTH)
    if unmatched:
        yield f"These comments match no finding, and are shown apart: {listing(unmatched)}."


def _paragraph(text: str) -> str:
    return "\n" + textwrap.fill(text, _WIDTH, break_long_words=False, break_on_hyphens=False)


def _line(label: str, text: str) -> str:
    start = f"  {label.upper():<14}"
    return textwrap.fill(text, _WIDTH, initial_indent=start, subsequent_indent=" " * len(start))


def describe_register(table: pd.DataFrame) -> Iterator[str]:
    """The tally of the published numbers, and each erratum or mismatch."""
    counts = tally(table).set_index("source")
    counts.loc["Total"] = counts.sum()
    yield counts.rename_axis(None).to_string()
    titles = {"erratum": f"Errata ({counts.loc['Total', 'errors']} errors)", "mismatch": "Failures"}
    for status, title in titles.items():
        rows = table[table["status"] == status]
        if len(rows):
            yield f"\n{title}:"
        for (source, note), cells in rows.groupby(["source", "note"], sort=False):
            yield f"  {source}: {note}"
            for cell in cells.itertuples():
                computed = (
                    cell.computed if isinstance(cell.computed, str) else f"{cell.computed:.7g}"
                )
                where = f"{cell.item}, {cell.row}, {cell.column}"
                yield f"    {where}: printed {cell.published}, computed {computed}"
