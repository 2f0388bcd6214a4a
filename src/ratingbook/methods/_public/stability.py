"""Has the rating changed since development?"""

import pandas as pd
from numpy.typing import ArrayLike

from ratingbook.errors import InputError
from ratingbook.methods import _checks as checks
from ratingbook.methods import _discrimination, _migration, _stability
from ratingbook.methods._public import arguments
from ratingbook.methods._public.results import Bandwidths, Concentration, Significance


def auc_change_test(
    risk: ArrayLike, defaults: ArrayLike, obligors: ArrayLike | None = None, *, initial_auc: float
) -> Significance:
    """Test that the AUC has not fallen below its value at development (ECB 2019, 2.5.4.1).

    ``S = (initial_auc - AUC) / se``, and the p-value is ``1 - Φ(S)``.

    Parameters
    ----------
    risk
        Scores or grade numbers, where high is risky.
    defaults
        0 or 1 for each obligor, or the number of defaults in each row.
    obligors
        The number of obligors in each row, if a row stands for more than one.
    initial_auc
        The AUC at development.

    Returns
    -------
    Significance
        S and its one-sided p-value.

    Examples
    --------
    >>> round(auc_change_test([1, 2], [5, 25], [500, 500], initial_auc=0.75).statistic, 2)
    2.2
    """
    initial = checks.fraction(initial_auc, "initial_auc")
    return Significance(
        *_stability.auc_test(_discrimination.auc(risk, defaults, obligors), initial)
    )


def pooled_auc(obligors: ArrayLike, defaults: ArrayLike) -> _discrimination.Discrimination:
    """The AUC over several periods, as the ECB pools them (2019, 2.5.4.1).

    Each rating is first replaced by ``obligors rated the same or worse / all obligors`` in its
    period.

    Parameters
    ----------
    obligors
        Obligors by period (rows) and grade (columns), best first.
    defaults
        The number of defaults among them.

    Returns
    -------
    Discrimination
        As from `auc`.

    Examples
    --------
    >>> round(pooled_auc([[500, 500], [500, 500]], [[2, 10], [3, 15]]).auc, 3)
    0.669
    """
    return _stability.pooled_auc(*arguments.history(obligors, defaults))


def migration_bandwidths(migrations: ArrayLike) -> Bandwidths:
    """How far obligors moved: the matrix weighted bandwidths (ECB 2019, 2.5.5.1).

    On each side of the diagonal it is ``Σ abs(i - j) N_ij / Σ max(i - 1, K - i) N_ij``, for K
    grades.

    Parameters
    ----------
    migrations
        Obligors by starting grade (rows) and final grade (columns), best first.

    Returns
    -------
    Bandwidths
        The upper and the lower bandwidth.

    Examples
    --------
    >>> migration_bandwidths([[8, 1, 1], [2, 6, 2], [0, 4, 6]]).lower
    0.6
    """
    return Bandwidths(*_migration.bandwidths(arguments.moves(migrations, "migrations")))


def migration_z_tests(migrations: ArrayLike, obligors: ArrayLike | None = None) -> pd.DataFrame:
    """Test that no cell is fuller than its neighbour towards the diagonal (ECB 2019, 2.5.5.2).

    ``z = (q - p) / √((p (1 - p) + q (1 - q) + 2 p q) / N)``, for the cell's share p and the
    neighbour's q.

    Parameters
    ----------
    migrations
        Obligors by starting grade (rows) and final grade (columns), best first.
    obligors
        All who began in each grade, including those who defaulted or left. The default is the sums
        of the rows.

    Returns
    -------
    DataFrame
        A row for each cell off the diagonal, with grades numbered from 0. An undefined z is NaN.

    Examples
    --------
    >>> migration_z_tests([[80, 20], [10, 90]])["z"].round(2).tolist()
    [7.5, 13.33]
    """
    moves = arguments.moves(migrations, "migrations")
    stayed = moves.sum(axis=1)
    starters = stayed if obligors is None else arguments.sizes(obligors, migrations=moves)
    if (starters < stayed).any():
        raise InputError("obligors is below the sum of a row of migrations. Count all who began.")
    return _migration.z_tests(moves, starters)


def concentration(obligors: ArrayLike, *, initial_cv: float | None = None) -> Concentration:
    """How unevenly obligors spread over the grades (ECB 2019, 2.5.5.3).

    ``CV = √(K Σ (share - 1 / K)²)`` for K grades, and the Herfindahl index is
    ``1 + ln((CV² + 1) / K) / ln K``.

    Parameters
    ----------
    obligors
        The obligors in each grade, or their shares or exposures.
    initial_cv
        The coefficient of variation at development.

    Returns
    -------
    Concentration
        Both measures, and the test that concentration has not risen.

    Examples
    --------
    >>> concentration([0, 10, 0, 0, 0]).herfindahl
    1.0
    """
    n = checks.weights(obligors)
    cv, herfindahl = _stability.concentration(n)
    if initial_cv is None:
        return Concentration(cv, herfindahl, None)
    if checks.number(initial_cv, "initial_cv") < 0:
        raise InputError(f"initial_cv is {initial_cv:g}, but cannot be negative.")
    return Concentration(cv, herfindahl, _stability.concentration_p(cv, initial_cv, len(n)))


def stability_index(obligors: ArrayLike, reference: ArrayLike) -> pd.DataFrame:
    """Each grade's term of the population stability index.

    The index is ``Σ (share - reference) ln(share / reference)``. A grade that is empty on one side
    only is given half an obligor's share there, or the other side's share if that is smaller.

    Parameters
    ----------
    obligors
        The number of obligors in each grade, from best to worst.
    reference
        The earlier obligors in each grade, or their shares.

    Returns
    -------
    DataFrame
        Both shares and the term `psi`, whose sum is the index.

    Examples
    --------
    >>> round(float(stability_index([60, 40], [0.5, 0.5])["psi"].sum()), 4)
    0.0405
    """
    earlier = checks.weights(reference, "reference")
    return _stability.stability_index(arguments.sizes(obligors, reference=earlier), earlier)
