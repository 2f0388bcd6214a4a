"""Checks of the risk factors."""

from collections.abc import Iterator

import numpy as np

from ratingbook.study.lazy import attempt
from ratingbook.study.results import Results
from ratingbook.verdicts.finding import (
    Check,
    Verdict,
    action_for,
)


def _factors(results: Results) -> Iterator[Verdict]:
    table = attempt(lambda: results.calibration.factors)
    if table is None:
        table = attempt(lambda: results.calibration.shadow_factors)
    level, rules = results.bank.level, results.bank.rules
    for row in (results.calibration.factors if table is None else table).itertuples():
        if np.isnan(row.powerstat):
            yield Verdict(row.factor, "not assessed", f"Not assessed: {row.factor} {row.remark}")
            continue
        enough = row.bad_obligors >= rules.min_defaults
        p = row.p_value
        faults = {
            "works against its expected direction": p >= 1 - level and row.powerstat < 0,
            "shows no power beyond chance": p > level
            and (p < 1 - level or row.powerstat >= 0)
            and enough,
            "is not monotone": row.significant_reversals > 0 and p <= level,
            f"is missing for {row.missing_share:.0%} of obligors": row.missing_share
            > rules.missing_share,
        }
        found = " and ".join(text for text, applies in faults.items() if applies)
        status = "amber" if found else "green" if enough else "inconclusive"
        says = found or ("ranks better than chance" if enough else "rests on too few bad obligors")
        action = action_for(status, "Review the factor's definition and data, or drop it.")
        yield Verdict(
            row.factor,
            status,
            f"The factor {row.factor} has a Powerstat of {row.powerstat:z.3f}, and {says}.",
            action,
        )


CHECKS = [
    Check(
        "factor",
        "Risk factor",
        "discrimination",
        "calibration#factor-analysis",
        "Amber if at {level} it ranks no better than chance or is not monotone, or if more than "
        "{missing_share} is missing. Green needs {min_defaults} bad obligors.",
        _factors,
    ),
]
