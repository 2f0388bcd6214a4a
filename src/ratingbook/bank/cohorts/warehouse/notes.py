"""Queries for what the local run would doubt, and the counts alone do not show."""

from collections.abc import Iterator

from ratingbook.bank.cohorts.calendar import DAYS_EARLY
from ratingbook.bank.cohorts.doubts import MATERIAL_PERCENT, MISSED_REMEDY, SHORTLY
from ratingbook.bank.cohorts.warehouse.members import cohort_date
from ratingbook.bank.cohorts.warehouse.records import Warehouse
from ratingbook.bank.cohorts.warehouse.remote import Remote, literal, one_if
from ratingbook.bank.portfolio.omissions import unconfirmed_kind, unmet_exclusion
from ratingbook.reading.audit import Doubt

_NO_DEFAULT = Doubt(
    "The rating history holds no default, so only the ex-ante analyses were run.",
    "Name the default grade under portfolio.in_default, or give a default_list, "
    "and make the query anew.",
)
_END_IS_GUESSED = Doubt(
    "Defaults are taken as observed until the latest date given.",
    "One stray date would close an open window, so set portfolio.observed_until "
    "and make the query anew.",
)
_DEFAULTERS_OUTSIDE = Doubt(
    "Most defaulters are in no cohort before their default, so their defaults enter no test.",
    "Check portfolio.cohort_date and portfolio.rows.",
)


def notes(warehouse: Warehouse, dialect: str) -> Iterator[str]:
    """Each gives a ``note`` and a ``remedy``, or no row."""
    yield from _exclusions(warehouse)
    for table in warehouse.tables:
        yield from _time_zones(table, dialect)
    yield from _observation(warehouse)
    if warehouse.rows != "obligors":
        yield _defaulters_outside(warehouse)
    if warehouse.rows == "snapshots":
        yield _incomplete_snapshots(warehouse)
    if warehouse.default_list:
        yield _strangers(warehouse)


def _note(doubt: Doubt, condition: str, source: str) -> str:
    """The condition is one on aggregates of the source."""
    return f"""
        SELECT {literal(doubt.fact)} AS note, {literal(doubt.remedy)} AS remedy
        FROM (SELECT {condition} AS holds FROM {source}) AS test WHERE holds"""


def _exclusions(warehouse: Warehouse) -> Iterator[str]:
    table = warehouse.ratings
    for reason in table.rules:
        meeting = f"{table.name} WHERE {table.meets(reason)}"
        yield _note(unmet_exclusion(reason), "COUNT(*) = 0", meeting)
        doubt = unconfirmed_kind(reason, warehouse.settings)
        if doubt:
            yield _note(doubt, "COUNT(*) > 0", meeting)


def _time_zones(table: Remote, dialect: str) -> Iterator[str]:
    """Times whose day depends on the connection."""
    zone_shows_as = ":" if dialect == "spark" else ":.*[+-]"  # Spark's text hides the zone
    for role in ("period", "rated_on", "defaulted_on"):
        if role not in table or role in table.zones:
            continue
        doubt = Doubt(
            f'"{table.columns[role]}" of {table.file} holds times with a time zone. '
            "Their dates were taken in the zone of the connection to the database.",
            "Give the warehouse a view with dates, or ratingbook sql a Parquet sample "
            "that has the zone.",
        )
        text = table.cast(role, "TEXT")
        has_a_zone = f"REGEXP_MATCHES({text}, '{zone_shows_as}') AND {text} NOT LIKE '%00:00:00%'"
        yield _note(doubt, "COUNT(*) > 0", f"{table.name} WHERE {has_a_zone}")


def _observation(warehouse: Warehouse) -> Iterator[str]:
    if not warehouse.has_default_dates:
        yield _note(_NO_DEFAULT, "MAX(has_default) = 0", "days")
    if warehouse.given_until:
        return
    if warehouse.rows == "snapshots":
        last_snapshot = "MAX(CASE WHEN has_ratings = 1 THEN held_on END)"
        yield _note(_END_IS_GUESSED, f"{last_snapshot} < MAX(held_on)", "days")
    elif warehouse.has_default_dates:
        yield f"""SELECT {literal(_END_IS_GUESSED.fact)} AS note,
            {literal(_END_IS_GUESSED.remedy)} AS remedy"""
    else:
        yield _note(_END_IS_GUESSED, "MAX(has_default) = 1", "days")


def _defaulters_outside(warehouse: Warehouse) -> str:
    defaulters = f"""(
        SELECT COUNT(DISTINCT obligor) FROM records
        WHERE is_usable AND state = {warehouse.in_default} AND NOT COALESCE(is_technical, FALSE))"""
    counted = f"members WHERE defaulted = 1 AND {warehouse.performs}"
    return _note(_DEFAULTERS_OUTSIDE, f"2 * COUNT(DISTINCT obligor) < {defaulters}", counted)


def _incomplete_snapshots(warehouse: Warehouse) -> str:
    """Cohort dates that many obligors miss.

    They have rows shortly before and after it, or on both sides and on no cohort date at all.
    An obligor's rows are first reduced to its first and last in the year up to each cohort date.
    """
    year = "CAST(EXTRACT(YEAR FROM held_on) AS INTEGER)"
    this_years = cohort_date(warehouse.calendar, year)
    next_years = cohort_date(warehouse.calendar, f"{year} + 1")
    is_present = f"last_seen >= next_due - {DAYS_EARLY}"
    is_near = f"last_seen >= start_on - {SHORTLY} AND back_on <= start_on + {SHORTLY}"
    is_missed = f"last_seen < start_due - {DAYS_EARLY} AND (ever_present = 0 OR {is_near})"
    return f"""
        SELECT 'The snapshot of ' || CAST(start_on AS TEXT) || ' lacks ' || CAST(missed AS TEXT)
            || ' obligors that have rows before and after it, so they are not in its cohort.'
            AS note, {literal(MISSED_REMEDY)} AS remedy
        FROM (
            SELECT start_on, SUM({one_if(is_missed)}) AS missed,
                SUM({one_if(f"next_due = start_due AND {is_present}")}) AS present
            FROM (
                SELECT next_due, last_seen,
                    LEAD(first_seen) OVER (PARTITION BY obligor ORDER BY next_due) AS back_on,
                    MAX({one_if(is_present)}) OVER (PARTITION BY obligor) AS ever_present
                FROM (
                    SELECT obligor,
                        CASE WHEN held_on <= {this_years} THEN {this_years} ELSE {next_years} END
                            AS next_due,
                        MIN(held_on) AS first_seen, MAX(held_on) AS last_seen
                    FROM records WHERE is_rating AND is_usable GROUP BY 1, 2
                ) AS yearly
            ) AS gaps
            JOIN windows ON next_due <= start_due
                AND (start_on < back_on OR next_due = start_due AND {is_present})
            GROUP BY start_on
        ) AS absences
        WHERE missed > 1 AND 100 * missed > {MATERIAL_PERCENT} * present"""


def _strangers(warehouse: Warehouse) -> str:
    return f"""
        SELECT 'The default list names obligors that ' || {literal(warehouse.ratings.file)}
            || ' never rates: ' || CAST(COUNT(*) AS TEXT) || ', such as "' || MIN(obligor)
            || '". Such defaults are in no cohort.' AS note,
            'Check that both tables write identifiers alike, with their leading zeros.' AS remedy
        FROM (
            SELECT obligor FROM records WHERE obligor IS NOT NULL GROUP BY obligor
            HAVING MAX({one_if("is_rating")}) = 0
        ) AS strangers HAVING COUNT(*) > 0"""
