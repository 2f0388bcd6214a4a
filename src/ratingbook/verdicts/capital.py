"""What do the findings on PDs cost? Risk-weighted assets, before and after correcting the PDs."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ratingbook.methods.core.basel import WITH_MATURITY
from ratingbook.methods.core.checks import Array
from ratingbook.methods.core.declarations import formats
from ratingbook.methods.supervisory.returns import risk_weights
from ratingbook.settings import schema
from ratingbook.study.results import Results
from ratingbook.verdicts.finding import ALARMS, Finding

MARKS = 0.05, 0.1
"""The changes from which the ECB's scale speaks of a major deficiency, and of a severe one."""

LEFT_OUT = (
    "Left out are the adjustments for SMEs, infrastructure and large financial firms, the output "
    "floor, guarantees, exposures in default, and the rise in expected loss. Past a PD of about "
    "30% the risk weight falls again. A PD of 0 has no multiple, and stays at the floor."
)

OWN_ASSESSMENT = "The overall assessment remains the validator's."

_LONGEST_FIRST = ("pd_years", "pd_segment", "pd_long_run", "pd_grade", "pd_portfolio")

formats(
    rwa=("count", "RWA"),
    rwa_corrected=("count", "RWA, corrected"),
    change="growth",
    change_lower=("growth", "From"),
    change_upper=("growth", "To"),
)


def capital_impact(found: Sequence[Finding], results: Results) -> pd.DataFrame:
    """A row for each subject with a red or amber, by its worst finding, and then the total.

    In the total, an exposure that several findings cover takes the largest of their multiples.
    """
    cells, settings = results.returns.losses, results.bank.settings
    p, loss = cells["pd"].to_numpy(), cells["loss"].to_numpy()

    def assets(multiples: Array, own: Array) -> Array:
        pds = np.minimum(multiples[..., own] * p[own], 1)
        weights = risk_weights(
            pds.ravel(),
            exposure_class=exposure_class(settings),
            lgd=1,
            maturity=settings.maturity,
            pd_floor=settings.pd_floor,
        )
        return weights.reshape(pds.shape) @ loss[own]

    def row(subject: str, multiples: Array, own: Array) -> dict[str, object]:
        """The weight is not monotone in the PD, so the range is taken along the whole interval."""
        estimate, lower, upper = multiples
        path = lower + (np.minimum(upper, 1e4) - lower) * np.linspace(0, 1, 9)[:, None]
        now, corrected, *others = assets(np.vstack([0 * p + 1, estimate, path]), own)
        changes = np.array([corrected, *others]) / now - 1
        return {
            "subject": subject,
            "rwa": now,
            "rwa_corrected": corrected,
            "change": changes[0],
            "change_lower": changes.min(),
            "change_upper": changes.max(),
        }

    rows, largest = [], np.full((3, len(p)), np.nan)
    for (kind, subject), finding in _worst(found).items():
        own = (cells[kind] == subject).to_numpy() if kind else np.ones(len(p), dtype=bool)
        if own.any():
            multiples = np.where(own, np.array(finding.ratio)[:, None], np.nan)
            largest = np.fmax(largest, multiples)
            about = {"check": finding.check, "status": finding.status, "estimate": finding.ratio[0]}
            rows.append(row(subject, multiples, own) | about)
    rows.append(row("Total", np.where(np.isnan(largest), 1, largest), np.ones(len(p), dtype=bool)))
    return pd.DataFrame(rows, columns=[*rows[-1], "check", "status", "estimate"])


def exposure_class(settings: schema.Settings) -> str:
    named = settings.asset_correlation if isinstance(settings.asset_correlation, str) else None
    return settings.exposure_class or named or "corporate"


def basis(results: Results) -> str:
    """The formula and its inputs, in a sentence."""
    settings, share = results.bank.settings, results.returns.share_with_lgd
    name, lgd = exposure_class(settings), f"an LGD of {100 * settings.lgd:g}%"
    if share:
        lgd = "the file's LGDs" + f" ({lgd} for {1 - share:.1%} of the exposure)" * (
            share < 1 - 1e-9
        )
    assumed = " (settings.exposure_class is not given)" * (settings.exposure_class is None)
    maturity = f", a maturity of {settings.maturity:g} years" * (name in WITH_MATURITY)
    return (
        f"It uses Basel's {name.replace('_', ' ')} formula{assumed}, with {lgd}{maturity} and a PD "
        f"floor of {100 * settings.pd_floor:g}%."
    )


def in_a_sentence(table: pd.DataFrame) -> str:
    """The total beside the ECB's marks."""
    if len(table) == 1:
        return "No red or amber finding on the PDs changes the risk-weighted assets."
    total, (major, severe) = table.iloc[-1], MARKS
    passed = sum(abs(total["change"]) >= mark for mark in MARKS)
    side = ("below", "between", "above")[passed]
    return (
        f"Correcting the PDs would change risk-weighted assets by {total['change']:+.1%} "
        f"({total['change_lower']:+.1%} to {total['change_upper']:+.1%}), which lies {side} the "
        f"ECB's marks of {major:.0%} for a major deficiency and {severe:.0%} for a severe one."
    )


def _worst(found: Sequence[Finding]) -> dict[tuple[str, str], Finding]:
    """For each grade, segment and the whole: its worst alarm, from the longest sample."""
    alarms = [x for x in found if x.status in ALARMS and np.isfinite(x.ratio[0])]
    alarms = [x for x in alarms if x.check in _LONGEST_FIRST]
    worst: dict[tuple[str, str], Finding] = {}
    for x in sorted(alarms, key=lambda x: (x.status != "red", _LONGEST_FIRST.index(x.check))):
        kind = "segment" if x.check == "pd_segment" else "grade" * (x.subject != "portfolio")
        worst.setdefault((kind, x.subject), x)
    return worst
