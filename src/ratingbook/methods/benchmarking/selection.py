"""Which model does the panel support? Selection by AIC and BIC."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache
from itertools import combinations, product

import numpy as np
import pandas as pd
from scipy.sparse import coo_array

from ratingbook.errors import InputError, NotAssessed, Reason
from ratingbook.methods.benchmarking.fit import RaterFit, describe
from ratingbook.methods.benchmarking.likelihood.design import (
    BY_GROUP,
    OPTIONS,
    Layout,
    Model,
    Panel,
    usable_ratings,
)
from ratingbook.methods.benchmarking.likelihood.estimate import Estimate, estimate
from ratingbook.methods.core import checks
from ratingbook.methods.core.options import SIGMA_FLOOR
from ratingbook.methods.core.results import Result
from ratingbook.wording import Tally

_FEWEST_SHARED = 20
_MOST_PAIRS_TRIED = 15


@dataclass(frozen=True, repr=False)
class RaterSelection(Result):
    """Every model tried, lowest BIC first, and the fit of the one chosen."""

    table: pd.DataFrame
    fit: RaterFit


@dataclass(frozen=True)
class Selection:
    """Every model tried, lowest BIC first, and the fit of the one chosen."""

    table: pd.DataFrame
    model: Model
    fit: RaterFit
    estimate: Estimate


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

    Raises
    ------
    InputError
        If a rating is impossible or repeated, or an option is unknown or outside its range.
    NotAssessed
        If no model can be fitted.

    References
    ----------
    Hornik et al. (2008), A latent variable approach to validate credit rating systems.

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
    table = checks.frame(ratings, "ratings", ["obligor", "rater", "pd", *names])
    chosen = select(
        table,
        list(candidates(names, {})),
        link=link,
        pd_floor=pd_floor,
        confidence=checks.fraction(confidence, "confidence"),
        criterion=criterion,
    )
    return RaterSelection(chosen.table, chosen.fit)


def candidates(groupings: Sequence[str], fixed: Mapping[str, str]) -> Iterator[Model]:
    """Every model that agrees with the fixed options.

    Fixing both bias and error names one model, whose mean and tau are common unless fixed too.
    """
    if "bias" in fixed and "error" in fixed:
        fixed = {"mean": "common", "tau": "common", **fixed}
    seen = set()
    choices = ([fixed[name]] if name in fixed else known for name, known in OPTIONS.items())
    for bias, error, mean, tau in product(*choices):
        if bias == "group_rater":  # each group's biases sum to zero, so it has its own mean
            mean = "group"
        grouped = not BY_GROUP.isdisjoint([bias, error, mean, tau])
        for group in groupings if grouped else [None]:
            model = Model(bias, error, mean, tau, group)
            if model not in seen:
                seen.add(model)
                yield model


def select(
    ratings: pd.DataFrame,
    models: Sequence[Model],
    *,
    link: str = "probit",
    pd_floor: float | None = None,
    sigma_floor: float = SIGMA_FLOOR,
    confidence: float = 0.95,
    criterion: str = "bic",
    search_pairs: bool = False,
    progress: Callable[[str], None] = lambda _: None,
) -> Selection:
    """Fit each model and choose by the criterion.

    A model with a parameter on its bound owes its likelihood to the floor, so it cannot win.
    If all are such, the one with the fewest parameters is chosen. With `search_pairs`, the winner
    is tried again with each of the most overlapping pairs of raters correlated.
    """
    usable, notes = usable_ratings(ratings, link, pd_floor)
    fitted: dict[Model, Estimate] = {}
    refused: dict[Model, Reason] = {}

    @cache
    def panel(group: str | None) -> Panel:
        return Panel(usable, group, link, pd_floor)

    def best_of(more: Sequence[Model]) -> Model:
        for number, model in enumerate(more):
            progress(Tally(f"Fitting rater model {number + 1} of {len(more)}"))
            try:
                fitted[model] = estimate(Layout(panel(model.group), model), sigma_floor)
            except NotAssessed as error:
                refused[model] = error.reason
        if not fitted:
            raise NotAssessed(*next(iter(refused.values())))
        sound = [model for model, result in fitted.items() if not result.on_bound.any()]
        if sound:
            return min(sound, key=lambda model: getattr(fitted[model], criterion))
        return min(fitted, key=lambda model: fitted[model].parameters)

    for model in models:  # refuse a grouping that is too fine before any time goes into a fit
        panel(model.group)
    chosen = best_of(models)
    if search_pairs:
        pairs = _overlapping(panel(chosen.group))
        chosen = best_of([replace(chosen, pairs=(pair,)) for pair in pairs])
    rows = [_row(model, result, model == chosen) for model, result in fitted.items()]
    rows += [
        _names(model) | {"remark": f"not fitted: {reason}"} for model, reason in refused.items()
    ]
    table = pd.DataFrame(rows).sort_values("bic", kind="stable", ignore_index=True)
    return Selection(table, chosen, describe(fitted[chosen], confidence, notes), fitted[chosen])


def _names(model: Model) -> dict[str, object]:
    return {
        "grouping": model.group or "none",
        "bias_by": model.bias,
        "error_by": model.error,
        "mean_by": model.mean,
        "tau_by": model.tau,
        "correlated": "; ".join(" with ".join(map(str, pair)) for pair in model.pairs) or "none",
    }


def _row(model: Model, result: Estimate, chosen: bool) -> dict[str, object]:
    remark = "chosen" if chosen else "eligible"
    bound = int(result.on_bound.sum())
    if bound:
        remark = f"{'chosen' if chosen else 'not eligible'}: {bound} on the floor"
    return _names(model) | {
        "parameters": result.parameters,
        "log_likelihood": result.log_likelihood,
        "aic": result.aic,
        "bic": result.bic,
        "remark": remark,
    }


def _overlapping(panel: Panel) -> list[tuple[str, str]]:
    rated = coo_array((np.ones(len(panel.rater)), (panel.obligor, panel.rater))).tocsr()
    shared = (rated.T @ rated).toarray()
    pairs = sorted(combinations(range(len(shared)), 2), key=lambda pair: -shared[pair])
    enough = [pair for pair in pairs[:_MOST_PAIRS_TRIED] if shared[pair] >= _FEWEST_SHARED]
    return [(panel.raters[a], panel.raters[b]) for a, b in enough]
