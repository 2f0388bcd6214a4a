"""What a bank's years show: long-run averages, bounds, and the order of its grades."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from ratingbook.bank.cohorts.calendar import year_in
from ratingbook.bank.portfolio.condensing import SQUARES
from ratingbook.errors import NotAssessed
from ratingbook.methods.calibration.low_default import most_prudent_bounds_by_period, with_remarks
from ratingbook.methods.core.checks import Array, ratio
from ratingbook.methods.core.weights import effective_counts
from ratingbook.methods.supervisory.grade_order import Excess, excess, grade_order_test
from ratingbook.methods.supervisory.long_run import FEWEST_YEARS, averages, long_run_default_rates
from ratingbook.reading.cells.labels import natural
from ratingbook.study.analysis import assessed, attempt, stacked
from ratingbook.study.counts import Chapter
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
            table = self._long_run(*self.by_grade(), "grade")
        return self._beside_the_pds(table, "grade")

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
        names = sorted(self.cells_with_earlier["segment"].unique(), key=natural)
        table = self._long_run(self.cells_with_earlier, names, "segment").rename(
            columns={"grade": "segment"}
        )
        return self._beside_the_pds(table, "segment")

    @assessed
    def low_default(self) -> pd.DataFrame:
        """Bounds over all periods, and the PDs scaled up so that their mean meets the whole's."""
        self.counts.need("grade", "defaults", "period")
        self.need_years()
        if len(self.counts.periods) < 2:
            raise NotAssessed("needs at least two periods.")
        n, d = self._matrices()
        table = most_prudent_bounds_by_period(
            n,
            d,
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
        mean = np.average(pds[known], weights=self.cells["obligors"][known])
        whole = table.groupby("confidence")["pd_bound"].transform("first")
        table = table.assign(pd=np.resize(todays_pds, len(table)), mean_pd=mean)
        table["scale_factor"] = np.maximum(ratio(whole, mean), 1)
        return table.assign(scaled_pd=np.minimum(table["pd"] * table["scale_factor"], 1))

    @assessed
    def order(self) -> pd.DataFrame:
        """Neighbouring grades in this period and, if there are several, over all."""
        self.counts.need("grade", "defaults")
        n, d = self._matrices()
        samples = {"this period": (n[-1:], d[-1:])} if self.counts.portfolio.period != "all" else {}
        samples |= {"all periods": (n, d)} if len(n) > 1 or not samples else {}
        grades = self.counts.portfolio.grades
        material = self.bank.rules.material_ratio
        tables = {
            x: grade_order_test(*pair, grades=grades, material_ratio=material)
            for x, pair in samples.items()
        }
        table = stacked(tables, "sample")
        return table.assign(rate_ratio=table["rate_ratio"].replace(np.inf, np.nan))

    @assessed
    def homogeneity(self) -> pd.DataFrame:
        """Each segment against the rest of its grade, over all periods."""
        self.counts.need("segment", "grade", "defaults")
        grades = self.counts.portfolio.grades
        names = sorted(self.cells["segment"].unique(), key=natural)
        n, d = _spread(self.cells, {"grade": grades, "segment": names})
        rest_n = n.sum(axis=1, keepdims=True) - n
        rest_d = d.sum(axis=1, keepdims=True) - d
        rows = [
            (
                grades[at[0]],
                names[at[1]],
                *excess(n[at], d[at], rest_n[at], rest_d[at], self.bank.rules.risk_multiple),
            )
            for at in map(tuple, np.argwhere(n.any(axis=2) & rest_n.any(axis=2)))
        ]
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
        return (cells, grades) if grades else (cells.assign(grade=self.counts.total_label), [])

    def _matrices(self) -> list[Array]:
        return [x.T for x in _spread(self.cells, {"grade": self.counts.portfolio.grades})]

    def _long_run(self, cells: pd.DataFrame, names: list[str], kind: str) -> pd.DataFrame:
        amounts = [x for x in ("obligors", "defaults", *SQUARES) if x in cells]
        labels = [*names, self.counts.total_label][: len(names) + (kind == "grade")]
        periods = cells["period"].unique()
        place = pd.Index(names).get_indexer(cells[kind]) % (len(names) + 1)
        at = place * len(periods) + pd.Index(periods).get_indexer(cells["period"])
        sums = np.zeros((len(amounts), len(names) + 1, len(periods)))
        for each, amount in zip(sums, amounts, strict=True):
            each[:] = np.bincount(at, cells[amount], each.size).reshape(each.shape)
            each[-1] = each.sum(axis=0)
        n, d, *squares = sums[:, : len(labels)]
        counts = n, d
        if squares:
            pairs = [effective_counts(*x) if x[0].any() else x[:2] for x in sums.swapaxes(0, 1)]
            counts = tuple(np.nan_to_num(pairs).swapaxes(0, 1)[:, : len(labels)])
        table = long_run_default_rates(
            counts[0].T,
            counts[1].T,
            grades=labels,
            confidence=self.settings.confidence,
            asset_correlation=self.settings.asset_correlation,
            year_correlation=self.settings.year_correlation,
        )
        return table.assign(**_averages(ratio(d, n).T, periods))  # they differ for weights and gaps

    def todays_pds(self, kind: str) -> dict[str, float]:
        """Those of the period under validation, by segment, or by grade and in total."""
        pds = {}
        if self.counts.data.portfolio and "pd" in (rows := self.counts.latest):
            parts = {self.counts.total_label: rows}
            if kind == "segment":
                occupied = rows[rows["obligors"] > 0]
                parts = dict(list(occupied.groupby(self.counts.names(kind)[occupied[kind]])))
            pds = {x: np.average(part["pd"], weights=part["obligors"]) for x, part in parts.items()}
            if kind == "grade" and "grade" in rows:
                pds |= self.counts.todays_grades.set_index("grade")["pd"].to_dict()
        return pds

    def _beside_the_pds(self, table: pd.DataFrame, kind: str) -> pd.DataFrame:
        first = [kind, "periods", "long_run_default_rate", "pd", "upper"]
        table = table.assign(pd=table[kind].map(self.todays_pds(kind)).astype(float))
        return table[[*first, *(name for name in table if name not in first)]]


def _averages(rates: Array, periods: Iterable[str]) -> pd.DataFrame:
    """With an empty row for each missing year, so that the last three years are the calendar's."""
    years = pd.Index([year for year in map(year_in, periods) if year])
    if len(years) == len(rates) > 0 and years.is_unique:
        rates = pd.DataFrame(rates, years).reindex(range(years[0], years[-1] + 1)).to_numpy()
    return averages(rates)


def _spread(cells: pd.DataFrame, axes: dict[str, list[str]]) -> Array:
    """Obligors and defaults, each with an axis for these columns' names and one for the periods."""
    axes = axes | {"period": list(cells["period"].unique())}
    shape = [len(names) for names in axes.values()]
    at = np.ravel_multi_index([pd.Index(y).get_indexer(cells[x]) for x, y in axes.items()], shape)
    sums = [np.bincount(at, cells[x], np.prod(shape)) for x in ("obligors", "defaults")]
    return np.reshape(sums, (2, *shape))


def _across(cells: pd.DataFrame, amount: str, grades: list[str]) -> pd.DataFrame:
    """A row for each period, and a column for each grade."""
    table = cells.groupby(["period", "grade"])[amount].sum().unstack()
    return table.reindex(index=cells["period"].unique(), columns=grades)
