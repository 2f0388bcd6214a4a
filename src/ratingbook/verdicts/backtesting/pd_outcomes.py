"""The rule for PDs applied to every sample and subject of a bank."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ratingbook.settings import schema
from ratingbook.study.backtesting.pds import Tested
from ratingbook.study.results import Results
from ratingbook.study.subjects import Kind, Sample, Subject
from ratingbook.verdicts.pd_rule import Ground, Ratio, ground_of, policy_status, ratios_in
from ratingbook.verdicts.status import Status


@dataclass(frozen=True)
class Outcome:
    """What the rule says of one subject on one sample.

    `policy_status` is that of the bank's own policy, if it has one and this is the period
    validated.
    """

    sample: Sample
    subject: Subject
    ratio: Ratio
    default_rate: float
    jeffreys_p: float
    ground: Ground
    policy_status: Status | None
    note: str

    @property
    def status(self) -> Status:
        return self.ground.status


def outcomes_of(tested: Tested, bank: schema.Bank) -> list[Outcome]:
    table = tested.table
    by_policy = bank.rules.pd_test == "jeffreys" and tested.sample.name is Sample.THIS_PERIOD
    rows = zip(
        tested.subjects, ratios_in(table), table["default_rate"], table["jeffreys_p"], strict=True
    )
    return [
        Outcome(
            sample=tested.sample.name,
            subject=subject,
            ratio=ratio,
            default_rate=default_rate,
            jeffreys_p=jeffreys_p,
            ground=ground_of(ratio, bank),
            policy_status=policy_status(ratio, jeffreys_p, bank.rules) if by_policy else None,
            note=tested.sample.note,
        )
        for subject, ratio, default_rate, jeffreys_p in rows
    ]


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
