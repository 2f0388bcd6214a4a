"""Where each obligor and each default of a history went, counted from the tables of `Timeline`.

Each line has a condition of its own and none is a remainder, so a loss shows in the sums.
"""

from typing import Any

import pandas as pd

from ratingbook.bank.cohorts import query

TECHNICAL = "technical default"

_CLOSED, _OPEN = "in a closed cohort", "only in open cohorts"
_UNRATED = "in the default list, and never rated"
_NO_COHORT = "rated AND first_on IS NOT NULL AND NOT standing"
_OBLIGORS = {
    "read": "TRUE",
    _CLOSED: "closed",
    _OPEN: "NOT closed",
    _UNRATED: "NOT rated",
    "with bad rows only": "rated AND first_on IS NULL",
    "in default, not rated or left out on each cohort date": (
        "first_on IS NOT NULL AND standing AND closed IS NULL"
    ),
    "first rated after the last cohort date": f"{_NO_COHORT} AND first_on > last_start",
}
_IN_SNAPSHOTS = {
    "gone before the first cohort date": f"{_NO_COHORT} AND latest_on < first_start",
    "came and went between two cohort dates": (
        f"{_NO_COHORT} AND NOT spans AND latest_on >= first_start AND first_on <= last_start"
    ),
    "absent on the cohort dates between their rows": f"{_NO_COHORT} AND spans",
}
_NEW = "NOT late AND NOT repeated"
_DEFAULTS = {
    "read": "SUM(records)",
    _CLOSED: "COUNT(*) FILTER (counted)",
    _OPEN: "COUNT(*) FILTER (NOT counted)",
    _UNRATED: f"COUNT(*) FILTER ({_NEW} AND NOT rated)",
    "default of an obligor that is in no cohort": (
        f"COUNT(*) FILTER ({_NEW} AND rated AND closed IS NULL)"
    ),
    "default before the obligor's first cohort": (
        f"COUNT(*) FILTER ({_NEW} AND closed IS NOT NULL AND joined_on IS NULL)"
    ),
    "default after the obligor's window had ended": (
        f"COUNT(*) FILTER ({_NEW} AND held_on > followed_to)"
    ),
    "default after the end of the observation": "COUNT(*) FILTER (late)",
    "default repeated before the obligor joined another cohort": (
        "SUM(records - 1) + COUNT(*) FILTER (repeated AND NOT late)"
    ),
}


def draw_up(
    database: Any, default: int, until: str, closed_years: list[int], *, snapshots: bool
) -> pd.DataFrame:
    """The line "read", and then the uses and reasons that should add up to it.

    An obligor or a default counts once, in however many cohorts it is.
    """
    member, closed = query.performing(default), f"list_contains({closed_years}::INT[], in_year)"
    database.execute(f"""
        CREATE TABLE everyone AS
        WITH names AS (
            SELECT obligor, BOOL_OR(rated) AS rated FROM (
                SELECT obligor, TRUE AS rated FROM lives
                UNION ALL SELECT obligor, TRUE FROM file WHERE NOT sound
                UNION ALL SELECT obligor, FALSE FROM dated
            ) GROUP BY obligor
        ),
        places AS (
            SELECT obligor, BOOL_OR({closed}) FILTER ({member}) AS closed FROM held GROUP BY obligor
        )
        SELECT obligor, rated, first_on, latest_on, closed, places.obligor IS NOT NULL AS standing
        FROM names LEFT JOIN lives USING (obligor) LEFT JOIN places USING (obligor)
    """)
    reasons = _OBLIGORS | (_IN_SNAPSHOTS if snapshots else {})
    obligors = database.execute(f"""
        SELECT {", ".join(f"COUNT(*) FILTER ({x})" for x in reasons.values())} FROM (
            SELECT *, CASE WHEN NOT standing
                THEN len(list_filter(starts, lambda x: x BETWEEN first_on AND latest_on)) > 0
                END AS spans
            FROM everyone, (
                SELECT MIN(start_on) AS first_start, MAX(start_on) AS last_start,
                    LIST(start_on) AS starts
                FROM windows
            )
        )
    """).fetchone()
    defaults = database.execute(f"""
        WITH days AS (
            SELECT obligor, held_on, COUNT(*) AS records,
                LAG(held_on) OVER (PARTITION BY obligor ORDER BY held_on) AS previous
            FROM (
                SELECT obligor, held_on FROM rated WHERE state = {default} UNION ALL FROM dated
            ) GROUP BY obligor, held_on
        ),
        own AS (FROM cohorts SEMI JOIN defaulters USING (obligor) WHERE {member}),
        fates AS (
            SELECT days.*, MAX(start_on) AS joined_on, MAX(end_on) AS followed_to,
                BOOL_OR({closed}) FILTER (defaulted = 1 AND defaulted_on = days.held_on) AS counted
            FROM days LEFT JOIN own ON own.obligor = days.obligor AND start_on < days.held_on
            GROUP BY ALL
        )
        SELECT {", ".join(_DEFAULTS.values())} FROM (
            SELECT *, held_on > DATE '{until}' AS late,
                previous IS NOT NULL AND COALESCE(previous > joined_on, TRUE) AS repeated
            FROM fates LEFT JOIN everyone USING (obligor)
        )
    """).fetchone()
    counts = dict(zip(reasons, obligors, strict=True)), dict(zip(_DEFAULTS, defaults, strict=True))
    lines = [(item, *(x.get(item) or 0 for x in counts)) for item in reasons | _DEFAULTS]
    [(technical,)] = database.execute("SELECT COUNT(*) FILTER (stated) FROM technical").fetchall()
    lines = [("read", lines[0][1], lines[0][2] + technical), *lines[1:], (TECHNICAL, 0, technical)]
    kept = [line for line in lines if any(line[1:]) or line[0] == "read"]
    return pd.DataFrame(kept, columns=["item", "obligors", "defaults"])
