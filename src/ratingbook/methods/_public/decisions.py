"""What do the rating's errors cost?"""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ratingbook.methods import _basel, _cutoffs, _granularity, _ranking, _reject_inference
from ratingbook.methods import _checks as checks
from ratingbook.methods._public import arguments


def error_rates(
    risk: ArrayLike,
    defaults: ArrayLike,
    obligors: ArrayLike | None = None,
    *,
    cost_ratio: float | None = None,
) -> pd.DataFrame:
    """Both error rates, and the expected cost, at each cut-off.

    The cost is ``c_bad p type_1 + c_good (1 - p) type_2`` (Tasche 2012, equation 2.6). Of single
    obligors' scores, those between the same two defaulters share one cut-off.

    Parameters
    ----------
    risk
        Scores or grade numbers, where high is risky.
    defaults
        0 or 1 for each obligor, or the number of defaults in each row.
    obligors
        The number of obligors in each row, if a row stands for more than one.
    cost_ratio
        The cost of accepting a defaulter over that of rejecting a survivor. The default, (1 - p) /
        p at the default rate p, makes the cheapest cut-off attain KS.

    Returns
    -------
    DataFrame
        A row for each cut-off, with the fields of `best_cutoff` as columns.

    Examples
    --------
    >>> error_rates([1, 2], [5, 15], [500, 500])["type_1"].tolist()
    [0.0, 0.25, 1.0]
    """
    return _cutoffs.error_rates(_ranking.rank(risk, defaults, obligors), cost_ratio)


def best_cutoff(
    risk: ArrayLike,
    defaults: ArrayLike,
    obligors: ArrayLike | None = None,
    *,
    cost_ratio: float | None = None,
) -> _cutoffs.Cutoff:
    """The cut-off with the lowest expected cost; of equals, the one that rejects fewest.

    It minimises ``c_bad p type_1 + c_good (1 - p) type_2`` (Tasche 2012, equation 2.6).

    Parameters
    ----------
    risk
        Scores or grade numbers, where high is risky.
    defaults
        0 or 1 for each obligor, or the number of defaults in each row.
    obligors
        The number of obligors in each row, if a row stands for more than one.
    cost_ratio
        The cost of accepting a defaulter over that of rejecting a survivor. The default, (1 - p) /
        p at the default rate p, makes the cheapest cut-off attain KS.

    Returns
    -------
    Cutoff
        The cut-off, its error rates and its cost.

    Examples
    --------
    >>> best_cutoff([1, 2, 3], [1, 2, 20], [100, 100, 100]).risk
    3.0
    """
    return _cutoffs.best_cutoff(_ranking.rank(risk, defaults, obligors), cost_ratio)


def swap_sets(
    risk: ArrayLike,
    challenger: ArrayLike,
    defaults: ArrayLike,
    obligors: ArrayLike | None = None,
    *,
    cutoff: float,
) -> pd.DataFrame:
    """Cross a rating's decisions with those of a challenger (Larson).

    The rating rejects where ``risk >= cutoff``. The challenger rejects as nearly the same number
    as its ties allow.

    Parameters
    ----------
    risk
        Scores or grade numbers, where high is risky.
    challenger
        The other rating, likewise.
    defaults
        0 or 1 for each obligor, or the number of defaults in each row.
    obligors
        The number of obligors in each row, if a row stands for more than one.
    cutoff
        The lowest risk that the rating rejects.

    Returns
    -------
    DataFrame
        Obligors and defaults accepted by both, swapped out, swapped in and rejected by both.

    Examples
    --------
    >>> swap_sets([1, 2, 3], [1, 3, 2], [1, 9, 4], [80, 50, 50], cutoff=3)["defaults"].tolist()
    [1.0, 9.0, 4.0, 0.0]
    """
    x, n, d = arguments.rows(risk, "risk", defaults, obligors)
    other, _, _ = arguments.rows(challenger, "challenger", d, n)
    if cutoff != np.inf:  # as `best_cutoff` gives it, to reject nobody
        checks.number(cutoff, "cutoff")
    return _cutoffs.swap_sets(x >= cutoff, other, d, n)


def pooling_mse(obligors: ArrayLike, pds: ArrayLike) -> _granularity.Pooling:
    """Compare two grades with one pooled grade, given their true PDs (Kiefer and Larson 2004).

    Apart, the mean squared error is ``Σ PD (1 - PD) / N``. Pooled, it is twice the pooled
    estimator's variance plus both squared biases.

    Parameters
    ----------
    obligors
        The number of obligors in each of the two grades.
    pds
        The PD of each, as a fraction.

    Returns
    -------
    Pooling
        Both errors and their parts.

    Examples
    --------
    >>> round(pooling_mse([500, 250], [0.04, 0.06]).mse_pooled, 7)
    0.0003406
    """
    return _granularity.pooling(obligors, pds)


def neighbour_mse(
    obligors: ArrayLike, pds: ArrayLike, *, grades: Sequence[str] | None = None
) -> pd.DataFrame:
    """Ask of each pair of neighbouring grades whether pooling would lower the error.

    Each pair that holds obligors is compared by ``MSE = variance + bias²``, as in `pooling_mse`.

    Parameters
    ----------
    obligors
        The number of obligors in each grade, from best to worst.
    pds
        The PD of each, as a fraction.
    grades
        The grades' labels.

    Returns
    -------
    DataFrame
        A row for each pair, with both errors and which is `better`.

    Examples
    --------
    >>> neighbour_mse([500, 250, 100], [0.04, 0.06, 0.062])["better"].tolist()
    ['apart', 'pooled']
    """
    n = checks.weights(obligors)
    return _granularity.neighbours(checks.grade_labels(grades, n), n, checks.probabilities(pds, n))


def extrapolate_pds(obligors: ArrayLike, defaults: ArrayLike, *, booked: int) -> pd.DataFrame:
    """Fit a line to the best grades and extend it to the rest, as reject inference does.

    The line is ``logit(PD_i) = a + b i``, by maximum likelihood over the booked grades.

    Parameters
    ----------
    obligors
        The number of obligors in each grade, from best to worst.
    defaults
        The number of defaults among them.
    booked
        How many of the best grades to fit.

    Returns
    -------
    DataFrame
        Each grade's default rate and `fitted_pd`.

    Examples
    --------
    >>> extrapolate_pds([100] * 3, [10, 25, 60], booked=2)["fitted_pd"].round(2).tolist()
    [0.1, 0.25, 0.5]
    """
    n, d = checks.counts(obligors, defaults)
    return _reject_inference.extrapolate(n, d, checks.whole(booked, "booked", 1, len(n)))


def capital_range(
    obligors: ArrayLike,
    pds: ArrayLike,
    *,
    confidence: float = 0.95,
    lgd: float = 0.45,
    pd_floor: float = _basel.BASEL_II_FLOOR,
) -> pd.DataFrame:
    """Corporate IRB capital, and its range if each PD were estimated from independent obligors.

    Capital is ``LGD (Φ((Φ⁻¹(PD) + √ρ Φ⁻¹(0.999)) / √(1 - ρ)) - PD) / (1 - 1.5 b)`` with
    ``b = (0.11852 - 0.05478 ln PD)²``, at a maturity of 2.5 years (Basel II, paragraph 272).

    Parameters
    ----------
    obligors
        The number of obligors in each grade, from best to worst.
    pds
        The PD of each, as a fraction.
    confidence
        The confidence level.
    lgd
        The loss given default, as a fraction.
    pd_floor
        The lowest PD that counts: Basel II's 0.03% unless given. The EU has 0.05% since 2025.

    Returns
    -------
    DataFrame
        `capital`, `capital_low` and `capital_high`, as shares of exposure.

    Examples
    --------
    >>> (12.5 * capital_range([1000], [0.01])["capital"]).round(4).tolist()
    [0.9232]
    """
    n, p = arguments.occupied(obligors, pds)
    checks.probabilities(checks.number(lgd, "lgd"), name="lgd")
    confidence, floor = (
        checks.fraction(confidence, "confidence"),
        checks.fraction(pd_floor, "pd_floor"),
    )
    return _basel.capital_under_noise(n, p, confidence, lgd, floor)
