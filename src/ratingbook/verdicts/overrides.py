"""The monitoring framework of Tasche (2012), section 4, with the action that it suggests."""

from collections.abc import Iterator

from ratingbook.methods.core.one_factor import lower_tail, upper_tail
from ratingbook.study.analysis import attempt
from ratingbook.study.results import Results
from ratingbook.study.subjects import PORTFOLIO
from ratingbook.verdicts.auc_rule import AUC_RULE, paired
from ratingbook.verdicts.finding import (
    Area,
    Cause,
    Check,
    Gist,
    Section,
    Verdict,
    action_for,
    by_evidence,
)
from ratingbook.verdicts.status import Status
from ratingbook.wording import counted, p_value

_TWO_TO_ONE = 2 / 3
_MONITORING = Section("overrides", "monitoring")
_GOVERNANCE = Cause("OVR-EFFECT", "Direction and effect of overrides")


def _rate(results: Results) -> Iterator[Verdict]:
    counts = results.overrides.counted
    basis, natural_rate = results.overrides.natural_error_rate
    facts = f"{counts.rate:.1%} of {counted(counts.obligors, 'rating')} were overridden"
    benchmark = f"the natural error rate of {natural_rate:.1%} ({basis})"
    why = _why_no_bound(results)
    if why:
        yield Verdict(
            PORTFOLIO,
            Status.INCONCLUSIVE,
            f"{facts}, and {benchmark} is no usable bound, since {why}.",
            "Give each grade its own PD.",
            Gist("There is no usable benchmark for the override rate."),
        )
        return

    material_rate = min(results.bank.rules.material_ratio * natural_rate, 1)
    p = float(upper_tail(counts.obligors, counts.overrides, natural_rate))
    material_p = float(lower_tail(counts.obligors, counts.overrides, material_rate))
    status = by_evidence(
        p,
        results,
        material=counts.rate >= material_rate,
        ruled_out=material_p <= results.bank.level,
    )
    conclusion, gist = {
        Status.RED: (
            f"The excess is significant ({p_value(p)}) and material.",
            "The override rate materially exceeds the model's natural error rate.",
        ),
        Status.AMBER: (
            f"The excess is significant ({p_value(p)}), and may be material.",
            "The override rate significantly exceeds the model's natural error rate.",
        ),
        Status.INCONCLUSIVE: (
            f"A material excess, from {material_rate:.1%}, is neither shown nor ruled out.",
            "The data does not show whether overrides are too frequent.",
        ),
        Status.GREEN: (
            f"A material excess, from {material_rate:.1%}, is ruled out.",
            "The override rate does not materially exceed the model's natural error rate.",
        ),
    }[status]
    is_within = counts.rate <= natural_rate
    statement = f"{facts}, which is {'within' if is_within else 'above'} {benchmark}. {conclusion}"
    action = _action_on_the_rate(status, results, is_within=is_within)
    yield Verdict(PORTFOLIO, status, statement, action, Gist(gist))


def _has_enough_defaults(results: Results) -> bool:
    return (results.scope.defaults or 0) >= results.bank.rules.min_defaults


def _why_no_bound(results: Results) -> str:
    ex_ante = attempt(lambda: results.overrides.ex_ante)
    if ex_ante is not None:
        return "" if any(ex_ante.risky) else "no grade is riskier than average"
    return "" if _has_enough_defaults(results) else "it rests on too few defaults"


def _action_on_the_rate(status: Status, results: Results, *, is_within: bool) -> str:
    has_enough = _has_enough_defaults(results)
    if status is Status.GREEN and is_within:
        action = "Have audit confirm that the override procedure is followed."
        if not (has_enough and attempt(_ranks_worse_than_implied, results)):
            action += " If it is, the model may discriminate better than its PD curve says."
        return action
    if has_enough:
        advice = (
            "Compare the ex-ante accuracy ratio with the observed one: the PD curve may be too "
            "steep."
        )
    else:
        advice = (
            "Ask the credit experts whether the overrides were justified. If they were, flatten "
            "the PD curve."
        )
    return action_for(status, advice)


def _ranks_worse_than_implied(results: Results) -> bool:
    _, upper = results.overrides.observed.accuracy_ratio_interval(results.bank.settings.confidence)
    return upper < results.overrides.ex_ante_ar


def _effect(results: Results) -> Iterator[Verdict]:
    test = results.overrides.effect
    status, conclusion = paired(test, results)
    statement = (
        f"The accuracy ratio is {test.second_ar:z.3f} before overrides and {test.first_ar:z.3f} "
        f"after them. {conclusion}"
    )
    gist = {
        Status.RED: "Overrides materially reduce discriminatory power.",
        Status.AMBER: "Overrides significantly reduce discriminatory power.",
        Status.INCONCLUSIVE: "The data does not show the effect of overrides on the ranking.",
        Status.GREEN: "Overrides do not materially reduce discriminatory power.",
    }[status]
    action = "Review the override policy, starting with the reasons that perform worst."
    yield Verdict(PORTFOLIO, status, statement, action_for(status, action), Gist(gist))


def _balance(results: Results) -> Iterator[Verdict]:
    counts = results.overrides.counted
    if not counts.overrides:
        yield Verdict(PORTFOLIO, Status.GREEN, "No rating was overridden in either direction.")
        return
    majority = max(counts.upgrades, counts.downgrades)
    if majority == counts.upgrades:
        direction = "upgrades"
        model_error = "overestimates"
    else:
        direction = "downgrades"
        model_error = "underestimates"

    if lower_tail(counts.overrides, majority, _TWO_TO_ONE) <= results.bank.level:
        status = Status.GREEN
        conclusion = "An imbalance of two to one is ruled out."
        gist = None
    elif counts.balance_p <= results.bank.level:
        status = Status.AMBER
        conclusion = f"The imbalance is significant (sign test, {p_value(counts.balance_p)})."
        gist = Gist(f"Most overrides are {direction}.")
    else:
        status = Status.INCONCLUSIVE
        conclusion = "An imbalance of two to one is neither shown nor ruled out."
        gist = Gist("There are too few overrides to test their direction.")
    statement = (
        f"The overrides are {counted(counts.upgrades, 'upgrade')} and "
        f"{counted(counts.downgrades, 'downgrade')}. {conclusion}"
    )
    action = (
        f"Test whether the model {model_error} the PDs. If it does not, review the override policy."
    )
    is_slight = status is Status.AMBER and majority / counts.overrides < _TWO_TO_ONE
    yield Verdict(
        PORTFOLIO, status, statement, action_for(status, action), gist, is_slight=is_slight
    )


CHECKS = [
    Check(
        name="override_rate",
        title="Override rate",
        area=Area.OVERRIDES,
        cause=Cause("OVR-RATE", "Override rate"),
        section=_MONITORING,
        rule=(
            "Red if it is {material_ratio} times the natural error rate or more, and above that "
            "rate at {strong_level}. Green if that multiple is ruled out at {level}. Otherwise "
            "amber if it is above the natural error rate at {level}."
        ),
        judge=_rate,
        leads=True,
    ),
    Check(
        name="override_effect",
        title="Effect of overrides",
        area=Area.OVERRIDES,
        cause=_GOVERNANCE,
        section=_MONITORING,
        rule="The benchmark for the final grades is the model's own. " + AUC_RULE,
        judge=_effect,
        leads=True,
    ),
    Check(
        name="override_balance",
        title="Direction of overrides",
        area=Area.OVERRIDES,
        cause=_GOVERNANCE,
        section=_MONITORING,
        rule="Green if an imbalance of two to one is ruled out at {level}. Otherwise amber if the "
        "sign test of upgrades against downgrades rejects at {level}.",
        judge=_balance,
    ),
]
