"""What the package offers on the backtests of PDs: methods, tables and columns."""

from ratingbook.bank.portfolio.condensing import SQUARES
from ratingbook.methods import public as methods
from ratingbook.methods.backtesting import examples
from ratingbook.study.analysis import one_row
from ratingbook.topics.topic import Column, Place, Table, Topic

TOPIC = Topic(
    name="backtesting",
    places=[
        Place("Larson", "Chi-square table", "chi-square", methods.chi_square),
        Place(
            "Larson",
            "Hosmer-Lemeshow test, plain and modified",
            "chi-square",
            methods.hosmer_lemeshow,
        ),
        Place("other", "Brier score and Spiegelhalter's test", "chi-square", methods.brier_score),
        Place("other", "Calibration plot", "exact-tests", methods.default_rate_band),
        Place(
            "other", "False alarms, power and obligors needed", "test-power", methods.power_table
        ),
        Place("other", "Power curves", "test-power", methods.power_curves),
        Place("Larson", "Grade report", "grade-report", methods.grade_report),
        Place("ECB", "2.5.3.1: Jeffreys test", "ecb-jeffreys", methods.backtest),
        Place("other", "Binomial, Jeffreys and one-factor tests", "exact-tests", methods.backtest),
        Place("other", "One-factor tail probability", "exact-tests", methods.backtest),
        Place("Larson", "Interval tests, and their figure", "interval-test", methods.backtest),
        Place("other", "Tests of the whole portfolio", "exact-tests", methods.portfolio_test),
        Place("other", "Basel asset correlation", "exact-tests", methods.basel_correlation),
        Place("other", "Holm's adjustment", "exact-tests", methods.holm_adjustment),
        Place("Larson", "MSE table", "granularity", methods.pooling_mse),
        Place("Larson", "MSE of neighbouring grades", "granularity", methods.neighbour_mse),
        Place(
            "other",
            "Asset correlation from a history",
            "several-periods",
            methods.estimate_asset_correlation,
        ),
        Place("Larson", "Type I and II errors", "choosing-a-cut-off", methods.error_rates),
        Place(
            "Larson", "Cost-minimising cut-off, and KS", "choosing-a-cut-off", methods.best_cutoff
        ),
        Place("Larson", "Swap sets", "choosing-a-cut-off", methods.swap_sets),
        Place("Larson", "Figure: reject inference", "decisions", methods.extrapolate_pds),
        Place("Larson", "Figure: noise in the PD and capital", "decisions", methods.capital_range),
        Place("other", "Multi-year test", "several-periods", methods.combine_p_values),
        Place("other", "Normal test", "several-periods", methods.normal_test),
        Place(
            "other", "Extended traffic lights", "level-and-shape", methods.extended_traffic_lights
        ),
        Place("other", "Default rate over PD", "level-and-shape", methods.pd_ratios),
        Place(
            "Larson", "Figure: the central limit theorem", "interval-test", examples.rate_density
        ),
        Place(
            "Larson", "Figure: sampling distributions", "granularity", examples.pooling_densities
        ),
    ],
    tables=[
        Table("backtest", "Tests of each grade's PD", lambda results: results.backtesting.grades),
        Table(
            "backtest_portfolio",
            "Tests of the total defaults",
            lambda results: one_row(results.backtesting.portfolio),
        ),
        Table(
            "power", "False alarms and power by grade", lambda results: results.backtesting.power
        ),
        Table(
            "power_curves",
            "Power by multiple of the PD",
            lambda results: results.backtesting.power_curves,
        ),
        Table(
            "backtest_bands",
            "Default rates that the exact tests let pass",
            lambda results: results.backtesting.bands,
        ),
        Table(
            "chi_square",
            "Terms of the chi-square statistic",
            lambda results: results.backtesting.chi_square.table,
        ),
        Table(
            "fit_tests",
            "Chi-square and Hosmer-Lemeshow tests",
            lambda results: results.backtesting.fit_tests,
        ),
        Table(
            "brier",
            "Brier score and Spiegelhalter's test",
            lambda results: one_row(results.backtesting.brier),
        ),
        Table(
            "cutoffs",
            "Error rates and cost by cut-off",
            lambda results: results.backtesting.error_rates,
        ),
        Table(
            "swap_sets",
            "Swap sets against the challenger",
            lambda results: results.backtesting.swap_sets,
        ),
        Table(
            "granularity",
            "Neighbouring grades, apart and pooled",
            lambda results: results.backtesting.granularity,
        ),
        Table(
            "reject_inference",
            "A curve from the better grades, extended",
            lambda results: results.backtesting.reject_inference,
        ),
        Table(
            "capital",
            "Capital under sampling noise in the PD",
            lambda results: results.backtesting.capital,
        ),
        Table(
            "backtest_segments",
            "Tests of each segment's total defaults",
            lambda results: results.backtesting.by_segment,
        ),
        Table(
            "backtest_segment_grades",
            "Tests by segment and grade",
            lambda results: results.backtesting.by_segment_and_grade,
        ),
        Table(
            "backtest_period_grades",
            "Default rate and PD by period and grade",
            lambda results: results.backtesting.by_period_and_grade.drop(
                columns=SQUARES, errors="ignore"
            ),
        ),
        Table(
            "backtest_periods",
            "Default rate and PD by period",
            lambda results: results.backtesting.by_period,
        ),
        Table(
            "multi_year", "Tests over all periods", lambda results: results.backtesting.multi_year
        ),
        Table(
            "asset_correlation",
            "Asset correlation from the history",
            lambda results: one_row(results.backtesting.correlation),
        ),
        Table(
            "level",
            "Exact tests of the PDs' level, which decide nothing",
            lambda results: results.level_and_shape.level,
        ),
        Table(
            "shape",
            "Exact tests of each grade and segment, which decide nothing",
            lambda results: results.level_and_shape.shape,
        ),
    ],
    columns={
        "capital": Column("rate"),
        "capital_low": Column("rate"),
        "capital_high": Column("rate"),
        "small_groups": Column("count"),
        "fitted_p": Column("p", "p-value if fitted"),
        "simulated_p": Column("p", "Simulated p"),
        "default_term": Column(2),
        "survivor_term": Column(2),
        "expected_survivors": Column(1),
        "score": Column("general", "Brier score"),
        "standard_error": Column("rate"),
        "power": Column("share"),
        "jeffreys_p": Column("p", "Jeffreys p"),
        "correlated_p": Column("p", "One-factor p"),
        "binomial_p_holm": Column("p", "Binomial p, Holm"),
        "correlated_p_holm": Column("p", "One-factor p, Holm"),
        "too_high_p": Column("p", "Too high: p"),
        "correlated_too_high_p": Column("p", "Too high: one-factor p"),
        "pd_multiple": Column(2, "Multiple of the PD"),
        "bias_1": Column(4, "Bias for group 1"),
        "bias_2": Column(4, "Bias for group 2"),
        "mse": Column("general", "MSE"),
        "mse_apart": Column("tiny", "MSE apart"),
        "mse_pooled": Column("tiny", "MSE pooled"),
        "independent_p": Column("p", "Independent p"),
        "shape_p": Column("p", "Shape p"),
        "shape_p_holm": Column("p", "Shape p, Holm"),
        "multiple_p": Column("p", "Multiple ruled out: p"),
        "swings_p": Column("p", "Cycle: p"),
        "expected_given_others": Column(1, "Expected, given the others"),
        "correlation": Column(3),
        "red_level": Column("p", "Level for red"),
        "estimate": Column(2, "Default rate / PD"),
        "red_lower": Column(3, "Bound for red"),
        "amber_lower": Column(3, "Bound for amber"),
        "jeffreys_lower": Column(3, "Jeffreys bound"),
        "vasicek_lower": Column(3, "Vasicek bound"),
        "normal_lower": Column(3, "Normal test bound"),
        "shared_lower": Column(3),
        "stands_out": Column("flag", "Out of line"),
        "economy_sd": Column(3),
        "own_sd": Column(3),
        "variance_share": Column(4, "k"),
        "loading": Column(4, "L"),
        "remaining_correlation": Column(5, "r"),
        "standard_error_of_log": Column(4, "s"),
        "relative_estimate": Column(2, "Against the others"),
        "relative_lower": Column(3, "Its lower bound"),
        "obligors_needed": Column("count"),
        "critical_defaults": Column("count", "Rejects from (defaults)"),
        "correlated_critical_defaults": Column("count", "Rejects from (defaults)"),
        "detectable_pd": Column("rate", "Detectable PD"),
        "correlated_detectable_pd": Column("rate", "Detectable PD"),
        "correlated_power": Column("share", "Power"),
        "power_if_correlated": Column("share"),
        "false_alarm": Column("share", "False alarms"),
        "false_alarm_if_correlated": Column("share", "False alarms if correlated"),
        "correlated_false_alarm": Column("share", "False alarms"),
        "jeffreys_false_alarm": Column("share", "Jeffreys"),
        "jeffreys_false_alarm_if_correlated": Column("share", "Jeffreys if correlated"),
        "interval_false_alarm": Column("share", "Interval test"),
        "interval_false_alarm_if_correlated": Column("share", "Interval test if correlated"),
        "correlated_lower": Column("rate"),
        "correlated_upper": Column("rate"),
        "normal_p": Column("p", "Normal test p"),
        "combined_p": Column("p", "Combined one-factor p"),
        "combined_p_holm": Column("p", "Combined p, Holm"),
        "proposed_status": Column("text", "Proposed status"),
        "proposed_rwa": Column("count", "RWA, proposed"),
    },
)
