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
            weighted_means = np.einsum("pab,pb->pa", weight, block.mean)
            vector += np.bincount(block.cells.ravel(), weighted_means.ravel(), len(vector))
        entries = np.bincount(patterns.has_pair.indices, np.concatenate(weights))
        return patterns.projected(entries, design), vector @ design

    def evaluate(self, means: Array) -> tuple[float, Array, Array]:
        """The log-likelihood, and its gradient in the cells' means and in theta."""
        layout = self.layout
        size = len(self.theta)
        log_likelihood = 0.0
        by_mean = np.zeros(len(means))
        by_theta = np.zeros(size)
        # In the subscripts, p is a pattern, and a and b are two of its ratings.
        for block, (inverse, log_det) in zip(self.blocks, self.inverses, strict=True):
            count = block.count
            cells = block.cells
            gap = block.mean - means[cells]
            # The sums of products about the model's means, S. The quadratic form is tr(Σ⁻¹ S).
            products = block.scatter + (count[:, None] * gap)[:, :, None] * gap[:, None, :]
            quadratic_form = np.einsum("pab,pab", inverse, products)
            constant = cells.shape[1] * np.log(2 * np.pi)
            log_likelihood -= (count @ (log_det + constant) + quadratic_form) / 2

            by_own_mean = count[:, None] * np.einsum("pab,pb->pa", inverse, gap)
            by_mean += np.bincount(cells.ravel(), by_own_mean.ravel(), len(means))

            # The gradient in the entries of Σ. A σ² stands on its diagonal, and τ² in every entry.
            by_entry = (inverse @ products @ inverse - count[:, None, None] * inverse) / 2
            by_error = np.einsum("paa->pa", by_entry)
            if layout.model.pairs:  # ρ σ_a σ_b stands off the diagonal
                pair, sigma_products = self._pairs(block)
                is_pair = pair >= 0
                by_correlation = by_entry * sigma_products
                by_theta += np.bincount(pair[is_pair], by_correlation[is_pair], size)
                through_pairs = by_correlation * np.where(is_pair, self.theta[pair], 0)
                by_error = by_error + through_pairs.sum(axis=2) / self.theta[layout.error[cells]]
            by_theta += np.bincount(layout.error[cells].ravel(), by_error.ravel(), size)
            by_theta += np.bincount(layout.tau[cells[:, 0]], np.einsum("pab->p", by_entry), size)
        return float(log_likelihood), by_mean, by_theta

    def _pairs(self, block: Block) -> tuple[Array, Array]:
        """For each two ratings: the index of their correlation or -1, and their sigmas' product."""
        raters = self.layout.panel.cell_rater[block.cells]
        sigma = np.sqrt(self.theta[self.layout.error[block.cells]])
        pair = self.layout.pair[raters[:, :, None], raters[:, None, :]]
        return pair, sigma[:, :, None] * sigma[:, None, :]

    def _invert(self, block: Block) -> tuple[Array, Array]:
        """Each pattern's inverse covariance and log-determinant."""
        error_variance = self.theta[self.layout.error[block.cells]]
        tau_squared = self.theta[self.layout.tau[block.cells[:, 0]]]
        diagonal = np.arange(error_variance.shape[1])
        if self.layout.model.pairs:
            pair, sigma_products = self._pairs(block)
            covariance = sigma_products * np.where(pair >= 0, self.theta[pair], 0)
            covariance[:, diagonal, diagonal] = error_variance
            np.linalg.cholesky(covariance)  # raises if the correlations are impossible together
            covariance += tau_squared[:, None, None]
            return np.linalg.inv(covariance), np.linalg.slogdet(covariance)[1]
        precision = 1 / error_variance  # diagonal plus rank one: the Sherman-Morrison formula
        growth = 1 + tau_squared * precision.sum(axis=1)
        inverse = (precision * (-tau_squared / growth)[:, None])[:, :, None] * precision[:, None, :]
        inverse[:, diagonal, diagonal] += precision
        return inverse, np.log(error_variance).sum(axis=1) + np.log(growth)
