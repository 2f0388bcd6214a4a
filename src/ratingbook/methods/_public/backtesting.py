"""Do the PDs match the defaults?"""

from collections.abc import Sequence

import pandas as pd
from numpy.typing import ArrayLike

from ratingbook.methods import _basel, _goodness_of_fit, _grade_tests, _ranking
from ratingbook.methods import _checks as checks
from ratingbook.methods._checks import Array
from ratingbook.methods._public import arguments
from ratingbook.methods._public.results import (
    PortfolioTest,
)


def grade_report(
    obligors: ArrayLike, defaults: ArrayLike, pds: ArrayLike, *, grades: Sequence[str] | None = None
) -> pd.DataFrame:
    """Larson's grade default report.

    The default rate is ``D / N``, and the total's PD is ``Σ N PD / Σ N``.

    Parameters
    ----------
    obligors
        The number of obligors in each grade, from best to worst.
    defaults
        The number of defaults among them.
    pds
        The PD of each, as a fraction.
    grades
        The grades' labels.

    Returns
    -------
    DataFrame
        A row for each grade, and a last one for the total.

    Examples
    --------
    >>> grade_report([300, 100], [3, 5], [0.01, 0.04])["default_rate"].tolist()
    [0.01, 0.05, 0.02]
    """
    return _grade_tests.grade_report(*arguments.grades(obligors, defaults, pds), grades)


def portfolio_test(
    obligors: ArrayLike,
    defaults: ArrayLike,
    pds: ArrayLike,
    *,
    level: float = 0.05,
    asset_correlation: float | str = 0.12,
    pd_multiple: float = 2.0,
) -> PortfolioTest:
    """Test the total number of defaults, with each grade keeping its own PD.

    The p-value is ``P(Σ X_i >= Σ D_i)`` for ``X_i ~ Binomial(N_i, PD_i)``, independent or given
    one shared factor. Only the Jeffreys test pools the grades at their average PD.

    Parameters
    ----------
    obligors
        The number of obligors in each grade, from best to worst.
    defaults
        The number of defaults among them.
    pds
        The PD of each, as a fraction.
    level
        The significance level.
    asset_correlation
        A number, or a Basel exposure class such as ``"corporate"``.
    pd_multiple
        Power is against a true PD of this multiple of the stated one.

    Returns
    -------
    PortfolioTest
        The tests of `backtest`, for the total.

    Examples
    --------
    >>> round(portfolio_test([1, 1], [1, 1], [0.1, 0.5]).binomial_p, 4)
    0.05
    """
    n, d, p = arguments.grades(obligors, defaults, pds)
    tests = _grade_tests.portfolio_test(
        n,
        d,
        p,
        level=checks.fraction(level, "level"),
        asset_correlation=asset_correlation,
        pd_multiple=checks.pd_multiple(pd_multiple),
    )
    return PortfolioTest(**{name: float(value) for name, value in tests.items()})


def basel_correlation(pds: ArrayLike, exposure_class: str = "corporate") -> Array:
    """The asset correlation of the IRB approach (Basel II, paragraphs 272 and 328 to 330).

    For corporates it is ``0.12 w + 0.24 (1 - w)``, with
    ``w = (1 - exp(-50 PD)) / (1 - exp(-50))``.

    Parameters
    ----------
    pds
        PDs, as fractions.
    exposure_class
        One of corporate, sovereign, institution, mortgage, revolving and other_retail.

    Returns
    -------
    ndarray
        A correlation for each PD.

    Examples
    --------
    >>> basel_correlation([0.01]).round(4).tolist()
    [0.1928]
    """
    return _basel.asset_correlation(checks.probabilities(pds), str(exposure_class))


def holm_adjustment(p_values: ArrayLike) -> Array:
    """Adjust p-values for testing many grades at once, under any dependence (Holm 1979).

    The i-th smallest of m becomes the largest ``(m - j + 1) p_j`` over ``j <= i``, and 1 at most.

    Parameters
    ----------
    p_values
        The p-values of the single tests.

    Returns
    -------
    ndarray
        The adjusted p-values, in the given order.

    Examples
    --------
    >>> holm_adjustment([0.04, 0.01, 0.03]).round(2).tolist()
    [0.06, 0.03, 0.06]
    """
    return _grade_tests.holm(checks.probabilities(p_values, name="p_values"))


def chi_square(
    obligors: ArrayLike,
    defaults: ArrayLike,
    pds: ArrayLike,
    *,
    grades: Sequence[str] | None = None,
    round_expected: bool = False,
) -> _goodness_of_fit.ChiSquare:
    """Larson's chi-square test of all the grades' PDs together.

    ``χ² = Σ (D - N PD)² / (N PD (1 - PD))``, with one degree of freedom for each grade.

    Parameters
    ----------
    obligors
        The number of obligors in each grade, from best to worst.
    defaults
        The number of defaults among them.
    pds
        The PD of each, as a fraction.
    grades
        The grades' labels.
    round_expected
        Round the expected counts half up, as Larson's slide does.

    Returns
    -------
    ChiSquare
        The test, and each grade's terms.

    Examples
    --------
    >>> round(chi_square([100, 100], [15, 20], [0.1, 0.2]).statistic, 3)
    2.778
    """
    return _goodness_of_fit.chi_square(
        obligors, defaults, pds, grades=grades, round_expected=round_expected
    )


def hosmer_lemeshow(
    pds: ArrayLike,
    defaults: ArrayLike,
    obligors: ArrayLike | None = None,
    *,
    groups: int = 10,
    by_expected: bool = False,
) -> _goodness_of_fit.ChiSquare:
    """The chi-square test on groups of rising PD (Hosmer and Lemeshow 2000).

    ``χ² = Σ (D - N PD)² / (N PD (1 - PD))`` at each group's mean PD. Obligors with one PD stay in
    one group.

    Parameters
    ----------
    pds
        Each row's PD, as a fraction.
    defaults
        0 or 1 for each obligor, or the number of defaults in each row.
    obligors
        The number of obligors in each row, if a row stands for more than one.
    groups
        How many groups to aim for.
    by_expected
        Give the groups equal expected defaults (Phibbs et al. 1991), not equal sizes.

    Returns
    -------
    ChiSquare
        The test, and each group's terms.

    Examples
    --------
    >>> round(hosmer_lemeshow([0.1, 0.2], [15, 20], [100, 100]).statistic, 3)
    2.778
    """
    p, n, d = arguments.rows(checks.probabilities(pds), "pds", defaults, obligors)
    groups = checks.whole(groups, "groups", 1)
    return _goodness_of_fit.hosmer_lemeshow(
        *_ranking.by_value(p, n, d), groups=groups, by_expected=by_expected
    )


def brier_score(
    pds: ArrayLike, defaults: ArrayLike, obligors: ArrayLike | None = None
) -> _goodness_of_fit.Brier:
    """The mean squared error of the PDs, with Spiegelhalter's test.

    The score is ``Σ (y - PD)² / N`` over obligors, where y is 1 for a default (Murphy 1973;
    Spiegelhalter 1986).

    Parameters
    ----------
    pds
        Each row's PD, as a fraction.
    defaults
        0 or 1 for each obligor, or the number of defaults in each row.
    obligors
        The number of obligors in each row, if a row stands for more than one.

    Returns
    -------
    Brier
        The score, its parts and the two-sided test.

    Examples
    --------
    >>> round(brier_score([0.1, 0.6], [0, 1]).score, 3)
    0.085
    """
    p, n, d = arguments.rows(checks.probabilities(pds), "pds", defaults, obligors)
    return _goodness_of_fit.brier(*_ranking.by_value(p, n, d))
