"""The validator's own findings, which count like those of the checks."""

import re
from collections.abc import Iterator

from ratingbook.errors import InputError
from ratingbook.settings import schema
from ratingbook.study.results import Results
from ratingbook.study.subjects import Kind, Subject
from ratingbook.verdicts.finding import Cause, Check, Finding, Gist, Section, Verdict
from ratingbook.verdicts.status import Severity

OWN_CHECK = "validator"


def own_findings(report: schema.Report) -> list[Finding]:
    """Those that are not closed."""
    ids = [id_of(given) for given in report.findings]
    twice = [each for each in ids if ids.count(each) > 1]
    if twice:
        raise InputError(
            f'report.findings: two have the id "{twice[0]}". Give each an id of its own.'
        )
    return [_finding(given) for given in report.findings if not given.closed]


def id_of(given: schema.OwnFinding) -> str:
    """The id that was given, or else one from the title."""
    return given.id or "-".join(["VAL", *re.findall(r"\w+", given.title.upper())])


def _finding(given: schema.OwnFinding) -> Finding:
    severity = Severity(given.severity)
    check = Check(
        name=OWN_CHECK,
        title=given.title,
        area=given.area.lower(),
        cause=Cause(id_of(given), given.title),
        section=Section("findings", "register"),
        rule="The validator's judgement.",
        judge=_no_verdicts,
    )
    return Finding(
        check=check,
        subject=Subject(Kind.TOPIC, given.title),
        status=severity.status,
        statement=given.finding or given.title,
        action=given.recommendation,
        gist=Gist(f"The validator raised a finding: {given.title.rstrip('.')}."),
        is_slight=severity is Severity.LOW,
        owner=given.owner,
        due=given.due,
    )


def _no_verdicts(_: Results) -> Iterator[Verdict]:
    yield from ()
