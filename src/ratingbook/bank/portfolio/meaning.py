"""Say what a portfolio's rows were taken to mean, and look for evidence against that."""

from collections.abc import Iterator

import numpy as np

from ratingbook.bank.cohorts.calendar import period_days
from ratingbook.bank.columns import arithmetic, unused
from ratingbook.bank.layouts.matrix import Matrix
from ratingbook.bank.portfolio.data import PortfolioData
from ratingbook.bank.portfolio.rows import PortfolioRows
from ratingbook.errors import InputError
from ratingbook.reading.audit import Objection
from ratingbook.reading.preview import MOST_ROWS, Preview
from ratingbook.wording import counted, listing

_ROWS_OF_A_HISTORY = 100_000


def describe(raw: PortfolioRows) -> list[str]:
    """What a row is, and what a default is."""
    return [_row(raw), _default(raw)]


def objections(
    raw: PortfolioRows, portfolio: PortfolioData, preview: Preview
) -> Iterator[Objection]:
    reading = raw.reading
    is_small = reading.rows_read <= MOST_ROWS
    if reading.has_counts and is_small:
        against_the_counts = list(arithmetic.contradictions(preview, reading.roles))
        yield from against_the_counts or _other_counts(raw, preview)
    if not preview.unused:
        return
    yield from unused.hidden_grades(preview)
    if raw.timeline or portfolio.moves is not None:
        yield from _other_raters(raw, preview.longer(_ROWS_OF_A_HISTORY))
    elif not reading.has_counts and not _is_yearly(portfolio):
        yield from unused.hidden_history(preview.longer(_ROWS_OF_A_HISTORY))
    if not raw.timeline and not reading.has_counts:
        yield from unused.hidden_states(preview)
        if "obligor" not in reading and is_small:
            yield from unused.hidden_weights(preview)


def _is_yearly(portfolio: PortfolioData) -> bool:
    """Whether there are periods, and they lie so far apart that no flag could be tested."""
    return len(portfolio.periods) > 1 and bool(np.diff(portfolio.years).min() >= 1)


def _other_counts(raw: PortfolioRows, preview: Preview) -> Iterator[Objection]:
    if not preview.unused:
        return
    roles = raw.reading.roles
    counts = arithmetic.count_columns(preview)
    size = counts.get(roles.get("obligors", roles.get("survivors", -1)))
    defaults = counts.get(roles.get("defaults", -1))
    if size is None or defaults is None:  # without defaults, a guess names the column
        return
    obligors = size + defaults if "survivors" in roles else size
    yield from unused.hidden_counts(preview, obligors, defaults)


def _other_raters(raw: PortfolioRows, preview: Preview) -> Iterator[Objection]:
    role = raw.layout.date_role or "period"
    position = raw.reading.roles[role]
    codes, cells = preview.values(position)
    try:
        days = period_days(cells, raw.reading.date_column(role), raw.layout.calendar)[0]
    except InputError:
        return
    if np.isnan(days).all():  # periods without dates stand in their order
        days = np.arange(len(cells), dtype=float)
    kept = raw.omissions.kept(preview)
    yield from unused.hidden_raters(preview, np.where(kept, days[codes], np.nan))


def _row(raw: PortfolioRows) -> str:
    reading = raw.reading
    if raw.layout.rows == "events":
        return "Each row is a rating that holds until the obligor's next row."
    if raw.layout.rows == "snapshots":
        return "Each row is an obligor's rating on a reporting date."
    if isinstance(reading.table, Matrix):
        return "Each cell counts the obligors that moved from its row's grade to its column's."
    keys = [role for role in ("grade", "segment", "period") if role in reading]
    if reading.has_counts:
        within = f" of a {listing(keys, quote=False)}" if keys else ""
        sentence = f"Each row counts the obligors{within}"
        if "survivors" in reading:
            return f'{sentence}: "{reading.heading("survivors")}" plus the defaults.'
        return f"{sentence}."
    return (
        "Each row is one obligor in one period."
        if "period" in reading
        else "Each row is one obligor."
    )


def _default(raw: PortfolioRows) -> str:
    reading = raw.reading
    months = counted(raw.settings.horizon_months, "month")
    if not raw.has_outcomes:
        return "Nothing in it was read as a default."
    if raw.timeline:
        sources = ["a default grade"]
        if "default_state" in reading:
            sources = [f'a row flagged in "{reading.heading("default_state")}"']
        return (
            f"A default is {' or '.join([*sources, *_dates(raw)])}. It counts in the yearly "
            f"cohort that started up to {months} before."
        )
    if raw.outcomes_from_dates:
        return f"A default is {' or '.join(_dates(raw))} within {months} of the rating."
    if isinstance(reading.table, Matrix):
        return f"A default is a move to default within {months}."
    if "default" in reading:
        return f'"{reading.heading("default")}" marks a default within {months} of the rating.'
    if "defaults" in reading:
        return f'"{reading.heading("defaults")}" counts those that defaulted within {months}.'
    return f'"{reading.heading("default_rate")}" is the share that defaulted within {months}.'


def _dates(raw: PortfolioRows) -> list[str]:
    sources = []
    if "defaulted_on" in raw.reading:
        sources.append(f'a date in "{raw.reading.heading("defaulted_on")}"')
    if raw.settings.default_list:
        sources.append("a date in the list of defaults")
    return sources
