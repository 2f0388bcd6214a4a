"""A bank's results for the discrimination chapter."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import ndtr

from ratingbook.errors import NotAssessed
from ratingbook.methods.core import basel
from ratingbook.methods.core.checks import Array
from ratingbook.methods.core.ranking import classes, equal_groups
from ratingbook.methods.discrimination.auc import Comparison, Discrimination, compare_auc, curves
from ratingbook.methods.discrimination.expected_ar import (
    ArDistribution,
    ar_distribution,
    expected_ar,
    expected_ar_given_total,
)
from ratingbook.study.analysis import assessed, attempt
from ratingbook.study.counts import Chapter

_MOST_CLASSES = 200


class _Profile(NamedTuple):
    """The obligors and the PD of each class of the rating, from the best."""

    obligors: Array
    pds: Array


@dataclass(frozen=True)
class Benchmarked:
    """An observed ranking beside the accuracy ratio that its PDs imply, if it has PDs.

    `economy_ar` is that ratio in a year which explains the number of defaults. `at_most_p` is the
    chance of so low a ratio in an average year.
    """

    observed: Discrimination
    expected_ar: float | None = None
    economy_ar: float = np.nan
    at_most_p: float = 0.0
    periods: int = 1

    @property
    def benchmark_ar(self) -> float:
        """The lower of the two, since the true correlation may be anything up to the setting."""
        assert self.expected_ar is not None
        return min(self.expected_ar, self.economy_ar)

    @property
    def shortfall(self) -> float:
        """In AUC: against the benchmark, or against chance if there are no PDs."""
        benchmark = 0 if self.expected_ar is None else self.benchmark_ar
        return (benchmark - self.observed.accuracy_ratio) / 2

    @property
    def shortfall_p(self) -> float:
        # The distribution knows neither the year's economy nor how few defaults there were.
        error = 2 * (self.observed.auc_se or 1e-12)
        return max(self.at_most_p, ndtr((self.observed.accuracy_ratio - self.benchmark_ar) / error))


class DiscriminationResults(Chapter):
    @assessed.with_weights
    def rating(self) -> Discrimination:
        """The rating's own AUC: on the grades if there are any."""
        return self.counts.measure(self.counts.rows, self.counts.ranked_by)

    @assessed.with_weights
    def measures(self) -> pd.DataFrame:
        """The same for the rating and for the score behind it."""
        results = {self.counts.ranked_by: self.rating}
        score = attempt(lambda: self.counts.measure(self.counts.rows, "score"))
        if score:
            results["score"] = score
        return pd.DataFrame(
            [{"ranking": name} | self._row(result) for name, result in results.items()]
        )

    @assessed.with_weights
    def curves(self) -> pd.DataFrame:
        return curves(self.counts.ranking)

    @assessed.with_weights
    def expected_ar(self) -> float:
        return expected_ar(*self._expected)

    @assessed
    def distribution(self) -> ArDistribution:
        return ar_distribution(*_merged(self._expected))

    @assessed
    def expected_range(self) -> pd.DataFrame:
        """The accuracy ratios that the PDs imply, and where the observed one falls."""
        distribution = self.distribution
        tail = (1 - self.settings.confidence) / 2
        row = {
            "expected_ar": self.expected_ar,
            "mean_ar": distribution.mean,
            "ar_sd": distribution.sd,
            "ar_lower": distribution.quantile(tail),
            "ar_upper": distribution.quantile(1 - tail),
        }
        benchmarked = attempt(lambda: self.benchmarked)
        if benchmarked:
            row |= {
                "accuracy_ratio": benchmarked.observed.accuracy_ratio,
                "at_most_p": benchmarked.at_most_p,
                "economy_ar": benchmarked.economy_ar,
                "shortfall_p": benchmarked.shortfall_p,
            }
        else:
            row |= dict.fromkeys(
                ["accuracy_ratio", "at_most_p", "economy_ar", "shortfall_p"], np.nan
            )
        return pd.DataFrame([row])

    @assessed.with_weights
    def benchmarked(self) -> Benchmarked:
        observed = self.rating
        try:
            benchmarked = self._benchmark(observed, self._expected)
            if self.counts.is_weighted:  # the distribution would take the sample for the whole
                return benchmarked
            return replace(
                benchmarked, at_most_p=self.distribution.at_most(observed.accuracy_ratio)
            )
        except NotAssessed:
            return Benchmarked(observed)

    @assessed.with_weights
    def judged(self) -> Benchmarked:
        """That of the period validated or, if that has too few defaults, of all periods pooled."""
        self.counts.need("defaults")
        if len(self.counts.portfolio.grades) == 1:
            raise NotAssessed("needs at least two grades.")
        portfolio = self.counts.portfolio
        has_enough = self.counts.rows["defaults"].sum() >= self.bank.rules.min_defaults
        if has_enough or portfolio.period not in portfolio.periods:
            return self.benchmarked
        by_grade = self.counts.ranked_by == "grade"
        rows = self.counts.pooled_past if by_grade else portfolio.past
        rows = rows[portfolio.apart[rows["period"]]]
        if rows["period"].nunique() == 1:
            return self.benchmarked
        if by_grade and "pd" in rows:  # the benchmark is that of today's PDs
            todays_pds = self.counts.todays_grades["pd"].to_numpy()[rows["grade"]]
            rows = rows.assign(pd=np.where(np.isnan(todays_pds), rows["pd"], todays_pds))
        return replace(self._benchmarked(rows), periods=rows["period"].nunique())

    @assessed.with_weights
    def benchmarked_segments(self) -> dict[str, Benchmarked]:
        """The segments that have both defaults and survivors."""
        segments = {}
        for name, rows in self.counts.segments.items():
            benchmarked = attempt(self._benchmarked, rows)
            if benchmarked:
                segments[name] = benchmarked
        return segments

    def _benchmarked(self, rows: pd.DataFrame) -> Benchmarked:
        observed = self.counts.measure(rows, self.counts.ranked_by)
        try:
            profile = self._profile(rows)
            benchmarked = self._benchmark(observed, profile)
            # The simulation could only raise the p-value.
            if benchmarked.shortfall_p > self.bank.level or self.counts.is_weighted:
                return benchmarked
            distribution = ar_distribution(*_merged(profile))
            return replace(benchmarked, at_most_p=distribution.at_most(observed.accuracy_ratio))
        except NotAssessed:
            return Benchmarked(observed)

    def _benchmark(self, observed: Discrimination, profile: _Profile) -> Benchmarked:
        obligors, pds = _merged(profile)
        correlations = basel.asset_correlation(pds, self.settings.asset_correlation)
        return Benchmarked(
            observed,
            expected_ar=expected_ar(*profile),
            economy_ar=expected_ar_given_total(obligors, pds, correlations, observed.defaults),
        )

    @assessed
    def challenger(self) -> Comparison:
        """The rating against its challenger, on the obligors that have both."""
        return compare_auc(*self.counts.with_challenger())

    @assessed.with_weights
    def by_segment(self) -> pd.DataFrame:
        return self._by("segment", self.counts.segments)

    @assessed.with_weights
    def by_period(self) -> pd.DataFrame:
        if len(self.counts.all_periods) < 2:
            raise NotAssessed("needs at least two periods.")
        return self._by("period", self.counts.all_periods)

    def _by(self, name: str, parts: dict[str, pd.DataFrame]) -> pd.DataFrame:
        self.counts.need("defaults")
        rows = []
        for label, part in parts.items():
            row = {
                name: label,
                "obligors": part["obligors"].sum(),
                "defaults": part["defaults"].sum(),
            }
            try:
                result = self.counts.measure(part, self.counts.ranked_by)
                rows.append(row | self._row(result) | {"remark": "measured"})
            except NotAssessed as reason:
                rows.append(row | {"remark": str(reason)})
        measures = ["auc", "auc_se", "accuracy_ratio", "ar_lower", "ar_upper", "ks"]
        return pd.DataFrame(rows, columns=[name, "obligors", "defaults", *measures, "remark"])

    def _row(self, result: Discrimination) -> dict[str, float]:
        lower, upper = result.accuracy_ratio_interval(self.settings.confidence)
        return {
            "obligors": result.obligors,
            "defaults": result.defaults,
            "auc": result.auc,
            "auc_se": np.nan if result.auc_se is None else result.auc_se,
            "accuracy_ratio": result.accuracy_ratio,
            "ar_lower": lower,
            "ar_upper": upper,
            "ks": result.ks,
        }

    @assessed.with_weights
    def _expected(self) -> _Profile:
        return self._profile(self.counts.rows)

    def _profile(self, rows: pd.DataFrame) -> _Profile:
        self.counts.need("pd")
        if self.counts.ranked_by == "grade":
            table = self.counts.grades if rows is self.counts.rows else self.counts.by_grade(rows)
            table = table[table["obligors"] > 0]
            return _Profile(table["obligors"].to_numpy(), table["pd"].to_numpy())
        _, codes = classes(rows[self.counts.ranked_by].to_numpy())
        obligors = np.bincount(codes, rows["obligors"])
        expected_defaults = np.bincount(codes, rows["obligors"] * rows["pd"])
        occupied = obligors > 0
        return _Profile(obligors[occupied], expected_defaults[occupied] / obligors[occupied])


def _merged(profile: _Profile) -> _Profile:
    """With a continuous score merged into narrow classes."""
    group = np.arange(len(profile.obligors))
    if len(group) > _MOST_CLASSES:
        group = equal_groups(profile.obligors, _MOST_CLASSES)
    obligors = np.bincount(group, profile.obligors)
    expected_defaults = np.bincount(group, profile.obligors * profile.pds)
    return _Profile(obligors, np.minimum(expected_defaults / obligors, 1))
