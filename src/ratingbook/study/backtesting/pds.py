"""A bank's PDs against its defaults: in this period, over the years, and in the long run."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd

from ratingbook.methods.backtesting.grades import basel_correlation
from ratingbook.methods.backtesting.pd_ratios import Thresholds, ratio_table
from ratingbook.methods.backtesting.pd_subjects import Cycle, Subjects
from ratingbook.methods.backtesting.philosophy import Cyclicality, cyclicality
from ratingbook.settings import schema
from ratingbook.study.analysis import assessed, attempt
from ratingbook.study.backtesting import pd_samples
from ratingbook.study.backtesting.pd_samples import PdSample
from ratingbook.study.counts import BANDS, Chapter, added_up, tested
from ratingbook.study.subjects import Kind, Sample, Subject
from ratingbook.study.supervisory.years import YearResults
from ratingbook.wording import percent

BUDGET_SHARE = 0.2
"""Of a report's risk of a false red, for each of the total, the grades and the segments."""


@dataclass(frozen=True)
class Tested:
    """The subjects of one kind on one sample. `table` has the row of `pd_ratios` for each."""

    sample: PdSample
    kind: Kind
    subjects: list[Subject]
    counts: Subjects
    thresholds: Thresholds
    table: pd.DataFrame
    is_longest: bool


def cycle_of(bank: schema.Bank) -> Cycle:
    settings = bank.settings
    return Cycle(
        settings.asset_correlation,
        settings.year_correlation,
        settings.segment_correlation,
        settings.philosophy,
    )


class PdResults(Chapter):
    def __init__(self, years: YearResults) -> None:
        super().__init__(years.counts, years.bank, years.progress)
        self._years = years

    @assessed.with_weights
    def this_period(self) -> list[Tested]:
        return self._test(pd_samples.this_period(self.counts))

    @assessed.with_weights
    def all_periods(self) -> list[Tested]:
        return self._test(pd_samples.all_periods(self.counts))

    @assessed.with_weights
    def long_run(self) -> list[Tested]:
        return [each for sample in pd_samples.long_run(self._years) for each in self._test(sample)]

    def on(self, sample: Sample) -> list[Tested]:
        """The tests on one sample. Raises ``NotAssessed`` if the input does not give it."""
        match sample:
            case Sample.THIS_PERIOD:
                return self.this_period
            case Sample.ALL_PERIODS:
                return self.all_periods
            case Sample.LONG_RUN:
                return self.long_run

    @assessed.with_weights
    def tests(self) -> list[Tested]:
        """Those on every sample that the input allows."""
        self.counts.need("pd", "defaults")
        return [each for sample in Sample for each in attempt(self.on, sample) or []]

    @assessed.with_weights
    def longest(self) -> Sample:
        """The sample that decides, and on which the budget for a false red is spent."""
        has_years = attempt(pd_samples.all_periods, self.counts) is not None
        return Sample.ALL_PERIODS if has_years else Sample.THIS_PERIOD

    @assessed
    def bands(self) -> Tested:
        """This period by bands of PDs, which see differences that the grades hide."""
        self.counts.need("pd", "defaults")
        obligors, defaults, pds = self.counts.by_pd
        rows = pd.DataFrame({"obligors": obligors, "defaults": defaults, "pd": pds})
        cells = added_up({"band": np.searchsorted(BANDS, pds)}, rows)
        edges = ["0", *map(percent, BANDS), "100%"]
        names = [f"{low} to {high}" for low, high in pairwise(edges)]
        cells = cells.assign(
            band=pd.Categorical.from_codes(cells["band"], names), years=0.0, design_effect=1.0
        )
        (bands,) = self._test(PdSample(Sample.THIS_PERIOD, cells, (Kind.BAND,)))
        return bands

    @assessed.with_weights
    def cyclicality(self) -> Cyclicality:
        self.counts.need("pd", "defaults", "period")
        cells = self.counts.cells_apart
        by_period = added_up({"period": cells["period"].to_numpy()}, cells)
        return cyclicality(*tested(by_period), self.settings.confidence)

    @assessed.with_weights
    def own_cycles(self) -> list[str]:
        """The segments whose excess over the rest of their grades may be a cycle of their own.

        Such a cycle is of limited size, and moves all of a segment's grades together.
        """
        self.counts.need("segment", "grade", "defaults")
        homogeneity = self._years.homogeneity
        level = self.bank.level
        suspects = homogeneity["segment"][homogeneity["p_value"] * len(homogeneity) <= level]
        if suspects.empty:
            return []
        cells = pd_samples.named_cells(self.counts)
        sums = cells.groupby("grade", observed=True)[["obligors", "defaults"]].transform("sum")
        cells = cells.assign(pd=sums["defaults"] / sums["obligors"])
        beyond_a_cycle = self._above_the_others(
            cells, Kind.SEGMENT, level / cells["segment"].nunique()
        )
        explained = []
        for segment in suspects.unique():
            own_cells = cells[cells["segment"] == segment]
            uneven = self._above_the_others(own_cells, Kind.GRADE, level / len(homogeneity))
            if segment not in beyond_a_cycle and not uneven:
                explained.append(segment)
        return explained

    @assessed.with_weights
    def typical_correlation(self) -> float:
        """The setting as one number: a formula is averaged over the expected defaults."""
        setting = self.settings.asset_correlation
        if not isinstance(setting, str):
            return setting
        self.counts.need("pd")
        obligors, _, pds = self.counts.by_pd
        return float(np.average(basel_correlation(pds, setting), weights=obligors * pds + 1e-12))

    def _test(self, sample: PdSample) -> list[Tested]:
        rules = self.bank.rules
        is_longest = sample.name is self.longest
        thresholds = Thresholds(
            level=self.bank.level,
            red_level=BUDGET_SHARE * self.bank.level if is_longest else rules.strong_level,
            material_ratio=rules.material_ratio,
            adjusted=rules.adjust_for_many_grades,
        )
        tests = []
        for kind in sample.kinds:
            subjects, counts = sample.subjects(kind, cycle_of(self.bank))
            table = ratio_table(counts, thresholds)
            tests.append(Tested(sample, kind, subjects, counts, thresholds, table, is_longest))
        return tests

    def _above_the_others(self, cells: pd.DataFrame, kind: Kind, level: float) -> list[str]:
        """The subjects whose lower bound against the others exceeds 1."""
        cycle = cycle_of(self.bank)._replace(philosophy="through_the_cycle")
        subjects, counts = PdSample(Sample.ALL_PERIODS, cells, (kind,)).subjects(kind, cycle)
        if len(subjects) < 2:
            return []
        bounds = counts.against_the_others.lower(level)
        return [subject.name for subject, bound in zip(subjects, bounds, strict=True) if bound > 1]
