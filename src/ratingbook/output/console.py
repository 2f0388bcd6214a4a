"""What the commands print, and their progress display."""

import sys
import textwrap
import time
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import pandas as pd

from ratingbook.display.report import Report
from ratingbook.published.register import tally
from ratingbook.verdicts.catalogue import CHECKS
from ratingbook.verdicts.finding import STATUSES
from ratingbook.wording import listing

_FIGURES = {
    "obligors": ("Obligors", ","),
    "defaults": ("Defaults", ","),
    "auc": ("AUC", ".5f"),
    "auc_se": ("  its standard error", ".5f"),
    "accuracy_ratio": ("Accuracy ratio", ".5f"),
    "expected_ar": ("  expected from the PDs", ".5f"),
    "ks": ("KS", ".5f"),
    "chi_square": ("Chi-square", ".4f"),
    "natural_error_rate": ("Natural error rate", ".2%"),
    "override_rate": ("Override rate", ".2%"),
    "log_likelihood": ("Panel log-likelihood", ".4f"),
    "tau": ("Panel tau", ".5f"),
}


def describe_report(report: Report) -> Iterator[str]:
    """The headline figures and the findings, line by line."""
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
    for finding in found:
        text = f"{CHECKS[finding.check].title}: {finding.statement.removeprefix('Not assessed: ')}"
        yield textwrap.fill(
            text, 100, initial_indent=f"  {finding.status.upper():<14}", subsequent_indent=" " * 16
        )
    counts = Counter(finding.status for finding in found)
    yield "\nFindings: " + ", ".join(f"{counts[status]} {status}" for status in STATUSES) + "."
    if orphans:
        yield f"These comments match no finding, and are shown apart: {listing(orphans)}."


def describe_register(table: pd.DataFrame) -> Iterator[str]:
    """The tally, and each erratum or mismatch."""
    counts = tally(table).set_index("source")
    counts.loc["Total"] = counts.sum()
    yield counts.rename_axis(None).to_string()
    for status, title in (("erratum", "Errata"), ("mismatch", "Failures")):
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


@contextmanager
def progress(quiet_for: float) -> Iterator[Callable[[str], None]]:
    """Report progress on standard error: a spinner on a terminal, and else lines after a while."""
    start = last = time.monotonic()
    if sys.stderr.isatty():
        from rich.console import Console
        from rich.text import Text

        with Console(stderr=True).status("Starting") as status:
            yield lambda text: status.update(Text(text))
        return

    def line(text: str) -> None:
        nonlocal last
        now = time.monotonic()
        pause = 2 if text.startswith(("Reading", "Fitting")) else 0
        if now - last >= pause and now - start >= quiet_for:
            print(f"[{now - start:5.1f} s] {text}", file=sys.stderr, flush=True)
            last = now

    yield line
