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
    accepted_bad = np.append(0, np.cumsum(ranking.defaults))
    accepted_good = np.append(0, np.cumsum(ranking.survivors))
    bad = accepted_bad[-1]
    good = accepted_good[-1]
    for_bad, for_good = costs(cost_ratio, bad / (bad + good))
    return pd.DataFrame(
        {
            "risk": np.append(ranking.risk, np.inf),
            "rejected_share": 1 - (accepted_bad + accepted_good) / (bad + good),
            "type_1": accepted_bad / bad,
            "type_2": 1 - accepted_good / good,
            "cost": (for_bad * accepted_bad + for_good * (good - accepted_good)) / (bad + good),
        }
    )


def cheapest_cutoff(ranking: Ranking, cost_ratio: float | None = None) -> Cutoff:
    """The cut-off with the lowest expected cost; of equals, the one that rejects fewest."""
    table = cutoff_table(ranking, cost_ratio)
    cheapest = table[table["cost"] <= table["cost"].min() * (1 + 1e-12)]
    return Cutoff(**{name: float(value) for name, value in cheapest.iloc[-1].items()})
