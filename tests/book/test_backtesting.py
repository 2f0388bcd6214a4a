"""What the prose of the backtesting chapter says about numbers."""

import numpy as np
import pytest
from scipy import stats

from ratingbook import methods
from ratingbook.methods.backtesting import examples
from support import RMH

N, D, PD = (RMH[name].to_numpy() for name in ("obligors", "defaults", "pd"))


def grades(condition):
    return (np.flatnonzero(condition) + 1).tolist()


def test_the_bank_has_its_rates_in_order_and_forecast_twice_its_defaults():
    assert (np.diff(D / N) > 0).all()
    assert round(N @ PD / D.sum()) == 2
    assert 2.5 < D[0] / (N[0] * PD[0]) < 3


def test_the_interval_and_binomial_tests_give_one_verdict():
    x = methods.backtest(N, D, PD)
    assert grades(x.default_rate < x.lower) == grades(x.too_high_p <= 0.05) == [3, 4, 5]
    assert grades(x.default_rate > x.upper) == grades(x.binomial_p <= 0.05) == [7]
    assert grades(x.lower == 0) == [1, 2]
    assert (x.jeffreys_p <= x.binomial_p).all()
    assert f"{x.standard_error[6]:.3%} {x.upper[6] - 0.15:.2%}" == "1.135% 2.22%"


def test_correlation_excuses_each_grade():
    alone = methods.backtest(N, D, PD)
    assert alone[["correlated_p", "correlated_too_high_p"]].min(axis=None) > 0.05
    assert grades(methods.pd_ratios(N, D, PD, parts=range(7))["stands_out"]) == [7]


def test_the_rule_for_pds_by_hand():
    """Section 2.4's calculator steps, from SciPy's distributions alone."""
    b, a = np.array([52, 70, 58, 45, 75]), np.array([30, 44, 38, 29, 49])
    low, middle = stats.beta.ppf([0.025, 0.5], 300.5, 9700.5)
    k = (5 + 8 * 0.3 + 6 * 0.3**2 + 4 * 0.3**3 + 2 * 0.3**4) / 25
    q, r = stats.norm.ppf(middle), 0.12 * k
    c = q - stats.norm.ppf(low)
    margin = np.sqrt((1 - r) * c**2 + 1.959964**2 * r)
    s = np.sqrt(k / (1 - k) * np.var(b / 40)) / 1.5
    steps = f"{low:.3%} {middle:.3%} {k:.4f} {q:.4f} {c:.4f} {q * np.sqrt(1 - r):.4f} {margin:.4f}"
    assert f"{steps} {s:.4f}" == "2.679% 3.002% 0.3226 -1.8806 0.0496 -1.8438 0.3887 0.1279"
    alone = methods.pd_ratios([2000] * 5, b, [0.02] * 5, periods=range(5)).iloc[0]
    assert list(alone[["jeffreys_lower", "vasicek_lower", "lower", "red_lower"]]) == pytest.approx(
        [
            low / 0.02,
            stats.norm.cdf(q * np.sqrt(1 - r) - margin) / 0.02,
            *1.5 * np.exp(-s * stats.t.ppf([0.975, 0.99], 4)),
        ]
    )
    shift = stats.norm.ppf((a + 0.5) / 4001) - stats.norm.ppf(40.5 / 4001)
    shifted = 2000 * stats.norm.cdf(stats.norm.ppf(0.02) + shift).sum()
    assert f"{(40 * (a + 0.5) / 40.5).sum():.1f} {shifted:.1f}" == "190.1 190.6"
    among = methods.pd_ratios(
        obligors=[2000] * 5 + [4000] * 5,
        defaults=[*b, *a],
        pds=[0.02] * 5 + [0.01] * 5,
        periods=[*range(5)] * 2,
        parts=list("BBBBBAAAAA"),
    ).iloc[0]
    assert among.relative_estimate == pytest.approx(300 / shifted)
    assert (f"{among.relative_lower:.3f}", among.stands_out) == ("1.355", True)


def test_the_traffic_lights_have_the_chances_of_working_paper_14():
    defaults = np.random.default_rng(1).binomial(10**6, 0.02, 20_000)
    lights = methods.extended_traffic_lights([10**6] * 20_000, defaults, [0.02] * 20_000)
    shares = lights["colour"].value_counts(normalize=True)[["green", "yellow", "orange", "red"]]
    assert list(shares) == pytest.approx([0.5, 0.3, 0.15, 0.05], abs=0.01)


def test_power_and_false_alarms():
    table = methods.power_table(N, PD)
    assert round(5 * (1 - table.power[0])) == 4
    alarms = table.false_alarm_if_correlated
    assert alarms[[6, 1]].round(2).tolist() == [0.35, 0.12]
    assert stats.spearmanr(alarms, N * PD)[0] > 0.8 > 0.2 > stats.spearmanr(alarms, N)[0]
    tables = [examples.rejections(n, 0.01, np.array([1, 2]), 0.12) for n in (10**4, 10**6)]
    assert [x.loc[1].round(2).tolist() for x in tables] == [[0.28, 0.05], [0.33, 0.05]]
    assert tables[1]["correlated"][2] < 0.5


@pytest.mark.parametrize("rounded", [True, False])
def test_grade_5_supplies_540_of_the_689(rounded):
    table = methods.chi_square(N, D, PD, round_expected=rounded).table
    terms = table.default_term + table.survivor_term
    assert [round(x) for x in (terms.sum(), terms[4], terms[6])] == [689, 540, 6]
    assert [round(table.default_term[4]), round(table.survivor_term[4])] == [510, 30]
    assert terms[3] > (terms.sum() - terms[4]) / 2 > round(stats.chi2.isf(0.05, 7), 2) == 14.07


def test_five_doubtful_years_reject_together():
    assert methods.combine_p_values([0.1] * 5) < 0.05


def test_the_cut_off():
    cut = methods.best_cutoff(range(1, 8), D, N)
    assert (cut.risk, round(cut.type_1, 3), round(cut.type_2, 3)) == (5, 0.256, 0.285)
    assert round(1 - cut.type_1 - cut.type_2, 2) == 0.46
    assert round((N - D).sum() / D.sum()) == 87
    assert methods.best_cutoff(range(1, 8), D, N, cost_ratio=20).risk == 6


def test_pooling_is_precise_and_biased_and_wins_in_small_groups():
    pair, small = (methods.pooling_mse(n, [0.04, 0.06]) for n in ([500, 250], [200, 100]))
    assert pair.pooled_variance < min(pair.variances)
    assert f"{pair.pooled_pd:.2%} {pair.mse_pooled:.6f}" == "4.67% 0.000341"
    assert pair.mse_apart < pair.mse_pooled
    assert small.mse_apart > small.mse_pooled


def test_the_first_exercise():
    x = methods.backtest([2500], [68], [0.02]).iloc[0]
    assert x.default_rate > x.upper
    assert x.binomial_p < 0.05 < x.correlated_p
