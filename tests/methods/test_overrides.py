"""The methods of overrides against other libraries and brute force."""

from itertools import product

import numpy as np
import pytest

from ratingbook import natural_error_rate


@pytest.mark.parametrize("cost_ratio", [2, 10, 60])
def test_risky_set_beats_every_subset(cost_ratio):
    share, p = np.array([3, 1, 4, 1, 1]) / 10, np.array([0.01, 0.2, 0.05, 0.4, 0.1])
    costs = {
        x: share @ np.where(x, 1 - p, cost_ratio * p) for x in product([False, True], repeat=5)
    }
    assert natural_error_rate(share, p, cost_ratio=cost_ratio).risky == min(costs, key=costs.get)
