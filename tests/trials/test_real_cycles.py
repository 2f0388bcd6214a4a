"""The figures that the page on trials gives for the Federal Reserve's delinquency rates."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import ndtri

from ratingbook import methods
from ratingbook.settings import schema
from ratingbook.verdicts.pd_rule import ground_of, ratios_in
from support import public


def shares(rates, years, year_correlation):
    """The percentages of windows that are red, and green."""
    statuses = []
    for window in np.lib.stride_tricks.sliding_window_view(rates, years):
        table = methods.pd_ratios(
            obligors=[100_000] * years,
            defaults=np.round(100_000 * window),
            pds=[rates.mean()] * years,
            periods=range(years),
            year_correlation=year_correlation,
        )
        statuses.append(ground_of(ratios_in(table)[0], schema.Bank()).status)
    return [round(100 * statuses.count(x) / len(statuses)) for x in ("red", "green")]


@pytest.mark.parametrize(
    ("series", "persistence", "year_correlation", "red", "green"),
    [
        ("credit_cards", 0.89, 0.3, (0, 7), (32, 48)),
        ("mortgages", 0.93, 0.3, (14, 20), (48, 61)),
        ("credit_cards", 0.89, 0.9, (0, 7), (0, 0)),
        ("mortgages", 0.93, 0.9, (0, 4), (0, 0)),
    ],
)
def test_real_cycles(series, persistence, year_correlation, red, green):
    rates = pd.read_csv(public("us_delinquency.csv"))[series].to_numpy() / 100
    assert round(pd.Series(ndtri(rates)).autocorr(), 2) == persistence
    reds, greens = zip(*(shares(rates, x, year_correlation) for x in (5, 8, 12)), strict=True)
    assert ((min(reds), max(reds)), (min(greens), max(greens))) == (red, green)
