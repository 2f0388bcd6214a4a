"""Other PDs for the same grades, put through the same tests: the bank's own, or some that pass."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ratingbook.errors import NotAssessed
from ratingbook.methods.calibration.pd_curve import recalibrated_pds
from ratingbook.methods.core.checks import Array, ratio
from ratingbook.methods.supervisory.long_run import FEWEST_YEARS
from ratingbook.settings import schema
from ratingbook.study.analysis import attempt
from ratingbook.study.backtesting.pd_samples import PdSample
from ratingbook.study.backtesting.pds import Tested
from ratingbook.study.results import Results
from ratingbook.study.subjects import PORTFOLIO, Kind, Subject, subjects_in_words
from ratingbook.verdicts.backtesting.pd_outcomes import Outcome, deciding_outcomes
from ratingbook.verdicts.status import Status
from ratingbook.wording import counted, pd_floor, percent

RAISE_BY = 1.05
"""A proposed PD that still fails a test is raised by this factor until it passes."""

_MOST_ROUNDS = 200


@dataclass(frozen=True)
class Proposal:
    """The tables ``proposed_pds.csv`` and ``proposal.csv``, and what still fails.

    Attributes
    ----------
    is_the_banks
        The PDs are those of ``proposed_scale``, and not ours.
    periods
        How many periods the grades' average default rates rest on.
    raised
        The grades whose proposed PD had to be raised to pass.
    """

    by_grade: pd.DataFrame
    in_total: pd.DataFrame
    is_the_banks: bool
    periods: int
    raised: list[str]
    failing: list[Subject]


def propose(deciding: Mapping[Subject, Outcome], results: Results) -> Proposal:
    """The bank's proposal if it has one. Otherwise ours, if the PDs call for action."""
    grades = results.pds.todays_grades
    means = results.pds.yearly_means
    rates = means.table.set_axis([grade.name for grade in means.subjects]).reindex(grades["grade"])
    given = attempt(lambda: results.pds.given_proposal)
    raised: list[str] = []
    if given is not None:
        pds = given
    elif any(_has_a_remedy(outcome) for outcome in deciding.values()):
        start = _at_the_long_run(rates, results)
        pds = _raised_until_they_pass(start, results)
        raised = grades["grade"][pds > start].tolist()
    else:
        raise NotAssessed(
            "needs an alarm on the PDs of the portfolio or a grade, or a proposal.",
            setting="proposed_scale",
        )

    proposed = _retested(pds, results)
    subjects = [Subject(Kind.GRADE, name) for name in grades["grade"]]
    by_grade = grades[["grade", "pd"]].assign(
        proposed_pd=pds,
        long_run_default_rate=rates["default_rate"].to_numpy(),
        status=[_status(deciding, subject) for subject in subjects],
        proposed_status=[_status(proposed, subject) for subject in subjects],
    )
    return Proposal(
        by_grade,
        _in_total(pds, deciding, proposed, results),
        is_the_banks=given is not None,
        periods=len(means.sample.periods),
        raised=raised,
        failing=[subject for subject, outcome in proposed.items() if outcome.calls_for_action],
    )


def _has_a_remedy(outcome: Outcome) -> bool:
    """A scale cannot mend one segment, nor answer for the years before it came in."""
    is_segment = outcome.subject.kind is Kind.SEGMENT
    return outcome.calls_for_action and not is_segment and not outcome.tested.sample.spans_a_change


def _at_the_long_run(rates: pd.DataFrame, results: Results) -> Array:
    todays_pds = results.pds.todays_grades["pd"].to_numpy()
    targets = rates["default_rate"].to_numpy()
    if results.bank.settings.philosophy == "point_in_time":  # they keep their place in the cycle
        multiples = rates["estimate"].replace(np.inf, np.nan).to_numpy()
        targets = np.where(np.isnan(multiples), targets, todays_pds * multiples)
    return recalibrated_pds(
        obligors=rates["obligors"].fillna(0).to_numpy(),
        defaults=rates["defaults"].fillna(0).to_numpy(),
        target_pds=targets,
        current_pds=todays_pds,
        floor=results.bank.settings.floor_in_force,
    )


def _raised_until_they_pass(pds: Array, results: Results) -> Array:
    grades = results.pds.todays_grades["grade"]
    for _ in range(_MOST_ROUNDS):
        failing = [
            outcome.subject
            for outcome in _retested(pds, results).values()
            if outcome.final_status.is_alarm and not outcome.tested.sample.spans_a_change
        ]
        to_raise = grades.isin(
            [subject.name for subject in failing if subject.kind is Kind.GRADE]
        ).to_numpy()
        if not to_raise.any() and PORTFOLIO in failing:
            to_raise = np.ones(len(grades), dtype=bool)
        if not to_raise.any():
            break
        higher = np.where(to_raise, np.minimum(RAISE_BY * pds, 0.99), pds)
        pds = np.maximum.accumulate([float(f"{value:.3g}") for value in higher])
    return pds


def _retested(pds: Array, results: Results) -> dict[Subject, Outcome]:
    tests: list[Tested] = []
    for sample in dict.fromkeys(tested.sample for tested in results.pds.tests):
        tests += results.pds.test(_with_pds(sample, pds, results))
    return deciding_outcomes(tests, results.bank)


def _with_pds(sample: PdSample, pds: Array, results: Results) -> PdSample:
    cells = sample.cells
    if "grade" not in cells:  # the long run against the mean PD
        return replace(sample, cells=cells.assign(pd=_mean(pds, results)))
    return replace(sample, cells=cells.assign(pd=_proposed_for(cells, pds, results)))


def _proposed_for(cells: pd.DataFrame, pds: Array, results: Results) -> Array:
    """The proposed PD of each cell. Point-in-time PDs are all scaled as their grade's is today."""
    grades = results.pds.todays_grades
    place = pd.Index(grades["grade"]).get_indexer(cells["grade"])
    if results.bank.settings.philosophy != "point_in_time":
        return pds[place]
    scaled = cells["pd"].to_numpy() * ratio(pds, grades["pd"])[place]
    return np.minimum(np.where(np.isnan(scaled), pds[place], scaled), 1)


def _mean(pds: Array, results: Results) -> float:
    obligors = results.pds.todays_grades["obligors"].to_numpy()
    return float(np.average(pds[obligors > 0], weights=obligors[obligors > 0]))


def _status(outcomes: Mapping[Subject, Outcome], subject: Subject) -> str:
    return str(outcomes[subject].final_status if subject in outcomes else Status.NOT_ASSESSED)


def _in_total(
    pds: Array,
    deciding: Mapping[Subject, Outcome],
    proposed: Mapping[Subject, Outcome],
    results: Results,
) -> pd.DataFrame:
    capital = results.capital
    today = new = np.nan
    if attempt(lambda: capital.cells) is not None:
        everything = capital.covers(PORTFOLIO)
        today = float(capital.assets(capital.pds, everything))
        new = float(capital.assets(_proposed_for(capital.cells, pds, results), everything))
    row = {
        "pd": _mean(results.pds.todays_grades["pd"].to_numpy(), results),
        "proposed_pd": _mean(pds, results),
        "status": _status(deciding, PORTFOLIO),
        "proposed_status": _status(proposed, PORTFOLIO),
        "rwa": today,
        "proposed_rwa": new,
        "rwa_change": new / today - 1,
    }
    return pd.DataFrame([row])


def proposal_in_words(proposal: Proposal) -> str:
    """What the proposed PDs change, and whether they pass."""
    total = proposal.in_total.iloc[0]
    whose = "The bank's proposed PDs" if proposal.is_the_banks else "The proposed PDs"
    sentence = (
        f"{whose} take the mean PD from {percent(total['pd'])} to {percent(total['proposed_pd'])}"
    )
    if not np.isnan(total["rwa_change"]):
        sentence += f", and change risk-weighted assets by {total['rwa_change']:+z.1%}"
    if not proposal.failing:
        return f"{sentence}. With them, no test of the PDs calls for action."
    failing = subjects_in_words(proposal.failing)
    return f"{sentence}. With them, the tests still call for action on {failing}."


def proposal_method(proposal: Proposal, settings: schema.Settings) -> str:
    """How our own proposal was made."""
    if proposal.is_the_banks:
        return ""
    start = f"its average default rate over {counted(proposal.periods, 'period')}"
    if settings.philosophy == "point_in_time":
        start = (
            f"today's PD times its default rate over PD in {counted(proposal.periods, 'period')}"
        )
    sentences = [
        f"Each grade starts from {start}. A PD is not lowered on fewer than five defaults.",
        "Neighbours in the wrong order share their mean (isotonic regression), and "
        f"{pd_floor(settings.floor_in_force)} applies.",
    ]
    if proposal.raised:
        grades = subjects_in_words(Subject(Kind.GRADE, name) for name in proposal.raised)
        sentences.append(f"To pass the tests, the PD was then raised in steps of 5% for {grades}.")
    if proposal.periods < FEWEST_YEARS:
        sentences.append("A calibration needs five years or more, so this is only an indication.")
    sentences.append("It includes no margin of conservatism.")
    return " ".join(sentences)
