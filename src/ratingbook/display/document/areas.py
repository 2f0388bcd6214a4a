"""A section for each area that was assessed: its conclusion, and then what carries it."""

from collections.abc import Callable
from contextlib import suppress

from ratingbook.display.document import evidence, pd_tests, todays_pds
from ratingbook.display.document.blocks import Document, Heading, Run, badge
from ratingbook.display.document.selection import select
from ratingbook.display.notebook import sources
from ratingbook.errors import NotAssessed
from ratingbook.verdicts.catalogue import CHECKS
from ratingbook.verdicts.finding import STATUSES
from ratingbook.verdicts.report import Report

Part = Callable[[Document, Report], None]

# For each area: a part, the handbook's section on its method, and that method in a sentence.
_PARTS: dict[str, list[tuple[Part, str, str]]] = {
    "data": [
        (
            evidence.cohorts,
            "supervisory#cohorts",
            "A cohort is everyone with a performing grade on one day, followed through its window.",
        ),
        (
            evidence.profile,
            "supervisory#concentration",
            "A scale tells obligors apart only if they spread over it.",
        ),
    ],
    "discrimination": [
        (
            evidence.ranking,
            "discrimination#expected-ar",
            "The accuracy ratio runs from 0 for chance to 1 for foresight, and is held against "
            "what the PDs imply.",
        ),
        (
            evidence.factors,
            "calibration#factor-analysis",
            "A factor's Powerstat is its accuracy ratio when it is used alone.",
        ),
    ],
    "calibration": [
        (
            pd_tests.results_table,
            "backtesting#level-and-shape",
            "Annex E has the formulas and the counts, and pd_tests.xlsx repeats them as live "
            "formulas.",
        ),
        (
            evidence.pds,
            "backtesting#exact-tests",
            "These tests give no verdict of their own, since a bad year fails them.",
        ),
    ],
    "stability": [
        (
            evidence.population,
            "supervisory#stability",
            "The stability index measures how far two mixes lie apart, and is held against "
            "sampling error.",
        ),
        (
            evidence.migrations,
            "supervisory#migration",
            "Migrations are orderly if most obligors stay near their grade.",
        ),
    ],
    "overrides": [
        (
            evidence.overrides,
            "overrides#monitoring",
            "The natural error rate is the share of obligors that the model must misclassify, "
            "which bounds the overrides that it can justify.",
        ),
    ],
    "benchmarking": [
        (
            evidence.raters,
            "benchmarking#bias-and-noise",
            "Each rater's PDs are held against its peers' for the same obligors.",
        ),
        (
            evidence.external,
            "benchmarking#external-ratings",
            "Grades and external ratings are compared on one scale, in notches.",
        ),
    ],
}
_YEARS = (
    evidence.years,
    "supervisory#long-run",
    "The long-run average is the simple mean of the yearly default rates, and its bound allows for "
    "correlation.",
)
_LIFETIME = (
    evidence.lifetime,
    "lifetime#markov-check",
    "The observed rates are Kaplan-Meier's, and the chain moves at the rates of the whole history.",
)
_CAPITAL = (
    evidence.capital,
    "supervisory#capital-impact",
    "This is a measure of materiality, and no calculation of own funds.",
)


def sections(document: Document, report: Report) -> None:
    for opinion in report.opinions:
        found = [x for x in report.assessment.findings if x.area == opinion.area]
        if any(x.status != "not assessed" for x in found):
            document.heading(1, opinion.area.capitalize())
            if opinion.status != "not assessed":
                document.say(badge(opinion.status), "\u2002", Run(opinion.statement, "bold"))
            acting, more = select((x for x in found if x.needs_action), most=3, many=4)
            leading = [x for x in found if CHECKS[x.check].leads and x.status != "not assessed"]
            for x in acting or [x for x in leading if not x.minor][:4]:
                action = f" {x.action}{x.responsibility}" if x.needs_action else ""
                comment = [Run(" Validator: ", "bold"), Run(x.comment)] if x.comment else []
                document.say(
                    badge(x.status), f"\u2002{x.statement}", Run(action, "faint"), *comment
                )
            document.say(" ".join(more))
            for part in _PARTS[opinion.area]:
                _show(document, report, *part)
            if isinstance(document.blocks[-1], Heading):  # nothing came of it
                document.blocks.pop()
        if opinion.area == "calibration":
            _show(document, report, *_YEARS)
            _show(document, report, todays_pds.proposal, "backtesting#todays-pds", "")
            _show(document, report, *_LIFETIME)
            _show(document, report, *_CAPITAL)
    _since_last_time(document, report)
    _not_assessed(document, report)


def _show(document: Document, report: Report, part: Part, anchor: str, method: str) -> None:
    """As much of a part as the input allows, and its method if there is any."""
    before = len(document.blocks)
    with suppress(NotAssessed):
        part(document, report)
    if len(document.blocks) > before:
        document.say(Run(f"{method} Handbook: {sources.section_name(anchor)}", "faint"))


def _since_last_time(document: Document, report: Report) -> None:
    if (changes := report.changes) is None:
        return
    document.heading(1, "Since the last report")
    if changes.previous_findings.empty:
        document.say(f"The report in {changes.folder} left no finding open.")
    rows = [
        [
            CHECKS[x.check].title if x.check in CHECKS else x.check,
            x.subject,
            badge(x.previous),
            badge(x.current) if x.current in STATUSES else x.current,
            Run(x.outcome, "bold"),
        ]
        for x in changes.previous_findings.itertuples()
    ]
    head = ["Check", "Subject", "Then", "Now", "Outcome"]
    document.grid(
        head,
        rows,
        [30, 22, 14, 16, 18],
        caption=f"The findings that were open in {changes.folder}.",
        marks=list(changes.previous_findings["current"]),
    )
    document.say(changes.caveat)


def _not_assessed(document: Document, report: Report) -> None:
    needs: dict[str, list[str]] = {}
    for x in report.assessment.findings:
        if x.status == "not assessed":
            reason = x.statement.removeprefix("Not assessed: ")
            needs.setdefault(reason[:1].upper() + reason[1:], []).append(CHECKS[x.check].title)
    if needs:
        document.heading(1, "What was not assessed")
        rows = [["; ".join(dict.fromkeys(titles)), reason] for reason, titles in needs.items()]
        document.grid(["Checks", "What is missing"], rows, [40, 60])
