"""A bank's PDs against its defaults: in this period, over the years, and in the long run."""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
import pandas as pd

from ratingbook.errors import NotAssessed
from ratingbook.methods.backtesting.grades import basel_correlation
from ratingbook.methods.backtesting.pd_ratios import Thresholds, ratio_table
from ratingbook.methods.backtesting.pd_subjects import Cycle, Subjects
from ratingbook.methods.backtesting.philosophy import Cyclicality, cyclicality
from ratingbook.methods.core.checks import Array
from ratingbook.settings import schema
from ratingbook.study.analysis import assessed, attempt
from ratingbook.study.backtesting import pd_samples
from ratingbook.study.backtesting.pd_samples import PdSample
from ratingbook.study.counts import BANDS, Chapter, added_up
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
    is_part_of_the_longest: bool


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
    def todays_sample(self) -> PdSample:
        return pd_samples.todays_sample(self.counts, self.settings)

    @assessed.with_weights
    def this_period(self) -> list[Tested]:
        return self.test(pd_samples.this_period(self.todays_sample, self.counts.portfolio.period))

    @assessed.with_weights
    def all_periods(self) -> list[Tested]:
        return self.test(pd_samples.all_periods(self.todays_sample))

    @assessed.with_weights
    def last_three(self) -> list[Tested]:
        return self.test(pd_samples.last_three(self.todays_sample))

    @assessed.with_weights
    def long_run(self) -> list[Tested]:
        samples = pd_samples.long_run(self._years, self.todays_sample)
        return [tested for sample in samples for tested in self.test(sample)]

    def on(self, sample: Sample) -> list[Tested]:
        """The tests on one sample. Raises ``NotAssessed`` if the input does not give it."""
        match sample:
            case Sample.THIS_PERIOD:
                return self.this_period
            case Sample.ALL_PERIODS:
                return self.all_periods
            case Sample.LAST_THREE:
                return self.last_three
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
        return Sample.ALL_PERIODS if len(self.todays_sample.periods) > 1 else Sample.THIS_PERIOD

    @assessed.with_weights
    def yearly_means(self) -> Tested:
        """Each grade's mean default rate over the years that there are, beside today's PD."""
        self.counts.need("grade")
        samples = [tested.sample for tested in attempt(lambda: self.long_run) or []]
        by_grade = [sample for sample in samples if Kind.GRADE in sample.kinds]
        sample = replace(self.todays_sample, name=Sample.LONG_RUN) if not by_grade else by_grade[0]
        (tested,) = self.test(replace(sample, kinds=(Kind.GRADE,)))
        return tested

    @assessed.with_weights
    def given_proposal(self) -> Array:
        """The bank's proposed PD for each grade."""
        if self.counts.data.proposed_pds is None:
            raise NotAssessed("needs the proposed PDs.", setting="proposed_scale")
        return self.counts.data.proposed_pds

    @assessed.with_weights
    def todays_grades(self) -> pd.DataFrame:
        self.counts.need("pd", "grade")
        return self.counts.todays_grades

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
        (bands,) = self.test(PdSample(Sample.THIS_PERIOD, cells, (Kind.BAND,)))
        return bands

    @assessed.with_weights
    def cyclicality(self) -> Cyclicality:
        """With today's PDs, so that a recalibration is not taken for following the cycle."""
        self.counts.need("pd", "defaults", "period")
        _, total = self.todays_sample.subjects(Kind.TOTAL, cycle_of(self.bank))
        obligors = total.obligors[0]
        effect = total.own.design_effect[0]
        return cyclicality(
            obligors / effect,
            total.defaults[0] / effect,
            total.expected[0] / obligors,
            self.settings.confidence,
        )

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
        cells = pd_samples.named_cells(self.counts, self.counts.cells_apart)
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

    def test(self, sample: PdSample) -> list[Tested]:
        """The rule's numbers for each kind of subject of a sample."""
        rules = self.bank.rules
        is_longest = sample.name is self.longest
        thresholds = Thresholds(
            level=self.bank.level,
            red_level=BUDGET_SHARE * self.bank.level if is_longest else rules.strong_level,
            material_ratio=rules.material_ratio,
            adjusted=rules.adjust_for_many_grades,
        )
        periods = set(self.todays_sample.periods)
        is_part = not is_longest and set(sample.cells.get("period", ())) <= periods
        tests = []
        for kind in sample.kinds:
            subjects, counts = sample.subjects(kind, cycle_of(self.bank))
            table = ratio_table(counts, thresholds)
            tests.append(
                Tested(sample, kind, subjects, counts, thresholds, table, is_longest, is_part)
            )
        return tests

    def _above_the_others(self, cells: pd.DataFrame, kind: Kind, level: float) -> list[str]:
        """The subjects whose lower bound against the others exceeds 1."""
        cycle = cycle_of(self.bank)._replace(philosophy="through_the_cycle")
        subjects, counts = PdSample(Sample.ALL_PERIODS, cells, (kind,)).subjects(kind, cycle)
        if len(subjects) < 2:
            return []
        bounds = counts.against_the_others.lower(level)
        return [subject.name for subject, bound in zip(subjects, bounds, strict=True) if bound > 1]
