"""A bank's risk factors: what each says of default, alone and in classes, and their drift."""

from collections.abc import Callable
from dataclasses import asdict, fields
from typing import NamedTuple

import numpy as np
import pandas as pd

from ratingbook.bank.portfolio.directions import CATEGORIES, category_column
from ratingbook.errors import NotAssessed, Reason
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
from ratingbook.study.analysis import assessed, attempt, result_or_reason, stacked
from ratingbook.study.counts import Chapter, lacking

MISSING = "(missing)"
BY_CATEGORY = "by category"
"""The direction of a factor whose values have no order."""

_STRATA = 20  # classes of a score or PD, where there are no grades


class Judged(NamedTuple):
    """The table that the findings rest on, and whether its target is the external rating."""

    table: pd.DataFrame
    is_shadow_rating: bool


class _Sample(NamedTuple):
    """The entries that have a value of some factor.

    Against outcomes, a row of the portfolio gives two: its survivors, and its defaulters.

    Attributes
    ----------
    rows
        Each entry's row in the portfolio.
    target
        1 for a default and 0 otherwise, or the position of the external rating.
    bad
        The obligors that defaulted, or that stand in the worse half of the external ratings.
    """

    rows: Array
    target: Array
    obligors: Array
    bad: Array


class FactorResults(Chapter):
    @assessed.with_weights
    def good_bad(self) -> pd.DataFrame:
        """Each factor against the outcomes. `bucket_means` is for the figure alone."""
        factors = self._factors()
        obligors, defaults = self.counts.arrays("obligors", "defaults")

        def analyse(values: Array, is_categorical: bool) -> FactorResult:
            return against_outcomes(values, obligors, defaults, self.bank.level, is_categorical)

        table = self._analysed(factors, obligors, analyse)
        if self.counts.is_weighted:  # these would take the weights for obligors
            table[["p_value", "significant_reversals"]] = np.nan
        by_class = attempt(lambda: self.evidence)
        if by_class is None:
            return table.assign(information_value=np.nan)
        information_values = by_class.groupby("factor")["information_value"].sum()
        return table.assign(information_value=table["factor"].map(information_values).astype(float))

    @assessed
    def shadow(self) -> pd.DataFrame:
        """Each factor against the external ratings, among the obligors that have one."""
        factors = self._factors()
        obligors, ratings = self.counts.arrays("obligors", "external_rating")
        rated = ~np.isnan(ratings) & (obligors > 0)
        if not rated.any():
            raise lacking("external_rating")
        factors = {name: values[rated] for name, values in factors.items()}
        obligors = obligors[rated]
        ratings = ratings[rated].astype(int)

        def analyse(values: Array, is_categorical: bool) -> FactorResult:
            return against_ratings(values, ratings, obligors, self.bank.level, is_categorical)

        return self._analysed(factors, obligors, analyse)

    @assessed.with_weights
    def judged(self) -> Judged:
        """The outcomes come first, and the external ratings stand in where there are none."""
        if attempt(lambda: self.good_bad) is None:
            shadow = attempt(lambda: self.shadow)
            if shadow is not None:
                return Judged(shadow, is_shadow_rating=True)
        return Judged(self.good_bad, is_shadow_rating=False)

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
        measured = self.judged.table.dropna(subset="powerstat")
        rules = self.bank.rules
        factors = self._factors()
        rows = []
        for name, powerstat in zip(measured["factor"], measured["powerstat"], strict=True):
            row = {"factor": name}
            if name in self._category_rates:
                rates = self._category_rates[name]
                row |= category_usefulness(rates, rules.useful_powerstat)._asdict()
                if self.counts.has_rating:
                    row["missed_p"] = missed_p(rates, rules.material_ratio)
            else:
                sample = self._sample_with(factors[name])
                values = factors[name][sample.rows]
                error = powerstat_error(values, sample.target, sample.obligors)
                row["powerstat_se"] = error
                row |= ordered_usefulness(powerstat, error, rules.useful_powerstat)._asdict()
                row["reversal_p"] = reversal_p(
                    values, sample.obligors, sample.bad, rules.material_ratio
                )
            rows.append(row)
        if not rows:
            raise NotAssessed("needs a factor with values for both good and bad obligors.")
        columns = ["factor", "powerstat_se", "useful_p", "useless_p", "reversal_p", "missed_p"]
        return pd.DataFrame(rows, columns=columns)

    @assessed
    def _category_rates(self) -> dict[str, pd.DataFrame]:
        measured = self.judged.table.dropna(subset="powerstat")
        rows = self.counts.rows
        tables = {}
        for name in measured["factor"]:
            role = self.counts.portfolio.factors[name]
            if category_column(role) in rows:
                sample = self._sample_with(rows[role].to_numpy())
                codes = rows[category_column(role)].to_numpy()[sample.rows].astype(int)
                tables[name] = category_rates(
                    codes, self._strata(sample), sample.obligors, sample.bad
                )
        return tables

    def _strata(self, sample: _Sample) -> Array:
        """For each entry, a number that it shares with those that are rated alike."""
        if not self.counts.has_rating:
            return np.zeros(len(sample.rows), dtype=int)
        rating = self.counts.rows[self.counts.ranked_by].to_numpy()
        _, stratum = classes(rating[sample.rows])
        if self.counts.ranked_by == "grade":
            return stratum
        return equal_groups(np.bincount(stratum, sample.obligors), _STRATA)[stratum]

    @assessed.with_weights
    def correlations(self) -> pd.DataFrame:
        """Between the factors as they were given, not as they were turned."""
        roles = self.counts.factors()
        as_given = {
            name: values * self.counts.sign_of(roles[name])
            for name, values in self._factors().items()
        }
        return factor_correlations(as_given, self.counts.rows["obligors"].to_numpy())

    @assessed.with_weights
    def evidence(self) -> pd.DataFrame:
        roles = self.counts.factors()
        obligors, defaults = self.counts.arrays("obligors", "defaults")
        tables = {}
        for name, role in roles.items():
            (codes,), names = self._classes(role, obligors, self._values(self.counts.rows, role))
            class_obligors = np.bincount(codes, obligors, len(names))
            class_defaults = np.bincount(codes, defaults, len(names))
            tables[name] = evidence(class_obligors, class_defaults, names)
        return stacked(tables, "factor")

    @assessed
    def drift(self) -> pd.DataFrame:
        """Each factor's stability index, over classes that are cut in the earlier sample."""
        roles = self.counts.factors()
        development = self.counts.data.development
        if development is None:
            earlier, later, against = self._last_two_periods()
        else:
            earlier = development
            later = self.counts.rows
            against = "development"
        earlier_obligors = earlier["obligors"].to_numpy()
        rows = []
        for name, role in roles.items():
            # The development sample's factors were never turned.
            before = (
                self._values(earlier, role) if development is None else earlier[role].to_numpy()
            )
            codes, names = self._classes(role, earlier_obligors, before, self._values(later, role))
            earlier_codes, later_codes = codes
            reference = np.bincount(earlier_codes, earlier_obligors, len(names))
            profile = np.bincount(later_codes, later["obligors"], len(names))
            shift = shift_test(profile, reference, reference.sum(), self.bank.rules.psi_amber)
            rows.append(
                {
                    "factor": name,
                    "against": against,
                    "stability_index": shift.value,
                    "p_value": shift.p_value,
                    "material_p": shift.material_p,
                }
            )
        return pd.DataFrame(rows)

    def _last_two_periods(self) -> tuple[pd.DataFrame, pd.DataFrame, str]:
        """The rows of the last two periods that do not overlap, and the name of the earlier."""
        portfolio = self.counts.portfolio
        periods = np.flatnonzero(portfolio.apart)
        if len(periods) < 2:
            raise NotAssessed(
                "needs an earlier period, or the development sample.", setting="development.sample"
            )
        earlier, later = periods[-2:]
        past = portfolio.past
        return (
            past[past["period"] == earlier],
            past[past["period"] == later],
            portfolio.periods[earlier],
        )

    def _factors(self) -> dict[str, Array]:
        return {
            name: self.counts.rows[role].to_numpy() for name, role in self.counts.factors().items()
        }

    def _sample_with(self, factor: Array) -> _Sample:
        obligors = self.counts.rows["obligors"].to_numpy()
        if self.judged.is_shadow_rating:
            ratings = self.counts.rows["external_rating"].to_numpy()
            rows = np.flatnonzero(~np.isnan(ratings))
            target = ratings[rows].astype(int)
            obligors = obligors[rows]
            last_good = better_half(target[obligors > 0], obligors[obligors > 0])
        else:
            defaults = self.counts.rows["defaults"].to_numpy()
            rows = np.tile(np.arange(len(obligors)), 2)
            target = np.repeat([0, 1], len(obligors))
            obligors = np.append(obligors - defaults, defaults)
            last_good = 0
        bad = np.where(target > last_good, obligors, 0)
        kept = (obligors > 0) & ~np.isnan(factor[rows])
        return _Sample(rows[kept], target[kept], obligors[kept], bad[kept])

    def _analysed(
        self,
        factors: dict[str, Array],
        obligors: Array,
        analyse: Callable[[Array, bool], FactorResult],
    ) -> pd.DataFrame:
        """A row for each factor. One that cannot be measured has the reason as its remark."""
        portfolio = self.counts.portfolio
        rows = []
        for name, values in factors.items():
            role = portfolio.factors[name]
            orientation = portfolio.directions[role]
            is_categorical = orientation.basis == CATEGORIES
            if is_categorical:
                riskier = BY_CATEGORY
                origin = "the rating"
            else:
                riskier = "high" if orientation.sign > 0 else "low"
                origin = orientation.basis
            row = {
                "factor": name,
                "riskier": riskier,
                "missing_share": obligors @ np.isnan(values) / obligors.sum(),
            }
            result = result_or_reason(analyse, values, is_categorical)
            if isinstance(result, Reason):
                rows.append(row | {"remark": str(result)})
            else:
                rows.append(row | asdict(result) | {"remark": f"direction from {origin}"})
        measures = [field.name for field in fields(FactorResult)]
        return pd.DataFrame(
            rows, columns=["factor", "riskier", "missing_share", *measures, "remark"]
        )

    def _values(self, rows: pd.DataFrame, role: str) -> Array:
        """A factor as it was given: numbers not turned, and categories as codes."""
        if category_column(role) in rows:
            return rows[category_column(role)].to_numpy()
        return rows[role].to_numpy() * self.counts.sign_of(role)

    def _classes(
        self, role: str, obligors: Array, *samples: Array
    ) -> tuple[list[Array], list[str]]:
        """Each sample's classes, cut in the first, and their names. The last holds the missing."""
        labels = self.counts.portfolio.labels.get(role)
        if labels is not None:
            # The development sample may have categories that the portfolio has no name for.
            categories = max(len(labels), *(int(codes.max()) + 1 for codes in samples))
            unnamed = [""] * (categories - len(labels))
            classified = [np.where(codes < 0, categories, codes).astype(int) for codes in samples]
            return classified, [*labels, *unnamed, MISSING]
        cut = class_tops if len(samples) == 1 else drift_tops
        tops = cut(samples[0], obligors, self.settings.buckets)
        names = [f"up to {top:.6g}" for top in tops] or [""]
        return [classify(values, tops) for values in samples], [*names, MISSING]
