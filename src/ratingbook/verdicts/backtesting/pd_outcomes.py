"""The rule for PDs applied to every sample and subject of a bank."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ratingbook.settings import schema
from ratingbook.study.backtesting.pds import Tested
from ratingbook.study.results import Results
from ratingbook.study.subjects import Kind, Sample, Subject
from ratingbook.verdicts.pd_rule import (
    Ground,
    Ratio,
    ground_of,
    is_slight,
    policy_status,
    ratios_in,
)
from ratingbook.verdicts.status import Status


@dataclass(frozen=True, eq=False)
class Outcome:
    """What the rule says of one subject on one sample.

    Attributes
    ----------
    policy_status
        That of the bank's own policy, if it has one and this is the period validated.
    is_slight
        An amber that chance gives among so many subjects, or that the deciding sample outweighs.
    """

    tested: Tested
    subject: Subject
    ratio: Ratio
    default_rate: float
    jeffreys_p: float
    ground: Ground
    policy_status: Status | None
    is_slight: bool

    @property
    def sample(self) -> Sample:
        return self.tested.sample.name

    @property
    def span(self) -> str:
        """The sample, to follow a verb."""
        return {
            Sample.THIS_PERIOD: "in the period validated",
            Sample.ALL_PERIODS: f"over {len(self.tested.sample.periods)} periods",
            Sample.LAST_THREE: "over the last three periods",
            Sample.LONG_RUN: "on the long-run average",
        }[self.sample]

    @property
    def status(self) -> Status:
        """That of the rule."""
        return self.ground.status

    @property
    def final_status(self) -> Status:
        return self.policy_status or self.status

    @property
    def calls_for_action(self) -> bool:
        if self.policy_status:
            return self.policy_status.is_alarm
        return self.status.is_alarm and not self.is_slight


def outcomes_of(tested: Tested, bank: schema.Bank) -> list[Outcome]:
    table = tested.table
    sample = tested.sample
    by_policy = bank.rules.pd_test == "jeffreys" and sample.name is Sample.THIS_PERIOD
    rows = zip(
        tested.subjects, ratios_in(table), table["default_rate"], table["jeffreys_p"], strict=True
    )
    outcomes = []
    for subject, ratio, default_rate, jeffreys_p in rows:
        ground = ground_of(
            ratio,
            bank,
            needs_interval=sample.name is Sample.LAST_THREE,
            at_most_amber=sample.spans_a_change,
        )
        is_secondary = tested.is_part_of_the_longest or sample.spans_a_change
        is_outweighed = is_secondary and not ratio.lower > 1 and ground.status is not Status.RED
        slight = is_slight(subject, ratio, ground) or is_outweighed
        policy = policy_status(ratio, jeffreys_p, bank.rules) if by_policy else None
        outcomes.append(
            Outcome(tested, subject, ratio, default_rate, jeffreys_p, ground, policy, slight)
        )
    return outcomes


def deciding_outcomes(tests: list[Tested], bank: schema.Bank) -> dict[Subject, Outcome]:
    """For each subject, the outcome that the opinion, the figure, the advice and the cost all use.

    It is that of the longest sample, unless another sample calls for action and that one does not,
    or only with a lesser status. Under a bank's own policy, it is that of the period validated.
    """
    if bank.rules.pd_test == "jeffreys":
        tests = [tested for tested in tests if tested.sample.name is Sample.THIS_PERIOD]
    deciding: dict[Subject, Outcome] = {}
    for tested in sorted(tests, key=_precedence):
        for outcome in outcomes_of(tested, bank):
            first = deciding.get(outcome.subject)
            is_first = first is None and (tested.is_longest or bool(outcome.policy_status))
            if is_first or (outcome.calls_for_action and _overrules(outcome, first)):
                deciding[outcome.subject] = outcome
    return deciding


def _precedence(tested: Tested) -> tuple[bool, int]:
    order = [Sample.ALL_PERIODS, Sample.LONG_RUN, Sample.LAST_THREE, Sample.THIS_PERIOD]
    return not tested.is_longest, order.index(tested.sample.name)


def _overrules(outcome: Outcome, first: Outcome | None) -> bool:
    if first is None or not first.calls_for_action:
        return True
    return outcome.status.is_worse_than(first.status)


def outcomes_on(sample: Sample, results: Results, *kinds: Kind) -> list[Outcome]:
    """Those of some kinds of subject, or of all. Raises ``NotAssessed`` without that sample."""
    tests = [tested for tested in results.pds.on(sample) if not kinds or tested.kind in kinds]
    return [outcome for tested in tests for outcome in outcomes_of(tested, results.bank)]


def ratios_table(results: Results) -> pd.DataFrame:
    """``pd_ratios.csv``."""
    tables = []
    for tested in results.pds.tests:
        outcomes = outcomes_of(tested, results.bank)
        about = {
            "sample": str(tested.sample.name),
            "kind": str(tested.kind),
            "subject": [subject.name for subject in tested.subjects],
        }
        table = pd.DataFrame(about).join(tested.table)
        table["status"] = [str(outcome.status) for outcome in outcomes]
        table["ground"] = [str(outcome.ground) for outcome in outcomes]
        if results.bank.rules.pd_test == "jeffreys":
            table["policy_status"] = [str(outcome.policy_status or "") for outcome in outcomes]
        tables.append(table)
    return pd.concat(tables, ignore_index=True).replace(np.inf, np.nan)
