"""The monitoring framework of Tasche (2012), section 4, with the action that it suggests."""

from collections.abc import Iterator

from ratingbook.methods.core.one_factor import lower_tail, upper_tail
from ratingbook.study.analysis import attempt
from ratingbook.study.results import Results
from ratingbook.verdicts.auc_rule import AUC_RULE, paired
from ratingbook.verdicts.finding import Check, Verdict, action_for, by_evidence
from ratingbook.wording import counted, p_value

_LOPSIDED = 2 / 3  # two overrides one way for each the other way
_TOO_STEEP = (
    "Compare the ex-ante accuracy ratio with the observed one: the PD curve may be too steep."
)
_ASK_EXPERTS = (
    "Ask the credit experts whether the overrides were justified. "
    "If they were, flatten the PD curve."
)


def _shows_less_than_implied(results: Results) -> bool:
    upper = results.overrides.observed.accuracy_ratio_interval(results.bank.settings.confidence)[1]
    return upper < results.overrides.ex_ante_ar


def _rate(results: Results) -> Iterator[Verdict]:
    counts = results.overrides.counted
    method, bound = results.overrides.bounds.iloc[0]
    facts = f"{counts.rate:.1%} of {counted(counts.obligors, 'rating')} were overridden"
    limit = f"the natural error rate of {bound:.1%} ({method.partition(',')[0]})"
    enough = (results.scope.defaults or 0) >= results.bank.rules.min_defaults
    split = attempt(lambda: results.overrides.ex_ante)
    if (split and not any(split.risky)) or not (split or enough):
        why = "no grade is riskier than average" if split else "it rests on too few defaults"
        yield Verdict(
            "portfolio",
            "inconclusive",
            f"{facts}, and {limit} is no usable bound, since {why}.",
            "Give each grade its own PD.",
            "there is no usable bound for the number of overrides",
        )
        return

    material = min(results.bank.rules.material_ratio * bound, 1)
    p = float(upper_tail(counts.obligors, counts.overrides, bound))
    material_p = float(lower_tail(counts.obligors, counts.overrides, material))
    status = by_evidence(
        p, results, material=counts.rate >= material, ruled_out=material_p <= results.bank.level
    )

    clause, gist = {
        "red": (
            f"The excess is material and beyond chance ({p_value(p)})",
            "overrides are clearly more frequent than the model's errors can justify",
        ),
        "amber": (
            f"The excess is beyond chance ({p_value(p)}), and may be material",
            "overrides may be more frequent than the model's errors can justify",
        ),
        "inconclusive": (
            f"A material excess, from {material:.1%}, is neither shown nor ruled out",
            "the data does not show whether overrides are too frequent",
        ),
        "green": (
            f"A material excess, from {material:.1%}, is ruled out",
            "overrides are not materially more frequent than the model's errors can justify",
        ),
    }[status]
    within = counts.rate <= bound
    if status == "green" and within:
        action = "Have audit confirm that the override procedure is followed."
        if not (enough and attempt(_shows_less_than_implied, results)):
            action += " If it is, the model may discriminate better than its PD curve says."
    else:
        action = action_for(status, _TOO_STEEP if enough else _ASK_EXPERTS)
    statement = f"{facts}, which is {'within' if within else 'above'} {limit}. {clause}."
    yield Verdict("portfolio", status, statement, action, gist)


def _effect(results: Results) -> Iterator[Verdict]:
    test = results.overrides.effect
    status, says = paired(test, results)
    statement = (
        f"Overrides took the accuracy ratio from {test.second_ar:z.3f} to {test.first_ar:z.3f}, "
        f"{says}."
    )
    gist = {
        "red": "overrides have clearly made the ranking worse",
        "amber": "overrides may have made the ranking worse",
        "inconclusive": "the defaults are too few to judge the effect of overrides",
        "green": "overrides have done the ranking no material harm",
    }[status]
    action = "Revise the governance of overrides, starting with the reasons that do worst."
    yield Verdict("portfolio", status, statement, action_for(status, action), gist)


def _balance(results: Results) -> Iterator[Verdict]:
    counts, level = results.overrides.counted, results.bank.level
    if not counts.overrides:
        yield Verdict("portfolio", "green", "No rating was overridden in either direction.")
        return
    most = max(counts.upgrades, counts.downgrades)

    if lower_tail(counts.overrides, most, _LOPSIDED) <= level:
        status, clause = "green", "which rules out an imbalance of two to one"
    elif counts.balance_p <= level:
        status, clause = "amber", f"an imbalance beyond chance ({p_value(counts.balance_p)})"
    else:
        status, clause = "inconclusive", "and two to one is neither shown nor ruled out"

    way, error = ("up", "over") if most == counts.upgrades else ("down", "under")
    statement = (
        f"The overrides are {counted(counts.upgrades, 'upgrade')} and "
        f"{counted(counts.downgrades, 'downgrade')}, {clause}."
    )
    action = (
        f"Test whether the model {error}estimates the PDs. "
        "If it does not, revise the governance of overrides."
    )
    gist = {
        "amber": f"most overrides are {way}grades",
        "inconclusive": "the overrides are too few to show whether they lean one way",
    }.get(status, "")
    minor = status == "amber" and most / counts.overrides < _LOPSIDED
    yield Verdict("portfolio", status, statement, action_for(status, action), gist, minor=minor)


CHECKS = [
    Check(
        "override_rate",
        "Override rate",
        "overrides",
        "overrides#monitoring",
        "Red if it is {material_ratio} times the natural error rate or more, "
        "and above that rate at {strong_level}. Green if that multiple is ruled out at {level}. "
        "Otherwise amber if it is above the natural error rate at {level}.",
        _rate,
        leads=True,
    ),
    Check(
        "override_effect",
        "Effect of overrides",
        "overrides",
        "overrides#monitoring",
        "The final grades are held against the proposed ones. " + AUC_RULE,
        _effect,
        leads=True,
    ),
    Check(
        "override_balance",
        "Direction of overrides",
        "overrides",
        "overrides#monitoring",
        "Green if an imbalance of two to one is ruled out at {level}. "
        "Otherwise amber if the sign test of upgrades against downgrades rejects at {level}.",
        _balance,
    ),
]
