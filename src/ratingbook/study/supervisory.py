"""A bank's results for the supervisory chapter."""

import numpy as np
import pandas as pd

from ratingbook.bank.portfolio.data import ALL_PERIODS
from ratingbook.errors import NotAssessed
from ratingbook.methods import _discrimination as discrimination
from ratingbook.methods import _migration as migration
from ratingbook.methods import _stability as stability
from ratingbook.methods._checks import Array, ratio
from ratingbook.study.counts import Chapter
from ratingbook.study.lazy import assessed, attempt

EXITS = ["(defaulted)", "(left)"]


class SupervisoryResults(Chapter):
    @assessed
    def auc_tests(self) -> pd.DataFrame:
        """The current AUC, and that of pooled periods, against development if it is given."""
        n, d = self.counts.graded("obligors", "defaults")
        years = list((attempt(lambda: self.counts.period_grades) or {}).values())
        spans = {"last three periods": years[-3:]} if len(years) > 3 else {}
        spans |= {"all periods": years} if len(years) > 1 else {}
        results = {}
        if self.counts.portfolio.period != ALL_PERIODS or len(years) < 2:
            results["this period"] = discrimination.auc(np.arange(len(n)), d, n)
        for name in reversed(spans) if not results else spans:
            counts = (
                np.array([table[x] for table in spans[name]]) for x in ("obligors", "defaults")
            )
            results[name] = stability.pooled_auc(*counts)
        initial = self.bank.development.auc
        rows = []
        for name, result in results.items():
            test = (
                stability.auc_test(result, initial) if initial and result.auc_se else (None, None)
            )
            rows.append((name, result.defaults, result.auc, result.auc_se, initial, *test))
        numbers = ["defaults", "auc", "auc_se", "initial_auc", "statistic", "p_value"]
        return pd.DataFrame(rows, columns=["sample", *numbers]).astype(
            dict.fromkeys(numbers, float)
        )

    @assessed
    def migrations(self) -> pd.DataFrame:
        """Obligors by starting grade (rows) and by final grade, default or departure."""
        self.counts.need("grade")
        portfolio, rows = self.counts.portfolio, self.counts.rows
        size = len(portfolio.grades)
        if "next_grade" in rows:
            d = rows["defaults"] if "defaults" in rows else 0 * rows["obligors"]
            cell = rows["grade"] * (size + 2) + rows["next_grade"]
            moves = np.bincount(cell, rows["obligors"] - d, size * (size + 2)).reshape(size, -1)
            moves[:, size] += np.bincount(rows["grade"], d, size)
        elif portfolio.moves is not None:
            moves = portfolio.moves
        else:
            raise NotAssessed(
                'needs a "next_grade" column, or "obligor" and "period" for two periods.'
            )
        if not moves[:, :size].any():
            raise NotAssessed("needs obligors that are rated at both dates, and there is none.")
        return pd.DataFrame(moves, index=portfolio.grades, columns=[*portfolio.grades, *EXITS])

    @assessed
    def migration_span(self) -> str:
        if "next_grade" in self.counts.rows:
            return "from the grade to the next grade"
        return "from " + " to ".join(self.counts.portfolio.periods[-2:])

    @assessed
    def migration_summary(self) -> pd.DataFrame:
        table = self.migrations.to_numpy()
        moves, total = table[:, :-2], table.sum()
        upper, lower = migration.bandwidths(moves)
        row = {
            "obligors": total,
            "unchanged_share": np.trace(moves) / total,
            "defaulted_share": table[:, -2].sum() / total,
            "left_share": table[:, -1].sum() / total,
            "upper_bandwidth": upper,
            "lower_bandwidth": lower,
        }
        return pd.DataFrame([row])

    @assessed
    def migration_tests(self) -> pd.DataFrame:
        table, grades = self.migrations.to_numpy(), self.migrations.index
        tests = migration.z_tests(table[:, :-2], table.sum(axis=1))
        return tests.assign(
            from_grade=grades[tests["from_grade"]], to_grade=grades[tests["to_grade"]]
        )

    @assessed
    def concentration(self) -> pd.DataFrame:
        (n,), rows = self.counts.graded("obligors"), self.counts.rows
        cv, index = stability.concentration(n)
        initial, shares = self.bank.development.concentration_cv, self._development_shares()
        if initial is None and shares is not None:
            initial = stability.concentration(shares)[0]
        exposure = (
            np.bincount(rows["grade"], rows["exposure"].fillna(0), len(n))
            if "exposure" in rows
            else 0 * n
        )
        row = {
            "cv": cv,
            "herfindahl": index,
            "exposure_herfindahl": stability.concentration(exposure)[1] if exposure.any() else None,
            "initial_cv": initial,
            "p_value": None if initial is None else stability.concentration_p(cv, initial, len(n)),
        }
        return pd.DataFrame([row], dtype=float)

    @assessed
    def stability(self) -> tuple[pd.DataFrame, str]:
        """The stability index by grade, and what it is measured against."""
        (n,), reference, against = (
            self.counts.graded("obligors"),
            self._development_shares(),
            "development",
        )
        if reference is None:
            years = attempt(lambda: self.counts.period_grades) or {}
            if len(years) < 2:
                raise NotAssessed(
                    "needs development.grade_shares in bank.yml, or an earlier period."
                )
            (against, earlier), (_, latest) = list(years.items())[-2:]
            n, reference = latest["obligors"].to_numpy(), earlier["obligors"].to_numpy()
        return self.counts.grades[["grade"]].join(stability.stability_index(n, reference)), against

    def _development_shares(self) -> Array | None:
        given = self.bank.development.grade_shares
        if not any(given.values()):
            return None
        shares = np.zeros(len(self.counts.portfolio.grades))
        for grade, share in given.items():
            shares[self.counts.position(grade, "development.grade_shares")] += share
        return ratio(shares, shares.sum())
