"""What the chapters need only to draw a figure or to lay out a paper's example. Not promised."""

from ratingbook.methods._checks import Array
from ratingbook.methods._expected_ar import compare_portfolios, remainder
from ratingbook.methods._latent.fit import group_table
from ratingbook.methods._latent.simulation import against_truth, censoring_study, recovery
from ratingbook.methods._model_ratings import (
    binormal_ranking,
    error_rate_branches,
    error_rate_table,
    super_grade_table,
)
from ratingbook.methods._power import false_alarms
from ratingbook.methods._reject_inference import bent_portfolio
from ratingbook.methods._sampling import normal_density, pooling_densities, rate_density
from ratingbook.methods._specimens import scores, uneven_grades, young_loans

__all__ = [
    "against_truth",
    "bent_portfolio",
    "binormal_score",
    "censoring_study",
    "compare_portfolios",
    "error_rate_branches",
    "error_rate_table",
    "false_alarms",
    "group_table",
    "normal_density",
    "pooling_densities",
    "rate_density",
    "recovery",
    "remainder",
    "scores",
    "super_grade_table",
    "uneven_grades",
    "young_loans",
]


def binormal_score(accuracy_ratio: float, mean_pd: float) -> tuple[Array, Array, Array]:
    """Risk, defaults and obligors of a synthetic score, so many that rounding does not show."""
    shares = binormal_ranking(accuracy_ratio, mean_pd)
    return shares.risk, (1e12 * shares.defaults).round(), (1e12 * shares.obligors).round()
