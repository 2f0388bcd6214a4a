"""The short report, described once as blocks. ``output`` writes those as HTML and for Word.

``front`` is page one, ``areas`` the sections, and ``annex`` the rest.
"""

from ratingbook.display.document import annex, areas, front
from ratingbook.display.document.blocks import Contents, Document, PageBreak
from ratingbook.verdicts.report import Report


def describe(report: Report) -> Document:
    document = Document(report.results.title)
    front.page_one(document, report)
    document.blocks += [PageBreak(), Contents()]
    areas.sections(document, report)
    annex.annex(document, report)
    return document
