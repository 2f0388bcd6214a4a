"""The likelihood of obligors with a rating at the PD floor (Hornik et al. 2008, section 4).

Such a rating says only that the rater's own score was at or below the floor. The obligor's
latent score is integrated out numerically, and the gradient is a posterior mean.
"""

import numpy as np
from scipy.special import log_ndtr

from ratingbook.methods.benchmarking.likelihood.design import Layout
from ratingbook.methods.core.checks import Array
from ratingbook.methods.core.numerics import panels

_LOG_ROOT_2PI = np.log(2 * np.pi) / 2


class Censored:
    """The posterior of the latent deviation u for each obligor with a censored rating.

    Attributes
    ----------
    obligors, mean, variance
        Those obligors, and the moments of their u.
    owner, cell, hidden, gap, error
        For each of their ratings: its obligor's place among them, its cell, whether it is censored,
        its score less its cell's mean, and its σ².
    """

    def __init__(self, layout: Layout, means: Array, theta: Array) -> None:
        panel = layout.panel
        self.layout = layout
        self.theta = theta
        rows = np.flatnonzero(panel.has_censored[panel.obligor])
        self.obligors, self.owner = np.unique(panel.obligor[rows], return_inverse=True)
        self.cell = panel.cell[rows]
        self.hidden = panel.censored[rows]
        self.gap = panel.score[rows] - means[self.cell]
        self.error = theta[layout.error[self.cell]]
        self.tau = layout.tau[panel.cell[panel.starts[self.obligors]]]

        # The prior and the uncensored ratings together are one normal density in u.
        seen = np.where(self.hidden, 0, 1 / self.error)
        precision = 1 / theta[self.tau] + np.bincount(self.owner, seen)
        centre = np.bincount(self.owner, seen * self.gap) / precision
        own = np.where(self.hidden, 0, -np.log(self.error) / 2 - _LOG_ROOT_2PI)
        constant = np.bincount(self.owner, own - seen * self.gap**2 / 2)
        constant += (precision * centre**2 - np.log(theta[self.tau])) / 2 - _LOG_ROOT_2PI

        # Each censored rating multiplies that by Φ((limit - u) / σ), the chance of so low a score.
        self._hidden_owner = self.owner[self.hidden]
        self._first = np.flatnonzero(np.diff(self._hidden_owner, prepend=-1))
        self._limit = self.gap[self.hidden]
        self._sigma = np.sqrt(self.error[self.hidden])
        u, weight = panels(self._edges(centre, precision))
        self._z = (self._limit[:, None] - u[self._hidden_owner]) / self._sigma[:, None]
        self._log_cdf = log_ndtr(self._z)
        logs = np.add.reduceat(self._log_cdf, self._first)
        logs -= precision[:, None] * (u - centre[:, None]) ** 2 / 2
        top = logs.max(axis=1)
        mass = weight * np.exp(logs - top[:, None])
        total = mass.sum(axis=1)
        self._posterior = mass / total[:, None]
        self.log_likelihood = float((constant + top + np.log(total)).sum())
        self.mean = (self._posterior * u).sum(axis=1)
        self.variance = (self._posterior * (u - self.mean[:, None]) ** 2).sum(axis=1)

    def gradient(self) -> tuple[Array, Array]:
        """The gradient in the cells' means and in theta."""
        residual = self.gap - self.mean[self.owner]
        by_mean = residual / self.error
        by_error = ((residual**2 + self.variance[self.owner]) / self.error - 1) / (2 * self.error)
        hazard = self._posterior[self._hidden_owner] * _hazard(self._z, self._log_cdf)
        by_mean[self.hidden] = -hazard.sum(axis=1) / self._sigma
        by_error[self.hidden] = -(hazard * self._z).sum(axis=1) / (2 * self._sigma**2)
        tau2 = self.theta[self.tau]
        size = len(self.theta)
        by_tau = ((self.mean**2 + self.variance) / tau2 - 1) / (2 * tau2)
        by_theta = np.bincount(self.layout.error[self.cell], by_error, size)
        by_theta += np.bincount(self.tau, by_tau, size)
        return np.bincount(self.cell, by_mean, len(self.layout.error)), by_theta

    def below_the_floor(self) -> Array:
        """The expected score of each censored rating, less its cell's mean."""
        hazard = (self._posterior[self._hidden_owner] * _hazard(self._z, self._log_cdf)).sum(axis=1)
        return self.mean[self._hidden_owner] - self._sigma * hazard

    def _edges(self, centre: Array, precision: Array) -> Array:
        """Panel edges around the posterior's mode, and around the floor that cuts it off first."""
        mode = centre
        for _ in range(50):
            z = (self._limit - mode[self._hidden_owner]) / self._sigma
            hazard = _hazard(z, log_ndtr(z))
            slope = precision * (centre - mode) - np.bincount(
                self._hidden_owner, hazard / self._sigma
            )
            bend = np.clip(hazard * (z + hazard), 0, 1) / self._sigma**2
            curvature = precision + np.bincount(self._hidden_owner, bend)
            mode = mode + slope / curvature
            if np.abs(slope / np.sqrt(curvature)).max() < 1e-3:
                break
        wide = precision[:, None] ** -0.5
        narrow = curvature[:, None] ** -0.5
        sharpest = np.lexsort((self._limit + 3 * self._sigma, self._hidden_owner))[self._first]
        cut = self._limit[sharpest, None] + self._sigma[sharpest, None] * np.array([-5, 0, 5])
        around = np.hstack([wide * np.array([-7.5, -3.5]), narrow * np.array([-4, 0, 3, 7.5])])
        edges = mode[:, None] + around
        return np.hstack([edges, np.clip(cut, edges[:, :1], edges[:, -1:])])


def _hazard(z: Array, log_cdf: Array) -> Array:
    return np.exp(-z * z / 2 - _LOG_ROOT_2PI - log_cdf)
