"""A bank's PDs against its defaults, as level and shape: in this period, and over the years."""

from dataclasses import asdict, replace
from itertools import pairwise

import numpy as np
import pandas as pd

from ratingbook import methods
from ratingbook.errors import NotAssessed
from ratingbook.methods._checks import Array, ratio
from ratingbook.methods._public.economy import LevelTest
from ratingbook.reading.cells.labels import natural
from ratingbook.study.backtesting import BacktestResults
from ratingbook.study.counts import SQUARES, Chapter, stacked, tested
from ratingbook.study.lazy import assessed, attempt
from ratingbook.wording import percent

_BANDS = np.array([0.0003, 0.0006, 0.00125, 0.0025, 0.005, 0.01, 0.02, 0.04, 0.08, 0.16, 0.32])


class PdResults(Chapter):
    take_weights = """has_years level level_over_years grades grades_over_years segments
        segments_over_years typical_correlation correlation_allowed level_at_allowed_correlation
        small_grades level_table shape_table _now _years"""

    def __init__(self, backtesting: BacktestResults) -> None:
        super().__init__(backtesting.counts, backtesting.bank, backtesting.progress)
        self._backtesting = backtesting

    @assessed
    def has_years(self) -> bool:
        return len(attempt(lambda: self.counts.periods) or ()) > 1

    @assessed
    def level(self) -> LevelTest:
        return self._level(self._now, self.settings.asset_correlation)

    @assessed
    def level_over_years(self) -> LevelTest:
        return self._level(self._years, self.settings.asset_correlation)

    @assessed
    def grades(self) -> pd.DataFrame:
        return self._shape(self._now, "grade")

    @assessed
    def grades_over_years(self) -> pd.DataFrame:
        return self._shape(self._years, "grade")

    @assessed
    def segments(self) -> pd.DataFrame:
        return self._shape(self._now, "segment")

    @assessed
    def segments_over_years(self) -> pd.DataFrame:
        return self._shape(self._years, "segment")

    @assessed
    def bands(self) -> pd.DataFrame:
        """The shape over bands of PDs, which sees differences that the grades hide."""
        self.counts.need("pd", "defaults")
        n, d, p = self.counts.by_pd
        edges = ["0", *map(percent, _BANDS), "100%"]
        names = np.array([f"{low} to {high}" for low, high in pairwise(edges)])
        band = np.searchsorted(_BANDS, p)
        cells = _added_up({"band": band}, pd.DataFrame({"obligors": n, "defaults": d, "pd": p}))
        return self._test_shape(cells.assign(period=0), names[cells["band"]])

    @assessed
    def small_grades(self) -> list[str]:
        """The grades in which all periods together could not show a multiple of the PD."""
        table = self.grades_over_years if self.has_years else self.grades
        quiet = (table["power"] < self.bank.rules.power) & (table["shape_p_holm"] > self.bank.level)
        return list(table["part"][quiet])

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
    def correlation_allowed(self) -> float | None:
        """If the history refutes the setting: the nearest value in its interval."""
        estimate, setting = self._backtesting.correlation, self.typical_correlation
        low, high = sorted([estimate.asset_correlation, setting])
        if (
            estimate.lower <= setting <= estimate.upper
            or high < self.bank.rules.material_ratio * low
        ):
            return None
        return min(max(setting, estimate.lower), estimate.upper)

    @assessed
    def level_at_allowed_correlation(self) -> tuple[LevelTest, LevelTest]:
        """The longest test of the level, at the setting and at `correlation_allowed`."""
        if self.correlation_allowed is None:
            raise NotAssessed("the history does not refute the asset correlation.")
        if self.has_years:
            return self.level_over_years, self._level(self._years, self.correlation_allowed)
        return self.level, self._level(self._now, self.correlation_allowed)

    @assessed
    def level_table(self) -> pd.DataFrame:
        tests = {"this period": self.level}
        if self.has_years:
            tests["all periods"] = self.level_over_years
        return pd.DataFrame([{"sample": name} | asdict(test) for name, test in tests.items()])

    @assessed
    def shape_table(self) -> pd.DataFrame:
        self.counts.need("pd", "grade", "defaults")
        tests = {
            "grade, this period": lambda: self.grades,
            "grade, all periods": lambda: self.grades_over_years,
            "segment, this period": lambda: self.segments,
            "segment, all periods": lambda: self.segments_over_years,
        }
        found = {name: attempt(test) for name, test in tests.items()}
        return stacked({name: x for name, x in found.items() if x is not None}, "sample")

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

    def _level(self, cells: pd.DataFrame, correlation: float | str) -> LevelTest:
        if "segment" in cells and "grade" in cells:
            keys = {name: cells[name].to_numpy() for name in ("period", "grade")}
            cells = _added_up(keys, cells)
        test = methods.level_test(
            *tested(cells),
            periods=cells["period"],
            asset_correlation=correlation,
            pd_multiple=self.bank.rules.pd_multiple,
            level=self.bank.level,
        )
        if not self.counts.is_weighted:
            return test
        n, d = cells["obligors"], cells["defaults"]
        return replace(test, obligors=n.sum(), defaults=d.sum(), expected_defaults=n @ cells["pd"])

    def _shape(self, cells: pd.DataFrame, kind: str) -> pd.DataFrame:
        self.counts.need(kind)
        portfolio = self.counts.portfolio
        names = portfolio.grades if kind == "grade" else [*portfolio.labels["segment"], "(none)"]
        place = np.arange(len(names))
        if kind == "segment":
            place[sorted(place, key=lambda code: natural(names[code]))] = place.copy()
        cells = cells.iloc[np.argsort(place[cells[kind]], kind="stable")]
        return self._test_shape(cells, np.array(names, dtype=object)[cells[kind]])

    def _test_shape(self, cells: pd.DataFrame, parts: Array) -> pd.DataFrame:
        table = methods.shape_test(
            *tested(cells),
            parts=parts,
            periods=cells["period"],
            asset_correlation=self.settings.asset_correlation,
            pd_multiple=self.bank.rules.pd_multiple,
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
