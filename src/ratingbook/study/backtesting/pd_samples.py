"""The samples on which PDs are tested: which periods they hold, and which PDs stand beside them."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ratingbook.bank.cohorts.windows import in_years
from ratingbook.bank.portfolio.change_detection import follow_a_scale
from ratingbook.errors import NotAssessed
from ratingbook.methods.backtesting.pd_subjects import Cells, Cycle, Subjects
from ratingbook.methods.supervisory.long_run import FEWEST_YEARS
from ratingbook.reading.cells.labels import natural
from ratingbook.settings import schema
from ratingbook.study.counts import Counts, effective_groups
from ratingbook.study.subjects import PORTFOLIO, Kind, Sample, Subject
from ratingbook.study.supervisory.years import YearResults
from ratingbook.wording import counted

RECENT_PERIODS = 3


@dataclass(frozen=True, eq=False)
class PdSample:
    """Counts and PDs, and the kinds of subject that are tested on them.

    Attributes
    ----------
    cells
        The columns period, years, obligors, defaults, pd and design_effect. Where they are known,
        also segment and grade, as ordered categories. The rows run from the earliest period.
    note
        What a reader must know of this sample, in sentences.
    spans_a_change
        Its earlier years were graded differently, so it cannot say which PDs are too low.
    """

    name: Sample
    cells: pd.DataFrame
    kinds: tuple[Kind, ...]
    note: str = ""
    spans_a_change: bool = False

    @property
    def title(self) -> str:
        by_grade = "" if Kind.TOTAL in self.kinds else ", by grade"
        return self.name.capitalize() + by_grade

    @property
    def periods(self) -> list[str]:
        return list(self.cells["period"].unique())

    def subjects(self, kind: Kind, cycle: Cycle) -> tuple[list[Subject], Subjects]:
        """The subjects of one kind that have obligors, and their counts."""
        cells = self.cells
        if kind is Kind.TOTAL:
            codes = np.zeros(len(cells), dtype=int)
            subjects = [PORTFOLIO]
        else:
            codes, names = pd.factorize(cells[kind], sort=True)
            subjects = [Subject(kind, name) for name in names]
        years, period = np.unique(cells["years"], return_inverse=True)
        numbered = Cells(
            obligors=cells["obligors"].to_numpy(float),
            defaults=cells["defaults"].to_numpy(float),
            pds=cells["pd"].to_numpy(float),
            design_effect=cells["design_effect"].to_numpy(float),
            subject=codes,
            period=period,
        )
        counts = Subjects(
            numbered,
            years,
            cycle,
            are_segments=kind is Kind.SEGMENT,
            years_alike=self.name is Sample.LONG_RUN,
        )
        return subjects, counts


def todays_sample(counts: Counts, settings: schema.Settings) -> PdSample:
    """Every period that can test today's PDs, as far as the windows do not overlap.

    After a change, a through-the-cycle scale meets all comparable years with today's PD for each
    grade. Any other PDs are tested on the years since, each with its own.
    """
    counts.need("pd", "defaults")
    cells = named_cells(counts, counts.cells_apart)
    changes = counts.portfolio.changes_in_force
    if not changes:
        return PdSample(Sample.ALL_PERIODS, cells, _kinds_in(cells))

    since = cells[cells["years"] >= counts.portfolio.years[changes[-1].period]]
    if len(since) == len(cells) or not has_a_scale(counts, settings):
        note = f"The test uses the periods since the {changes[-1].title} of {changes[-1].name}."
        return PdSample(Sample.ALL_PERIODS, since, _kinds_in(cells), note)

    restated = cells.assign(pd=_todays_pds(cells, since, counts))
    note = "Every period is tested with today's PDs."
    left_out = restated["obligors"][restated["pd"].isna()].sum()
    if left_out:
        note += f" Left out are {counted(left_out, 'obligor')} in grades that have no PD today."
    return PdSample(Sample.ALL_PERIODS, restated.dropna(subset="pd"), _kinds_in(cells), note)


def has_a_scale(counts: Counts, settings: schema.Settings) -> bool:
    """Whether today's PDs are those of a through-the-cycle scale, and not one for each obligor."""
    return settings.philosophy == "through_the_cycle" and follow_a_scale(counts.latest)


def this_period(todays: PdSample, period: str | None) -> PdSample:
    """The period validated. If all periods are pooled, they count as one."""
    cells = todays.cells
    if period in todays.periods:
        cells = cells[cells["period"] == period]
    return PdSample(Sample.THIS_PERIOD, cells.assign(years=0.0), todays.kinds)


def all_periods(todays: PdSample) -> PdSample:
    if len(todays.periods) < 2:
        raise NotAssessed("needs at least two periods with today's PDs.")
    return todays


def last_three(todays: PdSample) -> PdSample:
    """A sample of its own, so that good old years cannot hide bad new ones."""
    if len(todays.periods) <= RECENT_PERIODS:
        raise NotAssessed("needs more than three periods with today's PDs.")
    is_recent = todays.cells["period"].isin(todays.periods[-RECENT_PERIODS:])
    return PdSample(Sample.LAST_THREE, todays.cells[is_recent], todays.kinds)


def long_run(years: YearResults, todays: PdSample) -> list[PdSample]:
    """Every year against today's PDs.

    Years or grades that today's PDs do not reach count in the total alone, against the mean PD.
    """
    counts = years.counts
    if years.settings.philosophy == "point_in_time":
        raise NotAssessed("needs PDs through the cycle: point-in-time PDs are no average.")
    years.need_years()
    history = counts.data.history
    note = ""
    if years.by_history and history:
        cells = _history_cells(counts)
        comparable = cells.dropna(subset="grade") if history.has_grades else cells
        spans_a_change = history.spans_new_grades
        if history.counts is None:
            note = "The history gives only rates, so today's numbers of obligors stand in."
    else:
        counts.need("period")
        with_earlier = counts.cells_with_earlier
        cells = named_cells(counts, with_earlier[counts.portfolio.apart[with_earlier["period"]]])
        comparable = cells[cells["period"].isin(todays.periods)]
        spans_a_change = len(comparable) < len(cells)
    if cells["period"].nunique() < FEWEST_YEARS:
        raise NotAssessed("needs at least five years of defaults.")

    mean_pd = years.todays_pds(Kind.GRADE)[counts.total_label]
    at_the_mean_pd = cells.assign(pd=mean_pd).drop(columns="grade", errors="ignore")
    total = PdSample(Sample.LONG_RUN, at_the_mean_pd, (Kind.TOTAL,), note)
    if spans_a_change:
        note += " The years before the model changed count too, so this cannot be red."
        total = replace(total, note=note.strip(), spans_a_change=True)
    if "grade" not in cells or "grade" not in counts.rows:
        return [total]

    grade_pds = counts.todays_grades.set_index("grade")["pd"]
    by_grade = comparable.assign(pd=comparable["grade"].map(grade_pds).astype(float))
    by_grade = by_grade.dropna(subset="pd")
    if len(by_grade) == len(cells):
        return [replace(total, cells=by_grade, kinds=(Kind.TOTAL, Kind.GRADE))]
    if by_grade["period"].nunique() < FEWEST_YEARS:
        return [total]
    return [total, PdSample(Sample.LONG_RUN, by_grade, (Kind.GRADE,))]


def named_cells(counts: Counts, cells: pd.DataFrame) -> pd.DataFrame:
    """Some of the portfolio's cells, as a `PdSample` holds them."""
    if "pd" not in cells:
        cells = cells.assign(pd=np.nan)
    effective_obligors = effective_groups(cells).obligors
    table = pd.DataFrame(
        {
            "period": counts.names("period")[cells["period"]],
            "years": counts.portfolio.years[cells["period"]],
        }
    )
    if "segment" in cells:
        names = counts.names("segment")[cells["segment"]]
        table["segment"] = pd.Categorical(names, sorted(set(names), key=natural))
    if "grade" in cells:
        table["grade"] = pd.Categorical.from_codes(cells["grade"], counts.portfolio.grades)
    for name in ("obligors", "defaults", "pd"):
        table[name] = cells[name].to_numpy()
    table["design_effect"] = table["obligors"] / effective_obligors
    return table


def _todays_pds(cells: pd.DataFrame, since: pd.DataFrame, counts: Counts) -> pd.Series:
    """For each cell, the latest PD that its grade has had `since` the change.

    That of its own segment comes first, then that of any segment, and then the scale's.
    """
    groupings = []
    if "segment" in cells and "grade" in cells:
        groupings.append(["segment", "grade"])
    if "grade" in cells:
        groupings.append(["grade"])
    elif "segment" in cells:
        groupings.append(["segment"])

    pds = pd.Series(np.nan, cells.index)
    for keys in groupings:
        latest = since.groupby(keys, observed=True)["pd"].last()
        pds = pds.fillna(cells[keys].join(latest, on=keys)["pd"])
    if "grade" in cells:
        scale = counts.todays_grades.set_index("grade")["pd"]
        return pds.fillna(cells["grade"].map(scale).astype(float))
    return pds.fillna(since["pd"].iloc[-1])


def _history_cells(counts: Counts) -> pd.DataFrame:
    """The history's cells. Where it gives only rates, today's numbers of obligors stand in."""
    history = counts.data.history
    assert history is not None
    years = pd.Series(in_years(np.array(list(history.starts.values())), 12), list(history.starts))
    cells = history.cells.assign(years=history.cells["period"].map(years), design_effect=1.0)
    grades = counts.portfolio.grades
    if history.counts is None:
        if not history.has_grades:
            sizes = pd.Series(counts.rows["obligors"].sum(), cells.index)
        elif grades:
            sizes = cells["grade"].map(counts.grades.set_index("grade")["obligors"])
        else:
            sizes = pd.Series(np.nan, cells.index)
        cells = cells.assign(obligors=sizes, defaults=sizes * cells["default_rate"])[sizes > 0]
    if cells.empty:
        raise NotAssessed("needs a history with the portfolio's grades.")
    cells = cells.drop(columns="default_rate")
    if not history.has_grades:
        return cells.drop(columns="grade")
    order = list(dict.fromkeys([*grades, *cells["grade"].dropna()]))
    return cells.assign(grade=pd.Categorical(cells["grade"], order))


def _kinds_in(cells: pd.DataFrame) -> tuple[Kind, ...]:
    parts = [kind for kind in (Kind.GRADE, Kind.SEGMENT) if kind in cells]
    return (Kind.TOTAL, *parts)
