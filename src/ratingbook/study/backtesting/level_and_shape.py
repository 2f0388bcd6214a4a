"""The level and shape tests. They decide nothing, and their two tables stay as released."""

from dataclasses import asdict, replace

import numpy as np
import pandas as pd

from ratingbook.methods.backtesting.level_and_shape import LevelTest, level_test, shape_test
from ratingbook.methods.core.checks import ratio
from ratingbook.reading.cells.labels import natural
from ratingbook.study.analysis import assessed, stacked
from ratingbook.study.counts import Chapter, added_up, effective_groups
from ratingbook.study.subjects import Kind, Sample


class LevelAndShapeResults(Chapter):
    @assessed.with_weights
    def level(self) -> pd.DataFrame:
        samples = self._samples().items()
        return pd.DataFrame(
            [{"sample": str(sample)} | asdict(self._level(cells)) for sample, cells in samples]
        )

    @assessed.with_weights
    def shape(self) -> pd.DataFrame:
        self.counts.need("pd", "grade", "defaults")
        tables = {}
        for kind in (Kind.GRADE, Kind.SEGMENT):
            for sample, cells in self._samples().items():
                if kind in cells:
                    tables[f"{kind}, {sample}"] = self._shape(cells, kind)
        return stacked(tables, "sample")

    def _samples(self) -> dict[Sample, pd.DataFrame]:
        self.counts.need("pd", "defaults")
        samples = {Sample.THIS_PERIOD: self.counts.cells_now}
        if self.counts.cells_apart["period"].nunique() > 1:
            samples[Sample.ALL_PERIODS] = self.counts.cells_apart
        return samples

    def _level(self, cells: pd.DataFrame) -> LevelTest:
        if "segment" in cells and "grade" in cells:
            keys = {name: cells[name].to_numpy() for name in ("period", "grade")}
            cells = added_up(keys, cells)
        test = level_test(
            *effective_groups(cells),
            periods=cells["period"],
            asset_correlation=self.settings.asset_correlation,
            pd_multiple=self.bank.pd_multiple,
            level=self.bank.level,
        )
        if not self.counts.is_weighted:
            return test
        return replace(
            test,
            obligors=cells["obligors"].sum(),
            defaults=cells["defaults"].sum(),
            expected_defaults=cells["obligors"] @ cells["pd"],
        )

    def _shape(self, cells: pd.DataFrame, kind: Kind) -> pd.DataFrame:
        names = self.counts.names(kind)
        in_order = sorted(names, key=natural) if kind is Kind.SEGMENT else list(names)
        places = np.array([in_order.index(name) for name in names])
        cells = cells.iloc[np.argsort(places[cells[kind]], kind="stable")]
        parts = names[cells[kind]]
        table = shape_test(
            *effective_groups(cells),
            parts=parts,
            periods=cells["period"],
            asset_correlation=self.settings.asset_correlation,
            pd_multiple=self.bank.pd_multiple,
            level=self.bank.level,
        )
        if self.counts.is_weighted:  # the test saw the effective counts
            weighted = cells.assign(expected_defaults=cells["obligors"] * cells["pd"])
            totals = weighted.groupby(parts).sum().loc[table["part"]]
            table["expected_given_others"] *= ratio(
                totals["expected_defaults"], table["expected_defaults"]
            )
            for name in ("obligors", "defaults", "expected_defaults"):
                table[name] = totals[name].to_numpy()
        return table
