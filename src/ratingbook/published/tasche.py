"""Tasche (2012), Bounds for rating override rates."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ratingbook.methods.overrides.examples import error_rate_table, super_grade_table
from ratingbook.methods.overrides.model_ratings import (
    correlated_binomial_profile,
    quasi_moment_matching,
)
from ratingbook.published.entry import Entry, cells

ACCURACY_RATIOS = [step / 10 for step in range(10)]

_TABLE_1 = """
    Moody's: 0.095 4.944 1.8 85
    S&P: 0.13 4.36 1.6 84
"""
_TABLE_2 = """
    AR 0.0: 0.500 0.452 0.461
    AR 0.1: 0.465 0.451 0.448
    AR 0.2: 0.429 0.450 0.435
    AR 0.3: 0.393 0.448 0.422
    AR 0.4: 0.355 0.320 0.306
    AR 0.5: 0.317 0.319 0.291
    AR 0.6: 0.276 0.317 0.276
    AR 0.7: 0.232 0.206 0.260
    AR 0.8: 0.182 0.204 0.154
    AR 0.9: 0.122 0.118 0.131
"""
# The paper prints two decimals and drops trailing zeros. They are put back, for a stricter test.
_TABLE_3 = """
    AR 0%: 1.00 1.00 1.00 1.00
    AR 10%: 0.87 1.15 0.87 1.16
    AR 20%: 0.75 1.33 0.74 1.32
    AR 30%: 0.65 1.54 0.61 1.47
    AR 40%: 0.55 1.80 0.57 1.90
    AR 50%: 0.47 2.13 0.45 2.15
    AR 60%: 0.38 2.58 0.34 2.39
    AR 70%: 0.30 3.24 0.32 3.54
    AR 80%: 0.22 4.33 0.19 4.02
    AR 90%: 0.14 6.75 0.13 7.06
"""


def entries() -> Iterator[Entry]:
    columns = [
        "Investment grade (%)",
        "Speculative grade (%)",
        "All grades (%)",
        "Accuracy ratio (%)",
    ]
    yield from cells("Table 1", _TABLE_1, columns)

    profile = correlated_binomial_profile(17, 0.55, 0.1)
    rates = error_rate_table(profile, [0.01, 0.1], ACCURACY_RATIOS).iloc[:, 1:]
    for entry in cells("Table 2", _TABLE_2, rates.columns, rates.to_numpy()):
        at_zero = entry.row == "AR 0.0" and entry.column != "Binormal"
        yield replace(entry, note="The limit from above, not the value at 0.") if at_zero else entry

    pds = super_grade_table(profile, 0.01, ACCURACY_RATIOS).iloc[:, 1:]
    yield from cells("Table 3", _TABLE_3, pds.columns + " (%)", 100 * pds.to_numpy())

    by_score = quasi_moment_matching(profile, 0.05, 0.75).to_numpy()[::-1, 0]
    trend = "decreasing" if (np.diff(by_score) < 0).all() else "increasing"
    note = "A falling likelihood ratio means that the PD falls as the score rises."
    yield Entry(
        "Remark 2.2", "PD", "in the score", "increasing", trend, note, corrected="decreasing"
    )
