"""The rule for an AUC that should be no lower than a benchmark."""

from typing import NamedTuple

from scipy.special import ndtri

from ratingbook.methods.discrimination.auc import Comparison
from ratingbook.study.results import Results
from ratingbook.verdicts.finding import ALARMS, by_evidence
from ratingbook.wording import counted, p_value

AUC_RULE = (
    "Red if the AUC falls short by {auc_margin} or more, at {strong_level}. "
    "Green if a shortfall of {auc_margin} is ruled out at {level}. "
    "Otherwise amber if it falls short at {level}. Green or red needs {min_defaults} defaults."
)

_FEWEST_DEFAULTS = 5


class Gap(NamedTuple):
    """A benchmark's AUC less the rating's, its standard error, and its p-value."""

    shortfall: float
    error: float
    p: float
    defaults: float


def judge_gap(gap: Gap, results: Results, tests: int = 1) -> tuple[str, str]:
    """The status of a gap that is one of so many tests, and a clause that explains it."""
    rules, level = results.bank.rules, results.bank.level
    largest = gap.shortfall - ndtri(level) * gap.error
    status = by_evidence(
        gap.p,
        results,
        material=gap.shortfall >= rules.auc_margin,
        ruled_out=largest < rules.auc_margin,
        tests=tests,
    )
    if gap.defaults < rules.min_defaults:  # so few cannot estimate DeLong's error
        alarming = status in ALARMS and gap.defaults >= _FEWEST_DEFAULTS
        few = f"on only {counted(gap.defaults, 'default')}"
        if alarming:
            return "amber", f"a shortfall beyond chance ({p_value(gap.p)}), but it rests {few}"
        return "inconclusive", f"but it rests {few}"
    clauses = {
        "red": f"a material shortfall beyond chance ({p_value(gap.p)})",
        "amber": f"a shortfall beyond chance ({p_value(gap.p)}) that may be material",
        "inconclusive": f"and a shortfall of {largest:.3f} in AUC is neither shown nor ruled out",
        "green": f"which rules out a shortfall of {rules.auc_margin:g} in AUC",
    }
    return status, clauses[status]


def paired(test: Comparison, results: Results) -> tuple[str, str]:
    """`judge_gap` for the first of two ratings of the same obligors."""
    p = test.p_value if test.z < 0 else 1.0
    shortfall = (test.second_ar - test.first_ar) / 2
    return judge_gap(Gap(shortfall, test.difference_se / 2, p, test.defaults), results)
