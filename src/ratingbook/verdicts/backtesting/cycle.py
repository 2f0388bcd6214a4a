"""Checks of what the settings say about the cycle: does the history bear them out?"""

from collections.abc import Iterator

from ratingbook.study.results import Results
from ratingbook.verdicts.finding import Check, Verdict, action_for
from ratingbook.wording import counted


def _correlation(results: Results) -> Iterator[Verdict]:
    found, setting = results.backtesting.correlation, results.pds.typical_correlation
    facts = (
        f"Over {counted(found.periods, 'period')}, the defaults show an asset correlation of "
        f"{found.asset_correlation:.3f} ({found.lower:.3f} to {found.upper:.3f}), "
        f"where the setting is {setting:.3g}."
    )
    low, high = sorted([found.asset_correlation, setting])
    too_high = setting > found.upper
    if (too_high or setting < found.lower) and high >= results.bank.rules.material_ratio * low:
        status = "amber"
        ending = f"refutes it, so the PDs' intervals are too {'wide' if too_high else 'narrow'}"
    elif found.upper <= max(2 * setting, 0.01):
        status, ending = "green", "does not refute it"
    else:
        status, ending = "inconclusive", "does not refute it, but cannot rule out twice as much"
    action = action_for(
        status,
        "Justify settings.asset_correlation, or change it and run again. "
        "A history without a recession understates it.",
    )
    gist = "default rates swing more than the asset correlation allows for" * (not too_high)
    statement = f"{facts} The history {ending}."
    yield Verdict("portfolio", status, statement, action, gist, minor=too_high)


def _philosophy(results: Results) -> Iterator[Verdict]:
    found, foresees = results.pds.cyclicality, results.bank.settings.philosophy == "point_in_time"
    declared, other = "through the cycle", "point in time"
    share, lower, upper = found[1:]
    if foresees:
        declared, other, share, lower, upper = other, declared, 1 - share, 1 - upper, 1 - lower
    if share > 0.5 and lower > 0:
        status, ending = "amber", f"They behave as {other}, but are declared {declared}"
    elif share < 0.5 and upper < 1:
        status, ending = "green", f"That fits PDs that are {declared}, as declared"
    else:
        status, ending = "inconclusive", f"That does not settle whether they are {declared}"
    statement = (
        f"Over {counted(found.periods, 'period')}, the mean PD followed {found.share:z.0%} of the "
        f"swings in the default rate ({found.lower:z.0%} to {found.upper:z.0%}). {ending}."
    )
    effect = "too narrow" if foresees else "wider than they need be"
    action = action_for(status, f"Check settings.philosophy: the PDs' intervals are {effect}.")
    gist = f"the PDs behave as {other}, but are declared {declared}"
    yield Verdict("portfolio", status, statement, action, gist)


CHECKS = [
    Check(
        "asset_correlation",
        "Asset correlation",
        "calibration",
        "backtesting#several-periods",
        "Amber if the interval from the history excludes the setting, and one of the two is "
        "{material_ratio} times the other. That moves the opinion only if the setting is too low. "
        "Green if the interval rules out twice the setting.",
        _correlation,
    ),
    Check(
        "philosophy",
        "Rating philosophy",
        "calibration",
        "backtesting#several-periods",
        "The mean PD should follow none of the default rate's swings if it is through the cycle, "
        "and all if it is point in time. Amber if the share is nearer the other kind and its "
        "interval excludes the declared one. Green if it is the other way round.",
        _philosophy,
    ),
]
