"""The whole statement: its steps, the lines of its result, and its translation for an engine."""

import sqlglot
from sqlglot import exp

from ratingbook.bank.cohorts.warehouse.members import history_steps, loan_steps
from ratingbook.bank.cohorts.warehouse.notes import notes
from ratingbook.bank.cohorts.warehouse.records import Warehouse, record_steps
from ratingbook.bank.cohorts.warehouse.remote import aliased, identifier, literal
from ratingbook.bank.portfolio.query_result import Heading
from ratingbook.errors import InputError


def counts_statement(warehouse: Warehouse, dialect: str) -> str:
    """Counts of the cohorts. Rows that cannot be used, and doubts, have no period."""
    cohorts = loan_steps(warehouse) if warehouse.rows == "obligors" else history_steps(warehouse)
    keys = _keys(warehouse)
    columns = _columns(warehouse, keys)
    blank = dict.fromkeys(columns, "NULL") | {"obligors": "0", "defaults": "0"}
    unusable = blank | {"grade": "label", "obligors": "COUNT(*)"}
    doubts = blank | {Heading.WARNING: "note", Heading.REMEDY: "remedy"}
    is_listed = "TRUE"
    if warehouse.rows != "obligors":
        is_listed = "state >= 0 OR reason IS NOT NULL"
    exposure = "exposure" if "exposure" in warehouse.ratings else "0"
    text = f"""
        WITH {record_steps(warehouse)}, {cohorts},
        totals AS (
            SELECT {aliased(keys)}, COUNT(*) AS size, SUM(defaulted) AS defaulters,
                SUM(technical) AS technical_defaulters, SUM({exposure}) AS amount
            FROM members WHERE {is_listed}
            GROUP BY {", ".join(str(place + 1) for place in range(len(keys)))}
        ),
        notes AS ({" UNION ALL ".join(notes(warehouse, dialect))})
        SELECT {_headed(columns)} FROM totals
        UNION ALL
        SELECT {_headed(unusable)} FROM records WHERE NOT is_usable GROUP BY label
        UNION ALL
        SELECT {_headed(doubts)} FROM notes
    """
    # A line for each rule tells the run which kinds of exclusion it may report as 0.
    for exclusion in warehouse.exclusions[: len(warehouse.ratings.rules)]:
        rule = {Heading.REASON: exclusion.reason, Heading.EXCLUSION_KIND: exclusion.kind}
        line = blank | {heading: literal(value) for heading, value in rule.items()}
        text += f" UNION ALL SELECT {_headed(line)}"
    return _translated(text, warehouse, dialect)


def _keys(warehouse: Warehouse) -> dict[str, str]:
    """What the obligors of one line have in common."""
    table = warehouse.ratings
    default = warehouse.in_default
    keys = {name: name for name in ("period", "is_closed", "reason", *warehouse.carried)}
    keys["performs"] = warehouse.performs
    keys["shown_state"] = f"CASE WHEN state = {default} THEN state ELSE label_state END"
    keys["unknown_label"] = "CASE WHEN label_state IS NULL THEN label END"
    if "pd" in table:
        keys["stored_pd"] = f"CASE WHEN state <> {default} THEN stored_pd END"
    if "exposure" in table:
        keys["has_exposure"] = "COALESCE(exposure, -1) >= 0"
    if warehouse.rows == "obligors":
        return keys
    keys["reason"] = (
        f"CASE WHEN state = {default} THEN COALESCE(reason, last_reason) ELSE reason END"
    )
    if "segment" in table:
        is_known = f"segment IS NOT NULL OR {warehouse.performs}"
        keys["segment"] = f"CASE WHEN {is_known} THEN segment ELSE last_segment END"
    keys["next_state"] = f"CASE WHEN {warehouse.performs} AND is_closed THEN next_state END"
    if warehouse.rows == "events" or "rated_on" in table:
        keys["outdated"] = "outdated"
    if not warehouse.has_default_dates:
        keys["has_defaults"] = "has_defaults"
    return keys


def _columns(warehouse: Warehouse, keys: dict[str, str]) -> dict[str, str]:
    """The result's headings, each with its value in ``totals``.

    The usual three amounts are those of the closed cohorts' members. Everyone else is counted
    under headings of their own, so that a sum over the result leaves them out.
    """
    table = warehouse.ratings
    is_member = "performs AND is_closed"
    if "has_defaults" in keys:
        is_member = "performs AND (is_closed OR NOT has_defaults)"
    grade = f"COALESCE({warehouse.label_of('shown_state')}, unknown_label)"
    columns = {"period": "period", "grade": grade}
    columns |= {column.heading: name for name, column in warehouse.carried.items()}
    if "next_state" in keys:
        columns["next_grade"] = warehouse.label_of("next_state")
    columns["obligors"] = f"CASE WHEN {is_member} THEN size ELSE 0 END"
    columns["defaults"] = "CASE WHEN NOT performs THEN 0 WHEN is_closed THEN defaulters END"
    if "pd" in table:
        # By way of text and a decimal, so that a PD on the edge of a range stays on it. With a
        # percent sign, no pd_unit can misread it.
        percent = f"CAST(CAST(stored_pd AS TEXT) AS DOUBLE) * {100 / warehouse.certain_default}"
        columns["pd"] = f"""CASE WHEN shown_state = {warehouse.in_default} THEN '100%'
            WHEN {percent} BETWEEN 0 AND 100 THEN CAST(CAST({percent} AS DECIMAL(16, 13)) AS TEXT)
                || '%' END"""
    if "exposure" in table:
        columns["exposure"] = f"CASE WHEN has_exposure AND {is_member} THEN amount END"
    columns[Heading.WARNING] = "CAST(NULL AS TEXT)"
    columns[Heading.REMEDY] = "CAST(NULL AS TEXT)"

    columns[Heading.OTHER_OBLIGORS] = f"CASE WHEN NOT ({is_member}) THEN size END"
    columns[Heading.OTHER_DEFAULTS] = "CASE WHEN NOT performs THEN defaulters END"
    if "exposure" in table:
        is_other = f"has_exposure AND NOT ({is_member})"
        columns[Heading.OTHER_EXPOSURE] = f"CASE WHEN {is_other} THEN amount END"
    if warehouse.exclusions:
        columns[Heading.REASON] = _by_reason([each.reason for each in warehouse.exclusions])
        columns[Heading.EXCLUSION_KIND] = _by_reason([each.kind for each in warehouse.exclusions])
    if "outdated" in keys:
        columns[Heading.OUTDATED] = "outdated"
    if warehouse.knows_technical:
        columns[Heading.TECHNICAL] = "technical_defaulters"
    if warehouse.given_until:
        columns[Heading.OBSERVED_UNTIL] = f"CAST({warehouse.given_until} AS TEXT)"
    return columns


def _by_reason(texts: list[str]) -> str:
    cases = " ".join(f"WHEN {place} THEN {literal(text)}" for place, text in enumerate(texts, 1))
    return f"CASE reason {cases} END"


def _headed(columns: dict[str, str]) -> str:
    return aliased({identifier(str(heading)): value for heading, value in columns.items()})


def _translated(text: str, warehouse: Warehouse, dialect: str) -> str:
    tree = sqlglot.parse_one(text, read="duckdb")
    # No step may hide one of the bank's tables. The bank's names are quoted, and ours are not.
    taken = {table.name_parts[-1].lower() for table in warehouse.tables}
    for name in tree.find_all(exp.Identifier):
        if not name.quoted and name.name.lower() in taken:
            name.set("this", f"ratingbook_{name.name}")
    if dialect == "spark":  # its usual translation holds only on a connection in UTC
        for node in list(tree.find_all(exp.AtTimeZone)):
            moment = [exp.Anonymous(this="CURRENT_TIMEZONE"), node.args["zone"], node.this]
            node.replace(exp.Anonymous(this="CONVERT_TIMEZONE", expressions=moment))
    statement = tree.sql(dialect, pretty=True)
    if dialect == "spark" and "${" in statement:
        raise InputError('Spark would take "${" in a name or a label for a variable. Rename it.')
    return statement
