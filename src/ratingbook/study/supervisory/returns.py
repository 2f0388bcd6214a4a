"""What goes into the ECB's return: its sample, and its tests on that sample."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeVar

import numpy as np
import pandas as pd

from ratingbook.bank.portfolio.condensing import filled
from ratingbook.bank.portfolio.data import Standing
from ratingbook.errors import NotAssessed, Reason
from ratingbook.methods.core.checks import ratio
from ratingbook.settings.exclusions import ExclusionKind
from ratingbook.study.analysis import assessed, attempt
from ratingbook.study.backtesting.grades import BacktestResults
from ratingbook.study.counts import Chapter, Counts
from ratingbook.study.overrides import OverrideResults
from ratingbook.study.supervisory.stability import SupervisoryResults
from ratingbook.wording import sentence_case

_KINDS = {
    ExclusionKind.OUTDATED: "Outdated ratings",
    ExclusionKind.TRANSFERRED: "Transferred ratings",
    ExclusionKind.PROCESS_DEFICIENCY: "Process deficiencies",
}

_Chapter = TypeVar("_Chapter", bound=Chapter)


@dataclass(frozen=True)
class _Sums:
    """What one line of the return adds up. The mean PD is that of the obligors that have one."""

    obligors: float = 0.0
    with_a_pd: float = 0.0
    expected_defaults: float = 0.0
    defaults: float = 0.0

    def __add__(self, other: "_Sums") -> "_Sums":
        return _Sums(
            self.obligors + other.obligors,
            self.with_a_pd + other.with_a_pd,
            self.expected_defaults + other.expected_defaults,
            self.defaults + other.defaults,
        )


class ReturnResults(Chapter):
    def __init__(self, backtests: BacktestResults, supervisory: SupervisoryResults) -> None:
        super().__init__(backtests.counts, backtests.bank, backtests.progress)
        self._backtests = backtests
        self._supervisory = supervisory

    @assessed.with_weights
    def unknown_exclusions(self) -> dict[str, Reason]:
        """The kinds of exclusion that the input cannot tell of, by their line of the return."""
        known = set(self._left_out["exclusion"].dropna().unique())
        settings = self.bank.portfolio
        if settings:
            known |= {settings.kind_of(reason) for reason in settings.exclude}
        if "outdated" in self.counts.rows:
            known.add(ExclusionKind.OUTDATED)
        return {
            item: Reason(f"needs a reason of the kind {kind} under portfolio.exclude.")
            for kind, item in _KINDS.items()
            if kind not in known
        }

    @assessed.with_weights
    def sample(self) -> pd.DataFrame:
        """From M by way of the exclusions to N. The line of an unknown one stays empty."""
        left_out = self._left_out
        outdated, current = self._by_age
        excluded = {kind: _sums(left_out[left_out["exclusion"] == kind]) for kind in _KINDS}
        excluded[ExclusionKind.OUTDATED] += outdated
        at_the_start = current + sum(excluded.values(), _Sums())
        lines = [self._line("Obligors at the start (M)", at_the_start)]
        for kind, item in _KINDS.items():
            if item in self.unknown_exclusions:
                remark = sentence_case(str(self.unknown_exclusions[item]))
                lines.append({"item": item, "remark": remark})
            else:
                lines.append(self._line(item, excluded[kind]))
        lines.append(self._line("Obligors in the sample (N)", current))
        table = pd.DataFrame(
            lines, columns=["item", "obligors", "share", "pd", "defaults", "remark"]
        )
        return table.assign(share=table["obligors"] / at_the_start.obligors)

    @assessed.with_weights
    def reconciliation(self) -> pd.DataFrame:
        """From the obligors of CR9 by way of the report's to N, and then who is in neither."""
        left_out = self._left_out
        outdated, current = self._by_age
        in_the_report = outdated + current
        rated = left_out[left_out["standing"] == Standing.RATED]
        lines = [self._line("Rated and in scope", in_the_report + _sums(rated))]
        if len(rated):
            lines.append(self._line("Less: excluded from the report", _sums(rated)))
            lines.append(self._line("In the report", in_the_report))
        if "outdated" in self.counts.rows:
            lines.append(self._line("Less: ratings older than 12 months", outdated))
        lines.append(self._line("Obligors in the sample (N)", current))
        not_rated = left_out[left_out["standing"] == Standing.NOT_RATED]
        if len(not_rated):
            lines.append(self._line("Only in M (no rating)", _sums(not_rated)))
        for why, part in left_out[left_out["exclusion"].isna()].groupby("why"):
            line = self._line(f"In neither the report nor M ({why})", _sums(part))
            if (part["standing"] == Standing.IN_DEFAULT).all():
                line["defaults"] = np.nan
            lines.append(line)
        return pd.DataFrame(lines)

    @assessed.with_weights
    def periods(self) -> list[str]:
        """Those that the sample covers: one unless they are pooled, and none if there are none."""
        rows = self.counts.pooled
        if "period" not in rows:
            return []
        return [self.counts.portfolio.periods[period] for period in np.unique(rows["period"])]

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
        tests = self._on_the_sample(self._backtests)
        grades = attempt(lambda: tests.grades)
        total = pd.DataFrame([tests.portfolio | {"grade": "Portfolio"}])
        table = pd.concat([grades, total])
        rows = self._sample.rows
        if "exposure" not in rows:
            return table.assign(exposure=np.nan)
        exposures = rows["exposure"].fillna(0)
        by_grade = () if grades is None else np.bincount(rows["grade"], exposures, len(grades))
        return table.assign(exposure=np.append(by_grade, exposures.sum()))

    @assessed.with_weights
    def stability(self) -> SupervisoryResults:
        """The tests of the AUC, the migrations and the concentration, on the ECB's sample."""
        results = self._on_the_sample(self._supervisory)
        results.compute_all()
        return results

    @property
    def _left_out(self) -> pd.DataFrame:
        rows = self.counts.portfolio.left_out
        return rows[rows["validated"]]

    @cached_property
    def _sample(self) -> Counts:
        """The report's counts, less the ratings that a history knows to be outdated."""
        portfolio = self.counts.portfolio
        if "outdated" not in portfolio.past or not portfolio.past["outdated"].any():
            return self.counts
        rows = portfolio.rows[~portfolio.rows["outdated"]]
        if rows.empty:
            raise NotAssessed("needs ratings that are at most 12 months old, and there is none.")
        past = portfolio.past[~portfolio.past["outdated"]]
        without_outdated = replace(portfolio, rows=rows, past=past)
        return Counts(replace(self.counts.data, portfolio=without_outdated))

    def _on_the_sample(self, chapter: _Chapter) -> _Chapter:
        """The report's own results, unless the ECB's sample differs."""
        if self._sample is self.counts:
            return chapter
        return type(chapter)(self._sample, self.bank, self.progress)

    def _of_n(self, count: float) -> pd.DataFrame:
        size = self._sample.rows["obligors"].sum()
        return pd.DataFrame(
            [{"obligors": size, "count": count, "share": count / size}], dtype=float
        )

    @cached_property
    def _by_age(self) -> tuple[_Sums, _Sums]:
        """The sums of the outdated ratings, and of the others."""
        rows = self.counts.rows
        if "outdated" not in rows:
            return _Sums(), _sums(rows)
        return _sums(rows[rows["outdated"]]), _sums(rows[~rows["outdated"]])

    def _line(self, item: str, sums: _Sums) -> dict[str, object]:
        return {
            "item": item,
            "obligors": sums.obligors,
            "pd": float(ratio(sums.expected_defaults, sums.with_a_pd)),
            "defaults": sums.defaults if "defaults" in self.counts.rows else np.nan,
        }


def _sums(rows: pd.DataFrame) -> _Sums:
    obligors = filled(rows["obligors"].to_numpy(float))
    pds = rows["pd"].to_numpy(float) if "pd" in rows else np.full(len(rows), np.nan)
    defaults = filled(rows["defaults"].to_numpy(float)).sum() if "defaults" in rows else 0.0
    return _Sums(
        obligors=obligors.sum(),
        with_a_pd=obligors.sum(where=~np.isnan(pds)),
        expected_defaults=float(obligors @ filled(pds)),
        defaults=defaults,
    )
