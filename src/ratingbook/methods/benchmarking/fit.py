"""Describe a fitted model: raters, groups, consensus PDs and residuals."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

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
    theta = result.theta
    panel = layout.panel
    to_pd = LINKS[layout.panel.link].to_pd
    for_beta, for_theta = result.covariances
    means = layout.design @ result.beta
    covariance = layout.design @ for_beta @ layout.design.T
    nu = layout.average @ means
    contrast = np.eye(len(means)) - layout.average[panel.cell_group]
    sd = np.sqrt(np.abs(theta))
    theta_se = np.sqrt(for_theta)
    raters = pd.DataFrame(
        {
            "group": panel.groups[panel.cell_group],
            "rater": panel.raters[panel.cell_rater],
            "ratings": panel.cell_size,
            "bias": contrast @ means,
            "bias_se": np.sqrt(np.maximum(((contrast @ covariance) * contrast).sum(axis=1), 0)),
            "sigma": sd[layout.error],
            "sigma_se": theta_se[layout.error] / (2 * sd[layout.error]),
            "on_floor": result.on_bound[layout.error],
        }
    )
    taus = sd[layout.tau[np.unique(panel.cell_group, return_index=True)[1]]]
    obligor_group = panel.group[panel.starts]
    groups = group_table(panel.groups, nu, taus, panel.link)
    groups.insert(1, "ratings", np.bincount(panel.group))
    correlations = pd.DataFrame(list(layout.model.pairs), columns=["rater", "other_rater"]).assign(
        correlation=theta[layout.variances :], correlation_se=theta_se[layout.variances :]
    )
    shift, own, estimated, residual_variance = _posterior(result, means, covariance)
    score = nu[obligor_group] + shift
    half = normal_half_width(confidence) * np.sqrt(own + np.nan_to_num(estimated))
    consensus = pd.DataFrame(
        {
            "obligor": panel.obligors,
            "pd": to_pd(score),
            "lower": to_pd(score - half),
            "upper": to_pd(score + half),
            "ratings": panel.sizes,
        }
    )
    residual = np.where(
        panel.censored, np.nan, panel.score - means[panel.cell] - shift[panel.obligor]
    )
    residuals = panel.ratings.assign(
        consensus_pd=to_pd(score)[panel.obligor],
        residual=residual,
        standardised=np.where(
            panel.censored,
            _at_face_value(result, means),
            checks.ratio(residual, np.sqrt(np.maximum(residual_variance, 0))),
        ),
    ).reset_index(drop=True)
    return RaterFit(
        log_likelihood=result.log_likelihood,
        parameters=result.parameters,
        aic=result.aic,
        bic=result.bic,
        tau=float(np.sqrt(np.mean(taus[obligor_group] ** 2))),
        raters=raters,
        groups=groups,
        correlations=correlations,
        consensus=consensus,
        residuals=residuals,
        warnings=(*notes, *_warnings(result, for_theta)),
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


def _posterior(
    result: Estimate, means: Array, covariance: Array
) -> tuple[Array, Array, Array, Array]:
    """Each obligor's shift from its group's mean, and its variance in two parts.

    The first part is the posterior's, the second comes from estimating the means. The last array
    is the variance of each rating's residual.
    """
    layout = result.layout
    theta = result.theta
    panel = layout.panel
    gaussian = Gaussian(layout, theta)
    shift, own, estimated = np.zeros((3, len(panel.sizes)))
    with_nu = layout.average @ covariance
    of_nu = (with_nu * layout.average).sum(axis=1)
    for block, (inverse, _) in zip(gaussian.blocks, gaussian.inverses, strict=True):
        cells = block.cells
        pattern = block.pattern
        owner = panel.obligor[block.rows[:, 0]]
        tau2 = theta[layout.tau[cells[:, 0]]]
        group = panel.cell_group[cells[:, 0]]
        weight = tau2[:, None] * inverse.sum(axis=2)
        shift[owner] = (weight[pattern] * (panel.score[block.rows] - means[cells][pattern])).sum(
            axis=1
        )
        own[owner] = (tau2 * (1 - weight.sum(axis=1)))[pattern]
        among = covariance[cells[:, :, None], cells[:, None, :]]
        across = (weight * with_nu[group[:, None], cells]).sum(axis=1)
        total = of_nu[group] - 2 * across + np.einsum("pa,pab,pb->p", weight, among, weight)
        estimated[owner] = np.maximum(total, 0)[pattern]
    if panel.censored.any():
        censored = Censored(layout, means, theta)
        shift[censored.obligors], own[censored.obligors] = censored.mean, censored.variance
        estimated[censored.obligors] = of_nu[panel.group[panel.starts[censored.obligors]]]
    residual_variance = theta[layout.error[panel.cell]] - own[panel.obligor]
    return shift, own, estimated, residual_variance


def _at_face_value(result: Estimate, means: Array) -> Array:
    """Standardised residuals with the floor as the rating: an upper bound for a censored one."""
    layout = result.layout
    panel = result.layout.panel
    error = result.theta[layout.error[panel.cell]]
    gap = panel.score - means[panel.cell]
    precision = (
        1 / result.theta[layout.tau[panel.cell]]
        + np.bincount(panel.obligor, 1 / error)[panel.obligor]
    )
    residual = gap - np.bincount(panel.obligor, gap / error)[panel.obligor] / precision
    return residual / np.sqrt(error - 1 / precision)


def _warnings(result: Estimate, for_theta: Array) -> list[str]:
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
    if np.isnan(for_theta[~result.on_bound]).any():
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
