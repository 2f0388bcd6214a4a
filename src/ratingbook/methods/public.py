"""The public methods, and the classes of their results."""

from ratingbook.methods.backtesting.correlation import (
    CorrelationEstimate,
    estimate_asset_correlation,
)
from ratingbook.methods.backtesting.cutoffs import best_cutoff, error_rates, swap_sets
from ratingbook.methods.backtesting.decisions import capital_range, extrapolate_pds
from ratingbook.methods.backtesting.fit import (
    Brier,
    ChiSquare,
    brier_score,
    chi_square,
    hosmer_lemeshow,
)
from ratingbook.methods.backtesting.grades import (
    PortfolioTest,
    backtest,
    basel_correlation,
    grade_report,
    holm_adjustment,
    portfolio_test,
)
from ratingbook.methods.backtesting.granularity import Pooling, neighbour_mse, pooling_mse
from ratingbook.methods.backtesting.level_and_shape import LevelTest, level_test, shape_test
from ratingbook.methods.backtesting.pd_ratios import pd_ratios
from ratingbook.methods.backtesting.periods import (
    combine_p_values,
    extended_traffic_lights,
    normal_test,
)
from ratingbook.methods.backtesting.power import default_rate_band, power_curves, power_table
from ratingbook.methods.benchmarking.agreement import Agreement, rating_agreement
from ratingbook.methods.benchmarking.fit import RaterFit, fit_raters
from ratingbook.methods.benchmarking.residuals import (
    exposure_residuals,
    panel_profile,
    ratings_by_group,
    residual_quantiles,
)
from ratingbook.methods.benchmarking.selection import RaterSelection, select_rater_model
from ratingbook.methods.calibration.evidence import weight_of_evidence
from ratingbook.methods.calibration.factors import (
    FactorResult,
    factor_correlations,
    good_bad_analysis,
    shadow_rating_analysis,
)
from ratingbook.methods.calibration.low_default import (
    most_prudent_bounds,
    most_prudent_bounds_by_period,
)
from ratingbook.methods.calibration.pd_curve import (
    LogisticCurve,
    LogLine,
    log_pd_regression,
    logistic_pd_curve,
    scale_to_central_tendency,
)
from ratingbook.methods.calibration.regression import (
    PoissonRegression,
    Regression,
    StepwiseSelection,
    linear_regression,
    nested_f_test,
    poisson_regression,
    stepwise_selection,
)
from ratingbook.methods.calibration.riping import riping_curve, riping_time
from ratingbook.methods.core.cutoffs import Cutoff
from ratingbook.methods.core.results import Significance
from ratingbook.methods.discrimination.auc import (
    Comparison,
    Discrimination,
    auc,
    cap_curve,
    compare_auc,
)
from ratingbook.methods.discrimination.expected_ar import (
    ArDistribution,
    ar_distribution,
    expected_ar,
)
from ratingbook.methods.lifetime.markov import Durations, duration_estimate, matrix_pds
from ratingbook.methods.lifetime.momentum import Momentum, momentum_test
from ratingbook.methods.lifetime.survival import cumulative_default_rates
from ratingbook.methods.overrides.counts import (
    OverrideCounts,
    count_overrides,
    override_restrictions,
    overrides_by_reason,
)
from ratingbook.methods.overrides.model_ratings import (
    binormal_error_rate,
    conditional_profiles,
    correlated_binomial_profile,
    quasi_moment_matching,
)
from ratingbook.methods.overrides.natural_error import (
    NaturalError,
    natural_error_rate,
    score_error_rate,
)
from ratingbook.methods.supervisory.grade_order import grade_order_test
from ratingbook.methods.supervisory.long_run import long_run_default_rates
from ratingbook.methods.supervisory.migration import (
    Bandwidths,
    migration_bandwidths,
    migration_z_tests,
)
from ratingbook.methods.supervisory.returns import pd_range_table, risk_weights
from ratingbook.methods.supervisory.stability import (
    Concentration,
    auc_change_test,
    concentration,
    pooled_auc,
    stability_index,
)

__all__ = [
    "Agreement",
    "ArDistribution",
    "Bandwidths",
    "Brier",
    "ChiSquare",
    "Comparison",
    "Concentration",
    "CorrelationEstimate",
    "Cutoff",
    "Discrimination",
    "Durations",
    "FactorResult",
    "LevelTest",
    "LogLine",
    "LogisticCurve",
    "Momentum",
    "NaturalError",
    "OverrideCounts",
    "PoissonRegression",
    "Pooling",
    "PortfolioTest",
    "RaterFit",
    "RaterSelection",
    "Regression",
    "Significance",
    "StepwiseSelection",
    "ar_distribution",
    "auc",
    "auc_change_test",
    "backtest",
    "basel_correlation",
    "best_cutoff",
    "binormal_error_rate",
    "brier_score",
    "cap_curve",
    "capital_range",
    "chi_square",
    "combine_p_values",
    "compare_auc",
    "concentration",
    "conditional_profiles",
    "correlated_binomial_profile",
    "count_overrides",
    "cumulative_default_rates",
    "default_rate_band",
    "duration_estimate",
    "error_rates",
    "estimate_asset_correlation",
    "expected_ar",
    "exposure_residuals",
    "extended_traffic_lights",
    "extrapolate_pds",
    "factor_correlations",
    "fit_raters",
    "good_bad_analysis",
    "grade_order_test",
    "grade_report",
    "holm_adjustment",
    "hosmer_lemeshow",
    "level_test",
    "linear_regression",
    "log_pd_regression",
    "logistic_pd_curve",
    "long_run_default_rates",
    "matrix_pds",
    "migration_bandwidths",
    "migration_z_tests",
    "momentum_test",
    "most_prudent_bounds",
    "most_prudent_bounds_by_period",
    "natural_error_rate",
    "neighbour_mse",
    "nested_f_test",
    "normal_test",
    "override_restrictions",
    "overrides_by_reason",
    "panel_profile",
    "pd_range_table",
    "pd_ratios",
    "poisson_regression",
    "pooled_auc",
    "pooling_mse",
    "portfolio_test",
    "power_curves",
    "power_table",
    "quasi_moment_matching",
    "rating_agreement",
    "ratings_by_group",
    "residual_quantiles",
    "riping_curve",
    "riping_time",
    "risk_weights",
    "scale_to_central_tendency",
    "score_error_rate",
    "select_rater_model",
    "shadow_rating_analysis",
    "shape_test",
    "stability_index",
    "stepwise_selection",
    "swap_sets",
    "weight_of_evidence",
]
