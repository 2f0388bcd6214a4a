"""What the package offers on PDs beyond one year: methods, tables and columns."""

import numpy as np

from ratingbook.methods import public as methods
from ratingbook.topics.topic import Column, Place, Table, Topic

TOPIC = Topic(
    name="lifetime",
    places=[
        Place("other", "Duration estimate", "durations", methods.duration_estimate),
        Place("other", "PDs from the powers of a matrix", "powers", methods.matrix_pds),
        Place("other", "Rating momentum", "momentum-test", methods.momentum_test),
        Place(
            "other", "Cumulative default rates", "observed-rates", methods.cumulative_default_rates
        ),
    ],
    tables=[
        Table(
            "generator",
            "The generator: moves for each year spent in a grade",
            lambda results: results.lifetime.generator,
        ),
        Table(
            "one_year_matrix",
            "The one-year matrix by durations, and by cohorts",
            lambda results: results.lifetime.one_year_matrix,
        ),
        Table(
            "markov_pds",
            "PDs by durations, with intervals that leave the cycle out",
            lambda results: results.lifetime.markov_pds,
        ),
        Table(
            "lifetime",
            "Cumulative default rates, beside the Markov chain's PDs",
            lambda results: results.lifetime.lifetime,
        ),
        Table(
            "momentum",
            "Falls of downgraded obligors, against the others in their grade",
            lambda results: results.lifetime.momentum,
        ),
        Table(
            "lifetime_ratios",
            "Cumulative default rate over lifetime PD: the numbers behind each verdict",
            lambda results: results.lifetime.ratios.replace(np.inf, np.nan).drop(
                columns=["defaults", "expected_defaults"]
            ),
        ),
    ],
    columns={
        "transitions": Column("count"),
        "years_at_risk": Column(1),
        "intensity": Column(4, "Moves a year"),
        "markov_pd": Column("rate", "Markov PD"),
        "falls": Column("count"),
        "expected_falls": Column(1),
        "design_effect": Column(2),
        "duration_share": Column("rate", "By durations"),
        "cohort_share": Column("rate", "By cohorts"),
    },
)
