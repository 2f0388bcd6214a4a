"""Test each rater's bias against its peers, and its noise against the spread of the obligors."""

import numpy as np
import pandas as pd
from scipy.sparse import coo_array
from scipy.special import ndtr, ndtri, stdtr, stdtrit

from ratingbook.methods.benchmarking.fit import FEWEST_RATINGS
from ratingbook.methods.benchmarking.likelihood.design import ALL, LINKS, Panel
from ratingbook.methods.benchmarking.likelihood.estimate import Estimate
from ratingbook.methods.core.checks import Array, ratio

_FEWEST_PEERS = 2


def bias_tests(result: Estimate, level: float, material: float) -> pd.DataFrame:
    """Each rater's bias less the mean bias of the other raters of each of its obligors.

    A row is a rater, or a rater in a group if the bias varies by group. It is `biased` if the gap
    is significant among all rows and its PD ratio reaches `material`. Biased rows stop being peers,
    the most significant first, while two others remain. Each bound is one-sided at `level`.
    """
    layout = result.layout
    panel = layout.panel
    row_of_cell, names = _rows(panel, layout.model.bias)
    means = layout.design @ result.beta
    beta_covariance, _ = result.covariances
    covariance = layout.design @ beta_covariance @ layout.design.T
    group_of_row, _ = pd.factorize(names["group"])
    group_of_cell = group_of_row[row_of_cell]
    is_peer = np.ones(len(names), dtype=bool)

    def tests_in(group: int) -> dict[str, Array]:
        cells = np.flatnonzero(group_of_cell == group)
        rows = row_of_cell[cells]
        ratings = group_of_cell[panel.cell] == group
        # A group's cells and rows are consecutive, and are numbered from 0 here.
        shared, own_weights, peer_weights = _shares(
            panel.obligor[ratings], panel.cell[ratings] - cells[0], rows - rows.min(), is_peer[rows]
        )
        contrast = own_weights - peer_weights
        gap = contrast @ means[cells]
        variance = ((contrast @ covariance[np.ix_(cells, cells)]) * contrast).sum(axis=1)
        standard_error = np.sqrt(np.maximum(variance, 0))
        peers_score = peer_weights @ means[cells]
        return _tested(shared, peers_score, gap, standard_error, panel.link, level)

    by_group = [tests_in(group) for group in range(group_of_row.max() + 1)]
    while True:
        tests = {name: np.concatenate([group[name] for group in by_group]) for name in by_group[0]}
        judged = tests["shared"] >= FEWEST_RATINGS
        bonferroni_p = np.minimum(tests["p_value"] * judged.sum(), 1)
        adjusted_p = np.where(judged, bonferroni_p, np.nan)
        is_material = np.abs(np.log(tests["pd_ratio"])) >= np.log(material)
        biased = (adjusted_p <= level) & is_material
        peers_in_group = np.bincount(group_of_row, judged & is_peer)[group_of_row]
        may_leave = np.flatnonzero(biased & is_peer & (peers_in_group > _FEWEST_PEERS))
        if not may_leave.size:
            return names.assign(**tests, adjusted_p=adjusted_p, biased=biased, is_peer=is_peer)

        t = tests["gap"][may_leave] / tests["gap_se"][may_leave]
        leaving = may_leave[np.abs(t).argmax()]
        is_peer[leaving] = False
        # That changes the tests of its own group alone.
        by_group[group_of_row[leaving]] = tests_in(group_of_row[leaving])


def _shares(obligor: Array, cell: Array, row_of: Array, is_peer: Array) -> tuple[Array, ...]:
    """Each row's ratings that have a peer, and each cell's weight in their mean and the peers'."""
    row = row_of[cell]
    rows = row_of.max() + 1
    is_a_peers = is_peer[cell]
    other_peers = np.bincount(obligor, is_a_peers)[obligor] - is_a_peers
    has_a_peer = other_peers > 0
    shared = np.bincount(row, has_a_peer, rows)
    # A row's ratings weigh alike, and each hands its weight on in equal parts to its peers.
    weight = has_a_peer / np.maximum(shared[row], 1)
    weight_for_each_peer = weight / np.maximum(other_peers, 1)

    def by_row_and_cell(values: Array) -> Array:
        return coo_array((values, (row, cell)), shape=(rows, len(row_of))).toarray()

    peers_by_obligor = coo_array((is_a_peers.astype(float), (obligor, cell))).tocsr()
    weights_by_obligor = coo_array((weight_for_each_peer, (row, obligor))).tocsr()
    to_all_peers = (weights_by_obligor @ peers_by_obligor).toarray()
    to_itself = by_row_and_cell(weight_for_each_peer * is_a_peers)
    return shared, by_row_and_cell(weight), to_all_peers - to_itself


def _tested(
    shared: Array, typical: Array, gap: Array, error: Array, link: str, level: float
) -> dict[str, Array]:
    gap, error = np.where(shared > 0, [gap, error], np.nan)
    df = np.maximum(shared - 1, 1)
    margin = -stdtrit(df, level) * error
    return {
        "shared": shared.astype(int),
        "gap": gap,
        "gap_se": error,
        "pd_ratio": pd_ratio(typical, gap, link),
        "pd_ratio_lower": pd_ratio(typical, gap - margin, link),
        "pd_ratio_upper": pd_ratio(typical, gap + margin, link),
        "p_value": 2 * stdtr(df, -np.abs(ratio(gap, error))),
    }


def noise_tests(result: Estimate, level: float) -> pd.DataFrame:
    """Test σ² against τ². Their standard errors are added, which holds however they correlate.

    A row is a rater, or a rater in a group if the error varies by group. It is `noisy` if σ is
    above τ, significantly among all rows, and `precise` if it is below at `level`.
    """
    layout = result.layout
    panel = result.layout.panel
    theta_variances = result.covariances[1]
    row_of, table = _rows(panel, layout.model.error)
    sigma_number = layout.error[np.unique(row_of, return_index=True)[1]]
    obligors = np.bincount(layout.tau[panel.cell[panel.starts]], minlength=layout.size)
    share = obligors / len(panel.starts)
    tau_squared = share @ result.theta
    tau_squared_se = np.sqrt(
        share**2 @ np.where(result.on_bound | (share == 0), 0, theta_variances)
    )
    z = ratio(
        result.theta[sigma_number] - tau_squared,
        np.sqrt(theta_variances[sigma_number]) + tau_squared_se,
    )
    shared = np.bincount(row_of[panel.cell], panel.sizes[panel.obligor] > 1).astype(int)
    judged = (shared >= FEWEST_RATINGS) & np.isfinite(z)
    adjusted = np.where(judged, np.minimum(ndtr(-z) * judged.sum(), 1), np.nan)
    return table.assign(
        shared=shared,
        sigma=np.sqrt(result.theta[sigma_number]),
        tau=np.sqrt(tau_squared),
        z=z,
        adjusted_p=adjusted,
        noisy=adjusted <= level,
        precise=judged & (z <= ndtri(level)),
    )


def pd_ratio(score: Array, gap: Array, link: str) -> Array:
    """What a gap on the score scale does to the PD at a score."""
    to_pd = LINKS[link].to_pd
    return ratio(to_pd(score + gap), to_pd(score))


def _rows(panel: Panel, varies_by: str) -> tuple[Array, pd.DataFrame]:
    """Each cell's row, and the rows' names."""
    if varies_by == "group_rater":
        names = {"rater": panel.raters[panel.cell_rater], "group": panel.groups[panel.cell_group]}
        return np.arange(len(panel.cell_size)), pd.DataFrame(names).astype(str)
    return panel.cell_rater, pd.DataFrame({"rater": panel.raters.astype(str), "group": ALL})
