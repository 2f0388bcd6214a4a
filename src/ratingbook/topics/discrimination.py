"""What the package offers on discriminatory power: methods, tables and columns."""

from ratingbook.methods import public as methods
from ratingbook.study.analysis import one_row
from ratingbook.topics.topic import Column, Place, Table, Topic

TOPIC = Topic(
    name="discrimination",
    places=[
        Place(
            "Tasche",
            "Equation 3.6: the ex-ante accuracy ratio",
            "natural-error",
            methods.expected_ar,
        ),
        Place(
            "Blochwitz",
            "Equation 2: the expected accuracy ratio",
            "expected-ar",
            methods.expected_ar,
        ),
        Place("Blochwitz", "Banks A and B", "expected-ar", methods.expected_ar),
        Place(
            "Blochwitz",
            "Split sample: development and validation",
            "expected-ar",
            methods.expected_ar,
        ),
        Place("Blochwitz", "Homogeneous portfolio", "expected-ar", methods.expected_ar),
        Place(
            "Blochwitz",
            "Distribution of the accuracy ratio",
            "expected-ar",
            methods.ar_distribution,
        ),
        Place(
            "Blochwitz",
            "Equation 1: AUC and accuracy ratio, with DeLong's error and KS",
            "cap-curve",
            methods.auc,
        ),
        Place(
            "Blochwitz",
            "Figure 1: the CAP curve, and the ROC curve",
            "cap-curve",
            methods.cap_curve,
        ),
        Place(
            "Tasche",
            "Section 4: power before and after overrides",
            "monitoring",
            methods.compare_auc,
        ),
        Place("Blochwitz", "Two ratings on the same obligors", "paired-test", methods.compare_auc),
    ],
    tables=[
        Table(
            "discrimination",
            "AUC, accuracy ratio and KS",
            lambda results: results.discrimination.measures,
        ),
        Table(
            "curves",
            "Points of the CAP and ROC curves",
            lambda results: results.discrimination.curves,
        ),
        Table(
            "expected_ar",
            "The accuracy ratio that the PDs imply",
            lambda results: results.discrimination.expected_range,
        ),
        Table(
            "challenger",
            "The rating (first) against its challenger",
            lambda results: one_row(results.discrimination.challenger),
        ),
        Table(
            "discrimination_segments",
            "Discrimination by segment",
            lambda results: results.discrimination.by_segment,
        ),
        Table(
            "discrimination_periods",
            "Discrimination by period",
            lambda results: results.discrimination.by_period,
        ),
    ],
    columns={
        "obligor_share": Column("share"),
        "auc": Column(3, "AUC"),
        "auc_se": Column(3, "AUC's standard error"),
        "ks": Column(3, "KS"),
        "first_ar": Column(3, "First AR"),
        "second_ar": Column(3, "Second AR"),
        "difference_se": Column(3, "Difference's standard error"),
        "expected_ar": Column(3, "Expected AR"),
        "mean_ar": Column(3, "Mean AR"),
        "ar_sd": Column(3, "AR's standard deviation"),
        "at_most_p": Column("p", "Chance of so low an AR"),
        "shortfall_p": Column("p", "Shortfall p"),
        "ar_lower": Column(3, "AR, lower"),
        "ar_upper": Column(3, "AR, upper"),
        "economy_ar": Column(3, "Expected AR in such a year"),
    },
)
