"""The samples on which PDs are tested: which periods they hold, and which PDs stand beside them."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ratingbook.errors import NotAssessed
from ratingbook.methods.backtesting.pd_subjects import Cells, Cycle, Subjects
from ratingbook.methods.supervisory.long_run import FEWEST_YEARS
from ratingbook.reading.cells.labels import natural
from ratingbook.study.counts import Counts, tested
from ratingbook.study.subjects import PORTFOLIO, Kind, Sample, Subject
from ratingbook.study.supervisory.years import TOTAL, YearResults


@dataclass(frozen=True, eq=False)
class PdSample:
    """Counts and PDs, and the kinds of subject that are tested on them.

    Attributes
    ----------
    cells
        The columns period, years, obligors, defaults, pd and design_effect. Where they are known,
        also segment and grade, as ordered categories. The rows run from the earliest period.
    note
        What a reader must know of this sample, as a sentence.
    """

    name: Sample
    cells: pd.DataFrame
    kinds: tuple[Kind, ...]
    note: str = ""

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


def this_period(counts: Counts) -> PdSample:
    """The period validated. If all periods are pooled, they count as one."""
    counts.need("pd", "defaults")
    cells = named_cells(counts)
    if counts.portfolio.period in counts.portfolio.periods:
        cells = cells[cells["period"] == counts.portfolio.period]
    return PdSample(Sample.THIS_PERIOD, cells.assign(years=0.0), _kinds_in(cells))


def all_periods(counts: Counts) -> PdSample:
    """The periods up to the one validated, as far as their windows do not overlap."""
    counts.need("pd", "defaults", "period")
    cells = named_cells(counts)
    if cells["period"].nunique() < 2:
        raise NotAssessed("needs at least two periods.")
    return PdSample(Sample.ALL_PERIODS, cells, _kinds_in(cells))


def long_run(years: YearResults) -> list[PdSample]:
    """Every year against today's PDs. If a grade has no such PD, the total is a sample apart."""
    counts = years.counts
    counts.need("pd", "defaults")
    if years.settings.philosophy == "point_in_time":
        raise NotAssessed("needs PDs through the cycle: point-in-time PDs are no average.")
    years.need_years()
    counted = True
    if years.by_history:
        assert counts.data.history is not None
        counted = counts.data.history.counts is not None
        cells = _history_cells(counts)
    else:
        counts.need("period")
        cells = named_cells(counts)
    if cells["period"].nunique() < FEWEST_YEARS:
        raise NotAssessed("needs at least five years of defaults.")
    note = (
        "" if counted else "The history gives only rates, so today's numbers of obligors stand in."
    )

    todays_pds = years.todays_pds("grade")
    at_the_mean_pd = cells.assign(pd=todays_pds[TOTAL])
    if "grade" not in cells or "grade" not in counts.rows:
        return [PdSample(Sample.LONG_RUN, at_the_mean_pd, (Kind.TOTAL,), note)]
    grade_pds = counts.grades.set_index("grade")["pd"]
    by_grade = cells.assign(pd=cells["grade"].map(grade_pds).astype(float))
    if by_grade["pd"].notna().all():
        return [PdSample(Sample.LONG_RUN, by_grade, (Kind.TOTAL, Kind.GRADE), note)]
    samples = [PdSample(Sample.LONG_RUN, at_the_mean_pd, (Kind.TOTAL,), note)]
    if by_grade["pd"].notna().any():
        samples.append(PdSample(Sample.LONG_RUN, by_grade.dropna(), (Kind.GRADE,), note))
    return samples


def named_cells(counts: Counts) -> pd.DataFrame:
    """The portfolio's cells in the periods that do not overlap, as a `PdSample` holds them."""
    counts.need("defaults")
    cells = counts.cells_apart
    if "pd" not in cells:
        cells = cells.assign(pd=np.nan)
    effective_obligors, _, _ = tested(cells)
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


def _history_cells(counts: Counts) -> pd.DataFrame:
    """The history's cells. Where it gives only rates, today's numbers of obligors stand in."""
    history = counts.data.history
    assert history is not None
    cells = history.cells.assign(
        years=history.cells["period"].map(history.years), design_effect=1.0
    )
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
    order = list(dict.fromkeys([*grades, *cells["grade"]]))
    return cells.assign(grade=pd.Categorical(cells["grade"], order))


def _kinds_in(cells: pd.DataFrame) -> tuple[Kind, ...]:
    parts = [kind for kind in (Kind.GRADE, Kind.SEGMENT) if kind in cells]
    return (Kind.TOTAL, *parts)
