"""A bank's factors in classes: what each says of default, and how they have drifted."""

from dataclasses import asdict

import numpy as np
import pandas as pd

from ratingbook.bank.portfolio.directions import category_column
from ratingbook.errors import NotAssessed
from ratingbook.methods._checks import Array
from ratingbook.methods._evidence import class_tops, classify, drift_tops, evidence
from ratingbook.methods._stability import shift_test
from ratingbook.study.counts import Chapter, stacked
from ratingbook.study.lazy import assessed

MISSING = "(missing)"


class FactorClasses(Chapter):
    take_weights = "evidence"

    @assessed
    def evidence(self) -> pd.DataFrame:
        roles, (n, d) = self.counts.factors(), self.counts.arrays("obligors", "defaults")
        tables = {}
        for name, role in roles.items():
            (codes,), names = self._classes(role, n, self._values(self.counts.rows, role))
            size, bad = (np.bincount(codes, x, len(names)) for x in (n, d))
            tables[name] = evidence(size, bad, names)
        return stacked(tables, "factor")

    @assessed
    def drift(self) -> pd.DataFrame:
        """Each factor's stability index, over classes that are cut in the earlier sample."""
        roles, portfolio, sample = (
            self.counts.factors(),
            self.counts.portfolio,
            self.counts.data.development,
        )
        now, against = self.counts.rows, "development"
        if sample is None:
            if len(periods := np.flatnonzero(portfolio.apart)) < 2:
                raise NotAssessed("needs development.sample in bank.yml, or an earlier period.")
            earlier, now = (portfolio.past[portfolio.past["period"] == x] for x in periods[-2:])
            against = portfolio.periods[periods[-2]]
        then = (earlier if sample is None else sample)["obligors"].to_numpy()
        rows = []
        for name, role in roles.items():
            before = self._values(earlier, role) if sample is None else sample[role].to_numpy()
            codes, names = self._classes(role, then, before, self._values(now, role))
            old, new = (
                np.bincount(x, n, len(names))
                for x, n in zip(codes, (then, now["obligors"]), strict=True)
            )
            change = asdict(shift_test(new, old, old.sum(), self.bank.rules.psi_amber))
            rows.append(
                {"factor": name, "against": against, "stability_index": change.pop("value")}
                | change
            )
        return pd.DataFrame(rows).drop(columns="material_from")

    def _values(self, rows: pd.DataFrame, role: str) -> Array:
        """A factor as it was given: numbers not turned, and categories as codes."""
        if category_column(role) in rows:
            return rows[category_column(role)].to_numpy()
        return rows[role].to_numpy() * self.counts.portfolio.directions[role].sign

    def _classes(self, role: str, n: Array, *samples: Array) -> tuple[list[Array], list[str]]:
        """Each sample's classes, cut in the first, and their names. The last holds the missing."""
        if (labels := self.counts.portfolio.labels.get(role)) is not None:
            size = max(len(labels), *(int(x.max()) + 1 for x in samples))
            names = [*labels, *[""] * (size - len(labels)), MISSING]
            return [np.where(x < 0, size, x).astype(int) for x in samples], names
        cut = class_tops if len(samples) == 1 else drift_tops
        tops = cut(samples[0], n, self.settings.buckets)
        names = [f"up to {top:.6g}" for top in tops] or [""]
        return [classify(x, tops) for x in samples], [*names, MISSING]
