"""The part of the trials that is quick enough for every run of the tests."""

from functools import cache

import pytest
from scipy import stats

from ratingbook.methods.backtesting import pd_subjects
from ratingbook.verdicts import error_rates
from ratingbook.verdicts.catalogue import CHECKS
from trials import SCENARIOS
from trials.backtesting_shapes import BY_MULTIPLE, BY_SHIFT
from trials.trial import KNOWN_MISSES, judged, measured, missed, rules_hash, statuses, tally

pytestmark = pytest.mark.slow

ALL = [scenario for scenarios in SCENARIOS.values() for scenario in scenarios]
WITH_GOALS = [x for x in ALL if any(watch.at_most or watch.at_least for watch in x.watches)]
FEW = 2
BY_NAME = {scenario.bank: scenario for scenario in ALL}


@cache
def tried(bank, number):
    """One bank's hash of the rules and its statuses. Two tests share the first of each kind."""
    results, found = judged(BY_NAME[bank], number)
    todays_hash = rules_hash(results, found) if number == 0 else None
    return todays_hash, statuses(BY_NAME[bank], results, found)


@pytest.mark.parametrize("name", CHECKS)
def test_every_check_was_tried_on_sound_banks_and_on_its_fault(name):
    assert set(error_rates.of_check(name)["fault"]) == {False, True}


def test_the_stored_rates_are_those_of_these_scenarios_and_meet_their_goals():
    stored = error_rates.trials().to_dict("records")
    watches = [(scenario, watch) for scenario in ALL for watch in scenario.watches]
    assert [(x["bank"], x["banks"], x["checks"]) for x in stored] == [
        (scenario.bank, scenario.banks, watch.checks) for scenario, watch in watches
    ], "run `make trials`"
    rows = zip(watches, stored, strict=True)
    misses = {(row["bank"], key) for (_, watch), row in rows for key in missed(watch, row)}
    assert misses == KNOWN_MISSES


@pytest.mark.parametrize("module", SCENARIOS)
def test_the_stored_rates_were_measured_under_todays_rules(module):
    stored = error_rates.trials().groupby("bank")["rules_hash"].first()
    stale = [x.bank for x in SCENARIOS[module] if tried(x.bank, 0)[0] != stored[x.bank]]
    assert not stale, "run `make trials`"


def test_the_hash_notices_a_changed_formula(monkeypatch):
    scenario = SCENARIOS["backtesting"][0]
    before = rules_hash(*judged(scenario, 0))
    monkeypatch.setattr(pd_subjects, "GRADE_CORRELATION", 0.006)
    assert rules_hash(*judged(scenario, 0)) != before


@pytest.mark.parametrize("module", SCENARIOS)
def test_a_few_banks_of_each_kind_agree_with_the_stored_rates(module):
    """Pooled over the kinds, errors are no more frequent than the stored rates make plausible."""
    stored = error_rates.trials()
    errors = expected = 0
    for scenario in (x for x in SCENARIOS[module] if x in WITH_GOALS):
        table = tally(scenario, [tried(scenario.bank, x)[1] for x in range(FEW)])
        rates = stored[stored["bank"] == scenario.bank].to_dict("records")
        for watch, row, rate in zip(scenario.watches, table.to_dict("records"), rates, strict=True):
            for key in dict(watch.at_most).keys() - {"ambers"}:
                errors += FEW * measured(row, key)
                expected += FEW * measured(rate, key)
            for key in dict(watch.at_least):
                errors += FEW * (1 - measured(row, key))
                expected += FEW * (1 - measured(rate, key))
    assert round(errors) <= stats.poisson.isf(0.001, expected + 1e-9)


def test_the_shape_of_an_excess_hardly_changes_how_often_it_is_red():
    red = error_rates.trials().set_index("bank")["red"]
    assert abs(red[BY_SHIFT.bank] - red[BY_MULTIPLE.bank]) <= 0.15
