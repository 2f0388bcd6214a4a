"""When a bank's defaults appear, how many there will be, and the PDs that they suggest."""

import numpy as np
import pandas as pd

from ratingbook.bank.history import HistoryData
from ratingbook.errors import NotAssessed, ReasonKind
from ratingbook.methods.calibration.low_default import (
    FEW_DEFAULTS,
    most_prudent_bounds,
    with_remarks,
)
from ratingbook.methods.calibration.pd_curve import (
    LogisticCurve,
    LogLine,
    log_line,
    logistic_pd_curve,
    scale_to_central_tendency,
)
from ratingbook.methods.calibration.regression import (
    PoissonRegression,
    Regression,
    StepwiseSelection,
    linear_regression,
    nested_f_test,
    poisson_regression,
    stepwise_selection,
)
from ratingbook.methods.calibration.riping import riping_curve
from ratingbook.methods.core.checks import Array
from ratingbook.methods.core.ranking import by_value
from ratingbook.methods.core.results import Significance
from ratingbook.reading.cells.dates import iso
from ratingbook.study.analysis import assessed, attempt, stacked
from ratingbook.study.counts import Chapter, lacking


class CalibrationResults(Chapter):
    @assessed
    def riping(self) -> tuple[pd.DataFrame, list[str]]:
        """The riping curve, and notes on the observation window and on rows left out."""
        start, end, n = self.counts.arrays("rated_on", "defaulted_on", "obligors")
        dated = ~np.isnan(end)
        d = self.counts.rows["defaults"].to_numpy() if "defaults" in self.counts.rows else 0 * n
        if np.isnan(start).all():
            raise NotAssessed('needs dates in "rated_on".')
        last = self.counts.portfolio.observed_until
        if last:
            notes = [f"Obligors are observed until {iso(last)}."]
        else:
            last = np.nanmax(np.append(start, end))
            notes = [
                f"Obligors are taken as observed until the latest date in the file, {iso(last)}. "
                "Set portfolio.observed_until if that is wrong."
            ]
        usable = (start <= last) & (dated | (d == 0))
        left = n[~usable].sum()
        if left:
            notes.append(
                f"Left out of the curve: {left:,.0f} without a rating date in the window, "
                f"or in default without a date. {d[~usable].sum():,.0f} of them defaulted."
            )
        if not usable.any():
            raise NotAssessed("needs obligors that were rated before the end of the observation.")
        events = np.where(end <= last, np.where(d > 0, d, n), 0)
        # A row's defaulters leave on the default date, and its survivors on the last day.
        days = np.append((np.fmin(end, last) - start)[usable], (last - start)[usable])
        size, d = (np.append(events[usable], x[usable]) for x in (n - events, 0 * n))
        return riping_curve(days[size > 0], defaults=d[size > 0], obligors=size[size > 0]), notes

    @assessed.with_weights
    def full_model(self) -> Regression:
        history = self._history()
        return linear_regression(
            history.factors, self._rates(), confidence=self.settings.confidence
        )

    @assessed.with_weights
    def selection(self) -> StepwiseSelection:
        return stepwise_selection(self._history().factors, self._rates(), level=self.bank.level)

    @assessed.with_weights
    def selected_model(self) -> Regression:
        kept = self._history().factors[list(self.selection.factors)]
        return linear_regression(kept, self._rates(), confidence=self.settings.confidence)

    @assessed.with_weights
    def nested_test(self) -> Significance:
        full = self.full_model
        selected = self.selected_model
        dropped = len(full.factors) - len(selected.factors)
        if not dropped:
            raise NotAssessed(
                "the stepwise selection kept every factor, so no smaller model is tested.",
                kind=ReasonKind.OBSTACLE,
            )
        return nested_f_test(full.r_squared, selected.r_squared, dropped=dropped, df=full.df)

    @assessed.with_weights
    def poisson_model(self) -> PoissonRegression:
        history = self._history()
        if "defaults" not in history.periods:
            raise NotAssessed('needs "obligors" and "defaults" in the history.')
        n = history.periods["obligors"].to_numpy()
        d = history.periods["defaults"].to_numpy()
        return poisson_regression(
            history.factors[list(self.selection.factors)], n, d, confidence=self.settings.confidence
        )

    @assessed.with_weights
    def coefficients(self) -> pd.DataFrame:
        tables = {name: model.coefficients for name, model in self._models().items()}
        return stacked(tables, "model")

    @assessed.with_weights
    def regression_fit(self) -> pd.DataFrame:
        models = {"all factors": self.full_model, "selected": self.selected_model}
        names = ["r_squared", "rmse", "f", "f_p", "df", "mss", "rss"]
        table = pd.DataFrame(
            [[getattr(x, name) for name in names] for x in models.values()],
            columns=names,
            dtype=float,
        )
        table.insert(0, "model", list(models))
        test = attempt(lambda: self.nested_test) or Significance(np.nan, np.nan)
        return table.assign(nested_f=[np.nan, test.statistic], nested_p=[np.nan, test.p_value])

    @assessed.with_weights
    def predictions(self) -> pd.DataFrame:
        periods = self._history().periods[["period", "default_rate"]]
        tables = {name: periods.join(model.predictions) for name, model in self._models().items()}
        return stacked(tables, "model")

    @assessed
    def curve(self) -> LogisticCurve:
        n, d = self.counts.graded("obligors", "defaults")
        anchor = self.settings.anchor_grade
        grades = self.counts.portfolio.grades
        label = anchor and grades[self.counts.position(anchor, "settings.anchor_grade")]
        return logistic_pd_curve(n, d, anchor=label, grades=grades)

    @assessed
    def proposed_pds(self) -> pd.DataFrame:
        return self.counts.grades[["grade", "pd"]].join(self.curve.table)

    @assessed
    def log_lines(self) -> dict[str, LogLine]:
        """The log-PD line on the score or, without one, on the grade's number."""
        column = "score" if "score" in self.counts.rows else self.counts.ranked_by
        x, n, d = self.counts.arrays(column, "obligors", "defaults")
        known = ~np.isnan(x) & (n > 0)
        if not known.all():
            x = x[known]
            n = n[known]
            d = d[known]
        if not len(x):
            raise lacking("score")
        n, d, x = by_value(x + 1.0 if column == "grade" else x, n, d)
        sign = self.counts.portfolio.directions.get(column, (1, ""))[0]
        rows = (n[::sign], d[::sign], sign * x[::sign])
        count = self.settings.buckets
        kinds = {"equal width": False, "equal size": True}
        return {x: log_line(*rows, count, equal_size=y) for x, y in kinds.items()}

    @assessed.with_weights
    def central_tendency(self) -> tuple[pd.DataFrame, float]:
        """The bank's PDs, or else the proposed ones, scaled to the target; and that target."""
        (n,) = self.counts.graded("obligors")
        target = self.settings.central_tendency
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
        if not 0 < target < 1:
            raise NotAssessed("needs defaults and survivors, or settings.central_tendency.")
        scaled = scale_to_central_tendency(n, base.fillna(0).to_numpy(), target)
        table = self.counts.grades[["grade", "obligors"]].assign(
            pd=base, scaled_pd=np.where(base.isna(), np.nan, scaled)
        )
        return table.assign(share_of_mean=n * scaled / (n @ scaled)), target

    @assessed
    def low_default(self) -> pd.DataFrame:
        return self._bounds(len(self.counts.portfolio.grades))

    @assessed
    def few_defaults(self) -> pd.DataFrame:
        """The best grades, as far down the scale as their defaults together stay few."""
        n, d = self.counts.graded("obligors", "defaults")
        count = int(np.count_nonzero(np.cumsum(d) <= FEW_DEFAULTS))
        if not n[:count].any():
            raise NotAssessed(
                f"needs at most {FEW_DEFAULTS} defaults in the best grade. With more, its default "
                "rate is a better guide than a bound."
            )
        return self.low_default if count == len(n) else self._bounds(count)

    def _bounds(self, count: int) -> pd.DataFrame:
        """For so many of the best grades."""
        n, d = self.counts.graded("obligors", "defaults")
        bounds = most_prudent_bounds(
            n[:count],
            d[:count],
            grades=self.counts.portfolio.grades[:count],
            confidence=sorted({*self.settings.low_default_confidence, self.settings.confidence}),
            asset_correlation=self.settings.asset_correlation,
        )
        return with_remarks(bounds)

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
        poisson = attempt(lambda: self.poisson_model)
        if poisson:
            models["Poisson"] = poisson
        return models
