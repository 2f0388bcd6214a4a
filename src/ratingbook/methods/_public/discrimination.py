"""Does the rating separate defaulters from survivors?"""

import pandas as pd
from numpy.typing import ArrayLike

from ratingbook.methods import _discrimination, _expected_ar, _ranking
from ratingbook.methods._public import arguments


def cap_curve(
    risk: ArrayLike, defaults: ArrayLike, obligors: ArrayLike | None = None
) -> pd.DataFrame:
    """The points of the CAP and ROC curves, from the riskiest obligors down.

    The CAP curve plots ``P(risk >= c | default)`` against ``P(risk >= c)``, and the ROC curve
    against ``P(risk >= c | survival)`` (Blochwitz et al. 2005, figure 1).

    Parameters
    ----------
    risk
        Scores or grade numbers, where high is risky.
    defaults
        0 or 1 for each obligor, or the number of defaults in each row.
    obligors
        The number of obligors in each row, if a row stands for more than one.

    Returns
    -------
    DataFrame
        `obligor_share`, `default_share` and `survivor_share`, at 500 points at most.

    Examples
    --------
    >>> cap_curve([1, 2], [5, 15], [500, 500])["default_share"].tolist()
    [0.0, 0.75, 1.0]
    """
    return _discrimination.curves(_ranking.rank(risk, defaults, obligors))


def compare_auc(
    first: ArrayLike, second: ArrayLike, defaults: ArrayLike, obligors: ArrayLike | None = None
) -> _discrimination.Comparison:
    """Test whether two ratings of the same obligors discriminate equally well.

    ``z = (AUC_1 - AUC_2) / se``, with the paired standard error of DeLong, DeLong and
    Clarke-Pearson (1988).

    Parameters
    ----------
    first
        The first rating, where high is risky.
    second
        The second, likewise.
    defaults
        0 or 1 for each obligor, or the number of defaults in each row.
    obligors
        The number of obligors in each row, if a row stands for more than one.

    Returns
    -------
    Comparison
        Both accuracy ratios, and the two-sided test.

    Examples
    --------
    >>> round(compare_auc([1, 2, 3], [2, 1, 3], [1, 5, 20], [100, 100, 100]).z, 2)
    1.69
    """
    x, n, d = arguments.rows(first, "first", defaults, obligors)
    y, _, _ = arguments.rows(second, "second", d, n)
    return _discrimination.compare(x, y, d, n)


def ar_distribution(obligors: ArrayLike, pds: ArrayLike) -> _expected_ar.ArDistribution:
    """The accuracy ratios that chance would produce if the PDs were right.

    Each grade's defaults are ``Binomial(N, PD)``, and each outcome has ``AR = 2 AUC - 1``
    (Blochwitz et al. 2005, equation 1). Small portfolios are enumerated, and others simulated with
    a fixed seed.

    Parameters
    ----------
    obligors
        The number of obligors in each grade, from best to worst.
    pds
        The PD of each, as a fraction.

    Returns
    -------
    ArDistribution
        The values and their probabilities.

    Examples
    --------
    >>> round(ar_distribution([500, 500], [0.01, 0.05]).mean, 3)
    0.344
    """
    return _expected_ar.ar_distribution(arguments.sizes(obligors), pds)
