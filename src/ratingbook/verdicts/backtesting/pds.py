"""The checks of the PDs: in this period, over the years and in the long run, all by one rule."""

from collections.abc import Callable, Iterable, Iterator

from ratingbook.errors import NotAssessed
from ratingbook.study.analysis import attempt
from ratingbook.study.backtesting.pds import LONG_RUN, NOW, YEARS
from ratingbook.study.results import Results
from ratingbook.verdicts.finding import ALARMS, MORE_DATA, STATUSES, Check, Verdict
from ratingbook.verdicts.pd_rule import RULE, Ratio, accounts_for, judged
from ratingbook.wording import counted, percent, steady

_CHECK_OF = {
    (NOW, "total"): "pd_portfolio",
    (NOW, "grade"): "pd_grade",
    (YEARS, "total"): "pd_years",
    (YEARS, "grade"): "pd_years",
    (LONG_RUN, "total"): "pd_long_run",
    (LONG_RUN, "grade"): "pd_long_run",
}


def _on_its_own(sample: str, ratio: Ratio, results: Results) -> Verdict:
    had, periods = counted(ratio.defaults, "default"), counted(ratio.periods, "period")
    rate, pd = (percent(x / ratio.obligors) for x in (ratio.defaults, ratio.expected_defaults))
    facts, span = {
        NOW: (
            f"{ratio.name[0].upper()}{ratio.name[1:]} had {had} among "
            f"{counted(ratio.obligors, 'obligor')} ({rate}) against a PD of {pd}.",
            "in this period",
        ),
        YEARS: (
            f"Over {periods}, {ratio.name} had {had} where its PDs expected "
            f"{steady(ratio.expected_defaults):,.1f}.",
            "over the years",
        ),
        LONG_RUN: (
            f"Over {periods}, the default rate of {ratio.name} averages {rate}, where today's PDs "
            f"give {pd}.{results.pds.long_run_caveat}",
            "against the long-run average",
        ),
    }[sample]
    return judged(ratio, facts, span, results)


def _unlinked(results: Results) -> dict[tuple[str, str, str], Verdict]:
    """Every verdict on the PDs, by sample, kind and subject."""
    table = results.pds.ratios
    return {
        (sample, x.kind, x.subject): _on_its_own(sample, x, results)
        for sample, x in zip(table["sample"], Ratio.rows(table), strict=True)
    }


def verdicts(sample: str, kind: str, results: Results) -> Iterator[Verdict]:
    """Those of one sample and kind, each seen beside the longer samples and the total."""
    results.pds.ratios_of(sample, kind)  # says why, if there are none
    found = _unlinked(results)
    for subject in [key[2] for key in found if key[:2] == (sample, kind)]:
        verdict = found[sample, kind, subject]
        longer = {NOW: (YEARS, LONG_RUN), YEARS: (), LONG_RUN: (YEARS,)}[sample]
        history = [key for x in longer if (key := (x, kind, subject)) in found]
        if sample == NOW:
            verdict = _beside_its_history(verdict, [found[key] for key in history], results)
        causes = [
            *history * (kind != "segment"),
            *[(sample, "total", "portfolio")] * (kind != "total"),
        ]
        for key in causes:
            if accounts_for(found.get(key), verdict, results):
                verdict = verdict._replace(explained_by=f"{_CHECK_OF[key[:2]]}/{key[2]}")
                break
        yield verdict


def _beside_its_history(verdict: Verdict, history: list[Verdict], results: Results) -> Verdict:
    """One period counts only if it is a clear alarm, and is no pass against its own history."""
    if results.pds.has_years and not verdict.ratio[1] > 1:
        verdict = verdict._replace(minor=verdict.status != "red")
    if verdict.status == "green" and any(
        x.status != "green" and x.ratio[0] >= results.bank.rules.material_ratio for x in history
    ):
        statement = f"{verdict.statement} But over the years its defaults exceed the PD."
        gist = "this period's defaults are few, but the years before exceed the PDs"
        return verdict._replace(
            status="inconclusive", statement=statement, action=MORE_DATA, gist=gist
        )
    return verdict


def _total_and_grades(sample: str) -> Callable[[Results], Iterable[Verdict]]:
    def judge(results: Results) -> Iterator[Verdict]:
        yield from verdicts(sample, "total", results)
        yield from attempt(list, verdicts(sample, "grade", results)) or ()

    return judge


def _grades(results: Results) -> Iterator[Verdict]:
    found = {x.subject: x for x in verdicts(NOW, "grade", results)}
    assert results.profile is not None
    for grade in results.profile["grade"]:
        empty = f"Not assessed: needs obligors in grade {grade}."
        yield found.get(grade, Verdict(grade, "not assessed", empty))


def _segments(results: Results) -> Iterator[Verdict]:
    """Each segment over the years, unless this period alone raises a worse and clear alarm."""
    now = {x.subject: x for x in verdicts(NOW, "segment", results)}
    try:
        lasting = {x.subject: x for x in verdicts(YEARS, "segment", results)}
    except NotAssessed:
        lasting = now
    for subject, verdict in lasting.items():
        latest = now.get(subject, verdict)
        worse = STATUSES.index(latest.status) < STATUSES.index(verdict.status)
        yield latest if worse and latest.status in ALARMS and not latest.minor else verdict


_SECTION = "backtesting#level-and-shape"
CHECKS = [
    Check(
        "pd_portfolio",
        "PDs in total",
        "calibration",
        _SECTION,
        RULE,
        lambda results: verdicts(NOW, "total", results),
        leads=True,
    ),
    Check(
        "pd_years",
        "PDs over the years",
        "calibration",
        _SECTION,
        "The rule for PDs, for the total and each grade, with each period's own PDs.",
        _total_and_grades(YEARS),
        leads=True,
    ),
    Check(
        "pd_long_run",
        "PDs against the long run",
        "calibration",
        "supervisory#long-run",
        "The rule for PDs, for the total and each grade, with today's PDs and every year "
        "weighted alike.",
        _total_and_grades(LONG_RUN),
    ),
    Check(
        "pd_grade",
        "PD of a grade",
        "calibration",
        _SECTION,
        "The rule for PDs, in this period. Like the total, a grade is not green while a longer "
        "sample has a material estimate and is not green.",
        _grades,
        leads=True,
    ),
    Check(
        "pd_segment",
        "PDs of a segment",
        "calibration",
        "backtesting#segment-tests",
        "The rule for PDs, over all periods; or in this period, if that status is worse and its "
        "interval lies above 1.",
        _segments,
        leads=True,
    ),
]
