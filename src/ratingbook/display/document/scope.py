"""The report's first sections: what it covers and what not, and the model with its changes."""

from ratingbook.bank.portfolio.changes import Change
from ratingbook.display.document.blocks import Cell, Document
from ratingbook.display.document.parts import Topic, own_texts, paragraphs, show
from ratingbook.display.figures.pds import pd_history
from ratingbook.study.analysis import attempt
from ratingbook.study.subjects import EVERY_SUBJECT
from ratingbook.verdicts.report import Report
from ratingbook.verdicts.status import Status
from ratingbook.wording import correlation, counted, level, listing, percent, sentence_case


def scope(document: Document, report: Report) -> None:
    results = report.results
    bank = results.bank
    document.section("Scope")
    areas = [
        str(opinion.area)
        for opinion in report.opinions
        if opinion.status is not Status.NOT_ASSESSED
    ]
    sentences = [f"This report covers {listing(areas, quote=False)}."]
    periods = attempt(lambda: results.years.defaults_by_period)
    if periods is not None and len(periods) > 1:
        sentences.append(
            f"It uses {counted(len(periods), 'period')}, from {periods.index[0]} to "
            f"{periods.index[-1]}."
        )
    sentences.append(
        f"Tests are at the {level(bank.level)} level, and a red needs a stricter one. Those that "
        f"allow for the credit cycle assume {correlation(bank.settings.asset_correlation)}."
    )
    if bank.rules.pd_test == "jeffreys":
        sentences.append(
            "By the bank's policy, the Jeffreys test in the period validated decides on the PDs. "
            "The error rates that the handbook has measured do not apply to that."
        )
    sentences.append(
        '"ECB guide" is the guide to internal models of July 2025, chapter on credit risk. "ECB '
        'instructions" are those of February 2019 for reporting validation results.'
    )
    document.say(" ".join(sentences))
    not_covered(document, report)


def not_covered(document: Document, report: Report) -> None:
    """The checks that lack their input, and the topics on which the validator wrote nothing."""
    titles_by_reason: dict[str, list[str]] = {}
    for finding in report.assessment.findings:
        if finding.missing and finding.subject == EVERY_SUBJECT:
            titles_by_reason.setdefault(finding.missing.text, []).append(finding.check.title)
    rows: list[list[Cell]] = [
        ["; ".join(titles), sentence_case(reason)] for reason, titles in titles_by_reason.items()
    ]
    written = own_texts(report)
    topics = [topic.title for topic in Topic if topic not in written]
    if topics:
        rows.append(["; ".join(topics), "Needs a qualitative review by the validator."])
    document.grid(
        ["Not covered", "Reason"], rows, "What this report does not cover.", is_prose=True
    )


def model(document: Document, report: Report) -> None:
    results = report.results
    own_description = own_texts(report).get(Topic.MODEL)
    if results.scope.obligors is None and not own_description:
        return
    document.section("The model and its changes")
    if own_description:
        paragraphs(document, own_description)
    document.say(_description(report))
    rows = [
        [change.name, sentence_case(change.title), _note(change)]
        for change in results.scope.changes
    ]
    document.grid(["From", "Change", "Note"], rows, "The model's changes.", is_prose=True)
    show(document, report, history)


def _description(report: Report) -> str:
    results = report.results
    settings = results.bank.settings
    sentences = []
    if results.profile is not None:
        grades = results.profile["grade"].tolist()
        span = f", from {grades[0]} (best) to {grades[-1]}" if len(grades) > 1 else ""
        sentences.append(f"The rating scale has {counted(len(grades), 'grade')}{span}.")
        pds = results.profile["pd"].dropna()
        if len(pds) > 1:
            sentences.append(f"Their PDs run from {percent(pds.min())} to {percent(pds.max())}.")
    if results.scope.pd_source is not None:
        is_point_in_time = settings.philosophy == "point_in_time"
        philosophy = "point in time" if is_point_in_time else "through the cycle"
        sentences.append(f"The PDs are tested as {philosophy}.")
    if settings.exposure_class:
        sentences.append(f"The exposure class is {settings.exposure_class.replace('_', ' ')}.")
    if results.scope.obligors is not None and not results.scope.changes:
        sentences.append("No change of the model was declared or found in the data.")
    return " ".join(sentences)


def _note(change: Change) -> str:
    if not change.is_declared:
        return f"Found in the data, and not yet confirmed: {change.evidence}."
    if change.grades:
        return f"{change.note} The earlier grades are mapped to the new ones.".strip()
    return change.note


def history(document: Document, report: Report) -> None:
    table = report.results.comparisons.history
    caption = "The default rate in each period."
    if table["pd"].notna().any():
        caption = "The default rate, and the mean of the PDs that were in force at the time."
    document.picture(pd_history(table), caption)
