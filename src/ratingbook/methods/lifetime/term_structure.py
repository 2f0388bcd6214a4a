"""A bank's cumulative PDs against its cohorts, by the one rule for PDs.

A curve implies a forward PD for each year of a cohort's life. Each such year lies in one calendar
year, so the rule can allow for the economy as it does for one-year PDs.
"""

import numpy as np
import pandas as pd

from ratingbook.methods.backtesting.pd_ratios import Cycle, Entries, ratios
from ratingbook.methods.core.checks import Array

_BOUNDS = ["lower", "red_lower", "amber_lower", "shared_lower"]


def forward_pds(years: Array, pds: Array, horizon: int) -> Array:
    """For each year up to `horizon`: the PD of those that survived until its start.

    Between the given years the hazard is constant, and past the last it is unknown.

    >>> forward_pds(np.array([1, 3]), np.array([0.1, 0.424]), 4).round(3)
    array([0.1, 0.2, 0.2, nan])
    """
    hazard = np.append(0, -np.log1p(-np.minimum(pds, 1 - 1e-12)))
    whole = np.interp(np.arange(horizon + 1), np.append(0, years), hazard, right=np.nan)
    return -np.expm1(-np.diff(whole))


def life_years(entries: pd.DataFrame, forward: Array) -> pd.DataFrame:
    """For each cohort, grade and year of its life: obligors, defaults and the forward PD.

    An obligor that is lost during a year counts for the part of it in which it was followed.
    """
    entries = entries.groupby(["cohort", "grade", "years", "defaulted"], as_index=False).sum()
    life = np.arange(forward.shape[1])
    lived = entries["years"].to_numpy()[:, None] - life
    ends = entries["defaulted"].to_numpy()[:, None] & (lived > 0) & (lived <= 1)
    size, row = entries["obligors"].to_numpy()[:, None], np.arange(len(entries)).repeat(len(life))
    cells = entries.loc[row, ["cohort", "grade"]].assign(
        life=np.tile(life, len(entries)),
        obligors=(size * np.where(ends, 1, lived.clip(0, 1))).ravel(),
        defaults=(size * ends).ravel(),
    )
    cells = cells.groupby(["grade", "cohort", "life"], as_index=False).sum()
    cells["pd"] = forward[cells["grade"], cells["life"]]
    return cells[(cells["obligors"] > 0) & cells["pd"].notna()]


def horizon_ratios(
    cells: pd.DataFrame, observed: pd.DataFrame, cycle: Cycle, *, level: float, red_level: float
) -> pd.DataFrame:
    """The observed cumulative rate over the cumulative PD, for each part at one horizon.

    `cells` are the `life_years` up to it, with a column part. `observed` has each part's
    Kaplan-Meier row. Every year of life weighs the same, as in a cumulative rate, and the design
    effect takes out what the cohorts' overlap adds to the counts.
    """
    part, life = cells["part"].to_numpy(), cells["life"].to_numpy()
    n, d, p = (cells[name].to_numpy(float) for name in ("obligors", "defaults", "pd"))
    shape = len(observed), life.max() + 1
    cell = np.ravel_multi_index((part, life), shape)
    sizes, expected = (np.bincount(cell, x, np.prod(shape)).reshape(shape) for x in (n, n * p))
    forward, effect = expected / sizes, observed["design_effect"].to_numpy()[part]
    period = (cells["cohort"] + life).to_numpy()
    weight = sizes[part, 0] / sizes[part, life]
    entries = Entries(n / effect, d / effect, p, weight, part, period - period.min(), 0 * part)
    table = ratios(entries, cycle, level=level, red_level=red_level)

    def cumulative(multiple: Array) -> Array:
        """A multiple of every year's PD is a smaller multiple of the cumulative one."""
        return 1 - np.prod(1 - np.minimum(multiple[:, None] * forward, 1), axis=1)

    pds, rate = cumulative(np.ones(len(table))), observed["cumulative_rate"].to_numpy()
    with np.errstate(divide="ignore", invalid="ignore"):  # a PD of 0 has no finite ratio
        for name in ("estimate", "upper", *_BOUNDS):
            table[name] = table[name].where(pds == 0, cumulative(table[name].to_numpy()) / pds)
        table["estimate"] = table["estimate"].where(table["stands_out"], rate / pds)
    table[_BOUNDS] = table[_BOUNDS].clip(upper=table["estimate"], axis=0)
    size = observed["obligors"].to_numpy()
    return table.assign(
        obligors=size,
        defaults=size * rate,
        expected_defaults=size * pds,
        upper=np.maximum(table["upper"], table["estimate"]),
        cumulative_rate=rate,
        pd=pds,
    )
