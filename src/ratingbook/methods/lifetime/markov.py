"""PDs for any horizon, if an obligor's future depends on its present grade alone."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.linalg import expm

from ratingbook.errors import InputError, NotAssessed
from ratingbook.methods.core import checks
from ratingbook.methods.core.checks import SEED, Array
from ratingbook.methods.core.results import Result
from ratingbook.methods.supervisory.migration import DEFAULTED

RESAMPLES = 500


@dataclass(frozen=True, repr=False)
class Durations(Result):
    """A rating as a Markov chain in continuous time.

    Attributes
    ----------
    generator
        The moves a year from each grade (rows) to each other and to default. A row adds up to 0.
    years_at_risk
        The time spent in each grade. A grade without any has no PD.
    """

    generator: pd.DataFrame
    years_at_risk: Array

    def matrix(self, years: float = 1) -> pd.DataFrame:
        """The chance of being in each grade, or in default, after so many years."""
        (chances,) = _exponentials(self.generator.to_numpy(), _horizons(years))
        table = pd.DataFrame(chances, self.generator.index, self.generator.columns)
        return table.mul(np.where(self.years_at_risk > 0, 1, np.nan), axis=0)

    def pds(self, years: float = 1) -> pd.Series:
        """Each grade's chance of default within so many years."""
        return self.matrix(years)[DEFAULTED].rename("pd")


def duration_estimate(
    migrations: ArrayLike, years_at_risk: ArrayLike, *, grades: Sequence[str] | None = None
) -> Durations:
    """Estimate the generator Q as moves over time at risk. The matrix for t years is exp(tQ).

    This is the estimate of Lando and Skødeberg (2002). A grade in which nobody defaulted gets a PD
    above 0 if its obligors can reach default through other grades.

    Parameters
    ----------
    migrations
        Every move from a grade (rows) to another, and in a last column to default. The diagonal
        is not used.
    years_at_risk
        The years that all obligors together spent in each grade.
    grades
        The grades' labels.

    Raises
    ------
    InputError
        If a number is negative, the shapes do not fit, or a grade has moves and no time at risk.
    NotAssessed
        If no time was spent in any grade.

    References
    ----------
    Lando and Skødeberg (2002), Journal of Banking and Finance 26, 423-444.

    Examples
    --------
    >>> chain = duration_estimate([[0, 2, 0], [1, 0, 2]], [10, 8], grades=["A", "B"])
    >>> chain.pds(1).round(4).to_dict()
    {'A': 0.0207, 'B': 0.2093}
    """
    moves = _moves(migrations)
    time = checks.weights(years_at_risk, "years_at_risk")
    checks.same_length(migrations=moves, years_at_risk=time)
    names = checks.grade_labels(grades, time)
    left = (time == 0) & (moves.sum(axis=1) > np.diag(moves))
    if left.any():
        raise InputError(f'Grade "{names[left.argmax()]}" has moves, so it needs years at risk.')
    return Durations(pd.DataFrame(_generator(moves, time), names, [*names, DEFAULTED]), time)


def matrix_pds(
    migrations: ArrayLike, *, years: int = 10, grades: Sequence[str] | None = None
) -> pd.DataFrame:
    """Each grade's cumulative PD, if every year repeats the one-year matrix.

    Parameters
    ----------
    migrations
        Obligors or shares by the grade at a year's start (rows) and its end, and in a last column
        those that defaulted. Each row is divided by its sum, so leaving out the withdrawn takes
        them to move like the others.
    years
        The longest horizon.
    grades
        The grades' labels.

    Returns
    -------
    DataFrame
        `markov_pd` for each grade that has obligors, and each whole year.

    Raises
    ------
    InputError
        If a number is negative, the matrix lacks its column for default, or `years` is out of
        range.
    NotAssessed
        If obligors move into a grade whose row is empty.

    References
    ----------
    The powers of a migration matrix, as set out in the handbook's lifetime chapter.

    Examples
    --------
    >>> matrix_pds([[90, 10, 0], [10, 70, 20]], years=2)["markov_pd"].round(2).tolist()
    [0.0, 0.02, 0.2, 0.34]
    """
    moves = _moves(migrations)
    horizon = checks.whole(years, "years", 1, 1200)
    names = np.array(checks.grade_labels(grades, moves), object)
    sizes = moves.sum(axis=1)
    dead_ends = (sizes == 0) & moves[:, :-1].any(axis=0)
    if dead_ends.any():
        raise NotAssessed(f"needs a row for grade {names[dead_ends][0]}, into which obligors move.")
    shares = np.nan_to_num(checks.ratio(moves, sizes[:, None]))
    pds = np.zeros_like(sizes)
    by_year = []
    for _ in range(horizon):
        # After the first year an obligor has the PD of its new grade, or of 1 in default.
        pds = shares @ np.append(pds, 1)
        by_year.append(pds)
    occupied = sizes > 0
    return by_horizon(
        names[occupied], np.arange(horizon) + 1, markov_pd=np.array(by_year)[:, occupied]
    )


def bootstrap(stays: pd.DataFrame, grades: int, years: Array, confidence: float) -> Array:
    """Percentile bounds of each horizon's (rows) and grade's PD, from resampled clusters.

    `stays` has the columns cluster, grade, next_grade (-1 for none), spells and years.
    """
    cluster, _ = pd.factorize(stays["cluster"])
    clusters = cluster.max() + 1
    random = np.random.default_rng(SEED)
    times_drawn = random.multinomial(clusters, np.full(clusters, 1 / clusters), RESAMPLES).astype(
        float
    )

    def resampled_sums(cell: Array, amounts: pd.Series, cells: int) -> Array:
        """The amounts by resample (rows) and cell. Most cells are empty, and need no product."""
        occupied, column = np.unique(cell, return_inverse=True)
        by_cluster = np.bincount(
            cluster * len(occupied) + column, amounts, clusters * len(occupied)
        )
        sums = np.zeros((RESAMPLES, cells))
        sums[:, occupied] = times_drawn @ by_cluster.reshape(clusters, -1)
        return sums

    # A stay ends without a move (the first column, which is dropped), in a grade or in default.
    ends = 1 + grades + 1
    grade = stays["grade"].to_numpy()
    cell = grade * ends + stays["next_grade"].to_numpy() + 1
    by_end = resampled_sums(cell, stays["spells"], grades * ends).reshape(RESAMPLES, grades, ends)
    time = resampled_sums(grade, stays["years"], grades)
    pds = _pds(_generator(by_end[..., 1:], time), years)
    pds[:, (time == 0) & time.any(axis=0)] = np.nan  # a resample may miss a rare grade
    return np.nanquantile(pds, [(1 - confidence) / 2, (1 + confidence) / 2], axis=1)


def by_horizon(grades: ArrayLike, years: ArrayLike, **columns: Array) -> pd.DataFrame:
    """A row for each grade and horizon, from arrays with a row for each horizon."""
    names = np.asarray(grades, object)
    horizons = np.asarray(years)
    table = {"grade": np.repeat(names, len(horizons)), "years": np.tile(horizons, len(names))}
    return pd.DataFrame(table | {name: values.T.ravel() for name, values in columns.items()})


def _moves(given: ArrayLike) -> Array:
    moves = checks.matrix(given, "migrations", whole=False)
    if moves.shape[1] != len(moves) + 1:
        raise InputError("migrations needs a row and a column for each grade, and one for default.")
    return moves


def _horizons(years: ArrayLike) -> Array:
    horizons = checks.numbers(years, "years")
    if (horizons < 0).any():
        raise InputError(f"years is {horizons.min():g}, but cannot be negative.")
    return horizons


def _generator(moves: Array, time: Array) -> Array:
    diagonal = np.eye(*moves.shape[-2:])
    rates = np.nan_to_num(checks.ratio(moves * (1 - diagonal), time[..., None]))
    return rates - diagonal * rates.sum(axis=-1, keepdims=True)


def _pds(generators: Array, years: Array) -> Array:
    """Step from horizon to horizon, so that equal steps share one exponential."""
    steps, step_of_horizon = np.unique(np.diff(years, prepend=0), return_inverse=True)
    matrices = _exponentials(generators, steps)
    pds = np.zeros(generators.shape[:-1])
    so_far = []
    for step in step_of_horizon:
        between_grades = matrices[step][..., :-1]
        to_default = matrices[step][..., -1]
        pds = np.einsum("bij,bj->bi", between_grades, pds) + to_default
        so_far.append(pds)
    return np.array(so_far)


def _exponentials(generator: Array, years: Array) -> list[Array]:
    default_row = np.zeros_like(generator[..., :1, :])  # nobody leaves default
    square = np.concatenate([generator, default_row], axis=-2)
    return [np.clip(expm(horizon * square)[..., :-1, :], 0, 1) for horizon in years]
