"""The monitoring framework of Tasche (2012), section 4, with the action that it suggests."""

from collections.abc import Iterator

from ratingbook.methods._one_factor import upper_tail
from ratingbook.study.lazy import attempt
from ratingbook.study.results import Results
from ratingbook.verdicts.auc_gaps import AUC_RULE, paired
from ratingbook.verdicts.finding import Check, Verdict, action_for
from ratingbook.wording import counted, p_value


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
        )
        return
    if counts.rate <= bound:
        action = (
            "Have audit confirm that the override procedure is followed. If it is, the model may "
            "discriminate better than its PD curve says."
        )
        yield Verdict("portfolio", "green", f"{facts}, which is within {limit}.", action)
        return
    p = float(upper_tail(counts.obligors, counts.overrides, bound))
    if enough:
        action = (
            "Compare the ex-ante accuracy ratio with the observed one: the PD curve may be too "
            "steep."
        )
    else:
        action = (
            "Ask the credit experts whether the overrides were justified. If they were, flatten "
            "the PD curve."
        )
    status = "red" if p <= results.bank.level else "amber"
    yield Verdict("portfolio", status, f"{facts}, which is above {limit} ({p_value(p)}).", action)


def _effect(results: Results) -> Iterator[Verdict]:
    test = results.overrides.effect
    status, says = paired(test, results)
    statement = (
        f"Overrides took the accuracy ratio from {test.second_ar:z.3f} to {test.first_ar:z.3f}, "
        f"{says}."
    )
    yield Verdict(
        "portfolio",
        status,
        statement,
        action_for(
            status, "Revise the governance of overrides, starting with the reasons that do worst."
        ),
    )


def _balance(results: Results) -> Iterator[Verdict]:
    counts = results.overrides.counted
    facts = (
        f"There were {counted(counts.upgrades, 'upgrade')} and "
        f"{counted(counts.downgrades, 'downgrade')}"
    )
    if counts.balance_p > results.bank.level:
        status = (
            "inconclusive" if 0 < counts.overrides < results.bank.rules.min_defaults else "green"
        )
        yield Verdict(
            "portfolio",
            status,
            f"{facts}, which shows no imbalance ({p_value(counts.balance_p)}).",
            action_for(status, ""),
        )
        return
    way = "over" if counts.upgrades > counts.downgrades else "under"
    action = (
        f"Test whether the model {way}estimates the PDs. If it does not, revise the governance "
        "of overrides."
    )
    yield Verdict(
        "portfolio",
        "amber",
        f"{facts}, an imbalance beyond chance ({p_value(counts.balance_p)}).",
        action,
    )


CHECKS = [
    Check(
        "override_rate",
        "Override rate",
        "overrides",
        "overrides#monitoring",
        "Red if it exceeds the natural error rate significantly at {level}, and amber if it "
        "exceeds it at all.",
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
        "Amber if the sign test of upgrades against downgrades rejects at {level}. Inconclusive "
        "with "
        "some overrides, but fewer than {min_defaults}.",
        _balance,
    ),
]
