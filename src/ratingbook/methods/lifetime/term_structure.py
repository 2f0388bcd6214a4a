"""A bank's cumulative PDs against its cohorts, by the one rule for PDs.

A curve implies a forward PD for each year of a cohort's life. Each such year lies in one calendar
year, so the rule can allow for the economy as it does for one-year PDs.
"""

import numpy as np
import pandas as pd

from ratingbook.methods.backtesting.pd_ratios import LOWER_BOUNDS, Thresholds, ratio_table
from ratingbook.methods.backtesting.pd_subjects import Cells, Cycle, Subjects
from ratingbook.methods.core.checks import Array, ratio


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
    # These matrices have a row for each entry, and a column for each year of life.
    life = np.arange(forward.shape[1])
    time_left = entries["years"].to_numpy()[:, None] - life  # from that year's start to the exit
    defaults_then = entries["defaulted"].to_numpy()[:, None] & (time_left > 0) & (time_left <= 1)
    share_at_risk = np.where(defaults_then, 1, time_left.clip(0, 1))  # a defaulter counts in full
    obligors = entries["obligors"].to_numpy()[:, None]

    entry = np.arange(len(entries)).repeat(len(life))
    cells = entries.loc[entry, ["cohort", "grade"]].assign(
        life=np.tile(life, len(entries)),
        obligors=(obligors * share_at_risk).ravel(),
        defaults=(obligors * defaults_then).ravel(),
    )
    cells = cells.groupby(["grade", "cohort", "life"], as_index=False).sum()
    cells["pd"] = forward[cells["grade"], cells["life"]]
    return cells[(cells["obligors"] > 0) & cells["pd"].notna()]


def horizon_ratios(
    cells: pd.DataFrame, observed: pd.DataFrame, cycle: Cycle, thresholds: Thresholds
) -> pd.DataFrame:
    """The observed cumulative rate over the cumulative PD, for each part at one horizon.

    `cells` are the `life_years` up to it, with a column part. `observed` has each part's
    Kaplan-Meier row. Every year of life weighs the same, as in a cumulative rate, and the design
    effect takes out what the cohorts' overlap adds to the counts.
    """
    part = cells["part"].to_numpy()
    life = cells["life"].to_numpy()
    obligors = cells["obligors"].to_numpy(float)
    pds = cells["pd"].to_numpy(float)
    shape = (len(observed), life.max() + 1)
    places = np.ravel_multi_index((part, life), shape)
    at_risk = np.bincount(places, obligors, np.prod(shape)).reshape(shape)
    forward = np.bincount(places, obligors * pds, np.prod(shape)).reshape(shape) / at_risk

    weight = at_risk[part, 0] / at_risk[part, life]
    calendar_year = (cells["cohort"] + life).to_numpy()
    years, period = np.unique(calendar_year, return_inverse=True)
    weighted = Cells(
        obligors=weight * obligors,
        defaults=weight * cells["defaults"].to_numpy(float),
        pds=pds,
        design_effect=weight * observed["design_effect"].to_numpy()[part],
        subject=part,
        period=period,
    )
    table = ratio_table(Subjects(weighted, years.astype(float), cycle), thresholds)

    cumulative_pd = _cumulative(forward)
    cumulative_rate = observed["cumulative_rate"].to_numpy()
    has_pd = cumulative_pd > 0  # without one, the ratios stay infinite or unknown
    for name in ("upper", *LOWER_BOUNDS):
        # A multiple of every year's PD is a smaller multiple of the cumulative one.
        multiple = table[name].where(has_pd).to_numpy()
        bound = ratio(_cumulative(multiple[:, None] * forward), cumulative_pd)
        table[name] = table[name].mask(has_pd, bound)
    table["estimate"] = table["estimate"].mask(has_pd, ratio(cumulative_rate, cumulative_pd))
    for name in ("lower", "red_lower", "shared_lower"):
        table[name] = np.minimum(table[name], table["estimate"])
    size = observed["obligors"].to_numpy()
    return table.drop(columns=["default_rate", "pd", "jeffreys_p"]).assign(
        obligors=size,
        defaults=size * cumulative_rate,
        expected_defaults=size * cumulative_pd,
        upper=np.maximum(table["upper"], table["estimate"]),
        cumulative_rate=cumulative_rate,
        pd=cumulative_pd,
    )


def _cumulative(forward: Array) -> Array:
    """The PD over all years, for each row of forward PDs."""
    return 1 - np.prod(1 - np.minimum(forward, 1), axis=1)
