"""Larson, Evaluating discriminatory power and forecast performance."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ratingbook.methods.backtesting.fit import chi_square
from ratingbook.methods.backtesting.grades import grade_report, interval_test
from ratingbook.methods.backtesting.granularity import pooling_mse
from ratingbook.methods.core import checks
from ratingbook.published.entry import Entry, cells

OBLIGORS = [3660, 5800, 9500, 38200, 21240, 1100, 990]
DEFAULTS = [3, 5, 10, 217, 396, 111, 177]
PDS = [0.0003, 0.0005, 0.0025, 0.012, 0.055, 0.11, 0.15]

_REPORT = """
    1: 4.5 0.08
    2: 7.2 0.09
    3: 11.8 0.11
    4: 47.5 0.57
    5: 26.4 1.86
    6: 1.4 10.09
    7: 1.2 17.88
"""
_INTERVALS = """
    1: 0.000286 0.000 0.001 0.0008
    2: 0.000294 0.000 0.001 0.0009
    3: 0.000512 0.001 0.004 0.0011
    4: 0.000557 0.011 0.013 0.0057
    5: 0.001564 0.052 0.058 0.0186
    6: 0.009434 0.092 0.128 0.1009
    7: 0.011348 0.128 0.172 0.1788
"""
_CHI_SQUARE = """
    1: 3657 1 3659 4.00 0.00
    2: 5795 3 5797 1.33 0.00
    3: 9490 24 9476 8.17 0.02
    4: 37983 458 37742 126.81 1.54
    5: 20844 1168 20072 510.26 29.69
    6: 989 121 979 0.83 0.10
    7: 813 149 842 5.26 1.00
"""
_MSE = """
    p1: 0 NA 0.0000768 0.0000768
    p2: NA 0 0.0002256 0.0002256
    two buckets: 0 0 0.0003024 0.0003024
    one bucket: 0.0067 -0.0133 0.0000592 0.0003406
"""


def entries() -> Iterator[Entry]:
    n, d = checks.counts(OBLIGORS, DEFAULTS)
    report = grade_report(n, d, PDS)
    shares = 100 * report[["share", "default_rate"]].to_numpy()
    yield from cells("Grade report", _REPORT, ["Share (%)", "Default rate (%)"], shares[:-1])
    columns = ["Obligors", "Defaults", "Share (%)", "Default rate (%)"]
    total = [*report[["obligors", "defaults"]].iloc[-1], *shares[-1]]
    yield from cells("Grade report", "Total: 80490 919 100 1.14", columns, [total])

    intervals = interval_test(n, np.array(PDS), 0.95).assign(rate=d / n)
    columns = ["Standard error", "Lower", "Upper", "Default rate"]
    for entry in cells("Interval tests", _INTERVALS, columns, intervals.to_numpy()):
        clipped = entry.column == "Lower" and entry.computed == 0
        yield replace(entry, note="The formula gives a negative bound.") if clipped else entry

    rounded = chi_square(n, d, PDS, round_expected=True)
    columns = [
        "Survivors",
        "Expected defaults",
        "Expected survivors",
        "Default term",
        "Survivor term",
    ]
    yield from cells("Chi-square table", _CHI_SQUARE, columns, rounded.table.iloc[:, 4:].to_numpy())
    yield from cells(
        "Chi-square table",
        "Total, rounded expected counts: 689.02 7 0.00",
        ["Statistic", "Degrees of freedom", "p-value"],
        [[rounded.statistic, rounded.df, rounded.p_value]],
    )

    mse = pooling_mse([500, 250], [0.04, 0.06]).to_frame().iloc[:, 1:]
    yield from cells("MSE table", _MSE, ["Bias 1", "Bias 2", "Variance", "MSE"], mse.to_numpy())
