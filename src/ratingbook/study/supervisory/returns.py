"""What goes into the supervisor's returns: the ECB's sample and its tests, and the PD ranges."""

from dataclasses import replace
from functools import cached_property
from typing import TypeVar

import numpy as np
import pandas as pd

from ratingbook.bank.grades.order import IN_DEFAULT
from ratingbook.bank.portfolio.condensing import filled
from ratingbook.bank.portfolio.data import ALL_PERIODS
from ratingbook.bank.portfolio.omissions import kind_of_exclusion
from ratingbook.errors import NotAssessed
from ratingbook.methods.core.checks import Array, ratio
from ratingbook.methods.core.declarations import formats
from ratingbook.methods.supervisory.returns import range_sums, range_table
from ratingbook.reading.cells.labels import natural
from ratingbook.study.analysis import as_table, assessed, attempt, compute_all, one_row, stacked
from ratingbook.study.backtesting.grades import BacktestResults
from ratingbook.study.counts import Chapter, Counts, lacking
from ratingbook.study.overrides import OverrideResults
from ratingbook.study.supervisory.stability import SupervisoryResults

_KINDS = {
    "outdated": "Outdated ratings",
    "transferred": "Transferred ratings",
    "deficient": "Process deficiencies",
}
_EXAMPLES = {
    "outdated": "outdated",
    "transferred": "transferred",
    "deficient": "process deficiency",
}

_Chapter = TypeVar("_Chapter", bound=Chapter)

formats(exposure="count")


def _of_the_segments(ranges: dict[str | None, pd.DataFrame]) -> pd.DataFrame:
    if len(ranges) < 2:
        raise lacking("segment")
    return stacked({name: x for name, x in ranges.items() if name is not None}, "segment")


class ReturnResults(Chapter):
    def __init__(self, backtests: BacktestResults, supervisory: SupervisoryResults) -> None:
        super().__init__(backtests.counts, backtests.bank, backtests.progress)
        self._backtests, self._supervisory = backtests, supervisory

    @as_table("ecb_sample", "The ECB's sample: M, its exclusions and N")
    @assessed.with_weights
    def sample(self) -> pd.DataFrame:
        """A kind of exclusion that the input cannot tell of stays empty."""
        rows, others = self.counts.rows, self._left_out
        known = {*map(kind_of_exclusion, self._reasons), *others["kind"]}
        known |= {"outdated"} if "outdated" in rows else set()
        old, fresh = self._by_age
        parts = {kind: _sums(others[others["kind"] == kind]) for kind in _KINDS}
        parts["outdated"] += old
        lines = [self._line("Obligors at the start (M)", fresh + sum(parts.values()))]
        for kind, item in _KINDS.items():
            remark = f'Needs a reason named "{_EXAMPLES[kind]}" under portfolio.exclude.'
            lines.append(
                self._line(item, parts[kind]) if kind in known else {"item": item, "remark": remark}
            )
        lines.append(self._line("Obligors in the sample (N)", fresh))
        table = pd.DataFrame(
            lines, columns=["item", "obligors", "share", "pd", "defaults", "remark"]
        )
        return table.assign(share=table["obligors"] / table["obligors"][0])

    @assessed.with_weights
    def reconciliation(self) -> pd.DataFrame:
        """From the report's obligors to N, and then who is in neither."""
        rows, others = self.counts.rows, self._left_out
        old, fresh = self._by_age
        lines = [
            self._line("In the report, CR9 and C 08.05", old + fresh),
            *[self._line("Less: ratings older than 12 months", old)] * ("outdated" in rows),
            self._line("Obligors in the sample (N)", fresh),
        ]
        for why, part in others[others["kind"] == ""].groupby("why"):
            line = self._line(f"In neither the report nor M ({why})", _sums(part))
            lines.append(line | {"defaults": np.nan} if IN_DEFAULT in str(why) else line)
        return pd.DataFrame(lines)

    @assessed
    def overrides(self) -> pd.DataFrame:
        return self._of_n(OverrideResults(self._sample, self.bank, self.progress).counted.overrides)

    @assessed.with_weights
    def technical(self) -> pd.DataFrame:
        self.counts.need("technical")
        return self._of_n(self._sample.rows["technical"].sum())

    @assessed.with_weights
    def jeffreys(self) -> pd.DataFrame:
        """Each grade and then the portfolio, with their exposures."""
        tests, rows = self._on_the_sample(self._backtests), self._sample.rows
        grades, exposure = attempt(lambda: tests.grades), np.full(1, np.nan)
        if "exposure" in rows:
            money = rows["exposure"].fillna(0)
            each = () if grades is None else np.bincount(rows["grade"], money, len(grades))
            exposure = np.append(each, money.sum())
        table = pd.concat([grades, pd.DataFrame([tests.portfolio | {"grade": "Portfolio"}])])
        return table.assign(exposure=np.resize(exposure, len(table)))

    @assessed.with_weights
    def stability(self) -> SupervisoryResults:
        """The tests of the AUC, the migrations and the concentration, on the ECB's sample."""
        results = self._on_the_sample(self._supervisory)
        compute_all(results)
        return results

    @as_table("cr9", "Template EU CR9", lambda ranges: ranges[None].drop(columns="years"))
    @as_table("cr9_segments", "Template EU CR9 by segment", _of_the_segments)
    @assessed.with_weights
    def ranges(self) -> dict[str | None, pd.DataFrame]:
        """The table of each segment, and of the total under None."""
        self.counts.need("pd")
        portfolio = self.counts.portfolio
        if self.bank.portfolio and (months := self.bank.portfolio.horizon_months) != 12:
            raise NotAssessed(f"needs one-year default rates, and these cover {months} months.")
        rows, back = self.counts.pooled_past, np.zeros(1, dtype=int)
        if len(portfolio.earlier) and "pd" in portfolio.earlier:  # a range of PDs outlasts a scale
            rows = pd.concat([portfolio.earlier[[x for x in rows if x != "grade"]], rows])
        if "period" in rows:
            rows = rows[portfolio.apart[rows["period"]]] if not portfolio.apart.all() else rows
            back = (np.cumsum(portfolio.apart[::-1])[::-1] - 1)[rows["period"]]
        failed = portfolio.left_out[portfolio.left_out["why"].str.endswith(IN_DEFAULT)]
        failed = failed[:0] if portfolio.period == ALL_PERIODS else failed.assign(pd=1.0)
        names = self.counts.names("segment")

        def of(part: pd.DataFrame, back: Array) -> Array:
            columns = ("pd", "obligors", "defaults", "exposure", "segment")
            *values, segment = (
                filled(part[x].to_numpy()) if x in part else np.zeros(1) for x in columns
            )
            return range_sums(values, back, segment.astype(int) % len(names), len(names))

        sums = of(rows, back) + of(failed, back[:1] * 0)
        held = {str(x): y for x, y in zip(names, sums, strict=True) if y[0, 0].any()}
        found = {x: range_table(held[x]) for x in sorted(held, key=natural) if "segment" in rows}
        total = range_table(sums.sum(axis=0))
        unknown = ["defaults", "default_rate", "historical_default_rate"] * ("defaults" not in rows)
        every: dict[str | None, pd.DataFrame] = {None: total, **found}  # type: ignore[dict-item]
        for table in every.values() if unknown else ():
            table[unknown] = np.nan
        return every

    @property
    def _reasons(self) -> list[str]:
        return list(self.bank.portfolio.exclude) if self.bank.portfolio else []

    @property
    def _left_out(self) -> pd.DataFrame:
        """With each row's kind of exclusion. A rating that is too old is outdated, first of all."""
        rows = self.counts.portfolio.left_out
        kind = rows["why"].map(
            lambda why: "" if why.startswith("excluded") else kind_of_exclusion(why)
        )
        if "outdated" in rows:
            kind = kind.mask(rows["outdated"] & (kind != ""), "outdated")
        return rows.assign(kind=kind)

    @cached_property
    def _sample(self) -> Counts:
        """The report's counts, less the ratings that a history knows to be outdated."""
        portfolio = self.counts.portfolio
        if "outdated" not in portfolio.past or not portfolio.past["outdated"].any():
            return self.counts
        rows, past = (x[~x["outdated"]] for x in (portfolio.rows, portfolio.past))
        if rows.empty:
            raise NotAssessed("needs ratings that are at most 12 months old, and there is none.")
        return Counts(replace(self.counts.data, portfolio=replace(portfolio, rows=rows, past=past)))

    def _on_the_sample(self, chapter: _Chapter) -> _Chapter:
        """The report's own results, unless the ECB's sample differs."""
        same = self._sample is self.counts
        return chapter if same else type(chapter)(self._sample, self.bank, self.progress)

    def _of_n(self, count: float) -> pd.DataFrame:
        size = self._sample.rows["obligors"].sum()
        return one_row({"obligors": size, "count": count, "share": count / size})

    @cached_property
    def _by_age(self) -> tuple[Array, Array]:
        """The `_sums` of the outdated ratings, and of the others."""
        rows = self.counts.rows
        if "outdated" not in rows:
            return _sums(rows[:0]), _sums(rows)
        return _sums(rows[rows["outdated"]]), _sums(rows[~rows["outdated"]])

    def _line(self, item: str, sums: Array) -> dict[str, object]:
        n, with_pd, expected, d = sums
        return {
            "item": item,
            "obligors": n,
            "pd": float(ratio(expected, with_pd)),
            "defaults": d if "defaults" in self.counts.rows else np.nan,
        }


def _sums(rows: pd.DataFrame) -> Array:
    """The obligors, those with a PD, and the defaults expected and seen."""
    n = filled(rows["obligors"].to_numpy(float))
    p = rows["pd"].to_numpy(float) if "pd" in rows else np.nan * n
    d = filled(rows["defaults"].to_numpy(float)).sum() if "defaults" in rows else 0
    return np.array([n.sum(), n.sum(where=~np.isnan(p)), n @ filled(p), d])
