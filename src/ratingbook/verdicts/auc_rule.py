"""The rule for an AUC that should be no lower than a benchmark."""

from typing import NamedTuple

from scipy.special import ndtri

from ratingbook.methods.discrimination.auc import Comparison
from ratingbook.study.results import Results
from ratingbook.verdicts.finding import by_evidence
from ratingbook.verdicts.status import Status
from ratingbook.wording import counted, p_value

AUC_RULE = (
    "Red if the AUC falls short by {auc_margin} or more, at {strong_level}. "
    "Green if a shortfall of {auc_margin} is ruled out at {level}. "
    "Otherwise amber if it falls short at {level}. Green or red needs {min_defaults} defaults."
)

FEWEST_DEFAULTS_FOR_AMBER = 5


class Gap(NamedTuple):
    """A benchmark's AUC less the rating's, its standard error, and its p-value."""

    shortfall: float
    standard_error: float
    p: float
    defaults: float


class Conclusion(NamedTuple):
    status: Status
    sentence: str


def judge_gap(gap: Gap, results: Results, tests: int = 1) -> Conclusion:
    """The conclusion on a gap that is one of so many tests."""
    rules = results.bank.rules
    upper_bound = gap.shortfall - ndtri(results.bank.level) * gap.standard_error
    status = by_evidence(
        gap.p,
        results,
        material=gap.shortfall >= rules.auc_margin,
        ruled_out=upper_bound < rules.auc_margin,
        tests=tests,
    )
    shortfall = f"The shortfall of {gap.shortfall:.3f} in AUC is significant ({p_value(gap.p)})"
    if gap.defaults < rules.min_defaults:  # so few cannot estimate DeLong's standard error
        if status.is_alarm and gap.defaults >= FEWEST_DEFAULTS_FOR_AMBER:
            defaults = counted(gap.defaults, "default")
            return Conclusion(Status.AMBER, f"{shortfall}, but it rests on only {defaults}.")
        return too_few(gap.defaults)
    sentences = {
        Status.RED: f"{shortfall} and material.",
        Status.AMBER: f"{shortfall}, and may be material.",
        Status.INCONCLUSIVE: (
            f"The test has too little power to rule out a shortfall of {rules.auc_margin:g} in "
            f"AUC: its upper bound is {upper_bound:.3f}."
        ),
        Status.GREEN: f"A shortfall of {rules.auc_margin:g} in AUC is ruled out.",
    }
    return Conclusion(status, sentences[status])


def too_few(defaults: float) -> Conclusion:
    sentence = f"It rests on only {counted(defaults, 'default')}, so no conclusion is drawn."
    return Conclusion(Status.INCONCLUSIVE, sentence)


def paired(test: Comparison, results: Results) -> Conclusion:
    """`judge_gap` for the first of two ratings of the same obligors."""
    p = test.p_value if test.z < 0 else 1.0
    # An accuracy ratio is twice the AUC, less 1.
    shortfall = (test.second_ar - test.first_ar) / 2
    return judge_gap(Gap(shortfall, test.difference_se / 2, p, test.defaults), results)
