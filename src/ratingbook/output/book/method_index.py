"""Where each table, figure and method stands in the book, and which function computes it."""

from collections.abc import Callable
from typing import Any

from ratingbook import methods

QUOTED = "quoted"
ILLUSTRATION = "illustration"

# For each source: the item, the label of its section, and its public method or why it has none.
INDEX: dict[str, list[tuple[str, str, Callable[..., Any] | str]]] = {
    "Blochwitz et al.": [
        ("Figure 1: the CAP curve, and the ROC curve", "cap-curve", methods.cap_curve),
        (
            "Equation 1: AUC and accuracy ratio, with DeLong's error and KS",
            "cap-curve",
            methods.auc,
        ),
        ("Equation 2: the expected accuracy ratio", "expected-ar", methods.expected_ar),
        ("Banks A and B", "expected-ar", methods.expected_ar),
        ("Split sample: development and validation", "expected-ar", methods.expected_ar),
        ("Homogeneous portfolio", "expected-ar", methods.expected_ar),
        ("Distribution of the accuracy ratio", "expected-ar", methods.ar_distribution),
        ("Two ratings on the same obligors", "paired-test", methods.compare_auc),
    ],
    "Larson": [
        ("Grade report", "grade-report", methods.grade_report),
        ("Interval tests, and their figure", "interval-test", methods.backtest),
        ("Figure: the central limit theorem", "interval-test", ILLUSTRATION),
        ("Chi-square table", "chi-square", methods.chi_square),
        ("Hosmer-Lemeshow test, plain and modified", "chi-square", methods.hosmer_lemeshow),
        ("Type I and II errors", "cut-off", methods.error_rates),
        ("Cost-minimising cut-off, and KS", "cut-off", methods.best_cutoff),
        ("Swap sets", "cut-off", methods.swap_sets),
        ("MSE table", "granularity", methods.pooling_mse),
        ("Figure: sampling distributions", "granularity", ILLUSTRATION),
        ("MSE of neighbouring grades", "granularity", methods.neighbour_mse),
        ("Figure: reject inference", "decisions", methods.extrapolate_pds),
        ("Figure: noise in the PD and capital", "decisions", methods.capital_range),
    ],
    "Beyond Larson's tests": [
        ("Binomial, Jeffreys and correlated tests", "exact-tests", methods.backtest),
        ("One-factor tail probability", "exact-tests", methods.backtest),
        ("Tests of the whole portfolio", "exact-tests", methods.portfolio_test),
        ("Level of the PDs", "level-and-shape", methods.level_test),
        ("Shape of the PDs", "level-and-shape", methods.shape_test),
        ("Basel asset correlation", "exact-tests", methods.basel_correlation),
        ("Holm's adjustment", "exact-tests", methods.holm_adjustment),
        ("Calibration plot", "exact-tests", methods.default_rate_band),
        ("False alarms, power and obligors needed", "test-power", methods.power_table),
        ("Power curves", "test-power", methods.power_curves),
        ("Brier score and Spiegelhalter's test", "chi-square", methods.brier_score),
        ("Multi-year test", "several-periods", methods.combine_p_values),
        ("Normal test", "several-periods", methods.normal_test),
        ("Asset correlation from a history", "several-periods", methods.estimate_asset_correlation),
    ],
    "Bruderhausen": [
        ("Good-bad analysis of a factor", "factor-analysis", methods.good_bad_analysis),
        ("Shadow rating", "factor-analysis", methods.shadow_rating_analysis),
        ("Correlations of factors", "factor-analysis", methods.factor_correlations),
        ("Riping time, and its figure", "riping-time", methods.riping_curve),
        ("Model 1 and Model 2: linear regression", "default-regression", methods.linear_regression),
        ("Nested F test", "default-regression", methods.nested_f_test),
        ("Stepwise selection", "default-regression", methods.stepwise_selection),
        ("Forecast, and its figure", "default-regression", methods.linear_regression),
        ("Poisson regression", "default-regression", methods.poisson_regression),
        (
            "Logistic PD curve and binomial test, and their figures",
            "pd-curve",
            methods.logistic_pd_curve,
        ),
        ("Log-PD regression and buckets, and their figures", "buckets", methods.log_pd_regression),
        ("Central tendency", "central-tendency", methods.scale_to_central_tendency),
        ("Low-default bounds: three tables", "low-default", methods.most_prudent_bounds),
    ],
    "Tasche": [
        ("Equation 2.1: the override rate", "override-rate", methods.count_overrides),
        ("The three restrictions", "override-rate", methods.override_restrictions),
        ("Table 1: agency default rates", "risky-set", QUOTED),
        ("Proposition 2.1 and Remark 2.2: the risky set", "risky-set", methods.natural_error_rate),
        (
            "Equation 3.7: the correlated binomial profile",
            "risky-set",
            methods.correlated_binomial_profile,
        ),
        ("Figure 1: conditional rating distributions", "risky-set", methods.conditional_profiles),
        (
            "Figure 3 and equation 3.9: quasi-moment matching",
            "risky-set",
            methods.quasi_moment_matching,
        ),
        (
            "Equation 2.14c: natural error rate of grades",
            "natural-error",
            methods.natural_error_rate,
        ),
        (
            "Equation 2.14d: natural error rate of a score",
            "natural-error",
            methods.score_error_rate,
        ),
        ("Equation 3.4: the binormal case", "natural-error", methods.binormal_error_rate),
        ("Equation 3.6: the ex-ante accuracy ratio", "natural-error", methods.expected_ar),
        ("Table 2: natural error rates", "natural-error", ILLUSTRATION),
        ("Figure 2: the same, with its jumps", "natural-error", ILLUSTRATION),
        ("Table 3: safe and risky PDs", "natural-error", ILLUSTRATION),
        ("Section 4: power before and after overrides", "monitoring", methods.compare_auc),
        ("Section 4: overrides by reason", "monitoring", methods.overrides_by_reason),
    ],
    "Hornik et al.": [
        ("Table 1: Panel statistics", "panel", methods.panel_profile),
        ("Table 2: ratings by industry", "panel", methods.ratings_by_group),
        ("Equation 2: the latent-variable model", "latent-model", methods.fit_raters),
        ("Selection by AIC and BIC", "latent-model", methods.select_rater_model),
        ("Table 3: mean scores and PD intervals", "latent-model", methods.fit_raters),
        ("Table 4 and Figure 1: bias", "bias-and-noise", methods.fit_raters),
        ("Table 5 and Figure 2: noise", "bias-and-noise", methods.fit_raters),
        ("Recovery from a simulated panel", "recovery", ILLUSTRATION),
        ("Consensus PDs", "residuals", methods.fit_raters),
        ("Figure 3: residuals by legal form", "residuals", methods.residual_quantiles),
        ("Figure 4: residuals by exposure", "residuals", methods.exposure_residuals),
        ("Section 4: censored PDs", "censoring", ILLUSTRATION),
    ],
    "European Central Bank": [
        ("2.5.2.2: overrides", "ecb-overrides", methods.count_overrides),
        ("2.5.3.1: Jeffreys test", "ecb-jeffreys", methods.backtest),
        ("2.5.4.1: AUC against development", "auc-development", methods.auc_change_test),
        ("2.5.4.1: pooled periods", "auc-development", methods.pooled_auc),
        ("2.5.5.1: matrix weighted bandwidth", "migration", methods.migration_bandwidths),
        ("2.5.5.2: z-tests of the migration matrix", "migration", methods.migration_z_tests),
        ("2.5.5.3: concentration", "concentration", methods.concentration),
        (
            "Population stability index (not in the instructions)",
            "stability",
            methods.stability_index,
        ),
    ],
}
