"""From records to cohorts: the same rules as in `ratingbook.bank.cohorts.members`.

Either function ends with the step ``members``: a row for each obligor in each ``period``, with the
columns of its rating, whether the period ``is_closed``, and whether it ``defaulted`` or had a
``technical`` default.
"""

from ratingbook.bank.cohorts.calendar import DAYS_EARLY, Calendar
from ratingbook.bank.cohorts.history import TIES
from ratingbook.bank.cohorts.warehouse.records import WITHDRAWN, Warehouse
from ratingbook.bank.cohorts.warehouse.remote import one_if


def history_steps(warehouse: Warehouse) -> str:
    """Events or snapshots, with a cohort on one day of each year."""
    steps = [_windows(warehouse), _ratings(warehouse), _spells(warehouse), _standing(warehouse)]
    return ",".join([*steps, _members(warehouse)])


def cohort_date(calendar: Calendar, year: str, months: int = 0) -> str:
    """So many months after the cohort date of a year."""
    years, month, day, back = calendar.after(months)
    date = f"MAKE_DATE({year} + {years}, {month}, {day})"
    return f"({date} - {back})" if back else date


def _counting(name: str, size: int) -> str:
    """A table of the numbers from 0, in a form that every engine knows."""
    numbers = ", ".join(f"({number})" for number in range(size))
    return f"(VALUES {numbers}) AS all_{name}({name})"


def _windows(warehouse: Warehouse) -> str:
    """Each cohort's start and end. A date without a snapshot takes the latest just before it."""
    calendar = warehouse.calendar
    is_real = "is_usable AND NOT COALESCE(is_technical, FALSE)"
    is_dated_ahead = "own_default > held_on" if "defaulted_on" in warehouse.ratings else "FALSE"
    last_on = warehouse.given_until or "MAX(held_on)"
    has_defaults = "TRUE" if warehouse.has_default_dates else "MAX(has_default) = 1"
    if warehouse.rows == "snapshots":
        is_observed = f"AND held_on <= {last_on}" if warehouse.given_until else ""
        start_on = f"""MAX(CASE WHEN is_snapshot = 1 {is_observed}
            AND held_on BETWEEN start_due - {DAYS_EARLY} AND start_due THEN held_on END)"""
        closing = f"""MAX(CASE WHEN is_snapshot = 1
            AND held_on BETWEEN end_due - {DAYS_EARLY} AND end_due THEN held_on END)"""
        end_on = f"COALESCE({closing}, end_due)"
        # A column of default dates outlasts the snapshots only if it was filled in afterwards.
        is_known = f"({closing} IS NOT NULL OR MAX(is_dated_ahead) = 1)"
    else:
        start_on = "CASE WHEN start_due >= MIN(held_on) THEN start_due END"
        end_on = "end_due"
        is_known = "TRUE"
    if warehouse.default_list:
        is_known = "TRUE"
    return f"""
        calendar AS (
            SELECT in_year, {cohort_date(calendar, "in_year")} AS start_due,
                {cohort_date(calendar, "in_year", calendar.horizon)} AS end_due
            FROM (
                SELECT 1900 + 10 * tens + ones AS in_year
                FROM {_counting("tens", 20)} CROSS JOIN {_counting("ones", 10)}
            ) AS years
        ),
        days AS (
            SELECT held_on, MAX({one_if("is_rating")}) AS has_ratings,
                MAX({one_if(f"is_usable AND state <> {warehouse.in_default}")}) AS is_snapshot,
                MAX({one_if(f"{is_real} AND state = {warehouse.in_default}")}) AS has_default,
                MAX({one_if(is_dated_ahead)}) AS is_dated_ahead
            FROM records WHERE held_on IS NOT NULL AND (is_rating OR {is_real}) GROUP BY held_on
        ),
        every_window AS (
            SELECT in_year, start_due, end_due, {start_on} AS start_on, {end_on} AS end_on,
                {last_on} AS last_on, {has_defaults} AS has_defaults, {is_known} AS is_known
            FROM calendar CROSS JOIN days GROUP BY in_year, start_due, end_due
        ),
        windows AS (SELECT * FROM every_window WHERE start_on <= last_on)"""


def _ratings(warehouse: Warehouse) -> str:
    """The records that give a state. A technical default gives none."""
    gives_a_state = (
        f"is_usable AND NOT (COALESCE(is_technical, FALSE) AND state = {warehouse.in_default})"
    )
    if warehouse.rows != "snapshots":
        return f"ratings AS (SELECT * FROM records WHERE {gives_a_state})"

    # Between cohort dates, only those snapshots matter that may tell of a default.
    needed = [
        "near_on IS NOT NULL",
        f"state = {warehouse.in_default}",
        f"COALESCE(label_state, -1) NOT BETWEEN 0 AND {warehouse.in_default - 1}",
        "is_technical",
    ]
    if "defaulted_on" in warehouse.ratings:
        needed.append("own_default IS NOT NULL")
    defaulters = ""
    if warehouse.default_list:
        defaulters = """LEFT JOIN (SELECT DISTINCT obligor AS defaulter FROM listed) AS defaulters
            ON defaulter = obligor"""
        needed.append("defaulter IS NOT NULL")
    return f"""
        near_days AS (
            SELECT DISTINCT due - early AS near_on
            FROM (SELECT start_due AS due FROM calendar UNION SELECT end_due FROM calendar) AS dues
            CROSS JOIN {_counting("early", DAYS_EARLY + 1)}
        ),
        ratings AS (
            SELECT records.* FROM records LEFT JOIN near_days ON near_on = held_on {defaulters}
            WHERE {gives_a_state} AND ({" OR ".join(needed)})
        )"""


def _spells(warehouse: Warehouse) -> str:
    """The record that counts on each day, until it is replaced, and the next default after it.

    The row of a default seldom repeats the segment, or why the last rating was excluded. So each
    gets the last that were known.
    """
    table = warehouse.ratings
    remembered = {"reason": f"({warehouse.performs} OR reason IS NOT NULL)"}
    if "segment" in table:
        remembered["segment"] = "segment IS NOT NULL"
    days_known = ", ".join(
        f"""MAX(CASE WHEN {is_known} THEN held_on END) OVER (PARTITION BY obligor ORDER BY held_on)
            AS {name}_known_on"""
        for name, is_known in remembered.items()
    )
    ties = ["state", *(name for name in TIES if name in table), "is_rating"]
    worst_first = ", ".join(f"{name} DESC NULLS LAST" for name in ties)
    last_known = ", ".join(
        f"""FIRST_VALUE({name}) OVER (PARTITION BY obligor, {name}_known_on
            ORDER BY {one_if(is_known)} DESC, {worst_first}) AS last_{name}"""
        for name, is_known in remembered.items()
    )
    return f"""
        dated AS (SELECT *, {days_known} FROM ratings),
        ranked AS (
            SELECT *, {last_known},
                ROW_NUMBER() OVER (PARTITION BY obligor, held_on ORDER BY {worst_first}) AS place
            FROM dated
        ),
        spells AS (
            SELECT *,
                LAG(held_on) OVER (PARTITION BY obligor ORDER BY held_on DESC) AS replaced_on,
                MIN(CASE WHEN state = {warehouse.in_default} THEN held_on END) OVER (
                    PARTITION BY obligor ORDER BY held_on DESC
                    ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING
                ) AS next_default
            FROM ranked WHERE place = 1
        )"""


def _standing(warehouse: Warehouse) -> str:
    """Each obligor's latest rating at the start and at the end of each window.

    Where most obligors of an earlier snapshot return by that day, as in daily ones, the others
    have left.
    """
    ends = """
        ends AS (
            SELECT *, CASE WHEN is_start THEN start_on ELSE end_on END AS as_of,
                CASE WHEN is_start THEN start_due ELSE end_due END AS due
            FROM windows CROSS JOIN (SELECT TRUE AS is_start UNION ALL SELECT FALSE) AS both_ends
        )"""
    stands = "COALESCE(replaced_on > as_of, TRUE)"
    if warehouse.rows != "snapshots":
        return (
            f"{ends}, standing AS (SELECT * FROM spells JOIN ends ON held_on <= as_of AND {stands})"
        )
    return f"""{ends},
        candidates AS (
            SELECT *,
                AVG(CASE WHEN state <> {warehouse.in_default} THEN {one_if("replaced_on <= as_of")}
                    END) OVER (PARTITION BY in_year, is_start, held_on) AS share_returning
            FROM spells JOIN ends ON held_on BETWEEN due - {DAYS_EARLY} AND as_of
        ),
        standing AS (
            SELECT * FROM candidates WHERE {stands} AND COALESCE(share_returning, 0) <= 0.5
        )"""


def _members(warehouse: Warehouse) -> str:
    calendar = warehouse.calendar
    is_year_end = (calendar.month, calendar.day) == (12, 31)
    period = "in_year + 1" if is_year_end else "start_due"
    rated_on = "COALESCE(rated_on, held_on)" if "rated_on" in warehouse.ratings else "held_on"
    technical_step = ""
    technical_join = ""
    technical = "0"
    if warehouse.knows_technical:
        # A marked row dates a technical default, unless it has a default date for that.
        dates_it = "TRUE"
        if "defaulted_on" in warehouse.ratings:
            dates_it = f"(own_default IS NULL OR state = {warehouse.in_default})"
        technical_step = f"""
            technical_defaults AS (
                SELECT DISTINCT obligor AS marked_obligor, in_year AS marked_year
                FROM records JOIN windows ON held_on > start_on AND held_on <= end_on
                WHERE is_technical AND {dates_it}
            ),"""
        technical_join = (
            "LEFT JOIN technical_defaults ON marked_obligor = obligor AND marked_year = in_year"
        )
        technical = one_if("marked_obligor IS NOT NULL")
    return f"""{technical_step}
        followed AS (
            SELECT *, MAX(CASE WHEN NOT is_start THEN state END)
                OVER (PARTITION BY obligor, in_year) AS state_at_the_end
            FROM standing
        ),
        members AS (
            SELECT followed.*, CAST({period} AS TEXT) AS period,
                COALESCE(state_at_the_end, {WITHDRAWN}) AS next_state,
                end_on <= last_on AND is_known AND has_defaults AS is_closed,
                {one_if("next_default <= end_on AND next_default <= last_on")} AS defaulted,
                {technical} AS technical,
                {one_if(f"CAST({rated_on} + INTERVAL '12' MONTH AS DATE) < start_on")} AS outdated
            FROM followed {technical_join} WHERE is_start
        )"""


def loan_steps(warehouse: Warehouse) -> str:
    """Loans, each with a window of its own.

    A year counts once all of its loans are closed or, if none does, with those that are.
    """
    own_default = "own_default" if "defaulted_on" in warehouse.ratings else "CAST(NULL AS DATE)"
    is_observed = f"is_rating AND {warehouse.performs} OR NOT is_rating"
    last_on = (
        warehouse.given_until
        or f"""(
        SELECT MAX(COALESCE({own_default}, held_on)) FROM records
        WHERE is_usable AND ({is_observed}) AND NOT COALESCE(is_technical, FALSE))"""
    )
    listed = "CAST(NULL AS DATE) AS listed_default, CAST(NULL AS DATE) AS listed_technical"
    list_join = ""
    if warehouse.default_list:
        listed = "listed_default, listed_technical"
        list_join = """LEFT JOIN (
            SELECT loan.obligor AS defaulter, loan.held_on AS since,
                MIN(CASE WHEN NOT listed.is_technical THEN listed.held_on END) AS listed_default,
                MIN(CASE WHEN listed.is_technical THEN listed.held_on END) AS listed_technical
            FROM cells AS loan
            JOIN listed ON listed.obligor = loan.obligor AND listed.held_on >= loan.held_on
            GROUP BY loan.obligor, loan.held_on
        ) AS first_listed ON defaulter = obligor AND since = held_on"""
    is_technical = "is_technical AND COALESCE(first_default <= end_on, TRUE)"
    return f"""
        rated_loans AS (
            SELECT records.*, {listed}, {last_on} AS last_on,
                {_months_after("held_on", warehouse.calendar.horizon)} AS end_on,
                CAST(CAST(EXTRACT(YEAR FROM held_on) AS INTEGER) AS TEXT) AS period
            FROM records {list_join} WHERE is_rating AND is_usable AND held_on IS NOT NULL
        ),
        loans AS (
            SELECT *, CASE WHEN listed_default < {own_default} THEN listed_default
                ELSE COALESCE({own_default}, listed_default) END AS first_default
            FROM rated_loans
        ),
        years AS (
            SELECT period AS in_year, MAX({one_if("end_on > last_on")}) AS any_open,
                MIN(MAX({one_if("end_on > last_on")})) OVER () AS all_open
            FROM rated_loans WHERE {warehouse.performs} GROUP BY period
        ),
        members AS (
            SELECT loans.*, TRUE AS is_closed,
                {one_if("NOT is_technical AND first_default BETWEEN held_on AND end_on")}
                    AS defaulted,
                {one_if(f"{is_technical} OR listed_technical <= end_on")} AS technical
            FROM loans JOIN years ON period = in_year
            WHERE end_on <= last_on AND any_open = all_open
        )"""


def _months_after(day: str, months: int) -> str:
    """As `calendar.months_after`: from a month's last day to a month's last day."""
    later = f"+ INTERVAL '{months}' MONTH AS DATE"
    return (
        f"CASE WHEN EXTRACT(DAY FROM {day} + 1) = 1 THEN CAST(({day} + 1) {later}) - 1 "
        f"ELSE CAST({day} {later}) END"
    )
