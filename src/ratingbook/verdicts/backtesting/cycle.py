"""Checks of what the settings say about the cycle: does the history bear them out?"""

from collections.abc import Iterator

from ratingbook.study.results import Results
from ratingbook.study.subjects import PORTFOLIO
from ratingbook.verdicts.finding import Area, Cause, Check, Gist, Section, Verdict, action_for
from ratingbook.verdicts.status import Status
from ratingbook.wording import counted

_SECTION = Section("backtesting", "several-periods")
_NEGLIGIBLE_CORRELATION = 0.01  # lets the history confirm a setting of 0


def _correlation(results: Results) -> Iterator[Verdict]:
    estimate = results.backtesting.correlation
    assumed = results.pds.typical_correlation
    facts = (
        f"Over {counted(estimate.periods, 'period')}, the estimated asset correlation is "
        f"{estimate.asset_correlation:.3f} ({estimate.lower:.3f} to {estimate.upper:.3f}), against "
        f"{assumed:.3g} assumed in the tests."
    )
    smaller, larger = sorted([estimate.asset_correlation, assumed])
    is_material = larger >= results.bank.rules.material_ratio * smaller
    is_too_high = assumed > estimate.upper
    gist = None
    if is_material and is_too_high:
        status = Status.AMBER
        conclusion = (
            "The assumption is significantly higher, so the PDs' intervals may be too wide."
        )
    elif is_material and assumed < estimate.lower:
        status = Status.AMBER
        conclusion = "The assumption is significantly lower, so the PDs' intervals are too narrow."
        gist = Gist("Default rates vary more than the assumed asset correlation allows for.")
    elif estimate.upper <= max(2 * assumed, _NEGLIGIBLE_CORRELATION):
        status = Status.GREEN
        conclusion = "The assumption is consistent with the data."
    else:
        status = Status.INCONCLUSIVE
        conclusion = "The assumption is not rejected, but twice its value is not ruled out."
    action = (
        "Document why the assumed asset correlation is appropriate, or change it. A history "
        "without a recession understates it."
    )
    statement = f"{facts} {conclusion}"
    yield Verdict(
        PORTFOLIO, status, statement, action_for(status, action), gist, is_slight=is_too_high
    )


def _philosophy(results: Results) -> Iterator[Verdict]:
    periods, share, lower, upper = results.pds.cyclicality
    facts = (
        f"Over {counted(periods, 'period')}, the mean PD followed {share:z.0%} of the changes in "
        f"the default rate ({lower:z.0%} to {upper:z.0%})."
    )
    follows_the_cycle = share > 0.5 and lower > 0
    is_steady = share < 0.5 and upper < 1
    if results.bank.settings.philosophy == "point_in_time":
        declared = "point in time"
        other = "through the cycle"
        is_refuted = is_steady
        is_confirmed = follows_the_cycle
        effect = "too narrow"
    else:
        declared = "through the cycle"
        other = "point in time"
        is_refuted = follows_the_cycle
        is_confirmed = is_steady
        effect = "wider than necessary"

    gist = None
    if is_refuted:
        status = Status.AMBER
        conclusion = f"The PDs behave as {other}, but are tested as {declared}."
        gist = Gist(conclusion)
    elif is_confirmed:
        status = Status.GREEN
        conclusion = f"That is consistent with PDs that are {declared}."
    else:
        status = Status.INCONCLUSIVE
        conclusion = f"That does not settle whether the PDs are {declared}."
    action = f"Confirm the rating philosophy. As tested, the PDs' intervals are {effect}."
    yield Verdict(PORTFOLIO, status, f"{facts} {conclusion}", action_for(status, action), gist)


CHECKS = [
    Check(
        name="asset_correlation",
        title="Asset correlation",
        area=Area.CALIBRATION,
        cause=Cause("CAL-CORRELATION", "Assumed asset correlation"),
        section=_SECTION,
        rule=(
            "Amber if the interval from the history excludes the assumed value, and one of the "
            "two is {material_ratio} times the other. That moves the opinion only if the assumed "
            "value is too low. Green if the interval rules out twice the assumed value."
        ),
        judge=_correlation,
    ),
    Check(
        name="philosophy",
        title="Rating philosophy",
        area=Area.CALIBRATION,
        cause=Cause("CAL-PHILOSOPHY", "Rating philosophy"),
        section=_SECTION,
        rule=(
            "The mean PD should follow none of the default rate's changes if it is through the "
            "cycle, and all if it is point in time. Amber if the share is nearer the other kind "
            "and its interval excludes the declared one. Green if it is the other way round."
        ),
        judge=_philosophy,
    ),
]
