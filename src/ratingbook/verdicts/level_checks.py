"""Checks of the PDs' level: are the total defaults too many, even for bad years?"""

from collections.abc import Iterator

from ratingbook.errors import NotAssessed
from ratingbook.methods._public.economy import LevelTest
from ratingbook.study.results import Results
from ratingbook.verdicts.budget import red_level
from ratingbook.verdicts.finding import ALARMS, MORE_DATA, NO_ACTION, Check, Verdict
from ratingbook.wording import correlation, counted, p_value, percent

THIS_PERIOD, OVER_YEARS = "pd_portfolio/portfolio", "pd_years/portfolio"

CONSERVATIVE = (
    "None for safety. Confirm that the margin is intended, and that no defaults are missing."
)
_RAISE = "Raise the PDs, and find out why they were too low."
_WATCH = "Compare with the economy, and raise the PDs if the excess persists."


def multiple(results: Results) -> str:
    """The fault that green must rule out, to follow "true PDs"."""
    times = results.bank.rules.pd_multiple
    return "twice as high" if times == 2 else f"{times:g} times as high"


def level_case(test: LevelTest, results: Results, *, over_years: bool) -> str:
    """Which case of the rule applies. The first that fits decides."""
    level, rules = results.bank.level, results.bank.rules
    p = max(test.independent_p, test.correlated_p)
    material = test.defaults >= rules.material_ratio * test.expected_defaults
    cases = {
        "too low": material and p <= red_level("level", results, over_years=over_years),
        "probably too low": material and p <= level,
        "bad years or too low": material and test.independent_p <= level,
        "conservative": test.too_high_p <= level,
        "confirmed": test.multiple_p <= level / 2 and test.power >= rules.power,
        "slightly high": test.independent_p <= level,
    }
    return next((name for name, applies in cases.items() if applies), "open")


STATUS_OF = {
    "too low": "red",
    "probably too low": "amber",
    "bad years or too low": "amber",
    "conservative": "green",
    "confirmed": "green",
    "slightly high": "inconclusive",
    "open": "inconclusive",
}


def _judge(test: LevelTest, facts: str, results: Results, *, over_years: bool) -> Verdict:
    case = level_case(test, results, over_years=over_years)
    rho, higher = correlation(results.bank.settings.asset_correlation), multiple(results)
    luck = "a run of bad years" if over_years else "one bad year"
    span = f"over {counted(test.periods, 'period')}" if over_years else "in this period"
    either_p = p_value(max(test.independent_p, test.correlated_p))
    wording = {
        "too low": (
            f"That is more than {luck} explains at {rho} ({either_p}).",
            _RAISE,
            f"the PDs are too low in total {span}, even allowing for {rho}",
        ),
        "probably too low": (
            f"That is rare even for {luck} at {rho} ({either_p}), though not rare enough for red.",
            _WATCH,
            f"the PDs are probably too low in total {span}, even allowing for {rho}",
        ),
        "bad years or too low": (
            f"That is too many if defaults are independent ({p_value(test.independent_p)}), "
            f"but within what {luck} explains at {rho} ({p_value(test.correlated_p)}).",
            _WATCH,
            f"defaults exceeded the PDs {span}, by no more than {luck} could explain at {rho}",
        ),
        "conservative": (
            f"The PDs are conservative: too high even at {rho} ({p_value(test.too_high_p)}).",
            CONSERVATIVE,
            f"the PDs are conservative in total {span}, even allowing for {rho}",
        ),
        "confirmed": (
            f"That rules out true PDs {higher}, even at {rho} ({p_value(test.multiple_p)}).",
            NO_ACTION,
            f"the total defaults {span} rule out true PDs {higher}, even allowing for {rho}",
        ),
        "slightly high": (
            f"The excess is too small to be material, and is usual at {rho} "
            f"({p_value(test.correlated_p)}). But true PDs {higher} cannot be ruled out.",
            MORE_DATA,
            f"the total defaults {span} neither refute the PDs nor confirm them at {rho}",
        ),
        "open": (
            f"That is not too many ({either_p}), "
            f"but at {rho} it cannot rule out true PDs {higher}.",
            MORE_DATA,
            f"the total defaults {span} neither refute the PDs nor confirm them at {rho}",
        ),
    }
    sentence, action, gist = wording[case]
    return Verdict("portfolio", STATUS_OF[case], f"{facts} {sentence}", action, gist)


def over_the_years(results: Results) -> Verdict:
    test = results.pds.level_over_years
    facts = (
        f"Over {counted(test.periods, 'period')}, the portfolio had "
        f"{counted(test.defaults, 'default')} where {test.expected_defaults:,.1f} were expected."
    )
    return _judge(test, facts, results, over_years=True)


def this_period(results: Results) -> Verdict:
    test = results.pds.level
    facts = (
        f"The portfolio had {counted(test.defaults, 'default')} among "
        f"{counted(test.obligors, 'obligor')} ({percent(test.defaults / test.obligors)}) "
        f"against a PD of {percent(test.expected_defaults / test.obligors)}."
    )
    verdict = _judge(test, facts, results, over_years=False)
    if not results.pds.has_years:
        return verdict
    if verdict.status not in ALARMS:
        return verdict._replace(minor=True)  # the years decide
    years = over_the_years(results).status
    within_the_cycle = level_case(test, results, over_years=False) == "bad years or too low"
    if years in ("red", verdict.status) or (years == "green" and within_the_cycle):
        return verdict._replace(explained_by=OVER_YEARS)
    return verdict


def _portfolio(results: Results) -> Iterator[Verdict]:
    yield this_period(results)


def _correlation(results: Results) -> Iterator[Verdict]:
    estimate, setting = results.backtesting.correlation, results.pds.typical_correlation
    facts = (
        f"Over {counted(estimate.periods, 'period')}, the defaults show an asset correlation of "
        f"{estimate.asset_correlation:.3f} ({estimate.lower:.3f} to {estimate.upper:.3f}), "
        f"where the tests use {setting:.3g}."
    )
    nearest = results.pds.correlation_allowed
    if nearest is None:
        bounded = estimate.upper <= max(2 * setting, 0.01)
        ending = "" if bounded else ", but cannot rule out twice as much"
        statement = f"{facts} The history does not refute that{ending}."
        action = NO_ACTION if bounded else MORE_DATA
        yield Verdict("portfolio", "green" if bounded else "inconclusive", statement, action)
        return

    effect = "lenient" if nearest < setting else "quick to give red or green"
    statement = f"{facts} The history refutes the setting, which makes the tests too {effect}."
    gist, minor = "the default history refutes the asset correlation that the tests use", True
    try:
        used, refitted = results.pds.level_at_allowed_correlation
    except NotAssessed:
        pass
    else:
        before, after = (
            STATUS_OF[level_case(test, results, over_years=results.pds.has_years)]
            for test in (used, refitted)
        )
        minor = after in (before, "green")
        outcome = f"still be {after}" if after == before else f"be {after} instead of {before}"
        statement += (
            f" At {nearest:.3f}, the nearest value that it allows, "
            f"the level of the PDs would {outcome}."
        )
        gist += f", and without it the level of the PDs would be {after}"
    action = (
        "Justify settings.asset_correlation, or change it and run again. "
        "A history without a recession understates it."
    )
    yield Verdict("portfolio", "amber", statement, action, gist, minor=minor)


LEVEL_RULE = (
    "Amber if such an excess is significant at {level} under independence. "
    "Green if, at that correlation, true PDs {pd_multiple} times as high are ruled out at half of "
    "{level} and the binomial test had {power} power against them; "
    "or if the PDs are too high at {level}, which is called conservative."
)

CHECKS = [
    Check(
        "pd_portfolio",
        "PDs in total",
        "calibration",
        "backtesting#level-and-shape",
        "Red if the defaults are {material_ratio} times those expected, and too many at "
        "{red_level} both under independence and at {correlation}. " + LEVEL_RULE,
        _portfolio,
        leads=True,
    ),
    Check(
        "asset_correlation",
        "Asset correlation",
        "calibration",
        "backtesting#several-periods",
        "Amber if the interval from the history excludes the setting, and one of the two is "
        "{material_ratio} times the other. That moves the opinion only if the level of the PDs "
        "would fare worse without the setting. Green if the interval rules out twice the setting.",
        _correlation,
    ),
]
