"""A rating history beyond one year: its durations, its cumulative rates, and the bank's curves."""

from contextlib import suppress
from functools import cache

import numpy as np
import pandas as pd

from ratingbook.bank.cohorts.spells import CENSORED, Spells
from ratingbook.errors import NotAssessed
from ratingbook.methods.backtesting.pd_ratios import Thresholds
from ratingbook.methods.core.checks import Array, ratio
from ratingbook.methods.lifetime import markov
from ratingbook.methods.lifetime.momentum import momentum_test
from ratingbook.methods.lifetime.survival import LONGEST, kaplan_meier
from ratingbook.methods.lifetime.term_structure import forward_pds, horizon_ratios, life_years
from ratingbook.reading.cells.dates import iso
from ratingbook.study.analysis import assessed, attempt, stacked
from ratingbook.study.backtesting.pds import cycle_of
from ratingbook.study.counts import Chapter
from ratingbook.study.subjects import PORTFOLIO, Kind
from ratingbook.wording import counted

LIFETIME_SHARE = 0.1
"""Of a report's risk of a false red, for all subjects and horizons together."""

_DAYS_IN_YEAR = 365.25
_YEARS = np.arange(1, LONGEST + 1)


class LifetimeResults(Chapter):
    @assessed
    def assumptions(self) -> str:
        """How the history was turned into time at risk, and what the intervals leave out."""
        spells = self._spells
        text = [f"Ratings are followed until {iso(spells.until)}, or until their withdrawal."]
        if spells.step is not None:
            text.append(
                "A snapshot's grade holds until the obligor's next row, and a move is dated on the "
                "snapshot that first shows it. Without a row for a year, the obligor counts as "
                "withdrawn from the first snapshot that lacks it."
            )
        if spells.step and spells.step > 100:
            text.append(
                f"These snapshots lie {spells.step:.0f} days apart and miss the moves between "
                "them, so trust the observed rates over the Markov PDs."
            )
        strays = spells.stray_defaults
        if strays:
            text.append(f"Left out after a withdrawal: {counted(strays, 'default')}.")
        return " ".join([*text, "The intervals of the rates and Markov PDs leave the cycle out."])

    @assessed
    def chain(self) -> markov.Durations:
        moves, years = self._totals
        return markov.duration_estimate(moves, years, grades=self.counts.portfolio.grades)

    @assessed
    def generator(self) -> pd.DataFrame:
        moves, years = self._totals
        years_at_risk = np.broadcast_to(years[:, None], moves.shape)
        intensities = np.where(years_at_risk > 0, self.chain.generator.to_numpy(), np.nan)
        table = self._by_move(transitions=moves, years_at_risk=years_at_risk, intensity=intensities)
        return table[table["from_grade"] != table["to_grade"]].reset_index(drop=True)

    @assessed
    def one_year_matrix(self) -> pd.DataFrame:
        """The cohorts are pooled, and lose their withdrawn, whom the durations censor."""
        by_durations = self.chain.matrix().to_numpy()
        moves = attempt(self._cohort_moves)
        if moves is None:
            by_cohorts = np.full_like(by_durations, np.nan)
        else:
            by_cohorts = ratio(moves, moves.sum(axis=1, keepdims=True))
        return self._by_move(duration_share=by_durations, cohort_share=by_cohorts)

    @assessed
    def markov_pds(self) -> pd.DataFrame:
        years = np.union1d(_YEARS, self.settings.markov_years)
        grades = self.chain.generator.index
        stays = self._spells.stays.assign(years=self._spells.stays["days"] / _DAYS_IN_YEAR)
        lower, upper = markov.bootstrap(stays, len(grades), years, self.settings.confidence)
        pds = np.array([self.chain.pds(horizon) for horizon in years])
        table = markov.by_horizon(grades, years, markov_pd=pds, lower=lower, upper=upper)
        return table.dropna(subset="markov_pd").reset_index(drop=True)

    @assessed.with_weights
    def lifetime(self) -> pd.DataFrame:
        """From a migration matrix alone, only the PDs of its powers."""
        columns = ["grade", "years", "at_risk", "cumulative_rate", "lower", "upper", "markov_pd"]
        if self.counts.portfolio.is_from_a_query:
            raise NotAssessed("needs the rating history itself: its counts do not date the moves.")
        if self.counts.portfolio.spells is None and "next_grade" in self.counts.rows:
            return self._powers().reindex(columns=columns)
        pds = self.markov_pds[self.markov_pds["years"].isin(_YEARS)].astype({"years": int})
        table = pds.drop(columns=["lower", "upper"]).merge(self.observed, how="left")
        return table.fillna({"at_risk": 0})[columns]

    @assessed
    def momentum(self) -> pd.DataFrame:
        flows = self._spells.flows
        by_day = flows.pivot(index=["grade", "day"], columns="came_down", values=["net", "fell"])
        # Both have a column for the obligors that came down into the grade, and one for the others.
        net_inflow = by_day["net"].reindex(columns=[True, False]).fillna(0)
        fell = by_day["fell"].reindex(columns=[True, False]).fillna(0).to_numpy()
        # All that enter a grade leave it in the end, so the sum is 0 again at the next grade.
        at_risk = (net_inflow.cumsum() - net_inflow).to_numpy()

        grade = by_day.index.get_level_values("grade").to_numpy()
        subjects = {name: grade == code for code, name in enumerate(self.counts.portfolio.grades)}
        subjects[self.counts.total_label] = np.ones(len(grade), dtype=bool)
        tables = {}
        for name, days in subjects.items():
            if not days.any():
                continue
            with suppress(NotAssessed):
                test = momentum_test(
                    downgraded=at_risk[days, 0],
                    fell=fell[days, 0],
                    others=at_risk[days, 1],
                    others_fell=fell[days, 1],
                )
                tables[name] = test.to_frame()
        if not tables:
            raise NotAssessed(
                "needs a fall from a grade that holds downgraded obligors and others."
            )
        return stacked(tables, "grade")

    @assessed
    def ratios(self) -> pd.DataFrame:
        """For the total and each grade, at each whole year that was both given and observed."""
        entries = self._spells.entries
        grades = self.counts.portfolio.grades
        cells = life_years(entries, self._forward_pds())
        tested = self._observed_beside_the_pds()
        # One curve serves every cohort, so it cannot have followed the cycle.
        cycle = cycle_of(self.bank)._replace(philosophy="through_the_cycle")
        # The total and the grades take half of the budget each, and the horizons divide that.
        red_level = LIFETIME_SHARE * self.bank.level / 2 / tested["years"].nunique()
        thresholds = Thresholds(self.bank.level, red_level, self.bank.rules.material_ratio)

        @cache
        def observed_together(*codes: int) -> pd.DataFrame:
            """Most horizons test the same grades, and one estimate holds every horizon."""
            return self._followed(entries[entries["grade"].isin(codes)]).assign(
                grade=PORTFOLIO.name
            )

        def table_of(
            kind: Kind, years: int, cells: pd.DataFrame, observed: pd.DataFrame
        ) -> pd.DataFrame:
            about = {"kind": str(kind), "subject": observed["grade"].to_numpy(), "years": years}
            return pd.DataFrame(about).join(horizon_ratios(cells, observed, cycle, thresholds))

        totals = []
        by_grade = []
        for years, observed in tested.groupby("years"):
            codes = pd.Index([grades.index(name) for name in observed["grade"]])
            within = cells[cells["grade"].isin(codes) & (cells["life"] < years)]
            together = observed_together(*codes)
            totals.append(
                table_of(
                    Kind.TOTAL, years, within.assign(part=0), together[together["years"] == years]
                )
            )
            part = codes.get_indexer(within["grade"])
            by_grade.append(table_of(Kind.GRADE, years, within.assign(part=part), observed))
        in_scale_order = pd.concat(by_grade).sort_values(
            "subject", key=lambda names: names.map(grades.index), kind="stable"
        )
        return pd.concat([*totals, in_scale_order], ignore_index=True)

    def _forward_pds(self) -> Array:
        """By grade (rows) and year of life (columns): the PD that the bank's curve implies."""
        grades = self.counts.portfolio.grades
        forward = np.full((len(grades), LONGEST), np.nan)
        for grade, curve in self.curves.groupby("grade", sort=False):
            forward[grades.index(grade)] = forward_pds(
                curve["years"].to_numpy(), curve["pd"].to_numpy(), LONGEST
            )
        return forward

    def _observed_beside_the_pds(self) -> pd.DataFrame:
        """A row for each grade and whole year that has both a cumulative rate and a PD."""
        observed = self.observed.dropna()
        given = self.curves[self.curves["years"].isin(_YEARS)].astype({"years": int})
        both = observed[observed["at_risk"] > 0].merge(given)
        if both.empty:
            raise NotAssessed("needs a lifetime PD for a whole year that a cohort has reached.")
        return both

    @assessed.with_weights
    def curves(self) -> pd.DataFrame:
        """The bank's cumulative PDs, by grade and years."""
        given = self.counts.data.lifetime_pds
        if given is None:
            raise NotAssessed("needs the bank's cumulative PDs.", setting="lifetime_pds")
        return given.assign(grade=self.counts.names("grade")[given["grade"]])

    @property
    def _spells(self) -> Spells:
        spells = self.counts.portfolio.spells
        if spells is None or not spells.stays["days"].any():
            raise NotAssessed("needs a rating history with defaults: dated events or snapshots.")
        return spells

    @property
    def _totals(self) -> tuple[Array, Array]:
        """The moves between grades and to default, and the years in each grade."""
        stays = self._spells.stays
        states = self.counts.states
        moved = stays[stays["next_grade"] != CENSORED]
        moves = np.zeros((states.grades, states.count))
        np.add.at(moves, (moved["grade"], moved["next_grade"]), moved["spells"])
        years = np.bincount(stays["grade"], stays["days"], states.grades) / _DAYS_IN_YEAR
        return self._without_leavers(moves), years

    def _without_leavers(self, moves: Array) -> Array:
        """Only the columns of the grades and of default."""
        states = self.counts.states
        return moves.compress(~states.have_left(np.arange(states.count)), axis=1)

    @assessed
    def observed(self) -> pd.DataFrame:
        entries = self._spells.entries
        grades = self.counts.portfolio.grades
        if entries.empty:
            raise NotAssessed("needs a history that goes on after a cohort date.")
        tables = {grades[code]: self._followed(own) for code, own in entries.groupby("grade")}
        return stacked(tables, "grade")

    def _followed(self, entries: pd.DataFrame) -> pd.DataFrame:
        table = kaplan_meier(entries, entries["cohort"].nunique(), self.settings.confidence)
        return table.assign(obligors=table["at_risk"][0])

    def _cohort_moves(self) -> Array:
        """Over the periods that do not overlap, without the withdrawn."""
        self.counts.need("defaults", "next_grade")
        months = self.bank.portfolio.horizon_months if self.bank.portfolio else 12
        if months != 12:
            raise NotAssessed(f"needs a one-year matrix, and this one covers {months} months.")
        portfolio = self.counts.portfolio
        past = self.counts.portfolio.past
        rows = past[portfolio.apart[past["period"]]] if "period" in past else past
        return self._without_leavers(self.counts.moves(rows))

    def _powers(self) -> pd.DataFrame:
        return markov.matrix_pds(self._cohort_moves(), grades=self.counts.portfolio.grades)

    def _by_move(self, **matrices: Array) -> pd.DataFrame:
        rates = self.chain.generator
        moves = pd.MultiIndex.from_product(rates.axes, names=["from_grade", "to_grade"])
        columns = {name: matrix.ravel() for name, matrix in matrices.items()}
        return moves.to_frame(index=False).assign(**columns)
