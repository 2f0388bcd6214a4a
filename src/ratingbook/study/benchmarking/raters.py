"""A panel of raters: who is biased, and who is noisy?"""

from dataclasses import replace

import numpy as np
import pandas as pd

from ratingbook.bank.panel import NO_GROUP, PanelData
from ratingbook.errors import InputError, NotAssessed, Reason
from ratingbook.methods.benchmarking.exposures import peer_gaps, scan_tests, single_tests
from ratingbook.methods.benchmarking.fit import RaterFit
from ratingbook.methods.benchmarking.likelihood.design import LINKS, OPTIONS
from ratingbook.methods.benchmarking.peers import bias_tests, noise_tests
from ratingbook.methods.benchmarking.residuals import (
    exposure_grid,
    exposure_residuals,
    panel_profile,
    ratings_by_group,
    residual_quantiles,
)
from ratingbook.methods.benchmarking.selection import Selection, candidates, select
from ratingbook.methods.core.numerics import normal_half_width
from ratingbook.settings import schema
from ratingbook.study.analysis import assessed
from ratingbook.study.counts import Chapter

_BANDS = "exposure band"
_NO_PANEL = Reason(
    "needs several raters' ratings of the same obligors.",
    'Supply a panel with the columns "obligor", "rater", and "pd" or "rating".',
)


class BenchmarkResults(Chapter):
    def need_unweighted(self) -> None:
        """A panel has no weights."""

    @assessed
    def selection(self) -> Selection:
        panel = self._panel
        options = self._options
        fixed = {name: getattr(options, name) for name in OPTIONS if getattr(options, name)}
        ratings = panel.ratings
        groupings = list(panel.groupings)
        # A named model is fitted on the named groups. The bands join only a search.
        is_named = bool(groupings) and "bias" in fixed and "error" in fixed
        if "exposure" in ratings and not is_named:
            ratings = ratings.assign(**{_BANDS: _exposure_bands(ratings)})
            groupings.append(_BANDS)
        models = [
            replace(model, pairs=tuple(panel.pairs)) for model in candidates(groupings, fixed)
        ]
        if not models:
            raise InputError(
                "A bias, error, mean or tau by group needs panel.group to name a column."
            )
        return select(
            ratings,
            models,
            link=options.link,
            pd_floor=options.pd_floor,
            sigma_floor=options.sigma_floor,
            confidence=self.settings.confidence,
            criterion=options.criterion,
            search_pairs=options.correlated_raters == "search",
            progress=self.progress,
        )

    @assessed
    def fit(self) -> RaterFit:
        return self.selection.fit

    @assessed
    def raters(self) -> pd.DataFrame:
        """The fit's table, and what each bias does to the PD of a typical obligor."""
        raters = self.fit.raters
        to_pd = LINKS[self._options.link].to_pd
        typical_score = self.fit.groups.set_index("group")["nu"][raters["group"]].to_numpy()
        biased_score = typical_score + raters["bias"]
        margin = normal_half_width(self.settings.confidence) * raters["bias_se"]
        return raters.assign(
            pd_ratio=to_pd(biased_score) / to_pd(typical_score),
            pd_ratio_lower=to_pd(biased_score - margin) / to_pd(typical_score),
            pd_ratio_upper=to_pd(biased_score + margin) / to_pd(typical_score),
        )

    @assessed
    def bias_tests(self) -> pd.DataFrame:
        material = self.bank.rules.rater_pd_ratio
        return bias_tests(self.selection.estimate, self.bank.level, material)

    @assessed
    def noise_tests(self) -> pd.DataFrame:
        return noise_tests(self.selection.estimate, self.bank.level)

    @assessed
    def is_by_exposure(self) -> bool:
        """The chosen model's groups are the exposure bands."""
        return self.selection.model.group == _BANDS

    @assessed
    def left_out(self) -> list[str]:
        """The raters that share no obligor with the others."""
        fitted = set(self.fit.raters["rater"])
        return [
            rater for rater in self._panel.ratings["rater"].cat.categories if rater not in fitted
        ]

    @assessed
    def profile(self) -> pd.DataFrame:
        return panel_profile(self._panel.ratings)

    @assessed
    def group_shares(self) -> pd.DataFrame:
        panel = self._panel
        if not panel.groupings:
            raise NotAssessed("needs groups of obligors.", setting="panel.group")
        return ratings_by_group(panel.ratings, panel.groupings[0])

    @assessed
    def boxes(self) -> pd.DataFrame:
        """Residuals by a grouping that the model did not use, if there is one."""
        unused = [name for name in self._panel.groupings if name != self.selection.model.group]
        return residual_quantiles(self.fit.residuals, by=unused[-1] if unused else None)

    @assessed
    def exposures(self) -> pd.DataFrame:
        self._need_exposures()
        return exposure_residuals(
            self.fit.residuals, large=self.settings.large_exposure_share, level=self.bank.level
        )

    @assessed
    def large_ratings(self) -> pd.DataFrame:
        return single_tests(
            self._peer_gaps,
            self._options.link,
            large=self.settings.large_exposure_share,
            level=self.bank.level,
            material=self.bank.rules.rater_pd_ratio,
        )

    @assessed
    def largest_exposures(self) -> pd.DataFrame:
        return scan_tests(
            self._peer_gaps,
            self._options.link,
            level=self.bank.level,
            material=self.bank.rules.rater_pd_ratio,
        )

    @assessed
    def exposure_grid(self) -> pd.DataFrame:
        return exposure_grid(self.exposures)

    @assessed
    def too_kind(self) -> pd.DataFrame:
        table = self.exposures[self.exposures["optimistic"]]
        columns = ["obligor", "rater", "exposure_share", "pd", "consensus_pd", "standardised"]
        return table[columns].sort_values(
            "exposure_share", ascending=False, kind="stable", ignore_index=True
        )

    @assessed
    def _peer_gaps(self) -> pd.DataFrame:
        self._need_exposures()
        # A bias by exposure band would absorb the very optimism that is sought.
        return peer_gaps(self.selection.estimate, pool_groups=self.is_by_exposure)

    def _need_exposures(self) -> None:
        table = self.fit.residuals
        if "exposure" not in table or not table["exposure"].sum() > 0:
            raise NotAssessed(
                "needs the raters' exposures.", 'Supply an "exposure" column in the panel.'
            )

    @property
    def _panel(self) -> PanelData:
        if self.counts.data.panel is None:
            raise NotAssessed(*_NO_PANEL)
        return self.counts.data.panel

    @property
    def _options(self) -> schema.Panel:
        if self.bank.panel is None:
            raise NotAssessed(*_NO_PANEL)
        return self.bank.panel


def _exposure_bands(ratings: pd.DataFrame) -> pd.Categorical:
    """Thirds of the obligors, by their total exposure over all raters."""
    obligor, _ = pd.factorize(ratings["obligor"])
    total = ratings["exposure"].groupby(obligor).sum(min_count=1)
    names = ["small", "medium", "large", NO_GROUP]
    third = np.searchsorted(total.quantile([1 / 3, 2 / 3]), total)
    band = np.where(total.isna(), names.index(NO_GROUP), third)
    return pd.Categorical.from_codes(band[obligor], names).remove_unused_categories()
