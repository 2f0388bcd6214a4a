"""A bank's results for the discrimination chapter."""

from dataclasses import asdict, dataclass, replace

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
        return pd.DataFrame([{"ranking": name} | self._row(x) for name, x in results.items()])

    @assessed.with_weights
    def curves(self) -> pd.DataFrame:
        return curves(self.counts.ranking)

    @assessed.with_weights
    def expected_ar(self) -> float:
        return expected_ar(*self._expected)

    @assessed
    def distribution(self) -> ArDistribution:
        return ar_distribution(*_merged(*self._expected))

    @assessed
    def reach(self) -> pd.DataFrame:
        """The accuracy ratios that the PDs imply, and where the observed one falls."""
        spread = self.distribution
        tail = (1 - self.settings.confidence) / 2
        row = {
            "expected_ar": self.expected_ar,
            "mean_ar": spread.mean,
            "ar_sd": spread.sd,
            "ar_lower": spread.quantile(tail),
            "ar_upper": spread.quantile(1 - tail),
        }
        row |= dict.fromkeys(["accuracy_ratio", "at_most_p", "economy_ar", "shortfall_p"], np.nan)
        found = attempt(lambda: self.benchmarked)
        if found:
            row |= {
                "accuracy_ratio": found.observed.accuracy_ratio,
                "at_most_p": found.at_most_p,
                "economy_ar": found.economy_ar,
                "shortfall_p": found.shortfall_p,
            }
        return pd.DataFrame([row])

    @assessed.with_weights
    def benchmarked(self) -> Benchmarked:
        observed = self.rating
        try:
            found = self._benchmark(observed, self._expected)
            if self.counts.is_weighted:  # the distribution would take the sample for the whole
                return found
            return replace(found, at_most_p=self.distribution.at_most(observed.accuracy_ratio))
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
        found = {
            name: attempt(self._benchmarked, rows) for name, rows in self.counts.segments.items()
        }
        return {name: each for name, each in found.items() if each}

    def _benchmarked(self, rows: pd.DataFrame) -> Benchmarked:
        observed = self.counts.measure(rows, self.counts.ranked_by)
        try:
            profile = self._profile(rows)
            found = self._benchmark(observed, profile)
            # The simulation could only raise the p-value.
            if found.shortfall_p > self.bank.level or self.counts.is_weighted:
                return found
            spread = ar_distribution(*_merged(*profile))
            return replace(found, at_most_p=spread.at_most(observed.accuracy_ratio))
        except NotAssessed:
            return Benchmarked(observed)

    def _benchmark(self, observed: Discrimination, profile: tuple[Array, Array]) -> Benchmarked:
        n, p = _merged(*profile)
        rho = basel.asset_correlation(p, self.settings.asset_correlation)
        return Benchmarked(
            observed,
            expected_ar(*profile),
            expected_ar_given_total(n, p, rho, observed.defaults),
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
        row = {
            name: np.nan if x is None else x for name, x in asdict(result).items() if name != "ks"
        }
        lower, upper = result.accuracy_ratio_interval(self.settings.confidence)
        return row | {"ar_lower": lower, "ar_upper": upper, "ks": result.ks}

    @assessed.with_weights
    def _expected(self) -> tuple[Array, Array]:
        return self._profile(self.counts.rows)

    def _profile(self, rows: pd.DataFrame) -> tuple[Array, Array]:
        """The obligors and the PD of each class of the rating."""
        self.counts.need("pd")
        if self.counts.ranked_by == "grade":
            table = self.counts.grades if rows is self.counts.rows else self.counts.by_grade(rows)
            n = table["obligors"].to_numpy()
            p = table["pd"].to_numpy()
            return n[n > 0], p[n > 0]
        risk = rows[self.counts.ranked_by].to_numpy()
        n = rows["obligors"].to_numpy()
        p = rows["pd"].to_numpy()
        codes = classes(risk)[1]
        size = np.bincount(codes, n)
        return size[size > 0], np.bincount(codes, n * p)[size > 0] / size[size > 0]


def _merged(n: Array, p: Array) -> tuple[Array, Array]:
    """A profile, with a continuous score merged into narrow classes."""
    group = equal_groups(n, _MOST_CLASSES) if len(n) > _MOST_CLASSES else np.arange(len(n))
    size = np.bincount(group, n)
    return size, np.minimum(np.bincount(group, n * p) / size, 1)
