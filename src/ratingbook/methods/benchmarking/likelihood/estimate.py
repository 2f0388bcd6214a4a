"""Maximise the likelihood of one model."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np
from scipy.optimize import Bounds, minimize
from scipy.sparse.linalg import spsolve

from ratingbook.errors import InputError, NotAssessed, ReasonKind
from ratingbook.methods.benchmarking.likelihood.censored import Censored
from ratingbook.methods.benchmarking.likelihood.design import Layout
from ratingbook.methods.benchmarking.likelihood.gaussian import Gaussian
from ratingbook.methods.benchmarking.likelihood.independent import Independent
from ratingbook.methods.core.checks import Array
from ratingbook.methods.core.options import SIGMA_FLOOR
from ratingbook.wording import listing

_MOST_CORRELATION = 0.98
_ROUNDS = 12
_ITERATIONS = 60
_MOST_DENSE = 300  # equations. Beyond, the sparse solver saves up to half of a fit's time.

Objective = Callable[[Array], tuple[float, Array]]


@dataclass(frozen=True)
class Estimate:
    """A maximum: `beta` for the means, `theta` for the variances and correlations."""

    layout: Layout
    beta: Array
    theta: Array
    log_likelihood: float
    on_bound: Array

    @property
    def parameters(self) -> int:
        return len(self.beta) + len(self.theta)

    @property
    def aic(self) -> float:
        return 2 * self.parameters - 2 * self.log_likelihood

    @property
    def bic(self) -> float:
        """With the number of ratings as the sample size, as in nlme."""
        return float(
            np.log(len(self.layout.panel.score)) * self.parameters - 2 * self.log_likelihood
        )

    @cached_property
    def covariances(self) -> tuple[Array, Array]:
        """The covariance matrix of beta, and the variances of theta (NaN where there is none)."""
        layout = self.layout
        betas = len(self.beta)
        is_censored = layout.panel.censored.any()
        scale = _joint_scale(layout, self.theta)
        # Without censoring, beta's own information is known in closed form and needs no
        # differences.
        free = np.append(np.full(betas, is_censored), ~self.on_bound)
        rows = _information(_joint(layout), np.append(self.beta, self.theta), scale, free)
        if is_censored:
            covariance = _inverse(rows[:, free], scale, free)
            return covariance[:betas, :betas], np.diag(covariance)[betas:]

        beta_information, _ = _gaussian(layout, self.theta).normal_equations()
        beta_covariance = np.linalg.inv(beta_information.toarray())
        # The Schur complement is the information of the likelihood with the means profiled out.
        mixed = rows[:, :betas] / scale[:betas]
        covariance = _inverse(rows[:, free] - mixed @ beta_covariance @ mixed.T, scale, free)
        return beta_covariance, np.diag(covariance)[betas:]


def estimate(layout: Layout, sigma_floor: float = SIGMA_FLOOR) -> Estimate:
    """Fit by maximum likelihood, keeping every sigma and tau at or above the floor."""
    if not sigma_floor > 0:
        raise InputError(f"sigma_floor is {sigma_floor:g}, but must be above 0.")
    _check_estimable(layout)
    pairs = len(layout.model.pairs)
    low = np.append(np.full(layout.variances, sigma_floor**2), np.full(pairs, -_MOST_CORRELATION))
    high = np.append(np.full(layout.variances, np.inf), np.full(pairs, _MOST_CORRELATION))
    beta, theta = _start(layout)
    theta = np.clip(theta, 2 * low, high)

    if layout.panel.censored.any():  # beta then has no closed form, and is sought with theta
        betas = len(beta)
        unlimited = np.full(betas, np.inf)
        point, log_likelihood = _maximise(
            _joint(layout),
            np.append(beta, theta),
            scale_at=lambda point: _joint_scale(layout, point[betas:]),
            lowest=np.append(-unlimited, low),
            highest=np.append(unlimited, high),
        )
        beta = point[:betas]
        theta = point[betas:]
    else:
        theta, log_likelihood = _maximise(
            _profiled(layout), theta, partial(_scale, layout), low, high
        )
        beta = _solve(*_gaussian(layout, theta).normal_equations())
    on_bound = (theta <= low + 1e-6 * abs(low)) | (theta >= high)
    result = Estimate(layout, beta, theta, log_likelihood, on_bound)

    if pairs:
        _, theta_variances = result.covariances
        is_flat = np.isnan(theta_variances[layout.variances :]).all()
        if is_flat and not on_bound[layout.variances :].all():
            raise NotAssessed(_UNIDENTIFIED, kind=ReasonKind.OBSTACLE)
    return result


_UNIDENTIFIED = (
    "the panel does not identify these correlations. An error that all raters share cannot be "
    "told from the obligor's own risk. Name fewer pairs, each with obligors in common."
)


def _check_estimable(layout: Layout) -> None:
    panel = layout.panel
    model = layout.model
    if np.ptp(panel.score) == 0:
        raise NotAssessed("needs ratings that differ, and all are the same.")
    if len(panel.score) <= layout.design.shape[1] + layout.size:
        raise NotAssessed("needs more ratings than the model has parameters.")
    if model.pairs and panel.censored.any():
        raise NotAssessed(
            "correlated errors and a PD floor cannot be combined. Set only one.",
            kind=ReasonKind.OBSTACLE,
        )
    if len(model.pairs) >= len(panel.raters) * (len(panel.raters) - 1) // 2:
        raise NotAssessed(_UNIDENTIFIED, kind=ReasonKind.OBSTACLE)
    seen = np.bincount(panel.cell, ~panel.censored)
    unbounded = layout.design.T @ seen == 0
    if unbounded.any():
        cells = np.flatnonzero(layout.design @ unbounded)
        names = listing(map(panel.cell_name, cells), most=4)
        raise NotAssessed(
            f"every rating of {names} is at the PD floor, so the bias has no limit.",
            kind=ReasonKind.OBSTACLE,
        )
    shared = np.bincount(panel.group, panel.sizes[panel.obligor] > 1)
    if model.tau == "group" and model.error == "group_rater" and not shared.all():
        raise NotAssessed(
            f"no obligor in {listing(panel.groups[shared == 0])} has two ratings, so tau and "
            "sigma cannot be told apart there.",
            kind=ReasonKind.OBSTACLE,
        )


def _start(layout: Layout) -> tuple[Array, Array]:
    """Least squares for the means, and a one-way analysis of variance for the rest."""
    panel = layout.panel
    design = layout.design
    totals = np.bincount(panel.cell, panel.score)
    beta = _solve(design.T.multiply(panel.cell_size).tocsr() @ design, totals @ design)
    gap = panel.score - (design @ beta)[panel.cell]
    within = gap - (np.bincount(panel.obligor, gap) / panel.sizes)[panel.obligor]
    error = within @ within / (len(gap) - len(panel.sizes))
    theta = np.zeros(layout.size)
    theta[: layout.errors] = error
    theta[layout.errors : layout.variances] = max(gap.var() - error, gap.var() / 10)
    return beta, theta


def _gaussian(layout: Layout, theta: Array) -> Gaussian | Independent:
    if layout.model.pairs:
        return Gaussian(layout, theta)
    return Independent(layout, theta)


def _solve(matrix: Any, vector: Array) -> Array:
    if len(vector) <= _MOST_DENSE:
        return np.linalg.solve(matrix.toarray(), vector)
    return spsolve(matrix.tocsc(), vector, permc_spec="MMD_AT_PLUS_A")


def _profiled(layout: Layout) -> Objective:
    """The log-likelihood and its gradient in theta, with beta at its best for that theta."""

    def objective(theta: Array) -> tuple[float, Array]:
        gaussian = _gaussian(layout, theta)
        value, _, gradient = gaussian.evaluate(layout.design @ _solve(*gaussian.normal_equations()))
        return value, gradient

    return objective


def _joint(layout: Layout) -> Objective:
    """The log-likelihood and its gradient, at a point that holds beta and then theta."""
    is_censored = layout.panel.censored.any()
    transposed = layout.design.T

    def objective(point: Array) -> tuple[float, Array]:
        means = layout.design @ point[: -layout.size]
        theta = point[-layout.size :]
        value, by_mean, by_theta = _gaussian(layout, theta).evaluate(means)
        if is_censored:
            censored = Censored(layout, means, theta)
            more_mean, more_theta = censored.gradient()
            value += censored.log_likelihood
            by_mean = by_mean + more_mean
            by_theta = by_theta + more_theta
        return value, np.append(transposed @ by_mean, by_theta)

    return objective


def _scale(layout: Layout, theta: Array) -> Array:
    """Roughly each parameter's standard error, which makes the problem well conditioned."""
    panel = layout.panel
    variances = layout.variances
    count = np.bincount(layout.error, panel.cell_size, variances)
    count += np.bincount(layout.tau[panel.cell[panel.starts]], minlength=variances)
    # A rating is judged against the consensus, so the consensus's variance blurs a small sigma.
    error = theta[layout.error][panel.cell]
    others = np.bincount(panel.obligor, 1 / error)[panel.obligor] - 1 / error
    spread = error + 1 / (others + (1 / theta[layout.tau])[panel.cell])
    information = np.bincount(layout.error, np.bincount(panel.cell, 0.5 / spread**2), variances)
    taus = slice(layout.errors, variances)
    information[taus] = count[taus] / (2 * (theta[taus] + np.median(error) / 2) ** 2)
    for_pairs = np.full(layout.size - variances, panel.cell_size.mean() ** -0.5)
    return np.append(information**-0.5, for_pairs)


def _joint_scale(layout: Layout, theta: Array) -> Array:
    spread = theta[layout.error] + np.median(theta[layout.error])
    information = layout.design.T @ (layout.panel.cell_size / spread)
    return np.append(information**-0.5, _scale(layout, theta))


def _maximise(
    objective: Objective,
    point: Array,
    scale_at: Callable[[Array], Array],
    lowest: Array,
    highest: Array,
) -> tuple[Array, float]:
    """L-BFGS-B, restarted in fresh units until no parameter could gain anything."""

    def loss(step: Array, origin: Array, scale: Array, base: float) -> tuple[float, Array]:
        try:
            value, gradient = objective(np.clip(origin + step * scale, lowest, highest))
        except np.linalg.LinAlgError:  # an impossible set of correlations: turn back
            return 1e3 * (1 + step @ step), 2e3 * step
        return base - value, -gradient * scale

    value = objective(point)[0]
    for _ in range(_ROUNDS):
        scale = scale_at(point)
        low = (lowest - point) / scale
        high = (highest - point) / scale
        best = minimize(
            loss,
            np.zeros(len(point)),
            args=(point, scale, value),
            jac=True,
            method="L-BFGS-B",
            bounds=Bounds(low, high),
            options={"maxiter": _ITERATIONS, "ftol": 1e-14, "gtol": 2e-5, "maxcor": 30},
        )
        point = np.clip(point + best.x * scale, lowest, highest)
        value = value - best.fun
        # The projected gradient, which leaves out a slope that only leads past a bound.
        slope = np.abs(np.clip(best.x - best.jac, low, high) - best.x).max()
        if slope < 1e-4 or (slope < 2e-2 and -best.fun < 1e-6):
            return point, float(value)
    raise NotAssessed(
        "the fit did not converge. Choose a simpler bias or error, or a coarser grouping.",
        kind=ReasonKind.OBSTACLE,
    )


def _information(objective: Objective, point: Array, scale: Array, free: Array) -> Array:
    """The free rows of the observed information in units of `scale`, by differences of slopes."""
    here = objective(point)[1]
    rows = [here - objective(point + step)[1] for step in 1e-4 * np.diag(scale)[free]]
    return np.reshape(rows, (-1, len(point))) * scale / 1e-4


def _inverse(information: Array, scale: Array, free: Array) -> Array:
    """The covariances of all parameters: NaN if they are not free, or the likelihood is flat."""
    result = np.full((len(free), len(free)), np.nan)
    information = (information + information.T) / 2
    diagonal = np.diag(information)
    if not free.any() or not (diagonal > 0).all():
        return result
    if np.linalg.eigvalsh(information / np.sqrt(np.outer(diagonal, diagonal)))[0] > 1e-4:
        result[np.ix_(free, free)] = np.linalg.inv(information) * np.outer(scale[free], scale[free])
    return result
