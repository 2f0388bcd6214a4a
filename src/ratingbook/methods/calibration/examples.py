"""Seeded synthetic samples, for those of Bruderhausen's charts whose data is not public."""

import numpy as np

from ratingbook.methods.core.checks import SEED, Array


def young_loans(size: int = 20_000) -> tuple[Array, Array]:
    """Days observed, and default flags, of loans that were booked over three years."""
    random = np.random.default_rng(SEED)
    age = random.uniform(0, 1095, size)
    default_day = np.where(random.random(size) < 0.04, random.gamma(3, 105, size), np.inf)
    return np.minimum(age, default_day), (default_day <= age).astype(float)


def uneven_grades() -> tuple[Array, Array]:
    """Obligors and defaults of seven grades whose default rates do not rise steadily."""
    return np.array([600, 1100, 1500, 1300, 800, 400, 200]), np.array([2, 2, 12, 9, 27, 22, 30])


def scores(*, skewed: bool, size: int = 20_000) -> tuple[Array, Array]:
    """Scores from 0 to 100 with a log-linear PD, and their default flags."""
    random = np.random.default_rng(SEED)
    score = 100 * (random.beta(1.5, 6, size) if skewed else random.random(size))
    return score, (random.random(size) < np.exp(-5.5 + 0.042 * score)).astype(float)
