"""Where should the line between accepted and rejected obligors be drawn?"""

from __future__ import annotations

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ratingbook.methods.core import checks
from ratingbook.methods.core.cutoffs import Cutoff, cheapest_cutoff, cutoff_table
from ratingbook.methods.core.ranking import rank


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
    defaults, obligors
        The counts in each row. Without `obligors`, a row is one obligor, and a default is 1.
    cost_ratio
        The cost of accepting a defaulter over that of rejecting a survivor. The default, (1 - p) /
        p at the default rate p, makes the cheapest cut-off attain KS.

    Returns
    -------
    DataFrame
        A row for each cut-off, with the fields of `best_cutoff` as columns.

    Raises
    ------
    InputError
        If the counts are impossible, a value is missing, or an option lies outside its range.
    NotAssessed
        Without a default, or without a survivor.

    References
    ----------
    Larson, Evaluating discriminatory power and forecast performance.

    Tasche (2012), Bounds for rating override rates, equations 2.6 and 2.9.

    Examples
    --------
    >>> error_rates([1, 2], defaults=[5, 15], obligors=[500, 500])["type_1"].tolist()
    [0.0, 0.25, 1.0]
    """
    return cutoff_table(rank(risk, defaults, obligors), cost_ratio)


def best_cutoff(
    risk: ArrayLike,
    defaults: ArrayLike,
    obligors: ArrayLike | None = None,
    *,
    cost_ratio: float | None = None,
) -> Cutoff:
    """The cut-off with the lowest expected cost; of equals, the one that rejects fewest.

    It minimises ``c_bad p type_1 + c_good (1 - p) type_2`` (Tasche 2012, equation 2.6).

    Parameters
    ----------
    risk
        Scores or grade numbers, where high is risky.
    defaults, obligors
        The counts in each row. Without `obligors`, a row is one obligor, and a default is 1.
    cost_ratio
        The cost of accepting a defaulter over that of rejecting a survivor. The default, (1 - p) /
        p at the default rate p, makes the cheapest cut-off attain KS.

    Raises
    ------
    InputError
        If the counts are impossible, a value is missing, or an option lies outside its range.
    NotAssessed
        Without a default, or without a survivor.

    References
    ----------
    Larson, Evaluating discriminatory power and forecast performance.

    Tasche (2012), Bounds for rating override rates, equations 2.6 and 2.9.

    Examples
    --------
    >>> best_cutoff([1, 2, 3], defaults=[1, 2, 20], obligors=[100, 100, 100]).risk
    3.0
    """
    return cheapest_cutoff(rank(risk, defaults, obligors), cost_ratio)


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
    defaults, obligors
        The counts in each row. Without `obligors`, a row is one obligor, and a default is 1.
    cutoff
        The lowest risk that the rating rejects.

    Returns
    -------
    DataFrame
        Obligors and defaults accepted by both, swapped out, swapped in and rejected by both.

    Raises
    ------
    InputError
        If the counts are impossible, or a value is missing.
    NotAssessed
        If there is no obligor.

    References
    ----------
    Larson, Evaluating discriminatory power and forecast performance.

    Examples
    --------
    >>> table = swap_sets([1, 2, 3], [1, 3, 2], defaults=[1, 9, 4], obligors=[80, 50, 50], cutoff=3)
    >>> table["defaults"].tolist()
    [1.0, 9.0, 4.0, 0.0]
    """
    risk, n, d = checks.rows(risk, "risk", defaults, obligors)
    challenger, _, _ = checks.rows(challenger, "challenger", d, n)
    if cutoff != np.inf:  # as `best_cutoff` gives it, to reject nobody
        checks.number(cutoff, "cutoff")
    rejected = risk >= cutoff

    ranking = rank(challenger, defaults=d, obligors=n)
    candidates = np.append(ranking.risk, np.inf)
    rejected_by_candidate = n.sum() - np.append(0, np.cumsum(ranking.obligors))
    nearest = np.abs(rejected_by_candidate - n[rejected].sum()).argmin()
    rejected_by_challenger = challenger >= candidates[nearest]

    names = ["accepted by both", "swapped out", "swapped in", "rejected by both"]
    place_in_names = 2 * rejected + rejected_by_challenger
    set_obligors = np.bincount(place_in_names, n, minlength=len(names))
    set_defaults = np.bincount(place_in_names, d, minlength=len(names))
    return pd.DataFrame(
        {
            "set": names,
            "obligors": set_obligors,
            "defaults": set_defaults,
            "default_rate": checks.ratio(set_defaults, set_obligors),
        }
    )
