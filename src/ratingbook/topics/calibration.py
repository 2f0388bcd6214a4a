"""What the package offers on risk factors and calibration: methods, tables and columns."""

import pandas as pd

from ratingbook.errors import Reason, ReasonKind
from ratingbook.methods import public as methods
from ratingbook.methods.calibration.pd_curve import LogLine
from ratingbook.study.analysis import stacked
from ratingbook.topics.topic import Column, Place, Table, Topic


def _with_their_lines(lines: dict[str, LogLine]) -> pd.DataFrame:
    tables = {
        name: line.table.assign(intercept=line.intercept, slope=line.slope)
        for name, line in lines.items()
    }
    return stacked(tables, "buckets")


TOPIC = Topic(
    name="calibration",
    places=[
        Place(
            "Bruderhausen",
            "Low-default bounds: three tables",
            "low-default",
            methods.most_prudent_bounds,
        ),
        Place(
            "other",
            "Low-default bounds over several years",
            "low-default",
            methods.most_prudent_bounds_by_period,
        ),
        Place(
            "Bruderhausen",
            "Model 1 and Model 2: linear regression",
            "default-regression",
            methods.linear_regression,
        ),
        Place(
            "Bruderhausen",
            "Forecast, and its figure",
            "default-regression",
            methods.linear_regression,
        ),
        Place(
            "Bruderhausen", "Stepwise selection", "default-regression", methods.stepwise_selection
        ),
        Place("Bruderhausen", "Nested F test", "default-regression", methods.nested_f_test),
        Place(
            "Bruderhausen", "Poisson regression", "default-regression", methods.poisson_regression
        ),
        Place(
            "Bruderhausen",
            "Logistic PD curve and binomial test, and their figures",
            "pd-curve",
            methods.logistic_pd_curve,
        ),
        Place(
            "Bruderhausen",
            "Log-PD regression and buckets, and their figures",
            "buckets",
            methods.log_pd_regression,
        ),
        Place(
            "Bruderhausen",
            "Central tendency",
            "central-tendency",
            methods.scale_to_central_tendency,
        ),
        Place("Bruderhausen", "Riping time, and its figure", "riping-time", methods.riping_curve),
        Place(
            "Bruderhausen",
            "The month by which defaults are ripe",
            "riping-time",
            methods.riping_time,
        ),
        Place(
            "other",
            "Weight of evidence and information value",
            "factor-classes",
            methods.weight_of_evidence,
        ),
        Place(
            "Bruderhausen",
            "Good-bad analysis of a factor",
            "factor-analysis",
            methods.good_bad_analysis,
        ),
        Place("Bruderhausen", "Shadow rating", "factor-analysis", methods.shadow_rating_analysis),
        Place(
            "Bruderhausen",
            "Correlations of factors",
            "factor-analysis",
            methods.factor_correlations,
        ),
    ],
    tables=[
        Table(
            "riping",
            "Cumulative default rate by month",
            lambda results: results.calibration.riping.curve,
        ),
        Table(
            "stepwise",
            "Steps of the factor selection",
            lambda results: results.calibration.selection.steps,
            if_empty=Reason("no factor was dropped.", kind=ReasonKind.OBSTACLE),
        ),
        Table(
            "regression",
            "Coefficients of the default-rate regressions",
            lambda results: results.calibration.coefficients,
        ),
        Table(
            "regression_fit",
            "Fit of the linear regressions",
            lambda results: results.calibration.regression_fit,
        ),
        Table(
            "forecast",
            "Fitted and forecast default rates",
            lambda results: results.calibration.predictions,
        ),
        Table(
            "pd_curve",
            "A logistic curve through this period's default rates, and its test",
            lambda results: results.calibration.proposed_pds,
        ),
        Table(
            "buckets",
            "Score buckets and their log-PD lines",
            lambda results: _with_their_lines(results.calibration.log_lines),
        ),
        Table(
            "central_tendency",
            "PDs scaled to the central tendency",
            lambda results: results.calibration.central_tendency.table,
        ),
        Table(
            "low_default", "Most prudent PD bounds", lambda results: results.calibration.low_default
        ),
        Table(
            "low_default_best",
            "Most prudent PD bounds among the grades with few defaults",
            lambda results: results.calibration.few_defaults,
        ),
        Table(
            "factors",
            "Factors against outcomes",
            lambda results: results.factors.good_bad.drop(columns="bucket_means"),
        ),
        Table(
            "shadow_factors",
            "Factors against external ratings",
            lambda results: results.factors.shadow.drop(columns="bucket_means"),
        ),
        Table(
            "factor_categories",
            "Bad rates in the categories of text factors",
            lambda results: results.factors.categories,
        ),
        Table("factor_tests", "Tests of each factor", lambda results: results.factors.tests),
        Table(
            "factor_correlations",
            "Rank correlations of the factors",
            lambda results: results.factors.correlations,
        ),
        Table(
            "factor_classes",
            "Weight of evidence by class",
            lambda results: results.factors.evidence,
        ),
        Table("factor_drift", "Drift of each factor", lambda results: results.factors.drift),
    ],
    columns={
        "weight_of_evidence": Column(2),
        "information_value": Column(3),
        "bad_obligors": Column("count"),
        "reversals": Column("count"),
        "significant_reversals": Column("count"),
        "powerstat": Column(3),
        "adjusted_powerstat": Column(3, "Adjusted Powerstat"),
        "r_squared": Column(3, "R²"),
        "obligor_years": Column("count", "Obligor-years"),
        "pooled_obligors": Column("count"),
        "pooled_defaults": Column("count"),
        "pd_bound": Column("rate", "Bound, independent"),
        "pd_bound_correlated": Column("rate", "Bound, correlated"),
        "proposed_pd": Column("rate", "Proposed PD"),
        "predicted_rate": Column("rate"),
        "f_p": Column("p", "p of F"),
        "t": Column(2, "t"),
        "f": Column(2, "F"),
        "coefficient_se": Column("general", "Standard error"),
        "rmse": Column("general", "RMSE"),
        "mss": Column("general", "MSS"),
        "rss": Column("general", "RSS"),
        "month": Column("count"),
        "cumulative_rate": Column("rate"),
        "naive_rate": Column("rate"),
        "ripe_share": Column("share"),
        "scaled_pd": Column("rate", "Scaled PD"),
        "share_of_mean": Column("share", "Share of the average PD"),
        "nested_p": Column("p", "p of nested F"),
        "nested_f": Column(2, "Nested F"),
        "missing_share": Column("share", "Missing"),
        "stability_index": Column(3),
    },
)
