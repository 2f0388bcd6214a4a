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
        weight = patterns.count * self.shrink
        a, b = patterns.pairs
        entries = w[a] * ((a == b) * patterns.ratings[a] - w[b] * (patterns.has_pair @ weight))
        pull = patterns.score_sum - patterns.by_cell @ (weight * (patterns.means @ w))
        return patterns.projected(entries, design), (w * pull) @ design

    def evaluate(self, means: Array) -> tuple[float, Array, Array]:
        """The log-likelihood, and its gradient in the cells' means and in theta."""
        patterns = self.patterns
        w = self.precision
        shrink = self.shrink
        count = patterns.count
        owner = patterns.owner
        cell = patterns.cell
        gap = patterns.means.data - means[cell]
        spread = patterns.scatter @ w
        own = w[cell]
        lead = np.bincount(owner, own * gap, len(count))
        common = np.bincount(owner, own * spread, len(count))
        # Each rating less its obligor's posterior shift: the mean, and the sum of squares.
        residual = gap - (shrink * lead)[owner]
        pull = count[owner] * residual
        squares = patterns.squares - 2 * shrink[owner] * spread + (shrink**2 * common)[owner]
        squares = np.bincount(cell, squares + pull * residual, len(w))
        shifts = (common + count * lead**2) / self.growth**2

        quadratic = w @ squares + self.theta[self.tau] @ shifts
        log_det = patterns.ratings @ np.log(2 * np.pi / w) + count @ np.log(self.growth)
        by_error = w**2 * (squares + patterns.by_cell @ (count * shrink)) - w * patterns.ratings
        by_tau = shifts - count * self.total / self.growth
        size = len(self.theta)
        by_theta = np.bincount(self.layout.error, by_error, size)
        by_theta += np.bincount(self.tau, by_tau, size)
        return float(-(log_det + quadratic) / 2), w * np.bincount(cell, pull, len(w)), by_theta / 2
