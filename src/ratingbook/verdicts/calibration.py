"""Checks of the risk factors."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy.special import ndtri

from ratingbook.study.results import Results
from ratingbook.verdicts.finding import MORE_DATA, NO_ACTION, Check, Verdict, action_for
from ratingbook.wording import listing, p_value, percent

_REVIEW = "Review the factor's definition and data, or drop it."
_CASES = {  # the status, the statement's clause, the gist and the action
    "missed": (
        "amber",
        "differs materially even among obligors who are rated alike",
        "the rating misses risk that shows in factor {}",
        "Take the factor into the rating, or review its weight there.",
    ),
    "backwards": (
        "amber",
        "works against its expected direction",
        "risk runs the wrong way in factor {}",
        _REVIEW,
    ),
    "reversal": (
        "amber",
        "is not monotone",
        "risk does not rise steadily with factor {}",
        "Transform the factor, or group its values.",
    ),
    "useless": ("amber", "has no useful power", "there is no useful power in factor {}", _REVIEW),
    "gaps": (
        "amber",
        "is missing for {missing:.0%} of obligors",
        "many values are missing in factor {}",
        "Find out why the values are missing, and how the rating treats them.",
    ),
    "few": (
        "inconclusive",
        "rests on too few bad obligors",
        "the data is too thin to judge factor {}",
        MORE_DATA,
    ),
    "useful": ("green", "has useful power", "", NO_ACTION),
    "open": (
        "inconclusive",
        "may or may not have useful power",
        "the data is too thin to judge factor {}",
        MORE_DATA,
    ),
}


def _cases(row: pd.Series, results: Results, factors: int) -> list[str]:
    """The factor's faults or, if it has none, what the data shows."""
    rules, level = results.bank.rules, results.bank.level
    enough = row.bad_obligors >= rules.min_defaults
    shared = level / (2 * factors)  # each factor has a test of its power, and one of its shape
    backwards = (
        row.riskier != "by category"
        and row.p_value >= 1 - shared
        and row.powerstat <= -rules.useful_powerstat
    )
    shape = {
        "missed": row.missed_p <= shared,
        "backwards": backwards,
        "reversal": row.reversal_p <= shared and not backwards,
    }
    faults = shape | {
        "useless": enough and row.useless_p <= shared and not any(shape.values()),
        "gaps": row.missing_share > rules.missing_share,
    }
    if any(faults.values()):
        return [name for name, applies in faults.items() if applies]
    if not enough:
        return ["few"]
    return ["useful" if row.useful_p <= level else "open"]


def _facts(row: pd.Series, results: Results) -> str:
    if row.riskier != "by category":
        margin = -ndtri(results.bank.level) * row.powerstat_se
        lower, upper = max(row.powerstat - margin, -1), min(row.powerstat + margin, 1)
        return f"a Powerstat of {row.powerstat:z.3f} ({lower:z.3f} to {upper:z.3f})"
    table = results.factors.categories
    table = table[table["factor"] == row.factor].sort_values("bad_rate", ascending=False)
    if len(table) == 1:
        return "no two categories that are large enough to compare"
    rates = [f"{percent(x.bad_rate)} for {x.category}" for x in table.itertuples()]
    shadow = results.factors.judged[1]
    measure = "shares of poor external ratings" if shadow else "default rates"
    if len(rates) > 5:
        return f"{measure} from {rates[-1]} to {rates[0]}"
    return f"{measure} of {listing(rates, quote=False)}"


def _factors(results: Results) -> Iterator[Verdict]:
    table = results.factors.judged[0]
    for _, row in table.iterrows():
        if np.isnan(row.powerstat):
            yield Verdict(row.factor, "not assessed", f"Not assessed: {row.factor} {row.remark}")
            continue
        tests = results.factors.tests.set_index("factor")
        row = pd.concat([row, tests.loc[row.factor]])
        cases = [_CASES[name] for name in _cases(row, results, len(tests))]
        status, _, gist, action = cases[0]
        clauses = " and ".join(case[1] for case in cases).format(missing=row.missing_share)
        statement = f"The factor {row.factor} has {_facts(row, results)}. It {clauses}."
        yield Verdict(row.factor, status, statement, action, gist)


def _drift(results: Results) -> Iterator[Verdict]:
    table, level, limit = (
        results.factors.drift,
        results.bank.level,
        results.bank.rules.psi_amber,
    )
    for x in table.itertuples():
        status, clause, gist = "inconclusive", f"and {limit:g} is neither shown nor ruled out", ""
        if x.stability_index >= limit and x.p_value * len(table) <= level:
            status, clause = "amber", f"a shift beyond chance ({p_value(x.p_value)})"
            gist = "the values of factor {} have drifted"
        elif x.stability_index < limit and x.material_p <= level:
            status, clause = "green", f"which rules out a true index of {limit:g}"
        statement = (
            f"The factor {x.factor} has a stability index of {x.stability_index:.3f} "
            f"against {x.against}, {clause}."
        )
        action = action_for(
            status, "Find out whether its definition, its source or the obligors changed."
        )
        yield Verdict(x.factor, status, statement, action, gist)


CHECKS = [
    Check(
        "factor",
        "Risk factor",
        "discrimination",
        "calibration#factor-analysis",
        "Amber if a Powerstat of {useful_powerstat} is ruled out, if it works backwards, "
        "or if the default rate falls by a ratio of {material_ratio} from a bucket to the next. "
        "A text factor is judged in no order, and is amber too if a category is off by that ratio "
        "given the grades. These tests share {level} among all factors. "
        "Amber as well if more than {missing_share} is missing. Green needs {min_defaults} "
        "bad obligors, and a Powerstat above {useful_powerstat} at {level}.",
        _factors,
    ),
    Check(
        "factor_drift",
        "Drift of a factor",
        "stability",
        "calibration#factor-classes",
        "Amber from a stability index of {psi_amber} that is beyond chance for the two samples' "
        "sizes, at {level} shared among the factors. Green if that index is ruled out at {level}.",
        _drift,
    ),
]
