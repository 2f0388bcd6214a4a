"""The name, title and source of every table that a study writes."""

from collections.abc import Callable
from dataclasses import asdict, dataclass
from typing import Any

import pandas as pd

from ratingbook.errors import NotAssessed
from ratingbook.study.counts import SQUARES, stacked
from ratingbook.study.results import Results


@dataclass(frozen=True)
class TableSpec:
    """A table with `obligor_level` set goes into the CSV files alone."""

    title: str
    get: Callable[[Results], pd.DataFrame]
    obligor_level: bool = False


def one_row(result: Any) -> pd.DataFrame:
    """A dict or a dataclass of numbers as a table."""
    return pd.DataFrame([result if isinstance(result, dict) else asdict(result)], dtype=float)


def _filled(table: pd.DataFrame | None, need: str) -> pd.DataFrame:
    if table is None or table.empty:
        raise NotAssessed(need)
    return table


def _audited(results: Results, part: str) -> pd.DataFrame:
    tables = {x.block: getattr(x, part) for x in results.audits if len(getattr(x, part))}
    if not tables:
        raise NotAssessed("no row was excluded.")
    return stacked(tables, "table")


def _long(matrix: pd.DataFrame, row: str, column: str) -> pd.DataFrame:
    table = matrix.rename_axis(index=row, columns=column).stack().reset_index(name="obligors")
    return table.assign(share=table["obligors"] / table.groupby(row)["obligors"].transform("sum"))


def _log_lines(results: Results) -> pd.DataFrame:
    lines = results.calibration.log_lines
    tables = {
        name: x.table.assign(intercept=x.intercept, slope=x.slope) for name, x in lines.items()
    }
    return stacked(tables, "buckets")


def _repeats(results: Results) -> pd.DataFrame:
    repeats = results.scope.repeats
    return _filled(repeats.names if repeats else None, "no repeated obligor is listed.")


TABLES = {
    "data_rows": TableSpec("Rows read, left out and used", lambda r: _audited(r, "reconciliation")),
    "data_account": TableSpec(
        "Where each obligor and default went", lambda r: _audited(r, "ledger")
    ),
    "data_columns": TableSpec(
        "Columns, their roles and missing values", lambda r: _audited(r, "columns")
    ),
    "excluded_rows": TableSpec(
        "Bad rows that were excluded", lambda r: _audited(r, "excluded"), True
    ),
    "repeated_obligors": TableSpec("Obligors with several rows in a period", _repeats, True),
    "cohorts": TableSpec(
        "Cohorts, and everyone who had a rating on their dates",
        lambda r: _filled(
            r.scope.cohorts, "needs rating events or snapshots, and a closed window."
        ),
    ),
    "cohort_obligors": TableSpec(
        "Each obligor on each cohort date",
        lambda r: _filled(r.scope.cohort_obligors, "needs portfolio.write_cohorts in bank.yml."),
        True,
    ),
    "profile": TableSpec(
        "Obligors, defaults and PD by grade",
        lambda r: _filled(r.profile, 'needs a "grade" column.'),
    ),
    "history": TableSpec(
        "The history's default rates", lambda r: _filled(r.history, "needs a history.")
    ),
    "discrimination": TableSpec("AUC, accuracy ratio and KS", lambda r: r.discrimination.measures),
    "curves": TableSpec("Points of the CAP and ROC curves", lambda r: r.discrimination.curves),
    "expected_ar": TableSpec(
        "The accuracy ratio that the PDs imply", lambda r: r.discrimination.reach
    ),
    "challenger": TableSpec(
        "The rating (first) against its challenger", lambda r: one_row(r.discrimination.challenger)
    ),
    "discrimination_segments": TableSpec(
        "Discrimination by segment", lambda r: r.discrimination.by_segment
    ),
    "discrimination_periods": TableSpec(
        "Discrimination by period", lambda r: r.discrimination.by_period
    ),
    "backtest": TableSpec("Tests of each grade's PD", lambda r: r.backtesting.grades),
    "backtest_portfolio": TableSpec(
        "Tests of the total defaults", lambda r: one_row(r.backtesting.portfolio)
    ),
    "backtest_bands": TableSpec(
        "Default rates that the exact tests let pass", lambda r: r.backtesting.bands
    ),
    "power": TableSpec("False alarms and power by grade", lambda r: r.backtesting.power),
    "power_curves": TableSpec("Power by multiple of the PD", lambda r: r.backtesting.power_curves),
    "chi_square": TableSpec(
        "Terms of the chi-square statistic", lambda r: r.backtesting.chi_square.table
    ),
    "fit_tests": TableSpec(
        "Chi-square and Hosmer-Lemeshow tests", lambda r: r.backtesting.fit_tests
    ),
    "brier": TableSpec(
        "Brier score and Spiegelhalter's test", lambda r: one_row(r.backtesting.brier)
    ),
    "cutoffs": TableSpec("Error rates and cost by cut-off", lambda r: r.backtesting.error_rates),
    "swap_sets": TableSpec("Swap sets against the challenger", lambda r: r.backtesting.swap_sets),
    "granularity": TableSpec(
        "Neighbouring grades, apart and pooled", lambda r: r.backtesting.granularity
    ),
    "reject_inference": TableSpec(
        "A curve from the better grades, extended", lambda r: r.backtesting.reject_inference
    ),
    "capital": TableSpec("Capital under sampling noise in the PD", lambda r: r.backtesting.capital),
    "backtest_segments": TableSpec(
        "Tests of each segment's total defaults", lambda r: r.backtesting.by_segment
    ),
    "backtest_segment_grades": TableSpec(
        "Tests by segment and grade", lambda r: r.backtesting.by_segment_and_grade
    ),
    "backtest_periods": TableSpec(
        "Default rate and PD by period", lambda r: r.backtesting.by_period
    ),
    "backtest_period_grades": TableSpec(
        "Default rate and PD by period and grade",
        lambda r: r.backtesting.by_period_and_grade.drop(columns=SQUARES, errors="ignore"),
    ),
    "multi_year": TableSpec("Tests over all periods", lambda r: r.backtesting.multi_year),
    "pd_ratios": TableSpec(
        "Default rate over PD: the numbers behind each verdict on PDs",
        lambda r: r.pds.ratios.replace(float("inf"), float("nan")),
    ),
    "level": TableSpec("Tests of the PDs' level", lambda r: r.pds.level_table),
    "shape": TableSpec("Each grade and segment, given the others", lambda r: r.pds.shape_table),
    "asset_correlation": TableSpec(
        "Asset correlation from the history", lambda r: one_row(r.backtesting.correlation)
    ),
    "factors": TableSpec(
        "Factors against outcomes", lambda r: r.factors().drop(columns="bucket_means")
    ),
    "shadow_factors": TableSpec(
        "Factors against external ratings",
        lambda r: r.calibration.shadow_factors.drop(columns="bucket_means"),
    ),
    "factor_classes": TableSpec("Weight of evidence by class", lambda r: r.factor_classes.evidence),
    "factor_drift": TableSpec("Drift of each factor", lambda r: r.factor_classes.drift),
    "factor_tests": TableSpec("Tests of each factor", lambda r: r.calibration.factor_tests),
    "factor_categories": TableSpec(
        "Bad rates in the categories of text factors", lambda r: r.calibration.factor_categories
    ),
    "factor_correlations": TableSpec(
        "Rank correlations of the factors", lambda r: r.calibration.factor_correlations
    ),
    "riping": TableSpec("Cumulative default rate by month", lambda r: r.calibration.riping[0]),
    "regression": TableSpec(
        "Coefficients of the default-rate regressions", lambda r: r.calibration.coefficients
    ),
    "regression_fit": TableSpec(
        "Fit of the linear regressions", lambda r: r.calibration.regression_fit
    ),
    "stepwise": TableSpec(
        "Steps of the factor selection",
        lambda r: _filled(r.calibration.selection[1], "no factor was dropped."),
    ),
    "forecast": TableSpec("Fitted and forecast default rates", lambda r: r.calibration.predictions),
    "pd_curve": TableSpec(
        "The proposed PD curve and its test", lambda r: r.calibration.proposed_pds
    ),
    "buckets": TableSpec("Score buckets and their log-PD lines", _log_lines),
    "central_tendency": TableSpec(
        "PDs scaled to the central tendency", lambda r: r.calibration.central_tendency[0]
    ),
    "low_default": TableSpec("Most prudent PD bounds", lambda r: r.calibration.low_default),
    "low_default_years": TableSpec(
        "Most prudent PD bounds over all periods", lambda r: r.years.low_default
    ),
    "long_run": TableSpec("Long-run average default rates", lambda r: r.years.long_run),
    "long_run_segments": TableSpec(
        "Long-run averages by segment", lambda r: r.years.long_run_segments
    ),
    "grade_order": TableSpec("Default rates of neighbouring grades", lambda r: r.years.order),
    "grade_homogeneity": TableSpec(
        "Each segment against the rest of its grade", lambda r: r.years.homogeneity
    ),
    "risky_set": TableSpec("Safe and risky grades", lambda r: r.overrides.risky_set),
    "natural_error": TableSpec("Natural error rates", lambda r: r.overrides.bounds),
    "overrides": TableSpec("Override rate and direction", lambda r: one_row(r.overrides.counted)),
    "override_restrictions": TableSpec(
        "Overrides left by each restriction", lambda r: r.overrides.restrictions
    ),
    "override_effect": TableSpec(
        "Final grades (first) against proposed ones", lambda r: one_row(r.overrides.effect)
    ),
    "override_matrix": TableSpec(
        "Proposed by final grade", lambda r: _long(r.overrides.matrix, "proposed_grade", "grade")
    ),
    "override_reasons": TableSpec("Overrides by reason", lambda r: r.overrides.reasons),
    "external_rating": TableSpec(
        "Agreement with external ratings", lambda r: one_row(r.external.agreement)
    ),
    "external_matrix": TableSpec(
        "Grades by external rating", lambda r: _long(r.external.matrix, "grade", "external_rating")
    ),
    "panel_profile": TableSpec("Size of the panel", lambda r: r.benchmarking.profile),
    "panel_shares": TableSpec("Ratings by group", lambda r: r.benchmarking.group_shares),
    "rater_models": TableSpec(
        "Rater models by AIC and BIC", lambda r: r.benchmarking.selection.table
    ),
    "rater_groups": TableSpec("Latent scores by group", lambda r: r.benchmarking.fit.groups),
    "raters": TableSpec("Bias and noise of each rater", lambda r: r.benchmarking.raters),
    "rater_bias": TableSpec("Each rater against its peers", lambda r: r.benchmarking.bias_tests),
    "rater_noise": TableSpec(
        "Noise against the obligors' spread", lambda r: r.benchmarking.noise_tests
    ),
    "rater_correlations": TableSpec(
        "Correlations of raters' errors",
        lambda r: _filled(r.benchmarking.fit.correlations, "needs panel.correlated_raters."),
    ),
    "residual_quantiles": TableSpec("Residuals by rater and group", lambda r: r.benchmarking.boxes),
    "consensus": TableSpec(
        "Consensus PD of each obligor", lambda r: r.benchmarking.fit.consensus, True
    ),
    "residuals": TableSpec("Residual of each rating", lambda r: r.benchmarking.fit.residuals, True),
    "too_kind": TableSpec(
        "Large exposures that are rated optimistically", lambda r: r.benchmarking.too_kind, True
    ),
    "large_ratings": TableSpec(
        "Each large exposure against the peers", lambda r: r.benchmarking.large_ratings, True
    ),
    "largest_exposures": TableSpec(
        "Each rater's largest exposures together", lambda r: r.benchmarking.largest_exposures
    ),
    "auc_development": TableSpec("AUC against development", lambda r: r.supervisory.auc_tests),
    "migration": TableSpec(
        "Migration matrix", lambda r: _long(r.supervisory.migrations, "from_grade", "to_grade")
    ),
    "migration_summary": TableSpec(
        "Matrix weighted bandwidths", lambda r: r.supervisory.migration_summary
    ),
    "migration_tests": TableSpec(
        "z-tests of the migration matrix", lambda r: r.supervisory.migration_tests
    ),
    "concentration": TableSpec("Concentration in grades", lambda r: r.supervisory.concentration),
    "stability": TableSpec(
        "Population stability index by grade", lambda r: r.supervisory.stability[0]
    ),
    "stability_tests": TableSpec(
        "Stability and concentration against sampling error",
        lambda r: r.supervisory.stability_tests,
    ),
}
