"""The account of a bank's data: what was read, and where it went."""

import pandas as pd

from ratingbook.bank.portfolio.data import GAPS, gap_in_words
from ratingbook.errors import NotAssessed
from ratingbook.study.analysis import assessed, stacked
from ratingbook.study.counts import Chapter


class DataResults(Chapter):
    def need_unweighted(self) -> None:
        """An account holds for any sample."""

    @assessed
    def rows(self) -> pd.DataFrame:
        return self._audited("reconciliation", "needs a portfolio, a panel or a history.")

    @assessed
    def account(self) -> pd.DataFrame:
        return self._audited("ledger", "needs a portfolio.")

    @assessed
    def roles(self) -> pd.DataFrame:
        return self._audited("columns", "needs a portfolio, a panel or a history.")

    @assessed
    def excluded(self) -> pd.DataFrame:
        return self._audited("excluded", "no row was excluded.")

    @assessed
    def repeated(self) -> pd.DataFrame:
        repeats = self.counts.portfolio.repeats
        return _filled(repeats.names if repeats else None, "no repeated obligor is listed.")

    @assessed
    def cohorts(self) -> pd.DataFrame:
        need = "needs rating events or snapshots, and a closed window."
        return _filled(self.counts.portfolio.cohorts, need)

    @assessed
    def cohort_obligors(self) -> pd.DataFrame:
        need = "needs portfolio.write_cohorts in bank.yml."
        return _filled(self.counts.portfolio.cohort_obligors, need)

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
