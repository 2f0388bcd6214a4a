"""Bruderhausen (2011), Rating system."""

from collections.abc import Iterator
from functools import partial
from operator import truediv

from ratingbook.methods.calibration.low_default import most_prudent_bounds
from ratingbook.methods.calibration.regression import nested_f_test, t_test_p
from ratingbook.methods.core.one_factor import upper_tail
from ratingbook.published.entry import Entry, cells, derived

# For each factor: coefficient, standard error, t and p. Then R², RMSE, F and degrees of freedom.
_COEFFICIENTS = {
    "Model 1": {
        "SPR": "0.051 0.033 1.536 0.144",
        "BBB": "0.004 0.003 1.325 0.204",
        "AGE": "0.019 0.009 1.993 0.064",
        "PRF": "-0.016 0.004 -3.609 0.002",
        "CON": "-0.229 0.098 -2.336 0.033",
    },
    "Model 2": {
        "AGE": "0.024 0.009 2.655 0.016",
        "PRF": "-0.013 0.005 -2.863 0.010",
        "CON": "-0.058 0.076 -0.761 0.457",
    },
}
_FITS = {"Model 1": "0.602 0.078 6.050 16", "Model 2": "0.439 0.088 7.046 18"}
_BOUNDS = """
    A: 0.37 0.57 0.86
    B: 0.43 0.66 0.98
    C: 0.99 1.52 2.28
"""


def entries() -> Iterator[Entry]:
    yield from _regressions()
    yield Entry("Riping time", "Expert choice", "Months", "15")

    levels = [0.95, 0.99, 0.999]
    bounds = most_prudent_bounds([100, 400, 300], [0, 0, 0], confidence=levels)
    table = 100 * bounds.pivot(index="grade", columns="confidence", values="pd_bound").to_numpy()
    yield from cells(
        "Low-default bounds", _BOUNDS, [f"{100 * x:g}% level (%)" for x in levels], table
    )
    implied = 100 * float(upper_tail(800, 1, 0.0086))
    note = "The bound of 0.86% under this heading belongs to the 99.9% level."
    yield Entry(
        "Low-default bounds", "A", "Third heading (%)", "99.0", implied, note, corrected="99.9"
    )


def _regressions() -> Iterator[Entry]:
    for model, factors in _COEFFICIENTS.items():
        r_squared, rmse, f, df = _FITS[model].split()
        for factor, printed in factors.items():
            coefficient, error, t, p = printed.split()
            yield Entry(model, factor, "Coefficient", coefficient)
            yield Entry(model, factor, "Standard error", error)
            yield derived(model, factor, "t", t, truediv, coefficient, error)
            yield derived(model, factor, "p-value", p, partial(t_test_p, df=int(df)), t)
        yield Entry(model, "Fit", "R²", r_squared)
        yield Entry(model, "Fit", "RMSE", rmse)
        yield Entry(model, "Fit", "Degrees of freedom", df)
        yield derived(model, "Fit", "F", f, partial(_f, 0, len(factors) - 1, int(df)), r_squared)

    full, reduced = [printed.split()[0] for printed in _FITS.values()]  # their R²
    item = "Nested F test"
    yield derived(
        item, "Model 1 against 2", "F", "3.274", lambda a, b: _f(b, 2, 16, a), full, reduced
    )
    yield derived(
        item,
        "Model 1 against 2",
        "p-value (%)",
        "6.4",
        lambda a, b: 100 * nested_f_test(a, b, dropped=2, df=16).p_value,
        full,
        reduced,
    )
    dropped = " and ".join(
        name for name in _COEFFICIENTS["Model 1"] if name not in _COEFFICIENTS["Model 2"]
    )
    note = "Model 2 keeps AGE and PRF. It drops the other two."
    yield Entry(
        item,
        "Model 1 against 2",
        "Dropped",
        "AGE and PRF",
        dropped,
        note,
        corrected="SPR and BBB",
        cross_checked=True,
    )
    yield Entry("Forecast", "Long-run average", "Default rate (%)", "0.1")


def _f(reduced: float, dropped: int, df: int, full: float) -> float:
    return nested_f_test(full, reduced, dropped=dropped, df=df).statistic
