"""Give each row of a portfolio file its use, or the reason why it has none."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ratingbook.bank.cohorts.ledger import TECHNICAL
from ratingbook.bank.grades.states import Exit
from ratingbook.bank.portfolio.condensing import filled
from ratingbook.bank.portfolio.periods import Periods, under_validation
from ratingbook.bank.portfolio.rows import PortfolioRows
from ratingbook.errors import InputError
from ratingbook.methods.core.checks import Array
from ratingbook.reading.account import TOTAL, USED, Line, Omission, OmissionKind

_EARLIER = Omission("in earlier periods, used for trends", OmissionKind.EARLIER)
_LATER = Omission("in later periods")
_OPEN = Omission("in open windows")
_TOO_EARLY = Omission("before the first period")
_DEFAULTS_AFTER = Omission("defaults dated after the window")
_DEFAULTS_SO_FAR = Omission("defaults in the open window")


def reasons_left_out(raw: PortfolioRows, aside: dict[int, Exit]) -> Array:
    """For each row the code of its reason, which is 0 if it is sound and has a grade."""
    frame = raw.frame
    codes = {exit: raw.reading.code_of(exit.omission) for exit in (Exit.IN_DEFAULT, Exit.NOT_RATED)}
    reasons = frame["reason"].to_numpy().astype(np.intp)
    if "pd" in frame:
        reasons[(reasons == 0) & (frame["pd"].to_numpy() == 1)] = codes[Exit.IN_DEFAULT]
    for grade, exit in aside.items():
        reasons[frame["grade"].to_numpy() == grade] = codes[exit]
    return reasons


def rows_to_use(
    raw: PortfolioRows, reasons: Array, periods: Periods, is_open: Array
) -> pd.DataFrame:
    """Account for every row, and return those of the usable periods."""
    reasons = _with_reasons_of_time(raw, reasons, periods, is_open)
    is_kept = (reasons == 0) | (reasons == raw.reading.code_of(_EARLIER))
    past = raw.frame.drop(columns=["reason", "rows", "start", "mistaken"], errors="ignore")
    if not is_kept.all():
        past = past[is_kept].copy()
    _draw_up(raw, past, reasons, periods)
    return past


def _with_reasons_of_time(
    raw: PortfolioRows, reasons: Array, periods: Periods, is_open: Array
) -> Array:
    reading = raw.reading
    earlier = reading.code_of(_EARLIER)
    later = reading.code_of(_LATER)
    still_open = reading.code_of(_OPEN)
    too_early = reading.code_of(_TOO_EARLY)
    is_sound = reasons == 0
    if "period" in raw.frame:
        period = raw.frame["period"].to_numpy()
        reasons[is_sound & ~under_validation(raw.frame, periods)] = earlier
        is_unusable = is_sound & ~periods.usable[period]
        reasons[is_unusable] = later
        if raw.has_outcomes:
            reasons[is_unusable & ~periods.closed[period]] = still_open
        reasons[is_sound & (period < periods.first)] = too_early
    reasons[is_sound & is_open] = still_open
    return reasons


def _draw_up(raw: PortfolioRows, past: pd.DataFrame, reasons: Array, periods: Periods) -> None:
    """The obligors in use are counted in `past`, which the analyses receive, so a loss shows."""
    reading = raw.reading
    frame = raw.frame
    amounts = (frame["rows"].to_numpy(), frame["obligors"].to_numpy(), raw.stated_defaults(frame))
    sums = [np.bincount(reasons, filled(each), len(reading.reasons)) for each in amounts]
    lines = {each[0]: Line(*each) for each in zip(reading.reasons, *sums, strict=True)}

    obligors = past["obligors"].to_numpy()
    has_outcomes = periods.has_outcomes and "defaults" in past
    defaults = past["defaults"].to_numpy() if has_outcomes else np.zeros_like(obligors)
    is_current = under_validation(past, periods)
    for reason, is_own in ((USED, is_current), (_EARLIER, ~is_current)):
        lines[reason] = lines[reason]._replace(
            obligors=obligors.sum(where=is_own), defaults=defaults.sum(where=is_own)
        )
    used = lines.pop(USED)

    not_counted = filled(raw.stated_defaults(past)).sum(where=defaults == 0)
    left_out = [
        Line(TOTAL, len(raw.totals)),
        *lines.values(),
        Line(TECHNICAL, obligors=0, defaults=np.sum(frame.get("mistaken", 0))),
        Line(
            _DEFAULTS_AFTER if has_outcomes else _DEFAULTS_SO_FAR, obligors=0, defaults=not_counted
        ),
    ]
    account = reading.reconcile(left_out, used)
    if not used.obligors:
        raise InputError(f"{reading.name} has no obligors: every count is 0. Check the export.")
    reading.account = replace(
        account, obligors_read=raw.obligors_read, defaults_read=raw.defaults_read
    )
