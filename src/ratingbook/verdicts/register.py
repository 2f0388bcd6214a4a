"""The register of findings: one entry for each cause, carried over from year to year."""

from collections.abc import Sequence

from ratingbook.reading.cells.labels import fold
from ratingbook.settings import schema
from ratingbook.study.results import Results
from ratingbook.study.subjects import Kind, subjects_in_words
from ratingbook.verdicts.areas import Opinion
from ratingbook.verdicts.entry import Entry, State
from ratingbook.verdicts.finding import Area, Cause, Finding
from ratingbook.verdicts.own_findings import OWN_CHECK, id_of
from ratingbook.verdicts.status import Severity, Status
from ratingbook.verdicts.stored import StoredReport
from ratingbook.wording import in_words, listing, sentence_case

_MOST_SPELLED_OUT = 2
_MOST_NAMED = 15


def draw_up(
    findings: Sequence[Finding], results: Results, previous: StoredReport | None
) -> list[Entry]:
    """This year's entries and last year's, the most urgent first and the closed ones last."""
    signed = results.bank.report
    earlier = (
        {entry.id: entry for entry in previous.register if entry.is_outstanding} if previous else {}
    )
    today = signed.date or results.scope.period or ""
    entries = []
    for cause, alarms in by_cause(findings).items():
        entry = _entry(cause, alarms, today)
        last = earlier.pop(cause.id, None)
        if last:
            entry = entry._replace(
                owner=entry.owner or last.owner,
                due=entry.due or last.due,
                first_raised=last.first_raised,
                state=State.OPEN,
            )
        entries.append(entry)
    if previous:
        entries += [
            _not_raised_again(entry, findings, previous, signed) for entry in earlier.values()
        ]
    entries = [_as_assigned(entry, signed) for entry in entries]
    return sorted(entries, key=lambda entry: (not entry.is_outstanding, entry.severity.rank))


def by_cause(findings: Sequence[Finding]) -> dict[Cause, list[Finding]]:
    """The red and amber findings. One that another accounts for goes with that other."""
    causes = {finding.key: finding.check.cause for finding in findings}
    alarms: dict[Cause, list[Finding]] = {}
    for finding in findings:
        if finding.status.is_alarm:
            cause = finding.check.cause
            if finding.explained_by:
                cause = causes.get(finding.explained_by, cause)
            alarms.setdefault(cause, []).append(finding)
    return alarms


def _entry(cause: Cause, alarms: list[Finding], today: str) -> Entry:
    standing_alone = [finding for finding in alarms if not finding.explained_by] or alarms
    severities = [finding.severity for finding in standing_alone if finding.severity]
    severity = min(severities, key=lambda severity: severity.rank)
    leads = _most_serious_first(
        [finding for finding in standing_alone if finding.severity is severity]
    )
    spelled_out = leads[:_MOST_SPELLED_OUT]
    sentences = [finding.brief or finding.statement for finding in spelled_out]
    recommendations = list(dict.fromkeys(finding.action for finding in spelled_out))

    named = {finding.subject for finding in spelled_out}
    further = [finding.subject for finding in leads if finding.subject not in named]
    if further:
        sentences.append(f"The same holds for {subjects_in_words(further, _MOST_NAMED)}.")
        recommendations.append("Do the same for the others.")
    lesser = [
        finding.subject
        for finding in alarms
        if finding.subject not in {*named, *further} and finding.subject.kind is not Kind.TOTAL
    ]
    if lesser:
        sentences.append(f"It also shows in {subjects_in_words(lesser, _MOST_NAMED)}.")
    return Entry(
        id=cause.id,
        area=leads[0].check.area,
        severity=severity,
        title=cause.title,
        finding=" ".join(sentences),
        recommendation=" ".join(recommendations),
        owner=next((finding.owner for finding in [*leads, *alarms] if finding.owner), ""),
        due=next((finding.due for finding in [*leads, *alarms] if finding.due), ""),
        first_raised=today,
        state=State.NEW,
        checks=tuple(dict.fromkeys(finding.check.name for finding in alarms)),
    )


def _most_serious_first(findings: list[Finding]) -> list[Finding]:
    """A whole comes before its parts, and among PDs the larger excess before the smaller."""

    def seriousness(finding: Finding) -> tuple[bool, float]:
        return finding.subject.kind is Kind.TOTAL, finding.ratio.estimate if finding.ratio else 0

    return sorted(findings, key=seriousness, reverse=True)


def _not_raised_again(
    entry: Entry, findings: Sequence[Finding], previous: StoredReport, signed: schema.Report
) -> Entry:
    if entry.checks == (OWN_CHECK,):  # only the validator can close it
        is_closed = any(given.closed and id_of(given) == entry.id for given in signed.findings)
        return entry._replace(state=State.CLOSED if is_closed else State.OPEN)
    if entry.severity is Severity.LOW or _is_resolved(entry, findings, previous):
        return entry._replace(state=State.CLOSED, finding="This year's tests no longer show it.")
    finding = "This year's tests neither repeat this finding nor show that it is resolved."
    return entry._replace(state=State.OPEN, finding=finding)


def _is_resolved(entry: Entry, findings: Sequence[Finding], previous: StoredReport) -> bool:
    """Evidence resolves a finding. A lack of data leaves it open."""
    assessed = [
        finding
        for finding in findings
        if finding.check.cause.id == entry.id and finding.status is not Status.NOT_ASSESSED
    ]
    raised = {
        (stored.check, fold(stored.label))
        for stored in previous.findings
        if stored.status.is_alarm and not stored.is_explained
    }
    # The same subjects, or the whole where those are gone or the entry is older than a year.
    retested = [
        finding
        for finding in assessed
        if (finding.check.name, fold(finding.subject.label)) in raised
    ]
    own_checks = [finding for finding in assessed if finding.check.name in entry.checks] or assessed
    wholes = [finding for finding in own_checks if finding.subject.kind is Kind.TOTAL]
    evidence = retested or wholes or own_checks
    return bool(evidence) and all(
        finding.status is Status.GREEN or finding.clears_a_finding for finding in evidence
    )


def _as_assigned(entry: Entry, signed: schema.Report) -> Entry:
    """With the owner and the date of a comment whose key is the entry's id."""
    comment = signed.comments.get(entry.id)
    if comment is None:
        return entry
    return entry._replace(owner=comment.owner or entry.owner, due=comment.due or entry.due)


def overall_sentence(entries: Sequence[Entry], opinions: Sequence[Opinion]) -> str:
    """What the validation comes to, for page one and the console."""
    outstanding = [entry.severity for entry in entries if entry.is_outstanding]
    high = outstanding.count(Severity.HIGH)
    medium = outstanding.count(Severity.MEDIUM)
    if high:
        also = f", and {in_words(medium)} of medium severity" if medium else ""
        return f"The rating system needs remediation: {_findings(high, Severity.HIGH)}{also}."
    if medium:
        return f"No finding of high severity was raised, but {_findings(medium, Severity.MEDIUM)}."
    statuses = {opinion.area: opinion.status for opinion in opinions}
    # A validation says little unless it covers these two.
    core = (Area.DISCRIMINATION, Area.CALIBRATION)
    unconfirmed = [
        area
        for area, status in statuses.items()
        if status is Status.INCONCLUSIVE or (status is Status.NOT_ASSESSED and area in core)
    ]
    if unconfirmed:
        areas = listing(unconfirmed, quote=False)
        return f"No finding calls for action, but the data does not allow a conclusion on {areas}."
    return "No finding calls for action, and every area that was assessed is satisfactory."


def _findings(count: int, severity: Severity) -> str:
    if count == 1:
        return f"there is one finding of {severity} severity"
    return f"there are {in_words(count)} findings of {severity} severity"


def tally(entries: Sequence[Entry]) -> str:
    """How many entries are new, open and closed."""
    states = [entry.state for entry in entries]
    counts = [f"{in_words(states.count(state))} {state}" for state in State if state in states]
    return sentence_case(f"{listing(counts, quote=False)}.")
