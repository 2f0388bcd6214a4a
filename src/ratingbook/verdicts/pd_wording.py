"""The rule for PDs in sentences: the ratio, the test that decided, its bound and its level."""

from dataclasses import dataclass

from ratingbook.methods.backtesting.pd_ratios import is_material
from ratingbook.settings import schema
from ratingbook.study.subjects import Kind, Subject
from ratingbook.verdicts.finding import Gist, Interval, Verdict, action_for
from ratingbook.verdicts.pd_rule import FEWEST_DEFAULTS_FOR_RED, Ground, Ratio, is_slight
from ratingbook.verdicts.status import Status
from ratingbook.wording import bound, level, p_value, percent, sentence_case, times


@dataclass(frozen=True)
class Measured:
    """A subject's ratio and the case of the rule that fits it, with the words that go with them.

    Attributes
    ----------
    facts
        The counts, as the sentence that opens the statement.
    span
        The sample, to follow a verb.
    pd_name
        What the PDs are called.
    """

    subject: Subject
    ratio: Ratio
    ground: Ground
    default_rate: float
    facts: str
    span: str
    jeffreys_p: float | None = None
    pd_name: str = "PD"


def verdict_on(measured: Measured, bank: schema.Bank) -> Verdict:
    ratio = measured.ratio
    status = measured.ground.status
    test = _the_test(measured, bank)
    if not ratio.expected_defaults:
        return Verdict(
            measured.subject,
            status,
            f"{measured.facts} {test}",
            f"Assign {measured.subject} a {measured.pd_name} above 0.",
            _gist(measured),
            is_slight=status is not Status.RED,
        )
    has_enough = ratio.defaults >= bank.rules.min_defaults
    return Verdict(
        measured.subject,
        status,
        f"{measured.facts} {the_ratio(ratio, bank, measured.pd_name)} {test}",
        action_for(status, _recommendation(measured)),
        _gist(measured),
        brief=_brief(measured, bank),
        is_slight=is_slight(measured.subject, ratio, measured.ground),
        clears_a_finding=has_enough and not is_material(ratio.estimate, bank.rules.material_ratio),
        ratio=Interval(ratio.estimate, ratio.lower, ratio.upper),
    )


def accounts_for(cause: Verdict, effect: Verdict, bank: schema.Bank) -> bool:
    """Whether one alarm says all that another does: it is as bad, as sure, and about as large."""
    if not effect.status.is_alarm or effect.status.is_worse_than(cause.status):
        return False
    if effect.is_slight:
        return True
    if cause.is_slight:
        return False
    if cause.subject == effect.subject or not (cause.ratio and effect.ratio):
        return True
    return effect.ratio.estimate < bank.rules.material_ratio * cause.ratio.estimate


def the_ratio(ratio: Ratio, bank: schema.Bank, pd_name: str = "PD") -> str:
    """The estimate and its interval."""
    interval = f"{level(1 - bank.level)} interval {times(ratio.lower)} to {times(ratio.upper)}"
    estimate = times(ratio.estimate)
    if ratio.estimate >= 1.005:
        return f"The default rate exceeds the {pd_name} by a factor of {estimate} ({interval})."
    return f"The default rate is {estimate} times the {pd_name} ({interval})."


def deciding_test(ratio: Ratio, ground: Ground, bank: schema.Bank) -> str:
    """The test that gives the status, with its bound and its level, in a few words."""
    tail = level(bank.level / 2)
    red_level = level(ratio.red_level)
    interval_bound = f"{ratio.lower_test} test, lower bound {bound(ratio.lower)} at {tail}"
    relative_bound = f"{bound(ratio.relative_lower)} at {red_level}"
    match ground:
        case Ground.DEFAULT_AT_ZERO | Ground.ZERO_PD:
            return "no test, since the PD is 0"
        case Ground.RED_BOUND:
            return f"{ratio.red_test} test, lower bound {bound(ratio.red_lower)} at {red_level}"
        case Ground.OUT_OF_LINE_AND_ABOVE:
            return f"{interval_bound}, and {relative_bound} relative to the rest"
        case Ground.INTERVAL_ABOVE:
            return interval_bound
        case Ground.OUT_OF_LINE:
            return f"relative to the rest, lower bound {relative_bound}"
        case Ground.JEFFREYS_BOUND:
            return f"Jeffreys test, lower bound {bound(ratio.jeffreys_lower)} at {tail}"
        case Ground.WITHIN_TOLERANCE | Ground.TOO_LITTLE_POWER:
            return f"Vasicek test, upper bound {bound(ratio.upper)} at {tail}"


def _brief(measured: Measured, bank: schema.Bank) -> str:
    brief = (
        f"{sentence_case(measured.span)}, the default rate of {measured.subject} is "
        f"{times(measured.ratio.estimate)} times its {measured.pd_name} "
        f"({deciding_test(measured.ratio, measured.ground, bank)})."
    )
    if measured.ground is Ground.JEFFREYS_BOUND:
        brief += " This is not significant once the credit cycle is allowed for."
    return brief


def _recommendation(measured: Measured) -> str:
    subject = measured.subject
    name = measured.pd_name
    if measured.ground.status is Status.RED:
        # Over the years, a mix of grades has an expected rate that is not today's mean PD.
        benchmark = f"a {name}" if subject.kind is Kind.GRADE else "an expected rate"
        return (
            f"Recalibrate {subject}. Its default rate {measured.span} is "
            f"{percent(measured.default_rate)}, against {benchmark} of "
            f"{percent(measured.ratio.pd)}."
        )
    if measured.ground is Ground.OUT_OF_LINE:
        return (
            f"Review the calibration of {subject} against the margins in the other {subject.kind}s."
        )
    return f"Monitor {subject}, and recalibrate its {name} if the excess persists."


def _gist(measured: Measured) -> Gist | None:
    name = measured.pd_name
    span = measured.span
    match measured.ground:
        case Ground.DEFAULT_AT_ZERO:
            return Gist(f"Defaults occurred at a {name} of 0 in ", ".")
        case Ground.RED_BOUND | Ground.OUT_OF_LINE_AND_ABOVE:
            return Gist(f"The {name} is too low for ", f" {span}.")
        case Ground.INTERVAL_ABOVE:
            return Gist(f"The default rate significantly exceeds the {name} for ", f" {span}.")
        case Ground.OUT_OF_LINE:
            return Gist(f"The {name} is out of line with the others for ", f" {span}.")
        case Ground.JEFFREYS_BOUND:
            ending = f" {span}, by an amount that the credit cycle may explain."
            return Gist(f"The default rate exceeds the {name} for ", ending)
        case Ground.WITHIN_TOLERANCE:
            return Gist(f"No underestimation of the {name} is shown for ", f" {span}.")
        case Ground.TOO_LITTLE_POWER:
            return Gist(f"The test has too little power to confirm the {name} of ", f" {span}.")
    return None


def _the_test(measured: Measured, bank: schema.Bank) -> str:
    """Why the ratio has its status."""
    ratio = measured.ratio
    tail = level(bank.level / 2)
    tolerance = f"{bank.pd_multiple:g}"
    interval_bound = f"{ratio.lower_test} test, lower bound {bound(ratio.lower)}"
    match measured.ground:
        case Ground.DEFAULT_AT_ZERO:
            return "A single default refutes a PD of 0."
        case Ground.ZERO_PD:
            return "No number of obligors can confirm a PD of 0."
        case Ground.RED_BOUND:
            return f"This is significant at {level(ratio.red_level)} ({_red_bound(ratio)})."
        case Ground.OUT_OF_LINE_AND_ABOVE:
            return f"This is significant at {tail} ({interval_bound}). {_out_of_line(measured)}"
        case Ground.INTERVAL_ABOVE:
            return (
                f"This is significant at {tail} ({interval_bound}), but "
                f"{_why_not_red(ratio, bank)}."
            )
        case Ground.OUT_OF_LINE:
            alone = f"On its own this is not significant at {tail} ({interval_bound})."
            return f"{alone} {_out_of_line(measured)}"
        case Ground.JEFFREYS_BOUND:
            evidence = f"Jeffreys test, lower bound {bound(ratio.jeffreys_lower)} at {tail}"
            if measured.jeffreys_p is not None:
                evidence += f", {p_value(measured.jeffreys_p)}"
            return (
                f"This is significant for independent defaults ({evidence}), but not once the "
                f"credit cycle is allowed for ({interval_bound})."
            )
        case Ground.WITHIN_TOLERANCE:
            upper_bound = f"upper bound of the Vasicek test at {tail}, {times(ratio.upper)},"
            if ratio.upper < 1:
                return f"The {measured.pd_name} is conservative: the {upper_bound} is below 1."
            return (
                f"No underestimation is shown. The {upper_bound} is within the tolerance of "
                f"{tolerance}."
            )
        case Ground.TOO_LITTLE_POWER:
            return (
                f"The Vasicek test has too little power to confirm the {measured.pd_name}: its "
                f"upper bound at {tail} is {times(ratio.upper)}, against a tolerance of "
                f"{tolerance}."
            )


def _red_bound(ratio: Ratio) -> str:
    return f"{ratio.red_test} test, lower bound {bound(ratio.red_lower)}"


def _why_not_red(ratio: Ratio, bank: schema.Bank) -> str:
    if not is_material(ratio.estimate, bank.rules.material_ratio):
        return f"the factor is below the materiality threshold of {bank.rules.material_ratio:g}"
    if ratio.defaults < FEWEST_DEFAULTS_FOR_RED:
        return "it rests on a single default"
    if ratio.red_lower > 1:
        return "it rests on years before the model changed"
    return f"not at the {level(ratio.red_level)} that a red requires ({_red_bound(ratio)})"


def _out_of_line(measured: Measured) -> str:
    ratio = measured.ratio
    return (
        f"It is out of line with the other {measured.subject.kind}s: given their default rates, "
        f"the factor is {times(ratio.relative_estimate)} (lower bound "
        f"{bound(ratio.relative_lower)} at {level(ratio.red_level)})."
    )
