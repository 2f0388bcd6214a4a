"""An opinion for each area: a status, and a few short sentences that a committee can read."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ratingbook.study.analysis import attempt
from ratingbook.study.results import Results
from ratingbook.study.subjects import Sample
from ratingbook.verdicts.catalogue import CHECKS
from ratingbook.verdicts.finding import ALARMS, AREAS, STATUSES, Finding
from ratingbook.wording import counted, listing

_MOST_CLAUSES = 2


class Opinion(NamedTuple):
    area: str
    status: str
    statement: str


def form_opinions(
    found: Sequence[Finding], results: Results, areas: Sequence[str] = AREAS
) -> list[Opinion]:
    return [_opinion(area, [x for x in found if x.area == area], results) for area in areas]


def gist_of(finding: Finding) -> str:
    """A finding as one short sentence."""
    if not finding.gist:
        return f"{CHECKS[finding.check].title}, {finding.subject}."
    return _sentences([finding.gist.replace("{}", finding.subject)])


def _opinion(area: str, found: list[Finding], results: Results) -> Opinion:
    leading = [x for x in found if CHECKS[x.check].leads and x.status != "not assessed"]
    deciding = [x for x in found if _decides(x)]
    if not leading and not deciding:
        missing = next(x for x in found if CHECKS[x.check].leads)
        reason = missing.statement.removeprefix("Not assessed: ")
        reason = f"It {reason}" if reason.startswith("needs") else f"The reason is that {reason}"
        return Opinion(area, "not assessed", f"This area was not assessed. {reason}")

    status = min((x.status for x in deciding), key=STATUSES.index, default="inconclusive")
    reasons = [x for x in deciding if x.status == status] or leading
    conclusion = _clauses(reasons) or _clauses(leading)
    # Beside an alarm, only lesser alarms are worth the reader's time.
    lesser = [
        x for x in deciding if x.status != status and (status not in ALARMS or x.status in ALARMS)
    ]
    limits = [*(x for x in _clauses(lesser) if x not in conclusion), *_limits(area, found, results)]
    if len(conclusion) > _MOST_CLAUSES:
        limits.insert(0, "the findings list more of this kind")
    last = {"green": "No action is needed.", "inconclusive": "That is no pass."}
    ending = (
        _sentences(limits[:_MOST_CLAUSES])
        if limits
        else last.get(status, _first(reasons[0].action))
    )
    return Opinion(area, str(status), f"{_sentences(conclusion[:_MOST_CLAUSES])} {ending}")


def _decides(finding: Finding) -> bool:
    if finding.status == "red":
        return True
    if finding.status == "amber":
        return finding.needs_action
    return CHECKS[finding.check].leads and finding.status != "not assessed" and not finding.minor


def _clauses(found: Sequence[Finding]) -> list[str]:
    """The gists of the findings that no other accounts for, each with all of its subjects."""
    subjects: dict[str, list[str]] = {}
    for finding in found:
        if finding.gist and not finding.explained_by:
            subjects.setdefault(finding.gist, []).append(finding.subject)
    return [_with_subjects(gist, names) for gist, names in subjects.items()]


def _with_subjects(gist: str, subjects: list[str]) -> str:
    for noun in ("grade", "segment", "factor") if len(subjects) > 1 else ():
        gist = gist.replace(f"{noun} {{}}", f"{noun}s {{}}")
    return gist.replace("{}", listing(subjects, most=5, quote=False))


def _limits(area: str, found: list[Finding], results: Results) -> Iterator[str]:
    """What the status does not cover."""
    if area == "calibration":
        longest = (
            "pd_years" if attempt(lambda: results.pds.longest) is Sample.ALL_PERIODS else "pd_grade"
        )
        grades = [x for x in found if x.check == longest and x.status != "not assessed"]
        grades = [x for x in grades if x.subject != "portfolio"]
        if open_ones := [x.subject for x in grades if x.status == "inconclusive"]:
            which = "no grade" if len(open_ones) == len(grades) else "grade {}"
            verb = "could" if len(open_ones) == len(grades) else "could not"
            yield _with_subjects(f"{which} {verb} be confirmed on its own", open_ones).replace(
                "its own", "their own" if 1 < len(open_ones) < len(grades) else "its own"
            )
    open_questions = [x for x in found if x.status == "inconclusive" and not _decides(x)]
    if area != "calibration":
        yield from _clauses(open_questions)[:2]
    lesser = [x for x in found if x.status in ALARMS and x.minor and not x.explained_by]
    if lesser:
        verb = "is" if len(lesser) == 1 else "are"
        yield f"{counted(len(lesser), 'amber finding')} {verb} too slight to move this opinion"
    lacking = [
        x
        for x in found
        if CHECKS[x.check].leads and x.subject == "all" and x.status == "not assessed"
    ]
    if lacking and area != "calibration":
        titles = listing((CHECKS[x.check].title.lower() for x in lacking), quote=False)
        yield f"the input does not cover {titles}"


def _first(sentences: str) -> str:
    return sentences.partition(". ")[0].rstrip(".") + "."


def _sentences(clauses: list[str]) -> str:
    return " ".join(f"{text[:1].upper()}{text[1:]}." for text in clauses)
