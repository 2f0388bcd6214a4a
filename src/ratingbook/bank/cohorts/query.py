"""The rules of a cohort as SQL, which serves the local run and a warehouse alike.

The query starts from a table ``ratings`` with ``obligor``, ``held_on``, ``state`` and any further
columns. A state is a grade's position from 0, `WITHDRAWN`, or the number of grades for a default.
Dated defaults from elsewhere are rows of it too.
"""

from collections.abc import Sequence

from ratingbook.bank.cohorts.calendar import DAYS_EARLY, Calendar
from ratingbook.reading.cells.dates import iso

WITHDRAWN = -1
TIES = ("pd", "exposure")

_DIGITS = " UNION ALL ".join(f"SELECT {digit} AS digit" for digit in range(10))


def window_tables(calendar: Calendar, until: int | None, default: int, *, snapshots: bool) -> str:
    """The table ``windows``: a century of cohort dates up to the end of the observation.

    A date without a snapshot takes the latest of the few days before it.
    ``followed`` says that the ratings at the window's end are known.
    """
    last = "MAX(held_on) AS last_on FROM ratings"
    if until is not None:
        last = f"DATE '{iso(until)}' AS last_on"
    calendar_tables = f"""
        digits AS ({_DIGITS}),
        observed AS (SELECT {last}),
        years AS (
            SELECT last_on,
                CAST(EXTRACT(YEAR FROM last_on) AS INTEGER)
                    - 10 * tens.digit - ones.digit AS in_year
            FROM observed CROSS JOIN digits AS tens CROSS JOIN digits AS ones
        ),
        calendar AS (
            SELECT in_year, last_on, {date(calendar, 0)} AS start_on,
                {date(calendar, calendar.horizon)} AS end_on
            FROM years
        )"""
    if not snapshots:
        return f"""{calendar_tables},
        windows AS (
            SELECT in_year, last_on, start_on, end_on, TRUE AS followed
            FROM calendar WHERE start_on <= last_on
        )"""
    return f"""{calendar_tables},
        snapshots AS (SELECT DISTINCT held_on FROM ratings WHERE state <> {default}),
        windows AS (
            SELECT in_year, last_on, MAX(opening.held_on) AS start_on,
                COALESCE(MAX(closing.held_on), end_on) AS end_on,
                MAX(closing.held_on) IS NOT NULL AS followed
            FROM calendar
            JOIN snapshots AS opening
                ON start_on BETWEEN opening.held_on AND opening.held_on + {DAYS_EARLY}
            LEFT JOIN snapshots AS closing
                ON end_on BETWEEN closing.held_on AND closing.held_on + {DAYS_EARLY}
            WHERE opening.held_on <= last_on
            GROUP BY in_year, last_on, calendar.end_on
        )"""


def member_tables(default: int, ties: Sequence[str] | None, *, snapshots: bool) -> str:
    """The table ``members``, from ``ratings`` and ``windows``: everyone on each cohort date.

    The worst rating of a day counts, and of two in one grade that with the highest `ties`.
    None says that no obligor has two rows on a day, which saves the sorting.
    ``defaulted_on`` is the first default after the cohort date, which may lie past the window.
    """
    order = ", ".join(f"{name} DESC NULLS LAST" for name in ["state", *(ties or ())])
    place = f"ROW_NUMBER() OVER (PARTITION BY obligor, held_on ORDER BY {order}) AS place"
    place = "1 AS place" if ties is None else place
    if snapshots:
        standing = f"""
        ranked AS (SELECT ratings.*, {place} FROM ratings JOIN dates ON held_on = as_of),
        standing AS (SELECT held_on AS as_of, ranked.* FROM ranked WHERE place = 1)"""
    else:
        standing = f"""
        ranked AS (SELECT ratings.*, {place} FROM ratings),
        spells AS (
            SELECT ranked.*,
                LEAD(held_on) OVER (PARTITION BY obligor ORDER BY held_on) AS replaced_on
            FROM ranked WHERE place = 1
        ),
        standing AS (
            SELECT as_of, spells.* FROM spells
            JOIN dates ON held_on <= as_of AND as_of < COALESCE(replaced_on, DATE '9999-12-31')
        )"""
    return f"""
        dates AS (SELECT start_on AS as_of FROM windows UNION SELECT end_on FROM windows),
        {standing},
        default_days AS (SELECT DISTINCT obligor, held_on FROM ratings WHERE state = {default}),
        defaults AS (
            SELECT obligor, start_on, MIN(held_on) <= start_on AS defaulted_before,
                MIN(CASE WHEN held_on > start_on AND held_on <= last_on THEN held_on END)
                    AS defaulted_on
            FROM default_days CROSS JOIN windows GROUP BY obligor, start_on
        ),
        members AS (
            SELECT windows.*, opening.*, defaulted_before, defaults.defaulted_on,
                CASE WHEN defaults.defaulted_on <= end_on THEN 1 ELSE 0 END AS defaulted,
                COALESCE(closing.state, {WITHDRAWN}) AS next_state
            FROM windows
            JOIN standing AS opening ON opening.as_of = windows.start_on
            LEFT JOIN standing AS closing
                ON closing.obligor = opening.obligor AND closing.as_of = windows.end_on
            LEFT JOIN defaults
                ON defaults.obligor = opening.obligor AND defaults.start_on = windows.start_on
        )"""


def performing(default: int) -> str:
    return f"state BETWEEN 0 AND {default - 1}"


def date(calendar: Calendar, months: int) -> str:
    """So many months after the cohort date of ``in_year``."""
    years, month, day, back = calendar.after(months)
    return f"MAKE_DATE(in_year + {years}, {month}, {day}){' - 1' if back else ''}"
