"""The errors and the cost of each line between accepted and rejected obligors."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ratingbook.errors import InputError
from ratingbook.methods.core.ranking import Ranking
from ratingbook.methods.core.results import Result


@dataclass(frozen=True, repr=False)
class Cutoff(Result):
    """Reject every obligor whose risk is at least `risk`, which is infinite to reject nobody.

    `type_1` is the share of defaulters accepted, `type_2` the share of survivors rejected, and
    `cost` the expected cost for each obligor.
    """

    risk: float
    rejected_share: float
    type_1: float
    type_2: float
    cost: float


def costs(cost_ratio: float | None, default_rate: float) -> tuple[float, float]:
    """The cost of accepting a defaulter and that of rejecting a survivor.

    Without a ratio they are 1/p and 1/(1 - p) (Tasche 2012, equation 2.9), and the cheapest
    cut-off is then the one that attains the KS statistic.
    """
    if cost_ratio is None:
        return 1 / default_rate, 1 / (1 - default_rate)
    if not 0 < cost_ratio < np.inf:
        raise InputError(f"cost_ratio is {cost_ratio:g}, but must be above 0.")
    return cost_ratio, 1.0


def cutoff_table(ranking: Ranking, cost_ratio: float | None = None) -> pd.DataFrame:
    """Both error rates and the expected cost at each cut-off (Larson; Tasche, equation 2.6)."""
    ranking.need_both_outcomes()
    accepted_defaulters = np.append(0, np.cumsum(ranking.defaults))
    accepted_survivors = np.append(0, np.cumsum(ranking.survivors))
    defaulters = accepted_defaulters[-1]
    survivors = accepted_survivors[-1]
    obligors = defaulters + survivors
    rejected_survivors = survivors - accepted_survivors
    type_1_cost, type_2_cost = costs(cost_ratio, defaulters / obligors)
    return pd.DataFrame(
        {
            "risk": np.append(ranking.risk, np.inf),
            "rejected_share": 1 - (accepted_defaulters + accepted_survivors) / obligors,
            "type_1": accepted_defaulters / defaulters,
            "type_2": 1 - accepted_survivors / survivors,
            "cost": (type_1_cost * accepted_defaulters + type_2_cost * rejected_survivors)
            / obligors,
        }
    )


def cheapest_cutoff(ranking: Ranking, cost_ratio: float | None = None) -> Cutoff:
    """The cut-off with the lowest expected cost; of equals, the one that rejects fewest."""
    table = cutoff_table(ranking, cost_ratio)
    cheapest = table[table["cost"] <= table["cost"].min() * (1 + 1e-12)]
    return Cutoff(**{name: float(value) for name, value in cheapest.iloc[-1].items()})
