"""A bank's PDs against its defaults: in this period, over the years, and in the long run."""

from dataclasses import asdict, replace
from itertools import pairwise

import numpy as np
import pandas as pd

from ratingbook.errors import NotAssessed
from ratingbook.methods.backtesting.grades import basel_correlation
from ratingbook.methods.backtesting.level_and_shape import LevelTest, level_test, shape_test
from ratingbook.methods.backtesting.pd_ratios import (
    Cycle,
    Entries,
    Foresight,
    exceeds_the_others,
    foresight,
    ratios,
)
from ratingbook.methods.core.checks import Array, ratio
from ratingbook.methods.supervisory.long_run import FEWEST_YEARS
from ratingbook.reading.cells.labels import natural
from ratingbook.study.analysis import as_table, assessed, attempt, stacked
from ratingbook.study.counts import BANDS, Chapter, added_up, tested
from ratingbook.study.supervisory.years import TOTAL, YearResults
from ratingbook.wording import percent

NOW, YEARS, LONG_RUN = "this period", "all periods", "long run"

BUDGET_SHARE = 0.2
"""Of a report's risk of a false red, for each of the total, the grades and the segments."""

_KINDS = ("total", "grade", "segment")


class PdResults(Chapter):
    def __init__(self, years: YearResults) -> None:
        super().__init__(years.counts, years.bank, years.progress)
        self._history = years

    @assessed.with_weights
    def has_years(self) -> bool:
        return len(attempt(lambda: self.counts.periods) or ()) > 1

    @as_table(
        "pd_ratios",
        "Default rate over PD: the numbers behind each verdict on PDs",
        lambda ratios: ratios.replace(np.inf, np.nan),
    )
    @assessed.with_weights
    def ratios(self) -> pd.DataFrame:
        """The default rate over the PD, for every sample and subject that the input allows."""
        self.ratios_of(NOW, "total")
        found = [x for x in self._ratios.values() if isinstance(x, pd.DataFrame)]
        return pd.concat(found, ignore_index=True)

    def ratios_of(self, sample: str, kind: str) -> pd.DataFrame:
        if isinstance(found := self._ratios[sample, kind], str):
            raise NotAssessed(found)
        return found

    @assessed.with_weights
    def _ratios(self) -> dict[tuple[str, str], pd.DataFrame | str]:
        """For each sample and kind of subject: its table, or why there is none."""
        self.counts.need("pd", "defaults")
        found: dict[tuple[str, str], pd.DataFrame | str] = {}
        for sample in (NOW, YEARS, LONG_RUN):
            for kind in _KINDS[: 2 if sample == LONG_RUN else 3]:
                try:
                    found[sample, kind] = self._judged(sample, kind, *self._sample(sample, kind))
                except NotAssessed as reason:
                    found[sample, kind] = str(reason)
        return found

    @assessed
    def bands(self) -> pd.DataFrame:
        """This period's ratios over bands of PDs, which see differences that the grades hide."""
        self.counts.need("pd", "defaults")
        n, d, p = self.counts.by_pd
        edges = ["0", *map(percent, BANDS), "100%"]
        names = np.array([f"{low} to {high}" for low, high in pairwise(edges)])
        band = np.searchsorted(BANDS, p)
        cells = added_up({"band": band}, pd.DataFrame({"obligors": n, "defaults": d, "pd": p}))
        return self._judged(NOW, "band", cells.assign(period=0), names[cells["band"]])

    @assessed.with_weights
    def foresight(self) -> Foresight:
        years = added_up({"period": self._years["period"].to_numpy()}, self._years)
        return foresight(*tested(years), self.settings.confidence)

    @assessed.with_weights
    def own_cycles(self) -> list[str]:
        """The segments whose excess over the rest of their grades may be a cycle of their own.

        Such a cycle is of limited size, and moves all of a segment's grades together.
        """
        self.counts.need("segment", "grade", "defaults")
        cells = self._history.cells
        sums = cells.groupby("grade")[["obligors", "defaults"]].transform("sum")
        cells = cells.assign(pd=sums["defaults"] / sums["obligors"])
        cycle, count = (
            self._cycle._replace(philosophy="through_the_cycle"),
            cells["segment"].nunique(),
        )

        def standing_out(rows: pd.DataFrame, kind: str, tests: int) -> Array:
            entries, names = _entries(rows, rows[kind].to_numpy())
            level = self.bank.level / tests
            return names[exceeds_the_others(entries, cycle, level)] if len(names) > 1 else names[:0]

        table = self._history.homogeneity
        suspects = table["segment"][table["p_value"] * len(table) <= self.bank.level].unique()
        beyond = standing_out(cells, "segment", count) if len(suspects) else ()
        return [
            x
            for x in suspects
            if x not in beyond
            and not len(standing_out(cells[cells["segment"] == x], "grade", len(table)))
        ]

    @assessed.with_weights
    def long_run_caveat(self) -> str:
        counted = attempt(lambda: "obligors" in self._history.by_grade()[0])
        return " The history has no counts, so today's stand in." * (counted is False)

    @assessed.with_weights
    def typical_correlation(self) -> float:
        """The setting as one number: a formula is averaged over the expected defaults."""
        setting = self.settings.asset_correlation
        if not isinstance(setting, str):
            return setting
        self.counts.need("pd")
        n, _, p = self.counts.by_pd
        return float(np.average(basel_correlation(p, setting), weights=n * p + 1e-12))

    @as_table("level", "Tests of the PDs' level")
    @assessed.with_weights
    def level_table(self) -> pd.DataFrame:
        samples = {NOW: self._now} | ({YEARS: self._years} if self.has_years else {})
        return pd.DataFrame([{"sample": x} | asdict(self._level(y)) for x, y in samples.items()])

    @as_table("shape", "Each grade and segment, given the others")
    @assessed.with_weights
    def shape_table(self) -> pd.DataFrame:
        self.counts.need("pd", "grade", "defaults")
        found = {
            f"{kind}, {sample}": self._shape(*cells)
            for kind in _KINDS[1:]
            for sample in (NOW, YEARS)
            if (cells := attempt(self._sample, sample, kind))
        }
        return stacked(found, "sample")

    @assessed.with_weights
    def _now(self) -> pd.DataFrame:
        self.counts.need("pd", "defaults")
        return self.counts.cells_now

    @assessed.with_weights
    def _years(self) -> pd.DataFrame:
        self.counts.need("pd", "defaults", "period")
        if not self.has_years:
            raise NotAssessed("needs at least two periods.")
        return self.counts.cells_apart

    @property
    def _cycle(self) -> Cycle:
        cycle = Cycle(**self.settings.model_dump(include=set(Cycle._fields)))
        years = self.bank.portfolio.horizon_months / 12 if self.bank.portfolio else 1
        return cycle._replace(year_correlation=cycle.year_correlation**years)

    def _sample(self, sample: str, kind: str) -> tuple[pd.DataFrame, Array]:
        """The cells of a sample, in the order of their subjects, and each one's subject."""
        if sample == LONG_RUN:
            return self._long_run(kind)
        cells = self._now if sample == NOW else self._years
        if kind == "total":
            return cells, np.full(len(cells), "portfolio")
        self.counts.need(kind)
        names = self.counts.names(kind)
        place = np.arange(len(names))
        if kind == "segment":
            place[sorted(place, key=lambda code: natural(str(names[code])))] = place.copy()
        cells = cells.iloc[np.argsort(place[cells[kind]], kind="stable")]
        return cells, names[cells[kind]]

    def _long_run(self, kind: str) -> tuple[pd.DataFrame, Array]:
        """The years with today's PDs, and with weights that make each of them count alike."""
        if self.settings.philosophy == "point_in_time":
            raise NotAssessed("needs PDs through the cycle: point-in-time PDs are no average.")
        self._history.need_years()
        pds, (cells, _) = pd.Series(self._history.todays_pds("grade")), self._history.by_grade()
        if cells["period"].nunique() < FEWEST_YEARS:
            raise NotAssessed("needs at least five years of defaults.")
        cells = cells.assign(pd=cells["grade"].map(pds), period=pd.factorize(cells["period"])[0])
        if "obligors" not in cells:
            sizes = {TOTAL: self._now["obligors"].sum()}
            if "grade" in self.counts.rows:
                sizes |= self.counts.grades.set_index("grade")["obligors"].to_dict()
            n = cells["grade"].map(sizes)
            cells = cells.assign(obligors=n, defaults=n * cells["default_rate"])[n > 0]
        if kind == "grade":
            cells = cells[cells["pd"].notna() & (cells["grade"] != TOTAL)]
            cells = cells.iloc[np.argsort(pds.index.get_indexer(cells["grade"]), kind="stable")]
        elif cells["pd"].isna().any():
            cells = cells.assign(pd=pds.get(TOTAL, np.nan)).dropna(subset="pd")
        if cells.empty:
            raise NotAssessed("needs a history with the portfolio's grades.")
        subject = cells["grade"].to_numpy() if kind == "grade" else np.full(len(cells), "portfolio")
        size = cells.groupby([subject, "period"])["obligors"].transform("sum")
        return cells.assign(weight=size.groupby(subject).transform("mean") / size), subject

    def _judged(self, sample: str, kind: str, cells: pd.DataFrame, subjects: Array) -> pd.DataFrame:
        entries, names = _entries(cells, subjects)
        longest = sample == (YEARS if self.has_years else NOW)
        table = ratios(
            entries,
            self._cycle,
            level=self.bank.level,
            red_level=BUDGET_SHARE * self.bank.level if longest else self.bank.rules.strong_level,
            adjusted=self.bank.rules.adjust_for_many_grades,
        )
        return pd.DataFrame({"sample": sample, "kind": kind, "subject": names}).join(table)

    def _level(self, cells: pd.DataFrame) -> LevelTest:
        if "segment" in cells and "grade" in cells:
            keys = {name: cells[name].to_numpy() for name in ("period", "grade")}
            cells = added_up(keys, cells)
        test = level_test(
            *tested(cells),
            periods=cells["period"],
            asset_correlation=self.settings.asset_correlation,
            pd_multiple=self.bank.pd_multiple,
            level=self.bank.level,
        )
        if not self.counts.is_weighted:
            return test
        n, d = cells["obligors"], cells["defaults"]
        return replace(test, obligors=n.sum(), defaults=d.sum(), expected_defaults=n @ cells["pd"])

    def _shape(self, cells: pd.DataFrame, parts: Array) -> pd.DataFrame:
        table = shape_test(
            *tested(cells),
            parts=parts,
            periods=cells["period"],
            asset_correlation=self.settings.asset_correlation,
            pd_multiple=self.bank.pd_multiple,
            level=self.bank.level,
        )
        if self.counts.is_weighted:
            whole = cells.assign(expected_defaults=cells["obligors"] * cells["pd"])
            whole = whole.groupby(parts).sum().loc[table["part"]]
            table["expected_given_others"] *= ratio(
                whole["expected_defaults"], table["expected_defaults"]
            )
            for name in {"obligors", "defaults", "expected_defaults"} & set(table):
                table[name] = whole[name].to_numpy()
        return table


def _entries(cells: pd.DataFrame, subjects: Array) -> tuple[Entries, Array]:
    """The cells as the rule takes them, and the names of their subjects."""
    n, _, p = tested(cells)
    obligors, defaults = cells["obligors"].to_numpy(), cells["defaults"].to_numpy()
    weight = obligors / n * np.asarray(cells.get("weight", 1.0))
    part, names = pd.factorize(subjects)
    period = cells["period"].to_numpy()
    period = pd.factorize(period, sort=period.dtype.kind == "i")[0]
    segment = pd.factorize(cells["segment"])[0] if "segment" in cells else 0 * part
    d = defaults * (n / obligors)
    return Entries(n, d, p, weight, part, period, segment), np.asarray(names)
