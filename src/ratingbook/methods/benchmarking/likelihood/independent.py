"""The likelihood of uncensored ratings whose errors are independent.

An obligor's covariance is then diagonal plus rank one. By the Sherman-Morrison formula its inverse
is ``diag(w) - shrink w w'`` for the precisions w, so no matrix is formed for any obligor.
"""

from typing import Any

import numpy as np

from ratingbook.methods.benchmarking.likelihood.design import Layout
from ratingbook.methods.core.checks import Array


class Independent:
    """What `Gaussian` gives for a model without correlated raters.

    It is there for speed: it saves a third of a panel's analysis at 5,000 ratings, and over half at
    100,000. A test holds the two equal.

    Attributes
    ----------
    precision
        For each cell: w = 1 / σ².
    tau, total, growth, shrink
        For each pattern: the place of its τ² in theta, Σ w, 1 + τ² Σ w, and τ² over that.
    """

    def __init__(self, layout: Layout, theta: Array) -> None:
        self.layout = layout
        self.theta = theta
        self.patterns = layout.panel.patterns
        self.precision = 1 / theta[layout.error]
        self.tau = layout.tau[self.patterns.first_cell]
        self.total = self.patterns.members @ self.precision
        self.growth = 1 + theta[self.tau] * self.total
        self.shrink = theta[self.tau] / self.growth

    def normal_equations(self) -> tuple[Any, Array]:
        """The generalised least-squares equations for the mean parameters."""
        patterns = self.patterns
        w = self.precision
        design = self.layout.design
        shrinkage = patterns.count * self.shrink
        # The sum of all obligors' inverse covariances, for each pair of cells a and b.
        a, b = patterns.pairs
        diagonal = np.where(a == b, patterns.ratings[a], 0)
        entries = w[a] * (diagonal - w[b] * (patterns.has_pair @ shrinkage))
        # Each cell's scores, less their obligors' posterior shifts.
        net_scores = patterns.score_sum - patterns.by_cell @ (shrinkage * (patterns.means @ w))
        return patterns.projected(entries, design), (w * net_scores) @ design

    def evaluate(self, means: Array) -> tuple[float, Array, Array]:
        """The log-likelihood, and its gradient in the cells' means and in theta."""
        patterns = self.patterns
        w = self.precision
        shrink = self.shrink
        count = patterns.count
        owner = patterns.owner
        cell = patterns.cell

        # An obligor's posterior shift is `shrink` times Σ w (score - mean). Over a pattern's
        # obligors, that sum has this mean, and this sum of squares about it.
        gap = patterns.means.data - means[cell]
        cross_products = patterns.scatter @ w
        sum_mean = np.bincount(owner, w[cell] * gap, len(count))
        sum_scatter = np.bincount(owner, w[cell] * cross_products, len(count))

        # Each rating less its obligor's shift: by slot the mean and the sum, by cell the squares.
        mean_residual = gap - (shrink * sum_mean)[owner]
        residual_sum = count[owner] * mean_residual
        scatter = (
            patterns.squares - 2 * shrink[owner] * cross_products + (shrink**2 * sum_scatter)[owner]
        )
        residual_squares = np.bincount(cell, scatter + residual_sum * mean_residual, len(w))
        shift_squares = (sum_scatter + count * sum_mean**2) / self.growth**2  # in units of τ⁴

        quadratic_form = w @ residual_squares + self.theta[self.tau] @ shift_squares
        log_det = patterns.ratings @ np.log(2 * np.pi / w) + count @ np.log(self.growth)
        log_likelihood = float(-(log_det + quadratic_form) / 2)

        by_mean = w * np.bincount(cell, residual_sum, len(w))
        posterior_variances = patterns.by_cell @ (count * shrink)
        by_error = w**2 * (residual_squares + posterior_variances) - w * patterns.ratings
        by_tau = shift_squares - count * self.total / self.growth
        by_theta = np.bincount(self.layout.error, by_error, len(self.theta))
        by_theta += np.bincount(self.tau, by_tau, len(self.theta))
        return log_likelihood, by_mean, by_theta / 2
