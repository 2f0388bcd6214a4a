"""From counts to the subjects of the rule for PDs: each on its own, and held against the others.

A subject is the total, a grade or a segment. A cell is a group of obligors in one period that share
a subject and a PD.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from ratingbook.methods.backtesting.pd_bounds import RatioBounds, normal_density, probit
from ratingbook.methods.core import basel
from ratingbook.methods.core.checks import Array, ratio
from ratingbook.methods.core.options import Philosophy

GRADE_CORRELATION = 0.005
"""The asset correlation that is left to a subject once the others have shown the year."""

UNFORESEEN_SHARE = 0.25
"""The share of the cycle's variance that point-in-time PDs are taken to miss."""


class Cells(NamedTuple):
    """One entry for each cell. `subject` and `period` are numbers from 0."""

    obligors: Array
    defaults: Array
    pds: Array
    design_effect: Array
    subject: Array
    period: Array


class Cycle(NamedTuple):
    """What the settings say of the economy."""

    asset_correlation: float | str
    year_correlation: float
    segment_correlation: float
    philosophy: Philosophy

    @property
    def unforeseen_share(self) -> float:
        """The share of the cycle's variance that the PDs do not follow."""
        return UNFORESEEN_SHARE if self.philosophy == "point_in_time" else 1.0

    @property
    def persistence(self) -> float:
        """θ. What lasts from one year to the next is known to point-in-time PDs."""
        return 0.0 if self.philosophy == "point_in_time" else self.year_correlation


@dataclass(frozen=True)
class Subjects:
    """Cells added up by subject (rows) and period (columns).

    Attributes
    ----------
    years
        When each period starts, in years.
    are_segments
        Segments have cycles of their own, which grades do not.
    years_alike
        Whether each year weighs the same, as in a long-run average.
    """

    cells: Cells
    years: Array
    cycle: Cycle
    are_segments: bool = False
    years_alike: bool = False

    @cached_property
    def count(self) -> int:
        return int(self.cells.subject.max()) + 1

    def sums(self, values: Array) -> Array:
        """One value for each cell, added up by subject and period."""
        shape = (self.count, len(self.years))
        places = np.ravel_multi_index((self.cells.subject, self.cells.period), shape)
        return np.bincount(places, values, shape[0] * shape[1]).reshape(shape)

    @cached_property
    def obligors(self) -> Array:
        return self.sums(self.cells.obligors)

    @cached_property
    def defaults(self) -> Array:
        return self.sums(self.cells.defaults)

    @cached_property
    def expected(self) -> Array:
        return self.sums(self.cells.obligors * self.cells.pds)

    @cached_property
    def year_factors(self) -> Array:
        """What each period's counts are multiplied by: 1, or the harmonic mean of N_t over N_t."""
        if not self.years_alike:
            return np.ones_like(self.obligors)
        inverse_sizes = np.nan_to_num(ratio(1, self.obligors))
        occupied_periods = (self.obligors > 0).sum(axis=1, keepdims=True)
        harmonic_mean = occupied_periods / inverse_sizes.sum(axis=1, keepdims=True)
        return harmonic_mean * inverse_sizes

    @cached_property
    def densities(self) -> Array:
        """Σ n φ(Φ⁻¹(pd)): how much the expected defaults rise with the economy."""
        return self.sums(self.cells.obligors * normal_density(probit(self.cells.pds)))

    @cached_property
    def correlation_sums(self) -> Array:
        """Σ n pd ρ, from which ρ is averaged over the expected defaults."""
        cells = self.cells
        correlations = basel.asset_correlation(cells.pds, self.cycle.asset_correlation)
        return self.sums(cells.obligors * cells.pds * correlations)

    @cached_property
    def design_effect_sums(self) -> Array:
        """The same for the cells' design effects."""
        return self.sums(self.cells.obligors * self.cells.pds * self.cells.design_effect)

    @cached_property
    def own(self) -> RatioBounds:
        """Each subject's defaults against its PDs."""
        obligors = self._over_the_years(self.obligors)
        expected = self._over_the_years(self.expected)
        as_one_grade = obligors * normal_density(probit(expected / obligors))
        correlation = ratio(self._over_the_years(self.correlation_sums), expected)
        design_effect = ratio(self._over_the_years(self.design_effect_sums), expected)
        return RatioBounds(
            obligors=self.year_factors * self.obligors,
            defaults=self.year_factors * self.defaults,
            expected=self.year_factors * self.expected,
            years=self.years,
            loading=self._over_the_years(self.densities) / as_one_grade,
            asset_correlation=correlation * self.cycle.unforeseen_share,
            year_correlation=self.cycle.persistence,
            design_effect=np.where(expected > 0, design_effect, 1),
        )

    @cached_property
    def expected_by_multiple(self) -> Array:
        """E_t times (D° + ½) / (E° + ½), where ° marks the other subjects in that period."""
        multiple = (_of_the_others(self.defaults) + 0.5) / (_of_the_others(self.expected) + 0.5)
        return self.year_factors * self.expected * multiple

    @cached_property
    def probit_shifts(self) -> Array:
        """Φ⁻¹((D° + ½) / (N° + 1)) − Φ⁻¹((E° + ½) / (N° + 1))."""
        size = _of_the_others(self.obligors) + 1
        observed = ndtri((_of_the_others(self.defaults) + 0.5) / size)
        predicted = ndtri((_of_the_others(self.expected) + 0.5) / size)
        return observed - predicted

    @cached_property
    def expected_by_shift(self) -> Array:
        """E_t once each PD's probit is shifted as the others' was. A PD of 0 stays 0."""
        cells = self.cells
        shifts = self.probit_shifts[cells.subject, cells.period]
        shifted_pds = np.where(cells.pds > 0, ndtr(probit(cells.pds) + shifts), 0)
        return self.year_factors * self.sums(cells.obligors * shifted_pds)

    @cached_property
    def against_the_others(self) -> RatioBounds:
        """Each subject's defaults against its PDs in the years that the other subjects had.

        The others' defaults may differ from their PDs by a margin, which multiplies, or through
        the economy, which shifts probits. The reading that excuses more defaults counts.
        """
        by_multiple = self.expected_by_multiple
        by_shift = self.expected_by_shift
        shift_is_larger = by_shift.sum(axis=1) > by_multiple.sum(axis=1)
        correlation = np.full(self.count, GRADE_CORRELATION)
        if self.are_segments and self.count > 1:
            own_cycle = self.own.asset_correlation * (1 - self.cycle.segment_correlation)
            # The others' own cycles blur the comparison too, and less so the more there are.
            correlation += own_cycle * self.count / (self.count - 1)
        return replace(
            self.own,
            expected=np.where(shift_is_larger[:, None], by_shift, by_multiple),
            asset_correlation=np.minimum(correlation, 0.99),
        )

    def _over_the_years(self, sums: Array) -> Array:
        return (self.year_factors * sums).sum(axis=1)


def _of_the_others(sums: Array) -> Array:
    return sums.sum(axis=0) - sums
