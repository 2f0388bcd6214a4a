"""Test whether a rater is more optimistic about its large exposures than about its others."""

import numpy as np
import pandas as pd
from scipy.special import stdtr, stdtrit

from ratingbook.methods.benchmarking.fit import FEWEST_RATINGS
from ratingbook.methods.benchmarking.likelihood.censored import Censored
from ratingbook.methods.benchmarking.likelihood.estimate import Estimate
from ratingbook.methods.benchmarking.peers import pd_ratio
from ratingbook.methods.core.checks import Array, ratio

_SMALLEST_SET = 3
_SET_COLUMNS = {
    "rater": str,
    "largest": int,
    **dict.fromkeys(["exposure_share", "score", "gap", "gap_se", "df"], float),
}


def peer_gaps(result: Estimate, *, pool_groups: bool) -> pd.DataFrame:
    """Each rating less the weighted mean of its obligor's other ratings, all net of their biases.

    Unlike a residual, the gap does not lean on the average obligor, so it stays centred if large
    borrowers are the better ones. A rating at the floor counts at its expected value. With
    `pool_groups`, a rater has one bias for all groups. `score` is what the peers imply.
    """
    layout = result.layout
    panel = layout.panel
    means = layout.design @ result.beta
    score = panel.score.copy()
    if panel.censored.any():
        below = Censored(layout, means, result.theta).below_the_floor()
        score[panel.censored] = means[panel.cell[panel.censored]] + below
    expected = means[panel.cell]
    if pool_groups:
        nu = (layout.average @ means)[panel.group]
        general_bias = np.bincount(panel.rater, expected - nu) / np.bincount(panel.rater)
        expected = nu + general_bias[panel.rater]

    def of_others(values: Array) -> Array:
        """For each rating, the sum over the other ratings of its obligor."""
        return np.bincount(panel.obligor, values)[panel.obligor] - values

    sigma_number = layout.error[panel.cell]
    is_shared = panel.sizes[panel.obligor] > 1
    ratings_behind_sigma = np.bincount(sigma_number, is_shared)[sigma_number]
    variance = result.theta[sigma_number]
    # A σ from a handful of ratings can be near zero by chance.
    is_rough = ratings_behind_sigma < FEWEST_RATINGS
    variance = np.where(is_rough, np.maximum(variance, np.median(variance)), variance)
    peers_precision = np.where(is_shared, of_others(1 / variance), np.nan)
    implied = expected + of_others((score - expected) / variance) / peers_precision

    def loading_on(rater: str) -> Array:
        """How much each gap moves with this rater's standardised error."""
        is_own = panel.rater == panel.raters.get_loc(rater)
        sigma = np.sqrt(variance)
        return is_own * sigma - of_others(is_own / sigma) / peers_precision

    gap_variance = variance + 1 / peers_precision
    correlations = result.theta[layout.variances :]
    for (first, second), correlation in zip(layout.model.pairs, correlations, strict=True):
        gap_variance += 2 * correlation * loading_on(first) * loading_on(second)

    exposure = panel.ratings["exposure"].to_numpy(dtype=float)
    raters_total = np.bincount(panel.rater, np.nan_to_num(exposure))[panel.rater]
    table = panel.ratings[["obligor", "rater"]].assign(
        exposure_share=ratio(exposure, raters_total),
        score=implied,
        gap=score - implied,
        gap_se=np.sqrt(gap_variance),
        df=np.maximum(ratings_behind_sigma - 1, 1),
    )
    return table[is_shared].reset_index(drop=True)


def single_tests(
    gaps: pd.DataFrame, link: str, *, large: float, level: float, material: float
) -> pd.DataFrame:
    """Test each rating that holds at least the share `large` of its rater's exposure."""
    table = gaps[gaps["exposure_share"] >= large]
    table = table.sort_values("exposure_share", ascending=False, kind="stable", ignore_index=True)
    return _tested(table, link, level, material)


def scan_tests(gaps: pd.DataFrame, link: str, *, level: float, material: float) -> pd.DataFrame:
    """Test each rater's largest 3, 6, 12, ... exposures, up to a quarter, against its others."""
    known = gaps.dropna(subset="exposure_share").astype({"obligor": str})
    known = known.sort_values(["exposure_share", "obligor"], ascending=[False, True])
    rows = []
    for rater, book in known.groupby("rater", observed=True):
        size = _SMALLEST_SET
        while len(book) >= max(4 * size, FEWEST_RATINGS):
            top = book.iloc[:size]
            rest = book.iloc[size:]
            own, own_variance = _mean_gap(top)
            usual, usual_variance = _mean_gap(rest)
            share = top["exposure_share"].sum()
            error = np.sqrt(own_variance + usual_variance)
            score = top["score"].mean() + usual
            df = top["df"].mean()
            rows.append((rater, size, share, score, own - usual, error, df))
            size *= 2
    table = pd.DataFrame(rows, columns=list(_SET_COLUMNS)).astype(_SET_COLUMNS)
    return _tested(table, link, level, material)


def _mean_gap(ratings: pd.DataFrame) -> tuple[float, float]:
    weight = ratings["gap_se"].to_numpy() ** -2
    return weight @ ratings["gap"].to_numpy() / weight.sum(), 1 / weight.sum()


def _tested(table: pd.DataFrame, link: str, level: float, material: float) -> pd.DataFrame:
    """One-sided tests that share half of `level`, and a lower bound at all of it."""
    score = table["score"].to_numpy(float)
    gap = table["gap"].to_numpy(float)
    error = table["gap_se"].to_numpy(float)
    df = table["df"].to_numpy(float)
    pd_ratios = pd_ratio(score, gap, link)
    p = stdtr(df, gap / error)
    adjusted = np.minimum(2 * len(table) * p, 1)
    return table.drop(columns=["score", "df"]).assign(
        pd_ratio=pd_ratios,
        pd_ratio_lower=pd_ratio(score, gap + stdtrit(df, level) * error, link),
        p_value=p,
        adjusted_p=adjusted,
        optimistic=(adjusted <= level) & (pd_ratios <= 1 / material),
    )
