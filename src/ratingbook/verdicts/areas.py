"""An opinion for each area: a status, and a few short sentences that a committee can read."""

from collections.abc import Sequence
from typing import NamedTuple

from ratingbook.study.results import Results
from ratingbook.study.subjects import EVERY_SUBJECT, Subject
from ratingbook.verdicts.backtesting.pds import limits_of_the_pd_tests
from ratingbook.verdicts.finding import Area, Finding, Gist
from ratingbook.verdicts.status import Severity, Status, worst
from ratingbook.wording import in_words, listing, sentence_case

_MOST_REASONS = 3
_MOST_LIMITS = 2


class Opinion(NamedTuple):
    area: str
    status: Status
    statement: str


def form_opinions(findings: Sequence[Finding], results: Results) -> list[Opinion]:
    """One for each area, and for any further area of the validator's own findings."""
    areas = dict.fromkeys([*Area, *(finding.check.area for finding in findings)])
    return [form_opinion(area, findings, results) for area in areas]


def form_opinion(area: str, findings: Sequence[Finding], results: Results) -> Opinion:
    own = [finding for finding in findings if finding.check.area == area]
    assessed = [finding for finding in own if finding.status is not Status.NOT_ASSESSED]
    leading = [finding for finding in assessed if finding.check.leads]
    deciding = [finding for finding in assessed if _decides(finding)]
    if not leading and not deciding:
        sentences = ["This area was not assessed.", *_missing_input(own), *_observations(own)]
        return Opinion(area, Status.NOT_ASSESSED, " ".join(sentences))

    status = worst(finding.status for finding in deciding) if deciding else Status.INCONCLUSIVE
    reasons = _gists([finding for finding in deciding if finding.status is status])
    reasons = reasons or _gists(leading)
    if len(reasons) > _MOST_REASONS:
        reasons = [*reasons[:_MOST_REASONS], "The findings list more of this kind."]
    limits = []
    if not status.is_alarm:  # beside an alarm, the register has the rest
        limits = [text for text in _limits(area, own, results) if text not in reasons]
    sentences = [*reasons, *limits[:_MOST_LIMITS]]
    if not status.is_alarm:
        sentences += _observations(own)
    return Opinion(area, status, " ".join(sentences))


def _decides(finding: Finding) -> bool:
    if finding.status is Status.RED:
        return True
    if finding.status is Status.AMBER:
        return finding.needs_action
    return finding.check.leads and not finding.is_slight


def _gists(findings: Sequence[Finding]) -> list[str]:
    """The gists of the findings that no other accounts for, each with all of its subjects."""
    subjects: dict[Gist, list[Subject]] = {}
    for finding in findings:
        if finding.gist and not finding.explained_by:
            subjects.setdefault(finding.gist, []).append(finding.subject)
    return [gist.about(own) for gist, own in subjects.items()]


def _limits(area: str, findings: list[Finding], results: Results) -> list[str]:
    """What a green or an inconclusive does not cover."""
    if area == Area.CALIBRATION:
        return limits_of_the_pd_tests(results)
    unsettled = [finding for finding in findings if finding.status is Status.INCONCLUSIVE]
    limits = _gists(unsettled)
    lacking = [
        finding.check.title.lower()
        for finding in findings
        if finding.check.leads and finding.subject == EVERY_SUBJECT
    ]
    if lacking:
        limits.append(f"This opinion does not cover {listing(lacking, quote=False)}.")
    return limits


def _missing_input(findings: list[Finding]) -> list[str]:
    reasons = [finding.missing for finding in findings if finding.check.leads and finding.missing]
    return [sentence_case(reason.text) for reason in reasons[:1]]


def _observations(findings: list[Finding]) -> list[str]:
    """A sentence that counts the area's entries of low severity."""
    causes = {
        finding.check.cause
        for finding in findings
        if finding.severity is Severity.LOW and not finding.explained_by
    }
    if not causes:
        return []
    if len(causes) == 1:
        return ["One observation of low severity was raised."]
    return [f"{sentence_case(in_words(len(causes)))} observations of low severity were raised."]
