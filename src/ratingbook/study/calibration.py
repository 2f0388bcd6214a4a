"""A bank's results for the calibration chapter."""

from collections.abc import Callable
from dataclasses import asdict, fields

import numpy as np
import pandas as pd

from ratingbook.bank.history import HistoryData
from ratingbook.bank.portfolio.directions import CATEGORIES, category_column
from ratingbook.errors import NotAssessed
from ratingbook.methods import _factor_tests as factor_tests
from ratingbook.methods import _factors as factors
from ratingbook.methods import _pd_curve as pd_curve
from ratingbook.methods import _regression as regression
from ratingbook.methods import _riping as riping
from ratingbook.methods._checks import Array
from ratingbook.methods._factors import FactorResult
from ratingbook.methods._low_default import most_prudent_bounds
from ratingbook.methods._pd_curve import LogisticCurve, LogLine
from ratingbook.methods._ranking import classes, equal_groups
from ratingbook.methods._regression import PoissonRegression, Regression
from ratingbook.reading.cells.dates import iso
from ratingbook.study.counts import Chapter, stacked
from ratingbook.study.lazy import assessed, attempt

_STRATA = 20  # classes of a score or PD, where there are no grades


class CalibrationResults(Chapter):
    take_weights = """factors judged_factors factor_correlations central_tendency full_model
        selection selected_model nested_test poisson_model coefficients regression_fit
        predictions"""

    @assessed
    def factors(self) -> pd.DataFrame:
        """Each factor against the outcomes. `bucket_means` is for the figure alone."""
        columns, (n, d) = self._factors(), self.counts.arrays("obligors", "defaults")
        table = self._each(
            columns, n, lambda x, text: factors.against_outcomes(x, n, d, self.bank.level, text)
        )
        if self.counts.is_weighted:
            table[["p_value", "significant_reversals"]] = np.nan
        return table

    @assessed
    def shadow_factors(self) -> pd.DataFrame:
        """Each factor against the external ratings, among the obligors that have one."""
        columns, (n, rating) = self._factors(), self.counts.arrays("obligors", "external_rating")
        rated = ~np.isnan(rating) & (n > 0)
        if not rated.any():
            raise NotAssessed('needs obligors with a value in "external_rating".')
        n, rating = n[rated], rating[rated].astype(int)
        columns = {name: values[rated] for name, values in columns.items()}
        return self._each(
            columns, n, lambda x, text: factors.against_ratings(x, rating, n, self.bank.level, text)
        )

    @assessed
    def judged_factors(self) -> tuple[pd.DataFrame, bool]:
        """The table that the findings rest on, and whether it is the shadow rating's."""
        lacks_outcomes = attempt(lambda: self.factors) is None
        if lacks_outcomes and (shadow := attempt(lambda: self.shadow_factors)) is not None:
            return shadow, True
        return self.factors, False

    @assessed
    def factor_categories(self) -> pd.DataFrame:
        """The bad rate in each category of the text factors, and what the rating accounts for."""
        if not self._category_rates:
            raise NotAssessed("needs a text factor with good and bad obligors.")
        portfolio, tables = self.counts.portfolio, {}
        for name, rates in self._category_rates.items():
            labels = np.array([*portfolio.labels[portfolio.factors[name]], "(pooled)"], object)
            tables[name] = rates.assign(category=labels[rates["category"]])
        return stacked(tables, "factor")

    @assessed
    def factor_tests(self) -> pd.DataFrame:
        """The p-values behind each factor's finding, before they are shared among the factors."""
        table, rules = self.judged_factors[0].dropna(subset="powerstat"), self.bank.rules
        columns, found = self._factors(), []
        for name, powerstat in zip(table["factor"], table["powerstat"], strict=True):
            if (rates := self._category_rates.get(name)) is not None:
                use = factor_tests.category_usefulness(rates, rules.useful_powerstat)
                missed = factor_tests.missed_p(rates, rules.material_ratio)
                missed = missed if self.counts.has_rating else np.nan
                found.append((name, np.nan, *use, np.nan, missed))
                continue
            rows, target, n, bad = self._targets(columns[name])
            x = columns[name][rows]
            error = factor_tests.powerstat_error(x, target, n)
            use = factor_tests.ordered_usefulness(powerstat, error, rules.useful_powerstat)
            reversal = factor_tests.reversal_p(x, n, bad, rules.material_ratio)
            found.append((name, error, *use, reversal, np.nan))
        if not found:
            raise NotAssessed("needs a factor with values for both good and bad obligors.")
        names = ["factor", "powerstat_se", "useful_p", "useless_p", "reversal_p", "missed_p"]
        return pd.DataFrame(found, columns=names)

    @assessed
    def _category_rates(self) -> dict[str, pd.DataFrame]:
        table, data = self.judged_factors[0].dropna(subset="powerstat"), self.counts.rows
        tables = {}
        for name in table["factor"]:
            role = self.counts.portfolio.factors[name]
            if category_column(role) not in data:
                continue
            rows, _, n, bad = self._targets(data[role].to_numpy())
            rating = data[self.counts.ranked_by] if self.counts.has_rating else 0 * data["obligors"]
            stratum = classes(rating.to_numpy()[rows])[1]
            if "grade" not in data:
                stratum = equal_groups(np.bincount(stratum, n), _STRATA)[stratum]
            codes = data[category_column(role)].to_numpy()[rows].astype(int)
            tables[name] = factor_tests.category_rates(codes, stratum, n, bad)
        return tables

    @assessed
    def factor_correlations(self) -> pd.DataFrame:
        """Between the factors as they were given, not as they were turned."""
        portfolio = self.counts.portfolio
        given = {
            x: values * portfolio.directions[portfolio.factors[x]][0]
            for x, values in self._factors().items()
        }
        return factors.correlations(given, self.counts.rows["obligors"].to_numpy())

    @assessed
    def riping(self) -> tuple[pd.DataFrame, list[str]]:
        """The riping curve, and notes on the observation window and on rows left out."""
        start, end, n = self.counts.arrays("rated_on", "defaulted_on", "obligors")
        dated = ~np.isnan(end)
        d = self.counts.rows["defaults"].to_numpy() if "defaults" in self.counts.rows else 0 * n
        if np.isnan(start).all():
            raise NotAssessed('needs dates in "rated_on".')
        if last := self.counts.portfolio.observed_until:
            notes = [f"Obligors are observed until {iso(last)}."]
        else:
            last = np.nanmax(np.append(start, end))
            notes = [
                f"Obligors are taken as observed until the latest date in the file, {iso(last)}. "
                "Set portfolio.observed_until if that is wrong."
            ]
        usable = (start <= last) & (dated | (d == 0))
        if left := n[~usable].sum():
            notes.append(
                f"Left out of the curve: {left:,.0f} without a rating date in the window, "
                f"or in default without a date. {d[~usable].sum():,.0f} of them defaulted."
            )
        if not usable.any():
            raise NotAssessed("needs obligors that were rated before the end of the observation.")
        events = np.where(end <= last, np.where(d > 0, d, n), 0)
        # A row's defaulters leave on the default date, and its survivors on the last day.
        days = np.append((np.fmin(end, last) - start)[usable], (last - start)[usable])
        size = np.append(events[usable], (n - events)[usable])
        return riping.riping_curve(
            days[size > 0], size[size > 0], np.append(events[usable], 0 * n[usable])[size > 0]
        ), notes

    @assessed
    def full_model(self) -> Regression:
        history = self._history()
        return regression.linear(history.factors, self._rates(), self.settings.confidence)

    @assessed
    def selection(self) -> tuple[list[str], pd.DataFrame]:
        return regression.stepwise(self._history().factors, self._rates(), self.bank.level)

    @assessed
    def selected_model(self) -> Regression:
        kept = self._history().factors[self.selection[0]]
        return regression.linear(kept, self._rates(), self.settings.confidence)

    @assessed
    def nested_test(self) -> tuple[float, float]:
        full, selected = self.full_model, self.selected_model
        if not (dropped := len(full.factors) - len(selected.factors)):
            raise NotAssessed(
                "the stepwise selection kept every factor, so no smaller model is tested."
            )
        return regression.f_test(full.r_squared, selected.r_squared, dropped, full.df)

    @assessed
    def poisson_model(self) -> PoissonRegression:
        history = self._history()
        if "defaults" not in history.periods:
            raise NotAssessed('needs "obligors" and "defaults" in the history.')
        n, d = (history.periods[name].to_numpy() for name in ("obligors", "defaults"))
        return regression.poisson(
            history.factors[self.selection[0]], n, d, self.settings.confidence
        )

    @assessed
    def coefficients(self) -> pd.DataFrame:
        tables = {name: model.coefficients for name, model in self._models().items()}
        return stacked(tables, "model")

    @assessed
    def regression_fit(self) -> pd.DataFrame:
        models = {"all factors": self.full_model, "selected": self.selected_model}
        names = ["r_squared", "rmse", "f", "f_p", "df", "mss", "rss"]
        table = pd.DataFrame(
            [[getattr(x, name) for name in names] for x in models.values()],
            columns=names,
            dtype=float,
        )
        table.insert(0, "model", list(models))
        test = attempt(lambda: self.nested_test) or (np.nan, np.nan)
        return table.assign(nested_f=[np.nan, test[0]], nested_p=[np.nan, test[1]])

    @assessed
    def predictions(self) -> pd.DataFrame:
        periods = self._history().periods[["period", "default_rate"]]
        tables = {name: periods.join(model.predictions) for name, model in self._models().items()}
        return stacked(tables, "model")

    @assessed
    def curve(self) -> LogisticCurve:
        (n, d), anchor = self.counts.graded("obligors", "defaults"), self.settings.anchor_grade
        position = None if anchor is None else self.counts.position(anchor, "settings.anchor_grade")
        return pd_curve.logistic_curve(n, d, anchor=position)

    @assessed
    def proposed_pds(self) -> pd.DataFrame:
        return self.counts.grades[["grade", "pd"]].join(self.curve.table)

    @assessed
    def log_lines(self) -> dict[str, LogLine]:
        """The log-PD line on the score or, without one, on the grade's number."""
        column = "score" if "score" in self.counts.rows else self.counts.ranked_by
        x, n, d = self.counts.arrays(column, "obligors", "defaults")
        x = (
            x + 1.0
            if column == "grade"
            else x * self.counts.portfolio.directions.get(column, (1, ""))[0]
        )
        if not (known := ~np.isnan(x) & (n > 0)).all():
            x, n, d = x[known], n[known], d[known]
        if not len(x):
            raise NotAssessed('needs obligors with a value in "score".')
        return pd_curve.log_lines(x, n, d, self.settings.buckets)

    @assessed
    def central_tendency(self) -> tuple[pd.DataFrame, float]:
        """The bank's PDs, or else the proposed ones, scaled to the target; and that target."""
        (n,), target = self.counts.graded("obligors"), self.settings.central_tendency
        base = (
            self.counts.grades["pd"]
            if "pd" in self.counts.rows
            else self.proposed_pds["proposed_pd"]
        )
        if target is None:
            self.counts.need("defaults")
            parts = attempt(lambda: self.counts.period_grades) or {"": self.counts.grades}
            target = float(
                np.mean([x["defaults"].sum() / x["obligors"].sum() for x in parts.values()])
            )
        scaled = pd_curve.scale_to_central_tendency(n, base.fillna(0).to_numpy(), target)
        table = self.counts.grades[["grade", "obligors"]].assign(
            pd=base, scaled_pd=np.where(base.isna(), np.nan, scaled)
        )
        return table.assign(share_of_mean=n * scaled / (n @ scaled)), target

    @assessed
    def low_default(self) -> pd.DataFrame:
        return most_prudent_bounds(
            *self.counts.graded("obligors", "defaults"),
            grades=self.counts.portfolio.grades,
            confidence=sorted({*self.settings.low_default_confidence, self.settings.confidence}),
            asset_correlation=self.settings.asset_correlation,
        )

    def _factors(self) -> dict[str, Array]:
        return {x: self.counts.rows[role].to_numpy() for x, role in self.counts.factors().items()}

    def _targets(self, factor: Array) -> tuple[Array, Array, Array, Array]:
        """Where the factor has a value: the row, its target, its obligors and its bad ones.

        Against outcomes, a row comes once for its survivors and once for its defaulters.
        """
        n = self.counts.rows["obligors"].to_numpy()
        if self.judged_factors[1]:
            rating = self.counts.rows["external_rating"].to_numpy()
            rows = np.flatnonzero(~np.isnan(rating))
            target, n = rating[rows].astype(int), n[rows]
            last_good = factors.better_half(target[n > 0], n[n > 0])
        else:
            d = self.counts.rows["defaults"].to_numpy()
            rows, target = np.tile(np.arange(len(n)), 2), np.repeat([0, 1], len(n))
            n, last_good = np.append(n - d, d), 0
        held = (n > 0) & ~np.isnan(factor[rows])
        return rows[held], target[held], n[held], (n * (target > last_good))[held]

    def _each(
        self, columns: dict[str, Array], n: Array, analyse: Callable[[Array, bool], FactorResult]
    ) -> pd.DataFrame:
        portfolio, rows = self.counts.portfolio, []
        for name, values in columns.items():
            sign, basis = portfolio.directions[portfolio.factors[name]]
            is_categorical = basis == CATEGORIES
            direction = "high" if sign > 0 else "low"
            row = {
                "factor": name,
                "riskier": "by category" if is_categorical else direction,
                "missing_share": n @ np.isnan(values) / n.sum(),
            }
            try:
                result = asdict(analyse(values, is_categorical))
                origin = basis.removeprefix("categories in the order of ")
                rows.append(row | result | {"remark": f"direction from {origin}"})
            except NotAssessed as reason:
                rows.append(row | {"remark": str(reason)})
        names = [field.name for field in fields(FactorResult)]
        return pd.DataFrame(rows, columns=["factor", "riskier", "missing_share", *names, "remark"])

    def _history(self) -> HistoryData:
        history = self.counts.data.history
        if history is None or history.factors.empty:
            raise NotAssessed("needs a history, with its factors listed as history.factors.")
        if history.periods["default_rate"].isna().all():
            raise NotAssessed("needs a history with a default rate for each period as a whole.")
        return history

    def _rates(self) -> Array:
        return self._history().periods["default_rate"].to_numpy()

    def _models(self) -> dict[str, Regression | PoissonRegression]:
        models: dict[str, Regression | PoissonRegression] = {
            "all factors": self.full_model,
            "selected": self.selected_model,
        }
        if poisson := attempt(lambda: self.poisson_model):
            models["Poisson"] = poisson
        return models
