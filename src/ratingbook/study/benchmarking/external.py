"""A bank's grades against external ratings."""

import numpy as np
import pandas as pd

from ratingbook.errors import NotAssessed
from ratingbook.methods.benchmarking.agreement import Agreement, rating_agreement
from ratingbook.study.analysis import assessed
from ratingbook.study.counts import Chapter, lacking


class ExternalResults(Chapter):
    @assessed
    def matrix(self) -> pd.DataFrame:
        """Obligors by grade (rows) and external rating (columns), on their common scale."""
        self.counts.need("external_rating", "grade")
        scale = self.counts.portfolio.common_scale
        if scale is None:
            raise NotAssessed(
                "needs a map of the external ratings, which are on another scale.",
                setting="portfolio.external_scale",
            )
        grade, notch, n = self.counts.arrays("grade", "external_notch", "obligors")
        rated = ~np.isnan(notch) & (n > 0)
        size = len(scale.notches)
        if not rated.any():
            raise lacking("external_rating")
        cells = np.bincount(
            scale.own[grade[rated]] * size + notch[rated].astype(int), n[rated], size**2
        )
        table = pd.DataFrame(cells.reshape(size, size), scale.notches, scale.notches)
        used = np.flatnonzero(table.any(axis=0) | table.any(axis=1))
        return table.iloc[used[0] : used[-1] + 1, used[0] : used[-1] + 1]

    @assessed
    def agreement(self) -> Agreement:
        return rating_agreement(self.matrix, level=self.bank.level)

    @assessed
    def past_the_scale(self) -> float:
        """The obligors whose external rating is default, or worse than any grade of the bank."""
        scale = self.counts.portfolio.common_scale
        size = self.matrix.sum()
        assert scale is not None
        return float(size[size.index.isin(scale.notches[scale.own.max() + 1 :])].sum())

    @assessed
    def basis(self) -> str:
        scale = self.counts.portfolio.common_scale
        return scale.basis if scale else ""
