"""Has a bank's rating changed: its AUC, its migrations and its mix of grades?"""

from dataclasses import astuple

import numpy as np
import pandas as pd

from ratingbook.bank.portfolio.data import ALL_PERIODS
from ratingbook.errors import NotAssessed, Reason
from ratingbook.methods.core.checks import Array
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

_MOST_PERCENT = 110  # whole numbers that add up to more are counts, and no rounded percentages

_NO_REFERENCE = Reason(
    "needs an earlier period on the same scale, or the rating distribution at development.",
    "Give it as development.grade_shares in bank.yml.",
)


class SupervisoryResults(Chapter):
    @assessed.with_weights
    def auc_tests(self) -> pd.DataFrame:
        """The current AUC, and that of pooled periods, against development if it is given."""
        self.counts.need("grade", "defaults")
        years = self._years_to_pool()
        spans = self.auc_spans
        results = {}
        is_pooled = self.counts.portfolio.period == ALL_PERIODS
        if len(years) < 2 or (not is_pooled and self.counts.rows["defaults"].any()):
            results["this period"] = self.counts.measure(self.counts.rows, "grade")
        for name in reversed(spans) if not results else spans:
            counts = (
                np.array([years[period][x] for period in spans[name]])
                for x in ("obligors", "defaults")
            )
            pooled = attempt(pooled_auc, *counts)
            if pooled:
                results[name] = pooled
        if not results:
            raise NotAssessed("needs at least one default and one survivor.")
        initial = self.bank.development.auc
        rows = []
        for name, result in results.items():
            test = astuple(auc_fall(result, initial)) if initial and result.auc_se else (None, None)
            rows.append((name, result.defaults, result.auc, result.auc_se, initial, *test))
        numbers = ["defaults", "auc", "auc_se", "initial_auc", "statistic", "p_value"]
        return pd.DataFrame(rows, columns=["sample", *numbers]).astype(
            dict.fromkeys(numbers, float)
        )

    @assessed.with_weights
    def auc_spans(self) -> dict[str, list[str]]:
        """The periods of each pooled sample in `auc_tests`."""
        periods = list(self._years_to_pool())
        spans = {}
        if len(periods) > 3:
            spans["last three periods"] = periods[-3:]
        if len(periods) > 1:
            spans["all periods"] = periods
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
        size = len(portfolio.grades)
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
        if not moves[:, :size].any():
            raise NotAssessed("needs obligors that are rated at both dates, and there is none.")
        columns = [*portfolio.grades, DEFAULTED, LEFT, OTHER_MODEL]
        table = pd.DataFrame(moves, index=portfolio.grades, columns=columns)
        return (
            table if self.bank.portfolio and self.bank.portfolio.other_model else table.iloc[:, :-1]
        )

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
        moves = table[:, : len(table)]
        total = table.sum()
        upper, lower = astuple(migration_bandwidths(moves))
        row = {
            "obligors": total,
            "unchanged_share": np.trace(moves) / total,
            "defaulted_share": table[:, len(table)].sum() / total,
            "left_share": table[:, len(table) + 1 :].sum() / total,
            "upper_bandwidth": upper,
            "lower_bandwidth": lower,
        }
        names = ("rank_correlation", "rank_correlation_lower", "rank_correlation_upper")
        row |= dict(zip(names, persistence(moves, self.bank.level), strict=True))
        return pd.DataFrame([row])

    @assessed
    def migration_tests(self) -> pd.DataFrame:
        table = self.migrations.to_numpy()
        grades = self.migrations.index
        tests = migration_z_tests(table[:, : len(table)], table.sum(axis=1), grades=list(grades))
        return tests.join(jumps(table[:, : len(table)], tests["p_value"].to_numpy()))

    @assessed
    def concentration(self) -> pd.DataFrame:
        (n,) = self.counts.graded("obligors")
        rows = self.counts.rows
        initial = self.bank.development.concentration_cv
        shares = self._development_shares()
        if initial is None and shares is not None:
            initial = concentration(shares).cv
        exposure = (
            np.bincount(rows["grade"], rows["exposure"].fillna(0), len(n))
            if "exposure" in rows
            else 0 * n
        )
        on_one_scale = self.bank.scale is not None or shares is not None
        cv, index, p = astuple(concentration(n, initial_cv=initial if on_one_scale else None))
        row = {
            "cv": cv,
            "herfindahl": index,
            "exposure_herfindahl": concentration(exposure).herfindahl if exposure.any() else None,
            "initial_cv": initial,
            "p_value": p,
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
    def stability(self) -> tuple[pd.DataFrame, str]:
        """The stability index by grade, and what it is measured against."""
        n, reference, _, against = self._profiles()
        return self.counts.grades[["grade"]].join(stability_index(n, reference)), against

    @assessed
    def shift(self) -> Change:
        n, reference, size, _ = self._profiles()
        return shift_test(n, reference, size, self.bank.rules.psi_amber)

    @assessed
    def stability_tests(self) -> pd.DataFrame:
        tests = {
            "stability index": attempt(lambda: self.shift),
            "coefficient of variation": attempt(lambda: self.concentration_rise),
        }
        rows = [{"measure": name} | vars(x) for name, x in tests.items() if x]
        if not rows:
            raise NotAssessed(*_NO_REFERENCE)
        return pd.DataFrame(rows)

    def _profiles(self) -> tuple[Array, Array, float, str]:
        """Obligors by grade, the profile to hold them against, its size and its name."""
        (n,) = self.counts.graded("obligors")
        shares = self._development_shares()
        if shares is not None:
            return n, shares, shares.sum() if _are_counts(shares) else np.inf, "development"
        years = attempt(lambda: self.counts.period_grades) or {}
        if len(years) < 2:
            raise NotAssessed(*_NO_REFERENCE)
        (against, earlier), (_, latest) = list(years.items())[-2:]
        reference = earlier["obligors"].to_numpy()
        return latest["obligors"].to_numpy(), reference, reference.sum(), against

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
