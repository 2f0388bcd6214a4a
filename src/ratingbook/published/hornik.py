"""Hornik et al. (2008), A latent variable approach to validate credit rating systems."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.special import ndtr

from ratingbook.methods.benchmarking.examples import Truth, assign_raters, draw, with_attributes
from ratingbook.published.entry import Entry, cells, derived

OBLIGORS = 2090
RATINGS = 5460
TAU = 0.357
BANKS = [str(number) for number in range(1, 14)]

_TABLE_1 = """
    Obligors per bank: 70 182 1700 420
    Ratings per obligor: 2 2 11 2.5
    Total assets (EUR bn): 1.0 8.7 128.5 11.8
"""
_TABLE_2 = """
    Manufac: 938 17.2
    Energy: 180 3.3
    Constr: 184 3.4
    Trading: 641 11.7
    Finance: 1737 31.8
    RealEst: 754 13.8
    Public: 344 6.3
    Service: 435 8.0
    Private: 247 4.5
"""
# The mean score, its PD, and the PDs one tau below and above; then the last two with tau = 0.357.
_TABLE_3 = """
    Manufac: -2.542 55.1 17.7 151.1 18.72 144.44
    Energy: -2.993 13.8 3.8 44.2 4.04 41.94
    Constr: -2.448 71.8 23.8 190.9 25.16 182.64
    Trading: -2.375 87.7 29.8 227.5 31.48 217.96
    Finance: -3.256 5.6 1.5 19.2 1.51 18.72
    RealEst: -2.474 66.8 22.6 174.7 23.20 171.30
    Public: -3.330 4.3 1.1 15.1 1.13 14.75
    Service: -2.517 59.2 19.8 157.0 20.27 153.86
    Private: -2.296 108.4 40.0 267.4 39.89 262.51
"""
_TABLE_4 = """
    Manufac: -0.214 NA -0.313 -0.002 NA 0.120 0.097 -0.053 0.042 -0.138 -0.011 NA 0.472
    Energy: -0.301 -0.148 -0.191 0.166 NA NA 0.168 0.282 -0.063 -0.113 0.200 NA NA
    Constr: -0.211 -0.026 -0.123 0.053 NA NA NA -0.113 -0.058 -0.012 -0.117 NA 0.607
    Trading: -0.253 NA -0.192 0.071 0.156 0.129 -0.122 0.176 -0.173 -0.082 0.048 -0.163 0.403
    Finance: 0.029 0.068 0.434 -0.259 -0.267 0.154 -0.259 -0.259 0.171 0.304 -0.259 -0.259 0.402
    RealEst: -0.249 -0.145 -0.337 -0.004 0.234 0.008 0.080 0.094 -0.008 -0.251 0.013 0.090 0.474
    Public: -0.084 0.148 0.297 -0.219 NA 0.130 -0.224 -0.216 0.162 0.048 NA -0.236 0.194
    Service: -0.214 -0.129 -0.316 -0.019 0.390 -0.156 0.068 0.221 -0.099 -0.132 0.023 NA 0.361
    Private: -0.197 -0.085 -0.617 0.240 0.032 -0.029 0.285 NA -0.195 0.169 0.193 0.202 NA
"""
_TABLE_5 = """
    Manufac: 0.447 NA 0.394 0.270 NA 0.407 0.098 0.033 0.140 0.249 0.136 NA 0.383
    Energy: 0.152 0.095 0.401 0.096 NA NA 0.248 0.355 0.038 0.355 0.029 NA NA
    Constr: 0.039 0.149 0.306 0.199 NA NA NA 0.252 0.284 0.256 0.155 NA 0.343
    Trading: 0.206 NA 0.521 0.175 0.411 0.054 0.212 0.109 0.160 0.296 0.221 0.028 0.215
    Finance: 0.328 0.166 0.412 0.012 0.041 0.446 0.018 0.020 0.337 0.380 0.020 0.026 0.360
    RealEst: 0.503 0.530 0.462 0.181 0.319 0.245 0.183 0.282 0.344 0.329 0.163 0.282 0.414
    Public: 0.221 0.204 0.331 0.036 NA 0.271 0.035 0.006 0.014 0.297 NA 0.048 0.242
    Service: 0.349 0.346 0.397 0.238 0.051 0.247 0.169 0.522 0.210 0.336 0.233 NA 0.149
    Private: 0.041 0.287 0.160 0.386 0.386 0.259 0.332 NA 0.133 0.428 0.283 0.612 NA
"""
# The paper gives only the smallest, median, largest and mean bank. These sizes meet all four.
_BANK_SIZES = [560, 175, 700, 1700, 95, 420, 182, 160, 300, 838, 140, 70, 120]


def _numbers(printed: str) -> pd.DataFrame:
    rows = dict(line.strip().split(":") for line in printed.strip().splitlines())
    values = [[float(cell.replace("NA", "nan")) for cell in row.split()] for row in rows.values()]
    return pd.DataFrame(values, index=list(rows))


def estimates(tau: float = TAU) -> Truth:
    """The estimates of Tables 3 to 5, as printed."""
    bias = _numbers(_TABLE_4).set_axis(BANKS, axis=1)
    sigma = _numbers(_TABLE_5).set_axis(BANKS, axis=1)
    return Truth(_numbers(_TABLE_3)[0].to_numpy(), tau, bias, sigma)


def simulated_panel(seed: int, tau: float = TAU, multiple: int = 1) -> tuple[pd.DataFrame, Truth]:
    """A synthetic panel of the paper's size and shape, or a multiple of it, from its estimates."""
    truth = estimates(tau)
    random = np.random.default_rng(seed)
    truth = replace(truth, bias=truth.bias.sub(truth.bias.mean(axis=1), axis=0))
    by_group = multiple * _numbers(_TABLE_2)[0].to_numpy(dtype=int)
    present = truth.bias.notna().to_numpy()
    by_rater = multiple * np.array(_BANK_SIZES)
    group, rated = assign_raters(present, by_group, by_rater, multiple * OBLIGORS, random)
    return with_attributes(draw(truth, group, rated, random), random), truth


def entries() -> Iterator[Entry]:
    """The ratings are not public, so whatever is computed comes from other printed results."""
    return (replace(entry, cross_checked=entry.computed is not None) for entry in _entries())


def _entries() -> Iterator[Entry]:
    yield from _table_1()
    counts = _numbers(_TABLE_2)[0]
    truth = estimates()
    for entry in cells("Table 2", _TABLE_2, ["Ratings", "Share (%)"]):
        share = 100 * counts[entry.row] / counts.sum()
        yield replace(entry, computed=share) if entry.column == "Share (%)" else entry
    yield Entry("Table 2", "Total", "Ratings", str(RATINGS), counts.sum())
    yield Entry("Panel", "Cells", "Possible", "117", truth.bias.size)
    yield Entry("Panel", "Cells", "Empty", "17", truth.bias.isna().sum().sum())
    yield Entry("Panel", "Obligors", "Number", str(OBLIGORS))
    yield from cells("Panel", "Legal form (%): 79.6 12.2 8.2", ["Limited", "Unlimited", "Private"])
    yield from _table_3()
    yield from cells("Table 4", _TABLE_4, BANKS)
    yield from cells("Table 5", _TABLE_5, BANKS)
    yield Entry("Table 5", "All", "Lowest", "0.006", truth.sigma.min().min())
    yield Entry("Table 5", "All", "Highest", "0.612", truth.sigma.max().max())


def _table_1() -> Iterator[Entry]:
    smallest, median, largest, _ = _numbers(_TABLE_1).iloc[2]
    means = {
        "Obligors per bank": (RATINGS / len(BANKS), "", None),
        "Ratings per obligor": (
            RATINGS / OBLIGORS,
            "5460 ratings of 2090 obligors are 2.61 each.",
            "2.61",
        ),
        "Total assets (EUR bn)": (
            (6 * smallest + 6 * median + largest) / len(BANKS),
            "Thirteen banks with this minimum, median and maximum average at least 14.4.",
            "14.4",
        ),
    }
    for entry in cells("Table 1", _TABLE_1, ["Minimum", "Median", "Maximum", "Mean"]):
        computed, note, corrected = means[entry.row] if entry.column == "Mean" else (None, "", None)
        yield replace(entry, computed=computed, note=note, corrected=corrected)


def _table_3() -> Iterator[Entry]:
    yield Entry("Table 3", "All", "τ", str(TAU))
    note = "The printed bounds do not follow from τ = 0.357. They imply a τ of up to 0.375."
    sides = {
        "Φ(ν − τ) (bp)": lambda nu, tau: 1e4 * ndtr(nu - tau),
        "Φ(ν + τ) (bp)": lambda nu, tau: 1e4 * ndtr(nu + tau),
    }
    for line in _TABLE_3.strip().splitlines():
        group, nu, typical, *bounds = line.replace(":", "").split()
        yield Entry("Table 3", group, "ν", nu)
        yield derived("Table 3", group, "Φ(ν) (bp)", typical, lambda x: 1e4 * ndtr(x), nu)
        for column, printed, corrected in zip(sides, bounds[:2], bounds[2:], strict=True):
            entry = derived("Table 3", group, column, printed, sides[column], nu, str(TAU))
            wrong = entry.status == "mismatch"
            yield replace(entry, note=note, corrected=corrected) if wrong else entry
