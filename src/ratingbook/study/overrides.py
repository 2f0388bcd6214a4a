"""A bank's results for the overrides chapter."""

from enum import StrEnum
from typing import NamedTuple

import numpy as np
import pandas as pd

from ratingbook.errors import NotAssessed
from ratingbook.methods.core.checks import Array, ratio
from ratingbook.methods.discrimination.auc import (
    Comparison,
    Discrimination,
    auc,
    compare_auc,
    measure,
)
from ratingbook.methods.discrimination.expected_ar import expected_ar
from ratingbook.methods.overrides.counts import (
    OverrideCounts,
    count_overrides,
    override_restrictions,
    overrides_by_reason,
)
from ratingbook.methods.overrides.model_ratings import binormal_error_rate, conditional_profiles
from ratingbook.methods.overrides.natural_error import (
    NaturalError,
    natural_error_rate,
    score_error_rate,
)
from ratingbook.study.analysis import assessed, attempt
from ratingbook.study.counts import Chapter, defaults_in
from ratingbook.wording import listing


class Basis(StrEnum):
    """Whether a natural error rate follows from the PDs, or from the defaults."""

    EX_ANTE = "ex ante"
    EX_POST = "ex post"


class ErrorRate(NamedTuple):
    """A natural error rate, and how it was worked out."""

    basis: Basis
    method: str
    rate: float


class OverrideResults(Chapter):
    @assessed.with_weights
    def proposals(self) -> pd.DataFrame:
        """The model's own rating profile: the proposed grades if known, else the final ones."""
        table = self.counts.grades
        if "proposed_grade" not in self.counts.rows:
            return table
        rows = self._rated()
        table = table.copy()
        for name in ("obligors", "defaults"):
            if name in rows:
                table[name] = np.bincount(rows["proposed_grade"], rows[name], len(table))
        return table

    @assessed.with_weights
    def ex_ante(self) -> NaturalError:
        return natural_error_rate(*self._profile())

    @assessed.with_weights
    def ex_ante_ar(self) -> float:
        return expected_ar(*self._profile())

    @assessed
    def observed(self) -> Discrimination:
        """The discrimination of the proposals."""
        if "grade" not in self.counts.rows:
            return measure(self.counts.ranking)
        self.counts.need("defaults")
        table = self.proposals
        return auc(np.arange(len(table)), defaults=table["defaults"], obligors=table["obligors"])

    @assessed
    def risky_set(self) -> pd.DataFrame:
        """Each grade's side, at the paper's costs and at the bank's."""
        self.counts.need("pd", "grade")
        obligors, pds = self._profile()
        shares = obligors / obligors.sum()
        conditional = conditional_profiles(shares, pds)
        table = self.proposals[["grade", "obligors", "pd"]].assign(
            share=shares,
            default_share=conditional["default_share"],
            survivor_share=conditional["survivor_share"],
            risky=self.ex_ante.risky,
        )
        cost_ratio = self.settings.cost_ratio
        if cost_ratio is not None:
            table["risky_at_own_costs"] = natural_error_rate(
                obligors, pds, cost_ratio=cost_ratio
            ).risky
        return table

    @assessed
    def bounds(self) -> pd.DataFrame:
        """The natural error rate, in every way that the input allows."""
        rows = [(f"{basis}, {method}", rate) for basis, method, rate in self._natural_error_rates]
        return pd.DataFrame(rows, columns=["method", "natural_error_rate"])

    @property
    def natural_error_rate(self) -> tuple[Basis, float]:
        """The first of those, which the verdict uses."""
        first = self._natural_error_rates[0]
        return first.basis, first.rate

    @assessed
    def _natural_error_rates(self) -> list[ErrorRate]:
        methods = [
            (Basis.EX_ANTE, "from the profile and the PDs", lambda: self.ex_ante.rate),
            (Basis.EX_ANTE, "from each obligor's PD", self._from_obligor_pds),
            (Basis.EX_ANTE, "binormal", lambda: binormal_error_rate(self.ex_ante_ar)),
            (Basis.EX_POST, "from the grades", self._ex_post),
            (
                Basis.EX_POST,
                "from the score",
                lambda: score_error_rate(*self.counts.score_ranking.rows),
            ),
            (Basis.EX_POST, "binormal", lambda: binormal_error_rate(self.observed.accuracy_ratio)),
        ]
        rates = []
        for basis, method, compute in methods:
            rate = attempt(compute)
            if rate is not None:
                rates.append(ErrorRate(basis, method, rate))
        if not rates:
            self.counts.need("pd")
            raise NotAssessed("needs an average PD or default rate above 0 and below 100%.")
        return rates

    @assessed
    def matrix(self) -> pd.DataFrame:
        """Obligors by proposed grade (rows) and final grade (columns)."""
        rows = self._rated()
        grades = self.counts.portfolio.grades
        cell = rows["proposed_grade"] * len(grades) + rows["grade"]
        counts = np.bincount(cell, rows["obligors"], len(grades) ** 2).reshape(len(grades), -1)
        return pd.DataFrame(counts, index=grades, columns=grades)

    @assessed
    def counted(self) -> OverrideCounts:
        return count_overrides(self.matrix.to_numpy())

    @assessed
    def unproposed(self) -> float:
        """Obligors whose proposal was "default" or "not rated", and so cannot be compared."""
        compared = self.counted.obligors  # first, since it says which input is missing
        return float(self.counts.rows["obligors"].sum() - compared)

    @assessed
    def restrictions(self) -> pd.DataFrame:
        matrix = self.matrix
        named = self.settings.override_threshold_grade
        if named is None:
            threshold = max(len(matrix) // 3 - 1, 0)  # the last grade of the best third
        else:
            threshold = self.counts.position(named, "settings.override_threshold_grade")
        notches = self.settings.override_min_notches
        table = override_restrictions(matrix, threshold=threshold, min_notches=notches)
        allows = [
            "any",
            f"proposals worse than {matrix.index[threshold]}",
            f"{notches} notches or more",
            "downgrades",
            "all of these at once",
        ]
        table.insert(1, "allows", allows)
        return table

    @assessed
    def effect(self) -> Comparison:
        """The final grades (first) against the proposed ones."""
        self.counts.need("proposed_grade", "defaults")
        rows = self._rated()
        return compare_auc(
            rows["grade"],
            rows["proposed_grade"],
            defaults=rows["defaults"],
            obligors=rows["obligors"],
        )

    @assessed
    def reasons(self) -> pd.DataFrame:
        self.counts.need("proposed_grade", "override_reason")
        rows = self._rated()
        rows = rows[rows["grade"] != rows["proposed_grade"]]
        if rows.empty:
            raise NotAssessed("needs at least one override.")
        # A blank has the code -1, which picks the last name.
        names = np.array([*self.counts.portfolio.labels["override_reason"], "(none given)"], object)
        reasons = names[rows["override_reason"]]
        notches = (rows["grade"] - rows["proposed_grade"]).to_numpy()
        obligors = rows["obligors"].to_numpy()
        table = overrides_by_reason(reasons, notches, defaults=defaults_in(rows), obligors=obligors)
        if "defaults" not in rows:
            table[["defaults", "default_rate"]] = np.nan
        pds = self.counts.grades["pd"].to_numpy()
        for name, grade in (("pd_before", "proposed_grade"), ("pd_after", "grade")):
            expected_defaults = pd.Series(obligors * pds[rows[grade]]).groupby(reasons)
            totals = expected_defaults.agg(
                lambda part: part.sum(skipna=False)
            )  # unknown if any PD is
            table[name] = ratio(table["reason"].map(totals), table["overrides"])
        return table

    def _rated(self) -> pd.DataFrame:
        self.counts.need("grade", "proposed_grade")
        rows = self.counts.rows
        rated = rows["proposed_grade"] < len(self.counts.portfolio.grades)
        return rows if rated.all() else rows[rated]

    def _profile(self) -> tuple[Array, Array]:
        self.counts.need("pd")
        if "grade" not in self.counts.rows:
            obligors, _, pds = self.counts.by_pd
            return obligors, pds
        table = self.proposals
        unknown = table["grade"][table["pd"].isna() & (table["obligors"] > 0)]
        if len(unknown):
            raise NotAssessed(
                f"needs a scale with the PD of the proposed grade {listing(unknown)}."
            )
        return table["obligors"].to_numpy(), table["pd"].fillna(0).to_numpy()

    def _from_obligor_pds(self) -> float:
        obligors, _, pds = self.counts.by_pd
        if len(pds) <= len(self.counts.grades):
            raise NotAssessed("needs PDs that differ within a grade.")
        return natural_error_rate(obligors, pds).rate

    def _ex_post(self) -> float:
        self.counts.need("grade", "defaults")
        obligors = self.proposals["obligors"].to_numpy()
        default_rates = np.nan_to_num(ratio(self.proposals["defaults"], obligors))
        return natural_error_rate(obligors, default_rates).rate
