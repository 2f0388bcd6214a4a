"""How each column is headed and shown, on a page and in the workbook alike."""

from collections.abc import Container, Iterable
from typing import Any

import pandas as pd

# A kind is a key of the table below, "flag", "text", or a number of decimals.
Kind = str | int

# For each kind, its columns: a name, and after "=" a heading if the name will not do.
_BY_KIND: dict[Kind, str] = {
    "count": """
        obligors | defaults | survivors | rows | row | ratings | overrides | upgrades | downgrades |
        periods | month | parameters | estimates | reversals | missing=Missing values |
        shared=Shared obligors | largest=Largest exposures |
        at_risk | df=Degrees of freedom | bad_obligors | significant_reversals | small_groups |
        errors=Distinct errors | cross_checked=Cross-checked | withdrawn |
        already_in_default | not_rated | cured | two_ratings=Two ratings on a day |
        older_than_a_year=Rating older than a year |
        obligor_years=Obligor-years | pooled_obligors | pooled_defaults | obligors_needed |
        critical_defaults=Rejects from (defaults) |
        correlated_critical_defaults=Rejects from (defaults)
    """,
    "rate": """
        withdrawal_adjusted_rate=Rate without the withdrawn |
        long_run_default_rate=Long-run average | last_year | last_3_years | last_5_years |
        other_rate=Other's rate | mean_pd=Mean PD | pd_before=PD before | pd_after=PD after |
        pd=PD | default_rate | lower | upper | proposed_pd=Proposed PD | fitted_pd=Fitted PD |
        scaled_pd=Scaled PD | pd_bound=Bound, independent |
        pd_bound_correlated=Bound, correlated | detectable_pd=Detectable PD |
        correlated_detectable_pd=Detectable PD | consensus_pd=Consensus PD |
        typical_pd=PD at ν | low_pd=PD at ν − τ | high_pd=PD at ν + τ | standard_error |
        predicted_rate | cumulative_rate | naive_rate | correlated_lower | correlated_upper |
        capital | capital_low | capital_high | exposure_share=Share of exposure
    """,
    "change": """
        change_by_last_year=Moved by the last year
    """,
    "share": """
        share | power | correlated_power=Power | power_if_correlated |
        false_alarm=False alarms | false_alarm_if_correlated=False alarms if correlated |
        correlated_false_alarm=False alarms | jeffreys_false_alarm=Jeffreys |
        jeffreys_false_alarm_if_correlated=Jeffreys if correlated |
        interval_false_alarm=Interval test |
        interval_false_alarm_if_correlated=Interval test if correlated | type_1=Type I error |
        type_2=Type II error | rejected_share=Share rejected | missing_share=Missing |
        default_share=Share of defaulters | survivor_share=Share of survivors | obligor_share |
        ripe_share | natural_error_rate | override_rate | rate=Override rate | confidence |
        coverage | reference_share | inner_share=Inner neighbour |
        share_of_mean=Share of the average PD | unchanged_share=Unchanged |
        same | within_one=Within one notch | within_two=Within two | bank_better |
        bank_worse | defaulted_share=Defaulted | left_share=Left
    """,
    "p": """
        red_level=Risk of a false red |
        adjusted_p=Adjusted p | material_p=Material gap ruled out: p |
        p_value=p-value | binomial_p=Binomial p | jeffreys_p=Jeffreys p |
        correlated_p=One-factor p | binomial_p_holm=Binomial p, Holm |
        correlated_p_holm=One-factor p, Holm | too_high_p=Too high: p |
        correlated_too_high_p=Too high: one-factor p | fitted_p=p-value if fitted |
        simulated_p=Simulated p | normal_p=Normal test p | combined_p=Combined one-factor p |
        combined_p_holm=Combined p, Holm | balance_p=Balance p |
        at_most_p=Chance of so low an AR | shortfall_p=Shortfall p | f_p=p of F |
        nested_p=p of nested F | independent_p=Independent p | shape_p=Shape p |
        shape_p_holm=Shape p, Holm | multiple_p=Multiple ruled out: p | swings_p=Cycle: p
    """,
    2: """
        statistic | z=z | t=t | f=F | nested_f=Nested F | default_term | survivor_term |
        mean_notches | aic=AIC | bic=BIC | log_likelihood=Log-likelihood |
        standardised=Standardised residual | pd_ratio=PD ratio |
        pd_ratio_lower=Lower bound |
        rate_ratio=Ratio | scale_factor | weight_of_evidence | mean_difference |
        difference_upper=Its upper bound | pd_ratio_upper=Upper bound | mean |
        pd_multiple=Multiple of the PD | estimate=Times the PD | red_lower=Bound for red |
        amber_lower=Bound for amber | shared_lower
    """,
    1: """
        expected_defaults | expected_survivors | expected_given_others=Expected, given the others
    """,
    3: """
        accuracy_ratio | auc=AUC | auc_se=AUC's standard error | ks=KS | ar_lower=AR, lower |
        ar_upper=AR, upper | expected_ar=Expected AR | mean_ar=Mean AR |
        economy_ar=Expected AR in such a year | ar_sd=AR's standard deviation |
        initial_auc=Initial AUC | first_ar=First AR | second_ar=Second AR |
        difference_se=Difference's standard error | powerstat |
        adjusted_powerstat=Adjusted Powerstat | r_squared=R² | rank_correlation |
        asset_correlation | cost | bias | bias_se=Bias's standard error | sigma=σ |
        information_value | stability_index | gap | gap_se=Gap's standard error |
        sigma_se=σ's standard error | nu=ν | tau=τ | correlation |
        correlation_se=Standard error | median_error | upper_bandwidth | lower_bandwidth |
        cv=CV | initial_cv=Initial CV | herfindahl=Herfindahl index |
        economy_sd=Economy | own_sd=Own swings | exposure_herfindahl=Herfindahl index by exposure
    """,
    4: """
        psi=PSI term | bias_1=Bias for group 1 | bias_2=Bias for group 2
    """,
    "general": """
        coefficient_se=Standard error | rmse=RMSE | mss=MSS | rss=RSS | mse=MSE |
        score=Brier score
    """,
    "tiny": """
        mse_apart=MSE apart | mse_pooled=MSE pooled
    """,
}
_COLUMNS = {
    name: (heading, kind)
    for kind, names in _BY_KIND.items()
    for name, _, heading in (entry.strip().partition("=") for entry in names.split("|"))
}
_EXCEL = {
    "change": "+0.000%;-0.000%",
    "count": "#,##0",
    "rate": "0.000%",
    "share": "0.0%",
    "p": "0.0000",
    "tiny": "0.00E+00",
}

EMPTY = "–"


def heading(name: str) -> str:
    """A column's heading for people.

    >>> heading("default_rate"), heading("pd"), heading("Bank A")
    ('Default rate', 'PD', 'Bank A')
    """
    given = _COLUMNS.get(name, ("",))[0]
    return given or (name.replace("_", " ").capitalize() if name.islower() else name)


def kind_of(name: str, column: pd.Series, beside: Container[str] = ()) -> Kind:
    """The ends of an interval are rates, unless they stand `beside` an estimate."""
    if pd.api.types.is_bool_dtype(column):
        return "flag"
    if not pd.api.types.is_numeric_dtype(column):
        return "text"
    if name in ("lower", "upper") and "estimate" in beside:
        return _COLUMNS["estimate"][1]
    default = "count" if pd.api.types.is_integer_dtype(column) else "general"
    return _COLUMNS[name][1] if name in _COLUMNS else default


def excel_format(kind: Kind) -> str:
    return f"0.{'0' * kind}" if isinstance(kind, int) else _EXCEL.get(kind, "General")


def cells(values: Iterable[Any], kind: Kind, beside: Iterable[float] = ()) -> list[str]:
    """A column as text. Rates get the decimals that the smallest needs, here or `beside`."""
    values = list(values)
    decimals = 2
    if kind == "rate":
        smallest = min((abs(100 * x) for x in (*values, *beside) if pd.notna(x) and x), default=1)
        if smallest < 0.005:
            decimals = 4
        elif smallest < 0.1:
            decimals = 3
    return [EMPTY if pd.isna(value) else _cell(value, kind, decimals) for value in values]


def _cell(value: Any, kind: Kind, decimals: int) -> str:
    if kind == "text":
        return str(value)
    if kind == "flag":
        return "yes" if value else "no"
    if kind == "p":
        return "<0.0001" if value < 0.0001 else f"{value:.4f}"
    if kind in ("rate", "share"):
        text = f"{100 * value:z.{decimals if kind == 'rate' else 1}f}%"
    elif kind == "change":
        text = f"{100 * value:+z.3f}%"
    elif kind == "tiny":
        text = f"{value:.2e}"
    elif kind == "general":
        text = f"{value:z,.0f}" if abs(value) >= 1000 else f"{value:z.4g}"
    else:
        text = f"{value:z,.{0 if kind == 'count' else kind}f}"
    return text.replace("-", "−")
