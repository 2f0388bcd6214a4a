"""A bank's PDs against its defaults: in this period, over the years, and in the long run."""

from dataclasses import asdict, replace
from itertools import pairwise

import numpy as np
import pandas as pd

from ratingbook import methods
from ratingbook.errors import NotAssessed
from ratingbook.methods import _pd_ratio as pd_ratio
from ratingbook.methods._checks import Array, ratio
from ratingbook.methods._long_run import FEWEST_YEARS
from ratingbook.methods._public.economy import LevelTest
from ratingbook.reading.cells.labels import natural
from ratingbook.study.counts import SQUARES, Chapter, stacked, tested
from ratingbook.study.lazy import assessed, attempt
from ratingbook.study.years import TOTAL, YearResults
from ratingbook.wording import percent

NOW, YEARS, LONG_RUN = "this period", "all periods", "long run"

BUDGET_SHARE = 0.2
"""Of a report's risk of a false red, for each of the total, the grades and the segments."""

_KINDS = ("total", "grade", "segment")
_BANDS = np.array([0.0003, 0.0006, 0.00125, 0.0025, 0.005, 0.01, 0.02, 0.04, 0.08, 0.16, 0.32])


class PdResults(Chapter):
    take_weights = """has_years ratios _ratios foresight typical_correlation own_cycles
        long_run_caveat level_table shape_table _now _years"""

    def __init__(self, years: YearResults) -> None:
        super().__init__(years.counts, years.bank, years.progress)
        self._history = years

    @assessed
    def has_years(self) -> bool:
        return len(attempt(lambda: self.counts.periods) or ()) > 1

    @assessed
    def ratios(self) -> pd.DataFrame:
        """The default rate over the PD, for every sample and subject that the input allows."""
        self.ratios_of(NOW, "total")
        found = [x for x in self._ratios.values() if isinstance(x, pd.DataFrame)]
        return pd.concat(found, ignore_index=True)

    def ratios_of(self, sample: str, kind: str) -> pd.DataFrame:
        if isinstance(found := self._ratios[sample, kind], str):
            raise NotAssessed(found)
        return found

    @assessed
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
        edges = ["0", *map(percent, _BANDS), "100%"]
        names = np.array([f"{low} to {high}" for low, high in pairwise(edges)])
        band = np.searchsorted(_BANDS, p)
        cells = _added_up({"band": band}, pd.DataFrame({"obligors": n, "defaults": d, "pd": p}))
        return self._judged(NOW, "band", cells.assign(period=0), names[cells["band"]])

    @assessed
    def foresight(self) -> pd_ratio.Foresight:
        years = _added_up({"period": self._years["period"].to_numpy()}, self._years)
        return pd_ratio.foresight(*tested(years), self.settings.confidence)

    @assessed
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
            return (
                names[pd_ratio.exceeds_the_others(entries, cycle, level)]
                if len(names) > 1
                else names[:0]
            )

        table = self._history.homogeneity
        suspects = table["segment"][table["p_value"] * len(table) <= self.bank.level].unique()
        beyond = standing_out(cells, "segment", count) if len(suspects) else ()
        return [
            x
            for x in suspects
            if x not in beyond
            and not len(standing_out(cells[cells["segment"] == x], "grade", len(table)))
        ]

    @assessed
    def long_run_caveat(self) -> str:
        counted = attempt(lambda: "obligors" in self._history.by_grade()[0])
        return " The history has no counts, so today's stand in." * (counted is False)

    @assessed
    def typical_correlation(self) -> float:
        """The setting as one number: a formula is averaged over the expected defaults."""
        setting = self.settings.asset_correlation
        if not isinstance(setting, str):
            return setting
        self.counts.need("pd")
        n, _, p = self.counts.by_pd
        return float(np.average(methods.basel_correlation(p, setting), weights=n * p + 1e-12))

    @assessed
    def level_table(self) -> pd.DataFrame:
        samples = {NOW: self._now} | ({YEARS: self._years} if self.has_years else {})
        return pd.DataFrame([{"sample": x} | asdict(self._level(y)) for x, y in samples.items()])

    @assessed
    def shape_table(self) -> pd.DataFrame:
        self.counts.need("pd", "grade", "defaults")
        found = {
            f"{kind}, {sample}": self._shape(*cells)
            for kind in _KINDS[1:]
            for sample in (NOW, YEARS)
            if (cells := attempt(self._sample, sample, kind))
        }
        return stacked(found, "sample")

    @assessed
    def _now(self) -> pd.DataFrame:
        self.counts.need("pd", "defaults")
        return _cells(self.counts.rows, ["segment", "grade"]).assign(period=0)

    @assessed
    def _years(self) -> pd.DataFrame:
        self.counts.need("pd", "defaults", "period")
        if not self.has_years:
            raise NotAssessed("needs at least two periods.")
        cells = _cells(self.counts.portfolio.past, ["period", "segment", "grade"])
        return cells[self.counts.portfolio.apart[cells["period"]]]

    @property
    def _cycle(self) -> pd_ratio.Cycle:
        cycle = pd_ratio.Cycle(**self.settings.model_dump(include=set(pd_ratio.Cycle._fields)))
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
        portfolio = self.counts.portfolio
        names = portfolio.grades if kind == "grade" else [*portfolio.labels["segment"], "(none)"]
        place = np.arange(len(names))
        if kind == "segment":
            place[sorted(place, key=lambda code: natural(names[code]))] = place.copy()
        cells = cells.iloc[np.argsort(place[cells[kind]], kind="stable")]
        return cells, np.array(names, dtype=object)[cells[kind]]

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
        table = pd_ratio.ratios(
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
            cells = _added_up(keys, cells)
        test = methods.level_test(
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
        table = methods.shape_test(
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


def _entries(cells: pd.DataFrame, subjects: Array) -> tuple[pd_ratio.Entries, Array]:
    """The cells as the rule takes them, and the names of their subjects."""
    n, _, p = tested(cells)
    obligors, defaults = cells["obligors"].to_numpy(), cells["defaults"].to_numpy()
    weight = obligors / n * np.asarray(cells.get("weight", 1.0))
    part, names = pd.factorize(subjects)
    period = cells["period"].to_numpy()
    period = pd.factorize(period, sort=period.dtype.kind == "i")[0]
    segment = pd.factorize(cells["segment"])[0] if "segment" in cells else 0 * part
    d = defaults * (n / obligors)
    return pd_ratio.Entries(n, d, p, weight, part, period, segment), np.asarray(names)


def _cells(rows: pd.DataFrame, by: list[str]) -> pd.DataFrame:
    """Rows added up by those of these columns that they have, with bands of PDs for grades."""
    keys = {name: rows[name].to_numpy() for name in by if name in rows}
    if "grade" not in keys:
        keys["band"] = np.searchsorted(_BANDS, rows["pd"].to_numpy())
    return _added_up(keys, rows)


def _added_up(keys: dict[str, Array], rows: pd.DataFrame) -> pd.DataFrame:
    n, d, p = (rows[name].to_numpy() for name in ("obligors", "defaults", "pd"))
    sizes = [int(codes.max()) + 2 for codes in keys.values()]  # a blank label is -1
    cell = np.ravel_multi_index([codes + 1 for codes in keys.values()], sizes)
    obligors, defaults, expected = (np.bincount(cell, x) for x in (n, d, n * p))
    held = np.flatnonzero(obligors)
    table = {name: x - 1 for name, x in zip(keys, np.unravel_index(held, sizes), strict=True)}
    table |= {name: np.bincount(cell, rows[name])[held] for name in SQUARES if name in rows}
    pds = np.minimum(expected[held] / obligors[held], 1)
    return pd.DataFrame(table | {"obligors": obligors[held], "defaults": defaults[held], "pd": pds})
