"""What a bank's years show: long-run averages, bounds, and the order of its grades."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from ratingbook.bank.cohorts.calendar import year_in
from ratingbook.bank.portfolio.condensing import SQUARES
from ratingbook.bank.portfolio.data import ALL_PERIODS
from ratingbook.errors import NotAssessed
from ratingbook.methods.calibration.low_default import most_prudent_bounds_by_period, with_remarks
from ratingbook.methods.core.checks import Array, ratio
from ratingbook.methods.core.weights import effective_counts
from ratingbook.methods.supervisory.grade_order import Excess, excess, grade_order_test
from ratingbook.methods.supervisory.long_run import FEWEST_YEARS, averages, long_run_default_rates
from ratingbook.reading.cells.labels import natural
from ratingbook.study.analysis import assessed, attempt, stacked
from ratingbook.study.counts import Chapter
from ratingbook.study.subjects import Kind, Sample
from ratingbook.wording import counted


class YearResults(Chapter):
    @assessed.with_weights
    def rates(self) -> pd.DataFrame:
        """Default rates by period (rows) and grade, with a last column for the total."""
        cells, grades = self.by_grade()
        total = self.counts.total_label
        if "obligors" not in cells:
            return _across(cells, "default_rate", grades or [total])
        by_grade = _across(cells, "defaults", grades) / _across(cells, "obligors", grades)
        sums = cells.groupby("period", sort=False)[["obligors", "defaults"]].sum()
        return by_grade.assign(**{total: sums["defaults"] / sums["obligors"]})

    @assessed.with_weights
    def long_run(self) -> pd.DataFrame:
        """From the portfolio's periods or, if it has but one, from the history."""
        self.need_years()
        if self.by_history and "obligors" not in self._history():
            table = _averages(self.rates.to_numpy(), self.rates.index).assign(upper=np.nan)
            table.insert(0, "grade", self.rates.columns)
        else:
            cells, grades = self.by_grade()
            table = self._long_run(cells, grades, Kind.GRADE)
        return self._beside_the_pds(table, Kind.GRADE)

    @property
    def too_short(self) -> list[str]:
        """A sentence if the long run is no such thing."""
        years = len(self.rates)
        if years >= FEWEST_YEARS:
            return []
        return [
            f"The average rests on {counted(years, 'period')}, and a PD needs five years or more."
        ]

    @assessed.with_weights
    def long_run_segments(self) -> pd.DataFrame:
        self.counts.need("segment", "period", "defaults")
        self.need_years()
        cells = self.cells_with_earlier
        segments = sorted(cells["segment"].unique(), key=natural)
        table = self._long_run(cells, segments, Kind.SEGMENT).rename(columns={"grade": "segment"})
        return self._beside_the_pds(table, Kind.SEGMENT)

    @assessed
    def low_default(self) -> pd.DataFrame:
        """Bounds over all periods, and the PDs scaled up so that their mean meets the whole's."""
        self.counts.need("grade", "defaults", "period")
        self.need_years()
        if len(self.counts.periods) < 2:
            raise NotAssessed("needs at least two periods.")
        obligors, defaults = self._matrices()
        table = most_prudent_bounds_by_period(
            obligors,
            defaults,
            grades=self.counts.portfolio.grades,
            confidence=sorted({*self.settings.low_default_confidence, self.settings.confidence}),
            asset_correlation=self.settings.asset_correlation,
            year_correlation=self.settings.year_correlation,
        )
        table = with_remarks(table)
        if "pd" not in self.cells:
            return table
        todays_pds = self.counts.todays_grades["pd"].to_numpy()
        pds = self.cells["pd"].to_numpy()
        if self.counts.portfolio.changes_in_force:  # retired PDs are scaled no more
            pds = todays_pds[self.counts.cells_apart["grade"]]
        known = ~np.isnan(pds)
        mean_pd = np.average(pds[known], weights=self.cells["obligors"][known])
        # The best grade is pooled with all others, so its bound is that of the portfolio.
        portfolio_bound = table.groupby("confidence")["pd_bound"].transform("first")
        table = table.assign(pd=np.resize(todays_pds, len(table)), mean_pd=mean_pd)
        table["scale_factor"] = np.maximum(ratio(portfolio_bound, mean_pd), 1)
        return table.assign(scaled_pd=np.minimum(table["pd"] * table["scale_factor"], 1))

    @assessed
    def order(self) -> pd.DataFrame:
        """Neighbouring grades in this period and, if there are several, over all."""
        self.counts.need("grade", "defaults")
        obligors, defaults = self._matrices()
        is_pooled = self.counts.portfolio.period == ALL_PERIODS
        periods_of = {}
        if not is_pooled:
            periods_of[Sample.THIS_PERIOD] = slice(-1, None)
        if is_pooled or len(obligors) > 1:
            periods_of[Sample.ALL_PERIODS] = slice(None)
        tables = {}
        for sample, periods in periods_of.items():
            tables[str(sample)] = grade_order_test(
                obligors=obligors[periods],
                defaults=defaults[periods],
                grades=self.counts.portfolio.grades,
                material_ratio=self.bank.rules.material_ratio,
            )
        table = stacked(tables, "sample")
        return table.assign(rate_ratio=table["rate_ratio"].replace(np.inf, np.nan))

    @assessed
    def homogeneity(self) -> pd.DataFrame:
        """Each segment against the rest of its grade, over all periods."""
        self.counts.need("segment", "grade", "defaults")
        grades = self.counts.portfolio.grades
        segments = sorted(self.cells["segment"].unique(), key=natural)
        obligors, defaults = _as_arrays(self.cells, {"grade": grades, "segment": segments})
        other_obligors = obligors.sum(axis=1, keepdims=True) - obligors
        other_defaults = defaults.sum(axis=1, keepdims=True) - defaults
        comparable = obligors.any(axis=2) & other_obligors.any(axis=2)
        rows = []
        for grade, segment in np.argwhere(comparable):
            test = excess(
                obligors[grade, segment],
                defaults[grade, segment],
                other_obligors[grade, segment],
                other_defaults[grade, segment],
                self.bank.rules.risk_multiple,
            )
            rows.append((grades[grade], segments[segment], *test))
        if not rows:
            raise NotAssessed("needs a grade with obligors in two segments.")
        table = pd.DataFrame(rows, columns=["grade", "segment", *Excess._fields])
        return table.assign(rate_ratio=table["rate_ratio"].replace(np.inf, np.nan))

    @assessed.with_weights
    def cells(self) -> pd.DataFrame:
        """The periods that do not overlap, added up by period, segment and grade, with names."""
        self.counts.need("defaults")
        return self._named(self.counts.cells_apart)

    @assessed.with_weights
    def cells_with_earlier(self) -> pd.DataFrame:
        """With the periods before the grades changed beyond comparison, which have no grade."""
        self.counts.need("defaults")
        cells = self.counts.cells_with_earlier
        cells = cells[self.counts.portfolio.apart[cells["period"]]]
        named = self._named(cells)
        if "grade" in cells:
            named["grade"] = named["grade"].where(cells["grade"] >= 0)
        return named

    @assessed.with_weights
    def defaults_by_period(self) -> pd.Series:
        return self.cells_with_earlier.groupby("period", sort=False)["defaults"].sum()

    def _named(self, cells: pd.DataFrame) -> pd.DataFrame:
        labels = [name for name in ("period", "segment", "grade") if name in cells]
        return cells.assign(**{name: self.counts.names(name)[cells[name]] for name in labels})

    @assessed.with_weights
    def by_history(self) -> bool:
        """Whether the long run comes from the history, since the portfolio has but one period."""
        periods = attempt(lambda: self.cells_with_earlier["period"].nunique()) or 0
        history = self.counts.data.history
        return history is not None and periods < 2 and not history.cells.empty

    def need_years(self) -> None:
        source = self.bank.history if self.by_history else self.bank.portfolio
        if source and source.horizon_months != 12:
            raise NotAssessed(
                f"needs one-year default rates, and these cover {source.horizon_months} months."
            )

    def _history(self) -> pd.DataFrame:
        assert self.counts.data.history is not None
        return self.counts.data.history.cells

    def by_grade(self) -> tuple[pd.DataFrame, list[str]]:
        """The cells of the long run, and their grades."""
        history = self.counts.data.history
        if self.by_history and history:
            grades = list(history.cells["grade"].dropna().unique()) if history.has_grades else []
            return history.cells, grades
        self.counts.need("period", "defaults")
        grades = self.counts.portfolio.grades
        cells = self.cells_with_earlier
        if not grades:
            return cells.assign(grade=self.counts.total_label), []
        return cells, grades

    def _matrices(self) -> tuple[Array, Array]:
        """Obligors and defaults, by period (rows) and grade (columns)."""
        obligors, defaults = _as_arrays(self.cells, {"grade": self.counts.portfolio.grades})
        return obligors.T, defaults.T

    def _long_run(self, cells: pd.DataFrame, names: list[str], kind: Kind) -> pd.DataFrame:
        """A row for each of these grades or segments. Grades are followed by their total."""
        labels = [*names, self.counts.total_label] if kind is Kind.GRADE else names

        def by_period(amount: str) -> Array:
            return _sums_by_period(cells, amount, kind, names)[: len(labels)]

        obligors = by_period("obligors")
        defaults = by_period("defaults")
        effective_obligors = obligors.copy()
        effective_defaults = defaults.copy()
        if "squares" in cells:
            squares, default_squares = map(by_period, SQUARES)
            for row in np.flatnonzero(obligors.any(axis=1)):
                effective = effective_counts(
                    obligors[row], defaults[row], squares[row], default_squares[row]
                )
                effective_obligors[row], effective_defaults[row] = np.nan_to_num(effective)
        table = long_run_default_rates(
            obligors=effective_obligors.T,
            defaults=effective_defaults.T,
            grades=labels,
            confidence=self.settings.confidence,
            asset_correlation=self.settings.asset_correlation,
            year_correlation=self.settings.year_correlation,
        )
        # Only the bound is kept. The averages are of the rates that occurred, by calendar year.
        rates = ratio(defaults, obligors).T
        return table.assign(**_averages(rates, cells["period"].unique()))

    def todays_pds(self, kind: Kind) -> dict[str, float]:
        """Those of the period under validation, by segment, or by grade and in total."""
        if not self.counts.data.portfolio or "pd" not in self.counts.latest:
            return {}
        rows = self.counts.latest
        if kind is Kind.SEGMENT:
            occupied = rows[rows["obligors"] > 0]
            segments = occupied.groupby(self.counts.names(kind)[occupied[kind]])
            return {name: _mean_pd(part) for name, part in segments}
        pds = {self.counts.total_label: _mean_pd(rows)}
        if "grade" in rows:
            pds |= self.counts.todays_grades.set_index("grade")["pd"].to_dict()
        return pds

    def _beside_the_pds(self, table: pd.DataFrame, kind: Kind) -> pd.DataFrame:
        first = [str(kind), "periods", "long_run_default_rate", "pd", "upper"]
        table = table.assign(pd=table[kind].map(self.todays_pds(kind)).astype(float))
        return table[[*first, *(name for name in table if name not in first)]]


def _averages(rates: Array, periods: Iterable[str]) -> pd.DataFrame:
    """With an empty row for each missing year, so that the last three years are the calendar's."""
    years = pd.Index([year for year in map(year_in, periods) if year])
    if len(years) == len(rates) > 0 and years.is_unique:
        rates = pd.DataFrame(rates, years).reindex(range(years[0], years[-1] + 1)).to_numpy()
    return averages(rates)


def _mean_pd(rows: pd.DataFrame) -> float:
    return np.average(rows["pd"], weights=rows["obligors"])


def _sums_by_period(cells: pd.DataFrame, amount: str, kind: Kind, names: list[str]) -> Array:
    """A row for each name and a last one for all cells, and a column for each period."""
    periods = pd.Index(cells["period"].unique())
    sums = np.zeros((len(names) + 1, len(periods)))
    # A cell with none of the names gets -1, and so counts in the last row alone.
    row = pd.Index(names).get_indexer(cells[kind])
    np.add.at(sums, (row, periods.get_indexer(cells["period"])), cells[amount].to_numpy())
    sums[-1] = sums.sum(axis=0)
    return sums


def _as_arrays(cells: pd.DataFrame, axes: dict[str, list[str]]) -> tuple[Array, Array]:
    """Obligors and defaults, each with an axis for these columns' names and one for the periods."""
    axes = axes | {"period": list(cells["period"].unique())}
    shape = [len(names) for names in axes.values()]
    positions = [pd.Index(names).get_indexer(cells[column]) for column, names in axes.items()]
    place = np.ravel_multi_index(positions, shape)
    obligors = np.bincount(place, cells["obligors"], np.prod(shape)).reshape(shape)
    defaults = np.bincount(place, cells["defaults"], np.prod(shape)).reshape(shape)
    return obligors, defaults


def _across(cells: pd.DataFrame, amount: str, grades: list[str]) -> pd.DataFrame:
    """A row for each period, and a column for each grade."""
    table = cells.groupby(["period", "grade"])[amount].sum().unstack()
    return table.reindex(index=cells["period"].unique(), columns=grades)
