"""What the sections share: results in words, tables by subject, and the validator's text."""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from enum import Enum
from typing import Any

import pandas as pd

from ratingbook.display.document.blocks import Document, Result, bold, faint, text
from ratingbook.display.figures.canvas import lowered
from ratingbook.display.figures.charts import chart
from ratingbook.errors import NotAssessed
from ratingbook.study.subjects import Subject, subjects_in_words
from ratingbook.verdicts.finding import Finding
from ratingbook.verdicts.report import Report
from ratingbook.verdicts.status import Status
from ratingbook.wording import counted, listing, sentence_case

Part = Callable[[Document, Report], None]

MANY = 25
MOST_SHOWN = 10
"""Of more than `MANY` subjects, a table shows the worst `MOST_SHOWN` and counts the rest."""

_MOST_RESULTS = 4
_MOST_NAMED = 60
_CHART_HEIGHT = 2.1


def show(document: Document, report: Report, *parts: Part) -> None:
    """As much of each part as the input allows."""
    for part in parts:
        with suppress(NotAssessed):
            part(document, report)


def references(document: Document, sources: str) -> None:
    document.say(faint(f"References: {sources}"))


def assessed(report: Report, *checks: str) -> list[Finding]:
    """The findings of these checks, in the order of the checks."""
    findings = [
        finding
        for finding in report.assessment.findings
        if finding.status is not Status.NOT_ASSESSED
    ]
    return [finding for check in checks for finding in findings if finding.check.name == check]


def results_of(document: Document, findings: Sequence[Finding]) -> None:
    """Findings in words. Those that neither lead nor show anything are only named."""
    open_checks = [finding.check.title for finding in findings if _says_little(finding)]
    spelled_out: list[Finding] = []
    more: list[Subject] = []
    for finding in findings:
        if _says_little(finding):
            continue
        if sum(other.check is finding.check for other in spelled_out) < _MOST_RESULTS:
            spelled_out.append(finding)
        else:
            more.append(finding.subject)
    document.results(
        Result(x.status, [text(bold(f"{x.check.title}. "), x.statement)]) for x in spelled_out
    )
    if more:
        document.say(f"There are like results for {subjects_in_words(more, _MOST_NAMED)}.")
    if open_checks:
        titles = "; ".join(dict.fromkeys(open_checks))
        document.results(
            [Result(Status.INCONCLUSIVE, [text(f"No conclusion is possible on: {titles}.")])]
        )


def _says_little(finding: Finding) -> bool:
    return finding.status is Status.INCONCLUSIVE and not finding.check.leads


def statuses_of(report: Report, check: str, names: Sequence[str]) -> list[Status | None]:
    """The status of each of a check's subjects."""
    by_name = {
        finding.subject.name: finding.status
        for finding in report.assessment.findings
        if finding.check.name == check
    }
    return [by_name.get(name) for name in names]


def worth_showing(statuses: Sequence[Status | None]) -> list[bool]:
    """All of a few rows. Of many, the worst alarms or, if none is judged, the last rows."""
    places = range(len(statuses))
    if len(statuses) <= MANY:
        return [True for _ in places]
    if not any(statuses):
        return [place in places[-MOST_SHOWN:] for place in places]
    reds = [place for place in places if statuses[place] is Status.RED]
    ambers = [place for place in places if statuses[place] is Status.AMBER]
    shown = set([*reds, *ambers][:MOST_SHOWN])
    return [place in shown for place in places]


def the_rest(names: Sequence[str], statuses: Sequence[Status | None]) -> str:
    """A sentence on the rows that a table leaves out. It names their reds and ambers."""
    if not names:
        return ""
    counts = [f"{statuses.count(status):,} {status}" for status in Status if status in statuses]
    sentence = f"The workbook has {counted(len(names), 'more row')}"
    sentence += f": {listing(counts, quote=False)}." if counts else "."
    for alarm in (Status.RED, Status.AMBER):
        named = [name for name, status in zip(names, statuses, strict=True) if status is alarm]
        if named:
            sentence += f" {sentence_case(alarm)}: {listing(named, _MOST_NAMED, quote=False)}."
    return sentence


def table_by_subject(
    document: Document,
    frame: pd.DataFrame,
    caption: str,
    columns: str,
    statuses: Sequence[Status | None] = (),
) -> None:
    """The named columns that have values, and the rows that are `worth_showing`."""
    frame = some_columns(frame, columns)
    statuses = statuses or [None] * len(frame)
    kept = pd.Series(worth_showing(statuses), frame.index, dtype=bool)
    status = pd.Series(statuses, frame.index, dtype=object)
    rest = the_rest(frame.iloc[:, 0][~kept].astype(str).tolist(), status[~kept].tolist())
    if kept.any():
        document.table(frame[kept], caption, statuses=status[kept].tolist())
        document.say(rest)
    else:
        document.say(f"{caption} {rest}")


def some_columns(frame: pd.DataFrame, columns: str) -> pd.DataFrame:
    present = [name for name in columns.split() if name in frame]
    return frame[present].dropna(axis=1, how="all").reset_index(drop=True)


def low_chart(document: Document, caption: str, *arguments: Any, **axes: Any) -> None:
    document.picture(lowered(chart(*arguments, **axes), _CHART_HEIGHT), caption)


class Topic(Enum):
    """What only the validator can cover: its title, and the words that name it in a key."""

    MODEL = "Model design and documentation", ("model", "the model", "model description")
    REPRESENTATIVENESS = "Representativeness of the data", ("representativeness",)
    CONSERVATISM = (
        "Margin of conservatism",
        ("margin of conservatism", "conservatism", "margin", "moc"),
    )
    USE = "Use of the ratings", ("use", "use test")

    def __init__(self, title: str, keys: tuple[str, ...]) -> None:
        self.title = title
        self.keys = keys


def own_texts(report: Report) -> dict[Topic | str, str]:
    """The validator's sections, each under its topic or else its own title."""
    texts: dict[Topic | str, str] = {}
    for key, words in report.results.bank.report.sections.items():
        spaced = " ".join(re.split(r"[\s_]+", key.strip()))
        topic = next(
            (topic for topic in Topic if spaced.lower() in topic.keys), sentence_case(spaced)
        )
        if words.strip():
            texts[topic] = f"{texts.get(topic, '')}\n\n{words}".strip()
    return texts


def paragraphs(document: Document, words: str) -> None:
    """Text that the validator typed. An empty line parts its paragraphs."""
    for paragraph in re.split(r"\n\s*\n", words.strip()):
        document.say(paragraph)


def own_text(document: Document, report: Report, topic: Topic) -> None:
    words = own_texts(report).get(topic)
    if words:
        document.heading(2, topic.title)
        paragraphs(document, words)
