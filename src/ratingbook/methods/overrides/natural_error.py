"""How many overrides are too many? The natural error rate of Tasche (2012), section 2.3."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ratingbook.errors import NotAssessed
from ratingbook.methods.core import checks
from ratingbook.methods.core.checks import Array
from ratingbook.methods.core.cutoffs import cheapest_cutoff, costs
from ratingbook.methods.core.ranking import rank
from ratingbook.methods.core.results import Result


@dataclass(frozen=True, repr=False)
class NaturalError(Result):
    """The cheapest split of a rating scale into a safe and a risky set.

    Attributes
    ----------
    rate
        The share of obligors on the wrong side: safe defaulters and risky survivors.
    risky
        For each grade, whether it is in the risky set.
    safe_pd, risky_pd
        The average PD of each set, or None if it is empty.
    cost
        The expected cost for each obligor. At the default costs it is 1 - KS.
    """

    rate: float
    risky: tuple[bool, ...]
    safe_pd: float | None
    risky_pd: float | None
    cost: float


def natural_error_rate(
    obligors: ArrayLike, pds: ArrayLike, *, cost_ratio: float | None = None
) -> NaturalError:
    """Bound the override rate (Tasche 2012, equations 2.7 and 2.14c).

    The rate is ``Σ_safe share_i PD_i + Σ_risky share_i (1 - PD_i)``.

    Parameters
    ----------
    obligors
        The obligors in each grade, or their shares.
    pds
        Each grade's PD for the ex-ante rate, or its default rate for the ex-post rate.
    cost_ratio
        The cost of missing a defaulter over that of flagging a survivor. The paper's choice,
        (1 - p) / p, is the default; it calls a grade risky if its PD is above the average p.

    Raises
    ------
    InputError
        If the counts are impossible, or a PD or an option lies outside its range.
    NotAssessed
        If there is no obligor, or the average PD is 0 or 1.

    References
    ----------
    Tasche (2012), Bounds for rating override rates, equations 2.7 and 2.14c.

    Examples
    --------
    >>> round(natural_error_rate(obligors=[800, 200], pds=[0.01, 0.10]).rate, 3)
    0.188
    """
    n = checks.weights(obligors)
    p = checks.probabilities(pds, n)
    share = n / n.sum()
    if not (share @ p > 0 and share @ (1 - p) > 0):
        raise NotAssessed("needs an average PD or default rate above 0 and below 100%.")
    type_1_cost, type_2_cost = costs(cost_ratio, float(share @ p))
    # The margin keeps a grade whose PD equals the threshold safe, whatever the rounding.
    return split(share, p, p > type_2_cost / (type_2_cost + type_1_cost) * (1 + 1e-12), cost_ratio)


def split(share: Array, p: Array, risky: Array, cost_ratio: float | None = None) -> NaturalError:
    """The errors of a given risky set."""

    def mean_pd(side: Array) -> float | None:
        return float(np.average(p[side], weights=share[side])) if share[side].any() else None

    safe_defaulters = float((share * p)[~risky].sum())
    risky_survivors = float((share * (1 - p))[risky].sum())
    type_1_cost, type_2_cost = costs(cost_ratio, float(share @ p))
    return NaturalError(
        rate=safe_defaulters + risky_survivors,
        risky=tuple(risky.tolist()),
        safe_pd=mean_pd(~risky),
        risky_pd=mean_pd(risky),
        cost=type_1_cost * safe_defaulters + type_2_cost * risky_survivors,
    )


def score_error_rate(
    risk: ArrayLike, defaults: ArrayLike, obligors: ArrayLike | None = None
) -> float:
    """The ex-post natural error rate of a continuous score.

    It is ``p type_1 + (1 - p) type_2`` at the cut-off that attains KS, for the default rate p
    (Tasche 2012, equations 2.12 and 2.14d).

    Parameters
    ----------
    risk
        Scores or grade numbers, where high is risky.
    defaults, obligors
        The counts in each row. Without `obligors`, a row is one obligor, and a default is 1.

    Returns
    -------
    float
        The share of obligors on the wrong side.

    Raises
    ------
    InputError
        If the counts are impossible, or a value is missing.
    NotAssessed
        Without a default, or without a survivor.

    References
    ----------
    Tasche (2012), Bounds for rating override rates, equations 2.12 and 2.14d.

    Examples
    --------
    >>> round(score_error_rate([1, 2], defaults=[8, 20], obligors=[800, 200]), 3)
    0.188
    """
    ranking = rank(risk, defaults, obligors)
    cutoff = cheapest_cutoff(ranking)
    p = ranking.defaults.sum() / ranking.obligors.sum()
    return float(p * cutoff.type_1 + (1 - p) * cutoff.type_2)
