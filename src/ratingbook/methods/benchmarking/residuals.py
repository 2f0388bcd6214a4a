"""What the fit leaves over: panel statistics and the residual analysis of section 3.2.2."""

from __future__ import annotations

import numpy as np
import pandas as pd
from scipy.special import ndtri

from ratingbook.errors import InputError
from ratingbook.methods.core import checks


def panel_profile(ratings: pd.DataFrame) -> pd.DataFrame:
    """The size of a panel, as in table 1 of Hornik et al. (2008).

    It counts the ``obligors for each rater`` and the ``ratings for each obligor``.

    Parameters
    ----------
    ratings
        A row for each rating, with the columns ``obligor`` and ``rater``.

    Returns
    -------
    DataFrame
        The minimum, median, maximum and mean of both.

    Raises
    ------
    InputError
        If a column that it needs is absent or has a gap, or a rater rates an obligor twice.

    References
    ----------
    Hornik et al. (2008), A latent variable approach to validate credit rating systems, table 1.

    Examples
    --------
    >>> ratings = pd.DataFrame({"obligor": [1, 1, 2], "rater": ["a", "b", "a"]})
    >>> panel_profile(ratings)["mean"].tolist()
    [1.5, 1.5]
    """
    table = checks.frame(ratings, "ratings", ["obligor", "rater"])
    if table.duplicated(["obligor", "rater"]).any():
        raise InputError("A rater rates an obligor twice. Keep one rating for each pair.")
    counts = {
        "Obligors for each rater": table.groupby("rater", observed=True).size(),
        "Ratings for each obligor": table.groupby("obligor", observed=True).size(),
    }
    rows = [
        (name, sizes.min(), sizes.median(), sizes.max(), sizes.mean())
        for name, sizes in counts.items()
    ]
    return pd.DataFrame(rows, columns=["quantity", "minimum", "median", "maximum", "mean"])


def ratings_by_group(ratings: pd.DataFrame, group: str) -> pd.DataFrame:
    """The ratings in each group, as in table 2 of Hornik et al. (2008).

    A group's share is ``its ratings / all ratings``.

    Parameters
    ----------
    ratings
        A row for each rating.
    group
        The column that puts obligors in groups.

    Returns
    -------
    DataFrame
        A row for each group.

    Raises
    ------
    InputError
        If a column that it needs is absent or has a gap.

    References
    ----------
    Hornik et al. (2008), A latent variable approach to validate credit rating systems, table 2.

    Examples
    --------
    >>> ratings = pd.DataFrame({"industry": ["trade", "energy", "trade", "trade"]})
    >>> ratings_by_group(ratings, "industry")["share"].tolist()
    [0.25, 0.75]
    """
    groups = checks.frame(ratings, "ratings", [group])[group]
    table = groups.value_counts().sort_index().rename_axis("group").reset_index(name="ratings")
    return table.assign(share=table["ratings"] / len(groups))


def residual_quantiles(residuals: pd.DataFrame, *, by: str | None = None) -> pd.DataFrame:
    """The spread of each rater's residuals, as in figure 3 of Hornik et al. (2008).

    A residual is ``score - consensus - bias``. Censored ratings have none.

    Parameters
    ----------
    residuals
        The `residuals` of a fit from `fit_raters`.
    by
        A column of the ratings that splits them further.

    Returns
    -------
    DataFrame
        The 5%, 25%, 50%, 75% and 95% quantiles for each rater and group.

    Raises
    ------
    InputError
        If a column that it needs is absent or has a gap.

    References
    ----------
    Hornik et al. (2008), A latent variable approach to validate credit rating systems, figure 3.

    Examples
    --------
    >>> from ratingbook.methods import fit_raters
    >>> pds = [0.001, 0.002, 0.01, 0.03, 0.04, 0.05, 0.004, 0.006]
    >>> ratings = pd.DataFrame({"obligor": sorted("wxyz" * 2), "rater": ["a", "b"] * 4, "pd": pds})
    >>> residual_quantiles(fit_raters(ratings, error="common").residuals)["ratings"].tolist()
    [4, 4]
    """
    filled = ["rater"] if by is None else ["rater", by]
    known = checks.frame(residuals, "residuals", filled, ("residual",)).dropna(subset="residual")
    group = known[by] if by else pd.Series("all", index=known.index)
    grouped = known["residual"].groupby([known["rater"], group.rename("group")], observed=True)
    table = grouped.quantile([0.05, 0.25, 0.5, 0.75, 0.95]).unstack()
    table.columns = ["p05", "p25", "p50", "p75", "p95"]
    return table.assign(ratings=grouped.size()).reset_index()


def exposure_residuals(
    residuals: pd.DataFrame, *, large: float = 0.025, level: float = 0.05
) -> pd.DataFrame:
    """Mark large exposures that are rated optimistically (Hornik et al. 2008, figure 4).

    A rating is marked if ``exposure_share >= large`` and ``standardised < Φ⁻¹(level)``.

    Parameters
    ----------
    residuals
        The `residuals` of a fit to ratings that have an ``exposure`` column.
    large
        The share of its rater's total from which an exposure is large.
    level
        The significance level.

    Returns
    -------
    DataFrame
        The residuals with `exposure_share`, the mark `optimistic`, and `large_and_alone` for a
        large exposure that nobody else rates.

    Raises
    ------
    InputError
        If a column that it needs is absent, an exposure is negative, or an option is no fraction.

    References
    ----------
    Hornik et al. (2008), A latent variable approach to validate credit rating systems, figure 4.

    Examples
    --------
    >>> from ratingbook.methods import fit_raters
    >>> pds = [0.001, 0.002, 0.01, 0.03, 0.04, 0.05, 0.004, 0.006]
    >>> ratings = pd.DataFrame({"obligor": sorted("wxyz" * 2), "rater": ["a", "b"] * 4, "pd": pds})
    >>> fit = fit_raters(ratings.assign(exposure=100), error="common")
    >>> exposure_residuals(fit.residuals)["exposure_share"].unique().tolist()
    [0.25]
    """
    table = checks.frame(residuals, "residuals", ["obligor", "rater"], ("exposure", "standardised"))
    if (checks.numbers(table["exposure"], "exposure", gaps=True) < 0).any():
        raise InputError("An exposure is negative. Correct it, or leave it empty.")
    total = table.groupby("rater", observed=True)["exposure"].transform("sum")
    share = checks.ratio(table["exposure"], total)
    is_low = table["standardised"].to_numpy() < ndtri(checks.fraction(level, "level"))
    is_large = np.nan_to_num(share) >= checks.fraction(large, "large")
    alone = ~table["obligor"].duplicated(keep=False)
    return table.assign(
        exposure_share=share, optimistic=is_low & is_large, large_and_alone=is_large & alone
    )


def exposure_grid(marked: pd.DataFrame) -> pd.DataFrame:
    """The paper's Figure 4 as counts of ratings in bands, so that it shows no single obligor."""
    sizes = ["<0.1%", "0.1–0.5%", "0.5–1%", "1–2.5%", "2.5–5%", "≥5%"]
    size = pd.cut(
        marked["exposure_share"], [0, 0.001, 0.005, 0.01, 0.025, 0.05, 2], labels=sizes, right=False
    )
    gaps = ["below −3", "−3 to −2", "−2 to −1", "−1 to 1", "1 to 2", "2 to 3", "above 3"]
    gap = pd.cut(marked["standardised"], [-np.inf, -3, -2, -1, 1, 2, 3, np.inf], labels=gaps)
    return marked.groupby([gap, size], observed=False).size().unstack().iloc[::-1]
