"""Tasche's tables and curves, from his two model rating systems."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ratingbook.methods.core import checks
from ratingbook.methods.core.checks import Array
from ratingbook.methods.overrides.model_ratings import (
    binormal_error_rate,
    highest_ratio,
    quasi_moment_matching,
)
from ratingbook.methods.overrides.natural_error import NaturalError, natural_error_rate, split


def binormal_pds(accuracy_ratio: float, mean_pd: float) -> tuple[float, float]:
    """The average PDs of the safe and the risky set (equation 3.3c)."""
    error_rate = binormal_error_rate(accuracy_ratio)
    p = checks.fraction(mean_pd, "The average PD")
    safe_defaulters = p * error_rate
    safe_survivors = (1 - p) * (1 - error_rate)
    risky_defaulters = p * (1 - error_rate)
    risky_survivors = (1 - p) * error_rate
    safe_pd = safe_defaulters / (safe_defaulters + safe_survivors)
    risky_pd = risky_defaulters / (risky_defaulters + risky_survivors)
    return safe_pd, risky_pd


def discrete_errors(
    profile: Array, mean_pd: float, accuracy_ratios: ArrayLike
) -> list[NaturalError]:
    """The natural error rates of example 3.3; at an accuracy ratio of 0, the limit from above."""
    share = profile / profile.sum()
    position = np.arange(len(profile))
    errors = []
    for pds in quasi_moment_matching(profile, mean_pd, accuracy_ratios).to_numpy().T:
        if np.ptp(pds):
            errors.append(natural_error_rate(share, pds))
        else:  # at the slightest slope, the grades past the mean position would be the risky ones
            errors.append(split(share, pds, risky=position > share @ position))
    return errors


def error_rate_table(
    profile: Array, mean_pds: Sequence[float], accuracy_ratios: Sequence[float]
) -> pd.DataFrame:
    """Table 2: the natural error rate by accuracy ratio, with a column for each average PD."""
    table = {
        "accuracy_ratio": list(accuracy_ratios),
        "Binormal": [binormal_error_rate(ar) for ar in accuracy_ratios],
    }
    for p in mean_pds:
        rates = [each.rate for each in discrete_errors(profile, p, accuracy_ratios)]
        table[f"Discrete, PD {100 * p:g}%"] = rates
    return pd.DataFrame(table)


def super_grade_table(
    profile: Array, mean_pd: float, accuracy_ratios: Sequence[float]
) -> pd.DataFrame:
    """Table 3: the average PDs of the safe and the risky set."""
    rows = []
    for ar, discrete in zip(
        accuracy_ratios, discrete_errors(profile, mean_pd, accuracy_ratios), strict=True
    ):
        rows.append((ar, *binormal_pds(ar, mean_pd), discrete.safe_pd, discrete.risky_pd))
    names = ["Binormal, safe", "Binormal, risky", "Discrete, safe", "Discrete, risky"]
    return pd.DataFrame(rows, columns=["accuracy_ratio", *names])


def error_rate_branches(profile: Array, mean_pd: float) -> pd.DataFrame:
    """Figure 2's discrete curve. A row of NaN marks each jump, where the risky set changes."""
    rows = []
    risky = None
    ratios = np.linspace(0, 0.999 * highest_ratio(profile / profile.sum(), mean_pd), 400)
    for ar, result in zip(ratios, discrete_errors(profile, mean_pd, ratios), strict=True):
        if risky not in (None, result.risky):
            rows.append((np.nan, np.nan))
        rows.append((ar, result.rate))
        risky = result.risky
    return pd.DataFrame(rows, columns=["accuracy_ratio", "natural_error_rate"])
