"""A bank's risk factors: what each says of default, alone and in classes, and their drift."""

from collections.abc import Callable
from dataclasses import asdict, fields

import numpy as np
import pandas as pd

from ratingbook.bank.portfolio.directions import CATEGORIES, category_column
from ratingbook.errors import NotAssessed
from ratingbook.methods.calibration.evidence import class_tops, classify, drift_tops, evidence
from ratingbook.methods.calibration.factor_tests import (
    category_rates,
    category_usefulness,
    missed_p,
    ordered_usefulness,
    powerstat_error,
    reversal_p,
)
from ratingbook.methods.calibration.factors import (
    FactorResult,
    against_outcomes,
    against_ratings,
    better_half,
    factor_correlations,
)
from ratingbook.methods.core.checks import Array
from ratingbook.methods.core.ranking import classes, equal_groups
from ratingbook.methods.supervisory.stability import shift_test
from ratingbook.study.analysis import assessed, attempt, stacked
from ratingbook.study.counts import Chapter, lacking

MISSING = "(missing)"
BY_CATEGORY = "by category"
"""The direction of a factor whose values have no order."""

_STRATA = 20  # classes of a score or PD, where there are no grades


class FactorResults(Chapter):
    @assessed.with_weights
    def good_bad(self) -> pd.DataFrame:
        """Each factor against the outcomes. `bucket_means` is for the figure alone."""
        columns = self._factors()
        n, d = self.counts.arrays("obligors", "defaults")
        table = self._each(
            columns, n, lambda x, text: against_outcomes(x, n, d, self.bank.level, text)
        )
        if self.counts.is_weighted:
            table[["p_value", "significant_reversals"]] = np.nan
        found = attempt(lambda: self.evidence)
        values = {} if found is None else found.groupby("factor")["information_value"].sum()
        return table.assign(information_value=table["factor"].map(values).astype(float))

    @assessed
    def shadow(self) -> pd.DataFrame:
        """Each factor against the external ratings, among the obligors that have one."""
        columns = self._factors()
        n, rating = self.counts.arrays("obligors", "external_rating")
        rated = ~np.isnan(rating) & (n > 0)
        if not rated.any():
            raise lacking("external_rating")
        n = n[rated]
        rating = rating[rated].astype(int)
        columns = {name: values[rated] for name, values in columns.items()}
        return self._each(
            columns, n, lambda x, text: against_ratings(x, rating, n, self.bank.level, text)
        )

    @assessed.with_weights
    def judged(self) -> tuple[pd.DataFrame, bool]:
        """The table that the findings rest on, and whether it is the shadow rating's."""
        lacks_outcomes = attempt(lambda: self.good_bad) is None
        if lacks_outcomes and (shadow := attempt(lambda: self.shadow)) is not None:
            return shadow, True
        return self.good_bad, False

    @assessed
    def categories(self) -> pd.DataFrame:
        """The bad rate in each category of the text factors, and what the rating accounts for."""
        if not self._category_rates:
            raise NotAssessed("needs a text factor with good and bad obligors.")
        portfolio = self.counts.portfolio
        tables = {}
        for name, rates in self._category_rates.items():
            labels = np.array([*portfolio.labels[portfolio.factors[name]], "(pooled)"], object)
            tables[name] = rates.assign(category=labels[rates["category"]])
        return stacked(tables, "factor")

    @assessed
    def tests(self) -> pd.DataFrame:
        """The p-values behind each factor's finding, before they are shared among the factors."""
        table = self.judged[0].dropna(subset="powerstat")
        rules = self.bank.rules
        columns = self._factors()
        found = []
        for name, powerstat in zip(table["factor"], table["powerstat"], strict=True):
            rates = self._category_rates.get(name)
            if rates is not None:
                use = category_usefulness(rates, rules.useful_powerstat)
                missed = missed_p(rates, rules.material_ratio)
                missed = missed if self.counts.has_rating else np.nan
                found.append((name, np.nan, *use, np.nan, missed))
                continue
            rows, target, n, bad = self._targets(columns[name])
            x = columns[name][rows]
            error = powerstat_error(x, target, n)
            use = ordered_usefulness(powerstat, error, rules.useful_powerstat)
            reversal = reversal_p(x, n, bad, rules.material_ratio)
            found.append((name, error, *use, reversal, np.nan))
        if not found:
            raise NotAssessed("needs a factor with values for both good and bad obligors.")
        names = ["factor", "powerstat_se", "useful_p", "useless_p", "reversal_p", "missed_p"]
        return pd.DataFrame(found, columns=names)

    @assessed
    def _category_rates(self) -> dict[str, pd.DataFrame]:
        table = self.judged[0].dropna(subset="powerstat")
        data = self.counts.rows
        tables = {}
        for name in table["factor"]:
            role = self.counts.portfolio.factors[name]
            if category_column(role) not in data:
                continue
            rows, _, n, bad = self._targets(data[role].to_numpy())
            rating = data[self.counts.ranked_by] if self.counts.has_rating else 0 * data["obligors"]
            stratum = classes(rating.to_numpy()[rows])[1]
            if "grade" not in data:
                stratum = equal_groups(np.bincount(stratum, n), _STRATA)[stratum]
            codes = data[category_column(role)].to_numpy()[rows].astype(int)
            tables[name] = category_rates(codes, stratum, n, bad)
        return tables

    @assessed.with_weights
    def correlations(self) -> pd.DataFrame:
        """Between the factors as they were given, not as they were turned."""
        portfolio = self.counts.portfolio
        given = {
            x: values * portfolio.directions[portfolio.factors[x]][0]
            for x, values in self._factors().items()
        }
        return factor_correlations(given, self.counts.rows["obligors"].to_numpy())

    @assessed.with_weights
    def evidence(self) -> pd.DataFrame:
        roles = self.counts.factors()
        n, d = self.counts.arrays("obligors", "defaults")
        tables = {}
        for name, role in roles.items():
            (codes,), names = self._classes(role, n, self._values(self.counts.rows, role))
            size = np.bincount(codes, n, len(names))
            bad = np.bincount(codes, d, len(names))
            tables[name] = evidence(size, bad, names)
        return stacked(tables, "factor")

    @assessed
    def drift(self) -> pd.DataFrame:
        """Each factor's stability index, over classes that are cut in the earlier sample."""
        roles = self.counts.factors()
        portfolio = self.counts.portfolio
        sample = self.counts.data.development
        now = self.counts.rows
        against = "development"
        if sample is None:
            periods = np.flatnonzero(portfolio.apart)
            if len(periods) < 2:
                raise NotAssessed(
                    "needs an earlier period, or the development sample.",
                    setting="development.sample",
                )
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

    def _factors(self) -> dict[str, Array]:
        return {x: self.counts.rows[role].to_numpy() for x, role in self.counts.factors().items()}

    def _targets(self, factor: Array) -> tuple[Array, Array, Array, Array]:
        """Where the factor has a value: the row, its target, its obligors and its bad ones.

        Against outcomes, a row comes once for its survivors and once for its defaulters.
        """
        n = self.counts.rows["obligors"].to_numpy()
        if self.judged[1]:
            rating = self.counts.rows["external_rating"].to_numpy()
            rows = np.flatnonzero(~np.isnan(rating))
            target = rating[rows].astype(int)
            n = n[rows]
            last_good = better_half(target[n > 0], n[n > 0])
        else:
            d = self.counts.rows["defaults"].to_numpy()
            rows = np.tile(np.arange(len(n)), 2)
            target = np.repeat([0, 1], len(n))
            n = np.append(n - d, d)
            last_good = 0
        held = (n > 0) & ~np.isnan(factor[rows])
        return rows[held], target[held], n[held], (n * (target > last_good))[held]

    def _each(
        self, columns: dict[str, Array], n: Array, analyse: Callable[[Array, bool], FactorResult]
    ) -> pd.DataFrame:
        portfolio = self.counts.portfolio
        rows = []
        for name, values in columns.items():
            sign, basis = portfolio.directions[portfolio.factors[name]]
            is_categorical = basis == CATEGORIES
            direction = "high" if sign > 0 else "low"
            row = {
                "factor": name,
                "riskier": BY_CATEGORY if is_categorical else direction,
                "missing_share": n @ np.isnan(values) / n.sum(),
            }
            try:
                result = asdict(analyse(values, is_categorical))
                origin = basis.removeprefix("categories in the order of ")
                rows.append(row | result | {"remark": f"direction from {origin}"})
            except NotAssessed as reason:
                rows.append(row | {"remark": str(reason)})
        names = [field.name for field in fields(FactorResult)]
        return pd.DataFrame(rows, columns=["factor", "riskier", "missing_share", *names, "remark"])

    def _values(self, rows: pd.DataFrame, role: str) -> Array:
        """A factor as it was given: numbers not turned, and categories as codes."""
        if category_column(role) in rows:
            return rows[category_column(role)].to_numpy()
        return rows[role].to_numpy() * self.counts.portfolio.directions[role].sign

    def _classes(self, role: str, n: Array, *samples: Array) -> tuple[list[Array], list[str]]:
        """Each sample's classes, cut in the first, and their names. The last holds the missing."""
        labels = self.counts.portfolio.labels.get(role)
        if labels is not None:
            size = max(len(labels), *(int(x.max()) + 1 for x in samples))
            names = [*labels, *[""] * (size - len(labels)), MISSING]
            return [np.where(x < 0, size, x).astype(int) for x in samples], names
        cut = class_tops if len(samples) == 1 else drift_tops
        tops = cut(samples[0], n, self.settings.buckets)
        names = [f"up to {top:.6g}" for top in tops] or [""]
        return [classify(x, tops) for x in samples], [*names, MISSING]
