"""What the package offers on overrides: methods, tables and columns."""

from ratingbook.methods import public as methods
from ratingbook.methods.overrides import examples
from ratingbook.study.analysis import one_row
from ratingbook.topics.topic import Column, Place, Table, Topic, cell_by_cell

TOPIC = Topic(
    name="overrides",
    places=[
        Place(
            "Tasche",
            "Equation 3.4: the binormal case",
            "natural-error",
            methods.binormal_error_rate,
        ),
        Place(
            "Tasche",
            "Equation 3.7: the correlated binomial profile",
            "risky-set",
            methods.correlated_binomial_profile,
        ),
        Place(
            "Tasche",
            "Figure 1: conditional rating distributions",
            "risky-set",
            methods.conditional_profiles,
        ),
        Place(
            "Tasche",
            "Figure 3 and equation 3.9: quasi-moment matching",
            "risky-set",
            methods.quasi_moment_matching,
        ),
        Place(
            "Tasche",
            "Equation 2.14c: natural error rate of grades",
            "natural-error",
            methods.natural_error_rate,
        ),
        Place(
            "Tasche",
            "Table 1: agency default rates, quoted",
            "risky-set",
            methods.natural_error_rate,
        ),
        Place(
            "Tasche",
            "Proposition 2.1 and Remark 2.2: the risky set",
            "risky-set",
            methods.natural_error_rate,
        ),
        Place(
            "Tasche",
            "Equation 2.14d: natural error rate of a score",
            "natural-error",
            methods.score_error_rate,
        ),
        Place("Tasche", "Table 2: natural error rates", "natural-error", examples.error_rate_table),
        Place("Tasche", "Table 3: safe and risky PDs", "natural-error", examples.super_grade_table),
        Place(
            "Tasche",
            "Figure 2: the same, with its jumps",
            "natural-error",
            examples.error_rate_branches,
        ),
        Place("ECB", "2.5.2.2: overrides", "ecb-overrides", methods.count_overrides),
        Place(
            "Tasche", "Equation 2.1: the override rate", "override-rate", methods.count_overrides
        ),
        Place("Tasche", "The three restrictions", "override-rate", methods.override_restrictions),
        Place(
            "Tasche", "Section 4: overrides by reason", "monitoring", methods.overrides_by_reason
        ),
    ],
    tables=[
        Table("risky_set", "Safe and risky grades", lambda results: results.overrides.risky_set),
        Table("natural_error", "Natural error rates", lambda results: results.overrides.bounds),
        Table(
            "override_matrix",
            "Proposed by final grade",
            lambda results: cell_by_cell(results.overrides.matrix, "proposed_grade", "grade"),
        ),
        Table(
            "overrides",
            "Override rate and direction",
            lambda results: one_row(results.overrides.counted),
        ),
        Table(
            "override_restrictions",
            "Overrides left by each restriction",
            lambda results: results.overrides.restrictions,
        ),
        Table(
            "override_effect",
            "Final grades (first) against proposed ones",
            lambda results: one_row(results.overrides.effect),
        ),
        Table("override_reasons", "Overrides by reason", lambda results: results.overrides.reasons),
    ],
    columns={
        "overrides": Column("count"),
        "upgrades": Column("count"),
        "downgrades": Column("count"),
        "override_rate": Column("share"),
        "rate": Column("share", "Override rate"),
        "balance_p": Column("p", "Balance p"),
        "mean_notches": Column(2),
        "natural_error_rate": Column("share"),
        "pd_before": Column("rate", "PD before"),
        "pd_after": Column("rate", "PD after"),
    },
)
