"""Which PD should a grade or score get?"""

from numpy.typing import ArrayLike

from ratingbook.methods import _checks as checks
from ratingbook.methods import _pd_curve, _ranking
from ratingbook.methods._checks import Array
from ratingbook.methods._public import arguments


def logistic_pd_curve(
    obligors: ArrayLike,
    defaults: ArrayLike,
    *,
    anchor: int | None = None,
    mean_pd: float | None = None,
) -> _pd_curve.LogisticCurve:
    """The rising PD curve that meets an average PD and one grade's default rate (Bruderhausen).

    ``PD(i) = 1 / (1 + exp(-(alpha + i beta)))`` for the grades i = 1, 2 and so on. Of two such
    curves, the flatter is returned.

    Parameters
    ----------
    obligors
        The number of obligors in each grade, from best to worst.
    defaults
        The number of defaults among them.
    anchor
        That grade's position, from 0. By default it is the worst grade with an above-average
        default rate and ten defaults, or failing that with any.
    mean_pd
        The average to meet; the observed default rate unless given.

    Returns
    -------
    LogisticCurve
        The curve, with each proposed PD and its binomial test.

    Examples
    --------
    >>> logistic_pd_curve([900, 100], [9, 10]).table["proposed_pd"].round(6).tolist()
    [0.01, 0.1]
    """
    n, d = checks.counts(obligors, defaults)
    if anchor is not None:
        anchor = checks.whole(anchor, "anchor", 0, len(n) - 1)
    if mean_pd is not None:
        checks.fraction(mean_pd, "mean_pd")
    return _pd_curve.logistic_curve(n, d, anchor=anchor, mean_pd=mean_pd)


def log_pd_regression(
    scores: ArrayLike,
    defaults: ArrayLike,
    obligors: ArrayLike | None = None,
    *,
    buckets: int = 10,
    equal_size: bool = True,
) -> _pd_curve.LogLine:
    """Map a score to a PD, through the default rates of buckets (Bruderhausen).

    ``ln PD = intercept + slope * score``, by least squares over the buckets that have defaults.

    Parameters
    ----------
    scores
        Each row's score.
    defaults
        0 or 1 for each obligor, or the number of defaults in each row.
    obligors
        The number of obligors in each row, if a row stands for more than one.
    buckets
        How many buckets to aim for.
    equal_size
        Give the buckets equal numbers of obligors, and not equal widths.

    Returns
    -------
    LogLine
        The line and its buckets.

    Examples
    --------
    >>> round(log_pd_regression([1, 2, 3], [1, 2, 4], [100, 100, 100]).slope, 3)
    0.693
    """
    x, n, d = arguments.rows(scores, "scores", defaults, obligors)
    count = checks.whole(buckets, "buckets", 2)
    table = _pd_curve.buckets(*_ranking.by_value(x, n, d), count, equal_size=equal_size)
    return _pd_curve.log_line(table)


def scale_to_central_tendency(
    obligors: ArrayLike, pds: ArrayLike, central_tendency: float
) -> Array:
    """Multiply all PDs by one factor, so that their average is the central tendency.

    Each becomes ``PD * central_tendency / mean PD``, with the mean weighted by obligors.

    Parameters
    ----------
    obligors
        The number of obligors in each grade, from best to worst.
    pds
        The PD of each, as a fraction.
    central_tendency
        The long-run default rate.

    Returns
    -------
    ndarray
        The scaled PDs.

    Examples
    --------
    >>> scale_to_central_tendency([3, 1], [0.01, 0.05], 0.04).round(4).tolist()
    [0.02, 0.1]
    """
    n, target = checks.weights(obligors), checks.fraction(central_tendency, "central_tendency")
    return _pd_curve.scale_to_central_tendency(n, checks.probabilities(pds, n), target)
