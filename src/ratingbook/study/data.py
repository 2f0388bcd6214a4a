"""The account of a bank's data: what was read, and where it went."""

from collections.abc import Callable

import pandas as pd

from ratingbook.bank.portfolio.data import GAPS, gap_in_words
from ratingbook.errors import NotAssessed, Reason, ReasonKind
from ratingbook.reading.audit import Audit
from ratingbook.study.analysis import assessed, stacked
from ratingbook.study.counts import Chapter


class DataResults(Chapter):
    def need_unweighted(self) -> None:
        """An account holds for any sample."""

    @assessed
    def rows(self) -> pd.DataFrame:
        return self._audited(
            lambda audit: audit.account.of_rows, Reason("needs a portfolio, a panel or a history.")
        )

    @assessed
    def account(self) -> pd.DataFrame:
        return self._audited(lambda audit: audit.account.of_obligors, Reason("needs a portfolio."))

    @assessed
    def roles(self) -> pd.DataFrame:
        return self._audited(
            lambda audit: audit.columns, Reason("needs a portfolio, a panel or a history.")
        )

    @assessed
    def excluded(self) -> pd.DataFrame:
        return self._audited(
            lambda audit: audit.excluded, Reason("no row was excluded.", kind=ReasonKind.OBSTACLE)
        )

    @assessed
    def repeated(self) -> pd.DataFrame:
        repeats = self.counts.portfolio.repeats
        none_listed = Reason("no repeated obligor is listed.", kind=ReasonKind.OBSTACLE)
        return _filled(repeats.names if repeats else None, none_listed)

    @assessed
    def cohorts(self) -> pd.DataFrame:
        need = Reason("needs rating events or snapshots, and a closed window.")
        return _filled(self.counts.portfolio.cohorts, need)

    @assessed
    def cohort_obligors(self) -> pd.DataFrame:
        need = Reason("needs portfolio.write_cohorts in bank.yml.")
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
        return _filled(history.cells if history else None, Reason("needs a history."))

    def _audited(self, part: Callable[[Audit], pd.DataFrame], if_empty: Reason) -> pd.DataFrame:
        """One part of every table's audit, together."""
        tables = {audit.block: part(audit) for audit in self.counts.data.audits if len(part(audit))}
        if not tables:
            raise NotAssessed(*if_empty)
        return stacked(tables, "table")


def _filled(table: pd.DataFrame | None, if_empty: Reason) -> pd.DataFrame:
    if table is None or table.empty:
        raise NotAssessed(*if_empty)
    return table
