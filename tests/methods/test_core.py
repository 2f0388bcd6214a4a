"""The shared methods against other libraries and brute force."""

from functools import reduce

import mpmath
import numpy as np
import pytest
from scipy import integrate, special, stats

from ratingbook.methods.core import basel
from ratingbook.methods.core.numerics import roots
from ratingbook.methods.core.one_factor import conditional_probit, lower_tail, upper_tail
from ratingbook.methods.core.total_defaults import total_tail


@pytest.mark.parametrize(
    ("n", "d", "p", "rho"),
    [
        (1, 1, 0.02, 0.12),
        (30, 30, 0.001, 0.03),
        (500, 200, 0.001, 0.01),
        (5000, 3, 0.2, 0.24),
        (10**4, 180, 0.01, 1e-5),
        (10**6, 10**4, 0.0003, 0.04),
        (10**7, 10**5, 0.01, 0.12),
        (10**7, 6 * 10**6, 0.001, 0.12),
        (10**7, 1, 1e-9, 0.9),
    ],
)
def test_one_factor_tail_against_a_fine_grid_over_the_factor(n, d, p, rho):
    centre = np.clip(
        (special.ndtri(p) - np.sqrt(1 - rho) * special.ndtri((d - 0.5) / n)) / np.sqrt(rho), -37, 9
    )
    y = np.unique(np.r_[np.linspace(-38, 10, 48_001), centre + np.linspace(-0.1, 0.1, 20_001)])
    given = special.ndtr((special.ndtri(p) - np.sqrt(rho) * y) / np.sqrt(1 - rho))
    expected = integrate.simpson(stats.norm.pdf(y) * stats.binom.sf(d - 1, n, given), x=y)
    assert upper_tail(n, d, p, rho) == pytest.approx(expected, rel=1e-6, abs=0)
    assert total_tail([n], d, [p], rho) == pytest.approx(expected, rel=1e-6, abs=0)
    assert lower_tail(n, d - 1, p, rho) == pytest.approx(1 - expected, abs=1e-7)


def test_binomial_tail_far_out():
    with mpmath.workdps(40):
        expected = float(mpmath.betainc(400, 1601, 0, 0.02, regularized=True))
    assert 0 < expected < 1e-250
    assert upper_tail(2000, 400, 0.02) == pytest.approx(expected, rel=1e-10, abs=0)


@pytest.mark.parametrize("total", [1, 9, 20, 60, 140])
@pytest.mark.parametrize("correlation", [0.0, "corporate"])
def test_total_defaults_against_convolution(total, correlation):
    n, p = np.array([80, 50, 12]), np.array([0.003, 0.04, 0.3])
    rho, y = basel.asset_correlation(p, correlation), np.linspace(-16, 8, 601)
    tails = []
    for given in special.ndtr(conditional_probit(p, rho, y[:, None])):
        masses = [
            stats.binom.pmf(np.arange(size + 1), size, q) for size, q in zip(n, given, strict=True)
        ]
        tails.append(reduce(np.convolve, masses)[total:].sum())
    assert total_tail(n, total, p, rho) == pytest.approx(
        np.trapezoid(tails * stats.norm.pdf(y), y), rel=1e-7, abs=0
    )


def test_roots_against_closed_form():
    targets = np.array([1e-12, 0.3, 0.999])
    solved = roots(lambda x, target: special.ndtr(x) - target, -9, 9, targets)
    assert solved == pytest.approx(special.ndtri(targets), abs=1e-10)


def test_a_bracket_without_a_root_is_refused():
    with pytest.raises(ArithmeticError):
        roots(lambda x, square: x**2 - square, 0, 10, np.array([4, 400]))


def test_capital_gives_the_risk_weights_of_basel_ii_annex_5():
    weights = 1250 * basel.capital([0.0003, 0.001, 0.01, 0.05, 0.2])
    assert weights.round(2).tolist() == [14.44, 29.65, 92.32, 149.85, 238.23]
