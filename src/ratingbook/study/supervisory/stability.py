"""Has a bank's rating changed: its AUC, its migrations and its mix of grades?"""

from dataclasses import asdict
from typing import NamedTuple

import numpy as np
import pandas as pd

from ratingbook.bank.portfolio.data import ALL_PERIODS
from ratingbook.errors import NotAssessed, Reason
from ratingbook.methods.core.checks import Array
from ratingbook.methods.discrimination.auc import Discrimination
from ratingbook.methods.supervisory.migration import (
    DEFAULTED,
    LEFT,
    OTHER_MODEL,
    jumps,
    migration_bandwidths,
    migration_z_tests,
    persistence,
)
from ratingbook.methods.supervisory.stability import (
    Change,
    auc_fall,
    concentration,
    pooled_auc,
    rise_test,
    shift_test,
    stability_index,
)
from ratingbook.study.analysis import assessed, attempt
from ratingbook.study.counts import Chapter
from ratingbook.study.subjects import Sample

_MOST_PERCENT = 110  # whole numbers that add up to more are counts, and no rounded percentages

LAST_THREE_PERIODS = "last three periods"

_NO_REFERENCE = Reason(
    "needs an earlier period on the same scale, or the rating distribution at development.",
    "Give it as development.grade_shares in bank.yml.",
)


class Stability(NamedTuple):
    """The stability index by grade, and what it is measured against."""

    table: pd.DataFrame
    against: str


class _Profiles(NamedTuple):
    """Obligors by grade, and what to hold them against. Exact shares have an infinite size."""

    obligors: Array
    reference: Array
    reference_size: float
    reference_name: str


class SupervisoryResults(Chapter):
    @assessed.with_weights
    def auc_tests(self) -> pd.DataFrame:
        """The current AUC, and that of pooled periods, against development if it is given."""
        self.counts.need("grade", "defaults")
        initial_auc = self.bank.development.auc
        rows = []
        for sample, result in self._aucs().items():
            row = {
                "sample": sample,
                "defaults": result.defaults,
                "auc": result.auc,
                "auc_se": result.auc_se,
                "initial_auc": initial_auc,
            }
            if initial_auc and result.auc_se:
                row |= asdict(auc_fall(result, initial_auc))
            rows.append(row)
        numbers = ["defaults", "auc", "auc_se", "initial_auc", "statistic", "p_value"]
        table = pd.DataFrame(rows, columns=["sample", *numbers])
        return table.astype(dict.fromkeys(numbers, float))

    def _aucs(self) -> dict[str, Discrimination]:
        """For each sample. The first is the one that is validated."""
        years = self._years_to_pool()
        is_pooled = self.counts.portfolio.period == ALL_PERIODS
        stands_alone = not is_pooled and self.counts.rows["defaults"].any()
        samples = list(self.auc_spans)
        aucs = {}
        if len(years) < 2 or stands_alone:
            aucs[str(Sample.THIS_PERIOD)] = self.counts.measure(self.counts.rows, "grade")
        else:
            samples.reverse()  # all periods together take the place of this one
        for sample in samples:
            tables = [years[period] for period in self.auc_spans[sample]]
            obligors = np.array([table["obligors"] for table in tables])
            defaults = np.array([table["defaults"] for table in tables])
            pooled = attempt(pooled_auc, obligors, defaults)
            if pooled:
                aucs[sample] = pooled
        if not aucs:
            raise NotAssessed("needs at least one default and one survivor.")
        return aucs

    @assessed.with_weights
    def auc_spans(self) -> dict[str, list[str]]:
        """The periods of each pooled sample in `auc_tests`."""
        periods = list(self._years_to_pool())
        spans: dict[str, list[str]] = {}
        if len(periods) > 3:
            spans[LAST_THREE_PERIODS] = periods[-3:]
        if len(periods) > 1:
            spans[str(Sample.ALL_PERIODS)] = periods
        return spans

    def _years_to_pool(self) -> dict[str, pd.DataFrame]:
        if self.counts.is_weighted:
            return {}
        return attempt(lambda: self.counts.period_grades) or {}

    @assessed
    def migrations(self) -> pd.DataFrame:
        """Obligors by starting grade (rows) and by final grade, default or departure."""
        self.counts.need("grade")
        portfolio = self.counts.portfolio
        rows = self.counts.rows
        if "next_grade" in rows:
            moves = self.counts.moves(rows)
        elif portfolio.moves is not None:
            moves = portfolio.moves.counts
        else:
            raise NotAssessed(
                "needs the grades at the end of the period.",
                'Supply a "next_grade" column, or "obligor" and "period" for two periods that lie '
                "the length of a window apart.",
            )
        if not moves[:, : len(portfolio.grades)].any():
            raise NotAssessed("needs obligors that are rated at both dates, and there is none.")
        columns = [*portfolio.grades, DEFAULTED, LEFT, OTHER_MODEL]
        table = pd.DataFrame(moves, index=portfolio.grades, columns=columns)
        if self.bank.portfolio and self.bank.portfolio.other_model:
            return table
        return table.iloc[:, : self.counts.states.other_model]

    @assessed
    def periods_compared(self) -> tuple[str, str] | None:
        """The two whose grades give the migrations, unless each row has its grade at the end."""
        moves = self.counts.portfolio.moves
        if "next_grade" in self.counts.rows or moves is None:
            return None
        return moves.start, moves.end

    @assessed
    def migration_span(self) -> str:
        if self.counts.portfolio.cohorts is not None:
            return "from the start of the window to its end"
        if self.periods_compared is None:
            return "from the grade to the next grade"
        start, end = self.periods_compared
        return f"from {start} to {end}"

    @assessed
    def migration_summary(self) -> pd.DataFrame:
        table = self.migrations.to_numpy()
        states = self.counts.states
        between_grades = table[:, : states.grades]
        total = table.sum()
        bandwidths = migration_bandwidths(between_grades)
        rank_correlation, lower, upper = persistence(between_grades, self.bank.level)
        row = {
            "obligors": total,
            "unchanged_share": np.trace(between_grades) / total,
            "defaulted_share": table[:, states.default].sum() / total,
            "left_share": table[:, states.not_rated :].sum() / total,
            "upper_bandwidth": bandwidths.upper,
            "lower_bandwidth": bandwidths.lower,
            "rank_correlation": rank_correlation,
            "rank_correlation_lower": lower,
            "rank_correlation_upper": upper,
        }
        return pd.DataFrame([row])

    @assessed
    def migration_tests(self) -> pd.DataFrame:
        table = self.migrations.to_numpy()
        grades = self.counts.portfolio.grades
        between_grades = table[:, : len(grades)]
        tests = migration_z_tests(between_grades, obligors=table.sum(axis=1), grades=grades)
        return tests.join(jumps(between_grades, tests["p_value"].to_numpy()))

    @assessed
    def concentration(self) -> pd.DataFrame:
        (obligors,) = self.counts.graded("obligors")
        initial_shares = self._development_shares()
        initial_cv = self.bank.development.concentration_cv
        if initial_cv is None and initial_shares is not None:
            initial_cv = concentration(initial_shares).cv
        # The CV depends on the number of grades, so it is tested only where that is known to be the
        # same.
        is_comparable = self.bank.scale is not None or initial_shares is not None
        by_obligors = concentration(obligors, initial_cv=initial_cv if is_comparable else None)

        exposure_herfindahl = None
        rows = self.counts.rows
        if "exposure" in rows:
            exposures = np.bincount(rows["grade"], rows["exposure"].fillna(0), len(obligors))
            if exposures.any():
                exposure_herfindahl = concentration(exposures).herfindahl
        row = {
            "cv": by_obligors.cv,
            "herfindahl": by_obligors.herfindahl,
            "exposure_herfindahl": exposure_herfindahl,
            "initial_cv": initial_cv,
            "p_value": by_obligors.p_value,
        }
        return pd.DataFrame([row], dtype=float)

    @assessed
    def concentration_rise(self) -> Change:
        row = self.concentration.iloc[0]
        shares = self._development_shares()
        if np.isnan(row["initial_cv"]):
            raise NotAssessed(
                "needs the rating distribution at development, or its concentration.",
                setting="development.grade_shares or development.concentration_cv",
            )
        if np.isnan(row["p_value"]):
            raise NotAssessed(
                "needs the full rating scale, since concentration depends on the number of "
                "grades, and the portfolio does not show the empty ones.",
                setting="scale",
            )
        counted = self.bank.development.concentration_cv is None and _are_counts(shares)
        return rise_test(
            self.counts.graded("obligors")[0],
            row["initial_cv"],
            shares if counted else None,
            self.bank.rules.concentration_rise,
        )

    @assessed.with_weights
    def stability(self) -> Stability:
        profiles = self._profiles()
        terms = stability_index(profiles.obligors, profiles.reference)
        return Stability(self.counts.grades[["grade"]].join(terms), profiles.reference_name)

    @assessed
    def shift(self) -> Change:
        obligors, reference, reference_size, _ = self._profiles()
        return shift_test(obligors, reference, reference_size, self.bank.rules.psi_amber)

    @assessed
    def stability_tests(self) -> pd.DataFrame:
        tests = {
            "stability index": attempt(lambda: self.shift),
            "coefficient of variation": attempt(lambda: self.concentration_rise),
        }
        rows = [{"measure": name} | vars(test) for name, test in tests.items() if test]
        if not rows:
            raise NotAssessed(*_NO_REFERENCE)
        return pd.DataFrame(rows)

    def _profiles(self) -> _Profiles:
        """Against development if it is given, or else the last period against the one before."""
        (obligors,) = self.counts.graded("obligors")
        shares = self._development_shares()
        if shares is not None:
            size = shares.sum() if _are_counts(shares) else np.inf
            return _Profiles(obligors, shares, size, "development")
        years = attempt(lambda: self.counts.period_grades) or {}
        if len(years) < 2:
            raise NotAssessed(*_NO_REFERENCE)
        earlier, latest = list(years)[-2:]
        reference = years[earlier]["obligors"].to_numpy()
        return _Profiles(years[latest]["obligors"].to_numpy(), reference, reference.sum(), earlier)

    def _development_shares(self) -> Array | None:
        """The shares or counts by grade, as they were given."""
        given = self.bank.development.grade_shares
        if not any(given.values()):
            return None
        shares = np.zeros(len(self.counts.portfolio.grades))
        for grade, share in given.items():
            shares[self.counts.position(grade, "development.grade_shares")] += share
        return shares


def _are_counts(shares: Array | None) -> bool:
    return shares is not None and shares.sum() > _MOST_PERCENT and not (shares % 1).any()
