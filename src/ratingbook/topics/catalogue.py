"""All topics in the order of the book, and their places, tables and columns together."""

from ratingbook.methods import public as methods
from ratingbook.topics import (
    backtesting,
    benchmarking,
    calibration,
    data,
    discrimination,
    lifetime,
    overrides,
    supervisory,
)
from ratingbook.topics.topic import Column

TOPICS = [
    data.TOPIC,
    discrimination.TOPIC,
    backtesting.TOPIC,
    calibration.TOPIC,
    overrides.TOPIC,
    benchmarking.TOPIC,
    supervisory.TOPIC,
    lifetime.TOPIC,
]

SHARED_COLUMNS = {
    "obligors": Column("count"),
    "defaults": Column("count"),
    "survivors": Column("count"),
    "periods": Column("count"),
    "at_risk": Column("count"),
    "df": Column("count", "Degrees of freedom"),
    "mean_pd": Column("rate", "Mean PD"),
    "pd": Column("rate", "PD"),
    "default_rate": Column("rate"),
    "lower": Column("rate"),
    "upper": Column("rate"),
    "fitted_pd": Column("rate", "Fitted PD"),
    "share": Column("share"),
    "type_1": Column("share", "Type I error"),
    "type_2": Column("share", "Type II error"),
    "rejected_share": Column("share", "Share rejected"),
    "default_share": Column("share", "Share of defaulters"),
    "survivor_share": Column("share", "Share of survivors"),
    "confidence": Column("share"),
    "adjusted_p": Column("p", "Adjusted p"),
    "material_p": Column("p", "Material gap ruled out: p"),
    "p_value": Column("p", "p-value"),
    "binomial_p": Column("p", "Binomial p"),
    "statistic": Column(2),
    "z": Column(2, "z"),
    "expected_defaults": Column(1),
    "accuracy_ratio": Column(3),
    "rank_correlation": Column(3),
    "asset_correlation": Column(3),
    "cost": Column(3),
    "errors": Column("count", "Distinct errors"),
    "cross_checked": Column("count", "Cross-checked"),
    "rwa_change": Column("growth", "Change in RWA"),
}
"""Those that belong to no single topic."""

UNTAUGHT_METHODS = [methods.level_test, methods.shape_test]
"""These are public, although no section teaches them."""

PLACES = [place for topic in TOPICS for place in topic.places]
TABLES = {table.name: table for topic in TOPICS for table in topic.tables}
COLUMNS = SHARED_COLUMNS | {
    name: column for topic in TOPICS for name, column in topic.columns.items()
}
