"""Do all the PDs together match the defaults? Chi-square tests and the Brier score."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import chdtrc, ndtr

from ratingbook.errors import NotAssessed, ReasonKind
from ratingbook.methods.core import checks
from ratingbook.methods.core.checks import Array
from ratingbook.methods.core.ranking import by_value, equal_groups
from ratingbook.methods.core.results import Result

_DRAWS = 9_999
_BRIER_GROUPS = 50


@dataclass(frozen=True, repr=False)
class ChiSquare(Result):
    """Pearson's test. Null hypothesis: the PDs are right and defaults are independent.

    Attributes
    ----------
    df, p_value
        For PDs fixed in advance: one degree of freedom for each group.
    fitted_p
        For PDs fitted on the same sample, with two degrees fewer; None if none are left.
    small_groups
        How many groups expect fewer than five defaults or survivors. They are not merged.
    simulated_p
        The p-value from simulated defaults, given when there are small groups.
    table
        Each group's observed and expected counts, and its contributions.
    """

    statistic: float
    df: int
    p_value: float
    fitted_p: float | None
    small_groups: int
    simulated_p: float | None
    table: pd.DataFrame


@dataclass(frozen=True, repr=False)
class Brier(Result):
    """The Brier score, its decomposition and Spiegelhalter's two-sided test.

    score = uncertainty - resolution + reliability + within_groups. The last term is zero when
    each group has one PD. The null hypothesis is that every PD is right; `z` is None when the
    score cannot vary under it.
    """

    score: float
    uncertainty: float
    resolution: float
    reliability: float
    within_groups: float
    z: float | None
    p_value: float | None


def chi_square(
    obligors: ArrayLike,
    defaults: ArrayLike,
    pds: ArrayLike,
    *,
    grades: Sequence[str] | None = None,
    round_expected: bool = False,
) -> ChiSquare:
    """Larson's chi-square test of all the grades' PDs together.

    ``χ² = Σ (D - N PD)² / (N PD (1 - PD))``, with one degree of freedom for each grade.

    Parameters
    ----------
    obligors, defaults, pds
        One entry for each grade, from best to worst. PDs are fractions.
    grades
        The grades' labels.
    round_expected
        Round the expected counts half up, as Larson's slide does.

    Raises
    ------
    InputError
        If the counts are impossible, or a PD lies outside 0 to 1.
    NotAssessed
        If there is no obligor, an outcome occurred whose expected count is 0, or every PD is 0 or
        1.

    References
    ----------
    Larson, Evaluating discriminatory power and forecast performance.

    Examples
    --------
    >>> round(chi_square(obligors=[100, 100], defaults=[15, 20], pds=[0.1, 0.2]).statistic, 3)
    2.778
    """
    n, d = checks.counts(obligors, defaults)
    p = checks.probabilities(pds, n)
    labels = np.array(checks.grade_labels(grades, n), dtype=object)
    observed = np.array([d, n - d])
    expected = np.array([n * p, n * (1 - p)])
    if round_expected:
        expected = np.floor(expected.round(9) + 0.5)
    refuted = ((expected == 0) & (observed > 0)).any(axis=0)
    if refuted.any():
        raise NotAssessed(
            f'the statistic is infinite, because group "{labels[refuted][0]}" shows an outcome '
            "whose expected count is 0.",
            kind=ReasonKind.OBSTACLE,
        )
    used = (expected > 0).all(axis=0)
    if not used.any():
        raise NotAssessed("needs a PD above 0 and below 100%.")
    observed = observed[:, used]
    expected = expected[:, used]
    terms = (observed - expected) ** 2 / expected
    statistic = float(terms.sum())
    df = int(used.sum())
    small_groups = int((expected < 5).any(axis=0).sum())
    table = pd.DataFrame(
        {
            "grade": labels[used],
            "pd": p[used],
            "obligors": n[used],
            "defaults": observed[0],
            "survivors": observed[1],
            "expected_defaults": expected[0],
            "expected_survivors": expected[1],
            "default_term": terms[0],
            "survivor_term": terms[1],
        }
    )
    return ChiSquare(
        statistic=statistic,
        df=df,
        p_value=float(chdtrc(df, statistic)),
        fitted_p=float(chdtrc(df - 2, statistic)) if df > 2 else None,
        small_groups=small_groups,
        simulated_p=_simulated_p(n[used], p[used], statistic) if small_groups else None,
        table=table,
    )


def hosmer_lemeshow(
    pds: ArrayLike,
    defaults: ArrayLike,
    obligors: ArrayLike | None = None,
    *,
    groups: int = 10,
    by_expected: bool = False,
) -> ChiSquare:
    """The chi-square test on groups of rising PD (Hosmer and Lemeshow 2000).

    ``χ² = Σ (D - N PD)² / (N PD (1 - PD))`` at each group's mean PD. Obligors with one PD stay in
    one group.

    Parameters
    ----------
    pds
        Each row's PD, as a fraction.
    defaults, obligors
        The counts in each row. Without `obligors`, a row is one obligor, and a default is 1.
    groups
        How many groups to aim for.
    by_expected
        Give the groups equal expected defaults (Phibbs et al. 1991), not equal sizes.

    Raises
    ------
    InputError
        If the counts are impossible, or a PD or an option lies outside its range.
    NotAssessed
        If there is no obligor, every PD is 0 or 1, or a group shows an outcome that its PD rules
        out.

    References
    ----------
    Hosmer and Lemeshow (2000), Applied Logistic Regression, second edition.

    Phibbs et al. (1991), Improving the fit of logistic models for mortality and other rare events.

    Examples
    --------
    >>> round(hosmer_lemeshow([0.1, 0.2], defaults=[15, 20], obligors=[100, 100]).statistic, 3)
    2.778
    """
    n, d, p = _by_pd(pds, defaults, obligors)
    groups = checks.whole(groups, "groups", 1)
    if not p.any():
        raise NotAssessed("needs a PD above 0.")
    table = pd_groups(n, d, p, groups, by_expected)
    return chi_square(table["obligors"], table["defaults"], table["pd"])


def brier_score(pds: ArrayLike, defaults: ArrayLike, obligors: ArrayLike | None = None) -> Brier:
    """The mean squared error of the PDs, with Spiegelhalter's test.

    The score is ``Σ (y - PD)² / N`` over obligors, where y is 1 for a default (Murphy 1973;
    Spiegelhalter 1986).

    Parameters
    ----------
    pds
        Each row's PD, as a fraction.
    defaults, obligors
        The counts in each row. Without `obligors`, a row is one obligor, and a default is 1.

    Raises
    ------
    InputError
        If the counts are impossible, or a PD lies outside 0 to 1.
    NotAssessed
        If there is no obligor.

    References
    ----------
    Murphy (1973), Journal of Applied Meteorology 12, 595-600.

    Spiegelhalter (1986), Statistics in Medicine 5, 421-433.

    Examples
    --------
    >>> round(brier_score([0.1, 0.6], defaults=[0, 1]).score, 3)
    0.085
    """
    n, d, p = _by_pd(pds, defaults, obligors)
    total = n.sum()
    rate = d.sum() / total
    score = float((d @ (1 - p) ** 2 + (n - d) @ p**2) / total)

    # Murphy's decomposition, over the distinct PDs or, if they are many, over groups of them.
    is_grouped = len(n) > _BRIER_GROUPS
    group = equal_groups(n, _BRIER_GROUPS) if is_grouped else np.arange(len(n))
    size = np.bincount(group, n)
    observed = np.bincount(group, d) / size
    forecast = np.bincount(group, n * p) / size
    uncertainty = float(rate * (1 - rate))
    resolution = float(size @ (observed - rate) ** 2 / total)
    reliability = float(size @ (observed - forecast) ** 2 / total)
    within_groups = 0.0
    if is_grouped:
        within_groups = score - uncertainty + resolution - reliability

    # Spiegelhalter's test.
    variance = n @ ((1 - 2 * p) ** 2 * p * (1 - p))
    z = None
    p_value = None
    if variance > 0:
        z = float((d - n * p) @ (1 - 2 * p) / np.sqrt(variance))
        p_value = float(2 * ndtr(-abs(z)))
    return Brier(score, uncertainty, resolution, reliability, within_groups, z, p_value)


def pd_groups(n: Array, d: Array, p: Array, groups: int, by_expected: bool = False) -> pd.DataFrame:
    """Merge the output of `by_value` into groups of equal size, or of equal expected defaults."""
    group = equal_groups(n * p if by_expected else n, groups)
    size = np.bincount(group, n)
    expected = np.bincount(group, n * p)
    return pd.DataFrame(
        {"obligors": size, "defaults": np.bincount(group, d), "pd": np.minimum(expected / size, 1)}
    )


def _simulated_p(n: Array, p: Array, statistic: float) -> float:
    random = np.random.default_rng(checks.SEED)
    draws = random.binomial(n.astype(np.int64)[:, None], p[:, None], (len(n), _DRAWS)).T
    statistics = ((draws - n * p) ** 2 / (n * p * (1 - p))).sum(axis=1)
    return float(((statistics >= statistic * (1 - 1e-9)).sum() + 1) / (_DRAWS + 1))


def _by_pd(
    pds: ArrayLike, defaults: ArrayLike, obligors: ArrayLike | None
) -> tuple[Array, Array, Array]:
    return by_value(*checks.rows(checks.probabilities(pds), "pds", defaults, obligors))
