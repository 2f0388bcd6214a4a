"""A bank's grades under Larson's tests and their exact relatives."""

from collections.abc import Callable
from dataclasses import asdict

import numpy as np
import pandas as pd

from ratingbook.errors import NotAssessed, Reason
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
from ratingbook.study.analysis import assessed, attempt, result_or_reason, stacked
from ratingbook.study.counts import Chapter, counted_groups, effective_groups

BOOKED_SHARE = 0.7
"""The share of obligors, from the best, that reject inference takes as booked."""

_MOST_CUTOFFS = 201


class BacktestResults(Chapter):
    @assessed
    def grade_report(self) -> pd.DataFrame:
        self.counts.need("grade", "defaults")
        table = self.counts.grades
        obligors, defaults, pds = counted_groups(table)
        report = grade_report(obligors, defaults, np.nan_to_num(pds), grades=list(table["grade"]))
        # The method takes no unknown PD, so those are put back here.
        occupied = obligors > 0
        mean_pd = obligors[occupied] @ pds[occupied] / obligors.sum()
        return report.assign(pd=[*pds, mean_pd])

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
        table, obligors, pds = self._occupied()
        result = power_table(
            obligors,
            pds,
            level=self.bank.level,
            asset_correlation=self.settings.asset_correlation,
            pd_multiple=self.bank.pd_multiple,
            power=self.bank.rules.power,
        )
        return table[["grade", "obligors", "pd"]].join(result)

    @assessed
    def power_curves(self) -> pd.DataFrame:
        table, obligors, pds = self._occupied()
        multiples = np.geomspace(1, 10, 25)

        def powers(correlation: float | str) -> Array:
            curves = power_curves(
                obligors, pds, multiples, level=self.bank.level, asset_correlation=correlation
            )
            return curves.to_numpy().ravel()

        return pd.DataFrame(
            {
                "grade": np.tile(table["grade"], len(multiples)),
                "pd_multiple": np.repeat(multiples, len(table)),
                "power": powers(0.0),
                "correlated_power": powers(self.settings.asset_correlation),
            }
        )

    @assessed
    def bands(self) -> pd.DataFrame:
        """The default rates that the exact two-sided tests let pass."""
        self.counts.need("pd", "grade", "defaults")
        table, obligors, pds = self._occupied()
        confidence = self.settings.confidence
        independent = default_rate_band(obligors, pds, confidence=confidence, asset_correlation=0.0)
        correlated = default_rate_band(
            obligors, pds, confidence=confidence, asset_correlation=self.settings.asset_correlation
        )
        bands = table[["grade", "pd"]].assign(
            default_rate=table["defaults"] / obligors,
            lower=independent["lower"],
            upper=independent["upper"],
            correlated_lower=correlated["lower"],
            correlated_upper=correlated["upper"],
        )
        return bands.sort_values("pd", kind="stable", ignore_index=True)

    @assessed
    def chi_square(self) -> ChiSquare:
        pds, obligors, defaults = self.counts.graded("pd", "obligors", "defaults")
        return chi_square(obligors, defaults, pds, grades=self.counts.portfolio.grades)

    @assessed
    def fit_results(self) -> dict[str, ChiSquare | Reason]:
        """The chi-square test over grades, and its two relatives over groups of PDs."""
        self.counts.need("pd", "defaults")
        obligors, defaults, pds = self.counts.by_pd
        groups = self.settings.buckets
        tests: dict[str, Callable[[], ChiSquare]] = {
            "chi-square over grades": lambda: self.chi_square,
            "Hosmer-Lemeshow": lambda: hosmer_lemeshow(
                pds, defaults=defaults, obligors=obligors, groups=groups
            ),
            "modified Hosmer-Lemeshow": lambda: hosmer_lemeshow(
                pds, defaults=defaults, obligors=obligors, groups=groups, by_expected=True
            ),
        }
        return {name: result_or_reason(test) for name, test in tests.items()}

    @assessed
    def fit_tests(self) -> pd.DataFrame:
        rows = []
        for name, result in self.fit_results.items():
            if isinstance(result, Reason):
                rows.append({"test": name, "remark": str(result)})
            else:
                rows.append({"test": name, **asdict(result), "remark": "tested"})
        numbers = ["statistic", "df", "p_value", "fitted_p", "small_groups", "simulated_p"]
        table = pd.DataFrame(rows, columns=["test", *numbers, "remark"])
        return table.astype(dict.fromkeys(numbers, float))

    @assessed
    def impossible_defaults(self) -> float:
        """The defaults of obligors whose PD is 0."""
        self.counts.need("pd", "defaults")
        _, defaults, pds = self.counts.by_pd
        return float(defaults[pds == 0].sum())

    @assessed.with_weights
    def pds_vary_within_grades(self) -> bool:
        self.counts.need("pd")
        grades = attempt(lambda: self.counts.grades)
        if grades is None:
            return True
        rows = self.counts.pooled
        pds = rows["pd"].to_numpy()
        grade_pds = grades["pd"].to_numpy()[rows["grade"].to_numpy()]
        return not (np.abs(grade_pds - pds) <= 1e-5 * pds).all()

    @assessed
    def brier(self) -> Brier:
        self.counts.need("pd", "defaults")
        obligors, defaults, pds = self.counts.by_pd
        return brier_score(pds, defaults=defaults, obligors=obligors)

    @assessed
    def error_rates(self) -> pd.DataFrame:
        """About 200 cut-offs at most, among them the cheapest and the one that attains KS."""
        ranking = self.counts.ranking
        cost_ratio = self.settings.cost_ratio
        table = cutoff_table(ranking, cost_ratio)
        optima = {
            "KS": cheapest_cutoff(ranking).risk,
            "cheapest": cheapest_cutoff(ranking, cost_ratio).risk,
        }
        evenly_spaced = np.linspace(0, len(table) - 1, min(len(table), _MOST_CUTOFFS)).round()
        table = table[table.index.isin(evenly_spaced) | table["risk"].isin(optima.values())]

        def optimal_for(risk: float) -> str:
            names = [name for name, optimum in optima.items() if optimum == risk]
            return " and ".join(names) or "no"

        table = table.assign(
            risk=[self._cutoff_name(risk) for risk in table["risk"]],
            optimal=[optimal_for(risk) for risk in table["risk"]],
        )
        return table.rename(columns={"risk": "rejected"}).reset_index(drop=True)

    @assessed
    def swap_sets(self) -> pd.DataFrame:
        risk, challenger, defaults, obligors = self.counts.with_challenger()
        cutoff = cheapest_cutoff(self.counts.ranking, self.settings.cost_ratio).risk
        return swap_sets(risk, challenger, defaults=defaults, obligors=obligors, cutoff=cutoff)

    @assessed
    def granularity(self) -> pd.DataFrame:
        """The pooling question with the PDs taken as true, and with the default rates."""
        (obligors,) = self.counts.graded("obligors")
        grades = self.counts.grades
        truths = {
            "PD": grades["pd"].to_numpy(),
            "default rate": ratio(grades["defaults"], obligors),
        }
        tables = []
        for name, true_pds in truths.items():
            if not np.isnan(true_pds[obligors > 0]).any():
                pairs = neighbour_mse(
                    obligors, np.nan_to_num(true_pds), grades=list(grades["grade"])
                )
                tables.append(pairs.assign(taken_as_true=name))
        if not tables:
            self.counts.need("pd")
        return pd.concat(tables, ignore_index=True)

    @assessed
    def reject_inference(self) -> pd.DataFrame:
        obligors, defaults = self.counts.graded("obligors", "defaults")
        cumulative_shares = np.cumsum(obligors) / obligors.sum()
        booked = int(np.searchsorted(cumulative_shares, BOOKED_SHARE)) + 1
        booked = max(
            min(booked, len(obligors) - 1), 1
        )  # a grade must be left to extend the curve to
        curve = extrapolate_pds(obligors, defaults, booked=booked)
        return self.counts.grades[["grade"]].join(curve)

    @assessed
    def capital(self) -> pd.DataFrame:
        table, obligors, pds = self._occupied()
        capital = capital_range(
            obligors,
            pds,
            confidence=self.settings.confidence,
            lgd=self.settings.lgd,
            pd_floor=self.settings.floor_in_force,
        )
        return table[["grade", "obligors"]].join(capital)

    @assessed.with_weights
    def by_segment(self) -> pd.DataFrame:
        self.counts.need("pd", "grade", "defaults", "segment")
        parts = self.counts.segment_grades.items()
        return pd.DataFrame([{"segment": name} | self._test_total(table) for name, table in parts])

    @assessed.with_weights
    def by_segment_and_grade(self) -> pd.DataFrame:
        self.counts.need("pd", "grade", "defaults", "segment")
        cells = _stack(self.counts.segment_grades, "segment")
        table = cells[["segment"]].join(self._test_grades(cells))
        for test in ("binomial_p", "correlated_p"):  # each segment is a family of its own
            table[f"{test}_holm"] = table.groupby("segment", sort=False)[test].transform(
                holm_adjustment
            )
        return table

    @assessed.with_weights
    def by_period_and_grade(self) -> pd.DataFrame:
        self.counts.need("grade", "defaults", "period")
        periods = self.counts.all_periods
        if len(periods) < 2:
            raise NotAssessed("needs at least two periods.")
        table = _stack(
            {name: self.counts.by_grade(rows) for name, rows in periods.items()}, "period"
        )
        table["default_rate"] = table["defaults"] / table["obligors"]
        if "pd" in self.counts.rows:
            obligors, defaults, pds = effective_groups(table)
            table["correlated_p"] = upper_tail(obligors, defaults, pds, self._correlation(pds))
        return table

    @assessed.with_weights
    def by_period(self) -> pd.DataFrame:
        rows = []
        for period, table in self.by_period_and_grade.groupby("period", sort=False):
            obligors, defaults, pds = counted_groups(table)
            row = {
                "period": period,
                "obligors": obligors.sum(),
                "defaults": defaults.sum(),
                "pd": obligors @ pds / obligors.sum(),
                "default_rate": defaults.sum() / obligors.sum(),
            }
            if "correlated_p" in table:
                effective = effective_groups(table)
                row["correlated_p"] = total_tail(
                    effective.obligors, effective.defaults.sum(), pds, self._correlation(pds)
                )
            rows.append(row)
        return pd.DataFrame(rows)

    @assessed
    def multi_year(self) -> pd.DataFrame:
        """Each grade over all periods, and in the last row the whole portfolio."""
        self.counts.need("pd", "grade", "defaults", "period")
        cells = self._apart(self.by_period_and_grade)
        rows = []
        for grade in self.counts.portfolio.grades:
            own = cells[cells["grade"] == grade]
            if len(own):
                rows.append(self._over_years(grade, cells=own, years=own))
        rows.append(self._over_years("Total", cells=cells, years=self._apart(self.by_period)))
        table = pd.DataFrame(rows)
        for test in ("binomial_p", "combined_p"):  # the total is not one of the family
            of_the_grades = table[test].to_numpy()[:-1]
            table[f"{test}_holm"] = [*holm_adjustment(of_the_grades), np.nan]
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
        obligors = cells.pivot(index="period", columns="grade", values="obligors").fillna(0)
        defaults = cells.pivot(index="period", columns="grade", values="defaults").fillna(0)
        return estimate_asset_correlation(obligors, defaults, confidence=self.settings.confidence)

    def _apart(self, table: pd.DataFrame) -> pd.DataFrame:
        if len(self.counts.periods) < 2:
            raise NotAssessed("needs at least two periods whose windows do not overlap.")
        return table[table["period"].isin(list(self.counts.periods))]

    def _over_years(self, name: str, cells: pd.DataFrame, years: pd.DataFrame) -> dict[str, object]:
        obligors, defaults, pds = counted_groups(cells)
        survivors = obligors.sum() - defaults.sum()
        normal_p = attempt(normal_test, years["default_rate"], years["pd"].clip(upper=1))
        return {
            "grade": name,
            "periods": len(years),
            "defaults": defaults.sum(),
            "expected_defaults": obligors @ pds,
            "binomial_p": total_tail(obligors, defaults.sum(), pds),
            "too_high_p": total_tail(
                obligors, survivors, 1 - pds
            ),  # so few defaults is so many survivors
            "normal_p": np.nan if normal_p is None else normal_p,
            "combined_p": combine_p_values(years["correlated_p"].to_numpy()),
            "power": total_power(obligors, pds, self.bank.level, self.bank.pd_multiple),
        }

    def _correlation(self, pds: Array) -> Array:
        return basel.asset_correlation(pds, self.settings.asset_correlation)

    def _occupied(self) -> tuple[pd.DataFrame, Array, Array]:
        """The grades that have obligors, with those obligors and their PDs."""
        self.counts.need("pd", "grade")
        grades = self.counts.grades
        table = grades[grades["obligors"] > 0].reset_index(drop=True)
        return table, table["obligors"].to_numpy(), table["pd"].to_numpy()

    def _test_grades(self, table: pd.DataFrame) -> pd.DataFrame:
        effective = effective_groups(table)
        tests = backtest(
            obligors=effective.obligors,
            defaults=effective.defaults,
            pds=np.nan_to_num(effective.pds),
            grades=list(table["grade"]),
            confidence=self.settings.confidence,
            asset_correlation=self.settings.asset_correlation,
            pd_multiple=self.bank.pd_multiple,
            level=self.bank.level,
        )
        # The table shows the counts that occurred, and leaves an unknown PD empty.
        obligors, defaults, pds = counted_groups(table)
        return tests.assign(
            obligors=obligors, defaults=defaults, default_rate=ratio(defaults, obligors), pd=pds
        )

    def _test_total(self, table: pd.DataFrame) -> dict[str, float]:
        table = table[table["obligors"] > 0]
        test = portfolio_test(
            *effective_groups(table),
            level=self.bank.level,
            asset_correlation=self.settings.asset_correlation,
            pd_multiple=self.bank.pd_multiple,
        )
        if not self.counts.is_weighted:
            return asdict(test)
        # The test saw the effective counts, and the table shows those that occurred.
        obligors = table["obligors"].sum()
        defaults = table["defaults"].sum()
        return asdict(test) | {
            "obligors": obligors,
            "defaults": defaults,
            "default_rate": defaults / obligors,
            "pd": table["obligors"] @ table["pd"] / obligors,
        }

    def _cutoff_name(self, risk: float) -> str:
        if np.isinf(risk):
            return "nobody"
        column = self.counts.ranked_by
        if column == "grade":
            return f"{self.counts.portfolio.grades[int(risk)]} and worse"
        sign = self.counts.sign_of(column)
        side = "above" if sign > 0 else "below"
        return f"{column} {sign * risk:.10g} and {side}"


def _stack(tables: dict[str, pd.DataFrame], name: str) -> pd.DataFrame:
    """One table from several, without the empty grades."""
    table = stacked(tables, name)
    return table[table["obligors"] > 0].reset_index(drop=True)
