"""The PD curves of a bank's own rows."""

import numpy as np
import pandas as pd
import pytest

from ratingbook import Study
from ratingbook.api import inputs_of


def test_right_pds_alone_lie_on_their_own_log_line():
    pds = np.geomspace(0.001, 0.2, 50)
    table = pd.DataFrame({"pd": pds, "obligors": 10**6, "defaults": (10**6 * pds).round()})
    for line in inputs_of(Study(table)).results().calibration.log_lines.values():
        assert (line.intercept, line.slope) == pytest.approx((0, 1), abs=0.05)
