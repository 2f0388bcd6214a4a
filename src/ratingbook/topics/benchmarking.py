"""What the package offers on benchmarking against other raters: methods, tables and columns."""

from ratingbook.errors import Reason
from ratingbook.methods import public as methods
from ratingbook.methods.benchmarking import examples
from ratingbook.study.analysis import one_row
from ratingbook.topics.topic import Column, Place, Table, Topic, cell_by_cell

TOPIC = Topic(
    name="benchmarking",
    places=[
        Place("Hornik", "Consensus PDs", "residuals", methods.fit_raters),
        Place("Hornik", "Table 4 and Figure 1: bias", "bias-and-noise", methods.fit_raters),
        Place("Hornik", "Table 5 and Figure 2: noise", "bias-and-noise", methods.fit_raters),
        Place(
            "Hornik", "Equation 2: the latent-variable model", "latent-model", methods.fit_raters
        ),
        Place(
            "Hornik", "Table 3: mean scores and PD intervals", "latent-model", methods.fit_raters
        ),
        Place("Hornik", "Recovery from a simulated panel", "recovery", examples.recovery),
        Place("Hornik", "Section 4: censored PDs", "censoring", examples.censoring_study),
        Place("other", "External ratings", "external-ratings", methods.rating_agreement),
        Place("Hornik", "Table 1: Panel statistics", "panel", methods.panel_profile),
        Place("Hornik", "Table 2: ratings by industry", "panel", methods.ratings_by_group),
        Place(
            "Hornik", "Figure 3: residuals by legal form", "residuals", methods.residual_quantiles
        ),
        Place("Hornik", "Figure 4: residuals by exposure", "residuals", methods.exposure_residuals),
        Place("Hornik", "Selection by AIC and BIC", "latent-model", methods.select_rater_model),
    ],
    tables=[
        Table(
            "external_matrix",
            "Grades by external rating",
            lambda results: cell_by_cell(results.external.matrix, "grade", "external_rating"),
        ),
        Table(
            "external_rating",
            "Agreement with external ratings",
            lambda results: one_row(results.external.agreement),
        ),
        Table(
            "rater_models",
            "Rater models by AIC and BIC",
            lambda results: results.benchmarking.selection.table,
        ),
        Table(
            "residuals",
            "Residual of each rating",
            lambda results: results.benchmarking.fit.residuals,
            obligor_level=True,
        ),
        Table(
            "consensus",
            "Consensus PD of each obligor",
            lambda results: results.benchmarking.fit.consensus,
            obligor_level=True,
        ),
        Table(
            "rater_correlations",
            "Correlations of raters' errors",
            lambda results: results.benchmarking.fit.correlations,
            if_empty=Reason("needs panel.correlated_raters."),
        ),
        Table(
            "rater_groups",
            "Latent scores by group",
            lambda results: results.benchmarking.fit.groups,
        ),
        Table(
            "raters", "Bias and noise of each rater", lambda results: results.benchmarking.raters
        ),
        Table(
            "rater_bias",
            "Each rater against its peers",
            lambda results: results.benchmarking.bias_tests,
        ),
        Table(
            "rater_noise",
            "Noise against the obligors' spread",
            lambda results: results.benchmarking.noise_tests,
        ),
        Table("panel_profile", "Size of the panel", lambda results: results.benchmarking.profile),
        Table(
            "panel_shares", "Ratings by group", lambda results: results.benchmarking.group_shares
        ),
        Table(
            "residual_quantiles",
            "Residuals by rater and group",
            lambda results: results.benchmarking.boxes,
        ),
        Table(
            "large_ratings",
            "Each large exposure against the peers",
            lambda results: results.benchmarking.large_ratings,
            obligor_level=True,
        ),
        Table(
            "largest_exposures",
            "Each rater's largest exposures together",
            lambda results: results.benchmarking.largest_exposures,
        ),
        Table(
            "too_kind",
            "Large exposures that are rated optimistically",
            lambda results: results.benchmarking.too_kind,
            obligor_level=True,
        ),
    ],
    columns={
        "same": Column("share"),
        "within_one": Column("share", "Within one notch"),
        "within_two": Column("share", "Within two"),
        "bank_better": Column("share"),
        "bank_worse": Column("share"),
        "mean_difference": Column(2),
        "difference_upper": Column(2, "Its upper bound"),
        "estimates": Column("count"),
        "coverage": Column("share"),
        "bias": Column(3),
        "bias_se": Column(3, "Bias's standard error"),
        "sigma": Column(3, "σ"),
        "sigma_se": Column(3, "σ's standard error"),
        "nu": Column(3, "ν"),
        "tau": Column(3, "τ"),
        "median_error": Column(3),
        "largest": Column("count", "Largest exposures"),
        "exposure_share": Column("rate", "Share of exposure"),
        "pd_ratio": Column(2, "PD ratio"),
        "pd_ratio_lower": Column(2, "Lower bound"),
        "gap": Column(3),
        "gap_se": Column(3, "Gap's standard error"),
        "ratings": Column("count"),
        "parameters": Column("count"),
        "consensus_pd": Column("rate", "Consensus PD"),
        "typical_pd": Column("rate", "PD at ν"),
        "low_pd": Column("rate", "PD at ν − τ"),
        "high_pd": Column("rate", "PD at ν + τ"),
        "aic": Column(2, "AIC"),
        "bic": Column(2, "BIC"),
        "log_likelihood": Column(2, "Log-likelihood"),
        "standardised": Column(2, "Standardised residual"),
        "mean": Column(2),
        "correlation_se": Column(3, "Standard error"),
        "shared": Column("count", "Shared obligors"),
        "pd_ratio_upper": Column(2, "Upper bound"),
    },
)
