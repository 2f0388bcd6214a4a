"""The rules of a cohort as SQL, which serves the local run and a warehouse alike.

The query starts from a table ``ratings`` with ``obligor``, ``held_on``, ``state`` and any further
columns. A state is a grade's position from 0, the number of grades for a default, or negative
for no rating. Dated defaults from elsewhere are rows of it too.
"""

from collections.abc import Sequence

from ratingbook.bank.cohorts.calendar import DAYS_EARLY, Calendar
from ratingbook.reading.cells.dates import iso

WITHDRAWN, OTHER_MODEL = -1, -2
TIES = ("pd", "exposure")
LIVES = "SELECT obligor, MIN(held_on) AS first_on, MAX(held_on) AS latest_on FROM seen GROUP BY 1"
MISSED_REMEDY = (
    "Check that it is complete, and that all of its rows are dated on the cohort date "
    f"or up to {DAYS_EARLY} days before."
)

_SHORTLY = 35  # days, so as to reach the neighbouring monthly snapshots
_MATERIAL_PERCENT = 1
_DIGITS = " UNION ALL ".join(f"SELECT {digit} AS digit" for digit in range(10))
_ALL_STAND = " standing AS (SELECT * FROM ranked WHERE place = 1)"
_LATEST = """
        early AS (
            SELECT own.obligor, own.as_of, own.held_on, own.state,
                MAX(CASE WHEN other.held_on > own.held_on THEN 1 ELSE 0 END) AS comes_back
            FROM ranked AS own
            JOIN ranked AS other ON other.obligor = own.obligor AND other.as_of = own.as_of
            WHERE own.held_on < own.as_of AND own.place = 1
            GROUP BY own.obligor, own.as_of, own.held_on, own.state
        ),
        daily AS (
            SELECT held_on FROM early WHERE state <> {default}
            GROUP BY held_on HAVING 2 * SUM(comes_back) > COUNT(*)
        ),
        outdated AS (
            SELECT early.* FROM early LEFT JOIN daily ON daily.held_on = early.held_on
            WHERE comes_back = 1 OR daily.held_on IS NOT NULL
        ),
        standing AS (
            SELECT * FROM ranked WHERE place = 1 AND NOT EXISTS (
                SELECT 1 FROM outdated
                WHERE outdated.obligor = ranked.obligor AND outdated.held_on = ranked.held_on
            )
        )"""


def window_tables(calendar: Calendar, until: int | None, default: int, *, snapshots: bool) -> str:
    """The table ``windows``: a century of cohort dates up to the end of the observation.

    A date without a snapshot takes the latest of the few days before it, which begin on
    ``start_from`` and ``end_from``.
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
                MAX(closing.held_on) IS NOT NULL AS followed,
                calendar.start_on - {DAYS_EARLY} AS start_from,
                calendar.end_on - {DAYS_EARLY} AS end_from
            FROM calendar
            JOIN snapshots AS opening
                ON start_on BETWEEN opening.held_on AND opening.held_on + {DAYS_EARLY}
            LEFT JOIN snapshots AS closing
                ON end_on BETWEEN closing.held_on AND closing.held_on + {DAYS_EARLY}
            WHERE opening.held_on <= last_on
            GROUP BY in_year, last_on, calendar.start_on, calendar.end_on
        )"""


def member_tables(
    default: int, ties: Sequence[str] | None, *, snapshots: bool, early: bool = True
) -> str:
    """The table ``members``, from ``ratings`` and ``windows``: everyone on each cohort date.

    The worst rating of a day counts, and of two in one grade that with the highest `ties`.
    None says that no obligor has two rows on a day, which saves the sorting.
    ``defaulted_on`` is the first default after the cohort date, which may lie past the window.

    Of the snapshots in the few days up to a date, an obligor's latest counts. But where most
    obligors of a day return on a later one, as in daily snapshots, the others have left.
    Unless some are `early`, within those few days of another snapshot, that search is saved.
    """
    order = ", ".join(f"{name} DESC NULLS LAST" for name in ["state", *(ties or ())])
    place = f"ROW_NUMBER() OVER (PARTITION BY obligor, held_on ORDER BY {order}) AS place"
    place = "1 AS place" if ties is None else place
    if snapshots:
        standing = f"""
        bounds AS (
            SELECT start_on AS as_of, start_from AS earliest FROM windows
            UNION SELECT end_on, end_from FROM windows
        ),
        days AS (
            SELECT DISTINCT as_of, as_of - digit AS taken_on
            FROM bounds JOIN ({_DIGITS}) AS steps ON as_of - digit >= earliest
        ),
        ranked AS (SELECT as_of, ratings.*, {place} FROM ratings JOIN days ON held_on = taken_on),
        {_LATEST.format(default=default) if early else _ALL_STAND}"""
    else:
        standing = f"""
        dates AS (SELECT start_on AS as_of FROM windows UNION SELECT end_on FROM windows),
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


def missed_tables(members: str) -> str:
    """The table ``missed``: a note for each cohort date that many obligors' snapshots miss.

    They have rows shortly before and after it, or on both sides and on no cohort date at all.
    ``seen`` holds the obligor and date of every snapshot, and ``lives`` is `LIVES`.
    Each note is the fact of a doubt, whose remedy is `MISSED_REMEDY`.
    """
    return f"""
        absences AS (
            SELECT obligor, start_on FROM lives
            JOIN windows ON first_on < start_on AND start_on < latest_on
            WHERE NOT EXISTS (
                SELECT 1 FROM {members} AS kept
                WHERE kept.obligor = lives.obligor AND kept.in_year = windows.in_year
            )
        ),
        near_misses AS (
            SELECT seen.obligor, start_on FROM absences
            JOIN seen ON seen.obligor = absences.obligor
            WHERE held_on BETWEEN start_on - {_SHORTLY} AND start_on + {_SHORTLY}
            GROUP BY seen.obligor, start_on
            HAVING MIN(held_on) < start_on AND MAX(held_on) > start_on
            UNION
            SELECT obligor, start_on FROM absences
            WHERE NOT EXISTS (SELECT 1 FROM {members} AS kept WHERE kept.obligor = absences.obligor)
        ),
        sizes AS (SELECT start_on, COUNT(*) AS present FROM {members} GROUP BY start_on),
        missed AS (
            SELECT 'The snapshot of ' || CAST(sizes.start_on AS TEXT) || ' lacks '
                || CAST(COUNT(*) AS TEXT) || ' obligors that have rows before and after it, so '
                || 'they are not in its cohort.' AS note
            FROM near_misses JOIN sizes ON sizes.start_on = near_misses.start_on
            GROUP BY sizes.start_on, present
            HAVING COUNT(*) > 1 AND 100 * COUNT(*) > {_MATERIAL_PERCENT} * present
        )"""


def months_after(day: str, months: int) -> str:
    """As `calendar.months_after`: from a month's last day to a month's last day."""
    later = f"+ INTERVAL '{months}' MONTH AS DATE"
    return (
        f"CASE WHEN EXTRACT(DAY FROM {day} + 1) = 1 THEN CAST(({day} + 1) {later}) - 1 "
        f"ELSE CAST({day} {later}) END"
    )


def performing(default: int) -> str:
    return f"state BETWEEN 0 AND {default - 1}"


def date(calendar: Calendar, months: int) -> str:
    """So many months after the cohort date of ``in_year``."""
    years, month, day, back = calendar.after(months)
    return f"MAKE_DATE(in_year + {years}, {month}, {day}){' - 1' if back else ''}"
