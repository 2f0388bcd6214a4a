"""The book's statistical methods: lists, arrays or Series in, frozen results or frames out.

Arguments are matched by position, grades run from best to worst, and PDs are fractions. Impossible
input raises ``InputError``; input that cannot answer the question raises ``NotAssessed``. Nothing
here reads a file, draws or gives a verdict.
"""

from collections.abc import Callable as _Callable

from ratingbook.methods._agreement import rating_agreement
from ratingbook.methods._discrimination import auc
from ratingbook.methods._evidence import weight_of_evidence
from ratingbook.methods._expected_ar import expected_ar
from ratingbook.methods._grade_order import grade_order_test
from ratingbook.methods._grade_tests import backtest
from ratingbook.methods._latent.fit import fit_raters
from ratingbook.methods._long_run import long_run_default_rates, most_prudent_bounds_by_period
from ratingbook.methods._low_default import most_prudent_bounds
from ratingbook.methods._natural_error import natural_error_rate
from ratingbook.methods._pd_ratio import pd_ratios
from ratingbook.methods._public.backtesting import (
    basel_correlation,
    brier_score,
    chi_square,
    grade_report,
    holm_adjustment,
    hosmer_lemeshow,
    portfolio_test,
)
from ratingbook.methods._public.calibration import (
    log_pd_regression,
    logistic_pd_curve,
    scale_to_central_tendency,
)
from ratingbook.methods._public.decisions import (
    best_cutoff,
    capital_range,
    error_rates,
    extrapolate_pds,
    neighbour_mse,
    pooling_mse,
    swap_sets,
)
from ratingbook.methods._public.discrimination import ar_distribution, cap_curve, compare_auc
from ratingbook.methods._public.economy import level_test, shape_test
from ratingbook.methods._public.factors import (
    factor_correlations,
    good_bad_analysis,
    shadow_rating_analysis,
)
from ratingbook.methods._public.forecasting import (
    linear_regression,
    nested_f_test,
    poisson_regression,
    riping_curve,
    riping_time,
    stepwise_selection,
)
from ratingbook.methods._public.overrides import (
    binormal_error_rate,
    conditional_profiles,
    correlated_binomial_profile,
    count_overrides,
    override_restrictions,
    overrides_by_reason,
    quasi_moment_matching,
    score_error_rate,
)
from ratingbook.methods._public.periods import (
    combine_p_values,
    estimate_asset_correlation,
    normal_test,
)
from ratingbook.methods._public.power import default_rate_band, power_curves, power_table
from ratingbook.methods._public.raters import (
    exposure_residuals,
    panel_profile,
    ratings_by_group,
    residual_quantiles,
    select_rater_model,
)
from ratingbook.methods._public.stability import (
    auc_change_test,
    concentration,
    migration_bandwidths,
    migration_z_tests,
    pooled_auc,
    stability_index,
)

__all__ = [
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
    "default_rate_band",
    "error_rates",
    "estimate_asset_correlation",
    "expected_ar",
    "exposure_residuals",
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
    "migration_bandwidths",
    "migration_z_tests",
    "most_prudent_bounds",
    "most_prudent_bounds_by_period",
    "natural_error_rate",
    "neighbour_mse",
    "nested_f_test",
    "normal_test",
    "override_restrictions",
    "overrides_by_reason",
    "panel_profile",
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

# The sections of the API page.
_BY_QUESTION: dict[str, list[_Callable[..., object]]] = {
    "Does the rating separate defaulters from survivors?": [
        auc,
        expected_ar,
        cap_curve,
        compare_auc,
        ar_distribution,
        grade_order_test,
    ],
    "Do the PDs match the defaults?": [
        backtest,
        grade_report,
        portfolio_test,
        pd_ratios,
        level_test,
        shape_test,
        basel_correlation,
        holm_adjustment,
        chi_square,
        hosmer_lemeshow,
        brier_score,
    ],
    "What could a test have seen?": [default_rate_band, power_table, power_curves],
    "What do several periods show?": [
        combine_p_values,
        normal_test,
        estimate_asset_correlation,
        long_run_default_rates,
    ],
    "What do the rating's errors cost?": [
        error_rates,
        best_cutoff,
        swap_sets,
        pooling_mse,
        neighbour_mse,
        extrapolate_pds,
        capital_range,
    ],
    "Which risk factors are worth having?": [
        good_bad_analysis,
        shadow_rating_analysis,
        factor_correlations,
        weight_of_evidence,
    ],
    "When do defaults appear, and how many will there be?": [
        riping_curve,
        riping_time,
        linear_regression,
        stepwise_selection,
        nested_f_test,
        poisson_regression,
    ],
    "Which PD should a grade or score get?": [
        most_prudent_bounds,
        most_prudent_bounds_by_period,
        logistic_pd_curve,
        log_pd_regression,
        scale_to_central_tendency,
    ],
    "Are there too many overrides?": [
        natural_error_rate,
        count_overrides,
        override_restrictions,
        overrides_by_reason,
        score_error_rate,
        binormal_error_rate,
        correlated_binomial_profile,
        conditional_profiles,
        quasi_moment_matching,
    ],
    "Which rater is biased, and which is noisy?": [
        fit_raters,
        panel_profile,
        ratings_by_group,
        select_rater_model,
        residual_quantiles,
        exposure_residuals,
        rating_agreement,
    ],
    "Has the rating changed since development?": [
        auc_change_test,
        pooled_auc,
        migration_bandwidths,
        migration_z_tests,
        concentration,
        stability_index,
    ],
}
