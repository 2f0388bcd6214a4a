"""When a bank's defaults appear, how many there will be, and the PDs that they suggest."""

from typing import NamedTuple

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
from ratingbook.study.counts import Chapter, defaults_in, lacking

_LOWEST_PD = 1e-6  # stands in for a PD of 0, which has no logarithm


class Riping(NamedTuple):
    """The riping curve, and notes on the observation window and on rows left out."""

    curve: pd.DataFrame
    notes: list[str]


class ScaledPds(NamedTuple):
    table: pd.DataFrame
    central_tendency: float


class CalibrationResults(Chapter):
    @assessed
    def riping(self) -> Riping:
        rated_on, defaulted_on, obligors = self.counts.arrays(
            "rated_on", "defaulted_on", "obligors"
        )
        defaults = defaults_in(self.counts.rows)
        if np.isnan(rated_on).all():
            raise NotAssessed('needs dates in "rated_on".')
        last_day = self.counts.portfolio.observed_until
        if last_day:
            notes = [f"Obligors are observed until {iso(last_day)}."]
        else:
            last_day = np.nanmax(np.append(rated_on, defaulted_on))
            notes = [
                "Obligors are taken as observed until the latest date in the file, "
                f"{iso(last_day)}. Set portfolio.observed_until if that is wrong."
            ]

        defaults_are_dated = ~np.isnan(defaulted_on) | (defaults == 0)
        usable = (rated_on <= last_day) & defaults_are_dated
        left_out = obligors[~usable].sum()
        if left_out:
            notes.append(
                f"Left out of the curve: {left_out:,.0f} without a rating date in the window, "
                f"or in default without a date. {defaults[~usable].sum():,.0f} of them defaulted."
            )
        if not usable.any():
            raise NotAssessed("needs obligors that were rated before the end of the observation.")

        # A row with a default date and no count of defaults has defaulted as a whole.
        dated_defaults = np.where(defaults > 0, defaults, obligors)
        defaulters = np.where(defaulted_on <= last_day, dated_defaults, 0)[usable]
        survivors = obligors[usable] - defaulters
        # Each row enters twice: its defaulters leave on their date, and its survivors on the last
        # day.
        days_to_default = (np.fmin(defaulted_on, last_day) - rated_on)[usable]
        days_observed = (last_day - rated_on)[usable]
        days = np.append(days_to_default, days_observed)
        leaving = np.append(defaulters, survivors)
        defaulting = np.append(defaulters, np.zeros_like(survivors))
        occupied = leaving > 0
        curve = riping_curve(
            days[occupied], defaults=defaulting[occupied], obligors=leaving[occupied]
        )
        return Riping(curve, notes)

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
        obligors = history.periods["obligors"].to_numpy()
        defaults = history.periods["defaults"].to_numpy()
        return poisson_regression(
            history.factors[list(self.selection.factors)],
            obligors,
            defaults,
            confidence=self.settings.confidence,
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
            [[getattr(model, name) for name in names] for model in models.values()],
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
        obligors, defaults = self.counts.graded("obligors", "defaults")
        grades = self.counts.portfolio.grades
        anchor = self.settings.anchor_grade
        if anchor:  # as the scale spells it
            anchor = grades[self.counts.position(anchor, "settings.anchor_grade")]
        return logistic_pd_curve(obligors, defaults, anchor=anchor, grades=grades)

    @assessed
    def proposed_pds(self) -> pd.DataFrame:
        return self.counts.grades[["grade", "pd"]].join(self.curve.table)

    @assessed
    def log_lines(self) -> dict[str, LogLine]:
        """The log-PD line for buckets of "equal width" and of "equal size".

        It is fitted on the score, or else on the grade's number, or else on the PD's logarithm.
        """
        column = "score" if "score" in self.counts.rows else self.counts.ranked_by
        risk, obligors, defaults = self.counts.arrays(column, "obligors", "defaults")
        known = ~np.isnan(risk) & (obligors > 0)
        if not known.any():
            raise lacking("score")
        if column == "grade":  # numbered from 1
            risk = risk + 1.0
        elif column == "pd":
            risk = np.log(np.maximum(risk, _LOWEST_PD))
        rows = slice(None) if known.all() else known  # a slice copies nothing
        obligors, defaults, risk = by_value(risk[rows], obligors[rows], defaults[rows])
        scores = risk
        if self.counts.sign_of(column) < 0:  # the rows hold high as risky, so turn the scores back
            scores = -risk[::-1]
            obligors = obligors[::-1]
            defaults = defaults[::-1]
        buckets = self.settings.buckets
        return {
            "equal width": log_line(obligors, defaults, scores, buckets, equal_size=False),
            "equal size": log_line(obligors, defaults, scores, buckets, equal_size=True),
        }

    @assessed.with_weights
    def central_tendency(self) -> ScaledPds:
        """The bank's PDs, or else those of the logistic curve, scaled to the central tendency."""
        (obligors,) = self.counts.graded("obligors")
        has_pds = "pd" in self.counts.rows
        pds = self.counts.grades["pd"] if has_pds else self.proposed_pds["proposed_pd"]
        target = self.settings.central_tendency
        if target is None:
            target = self._mean_default_rate()
        if not 0 < target < 1:
            raise NotAssessed("needs defaults and survivors, or settings.central_tendency.")
        scaled = scale_to_central_tendency(obligors, pds.fillna(0).to_numpy(), target)
        table = self.counts.grades[["grade", "obligors"]].assign(
            pd=pds,
            scaled_pd=np.where(pds.isna(), np.nan, scaled),
            share_of_mean=obligors * scaled / (obligors @ scaled),
        )
        return ScaledPds(table, target)

    def _mean_default_rate(self) -> float:
        """The simple mean of the periods' rates."""
        self.counts.need("defaults")
        by_period = attempt(lambda: self.counts.period_grades)
        tables = list(by_period.values()) if by_period else [self.counts.grades]
        return float(
            np.mean([table["defaults"].sum() / table["obligors"].sum() for table in tables])
        )

    @assessed
    def low_default(self) -> pd.DataFrame:
        return self._bounds(len(self.counts.portfolio.grades))

    @assessed
    def few_defaults(self) -> pd.DataFrame:
        """The best grades, as far down the scale as their defaults together stay few."""
        obligors, defaults = self.counts.graded("obligors", "defaults")
        count = int(np.count_nonzero(np.cumsum(defaults) <= FEW_DEFAULTS))
        if not obligors[:count].any():
            raise NotAssessed(
                f"needs at most {FEW_DEFAULTS} defaults in the best grade. With more, its default "
                "rate is a better guide than a bound."
            )
        return self.low_default if count == len(obligors) else self._bounds(count)

    def _bounds(self, count: int) -> pd.DataFrame:
        """For so many of the best grades."""
        obligors, defaults = self.counts.graded("obligors", "defaults")
        bounds = most_prudent_bounds(
            obligors[:count],
            defaults[:count],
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
