"""A portfolio's rows, counted the ways that the chapters need."""

from itertools import compress
from typing import NamedTuple

import numpy as np
import pandas as pd

from ratingbook.bank.grades.states import States
from ratingbook.bank.loading import BankData, Progress
from ratingbook.bank.portfolio.condensing import SQUARES, condense
from ratingbook.bank.portfolio.data import ALL_PERIODS, PortfolioData, mean_pds
from ratingbook.errors import InputError, NotAssessed
from ratingbook.methods.core.checks import Array
from ratingbook.methods.core.ranking import Ranking, by_value, rank
from ratingbook.methods.core.weights import effective_counts
from ratingbook.methods.discrimination.auc import Discrimination, measure
from ratingbook.reading.cells.labels import fold, natural
from ratingbook.settings import schema
from ratingbook.study.analysis import Analysis, assessed
from ratingbook.wording import listing, suggestion

BANDS = np.array([0.0003, 0.0006, 0.00125, 0.0025, 0.005, 0.01, 0.02, 0.04, 0.08, 0.16, 0.32])
_RATINGS = ("grade", "score", "pd")
_CONTENTS = {
    "defaults": "the defaults",
    "technical": "the technical defaults",
    "pd": "PDs",
    "grade": "grades",
    "period": "several periods",
    "segment": "segments",
    "exposure": "exposures",
    "score": "scores",
    "challenger": "a second model's ratings",
    "external_rating": "external ratings",
    "proposed_grade": "the grades before overrides",
    "override_reason": "the reasons for overrides",
    "rated_on": "the dates of the ratings",
    "defaulted_on": "the dates of the defaults",
    "next_grade": "the grades at the end of the period",
}
_SOURCES = {
    "defaults": 'a "default" column, or "obligors" and "defaults"',
    "technical": 'a "technical_default" column',
    "pd": 'a "pd" column, or a scale that gives a PD for each grade',
}


class Groups(NamedTuple):
    """One entry for each group of obligors that share a PD."""

    obligors: Array
    defaults: Array
    pds: Array


def lacking(*columns: str) -> NotAssessed:
    """The reason for want of some columns: what they hold, and what they are called."""
    contents = listing([_CONTENTS.get(name, name) for name in columns], quote=False)
    sources = [_SOURCES.get(name, f'a column "{name}"') for name in columns]
    return NotAssessed(f"needs {contents}.", f"Supply {'; and '.join(sources)}.")


class Counts(Analysis):
    """The shared ground of all chapters. `rows` is always the period under validation."""

    def __init__(self, data: BankData) -> None:
        super().__init__()
        self.data = data

    @property
    def portfolio(self) -> PortfolioData:
        if self.data.portfolio is None:
            raise NotAssessed("needs a portfolio.")
        return self.data.portfolio

    @property
    def rows(self) -> pd.DataFrame:
        return self.portfolio.rows

    @property
    def states(self) -> States:
        return States(len(self.portfolio.grades))

    @assessed
    def pooled_past(self) -> pd.DataFrame:
        """The rows of all periods so far without their scores and factors, and so often few."""
        return _pooled(self.portfolio.past)

    @assessed
    def pooled(self) -> pd.DataFrame:
        """The same for the period under validation."""
        return self.pooled_past if self.rows is self.portfolio.past else _pooled(self.rows)

    def need(self, *columns: str) -> None:
        """Decline, naming every column that is missing."""
        missing = [name for name in columns if name not in self.rows]
        if missing:
            raise lacking(*missing)

    def arrays(self, *columns: str) -> list[Array]:
        self.need(*columns)
        return [self.rows[name].to_numpy() for name in columns]

    def factors(self) -> dict[str, str]:
        if not self.portfolio.factors:
            raise NotAssessed("needs the list of risk factors.", setting="portfolio.factors")
        return self.portfolio.factors

    def position(self, grade: str, setting: str) -> int:
        """Where a grade that is named in the settings stands on the scale."""
        grades = self.portfolio.grades
        if grade in grades:
            return grades.index(grade)
        folded = [fold(name) for name in grades]
        if fold(grade) not in folded:
            raise InputError(f'{setting}: "{grade}" is not a grade. {suggestion(grade, grades)}')
        return folded.index(fold(grade))

    def sign_of(self, column: str) -> int:
        """-1 if a column was turned so that high is risky, and otherwise 1."""
        orientation = self.portfolio.directions.get(column)
        return orientation.sign if orientation else 1

    def by_grade(self, rows: pd.DataFrame) -> pd.DataFrame:
        """Obligors, defaults and PD for every grade of the scale. What is unknown is NaN."""
        self.need("grade")
        grades = self.portfolio.grades
        amounts = ["obligors", "defaults"]
        if self.is_weighted:
            amounts += SQUARES
        table: dict[str, object] = {"grade": grades}
        for name in amounts:
            if name in rows:
                table[name] = np.bincount(rows["grade"].to_numpy(), rows[name], len(grades))
            else:
                table[name] = np.nan
        pds = mean_pds(rows, len(grades))
        table["pd"] = np.where(np.isnan(pds), self.portfolio.scale_pds, pds)  # for an empty grade
        return pd.DataFrame(table)

    @assessed
    def grades(self) -> pd.DataFrame:
        return self.by_grade(self.pooled)

    @assessed
    def latest(self) -> pd.DataFrame:
        """The rows that carry today's PDs: those validated, or of pooled periods the last."""
        rows = self.pooled
        if self.portfolio.period != ALL_PERIODS:
            return rows
        return rows[rows["period"] == rows["period"].max()]

    @assessed
    def todays_grades(self) -> pd.DataFrame:
        return self.grades if self.latest is self.pooled else self.by_grade(self.latest)

    @property
    def total_label(self) -> str:
        """What a table by grade calls the whole, so that no grade has that name."""
        history = self.data.history
        grades = set(self.data.portfolio.grades) if self.data.portfolio else set()
        if history and history.has_grades:
            grades |= set(history.cells["grade"])
        return "Total of all grades" if "Total" in grades else "Total"

    def graded(self, *columns: str) -> list[Array]:
        """Columns of `grades`. An empty grade without a PD gets 0, which weighs nothing."""
        self.need("grade", *columns)
        return [self.grades[name].fillna(0).to_numpy() for name in columns]

    def moves(self, rows: pd.DataFrame) -> Array:
        """Obligors by grade and state at the end. A defaulter counts as one wherever it ended."""
        states = self.states
        defaults = defaults_in(rows)
        cell = rows["grade"] * states.count + rows["next_grade"]
        survivors = np.bincount(cell, rows["obligors"] - defaults, states.grades * states.count)
        moves = survivors.reshape(states.grades, states.count)
        moves[:, states.default] += np.bincount(rows["grade"], defaults, states.grades)
        return moves

    @property
    def ranked_by(self) -> str:
        """The column that is the rating: the grade, or failing that the score, or the PD."""
        if not self.has_rating:
            raise NotAssessed("needs a rating.", 'Supply a "grade", "score" or "pd" column.')
        return next(name for name in _RATINGS if name in self.rows)

    @property
    def has_rating(self) -> bool:
        return any(name in self.rows for name in _RATINGS)

    @property
    def is_weighted(self) -> bool:
        return self.data.portfolio is not None and "squares" in self.rows

    def measure(self, rows: pd.DataFrame, column: str) -> Discrimination:
        """The AUC of a column."""
        is_validated = (
            rows is self.rows
        )  # their rankings are kept, since other results need them too
        if is_validated and column == "score":
            ranking = self.score_ranking
        elif is_validated and column == self.ranked_by:
            ranking = self.ranking
        else:
            ranking = self.ranking_of(rows, column)
        if not self.is_weighted:
            return measure(ranking)
        occupied = rows[rows["obligors"] > 0]
        squares, default_squares = occupied.groupby(column)[SQUARES].sum().to_numpy().T
        return measure(ranking, np.array([default_squares, squares - default_squares]))

    def ranking_of(self, rows: pd.DataFrame, column: str) -> Ranking:
        """The obligors that have a value in this column, by class."""
        self.need(column, "defaults")
        risk = rows[column].to_numpy()
        defaults = rows["defaults"].to_numpy()
        obligors = rows["obligors"].to_numpy()
        if risk.dtype.kind == "f" and np.isnan(risk).any():
            known = ~np.isnan(risk)
            risk = risk[known]
            defaults = defaults[known]
            obligors = obligors[known]
        if not obligors.any():
            raise lacking(column)
        if self.is_weighted:  # `rank` takes only whole counts
            occupied = obligors > 0
            table = pd.DataFrame({"obligors": obligors, "defaults": defaults})
            sums = table[occupied].groupby(risk[occupied]).sum()
            return Ranking(sums.index.to_numpy(), *sums.to_numpy().T)
        if (obligors == 1).all():
            return rank(risk, defaults=defaults)
        return rank(risk, defaults=defaults, obligors=obligors)

    @assessed
    def ranking(self) -> Ranking:
        rows = self.pooled if "grade" in self.rows else self.rows
        return self.ranking_of(rows, self.ranked_by)

    @assessed
    def score_ranking(self) -> Ranking:
        return self.ranking if self.ranked_by == "score" else self.ranking_of(self.rows, "score")

    @assessed
    def by_pd(self) -> Groups:
        """Obligors, defaults (0 if unknown) and the PD, for each distinct PD."""
        self.need("pd")
        rows = self.pooled
        return Groups(
            *by_value(rows["pd"].to_numpy(), rows["obligors"].to_numpy(), defaults_in(rows))
        )

    @assessed
    def cells(self) -> pd.DataFrame:
        """All periods so far, added up by period, segment and grade, or else by band of PDs."""
        return _cells_of(self.pooled_past)

    @assessed
    def cells_with_earlier(self) -> pd.DataFrame:
        """With the periods before the grades changed beyond comparison. Their grade is -1."""
        earlier = self.portfolio.earlier
        if earlier.empty:
            return self.cells
        cells = _cells_of(earlier)
        if "grade" in self.cells:
            cells["grade"] = -1
        return pd.concat([cells, self.cells], ignore_index=True)[list(self.cells)]

    @assessed
    def cells_apart(self) -> pd.DataFrame:
        """Those of the periods whose windows do not overlap, which alone may be tested together."""
        return self.cells[self.portfolio.apart[self.cells["period"]]]

    @assessed
    def cells_now(self) -> pd.DataFrame:
        """Those under validation, as one period."""
        period = self.portfolio.period
        if period in (None, ALL_PERIODS):
            cells = self.cells_apart
        else:
            cells = self.cells[self.cells["period"] == self.portfolio.periods.index(period)]
        keys = _arrays(cells, "period", "segment", "grade", "band")
        keys["period"] = np.zeros_like(keys["period"])
        return added_up(keys, cells)

    def names(self, label: str) -> Array:
        """What the codes of periods, segments or grades stand for."""
        portfolio = self.portfolio
        if label == "period" and portfolio.periods:
            return np.array(portfolio.periods, object)
        if label == "grade" and portfolio.grades:
            return np.array(portfolio.grades, object)
        # A blank has the code -1, which picks the last name.
        return np.array([*portfolio.labels.get(label, ()), "(none)"], object)

    @assessed
    def all_periods(self) -> dict[str, pd.DataFrame]:
        """The rows of each period up to the one under validation."""
        self.need("period")
        return self._split(self.cells, self.portfolio.past, "period")

    @assessed
    def periods(self) -> dict[str, pd.DataFrame]:
        """Those whose windows do not overlap, which alone may be tested together."""
        apart = set(compress(self.portfolio.periods, self.portfolio.apart))
        return {name: rows for name, rows in self.all_periods.items() if name in apart}

    @assessed
    def period_grades(self) -> dict[str, pd.DataFrame]:
        return {period: self.by_grade(rows) for period, rows in self.periods.items()}

    @assessed
    def segments(self) -> dict[str, pd.DataFrame]:
        self.need("segment")
        parts = self._split(self.cells_now, self.rows, "segment")
        return {name: parts[name] for name in sorted(parts, key=natural)}

    @assessed
    def segment_grades(self) -> dict[str, pd.DataFrame]:
        return {segment: self.by_grade(rows) for segment, rows in self.segments.items()}

    def with_challenger(self) -> tuple[Array, Array, Array, Array]:
        """The rating, the challenger, defaults and obligors of the rows that have a challenger."""
        risk, challenger, defaults, obligors = self.arrays(
            self.ranked_by, "challenger", "defaults", "obligors"
        )
        known = ~np.isnan(challenger)
        if not known.any():
            raise lacking("challenger")
        return risk[known], challenger[known], defaults[known], obligors[known]

    def _split(
        self, cells: pd.DataFrame, rows: pd.DataFrame, column: str
    ) -> dict[str, pd.DataFrame]:
        """The cells will do, unless a score is the rating."""
        table = cells if self.ranked_by == "grade" else rows
        # The rating may be the PD itself, which must not be taken twice.
        wanted = dict.fromkeys([self.ranked_by, "obligors", "defaults", "pd", *SQUARES])
        columns = [name for name in wanted if name in table]
        names = self.names(column)
        parts = table[columns].groupby(table[column].to_numpy())
        return {names[code]: part for code, part in parts if part["obligors"].any()}


def defaults_in(rows: pd.DataFrame) -> Array:
    """Each row's defaults, or 0 where the portfolio has no outcomes."""
    if "defaults" in rows:
        return rows["defaults"].to_numpy()
    return np.zeros_like(rows["obligors"].to_numpy())


def _arrays(rows: pd.DataFrame, *names: str) -> dict[str, Array]:
    """Those of these columns that the rows have."""
    return {name: rows[name].to_numpy() for name in names if name in rows}


def _cells_of(rows: pd.DataFrame) -> pd.DataFrame:
    one_period = {"period": np.zeros(len(rows), dtype=np.int8)}
    keys = one_period | _arrays(rows, "period", "segment", "grade")
    if "pd" in rows and "grade" not in rows:
        keys["band"] = np.searchsorted(BANDS, rows["pd"].to_numpy())
    return added_up(keys, rows)


def _pooled(rows: pd.DataFrame) -> pd.DataFrame:
    names = ("period", "segment", "grade", "pd", "obligors", "defaults", "exposure", *SQUARES)
    return pd.DataFrame(condense(_arrays(rows, *names)), copy=False)


def added_up(keys: dict[str, Array], rows: pd.DataFrame) -> pd.DataFrame:
    """The sums and the mean PD for each combination of codes that has obligors."""
    # Each combination gets one number. A blank label is -1, so all codes are raised by 1 for that.
    raised = [codes + 1 for codes in keys.values()]
    shape = [int(codes.max()) + 2 for codes in keys.values()]
    cell = np.ravel_multi_index(raised, shape)
    obligors = rows["obligors"].to_numpy()
    occupied = np.flatnonzero(np.bincount(cell, obligors))

    table = {}
    for name, codes in zip(keys, np.unravel_index(occupied, shape), strict=True):
        table[name] = codes - 1
    for name in ("obligors", "defaults", *SQUARES):
        if name in rows:
            table[name] = np.bincount(cell, rows[name])[occupied]
    if "pd" in rows:
        expected_defaults = np.bincount(cell, obligors * rows["pd"].to_numpy())[occupied]
        table["pd"] = np.minimum(expected_defaults / table["obligors"], 1)
    return pd.DataFrame(table)


def counted_groups(table: pd.DataFrame) -> Groups:
    """The obligors, defaults and PDs of a table's rows, as they occurred."""
    return Groups(
        table["obligors"].to_numpy(), table["defaults"].to_numpy(), table["pd"].to_numpy()
    )


def effective_groups(table: pd.DataFrame) -> Groups:
    """Those that a test may count on: fewer, for a weighted sample."""
    obligors, defaults, pds = counted_groups(table)
    if "squares" in table:
        obligors, defaults = effective_counts(obligors, defaults, *table[SQUARES].to_numpy().T)
    return Groups(obligors, defaults, pds)


class Chapter(Analysis):
    """Results for a chapter. Pickled, it keeps those results but not the bank's rows."""

    def __init__(self, counts: Counts, bank: schema.Bank, progress: Progress) -> None:
        super().__init__()
        self.counts = counts
        self.bank = bank
        self.settings = bank.settings
        self.progress = progress

    def need_unweighted(self) -> None:
        if self.counts.is_weighted:
            raise NotAssessed("needs an unweighted portfolio, since it cannot take weights.")

    def __getstate__(self) -> dict[str, object]:
        holding_rows = ("counts", "progress", "_sample")
        return {name: value for name, value in vars(self).items() if name not in holding_rows}
