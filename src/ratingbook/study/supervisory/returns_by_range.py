"""Templates EU CR9 and C 08.05: every rated obligor in scope, by fixed ranges of PDs."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ratingbook.bank.portfolio.condensing import filled
from ratingbook.bank.portfolio.data import Standing, disclosed, gap_in_words
from ratingbook.errors import NotAssessed
from ratingbook.methods.core.checks import Array
from ratingbook.methods.supervisory.returns import HISTORY_YEARS, range_sums, range_table
from ratingbook.reading.cells.labels import natural
from ratingbook.study.analysis import assessed
from ratingbook.study.counts import Chapter

_OF_DEFAULTS = ["defaults", "default_rate", "historical_default_rate"]


@dataclass(frozen=True)
class Templates:
    """The tables, and what they rest on. A period's name is "" if the input has none.

    Attributes
    ----------
    periods
        Those of the last five years that the input has. The last is reported.
    year_end
        The period whose PDs and exposures give column f, or None if those at the start do.
    exposure_gap
        A sentence on the blanks among the exposures of column f, or "".
    without_pd, without_outcome
        By period: the obligors under the ECB's exclusions that are in no range for want of a valid
        PD, and those that count as not defaulted for want of a valid outcome.
    """

    total: pd.DataFrame
    segments: dict[str, pd.DataFrame]
    periods: list[str]
    year_end: str | None
    exposure_gap: str
    without_pd: dict[str, float]
    without_outcome: dict[str, float]


class RangeResults(Chapter):
    @assessed.with_weights
    def templates(self) -> Templates:
        self.counts.need("pd")
        months = self.bank.portfolio.horizon_months if self.bank.portfolio else 12
        if months != 12:
            raise NotAssessed(f"needs one-year default rates, and these cover {months} months.")
        portfolio = self.counts.portfolio
        years_back = self._years_back()
        reported = self._reported()
        periods = np.unique(np.concatenate([pd.unique(_periods(rows)) for rows in reported]))
        periods = periods[years_back[periods] < HISTORY_YEARS]
        # The templates count those too that only the ECB's sample excludes.
        excluded = disclosed(portfolio.left_out[portfolio.left_out["period"].isin(periods)])
        has_pd = excluded["pd"].notna()
        counted = [*reported, excluded[has_pd]]

        # The axes are segment, amount, years back and the template's row.
        counts = np.sum([self._counts(rows, years_back) for rows in counted], axis=0)
        if portfolio.year_end:
            exposures = self._exposures(portfolio.year_end.rows.dropna(subset="pd"), 0)
        else:
            by_frame = [self._exposures(rows, years_back[_periods(rows)]) for rows in counted]
            exposures = np.sum(by_frame, axis=0)

        segments = {}
        if "segment" in self.counts.rows:
            for place, name in enumerate(self.counts.names("segment")):
                obligors_at_the_start = counts[place, 0, 0]
                if obligors_at_the_start.any():
                    segments[str(name)] = self._table(counts[place], exposures[place])
        no_outcome = has_pd & excluded["no_outcome"] & (excluded["standing"] == Standing.RATED)
        return Templates(
            total=self._table(counts.sum(axis=0), exposures.sum(axis=0)),
            segments={name: segments[name] for name in sorted(segments, key=natural)},
            periods=[portfolio.periods[period] for period in periods],
            year_end=portfolio.year_end.period if portfolio.year_end else None,
            exposure_gap=gap_in_words(
                portfolio.year_end.rows if portfolio.year_end else self.counts.rows, "exposure"
            ),
            without_pd=self._by_period(excluded[~has_pd]),
            without_outcome=self._by_period(excluded[no_outcome & self._has_outcomes]),
        )

    @property
    def _has_outcomes(self) -> bool:
        return "defaults" in self.counts.rows

    def _reported(self) -> list[pd.DataFrame]:
        """The report's rows of all periods. A range of PDs outlasts a scale of grades."""
        earlier = self.counts.portfolio.earlier
        if "pd" in earlier and len(earlier):
            return [self.counts.pooled_past, earlier]
        return [self.counts.pooled_past]

    def _years_back(self) -> Array:
        """For each period, the whole years until the last. One that is not used gets five."""
        portfolio = self.counts.portfolio
        last = np.flatnonzero(portfolio.apart)[-1]
        years = portfolio.calendar_years
        back = np.floor(years[last] - years + 0.5).astype(int)
        is_used = portfolio.apart if self._has_outcomes else np.arange(len(years)) == last
        return np.where(is_used, back, HISTORY_YEARS)

    def _counts(self, rows: pd.DataFrame, years_back: Array) -> Array:
        obligors = _amount(rows, "obligors")
        amounts = [obligors, _amount(rows, "defaults"), obligors * rows["pd"].to_numpy()]
        return self._sums(rows, amounts, years_back[_periods(rows)])

    def _exposures(self, rows: pd.DataFrame, years_back: Array | int) -> Array:
        """Those of the rows that lie no year back."""
        exposure = _amount(rows, "exposure")
        return self._sums(rows, [exposure, exposure * rows["pd"].to_numpy()], years_back)[:, :, 0]

    def _sums(self, rows: pd.DataFrame, amounts: list[Array], years_back: Array | int) -> Array:
        size = len(self.counts.names("segment"))
        # A blank segment is -1, and the last name stands for it.
        segment = _amount(rows, "segment").astype(int) % size
        return range_sums(rows["pd"].to_numpy(), amounts, years_back, segment, size)

    def _table(self, counts: Array, exposures: Array) -> pd.DataFrame:
        table = range_table(counts, exposures)
        if not self._has_outcomes:
            table[_OF_DEFAULTS] = np.nan
            table["years"] = 0
        return table

    def _by_period(self, rows: pd.DataFrame) -> dict[str, float]:
        obligors = rows.groupby("period")["obligors"].sum()
        names = self.counts.portfolio.periods
        return {names[period]: float(count) for period, count in obligors.items() if count}


def _periods(rows: pd.DataFrame) -> Array:
    return rows["period"].to_numpy() if "period" in rows else np.zeros(len(rows), dtype=int)


def _amount(rows: pd.DataFrame, name: str) -> Array:
    """A column with 0 for its blanks, or all 0 if there is none."""
    return filled(rows[name].to_numpy()) if name in rows else np.zeros(len(rows))
