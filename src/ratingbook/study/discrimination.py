"""A bank's results for the discrimination chapter."""

from dataclasses import asdict

import numpy as np
import pandas as pd
from scipy.special import ndtr

from ratingbook.errors import NotAssessed
from ratingbook.methods import _basel as basel
from ratingbook.methods import _discrimination as discrimination
from ratingbook.methods._checks import Array
from ratingbook.methods._discrimination import Comparison, Discrimination
from ratingbook.methods._expected_ar import (
    ArDistribution,
    ar_distribution,
    expected_ar,
    expected_ar_given_total,
)
from ratingbook.methods._ranking import classes, equal_groups
from ratingbook.study.counts import Chapter
from ratingbook.study.lazy import assessed, attempt

_MOST_CLASSES = 200


class DiscriminationResults(Chapter):
    @assessed
    def rating(self) -> Discrimination:
        """The rating's own AUC: on the grades if there are any."""
        return discrimination.measure(self.counts.ranking)

    @assessed
    def measures(self) -> pd.DataFrame:
        """The same for the rating and for the score behind it."""
        results = {self.counts.ranked_by: self.rating}
        if score := attempt(lambda: discrimination.measure(self.counts.score_ranking)):
            results["score"] = score
        return pd.DataFrame([{"ranking": name} | self._row(x) for name, x in results.items()])

    @assessed
    def curves(self) -> pd.DataFrame:
        return discrimination.curves(self.counts.ranking)

    @assessed
    def expected_ar(self) -> float:
        return expected_ar(*self._expected)

    @assessed
    def distribution(self) -> ArDistribution:
        return ar_distribution(*self._classes)

    @assessed
    def _classes(self) -> tuple[Array, Array]:
        """`_expected`, with a continuous score merged into narrow classes."""
        n, p = self._expected
        group = equal_groups(n, _MOST_CLASSES) if len(n) > _MOST_CLASSES else np.arange(len(n))
        size = np.bincount(group, n)
        return size, np.minimum(np.bincount(group, n * p) / size, 1)

    @assessed
    def reach(self) -> pd.DataFrame:
        """What the PDs promise, and where the observed accuracy ratio falls."""
        spread, tail = self.distribution, (1 - self.settings.confidence) / 2
        row = {
            "expected_ar": self.expected_ar,
            "mean_ar": spread.mean,
            "ar_sd": spread.sd,
            "ar_lower": spread.quantile(tail),
            "ar_upper": spread.quantile(1 - tail),
        }
        row |= dict.fromkeys(["accuracy_ratio", "at_most_p", "economy_ar", "shortfall_p"], np.nan)
        if found := attempt(lambda: self.rating):
            (n, p), observed = self._classes, found.accuracy_ratio
            rho = basel.asset_correlation(p, self.settings.asset_correlation)
            this_year = expected_ar_given_total(n, p, rho, found.defaults)
            # The distribution knows neither the year's economy nor how few defaults there were.
            allowing = ndtr(
                (observed - min(this_year, self.expected_ar)) / (2 * (found.auc_se or 1e-12))
            )
            row |= {
                "accuracy_ratio": observed,
                "at_most_p": spread.at_most(observed),
                "economy_ar": this_year,
            }
            row["shortfall_p"] = max(row["at_most_p"], allowing)
        return pd.DataFrame([row])

    @assessed
    def challenger(self) -> Comparison:
        """The rating against its challenger, on the obligors that have both."""
        return discrimination.compare(*self.counts.with_challenger())

    @assessed
    def by_segment(self) -> pd.DataFrame:
        return self._by("segment", self.counts.segments)

    @assessed
    def by_period(self) -> pd.DataFrame:
        if len(self.counts.periods) < 2:
            raise NotAssessed("needs at least two periods.")
        return self._by("period", self.counts.periods)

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
                result = discrimination.measure(self.counts.ranking_of(part, self.counts.ranked_by))
                rows.append(row | self._row(result) | {"remark": "measured"})
            except NotAssessed as reason:
                rows.append(row | {"remark": str(reason)})
        measures = ["auc", "auc_se", "accuracy_ratio", "ar_lower", "ar_upper", "ks"]
        return pd.DataFrame(rows, columns=[name, "obligors", "defaults", *measures, "remark"])

    def _row(self, result: Discrimination) -> dict[str, float]:
        row = {
            name: np.nan if x is None else x for name, x in asdict(result).items() if name != "ks"
        }
        lower, upper = result.interval(self.settings.confidence)
        return row | {"ar_lower": lower, "ar_upper": upper, "ks": result.ks}

    @assessed
    def _expected(self) -> tuple[Array, Array]:
        """The obligors and the PD of each class of the rating."""
        if self.counts.ranked_by == "grade":
            n, p = self.counts.graded("obligors", "pd")
            return n[n > 0], p[n > 0]
        risk, n, p = self.counts.arrays(self.counts.ranked_by, "obligors", "pd")
        codes = classes(risk)[1]
        size = np.bincount(codes, n)
        return size[size > 0], np.bincount(codes, n * p)[size > 0] / size[size > 0]
