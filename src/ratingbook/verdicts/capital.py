"""What do the findings on PDs cost? Risk-weighted assets, before and after correcting the PDs."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from ratingbook.methods.core.basel import LOWEST_ADJUSTED_PD, WITH_MATURITY
from ratingbook.methods.core.checks import Array
from ratingbook.study.results import Results
from ratingbook.study.subjects import PORTFOLIO
from ratingbook.study.supervisory.capital import CapitalResults
from ratingbook.verdicts.backtesting.pd_outcomes import Outcome
from ratingbook.verdicts.backtesting.pds import key_of
from ratingbook.wording import level, listing, pd_floor

MARKS = 0.05, 0.1
"""The changes from which the ECB's scale speaks of a major deficiency, and of a severe one."""

LEFT_OUT = (
    "This measures materiality, and is no calculation of own funds. It leaves out the "
    "adjustments for SMEs, infrastructure and large financial firms, the output floor, "
    "guarantees, exposures in default, and the rise in expected loss. A PD of 0 is not "
    "corrected."
)


def capital_impact(deciding: Iterable[Outcome], capital: CapitalResults) -> pd.DataFrame:
    """A row for each subject with a red or amber on its PDs, and then the total.

    Nothing is priced unless one of them calls for action. In the total, an exposure that several
    subjects cover takes the largest of their multiples.
    """
    alarms = [
        outcome
        for outcome in deciding
        if outcome.final_status.is_alarm
        and np.isfinite(outcome.ratio.estimate)
        and not outcome.tested.sample.spans_a_change
    ]
    if not any(outcome.calls_for_action for outcome in alarms):
        alarms = []
    rows = []
    largest = np.full((3, len(capital.cells)), np.nan)
    for outcome in sorted(alarms, key=lambda outcome: outcome.final_status.rank):
        covered = capital.covers(outcome.subject)
        if not capital.assets(capital.pds, covered):  # no exposure, or PDs of 0 without a floor
            continue
        ratio = outcome.ratio
        multiples = np.where(covered, [[ratio.estimate], [ratio.lower], [ratio.upper]], np.nan)
        largest = np.fmax(largest, multiples)
        about = {
            "check": key_of(outcome).check,
            "status": str(outcome.final_status),
            "estimate": ratio.estimate,
            "kind": str(outcome.subject.kind),
        }
        rows.append({"subject": outcome.subject.name} | _cost(capital, multiples, covered) | about)
    everything = capital.covers(PORTFOLIO)
    total = {"subject": "Total"} | _cost(capital, np.nan_to_num(largest, nan=1), everything)
    table = pd.DataFrame([*rows, total], columns=[*total, "check", "status", "estimate", "kind"])
    return table.assign(portfolio_without_exposure=capital.obligors_without_exposure)


def _cost(capital: CapitalResults, multiples: Array, covered: Array) -> dict[str, object]:
    """`multiples` has a row for the estimate, and one for each end of its interval."""
    estimate, lower, upper = multiples
    # The risk weight is not monotone in the PD, so the range is taken along the whole interval.
    path = lower + (np.minimum(upper, 1e4) - lower) * np.linspace(0, 1, 9)[:, None]
    rows = np.vstack([np.ones_like(estimate), estimate, path])
    today, *corrected = capital.assets(rows * capital.pds, covered)
    changes = np.round(np.array(corrected) / today - 1, 12)  # so that no correction is exactly 0
    return {
        "rwa": float(today),
        "rwa_corrected": corrected[0],
        "change": changes[0],
        "change_lower": changes.min(),
        "change_upper": changes.max(),
    }


def basis(results: Results) -> str:
    """The formula, its inputs, and any gap in the exposures."""
    settings = results.bank.settings
    name = settings.class_in_force
    formula = f"the Basel {name.replace('_', ' ')} formula"
    if settings.exposure_class is None:
        formula += " (assumed, since no exposure class was given)"
    lgd = f"an LGD of {level(settings.lgd)}"
    share = results.capital.share_with_lgd
    if share >= 1 - 1e-9:
        lgd = "the file's LGDs"
    elif share > 0:
        lgd = f"the file's LGDs ({lgd} for {1 - share:.1%} of the exposure)"
    inputs = [lgd, pd_floor(settings.floor_in_force)]
    if name in WITH_MATURITY:
        inputs.insert(1, f"a maturity of {settings.maturity:g} years")
    sentence = f"Risk-weighted assets follow {formula}, with {listing(inputs, quote=False)}."
    pds = np.maximum(results.capital.pds, settings.floor_in_force)
    if name in WITH_MATURITY and ((pds > 0) & (pds < LOWEST_ADJUSTED_PD)).any():
        lowest = level(LOWEST_ADJUSTED_PD)
        sentence += f" PDs below {lowest} take the maturity adjustment of a PD of {lowest}."
    return f"{sentence} {results.gap('exposure')}".strip()


def in_a_sentence(table: pd.DataFrame) -> str:
    """The total beside the ECB's thresholds."""
    if len(table) == 1:
        return "No finding on the PDs calls for a change in risk-weighted assets."
    total = table.iloc[-1]
    direction = "lower" if total["change"] < 0 else "raise"
    sentence = (
        f"Correcting the PDs would {direction} risk-weighted assets by {abs(total['change']):.1%} "
        f"(range {total['change_lower']:+.1%} to {total['change_upper']:+.1%})."
    )
    if total["change"] < 0:
        sentence += " The risk weight falls at very high PDs, where expected loss rises instead."
    major, severe = MARKS
    if abs(total["change"]) >= severe:
        size = f"reaches the ECB's threshold of {severe:.0%} for a severe deficiency"
    elif abs(total["change"]) >= major:
        size = f"reaches the ECB's threshold of {major:.0%} for a major deficiency"
    else:
        size = f"is below the ECB's threshold of {major:.0%} for a major deficiency"
    return f"{sentence} The size of that change {size}."
