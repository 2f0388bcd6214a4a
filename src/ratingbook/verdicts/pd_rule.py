"""The rule for PDs: from a default rate over its PD, and the bounds of that ratio, to a status."""

from dataclasses import dataclass, fields
from enum import StrEnum

import pandas as pd

from ratingbook.methods.backtesting.pd_bounds import Test
from ratingbook.methods.backtesting.pd_ratios import is_material
from ratingbook.settings import schema
from ratingbook.study.subjects import Kind, Subject
from ratingbook.verdicts.status import Status

FEWEST_DEFAULTS_FOR_RED = 2

RULE = (
    "The rule for PDs: R is the default rate over the PD. Its {confidence} interval runs from "
    "MIN(R, Jeffreys, MAX(Vasicek, normal)) to MAX(R, Vasicek), where the Vasicek test assumes "
    "{economy}. The first case that fits decides. Red: R is at least {material_ratio} with two "
    "defaults or more, and either the lower bound at the level for red exceeds 1, or the subject "
    "is out of line with the others and its interval lies above 1. Amber: the interval lies "
    "above 1; or R is at least {material_ratio} and the Jeffreys bound exceeds 1{adjusted}; or "
    "it is out of line. Green: the interval lies below {tolerance}. Otherwise inconclusive. The "
    "level for red is {share} on the longest sample and {strong_level} on any other, and grades "
    "and segments divide it equally."
)


@dataclass(frozen=True)
class Ratio:
    """What the rule and its sentences read from a row of ``pd_ratios.csv``."""

    periods: int
    obligors: float
    defaults: float
    expected_defaults: float
    pd: float
    estimate: float
    lower: float
    upper: float
    lower_test: Test
    red_level: float
    red_lower: float
    red_test: Test
    amber_lower: float
    jeffreys_lower: float
    shared_lower: float
    stands_out: bool
    relative_estimate: float
    relative_lower: float


def ratios_in(table: pd.DataFrame) -> list[Ratio]:
    columns = [table[field.name].tolist() for field in fields(Ratio)]
    return [Ratio(*row) for row in zip(*columns, strict=True)]


class Ground(StrEnum):
    """The case of the rule that fits. The values stand in the tables."""

    DEFAULT_AT_ZERO = "default at a PD of 0"
    RED_BOUND = "bound for red above 1"
    OUT_OF_LINE_AND_ABOVE = "out of line, and interval above 1"
    INTERVAL_ABOVE = "interval above 1"
    OUT_OF_LINE = "out of line"
    JEFFREYS_BOUND = "Jeffreys bound above 1"
    WITHIN_TOLERANCE = "interval within the tolerance"
    TOO_LITTLE_POWER = "interval reaches the tolerance"
    ZERO_PD = "PD of 0"

    @property
    def status(self) -> Status:
        match self:
            case Ground.DEFAULT_AT_ZERO | Ground.RED_BOUND | Ground.OUT_OF_LINE_AND_ABOVE:
                return Status.RED
            case Ground.INTERVAL_ABOVE | Ground.OUT_OF_LINE | Ground.JEFFREYS_BOUND:
                return Status.AMBER
            case Ground.WITHIN_TOLERANCE:
                return Status.GREEN
        return Status.INCONCLUSIVE


def ground_of(
    ratio: Ratio, bank: schema.Bank, *, needs_interval: bool = False, at_most_amber: bool = False
) -> Ground:
    """The first case that fits. If it `needs_interval`, only an interval above 1 is an alarm."""
    if ratio.expected_defaults == 0:
        return Ground.DEFAULT_AT_ZERO if ratio.defaults else Ground.ZERO_PD
    material = is_material(ratio.estimate, bank.rules.material_ratio)
    may_be_red = material and ratio.defaults >= FEWEST_DEFAULTS_FOR_RED and not at_most_amber
    if may_be_red and ratio.red_lower > 1:
        return Ground.RED_BOUND
    if may_be_red and ratio.stands_out and ratio.lower > 1:
        return Ground.OUT_OF_LINE_AND_ABOVE
    if ratio.lower > 1:
        return Ground.INTERVAL_ABOVE
    if ratio.stands_out and not needs_interval:
        return Ground.OUT_OF_LINE
    if material and ratio.amber_lower > 1 and not needs_interval:
        return Ground.JEFFREYS_BOUND
    if ratio.upper < bank.pd_multiple:
        return Ground.WITHIN_TOLERANCE
    return Ground.TOO_LITTLE_POWER


def is_slight(subject: Subject, ratio: Ratio, ground: Ground) -> bool:
    """Whether a grade's or segment's result is one that chance gives among so many of them."""
    if subject.kind is Kind.TOTAL or ground.status is Status.RED:
        return False
    return not (ratio.stands_out or ratio.shared_lower > 1)


def policy_status(ratio: Ratio, jeffreys_p: float, rules: schema.Rules) -> Status:
    """The status under a bank's own policy, ``rules.pd_test: jeffreys``."""
    if ratio.expected_defaults == 0 and not ratio.defaults:
        return Status.INCONCLUSIVE  # the p-value is 0 at a PD of 0, whatever the counts
    if jeffreys_p <= rules.jeffreys_red:
        return Status.RED
    if jeffreys_p <= rules.jeffreys_amber:
        return Status.AMBER
    return Status.GREEN
