"""Several models on one page."""

from collections.abc import Sequence

from ratingbook.display.document import register
from ratingbook.display.document.blocks import Cell, Document, Result, badge, bold, faint, text
from ratingbook.display.document.front import key_to_the_colours
from ratingbook.display.document.parts import some_columns
from ratingbook.verdicts.overview import Model, Overview
from ratingbook.verdicts.status import Status
from ratingbook.wording import sentence_case

TITLE = "Overview of the validated models"


def describe(overview: Overview) -> Document:
    document = Document(TITLE)
    document.heading(0, TITLE)
    document.say(bold(overview.sentence))
    document.results(
        Result(Status.RED, [text(bold("Not included. "), problem)]) for problem in overview.unread
    )
    document.results(Result(Status.AMBER, [text(caveat)]) for caveat in overview.caveats)
    if not overview.models:
        return document

    areas = overview.areas
    document.grid(
        ["Model", *map(sentence_case, areas)],
        [_opinions(model, areas) for model in overview.models],
        "The opinion on each area. Last year's stands beneath it, where the report was compared "
        "with one.",
    )
    key_to_the_colours(document)
    columns = "model period obligors defaults default_rate mean_pd accuracy_ratio rwa_change"
    document.table(
        some_columns(overview.figures(), columns),
        "Headline figures, and the change in risk-weighted assets if the PDs are corrected.",
    )
    entries = overview.register
    rows: list[list[Cell]] = [
        [
            register.severity(entry),
            bold(name),
            register.description(entry),
            register.tracking(entry),
        ]
        for name, entry in entries
    ]
    document.grid(
        ["Severity", "Model", "Finding and recommendation", "Follow-up"],
        rows,
        "The register of all models, by severity and due date.",
        marks=[entry.severity.status if entry.calls_for_action else None for _, entry in entries],
        is_prose=True,
    )
    return document


def _opinions(model: Model, areas: Sequence[str]) -> list[Cell]:
    cells: list[Cell] = [bold(model.name)]
    for area in areas:
        runs = [badge(model.opinions.get(area, Status.NOT_ASSESSED))]
        if area in model.previous_opinions:
            runs.append(faint(f"\nwas {model.previous_opinions[area]}"))
        cells.append(runs)
    return cells
