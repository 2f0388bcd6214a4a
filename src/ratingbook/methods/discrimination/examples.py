"""Blochwitz's portfolios side by side, and a synthetic score."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import ndtr, ndtri

from ratingbook.errors import NotAssessed
from ratingbook.methods.core import checks
from ratingbook.methods.core.checks import Array
from ratingbook.methods.discrimination.expected_ar import ar_distribution, expected_ar


def compare_portfolios(portfolios: Mapping[str, tuple[ArrayLike, ArrayLike]]) -> pd.DataFrame:
    """The expected accuracy ratio, and the realised one's moments, for named obligors and PDs."""
    rows = []
    for name, (obligors, pds) in portfolios.items():
        spread = ar_distribution(obligors, pds)
        n = checks.weights(obligors)
        p = checks.probabilities(pds)
        mix = ", ".join(f"{size:,.0f} at {100 * x:g}%" for size, x in zip(n, p, strict=True))
        rows.append((name, mix, expected_ar(n, p), spread.mean, spread.sd))
    return pd.DataFrame(
        rows, columns=["portfolio", "Obligors and PDs", "expected_ar", "mean_ar", "ar_sd"]
    )


def remainder(obligors: ArrayLike, sample: ArrayLike) -> Array:
    """The obligors of each grade that are left after a sample is taken."""
    whole = checks.weights(obligors)
    part = checks.weights(sample)
    if len(whole) != len(part) or (part > whole).any():
        raise NotAssessed(
            "needs a sample with the same grades, and no more obligors in any of them."
        )
    return whole - part


def binormal_score(
    accuracy_ratio: float, mean_pd: float, classes: int = 400
) -> tuple[Array, Array, Array]:
    """Risk, defaults and obligors of a normal score, so many that rounding does not show."""
    gap = np.sqrt(2) * ndtri((1 + checks.fraction(accuracy_ratio, "The accuracy ratio")) / 2)
    p = checks.fraction(mean_pd, "The average PD")
    edges = np.linspace(-5, gap + 5, classes + 1)
    bad = p * np.diff(ndtr(edges - gap))
    good = (1 - p) * np.diff(ndtr(edges))
    return edges[:-1], (1e12 * bad).round(), (1e12 * (bad + good)).round()
