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
        grade, external_notch, obligors = self.counts.arrays("grade", "external_notch", "obligors")
        rated = ~np.isnan(external_notch) & (obligors > 0)
        if not rated.any():
            raise lacking("external_rating")
        notches = len(scale.notches)
        cell = scale.own[grade[rated]] * notches + external_notch[rated].astype(int)
        counts = np.bincount(cell, obligors[rated], notches**2).reshape(notches, notches)
        table = pd.DataFrame(counts, scale.notches, scale.notches)
        # Empty notches between the used ones stay, since distances are counted in notches.
        used = np.flatnonzero(table.any(axis=0) | table.any(axis=1))
        span = slice(used[0], used[-1] + 1)
        return table.iloc[span, span]

    @assessed
    def agreement(self) -> Agreement:
        return rating_agreement(self.matrix, level=self.bank.level)

    @assessed
    def past_the_scale(self) -> float:
        """The obligors whose external rating is default, or worse than any grade of the bank."""
        by_external_rating = self.matrix.sum()
        scale = self.counts.portfolio.common_scale
        assert scale is not None
        beyond = scale.notches[scale.own.max() + 1 :]
        return float(by_external_rating[by_external_rating.index.isin(beyond)].sum())

    @assessed
    def basis(self) -> str:
        scale = self.counts.portfolio.common_scale
        return scale.basis if scale else ""
