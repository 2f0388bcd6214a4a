"""Which rater is biased, and which is noisy?"""

from collections.abc import Sequence

import pandas as pd

from ratingbook.errors import InputError
from ratingbook.methods import _checks as checks
from ratingbook.methods._latent import residuals as latent_residuals
from ratingbook.methods._latent import selection
from ratingbook.methods._public import arguments
from ratingbook.methods._public.results import (
    RaterSelection,
)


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

    Examples
    --------
    >>> ratings = pd.DataFrame({"obligor": [1, 1, 2], "rater": ["a", "b", "a"]})
    >>> panel_profile(ratings)["mean"].tolist()
    [1.5, 1.5]
    """
    table = arguments.frame(ratings, "ratings", ["obligor", "rater"])
    if table.duplicated(["obligor", "rater"]).any():
        raise InputError("A rater rates an obligor twice. Keep one rating for each pair.")
    return latent_residuals.panel_profile(table)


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

    Examples
    --------
    >>> ratings = pd.DataFrame({"industry": ["trade", "energy", "trade", "trade"]})
    >>> ratings_by_group(ratings, "industry")["share"].tolist()
    [0.25, 0.75]
    """
    return latent_residuals.group_shares(arguments.frame(ratings, "ratings", [group])[group])


def select_rater_model(
    ratings: pd.DataFrame,
    *,
    groups: Sequence[str] = (),
    criterion: str = "bic",
    link: str = "probit",
    pd_floor: float | None = None,
    confidence: float = 0.95,
) -> RaterSelection:
    """Fit every form of the model in `fit_raters`, and choose one (Hornik et al. 2008).

    ``AIC = 2 k - 2 ln L``, and ``BIC = k ln(ratings) - 2 ln L``, for k parameters.
    A model with a parameter on its bound wins only if all have one.

    Parameters
    ----------
    ratings
        A row for each rating, with the columns ``obligor``, ``rater`` and ``pd``.
    groups
        The columns to try as groupings of the obligors.
    criterion
        ``"aic"`` or ``"bic"``.
    link
        ``"probit"`` or ``"logit"``.
    pd_floor
        A PD at or below this is treated as censored.
    confidence
        The confidence level.

    Returns
    -------
    RaterSelection
        The models tried, and the fit of the one chosen.

    Examples
    --------
    >>> pds = [0.001, 0.002, 0.01, 0.03, 0.04, 0.05, 0.004, 0.006]
    >>> ratings = pd.DataFrame({"obligor": sorted("wxyz" * 2), "rater": ["a", "b"] * 4, "pd": pds})
    >>> select_rater_model(ratings).table["error_by"].tolist()
    ['common', 'rater']
    """
    if criterion not in ("aic", "bic"):
        raise InputError(f'criterion cannot be "{criterion}". Choose "aic" or "bic".')
    names = [groups] if isinstance(groups, str) else list(groups)
    table = arguments.frame(ratings, "ratings", ["obligor", "rater", "pd", *names])
    chosen = selection.select(
        table,
        list(selection.candidates(names, {})),
        link=link,
        pd_floor=pd_floor,
        confidence=checks.fraction(confidence, "confidence"),
        criterion=criterion,
    )
    return RaterSelection(chosen.table, chosen.fit)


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

    Examples
    --------
    >>> from ratingbook.methods import fit_raters
    >>> pds = [0.001, 0.002, 0.01, 0.03, 0.04, 0.05, 0.004, 0.006]
    >>> ratings = pd.DataFrame({"obligor": sorted("wxyz" * 2), "rater": ["a", "b"] * 4, "pd": pds})
    >>> residual_quantiles(fit_raters(ratings, error="common").residuals)["ratings"].tolist()
    [4, 4]
    """
    filled = ["rater"] if by is None else ["rater", by]
    return latent_residuals.residual_boxes(
        arguments.frame(residuals, "residuals", filled, ("residual",)), by
    )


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

    Examples
    --------
    >>> from ratingbook.methods import fit_raters
    >>> pds = [0.001, 0.002, 0.01, 0.03, 0.04, 0.05, 0.004, 0.006]
    >>> ratings = pd.DataFrame({"obligor": sorted("wxyz" * 2), "rater": ["a", "b"] * 4, "pd": pds})
    >>> fit = fit_raters(ratings.assign(exposure=100), error="common")
    >>> exposure_residuals(fit.residuals)["exposure_share"].unique().tolist()
    [0.25]
    """
    table = arguments.frame(
        residuals, "residuals", ["obligor", "rater"], ("exposure", "standardised")
    )
    if (checks.numbers(table["exposure"], "exposure", gaps=True) < 0).any():
        raise InputError("An exposure is negative. Correct it, or leave it empty.")
    marked = latent_residuals.exposure_residuals(
        table, checks.fraction(large, "large"), checks.fraction(level, "level")
    )
    return marked.rename(columns={"too_kind": "optimistic"})
