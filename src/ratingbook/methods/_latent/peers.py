"""Test each rater's bias against its peers, and its noise against the spread of the obligors."""

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri, stdtr, stdtrit

from ratingbook.methods._checks import Array, ratio
from ratingbook.methods._latent.design import ALL, LINKS, Panel
from ratingbook.methods._latent.estimate import Estimate
from ratingbook.methods._latent.fit import FEWEST_RATINGS

_FEWEST_PEERS = 2


def bias_tests(result: Estimate, for_beta: Array, level: float, material: float) -> pd.DataFrame:
    """Each rater's bias less the mean bias of the other raters of each of its obligors.

    A row is a rater, or a rater in a group if the bias varies by group. It is `biased` if the gap
    is significant among all rows and its PD ratio reaches `material`. Biased rows stop being peers,
    the most significant first, while two others remain. Each bound is one-sided at `level`.
    """
    panel = result.layout.panel
    row_of, names = _rows(panel, result.layout.model.bias)
    is_peer = np.ones(len(names), dtype=bool)
    while True:
        table = names.join(_against_peers(result, for_beta, row_of, is_peer[row_of], level))
        judged = table["shared"] >= FEWEST_RATINGS
        table["adjusted_p"] = np.minimum(table["p_value"] * judged.sum(), 1).where(judged)
        is_material = np.abs(np.log(table["pd_ratio"])) >= np.log(material)
        table["biased"] = (table["adjusted_p"] <= level) & is_material
        table["is_peer"] = is_peer
        peers = (judged & is_peer).groupby(table["group"]).transform("sum")
        leaving = table[table["biased"] & is_peer & (peers > _FEWEST_PEERS)]
        if leaving.empty:
            return table
        is_peer[np.abs(leaving["gap"] / leaving["gap_se"]).idxmax()] = False


def _against_peers(
    result: Estimate, for_beta: Array, row_of: Array, is_peer: Array, level: float
) -> pd.DataFrame:
    from scipy.sparse import coo_array  # slow to import

    panel, design = result.layout.panel, result.layout.design
    row, rows, counts = row_of[panel.cell], row_of.max() + 1, is_peer[panel.cell]
    others = np.bincount(panel.obligor, counts)[panel.obligor] - counts
    shared = np.bincount(row, others > 0, rows)
    weight = (others > 0) / np.maximum(shared[row], 1)
    each = weight / np.maximum(others, 1)

    def by_cell(values: Array) -> Array:
        return coo_array((values, (row, panel.cell)), shape=(rows, len(design))).toarray()

    rated = coo_array((counts.astype(float), (panel.obligor, panel.cell))).tocsr()
    everyone = (coo_array((each, (row, panel.obligor))).tocsr() @ rated).toarray()
    peers = (everyone - by_cell(each * counts)) @ design
    contrast = by_cell(weight) @ design - peers
    gap = np.where(shared > 0, contrast @ result.beta, np.nan)
    error = np.sqrt(np.maximum(((contrast @ for_beta) * contrast).sum(axis=1), 0))
    df, typical = np.maximum(shared - 1, 1), peers @ result.beta
    half = -stdtrit(df, level) * error
    return pd.DataFrame(
        {
            "shared": shared.astype(int),
            "gap": gap,
            "gap_se": np.where(shared > 0, error, np.nan),
            "pd_ratio": pd_ratio(typical, gap, panel.link),
            "pd_ratio_lower": pd_ratio(typical, gap - half, panel.link),
            "pd_ratio_upper": pd_ratio(typical, gap + half, panel.link),
            "p_value": 2 * stdtr(df, -np.abs(ratio(gap, error))),
        }
    )


def noise_tests(result: Estimate, for_theta: Array, level: float) -> pd.DataFrame:
    """Test σ² against τ². Their standard errors are added, which holds however they correlate.

    A row is a rater, or a rater in a group if the error varies by group. It is `noisy` if σ is
    above τ, significantly among all rows, and `precise` if it is below at `level`.
    """
    layout, panel = result.layout, result.layout.panel
    row_of, table = _rows(panel, layout.model.error)
    own = layout.error[np.unique(row_of, return_index=True)[1]]
    obligors = np.bincount(layout.tau[panel.cell[panel.starts]], minlength=layout.size)
    share = obligors / len(panel.starts)
    tau2 = share @ result.theta
    tau2_se = np.sqrt(share**2 @ np.where(result.on_bound | (share == 0), 0, for_theta))
    z = ratio(result.theta[own] - tau2, np.sqrt(for_theta[own]) + tau2_se)
    shared = np.bincount(row_of[panel.cell], panel.sizes[panel.obligor] > 1).astype(int)
    judged = (shared >= FEWEST_RATINGS) & np.isfinite(z)
    adjusted = np.where(judged, np.minimum(ndtr(-z) * judged.sum(), 1), np.nan)
    return table.assign(
        shared=shared,
        sigma=np.sqrt(result.theta[own]),
        tau=np.sqrt(tau2),
        z=z,
        adjusted_p=adjusted,
        noisy=adjusted <= level,
        precise=judged & (z <= ndtri(level)),
    )


def pd_ratio(score: Array, gap: Array, link: str) -> Array:
    """What a gap on the score scale does to the PD at a score."""
    to_pd = LINKS[link][1]
    return ratio(to_pd(score + gap), to_pd(score))


def _rows(panel: Panel, varies_by: str) -> tuple[Array, pd.DataFrame]:
    """Each cell's row, and the rows' names."""
    if varies_by == "group_rater":
        names = {"rater": panel.raters[panel.cell_rater], "group": panel.groups[panel.cell_group]}
        return np.arange(len(panel.cell_size)), pd.DataFrame(names).astype(str)
    return panel.cell_rater, pd.DataFrame({"rater": panel.raters.astype(str), "group": ALL})
