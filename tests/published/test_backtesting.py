"""What the prose of the backtesting chapter says about numbers."""

import numpy as np
import pytest
from scipy import stats

from ratingbook import methods
from ratingbook.methods.backtesting import examples
from ratingbook.methods.backtesting.pd_ratios import Cycle, Entries, _readings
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
    assert not methods.pd_ratios(N, D, PD, parts=range(7))["stands_out"][6]


def test_the_rule_for_pds_by_hand():
    q, exact = stats.norm.ppf(0.075), stats.beta.ppf(0.025, 150, 1851)
    assert f"{q:.2f} {exact:.2%} {stats.norm.ppf(exact):.2f}" == "-1.44 6.38% -1.52"
    three = np.array([[4000.0, 2000, 1000], [36, 150, 100], [0.01, 0.03, 0.1], [1, 1, 1]])
    entries = Entries(*three, np.arange(3), np.zeros(3, int), np.zeros(3, int))
    steps = _readings(entries, Cycle(0.12, 0.3, 0.7, "through_the_cycle"))
    assert [f"{x.bound(0.025)[1, 0]:.1f}" for x in steps] == ["0.7", "1.9", "1.1"]
    assert [f"{x.doubt.variance[1, 0] ** 0.5:.2f}" for x in steps] == ["0.35", "0.04", "0.18"]
    assert f"{steps[1].economy[1, 0]:.2f}" == "0.09"
    by_hand = stats.norm.cdf([-1.35 - 0.68, -1.35 - 0.09 - 0.14]) / 0.03
    assert [x.bound(0.025)[1, 0] for x in steps[:2]] == pytest.approx(by_hand, rel=0.02)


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
