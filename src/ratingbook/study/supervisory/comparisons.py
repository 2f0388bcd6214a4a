"""The PDs over time, and the comparisons that the ECB's guide to internal models asks for."""

import numpy as np
import pandas as pd

from ratingbook.bank.cohorts.calendar import year_in
from ratingbook.bank.portfolio.data import PdSource
from ratingbook.errors import NotAssessed
from ratingbook.study.analysis import assessed, attempt
from ratingbook.study.counts import Chapter
from ratingbook.study.subjects import PORTFOLIO, Kind, Subject
from ratingbook.study.supervisory.capital import CapitalResults
from ratingbook.study.supervisory.years import YearResults

REFERENCE_YEARS = range(2008, 2019)
"""The cohorts of the reference average (July 2025, credit risk, paragraph 237)."""


class ComparisonResults(Chapter):
    def __init__(self, years: YearResults, capital: CapitalResults) -> None:
        super().__init__(years.counts, years.bank, years.progress)
        self._years = years
        self._capital = capital

    @assessed.with_weights
    def history(self) -> pd.DataFrame:
        self.counts.need("defaults", "period")
        table = self._by_period(self._cells)
        if len(table) < 2:
            raise NotAssessed("needs at least two periods.")
        portfolio = self.counts.portfolio
        titles = {change.period: change.title for change in portfolio.changes_in_force}
        table["model_change"] = [titles.get(period, "") for period in table.index]
        table.insert(0, "period", self.counts.names("period")[table.index])
        return table.reset_index(drop=True)

    @assessed.with_weights
    def comparison(self) -> pd.DataFrame:
        """A row for each grade and segment, and then the portfolio."""
        self.counts.need("pd")
        if len(self._years.rates) < 2:
            raise NotAssessed("needs default rates of at least two years.")
        rows = []
        for subject, long_run in self._long_run_rows():
            row = {"kind": str(subject.kind), "subject": subject.name}
            row |= long_run[["periods", "pd", "long_run_default_rate"]].to_dict()
            rows.append(row | self._over_time(subject) | self._assets(subject))
        columns = (
            "kind subject periods obligors defaults pd long_run_default_rate overlapping_average "
            "past_pd reference_rate reference_periods rwa rwa_at_long_run"
        )
        return pd.DataFrame(rows, columns=columns.split())

    def _long_run_rows(self) -> list[tuple[Subject, pd.Series]]:
        grades = []
        total = []
        for _, row in self._years.long_run.iterrows():
            if row["grade"] == self.counts.total_label:
                total.append((PORTFOLIO, row))
            elif row["periods"] > 0:
                grades.append((Subject(Kind.GRADE, row["grade"]), row))
        segments = []
        by_segment = attempt(lambda: self._years.long_run_segments)
        if by_segment is not None and not self._years.by_history:
            segments = [
                (Subject(Kind.SEGMENT, row["segment"]), row) for _, row in by_segment.iterrows()
            ]
        return [*grades, *segments, *total]

    @assessed.with_weights
    def _cells(self) -> pd.DataFrame:
        """Those of all periods, also the overlapping ones, with the PDs of their time."""
        cells = self.counts.cells_with_earlier
        portfolio = self.counts.portfolio
        if "pd" not in cells:
            return cells.assign(pd=np.nan)
        if portfolio.pd_source is PdSource.SCALE:  # it holds today's PDs alone
            since = max((change.period for change in portfolio.changes_in_force), default=0)
            return cells.assign(pd=cells["pd"].where(cells["period"] >= since))
        return cells

    def _by_period(self, cells: pd.DataFrame) -> pd.DataFrame:
        amounts = cells[["obligors", "defaults"]].assign(pd=cells["obligors"] * cells["pd"])
        sums = amounts.groupby(cells["period"]).sum(min_count=1)
        sums.insert(2, "default_rate", sums["defaults"] / sums["obligors"])
        return sums.assign(pd=sums["pd"] / sums["obligors"])

    def _over_time(self, subject: Subject) -> dict[str, float]:
        """The counts that occurred, and the averages besides the long-run one."""
        if self._years.by_history:
            return self._in_the_history(subject)
        cells = self._cells
        if subject.kind is not Kind.TOTAL:
            labels = self.counts.names(subject.kind)
            # Among segments -1 is the blank label, but among grades it marks an earlier scale.
            has_label = (cells[subject.kind] >= 0) | (subject.kind is Kind.SEGMENT)
            cells = cells[has_label & (labels[cells[subject.kind]] == subject.name)]
        periods = self._by_period(cells)
        apart = periods[self.counts.portfolio.apart[periods.index]]
        rates = apart["default_rate"].set_axis(self.counts.names("period")[apart.index])
        reference = _reference(rates)
        if subject == PORTFOLIO:  # a history of totals may reach back further
            longer = self._in_the_history(subject)
            if longer.get("reference_periods", 0) > reference["reference_periods"]:
                reference = {name: longer[name] for name in reference}
        overlaps = len(apart) < len(periods)
        return {
            "obligors": apart["obligors"].sum(),
            "defaults": apart["defaults"].sum(),
            "overlapping_average": periods["default_rate"].mean() if overlaps else np.nan,
            "past_pd": apart["pd"].mean(),
            **reference,
        }

    def _in_the_history(self, subject: Subject) -> dict[str, float]:
        history = self.counts.data.history
        if history is None or (self.bank.history and self.bank.history.horizon_months != 12):
            return {}
        cells = history.cells
        if subject.kind is Kind.GRADE:
            cells = cells[cells["grade"] == subject.name]
        if history.counts is None:
            is_one_series = cells["period"].is_unique
            return _reference(cells.set_index("period")["default_rate"]) if is_one_series else {}
        sums = cells.groupby("period")[["obligors", "defaults"]].sum()
        return sums.sum().to_dict() | _reference(sums["defaults"] / sums["obligors"])

    def _assets(self, subject: Subject) -> dict[str, float]:
        """RWA at today's PDs, and with each grade at its long-run rate."""
        if attempt(lambda: self._capital.cells) is None:
            return {}
        own = self._capital.covers(subject)
        assets = {"rwa": self._capital.assets(self._capital.pds, own).item()}
        if "grade" in self._capital.cells:
            rates = self._years.long_run.set_index("grade")["long_run_default_rate"]
            long_run = self._capital.cells["grade"].map(rates).to_numpy(float)
            if not np.isnan(long_run[own]).any():
                assets["rwa_at_long_run"] = self._capital.assets(long_run, own).item()
        return assets


def _reference(rates: pd.Series) -> dict[str, float]:
    """The mean of the rates of the reference years, as far as they exist."""
    in_reference = rates[[year_in(name) in REFERENCE_YEARS for name in rates.index]]
    return {"reference_rate": in_reference.mean(), "reference_periods": len(in_reference)}
