"""What the package offers on the supervisor's tests and returns: methods, tables and columns."""

import pandas as pd

from ratingbook.methods import public as methods
from ratingbook.study.analysis import stacked
from ratingbook.study.counts import lacking
from ratingbook.study.supervisory.returns_by_range import Templates
from ratingbook.topics.topic import Column, Place, Table, Topic, cell_by_cell


def _cr9(templates: Templates) -> pd.DataFrame:
    day = "start of the year" if templates.year_end is None else "end of the year"
    return templates.total.assign(exposure_weighted_at=day)


def _cr9_by_segment(templates: Templates) -> pd.DataFrame:
    if not templates.segments:
        raise lacking("segment")
    return stacked(templates.segments, "segment")


TOPIC = Topic(
    name="supervisory",
    places=[
        Place("other", "Long-run average default rate", "long-run", methods.long_run_default_rates),
        Place("other", "Order of the grades", "grade-order", methods.grade_order_test),
        Place(
            "ECB", "2.5.5.1: matrix weighted bandwidth", "migration", methods.migration_bandwidths
        ),
        Place(
            "ECB",
            "2.5.5.2: z-tests of the migration matrix",
            "migration",
            methods.migration_z_tests,
        ),
        Place(
            "ECB", "2.5.4.1: AUC against development", "auc-development", methods.auc_change_test
        ),
        Place("ECB", "2.5.4.1: pooled periods", "auc-development", methods.pooled_auc),
        Place("ECB", "2.5.5.3: concentration", "concentration", methods.concentration),
        Place(
            "ECB",
            "Population stability index (not in the instructions)",
            "stability",
            methods.stability_index,
        ),
        Place("other", "Templates EU CR9 and C 08.05", "supervisory-forms", methods.pd_range_table),
        Place("other", "Risk weights", "capital-impact", methods.risk_weights),
    ],
    tables=[
        Table("long_run", "Long-run average default rates", lambda results: results.years.long_run),
        Table(
            "long_run_segments",
            "Long-run averages by segment",
            lambda results: results.years.long_run_segments,
        ),
        Table(
            "low_default_years",
            "Most prudent PD bounds over all periods",
            lambda results: results.years.low_default,
        ),
        Table(
            "grade_order",
            "Default rates of neighbouring grades",
            lambda results: results.years.order,
        ),
        Table(
            "grade_homogeneity",
            "Each segment against the rest of its grade",
            lambda results: results.years.homogeneity,
        ),
        Table(
            "pd_history",
            "Default rate and the mean PD of the time, with the model's changes",
            lambda results: results.comparisons.history,
        ),
        Table(
            "long_run_comparison",
            "Today's PDs against the long run, as the ECB's guide asks",
            lambda results: results.comparisons.comparison,
        ),
        Table(
            "auc_development",
            "AUC against development",
            lambda results: results.supervisory.auc_tests,
        ),
        Table(
            "migration",
            "Migration matrix",
            lambda results: cell_by_cell(results.supervisory.migrations, "from_grade", "to_grade"),
        ),
        Table(
            "migration_summary",
            "Matrix weighted bandwidths",
            lambda results: results.supervisory.migration_summary,
        ),
        Table(
            "migration_tests",
            "z-tests of the migration matrix",
            lambda results: results.supervisory.migration_tests,
        ),
        Table(
            "concentration",
            "Concentration in grades",
            lambda results: results.supervisory.concentration,
        ),
        Table(
            "stability",
            "Population stability index by grade",
            lambda results: results.supervisory.stability.table,
        ),
        Table(
            "stability_tests",
            "Stability and concentration against sampling error",
            lambda results: results.supervisory.stability_tests,
        ),
        Table(
            "ecb_sample",
            "The ECB's sample: M, its exclusions and N",
            lambda results: results.returns.sample,
        ),
        Table(
            "cr9_segments",
            "Template EU CR9 by segment",
            lambda results: _cr9_by_segment(results.ranges.templates),
        ),
        Table("cr9", "Template EU CR9", lambda results: _cr9(results.ranges.templates)),
    ],
    columns={
        "other_rate": Column("rate", "Other's rate"),
        "rate_ratio": Column(2, "Ratio"),
        "long_run_default_rate": Column("rate", "Long-run average"),
        "last_year": Column("rate"),
        "last_3_years": Column("rate"),
        "last_5_years": Column("rate"),
        "change_by_last_year": Column("change", "Moved by the last year"),
        "inner_share": Column("share", "Inner neighbour"),
        "pd_range": Column("text", "PD range (%)"),
        "exposure_weighted_pd": Column("rate", "Exposure-weighted PD"),
        "average_pd": Column("rate", "Average PD"),
        "historical_default_rate": Column("rate"),
        "years": Column("count"),
        "reference_share": Column("share"),
        "initial_auc": Column(3, "Initial AUC"),
        "cv": Column(3, "CV"),
        "initial_cv": Column(3, "Initial CV"),
        "herfindahl": Column(3, "Herfindahl index"),
        "psi": Column(4, "PSI term"),
        "portfolio_without_exposure": Column("count", "All obligors without an exposure"),
        "overlapping_average": Column("rate", "With overlapping windows"),
        "past_pd": Column("rate", "Average PD of the time"),
        "reference_rate": Column("rate", "Average of 2008 to 2018"),
        "reference_periods": Column("count", "Years from 2008 to 2018"),
        "rwa_at_long_run": Column("count", "RWA at long-run rates"),
        "exposure": Column("count"),
        "unchanged_share": Column("share", "Unchanged"),
        "defaulted_share": Column("share", "Defaulted"),
        "left_share": Column("share", "Left"),
        "upper_bandwidth": Column(3),
        "lower_bandwidth": Column(3),
        "exposure_herfindahl": Column(3, "Herfindahl index by exposure"),
        "scale_factor": Column(2),
        "rwa": Column("count", "RWA"),
        "rwa_corrected": Column("count", "RWA, corrected"),
        "change": Column("growth"),
        "change_lower": Column("growth", "From"),
        "change_upper": Column("growth", "To"),
    },
)
