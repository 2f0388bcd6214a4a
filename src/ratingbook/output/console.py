"""What the commands print."""

import textwrap
from collections import Counter
from collections.abc import Iterator

import pandas as pd

from ratingbook.published.register import tally
from ratingbook.study.analysis import attempt
from ratingbook.verdicts.capital import basis, in_a_sentence
from ratingbook.verdicts.catalogue import CHECKS
from ratingbook.verdicts.finding import STATUSES
from ratingbook.verdicts.report import Report
from ratingbook.wording import listing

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
    """The headline figures, the opinions, and what needs action or else every finding."""
    results = report.results
    found, orphans = report.assessment
    yield results.title + (" [synthetic data]" if results.bank.synthetic else "")
    if results.scope.period:
        yield f"Period: {results.scope.period}"
    yield ""
    summary = results.summary()
    for name, (title, form) in _FIGURES.items():
        if (value := summary[name]) is not None:
            yield f"  {title:<26}{value:>14{form}}"
    yield ""
    yield "Opinions"
    for opinion in report.opinions:
        if opinion.status != "not assessed":
            yield _line(opinion.status, f"{opinion.area.capitalize()}: {opinion.statement}")
    if areas := [x.area for x in report.opinions if x.status == "not assessed"]:
        yield _line("not assessed", f"{listing(areas, quote=False).capitalize()}.")
    if (capital := attempt(report.table, "capital_impact")) is not None and len(capital) > 1:
        yield "\n" + textwrap.fill(f"{in_a_sentence(capital)} {basis(results)}", 100)
    shown = found if verbose else [finding for finding in found if finding.needs_action]
    if shown:
        yield "\nAll findings" if verbose else "\nTo act on"
    for finding in shown:
        text = f"{CHECKS[finding.check].title}: {finding.statement.removeprefix('Not assessed: ')}"
        if finding.explained_by:
            text += f" Explained by {finding.explained_by}."
        yield _line(finding.status, f"{text} {finding.action}" if finding.needs_action else text)
    counts = Counter(finding.status for finding in found)
    yield "\nFindings: " + ", ".join(f"{counts[status]} {status}" for status in STATUSES) + "."
    if not verbose:
        yield "All of them are in tables/findings.csv, and --verbose prints them."
    if report.changes and report.changes.caveat:
        yield textwrap.fill(report.changes.caveat, 100)
    if orphans:
        yield f"These comments match no finding, and are shown apart: {listing(orphans)}."


def _line(status: str, text: str) -> str:
    start = f"  {status.upper():<14}"
    return textwrap.fill(text, 100, initial_indent=start, subsequent_indent=" " * len(start))


def describe_register(table: pd.DataFrame) -> Iterator[str]:
    """The tally, and each erratum or mismatch."""
    counts = tally(table).set_index("source")
    counts.loc["Total"] = counts.sum()
    yield counts.rename_axis(None).to_string()
    for status, title in (
        ("erratum", f"Errata ({counts.loc['Total', 'errors']} errors)"),
        ("mismatch", "Failures"),
    ):
        rows = table[table["status"] == status]
        if len(rows):
            yield f"\n{title}:"
        for (source, note), cells in rows.groupby(["source", "note"], sort=False):
            yield f"  {source}: {note}"
            for x in cells.itertuples():
                computed = x.computed if isinstance(x.computed, str) else f"{x.computed:.7g}"
                yield (
                    f"    {x.item}, {x.row}, {x.column}: printed {x.published}, computed {computed}"
                )
