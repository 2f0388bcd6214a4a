"""Describe a fitted model: raters, groups, consensus PDs and residuals."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from ratingbook.errors import InputError
from ratingbook.methods.benchmarking.likelihood.censored import Censored
from ratingbook.methods.benchmarking.likelihood.design import (
    LINKS,
    Layout,
    Model,
    Panel,
    components,
    usable_ratings,
)
from ratingbook.methods.benchmarking.likelihood.estimate import Estimate, estimate
from ratingbook.methods.benchmarking.likelihood.gaussian import Gaussian
from ratingbook.methods.core import checks
from ratingbook.methods.core.checks import Array
from ratingbook.methods.core.numerics import normal_half_width
from ratingbook.methods.core.options import SIGMA_FLOOR
from ratingbook.methods.core.results import Result
from ratingbook.wording import counted, listing, suggestion

FEWEST_RATINGS = 20
"""Below this, a rater's or a cell's estimates are too rough to judge."""


@dataclass(frozen=True, repr=False)
class RaterFit(Result):
    """A fitted latent-variable model. A positive bias means PDs above the consensus.

    Attributes
    ----------
    tau
        The spread of the latent scores; their root mean square if each group has its own.
    raters
        Bias and sigma with standard errors, for each group and rater.
    groups
        Each group's mean score and tau, and the PDs at the mean and one tau either side.
    correlations
        The error correlations that were asked for.
    consensus
        Each obligor's consensus PD, with its interval.
    residuals
        Each rating less its obligor's consensus and its rater's bias, on the score scale. A
        censored rating has none, and its `standardised` value is an upper bound.
    warnings
        What a reader should know before relying on the fit.
    """

    log_likelihood: float
    parameters: int
    aic: float
    bic: float
    tau: float
    raters: pd.DataFrame
    groups: pd.DataFrame
    correlations: pd.DataFrame
    consensus: pd.DataFrame
    residuals: pd.DataFrame
    warnings: tuple[str, ...]


def fit_raters(
    ratings: pd.DataFrame,
    *,
    group: str | None = None,
    bias: str = "rater",
    error: str = "rater",
    mean: str = "common",
    tau: str = "common",
    link: str = "probit",
    pd_floor: float | None = None,
    correlated_raters: Sequence[tuple[str, str]] = (),
    sigma_floor: float = SIGMA_FLOOR,
    confidence: float = 0.95,
) -> RaterFit:
    """Fit equation 2 of Hornik et al. (2008) by maximum likelihood.

    The model is ``link(PD_ij) = S_i + bias_j + sigma_j Z_ij``, with a normal latent score S for
    each obligor i, and a standard normal error Z for each of its raters j.

    Parameters
    ----------
    ratings
        A row for each rating, with the columns ``obligor``, ``rater`` and ``pd``.
    group
        The column that puts obligors in groups.
    bias, error, mean, tau, link, pd_floor, correlated_raters, sigma_floor
        As under ``panel`` in ``bank.yml``.
    confidence
        The level of the consensus intervals.

    Raises
    ------
    InputError
        If a rating is impossible or repeated, or an option is unknown or outside its range.
    NotAssessed
        If no two raters share an obligor, the panel does not identify the model, or the fit does
        not converge.

    References
    ----------
    Hornik et al. (2008), A latent variable approach to validate credit rating systems, equation 2
    and, for the floor, section 4.

    Examples
    --------
    >>> ratings = pd.DataFrame({
    ...     "obligor": [1, 1, 2, 2, 3, 3, 4, 4],
    ...     "rater": ["a", "b"] * 4,
    ...     "pd": [0.001, 0.002, 0.01, 0.03, 0.04, 0.05, 0.004, 0.006],
    ... })
    >>> fit_raters(ratings, error="common").raters["bias"].round(3).tolist()
    [-0.113, 0.113]
    """
    if group is not None and group not in ratings:
        hint = suggestion(group, map(str, ratings.columns))
        raise InputError(f'The panel has no column "{group}". {hint}')
    pairs = tuple((a, b) for a, b in correlated_raters)
    model = Model(bias, error, "group" if bias == "group_rater" else mean, tau, group, pairs)
    usable, notes = usable_ratings(ratings, link, pd_floor)
    panel = Panel(usable, group if model.uses_groups else None, link, pd_floor)
    return describe(estimate(Layout(panel, model), sigma_floor), confidence, notes)


def describe(result: Estimate, confidence: float, notes: Sequence[str]) -> RaterFit:
    """Work out everything that follows from a maximum."""
    layout = result.layout
    panel = layout.panel
    beta_covariance, theta_variances = result.covariances
    means = layout.design @ result.beta
    covariance = layout.design @ beta_covariance @ layout.design.T
    nu = layout.average @ means

    _, first_cell_of_group = np.unique(panel.cell_group, return_index=True)
    taus = np.sqrt(result.theta[layout.tau[first_cell_of_group]])
    groups = group_table(panel.groups, nu, taus, panel.link)
    groups.insert(1, "ratings", np.bincount(panel.group))
    correlations = pd.DataFrame(list(layout.model.pairs), columns=["rater", "other_rater"]).assign(
        correlation=result.theta[layout.variances :],
        correlation_se=np.sqrt(theta_variances[layout.variances :]),
    )

    posterior = _posterior(result, means, covariance)
    obligor_group = panel.group[panel.starts]
    score = nu[obligor_group] + posterior.shift
    score_se = np.sqrt(posterior.variance + np.nan_to_num(posterior.estimation_variance))
    margin = normal_half_width(confidence) * score_se
    to_pd = LINKS[panel.link].to_pd
    consensus = pd.DataFrame(
        {
            "obligor": panel.obligors,
            "pd": to_pd(score),
            "lower": to_pd(score - margin),
            "upper": to_pd(score + margin),
            "ratings": panel.sizes,
        }
    )
    return RaterFit(
        log_likelihood=result.log_likelihood,
        parameters=result.parameters,
        aic=result.aic,
        bic=result.bic,
        tau=float(np.sqrt(np.mean(taus[obligor_group] ** 2))),
        raters=_rater_table(result, means, covariance),
        groups=groups,
        correlations=correlations,
        consensus=consensus,
        residuals=_residual_table(result, means, posterior, to_pd(score)),
        warnings=(*notes, *_warnings(result, theta_variances)),
    )


def group_table(groups: Sequence[str], nu: Array, tau: Array | float, link: str) -> pd.DataFrame:
    """The paper's Table 3: each group's mean score, as a PD, and one tau either side."""
    to_pd = LINKS[link].to_pd
    return pd.DataFrame(
        {
            "group": groups,
            "nu": nu,
            "tau": tau,
            "typical_pd": to_pd(nu),
            "low_pd": to_pd(nu - tau),
            "high_pd": to_pd(nu + tau),
        }
    )


def _rater_table(result: Estimate, means: Array, covariance: Array) -> pd.DataFrame:
    """Bias and sigma for each cell, from the cells' means and their covariance."""
    layout = result.layout
    panel = layout.panel
    # A bias is a cell's mean less that of its group.
    contrast = np.eye(len(means)) - layout.average[panel.cell_group]
    bias_variance = ((contrast @ covariance) * contrast).sum(axis=1)
    sigma = np.sqrt(result.theta[layout.error])
    _, theta_variances = result.covariances
    return pd.DataFrame(
        {
            "group": panel.groups[panel.cell_group],
            "rater": panel.raters[panel.cell_rater],
            "ratings": panel.cell_size,
            "bias": contrast @ means,
            "bias_se": np.sqrt(np.maximum(bias_variance, 0)),
            "sigma": sigma,
            "sigma_se": np.sqrt(theta_variances[layout.error]) / (2 * sigma),  # the delta method
            "on_floor": result.on_bound[layout.error],
        }
    )


class _Posterior(NamedTuple):
    """Each obligor's latent score less its group's mean, given its ratings.

    `estimation_variance` is what the estimation of the means adds to the `variance`.
    """

    shift: Array
    variance: Array
    estimation_variance: Array


def _posterior(result: Estimate, means: Array, covariance: Array) -> _Posterior:
    layout = result.layout
    panel = layout.panel
    shift = np.zeros(len(panel.sizes))
    variance = np.zeros(len(panel.sizes))
    estimation_variance = np.zeros(len(panel.sizes))
    nu_covariance = layout.average @ covariance  # of each group's mean with each cell's
    nu_variance = (nu_covariance * layout.average).sum(axis=1)

    gaussian = Gaussian(layout, result.theta)
    for block, (inverse, _) in zip(gaussian.blocks, gaussian.inverses, strict=True):
        cells = block.cells
        obligors = panel.obligor[block.rows[:, 0]]
        # The shift is a weighted sum of the obligor's ratings, each less its cell's mean.
        tau_squared = result.theta[layout.tau[cells[:, 0]]]
        weight = tau_squared[:, None] * inverse.sum(axis=2)
        deviations = panel.score[block.rows] - means[cells][block.pattern]
        shift[obligors] = (weight[block.pattern] * deviations).sum(axis=1)
        variance[obligors] = (tau_squared * (1 - weight.sum(axis=1)))[block.pattern]

        # The variance of the group's mean less the weighted sum of the cells' means.
        group = panel.cell_group[cells[:, 0]]
        cell_covariances = covariance[cells[:, :, None], cells[:, None, :]]
        of_the_sum = np.einsum("pa,pab,pb->p", weight, cell_covariances, weight)
        between = (weight * nu_covariance[group[:, None], cells]).sum(axis=1)
        total = nu_variance[group] - 2 * between + of_the_sum
        estimation_variance[obligors] = np.maximum(total, 0)[block.pattern]

    if panel.censored.any():
        censored = Censored(layout, means, result.theta)
        obligors = censored.obligors
        shift[obligors] = censored.mean
        variance[obligors] = censored.variance
        estimation_variance[obligors] = nu_variance[panel.group[panel.starts[obligors]]]
    return _Posterior(shift, variance, estimation_variance)


def _residual_table(
    result: Estimate, means: Array, posterior: _Posterior, consensus_pds: Array
) -> pd.DataFrame:
    layout = result.layout
    panel = layout.panel
    residual = panel.score - means[panel.cell] - posterior.shift[panel.obligor]
    variance = result.theta[layout.error[panel.cell]] - posterior.variance[panel.obligor]
    standardised = checks.ratio(residual, np.sqrt(np.maximum(variance, 0)))
    table = panel.ratings.assign(
        consensus_pd=consensus_pds[panel.obligor],
        residual=np.where(panel.censored, np.nan, residual),
        standardised=np.where(panel.censored, _at_face_value(result, means), standardised),
    )
    return table.reset_index(drop=True)


def _at_face_value(result: Estimate, means: Array) -> Array:
    """Standardised residuals with the floor as the rating: an upper bound for a censored one."""
    layout = result.layout
    panel = result.layout.panel
    error_variance = result.theta[layout.error[panel.cell]]
    deviation = panel.score - means[panel.cell]
    precision = (
        1 / result.theta[layout.tau[panel.cell]]
        + np.bincount(panel.obligor, 1 / error_variance)[panel.obligor]
    )
    residual = (
        deviation
        - np.bincount(panel.obligor, deviation / error_variance)[panel.obligor] / precision
    )
    return residual / np.sqrt(error_variance - 1 / precision)


def _warnings(result: Estimate, theta_variances: Array) -> list[str]:
    layout = result.layout
    panel = result.layout.panel
    notes = []
    empty = len(panel.groups) * len(panel.raters) - len(panel.cell_size)
    if empty:
        notes.append(
            f"{counted(empty, 'cell')} of group and rater without a rating: no bias or sigma is "
            "given there, and biases sum to zero over the raters that are present."
        )
    thin = np.bincount(panel.rater) < FEWEST_RATINGS
    if thin.any():
        notes.append(
            f"Fewer than {FEWEST_RATINGS} ratings: {listing(panel.raters[thin])}. "
            "Biases sum to zero, so each of these moves the consensus "
            "as much as a large rater does."
        )
    floored = np.flatnonzero(result.on_bound[layout.error])
    if floored.size:
        notes.append(
            f"Sigma sits on its floor for {listing(map(panel.cell_name, floored), most=4)}. The "
            "likelihood keeps rising as such a sigma shrinks, so it is no estimate, and the "
            "consensus intervals there are too narrow. Choose a simpler error."
        )
    if result.on_bound[layout.errors :].any():
        notes.append("A tau or a correlation sits on its bound, so it is no estimate.")
    if np.isnan(theta_variances[~result.on_bound]).any():
        notes.append(
            "The likelihood is flat in some direction, so the sigmas have no standard errors."
        )
    if layout.model.bias == "group_rater":
        parts = np.unique([panel.cell_group, components(panel.obligor, panel.cell)], axis=1)[0]
        split = np.bincount(parts) > 1
        if split.any():
            notes.append(
                f"In {listing(panel.groups[split])}, some raters share no obligor with the others. "
                "Their biases there may only reflect different obligors."
            )
    floored_ratings = panel.censored.sum()
    if floored_ratings:
        notes.append(f"{counted(floored_ratings, 'rating')} at the PD floor: treated as censored.")
    return notes
