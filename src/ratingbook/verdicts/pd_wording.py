"""The rule for PDs in sentences: the ratio, the test that decided, its bound and its level."""

import math

from ratingbook.methods.backtesting.pd_ratios import is_material
from ratingbook.settings import schema
from ratingbook.study.subjects import Kind, Subject
from ratingbook.verdicts.finding import ALARMS, MORE_DATA, NO_ACTION, STATUSES, Verdict
from ratingbook.verdicts.pd_rule import FEWEST_DEFAULTS_FOR_RED, Ground, Ratio, is_slight
from ratingbook.verdicts.status import Status
from ratingbook.wording import bound, level, p_value, times


def verdict_on(
    subject: Subject,
    ratio: Ratio,
    ground: Ground,
    facts: str,
    span: str,
    bank: schema.Bank,
    *,
    pd: str = "PD",
    jeffreys_p: float | None = None,
) -> Verdict:
    """A verdict that opens with the `facts`. `span` says in its gist which years it covers."""
    sentences = [facts, the_test(subject, ratio, ground, bank, jeffreys_p)]
    if ratio.expected_defaults:
        sentences.insert(1, the_ratio(ratio, bank, pd))
    whose = "in total" if subject.kind is Kind.TOTAL else f"of {subject.kind} {{}}"
    gist = {
        Ground.DEFAULT_AT_ZERO: f"the {pd}s {whose} are 0 despite defaults",
        Ground.RED_BOUND: f"the {pd}s {whose} are too low {span}",
        Ground.OUT_OF_LINE_AND_ABOVE: f"the {pd}s {whose} are too low {span}",
        Ground.INTERVAL_ABOVE: f"defaults {whose} significantly exceed the {pd}s {span}",
        Ground.OUT_OF_LINE: f"the {pd}s {whose} are out of line with the others {span}",
        Ground.JEFFREYS_BOUND: f"defaults {whose} exceed the {pd}s {span}, but within the cycle",
        Ground.WITHIN_TOLERANCE: f"no underestimation is shown for the {pd}s {whose} {span}",
        Ground.TOO_LITTLE_POWER: f"the data cannot confirm the {pd}s {whose} {span}",
        Ground.ZERO_PD: "",
    }[ground]
    action = {
        Status.RED: f"Recalibrate the {pd}s, and find out why they were too low.",
        Status.AMBER: (
            f"Monitor the default rate, and recalibrate the {pd}s if the excess persists."
        ),
        Status.INCONCLUSIVE: MORE_DATA,
        Status.GREEN: NO_ACTION,
    }[ground.status]
    return Verdict(
        subject.name,
        ground.status,
        " ".join(sentences),
        action,
        gist,
        minor=is_slight(subject, ratio, ground),
        ratio=(ratio.estimate, ratio.lower, ratio.upper)
        if ratio.expected_defaults
        else (math.nan,) * 3,
    )


def accounts_for(cause: Verdict, effect: Verdict, bank: schema.Bank) -> bool:
    """Whether one alarm says all that another does: it is as bad, and about as large."""
    if effect.status not in ALARMS:
        return False
    as_bad = STATUSES.index(cause.status) <= STATUSES.index(effect.status)
    as_sure = effect.minor or not cause.minor
    larger = effect.ratio[0] >= bank.rules.material_ratio * cause.ratio[0]
    return as_bad and as_sure and (effect.minor or cause.subject == effect.subject or not larger)


def the_ratio(ratio: Ratio, bank: schema.Bank, pd: str = "PD") -> str:
    """The estimate and its interval."""
    interval = f"{level(1 - bank.level)} interval {times(ratio.lower)} to {times(ratio.upper)}"
    if ratio.estimate >= 1.005:
        return (
            f"The default rate exceeds the {pd} by a factor of {times(ratio.estimate)} "
            f"({interval})."
        )
    return f"The default rate is {times(ratio.estimate)} times the {pd} ({interval})."


def the_test(
    subject: Subject,
    ratio: Ratio,
    ground: Ground,
    bank: schema.Bank,
    jeffreys_p: float | None = None,
) -> str:
    """Why the ratio has its status."""
    tail = level(bank.level / 2)
    red_level = level(ratio.red_level)
    tolerance = f"{bank.pd_multiple:g}"
    interval_bound = f"{ratio.lower_test} test, lower bound {bound(ratio.lower)}"
    red_bound = f"{ratio.red_test} test, lower bound {bound(ratio.red_lower)}"
    match ground:
        case Ground.DEFAULT_AT_ZERO:
            return "A single default refutes a PD of 0."
        case Ground.ZERO_PD:
            return "No number of obligors can confirm a PD of 0."
        case Ground.RED_BOUND:
            return f"This is significant at {red_level} ({red_bound})."
        case Ground.OUT_OF_LINE_AND_ABOVE:
            return f"This is significant at {tail} ({interval_bound}). {_others(subject, ratio)}"
        case Ground.INTERVAL_ABOVE:
            if not is_material(ratio.estimate, bank.rules.material_ratio):
                limit = (
                    "the factor is below the materiality threshold of "
                    f"{bank.rules.material_ratio:g}"
                )
            elif ratio.defaults < FEWEST_DEFAULTS_FOR_RED:
                limit = "it rests on a single default"
            elif ratio.red_lower > 1:
                limit = "it rests on years before the model changed"
            else:
                limit = f"not at the {red_level} that a red requires ({red_bound})"
            return f"This is significant at {tail} ({interval_bound}), but {limit}."
        case Ground.OUT_OF_LINE:
            return (
                f"On its own this is not significant at {tail} ({interval_bound}). "
                f"{_others(subject, ratio)}"
            )
        case Ground.JEFFREYS_BOUND:
            evidence = f"Jeffreys test, lower bound {bound(ratio.jeffreys_lower)} at {tail}"
            if jeffreys_p is not None:
                evidence += f", {p_value(jeffreys_p)}"
            return (
                f"This is significant for independent defaults ({evidence}), but not once the "
                f"credit cycle is allowed for ({interval_bound})."
            )
        case Ground.WITHIN_TOLERANCE:
            upper_bound = f"upper bound of the Vasicek test at {tail}, {times(ratio.upper)},"
            if ratio.upper < 1:
                return f"The PD is conservative: the {upper_bound} is below 1."
            return (
                f"No underestimation is shown. The {upper_bound} is within the tolerance of "
                f"{tolerance}."
            )
        case Ground.TOO_LITTLE_POWER:
            return (
                "The Vasicek test has too little power to confirm the PD: its upper bound at "
                f"{tail} is {times(ratio.upper)}, against a tolerance of {tolerance}."
            )


def _others(subject: Subject, ratio: Ratio) -> str:
    return (
        f"It is out of line with the other {subject.kind}s: given their default rates, the factor "
        f"is {times(ratio.relative_estimate)} (lower bound {bound(ratio.relative_lower)} at "
        f"{level(ratio.red_level)})."
    )
