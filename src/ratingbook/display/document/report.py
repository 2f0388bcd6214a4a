"""The validation report: its sections in order."""

from collections.abc import Callable

from ratingbook.display.document import (
    annex,
    calibration,
    data,
    discrimination,
    front,
    low_default,
    other_areas,
    register,
    scope,
)
from ratingbook.display.document.blocks import Contents, Document
from ratingbook.display.document.parts import Topic, own_texts, paragraphs
from ratingbook.verdicts.report import Report

_SECTIONS: list[Callable[[Document, Report], None]] = [
    scope.scope,
    scope.model,
    data.section,
    discrimination.section,
    calibration.section,
    low_default.section,
    other_areas.stability,
    other_areas.overrides,
    other_areas.benchmarking,
]


def describe(report: Report) -> Document:
    document = Document(report.results.title)
    front.page_one(document, report)
    document.blocks.append(Contents())
    for section in _SECTIONS:
        section(document, report)
    for topic, words in own_texts(report).items():
        if topic is Topic.USE or isinstance(topic, str):  # the others stand in their sections
            document.section(topic if isinstance(topic, str) else topic.title)
            paragraphs(document, words)
    register.section(document, report)
    annex.annexes(document, report)
    return document
