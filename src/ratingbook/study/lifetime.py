"""A rating history beyond one year: its durations, its cumulative rates, and the bank's curves."""

from functools import cache, partial

import numpy as np
import pandas as pd

from ratingbook.bank.cohorts.spells import Spells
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
        rates = self.chain.generator
        return (
            self._by_move(
                transitions=moves,
                years_at_risk=years[:, None] + 0 * moves,
                intensity=rates.to_numpy() * np.where(years > 0, 1, np.nan)[:, None],
            )
            .query("from_grade != to_grade")
            .reset_index(drop=True)
        )

    @assessed
    def one_year_matrix(self) -> pd.DataFrame:
        """The cohorts are pooled, and lose their withdrawn, whom the durations censor."""
        matrix = self.chain.matrix().to_numpy()
        moves = attempt(self._cohort_moves)
        shares = np.nan * matrix if moves is None else ratio(moves, moves.sum(axis=1)[:, None])
        return self._by_move(duration_share=matrix, cohort_share=shares)

    @assessed
    def markov_pds(self) -> pd.DataFrame:
        years = np.union1d(_YEARS, self.settings.markov_years)
        grades = self.chain.generator.index
        stays = self._spells.stays.assign(years=lambda x: x["days"] / _DAYS_IN_YEAR)
        lower, upper = markov.bootstrap(stays, len(grades), years, self.settings.confidence)
        pds = np.array([self.chain.pds(x) for x in years])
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
        grades = self.counts.portfolio.grades
        wide = flows.pivot(index=["grade", "day"], columns="came_down", values=["net", "fell"])
        net = wide["net"].reindex(columns=[True, False]).fillna(0)
        fell = wide["fell"].reindex(columns=[True, False]).fillna(0)
        at_risk = net.cumsum() - net
        grade = wide.index.get_level_values("grade").to_numpy()
        rows = {}
        for name, own in [
            *((x, grade == i) for i, x in enumerate(grades)),
            (self.counts.total_label, grade >= 0),
        ]:
            n, m = at_risk.to_numpy()[own].T
            d, e = fell.to_numpy()[own].T
            if own.any() and (
                test := attempt(
                    partial(momentum_test, downgraded=n, fell=d, others=m, others_fell=e)
                )
            ):
                rows[name] = test.to_frame()
        if not rows:
            raise NotAssessed(
                "needs a fall from a grade that holds downgraded obligors and others."
            )
        return stacked(rows, "grade")

    @assessed
    def ratios(self) -> pd.DataFrame:
        """For the total and each grade, at each whole year that was both given and observed."""
        entries = self._spells.entries
        grades = self.counts.portfolio.grades
        given = self.curves
        forward = np.full((len(grades), LONGEST), np.nan)
        for grade, curve in given.groupby("grade", sort=False):
            years = curve["years"].to_numpy()
            pds = curve["pd"].to_numpy()
            forward[grades.index(grade)] = forward_pds(years, pds, LONGEST)
        cells = life_years(entries, forward)
        tested = (
            self.observed.dropna()
            .query("at_risk > 0")
            .merge(given[given["years"].isin(_YEARS)].astype({"years": int}))
        )
        if tested.empty:
            raise NotAssessed("needs a lifetime PD for a whole year that a cohort has reached.")
        # One curve serves every cohort, so it cannot have followed the cycle.
        cycle = cycle_of(self.bank)._replace(philosophy="through_the_cycle")
        red_level = LIFETIME_SHARE * self.bank.level / 2 / tested["years"].nunique()
        thresholds = Thresholds(self.bank.level, red_level, self.bank.rules.material_ratio)

        @cache
        def together(*codes: int) -> pd.DataFrame:
            """Most horizons test the same grades, and one estimate holds every horizon."""
            return self._followed(entries[entries["grade"].isin(codes)]).assign(grade="portfolio")

        found = []
        for years, observed in tested.groupby("years"):
            codes = pd.Index([grades.index(x) for x in observed["grade"]])
            own = cells[cells["grade"].isin(codes) & (cells["life"] < years)]
            whole = together(*codes)
            parts = {
                "total": (0, whole[whole["years"] == years]),
                "grade": (codes.get_indexer(own["grade"]), observed),
            }
            for kind, (part, seen) in parts.items():
                table = horizon_ratios(own.assign(part=part), seen, cycle, thresholds)
                about = {"kind": kind, "subject": seen["grade"].to_numpy(), "years": years}
                found.append(pd.DataFrame(about).join(table))
        table = pd.concat(found, ignore_index=True)
        place = pd.Index(grades).get_indexer(table["subject"]) * (table["kind"] == "grade")
        order = np.lexsort((table["years"], place, table["kind"] == "grade"))
        return table.iloc[order].reset_index(drop=True)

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
        size = len(self.counts.portfolio.grades)
        moves = np.zeros((size, size + 2))
        np.add.at(moves, (stays["grade"], stays["next_grade"]), stays["spells"])
        return moves[:, :-1], np.bincount(stays["grade"], stays["days"], size) / _DAYS_IN_YEAR

    @assessed
    def observed(self) -> pd.DataFrame:
        entries = self._spells.entries
        grades = self.counts.portfolio.grades
        if entries.empty:
            raise NotAssessed("needs a history that goes on after a cohort date.")
        return stacked({grades[x]: self._followed(y) for x, y in entries.groupby("grade")}, "grade")

    def _followed(self, entries: pd.DataFrame) -> pd.DataFrame:
        table = kaplan_meier(entries, entries["cohort"].nunique(), self.settings.confidence)
        return table.assign(obligors=table["at_risk"][0])

    def _cohort_moves(self) -> Array:
        """Over the periods that do not overlap, without the withdrawn."""
        self.counts.need("defaults", "next_grade")
        if self.bank.portfolio and (months := self.bank.portfolio.horizon_months) != 12:
            raise NotAssessed(f"needs a one-year matrix, and this one covers {months} months.")
        portfolio = self.counts.portfolio
        past = self.counts.portfolio.past
        rows = past[portfolio.apart[past["period"]]] if "period" in past else past
        return self.counts.moves(rows)[:, :-2]

    def _powers(self) -> pd.DataFrame:
        return markov.matrix_pds(self._cohort_moves(), grades=self.counts.portfolio.grades)

    def _by_move(self, **matrices: Array) -> pd.DataFrame:
        rates = self.chain.generator
        moves = pd.MultiIndex.from_product(rates.axes, names=["from_grade", "to_grade"])
        return moves.to_frame(index=False).assign(**{x: y.ravel() for x, y in matrices.items()})
