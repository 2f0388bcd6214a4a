"""Checks of the risk factors."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import ndtri

from ratingbook.errors import Reason
from ratingbook.study.calibration.factors import BY_CATEGORY
from ratingbook.study.results import Results
from ratingbook.study.subjects import Kind, Subject
from ratingbook.verdicts.finding import (
    MORE_EVIDENCE,
    NO_ACTION,
    Area,
    Cause,
    Check,
    Gist,
    Section,
    Verdict,
    action_for,
    not_assessed,
)
from ratingbook.verdicts.status import Status
from ratingbook.wording import level, listing, p_value, percent

_MOST_CATEGORIES = 5


class _Case(NamedTuple):
    """What may be said of a factor. The clause follows "It"."""

    status: Status
    clause: str
    gist: Gist | None
    action: str


_REVIEW = "Review the factor's definition and data, or remove it from the model."
_UNSETTLED = Gist("The data does not confirm the power of ", ".")
_MISSED = _Case(
    Status.AMBER,
    "differs materially in risk even among obligors who are rated alike",
    Gist("The rating does not capture the risk shown by ", "."),
    "Include the factor in the rating, or review its weight there.",
)
_BACKWARDS = _Case(
    Status.AMBER,
    "works against its expected direction",
    Gist("Risk runs against the expected direction for ", "."),
    _REVIEW,
)
_NOT_MONOTONE = _Case(
    Status.AMBER,
    "is not monotone",
    Gist("Risk is not monotone in ", "."),
    "Transform the factor, or group its values.",
)
_USELESS = _Case(
    Status.AMBER,
    "has no useful power",
    Gist("No useful discriminatory power is shown by ", "."),
    _REVIEW,
)
_TOO_FEW = _Case(Status.INCONCLUSIVE, "rests on too few bad obligors", _UNSETTLED, MORE_EVIDENCE)
_USEFUL = _Case(Status.GREEN, "has useful power", None, NO_ACTION)
_NOT_SHOWN = _Case(
    Status.INCONCLUSIVE, "is not shown to have useful power", _UNSETTLED, MORE_EVIDENCE
)


def _faults(row: pd.Series, results: Results, factors: int) -> list[_Case]:
    rules = results.bank.rules
    # Each factor has a test of its power, and one of its shape.
    shared_level = results.bank.level / (2 * factors)
    is_backwards = (
        row.riskier != BY_CATEGORY
        and row.p_value >= 1 - shared_level
        and row.powerstat <= -rules.useful_powerstat
    )
    faults = []
    if row.missed_p <= shared_level:
        faults.append(_MISSED)
    if is_backwards:
        faults.append(_BACKWARDS)
    elif row.reversal_p <= shared_level:
        faults.append(_NOT_MONOTONE)
    if not faults and row.bad_obligors >= rules.min_defaults and row.useless_p <= shared_level:
        faults.append(_USELESS)
    if row.missing_share > rules.missing_share:
        faults.append(
            _Case(
                Status.AMBER,
                f"is missing for {row.missing_share:.0%} of obligors",
                Gist("Many values are missing for ", "."),
                "Establish why the values are missing, and how the rating treats them.",
            )
        )
    return faults


def _without_a_fault(row: pd.Series, results: Results) -> _Case:
    if row.bad_obligors < results.bank.rules.min_defaults:
        return _TOO_FEW
    return _USEFUL if row.useful_p <= results.bank.level else _NOT_SHOWN


def _facts(row: pd.Series, results: Results) -> str:
    if row.riskier != BY_CATEGORY:
        margin = -ndtri(results.bank.level) * row.powerstat_se
        lower = max(row.powerstat - margin, -1)
        upper = min(row.powerstat + margin, 1)
        interval = f"{level(1 - 2 * results.bank.level)} interval {lower:z.3f} to {upper:z.3f}"
        return f"a Powerstat of {row.powerstat:z.3f} ({interval})"
    categories = results.factors.categories
    categories = categories[categories["factor"] == row.factor]
    if len(categories) == 1:
        return "no two categories that are large enough to compare"
    riskiest_first = categories.sort_values("bad_rate", ascending=False).itertuples()
    rates = [f"{percent(each.bad_rate)} for {each.category}" for each in riskiest_first]
    is_shadow_rating = results.factors.judged.is_shadow_rating
    measure = "shares of poor external ratings" if is_shadow_rating else "default rates"
    if len(rates) > _MOST_CATEGORIES:
        return f"{measure} from {rates[-1]} to {rates[0]}"
    return f"{measure} of {listing(rates, quote=False)}"


def _factors(results: Results) -> Iterator[Verdict]:
    for _, measures in results.factors.judged.table.iterrows():
        subject = Subject(Kind.FACTOR, measures.factor)
        if np.isnan(measures.powerstat):
            yield not_assessed(subject, Reason(measures.remark))
            continue
        tests = results.factors.tests.set_index("factor")
        row = pd.concat([measures, tests.loc[measures.factor]])
        cases = _faults(row, results, len(tests)) or [_without_a_fault(row, results)]
        clauses = " and ".join(case.clause for case in cases)
        statement = f"The factor {row.factor} has {_facts(row, results)}. It {clauses}."
        yield Verdict(subject, cases[0].status, statement, cases[0].action, cases[0].gist)


def _drift(results: Results) -> Iterator[Verdict]:
    table = results.factors.drift
    threshold = results.bank.rules.psi_amber
    for row in table.itertuples():
        gist = None
        if row.stability_index >= threshold and row.p_value * len(table) <= results.bank.level:
            status = Status.AMBER
            conclusion = f"The shift is significant ({p_value(row.p_value)})."
            gist = Gist("The distribution has shifted for ", ".")
        elif row.stability_index < threshold and row.material_p <= results.bank.level:
            status = Status.GREEN
            conclusion = f"A true index of {threshold:g} is ruled out."
        else:
            status = Status.INCONCLUSIVE
            conclusion = f"A true index of {threshold:g} is neither shown nor ruled out."
        statement = (
            f"The factor {row.factor} has a stability index of {row.stability_index:.3f} against "
            f"{row.against}. {conclusion}"
        )
        action = "Establish whether the factor's definition, its source or the obligors changed."
        yield Verdict(
            Subject(Kind.FACTOR, row.factor), status, statement, action_for(status, action), gist
        )


CHECKS = [
    Check(
        name="factor",
        title="Risk factor",
        area=Area.DISCRIMINATION,
        cause=Cause("DIS-FACTORS", "Risk factors"),
        section=Section("calibration", "factor-analysis"),
        rule=(
            "Amber if a Powerstat of {useful_powerstat} is ruled out, if the factor works "
            "backwards, or if the default rate falls by a ratio of {material_ratio} from one "
            "class to the next. A factor of categories is amber too if, given the grades, one of "
            "them is off by that ratio. These tests divide {level} among all factors. Amber as "
            "well if more than {missing_share} is missing. Green needs {min_defaults} bad "
            "obligors, and a Powerstat above {useful_powerstat} at {level}."
        ),
        judge=_factors,
    ),
    Check(
        name="factor_drift",
        title="Stability of a risk factor",
        area=Area.STABILITY,
        cause=Cause("STA-FACTORS", "Stability of the risk factors"),
        section=Section("calibration", "factor-classes"),
        rule="Amber from a stability index of {psi_amber} that is significant at {level}, divided "
        "among the factors. Green if that index is ruled out at {level}.",
        judge=_drift,
    ),
]
