"""A bank's grades under Larson's tests and their exact relatives."""

from dataclasses import asdict

import numpy as np
import pandas as pd

from ratingbook.errors import NotAssessed
from ratingbook.methods.backtesting.correlation import (
    CorrelationEstimate,
    estimate_asset_correlation,
)
from ratingbook.methods.backtesting.cutoffs import swap_sets
from ratingbook.methods.backtesting.decisions import capital_range, extrapolate_pds
from ratingbook.methods.backtesting.fit import (
    Brier,
    ChiSquare,
    brier_score,
    chi_square,
    hosmer_lemeshow,
    pd_groups,
)
from ratingbook.methods.backtesting.grades import (
    backtest,
    grade_report,
    holm_adjustment,
    portfolio_test,
)
from ratingbook.methods.backtesting.granularity import neighbour_mse
from ratingbook.methods.backtesting.periods import combine_p_values, normal_test
from ratingbook.methods.backtesting.power import (
    default_rate_band,
    power_curves,
    power_table,
    total_power,
)
from ratingbook.methods.core import basel
from ratingbook.methods.core.checks import Array, ratio
from ratingbook.methods.core.cutoffs import cheapest_cutoff, cutoff_table
from ratingbook.methods.core.one_factor import upper_tail
from ratingbook.methods.core.total_defaults import total_tail
from ratingbook.study.analysis import assessed, attempt, stacked
from ratingbook.study.counts import Chapter, tested

BOOKED_SHARE = 0.7


class BacktestResults(Chapter):
    @assessed
    def grade_report(self) -> pd.DataFrame:
        self.counts.need("grade", "defaults")
        table = self.counts.grades
        n, d, p = _columns(table)
        report = grade_report(n, d, np.nan_to_num(p), grades=list(table["grade"]))
        return report.assign(pd=[*p, n[n > 0] @ p[n > 0] / n.sum()])

    @assessed.with_weights
    def grades(self) -> pd.DataFrame:
        self.counts.need("pd", "grade", "defaults")
        return self._test_grades(self.counts.grades)

    @assessed.with_weights
    def portfolio(self) -> dict[str, float]:
        self.counts.need("pd", "defaults")
        if "grade" in self.counts.rows:
            return self._test_total(self.counts.grades)
        self.need_unweighted()
        return self._test_total(pd_groups(*self.counts.by_pd, 50))

    @assessed
    def power(self) -> pd.DataFrame:
        table, n, p = self._occupied()
        result = power_table(
            n,
            p,
            level=self.bank.level,
            asset_correlation=self.settings.asset_correlation,
            pd_multiple=self.bank.pd_multiple,
            power=self.bank.rules.power,
        )
        return table[["grade", "obligors", "pd"]].join(result)

    @assessed
    def power_curves(self) -> pd.DataFrame:
        table, n, p = self._occupied()
        multiples = np.geomspace(1, 10, 25)
        independent, correlated = (
            power_curves(n, p, multiples, level=self.bank.level, asset_correlation=x).to_numpy()
            for x in (0.0, self.settings.asset_correlation)
        )
        grid = {
            "grade": np.tile(table["grade"], len(multiples)),
            "pd_multiple": np.repeat(multiples, len(n)),
        }
        return pd.DataFrame(
            grid | {"power": independent.ravel(), "correlated_power": correlated.ravel()}
        )

    @assessed
    def bands(self) -> pd.DataFrame:
        """The default rates that the exact two-sided tests let pass."""
        self.counts.need("pd", "grade", "defaults")
        table, n, p = self._occupied()
        independent, correlated = (
            default_rate_band(n, p, confidence=self.settings.confidence, asset_correlation=x)
            for x in (0.0, self.settings.asset_correlation)
        )
        return (
            table[["grade", "pd"]]
            .assign(
                default_rate=table["defaults"] / n,
                lower=independent["lower"],
                upper=independent["upper"],
                correlated_lower=correlated["lower"],
                correlated_upper=correlated["upper"],
            )
            .sort_values("pd", kind="stable", ignore_index=True)
        )

    @assessed
    def chi_square(self) -> ChiSquare:
        p, n, d = self.counts.graded("pd", "obligors", "defaults")
        return chi_square(n, d, p, grades=self.counts.portfolio.grades)

    @assessed
    def fit_tests(self) -> pd.DataFrame:
        """The chi-square test over grades, and its two relatives over groups of PDs."""
        self.counts.need("pd", "defaults")
        pooled = self.counts.by_pd[::-1]
        groups = self.settings.buckets
        tests = {
            "chi-square over grades": lambda: self.chi_square,
            "Hosmer-Lemeshow": lambda: hosmer_lemeshow(*pooled, groups=groups),
            "modified Hosmer-Lemeshow": lambda: hosmer_lemeshow(
                *pooled, groups=groups, by_expected=True
            ),
        }
        rows = []
        for name, test in tests.items():
            try:
                rows.append({"test": name, **asdict(test()), "remark": "tested"})
            except NotAssessed as reason:
                rows.append({"test": name, "remark": str(reason)})
        numbers = ["statistic", "df", "p_value", "fitted_p", "small_groups", "simulated_p"]
        return pd.DataFrame(rows, columns=["test", *numbers, "remark"]).astype(
            dict.fromkeys(numbers, float)
        )

    @assessed
    def impossible_defaults(self) -> float:
        """The defaults of obligors whose PD is 0."""
        self.counts.need("pd", "defaults")
        _, d, p = self.counts.by_pd
        return float(d[p == 0].sum())

    @assessed.with_weights
    def pds_vary_within_grades(self) -> bool:
        self.counts.need("pd")
        rows = self.counts.pooled
        grades = attempt(lambda: self.counts.grades)
        if grades is None:
            return True
        gap = grades["pd"].to_numpy()[rows["grade"].to_numpy()]
        gap -= (pds := rows["pd"].to_numpy())
        return not (np.abs(gap, out=gap) <= 1e-5 * pds).all()

    @assessed
    def brier(self) -> Brier:
        self.counts.need("pd", "defaults")
        return brier_score(*self.counts.by_pd[::-1])

    @assessed
    def error_rates(self) -> pd.DataFrame:
        """About 200 cut-offs at most, among them the cheapest and the one that attains KS."""
        ranking = self.counts.ranking
        cost_ratio = self.settings.cost_ratio
        table = cutoff_table(ranking, cost_ratio)
        marks = {
            "KS": cheapest_cutoff(ranking).risk,
            "cheapest": cheapest_cutoff(ranking, cost_ratio).risk,
        }
        spread = np.linspace(0, len(table) - 1, min(len(table), 201)).round()
        table = table[table.index.isin(spread) | table["risk"].isin(marks.values())]
        marked = [
            " and ".join(name for name, at in marks.items() if at == x) or "no"
            for x in table["risk"]
        ]
        table = table.assign(risk=[self._cutoff_name(x) for x in table["risk"]], optimal=marked)
        return table.rename(columns={"risk": "rejected"}).reset_index(drop=True)

    @assessed
    def swap_sets(self) -> pd.DataFrame:
        risk, other, d, n = self.counts.with_challenger()
        line = cheapest_cutoff(self.counts.ranking, self.settings.cost_ratio).risk
        return swap_sets(risk, other, defaults=d, obligors=n, cutoff=line)

    @assessed
    def granularity(self) -> pd.DataFrame:
        """The pooling question with the PDs taken as true, and with the default rates."""
        (n,) = self.counts.graded("obligors")
        table = self.counts.grades
        truths = {"PD": table["pd"].to_numpy(), "default rate": ratio(table["defaults"], n)}
        tables = [
            neighbour_mse(n, np.nan_to_num(p), grades=list(table["grade"])).assign(
                taken_as_true=name
            )
            for name, p in truths.items()
            if not np.isnan(p[n > 0]).any()
        ]
        if not tables:
            self.counts.need("pd")
        return pd.concat(tables, ignore_index=True)

    @assessed
    def reject_inference(self) -> pd.DataFrame:
        n, d = self.counts.graded("obligors", "defaults")
        booked = min(int(np.searchsorted(np.cumsum(n) / n.sum(), BOOKED_SHARE)) + 1, len(n) - 1)
        return self.counts.grades[["grade"]].join(extrapolate_pds(n, d, booked=max(booked, 1)))

    @assessed
    def capital(self) -> pd.DataFrame:
        table, n, p = self._occupied()
        capital = capital_range(
            n,
            p,
            confidence=self.settings.confidence,
            lgd=self.settings.lgd,
            pd_floor=self.settings.floor_in_force,
        )
        return table[["grade", "obligors"]].join(capital)

    @assessed.with_weights
    def by_segment(self) -> pd.DataFrame:
        self.counts.need("pd", "grade", "defaults", "segment")
        parts = self.counts.segment_grades.items()
        return pd.DataFrame([{"segment": x} | self._test_total(table) for x, table in parts])

    @assessed.with_weights
    def by_segment_and_grade(self) -> pd.DataFrame:
        self.counts.need("pd", "grade", "defaults", "segment")
        cells = _stack(self.counts.segment_grades, "segment")
        table = cells[["segment"]].join(self._test_grades(cells))
        for test in ("binomial_p", "correlated_p"):  # each segment is a family of its own
            p_values = table[test].to_numpy()
            own = np.split(p_values, np.flatnonzero(np.diff(pd.factorize(table["segment"])[0])) + 1)
            table[f"{test}_holm"] = np.concatenate(list(map(holm_adjustment, own)))
        return table

    @assessed.with_weights
    def by_period_and_grade(self) -> pd.DataFrame:
        self.counts.need("grade", "defaults", "period")
        periods = self.counts.all_periods
        if len(periods) < 2:
            raise NotAssessed("needs at least two periods.")
        table = _stack({x: self.counts.by_grade(rows) for x, rows in periods.items()}, "period")
        table["default_rate"] = table["defaults"] / table["obligors"]
        if "pd" in self.counts.rows:
            n, d, p = tested(table)
            table["correlated_p"] = upper_tail(n, d, p, self._correlation(p))
        return table

    @assessed.with_weights
    def by_period(self) -> pd.DataFrame:
        rows = []
        for period, table in self.by_period_and_grade.groupby("period", sort=False):
            n, d, p = _columns(table)
            row = {
                "period": period,
                "obligors": n.sum(),
                "defaults": d.sum(),
                "pd": n @ p / n.sum(),
            }
            row["default_rate"] = d.sum() / n.sum()
            if "correlated_p" in table:
                n, d, p = tested(table)
                row["correlated_p"] = total_tail(n, d.sum(), p, self._correlation(p))
            rows.append(row)
        return pd.DataFrame(rows)

    @assessed
    def multi_year(self) -> pd.DataFrame:
        """Each grade over all periods, and in the last row the whole portfolio."""
        self.counts.need("pd", "grade", "defaults", "period")
        cells = self._apart(self.by_period_and_grade)
        parts = [(grade, cells[cells["grade"] == grade]) for grade in self.counts.portfolio.grades]
        rows = [self._over_years(grade, part, part) for grade, part in parts if len(part)]
        table = pd.DataFrame([*rows, self._over_years("Total", cells, self._apart(self.by_period))])
        for test in ("binomial_p", "combined_p"):
            table[f"{test}_holm"] = [*holm_adjustment(table[test].to_numpy()[:-1]), np.nan]
        return table

    @assessed.with_weights
    def correlation(self) -> CorrelationEstimate:
        """From the history if it has counts, and else from the portfolio's periods."""
        history = self.counts.data.history
        if history is not None and history.counts is not None:
            cells = history.counts
        elif self.counts.data.portfolio is None or "period" not in self.counts.rows:
            raise NotAssessed(
                "needs several periods.",
                'Supply a "period" column, or a history with obligors and defaults.',
            )
        else:
            self.need_unweighted()
            cells = self._apart(self.by_period_and_grade)
        n = cells.pivot(index="period", columns="grade", values="obligors").fillna(0).to_numpy()
        d = cells.pivot(index="period", columns="grade", values="defaults").fillna(0).to_numpy()
        return estimate_asset_correlation(n, d, confidence=self.settings.confidence)

    def _apart(self, table: pd.DataFrame) -> pd.DataFrame:
        if len(self.counts.periods) < 2:
            raise NotAssessed("needs at least two periods whose windows do not overlap.")
        return table[table["period"].isin(list(self.counts.periods))]

    def _over_years(self, name: str, cells: pd.DataFrame, years: pd.DataFrame) -> dict[str, object]:
        n, d, p = _columns(cells)
        normal_p = attempt(normal_test, years["default_rate"], years["pd"].clip(upper=1))
        return {
            "grade": name,
            "periods": len(years),
            "defaults": d.sum(),
            "expected_defaults": n @ p,
            "binomial_p": total_tail(n, d.sum(), p),
            "too_high_p": total_tail(n, n.sum() - d.sum(), 1 - p),
            "normal_p": np.nan if normal_p is None else normal_p,
            "combined_p": combine_p_values(years["correlated_p"].to_numpy()),
            "power": total_power(n, p, self.bank.level, self.bank.pd_multiple),
        }

    def _correlation(self, p: Array) -> Array:
        return basel.asset_correlation(p, self.settings.asset_correlation)

    def _occupied(self) -> tuple[pd.DataFrame, Array, Array]:
        self.counts.need("pd", "grade")
        table = self.counts.grades[self.counts.grades["obligors"] > 0].reset_index(drop=True)
        n, _, p = _columns(table)
        return table, n, p

    def _test_grades(self, table: pd.DataFrame) -> pd.DataFrame:
        n, d, p = tested(table)
        result = backtest(
            n,
            d,
            np.nan_to_num(p),
            grades=list(table["grade"]),
            confidence=self.settings.confidence,
            asset_correlation=self.settings.asset_correlation,
            pd_multiple=self.bank.pd_multiple,
            level=self.bank.level,
        )
        n, d, _ = _columns(table)
        return result.assign(obligors=n, defaults=d, default_rate=ratio(d, n), pd=p)

    def _test_total(self, table: pd.DataFrame) -> dict[str, float]:
        held = table["obligors"].to_numpy() > 0
        table = table if held.all() else table[held]
        test = portfolio_test(
            *tested(table),
            level=self.bank.level,
            asset_correlation=self.settings.asset_correlation,
            pd_multiple=self.bank.pd_multiple,
        )
        result = asdict(test)
        if self.counts.is_weighted:
            n = table["obligors"].sum()
            d = table["defaults"].sum()
            expected = table["obligors"] @ table["pd"]
            result |= {"obligors": n, "defaults": d, "default_rate": d / n, "pd": expected / n}
        return result

    def _cutoff_name(self, risk: float) -> str:
        column = self.counts.ranked_by
        portfolio = self.counts.portfolio
        if np.isinf(risk):
            return "nobody"
        if column == "grade":
            return f"{portfolio.grades[int(risk)]} and worse"
        sign = portfolio.directions.get(column, (1, ""))[0]
        return f"{column} {sign * risk:.10g} and {'above' if sign > 0 else 'below'}"


def _columns(table: pd.DataFrame) -> tuple[Array, Array, Array]:
    return table["obligors"].to_numpy(), table["defaults"].to_numpy(), table["pd"].to_numpy()


def _stack(tables: dict[str, pd.DataFrame], name: str) -> pd.DataFrame:
    """One table from several, without the empty grades."""
    table = stacked(tables, name)
    return table[table["obligors"] > 0].reset_index(drop=True)
