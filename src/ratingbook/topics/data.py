"""What the package offers on the account of the data: tables and columns."""

from ratingbook.topics.topic import Column, Table, Topic

TOPIC = Topic(
    name="data",
    places=[],
    tables=[
        Table("data_rows", "Rows read, left out and used", lambda results: results.data.rows),
        Table(
            "data_account",
            "Where each obligor and default went",
            lambda results: results.data.account,
        ),
        Table(
            "data_columns",
            "Columns, their roles and missing values",
            lambda results: results.data.roles,
        ),
        Table(
            "excluded_rows",
            "Bad rows that were excluded",
            lambda results: results.data.excluded,
            obligor_level=True,
        ),
        Table(
            "repeated_obligors",
            "Obligors with several rows in a period",
            lambda results: results.data.repeated,
            obligor_level=True,
        ),
        Table(
            "cohorts",
            "Cohorts, and everyone who had a rating on their dates",
            lambda results: results.data.cohorts,
        ),
        Table(
            "cohort_obligors",
            "Each obligor on each cohort date",
            lambda results: results.data.cohort_obligors,
            obligor_level=True,
        ),
        Table(
            "profile", "Obligors, defaults and PD by grade", lambda results: results.data.profile
        ),
        Table("history", "The history's default rates", lambda results: results.data.history),
    ],
    columns={
        "rows": Column("count"),
        "row": Column("count"),
        "missing": Column("count", "Missing values"),
        "withdrawn": Column("count"),
        "already_in_default": Column("count"),
        "not_rated": Column("count"),
        "cured": Column("count"),
        "two_ratings": Column("count", "Two ratings on a day"),
        "older_than_a_year": Column("count", "Rating older than a year"),
        "withdrawal_adjusted_rate": Column("rate", "Rate without the withdrawn"),
    },
)
