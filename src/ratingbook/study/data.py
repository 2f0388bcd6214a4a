"""The account of a bank's data: what was read, and where it went."""

import pandas as pd

from ratingbook.bank.portfolio.data import GAPS, gap_in_words
from ratingbook.errors import NotAssessed
from ratingbook.methods.core.declarations import formats
from ratingbook.study.analysis import as_table, assessed, stacked
from ratingbook.study.counts import Chapter

formats(
    rows="count",
    row="count",
    missing=("count", "Missing values"),
    withdrawn="count",
    already_in_default="count",
    not_rated="count",
    cured="count",
    two_ratings=("count", "Two ratings on a day"),
    older_than_a_year=("count", "Rating older than a year"),
    withdrawal_adjusted_rate=("rate", "Rate without the withdrawn"),
)


class DataResults(Chapter):
    def need_unweighted(self) -> None:
        """An account holds for any sample."""

    @as_table("data_rows", "Rows read, left out and used")
    @assessed
    def rows(self) -> pd.DataFrame:
        return self._audited("reconciliation", "needs a portfolio, a panel or a history.")

    @as_table("data_account", "Where each obligor and default went")
    @assessed
    def account(self) -> pd.DataFrame:
        return self._audited("ledger", "needs a portfolio.")

    @as_table("data_columns", "Columns, their roles and missing values")
    @assessed
    def roles(self) -> pd.DataFrame:
        return self._audited("columns", "needs a portfolio, a panel or a history.")

    @as_table("excluded_rows", "Bad rows that were excluded", obligor_level=True)
    @assessed
    def excluded(self) -> pd.DataFrame:
        return self._audited("excluded", "no row was excluded.")

    @as_table("repeated_obligors", "Obligors with several rows in a period", obligor_level=True)
    @assessed
    def repeated(self) -> pd.DataFrame:
        repeats = self.counts.portfolio.repeats
        return _filled(repeats.names if repeats else None, "no repeated obligor is listed.")

    @as_table("cohorts", "Cohorts, and everyone who had a rating on their dates")
    @assessed
    def cohorts(self) -> pd.DataFrame:
        need = "needs rating events or snapshots, and a closed window."
        return _filled(self.counts.portfolio.cohorts, need)

    @as_table("cohort_obligors", "Each obligor on each cohort date", obligor_level=True)
    @assessed
    def cohort_obligors(self) -> pd.DataFrame:
        need = "needs portfolio.write_cohorts in bank.yml."
        return _filled(self.counts.portfolio.cohort_obligors, need)

    @as_table("profile", "Obligors, defaults and PD by grade")
    @assessed
    def profile(self) -> pd.DataFrame:
        return self.counts.grades[["grade", "obligors", "defaults", "pd"]]

    @assessed
    def mean_pd(self) -> float:
        self.counts.need("pd")
        rows = self.counts.pooled
        return float(rows["obligors"] @ rows["pd"] / rows["obligors"].sum())

    @assessed
    def gaps(self) -> dict[str, str]:
        """For each column that may have blanks: a sentence on them, or ""."""
        return {column: gap_in_words(self.counts.rows, column) for column in GAPS}

    @as_table("history", "The history's default rates")
    @assessed
    def history(self) -> pd.DataFrame:
        history = self.counts.data.history
        return _filled(history.cells if history else None, "needs a history.")

    def _audited(self, part: str, need: str) -> pd.DataFrame:
        tables = {x.block: y for x in self.counts.data.audits if len(y := getattr(x, part))}
        return _filled(stacked(tables, "table") if tables else None, need)


def _filled(found: pd.DataFrame | None, need: str) -> pd.DataFrame:
    if found is None or found.empty:
        raise NotAssessed(need)
    return found
