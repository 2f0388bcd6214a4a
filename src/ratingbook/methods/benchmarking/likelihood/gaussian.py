"""The likelihood of uncensored ratings and its gradient, in closed form."""

from typing import Any

import numpy as np

from ratingbook.methods.benchmarking.likelihood.design import Layout
from ratingbook.methods.benchmarking.likelihood.patterns import Block
from ratingbook.methods.core.checks import Array


class Gaussian:
    """The uncensored obligors of a panel, at one set of variances and correlations."""

    def __init__(self, layout: Layout, theta: Array) -> None:
        self.layout = layout
        self.theta = theta
        self.blocks = layout.panel.blocks
        self.inverses = [self._invert(block) for block in self.blocks]

    def normal_equations(self) -> tuple[Any, Array]:
        """The generalised least-squares equations for the mean parameters."""
        patterns = self.layout.panel.patterns
        design = self.layout.design
        weights = []
        vector = np.zeros(len(self.layout.error))
        for block, (inverse, _) in zip(self.blocks, self.inverses, strict=True):
            weight = inverse * block.count[:, None, None]
            weights.append(weight.ravel())
            pull = np.einsum("pab,pb->pa", weight, block.mean)
            vector += np.bincount(block.cells.ravel(), pull.ravel(), len(vector))
        entries = np.bincount(patterns.has_pair.indices, np.concatenate(weights))
        return patterns.projected(entries, design), vector @ design

    def evaluate(self, means: Array) -> tuple[float, Array, Array]:
        """The log-likelihood, and its gradient in the cells' means and in theta."""
        layout = self.layout
        size = len(self.theta)
        value = 0.0
        by_mean = np.zeros(len(means))
        by_theta = np.zeros(size)
        for block, (inverse, log_det) in zip(self.blocks, self.inverses, strict=True):
            count = block.count
            cells = block.cells
            gap = block.mean - means[cells]
            products = block.scatter + (count[:, None] * gap)[:, :, None] * gap[:, None, :]
            constant = cells.shape[1] * np.log(2 * np.pi)
            value -= (count @ (log_det + constant) + np.einsum("pab,pab", inverse, products)) / 2
            pull = count[:, None] * np.einsum("pab,pb->pa", inverse, gap)
            by_mean += np.bincount(cells.ravel(), pull.ravel(), len(means))
            by_entry = (inverse @ products @ inverse - count[:, None, None] * inverse) / 2
            by_error = np.einsum("paa->pa", by_entry)
            if layout.model.pairs:
                pair, scale = self._pairs(block)
                by_theta += np.bincount(pair[pair >= 0], (by_entry * scale)[pair >= 0], size)
                shared = by_entry * scale * np.where(pair >= 0, self.theta[pair], 0)
                by_error = by_error + shared.sum(axis=2) / self.theta[layout.error[cells]]
            by_theta += np.bincount(layout.error[cells].ravel(), by_error.ravel(), size)
            by_theta += np.bincount(layout.tau[cells[:, 0]], np.einsum("pab->p", by_entry), size)
        return float(value), by_mean, by_theta

    def _pairs(self, block: Block) -> tuple[Array, Array]:
        """For each two ratings: the index of their correlation or -1, and their sigmas' product."""
        raters = self.layout.panel.cell_rater[block.cells]
        sigma = np.sqrt(self.theta[self.layout.error[block.cells]])
        pair = self.layout.pair[raters[:, :, None], raters[:, None, :]]
        return pair, sigma[:, :, None] * sigma[:, None, :]

    def _invert(self, block: Block) -> tuple[Array, Array]:
        """Each pattern's inverse covariance and log-determinant."""
        error = self.theta[self.layout.error[block.cells]]
        tau2 = self.theta[self.layout.tau[block.cells[:, 0]]]
        diagonal = np.arange(error.shape[1])
        if self.layout.model.pairs:
            pair, scale = self._pairs(block)
            covariance = scale * np.where(pair >= 0, self.theta[pair], 0)
            covariance[:, diagonal, diagonal] = error
            np.linalg.cholesky(covariance)  # raises if the correlations are impossible together
            covariance += tau2[:, None, None]
            return np.linalg.inv(covariance), np.linalg.slogdet(covariance)[1]
        precision = 1 / error  # diagonal plus rank one: the Sherman-Morrison formula
        growth = 1 + tau2 * precision.sum(axis=1)
        inverse = (precision * (-tau2 / growth)[:, None])[:, :, None] * precision[:, None, :]
        inverse[:, diagonal, diagonal] += precision
        return inverse, np.log(error).sum(axis=1) + np.log(growth)
