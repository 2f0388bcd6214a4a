"""Where an obligor can be: in a grade, or at one of the exits from the scale."""

from dataclasses import dataclass
from enum import StrEnum

import numpy as np

from ratingbook.methods.core.checks import Array
from ratingbook.reading.account import Omission


class Exit(StrEnum):
    """How an obligor can be without a grade."""

    IN_DEFAULT = "already in default"
    NOT_RATED = "not rated"
    OTHER_MODEL = "in another model"

    @property
    def omission(self) -> Omission:
        return Omission(f"set aside: {self}")


@dataclass(frozen=True)
class States:
    """A state is a grade's position from the best, or one of three exits after the last grade."""

    grades: int

    @property
    def default(self) -> int:
        return self.grades

    @property
    def not_rated(self) -> int:
        """Withdrawn, repaid or left out."""
        return self.default + 1

    @property
    def other_model(self) -> int:
        return self.not_rated + 1

    @property
    def count(self) -> int:
        return self.other_model + 1

    @property
    def by_precedence(self) -> Array:
        """All states. Of two on one day the later counts: any rating before none, and the worse."""
        return np.array([self.other_model, self.not_rated, *range(self.grades), self.default])

    def precedence(self, states: Array) -> Array:
        """The place of each in `by_precedence`."""
        return np.argsort(self.by_precedence)[states]

    def perform(self, states: Array) -> Array:
        return states < self.grades

    def have_left(self, states: Array) -> Array:
        """Without a rating, and not in default."""
        return states > self.default
