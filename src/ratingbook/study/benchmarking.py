"""A bank's results for the benchmarking chapter."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ratingbook.bank.panel import NO_GROUP, PanelData
from ratingbook.errors import InputError, NotAssessed
from ratingbook.methods._checks import normal_half_width
from ratingbook.methods._latent import exposures, peers, residuals, selection
from ratingbook.methods._latent.design import LINKS, OPTIONS
from ratingbook.methods._latent.fit import RaterFit
from ratingbook.methods._latent.selection import Selection
from ratingbook.settings import schema
from ratingbook.study.counts import Chapter
from ratingbook.study.lazy import assessed

_BANDS = "exposure band"


class BenchmarkResults(Chapter):
    take_weights = None  # a panel has none

    @assessed
    def selection(self) -> Selection:
        panel, settings = self._panel()
        ratings, groupings = panel.ratings, list(panel.groupings)
        fixed = {name: value for name in OPTIONS if (value := getattr(settings, name))}
        # A named model is fitted on the named groups. The bands join only a search.
        if "exposure" in ratings and not (groupings and {"bias", "error"} <= fixed.keys()):
            ratings, groupings = (
                ratings.assign(**{_BANDS: _exposure_bands(ratings)}),
                [*groupings, _BANDS],
            )
        models = [
            replace(x, pairs=tuple(panel.pairs)) for x in selection.candidates(groupings, fixed)
        ]
        if not models:
            raise InputError(
                "A bias, error, mean or tau by group needs panel.group to name a column."
            )
        return selection.select(
            ratings,
            models,
            link=settings.link,
            pd_floor=settings.pd_floor,
            sigma_floor=settings.sigma_floor,
            confidence=self.settings.confidence,
            criterion=settings.criterion,
            search_pairs=settings.correlated_raters == "search",
            progress=self.progress,
        )

    @assessed
    def fit(self) -> RaterFit:
        return self.selection.fit

    @assessed
    def raters(self) -> pd.DataFrame:
        """The fit's table, and what each bias does to the PD of a typical obligor."""
        raters, to_pd = self.fit.raters, LINKS[self._panel()[1].link][1]
        nu = self.fit.groups.set_index("group")["nu"][raters["group"]].to_numpy()
        half = normal_half_width(self.settings.confidence) * raters["bias_se"]
        shifts = {"pd_ratio": 0, "pd_ratio_lower": -half, "pd_ratio_upper": half}
        return raters.assign(
            **{name: to_pd(nu + raters["bias"] + x) / to_pd(nu) for name, x in shifts.items()}
        )

    @assessed
    def bias_tests(self) -> pd.DataFrame:
        material = self.bank.rules.rater_pd_ratio
        return peers.bias_tests(self.selection.estimate, self.bank.level, material)

    @assessed
    def noise_tests(self) -> pd.DataFrame:
        return peers.noise_tests(self.selection.estimate, self.bank.level)

    @assessed
    def is_by_exposure(self) -> bool:
        """The chosen model's groups are the exposure bands."""
        return self.selection.model.group == _BANDS

    @assessed
    def left_out(self) -> list[str]:
        """The raters that share no obligor with the others."""
        fitted = set(self.fit.raters["rater"])
        return [
            rater
            for rater in self._panel()[0].ratings["rater"].cat.categories
            if rater not in fitted
        ]

    @assessed
    def profile(self) -> pd.DataFrame:
        return residuals.panel_profile(self._panel()[0].ratings)

    @assessed
    def group_shares(self) -> pd.DataFrame:
        panel = self._panel()[0]
        if not panel.groupings:
            raise NotAssessed("needs a grouping column, named as panel.group.")
        return residuals.group_shares(panel.ratings[panel.groupings[0]])

    @assessed
    def boxes(self) -> pd.DataFrame:
        """Residuals by a grouping that the model did not use, if there is one."""
        unused = [name for name in self._panel()[0].groupings if name != self.selection.model.group]
        return residuals.residual_boxes(self.fit.residuals, unused[-1] if unused else None)

    @assessed
    def exposures(self) -> pd.DataFrame:
        self._need_exposures()
        return residuals.exposure_residuals(
            self.fit.residuals, self.settings.large_exposure_share, self.bank.level
        )

    @assessed
    def large_ratings(self) -> pd.DataFrame:
        return exposures.single_tests(
            self._peer_gaps,
            self._panel()[1].link,
            large=self.settings.large_exposure_share,
            level=self.bank.level,
            material=self.bank.rules.rater_pd_ratio,
        )

    @assessed
    def largest_exposures(self) -> pd.DataFrame:
        return exposures.scan_tests(
            self._peer_gaps,
            self._panel()[1].link,
            level=self.bank.level,
            material=self.bank.rules.rater_pd_ratio,
        )

    @assessed
    def exposure_grid(self) -> pd.DataFrame:
        return residuals.exposure_grid(self.exposures)

    @assessed
    def too_kind(self) -> pd.DataFrame:
        table = self.exposures[self.exposures["too_kind"]]
        columns = ["obligor", "rater", "exposure_share", "pd", "consensus_pd", "standardised"]
        return table[columns].sort_values(
            "exposure_share", ascending=False, kind="stable", ignore_index=True
        )

    @assessed
    def _peer_gaps(self) -> pd.DataFrame:
        self._need_exposures()
        # A bias by exposure band would absorb the very optimism that is sought.
        return exposures.peer_gaps(self.selection.estimate, pool_groups=self.is_by_exposure)

    def _need_exposures(self) -> None:
        table = self.fit.residuals
        if "exposure" not in table or not table["exposure"].sum() > 0:
            raise NotAssessed('needs an "exposure" column in the panel.')

    def _panel(self) -> tuple[PanelData, schema.Panel]:
        if self.counts.data.panel is None or self.bank.panel is None:
            raise NotAssessed(
                'needs a panel with the columns "obligor", "rater", and "pd" or "rating".'
            )
        return self.counts.data.panel, self.bank.panel


def _exposure_bands(ratings: pd.DataFrame) -> pd.Categorical:
    """Thirds of the obligors, by their total exposure over all raters."""
    obligor = pd.factorize(ratings["obligor"])[0]
    total = ratings["exposure"].groupby(obligor).sum(min_count=1)
    band = np.searchsorted(total.quantile([1 / 3, 2 / 3]), total)
    codes = np.where(total.isna(), 3, band)[obligor]
    return pd.Categorical.from_codes(
        codes, ["small", "medium", "large", NO_GROUP]
    ).remove_unused_categories()
